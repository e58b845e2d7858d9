import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orangecontrib.chromatography.core.errors import ChromatographyError
from orangecontrib.chromatography.core.separation.published.recursion import (
    recursion_stages,
    responses_from,
)

from ..pairs import TIME, TRIPLE_RESPONSES, gaussians


def humps(count):
    """Peaks that each last 20 min and start 9 min apart: only the outer two are ever pure."""
    return np.clip(1 - ((TIME[:, None] - 10 - 9 * np.arange(count)) / 10) ** 2, 0, None) ** 3


def recovered(signals, noise):
    stages = recursion_stages(TIME, signals, np.full(signals.shape[1], noise))
    responses = responses_from(stages, np.abs(signals).max(axis=0))
    return responses / responses[:, -1:]


@given(st.integers(2, 5), st.integers(0, 100), st.sampled_from([1e-7, 1, 1e9]))
def test_responses_are_found_for_substances_that_are_never_pure(count, seed, scale):
    responses = np.random.default_rng(seed).uniform(0.3, 0.7, (count, count)) + np.eye(count)
    responses /= responses[:, -1:]
    found = recovered(scale * humps(count) @ responses, 0.0)
    np.testing.assert_allclose(found, responses, rtol=0.01)


def test_noise_is_survived():
    signals = gaussians(20, 28, 36) @ TRIPLE_RESPONSES
    signals += np.random.default_rng(0).normal(0, 1e-3, signals.shape)
    np.testing.assert_allclose(recovered(signals, 1e-3), TRIPLE_RESPONSES, atol=0.02)


def test_the_second_stage_is_the_slope_of_the_line_between_neighbours():
    ratios, slopes = recursion_stages(TIME, humps(3) @ TRIPLE_RESPONSES, np.zeros(3))
    a, b, c = TRIPLE_RESPONSES
    assert ratios.curves[np.searchsorted(TIME, 5)] == pytest.approx(a[:2])
    for plateau, moment, step in ((slopes.front, 13, b - a), (slopes.back, 25, c - b)):
        assert slopes.curves[np.searchsorted(TIME, moment), 0] == pytest.approx(step[0] / step[1])
        assert plateau.levels[0] == pytest.approx(step[0] / step[1], rel=0.01)
    assert np.isnan(slopes.curves[TIME < 4]).all()


def test_one_substance_is_not_split():
    with pytest.raises(ChromatographyError, match="2 different substances"):
        recovered(gaussians(30) * [1, 2], 0.0)
