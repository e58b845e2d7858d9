"""Sayfulin's tanh curve, fitted to the ratio of two detectors.

    f(t) = b + p e^u / (e^u + e^-u),   u = alpha (t - t0)

with one slope `alpha` up to t0 and another after it. The curve is exact for two Gaussians of equal
width. It takes the noise out of the ratio without widening the peaks.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import approx_fprime, least_squares
from scipy.special import expit

from ...errors import ChromatographyError
from ...model import Array
from ...progress import checkpoint
from .ratio import ratio_curve, split, working_noise

# Slopes, per SD of the whole group: where the search starts, and the range it stays in.
_FIRST_SLOPES = (1.0, 4.0)
_SLOPE_RANGE = (1e-2, 1e3)
_FEWEST_POINTS = 8
# Centres of the bumps that make up a correction, in SDs of the group. Each is as wide as their
# spacing, about one peak's SD, so a correction can reshape a flank but not follow the noise.
_BUMPS = np.arange(-4, 4.1, 0.5)
# The SD expected of a bump, which lets a share move by a tenth: more than usual tailing asks for.
_DEPARTURE = 0.2


@dataclass(frozen=True, eq=False)
class TanhCurve:
    """`values` and standard `errors` of b, p, t0 (min), and the slopes before and after (1/min).

    `misfit` is the RMS distance of the signals from the curve, in SDs of the noise.
    """

    values: Array
    errors: Array
    misfit: float

    @property
    def ratios(self) -> tuple[float, float]:
        return float(self.values[0]), float(self.values[0] + self.values[1])

    def at(self, time: Array) -> Array:
        return tanh_ratio(time, *self.values)


def tanh_ratio(time: Array, b: float, p: float, t0: float, before: float, after: float) -> Array:
    """The curve that runs from `b` to `b + p`, and is half-way at `t0`."""
    return b + p * expit(2 * np.where(time <= t0, before, after) * (time - t0))


def fit_tanh(
    time: Array,
    signals: Array,
    noise: Array,
    ratios: Array,
    ratio_errors: Array,
    *,
    slopes: int = 2,
    free_plateaus: bool = False,
    weighted: bool = True,
) -> TanhCurve:
    """Fit the curve to two baseline-free channels, a (points, 2) array with SDs `noise`.

    The plateaus stay at `ratios`, in order of elution, and their standard `ratio_errors` are
    carried into the other parameters. With `free_plateaus` they are only the starting point.
    The weighted fit minimises (Y1 - f Y2) / sqrt(s1^2 + f^2 s2^2). The published, unweighted one
    minimises R - f wherever R is defined, which lets the noisy flanks rule.
    """
    measured = ratio_curve(signals, noise)
    defined = np.isfinite(measured)
    if defined.sum() < _FEWEST_POINTS:
        raise ChromatographyError(
            f"The tanh fit needs {_FEWEST_POINTS} points above the noise of the second channel. "
            "Widen the window, or swap the channels."
        )
    sd = _fitting_noise(signals, noise)
    crossing, spread = _crossing_and_spread(time[defined], signals[defined], ratios)
    step = ratios[1] - ratios[0]

    # The search works on numbers of order one: shifts of RA, RB and t0, and log slopes.
    def parameters(x: Array) -> Array:
        a, b = ratios + step * x[:2]
        return np.array([a, b - a, crossing + spread * x[2], *np.exp(x[[3, -1]]) / spread])

    def distance(x: Array) -> Array:
        curve = tanh_ratio(time, *parameters(x))
        return (signals[:, 0] - curve * signals[:, 1]) / np.hypot(sd[0], curve * sd[1])

    def difference(x: Array) -> Array:
        return (measured[defined] - tanh_ratio(time[defined], *parameters(x))) / step

    residuals = distance if weighted else difference
    held = 0 if free_plateaus else 2
    best = _minimise(residuals, held, slopes)
    covariance = _covariance(residuals, best, np.abs(ratio_errors / step)[:held])
    gradient = approx_fprime(best, parameters, 1e-6)
    errors = np.sqrt(np.maximum(np.diag(gradient @ covariance @ gradient.T), 0))
    misfit = np.sqrt(np.mean(distance(best)[defined] ** 2))
    return TanhCurve(parameters(best), errors, float(misfit))


def corrected_ratio(time: Array, signals: Array, noise: Array, curve: TanhCurve) -> Array:
    """The curve plus a smooth correction, as far as the signals show that they depart from it.

    Peaks that tail or differ in width do not follow a tanh, which biases areas and widths by a few
    percent. The correction is a ridge regression on broad bumps that fade towards the plateaus.
    Where the signals are weak the tanh prevails.
    """
    b, p, t0 = curve.values[:3]
    ratio = curve.at(time)
    share = np.clip((ratio - b) / p, 0, 1)
    defined = np.isfinite(ratio_curve(signals, noise))
    spread = _crossing_and_spread(time[defined], signals[defined], np.array(curve.ratios))[1]
    offsets = ((time[:, None] - t0) / spread - _BUMPS) / (_BUMPS[1] - _BUMPS[0])
    bumps = np.exp(-0.5 * offsets**2) * np.sqrt(share * (1 - share))[:, None]
    sd = _fitting_noise(signals, noise)
    weight = 1 / np.hypot(sd[0], ratio * sd[1])
    left = (signals[:, 0] - ratio * signals[:, 1]) * weight
    design = bumps * (p * signals[:, 1] * weight)[:, None]
    prior = np.eye(len(_BUMPS)) / _DEPARTURE
    amounts = np.linalg.lstsq(np.vstack([design, prior]), np.r_[left, np.zeros(len(_BUMPS))])[0]
    return b + p * np.clip(share + bumps @ amounts, 0, 1)


def _fitting_noise(signals: Array, noise: Array) -> Array:
    """The noise, kept above zero so that simulated signals without any can be weighted."""
    return np.maximum(noise, 1e-6 * working_noise(signals, noise))


def _crossing_and_spread(time: Array, signals: Array, ratios: Array) -> tuple[float, float]:
    """When the first component's area has passed, and the SD in time of the whole group."""
    weight = np.abs(signals[:, 1])
    amounts = np.abs(split(*signals.sum(axis=0), *ratios))
    crossing = np.interp(amounts[0] / amounts.sum(), np.cumsum(weight) / weight.sum(), time)
    return float(crossing), float(np.sqrt(np.cov(time, aweights=weight, ddof=0)))


