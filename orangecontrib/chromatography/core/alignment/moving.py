"""Moving a channel in time without changing its areas."""

from dataclasses import dataclass

import numpy as np

from ..detection.detector import Detection
from ..model import Array, Channel, Run, interpolate
from ..signal.sampling import stretches, typical_step

_NOTABLE_SHARE = 0.05  # of a channel's range


@dataclass(frozen=True)
class Warp:
    """How much later a signal is than it should be, at each of `time`.

    The shift is linear between the given times, and constant beyond them.
    """

    time: Array
    shift: Array

    @classmethod
    def constant(cls, shift: float) -> "Warp":
        return cls(np.zeros(1), np.array([shift]))

    def at(self, time: Array) -> Array:
        return np.interp(time, self.time, self.shift)

    def stretch(self, time: Array) -> Array:
        """How much of the signal's axis goes into one unit of the result's."""
        if len(self.time) < 2:
            return np.ones(len(time))
        return 1 + np.interp(time, self.time, np.gradient(self.shift, self.time), 0, 0)


def bridged(time: Array, values: Array, at: Array) -> Array:
    """Cubic interpolation, but straight across gaps and level beyond the ends."""
    result = np.interp(at, time, values)
    for part in stretches(time):
        inside = (at > time[part][0]) & (at < time[part][-1])
        result[inside] = interpolate(time[part], values[part], at[inside])
    return result


def is_recorded(time: Array, at: Array) -> Array:
    """Which of `at` lie within a clock's stretches, give or take half a step."""
    slack = typical_step(time) / 2
    edges = np.array([time[part][[0, -1]] for part in stretches(time)])
    return np.searchsorted((edges + (-slack, slack)).ravel(), at, side="right") % 2 == 1


def move_channel(channel: Channel, warp: Warp, run: Run) -> Channel:
    """`channel` of `run` with the shift taken out, on its own clock.

    Where the signal is squeezed it gets taller above its baseline, so that areas stay. It is
    level where it moved away from an end of the run, and missing stretches move with it.
    """
    if not warp.shift.any():
        return channel
    time = _clock_after(channel, warp, run)
    source = time + warp.at(time)
    values = bridged(channel.time, channel.values, source)
    if channel.component:
        values[np.interp(source, channel.time, channel.values != 0) == 0] = 0
    # Scaling an offset as well would bend a level baseline.
    level = 0.0 if channel.component else _baseline_level(channel.values)
    return channel.with_values(level + (values - level) * warp.stretch(time), time)


def loses_signal(channel: Channel, warp: Warp) -> bool:
    """Whether the warp pushes more than baseline off an end of the channel's clock."""
    if not warp.shift.any():
        return False
    time, values = channel.time, channel.values
    start, end = time[[0, -1]] + warp.at(time[[0, -1]])
    rise = max(
        np.ptp(lost) if len(lost) else 0 for lost in (values[time < start], values[time > end])
    )
    is_notable = rise > _NOTABLE_SHARE * np.ptp(values)
    return bool(is_notable and rise > 10 * Detection.without_peaks(time, values).noise())


def _baseline_level(values: Array) -> float:
    """The middle of the narrowest range that holds a quarter of the values."""
    ordered, quarter = np.sort(values), len(values) // 4
    start = np.argmin(ordered[quarter:] - ordered[: len(ordered) - quarter])
    return float(ordered[start + quarter // 2])


def _clock_after(channel: Channel, warp: Warp, run: Run) -> Array:
    """The channel's clock, with its gaps where the warp takes them."""
    time, missing = channel.time, np.zeros(len(channel.time) - 1, bool)
    missing[[part.stop - 1 for part in stretches(time)[:-1]]] = True
    if not missing.any():
        return time
    step, pieces = typical_step(time), [time]
    for start, end in zip(time[:-1][missing], time[1:][missing], strict=True):
        count = int(np.clip(round((end - start) / step) - 1, 0, 10 * len(time)))
        # Times that another channel has are preferred, so that the table gets no new rows.
        others = (c.time[(c.time > start) & (c.time < end)] for c in run.channels)
        even = np.linspace(start, end, count + 2)[1:-1]
        pieces.append(next((other for other in others if abs(len(other) - count) <= 1), even))
    filled = np.sort(np.concatenate(pieces))
    before = np.searchsorted(time, filled + warp.at(filled))
    kept = filled[~np.r_[False, missing, False][before]]
    return kept if len(kept) else time
