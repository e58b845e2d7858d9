"""Whole runs: small peaks, bad channels, sequences and standards. Areas are Gaussians'."""

import numpy as np
import pytest
from scipy.special import ndtr

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.errors import collect_warnings
from orangecontrib.chromatography.core.model import Channel, Run
from orangecontrib.chromatography.core.recording import FRACTION, Mark, Recording
from orangecontrib.chromatography.core.separation import batch
from orangecontrib.chromatography.tables.chromatograms import from_runs
from orangecontrib.chromatography.tables.columns import labels, numbers
from orangecontrib.chromatography.tables.recordings import fractions_table

from ..helpers import corpus, shared
from ..spiked import Bank

TIME = np.arange(0, 6, 0.004)
SIGMA = 0.025
AREA = 60 * SIGMA * np.sqrt(2 * np.pi)  # of a peak of height 1
WAVELENGTHS = np.arange(210, 330, 10)


def spectrum(centre, floor=0.3):
    """It is 1 at 250 nm."""
    band = floor + np.exp(-0.5 * ((WAVELENGTHS - centre) / 20) ** 2)
    return band / band[4]


A, B, C = spectrum(220), spectrum(270), spectrum(310)


def run(*peaks, name="run", seed=0, change=lambda y: y, noise=0.02):
    """A diode array's run of (time, height, spectrum) peaks on a drifting baseline."""
    signals = sum(np.outer(h * np.exp(-0.5 * ((TIME - t) / SIGMA) ** 2), s) for t, h, s in peaks)
    signals = change(signals) + np.outer(TIME, spectrum(200))
    signals += noise * np.random.default_rng(seed).normal(size=signals.shape)
    columns = zip(WAVELENGTHS.tolist(), signals.T, strict=True)
    return Run(name, tuple(Channel(f"{nm} nm", TIME, y, "mAU", nm) for nm, y in columns))


def separate(*runs, standards=(), **options):
    pure = from_runs(list(standards)) if standards else None
    return chrom.separate(
        from_runs(list(runs)), standards=pure, **{"reference": "250 nm"} | options
    )


def heights(result):
    return numbers(result.peaks, "Area") / AREA


def test_a_peak_of_a_five_hundredth_is_reported():
    result = separate(run((1, 500, A), (3, 1, B)))
    np.testing.assert_allclose(heights(result), [500, 1], rtol=0.03)
    assert labels(result.peaks, "Purity") == ["Pure", "Pure"]


def test_a_lone_measured_peak_has_the_integrators_area():
    data = chrom.read(corpus("agilent/knoevenagel/std_ba_100.D"))
    found = numbers(chrom.separate(data, reference="250 nm").peaks, "Area").max()
    integrated = numbers(chrom.integrate(data[:, ["250 nm", "Time", "Run"]]), "Area").max()
    assert found == pytest.approx(integrated, rel=0.005)


def test_a_channel_that_bends_is_distrusted_and_adds_no_component():
    def bend(signals):
        return signals / (1 + (signals / 4000) ** 2 * (WAVELENGTHS < 230))

    result = separate(run((2, 500, A), change=bend), reference=None)
    (group,) = result.groups
    assert group.purity == ("Pure",) and group.reference > 1
    assert group.weights[:2].max() < 0.5 < np.median(group.weights[2:])


def test_a_component_that_the_reference_cannot_see_is_measured_elsewhere():
    blind = np.exp(-0.5 * ((WAVELENGTHS - 310) / 8) ** 2)
    result = separate(run((2, 100, A), (2.06, 50, blind)))
    first, second = labels(result.peaks, "Channel")
    assert first == "250 nm" and second in ("300 nm", "310 nm", "320 nm")
    seen = blind[int(second[:3]) == WAVELENGTHS][0]
    np.testing.assert_allclose(heights(result), [100, 50 * seen], rtol=0.01)
    assert result.responses.X.min() >= 0


