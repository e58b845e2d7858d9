"""The points inside a cluster that are background, so that its baseline must pass through them.

`above` is the smoothed signal over the cluster's present baseline. Lengths are in points.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from scipy.ndimage import maximum_filter1d, minimum_filter1d

from ..model import Array
from .cluster import Cluster, passing

NOISE_RANGE = 4.0  # SDs: so far does smoothed noise stray
NOISE_DEPTH = 2.5  # SDs: and so far below its mean
MAX_PENETRATION = 1e-3  # of a peak's prominence: so far may the signal pass below its baseline
# A valley is low if it is under MAX_VALLEY_HEIGHT of every peak within NEAR_WIDTHS of it. Peaks
# under MIN_NEIGHBOUR of the tallest of these do not count.
MAX_VALLEY_HEIGHT, NEAR_WIDTHS, MIN_NEIGHBOUR = 0.04, 2.5, 0.025
MAX_MISPLACEMENT = 0.1  # of the peaks' height: a baseline further above a valley is no guide to it
FLAT_WIDTHS, FLATNESS = 1.5, 0.01  # a stretch this long is flat if within this share of the height


def lowest_point(cluster: Cluster, above: Array, noise: float) -> int | None:
    """The index at which the signal is furthest below the baseline, if it is so anywhere."""
    at = int(above.argmin())
    nearest = min(cluster.apexes, key=lambda apex: abs(apex.index - cluster.first - at))
    is_below = above[at] < -NOISE_DEPTH * noise - MAX_PENETRATION * nearest.prominence
    return cluster.first + at if is_below and 0 < at < len(above) - 1 else None


class Valley(NamedTuple):
    """Between two tops: the lowest point, the indices about as low, and the kind of valley."""

    left: int
    right: int
    bottom: int
    floor: Array
    is_flat: bool
    is_low: bool

    def tails(self, above: Array, at: int) -> float:
        return tail_at_end(above[self.left : at + 1]) + tail_at_end(
            above[at : self.right + 1][::-1]
        )


def valleys(cluster: Cluster, above: Array, noise: float) -> Iterator[Valley]:
    """Those between the cluster's apexes."""
    if len(cluster.apexes) < 2:
        return
    tops = [apex.index - cluster.first for apex in cluster.apexes]
    widths, heights = [max(apex.core, apex.fwhm) for apex in cluster.apexes], above[tops].tolist()
    for i, (a, b) in enumerate(pairwise(tops)):
        between = above[a : b + 1]
        at = a + int(between.argmin())
        around = range(max(i - 3, 0), min(i + 5, len(tops)))
        near = [heights[k] for k in around if abs(tops[k] - at) < NEAR_WIDTHS * widths[k]]
        near.append(max(heights[i : i + 2]))
        least = MIN_NEIGHBOUR * max(near)
        lowest = min((height for height in near if height >= least), default=0.0)
        floor = a + (between <= above[at] + FLATNESS * lowest + NOISE_RANGE * noise).nonzero()[0]
        if a < at < b and lowest > 0:
            is_flat = len(floor) > FLAT_WIDTHS * max(widths[i : i + 2])
            # The level baseline of a small peak that is cut off is too much of a guess for another.
            is_cut = "C" in cluster.ends[i > 0 : 1 + (i == len(tops) - 2)]
            is_guess = is_cut and min(heights[i : i + 2]) < max(heights[i : i + 2]) / 3
            low = MAX_VALLEY_HEIGHT * (4 * max(heights[i : i + 2]) if is_guess else lowest)
            yield Valley(a, b, at, floor, is_flat, above[at] < low)


def bare_points(cluster: Cluster, lows: Sequence[Valley], above: Array, noise: float) -> list[int]:
    """An index in each flat valley that no tail reaches. It would only add noise and a bend."""
    points, slack = [], NOISE_RANGE * noise
    for valley in lows:
        tops = above[valley.left], above[valley.right]
        if valley.is_flat and -above[valley.bottom] < MAX_MISPLACEMENT * max(tops) + slack:
            rise = above - above[valley.bottom]
            floor = valley.floor[rise[valley.floor] <= slack]
            middle, lower = int(floor[len(floor) // 2]), min(rise[valley.left], rise[valley.right])
            if 0 < valley.tails(rise, middle) < MAX_PENETRATION * lower + noise:
                points.append(cluster.first + middle)
    return points


def contact_point(
    cluster: Cluster, lows: Sequence[Valley], above: Array, noise: float
) -> int | None:
    """The index of a valley or shelf above the baseline that is background, if there is any."""
    slack = NOISE_RANGE * noise
    at = _raised_valley(lows, above, slack) or _shelf(cluster, above, slack)
    return cluster.first + at if at else None


def _raised_valley(lows: Sequence[Valley], above: Array, slack: float) -> int | None:
    """A low or flat valley that is higher than its peaks' tails."""
    for valley in lows:
        if valley.is_low or valley.is_flat:
            lower = min(above[valley.left], above[valley.right])
            floor = valley.floor[
                above[valley.floor] <= above[valley.bottom] + max(FLATNESS * lower, 0) + slack
            ]
            middle = int(floor[len(floor) // 2])
            if above[valley.bottom] > valley.tails(above, middle):
                return middle
    return None


def tail_at_end(flank: Array) -> float:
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
