"""Steps in the baseline, as a valve or the zeroing of a detector makes. Lengths are in points."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from heapq import nsmallest

import numpy as np
from scipy.signal import find_peaks

from ..model import Array
from .apexes import usual_width
from .maxima import PLAIN, Apex
from .scales import TROUGH_DEPTH, Scale, Trace

EDGE, SIDE = 4, 3  # samples that a step takes at its scale, and that are level on each side
MAX_UNEVENNESS = 0.15  # of the step: by so much may the signal vary on its two sides together
MIN_PLATEAU_WIDTHS = 4.0  # of the peaks: a shorter flat top is that of fused ones
LASTING_WIDTHS = 12  # of the peaks: so far from a step, over half of it must be left
# For a covered step: the reach within which the baseline is sought and the widest spike, both in
# widths of the peaks, and the unevenness. Further off, a shoulder on a slope looks more like one.
LEVELS = (3, 0.45, 0.12), (6, 0.3, 0.03), (12, 0.3, 0.03)
MAX_SPIKE_CORES = 0.6  # of the nearest taller peak: the slope of a Gaussian's flank is 0.8 wide
SPIKE_RATIO = 2.5  # by so much may a flank's slope change the area of a step's spike
_AROUND = np.arange(EDGE + 2 * SIDE + 1)


@dataclass(frozen=True)
class Step:
    """The baseline rises by `size` from index `first` to `last`."""

    first: int
    last: int
    size: float

    def holds(self, index: float) -> bool:
        return self.first <= index <= self.last

    def leaves(self, apex: Apex) -> bool:
        """Whether an apex is only what is left of this step when it is taken out."""
        is_slight = apex.prominence < MAX_UNEVENNESS * abs(self.size)
        is_near = abs(2 * apex.index - self.first - self.last) < 3 * (self.last - self.first)
        return is_slight and (is_near or self.holds(apex.front) or self.holds(apex.back))


def find_steps(trace: Trace, apexes: Sequence[Apex], widest: float) -> list[Step]:
    """The edges that have level signal on both sides, and are no peak's flank, in order.

    An apex that is wider than `widest` may be only the drift after a step.
    """
    edges, usual = list[Step](), usual_width(apexes) / 2  # a step is sharper than two widths
    for scale in trace.scales:
        if len(scale.values) > 2 * len(_AROUND) and scale.step < usual:
            for edge in _edges(scale, trace.tilt):
                if not any(e.first <= edge.last and edge.first <= e.last for e in edges):
                    edges.append(edge)
    peaks = [apex for apex in apexes if apex.fwhm < widest]
    edges = [edge for edge in edges if not _is_flank(edge, edges, peaks)]
    edges += _covered(trace, peaks, edges) if peaks else []
    if not edges:
        return []
    lesser = [edge for edge in edges if _taller(edge, peaks)]  # these may undo one another
    level = trace.values - offsets(trace.values, lesser) - trace.tilt * np.arange(len(trace))
    steps = [edge for edge in edges if _lasts(edge, level, _taller(edge, peaks), widest)]
    return sorted(steps, key=lambda step: step.first)


def offsets(values: Array, steps: Sequence[Step]) -> Array:
    """What the steps add at each point, so that a straight line is left of each edge."""
    total = np.zeros(len(values))
    for step in steps:
        edge = values[step.first : step.last + 1]
        total[step.first : step.last + 1] += edge - np.linspace(
            edge[0], edge[-1] - step.size, len(edge)
        )
        total[step.last + 1 :] += step.size
    return total


def _edges(scale: Scale, tilt: float) -> Iterator[Step]:
    """The edges at one scale, the cleanest first."""
    least = _least_step(scale)
    if (
        max(scale.bulges[1].max(), -scale.bulges[1].min()) < least / 3
    ):  # an edge bulges by nearly half its size
        return
    y = scale.values - tilt * scale.places
    early = SIDE * (scale.step == 1)  # a detector is zeroed as the run starts
    y = np.concatenate([y[:1].repeat(early), y])
    rises, sides = y[EDGE:] - y[:-EDGE], np.abs(y[SIDE:] - y[:-SIDE])
    sizes, beside = np.abs(rises[SIDE:-SIDE]), sides[: -EDGE - SIDE] + sides[EDGE + SIDE :]
    starts = ((sizes > least) & (beside < MAX_UNEVENNESS * sizes)).nonzero()[0]
    if not len(starts):
        return
    windows = y[starts[:, None] + _AROUND]
    parts = windows[:, : SIDE + 1], windows[:, SIDE:-SIDE], windows[:, SIDE + EDGE :]
    unevenness = sum(np.ptp(part, axis=1) for part in parts) / sizes[starts] - 1
    for i in np.argsort(unevenness):
        if unevenness[i] < MAX_UNEVENNESS:
            first = scale.first + scale.step * int(starts[i] + SIDE - early)
            yield Step(first, first + EDGE * scale.step, float(rises[starts[i] + SIDE]))


def _covered(trace: Trace, peaks: Sequence[Apex], known: Sequence[Step]) -> list[Step]:
    """The steps on the flanks of peaks, but for those near the `known` ones.

    The slope has a spike there, far narrower than a flank, and the baseline beyond the peaks has
    moved by about its area.
    """
    scale = trace.scale((usual := usual_width(peaks)) / 2)
    y, width = scale.values - trace.tilt * scale.places, usual / scale.step
    slope, least, steps = np.diff(y), _least_step(scale), list[Step]()
    for sign in -1, 1:
        tops, found = find_peaks(
            sign * slope,
            height=least / SPIKE_RATIO / (LEVELS[0][1] * width + 1),
            prominence=least / 3,
            width=(0, LEVELS[0][1] * width),
            plateau_size=(1, 2),
            wlen=2 * width + 3,
        )
        for top, length, height in zip(tops, found["widths"], found["prominences"], strict=True):
            first, last = int(top - round(length / 1.2)), int(top + 1 + round(length / 1.2))
            if first < 1 or length * height < least:
                continue
            size = _shift(y[first::-1], y[last:], width, scale.noise, length)
            areas = length * sign * height, length * slope[top]  # over the flank, and in all
            if not size or not all(1 / SPIKE_RATIO < area / size < SPIKE_RATIO for area in areas):
                continue
            step = Step(scale.first + scale.step * first, scale.first + scale.step * last, size)
            tall = (apex for apex in peaks if apex.prominence > 2 * length * height)
            near = min(tall, key=lambda apex: abs(apex.index - step.first), default=None)
            gap = min((abs(step.first - other.first) for other in [*known, *steps]), default=np.inf)
            is_flank = near and length * scale.step > MAX_SPIKE_CORES * near.core
            if not is_flank and gap > LEVELS[0][0] * usual:
                steps.append(step)
    return steps


def _shift(before: Array, after: Array, width: float, noise: float, spike: float) -> float:
    """By how much the baseline differs on two sides, if it is level on both for about a width."""
    for widths, most, unevenness in LEVELS:
        reach = int(widths * width)
        if spike < most * width and min(len(before), len(after)) > max(reach / 2, width):
            ranks = [int(width / 3), int(width)]
            left, right = (np.sort(side[:reach])[ranks] for side in (before, after))
            shift = float(np.mean(right - left))
            if np.ptp(left) + np.ptp(right) < unevenness * abs(shift) + noise:
                return shift
    return 0.0


def _least_step(scale: Scale) -> float:
    return PLAIN * (scale.crest + TROUGH_DEPTH) * scale.noise


def _taller(edge: Step, apexes: Sequence[Apex]) -> list[float]:
    """The widths of the peaks that are clearly taller than an edge."""
    return [apex.fwhm for apex in apexes if apex.prominence > 2 * abs(edge.size)]


def _is_flank(edge: Step, edges: Sequence[Step], apexes: Sequence[Apex]) -> bool:
    """Whether an edge belongs to an overloaded or clipped peak, and not to a long, low plateau."""
    widths = _taller(edge, apexes)
    width = np.median(widths or np.nan)
    for apex in apexes:
        is_top = edge.holds(apex.index) and apex.prominence > MAX_UNEVENNESS * abs(edge.size)
        is_side = edge.holds(apex.front if edge.size > 0 else apex.back)
        if is_top or (is_side and apex.prominence > abs(edge.size) / 3):
            is_box = all(any(e.holds(at) for e in edges) for at in (apex.front, apex.back))
            others = [a for a in apexes if a is not apex and a.prominence > abs(edge.size) / 4]
            near = nsmallest(2, others, key=lambda a: abs(a.index - edge.first))
            narrowest = min([*widths, *(a.width for a in near)]) if widths else 0
            is_sharp = edge.last - edge.first < narrowest and apex.prominence < 2 * abs(edge.size)
            if not (is_sharp or is_box and apex.fwhm > MIN_PLATEAU_WIDTHS * width):
                return True
    return False


def _lasts(edge: Step, level: Array, widths: Sequence[float], widest: float) -> bool:
    """Whether a step stays, unlike the long flank of a peak or dip.

    `widths` are those of taller peaks. If there are any, the edge is taken out of `level`.
    """

    def undone(reach: int) -> float:
        before = level[max(edge.first - reach, 0) : edge.first + 1]
        after = level[edge.last : edge.last + reach][::-1]
        first, last = (np.quantile(side[: len(side) // 2 + 1], 0.25) for side in (before, after))
        return float(first - last) / edge.size + (not widths)

    reach = int(LASTING_WIDTHS * max(float(np.median(widths or 0)), edge.last - edge.first))
    upper = level[edge.last :][:reach] if edge.size > 0 else level[: edge.first + 1][::-1][:reach]
    if upper[0] - np.quantile(upper, 0.02) > abs(edge.size) / 2:
        return False  # the signal comes down again, as it does between fused peaks
    near = undone(reach)
    is_level = bool(widths) and near < MAX_UNEVENNESS / 3
    return is_level or max(near, undone(max(int(widest), reach))) < 1 / 2
