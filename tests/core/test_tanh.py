import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orangecontrib.chromatography.core.errors import ChromatographyError
from orangecontrib.chromatography.core.separation.published.ratio import split_by_curve
from orangecontrib.chromatography.core.separation.published.tanh import (
    corrected_ratio,
    fit_tanh,
    tanh_ratio,
)

from ..pairs import AREAS, NOISE, RATIOS, TIME, detected, example_profiles, fwhm, gaussians

EXACT = np.zeros(2)
SD = np.full(2, NOISE)


def test_the_curve_is_the_published_formula():
    u = np.where(TIME <= 20, 0.3, 0.1) * (TIME - 20)
    published = 1.3 + 0.2 * np.exp(u) / (np.exp(u) + np.exp(-u))
    np.testing.assert_allclose(tanh_ratio(TIME, 1.3, 0.2, 20, 0.3, 0.1), published)


@given(st.floats(4, 10), st.floats(0.3, 3), st.sampled_from([1, 2]), st.booleans(), st.booleans())
def test_equal_gaussians_give_the_closed_form(gap, size, slopes, free, weighted):
    signals = detected(gaussians(25, 25 + gap) * [1, size], (2, 0.5))
    start = np.array([1.9, 0.6] if free else [2, 0.5])
    curve = fit_tanh(
        TIME, signals, EXACT, start, EXACT, slopes=slopes, free_plateaus=free, weighted=weighted
    )
    slope = gap / (2 * 3**2)
    crossing = 25 + gap / 2 - np.log(size) / (2 * slope)
    assert curve.values == pytest.approx([2, -1.5, crossing, slope, slope], rel=1e-4)


@pytest.mark.parametrize("free", [False, True])
def test_standard_errors_match_the_scatter_of_repeats(free):
    rng = np.random.default_rng(1)
    doubt = np.array([1e-3, 2e-3])
    curves = [
        fit_tanh(
            TIME,
            detected(5 * gaussians(25, 33), noise=NOISE, seed=seed),
            SD,
            rng.normal(RATIOS, doubt),
            doubt,
            free_plateaus=free,
        )
        for seed in range(60)
    ]
    scatter = np.std([curve.values for curve in curves], axis=0, ddof=1)
    assert np.median([curve.errors for curve in curves], axis=0) == pytest.approx(scatter, rel=0.3)
    assert np.mean([curve.misfit for curve in curves]) == pytest.approx(1, abs=0.05)


def test_the_correction_removes_the_bias_of_tailing():
    truth = example_profiles()
    signals = detected(truth)
    curve = fit_tanh(TIME, signals, SD, RATIOS, EXACT)
    plain, corrected = (
        split_by_curve(signals[:, 1], ratio, *RATIOS)
        for ratio in (curve.at(TIME), corrected_ratio(TIME, signals, SD, curve))
    )
    widths = [fwhm(profile) for profile in truth.T]
    assert fwhm(plain[:, 1]) > 1.02 * widths[1]
    assert [fwhm(profile) for profile in corrected.T] == pytest.approx(widths, rel=0.02)
    assert np.trapezoid(corrected, TIME, axis=0) == pytest.approx(AREAS, rel=0.003)


def test_too_few_points_are_refused():
    with pytest.raises(ChromatographyError, match="needs 8 points"):
        fit_tanh(TIME[:5], np.ones((5, 2)), SD, RATIOS, EXACT)
