"""Which peaks share a baseline, and which stand on another's flank. Lengths are in points."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from ..model import Array
from .baselines import ChainBaselines
from .cluster import Cluster
from .extents import are_alike, reach
from .maxima import Apex
from .scales import Trace
from .screening import BASELINE_TOLERANCE, Screen
from .steps import Step

SKIM_RATIO = 100.0  # times as prominent: such a peak's flank is the other's background
SOLVENT_RATIO = 1e4  # times as prominent: beside such a peak all others are small
NEIGHBOURHOOD = 10.0  # widths to either side of a peak
FUSED_WIDTHS = 3.5  # within so many widths, a tall peak's tail may fill the valley before another


@dataclass(frozen=True)
class Grouping:
    """How clusters are formed. `sides` is as in `Screen`; with none, limits stay near the apex."""

    skim_ratio: float
    sensitivity: float
    steps: Sequence[Step] = ()
    sides: int = 1


def find_clusters(
    trace: Trace, apexes: Sequence[Apex], taken: Sequence[Cluster], how: Grouping
) -> tuple[list[Cluster], Array]:
    """The clusters of those apexes, with any dips under them, and the signal without them all.

    The tallest are placed first and the others fit in between them or ride on them, so that a
    small peak never moves the baseline of a large one.
    """
    rest, placed = trace.values.copy(), _Placed(taken)
    if not apexes:
        return [], rest
    extents, screen = reach(trace, apexes), Screen(trace, apexes, how.sensitivity, how.sides)
    if not how.sides:
        ChainBaselines(screen, rest, extents, (), ()).narrowed(list(apexes))
    for chain in _chains(trace, apexes, extents, how.skim_ratio):
        first, last = min(extents[a][0] for a in chain), max(extents[a][1] for a in chain)
        near = [c for c in placed.within(first, last) if _is_in_the_way(c, chain, how.sides == 2)]
        least = (
            SKIM_RATIO * max(apex.prominence for apex in chain) if near and how.sides else np.inf
        )
        giants = [c for c in near if c.sign > 0 and c.main.prominence > least]
        walls = {first, last, *_walls(chain, near, giants, how.steps)}
        for members, parents, low, high in _compartments(chain, near, walls):
            values = trace.values if parents or giants else rest
            baselines = ChainBaselines(screen, values, extents, near, how.steps)
            for cluster in list(baselines.clusters(members, low, high)) + baselines.dips:
                if any(c.first < cluster.main.index < c.last for c in parents):
                    cluster = replace(cluster, rider=True)
                else:
                    line = cluster.baseline()
                    rest[cluster.rows] = np.minimum(rest[cluster.rows], line) if giants else line
                placed.add(cluster)
    return placed.clusters[len(taken) :], rest


class _Placed:
    """The clusters so far, with their limits in an array for a quick search."""

    def __init__(self, clusters: Sequence[Cluster]) -> None:
        self.clusters, self._limits = list[Cluster](), np.empty((16, 2), int)
        for cluster in clusters:
            self.add(cluster)

    def add(self, cluster: Cluster) -> None:
        if len(self.clusters) == len(self._limits):
            self._limits = np.concatenate([self._limits, self._limits])
        self._limits[len(self.clusters)] = cluster.first, cluster.last
        self.clusters.append(cluster)

    def within(self, first: int, last: int) -> list[Cluster]:
        starts, ends = self._limits[: len(self.clusters)].T
        return [self.clusters[i] for i in ((starts <= last) & (ends >= first)).nonzero()[0]]


def _walls(
    chain: list[Apex], near: list[Cluster], giants: list[Cluster], steps: Sequence[Step]
) -> Iterator[int]:
    """Where a chain's baseline must stop: at other clusters, the tops of giants, and steps."""
    for other in near:
        yield from (a.index for a in other.apexes) if other in giants else (other.first, other.last)
    for step in steps:  # nearer to a peak, it would lift the baseline onto the foot
        if not any(
            a.feet[0] - a.width < step.last and step.first < a.feet[1] + a.width for a in chain
        ):
            yield from (step.first, step.last)


def _compartments(
    chain: list[Apex], near: list[Cluster], walls: set[int]
) -> Iterator[tuple[list[Apex], list[Cluster], int, int]]:
    """The apexes between each two walls, the clusters that they stand on, and their room."""
    for low, high in pairwise(sorted(walls)):
        members = [apex for apex in chain if low < apex.index < high]
        parents = [c for c in near if any(c.first < apex.index < c.last for apex in members)]
        if members and all(parent.sign > 0 for parent in parents):
            tops = [apex.index for parent in parents for apex in parent.apexes]
            low = max([low, *(top for top in tops if top < members[0].index)])
            high = min([high, *(top for top in tops if top > members[-1].index)])
            yield members, parents, low, high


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
    is_minor = _minor(trace, apexes, skim_ratio)
    for i, apex in enumerate(apexes):
        first, last = extents[apex]
        for j in range(bisect_left(places, first), bisect_left(places, last + 1)):
            if (
                i != j
                and is_minor[i] == is_minor[j]
                and _are_peers(trace, apex, apexes[j], skim_ratio)
            ):
                least = min(apex.prominence, apexes[j].prominence)
                for k in range(min(i, j), max(i, j) + 1):  # nothing rides on lesser ones
                    other = apexes[k]
                    if k == j or (
                        other.prominence > least and not other.hidden and are_alike(apex, other)
                    ):
                        linked.merge(i, k)
    chains = [[apexes[i] for i in sorted(members)] for members in linked.subsets()]
    return sorted(chains, key=lambda chain: -max(apex.prominence for apex in chain))


def _minor(trace: Trace, apexes: Sequence[Apex], skim_ratio: float) -> list[bool]:
    """Whether each is too small to share a baseline with the tallest peak near it.

    Such peaks come and go with the noise, so they must not shape that baseline by way of others.
    """
    places, minor = [apex.index for apex in apexes], []
    prominences = [apex.prominence for apex in apexes]
    for i, apex in enumerate(apexes):
        span, least = NEIGHBOURHOOD * apex.width, skim_ratio * apex.prominence
        near = slice(bisect_left(places, apex.index - span), bisect_left(places, apex.index + span))
        minor.append(
            least < max(prominences[near]) < SOLVENT_RATIO * apex.prominence
            and not any(  # unless its prominence is low only because it is fused with a tall one
                other.prominence > least
                and abs(other.index - apex.index) < FUSED_WIDTHS * other.width
                and _are_peers(trace, apex, other, skim_ratio)
                for other in apexes[max(i - 1, 0) : i + 2]
            )
        )
    return minor


def _are_peers(trace: Trace, first: Apex, second: Apex, skim_ratio: float) -> bool:
    """A growing neighbour fills the valley and takes a peak's prominence, so heights count too."""
    if first.hidden or second.hidden or not are_alike(first, second):
        return False
    small, large = sorted((first, second), key=lambda apex: apex.prominence)
    if large.prominence < skim_ratio * small.prominence or 1 / 2 < small.height / large.height < 2:
        return True
    if abs(small.index - large.index) > FUSED_WIDTHS * large.width:
        return False
    side = 1 if small.index > large.index else -1
    return large.prominence < skim_ratio * _free_height(trace, small, side)


def _free_height(trace: Trace, apex: Apex, side: int) -> float:
    """A peak's height over the background that is continued from beyond its foot on one `side`."""
    places = (apex.index + side * round(2 * apex.core) * np.arange(3)).clip(0, len(trace) - 1)
    top, foot, beyond = (trace.level(at, int(apex.core / 4)) - trace.tilt * at for at in places)
    return top - foot - max(foot - beyond, 0)
