"""Finding and replacing spikes: points that jump off an otherwise smooth signal."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d, median_filter

from ..model import Array
from .noise import local_noise_sd
from .sampling import converter_step, stretches

WIDEST_SPIKE = 3
DEFAULT_THRESHOLD = 8.0
FEWEST_POINTS = 5

# A suspect is judged by this many points on each side, through which a line, a cubic and a
# quintic are drawn: the first is best in noise, the last on a steep peak.
_SIDE = 4
_ORDERS = (1, 2, 3)
# A spike's neighbours stay where they were. Those of a Gaussian with an SD of 0.8 points rise by
# a twentieth of what the three points between them do, and those of a wider one by more.
_MOST_FOOT = 0.04
# Only a square suspect, which no peak resembles, gets the benefit of the noise in its feet.
_SQUARE_PART = 0.7
_FOOT_SDS = 2.0
_CERTAIN_SDS = 10.0  # from here on, its feet are those of a peak that it sits on
# On a peak, the curve's own error is no noise with a known distribution.
_SHAPE_MARGIN = 1.5
# The lowest point of a spike, against the noise and against its highest.
_PART_SDS = 3.0
_LEAST_PART = 0.02
# Without noise, jumps below this share of the range are rounding.
_FINEST_SHARE = 1e-9
# The converter rounds away the feet of a peak under about 12 steps high, so that nothing so low
# can be known for a spike. At the default threshold this noise floor says the same.
_LEAST_NOISE_STEPS = 1.5
_LONGEST_BURST = 16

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
    rounding = max(_FINEST_SHARE * np.ptp(values), 1e-14 * np.abs(values).max())
    floor = max(_LEAST_NOISE_STEPS * converter_step(values), rounding)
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
    noise = np.interp(
        np.arange(len(values)), middles, np.maximum(sds, max(float(np.median(sds)), floor))
    )
    padded = np.pad(values, _SIDE, mode="edge")
    found = []
    for pattern, starts in _suspects(values, threshold * noise, widest):
        starts = starts[(starts > 0) & (starts + pattern[-1] < len(values) - 1)]
        if not len(starts):
            continue
        windows = padded[starts[:, None] + np.arange(pattern[-1] + 1 + 2 * _SIDE)]
        windows = windows - windows[:, :1]
        # Most suspects are only noise on the curve of a tall peak, which a cubic follows.
        likely = (
            np.abs(windows @ _design(pattern, 2).excess.T).max(axis=1)
            > threshold * noise[starts] / 2
        )
        if not likely.any():
            continue
        starts, windows = starts[likely], windows[likely]
        scores, misfits = np.array(
            [_judge(windows, noise[starts], _design(pattern, order)) for order in _ORDERS]
        ).transpose(1, 0, 2)
        for at in np.flatnonzero(scores.max(axis=0) > threshold):
            best = int(np.argmax(scores[:, at]))
            found.append((misfits[:, at].min(), starts[at] + np.array(pattern), _ORDERS[best]))
    # Of overlapping candidates, the one that leaves the smoothest signal is right.
    taken = np.zeros(len(values), bool)
    for _, points, order in sorted(found, key=lambda spike: (spike[0], -len(spike[1]))):
        if not taken[points[0] - 1 : points[-1] + 2].any():
            taken[points[0] : points[-1] + 1] = True
            yield points, order


def _suspects(values: Array, limit: Array, widest: int) -> Iterator[tuple[Pattern, Array]]:
    """Patterns worth judging, and where they start: single spikes, then bursts of them."""
    bent = np.pad(np.abs(np.diff(values, 2)), 1) > 0.7 * limit
    sharp = np.pad(np.abs(np.diff(values, 4)), 2, mode="edge") > 2 * limit
    starts = np.flatnonzero(np.convolve(bent & sharp, [1, 1], "full")[1:])
    if not len(starts):
        return
    for width in range(1, widest + 1):
        yield tuple(range(width)), starts
    # A median follows a slope exactly, spikes and all, so the slope is taken out first.
    is_near = np.zeros(len(values), bool)
    is_near[
        np.clip(starts[:, None] + np.arange(-_LONGEST_BURST, _LONGEST_BURST), 0, len(values) - 1)
    ] = True
    near = np.flatnonzero(is_near)
    slopes = median_filter(np.diff(values[near]), _LONGEST_BURST - 1, mode="mirror")
    level = values[near] - np.r_[0, np.cumsum(slopes)]
    size = np.abs(level - median_filter(level, _LONGEST_BURST - 1, mode="nearest"))
    # On a peak, its curvature adds a little to all points.
    off = near[(size > limit[near]) & (size > maximum_filter1d(size, 2 * _SIDE + 1) / 3)]
    for group in np.split(off, np.flatnonzero(np.diff(off) > _SIDE) + 1):
        if len(group) < 2:
            continue
        breaks = np.flatnonzero(np.diff(group) > 1) + 1
        burst = len(breaks) and group[-1] - group[0] < _LONGEST_BURST
        if burst and np.diff([0, *breaks, len(group)]).max() <= widest:
            yield tuple((group - group[0]).tolist()), group[:1]


@dataclass(frozen=True)
class _Design:
    """Weights that turn a window around a pattern into the figures it is judged by."""

    excess: Array  # each suspect point above the curve through the others
    gain: Array  # the SD of each excess in unit noise
    roughness: Array  # differences of the mended window, with SD 1 in unit noise
    foot: Array  # the two next neighbours above a parabola through those beyond


@lru_cache(maxsize=512)
def _design(pattern: Pattern, order: int) -> _Design:
    length = pattern[-1] + 1 + 2 * _SIDE
    points = np.array(pattern) + _SIDE
    identity = np.eye(length)
    differences = np.diff(identity, order, axis=0)
    excess = np.linalg.pinv(differences[:, points]) @ differences
    mended = identity - identity[:, points] @ excess
    roughness = np.diff(mended, order + 1, axis=0)
    roughness /= np.sqrt(np.mean(np.sum(roughness**2, axis=1)))
    basis = np.vander(np.linspace(-1, 1, length), 3)
    beyond, feet = np.r_[: _SIDE - 1, 1 - _SIDE : 0], [_SIDE - 1, -_SIDE]
    foot = identity[feet] - basis[feet] @ np.linalg.pinv(basis[beyond]) @ identity[beyond]
    return _Design(excess, np.linalg.norm(excess, axis=1), roughness, foot.mean(axis=0))


def _judge(windows: Array, noise: Array, design: _Design) -> tuple[Array, Array]:
    """How many SDs each window's suspect stands out, 0 if it is no spike, and what is left."""
    excess = windows @ design.excess.T
    rough = np.sqrt(np.mean((windows @ design.roughness.T) ** 2, axis=1))
    size = np.abs(excess)
    sd = np.maximum(noise, _SHAPE_MARGIN * (rough - noise / 2))
    tallest = np.take_along_axis(excess, size.argmax(axis=1)[:, None], axis=1)[:, 0]
    foot = np.sign(tallest) * (windows @ design.foot)
    square = size.min(axis=1) > _SQUARE_PART * size.max(axis=1)
    doubt = square * _FOOT_SDS * np.linalg.norm(design.foot) * noise
    abrupt = foot - doubt < _MOST_FOOT * np.abs(tallest)
    scores = size / design.gain / sd[:, None]
    whole = (scores.min(axis=1) > _PART_SDS) & (size.min(axis=1) > _LEAST_PART * size.max(axis=1))
    abrupt |= square & (scores.min(axis=1) > _CERTAIN_SDS)
    return np.where(abrupt & whole, scores.max(axis=1), 0.0), rough


def _replacement(time: Array, values: Array, points: Array, order: int) -> Array:
    """The curve through the nearest good points, at their true times."""
    near = np.arange(max(points[0] - order, 0), min(points[-1] + order + 1, len(time)))
    good = np.setdiff1d(near, points, assume_unique=True)
    if order == 1:
        return np.interp(time[points], time[good], values[good])
    degree = min(2 * order, len(good)) - 1
    return np.polynomial.Polynomial.fit(time[good], values[good], degree)(time[points])
