from dataclasses import replace

import numpy as np
import pytest

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.axis import VOLUME_AXIS
from orangecontrib.chromatography.core.model import Channel, Run
from orangecontrib.chromatography.core.signal.shapes import emg, gaussian
from orangecontrib.chromatography.tables.chromatograms import from_runs, to_runs
from orangecontrib.chromatography.tables.columns import labels, numbers

from ..helpers import chromatograms, corpus

TIME = np.linspace(0, 10, 1200)
MIXTURE = {3.0: (1, 0.4), 5.0: (0.3, 0.6), 7.0: (0.1, 0.1)}


def signals(peaks=MIXTURE, scale=1.0, seed=0, noise=3e-4, time=TIME):
    """Peaks of one width, so that their areas go as their heights."""
    clean = sum(np.outer(gaussian(time, at, 0.05), heights) for at, heights in peaks.items())
    return scale * (clean + np.random.default_rng(seed).normal(0, noise, np.shape(clean)))


def table(*runs, **options):
    return chromatograms(TIME, *runs, **options)


def verdicts(reference, samples, **options):
    return labels(chrom.compare(reference, samples, **options), "Identical")


@pytest.mark.parametrize("scale", [1e-7, 1, 1e9])
@pytest.mark.parametrize("noise", [0, 3e-4, 0.02])
def test_dilution_drift_and_baseline_do_not_count(scale, noise):
    later = {1.01 * at: heights for at, heights in MIXTURE.items()}
    sample = signals(later, 0.25 * scale, 1, noise) + scale * (3 + 0.02 * TIME[:, None])
    found = chrom.compare(table(signals(scale=scale, noise=noise)), table(sample))
    assert labels(found, "Identical") == ["Yes"]
    assert numbers(found, "Relative strength") == pytest.approx([0.25], rel=0.05)
    assert numbers(found, "Retention shift") == pytest.approx([0.03], abs=0.005)


@pytest.mark.parametrize(
    ("change", "kind", "time", "ratio"),
    [
        ({8.5: (0.02, 0.008)}, "New", 8.5, np.inf),
        ({7.0: (0, 0)}, "Missing", 7, 0),
        ({7.0: (0.15, 0.15)}, "Changed share", 7, 1.5),
        (
            {7.0: (0.15, 0.067)},
            "Changed response",
            7,
            np.hypot(15, 6.7 / 0.6) / np.hypot(10, 10 / 0.6),
        ),
    ],
)
def test_each_kind_of_difference_is_found_where_correlation_passes(change, kind, time, ratio):
    result = chrom.compare_in_detail(
        table(signals()), table(signals({**MIXTURE, **change}, 0.5, 1))
    )
    assert labels(result.comparison, "Identical") == ["No"]
    assert numbers(result.comparison, "r F1")[0] > 0.99
    assert labels(result.differences, "Difference") == [kind]
    at, before, after = result.differences.X[0]
    assert at == pytest.approx(time, abs=0.02)
    assert after == pytest.approx(ratio * before if before else 2, rel=0.06)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("sigma", "tau", "height"), [(0.2, 0, 0.02), (0.3, 0.6, 0.3), (1.0, 0, 0.5)]
)
def test_a_broad_peak_is_new_or_missing(sigma, tau, height, seed):
    shape = emg(TIME, 6, sigma, tau)
    narrow = {1.0: (1, 1), 2.0: (1, 1)}
    plain = table(signals(narrow, seed=seed))
    more = table(signals(narrow, seed=seed + 9) + height * shape[:, None] / shape.max())
    for pair, kind in (((plain, more), "New"), ((more, plain), "Missing")):
        found = chrom.compare_in_detail(*pair).differences
        assert labels(found, "Difference") == [kind]
        assert numbers(found, "Time") == pytest.approx([TIME[shape.argmax()]], abs=sigma / 2)


