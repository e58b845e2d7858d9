"""A trace at a series of scales, an octave apart, with the noise at each. Lengths are in points."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np
from scipy.special import ndtri, stdtrit

from ..model import Array
from ..signal.noise import (
    block_variances,
    local_noise_sd,
    quiet_variance,
    resolution,
    white_noise_sd,
)

FALSE_ALARM_RATE = 2e-4  # of traces of Gaussian noise that show a peak, at each scale
TROUGH_DEPTH = 3.0  # noise SDs: a prominence is measured from the troughs beside a crest
MAX_FWHM = 7.0  # samples: a wider peak belongs to a coarser scale
BLOCK = 24  # samples in which noise is measured: long enough for ripples of that width
MIN_BLOCKS = 5
PEAK_TO_NOISE_VARIANCE = 16.0  # a block with more holds a peak, at all coarser scales too
_BINOMIAL = np.array([1, 4, 6, 4, 1]) / 16


@dataclass(frozen=True)
class Scale:
    """The trace smoothed, and kept at every `step`th point.

    `noise` is the SD of what could pass for a peak here. Its crests stay under `crest` SDs, which
    allows for the number of places tried and for the error of `noise` itself.
    """

    step: int
    values: Array
    noise: float
    crest: float

    @cached_property
    def places(self) -> Array:
        return np.arange(0.0, self.step * len(self.values), self.step)

    @cached_property
    def _halves(self) -> Array:
        return (
            np.concatenate([self.values[:1].repeat(8), self.values, self.values[-1:].repeat(8)]) / 2
        )

    @cached_property
    def bulges(self) -> tuple[Array, Array]:
        """How far each sample is above the mean of those 2, and those 4, samples to either side."""
        y, halves = self.values, self._halves
        return y - halves[6:-10] - halves[10:-6], y - halves[4:-12] - halves[12:-4]

    def wide_bulge(self, at: Array) -> Array:
        """The same for 8 samples, at those indices."""
        return self.values[at] - self._halves[at] - self._halves[at + 16]


class Trace:
    """Evenly spaced values without spikes, with their scales and their means over any stretch."""

    def __init__(self, values: Array, scales: list[Scale] | None = None) -> None:
        self.values, self.scales = values, scales or _scale_space(values)

    def __len__(self) -> int:
        return len(self.values)

    def with_values(self, values: Array) -> "Trace":
        """Another signal with the same noise."""
        pairs = zip(self.scales, _pyramid(values), strict=True)
        return Trace(values, [Scale(s.step, level, s.noise, s.crest) for s, level in pairs])

    def drop_caches(self) -> None:
        """Free the arrays that only the search for maxima needs, since detections are kept."""
        self.scales = [Scale(s.step, s.values, s.noise, s.crest) for s in self.scales]

    def scale(self, fwhm: float) -> Scale:
        """The finest scale at which a peak of that width is found."""
        step = ceil(min(fwhm / MAX_FWHM, self.scales[-1].step))
        return self.scales[(step - 1).bit_length() if step > 0 else 0]

    @property
    def overview(self) -> Scale:
        """A scale of a few hundred samples."""
        return self.scales[max(len(self.scales) - 6, 0)]

    @cached_property
    def tilt(self) -> float:
        """The slope of the trace as a whole. Nothing that is found depends on it."""
        return float(np.median(np.diff(self.overview.values))) / self.overview.step

    @cached_property
    def _sums(self) -> Array:
        return np.concatenate([[0.0], self.values - self.values[0]]).cumsum()

    @cached_property
    def _white_noise(self) -> tuple[Array, Array]:
        return local_noise_sd(self.values, order=6, lag=1, block=BLOCK)

    def white_noise(self, at: Array) -> Array:
        """The point-to-point noise SD around each index, which may grow with the signal."""
        return np.interp(at, *self._white_noise)

    def mean(self, at: Array, reach: Array | int) -> Array:
        """The mean within `reach` of each index `at`; less far where the trace ends sooner."""
        reach = np.minimum(reach, np.minimum(at, len(self.values) - 1 - at))
        total = self._sums[at + reach + 1] - self._sums[at - reach]
        return self.values[0] + total / (2 * reach + 1)

    def level(self, at: int, reach: int) -> float:
        """`mean` at one index, which is moved into the trace."""
        sums, last = self._sums, len(self.values) - 1
        at = 0 if at < 0 else last if at > last else at
        reach = min(reach, at, last - at)
        total = sums.item(at + reach + 1) - sums.item(at - reach)
        return self.values.item(0) + total / (2 * reach + 1)


def halved(y: Array) -> Array:
    """Every second sample after smoothing. The ends are mirrored so as to keep their slope."""
    padded = np.concatenate([2 * y[0] - y[2:0:-1], y, 2 * y[-1] - y[-2:-4:-1]])
    return np.correlate(padded, _BINOMIAL)[::2].copy()


def _pyramid(values: Array) -> list[Array]:
    levels = [values]
    while len(levels[-1]) > 2 * MAX_FWHM:
        levels.append(halved(levels[-1]))
    return levels


def _scale_space(values: Array) -> list[Scale]:
    """The scales from fine to coarse.

    Noise is measured in the blocks that held no peak at any finer scale. Once too few are left it
    goes on growing as it did, but no faster than a random walk after the first octave.
    """
    levels, floor = _pyramid(values), resolution(values) / 2
    if len(values) < 2 * MIN_BLOCKS:
        return [Scale(1, values, max(white_noise_sd(values), floor), np.inf)]
    block = min(max(len(values) // MIN_BLOCKS, 5), BLOCK)
    quiet = np.ones(len(values) // block, bool)
    noises, crests = [], []
    noise, freedom, growth = max(white_noise_sd(values), floor), 0.0, 1.0
    for octave, level in enumerate(levels):
        if not octave or np.count_nonzero(quiet) >= MIN_BLOCKS:
            variances = block_variances(level, block)[: len(quiet)]
            measured = max(np.sqrt(quiet_variance(variances[quiet])), floor)
            quiet &= variances <= PEAK_TO_NOISE_VARIANCE * measured**2
            growth, noise = measured / (noise or 1.0), measured
            freedom = 4.0 * max(int(quiet.sum()), 3)  # filtered noise has few independent values
            is_suspect = growth > 2.5 if octave else growth > 1.5 or noise > np.ptp(values) / 30
            if is_suspect:  # it may be peaks
                coarser = enumerate(levels[octave : octave + 3])
                between = min(2**k * _noise_between_peaks(y) for k, y in coarser)
                if between < noise:
                    noise, quiet[:] = max(between, floor), False
        else:
            growth = min(max(growth, 1), 2)
            noise, growth = noise * growth, min(growth, np.sqrt(2))
        crests.append(float(stdtrit(freedom, 1 - FALSE_ALARM_RATE * MAX_FWHM / 2 / len(level))))
        noises.append(float(noise))
        quiet = quiet[:-1:2] & quiet[1::2]
    # A prominence is measured over a stretch as long as the next scale's blocks.
    return [Scale(2**k, y, max(noises[k : k + 2]), crests[k]) for k, y in enumerate(levels)]


def _noise_between_peaks(values: Array) -> float:
    """The scatter of the valleys, in a trace so full of peaks that no block is quiet.

    The troughs of noise scatter as its crests do, and the signal lies midway between the two.
    Peaks rise from valleys that are in line. Infinite if the trace is not of that kind.
    """
    rising = values[1:] > values[:-1]
    valleys = np.flatnonzero(~rising[:-1] & rising[1:]) + 1
    if not 2 * MIN_BLOCKS <= len(valleys) <= 0.3 * len(values):  # white noise has one in three
        return np.inf
    levels = values[valleys]
    share = (valleys[1:-1] - valleys[:-2]) / (valleys[2:] - valleys[:-2])
    off_line = levels[1:-1] - levels[:-2] - share * (levels[2:] - levels[:-2])
    scatter = np.quantile(np.abs(off_line), 0.75) / (ndtri(0.875) * np.sqrt(1.5))
    inside = np.arange(valleys[0], valleys[-1])
    rise = values[inside] - np.interp(inside, valleys, levels)
    median, mean = np.median(rise), rise.mean()
    is_crowded = median > 3 * scatter and mean > max(1.1 * median, 6 * scatter)
    if not is_crowded:
        return np.inf
    # Where even the least rise is a peak, the valleys hold no noise to speak of, but overlap.
    least_rise = np.maximum.reduceat(rise, valleys[:-1] - valleys[0]).min()
    return float(scatter / 4 if least_rise > 4 * scatter else scatter)
