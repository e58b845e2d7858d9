"""Where peaks leave the baseline and return to it, and which of them share one baseline."""

from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..model import Array
from .apexes import Apex, least_height
from .options import Options
from .outline import Anchor, Baseline, anchor_at
from .trace import Trace, odd, rung

# A flank has ended when its slope changes by less than this share of its steepest slope within
# one peak width. That holds USUAL_REACH widths from the apex; further out the test eases with
# the square of the distance, so that a curved baseline does not pass for an endless tail.
STRAIGHT = 2e-3
USUAL_REACH = 2.5
LONGEST_REACH = 30
VISIBLE_SLOPE = 0.005  # of the plot's scale in one peak width
PENETRATION = 0.5  # of the least peak height: so far may the signal pass below a baseline
LOW_VALLEY = 0.1
UNEXPLAINED = 1.0
SMALLC = 0.5
AWAY = 20
MODE = 0
FAINTEST = 1e-3
SUNK = 0.05
STEADY = 0.2
STEADY_BEND = 0.3
CUT_OFF = 0.05  # a flank still has this share of its steepest slope where the run cuts it off


@dataclass(frozen=True)
class Extent:
    """An apex, and the indices at which the trace runs straight again on either side of it."""

    apex: Apex
    first: int
    last: int


@dataclass(frozen=True)
class Group:
    """Peaks on one baseline between the indices `first` and `last`, with a letter for each."""

    members: tuple[Extent, ...]
    first: int
    last: int
    baseline: Baseline
    boundaries: str = "BB"


def find_groups(trace: Trace, apexes: list[Apex], window: int, options: Options) -> list[Group]:
    """The peaks in groups, in order of time. `window` is the smoothing they were found with."""
    extents = [
        Extent(apex, _limit(trace, apex, -1, options), _limit(trace, apex, 1, options))
        for apex in apexes
        if _steepest(trace, apex, -1) >= (options.start_slope or 0.0)
    ]
    return [
        group
        for members in _overlapping(
            [e for e in extents if not _is_level(trace, e, window, options)]
        )
        for whole in _divided(trace, _spanning(trace, members), window, options)
        for part in _resolved(trace, whole, window)
        for group in ([part] if part is whole else _divided(trace, part, window, options))
    ]


def anchor_beside(trace: Trace, index: int, members: Sequence[Extent]) -> Anchor:
    """An anchor that averages as many points as it can without climbing the peaks next to it."""
    at = bisect(members, index, key=lambda extent: extent.apex.index)
    beside = [extent.apex for extent in members[max(at - 1, 0) : at + 1]]
    room = min(max(apex.front - index, index - apex.back, 0) for apex in beside)
    return anchor_at(trace, index, int(min(0.4 * room, 0.6 * max(a.width for a in beside))))


def valley(above: Array, offset: int, before: Extent, after: Extent) -> int:
    """The index of the lowest point between two apexes; `above` starts at index `offset`."""
    first = before.apex.index + 1
    return first + int(above[first - offset : max(after.apex.index, first + 1) - offset].argmin())


def _steepest(trace: Trace, apex: Apex, side: int) -> float:
    """The slope of the front (-1) or the back (1) relative to that at the apex, per minute."""
    slope = trace.slope(odd(rung(apex.width) / 3))
    half = apex.front if side < 0 else apex.back
    first, last = sorted((apex.index, int(half) + (side > 0)))
    flank = slope[first : last + 1]
    return float(flank.max() - flank.min())


