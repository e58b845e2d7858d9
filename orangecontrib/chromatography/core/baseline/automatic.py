"""The automatic baseline: a smooth line through the stretches that hold no peak."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import uniform_filter1d

from ..model import Array
from ..noise import MAD_TO_SD, white_noise_sd
from ..sampling import block_means, even_grid, is_even
from .bridging import bridged, bulge, spans, stiffest_length
from .regions import Region, find_regions, typical_width

_FEWEST_POINTS = 4
_FINEST_SHARE = 1e-9  # of the range: the noise that a noiseless trace is taken to have
# With peaks wider than this share of the trace, a line joins its first and last hundredth.
_CROPPED_SHARE = 1 / 9
_END_PARTS = 100
# The line is fitted to block means: enough of them for any drift, and three to a peak's width.
_MOST_BLOCKS = 1500
_BLOCKS_PER_WIDTH = 3
# The least smoothing length is the typical peak width, within these shares of the run.
_LEAST_LENGTH = (1 / 300, 1 / 60)
# An end of the trace is on the baseline if it is this many widths from every apex.
_CLEAR_WIDTHS = 2.0
# A slope this many SDs off those around it is a peak's tail, if it could change the area.
_TAIL_SDS = 3.0
_TAIL_SHARE = 2e-3
_TALLEST_TAIL = 0.15  # against its peak; a longer fall is the drift's
_FEWEST_SLOPES = 8
_SLOPE_PARTS = 12  # slopes are averaged over this part of the gap
# The line is brought down to a valley that lies this many noise SDs beneath it.
_VALLEY_SDS = 4.0
_VALLEY_PASSES = 4
_DIP_WIDTHS = 2.0
# A gap this many times longer than any of its peaks may be a hump of drift, and a peak this many
# times lower than the hump beneath it a ripple.
_HUMP_LENGTH = 2.5
_RIPPLE_RATIO = 5.0


def automatic_baseline(
    time: Array, values: Array, stiffness: float = 1.0, widest_peak: float | None = None
) -> Array:
    """The baseline of one trace, at its own times and in its own units.

    Peaks of either sign are found and left out, and a Whittaker smoother goes through the rest.
    It is as stiff as the drift allows, and follows nothing shorter than the typical peak's width;
    `stiffness` multiplies that length. A hump wider at half height than `widest_peak` (in the
    unit of `time`) is drift. By default that is decided from its size and shape.

    Beneath a peak the baseline is inferred from both sides, so drift that turns within a peak's
    width cannot be recovered.
    """
    if len(time) < _FEWEST_POINTS:
        return np.interp(time, time[[0, -1]], values[[0, -1]])
    grid = time if is_even(time) else even_grid(time)
    level = np.median(values)
    signal = np.interp(grid, time, values) - level
    step = (grid[-1] - grid[0]) / (len(grid) - 1)
    regions = find_regions(signal, None if widest_peak is None else widest_peak / step)
    if _fills_the_trace(regions, len(grid)):
        ends = max(len(grid) // _END_PARTS, 1)
        at, heights = ([part[:ends].mean(), part[-ends:].mean()] for part in (grid, signal))
        return level + np.polyval(np.polyfit(at - grid[0], heights, 1), time - grid[0])
    return level + np.interp(time, grid, _through_free_points(signal, regions, stiffness))


def _fills_the_trace(regions: list[Region], count: int) -> bool:
    """Whether the trace is cut so closely around its peaks that only its ends show the baseline."""
    broad = (typical_width(regions) or 0.0) > _CROPPED_SHARE * count
    covered = _covered(regions, count)
    return broad and bool(covered[0] or covered[-1] or covered.mean() > 0.5)


def _through_free_points(signal: Array, regions: list[Region], stiffness: float) -> Array:
    count = len(signal)
    width = np.clip(typical_width(regions) or 0.0, *np.multiply(_LEAST_LENGTH, count))
    size = max(int(width / _BLOCKS_PER_WIDTH), -(-count // _MOST_BLOCKS))
    blocks = block_means(signal, size)
    regions = _without_ripples(blocks, [region.in_blocks(size) for region in regions])
    free = _without_tails(blocks, ~_covered(regions, len(blocks)))
    for end in (0, len(blocks) - 1):
        free[end] |= all(abs(end - r.centre) > _CLEAR_WIDTHS * r.width for r in regions)
    if free.sum() < 2:
        free[[0, -1]] = True
    noise = max(white_noise_sd(blocks[free]), _FINEST_SHARE * np.ptp(blocks))
    length = stiffness * stiffest_length(blocks, free, noise, max(width / size, 1.0))
    line = bridged(blocks, free, noise, length)
    # The baseline must not cut through a valley between peaks; through a negative peak it must.
    exempt = _covered([region for region in regions if region.height < 0], len(blocks))
    exempt[[0, -1]] = False
    for _ in range(_VALLEY_PASSES):
        depth = np.where(free | exempt, 0, line - blocks)
        valleys = _valleys(blocks, free, depth - _VALLEY_SDS * noise, width / size)
        if not valleys:
            break
        free[valleys] = True
        line = bridged(blocks, free, noise, length)
    index = np.arange(count, dtype=float)
    return CubicSpline(block_means(index, size), line, bc_type="natural")(index)


def _valleys(blocks: Array, free: Array, depth: Array, width: float) -> list[int]:
    """The deepest point of each stretch below the line, unless it is a dip beside a peak.

    Such a dip is as narrow as a peak, and lower than the baseline on both sides.
    """
    ends = (0, len(blocks) - 1)
    known = np.union1d(np.flatnonzero(free), ends)
    valleys = []
    for start, end in spans(depth > 0):
        at = int(start + np.argmax(depth[start:end]))
        place = np.searchsorted(known, at)
        sides = blocks[known[max(place - 1, 0) : place + 1]]
        narrow = np.sum(depth[start:end] > depth[at] / 2) <= _DIP_WIDTHS * width
        if at in ends or not narrow or blocks[at] > sides.min():
            valleys.append(at)
    return valleys


def _covered(regions: list[Region], count: int) -> Array:
    covered = np.zeros(count, bool)
    for region in regions:
        covered[region.start : region.end] = True
    return covered


def _without_ripples(blocks: Array, regions: list[Region]) -> list[Region]:
    """Drop the ripples that cover a long hump of drift and would make it one group of peaks."""
    kept = []
    for start, end in spans(_covered(regions, len(blocks))):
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
