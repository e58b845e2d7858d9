import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orangecontrib.chromatography.core.errors import ChromatographyError
from orangecontrib.chromatography.core.separation.published.ratio import (
    find_plateaus,
    ratio_curve,
    read_plateau,
    split,
)

from ..pairs import RATIOS, TIME, detected, example_profiles, gaussians

QUIET = np.full(2, 1e-3)


@pytest.mark.parametrize("second_apex", range(22, 33, 2))
def test_known_ratios_give_the_published_areas(second_apex):
    profiles = split(*detected(example_profiles(second_apex)).T, *RATIOS)
    assert np.trapezoid(profiles, TIME, axis=0) == pytest.approx([87.23, 54.74], rel=1e-4)


@given(st.floats(-5, 5), st.floats(0.05, 5), st.booleans())
def test_split_undoes_mixing_for_either_order_of_ratios(ratio, gap, rising):
    ratios = np.array([ratio, ratio + (gap if rising else -gap)])
    profiles = gaussians(20, 25)
    np.testing.assert_allclose(split(*detected(profiles, ratios).T, *ratios), profiles, atol=1e-10)


def test_the_ratio_is_missing_on_the_baseline():
    curve = ratio_curve(detected(gaussians(20, 40), noise=1e-3), QUIET)
    assert np.isnan(curve[TIME < 5]).all()
    assert np.interp([20, 40], TIME, curve) == pytest.approx(RATIOS, rel=5e-3)


@pytest.mark.parametrize("scale", [1e-7, 1, 1e9])
@pytest.mark.parametrize("ratios", [(0.5, 2), (2, 0.5), (-0.5, 1), (0, 3)])
def test_plateaus_are_found_where_each_peak_is_pure(ratios, scale):
    signals = scale * detected(gaussians(24, 33), ratios, noise=1e-3)
    front, back = find_plateaus(TIME, signals, scale * QUIET)
    assert front.end < 25 and back.start > 32
    assert np.r_[front.levels, back.levels] == pytest.approx(ratios, abs=0.01)


def test_a_plateau_needs_signal_and_a_finite_ratio():
    signals = gaussians(15, 50)
    with pytest.raises(ChromatographyError, match="no signal"):
        read_plateau(TIME, signals, QUIET, -10, -5)
    with pytest.raises(ChromatographyError, match="infinite"):
        read_plateau(TIME, signals, QUIET, 10, 15)
    with pytest.raises(ChromatographyError, match="Too few points"):
        find_plateaus(TIME, 0 * signals, QUIET)
