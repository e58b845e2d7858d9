"""Smoothing, cropping and resampling whole channels."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..axis import stretch
from ..checks import Window
from ..errors import ChromatographyError
from ..model import Channel, Run
from ..signal.filters import Smoother
from ..signal.sampling import filtered, resampled, typical_step
from .sampling_quality import main_peaks

_SAMPLED = 7  # the automatic width looks at this many runs, and at this many channels of each
_POINTS_WITHOUT_PEAKS = 9


def automatic_width(runs: Sequence[Run], smoother: Smoother, window: Window | None) -> float:
    """The safe width for the narrowest peak in `window`; a few odd traces do not decide it."""
    channels = [channel for run in _sample(runs) for channel in _sample(run.detectors)]
    start, end = window or (-np.inf, np.inf)
    widths = ([p.fwhm for p in main_peaks(c) if start <= p.time <= end] for c in channels)
    if narrowest := [min(found) for found in widths if found]:
        return smoother.safe_width * float(np.quantile(narrowest, 0.25, method="lower"))
    return _POINTS_WITHOUT_PEAKS * max(typical_step(c.time) for c in channels) or 1.0


def smoothed(channel: Channel, smoother: Smoother, width: float) -> Channel:
    """A separated component stays exactly zero away from its peak."""
    time = channel.time
    values = filtered(time, channel.values, lambda y, step: smoother.apply(y, step, width))
    if channel.component and (span := time[channel.values != 0]).size:
        values[(time < span[0] - width) | (time > span[-1] + width)] = 0
    return channel.with_values(values)


def cropped(run: Run, channel: Channel, window: Window) -> Channel:
    inside = (channel.time >= window[0]) & (channel.time <= window[1])
    if not inside.any():
        raise ChromatographyError(
            f"Run '{run.name}' has no points from {stretch(*window)} on '{channel.name}'. "
            "Move the time range."
        )
    return channel.with_values(channel.values[inside], channel.time[inside])


def on_grid(run: Run, channel: Channel, origin: float, step: float) -> Channel:
    """The channel on the even grid that passes through `origin`, without the points in its gaps."""
    first, last = (channel.time[[0, -1]] - origin) / step
    grid = origin + step * np.arange(np.floor(first), np.ceil(last) + 1)
    values = resampled(channel.time, channel.values, grid)
    if not (known := np.isfinite(values)).any():
        raise ChromatographyError(
            f"No point of the new grid falls within run '{run.name}' on '{channel.name}'. "
            "Set a shorter step."
        )
    return channel.with_values(values[known], grid[known])


def _sample(items: Sequence[Any]) -> Sequence[Any]:
    return items[:: -(-len(items) // _SAMPLED)]
