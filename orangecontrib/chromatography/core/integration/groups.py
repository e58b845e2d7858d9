"""Peaks that share a baseline, and the anchors at its two ends."""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass

from ..model import Array
from .flanks import Extent, steepest
from .options import CURVED, Options
from .outline import Anchor, Baseline, anchor_at, curved
from .trace import Trace, odd, rung

CUT_OFF = 0.05  # a flank still has this share of its steepest slope where the run cuts it off


@dataclass(frozen=True)
class Group:
    """Peaks on one baseline between the indices `first` and `last`, with a letter for each."""

    members: tuple[Extent, ...]
    first: int
    last: int
    baseline: Baseline
    boundaries: str = "BB"

    def above(self, trace: Trace, window: int) -> Array:
        """The smoothed signal above the baseline, from `first` to `last`."""
        rows = slice(self.first, self.last + 1)
        return trace.smooth(window)[rows] - self.baseline.at(trace.time[rows])


def anchor_beside(trace: Trace, index: int, extents: Sequence[Extent]) -> Anchor:
    """An anchor that averages as many points as it can without climbing the peaks next to it."""
    at = bisect(extents, index, key=lambda extent: extent.apex.index)
    beside = [extent.apex for extent in extents[max(at - 1, 0) : at + 1]]
    nearest = min(beside, key=lambda apex: max(apex.front - index, index - apex.back))
    room = max(nearest.front - index, index - nearest.back, 0)
    return anchor_at(trace, index, int(min(0.4 * room, 0.6 * nearest.width)))


def valley(above: Array, offset: int, before: Extent, after: Extent) -> int:
    """The index of the lowest point between two apexes; `above` starts at index `offset`."""
    first = before.apex.index + 1
    return first + int(above[first - offset : after.apex.index - offset].argmin())


def overlapping(extents: list[Extent]) -> list[list[Extent]]:
    """Extents gathered into chains that overlap, each chain in order of its apexes."""
    chains: list[list[Extent]] = []
    reached = -1
    for extent in sorted(extents, key=lambda extent: extent.first):
        if extent.first >= reached:
            chains.append([])
        chains[-1].append(extent)
        reached = max(reached, extent.last)
    return [sorted(chain, key=lambda extent: extent.apex.index) for chain in chains]


def spanning(trace: Trace, chain: list[Extent], every: list[Extent], options: Options) -> Group:
    """One baseline under a chain; a level one where the run's start or end cuts off a flank."""
    first, last = min(e.first for e in chain), max(e.last for e in chain)
    left, right = anchor_beside(trace, first, every), anchor_beside(trace, last, every)
    cut_start = first == 0 and _is_cut_off(trace, chain[0], -1)
    cut_end = last == len(trace) - 1 and _is_cut_off(trace, chain[-1], 1)
    if cut_start and left.level > right.level:
        left = right
    elif cut_end and right.level > left.level:
        right = left
    baseline = Baseline(left, right)
    if options.fused in CURVED:
        baseline = curved(trace, baseline, min(extent.apex.width for extent in chain))
    letters = ("C" if cut_start else "B") + ("C" if cut_end else "B")
    return Group(tuple(chain), first, last, baseline, letters)


def _is_cut_off(trace: Trace, extent: Extent, side: int) -> bool:
    apex, edge = extent.apex, 0 if side < 0 else len(trace) - 1
    width = rung(apex.width)
    falling = -side * trace.slope(odd(width / 3))[edge]
    least = max(CUT_OFF * steepest(trace, apex, side), trace.bend_noise(width))
    return abs(edge - apex.index) < 5 * apex.halves[side > 0] and bool(falling > least)
