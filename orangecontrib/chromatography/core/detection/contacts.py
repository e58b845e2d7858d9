"""The points inside a cluster that are background, so that its baseline must pass through them.

`above` is the smoothed signal over the cluster's present baseline. Lengths are in points.
"""

from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from ..model import Array
from .cluster import Cluster, passing

NOISE_RANGE = 4.0  # SDs: so far does smoothed noise stray
MAX_PENETRATION = 1e-3  # of a peak's prominence: so far may the signal pass below its baseline
# A valley is low if it is under MAX_VALLEY_HEIGHT of every peak within NEAR_WIDTHS of it. Peaks
# under MIN_NEIGHBOUR of the tallest of these do not count.
MAX_VALLEY_HEIGHT, NEAR_WIDTHS, MIN_NEIGHBOUR = 0.04, 2.5, 0.025
FLAT_WIDTHS, FLATNESS = 1.5, 0.01  # a stretch this long is flat if within this share of the height


def contact_point(cluster: Cluster, above: Array, noise: float) -> int | None:
    """The index of one such point, if there is any."""
    for search in (_below, _raised_valley, _shelf):
        if at := search(cluster, above, NOISE_RANGE * noise):
            return cluster.first + at
    return None


def _below(cluster: Cluster, above: Array, slack: float) -> int | None:
    """Where the signal is furthest below the baseline."""
    at = int(above.argmin())
    nearest = min(cluster.apexes, key=lambda apex: abs(apex.index - cluster.first - at))
    is_below = above[at] < -slack - MAX_PENETRATION * nearest.prominence
    return at if is_below and at < len(above) - 1 else None


def _raised_valley(cluster: Cluster, above: Array, slack: float) -> int | None:
    """A low or flat valley that is higher than its peaks' tails, or long bare baseline."""
    if len(cluster.apexes) < 2:
        return None
    spots = np.array([apex.index for apex in cluster.apexes]) - cluster.first
    widths = np.array([max(apex.core, apex.fwhm) for apex in cluster.apexes])
    for i, (a, b) in enumerate(pairwise(spots.tolist())):
        at = a + int(above[a : b + 1].argmin())
        near = spots[np.abs(spots - at) < NEAR_WIDTHS * widths]
        heights = np.append(above[near], max(above[a], above[b]))
        lowest = heights[heights >= MIN_NEIGHBOUR * heights.max()].min(initial=np.inf)
        floor = np.count_nonzero(above[a:b] < above[at] + FLATNESS * lowest + slack)
        is_flat = floor > FLAT_WIDTHS * widths[i : i + 2].max()
        is_low = a < at < b and (is_flat or above[at] < MAX_VALLEY_HEIGHT * lowest)
        bare = np.flatnonzero(np.abs(above[a:b]) <= min(slack, MAX_VALLEY_HEIGHT * lowest))
        if len(bare) > 2 * NEAR_WIDTHS * widths[i : i + 2].max():  # it would only add its noise
            return a + int(bare[len(bare) // 2])
        if is_low and above[at] > _tail(above[a : at + 1]) + _tail(above[at : b + 1][::-1]):
            return at
    return None


def _tail(flank: Array) -> float:
    """The most that a peak adds at the far end of a flank which starts at its apex.

    It continues the fall from a half to a quarter of the height exponentially, and adds half as
    much again. A bump that does not fall so far counts for nothing.
    """
    if flank[0] <= 0 or flank[-1] >= flank[0] / 4:
        return 0.0
    half, quarter = passing(flank, flank[0] / 2), passing(flank, flank[0] / 4)
    return float(1.5 * flank[0] / 4 * 0.5 ** ((len(flank) - 1 - quarter) / (quarter - half)))


def _shelf(cluster: Cluster, above: Array, slack: float) -> int | None:
    """A point beside a peak where the signal stays level, and too high to be its tail."""
    spots = [0, *(apex.index - cluster.first for apex in cluster.apexes), len(above) - 1]
    for apex, before, top, after in zip(cluster.apexes, spots, spots[1:], spots[2:], strict=False):
        for side, flank in (-1, above[before : top + 1][::-1]), (1, above[top : after + 1]):
            least, width = max(MAX_VALLEY_HEIGHT * flank.item(0), slack), max(apex.core, apex.fwhm)
            if len(flank) < 2 * FLAT_WIDTHS * width:
                continue
            length = int(FLAT_WIDTHS * max(width, 2 * passing(flank, flank[0] / 2))) + 2
            if len(flank) < 2 * length or flank[length] < least:
                continue
            high, low = maximum_filter1d(flank, length), minimum_filter1d(flank, length)
            is_level = high - low < FLATNESS * flank[0] + low / 7 + slack
            is_shelf = is_level & (low > least) & (high < flank[0] / 2)
            if is_shelf[: -length // 2].any():
                return top + side * int(is_shelf.argmax())
    return None
