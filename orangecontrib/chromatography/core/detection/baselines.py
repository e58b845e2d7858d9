"""The baselines under a chain of overlapping peaks. Lengths are in points."""

from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from operator import attrgetter

import numpy as np

from ..model import Array
from .cluster import Anchor, Cluster, anchor_at, passing
from .contacts import NEAR_WIDTHS, contact_point
from .extents import FAINT
from .maxima import Apex
from .scales import Trace

MIN_FOOT = 1e-3  # of a peak's height: its limit is at most one width beyond this level
MIN_ARCH = 3e-3  # of a peak's height: a slighter arch beyond its foot is left in
MIN_AREA_SHARE = 0.1  # of a cluster's area: peaks that account for less stand on a hump
BROAD = 1 / 30  # of the run: a wider hump may be drift
BASELINE_TOLERANCE = 0.02  # of a peak's height: within this the signal is on the baseline
MIN_REST_WIDTHS = 0.35  # widths for which it stays there beside a peak; beside a sine wave for 0.2


@dataclass
class ChainBaselines:
    """Draws the baselines of one chain on `values`, beside the clusters that are `taken`.

    `extents` has the own limits of all `apexes`, which are in order. With `humps_only`, a peak
    must have baseline on both sides.
    """

    trace: Trace
    values: Array
    apexes: Sequence[Apex]
    extents: dict[Apex, tuple[int, int]]
    taken: Sequence[Cluster]
    sensitivity: float
    humps_only: bool

    def clusters(self, chain: list[Apex], low: int, high: int) -> Iterator[Cluster]:
        """The chain's peaks between two indices. Every step narrows a limit or drops a peak."""
        pending = [(chain, low, high)]
        while pending:
            if (cluster := self._spanning(*pending.pop())) is None:
                continue
            members, first, last = list(cluster.apexes), cluster.first, cluster.last
            margin = int(max(members[0].width, members[-1].width) + 1)
            around, start = cluster.above(self.values, cluster.fwhm, margin), max(first - margin, 0)
            above = around[first - start : last + 1 - start]
            if at := contact_point(cluster, above, self.trace.scale(cluster.fwhm).noise):
                pending += [(members, first, at), (members, at, last)]
                continue
            resting = (
                self._rest_widths(members[0], around[members[0].index - start :: -1], first),
                self._rest_widths(members[-1], around[members[-1].index - start :], last),
            )
            failed = [apex for apex in members if not self._is_peak(cluster, above, resting, apex)]
            if len(failed) > 1:  # the tallest may have failed for the limits of the others
                failed.remove(max(failed, key=attrgetter("prominence")))
            # Limits may have run out over a hump, which small peaks must not stand for.
            is_small = (
                sum(apex.prominence * apex.fwhm for apex in members) < MIN_AREA_SHARE * above.sum()
            )
            is_narrowed = self._narrowed(members if is_small else failed)
            if is_narrowed or failed:
                kept = [apex for apex in members if is_narrowed or apex not in failed]
                pending += [(part, first, last) for part in self._overlapping(kept)]
                continue
            cluster = self._trimmed(cluster, above)
            ends = (
                "V" if end == "B" and (length < 1 or not self._is_at_rest(cluster, side)) else end
                for end, length, side in zip(cluster.ends, resting, (-1, 1), strict=True)
            )
            labels = "".join(ends)
            yield cluster if labels == cluster.ends else replace(cluster, ends=labels)

    def _narrowed(self, apexes: list[Apex]) -> bool:
        """Bring their extents to within a few widths, and tell whether any was wider."""
        before = [self.extents[apex] for apex in apexes]
        for apex, (first, last) in zip(apexes, before, strict=True):
            reach = int(NEAR_WIDTHS * apex.width)
            self.extents[apex] = max(first, apex.index - reach), min(last, apex.index + reach)
        return before != [self.extents[apex] for apex in apexes]

    def _overlapping(self, apexes: list[Apex]) -> list[list[Apex]]:
        """The apexes, parted where none on one side reaches as far as one on the other."""
        starts, ends = np.reshape([self.extents[apex] for apex in apexes], (-1, 2)).T
        is_gap = np.maximum.accumulate(ends)[:-1] < np.minimum.accumulate(starts[::-1])[-2::-1]
        return [apexes[a:b] for a, b in pairwise([0, *(np.flatnonzero(is_gap) + 1), len(apexes)])]

    def _is_at_rest(self, cluster: Cluster, side: int) -> bool:
        """Whether the signal neither enters a dip nor goes on falling beyond one limit."""
        apex, limit = cluster.outer(side)
        beyond = min(max(2 * limit - apex.index, 0), len(self.values) - 1)
        fall = cluster.level(beyond) - anchor_at(self.values, beyond, apex.width / 2).level
        slack = BASELINE_TOLERANCE * apex.prominence + 3 * self.trace.scale(apex.fwhm).noise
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
            foot = passing(flank, MIN_FOOT * flank.item(0)) + apex.width
            foot = min(foot, _foot_end(flank, apex.width, self.trace.scale(apex.fwhm).noise))
            for other in self._around(apex.index + side * foot):  # no limit on a small peak
                distance = side * (other.index - apex.index)
                is_on_it = abs(distance - foot) < other.width and foot < len(flank) - 1
                if is_on_it and other.width < 2 * apex.width < distance - other.width:
                    foot = distance - other.width
            limits.append(apex.index + side * int(foot + 1))
        low, high = max(limits[0], cluster.first), min(limits[1], cluster.last)
        if (low, high) == (cluster.first, cluster.last):
            return cluster
        return self._spanning(list(cluster.apexes), low, high) or cluster

    def _anchor(self, index: int, apex: Apex) -> Anchor:
        """As many points as can be averaged without climbing a peak; or the baseline past a dip."""
        if dip := self._dip_at(index):
            return dip.right if index == dip.first else dip.left
        room = max(apex.front - index, index - apex.back, 0)
        for other in self._around(index):
            is_nearer = other.front - room < index < other.back + room
            if is_nearer and (other.width < 2 * apex.width or other.prominence > apex.prominence):
                room = max(other.front - index, index - other.back, 0)
        return anchor_at(self.values, index, min(0.4 * room, 0.8 * apex.width))

    def _around(self, index: float) -> Sequence[Apex]:
        """The two apexes on each side of an index, of any chain."""
        at = bisect(self.apexes, index, key=attrgetter("index"))
        return self.apexes[max(at - 2, 0) : at + 2]

    def _is_cut_off(self, index: int, apex: Apex, side: int) -> bool:
        """Whether the run ends at `index` while the flank is still falling."""
        if 0 < index < len(self.values) - 1 or abs(index - apex.index) > 2 * apex.fwhm:
            return False
        lag, scale = max(int(apex.fwhm / 8), 1), self.trace.scale(apex.fwhm)
        outer, inner = (self.trace.level(at, lag // 2) for at in (index, index - side * lag))
        noise = scale.crest * max(scale.noise, self.trace.scales[0].noise)
        return bool(inner - outer > max(BASELINE_TOLERANCE / 2 * apex.prominence, noise))

    def _rest_widths(self, apex: Apex, flank: Array, limit: int) -> float:
        """For how many widths a flank, up to one width beyond `limit`, is on the baseline."""
        noise = min(self.trace.scale(apex.fwhm).noise, self.trace.scales[0].noise)
        flank = flank[: abs(limit - apex.index) + int(apex.width) + 2]
        return np.count_nonzero(abs(flank) < BASELINE_TOLERANCE * flank[0] + 2 * noise) / apex.width

    def _is_peak(
        self, cluster: Cluster, above: Array, resting: tuple[float, float], apex: Apex
    ) -> bool:
        """Whether an apex stands above the baseline, and is no wave, arch or ramp of drift."""
        scale, height = self.trace.scale(apex.fwhm), above[apex.index - cluster.first]
        if height < max(scale.crest * scale.noise / self.sensitivity, apex.prominence / 4):
            return False
        is_at_end = min(apex.front, len(self.values) - 1 - apex.back) < apex.fwhm / 3
        if is_at_end and apex.prominence < FAINT * scale.noise:
            return False  # the step with which a detector is zeroed, and the drift after it
        if min(resting) > 2 * MIN_REST_WIDTHS:
            return True
        if self.humps_only or apex.fwhm < BROAD * len(self.values):
            return not self.humps_only
        step = self.values[cluster.last] - self.values[cluster.first]
        step -= self.trace.tilt * (cluster.last - cluster.first)
        outer = zip((cluster.apexes[0], cluster.apexes[-1]), resting, strict=True)
        is_open = any(apex is end and length <= 2 * MIN_REST_WIDTHS for end, length in outer)
        return max(resting) > MIN_REST_WIDTHS and not (is_open and abs(step) > apex.prominence)


def _foot_end(flank: Array, width: float, noise: float) -> int:
    """Where a flank's foot ends, if an arch follows it. A tail is convex, so an arch is drift."""
    lag, end, height = max(int(width / 4), 1), len(flank) - 1, flank.item(0)
    if end <= 2 * lag or flank[end * 3 // 4] < MIN_FOOT * height:
        return end
    middle = flank[lag:-lag]
    is_convex = flank[: -2 * lag] + flank[2 * lag :] - 2 * middle > max(
        MIN_FOOT * height, 2 * noise
    )
    convex = (is_convex & (middle > BASELINE_TOLERANCE / 4 * height)).nonzero()[0]
    at = min(int(convex[-1]) + 2 * lag, end) if len(convex) else end
    arch = flank[(at + end) // 2] - (flank[at] + flank[end]) / 2
    return at if arch > noise + MIN_ARCH * height else end
