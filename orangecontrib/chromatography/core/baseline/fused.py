"""Groups of fused peaks, whose tops and valleys cannot all be told apart.

In a group the search for single peaks misses shoulders and takes valleys for negative peaks. But
the signal keeps bending about as sharply as a peak does from one end of the group to the other,
which drift does not, and it stays above the line that joins those ends. Lengths are in blocks.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, minimum_filter1d

from ..model import Array
from ..signal.sampling import spans
from .bridging import bulge
from .regions import FEWEST_BLOCKS, Region, covered_by, typical_width

_SMOOTHING = 0.2  # SD of the filter, in peak widths
# A bend of this share of the sharpest one within so many widths is a part of the same group.
_BUSY_SHARE = 0.05
_REACH_WIDTHS = 4.0
_STRONG_SHARE = 0.15  # but only close to a bend of this share; farther off it may be the drift's
_PAUSE_WIDTHS = 1.0  # a flank is straight for less than this
# The sharpest bend of a group stands this far above those of the trace's quietest part,
_CONTRAST = 30.0
_LEAST_CONTRAST = 3.0  # for any bend of it
_QUIET_PARTS = 32
# and its height is at most this many times that bend over a width squared. A lone peak has 0.2,
# and much more is a hump of drift with ripples on it.
_MOST_HEIGHT = 1.4
_DEEPEST_DIP = 0.1  # below the line between its ends, against its height
_WIDTH_PER_RISE = 1.43  # of a Gaussian, whose rise is its height over its steepest slope
# A lone mound has come down to this share of its height in the first and last of so many parts.
_FOOT_SHARE = 0.05
_END_PARTS = 16


def fused_groups(
    blocks: Array, regions: list[Region], widest: float | None
) -> tuple[Array, list[Region]]:
    """The blocks that lie in groups, and the regions without the valleys of those groups."""
    fused = np.zeros(len(blocks), bool)
    if len(blocks) < FEWEST_BLOCKS or not np.ptp(bulge(blocks)):
        return fused, regions
    width = _peak_width(blocks, regions)
    if widest is not None and width > widest:
        return fused, regions
    sd = max(_SMOOTHING * width, 1.0)
    bend = np.abs(gaussian_filter1d(np.pad(np.diff(blocks, 2), 1), sd, mode="mirror"))
    quiet = maximum_filter1d(bend, max(len(bend) // _QUIET_PARTS, 3)).min()
    for start, end in spans(_busy(bend, quiet, width, regions)):
        rise = bulge(blocks[start:end])
        height, sharp = rise.max(), bend[start:end].max()
        own = [region for region in regions if start <= region.centre < end]
        valleys = [r for r in own if r.height < 0 and rise[int(r.centre) - start] > r.height / 4]
        dips = covered_by([r for r in own if r.height < 0 and r not in valleys], len(blocks))
        if (
            sharp > _CONTRAST * quiet
            and 0 < height < _MOST_HEIGHT * sharp * width**2
            and rise[~dips[start:end]].min(initial=0) > -_DEEPEST_DIP * height
            and (own or _rests_on_level_ends(blocks, start, end))
        ):
            fused[start:end] = True
            regions = [region for region in regions if region not in valleys]
    return fused, regions


def _busy(bend: Array, quiet: float, width: float, regions: list[Region]) -> Array:
    """The regions, and the blocks that bend as those of a group do."""
    sharpest = maximum_filter1d(bend, int(2 * _REACH_WIDTHS * width) + 1)
    if centres := sorted(int(region.centre) for region in regions):
        # Far from any peak the drift would be measured against itself.
        sharpest = np.maximum(sharpest, np.interp(np.arange(len(bend)), centres, sharpest[centres]))
    busy = (bend > _BUSY_SHARE * sharpest) & (bend > _LEAST_CONTRAST * quiet)
    pause = 2 * int(_PAUSE_WIDTHS * width / 2) + 3
    busy &= maximum_filter1d(bend > _STRONG_SHARE * sharpest, 2 * pause + 1)
    return minimum_filter1d(maximum_filter1d(busy, pause), pause) | covered_by(regions, len(bend))


def _peak_width(blocks: Array, regions: list[Region]) -> float:
    """The typical width of the peaks, or without any the width that the steepest flank suggests."""
    rise = bulge(blocks)
    if width := typical_width(regions):
        return width
    slope = np.abs(gaussian_filter1d(np.diff(rise), 1.0)).max()
    return float(_WIDTH_PER_RISE * np.ptp(rise) / slope)


def _rests_on_level_ends(blocks: Array, start: int, end: int) -> bool:
    """Whether a mound with no peak found in it is all there is in a trace, and has both feet."""
    rise = bulge(blocks)
    ends = max(len(rise) // _END_PARTS, 2)
    outside = np.r_[rise[: max(start, ends)], rise[min(end, len(rise) - ends) :]]
    return bool(np.abs(outside).max() < _FOOT_SHARE * rise.max())
