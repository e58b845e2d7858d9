"""Dividing fused peaks by fitting exponentially modified Gaussians to them."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.optimize import OptimizeResult, least_squares

from ..axis import current_axis, stretch
from ..errors import warn
from ..model import Array
from ..progress import checkpoint
from ..signal.shapes import emg
from .measure import Z_95
from .outline import Fit, Outline
from .trace import Trace

MAX_PEAKS = 10  # more shapes than this in one fit are slow and no longer determined by the data
MAX_POINTS = 1000  # a longer stretch is fitted on the means of bunches
MIN_VALLEY_HEIGHT = 0.002  # a valley under this share of the smaller peak needs no fit
MAX_MISFIT = 0.05  # of the signal's RMS, beyond what noise explains
END_HEIGHT = 1e-4  # a fitted peak ends at this share of its height
FWHM_TO_SIGMA = 2.355


def fit_fused(trace: Trace, outlines: list[Outline]) -> list[Outline]:
    """The drop-line `outlines` of one group, with those that overlap replaced by fitted shapes."""

    def height(time: float) -> float:
        return float(np.interp(time, trace.time, trace.values) - outlines[0].baseline.at(time))

    def clusters(chain: list[Outline]) -> list[list[Outline]]:
        """A chain parted where its peaks are apart, and at its lowest valleys while too long."""
        valleys = [
            height(after.start) / max(min(height(before.apex), height(after.apex)), trace.quantum)
            for before, after in pairwise(chain)
        ]
        if len(chain) <= MAX_PEAKS and min(valleys, default=1.0) >= MIN_VALLEY_HEIGHT:
            return [chain]
        at = 1 + int(np.argmin(valleys))
        return clusters(chain[:at]) + clusters(chain[at:])

    result = []
    for cluster in clusters(outlines):
        fitted = _fitted(trace, cluster) if len(cluster) > 1 else None
        if fitted is None and len(cluster) > 1:
            warn(
                f"The {len(cluster)} peaks from {stretch(cluster[0].start, cluster[-1].end)} "
                "could not be fitted, and were divided by drop lines. Check them on the plot."
            )
        result += fitted or cluster
    return result


def _fitted(trace: Trace, cluster: list[Outline]) -> list[Outline] | None:
    checkpoint()
    rows = replace(cluster[0], end=cluster[-1].end).rows(trace.time)
    above = trace.values[rows] - cluster[0].baseline.at(trace.time[rows])
    # The fit works in units of the tallest point and of the narrowest peak's sigma.
    origin, unit = cluster[0].apex, min(o.width for o in cluster) / FWHM_TO_SIGMA
    x, tallest = (trace.time[rows] - origin) / unit, above.max()
    bunch = -(-len(x) // MAX_POINTS)
    few_x, few_y = (
        v[: len(v) // bunch * bunch].reshape(-1, bunch).mean(1) for v in (x, above / tallest)
    )
    if len(few_x) <= 5 * len(cluster):
        return None
    result = _solve(
        few_x, few_y, [(np.array([o.start, o.apex, o.end]) - origin) / unit for o in cluster]
    )
    shapes = _shapes(x, result.x)
    weights = np.linalg.pinv(shapes) * unit * current_axis().area_scale
    curves = shapes * (weights @ above) / (unit * current_axis().area_scale)
    misfit = np.mean((above - curves.sum(1)) ** 2) - trace.detection.noise() ** 2
    if misfit > MAX_MISFIT**2 * np.mean(above**2) or not np.all(curves.max(0) > 0):
        return None
    errors = _area_errors(result.jac, result.fun) * tallest * unit * current_axis().area_scale
    fitted = []
    for outline, curve, weight, error in zip(cluster, curves.T, weights, errors, strict=True):
        first, last = np.flatnonzero(curve >= END_HEIGHT * curve.max())[[0, -1]]
        if last - first < 2:
            return None
        start, apex, end = trace.time[rows][[first, curve.argmax(), last]].tolist()
        fit = Fit(curve[first : last + 1], rows.start, weight, float(error))
        fitted.append(replace(outline, start=start, end=end, apex=apex, boundaries="FF", fit=fit))
    return fitted


def _shapes(x: Array, parameters: Array) -> Array:
    """A (points, peaks) array of unit-area shapes. A peak has area, mean, sigma and tau."""
    return np.column_stack(
        [emg(x, mean - tau, sigma, tau) for _, mean, sigma, tau in parameters.reshape(-1, 4)]
    )


def _solve(x: Array, y: Array, places: list[Array]) -> OptimizeResult:
    """The least-squares fit, started from each peak's start, apex and end."""
    guess, low, high = [], [], []
    span, step = x[-1] - x[0], np.diff(x).min()
    for start, apex, end in places:
        area = max(float(np.trapezoid(y * ((x >= start) & (x <= end)), x)), 1e-9)
        sigma = np.clip(area / (2.5 * max(np.interp(apex, x, y), 1e-9)), step, span / 2)
        guess += [area, apex + 0.1 * sigma, 0.9 * sigma, 0.5 * sigma]
        low += [0, x[0], step / 2, -span]
        high += [np.inf, x[-1] + span, span, span]

    def jacobian(parameters: Array) -> Array:
        shapes = _shapes(x, parameters)
        columns = np.repeat(shapes[:, :, None], 4, axis=2)
        for term in (1, 2, 3):
            moved = parameters + 1e-6 * (np.arange(len(parameters)) % 4 == term)
            columns[:, :, term] = (_shapes(x, moved) - shapes) * parameters[::4] / 1e-6
        return columns.reshape(len(x), -1)

    return least_squares(
        lambda p: _shapes(x, p) @ p[::4] - y, guess, jacobian, (low, high), max_nfev=200
    )


def _area_errors(jacobian: Array, residuals: Array) -> Array:
    """95% half-widths of the areas, widened by as much as the residuals are correlated."""
    squares = max(float(residuals @ residuals), 1e-300)
    autocorrelation = np.clip(residuals[1:] @ residuals[:-1] / squares, 0, 1 - 4 / len(residuals))
    variance = (
        squares
        / (len(residuals) - jacobian.shape[1])
        * (1 + autocorrelation)
        / (1 - autocorrelation)
    )
    return Z_95 * np.sqrt(variance) * np.linalg.norm(np.linalg.pinv(jacobian, 1e-7)[::4], axis=1)
