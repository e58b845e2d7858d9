"""The outline of a peak: its limits, the baseline under it and what is skimmed off it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..model import Array
from .measure import trapezoid_weights
from .trace import Anchor


@dataclass(frozen=True, eq=False)
class Baseline:
    """A straight line through two anchors, or with `decay` (per minute) an exponential.

    Over a step, `bend` has times and how far the baseline leaves the line at each.
    """

    left: Anchor
    right: Anchor
    decay: float = 0.0
    bend: tuple[Array, Array] | None = None

    def share(self, time: Array | float) -> Array:
        """How far the baseline has gone from the left level to the right one, from 0 to 1."""
        since, length = np.subtract(time, self.left.time), self.right.time - self.left.time
        if not length:
            return since * 0.0
        if self.decay:
            return np.expm1(-self.decay * since) / np.expm1(-self.decay * length)
        return since / length

    def at(self, time: Array | float) -> Array:
        line = self.left.level + (self.right.level - self.left.level) * self.share(time)
        return line + np.interp(time, *self.bend) if self.bend else line

    def sag(self, time: float) -> float:
        """How far the baseline is under the straight line through its anchors."""
        return (
            float(Baseline(self.left, self.right).at(time) - self.at(time)) if self.decay else 0.0
        )


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted peak above the baseline, at the points of its outline.

    `weights` times a signal above the baseline, from index `first` on, is its area with the same
    shapes, and `error` is the 95% half-width that the fit leaves on that area.
    """

    curve: Array
    first: int
    weights: Array
    error: float


@dataclass(frozen=True, eq=False)
class Outline:
    """One peak. Times are in minutes, and the limits may fall between points.

    `apex` and `width` (at half height) are rough, as detection saw them. `riders` are the peaks
    skimmed off this one. See `Peak` for `boundaries`.
    """

    start: float
    end: float
    baseline: Baseline
    apex: float
    width: float
    boundaries: str = "BB"
    riders: tuple["Outline", ...] = ()
    fit: Fit | None = None
    manual: bool = False

    def rows(self, time: Array) -> slice:
        """The points within the limits, and the next one beyond a limit that lies between two."""
        first = int(time.searchsorted(self.start, "right")) - 1
        return slice(max(first, 0), int(time.searchsorted(self.end)) + 1)

    def curves(self, time: Array, values: Array) -> tuple[Array, Array, Array]:
        """Times from limit to limit, with the lower and the upper edge of the peak's area."""
        rows = self.rows(time)
        inside = np.minimum(np.maximum(time[rows], self.start), self.end)
        low = self.baseline.at(inside)
        if self.fit:
            return inside, low, low + self.fit.curve
        high = np.interp(inside, time[rows], values[rows])
        for rider in self.riders:
            under = (inside >= rider.start) & (inside <= rider.end)
            high[under] = rider.baseline.at(inside[under])
        return inside, low, high

    def area_weights(self, time: Array) -> tuple[int, Array]:
        """A first index and weights from there on, whose product with any signal is its area."""
        parts = self._parts(time)
        for rider in self.riders:
            parts += [(first, -weights) for first, weights in rider._parts(time)]
        start = min(first for first, _ in parts)
        total = np.zeros(max(first + len(weights) for first, weights in parts) - start)
        for first, weights in parts:
            total[first - start : first - start + len(weights)] += weights
        return start, total

    def _parts(self, time: Array) -> list[tuple[int, Array]]:
        """The weights of the signal and of the two anchors, each with its first index."""
        if self.fit:
            first, weights = self.fit.first, self.fit.weights
        else:
            rows = self.rows(time)
            first, points = rows.start, time[rows]
            inside = np.minimum(np.maximum(points, self.start), self.end)
            weights = trapezoid_weights(inside)
            for end, inner in ((0, 1), (-1, -2)):  # a limit between two points draws on both
                moved = weights[end] * (inside[end] - points[end]) / (points[inner] - points[end])
                weights[end] -= moved
                weights[inner] += moved
        left, right = self.baseline.left, self.baseline.right
        points, bend = time[first : first + len(weights)], self.baseline.bend
        on_right = float(weights @ self.baseline.share(points))
        if bend and abs(rise := right.level - left.level) > np.ptp(bend[1]) / 2:
            on_right += float(weights @ np.interp(points, *bend)) / rise  # a step in proportion
        on_left = float(weights.sum()) - on_right
        return [
            (first, weights),
            (left.first, -on_left * left.weights),
            (right.first, -on_right * right.weights),
        ]


def nested(outlines: Iterable[Outline]) -> list[Outline]:
    """The outlines in order of apex. Each rides on the shortest longer one around its apex."""
    ranked = sorted(outlines, key=lambda outline: outline.end - outline.start)
    starts, ends = (
        np.array([(o.start, np.nan if o.fit else o.end) for o in ranked]).reshape(-1, 2).T
    )
    riders: list[list[Outline]] = [[] for _ in ranked]
    for longer, outline in enumerate(ranked, 1):
        around = np.flatnonzero((starts[longer:] < outline.apex) & (outline.apex < ends[longer:]))
        if len(around) and not outline.fit:
            riders[longer + around[0]].append(outline)
    return sorted(
        (
            replace(o, riders=tuple(own)) if own or o.riders else o
            for o, own in zip(ranked, riders, strict=True)
        ),
        key=lambda outline: outline.apex,
    )
