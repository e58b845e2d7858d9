"""The baselines under a chain of overlapping peaks. Lengths are in points."""

from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from operator import attrgetter

import numpy as np

from ..model import Array
from .breaks import corner, notched, slopes_beside, step_under
from .cluster import Anchor, Cluster, anchor_at
from .contacts import NEAR_WIDTHS, bare_points, contact_point, lowest_point, valleys
from .dips import dip_under
from .feet import MIN_FOOT, clear_of, foot_length
from .maxima import Apex
from .scales import Trace
from .screening import BASELINE_TOLERANCE, Screen
from .steps import Step

MIN_AREA_SHARE = 0.1  # of a cluster's area: peaks that account for less stand on a hump
MAX_ANCHOR_WIDTHS = 0.8  # an anchor is a mean over so many widths to each side
Part = tuple[list[Apex], int, int]  # apexes, and the indices between which they may have a baseline


@dataclass
class ChainBaselines:
    """Draws the baselines of one chain on `values`, beside the clusters that are `taken`.

    `extents` has the own limits of all apexes of the `screen`, which are in order. The `dips` that
    turn up under the chain are kept.
    """

    screen: Screen
    values: Array
    extents: dict[Apex, tuple[int, int]]
    taken: Sequence[Cluster]
    steps: Sequence[Step]
    dips: list[Cluster] = field(default_factory=list)
    pinned: dict[tuple[int, int], Anchor] = field(default_factory=dict)  # by limit and side

    def __post_init__(self) -> None:
        self.trace: Trace = self.screen.trace
        self._anchors: dict[tuple[int, Apex], Anchor] = {}

    def clusters(self, chain: list[Apex], low: int, high: int) -> Iterator[Cluster]:
        """The chain's peaks between two indices. Every step narrows a limit or drops a peak."""
        pending = [(chain, low, high)]
        while pending:
            if (cluster := self._spanning(*pending.pop())) is None:
                continue
            (opener, first), (closer, last) = cluster.outer(-1), cluster.outer(1)
            margin = int(max(opener.width, closer.width) + 1)
            around, start = cluster.above(self.values, cluster.fwhm, margin), max(first - margin, 0)
            above = around[first - start : last + 1 - start]
            if parts := self._parted(cluster, above):
                pending += parts
                continue
            resting = (
                self.screen.rest_widths(opener, around[opener.index - start :: -1], first),
                self.screen.rest_widths(closer, around[closer.index - start :], last),
            )
            if parts := self._screened(cluster, above, resting):
                pending += parts
                continue
            cluster = self._trimmed(cluster, above)
            ends = (
                "V" if e == "B" and rest < 1 else e
                for e, rest in zip(cluster.ends, resting, strict=True)
            )
            cluster.ends = "".join(ends)
            yield cluster

    def _parted(self, cluster: Cluster, above: Array) -> list[Part]:
        """The parts of a cluster whose baseline must pass through a point within it."""
        members, first, last = list(cluster.apexes), cluster.first, cluster.last
        noise = self.trace.scale(cluster.fwhm).noise
        lows = list(valleys(cluster, above, noise))
        if bare := bare_points(cluster, lows, above, noise):
            return [(members, low, high) for low, high in pairwise([first, *bare, last])]
        step = step_under(self.trace, cluster, noise)
        if step and len(members) > 1:
            near = self._around(cluster.main.index, len(members) + 2)
            if lesser := notched(cluster, step, near):
                return [([apex for apex in members if apex is not lesser], first, last)]
        if at := lowest_point(cluster, above, noise):
            slopes = slopes_beside(self.trace, cluster) if self.screen.sides < 2 else []
            for known in self.dips if slopes else ():  # its baseline was found to be in line
                slopes[0] = known.slope if known.last == first else slopes[0]
                slopes[1] = known.slope if known.first == last else slopes[1]
            if slopes and (dip := dip_under(cluster, above, at, slopes)):
                self.dips.append(dip)
                self.taken = [*self.taken, dip]
                return [(members, first, dip.first), (members, dip.last, last)]
        elif step and (found := corner(cluster, above, noise, step)):
            at, side, upper = found[0], *((1, cluster.left) if step < 0 else (-1, cluster.right))
            if found[1] is not None:
                self.pinned[at, side] = replace(upper, index=at, level=cluster.level(at) + found[1])
        at = at or contact_point(cluster, lows, above, noise)
        return [(members, first, at), (members, at, last)] if at else []

    def _screened(self, cluster: Cluster, above: Array, resting: tuple[float, float]) -> list[Part]:
        """What is to be tried again of a cluster that holds something other than peaks."""
        members = list(cluster.apexes)
        failed = [a for a in members if not self.screen.is_peak(a, cluster, above, resting)]
        if len(failed) > 1:  # the tallest may have failed for the limits of the others
            failed.remove(max(failed, key=attrgetter("prominence")))
        # Limits may have run out over a hump, which small peaks must not stand for.
        area = sum(apex.prominence * apex.fwhm for apex in members)
        is_narrowed = self.narrowed(members if area < MIN_AREA_SHARE * above.sum() else failed)
        if not is_narrowed and not failed:
            return []
        kept = [apex for apex in members if is_narrowed or apex not in failed]
        return [(part, cluster.first, cluster.last) for part in self._overlapping(kept)]

    def narrowed(self, apexes: list[Apex]) -> bool:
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

    def _spanning(self, members: list[Apex], low: int, high: int) -> Cluster | None:
        """One straight baseline; a level one where the run's start or end cuts off a flank."""
        if not (members := [apex for apex in members if low < apex.index < high]):
            return None
        first = max(min(self.extents[apex][0] for apex in members), low)
        last = min(max(self.extents[apex][1] for apex in members), high)
        left, right = self._anchor(first, members[0], -1), self._anchor(last, members[-1], 1)
        cut = self._is_cut_off(first, members[0], -1), self._is_cut_off(last, members[-1], 1)
        if cut[0] and left.level > right.level:
            left = right
        elif cut[1] and right.level > left.level:
            right = left
        ends = "".join("C" if is_cut else "B" for is_cut in cut)
        return Cluster(first, last, left, right, tuple(members), ends=ends)

    def _trimmed(self, cluster: Cluster, above: Array) -> Cluster:
        """The cluster without the bare baseline at its ends, which would only add noise."""
        limits, lowest = [], min(above[apex.index - cluster.first] for apex in cluster.apexes)
        for side, anchor in (-1, cluster.left), (1, cluster.right):
            apex, old = cluster.outer(side)
            flank, noise = (
                above[apex.index - cluster.first :: side],
                self.trace.scale(apex.fwhm).noise,
            )
            foot = foot_length(flank, apex, noise, lowest, old in (0, len(self.values) - 1))
            if foot < len(flank) - 1:
                foot = clear_of(self._around(apex.index + side * foot), apex, side, foot)
            limit = apex.index + side * min(int(foot + 1), len(flank) - 1)
            for other in self._around(limit):  # a small peak that is left out lifts no baseline
                is_near = side * (old - limit) < 2 * NEAR_WIDTHS * min(other.width, apex.width / 2)
                if is_near and 0 < side * (other.index - limit) < side * (old - limit):
                    self.pinned[limit, side] = anchor
            meets_dip = any(c.sign < 0 and old in (c.first, c.last) for c in self.taken)
            limits.append(old if meets_dip and abs(old - limit) < apex.width / 2 else limit)
        if limits == [cluster.first, cluster.last]:
            return cluster
        return self._spanning(list(cluster.apexes), *limits) or cluster

    def _anchor(self, index: int, apex: Apex, side: int) -> Anchor:
        """The baseline's level at a limit; that beyond the dip, if one starts there."""
        if anchor := self.pinned.get((index, side)):
            return anchor
        for dip in self.taken:
            if dip.sign < 0 and index in (dip.first, dip.last):
                return dip.right if index == dip.first else dip.left
        if (index, apex) not in self._anchors:
            self._anchors[index, apex] = self._mean_at(index, apex)
        return self._anchors[index, apex]

    def _mean_at(self, index: int, apex: Apex) -> Anchor:
        """As many points as can be averaged without climbing a peak or a step."""
        room = max(apex.front - index, index - apex.back, 0)
        for other in self._around(index):
            is_nearer = other.front - room < index < other.back + room
            if is_nearer and (other.width < 2 * apex.width or other.prominence > apex.prominence):
                room = max(other.front - index, index - other.back, 0)
        reach = MAX_ANCHOR_WIDTHS * min(room / 2, apex.width)
        for step in self.steps:
            reach = min(reach, max(step.first - index, index - step.last, 0))
        anchor, noise = anchor_at(self.values, index, reach), self.trace.scales[0].noise
        if abs(anchor.level - self.values.item(index)) < 2 * noise:
            return anchor
        slack = MIN_FOOT * apex.prominence + 2 * max(noise, self.trace.scale(apex.fwhm).noise)
        while reach >= 2:  # a parabola that takes in the foot of a giant swings far below it
            closer = anchor_at(self.values, index, reach := reach / 2)
            lowest = self.values[anchor.first : anchor.first + len(anchor.weights)].min()
            if abs(closer.level - anchor.level) < slack and anchor.level > lowest - noise:
                break
            anchor = closer
        return anchor

    def _around(self, index: float, count: int = 2) -> Sequence[Apex]:
        """So many apexes on each side of an index, of any chain."""
        at = bisect(self.screen.apexes, index, key=attrgetter("index"))
        return self.screen.apexes[max(at - count, 0) : at + count]

    def _is_cut_off(self, index: int, apex: Apex, side: int) -> bool:
        """Whether the run ends at `index` while the flank is still falling."""
        width = max(apex.fwhm, apex.core)
        if 0 < index < len(self.values) - 1 or abs(index - apex.index) > 2 * width:
            return False
        lag, scale = max(int(width / 8), 1), self.trace.scale(apex.fwhm)
        outer, inner = (self.trace.level(at, lag // 2) for at in (index, index - side * lag))
        noise = scale.crest * max(scale.noise, self.trace.scales[0].noise)
        # A steep front that starts a few points later is whole.
        near = max(lag // 2, 1)
        last = self.values.item(index - side * near) - self.values.item(index)
        is_falling = last + noise / scale.crest > (inner - outer) * near / lag / 2
        return is_falling and inner - outer > max(BASELINE_TOLERANCE / 2 * apex.prominence, noise)
