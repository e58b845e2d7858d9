"""The curve of the drift beneath a cluster, from its two sides. Lengths are in points."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from ..detection.cluster import Cluster
from ..detection.detector import MIN_POINTS, Detection
from ..detection.maxima import Apex
from ..detection.scales import Trace
from ..model import Array

SIDE_LENGTH, SIDE_POINTS = 0.4, 48  # drift is sampled over this share of a cluster on each side
# A curve is used if it misses the drift by under MAX_MISFIT of its bend. From WANDER on, the drift
# has no course to follow. A plainer curve may miss by MISFIT_RATIO times as much as the best.
MAX_MISFIT, WANDER, MISFIT_RATIO = 0.005, 0.025, 1.15
# A Gaussian is gone so many cores from its apex. A tailing foot is blunter than the front, and
# reaches further by this power of the ratio of their curvatures, up to that many times.
CLEAR_CORES, TAIL_POWER, MAX_TAIL = 2.1, 1.3, 15.0


def may_bend(cluster: Cluster, detection: Detection) -> bool:
    """Whether the drift beside a cluster leaves its baseline by enough to matter to its area."""
    length = cluster.last - cluster.first
    if cluster.rider or length < MIN_POINTS:
        return False
    outer = cluster.first - length // 3, cluster.last + length // 3
    if outer[0] < 0 or outer[1] >= len(detection.time):
        return True
    drift = detection.background_trace
    offset = max(abs(drift.level(at, length // 16) - cluster.level(at)) for at in outer)
    area = sum(apex.prominence * apex.fwhm for apex in cluster.apexes)
    return offset > detection.noise() and offset * length > MAX_MISFIT * area


def curve_under(background: Array, signals: Array, cluster: Cluster, detection: Detection) -> float:
    """Bend the straight line under a cluster, if a plain curve fits the drift on both sides.

    Curved drift hides the ends of the feet, or draws the limits far out. So the curve spans what
    the peaks' shape says they cover, or else the limits and some baseline beside them. Returns the
    area, in points, by which the baseline may be off.
    """
    first, last, free = cluster.first, cluster.last, detection.is_baseline
    opener, closer = cluster.apexes[0], cluster.apexes[-1]
    ahead, after = (opener.index - first) // 3, (last - closer.index) // 3
    first -= ahead if first > 3 * ahead and free[first - 2 * ahead : first].all() else 0
    last += after if last + 3 * after < len(free) and free[last : last + 2 * after].all() else 0
    start, end = (
        max(first, _foot(detection.trace, opener, -1)),
        min(last, _foot(detection.trace, closer, 1)),
    )
    if (start, end) != (first, last) and cluster.sign > 0:
        bare = background.copy()
        for freed in slice(cluster.first, start + 1), slice(end, cluster.last + 1):
            bare[freed] = signals[freed]
        if (found := _curve(bare, signals, cluster, start, end)) and found.is_sure:
            background[first : last + 1] = bare[first : last + 1]
            background[start : end + 1] = found.values
            return found.error
    if not (found := _curve(background, signals, cluster, first, last)):
        return 0.0
    background[first : last + 1] = found.values
    return found.error


def _foot(trace: Trace, apex: Apex, side: int) -> int:
    """Where a peak ends on one side, judged by the curvature of its feet, which drift lacks."""
    lag = int(apex.core / 3) + 1
    at = (apex.index + np.outer((side, -side), np.linspace(0.3, 2, 12) * apex.core)).astype(int)
    before, middle, after = (
        trace.mean((at + k * lag).clip(0, len(trace) - 1), lag // 3) for k in (-1, 0, 1)
    )
    own, other = (before + after - 2 * middle).max(axis=1).tolist()
    tail = min(max(other / own, 1) ** TAIL_POWER, MAX_TAIL) if own > 0 else MAX_TAIL
    return int(apex.index + side * CLEAR_CORES * apex.core * tail)


class _Curve(NamedTuple):
    values: Array
    error: float
    is_sure: bool


def _curve(
    background: Array, signals: Array, cluster: Cluster, first: int, last: int
) -> _Curve | None:
    """The drift from one index to another, if it bends and has a course."""
    # Where a limit is drawn out to the end of the run, the outer third is a side.
    end, front, back = len(background) - 1, cluster.apexes[0].feet[0], cluster.apexes[-1].feet[1]
    left, right = max(first, int(front / 3)), min(last, end - int((end - back) / 3))
    length, reach = last - first, int(SIDE_LENGTH * (last - first))
    before, behind = min(reach, left), min(reach, end - right)
    if (count := min(before, behind, SIDE_POINTS)) < MIN_POINTS / 2:
        return None
    steps = np.arange(count) / (count - 1)
    beside = np.concatenate([left - before * steps[::-1], right + behind * steps]).astype(int)
    is_inside = (cluster.first < beside) & (beside < cluster.last)
    start, rise = background[first], background[last] - background[first]
    x = (beside - first) / length
    y = (
        np.where(is_inside[:, None], signals[beside], background[beside])
        - start
        - x[:, None] * rise
    )
    bend, noise = _rms(y), _rms(np.diff(y.reshape(2, count, -1), 2, axis=1)) / sqrt(6)
    if bend < 1.5 * noise:
        return None
    under = np.linspace(0, 1, length + 1)
    misfit, curve = _plainest_fit(x, y, under, is_short=min(before, behind) < reach)
    bulge = float(np.abs(curve).sum(axis=0).max())
    nearest = y[count - count // 4 : count], y[count : count + count // 4]
    if misfit > max(WANDER * bend, 1.5 * noise):
        return None
    is_sure = misfit < max(MAX_MISFIT * bend, 1.5 * noise)
    if not is_sure and min(map(_rms, nearest)) < 2 * noise:  # the bend is on one side only
        return None
    error = 0.0 if misfit < 1.5 * noise else bulge / 4 if is_sure else bulge
    return _Curve(start + under[:, None] * rise + curve, error, is_sure)


def _rms(values: Array) -> float:
    return sqrt(np.vdot(values, values) / values.size)


def _plainest_fit(x: Array, y: Array, under: Array, is_short: bool) -> tuple[float, Array]:
    """The RMS misfit of a curve through two equal sides, and its values at the places `under`.

    It is the first that fits nearly as well as any: of a cubic, a line with an exponential, the
    corner where the sides meet, and a quintic. Short sides cannot hold a polynomial in place.
    """
    total, half, both = y.sum(axis=1), len(x) // 2, np.concatenate([x, under]) - 0.5
    line, rates = np.vander(both, 2), np.linspace(-8, 8, 64)
    trials = np.exp(np.outer(x, rates))
    trials -= line[: len(x)] @ np.linalg.lstsq(line[: len(x)], trials)[0]
    rate = rates[np.argmax(np.abs(total @ trials) / np.linalg.norm(trials, axis=0))]
    slope, level = np.polyfit(x[:half], total[:half], 1) - np.polyfit(x[half:], total[half:], 1)
    designs = [np.c_[line, np.exp(rate * both)]]
    if slope and 0 < -level / slope < 1:
        designs.append(np.c_[line, np.abs(both + 0.5 + level / slope)])
    cubic = np.vander(both, 4)
    designs = [*designs, cubic] if is_short else [cubic, *designs, np.vander(both, 6)]
    curves = [design @ np.linalg.lstsq(design[: len(x)], y)[0] for design in designs]
    misfits = np.array([_rms(y - curve[: len(x)]) for curve in curves])
    chosen = int(np.argmax(misfits <= MISFIT_RATIO * misfits.min()))
    return misfits[chosen], curves[chosen][len(x) :]
