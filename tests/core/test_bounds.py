import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orangecontrib.chromatography.core.errors import ChromatographyError
from orangecontrib.chromatography.core.separation.published.bounds import Interval, bound_pair

from ..pairs import TIME, detected, gaussians

ROUNDING = 1e-9


def holds(limits, truth):
    return not np.any((truth < limits.low - ROUNDING) | (truth > limits.high + ROUNDING))


def limits_around(truth, width, rng):
    """Limits that hold `truth`, a third of the time on each edge."""
    place = np.clip(rng.uniform(-1, 2, np.shape(truth)), 0, 1)
    return Interval(truth - place * width, truth + (1 - place) * width)


@settings(max_examples=200)
@given(
    ratio=st.floats(-3, 3),
    gap=st.floats(0.05, 3),
    rising=st.booleans(),
    signal_width=st.floats(0, 0.5),
    ratio_share=st.floats(0, 0.45),
    reference=st.sampled_from([0, 1]),
    stepwise=st.booleans(),
    seed=st.integers(0, 1000),
)
def test_the_truth_never_leaves_the_bounds(
    ratio, gap, rising, signal_width, ratio_share, reference, stepwise, seed
):
    rng = np.random.default_rng(seed)
    ratios = np.array([ratio, ratio + gap] if rising else [ratio + gap, ratio])
    ratio_limits = limits_around(ratios, ratio_share * gap, rng)
    # The peaks die away to zero, and each dips below it once.
    profiles = 3 * gaussians(20, 26) - 0.3 * gaussians(50, 60)
    signals = detected(profiles, ratios)
    stepwise = stepwise and (reference == 1 or ratio_limits.low.min() > 1e-3)
    signal_limits = limits_around(signals, signal_width, rng)
    bounds = bound_pair(TIME, signal_limits, ratio_limits, reference, stepwise)
    truth = profiles * (ratios if reference == 0 else 1)
    assert np.isfinite(bounds.components).all()
    assert holds(bounds.components, truth)
    assert holds(bounds.areas, 60 * np.trapezoid(truth, TIME, axis=0))
    clear = np.abs(signals[:, 1]) > 1e-6
    assert holds(bounds.ratio.part(clear), signals[clear, 0] / signals[clear, 1])


def one_point(stepwise, order=(0, 1)):
    signals = Interval(np.array([[13.9, 9.9]] * 2), np.array([[14.1, 10.1]] * 2))
    ratios = Interval(np.array([0.9, 1.9]), np.array([1.1, 2.1])).part(np.array(order))
    return bound_pair(np.array([0, 1 / 60]), signals, ratios, stepwise=stepwise)


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_the_steps_are_the_published_ones(order):
    bounds = one_point(True, order)
    low_r, high_r = 13.9 / 10.1, 14.1 / 9.9
    published = [9.9 * (1.9 - high_r) / (2.1 - 0.9), 10.1 * (2.1 - low_r) / (1.9 - 1.1)]
    assert np.array(bounds.steps.ratio)[:, 0] == pytest.approx([low_r, high_r])
    assert np.array(bounds.components)[:, 0, order[0]] == pytest.approx(published)
    assert np.array(bounds.areas)[:, order[0]] == pytest.approx(published)


def test_exact_bounds_are_reached_and_tighter():
    exact, stepwise = one_point(False), one_point(True)
    corners = [(1.9 * 9.9 - 14.1) / (1.9 - 0.9), (2.1 * 10.1 - 13.9) / (2.1 - 1.1)]
    assert np.array(exact.components)[:, 0, 0] == pytest.approx(corners)
    assert np.all(exact.areas.half_width < stepwise.areas.half_width)


def test_the_steps_are_not_used_on_the_baseline():
    signals = Interval.around(detected(gaussians(20, 26), (1, 2)), 0.01)
    bounds = bound_pair(TIME, signals, Interval.around(np.array([1, 2]), 0.01), stepwise=True)
    valid = np.isfinite(bounds.steps.components.low)
    assert not valid[TIME < 5].any() and valid[np.abs(TIME - 23) < 1].all()
    assert np.isnan(bounds.ratio.low[TIME < 5]).all()


@pytest.mark.parametrize("stepwise", [False, True])
def test_ratio_limits_that_meet_are_refused(stepwise):
    signals = Interval.around(np.ones((3, 2)), 0.1)
    with pytest.raises(ChromatographyError, match="no finite bound"):
        bound_pair(TIME[:3], signals, Interval.around(np.array([1, 2]), 0.5), 1, stepwise)