def test_a_third_substance_inside_a_pair_is_counted():
    result = separate(run((2, 100, A), (2.04, 15, C), (2.08, 100, B)))
    np.testing.assert_allclose(heights(result), [100, 15, 100], rtol=0.05)


def test_the_band_spans_the_limits_and_a_standard_is_advised():
    with pytest.warns(chrom.ChromatographyWarning, match="standard.* would narrow"):
        (group,) = separate(run((2, 10, A), (2.025, 10, B), noise=0.2)).groups
    np.testing.assert_allclose(60 * np.trapezoid(group.band, group.time, axis=0), group.area_doubt)
    assert np.all(np.abs(group.areas - 10 * AREA) < group.area_doubt)


@pytest.mark.filterwarnings("ignore::orangecontrib.chromatography.ChromatographyWarning")
def test_a_pair_that_cannot_be_divided_is_listed_and_not_lost():
    result = separate(run((2, 10, A), (2.012, 10, B), noise=0.05))
    assert heights(result).sum() == pytest.approx(20, rel=0.05)
    assert set(labels(result.peaks, "Purity")) == {"Doubtful"}


def test_at_most_three_warnings_and_the_largest_peak_first():
    peaks = (1, 100, A), (1.06, 100, A), (3, 900, B), (5.97, 40, C), (4, 3, A), (4.025, 3, B)
    with collect_warnings() as notes:
        result = separate(run(*peaks, change=lambda y: np.minimum(y, 500), noise=0.1))
    assert len(notes) <= 3 and "at 3 min" in notes[0]
    assert len(set(labels(result.peaks, "Caveat")) - {""}) >= 3


@pytest.mark.parametrize("count", [4, 10])
def test_a_sequence_that_drifts_and_lacks_a_substance_in_one_run(count):
    amounts = np.random.default_rng(0).uniform(30, 100, (count, 2))
    amounts[1, 1] = 0
    runs = [
        run((2 + 0.01 * k, a, A), (2.04 + 0.01 * k, b, B), name=f"{k}", seed=k)
        for k, (a, b) in enumerate(amounts)
    ]
    result = separate(*runs, together=True)
    assert labels(result.peaks, "Component") == ["Component 1", "Component 2"] * count
    np.testing.assert_allclose(heights(result), amounts.ravel(), atol=0.7)
    assert labels(result.peaks, "Caveat")[3] == "Not detected"


def test_two_levels_of_a_standard_are_one_substance():
    levels = run((2, 20, A), name="low"), run((2.005, 200, A), name="high", seed=1)
    result = separate(run((2, 80, A), seed=2), standards=levels)
    assert labels(result.peaks, "Component") == ["low"]
    assert heights(result) == pytest.approx([80], rel=0.01)


def test_a_mixed_standard_an_absent_substance_and_a_peak_without_a_standard():
    sample, mixed = run((2, 80, A), (5, 30, C)), [run((2, 100, A), (4, 50, B), name="mix", seed=1)]
    result = separate(sample, standards=mixed)
    assert labels(result.peaks, "Component") == ["mix", "mix at 4 min"]
    assert labels(result.peaks, "Caveat") == ["", "Not detected"]
    everything = separate(sample, standards=mixed, unknowns=True)
    np.testing.assert_allclose(heights(everything), [80, 0, 30], atol=0.3)


def test_an_unexpected_substance_under_an_analyte_is_kept_out_of_its_area():
    result = separate(run((2, 80, A), (2.03, 20, B)), standards=[run((2, 50, A), name="A", seed=1)])
    assert labels(result.peaks, "Component") == ["A", "Component 1"]
    np.testing.assert_allclose(heights(result), [80, 20], atol=1.5)


