import numpy as np
import pytest

from orangecontrib.chromatography import ChromatographyError, ChromatographyWarning, integrate
from orangecontrib.chromatography.api.pair import separate_pair
from orangecontrib.chromatography.tables.chromatograms import to_runs
from orangecontrib.chromatography.tables.columns import labels

from ..helpers import chromatograms
from ..pairs import (
    AREAS,
    GAUSSIAN_AREA,
    RATIOS,
    TIME,
    areas,
    detected,
    example,
    gaussians,
    knoevenagel,
    triple,
)

PAIR = detected(gaussians(24, 33), (0.5, 2), noise=1e-3)


@pytest.mark.parametrize("second_apex", range(22, 33, 2))
def test_typed_ratios_give_the_published_areas(second_apex):
    found = separate_pair(example(second_apex, noise=0), ratios=RATIOS)
    assert areas(found.peaks) == pytest.approx([87.23, 54.74], rel=1e-4)


@pytest.mark.parametrize("reference", [0, "D1"])
@pytest.mark.parametrize("plateaus", ["auto", [(38, 35), (16, 22)]])
def test_plateaus_give_components_on_either_detector(plateaus, reference):
    found = separate_pair(chromatograms(TIME, PAIR + 3), plateaus=plateaus, reference=reference)
    assert areas(found.peaks) == pytest.approx(GAUSSIAN_AREA * np.array([0.5, 2]), rel=0.01)
    assert [p.levels[0] for p in found.plateaus["run 1"]] == pytest.approx([0.5, 2], rel=0.01)
    assert areas(integrate(found.components)) == pytest.approx(areas(found.peaks))
    assert found.groups[0].noise_gain == pytest.approx([5**0.5 / 3, 5**0.5 / 1.5], rel=0.15)


def test_an_impure_plateau_is_reported_and_its_limits_hold():
    with pytest.warns(ChromatographyWarning, match="plateaus differ"):
        peaks = separate_pair(example(), plateaus=[(5, 12), (23, 26)]).peaks
    assert np.all(np.abs(areas(peaks) / AREAS - 1) > 0.05)
    assert np.all((areas(peaks, "Area low") < AREAS) & (areas(peaks, "Area high") > AREAS))
    assert labels(peaks, "Purity") == ["Doubtful"] * 2


def test_typed_ratios_that_cannot_be_right_are_reported():
    with pytest.warns(ChromatographyWarning, match="dips below zero"):
        separate_pair(chromatograms(TIME, PAIR), ratios=(0.8, 1.5))


def test_a_run_without_an_overlap_is_left_out_by_name():
    pure = detected(gaussians(24, 33) * [1, 0], noise=1e-3)
    with pytest.warns(ChromatographyWarning, match="'run 2' shows no overlap"):
        found = separate_pair(chromatograms(TIME, PAIR, pure), plateaus="auto")
    assert labels(found.peaks, "Run") == ["run 1"] * 2


def test_the_pair_avoids_weak_twin_and_clipped_channels():
    responses = np.array([[1, 1.01, 1e-3, 0.2, 0.1], [1, 1, 3e-3, 1.5, 9]])
    signals = gaussians(24, 33) @ responses + np.random.default_rng(0).normal(0, 1e-3, (801, 5))
    data = chromatograms(TIME, np.minimum(signals, 8.5))
    assert separate_pair(data).channels in (("D4", "D1"), ("D4", "D2"))
    assert separate_pair(data, channels=("D1", None)).channels == ("D1", "D4")
    with pytest.raises(ChromatographyError, match="Choose both channels"):
        separate_pair(data, ratios=(1, 2))


def test_a_measured_pair_on_its_baseline():
    data, standards = knoevenagel("mix2_fast"), knoevenagel("std_ba_100", "std_ome_100")
    found = separate_pair(data, standards=standards)
    assert labels(found.peaks, "Component") == ["std_ba_100", "std_ome_100"]

    def plain_areas(run, start, end):
        time, signals = run.matrix(found.channels)
        time, signals = (values[(time > start) & (time < end)] for values in (time, signals))
        return np.trapezoid(signals - np.linspace(*signals[[0, -1]], len(time)), time, axis=0)

    pure = np.array([plain_areas(run, 0.79, 0.865) for run in to_runs(standards)])
    amounts = np.linalg.solve(pure.T, plain_areas(to_runs(data)[0], 0.787, 0.86))
    assert areas(found.peaks) == pytest.approx(amounts * pure[:, 1], rel=0.025)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ratios": (1, 1.001)}, "too close"),
        ({"ratios": (1, np.nan)}, "two numbers"),
        ({"plateaus": [(16, 19), (17, 20)]}, "too close"),
        ({"plateaus": "automatic"}, "cannot be"),
        ({"plateaus": "auto", "ratios": (1, 2)}, "only one"),
        ({"channels": ("D1", "D1")}, "two different"),
        ({"channels": ("D1", "UV")}, "two different"),
        ({"reference": "UV"}, "not one of the two"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ChromatographyError, match=message):
        separate_pair(chromatograms(TIME, PAIR), **options)


def test_a_third_component_that_only_other_channels_show_is_reported():
    with pytest.warns(ChromatographyWarning) as caught:
        separate_pair(triple())
    assert "show 3 components" in str(caught[0].message)


@pytest.mark.filterwarnings("ignore:.*cut off")
def test_a_window_that_cuts_the_overlap_keeps_the_pair():
    data, standards = knoevenagel("mix2_fast"), knoevenagel("std_ba_100", "std_ome_100")
    whole, cut = (
        separate_pair(data, standards=standards, window=window).channels
        for window in (None, (0.8025, 0.8285))
    )
    assert cut == whole


def test_the_pair_suits_the_overlap_in_the_window():
    responses = np.array([[9, 1, 1e-3, 1e-3], [1, 9, 1e-3, 1e-3], [0, 0, 3, 1], [0, 0, 1, 3]])
    signals = gaussians(8, 12, 48, 52, sigma=1.5) @ responses
    data = chromatograms(TIME, signals + np.random.default_rng(0).normal(0, 1e-3, signals.shape))
    assert set(separate_pair(data, window=(-5, 25)).channels) == {"D1", "D2"}
    assert set(separate_pair(data, window=(35, 65)).channels) == {"D3", "D4"}
