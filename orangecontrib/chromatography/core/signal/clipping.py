"""Where a detector or its converter is saturated."""

import numpy as np

from ..model import Array
from .sampling import spans

# Of the points within DEPTH_RATIO tolerances of a top, the share within one tolerance is 0.35 for a
# Gaussian, up to 0.72 for two that are fused into a flat top, and near 1 where the top is cut off.
DEPTH_RATIO, MIN_LEVEL_SHARE = 8.0, 0.8
MIN_POINTS = 3  # two equal points may lie on either side of a round top
# Shares of the height, from a converter's hard limit to stray light, under which noise grows.
TOLERANCES = np.geomspace(1e-6, 0.05, 12)


def clipped_points(values: Array) -> Array:
    """For each point, whether the signal stays level there at an extreme that it reached abruptly.

    The extreme must be far from where the signal starts and ends, which the baseline is not.
    """
    clipped, jumps = np.zeros(len(values), bool), np.abs(np.diff(values))
    if not jumps.any():
        return clipped
    resolution = jumps[jumps > 0].min()  # a round top is level too, within one converter step
    for depth in values.max() - values, values - values.min():
        height = (depth[0] + depth[-1]) / 2
        if height < depth.max() / 3 or np.count_nonzero(depth < height * TOLERANCES[-1]) < 3:
            continue
        tolerances = height * TOLERANCES[resolution <= height * TOLERANCES]
        within = np.sort(depth).searchsorted(tolerances, "right")
        for tolerance in tolerances[within >= MIN_POINTS]:
            counts = np.concatenate([[0], np.cumsum(depth <= tolerance)])
            starts, stops = spans(depth <= DEPTH_RATIO * tolerance).T
            level = counts[stops] - counts[starts]
            # Unless the points are equal, the next one beyond them may belong to the top as well.
            near = stops - starts + (tolerance > tolerances[0])
            is_flat = (level >= MIN_POINTS) & (level >= MIN_LEVEL_SHARE * near)
            is_flat &= (starts > 0) & (stops < len(values))
            for start, stop in zip(starts[is_flat], stops[is_flat], strict=True):
                if not clipped[start:stop].any():
                    top = start + np.flatnonzero(depth[start:stop] <= tolerance)
                    clipped[top[0] : top[-1] + 1] = True
    return clipped