def test_an_impossible_pair_spoils_only_its_own_group():
    peaks = (2, 80, A), (2.07, 60, A), (4, 50, B)
    pure = [run(peak, name=f"{k}", seed=k + 1) for k, peak in enumerate(peaks)]
    with pytest.warns(chrom.ChromatographyWarning, match="only by peak shape"):
        result = separate(run(*peaks), standards=pure)
    assert labels(result.peaks, "Purity") == ["Doubtful", "Doubtful", "Pure"]
    assert heights(result)[2] == pytest.approx(50, rel=0.01)


@pytest.mark.filterwarnings("ignore::orangecontrib.chromatography.ChromatographyWarning")
def test_measured_peaks_on_a_measured_gradient():
    bank, judged = Bank(shared("cases/banks/agilent-dad.npz")), []
    for seed in range(3):
        spikes = bank.layout(np.random.default_rng(seed))
        groups = chrom.separate(bank.table({"run": spikes}), reference=bank.reference).groups
        judged.append(bank.judged(spikes, groups)[0])
    error, width, _ = np.vstack(judged).T
    assert np.mean(error <= width) >= 0.85 and np.nanmedian(error) < 0.03


@pytest.mark.filterwarnings("ignore::orangecontrib.chromatography.ChromatographyWarning")
def test_the_internal_standard_of_a_real_reaction_run_is_pure():
    peaks = chrom.separate(chrom.read(corpus("shimadzu/pda-3d"))).peaks
    times, areas = numbers(peaks, "Retention time"), numbers(peaks, "Area")
    (row,) = np.flatnonzero(np.abs(times - 3.75) < 0.04)
    assert labels(peaks, "Purity")[row] == "Pure"
    assert areas.min() >= 0 and times[areas.argmax()] < 5


def test_the_internal_standard_of_a_real_reaction_run_is_known_to_three_percent():
    peaks = chrom.separate(chrom.read(corpus("shimadzu/pda-3d"))).peaks
    (row,) = np.flatnonzero(np.abs(numbers(peaks, "Retention time") - 3.75) < 0.04)
    assert numbers(peaks, "Area high")[row] < 1.03 * numbers(peaks, "Area")[row]


def quiet(*runs, **options):
    with collect_warnings():
        return separate(*runs, **options)


@pytest.mark.parametrize("seed", range(4))
def test_every_maximum_of_a_crowd_is_listed_and_the_areas_add_up(seed):
    random = np.random.default_rng(seed)
    times, tall = 1 + np.cumsum(random.uniform(0.09, 0.13, 14)), random.uniform(40, 100, 14)
    spectra = [spectrum(centre) for centre in random.uniform(220, 300, 14)]
    result = quiet(run(*zip(times, tall, spectra, strict=True), seed=seed))
    found = numbers(result.peaks, "Retention time")
    assert np.abs(found - times[:, None]).min(axis=1).max() < SIGMA
    assert heights(result).sum() == pytest.approx(tall.sum(), rel=0.03)


def test_peaks_that_no_fit_can_take_keep_the_integrators_division(monkeypatch):
    monkeypatch.setattr(batch, "solve_groups", lambda *_: [])
    sample = run((2, 100, A), (2.09, 60, B), (4, 50, C))
    result = quiet(sample)
    assert labels(result.peaks, "Caveat") == ["Not separated", "Not separated", ""]
    integrated = chrom.integrate(from_runs([sample.with_channels([sample.channel("250 nm")])]))
    np.testing.assert_allclose(heights(result), numbers(integrated, "Area") / AREA, rtol=0.005)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_standard_is_not_misled_by_a_misshapen_neighbour_with_a_like_spectrum(side):
    like = spectrum(222)
    assert np.degrees(np.arccos(A @ like / np.linalg.norm(A) / np.linalg.norm(like))) < 5
    neighbour = [(2 + side * apart, 150, like) for apart in (0.055, 0.08, 0.12)]
    result = quiet(run((2, 100, A), *neighbour), standards=[run((2.005, 50, A), name="A", seed=1)])
    assert heights(result)[labels(result.peaks, "Component").index("A")] == pytest.approx(100, 0.05)


