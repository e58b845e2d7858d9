"""Whole runs: small peaks, bad channels, sequences and standards. Areas are Gaussians'."""

import numpy as np
import pytest

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.errors import collect_warnings
from orangecontrib.chromatography.core.model import Channel, Run
from orangecontrib.chromatography.tables.chromatograms import from_runs
from orangecontrib.chromatography.tables.columns import labels, numbers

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
    assert numbers(peaks, "Area high")[row] < 1.03 * areas[row]
    assert areas.min() >= 0 and times[areas.argmax()] < 5
