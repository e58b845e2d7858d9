"""Which peaks share a baseline, and where that baseline is anchored."""

from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..model import Array
from .apexes import least_height
from .flanks import Extent, steepest
from .options import CURVED, Options
from .outline import Anchor, Baseline, anchor_at, curved
from .trace import Trace, odd, rung

GIANT = 100.0  # times another's height: such a peak's tail is the other's background
SAG = 0.01  # of a peak's height: a slighter curve under it may be only its own feet
CUT_OFF = 0.05  # a flank still has this share of its steepest slope where the run cuts it off
PENETRATION = 0.5  # of the least peak height: so far may the signal pass below a baseline
# A valley can be baseline if it is under SLIGHT of every peak that matters, which is one within
# NEAR widths and above MATTERS of the valley's taller peak; or if it is under LOW of that peak
# and the lowest point for AWAY widths.
SLIGHT, NEAR, MATTERS = 0.03, 4, 0.025
LOW, AWAY = 0.1, 30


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


def find_groups(trace: Trace, extents: list[Extent], window: int, options: Options) -> list[Group]:
    """The peaks in groups. `window` is the smoothing that they were found with."""
    groups: list[Group] = []
    chains = []
    for chain in _overlapping(extents):
        alone = _on_curves(trace, chain, options) if options.fused in CURVED else {}
        groups += alone.values()
        chains += _overlapping([e for e in chain if e not in alone]) if alone else [chain]
    for chain in chains:
        for whole in _divided(trace, _spanning(trace, chain, extents, options), window, options):
            for part in _resolved(trace, whole, window):
                groups += [part] if part is whole else _divided(trace, part, window, options)
    return groups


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


def _overlapping(extents: list[Extent]) -> list[list[Extent]]:
    """Extents gathered into chains that overlap, each chain in order of its apexes."""
    chains: list[list[Extent]] = []
    reached = -1
    for extent in sorted(extents, key=lambda extent: extent.first):
        if extent.first >= reached:
            chains.append([])
        chains[-1].append(extent)
        reached = max(reached, extent.last)
    return [sorted(chain, key=lambda extent: extent.apex.index) for chain in chains]


def _on_curves(trace: Trace, chain: list[Extent], options: Options) -> dict[Extent, Group]:
    """The peaks of a chain that touch none but giants, and have a smooth curve under them."""
    alone = {}
    firsts, lasts, heights = np.array([(e.first, e.last, e.apex.prominence) for e in chain]).T
    for extent in chain:
        tight = extent.tightened(0, len(trace) - 1)
        touched = heights[(firsts < tight.last) & (lasts > tight.first)]
        if np.count_nonzero(touched < GIANT * extent.apex.prominence) == 1:
            group = _spanning(trace, [tight], chain, options)
            if (
                abs(group.baseline.sag(trace.time[extent.apex.index]))
                > SAG * extent.apex.prominence
            ):
                alone[extent] = replace(group, boundaries="EE") if len(touched) > 1 else group
    return alone


def _spanning(trace: Trace, chain: list[Extent], every: list[Extent], options: Options) -> Group:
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


def _divided(trace: Trace, whole: Group, window: int, options: Options) -> Iterator[Group]:
    """The group, divided wherever the signal passes below its baseline.

    Such a point becomes an anchor, unless it is the bottom of a negative peak: the baseline then
    stays where it is, and the peaks on either side end where the signal crosses it.
    """
    pending = [whole]
    while pending:
        group = pending.pop()
        if not group.members:
            continue
        above = group.above(trace, window)
        lowest = group.first + int(above.argmin())
        nearest = min(group.members, key=lambda extent: abs(extent.apex.index - lowest)).apex
        least = least_height(trace, nearest.width, window, options) * options.sensitivity
        if above.min() > -PENETRATION * least or not group.first < lowest < group.last:
            yield group
        elif _is_dip(trace, group, lowest, trace.smooth(window)[lowest] + least):
            pending += reversed(_around_dip(group, above, lowest))
        else:
            pending += reversed(
                _through(group, anchor_beside(trace, lowest, group.members), lowest)
            )


