"""What the peaks stand on: a trace without its steps and dips. Lengths are in points."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .apexes import MAX_PEAK_WIDTH, find_apexes
from .cluster import Cluster
from .dips import find_dips
from .maxima import Apex, Thresholds
from .scales import Trace
from .steps import Step, find_steps, offsets

MAX_DIP_WIDTH = 1 / 12  # of the run: a wider trough is drift, if narrower peaks go with it


class Ground:
    """A trace's steps and dips, the trace `upright` without them, and the apexes on that."""

    def __init__(self, trace: Trace, thresholds: Thresholds, widest: float | None) -> None:
        self.thresholds, self.dips = thresholds, list[Cluster]()
        self.steps: list[Step] = []
        self._search(trace)
        self.steps = find_steps(trace, self.apexes, MAX_PEAK_WIDTH * len(trace))
        self.stairs = np.zeros(0)
        if self.steps:
            self.stairs = offsets(trace.values, self.steps)
            self._search(Trace(trace.values - self.stairs, trace))
        widest = min(_widest_dip(self.apexes, len(trace)), widest or np.inf)
        for _ in range(2):  # a deep dip hides the baseline beside the next one
            minima = find_apexes(self.upright, -1, replace(thresholds, max_fwhm=widest))[0]
            minima = [apex for apex in minima if apex.fwhm < widest]
            if not (new := find_dips(self.upright, minima, self.apexes, self.dips)):
                break
            filled, self.dips = self.upright.values.copy(), self.dips + new
            for dip in new:  # the baseline between two dips looks like a peak until they are filled
                filled[dip.rows] = dip.baseline()
            self._search(Trace(filled, trace))

    def raised(self, cluster: Cluster) -> Cluster:
        """A cluster of the upright trace on the one with the steps, which its baseline takes."""
        ends = np.clip([cluster.left.index, cluster.right.index], cluster.first, cluster.last)
        left, right = (
            replace(anchor, level=anchor.level + self.stairs[at])
            for anchor, at in zip((cluster.left, cluster.right), ends, strict=True)
        )
        raised = replace(cluster, left=left, right=right)
        if np.ptp(stairs := self.stairs[cluster.rows]):
            raised.bend = cluster.baseline() + stairs - raised.baseline()
        return raised

    def _search(self, trace: Trace) -> None:
        self.upright = trace
        apexes, self.hump_width = find_apexes(trace, 1, self.thresholds)
        self.apexes = [a for a in apexes if not any(step.leaves(a) for step in self.steps)]


def _widest_dip(apexes: Sequence[Apex], points: int) -> float:
    """In a short trace all peaks are wide, and a dip may be twice as wide as the narrowest."""
    narrowest = min((apex.fwhm for apex in apexes), default=np.inf)
    return min(max(2 * narrowest, MAX_DIP_WIDTH * points), MAX_PEAK_WIDTH * points)
