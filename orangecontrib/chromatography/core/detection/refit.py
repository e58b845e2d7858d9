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
MAX_SHIFT = 5.0  # noise SDs, by which it may differ from an anchor, which may lie in a trough
MAX_SHIFT_SHARE = 0.03  # and that share of the peak, since a short trace overstates its noise
MAX_MISFIT = 2.0  # noise SDs, by which the means over half a width may miss the parabola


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
    if misses @ misses > (MAX_MISFIT * noise) ** 2 * len(misses):
        return None
    anchors, most = [], min(MAX_SHIFT * noise, MAX_SHIFT_SHARE * cluster.main.prominence)
    for side, index in (-1, cluster.first), (1, cluster.last):
        own = np.zeros(bare[-1] + 1 - bare[0])
        own[bare - bare[0]] = weights[0] + side * weights[1]
        anchors.append(Anchor(index, cluster.left.level + level + side * slope, int(bare[0]), own))
        if abs(anchors[-1].level + 2 / 3 * bend - cluster.level(index)) > most:
            return None
    return replace(cluster, left=anchors[0], right=anchors[1])
