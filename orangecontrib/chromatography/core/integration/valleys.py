"""Where a baseline touches down between the peaks of a chain."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..model import Array
from .apexes import Apex, least_height
from .flanks import Extent, steepest
from .groups import Group, anchor_beside, overlapping, spanning, valley
from .options import Options
from .outline import Anchor, Baseline
from .trace import Trace, odd, rung

PENETRATION = 0.5  # of the least peak height: so far may the signal pass below a baseline
REST = 0.02  # of a peak's steepest slope: a stretch that bends less has left the peak
# A valley can be baseline if it is under SLIGHT of every peak that matters, which is one within
# NEAR widths and above MATTERS of the valley's taller peak.
SLIGHT, NEAR, MATTERS = 0.04, 4, 0.025


def anchored(
    trace: Trace, chain: list[Extent], every: list[Extent], window: int, options: Options
) -> list[Group]:
    """A chain of overlapping peaks in groups, each between two points where it has baseline."""
    parts: list[Group] = []
    for whole in _divided(trace, spanning(trace, chain, every, options), window, options):
        for part in _resolved(trace, whole, window):
            parts += [part] if part is whole else _divided(trace, part, window, options)
    groups = []
    for part in parts:
        own = [extent.within(part.first, part.last) for extent in part.members]
        if (min(e.first for e in own), max(e.last for e in own)) == (part.first, part.last):
            groups.append(part)
        else:  # it reached so far only with the flank of a peak that is now in another part
            for piece in overlapping(own):
                groups += anchored(trace, piece, every, window, options)
    return groups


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
        elif _is_dip(trace, group, nearest, lowest, trace.smooth(window)[lowest] + least):
            pending += reversed(_around_dip(group, above, lowest))
        else:
            pending += reversed(
                _through(group, anchor_beside(trace, lowest, group.members), lowest)
            )


def _is_dip(trace: Trace, group: Group, beside: Apex, index: int, level: float) -> bool:
    """Whether `level` at `index` is lower than a smooth baseline could sag, seen from both sides.

    On each side it is seen from the group's anchor, and from the nearest straight stretch.
    """
    ends = trace.time.searchsorted([group.baseline.left.time, group.baseline.right.time])
    bend = trace.bend(rung(beside.width))[ends[0] : ends[1] + 1]
    rests = ends[0] + np.flatnonzero(bend < REST * steepest(trace, beside, -1))

    def looks_down(spot: int, apex: Apex) -> bool:
        width = rung(apex.width)
        onward = trace.slope(odd(width / 3))[spot] * (trace.time[index] - trace.time[spot])
        unrest = trace.bend(width)[spot] * width * trace.step
        return bool(level <= trace.smooth(odd(width / 3))[spot] + min(onward, 0.0) - unrest)

    return all(
        looks_down(ends[side], group.members[side].apex)
        or any(looks_down(spot, beside) for spot in nearest)
        for side, nearest in ((0, rests[rests < index][-1:]), (-1, rests[rests >= index][:1]))
    )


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
        width = group.members[taller].apex.width
        near = heights[slice(*spots.searchsorted([at - NEAR * width, at + NEAR * width]))]
        smallest = near[near > MATTERS * heights[taller]].min(initial=heights[taller])
        if not 0 < above[at] < SLIGHT * smallest:
            continue
        flanks = above[spots[i] : at + 1], above[at : spots[i + 1] + 1][::-1]
        if above[at] > sum(map(_reaching, flanks)):
            anchor = replace(anchor_beside(trace, index, pair), doubt=float(above[at]))
            done, rest = _through(rest, anchor, index)
            yield done
    yield rest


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
