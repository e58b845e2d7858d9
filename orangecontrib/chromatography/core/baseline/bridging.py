"""A smooth line through the free points of a trace, and its course beneath the peaks.

Lengths are in points. `free` marks the points that show the baseline, and a gap is a stretch of
the others. `noise` is the SD of one point.
"""

import numpy as np
from numpy.polynomial.legendre import legvander
from pybaselines.utils import whittaker_smooth
from scipy.ndimage import uniform_filter1d

from ..model import Array

# Beyond this the smoother's equations lose too many digits.
_LONGEST_LENGTH = 300.0
_MISFIT_SDS = 4.0
_HIGHEST_DEGREE = 7
_POINTS_PER_DEGREE = 4
_TERM_SDS = 3.5
# Without noise, a misfit of this share of the peak's height passes for noise.
_NEGLIGIBLE_SHARE = 5e-5
# A term whose RMS is below this share of the peak's height may be the last of its tail.
_TAIL_SHARE = 5e-4
# A polynomial that would magnify the noise more than this inside the gap is not trusted.
_MOST_GAIN = 5.0
# The smoother may bulge in a gap this many times as far as the wider surroundings suggest.
_MOST_BULGE = 1.5
# Surroundings shorter than this share of the gap may be nothing but the peaks' tails.
_TRUSTED_SHARE = 0.6


def spans(mask: Array) -> Array:
    """The start and end of each stretch where `mask` is true, as rows."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def stiffest_length(values: Array, free: Array, noise: float, least: float) -> float:
    """The longest smoothing length, from `least` up, that leaves only noise at the free points."""
    length = least
    while 2 * length < min(len(values) / 2, _LONGEST_LENGTH):
        misfit = (values - _smooth(values, free, 2 * length))[free]
        count = max(int(min(2 * length, len(misfit) / 4)), 1)
        worst = np.max(np.abs(uniform_filter1d(misfit, count, mode="constant")))
        if worst > _MISFIT_SDS * noise / np.sqrt(count):
            break
        length *= 2
    return length


def bridged(values: Array, free: Array, noise: float, length: float) -> Array:
    """The Whittaker smoother of the free points, steadied in gaps longer than it is stiff.

    Left alone it crosses a gap with the slopes of the gap's two edges, and so magnifies whatever
    noise or tail lies there. Half a gap's worth of points on each side is a better guide.
    """
    line = _smooth(values, free, length)
    known = np.flatnonzero(free)
    for start, end in spans(~free):
        if end - start < length:
            continue
        place, count = np.searchsorted(known, start), max((end - start) // 2, 3)
        near = known[max(place - count, 0) : place + count]
        if start == 0 or end == len(values):
            gap, edge = np.arange(start, end), end if start == 0 else start - 1
            slope = np.polyfit(near - edge, values[near], 1)[0]
            line[gap] = line[edge] + _limited(line[gap] - line[edge], slope * (gap - edge))
        else:
            gap = np.arange(start - 1, end + 1)
            line[gap] = _crossing(values, near, gap, line[gap], noise)
    return line


def _smooth(values: Array, free: Array, length: float) -> Array:
    penalty = min(length, _LONGEST_LENGTH) ** 4
    return whittaker_smooth(values, penalty, weights=free.astype(float), check_finite=False)


def _crossing(values: Array, near: Array, gap: Array, line: Array, noise: float) -> Array:
    """The baseline in one gap: the plainest polynomial that explains the points `near` it.

    Where none does, as on a wandering baseline, `line` is kept but its bulge is limited.
    """
    degree = min(_HIGHEST_DEGREE, max(len(near) // _POINTS_PER_DEGREE, 1))
    centre, half = (near[0] + near[-1]) / 2, (near[-1] - near[0]) / 2
    basis, triangle = np.linalg.qr(legvander((near - centre) / half, degree))
    inside = legvander((gap - centre) / half, degree) @ np.linalg.inv(triangle)
    terms = basis.T @ values[near]
    height = np.max(np.abs(values[gap] - line))
    noise = max(noise, _NEGLIGIBLE_SHARE * height)
    least = max(_TERM_SDS * noise, _TAIL_SHARE * height * np.sqrt(len(near)))
    count = max(np.flatnonzero(np.abs(terms) > least).max(initial=0) + 1, 2)
    explained = np.mean((values[near] - basis @ terms) ** 2) <= 2 * noise**2
    chord = line - bulge(line)
    if explained and np.linalg.norm(inside[:, :count], axis=1).max() <= _MOST_GAIN:
        return chord + bulge(inside[:, :count] @ terms[:count])
    trust = min(len(near) / (_TRUSTED_SHARE * len(gap)), 1) ** 2
    return chord + _limited(bulge(line), trust * bulge(inside[:, :4] @ terms[:4]))


def bulge(line: Array) -> Array:
    """The values above the straight line that joins the first and the last."""
    return line - np.linspace(line[0], line[-1], len(line))


def _limited(course: Array, guide: Array) -> Array:
    return np.clip(course, np.minimum(_MOST_BULGE * guide, 0), np.maximum(_MOST_BULGE * guide, 0))
