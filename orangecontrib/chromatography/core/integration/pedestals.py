"""Narrow peaks that stand on a broad background: a plateau, a hump or the tail of a solvent."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..model import Array
from .flanks import Extent
from .groups import Group, overlapping, spanning
from .options import CURVED, Options
from .trace import Trace, rung
from .valleys import anchored

GIANT = 100.0  # times another's height: such a peak's tail is the other's background
SAG = 0.01  # of a peak's height: a slighter curve under it may be only its own feet
ALIKE = 2.5  # times as wide: up to this a peak is a neighbour, and beyond it background
RAISED = 0.01  # of the peaks' own area: a smaller pedestal is left to them,
NOISY = 3.0  # and so is one lower than this many noise SDs
# Of its height, and of the peak's: a pedestal bends by less than this within the peak's width.
# Any flank of a peak that narrow, Gaussian or exponential, bends by more.
FLAT = 0.5
# Over so many of a peak's widths, even a slow tail sinks by more than this share.
SHELF_WIDTHS, SHELF_SAG = 2, 0.2


def find_groups(trace: Trace, extents: list[Extent], window: int, options: Options) -> list[Group]:
    """The peaks in groups. `window` is the smoothing that they were found with.

    Peaks that have a background of their own are lifted out of their chain, and what remains of
    the chain is looked at afresh.
    """
    groups: list[Group] = []
    chains = overlapping(extents)
    while chains:
        chain = chains.pop()
        lifted = _on_curves(trace, chain, options) if options.fused in CURVED else []
        if not lifted:
            parts = anchored(trace, chain, extents, window, options)
            for part in parts if options.fused in CURVED else ():
                for cluster in _on_pedestals(trace, part, window):
                    lifted += anchored(trace, cluster, cluster, window, options)
        if lifted:
            gone = {extent.apex.index for group in lifted for extent in group.members}
            chains += overlapping([extent for extent in chain if extent.apex.index not in gone])
        groups += lifted or parts
    return groups


def _on_curves(trace: Trace, chain: list[Extent], options: Options) -> list[Group]:
    """The peaks of a chain that touch none but giants, and have a smooth curve under them."""
    alone = []
    firsts, lasts, heights = np.array([(e.first, e.last, e.apex.prominence) for e in chain]).T
    for extent in chain:
        apex, tight = extent.apex, extent.tightened(0, len(trace) - 1)
        touched = heights[(firsts < tight.last) & (lasts > tight.first)]
        if np.count_nonzero(touched < GIANT * apex.prominence) == 1:
            group = spanning(trace, [tight], chain, options)
            if abs(group.baseline.sag(trace.time[apex.index])) > SAG * apex.prominence:
                alone.append(replace(group, boundaries="EE") if len(touched) > 1 else group)
    return alone


def _on_pedestals(trace: Trace, group: Group, window: int) -> Iterator[list[Extent]]:
    """Clusters of peaks on both sides of which the signal runs straight, above the baseline.

    One raised side will do only if it is a level shelf, since a peak's own tail raises one too.
    A neighbour's flank is not straight.
    """
    above, taken = group.above(trace, window), set[Extent]()
    for cluster in _clusters([e.tightened(group.first, group.last) for e in group.members]):
        first, last = min(e.first for e in cluster), max(e.last for e in cluster)
        main = max(cluster, key=lambda e: e.apex.prominence).apex
        width = rung(main.own_width)
        ends = [max(first - width // 2, group.first), min(last + width // 2, group.last)]
        own = above[first - group.first : last - group.first + 1]
        level = min(above[end - group.first] for end in ends)
        if shelf := _shelf(above[ends[1] - group.first :], width):
            level, ends = shelf, ends[1:]
        area = own.sum() - len(own) * (own[0] + own[-1]) / 2
        least = max(RAISED * area / len(own), NOISY * trace.noise(width, window))
        if area > 0 and level > least and taken.isdisjoint(cluster):
            unrest = (trace.bend(width)[ends] - trace.bend_noise(width)) * width * trace.step
            if unrest.max() < FLAT * min(level, main.prominence):
                taken.update(cluster)
                yield cluster


def _shelf(beyond: Array, width: int) -> float:
    """The level at which the signal stays after a peak, or zero if it sinks as a tail does."""
    stretch = beyond[: SHELF_WIDTHS * width]
    is_level = len(stretch) == SHELF_WIDTHS * width and np.ptp(stretch) < SHELF_SAG * stretch.max()
    return float(stretch.min()) if is_level else 0.0


def _clusters(extents: list[Extent]) -> Iterator[list[Extent]]:
    """From the narrowest on, each peak with all that it touches in turn, but for wider ones."""
    if len(extents) == 1:
        yield extents
        return
    firsts, lasts = np.array([(e.first, e.last) for e in extents]).T
    widths = np.array([min(e.apex.width, e.apex.core) for e in extents])
    seen = np.zeros(len(extents), bool)
    for seed in np.argsort(widths):
        if seen[seed]:
            continue
        members, free = [seed], np.arange(len(extents)) != seed
        for i in members:
            joining = (
                free & (firsts < lasts[i]) & (lasts > firsts[i]) & (widths < ALIKE * widths[i])
            )
            free &= ~joining
            members.extend(np.flatnonzero(joining))
        seen[members] = True
        yield [extents[i] for i in sorted(members)]