def test_a_peak_on_a_hump_of_background_is_still_compared():
    hump = 0.08 * gaussian(TIME, 7.5, 0.5)[:, None]
    reference = table(signals() + hump)
    same, changed = (signals({**MIXTURE, 7.0: (h, h)}, 0.4, seed=1) + hump for h in (0.1, 0.2))
    assert verdicts(reference, table(same, changed)) == ["Yes", "No"]


@pytest.mark.filterwarnings("ignore:Reference run")
def test_unlike_references_do_not_hide_a_change():
    references = table(*(signals({**MIXTURE, 7.0: (h, h)}, seed=1) for h in (0.03, 0.1)))
    found = chrom.compare_in_detail(references, table(signals({**MIXTURE, 7.0: (0.2, 0.2)})))
    assert numbers(found.differences, "Time") == pytest.approx([7], abs=0.02)

    b1, b2, b8 = (corpus(f"shimadzu/fermentation/B{n}.txt") for n in (1, 2, 8))
    peak = chrom.compare_in_detail(chrom.read([b1, b2]), chrom.read(b8)).differences[0]
    assert peak["Time"] == pytest.approx(3.3, abs=0.05)
    assert peak["In sample"] > 3 * peak["In reference"]


def test_a_limit_that_was_lowered_is_stated():
    found = chrom.compare(table(signals(noise=0.03)), table(signals(noise=0.03, seed=1)))
    r, limit = numbers(found, "r F1")[0], numbers(found, "Limit F1")[0]
    assert limit < r < 0.99
    assert f"lowered its limit to {limit:.4g}" in labels(found, "Reason")[0]


def test_auxiliary_channels_are_left_out_and_the_axis_is_kept():
    def run(seed, pressure):
        (run,) = to_runs(table(signals(seed=seed)))
        extra = Channel("Pressure", TIME, pressure, "bar", auxiliary=True)
        return from_runs([replace(run, channels=(*run.channels, extra), axis=VOLUME_AXIS)])

    found = chrom.compare_in_detail(run(0, 90 + 0 * TIME), run(1, 90 + gaussian(TIME, 8, 0.1)))
    assert labels(found.comparison, "Identical") == ["Yes"]
    assert "Volume" in found.factors.domain and "Volume" in found.differences.domain


def test_the_reason_says_what_noise_could_hide():
    found = chrom.compare(table(signals()), table(signals(seed=1), signals(seed=2, noise=0.01)))
    assert ["could go unseen" in text for text in labels(found, "Reason")] == [False, True]
    assert 0.5 < numbers(found, "Least visible peak")[1] < 3


def test_one_peak_is_another_substance_if_its_time_or_its_ratio_differs():
    samples = table(signals({5.3: (1, 0.5)}), signals({5.0: (1, 0.7)}), signals({5.0: (0, 0)}))
    assert verdicts(table(signals({5.0: (1, 0.5)}, seed=1)), samples) == ["No"] * 3


def test_a_channel_of_noise_beside_a_spectrum_has_no_say():
    def run(seed):
        spectrum = signals({5.0: np.linspace(1, 2, 12)}, seed=seed).T
        hiss = np.random.default_rng(seed).normal(0, 50, len(TIME))
        channels = [Channel(f"{200 + i} nm", TIME, y, "mAU") for i, y in enumerate(spectrum)]
        return from_runs([Run("run", (Channel("ADC", TIME, hiss, "mV"), *channels))])

    assert verdicts(run(0), run(1)) == ["Yes"]


def test_only_a_small_peak_that_keeps_its_size_is_background():
    def pair(other):
        runs = (signals({3.0: (main, main), 6.0: (other, other)}, seed=main) for main in (4, 1))
        return chrom.compare(*map(table, runs))

    assert labels(pair(0.1), "Identical") == ["Yes"]
    assert "background" in labels(pair(0.1), "Reason")[0]
    assert labels(pair(0.4), "Identical") == ["No"]


