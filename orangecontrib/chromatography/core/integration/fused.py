"""Dividing a group of fused peaks: drop lines, valley to valley, and skims."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..model import Array
from .apexes import MUCH_WIDER, least_height
from .flanks import Extent
from .groups import Group, anchor_beside, valley
from .options import Options
from .outline import MOST_FOLDS, Baseline, Outline, anchor_at, curved
from .trace import Trace, odd, rung

# How many times taller than a rider its parent is, at least. A drop line is the makers' default,
# so "auto" skims only where the parent's flank would swamp the rider's own area.
SKIM_RATIO = {"auto": 100.0, "tangent": 3.0, "exponential": 3.0}
OVER_BASELINE = 0.6  # of the least prominence, which also counts the depth of noise troughs
PEDESTAL = 0.1  # a rider stands on a flank at least this share of its own height
RIDER_REACH = 4.0  # half-height widths from its apex, at most
ASTRAY = 0.5  # of a rider's height: a flank whose slopes predict its rise that well is straight
FLOOR = 0.02  # of a rider's height: a flank that low has reached the baseline
SHALLOW = 0.025  # a valley less deep than this share of its height divides nothing


def divide(trace: Trace, group: Group, window: int, options: Options) -> list[Outline]:
    """The outlines of a group's peaks."""
    above = group.above(trace, window)
    members = [
        extent
        for extent in group.members
        if above[extent.apex.index - group.first]
        >= OVER_BASELINE * least_height(trace, extent.apex.width, window, options)
    ]
    if not members:
        return []
    heights = [above[extent.apex.index - group.first] for extent in members]
    lows = [above[valley(above, group.first, *pair) - group.first] for pair in pairwise(members)]
    lows = [0.0, *lows, 0.0]
    riders = _riders(members, heights, lows, options)
    # A shallow peak goes to its neighbour, unless it is a hump under the tallest one.
    tallest = members[int(np.argmax(heights))]
    hump = MUCH_WIDER * max(members, key=lambda extent: extent.apex.prominence).apex.width
    parents = [
        extent
        for extent, height, ends in zip(members, heights, pairwise(lows), strict=True)
        if extent not in riders
        and (
            (height - max(ends) if extent.apex.hidden else extent.apex.prominence)
            >= SHALLOW * height
            or extent.apex.width > hump
        )
    ] or [tallest]
    riders = {extent for extent in riders if extent not in parents}
    outlines = _dropped(trace, group, parents, above)
    if options.fused == "valley" and len(parents) > 1:
        outlines = [
            _to_valleys(trace, group, above, *pair) for pair in zip(parents, outlines, strict=True)
        ]
    skimmed = _skimmed(trace, group, members, riders, above, options.fused != "tangent")
    return outlines + [_within(rider, outlines) for rider in skimmed]


def _dropped(trace: Trace, group: Group, members: list[Extent], above: Array) -> list[Outline]:
    """Peaks on the group's baseline, divided by drop lines at their valleys."""
    time = trace.time
    valleys = [valley(above, group.first, *pair) for pair in pairwise(members)]
    cuts = [_bottom(time, above, group.first, index) for index in valleys]
    limits = [float(time[group.first]), *cuts, float(time[group.last])]
    letters = group.boundaries[0] + "V" * len(cuts) + group.boundaries[1]
    return [
        Outline(
            limits[i], limits[i + 1], group.baseline, *_place(trace, extent), letters[i : i + 2]
        )
        for i, extent in enumerate(members)
    ]


def _to_valleys(trace: Trace, group: Group, above: Array, extent: Extent, peak: Outline) -> Outline:
    """A peak on a line from valley to valley, drawn in where that would cut through its foot."""
    first, last = (int(np.abs(trace.time - limit).argmin()) for limit in (peak.start, peak.end))
    if not first < extent.apex.index < last:
        return peak
    line = _touching(
        trace, extent, first, above[first - group.first : last - group.first + 1], False
    )
    return replace(peak, start=line.left.time, end=line.right.time, baseline=line)


def _place(trace: Trace, extent: Extent) -> tuple[float, float]:
    """The apex and width in minutes."""
    apex = extent.apex
    first, last = int(apex.front), min(int(apex.back) + 1, len(trace) - 1)
    step = (trace.time[last] - trace.time[first]) / (last - first)
    return float(trace.time[apex.index]), float(apex.width * step)


def _bottom(time: Array, above: Array, offset: int, index: int) -> float:
    """The time of a valley's bottom, from a parabola through its three lowest points."""
    before, lowest, after = above[index - offset - 1 : index - offset + 2]
    if min(before, after) < lowest or before + after <= 2 * lowest:
        return float(time[index])
    shift = (before - after) / (2 * (before + after - 2 * lowest))
    return float(np.interp(shift, (-1, 0, 1), time[index - 1 : index + 2]))


