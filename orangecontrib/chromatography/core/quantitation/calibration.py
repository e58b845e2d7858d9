"""Calibration curves, the amounts read from them, and internal normalisation."""

from dataclasses import dataclass
from functools import cached_property, reduce
from math import hypot, isnan
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.stats import chi2
from scipy.stats import t as student

from ..errors import ChromatographyError
from ..model import Array

# The powers of the amount in each curve, and the power of 1/x in each weighting.
CURVES = {"linear": (0, 1), "through zero": (1,), "quadratic": (0, 1, 2)}
WEIGHTS = {"1": 0, "1/x": 1, "1/x2": 2}
# Multiples of the residual SD over the slope, as in ICH Q2.
LOD_FACTOR, LOQ_FACTOR = 3.3, 10.0
# From this ratio of the highest level to the lowest, limits from the wrong weights fail badly.
WIDE_RANGE = 10.0
_TENABLE = float(chi2.isf(0.05, 1))


class Estimate(NamedTuple):
    """A value and its 95% limits. What is not known is NaN."""

    value: float = np.nan
    low: float = np.nan
    high: float = np.nan

    @property
    def margins(self) -> tuple[float, float]:
        """The distances down and up to the limits; zero where a limit is not known."""
        down, up = self.value - self.low, self.high - self.value
        return 0.0 if isnan(down) else float(down), 0.0 if isnan(up) else float(up)

    def times(self, factor: float) -> "Estimate":
        low, high = (self.low, self.high) if factor >= 0 else (self.high, self.low)
        return Estimate(self.value * factor, low * factor, high * factor)

    def over(self, other: "Estimate") -> "Estimate":
        """The ratio to an independent, non-zero estimate, with limits to first order."""
        ratio = self.times(1 / other.value)
        down, up = np.hypot(ratio.margins, ratio.value * np.mean(other.margins) / other.value)
        return Estimate(ratio.value, ratio.value - down, ratio.value + up)


