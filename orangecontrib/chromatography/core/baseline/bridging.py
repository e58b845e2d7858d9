"""A smooth line through the free points of a trace, and its course beneath the peaks.

Lengths are in points. `free` marks the points that show the baseline, and a gap is a stretch of
the others. `noise` is the SD of one point.
"""

from dataclasses import dataclass

import numpy as np
from pybaselines.utils import whittaker_smooth
from scipy.ndimage import uniform_filter1d

from ..model import Array
from ..signal.sampling import spans

# Beyond this the smoother's equations lose too many digits.
_LONGEST_LENGTH = 300.0
_PLAIN_SHARE = 2e-3  # of the area in a gap
_MISFIT_SDS = 4.0
_HIGHEST_DEGREE = 7
_POINTS_PER_DEGREE = 4
_TERM_SDS = 3.5
# Drift that needs more terms than a parabola may be a corner, of which one side may be curved.
_SMOOTH_TERMS = 3
_CORNER_TERMS = 5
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
_FADING_LENGTHS = 4  # a shift of the line at a gap's edge dies away within so many lengths
_LONG_SHARE = 0.2  # of the trace


@dataclass(frozen=True)
class Line:
    """The `course` of a baseline beneath `values`. Another fair course lies `leeway` from it."""

    values: Array
    free: Array
    noise: float
    course: Array
    leeway: Array


def stiffest_length(values: Array, free: Array, noise: float, least: float) -> float:
    """The longest smoothing length, from `least` up, that leaves only noise at the free points."""
    length = least
    while 2 * length < min(len(values) / 2, _LONGEST_LENGTH):
        misfit = (values - smoothed(values, free, 2 * length))[free]
        count = max(int(min(2 * length, len(misfit) / 4)), 1)
        worst = np.max(np.abs(uniform_filter1d(misfit, count, mode="constant")))
        if worst > _MISFIT_SDS * noise / np.sqrt(count):
            break
        length *= 2
    return length