def test_a_standard_whose_peak_elutes_elsewhere_is_not_called_absent():
    pure = [run((2, 50, A), name="A", seed=1), run((4, 50, B), name="B", seed=2)]
    with pytest.warns(chrom.ChromatographyWarning, match="elutes elsewhere.*see 3 min"):
        result = separate(run((3, 80, A), (4, 30, B)), standards=pure)
    assert labels(result.peaks, "Purity") == ["Doubtful", "Pure"]


def test_a_peak_that_only_one_channel_sees_is_not_called_pure():
    result = quiet(run((2, 100, A), (4, 50, 1.0 * (WAVELENGTHS == 250))))
    assert labels(result.peaks, "Caveat") == ["", "Purity not tested"]


def test_names_stay_with_their_substances_when_retention_drifts_and_they_change_places():
    def peaks(k):
        return (1, 80, C), (3 + 0.01 * k, 60, A), (3.04 - 0.01 * k, 30, B), (5, 40, A)

    runs = [
        run(*((t * (1 + 0.005 * k), h, s) for t, h, s in peaks(k)), name=f"{k}", seed=k + 1)
        for k in (0, -1, 4, 5)
    ]
    result = quiet(*runs, together=True)
    names, areas = np.array(labels(result.peaks, "Component")), heights(result)
    by_name = sorted((areas[names == name] for name in set(names)), key=np.mean)
    np.testing.assert_allclose(by_name, np.repeat([[30], [40], [60], [80]], 4, axis=1), rtol=0.1)


def test_conductivity_separates_only_on_request():
    sample = run((2, 100, A))
    salt = Channel("Cond", TIME, 20 / (1 + np.exp((2 - TIME) / 0.1)), "mS/cm")
    sample = sample.with_channels([*sample.channels, salt])
    assert "Cond" not in separate(sample).groups[0].channels
    assert "Cond" in quiet(sample, channels=["250 nm", "Cond"]).groups[0].channels
    with collect_warnings() as notes:
        separate(sample.with_channels([sample.channel("250 nm"), salt]))
    assert "without conductivity" in " ".join(notes)


def test_fractions_carry_their_components_limits_and_caveats():
    result = quiet(run((2, 10, A), (2.025, 10, B), noise=0.2))
    marks = [Mark(FRACTION, 1.9, 2.01, "A1"), Mark(FRACTION, 2.01, 2.2, "A2")]
    fractions = fractions_table([Recording(run((2, 1, A)).channels, "run", marks=marks)])
    held = chrom.fraction_contents(result.components, fractions)
    first = ndtr((2.01 - np.array([2, 2.025])) / SIGMA)
    truth = 100 * np.r_[first / first.sum(), (1 - first) / (1 - first).sum()]
    low, high = numbers(held, "Purity low"), numbers(held, "Purity high")
    assert np.all((low < truth) & (truth < high) & (high - low < 60))
    assert all("Wide limits" in caveat for caveat in labels(held, "Caveat"))


@pytest.mark.parametrize(
    ("path", "chosen"),
    [
        ("corpus/agilent/brown/brown.D", "240 nm"),
        ("corpus/agilent/red/red.D", "218 nm"),
        ("corpus/shimadzu/pda-3d", "215.55 nm"),
        ("exports/bio-rad/duoflow.txt", "QuadTec 1 280 nm"),
    ],
)
def test_the_default_reference_is_that_of_release_0_2(path, chosen):
    (group, *_) = chrom.separate(chrom.read(shared(path))).groups
    assert group.channels[group.reference] == chosen


@pytest.mark.parametrize("seed", range(3))
def test_a_small_shoulder_is_counted_far_from_its_groups_largest_peak(seed):
    peaks = (2, 800, A), (2.15, 40, B), (2.3, 30, C), (2.34, 12, A)
    result = quiet(run(*peaks, seed=seed))
    np.testing.assert_allclose(heights(result), [800, 40, 30, 12], rtol=0.1)