@pytest.mark.filterwarnings("ignore:Reference run")
def test_several_references_set_the_normal_scatter():
    def run(height, seed):
        return signals({**MIXTURE, 7.0: (height, height)}, seed=seed)

    references = table(
        *(run(height, i) for i, height in enumerate((0.1, 0.11, 0.09, 0.115, 0.087)))
    )
    samples = table(run(0.13, 8), run(0.2, 9))
    assert verdicts(table(run(0.1, 0)), samples) == ["No", "No"]
    assert verdicts(references, samples) == ["Yes", "No"]
    with pytest.warns(chrom.ChromatographyWarning, match="'run 2' differs from 'run 1'"):
        chrom.compare(table(run(0.1, 0), run(0.3, 1)), samples)


def test_near_equal_eigenvalues_upset_only_the_published_procedure():
    first, second = (
        table(signals({3.0: (1, 0), 5.0: (0, 1), 7.0: (0.2, height)}, noise=0))
        for height in (0.1, 0.16)
    )
    assert verdicts(first, second, least_change=10) == ["Yes"]
    assert verdicts(first, second, method="published") == ["No"]


def test_the_time_range_and_thresholds_are_obeyed():
    reference, sample = table(signals()), table(signals({**MIXTURE, 9.0: (0.5, 0.5)}))
    assert verdicts(reference, sample, window=(1, 8)) == ["Yes"]
    assert verdicts(reference, sample, peak_limit=90) == ["No"]
    assert verdicts(reference, sample, peak_limit=90, thresholds=(0.5, 0.5, 0.5)) == ["Yes"]


def test_another_clock_is_fine_but_an_unrecorded_peak_is_not_passed():
    uneven = np.cumsum(np.random.default_rng(0).uniform(0.005, 0.015, 1000))
    reference, clocks = table(signals()), (uneven, uneven[np.abs(uneven - 7) > 0.3])
    whole, holed = (chromatograms(clock, signals(time=clock)) for clock in clocks)
    assert verdicts(reference, whole) == ["Yes"]
    assert "not recorded" in labels(chrom.compare(reference, holed), "Reason")[0]


def test_time_that_only_one_run_covers_is_pointed_out():
    whole, short = table(signals()), chromatograms(TIME[:960], signals()[:960])
    with pytest.warns(chrom.ChromatographyWarning, match="longer than the reference"):
        chrom.compare(short, whole)
    with pytest.warns(chrom.ChromatographyWarning, match="covers only 80%"):
        chrom.compare(whole, short)


def test_channels_that_do_not_match_are_named():
    with pytest.raises(chrom.ChromatographyError, match="'UV', 'RI'.*do not match.*'D1', 'D2'"):
        chrom.compare(table(signals()), table(signals(), channels=["UV", "RI"]))
    with pytest.warns(chrom.ChromatographyWarning, match="channel 'D2'"):
        assert verdicts(table(signals()), table(signals()[:, 0])) == ["Yes"]


