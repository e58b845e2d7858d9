"""Steps in the baseline, as a valve or the zeroing of a detector makes. Lengths are in points."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..model import Array
from .apexes import usual_width
from .maxima import PLAIN, Apex
from .scales import TROUGH_DEPTH, Scale, Trace

EDGE, SIDE = 4, 3  # samples that a step takes at its scale, and that are level on each side
MAX_UNEVENNESS = 0.15  # of the step: by so much may the signal vary on its two sides together
MIN_PLATEAU_WIDTHS = 4.0  # of the peaks: a shorter flat top is that of fused ones
LASTING_WIDTHS = 12  # of the peaks: so far from a step, over half of it must be left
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
        return is_slight and abs(2 * apex.index - self.first - self.last) < 3 * (
            self.last - self.first
        )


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
    least = PLAIN * (scale.crest + TROUGH_DEPTH) * scale.noise
    if np.abs(scale.bulges[1]).max() < least / 4:  # an edge bulges by nearly half its size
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


def _taller(edge: Step, apexes: Sequence[Apex]) -> list[float]:
    """The widths of the peaks that are clearly taller than an edge."""
    return [apex.fwhm for apex in apexes if apex.prominence > 2 * abs(edge.size)]


def _is_flank(edge: Step, edges: Sequence[Step], apexes: Sequence[Apex]) -> bool:
    """Whether an edge belongs to an overloaded or clipped peak, and not to a long, low plateau."""
    for apex in apexes:
        own, other = (apex.front, apex.back)[:: 1 if edge.size > 0 else -1]
        if edge.holds(apex.index) and apex.prominence > MAX_UNEVENNESS * abs(edge.size):
            return True
        if edge.holds(own) and apex.prominence > abs(edge.size) / 3:
            widths = _taller(edge, apexes)
            is_long = bool(widths) and apex.fwhm > MIN_PLATEAU_WIDTHS * np.median(widths)
            if not (is_long and any(e.holds(other) for e in edges)):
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
