"""Apex, area and widths of one peak whose baseline has been taken away."""

from math import hypot, nan

import numpy as np
from scipy.linalg.lapack import dposv

from ..axis import current_axis
from ..model import Array
from ..signal.noise import white_noise_sd
from .peak import Peak

Z_95 = 1.959964
TOPS = (2 / 3, 0.9, 0.98)  # the apex is fitted to the points above these shares of the height
MAX_MISFIT = 5e-4  # of the height: a fit that misses by less is good enough, even without noise
FOOT = 0.05  # the share of the height at which symmetry is measured
HYSTERESIS = 3.0  # noise SDs by which the signal must pass a level to have left it for good
SIGNIFICANT_F = 10.0  # well above what noise alone gives for two more terms in a fit
_RIDGE = 1e-13 * np.eye(5)  # keeps a fit solvable when the points huddle together
_GRID = np.linspace(-1, 1, 1001)
_POWERS = np.asfortranarray(np.vander(_GRID, 5))


def measure_peak(
    time: Array,
    signal: Array,
    *,
    noise: float = 0.0,
    area_error: float | None = None,
    area_doubt: float = 0.0,
) -> Peak:
    """Measure the one peak, positive or negative, that fills `signal` on a zero baseline.

    `time` is in minutes and may step unevenly. The area is the trapezoid sum over all points.
    Its limits combine, in quadrature, `area_error` (a 95% half-width in signal x seconds; by
    default that of white noise with SD `noise`) and `area_doubt` (one as a share of the area).
    A width is NaN where the signal does not come down far enough on both sides.
    """
    weights = trapezoid_weights(time)
    area = float(weights.dot(signal))
    sign = -1.0 if area < 0 else 1.0
    upright = signal if sign > 0 else -signal
    apex, height = fit_apex(time, upright, noise)
    if area_error is None:
        area_error = Z_95 * noise * float(weights @ weights) ** 0.5
    margin = hypot(area_error, area_doubt * area)
    front, back = crossings(time, upright, height / 2, noise)
    toe, heel = crossings(time, upright, FOOT * height, noise)
    return Peak(
        retention_time=apex,
        start=float(time[0]),
        end=float(time[-1]),
        height=sign * height,
        area=area,
        area_low=area - margin,
        area_high=area + margin,
        fwhm=back - front,
        symmetry=(heel - toe) / (2 * (apex - toe)) if apex > toe else nan,
    )


def trapezoid_weights(time: Array) -> Array:
    """The seconds each point stands for, so that `weights @ signal` is the trapezoid area."""
    halves = (time[1:] - time[:-1]) * (current_axis().area_scale / 2)
    weights = np.zeros(len(time))
    weights[1:] = halves
    weights[:-1] += halves
    return weights


def fit_apex(time: Array, signal: Array, noise: float = 0.0) -> tuple[float, float]:
    """The time and height of the vertex of a parabola through the top third of a peak.

    A parabola is 0.6% too low for a Gaussian and too late for a tailing peak, so cubic and
    quartic terms are kept where the data show them, and less of the top is used where even those
    miss it. A peak whose top is at one of its ends, such as a shoulder, gives that point.
    """
    top = int(signal.argmax())
    best = float(time[top]), float(signal[top])
    if top in (0, len(signal) - 1) or signal[top] <= 0:
        return best
    for share in TOPS:
        # A neighbour's flank must stay out of the fit, so stop above the valley on either side.
        level = max(share * signal[top], signal[0], signal[-1]) - HYSTERESIS * noise
        low = (signal < level).nonzero()[0]
        at = int(low.searchsorted(top))
        first = min(low[at - 1] + 1 if at else 0, top - 1)
        stop = max(low[at] if at < len(low) else len(signal), top + 2)
        vertex, misfit = _vertex(time[first:stop], signal[first:stop])
        best = vertex or best
        if misfit <= max(2 * noise, MAX_MISFIT * signal[top]):
            break
        if misfit <= 2 * white_noise_sd(signal[first:stop]):
            break
    return best


def _vertex(time: Array, y: Array) -> tuple[tuple[float, float] | None, float]:
    """The time and height of a fitted top, if it has one, and the fit's RMS misfit."""
    centre, reach = (time[-1] + time[0]) / 2, (time[-1] - time[0]) / 2
    powers, top = _powers((time - centre) / reach), y.item(len(y) // 2)
    y = y - top
    gram, moments, squares = powers.T.dot(powers) + _RIDGE, y.dot(powers), float(y.dot(y))
    terms = dposv(gram[2:, 2:], moments[2:])[1]
    (square, slope, level), misfit = terms.tolist(), max(squares - terms.dot(moments[2:]), 0.0)
    if square >= 0 or abs(slope) > -2 * square:
        return None, 0.0
    at = -slope / (2 * square)
    height = level + slope * at / 2
    if len(y) > 5:
        quartic = dposv(gram, moments)[1]
        rest = max(squares - quartic.dot(moments), 0.0)
        if (misfit - rest) / 2 > SIGNIFICANT_F * rest / (len(y) - 5):
            best = (curve := _POWERS.dot(quartic)).argmax()
            at, height, misfit = _GRID[best], curve[best], rest
    return (float(centre + reach * at), float(top + height)), (misfit / len(y)) ** 0.5


def _powers(x: Array) -> Array:
    """The columns of a quartic, highest first."""
    square = x * x
    return np.array([square * square, square * x, square, x, np.ones(len(x))]).T


def crossings(time: Array, signal: Array, level: float, noise: float = 0.0) -> tuple[float, float]:
    """The times at which a peak's front and back pass `level`; NaN for a side that does not."""
    top = int(signal.argmax())
    return (
        _crossing(time[top::-1], signal[top::-1], level, noise),
        _crossing(time[top:], signal[top:], level, noise),
    )


def _crossing(time: Array, flank: Array, level: float, noise: float) -> float:
    """Where a falling flank passes `level`. Of several passes, which noise makes, the mean."""
    gone = flank < level - HYSTERESIS * noise
    last = gone.argmax()
    below = flank[: last + 1 if gone[last] else None] < level
    at = (below[1:] != below[:-1]).nonzero()[0]
    if not len(at) or below[0]:
        return nan
    total = 0.0
    for i in at.tolist():
        (before, after), (since, until) = flank[i : i + 2].tolist(), time[i : i + 2].tolist()
        total += since + (before - level) / (before - after) * (until - since)
    return total / len(at)
