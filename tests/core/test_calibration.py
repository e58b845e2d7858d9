import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from orangecontrib.chromatography.core.errors import ChromatographyError
from orangecontrib.chromatography.core.quantitation.calibration import (
    Estimate,
    fit_curve,
    normalise,
)

LEVELS = np.array([1.0, 2, 5, 10, 20, 50])


def test_limits_and_lod_follow_the_textbook_formulas():
    x, y = np.arange(0.0, 13, 2), np.array([2.1, 5.0, 9.0, 12.6, 17.3, 21.0, 24.7])
    line = stats.linregress(x, y)
    s = np.sqrt(np.sum((y - line.intercept - line.slope * x) ** 2) / 5)
    spread = 1 + 1 / 7 + (23 - y.mean()) ** 2 / line.slope**2 / np.sum((x - x.mean()) ** 2)
    half = stats.t.ppf(0.975, 5) * s / line.slope * np.sqrt(spread)
    curve = fit_curve(x, y, "linear", "1")
    amount = (23 - line.intercept) / line.slope
    assert curve.amount(Estimate(23.0)) == pytest.approx((amount, amount - half, amount + half))
    assert (curve.lod, curve.loq) == pytest.approx((3.3 * s / line.slope, 10 * s / line.slope))
    wider = curve.amount(Estimate(23.0, 23.0, 25.0))
    assert wider.margins == pytest.approx((half, np.hypot(half, 2 / line.slope)))


@pytest.mark.parametrize(("weighting", "power"), [("1/x", 1), ("1/x2", 2)])
def test_weighted_fits_agree_with_numpy(weighting, power):
    y = 3 + 2 * LEVELS + np.random.default_rng(0).normal(0, 0.02 * LEVELS)
    expected, covariance = np.polyfit(LEVELS, y, 2, w=LEVELS ** (-power / 2), cov=True)
    curve = fit_curve(LEVELS, y, "quadratic", weighting)
    assert curve.coefficients == pytest.approx(expected[::-1])
    assert curve.covariance == pytest.approx(covariance[::-1, ::-1])


@pytest.mark.parametrize(
    ("kind", "weighting", "power"),
    [("linear", "1", 0), ("through zero", "1/x", 0.5), ("quadratic", "1/x2", 1)],
)
def test_limits_hold_95_times_in_100(kind, weighting, power):
    random, amounts, held = np.random.default_rng(1), np.r_[LEVELS, 14], 0
    for _ in range(600):
        y = 7 * amounts + random.normal(0, 0.2 * amounts**power)
        found = fit_curve(LEVELS, y[:-1], kind, weighting).amount(Estimate(y[-1]))
        held += found.low <= 14 <= found.high
    assert 0.925 < held / 600 < 0.975


@given(
    st.floats(-9, 9),
    st.floats(-9, 9),
    st.floats(-0.008, 0.05),
    st.floats(1, 50),
    st.sampled_from([1, -1]),
)
def test_inversion_undoes_the_curve_at_any_scale(x_power, y_power, bend, amount, sign):
    def response(x):
        return sign * 10**y_power * (0.3 + x + bend * x**2)

    curve = fit_curve(LEVELS * 10**x_power, response(LEVELS), "quadratic", "1")
    assert curve.invert(response(amount)) / 10**x_power == pytest.approx(amount, rel=1e-8)
    assert (curve.side(response(0.5)), curve.side(response(51))) == (-1, 1)


def test_no_amount_beyond_the_turning_point_and_no_limits_without_a_clear_slope():
    assert np.isnan(fit_curve(LEVELS, LEVELS - 0.005 * LEVELS**2, "quadratic", "1").invert(51))
    vague = fit_curve(LEVELS, np.array([5.0, 1, 7, 2, 8, 5]), "linear", "1").amount(Estimate(5))
    assert np.isfinite(vague.value) and np.isnan(vague.low)


@pytest.mark.parametrize(
    ("x", "y", "kind", "text"),
    [
        ([1, 1, 2], [1, 1, 2], "quadratic", "3 or more levels"),
        ([0, 0], [1, 2], "through zero", "1 or more levels"),
        ([1, 2, 3], [4, 4, 4], "linear", "does not change"),
        ([1, 2, 3, 4], [1, 4, 4, 2], "quadratic", "turns back"),
    ],
)
def test_useless_standards_are_refused(x, y, kind, text):
    with pytest.raises(ChromatographyError, match=text):
        fit_curve(x, y, kind, "1")


def test_normalisation_propagates_the_areas_limits():
    first, second = normalise([Estimate(10, 9, 11), Estimate(30, 28, 32)], np.array([2.0, 1.0]))
    half = 100 * 0.4 * 0.6 * np.hypot(1 / 10, 2 / 30)
    assert first == pytest.approx((40, 40 - half, 40 + half))
    assert second == pytest.approx((60, 60 - half, 60 + half))