def _is_dip(trace: Trace, group: Group, index: int, level: float) -> bool:
    """Whether `level` is lower than a smooth baseline could sag between the group's anchors."""
    for anchor, member in ((group.baseline.left, 0), (group.baseline.right, -1)):
        width, at = rung(group.members[member].apex.width), trace.time.searchsorted(anchor.time)
        onward = trace.slope(odd(width / 3))[at] * (trace.time[index] - anchor.time)
        unrest = trace.bend(width)[at] * width * trace.step
        if level > anchor.level + min(onward, 0.0) - unrest:
            return False
    return True


def _resolved(trace: Trace, group: Group, window: int) -> Iterator[Group]:
    """The group, divided at low valleys that the overlap of their two peaks cannot account for.

    What holds such a valley up is background, so the baseline is led through it.
    """
    above, rest = group.above(trace, window), group
    spots = np.array([extent.apex.index for extent in group.members]) - group.first
    heights = above[spots]
    for i, pair in enumerate(pairwise(group.members)):
        index = valley(above, group.first, *pair)
        at, taller = index - group.first, i + int(heights[i + 1] > heights[i])
        if not 0 < above[at] < LOW * heights[taller]:
            continue
        width = group.members[taller].apex.width
        near = heights[slice(*spots.searchsorted([at - NEAR * width, at + NEAR * width]))]
        smallest = near[near > MATTERS * heights[taller]].min(initial=heights[taller])
        if above[at] > SLIGHT * smallest and not _is_lowest(above, at, int(AWAY * width)):
            continue
        if above[at] > _reaching(above[spots[i] : at + 1]) + _reaching(
            above[at : spots[i + 1] + 1][::-1]
        ):
            done, rest = _through(rest, anchor_beside(trace, index, pair), index)
            yield done
    yield rest


def _is_lowest(above: Array, at: int, span: int) -> bool:
    """Whether `at` is the lowest point of some stretch `span` points long."""
    first = max(at - span, 0)
    near = above[first : at + span + 1]
    lower = np.concatenate([[-1], np.flatnonzero(near < above[at]), [len(near)]])
    after = int(lower.searchsorted(at - first))
    return bool(lower[after] - lower[after - 1] >= span)


def _reaching(flank: Array) -> float:
    """The most that a peak adds at the far end of a flank which starts at its apex.

    It continues the fall from a half to a quarter of the height exponentially, and Gaussian and
    exponential tails both stay below that. A bump that does not fall so far counts for nothing.
    """
    if flank[-1] >= flank[0] / 4:
        return 0.0
    half, quarter = (_passing(flank, flank[0] / share) for share in (2, 4))
    return float(flank[0] / 4 * 0.5 ** ((len(flank) - 1 - quarter) / (quarter - half)))


def _passing(flank: Array, level: float) -> float:
    """The fractional index at which a flank first falls below `level`."""
    at = int((flank < level).argmax())
    return at - (level - flank[at]) / (flank[at - 1] - flank[at])


def _around_dip(group: Group, above: Array, lowest: int) -> tuple[Group, Group]:
    risen = group.first + np.flatnonzero(above >= 0)
    before, after = risen[risen < lowest], risen[risen > lowest]
    end = int(before[-1]) if len(before) else group.first
    start = int(after[0]) if len(after) else group.last
    return _part(group, group.first, end), _part(group, start, group.last)


def _through(group: Group, anchor: Anchor, index: int) -> tuple[Group, Group]:
    left, right = group.baseline.left, group.baseline.right
    before = Baseline(left if left.time < anchor.time else anchor, anchor)
    after = Baseline(anchor, right if right.time > anchor.time else anchor)
    return (
        replace(_part(group, group.first, index), baseline=before),
        replace(_part(group, index, group.last), baseline=after),
    )


def _part(group: Group, first: int, last: int) -> Group:
    members = tuple(extent for extent in group.members if first < extent.apex.index < last)
    opening = group.boundaries[0] if first == group.first else "B"
    closing = group.boundaries[1] if last == group.last else "B"
    return Group(members, first, last, group.baseline, opening + closing)
