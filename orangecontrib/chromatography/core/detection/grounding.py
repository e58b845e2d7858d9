"""The baselines under a chain of overlapping peaks. Lengths are in points."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..model import Array
from .cluster import Anchor, Cluster, anchor_at, passing
from .maxima import Apex
from .scales import Trace
from .touchdown import touchdown

MIN_FOOT = 1e-3  # of a peak's height: its limit is at most one width beyond this level
BROAD = 1 / 30  # of the run: a wider hump may be drift
GROUND_TOLERANCE = 0.02  # of a peak's height: within this the signal is on the baseline
MIN_GROUND = 0.35  # widths for which it stays there beside a peak; beside a sine wave for 0.2


@dataclass
class Grounding:
    """Draws the baselines of one chain on `values`, beside the clusters that are `taken`.

    `extents` has each apex's own limits. With `humps_only`, all must have ground on both sides.
    """

    trace: Trace
    values: Array
    extents: Mapping[Apex, tuple[int, int]]
    taken: Sequence[Cluster]
    sensitivity: float
    humps_only: bool

    def clusters(self, chain: list[Apex], low: int, high: int) -> Iterator[Cluster]:
        """The chain's peaks between two indices. Every step narrows the limits or drops a peak."""
        pending = [(chain, low, high)]
        while pending:
            if (cluster := self._spanning(*pending.pop())) is None:
                continue
            members, first, last = list(cluster.apexes), cluster.first, cluster.last
            margin = int(max(members[0].width, members[-1].width) + 1)
            around, start = cluster.above(self.values, cluster.fwhm, margin), max(first - margin, 0)
            above = around[first - start : last + 1 - start]
            if at := touchdown(cluster, above, self.trace.scale(cluster.fwhm).noise):
                pending += [(members, first, at), (members, at, last)]
                continue
            ground = (
                self._ground(members[0], around[members[0].index - start :: -1], first),
                self._ground(members[-1], around[members[-1].index - start :], last),
            )
            peaks = [apex for apex in members if self._is_peak(cluster, above, ground, apex)]
            if len(peaks) < len(members):
                pending.append((peaks, first, last))
                continue
            cluster = self._trimmed(cluster, above)
            ends = (
                "V" if end == "B" and (length < 1 or not self._is_at_rest(cluster, side)) else end
                for end, length, side in zip(cluster.ends, ground, (-1, 1), strict=True)
            )
            labels = "".join(ends)
            yield cluster if labels == cluster.ends else replace(cluster, ends=labels)

    def _is_at_rest(self, cluster: Cluster, side: int) -> bool:
        """Whether the signal neither enters a dip nor goes on falling beyond one limit."""
        apex, limit = cluster.outer(side)
        beyond = min(max(2 * limit - apex.index, 0), len(self.values) - 1)
        fall = cluster.level(beyond) - anchor_at(self.values, beyond, apex.width / 2).level
        slack = GROUND_TOLERANCE * apex.prominence + 3 * self.trace.scale(apex.fwhm).noise
        return fall < slack and not self._dip_at(limit, apex.width)

    def _spanning(self, members: list[Apex], low: int, high: int) -> Cluster | None:
        """One straight baseline; a level one where the run's start or end cuts off a flank."""
        if not (members := [apex for apex in members if low < apex.index < high]):
            return None
        first = max(min(self.extents[apex][0] for apex in members), low)
        last = min(max(self.extents[apex][1] for apex in members), high)
        left, right = self._anchor(first, members[0]), self._anchor(last, members[-1])
        cut = self._is_cut_off(first, members[0], -1), self._is_cut_off(last, members[-1], 1)
        if cut[0] and left.level > right.level:
            left = right
        elif cut[1] and right.level > left.level:
            right = left
        ends = "".join("C" if is_cut else "B" for is_cut in cut)
        return Cluster(first, last, left, right, tuple(members), ends=ends)

    def _dip_at(self, index: int, reach: float = 0) -> Cluster | None:
        for other in self.taken:
            if other.sign < 0 and min(abs(other.first - index), abs(other.last - index)) <= reach:
                return other
        return None

    def _trimmed(self, cluster: Cluster, above: Array) -> Cluster:
        """The cluster without the bare baseline at its ends, which would only add noise."""
        limits = []
        for apex, side in (cluster.apexes[0], -1), (cluster.apexes[-1], 1):
            flank = above[apex.index - cluster.first :: side]
            limits.append(
                apex.index + side * int(passing(flank, MIN_FOOT * flank[0]) + apex.width + 1)
            )
        low, high = max(limits[0], cluster.first), min(limits[1], cluster.last)
        if (low, high) == (cluster.first, cluster.last):
            return cluster
        return self._spanning(list(cluster.apexes), low, high) or cluster

    def _anchor(self, index: int, apex: Apex) -> Anchor:
        """As many points as can be averaged without climbing the peak; or the ground past a dip."""
        if dip := self._dip_at(index):
            return dip.right if index == dip.first else dip.left
        room = max(apex.front - index, index - apex.back, 0)
        return anchor_at(self.values, index, min(0.4 * room, 0.8 * apex.width))

    def _is_cut_off(self, index: int, apex: Apex, side: int) -> bool:
        """Whether the run ends at `index` while the flank is still falling."""
        if 0 < index < len(self.values) - 1 or abs(index - apex.index) > 2 * apex.fwhm:
            return False
        lag, scale = max(int(apex.fwhm / 4), 1), self.trace.scale(apex.fwhm)
        outer, inner = (self.trace.level(at, lag // 2) for at in (index, index - side * lag))
        noise = scale.crest * max(scale.noise, self.trace.scales[0].noise)
        return bool(inner - outer > max(GROUND_TOLERANCE * apex.prominence, noise))

    def _ground(self, apex: Apex, flank: Array, limit: int) -> float:
        """For how many widths an outer peak's flank, up to one beyond `limit`, is on the baseline."""
        noise = min(self.trace.scale(apex.fwhm).noise, self.trace.scales[0].noise)
        flank = flank[: abs(limit - apex.index) + int(apex.width) + 2]
        return np.count_nonzero(abs(flank) < GROUND_TOLERANCE * flank[0] + 2 * noise) / apex.width

    def _is_peak(
        self, cluster: Cluster, above: Array, ground: tuple[float, float], apex: Apex
    ) -> bool:
        """Whether an apex stands above the baseline, and is no wave, arch or ramp of drift."""
        scale, height = self.trace.scale(apex.fwhm), above[apex.index - cluster.first]
        if height < max(scale.crest * scale.noise / self.sensitivity, apex.prominence / 4):
            return False
        if len(cluster.apexes) == 1 and np.count_nonzero(above > height / 2) > 5 * apex.fwhm:
            return False  # a ripple, which must not stand for the whole hump that it is on
        if min(ground) > 2 * MIN_GROUND:
            return True
        if self.humps_only or apex.fwhm < BROAD * len(self.values):
            return not self.humps_only
        step = self.values[cluster.last] - self.values[cluster.first]
        step -= self.trace.tilt * (cluster.last - cluster.first)
        outer = zip((cluster.apexes[0], cluster.apexes[-1]), ground, strict=True)
        is_open = any(apex is end and length <= 2 * MIN_GROUND for end, length in outer)
        return max(ground) > MIN_GROUND and not (is_open and abs(step) > apex.prominence)
