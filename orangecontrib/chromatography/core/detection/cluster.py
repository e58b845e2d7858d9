"""Peaks that share a baseline, and the valleys between them. Lengths are in points."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from operator import attrgetter
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..model import Array
from .maxima import Apex

MIN_VALLEY_DEPTH = 0.01  # of the lower peak's height: a shallower valley divides nothing


@dataclass(eq=False, slots=True)
class Anchor:
    """A point that a baseline passes through.

    Its level is `weights` times the values from index `first` on, which is how the same baseline
    is drawn on another channel and how noise enters it.
    """

    index: int
    level: float
    first: int
    weights: Array


def anchor_at(values: Array, index: int, reach: float) -> Anchor:
    """The level at `index` of a parabola through the points within `reach` of it."""
    first, stop = max(index - int(reach), 0), min(index + int(reach) + 1, len(values))
    weights = _parabola_weights(index - first, stop - 1 - index)
    return Anchor(index, float(weights.dot(values[first:stop])), first, weights)


@lru_cache(maxsize=512)
def _parabola_weights(before: int, after: int) -> Array:
    x = np.arange(-before, after + 1.0)
    if before != after:  # a parabola is too noisy near its end, so take a straight line
        centred = x - x.mean()
        return 1 / len(x) - x.mean() * centred / (centred @ centred)
    weights = 3 * after**2 + 3 * after - 1 - 5 * x**2
    return weights / weights.sum()


@dataclass(eq=False, slots=True)
class Cluster:
    """Peaks of one `sign` from index `first` to `last`, on the line through two anchors.

    `ends` has a letter for each limit: B where the signal rests on the baseline, V where the
    baseline only touches it, in a valley or as a tangent, and C where the run cuts a peak off.
    A `rider` stands on the flank of another cluster. Over a step, the baseline leaves that line by
    `bend` at each of its points.
    """

    first: int
    last: int
    left: Anchor
    right: Anchor
    apexes: tuple[Apex, ...]
    sign: int = 1
    ends: str = "BB"
    rider: bool = False
    bend: Array | None = None
    is_fitted: bool = False  # to the background around it
    main: Apex = field(init=False)
    fwhm: float = field(init=False)  # of the narrowest peak
    slope: float = field(init=False)

    def __post_init__(self) -> None:
        self.main = max(self.apexes, key=attrgetter("prominence"))
        self.fwhm = min(apex.width for apex in self.apexes)
        run = self.right.index - self.left.index
        self.slope = (self.right.level - self.left.level) / run if run else 0.0

    @property
    def rows(self) -> slice:
        return slice(self.first, self.last + 1)

    def outer(self, side: int) -> tuple[Apex, int]:
        """The apex and the limit at the start (`side` -1) or at the end (1)."""
        return (self.apexes[0], self.first) if side < 0 else (self.apexes[-1], self.last)

    def level(self, index: Any) -> Any:
        """The baseline at one index or at an array of them."""
        line = self.left.level + self.slope * (index - self.left.index)
        if self.bend is None:
            return line
        return line + np.interp(index - self.first, np.arange(len(self.bend)), self.bend)

    def baseline(self) -> Array:
        return self.level(np.arange(self.first, self.last + 1.0))

    def above(self, values: Array, fwhm: float, margin: int = 0) -> Array:
        """The peaks upright and without their baseline, smoothed over a quarter of that width.

        It goes on for a `margin` beyond each limit, as far as there are values.
        """
        first, stop = max(self.first - margin, 0), min(self.last + 1 + margin, len(values))
        rest = values[first:stop] - self.level(np.arange(first, stop, 1.0))
        rest, window = rest if self.sign > 0 else -rest, int(fwhm / 8) * 2 + 1
        return uniform_filter1d(rest, window, output=rest, mode="mirror") if window > 1 else rest


def outside(clusters: Sequence[Cluster], points: int) -> Array:
    """For each point, whether it is in none of the clusters. The ends of a baseline are not."""
    free = np.ones(points, bool)
    for cluster in clusters:
        is_cut = [end == "C" for end in cluster.ends]
        free[cluster.first + 1 - is_cut[0] : cluster.last + is_cut[1]] = False
    return free


def tops_and_valleys(above: Array, spots: list[int]) -> tuple[list[int], list[int]]:
    """Those of the apexes at `spots` that valleys part from each other, and these valleys."""
    spots = list(spots)
    valleys = [a + int(above[a : b + 1].argmin()) for a, b in pairwise(spots)]
    while valleys:
        lower = np.minimum(above[spots[:-1]], above[spots[1:]])
        floor = np.spacing(np.abs(above[valleys]))
        excess = above[valleys] / np.maximum(lower, floor) - (1 - MIN_VALLEY_DEPTH)
        i = int(excess.argmax())
        if excess[i] < 0:
            break
        del spots[i if above[spots[i]] < above[spots[i + 1]] else i + 1]
        valleys = [a + int(above[a : b + 1].argmin()) for a, b in pairwise(spots)]
    return spots, valleys


def passing(flank: Array, level: float) -> float:
    """The fractional index at which a flank first falls below `level`; its end if it never does."""
    at = int((flank < level).argmax())
    if not at:
        return len(flank) - 1.0
    before, after = flank[at - 1 : at + 1].tolist()
    return at - (float(level) - after) / (before - after)
