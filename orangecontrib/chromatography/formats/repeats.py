"""Axis values that repeat: because they were rounded, or because the pump stood still."""

import numpy as np

from ..core.axis import TIME_AXIS, Axis
from ..core.errors import ChromatographyError, warn
from ..core.model import Array

# Rounded times stay within half a rounding step of an even clock; its own ends are rounded too.
_ROUNDING_STEPS = 1.01
_FEW = 0.1  # of the different times


def without_repeats(values: Array, time: Array, axis: Axis, quiet: bool) -> tuple[Array, Array]:
    """Values and strictly rising times, for times that never fall.

    Repeats are normal in a volume, and in the formats that ask to be `quiet`.
    """
    repeats = time[1:] == time[:-1]
    if not repeats.any():
        return values, time
    if repeats.all():
        raise ChromatographyError(
            f"Its {axis.name.lower()} stays at {time[0]:g} {axis.unit} throughout. "
            "Check the column of the axis, or export it against time."
        )
    quiet = quiet or axis != TIME_AXIS
    if not quiet and np.all(values[1:][repeats] == values[:-1][repeats]) and repeats.mean() < _FEW:
        warn("Some of its rows are there twice, and were taken once. Check the export.")
        return values[np.r_[True, ~repeats]], time[np.r_[True, ~repeats]]
    first = np.flatnonzero(np.r_[True, ~repeats])
    counts = np.diff(first, append=len(time))
    few = np.mean(counts > 1) <= _FEW
    if not few and axis == TIME_AXIS and (even := _even_clock(time, first)) is not None:
        if not quiet:
            warn(
                "Its times repeat, as if rounded, so the points were spaced evenly. "
                "Export the times with more digits."
            )
        return values, even
    if not quiet:
        problem = f"It has different values for the same time, {time[1:][repeats][0]:g} min"
        if not few:
            raise ChromatographyError(
                f"{problem}. Check the time column and the decimal mark, or give each run its "
                "own file."
            )
        warn(f"{problem}. Such points were kept in order, close to that time. Check the export.")
    time = _spread(time, first, counts)
    rising = np.r_[True, time[1:] > np.maximum.accumulate(time)[:-1]]  # but for rounding, all
    return values[rising], time[rising]


def _even_clock(time: Array, first: Array) -> Array | None:
    """The even clock behind times that were saved with too few digits, if there is one."""
    if len(first) < 3:
        return None
    index = np.arange(len(time))
    even = np.polyval(np.polyfit(index, time, 1), index)
    fits = np.abs(even - time).max() <= _ROUNDING_STEPS * np.median(np.diff(time[first]))
    return even if fits else None


def _spread(time: Array, first: Array, counts: Array) -> Array:
    """The points at one place share the stretch that reaches halfway to its nearer neighbour.

    Steps shrink by halves into a long standstill, since a spline through the points would swing
    wildly where a very short step meets a long one. Other points, and both ends, stay.
    """
    places, gaps = time[first], np.diff(time[first])
    reach = np.minimum(np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]]) / 2
    low = np.maximum(places - reach, time[0])
    width = np.minimum(places + reach, time[-1]) - low
    level, ramp = np.repeat(np.log2(width / counts), counts), np.arange(len(time))
    from_left = np.maximum.accumulate(level + ramp) - ramp
    from_right = np.maximum.accumulate((level - ramp)[::-1])[::-1] + ramp
    steps = np.exp2(np.maximum(from_left, from_right))
    steps *= np.repeat(width / np.add.reduceat(steps, first), counts)
    starts = np.cumsum(steps) - steps
    spread = np.repeat(low - starts[first], counts) + starts + steps / 2
    moved = np.repeat(counts > 1, counts) & np.isfinite(spread)
    moved[[0, -1]] = False
    return np.where(moved, spread, time)