@dataclass(frozen=True, eq=False)
class Curve:
    """Response = c0 + c1 x + c2 x², fitted to `amounts` and `responses`.

    `coefficients` and `covariance` cover all three terms, zero where the curve has none.
    `residual_sd` belongs to a point of weight 1; weights are scaled to a mean of 1. Without
    spare points it is NaN, as are LOD and LOQ, and the covariance is that of the areas alone.
    `spent` degrees of freedom went into corrections of the points.
    """

    kind: str
    weighting: str
    amounts: Array
    responses: Array
    coefficients: Array
    covariance: Array
    residual_sd: float
    r_squared: float
    spent: int = 0

    @property
    def freedom(self) -> int:
        return len(self.amounts) - len(CURVES[self.kind]) - self.spent

    @property
    def centred_r_squared(self) -> float:
        """About the mean response, also through zero. One level has none."""
        weights, y = self.weights, self.responses
        total = weights @ (y - np.average(y, weights=weights)) ** 2
        if not (total and np.ptp(self.amounts) > 1e-9 * self.amounts.max()):
            return np.nan
        return float(1 - self.freedom * self.residual_sd**2 / total)

    @property
    def lod(self) -> float:
        return LOD_FACTOR * self._blank_scatter

    @property
    def loq(self) -> float:
        return LOQ_FACTOR * self._blank_scatter

    @property
    def weights(self) -> Array:
        return _weights(self.amounts, self.amounts, self.weighting)

    @property
    def deviance(self) -> float:
        """Twice the negative restricted log-likelihood, by which weightings can be compared."""
        powers = CURVES[self.kind]
        with np.errstate(divide="ignore", invalid="ignore"):
            spread = len(self.amounts) * np.log(self.residual_sd**2) - np.log(self.weights).sum()
            return float(spread - np.linalg.slogdet(self.covariance[np.ix_(powers, powers)])[1])

    @cached_property
    def least_response(self) -> float:
        return float(np.abs(self.responses[self.amounts > 0]).min())

    @cached_property
    def _blank_scatter(self) -> float:
        return float(self._scatter(0.0) / abs(self.coefficients[1]))

    def response(self, amount: Array | float) -> Array:
        return np.polynomial.polynomial.polyval(amount, self.coefficients)

    def slope(self, amount: Array | float) -> Array:
        return np.asarray(self.coefficients[1] + 2 * self.coefficients[2] * amount)

    def variance(self, amount: Array | float) -> Array:
        """The variance of the fitted response at `amount`."""
        terms = np.asarray(amount, float)[..., None] ** np.arange(3)
        return np.maximum(np.einsum("...i,ij,...j->...", terms, self.covariance, terms), 0)

    def band(self, amount: Array | float, *, any_weights: bool = False) -> Array:
        """The 95% half-width for the response of one further injection at `amount`.

        With `any_weights` it does not rely on the weights' suiting the scatter: it is the widest
        that any of `_error_models` gives.
        """
        floor = np.maximum(amount, self._lowest)
        variances = [
            a + amount * (b + amount * (c + amount * (d + amount * e))) + scatter * floor**power
            for (a, b, c, d, e), scatter, power in self._error_models[: None if any_weights else 1]
        ]
        return self._t * np.sqrt(reduce(np.maximum, variances, 0.0))

    @cached_property
    def _error_models(self) -> list[tuple[list[float], float, int]]:
        """The ways in which the scatter may grow with the amount: that of the weights, and those
        that the standards favour. Over a wide range, all that they do not rule out at 5%.

        Each has the variance of this curve as a polynomial in the amount (the sandwich estimate),
        and that of one injection as a factor and a power of the amount.
        """
        if not (self.freedom and self.residual_sd > 0):
            return [(_as_polynomial(self.covariance), 0.0, 0)]
        x, y, weights = self.amounts, self.responses, self.weights
        influence = self.covariance @ (x ** np.arange(3)[:, None] * weights) / self.residual_sd**2
        slack = _TENABLE * (x.max() >= WIDE_RANGE * self._lowest)
        models = []
        for weighting, power in ({self.weighting: 0} | WEIGHTS).items():
            fit = least_squares(x, y, self.kind, weighting, spent=self.spent)
            if weighting == self.weighting or fit.deviance <= self.deviance + slack:
                covariance = influence * fit._scatter(x) ** 2 @ influence.T
                scatter = float(fit._scatter(self._lowest)) ** 2 / self._lowest**power
                models.append((_as_polynomial(covariance), scatter, power))
        return models

    @cached_property
    def _lowest(self) -> float:
        return float(self.amounts[self.amounts > 0].min())

    @cached_property
    def _centre(self) -> tuple[float, float, float]:
        """The mean amount, and the response and slope there."""
        centre = float(np.mean(self.amounts))
        return centre, float(self.response(centre)), float(self.slope(centre))

    @cached_property
    def _span(self) -> tuple[float, float]:
        span = np.r_[self.responses, self.response(self.amounts)]
        return float(span.min()), float(span.max())

    def invert(self, response: float) -> float:
        """The amount that gives `response`; NaN beyond the turning point of a parabola."""
        centre, level, slope = self._centre
        rise = response - level
        discriminant = slope**2 + 4 * self.coefficients[2] * rise
        if not discriminant >= 0:
            return np.nan
        # This form of the root stays exact as the curvature goes to zero.
        return float(centre + 2 * rise / (slope + np.sign(slope) * np.sqrt(discriminant)))

    def amount(self, response: Estimate, *, any_weights: bool = False) -> Estimate:
        """The amount, with 95% limits from the curve, one injection's scatter and `response`.

        The limits are first-order. They are NaN where the slope does not differ significantly
        from zero, since no finite limits exist there.
        """
        amount = self.invert(response.value)
        slope, gradient = float(self.slope(amount)), np.array([0, 1, 2 * amount])
        if not slope**2 > self._t**2 * (gradient @ self.covariance @ gradient):
            return Estimate(amount)
        band = float(self.band(amount, any_weights=any_weights))
        margins = [hypot(margin, band) / abs(slope) for margin in response.margins]
        down, up = margins if slope > 0 else margins[::-1]
        return Estimate(amount, amount - down, amount + up)

    def side(self, response: float) -> int:
        """-1 below the calibrated range, 1 above it, else 0.

        The range reaches to the outermost standards' fitted or measured responses, whichever
        lies further out, so that a standard is never outside its own calibration.
        """
        side = int(response > self._span[1]) - int(response < self._span[0])
        return side if self._centre[2] > 0 else -side

    @cached_property
    def _t(self) -> float:
        return float(student.ppf(0.975, self.freedom or np.inf))

    def _scatter(self, amount: Array | float) -> Array:
        return self.residual_sd / np.sqrt(_weights(amount, self.amounts, self.weighting))


