"""Finding and replacing spikes: points that jump off an otherwise smooth signal."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d, median_filter

from ..model import Array
from .noise import local_noise_sd
from .sampling import converter_step, storage_threshold, stretches

WIDEST_SPIKE = 3
DEFAULT_THRESHOLD = 8.0
FEWEST_POINTS = 5

# A suspect is judged by this many points on each side, through which a line, a cubic and a
# quintic are drawn: the first is best in noise, the last on a steep peak.
_SIDE = 4
_ORDERS = (1, 2, 3)
# A spike's neighbours stay where they were. Those of a Gaussian with an SD of 0.8 points rise by
# a twentieth of what the three points between them do, and those of a wider one by more.
_MAX_FOOT_SHARE = 0.04
# Only a square suspect, which no peak resembles, gets the benefit of the noise in its feet.
_MIN_SQUARE_SHARE = 0.7
_FOOT_SDS = 2.0
_CERTAIN_SDS = 10.0  # from here on, its feet are those of a peak that it sits on
# On a peak, the curve's own error is no noise with a known distribution.
_SHAPE_MARGIN = 1.5
# The lowest point of a spike, against the noise and against its highest.
_MIN_POINT_SDS = 3.0
_MIN_POINT_SHARE = 0.02
# Without noise, jumps below this share of the range are rounding.
_ROUNDING_SHARE = 1e-9
# The converter rounds away the feet of a peak under about 12 steps high, so that nothing so low
# can be known for a spike. At the default threshold this noise floor says the same.
_MIN_NOISE_STEPS = 1.5
_MAX_BURST = 16

Pattern = tuple[int, ...]  # the suspect points, counted from the first


def published_rule(time: Array, values: Array, threshold: float) -> Array:
    """The values after the rule of Casian, Casian and Valica.

    A point more than `threshold` SDs from the mean of its two neighbours on each side becomes
    the mean of the nearest two. Every point is judged by the measured values.
    """
    result = values.copy()
    for part in stretches(time):
        if part.stop - part.start >= FEWEST_POINTS:
            window = sliding_window_view(values[part], 5)
            others = window[:, [0, 1, 3, 4]] - window[:, [2]]
            off = np.abs(others.mean(axis=1)) > threshold * others.std(axis=1, ddof=1)
            result[part][2:-2][off] = (window[off, 1] + window[off, 3]) / 2
    return result


def remove_spikes(
    time: Array, values: Array, threshold: float = DEFAULT_THRESHOLD, widest: int = WIDEST_SPIKE
) -> Array:
    """The values with spikes of either sign, up to `widest` points wide, replaced.

    A spike stands `threshold` SDs off the curve through its neighbours, and those neighbours show
    nothing of it; a real peak, however narrow, lifts them too. The SD is that of the local noise
    or, on a peak, of the curve's own error. All other points keep their exact values, as do the
    first and last point and those beside a gap.
    """
    result = values.copy()
    low, high = values.min(), values.max()
    rounding = max(_ROUNDING_SHARE * (high - low), 1e-14 * max(high, -low))
    floor = max(_MIN_NOISE_STEPS * max(converter_step(values), storage_threshold(values)), rounding)
    for part in stretches(time) if floor else ():
        if part.stop - part.start >= FEWEST_POINTS:
            for points, order in _spikes(values[part], floor, threshold, widest):
                result[part][points] = _replacement(time[part], values[part], points, order)
    return result


def _spikes(
    values: Array, floor: float, threshold: float, widest: int
) -> Iterator[tuple[Array, int]]:
    """The points of each spike, with the order of the curve that suits its surroundings."""
    # Each spike spoils up to eleven differences, hence the low quantile.
    middles, sds = local_noise_sd(values, order=4, lag=2, block=96, quantile=0.3)
    limit = threshold * np.maximum(sds, max(float(np.median(sds)), floor))
    padded = np.concatenate(
        [np.full(_SIDE, values[0]), values, np.full(_SIDE + widest, values[-1])]
    )
    suspects = _suspects(padded, middles, limit, widest)
    patterns = [(tuple(range(width)), starts) for width, starts in enumerate(suspects, 1)]
    bursts = _bursts(values, np.concatenate(suspects), middles, limit, widest)
    found = []
    for pattern, starts in [*patterns, *bursts]:
        starts = starts[(starts > 0) & (starts + pattern[-1] < len(values) - 1)]
        if not len(starts):
            continue
        windows = padded[starts[:, None] + np.arange(pattern[-1] + 1 + 2 * _SIDE)]
        windows, noise = windows - windows[:, :1], np.interp(starts, middles, limit) / threshold
        scores, misfits = _judge(windows, noise, _design(pattern))
        for at in np.flatnonzero(scores.max(axis=0) > threshold):
            best = int(np.argmax(scores[:, at]))
            found.append((misfits[:, at].min(), starts[at] + np.array(pattern), _ORDERS[best]))
    # Of overlapping candidates, the one that leaves the smoothest signal is right.
    taken = np.zeros(len(values), bool)
    for _, points, order in sorted(found, key=lambda spike: (spike[0], -len(spike[1]))):
        if not taken[points[0] - 1 : points[-1] + 2].any():
            taken[points[0] : points[-1] + 1] = True
            yield points, order


def _suspects(padded: Array, middles: Array, limit: Array, widest: int) -> list[Array]:
    """For each width, the starts worth judging. `limit` is the threshold at the `middles`."""
    bend = np.diff(padded[_SIDE - 2 : len(padded) - _SIDE - widest + 2], 2)
    least = limit.min()
    is_sharp = (np.abs(bend[1:-1]) > 0.7 * least) & (np.abs(np.diff(bend, 2)) > 2 * least)
    starts = np.flatnonzero(is_sharp[:-1] | is_sharp[1:])
    windows = padded[starts + np.arange(widest + 2 * _SIDE)[:, None]] - padded[starts]
    local, suspects = np.interp(starts, middles, limit), []
    # Most are only noise, or the curve of a tall peak, which a cubic follows.
    for width in range(1, widest + 1):
        design = _design(tuple(range(width)))
        scores = np.abs(design.excess[1] @ windows[: width + 2 * _SIDE]) / design.gain[1]
        suspects.append(starts[scores.max(axis=0) > 0.6 * local])
    return suspects


def _bursts(
    values: Array, starts: Array, middles: Array, limit: Array, widest: int
) -> Iterator[tuple[Pattern, Array]]:
    """Spikes so close together that they must be judged as one pattern, and where it starts."""
    if not len(starts):
        return
    # A median follows a slope exactly, spikes and all, so the slope is taken out first.
    around = starts[:, None] + np.arange(-_MAX_BURST, _MAX_BURST)
    near = np.unique(around.clip(0, len(values) - 1))
    slopes = median_filter(np.diff(values[near]), _MAX_BURST - 1, mode="mirror")
    level = values[near] - np.r_[0, np.cumsum(slopes)]
    size = np.abs(level - median_filter(level, _MAX_BURST - 1, mode="nearest"))
    # On a peak, its curvature adds a little to all points.
    is_off = size > np.maximum(
        np.interp(near, middles, limit), maximum_filter1d(size, 2 * _SIDE + 1) / 3
    )
    off = near[is_off]
    edges = [0, *(np.flatnonzero(np.diff(off) > _SIDE) + 1), len(off)]
    for group in (off[first:stop] for first, stop in pairwise(edges) if stop - first > 1):
        breaks = np.flatnonzero(np.diff(group) > 1) + 1
        burst = len(breaks) and group[-1] - group[0] < _MAX_BURST
        if burst and np.diff([0, *breaks, len(group)]).max() <= widest:
            yield tuple((group - group[0]).tolist()), group[:1]


@dataclass(frozen=True)
class _Design:
    """Weights that turn a window around a pattern into its figures, for each of the orders."""

    excess: Array  # each suspect point above the curve through the others
    gain: Array  # the SD of each excess in unit noise
    roughness: Array  # differences of the mended window, of length 1 in unit noise
    foot: Array  # the two next neighbours above a parabola through those beyond


@lru_cache(maxsize=512)
def _design(pattern: Pattern) -> _Design:
    length = pattern[-1] + 1 + 2 * _SIDE
    points, identity = np.array(pattern) + _SIDE, np.eye(length)
    excess, roughness = [], []
    for order in _ORDERS:
        differences = np.diff(identity, order, axis=0)
        excess.append(np.linalg.pinv(differences[:, points]) @ differences)
        rest = np.diff(identity - identity[:, points] @ excess[-1], order + 1, axis=0)
        roughness.append(np.pad(rest / np.linalg.norm(rest), [(0, order), (0, 0)]))
    basis = np.vander(np.linspace(-1, 1, length), 3)
    beyond, feet = np.r_[: _SIDE - 1, 1 - _SIDE : 0], [_SIDE - 1, -_SIDE]
    foot = identity[feet] - basis[feet] @ np.linalg.pinv(basis[beyond]) @ identity[beyond]
    gain = np.linalg.norm(excess, axis=2, keepdims=True)
    return _Design(np.array(excess), gain, np.array(roughness), foot.mean(axis=0))


def _judge(windows: Array, noise: Array, design: _Design) -> tuple[Array, Array]:
    """How many SDs a suspect stands out, 0 if it is no spike, and what is left: (order, window)."""
    excess = design.excess @ windows.T
    rough = np.linalg.norm(design.roughness @ windows.T, axis=1)
    size = np.abs(excess)
    least, most = size.min(axis=1), size.max(axis=1)
    foot = np.where(excess.max(axis=1) == most, 1, -1) * (windows @ design.foot)
    square = least > _MIN_SQUARE_SHARE * most
    abrupt = (
        foot - square * _FOOT_SDS * np.linalg.norm(design.foot) * noise < _MAX_FOOT_SHARE * most
    )
    scores = size / design.gain / np.maximum(noise, _SHAPE_MARGIN * (rough - noise / 2))[:, None]
    lowest = scores.min(axis=1)
    whole = (lowest > _MIN_POINT_SDS) & (least > _MIN_POINT_SHARE * most)
    abrupt |= square & (lowest > _CERTAIN_SDS)
    return np.where(abrupt & whole, scores.max(axis=1), 0.0), rough


def _replacement(time: Array, values: Array, points: Array, order: int) -> Array:
    """The curve through the nearest good points, at their true times."""
    near = range(max(points[0] - order, 0), min(points[-1] + order + 1, len(time)))
    good = sorted(set(near) - set(points.tolist()))
    if order == 1:
        return np.interp(time[points], time[good], values[good])
    degree = min(2 * order, len(good)) - 1
    return np.polynomial.Polynomial.fit(time[good], values[good], degree)(time[points])
