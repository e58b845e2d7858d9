"""Which points of a trace show its baseline, given the peaks that were found in it.

Everything is counted in blocks. `free` marks those that show the baseline, and a gap is a stretch
of the others.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..model import Array
from ..signal.noise import MAD_TO_SD
from ..signal.sampling import spans
from .bridging import bulge, smoothed
from .fused import fused_groups
from .regions import Region, covered_by, typical_width

# With peaks wider than this share of the trace, only its first and last hundredth are free.
_CROPPED_SHARE = 1 / 9
_END_PARTS = 100
# An end of the trace is on the baseline if it is this many widths from every apex.
_CLEAR_WIDTHS = 2.0
# A slope this many SDs off those around it is a peak's tail, if it could change the area.
_TAIL_SDS = 3.0
_TAIL_SHARE = 2e-3
_TALLEST_TAIL = 0.15  # against its peak; a longer fall is the drift's
_FEWEST_SLOPES = 8
_SLOPE_PARTS = 12  # slopes are averaged over this part of the gap
# A gap this many times longer than any of its peaks may be a hump of drift, and a peak this many
# times lower than the hump beneath it a ripple.
_HUMP_LENGTH = 2.5
_RIPPLE_RATIO = 5.0
# A tail is continued from where it passes these shares of its peak, each half of the one before,
_TAIL_LEVELS = np.array([1 / 2, 1 / 4, 1 / 8])
# down to this share, or into the noise.
_LAST_LEVEL = 1e-3
# Each halving takes as long as the last in an exponential tail, and 0.77 times in a Gaussian's.
_SLOWING = 0.08
_TAIL_PASSES = 2
_MEASURABLE_SDS = 24.0  # the lowest level then stands three noise SDs high


@dataclass(frozen=True)
class Mask:
    """The blocks that show the baseline, and those that lie in a negative peak."""

    free: Array
    negative: Array


def find_mask(blocks: Array, regions: list[Region], widest: float | None) -> Mask:
    """Leave out the peaks with their tails, and the groups that they form."""
    count = len(blocks)
    regions = _without_ripples(blocks, regions)
    fused, regions = fused_groups(blocks, regions, widest)
    covered = covered_by(regions, count) | fused
    negative = covered_by([region for region in regions if region.height < 0], count)
    broad = (typical_width(regions) or 0.0) > _CROPPED_SHARE * count
    if broad and (covered[0] or covered[-1] or covered.mean() > 0.5):
        ends = max(count // _END_PARTS, 1)
        return Mask(np.pad(np.zeros(count - 2 * ends, bool), ends, constant_values=True), negative)
    free = _without_tails(blocks, ~covered)
    for end in (0, count - 1):
        free[end] |= all(abs(end - r.centre) > _CLEAR_WIDTHS * r.width for r in regions)
    return Mask(free, negative)


def without_slow_tails(blocks: Array, free: Array, noise: float, length: float) -> Array:
    """Widen each gap to where the outer flanks of its peaks die away.

    On curved drift the end of a tail cannot be seen, but the rate of its fall can. Part of a
    tail that the gap cuts off passes for drift, so the wider gap is measured once more. `length`
    is the smoothing length of the rough baseline that the flanks are measured from.
    """
    result, fresh = free.copy(), ~free
    for _ in range(_TAIL_PASSES):
        before = result.copy()
        if before.sum() < _FEWEST_SLOPES or not fresh.any():
            break
        peaks = blocks - smoothed(blocks, before, max(length, 1.0))
        for start, end in spans(~before):
            if not fresh[start:end].any():
                continue
            part = peaks[start:end]
            part = part if part.max() >= -part.min() else -part
            for way, edge in ((-1, start - 1), (1, end)):
                if 0 <= edge < len(free) and (reach := _tail_beyond(part[::-way], noise)) > 0:
                    result[edge::way][: min(reach, _leading(before[edge::way]) - 1)] = False
        fresh = before & ~result
    return result


def _tail_beyond(inwards: Array, noise: float) -> int:
    """How far the outermost peak of a gap reaches out of it. `inwards` starts at its edge."""
    highest = np.maximum.accumulate(inwards)
    least = max(_MEASURABLE_SDS * noise, _TALLEST_TAIL * highest[-1])
    if highest[-1] <= least:
        return 0
    top = _leading((highest < least) | (highest - inwards < least / 4))
    height = highest[top - 1]
    half, quarter, eighth = np.interp(height * _TAIL_LEVELS, highest[:top], np.arange(top))
    if not half > quarter > eighth:
        return 0
    ratio = min((quarter - eighth) / (half - quarter) + _SLOWING, 1.0)
    halvings = np.log2(_TAIL_LEVELS[-1] / max(_LAST_LEVEL, noise / height / 2))
    length = min(quarter - eighth, 1.5 * (half - quarter)) * sum(
        ratio**n for n in range(1, int(halvings) + 2)
    )
    return int(length - eighth) + 1


def _without_ripples(blocks: Array, regions: list[Region]) -> list[Region]:
    """Drop the ripples that cover a long hump of drift and would make it one group of peaks."""
    kept = []
    for start, end in spans(covered_by(regions, len(blocks))):
        group = [region for region in regions if start <= region.start < end]
        if end - start > _HUMP_LENGTH * max(region.end - region.start for region in group):
            hump = np.abs(bulge(blocks[start:end]))
            group = [
                r
                for r in group
                if _RIPPLE_RATIO * abs(r.height) > hump[r.start - start : r.end - start].min()
            ]
        kept += group
    return kept


def _without_tails(blocks: Array, free: Array) -> Array:
    """Widen each gap for as long as the signal falls away from it faster than the drift does."""
    at = np.flatnonzero(free[:-1] & free[1:])
    slopes = np.diff(blocks)[at]
    result = free.copy()
    for start, end in spans(~free):
        length, place = end - start, np.searchsorted(at, start)
        first, last = max(place - 2 * length, 0), place + 2 * length
        if len(slopes[first:last]) < _FEWEST_SLOPES:
            continue
        span = max(length // _SLOPE_PARTS, 1)
        sides = [slopes[first:place][::-1], slopes[place:last]]
        if span > 1:
            sides = [uniform_filter1d(side, span, origin=-(span // 2)) for side in sides]
        around = np.sort(np.concatenate(sides))
        usual = around[len(around) // 2]
        scatter = MAD_TO_SD * np.sort(np.abs(around - usual))[len(around) // 2]
        rise = bulge(blocks[start:end])
        height = rise[np.argmax(np.abs(rise))]
        limit = max(_TAIL_SDS * scatter, _TAIL_SHARE * abs(height) / length)
        for way, side, edge in zip((-1, 1), sides, (start - 1, end), strict=True):
            if not 0 <= edge < len(blocks):
                continue
            reach = min(_leading(-way * np.sign(height) * (side - usual) > limit), length // 2)
            beyond = _leading(free[edge::way]) - 1
            if reach > beyond:
                # A stretch between two gaps goes whole only if it is a mere pause on a flank.
                reach = beyond + 1 if beyond < length / 4 else beyond
            if abs(np.sum(side[:reach] - usual)) < _TALLEST_TAIL * abs(height):
                result[edge::way][:reach] = False
    return result


def _leading(mask: Array) -> int:
    """How many values at the start are true."""
    return len(mask) if mask.all() else int(mask.argmin())
