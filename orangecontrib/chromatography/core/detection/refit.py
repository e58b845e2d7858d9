"""Baselines fitted to all the bare background around a peak. Lengths are in points."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..model import Array
from .cluster import Anchor, Cluster, outside
from .feet import foot_length
from .scales import Trace
from .steps import Step

REACHES = (6.0, 3.0)  # widths beyond each limit; the first over which a parabola holds is used
MIN_SIDE = 1.0  # widths of bare background that each side must have
NEGLIGIBLE_ERROR = 5e-3  # of an area: an anchor's noise that changes it by less does not matter
MAX_SHIFT = 6.0  # noise SDs, by which it may differ from an anchor, which may lie in a trough
MAX_SHIFT_SHARE = 0.03  # and that share of the peak, since a short trace overstates its noise
MAX_GAP = 3.0  # times as long as its bare background: under a longer cluster it is a guess
FULL_TRUST = 0.5  # of those limits
MAX_MISFIT = 2.5  # noise SDs, by which the means over half a width may miss the parabola


def refitted(trace: Trace, clusters: Sequence[Cluster], steps: Sequence[Step]) -> list[Cluster]:
    """The clusters, each on the background's parabola if it has one and if noise matters.

    An anchor has the noise of the few points around it, which is most of a small peak's error.
    """
    walls = np.array([-1, *((step.first + step.last) // 2 for step in steps), len(trace)])
    free, result = outside(clusters, len(trace)), list(clusters)
    for i, cluster in enumerate(clusters):
        noise, width = trace.scale(cluster.fwhm).noise, cluster.main.width
        area = min(apex.prominence * apex.fwhm for apex in cluster.apexes)
        length = (cluster.last - cluster.first) / len(cluster.apexes)
        if cluster.rider or "C" in cluster.ends or noise * length < NEGLIGIBLE_ERROR * area:
            continue
        low, high = walls[walls.searchsorted(cluster.main.index) + np.array([-1, 0])]
        for reach in REACHES:
            start = int(max(cluster.first - reach * width, low + 1))
            bare = start + free[start : int(min(cluster.last + reach * width, high))].nonzero()[0]
            before = int(bare.searchsorted(cluster.main.index))
            if min(before, len(bare) - before) < max(MIN_SIDE * width, 3):
                break
            if fitted := _on_parabola(trace.values, bare, cluster, noise):
                # Limits that a low anchor drew out come in, and leave more background.
                short = _trimmed(trace.values, fitted, noise)
                freed = np.r_[cluster.first : short.first, short.last + 1 : cluster.last + 1]
                result[i] = (
                    _on_parabola(trace.values, np.union1d(bare, freed), short, noise) or short
                )
                break
    return result


def _trimmed(values: Array, cluster: Cluster, noise: float) -> Cluster:
    above, limits = cluster.above(values, cluster.fwhm), []
    for side in -1, 1:
        apex = cluster.outer(side)[0]
        flank = above[apex.index - cluster.first :: side]
        if len(flank) < 3 or flank[0] <= 0:
            return cluster
        foot = foot_length(flank, apex, 2 * noise, flank[0], is_last=False)
        limits.append(apex.index + side * min(int(foot + 1), len(flank) - 1))
    return replace(cluster, first=limits[0], last=limits[1])


def _on_parabola(values: Array, bare: Array, cluster: Cluster, noise: float) -> Cluster | None:
    """The cluster on the line nearest to the parabola through the `bare` points, if that fits."""
    x = (2 * bare - cluster.first - cluster.last) / (cluster.last - cluster.first)
    design = np.array([np.ones(len(x)), x, x * x - 1 / 3])  # orthogonal under the cluster
    weights = np.linalg.solve(design @ design.T, design)
    y = values[bare] - cluster.left.level
    level, slope, bend = terms = weights @ y
    bunch = max(int(cluster.fwhm / 2), 1)
    misses = (y - terms @ design)[: len(y) // bunch * bunch].reshape(-1, bunch).sum(axis=1) / bunch
    misfit = float(np.sqrt(misses @ misses / len(misses))) / noise
    ends = cluster.left.level + level + slope * np.array([-1, 1])
    shift = np.abs(
        ends + 2 / 3 * bend - cluster.level(np.array([cluster.first, cluster.last]))
    ).max()
    shift /= min(MAX_SHIFT * noise, MAX_SHIFT_SHARE * cluster.main.prominence)
    # Trust fades towards each limit, so that no area jumps where one is passed.
    doubt = max(misfit / MAX_MISFIT, shift, (cluster.last - cluster.first) / len(bare) / MAX_GAP)
    if not (trust := float(np.interp(doubt, (FULL_TRUST, 1), (1, 0)))):
        return None
    old, anchors = (cluster.left, cluster.right), []
    first = min(int(bare[0]), *(anchor.first for anchor in old))
    stop = max(int(bare[-1]) + 1, *(anchor.first + len(anchor.weights) for anchor in old))
    for side, index, end in zip((-1, 1), (cluster.first, cluster.last), ends, strict=True):
        own = np.zeros(stop - first)
        own[bare - first] = trust * (weights[0] + side * weights[1])
        share = (index - old[0].index) / (old[1].index - old[0].index or 1)
        for anchor, part in zip(old, (1 - share, share), strict=True):
            own[anchor.first - first :][: len(anchor.weights)] += (
                (1 - trust) * part * anchor.weights
            )
        anchors.append(Anchor(index, trust * end + (1 - trust) * cluster.level(index), first, own))
    return replace(cluster, left=anchors[0], right=anchors[1], is_fitted=trust == 1)
