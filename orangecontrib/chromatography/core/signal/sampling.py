"""Time grids: steps, gaps, and moving a signal from one grid to another."""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import median_filter

from ..model import Array, interpolate

# A step this many times the usual one nearby is a gap; a dropped point or two is not.
_GAP_STEPS = 4.5
# Steps within this fraction of their mean are even: exported times are rounded.
_JITTER = 0.1
# An even grid may hold this many times the points of the uneven one that it stands for.
_MAX_GROWTH = 8
# From this ratio of the steps on, interpolating would pass over points.
_AVERAGE_FROM = 1.4
# So many of the points at the lowest value, which is left so often, are no chance.
_DWELLING, _BLIPS = 0.2, 10


def typical_step(time: Array) -> float:
    """The mean of the steps that are near the median one, which undoes the rounding of times."""
    steps = np.diff(time)
    if not len(steps):
        return 0.0
    middle = np.quantile(steps, 0.5, method="lower")
    return float(np.mean(steps[np.abs(steps - middle) <= 0.6 * middle]))


def is_even(time: Array) -> bool:
    """Whether the times lie on an even grid, give or take their rounding."""
    if len(time) < 3:
        return True
    step = (time[-1] - time[0]) / (len(time) - 1)
    offsets = time - step * np.arange(0.0, len(time))
    return bool(max(offsets.max() - time[0], time[0] - offsets.min()) <= _JITTER * step)


def spans(mask: Array) -> Array:
    """The start and end of each stretch where `mask` is true, as rows."""
    padded = np.concatenate([[False], mask, [False]])
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def stretches(time: Array) -> list[slice]:
    """The parts of a trace between its gaps. A change of sampling rate is no gap."""
    if is_even(time):
        return [slice(0, len(time))]
    steps = np.diff(time)
    gaps = np.flatnonzero(steps > _GAP_STEPS * median_filter(steps, 9, mode="mirror")) + 1
    edges = [0, *map(int, gaps), len(time)]
    return [slice(start, end) for start, end in zip(edges, edges[1:], strict=False)]


def even_grid(time: Array) -> Array:
    """An even grid over the same span, at the typical step or that of a much faster stretch."""
    step, fastest = typical_step(time), median_filter(np.diff(time), 15, mode="mirror").min()
    count = round((time[-1] - time[0]) / (fastest if fastest < step / 2 else step)) + 1
    return np.linspace(time[0], time[-1], int(np.clip(count, len(time), _MAX_GROWTH * len(time))))


def evened(time: Array, values: Array) -> tuple[Array, Array]:
    """The signal on an even grid. Where only rows are missing, the others keep their values."""
    if is_even(time):
        return time, values
    grid = even_grid(time)
    places = (time - grid[0]) / (grid[1] - grid[0])
    if np.abs(places - places.round()).max() <= 2 * _JITTER and np.diff(places.round()).all():
        places = places.round()
    return grid, np.interp(np.arange(len(grid)), places, values)


def filtered(time: Array, values: Array, work: Callable[[Array, float], Array]) -> Array:
    """Apply `work(values, step)`, a filter for even steps, to a trace with any steps and gaps.

    Each stretch is filtered by itself, so that nothing leaks across a gap. A stretch of one
    point is filtered as a level line.
    """
    result = np.empty(len(values))
    for part in stretches(time):
        clock, signal = time[part], values[part]
        if len(clock) == 1:
            result[part] = work(np.repeat(signal, 2), typical_step(time) or 1.0)[0]
        elif is_even(clock):
            result[part] = work(signal, (clock[-1] - clock[0]) / (len(clock) - 1))
        else:
            grid = even_grid(clock)
            done = work(interpolate(clock, signal, grid), grid[1] - grid[0])
            result[part] = interpolate(grid, done, clock)
    return result


def block_means(values: Array, size: int) -> Array:
    """The mean of each `size` points in turn. The last block may be shorter."""
    starts = np.arange(0, len(values), size)
    return np.add.reduceat(values, starts) / np.diff(starts, append=len(values))


def bunched(time: Array, values: Array, size: int) -> tuple[Array, Array]:
    """The means of each `size` times and values in turn. No bunch spans a gap."""
    parts = stretches(time)
    time, values = (
        np.concatenate([block_means(column[part], size) for part in parts])
        for column in (time, values)
    )
    return time, values


def resampled(time: Array, values: Array, grid: Array) -> Array:
    """The signal on a rising `grid`; NaN in its gaps and beyond its ends.

    On a grid that is coarser than the signal each value is the mean over its step, so that no
    point is dropped and areas are kept. Otherwise the values are interpolated.
    """
    result = np.full(len(grid), np.nan)
    own, step = typical_step(time), typical_step(grid)
    for part in stretches(time):
        clock, signal = time[part], values[part]
        inside = slice(*np.searchsorted(grid, clock[[0, -1]] + np.array([-1, 1]) * _JITTER * own))
        if len(clock) > 1 and step > _AVERAGE_FROM * own:
            result[inside] = _cell_means(clock, signal, grid[inside], step)
        else:
            result[inside] = interpolate(clock, signal, grid[inside])
    return result


def _cell_means(time: Array, values: Array, centres: Array, step: float) -> Array:
    """Each point holds for half the way to its neighbours. Cells at the ends shrink evenly."""
    middles = (time[1:] + time[:-1]) / 2
    edges = np.r_[2 * time[0] - middles[0], middles, 2 * time[-1] - middles[-1]]
    sums = np.r_[0, np.cumsum((values - values[0]) * np.diff(edges))]
    centres = np.clip(centres, time[0], time[-1])
    half = np.minimum(step / 2, np.minimum(centres - edges[0], edges[-1] - centres))
    before, after = (np.interp(centres + way * half, edges, sums) for way in (-1, 1))
    return values[0] + (after - before) / (2 * half)


def converter_step(values: Array) -> float:
    """The step in which the signal was digitised or rounded, or 0 when it shows none."""
    stride = len(values) // 4000 + 1
    jumps = np.abs(values[1::stride] - values[:-1:stride])
    jumps = jumps[jumps > 1e-13 * max(values.max(), -values.min())]
    if len(jumps) < 8:
        return 0.0
    least = jumps.min()
    step = np.mean(jumps[jumps < 1.5 * least])
    multiples = jumps[jumps < 20.5 * step] / step
    whole = np.abs(multiples - np.round(multiples)) < 0.1
    return float(step) if len(multiples) >= 8 and np.mean(whole) > 0.9 else 0.0


def storage_threshold(values: Array) -> float:
    """The least that is stored above a floor on which the signal dwells; 0 without one."""
    is_above = values > (floor := values.min())
    if np.count_nonzero(is_above) > (1 - _DWELLING) * len(values) or len(spans(is_above)) < _BLIPS:
        return 0.0
    return float(values[is_above].min() - floor)
