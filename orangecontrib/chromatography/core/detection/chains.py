"""Which peaks share a baseline, and which stand on another's flank. Lengths are in points."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from ..model import Array
from .baselines import BASELINE_TOLERANCE, ChainBaselines
from .cluster import Cluster
from .contacts import NEAR_WIDTHS
from .extents import are_alike, reach
from .maxima import Apex
from .scales import Trace

SKIM_RATIO = 100.0  # times as prominent: such a peak's flank is the other's background


def find_clusters(
    trace: Trace,
    apexes: Sequence[Apex],
    taken: Sequence[Cluster],
    skim_ratio: float,
    sensitivity: float,
    humps_only: bool = False,
) -> tuple[list[Cluster], Array]:
    """The clusters of positive peaks, and the signal with them cut away along their baselines.

    The tallest are placed first and the others fit in between them or ride on them, so that a
    small peak never moves the baseline of a large one.
    """
    rest, clusters = trace.values.copy(), list(taken)
    if not apexes:
        return [], rest
    extents = reach(trace, apexes)
    spans = np.empty((len(taken) + len(apexes), 2), int)
    spans[: len(taken)] = np.reshape([(c.first, c.last) for c in taken], (-1, 2))
    for chain in _chains(trace, apexes, extents, skim_ratio):
        first, last = min(extents[a][0] for a in chain), max(extents[a][1] for a in chain)
        starts, ends = spans[: len(clusters)].T
        near = [clusters[i] for i in ((starts <= last) & (ends >= first)).nonzero()[0]]
        near = [other for other in near if _is_in_the_way(other, chain, humps_only)]
        least = SKIM_RATIO * max(apex.prominence for apex in chain) if near else 0.0
        giants = [c for c in near if c.sign > 0 and c.main.prominence > least]
        walls = {first, last, *(i for c in near if c not in giants for i in (c.first, c.last))}
        walls.update(apex.index for giant in giants for apex in giant.apexes)
        for low, high in pairwise(sorted(walls)):
            members = [apex for apex in chain if low < apex.index < high]
            parents = [c for c in near if any(c.first < apex.index < c.last for apex in members)]
            if not members or any(parent.sign < 0 for parent in parents):
                continue
            tops = [apex.index for parent in parents for apex in parent.apexes]
            low = max([low, *(top for top in tops if top < members[0].index)])
            high = min([high, *(top for top in tops if top > members[-1].index)])
            values = trace.values if parents or giants else rest
            baselines = ChainBaselines(
                trace, values, apexes, extents, near, sensitivity, humps_only
            )
            for cluster in list(baselines.clusters(members, low, high)):
                rides = any(c.first < cluster.main.index < c.last for c in parents)
                if not rides:
                    line = cluster.baseline()
                    rest[cluster.rows] = np.minimum(rest[cluster.rows], line) if giants else line
                spans[len(clusters)] = cluster.first, cluster.last
                clusters.append(replace(cluster, rider=True) if rides else cluster)
    return clusters[len(taken) :], rest


def _is_in_the_way(other: Cluster, chain: list[Apex], humps_only: bool) -> bool:
    """Whether a chain must stop at a cluster, and not pass under it or over a slight dip."""
    apex = min(chain, key=lambda apex: abs(apex.index - other.main.index))
    if other.sign < 0:
        return other.main.prominence > BASELINE_TOLERANCE * apex.prominence
    is_on_top = apex.feet[0] < other.apexes[0].index and other.apexes[-1].index < apex.feet[1]
    return not humps_only and not (is_on_top and other.last - other.first < apex.fwhm)


def _chains(
    trace: Trace, apexes: Sequence[Apex], extents: Mapping[Apex, tuple[int, int]], skim_ratio: float
) -> list[list[Apex]]:
    """Chains of peaks of comparable height and width that reach one another, tallest first."""
    places, linked = [apex.index for apex in apexes], DisjointSet(range(len(apexes)))
    for i, apex in enumerate(apexes):
        first, last = extents[apex]
        for j in range(bisect_left(places, first), bisect_left(places, last + 1)):
            if i != j and _are_peers(trace, apex, apexes[j], skim_ratio):
                linked.merge(i, j)
    chains = [[apexes[i] for i in sorted(members)] for members in linked.subsets()]
    return sorted(chains, key=lambda chain: -max(apex.prominence for apex in chain))


def _are_peers(trace: Trace, first: Apex, second: Apex, skim_ratio: float) -> bool:
    """A growing neighbour fills the valley and takes a peak's prominence, so heights count too."""
    if first.hidden or second.hidden or not are_alike(first, second):
        return False
    small, large = sorted((first, second), key=lambda apex: apex.prominence)
    if large.prominence < skim_ratio * small.prominence or 1 / 2 < small.height / large.height < 2:
        return True
    if abs(small.index - large.index) > NEAR_WIDTHS * large.width:
        return False
    side = 1 if small.index > large.index else -1
    return large.prominence < skim_ratio * _free_height(trace, small, side)


def _free_height(trace: Trace, apex: Apex, side: int) -> float:
    """A peak's height over the background that is continued from beyond its foot on one `side`."""
    places = (apex.index + side * round(2 * apex.core) * np.arange(3)).clip(0, len(trace) - 1)
    top, foot, beyond = (trace.level(at, int(apex.core / 4)) - trace.tilt * at for at in places)
    return top - foot - max(foot - beyond, 0)