def bridged(
    values: Array, free: Array, noise: float, length: float, earlier: Line | None = None
) -> Line:
    """The Whittaker smoother of the free points, steadied in gaps longer than it is stiff.

    Left alone it crosses a gap with the slopes of the gap's two edges, and so magnifies whatever
    noise or tail lies there. Half a gap's worth of points on each side is a better guide.

    Gaps whose surroundings are as in an `earlier` line beneath the same values keep its course.
    """
    line = smoothed(values, free, length)
    changed = np.ones(len(free), bool) if earlier is None else free != earlier.free
    known, leeway = np.flatnonzero(free), np.zeros(len(line))
    fading = np.exp(-np.arange(int(min(_FADING_LENGTHS * length, len(line)))) / length)
    for start, end in spans(~free):
        inside = slice(max(start - 1, 0), end + 1)
        open_ended = start == 0 or end == len(values)
        if end - start < length or (not open_ended and _is_plain(values[inside], line[inside])):
            continue
        place, count = np.searchsorted(known, start), max((end - start) // 2, 3)
        near = known[max(place - count, 0) : place + count]
        if open_ended:
            gap, edge = np.arange(start, end), end if start == 0 else start - 1
            slope = np.polyfit(near - edge, values[near], 1)[0]
            # A slope is trusted for as far again as the baseline was seen.
            onwards = np.clip(gap - edge, known[0] - known[-1], known[-1] - known[0])
            line[gap] = line[edge] + _limited(line[gap] - line[edge], slope * onwards)
        else:
            gap = np.arange(start - 1, end + 1)
            if earlier is None or changed[near[0] : near[-1] + 1].any():
                course, other = _crossing(values, near, gap, line[gap], noise)
            else:
                course, other = earlier.course[gap], earlier.course[gap] + earlier.leeway[gap]
            for side, level in ((line[start - 1 :: -1], course[0]), (line[end:], course[-1])):
                side[: len(fading)] += (level - side[0]) * fading[: len(side)]
            line[gap], leeway[gap] = course, other - course
    return Line(values, free, noise, line, leeway)


def _is_plain(values: Array, line: Array) -> bool:
    """Whether a line crosses a gap so nearly straight that no other course could matter."""
    return bool(np.abs(bulge(line)).sum() < _PLAIN_SHARE * abs((values - line).sum()))


def smoothed(values: Array, free: Array, length: float) -> Array:
    """The Whittaker smoother of the free points, of which there must be two."""
    penalty = min(length, _LONGEST_LENGTH) ** 4
    return whittaker_smooth(values, penalty, weights=free.astype(float), check_finite=False)


def _crossing(
    values: Array, near: Array, gap: Array, line: Array, noise: float
) -> tuple[Array, Array]:
    """The baseline in one gap, and the next best course that it could take.

    It is the plainest polynomial, or the corner of a gradient, that explains the points `near`
    the gap. Where none does, as on a wandering baseline, `line` is kept but its bulge is limited.
    """
    degree = min(_HIGHEST_DEGREE, max(len(near) // _POINTS_PER_DEGREE, 1))
    centre, half = (near[0] + near[-1]) / 2, (near[-1] - near[0]) / 2
    basis, triangle = np.linalg.qr(_powers((near - centre) / half, degree))
    inside = _powers((gap - centre) / half, degree) @ np.linalg.inv(triangle)
    terms = basis.T @ values[near]
    height = np.max(np.abs(values[gap] - line))
    noise = max(noise, _NEGLIGIBLE_SHARE * height)
    least = max(_TERM_SDS * noise, _TAIL_SHARE * height * np.sqrt(len(near)))
    count = max(np.flatnonzero(np.abs(terms) > least).max(initial=0) + 1, 2)
    two_sided = near[0] < gap[0] and gap[-1] < near[-1]
    explained = np.mean((values[near] - basis @ terms) ** 2) <= 2 * noise**2
    # On curved drift the smoother is pulled aside at the edges of a gap, and the polynomial is not.
    edges = inside @ terms if explained and count > _SMOOTH_TERMS and two_sided else line
    chord = edges - bulge(edges)

    def polynomial(count: int) -> Array:
        return chord + bulge(inside[:, :count] @ terms[:count])

    if count > _SMOOTH_TERMS:
        rival = np.sum((values[near] - basis[:, :count] @ terms[:count]) ** 2)
        corner = _corner(
            values, near, gap, least, min(rival + least**2, 2 * noise**2 * len(near)), count
        )
        if corner is not None:
            return corner, (corner + polynomial(count)) / 2
    if explained and np.linalg.norm(inside[:, :count], axis=1).max() <= _MOST_GAIN:
        return polynomial(count), polynomial(count - 2 if count > 4 else count)
    trust = min(len(near) / (_TRUSTED_SHARE * len(gap)), 1) ** 2
    course = chord + _limited(bulge(line), trust * bulge(polynomial(4)))
    if len(gap) > _LONG_SHARE * len(values):
        course = np.maximum(course, chord)  # its valleys will show whether the baseline sags
    others = [chord, chord + bulge(line), polynomial(min(count, 4))]
    return course, (course + max(others, key=lambda other: abs(np.sum(other - course)))) / 2


def _corner(
    values: Array, near: Array, gap: Array, least: float, misfit: float, most_terms: int
) -> Array | None:
    """The two sides continued to where they meet, if they do and are straight or gently curved.

    A curvature counts from `least` on. The sum of squares may be `misfit` at most.
    """
    courses, used = [], 0
    for side in (near[near <= gap[0]], near[near >= gap[-1]]):
        if len(side) < 2 * _POINTS_PER_DEGREE:
            return None
        basis, triangle = np.linalg.qr(_powers((side - side.mean()) / len(gap), 2))
        terms = basis.T @ values[side]
        terms[2] *= abs(terms[2]) > least
        used += 2 + bool(terms[2])
        misfit -= np.sum((values[side] - basis @ terms) ** 2)
        courses.append(
            _powers((gap - side.mean()) / len(gap), 2) @ np.linalg.solve(triangle, terms)
        )
    before, after = courses
    above = before > after
    if misfit < 0 or used > min(most_terms, _CORNER_TERMS) or np.count_nonzero(np.diff(above)) != 1:
        return None
    return np.where(above == above[0], before, after)


def _powers(x: Array, degree: int) -> Array:
    return np.vander(x, degree + 1, increasing=True)


def bulge(line: Array) -> Array:
    """The values above the straight line that joins the first and the last."""
    return line - line[0] - np.arange(len(line)) * ((line[-1] - line[0]) / max(len(line) - 1, 1))


def _limited(course: Array, guide: Array) -> Array:
    return np.clip(course, np.minimum(_MOST_BULGE * guide, 0), np.maximum(_MOST_BULGE * guide, 0))
