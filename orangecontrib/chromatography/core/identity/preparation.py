"""Bringing runs to one grid, free of baseline and of retention drift."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..alignment.runs import ReferenceRun
from ..baseline.automatic import automatic_baseline
from ..model import Array, Channel, Run, interpolate
from ..progress import checkpoint
from ..signal.noise import noise_sd
from ..signal.sampling import stretches

# More channels than this are a spectrum, whose baseline is found on as many principal components.
FEW_CHANNELS = 7
# No channel is scaled up until its noise passes this share of the main peak,
_MOST_NOISE = 1 / 1000
# nor to more than this many times the gain of another that has the same unit.
_MOST_GAIN = 3.0


@dataclass(frozen=True)
class Signals:
    """(points, channels) values and their times in minutes."""

    time: Array
    values: Array

    def on(self, grid: Array) -> tuple[Array, Array]:
        """The values at `grid`, zero where nothing was recorded, and where something was."""
        values, recorded = np.zeros((len(grid), self.values.shape[1])), np.zeros(len(grid), bool)
        for part in stretches(self.time):
            time = self.time[part]
            if len(time) >= 4:
                slack = (time[1] - time[0]) / 2
                inside = (grid >= time[0] - slack) & (grid <= time[-1] + slack)
                values[inside] = interpolate(time, self.values[part], grid[inside])
                recorded |= inside
        return values, recorded


def without_baseline(time: Array, values: Array, widest_peak: float | None = None) -> Array:
    """Of a spectrum, only the leading principal components are kept, which sheds most noise."""
    values = values - np.median(values, axis=0)
    axes = np.eye(values.shape[1])
    if values.shape[1] > FEW_CHANNELS:
        axes = leading_axes(values, FEW_CHANNELS)
    traces = []
    for trace in (values @ axes).T:
        checkpoint()
        sign = 1 if trace.max() >= -trace.min() else -1
        baseline = automatic_baseline(time, sign * trace, widest_peak=widest_peak)
        traces.append(trace - sign * baseline)
    return np.column_stack(traces) @ axes.T


def leading_axes(values: Array, count: int) -> Array:
    """The (channels, count) directions that hold most of the uncentred signal."""
    return np.linalg.eigh(values.T @ values)[1][:, ::-1][:, :count]


def channel_scales(values: Array, channels: Sequence[Channel]) -> Array:
    """Each channel's divisor, so that detectors count alike and spectra keep their shape."""
    heights = np.abs(values).max(axis=0)
    scales = np.maximum(heights, [noise_sd(trace) / _MOST_NOISE for trace in values.T])
    for unit in {channel.unit for channel in channels}:
        alike = [index for index, channel in enumerate(channels) if channel.unit == unit]
        if len(alike) > FEW_CHANNELS or all(channels[index].wavelength for index in alike):
            scales[alike] = max(heights[alike].max(), np.median(scales[alike]))
        elif unit:
            scales[alike] = np.maximum(scales[alike], heights[alike].max() / _MOST_GAIN)
    return np.where(scales > 0, scales, scales.max() or 1.0)


def retention_drift(signals: Signals, reference: Signals, reach: float) -> tuple[Array, float]:
    """The times of `signals` on the reference's scale, and the main peak's shift in minutes.

    Peaks further than `reach` minutes apart are not taken for the same.
    """
    match = ReferenceRun(_as_run(reference)).match(_as_run(signals), reach) if reach else None
    if match is None or not len(match.time):
        return signals.time, 0.0
    warp = match.smooth_warp()
    lag = np.interp(signals.time, warp.time + warp.shift, warp.shift)
    return signals.time - lag, float(match.lag[np.argmax(match.size)])


def _as_run(signals: Signals) -> Run:
    """One trace that shows every channel's peaks."""
    return Run("", (Channel("", signals.time, signals.values.sum(axis=1)),))
