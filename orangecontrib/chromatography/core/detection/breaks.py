"""Steps that lie under a cluster, where peaks hide their edges. Lengths are in points.

`above` is the smoothed signal over the cluster's present baseline.
"""

from collections.abc import Sequence
from itertools import pairwise
from statistics import median

import numpy as np

from ..model import Array
from .cluster import Cluster
from .contacts import NOISE_RANGE
from .maxima import Apex
from .scales import Trace

DISTANCES = (1.0, 2.5, 5.0)  # widths beyond a limit at which the background is looked at
MIN_STEP = 0.05  # of the least peak on it: a straight line across a lower one does little harm
MIN_SPACING = 0.85  # widths: two equal Gaussians that are closer have no valley
MIN_STEP_SHARE = 0.7  # of a baseline's rise, for the background to be level on both sides


def slopes_beside(trace: Trace, cluster: Cluster) -> list[float]:
    """The slope of the background beyond each limit; none unless the run goes on beyond both."""
    if "C" in cluster.ends or not 0 < cluster.first < cluster.last < len(trace) - 1:
        return []
    slopes = []
    for side in -1, 1:
        apex, limit = cluster.outer(side)
        reach, level = int(apex.width / 2) + 1, cluster.level(limit)
        room = limit if side < 0 else len(trace) - 1 - limit
        lengths = (min(int(2 * reach * widths), room) for widths in DISTANCES)
        # The lowest, since a neighbour may stand on one.
        rise = min((trace.level(limit + side * far, reach) - level) / far for far in lengths)
        slopes.append(side * rise)
    return slopes


def step_under(trace: Trace, cluster: Cluster, noise: float) -> float:
    """How much more a baseline rises than the background explains, if its upper side is level."""
    slope, length = cluster.slope, cluster.last - cluster.first
    least = max(2 * NOISE_RANGE * noise, MIN_STEP * min(a.prominence for a in cluster.apexes))
    if (rise := abs(slope - trace.tilt) * length) < least:
        return 0.0
    slopes = slopes_beside(trace, cluster)
    if not slopes or abs(slopes[bool(slope > 0)] - trace.tilt) > abs(slope - trace.tilt) / 2:
        return 0.0
    step = length * (slope - min(max(slope, min(*slopes, trace.tilt)), max(*slopes, trace.tilt)))
    return step if abs(step) > max(least, MIN_STEP_SHARE * rise) else 0.0


def notched(cluster: Cluster, step: float, near: Sequence[Apex]) -> Apex | None:
    """The lesser of two apexes into which a `step` has cut one peak.

    They are too close together for two peaks as wide as those `near` them to have a valley.
    """
    for pair in pairwise(cluster.apexes):
        lesser = min(pair, key=lambda apex: apex.prominence)
        if lesser.prominence < abs(step):
            others = [apex.width for apex in near if apex not in pair]
            if len(others) > 1 and pair[1].index - pair[0].index < MIN_SPACING * median(others):
                return lesser
    return None


def corner(
    cluster: Cluster, above: Array, noise: float, step: float
) -> tuple[int, float | None] | None:
    """The last point of a `step`'s upper level under a cluster.

    That is a valley on this level, or else the edge itself, unless it is under a taller peak.
    With the edge comes the level's height over the baseline there.
    """
    size, slack = abs(step), NOISE_RANGE * noise
    tops = np.array([apex.index for apex in cluster.apexes]) - cluster.first
    if step > 0:
        above, tops = above[::-1], len(above) - 1 - tops[::-1]
    upper = np.linspace(0, size, len(above))
    over = above - upper
    edge = int((over < -size / 4).argmax())
    before = tops[tops < edge].tolist()
    valleys = [a + int(over[a : b + 1].argmin()) for a, b in pairwise(before)]
    if level := [at for at in valleys if over[at] < slack + size / 10]:
        return cluster.last - level[-1] if step > 0 else cluster.first + level[-1], None
    is_sharp = edge and over[edge : edge + int(cluster.main.width) + 1].min() < -size / 2
    if not is_sharp or (len(before) == len(tops) and over[before[-1]] > size):
        return None
    at = int(np.flatnonzero(over[:edge] >= -slack).max(initial=1)) or 1
    return cluster.last - at if step > 0 else cluster.first + at, float(upper[at])
