"""A blank run as the baseline."""

from collections.abc import Sequence

import numpy as np

from ..axis import stretch
from ..errors import ChromatographyError, warn
from ..model import Array, Channel, Run, listing, same_clock
from ..signal.sampling import resampled

# Runs of one method differ in length by a point or two, which deserves no warning.
_MOST_UNCOVERED = 0.01


def blank_signal(
    blanks: Sequence[Run], run: Run, channel: Channel, window: tuple[float, float] | None
) -> Array:
    """The mean of the blanks at the times of one channel of `run`; zero outside `window`."""
    time = channel.time
    start, end = window or (time[0], time[-1])
    inside = (time >= start) & (time <= end)
    if not inside.any():
        raise ChromatographyError(
            f"Run '{run.name}' has no points from {stretch(start, end)}. "
            "Move the range of the blank."
        )
    result = np.zeros(len(time))
    for blank in blanks:
        match = _matching(blank, run, channel)
        on_clock = same_clock(match.time, time)
        values = (match.values if on_clock else resampled(match.time, match.values, time))[inside]
        result[inside] += _completed(time[inside], values, blank, run) / len(blanks)
    return result


def _matching(blank: Run, run: Run, channel: Channel) -> Channel:
    """The blank's channel of the same name; or its only one, for a run with only one."""
    if channel.name in blank.channel_names:
        match = blank.channel(channel.name)
    elif len(blank.channels) == len(run.channels) == 1:
        match = blank.channels[0]
        warn(
            f"Channel '{match.name}' of blank '{blank.name}' was subtracted from "
            f"'{channel.name}'. Check that they are the same detector."
        )
    else:
        raise ChromatographyError(
            f"Blank '{blank.name}' has no channel '{channel.name}', only "
            f"{listing(blank.channel_names)}. Read the same channels for the blank and the runs."
        )
    if match.unit and channel.unit and match.unit != channel.unit:
        raise ChromatographyError(
            f"Blank '{blank.name}' is in {match.unit}, but channel '{channel.name}' of run "
            f"'{run.name}' is in {channel.unit}. Export both in one unit."
        )
    return match


def _completed(time: Array, values: Array, blank: Run, run: Run) -> Array:
    known = np.isfinite(values)
    if not known.any():
        raise ChromatographyError(
            f"Blank '{blank.name}' covers none of the range to correct in run '{run.name}'. "
            "Use a blank that was recorded with the same method."
        )
    if np.mean(~known) > _MOST_UNCOVERED:
        warn(
            f"Blank '{blank.name}' does not cover all of run '{run.name}', so its nearest values "
            "stand in for the rest. Use a complete blank, or do not rely on that part."
        )
    return values if known.all() else np.interp(time, time[known], values[known])