def _minimise(residuals: Callable[[Array], Array], held: int, slopes: int) -> Array:
    """The best of a few searches, with the first `held` unknowns kept at zero."""
    limits = np.array([(-np.inf, np.inf)] * (3 - held) + [np.log(_SLOPE_RANGE)] * slopes).T
    fits = []
    for slope in _FIRST_SLOPES:
        checkpoint()
        # Not from zero, where the first trust region would be vanishingly small.
        start = np.r_[np.full(3 - held, 0.01), np.full(slopes, np.log(slope) + 0.1)]
        fits.append(
            least_squares(lambda x: residuals(np.r_[np.zeros(held), x]), start, bounds=limits)
        )
    return np.r_[np.zeros(held), min(fits, key=lambda fit: fit.cost).x]


def _covariance(residuals: Callable[[Array], Array], best: Array, held_errors: Array) -> Array:
    """The covariance of all unknowns: scatter about the fit, plus the doubt of the held ones."""
    held = len(held_errors)
    jacobian, left = approx_fprime(best, residuals, 1e-6), residuals(best)
    # A parameter that the data leave open must get a huge error, not the zero of a pseudo-inverse.
    u, strength, vt = np.linalg.svd(jacobian[:, held:], full_matrices=False)
    inverse = vt.T / np.maximum(strength, 1e-12 * max(strength[0], 1.0))
    variance = left @ left / (len(left) - len(strength))
    scatter = np.vstack([np.zeros((held, len(strength))), inverse * np.sqrt(variance)])
    carried = np.vstack([np.eye(held), -inverse @ u.T @ jacobian[:, :held]]) * held_errors
    return scatter @ scatter.T + carried @ carried.T