def _limit(trace: Trace, apex: Apex, side: int, options: Options) -> int:
    """The middle of the first straight stretch before (-1) or after (1) an apex."""
    width = rung(apex.width)
    half = int(apex.front if side < 0 else apex.back + 1)
    onset = min(max(half + side * (width // 2), 0), len(trace) - 1)
    bend = trace.bend(width)[onset::side][: LONGEST_REACH * width]
    if given := options.start_slope if side < 0 else options.end_slope:
        straight = bend <= given
        return onset + side * (
            int(straight.argmax()) - width // 2 if straight.any() else bend.argmin()
        )
    steepest, upper = _steepest(trace, apex, side), abs(half - apex.index)
    foot = max(min(apex.feet[side > 0], 4 * upper), apex.width / 2)
    distance = abs(onset - apex.index) + np.arange(len(bend))
    visible = VISIBLE_SLOPE * (options.scale or 0.0) / (width * trace.step)
    floor = min(max(trace.bend_noise(width), visible), steepest / 2)
    slack = STRAIGHT * steepest * (distance / (USUAL_REACH * foot)) ** 4
    straight = (bend <= floor + slack) | _is_steady(bend, width, STEADY_BEND * steepest)
    if not straight.any():
        return onset + side * (len(bend) - 1 if len(bend) < 4 * width else int(bend.argmin()))
    at = int(straight.argmax())
    if floor > slack[at] and not options.scale:
        # The tail sank into the noise, under which it goes on as it fell from a half to a tenth.
        faintest = max(FAINTEST, SUNK * trace.noise(width) / apex.prominence)
        reach = foot + (foot - upper) * np.log(0.1 / faintest) / np.log(5)
        at = max(at, min(int(reach - distance[0]), len(bend) - 1))
    return onset + side * at


def _is_steady(bend: Array, width: int, most: float) -> Array:
    """Where a slight bend stays the same for two more widths, as that of a curved drift does."""
    steady = np.zeros(len(bend), bool)
    here, near, far = bend[: -2 * width], bend[width:-width], bend[2 * width :]
    steady[: len(here)] = (np.maximum(abs(near - here), abs(far - here)) < STEADY * here) & (
        here < most
    )
    return steady


def _is_level(trace: Trace, extent: Extent, window: int, options: Options) -> bool:
    """Whether an apex is in line with its limits, as the baseline between two dips is."""
    points = [extent.first, extent.apex.index, extent.last]
    time, level = trace.time[points], trace.smooth(window)[points]
    height = abs(level[1] - np.interp(time[1], time[::2], level[::2]))
    least = least_height(trace, extent.apex.width, window, options)
    return bool(height < min(least, extent.apex.prominence / 4))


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


def _spanning(trace: Trace, members: list[Extent]) -> Group:
    """One baseline under a chain; a level one where the run's start or end cuts off a flank."""
    first, last = int(min(e.first for e in members)), int(max(e.last for e in members))
    left, right = anchor_beside(trace, first, members), anchor_beside(trace, last, members)
    cut_start = first == 0 and _is_cut_off(trace, members[0].apex, -1)
    cut_end = last == len(trace) - 1 and _is_cut_off(trace, members[-1].apex, 1)
    if cut_start and left.level > right.level:
        left = right
    elif cut_end and right.level > left.level:
        right = left
    letters = ("C" if cut_start else "B") + ("C" if cut_end else "B")
    return Group(tuple(members), first, last, Baseline(left, right), letters)


def _is_cut_off(trace: Trace, apex: Apex, side: int) -> bool:
    width, edge = rung(apex.width), 0 if side < 0 else len(trace) - 1
    falling = -side * trace.slope(odd(width / 3))[edge]
    least = max(CUT_OFF * _steepest(trace, apex, side), trace.bend_noise(width))
    return abs(edge - apex.index) < 2.5 * apex.width and bool(falling > least)


def _divided(trace: Trace, whole: Group, window: int, options: Options) -> Iterator[Group]:
    """The group, divided wherever the signal passes below its baseline.

    Such a point becomes an anchor, unless it is the bottom of a negative peak: the baseline then
    stays where it is, and the peaks on either side end where the signal crosses it.
    """
    smooth, pending = trace.smooth(window), [whole]
    while pending:
        group = pending.pop()
        if not group.members:
            continue
        rows = slice(group.first, group.last + 1)
        above = smooth[rows] - group.baseline.at(trace.time[rows])
        lowest = group.first + int(above.argmin())
        nearest = min(group.members, key=lambda extent: abs(extent.apex.index - lowest)).apex
        least = least_height(trace, nearest.width, window, options) * options.sensitivity
        if above.min() > -PENETRATION * least or not group.first < lowest < group.last:
            yield group
        elif _is_dip(trace, group, lowest, smooth[lowest] + least):
            pending += reversed(_around_dip(group, above, lowest))
        else:
            anchor = anchor_beside(trace, lowest, group.members)
            pending += reversed(_through(group, anchor, lowest))


def _resolved(trace: Trace, group: Group, window: int) -> Iterator[Group]:
    """The group, divided at low valleys that the overlap of their two peaks cannot account for.

    What holds such a valley up is background, so the baseline is led through it.
    """
    rows = slice(group.first, group.last + 1)
    above = trace.smooth(window)[rows] - group.baseline.at(trace.time[rows])
    rest = group
    raw = trace.smooth(window)[rows]
    for pair in pairwise(group.members):
        index = valley(above, group.first, *pair)
        at = index - group.first
        before, after = (extent.apex.index - group.first for extent in pair)
        flanks = above[before : at + 1], above[after : at - 1 : -1]
        if not 0 < above[at] < LOW_VALLEY * max(above[before], above[after]):
            continue
        taller = pair[int(above[after] > above[before])].apex
        span = int(AWAY * taller.width)
        if max(
            _stay(sig, at, span) for sig in [(above,), (raw,), (above, raw)][MODE]
        ) >= span and above[at] > UNEXPLAINED * sum(map(_reaching, flanks)):
            done, rest = _through(rest, anchor_beside(trace, index, pair), index)
            yield done
    yield rest


def _stay(above: Array, at: int, most: int) -> int:
    """For how many points around `at` the signal stays above its level there."""
    first = max(at - most, 0)
    near = above[first : at + most + 1]
    lower = np.concatenate([[-1], np.flatnonzero(near < above[at]), [len(near)]])
    after = int(lower.searchsorted(at - first))
    return int(lower[after] - lower[after - 1])


def _reaching(flank: Array) -> float:
    """The most that a peak adds at the far end of a flank which starts at its apex.

    It continues the fall from a half to a quarter of the height exponentially, and Gaussian and
    exponential tails both stay below that.
    """
    if flank[-1] >= flank[0] / 4:
        return float(min(flank[-1], SMALLC * (flank[0] - flank[-1])))
    half, quarter = (_passing(flank, flank[0] / share) for share in (2, 4))
    return float(flank[0] / 4 * 0.5 ** ((len(flank) - 1 - quarter) / (quarter - half)))


def _passing(flank: Array, level: float) -> float:
    """The fractional index at which a flank first falls below `level`."""
    at = int((flank < level).argmax())
    return at - (level - flank[at]) / (flank[at - 1] - flank[at])


def _is_dip(trace: Trace, group: Group, index: int, level: float) -> bool:
    """Whether `level` is lower than a smooth baseline could sag between the group's anchors."""
    for anchor, member in ((group.baseline.left, 0), (group.baseline.right, -1)):
        slope = trace.slope(odd(rung(group.members[member].apex.width) / 3))
        onward = slope[trace.time.searchsorted(anchor.time)] * (trace.time[index] - anchor.time)
        if level > anchor.level + min(onward, 0.0):
            return False
    return True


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
