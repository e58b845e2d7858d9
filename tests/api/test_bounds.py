import numpy as np
import pytest

from orangecontrib.chromatography import ChromatographyError, ChromatographyWarning, interval_bounds
from orangecontrib.chromatography.tables.columns import labels, numbers

from ..helpers import chromatograms
from ..pairs import AREAS, RATIOS, TIME, areas, detected, example, example_profiles, gaussians

CLEAN = chromatograms(TIME, detected(gaussians(24, 33), (2, 0.5)))


@pytest.mark.parametrize("form", ["exact", "stepwise"])
@pytest.mark.parametrize("reference", [0, 1])
def test_the_default_bounds_hold_the_example(form, reference):
    found = interval_bounds(example(seeds=(1, 2)), form=form, reference=reference)
    scale = RATIOS if reference == 0 else np.ones(2)
    truth = np.tile(AREAS * scale, 2)
    assert np.all(areas(found.areas, "Area lower bound") < truth)
    assert np.all(areas(found.areas, "Area upper bound") > truth)
    assert "Area low" not in found.areas.domain
    time = numbers(found.points, "Time")
    for name, profile in zip("AB", (example_profiles() * scale).T, strict=True):
        off = np.interp(time, TIME, profile) - numbers(found.points, f"{name} midpoint")
        assert np.all(np.abs(off) < numbers(found.points, f"{name} half-width"))
    stepwise = np.array(labels(found.points, "A form")) == "Stepwise"
    if form == "exact":
        assert found.steps is None and not stepwise.any()
    else:
        assert 0 < stepwise.mean() < 0.5
        assert np.array_equal(np.isfinite(numbers(found.steps, "Share A lower bound")), stepwise)


def test_absolute_limits_follow_the_closed_form():
    options = {"signal_limit": (0.01, 0.02), "signal_kind": "absolute", "baseline": False}
    points = interval_bounds(CLEAN, ratios=(2, 0.5), **options).points
    assert numbers(points, "A half-width") == pytest.approx((0.01 + 0.5 * 0.02) / 1.5)
    assert numbers(points, "B half-width") == pytest.approx((0.01 + 2 * 0.02) / 1.5)


def test_each_typed_ratio_keeps_its_own_limit():
    found = interval_bounds(CLEAN, ratios=(0.5, 2), ratio_limit=(10, 1), ratio_kind="relative")
    assert numbers(found.areas, "Ratio lower bound") == pytest.approx([1.98, 0.45])


def test_limits_narrower_than_the_noise_are_reported():
    with pytest.warns(ChromatographyWarning) as caught:
        points = interval_bounds(example(), signal_limit=1, signal_kind="relative").points
    assert any("under 3 SD" in str(warning.message) for warning in caught)
    middle = numbers(points, "Signal 2 midpoint")
    assert numbers(points, "Signal 2 half-width") == pytest.approx(np.abs(middle) / 100)


def test_ratios_that_the_signals_contradict_are_reported():
    with pytest.warns(ChromatographyWarning) as caught:
        interval_bounds(CLEAN, ratios=(1.8, 0.5), ratio_limit=0.01, ratio_kind="absolute")
    assert any("upper bound is below zero" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ratio_limit": 1, "ratio_kind": "absolute"}, "no finite bound"),
        ({"signal_limit": -1}, "negative"),
        ({"signal_limit": (1, 2, 3)}, "two numbers"),
        ({"signal_kind": "absolute"}, "no default"),
        ({"ratio_kind": "noise"}, "Choose one of"),
        ({"form": "both"}, "Choose one of"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ChromatographyError, match=message):
        interval_bounds(CLEAN, **options)
