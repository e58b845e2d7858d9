"""A trace together with what was detected in it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..detection import cluster
from ..detection.detector import Detection
from ..model import Array
from ..signal.noise import resolution


@dataclass(frozen=True, eq=False)
class Anchor:
    """A point that a baseline passes through; see `detection.cluster.Anchor`."""

    time: float
    level: float
    first: int
    weights: Array


@dataclass(frozen=True, eq=False)
class Trace:
    """The measured `values`, whose `time` may be uneven, and their `detection`."""

    time: Array
    values: Array
    detection: Detection

    @cached_property
    def quantum(self) -> float:
        return resolution(self.values)

    def index(self, time: float) -> int:
        """The nearest of the detection's points."""
        grid = self.detection.time
        return min(max(round((time - grid.item(0)) / self.detection.step), 0), len(grid) - 1)

    def anchor_at(self, time: float, reach: float) -> Anchor:
        """The level of the signal at `time`, from the points within `reach` of it."""
        clean, step = self.detection.trace.values, self.detection.step
        return self.anchor(cluster.anchor_at(clean, self.index(time), reach / step))

    def anchor(self, found: cluster.Anchor) -> Anchor:
        """The detection's anchor, with weights for the measured points."""
        grid, first, weights = self.detection.time, found.first, found.weights
        if grid is not self.time:
            at = np.interp(grid[first : first + len(weights)], self.time, np.arange(len(self.time)))
            before = np.minimum(at.astype(int), len(self.time) - 2)
            first, share = int(before[0]), at - before
            places = np.concatenate([before, before + 1]) - first
            weights = np.bincount(places, np.concatenate([weights * (1 - share), weights * share]))
        return Anchor(float(grid[found.index]), found.level, first, weights)

    def slope(self, time: float, width: float) -> float:
        """The first derivative at that time, smoothed over `width`."""
        trace, step, at = self.detection.trace, self.detection.step, self.index(time)
        lag = max(round(width / step / 2), 1)
        before, after = max(at - lag, 0), min(at + lag, len(trace) - 1)
        rise = trace.level(after, lag // 2) - trace.level(before, lag // 2)
        return rise / (max(after - before, 1) * step)