def _riders(
    members: list[Extent], heights: list[float], lows: list[float], options: Options
) -> set[Extent]:
    """The peaks that stand on the flank of a much taller or a much wider one.

    `lows` are the heights of the valleys before, between and after them. Where nothing is to be
    skimmed, hidden peaks still are, since they have no valley to drop a line from.
    """
    ratio = options.skim_ratio or SKIM_RATIO.get(options.fused, SKIM_RATIO["auto"])
    riders = set()
    for step in (1, -1):
        parent = None
        for i in range(len(members))[::step]:
            apex = members[i].apex
            near, far = lows[i : i + 2][::step]
            own = min(apex.prominence, heights[i] - far)
            if parent is None or not members[parent].first <= apex.index <= members[parent].last:
                parent = i
            elif near < PEDESTAL * own:
                parent = i if heights[parent] < ratio * heights[i] else parent
            elif 2 * min(members[parent].apex.halves) >= MUCH_WIDER * apex.core or (
                heights[parent] >= ratio * max(own, heights[i] - (near + far) / 2) and near > far
            ):
                riders.add(members[i])
            elif members[i] not in riders:
                parent = i
    return {rider for rider in riders if options.fused in SKIM_RATIO or rider.apex.hidden}


def _skimmed(
    trace: Trace,
    group: Group,
    members: list[Extent],
    riders: set[Extent],
    above: Array,
    bent: bool,
) -> list[Outline]:
    """Each rider on a straight or a `bent` line that meets the signal on both sides of it."""
    outlines = []
    apexes = [group.first, *(extent.apex.index for extent in members), group.last]
    free = group.first
    for before, extent, after in zip(apexes, members, apexes[2:], strict=False):
        apex, reach = extent.apex.index, int(RIDER_REACH * extent.apex.width) + 2
        first = max(before, extent.first, apex - reach, free)
        last = min(after, extent.last, apex + reach)
        if extent not in riders or not first < apex < last:
            continue
        baseline = _following(trace, extent, first, last) if bent else None
        if baseline is None:
            flank = above[first - group.first : last - group.first + 1]
            baseline = _touching(trace, extent, first, flank, bent)
        limits = baseline.left.time, baseline.right.time
        outlines.append(Outline(*limits, baseline, *_place(trace, extent), "EE" if bent else "TT"))
        free = int(trace.time.searchsorted(baseline.right.time))
    return outlines


def _following(trace: Trace, rider: Extent, first: int, last: int) -> Baseline | None:
    """The line that continues a smooth flank under a rider; None if the flank is not smooth."""
    apex = rider.apex
    tight = rider.tightened(first, last)
    if min(apex.index - tight.first, tight.last - apex.index) < min(apex.width, apex.core):
        return None
    left, right = (anchor_beside(trace, index, [rider]) for index in (tight.first, tight.last))
    baseline = curved(trace, Baseline(left, right), apex.width)
    slopes = trace.slope(odd(rung(apex.width) / 3))[[tight.first, tight.last]]
    astray = np.abs(slopes * (right.time - left.time) - (right.level - left.level)).max()
    return baseline if baseline.decay or astray < ASTRAY * apex.prominence else None


def _touching(trace: Trace, extent: Extent, first: int, flank: Array, bent: bool) -> Baseline:
    """The line that touches the signal from below, on both sides of a peak.

    `flank` is the signal above the group's baseline from index `first` on. A `bent` line decays
    towards that baseline.
    """
    time, apex = trace.time[first : first + len(flank)], extent.apex.index - first
    left, right = _tangent(time, flank, apex)
    decay, width = 0.0, extent.apex.width
    if bent:
        # A curve can start further out than a straight line, as long as it stays under the signal.
        wider = max(left - int(width / 2), 0), min(right + int(width), len(flank) - 1)
        left, right = (
            wider if _fits_under(time, flank, *wider, extent.apex.prominence) else (left, right)
        )
        decay = _decay(time, flank, left, right, extent.apex.prominence)
    start, end = (anchor_at(trace, first + index, int(width / 6)) for index in (left, right))
    return Baseline(start, end, decay)


def _decay(time: Array, flank: Array, left: int, right: int, height: float) -> float:
    """The rate, per minute, at which a flank falls between two points under a peak of `height`."""
    before, after = np.maximum(flank[[left, right]], FLOOR * height)
    return float(
        np.clip(np.log(before / after), -MOST_FOLDS, MOST_FOLDS) / (time[right] - time[left])
    )


def _fits_under(time: Array, flank: Array, left: int, right: int, height: float) -> bool:
    rows = slice(left, right + 1)
    curve = flank[left] * np.exp(
        -_decay(time, flank, left, right, height) * (time[rows] - time[left])
    )
    return bool(np.all(flank[rows] - curve > -FLOOR * height))


def _tangent(x: Array, y: Array, apex: int) -> tuple[int, int]:
    """The indices on either side of `apex` at which a straight line touches `y` from below."""
    left, right = 0, len(x) - 1
    for _ in range(len(x)):
        residual = y - (y[right] - y[left]) / (x[right] - x[left]) * (x - x[0])
        touching = int(residual[:apex].argmin()), apex + 1 + int(residual[apex + 1 :].argmin())
        if touching == (left, right):
            break
        left, right = touching
    return left, right


def _within(rider: Outline, parents: list[Outline]) -> Outline:
    """A rider, kept to the limits of the parent that carries it, if one does."""
    parent = next((parent for parent in parents if parent.start < rider.apex < parent.end), rider)
    return replace(rider, start=max(rider.start, parent.start), end=min(rider.end, parent.end))