def fit_curve(
    amounts: Array,
    responses: Array,
    kind: str,
    weighting: str,
    margins: Array | float = 0.0,
    *,
    spent: int = 0,
) -> Curve:
    """The curve of `least_squares`, if the standards allow one that can be read backwards."""
    amounts, responses = np.asarray(amounts, float), np.asarray(responses, float)
    powers = np.array(CURVES[kind])
    levels = len(np.unique(amounts if 0 in powers else amounts[amounts != 0]))
    if levels < len(powers):
        raise ChromatographyError(
            f"A {kind} curve needs standards at {len(powers)} or more levels, not {levels}. "
            "Add standards or choose a simpler curve."
        )
    spent = min(spent, len(amounts) - len(powers))
    curve = least_squares(amounts, responses, kind, weighting, margins, spent=spent)
    _check_monotonic(curve)
    return curve


def least_squares(
    amounts: Array,
    responses: Array,
    kind: str,
    weighting: str,
    margins: Array | float = 0.0,
    *,
    spent: int = 0,
) -> Curve:
    """Weighted least squares by QR on scaled columns.

    R² of a curve through zero is uncentred, as NIST certifies it. `margins` are the responses'
    95% half-widths, which stand in for the scatter where no point is spare.
    """
    powers, weights = np.array(CURVES[kind]), _weights(amounts, amounts, weighting)
    scale = np.max(amounts) ** powers
    q, r = np.linalg.qr(np.sqrt(weights)[:, None] * amounts[:, None] ** powers / scale)
    inverse = solve_triangular(r, np.eye(len(powers))) / scale[:, None]
    coefficients, covariance = np.zeros(3), np.zeros((3, 3))
    coefficients[powers] = inverse @ (q.T @ (np.sqrt(weights) * responses))
    fitted = np.polynomial.polynomial.polyval(amounts, coefficients)
    squares, freedom = weights @ (responses - fitted) ** 2, len(amounts) - len(powers) - spent
    variance = float(squares) / freedom if freedom else np.nan
    spread = variance**0.5 * inverse
    if not freedom and np.any(margins):
        spread = inverse @ q.T * np.sqrt(weights) * margins / student.ppf(0.975, np.inf)
    covariance[np.ix_(powers, powers)] = spread @ spread.T
    level = np.average(responses, weights=weights) if 0 in powers else 0.0
    total = weights @ (responses - level) ** 2
    r_squared = float(1 - squares / total) if freedom and total else np.nan
    return Curve(
        kind,
        weighting,
        amounts,
        responses,
        coefficients,
        covariance,
        variance**0.5,
        r_squared,
        spent,
    )


def normalise(areas: list[Estimate], factors: Array) -> list[Estimate]:
    """Percentages f_i A_i / sum(f_j A_j), with limits from those of independent areas."""
    parts = factors * np.array([area.value for area in areas])
    margins = factors * np.array([np.mean(area.margins) for area in areas])
    shares = parts / parts.sum()
    half = np.linalg.norm((np.eye(len(parts)) - shares[:, None]) * margins, axis=1) / parts.sum()
    if all(np.isnan(area.low) for area in areas):
        half[:] = np.nan
    limits = np.clip([shares - half, shares + half], 0, 1)
    return [Estimate(*(100 * row)) for row in np.c_[shares, limits.T]]


def _as_polynomial(covariance: Array) -> list[float]:
    """The terms of (1, x, x²) C (1, x, x²)ᵀ."""
    return [float(np.fliplr(covariance).trace(2 - power)) for power in range(5)]


def _weights(at: Array | float, amounts: Array, weighting: str) -> Array:
    """Weights with a mean of 1 over `amounts`. Below the lowest level they stay at its weight."""
    lowest, power = np.min(amounts[amounts > 0]), WEIGHTS[weighting]
    mean = np.mean((lowest / np.maximum(amounts, lowest)) ** power)
    return (lowest / np.maximum(at, lowest)) ** power / mean


def _check_monotonic(curve: Curve) -> None:
    first, last = curve.slope(np.array([curve.amounts.min(), curve.amounts.max()]))
    rounding = 1e-12 * np.abs(curve.responses).max() / curve.amounts.max()
    if max(abs(first), abs(last)) <= rounding:
        raise ChromatographyError(
            "The response does not change with the amount. Check the amounts of the standards."
        )
    if first * last <= 0:
        raise ChromatographyError(
            "The quadratic curve turns back within the standards' range, so one response has two "
            "amounts. Exclude the saturated standards or choose a linear curve."
        )
