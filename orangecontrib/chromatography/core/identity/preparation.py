"""Bringing runs to one grid and one scale, free of retention drift and dilution."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..alignment.landmarks import weighted_median
from ..alignment.moving import bridged, is_recorded
from ..alignment.runs import ReferenceRun
from ..model import Array, Channel, Run, diode_arrays
from ..signal.noise import noise_sd
from ..signal.spikes import remove_spikes
from .profile import Profile

# No channel is scaled up until its noise passes this share of the main peak,
_MOST_NOISE = 1 / 1000
# nor to more than this many times the gain of another that has the same unit.
_MOST_GAIN = 3.0
_UNRELATED = 0.04  # with less of the reference's peaks, a sample is scaled by its own tallest


@dataclass(frozen=True)
class Signals:
    """(points, channels) values and their times."""

    time: Array
    values: Array

    def on(self, grid: Array) -> tuple[Array, Array]:
        """The values at `grid`, and where they were recorded and not only bridged."""
        values = [bridged(self.time, column, grid) for column in self.values.T]
        return np.transpose(values), is_recorded(self.time, grid)

    def despiked(self) -> "Signals":
        """Smoothing would turn a spike into a peak."""
        columns = [remove_spikes(self.time, column) for column in self.values.T]
        return Signals(self.time, np.transpose(columns))

    def summed(self) -> Run:
        """One trace that shows every channel's peaks."""
        return Run("", (Channel("", self.time, self.values.sum(axis=1)),))

    def aligned_to(self, reference: ReferenceRun, reach: float) -> tuple["Signals", float]:
        """The signals on the reference's times, and the main peak's shift, of `reach` at most."""
        match = reference.match(self.summed(), reach) if reach else None
        if match is None or not len(match.time):
            return self, 0.0
        warp = match.smooth_warp()
        lag = np.interp(self.time, warp.time + warp.shift, warp.shift)
        return Signals(self.time - lag, self.values), float(match.lag[np.argmax(match.size)])


def channel_scales(values: Array, channels: Sequence[Channel]) -> Array:
    """Each channel's divisor, so that detectors count alike and spectra keep their shape."""
    heights = np.abs(values).max(axis=0)
    scales = np.maximum(heights, [noise_sd(trace) / _MOST_NOISE for trace in values.T])
    array_units = {array[0].unit for array in diode_arrays(channels)}
    for unit in {channel.unit for channel in channels}:
        alike = [index for index, channel in enumerate(channels) if channel.unit == unit]
        if unit in array_units or all(channels[index].wavelength for index in alike):
            scales[alike] = max(heights[alike].max(), np.median(scales[alike]))
        elif unit:
            scales[alike] = np.maximum(scales[alike], heights[alike].max() / _MOST_GAIN)
    return np.where(scales > 0, scales, scales.max() or 1.0)


def relative_strength(reference: Profile, sample: Profile) -> float:
    """How much stronger `sample` is: the median ratio of areas.

    Peaks that are tall in both runs count most, so one that either run lacks sets no scale.
    """
    ours, theirs = (
        np.array([peak.core_area(run.smooth) for peak in reference.peaks])
        for run in (reference, sample)
    )
    ratios = np.sum(theirs * ours, axis=1) / np.sum(ours**2, axis=1)
    heights = np.array([peak.height for peak in reference.peaks])
    tallest = sample.tallest / reference.tallest or 1.0
    in_both = heights * np.clip(ratios / tallest, np.finfo(float).eps, 1)
    ratio = weighted_median(ratios, in_both**2)
    return ratio if ratio > _UNRELATED * tallest else tallest
