"""The peaks of a cluster, divided at their valleys and placed on the time axis."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..model import Array
from .cluster import Cluster, passing, tops_and_valleys
from .screening import BASELINE_TOLERANCE


@dataclass(frozen=True, eq=False)
class DetectedPeak:
    """A peak between its limits or valleys, in the unit of the time axis.

    `height` and `area` (signal x that unit) are rough, and negative for a dip. `front` and `back`
    are where it has half its height, or its valley if that comes first. `ends` are as in `Cluster`.
    """

    time: float
    start: float
    end: float
    front: float
    back: float
    height: float
    area: float
    cluster: Cluster
    ends: str = "BB"

    @property
    def fwhm(self) -> float:
        return self.back - self.front


def peaks_of(time: Array, values: Array, cluster: Cluster, outer: str) -> Iterator[DetectedPeak]:
    """`outer` has the letters of the cluster's two limits."""
    above = cluster.above(values, cluster.fwhm)
    tops, valleys = tops_and_valleys(above, [a.index - cluster.first for a in cluster.apexes])
    origin, step = float(time[cluster.first]), float(time[-1] - time[0]) / (len(time) - 1)
    cuts = [0.0, *(_bottom(above, valley) for valley in valleys), len(above) - 1.0]
    for top, (first, last) in zip(tops, pairwise(cuts), strict=True):
        own, at = above[round(first) : round(last) + 1], top - round(first)
        near = max(at - (reach := int(cluster.fwhm / 6)), 0)  # an apex is placed on a coarse scale
        at = near + int(own[near : at + reach + 1].argmax())
        is_first, is_last, top = top == tops[0], top == tops[-1], round(first) + at
        front, back = top - passing(own[at::-1], own[at] / 2), top + passing(own[at:], own[at] / 2)
        places, width = (origin + step * x for x in (top, first, last, front, back)), back - front
        height, area = cluster.sign * float(own[at]), cluster.sign * step * float(own.sum())
        apex, start, end, front, back = places
        ends = outer[0] if is_first else _valley_letter(own[at::-1], width)
        ends += outer[1] if is_last else _valley_letter(own[at:], width)
        yield DetectedPeak(apex, start, end, front, back, height, area, cluster, ends)


def _valley_letter(flank: Array, fwhm: float) -> str:
    """B if the flank comes to rest on the baseline for a width before its valley, or else V."""
    is_at_rest = np.count_nonzero(np.abs(flank) < BASELINE_TOLERANCE / 5 * flank[0]) >= fwhm
    return "B" if is_at_rest else "V"


def _bottom(above: Array, index: int) -> float:
    """Where a parabola through the three lowest points of a valley has its vertex."""
    before, lowest, after = above[index - 1 : index + 2].tolist()
    curvature = before + after - 2 * lowest
    return index + (before - after) / (2 * curvature) if curvature > 0 else index