@pytest.mark.parametrize(
    "options",
    [
        {"method": "x"},
        {"thresholds": (0.9,)},
        {"peak_limit": -1},
        {"window": (3, 1)},
        {"window": (8, 10)},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(chrom.ChromatographyError):
        chrom.compare(table(signals()), table(signals()), **options)


@pytest.mark.parametrize(
    ("folder", "first", "second", "expected"),
    [
        ("agilent/gc-fid-tcd", "001F0101.D", "001F0102.D", "Yes"),
        *(("shimadzu/fermentation", f"STD{n}-1.txt", f"STD{n}-2.txt", "Yes") for n in range(2, 6)),
        ("agilent/knoevenagel", "std_ba_100.D", "std_ba_025.D", "Yes"),
        ("shimadzu/fermentation", "STD1-1.txt", "STD1-2.txt", "No"),  # two foreign peaks
        ("agilent/knoevenagel", "std_ba_025.D", "std_ba_100.D", "Yes"),
        ("agilent/knoevenagel", "std_ba_100.D", "std_ome_100.D", "No"),
        ("agilent/knoevenagel", "mix2_fast.D", "mix3_t2_fast.D", "No"),
        ("shimadzu/fermentation", "B1.txt", "H1.txt", "No"),
    ],
)
def test_corpus(folder, first, second, expected):
    assert verdicts(*(chrom.read(corpus(f"{folder}/{n}")) for n in (first, second))) == [expected]


def test_the_published_procedure_rejects_repeats_on_a_factor_of_noise():
    runs = (chrom.read(corpus(f"agilent/gc-fid-tcd/001F010{n}.D")) for n in (1, 2))
    found = chrom.compare(*runs, method="published")
    assert labels(found, "Identical") == ["No"]
    assert numbers(found, "r F2") == pytest.approx([0.93], abs=0.005)


def test_large_peaks_that_the_sample_lacks_do_not_make_the_rest_new():
    reference = signals({**MIXTURE, 1.5: (8, 8), 8.5: (4, 4)})
    sample = signals({**MIXTURE, 1.5: (0.05, 0.05), 8.5: (0.02, 0.02)}, seed=1)
    row = chrom.compare(table(reference), table(sample))[0]
    assert row["Relative strength"] == pytest.approx(1, rel=0.02)
    assert "New peak" not in str(row["Reason"])
    assert str(row["Reason"]).startswith("The peak at 1.5")


@pytest.mark.parametrize(
    ("folder", "first", "second", "window"),
    [
        ("agilent/adenosine-calibration", "CA2_400uM.D", "CA1_800uM.D", None),
        ("agilent/adenosine-calibration", "CA1_800uM.D", "CA6_25uM.D", None),
        ("shimadzu/uv-ri-dilutions", "STD_100.txt", "STD_6.25.txt", (10.5, 28)),
        ("shimadzu/uv-ri-dilutions", "STD_50.txt", "STD_100.txt", (10.5, 28)),
    ],
)
def test_a_dilution_that_differs_in_a_system_peak_says_so(folder, first, second, window):
    """In adenosine a system peak overlaps the analyte. In the others the solvent front varies."""
    runs = [chrom.read(corpus(f"{folder}/{name}")) for name in (first, second)]
    (row,) = chrom.compare(*runs)
    assert row["Identical"] == "Yes" or "from the solvent or the system" in str(row["Reason"])
    assert not window or verdicts(*runs, window=window) == ["Yes"]


def test_a_large_difference_in_a_dilution_is_not_blamed_on_the_solvent():
    for change in ({8.5: (0.5, 0.5)}, {7.0: (0.03, 0.03)}):
        (row,) = chrom.compare(table(signals()), table(signals(MIXTURE | change, 0.5, 1)))
        assert row["Identical"] == "No" and "solvent" not in str(row["Reason"])


def test_a_changed_peak_has_its_share_and_its_area_and_the_run_no_good_grade():
    sample = table(signals({**MIXTURE, 7.0: (0.15, 0.15)}, 0.5, 1))
    found = chrom.compare_in_detail(table(signals()), sample)
    assert numbers(found.differences, "Area ratio") == pytest.approx([0.75], abs=0.005)
    assert "its area is 0.75 times" in labels(found.comparison, "Reason")[0]
    assert labels(found.comparison, "Grade") == ["Unsatisfactory"]


@pytest.mark.parametrize(
    ("first", "second", "time", "ratio"),
    [("B2", "B1", 26.57, 24 / 35), ("B1", "H1", 10.07, 383 / 374)],
)
def test_a_dip_or_a_new_peak_does_not_change_its_neighbour(first, second, time, ratio):
    """The ratios are those of the integrated areas."""
    runs = (chrom.read(corpus(f"shimadzu/fermentation/{name}.txt")) for name in (first, second))
    found = chrom.compare_in_detail(*runs).differences
    stated = numbers(found, "Area ratio")[abs(numbers(found, "Time") - time) < 0.1]
    assert len(found) and np.all(abs(stated - ratio) < 0.1)


def test_a_new_peak_on_the_end_of_another_leaves_its_share():
    for at in (5.2, 5.24, 5.3):
        sample = table(signals({**MIXTURE, at: (0.5, 0.5)}, seed=1))
        found = chrom.compare_in_detail(table(signals()), sample).differences
        assert labels(found, "Difference") == ["New"]
