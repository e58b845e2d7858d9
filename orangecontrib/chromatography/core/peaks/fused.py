"""Dividing a group of fused peaks: drop lines, valley to valley, and skims."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..model import Array
from .apexes import MUCH_WIDER, least_height
from .limits import Extent, Group, valley
from .options import Options
from .outline import Baseline, Outline, anchor_at
from .trace import Trace

# How many times taller than a rider its parent is, at least. A drop line is the makers' default,
# so "auto" skims only where the parent's flank would swamp the rider's own area.
SKIM_RATIO = {"auto": 100.0, "tangent": 3.0, "exponential": 3.0}
PEDESTAL = 0.1  # a rider stands on a flank at least this share of its own height
SHALLOW = 0.025  # a valley less deep than this share of its height divides nothing


def divide(trace: Trace, group: Group, window: int, options: Options) -> list[Outline]:
    """The outlines of a group's peaks."""
    rows = slice(group.first, group.last + 1)
    above = trace.smooth(window)[rows] - group.baseline.at(trace.time[rows])
    members = [
        extent
        for extent in group.members
        if above[extent.apex.index - group.first]
        >= max(0.6 * least_height(trace, extent.apex.width, window, options), 0.0)
    ]
    if not members:
        return []
    heights = [above[extent.apex.index - group.first] for extent in members]
    lows = [above[valley(above, group.first, *pair) - group.first] for pair in pairwise(members)]
    lows = [0.0, *lows, 0.0]
    riders = _riders(members, heights, lows, options)
    parents = [
        extent
        for extent, height, ends in zip(members, heights, pairwise(lows), strict=True)
        if extent not in riders
        and (height - max(ends) if extent.apex.hidden else extent.apex.prominence)
        >= SHALLOW * height
    ] or [members[int(np.argmax(heights))]]
    riders = {extent for extent in riders if extent not in parents}
    outlines = _dropped(trace, group, parents, above, options.fused == "valley")
    curved = options.fused != "tangent"
    skimmed = _skimmed(trace, group, members, riders, above, curved)
    return outlines + [_within(rider, outlines) for rider in skimmed]


def _dropped(
    trace: Trace, group: Group, members: list[Extent], above: Array, to_valleys: bool
) -> list[Outline]:
    """Peaks that meet at their valleys, on the group's baseline or on lines between valleys."""
    time = trace.time
    valleys = [valley(above, group.first, *pair) for pair in pairwise(members)]
    cuts = [_bottom(time, above, group.first, index) for index in valleys]
    baselines = [group.baseline] * len(members)
    if to_valleys and valleys:
        reaches = [int(min(a.apex.width, b.apex.width) / 6) for a, b in pairwise(members)]
        inner = [anchor_at(trace, *place) for place in zip(valleys, reaches, strict=True)]
        left = replace(group.baseline.left, time=min(group.baseline.left.time, time[group.first]))
        right = replace(group.baseline.right, time=max(group.baseline.right.time, time[group.last]))
        baselines = [Baseline(*ends) for ends in pairwise([left, *inner, right])]
        cuts = [anchor.time for anchor in inner]
    limits = [float(time[group.first]), *cuts, float(time[group.last])]
    letters = group.boundaries[0] + "V" * len(cuts) + group.boundaries[1]
    return [
        Outline(*limits[i : i + 2], baselines[i], *_place(trace, extent), letters[i : i + 2])
        for i, extent in enumerate(members)
    ]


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
            elif members[parent].apex.width >= MUCH_WIDER * apex.width or (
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
    curved: bool,
) -> list[Outline]:
    """Each rider on a line that touches the signal on both sides of it."""
    outlines = []
    apexes = [group.first, *(extent.apex.index for extent in members), group.last]
    free = group.first
    for i, extent in enumerate(members):
        if extent not in riders:
            continue
        apex, reach = extent.apex.index, int(4 * extent.apex.width) + 2
        first = max(apexes[i], extent.first, apex - reach, free)
        last = min(apexes[i + 2], extent.last, apex + reach)
        if not first < apex < last:
            continue
        time = trace.time[first : last + 1]
        flank = above[first - group.first : last - group.first + 1]
        decay = _decay(trace, group, extent, time, flank, apex - first) if curved else 0.0
        axis = -np.expm1(-decay * (time - time[0])) / decay if decay else time
        left, right = (first + at for at in _tangent(axis, flank, apex - first))
        near = int(extent.apex.width / 4)
        baseline = Baseline(anchor_at(trace, left, near), anchor_at(trace, right, near), decay)
        limits = baseline.left.time, baseline.right.time
        outlines.append(
            Outline(*limits, baseline, *_place(trace, extent), "EE" if curved else "TT")
        )
        free = right
    return outlines


def _decay(
    trace: Trace, group: Group, extent: Extent, time: Array, flank: Array, apex: int
) -> float:
    """The rate (per minute) at which the flank under a rider falls towards the baseline."""
    floor = 0.02 * extent.apex.prominence
    logarithm = np.log(np.maximum(flank, floor))
    left, right = _tangent(time, logarithm, apex)
    return float((logarithm[left] - logarithm[right]) / (time[right] - time[left]))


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
    """A rider, kept to the limits of the parent that carries it."""
    parent = next(parent for parent in parents if rider.apex <= parent.end)
    return replace(rider, start=max(rider.start, parent.start), end=min(rider.end, parent.end))
