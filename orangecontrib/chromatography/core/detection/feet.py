"""Where a peak's limit lies, once it has a baseline. Lengths are in points.

`flank` is the smoothed signal over that baseline, from the apex outwards.
"""

from collections.abc import Sequence

import numpy as np

from ..model import Array
from .cluster import passing
from .maxima import Apex
from .screening import BASELINE_TOLERANCE

MIN_FOOT = 1e-3  # of a peak's height: its limit is at most one width beyond this level
MIN_ARCH = 3e-3  # of a peak's height: a slighter arch beyond its foot is left in
MIN_ARCH_WIDTHS = 1.0  # a shorter stretch that is not convex is a shoulder
MAX_BACKGROUND = 0.25  # of a peak's height: an arch that starts higher is a fused peak
MIN_STRAIGHT = 0.75  # of the chord, halfway: a tail sags further
INTO_NOISE = 0.7  # of the way from a fifth of its height to the noise: so much further it goes on


def foot_length(flank: Array, apex: Apex, noise: float, lowest: float, is_last: bool) -> float:
    """How far from the apex the flank ends. `lowest` is the least height in its cluster.

    If the flank `is_last`, the run ends with it, perhaps on another peak's foot.
    """
    height = flank.item(0)
    least = min(max(noise, MIN_FOOT * min(height, 10 * lowest)), BASELINE_TOLERANCE * height)
    foot, beyond = passing(flank, least), apex.width
    if noise > MIN_FOOT * height:  # every further point adds noise
        beyond = min(beyond, INTO_NOISE * (foot - passing(flank, height / 5)) + 1)
    foot = min(foot + beyond, _before_arch(flank, apex.width, noise))
    inside = flank[: int(foot) + 2]
    valley, slack = (
        int(inside.argmin()),
        noise / 2 if is_last and foot > len(flank) - 3 else least + 2 * noise,
    )
    return valley - 1 if inside[-1] - inside[valley] > slack else foot  # not on a bump


def clear_of(others: Sequence[Apex], apex: Apex, side: int, foot: float) -> float:
    """The length of a foot on one `side`, shortened so as not to end on a small peak."""
    for other in others:
        distance = side * (other.index - apex.index)
        is_on_it = abs(distance - foot) < other.width
        if is_on_it and other.width < 2 * apex.width < distance - other.width:
            foot = distance - other.width
    return foot


def _before_arch(flank: Array, width: float, noise: float) -> int:
    """Where a flank's foot ends, if an arch or a ramp follows it. A tail would be convex."""
    lag, end, height = max(int(width / 4), 1), len(flank) - 1, flank.item(0)
    if end <= 2 * lag or flank[end * 3 // 4] < MIN_FOOT * height:
        return end
    middle = flank[lag:-lag]
    is_convex = flank[: -2 * lag] + flank[2 * lag :] - 2 * middle > max(
        MIN_FOOT * height, 2 * noise
    )
    convex = (is_convex & (middle > BASELINE_TOLERANCE / 4 * height)).nonzero()[0]
    gaps = np.flatnonzero(np.diff(convex) > MIN_ARCH_WIDTHS * width)
    at = min(int(convex[gaps[0] if len(gaps) else -1]) + 2 * lag, end) if len(convex) else end
    if flank[at] > MAX_BACKGROUND * height:
        return end
    halfway, chord = flank[(at + end) // 2], (flank[at] + flank[end]) / 2
    is_ramp = end - at > width and halfway > max(MIN_STRAIGHT * chord, BASELINE_TOLERANCE * height)
    return at if is_ramp or halfway - chord > noise + MIN_ARCH * height else end
