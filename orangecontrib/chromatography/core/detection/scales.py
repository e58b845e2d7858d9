"""A trace at a series of scales, an octave apart, with the noise at each. Lengths are in points."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil
from statistics import median

import numpy as np
from scipy.special import stdtrit

from ..model import Array
from ..signal.noise import local_noise_sd, resolution, white_noise_sd
from .noise import BLOCK, MIN_BLOCKS, noise_bound, noise_levels

FALSE_ALARM_RATE = 2e-4  # of traces of Gaussian noise that show a peak, at each scale
TROUGH_DEPTH = 3.0  # noise SDs: a prominence is measured from the troughs beside a crest
MAX_FWHM = 7.0  # samples: a wider peak belongs to a coarser scale
MAX_WHITE_EXCESS = 1.2  # noise that grows by more from one scale to the next may be small peaks
_BINOMIAL = np.array([1, 4, 6, 4, 1]) / 16


@dataclass(frozen=True)
class Scale:
    """The trace smoothed, and kept at every `step`th point from the `first` on.

    `noise` is the SD of what could pass for a peak here. Its crests stay under `crest` SDs, which
    allows for the number of places tried and for the error of `noise` itself.
    """

    step: int
    first: int
    values: Array
    noise: float
    crest: float

    def with_values(self, values: Array) -> "Scale":
        return Scale(self.step, self.first, values, self.noise, self.crest)

    @cached_property
    def places(self) -> Array:
        return self.first + self.step * np.arange(0.0, len(self.values))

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

    def __init__(self, values: Array, like: "Trace | None" = None) -> None:
        """A trace that is `like` another has its samples and its noise."""
        self.values = values
        self.origin: int = like.origin if like else _origin(values)
        self._like = like

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def scales(self) -> list[Scale]:
        if not self._like:
            return _scale_space(self.values, self.origin)
        pairs = zip(self._like.scales, _pyramid(self.values, self.origin), strict=False)
        return [scale.with_values(level) for scale, level in pairs]

    def drop_caches(self) -> None:
        """Free the arrays that only the search for maxima needs, since detections are kept."""
        self.scales = [scale.with_values(scale.values) for scale in self.scales]

    def scale(self, fwhm: float) -> Scale:
        """The finest scale at which a peak of that width is found."""
        scales, step = self.scales, fwhm / MAX_FWHM
        if step >= scales[-1].step:
            return scales[-1]
        return scales[(ceil(step) - 1).bit_length() if step > 1 else 0]

    def noise(self, fwhm: float) -> float:
        """The noise SD at that scale, for which a trace that is like another needs no scales."""
        return (self._like or self).scale(fwhm).noise

    @property
    def overview(self) -> Scale:
        """A scale of a few hundred samples."""
        return self.scales[max(len(self.scales) - 6, 0)]

    @cached_property
    def tilt(self) -> float:
        """The slope of the trace as a whole. Nothing that is found depends on it."""
        if self._like:
            return self._like.tilt
        return median(np.diff(self.overview.values).tolist()) / self.overview.step

    @cached_property
    def _sums(self) -> Array:
        return np.concatenate([[0.0], self.values - self.values[0]]).cumsum()

    @cached_property
    def _white_noise(self) -> tuple[Array, Array]:
        first = self.origin % BLOCK
        middles, sds = local_noise_sd(self.values[first:], order=6, lag=1, block=BLOCK)
        return first + middles, sds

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


def halved(y: Array, first: int = 0) -> Array:
    """Every second sample after smoothing. The ends are mirrored so as to keep their slope."""
    padded = np.concatenate([2 * y[0] - y[2:0:-1], y, 2 * y[-1] - y[-2:-4:-1]])
    return np.correlate(padded, _BINOMIAL)[first::2].copy()


def _origin(values: Array) -> int:
    """The point that stands out most, from which samples and blocks are counted.

    Counted from the first point, they would all move if a recording began a little later.
    """
    lag = 1 << max((len(values) // 64).bit_length(), 1)
    if len(values) <= 2 * lag:
        return 0
    return lag + int((2 * values[lag:-lag] - values[: -2 * lag] - values[2 * lag :]).argmax())


def _pyramid(values: Array, origin: int) -> list[Array]:
    levels = [values]
    while len(values) > 2 * MAX_FWHM * 2 ** (len(levels) - 1):
        levels.append(halved(levels[-1], origin >> (len(levels) - 1) & 1))
    return levels


def _scale_space(values: Array, origin: int) -> list[Scale]:
    """The scales from fine to coarse."""
    white, floor = white_noise_sd(values), resolution(values) / 2
    least, share = max(white, floor), 1.0
    if len(values) < 2 * MIN_BLOCKS:
        return [Scale(1, 0, values, least, np.inf)]
    levels, scales = _pyramid(values, origin), []
    noises, freedoms, bounded = zip(*noise_levels(levels, origin, white, floor), strict=True)
    for k, level in enumerate(levels):
        crest = stdtrit(freedoms[k], 1 - FALSE_ALARM_RATE * MAX_FWHM / 2 / len(level))
        # A prominence is measured over a stretch as long as the next scale's blocks.
        noise = max(noises[k : k + 2 - bounded[k]])
        if noise > MAX_WHITE_EXCESS * least:
            bound = noise_bound(level, origin >> k, noise)
            share = max(bound or share * noise, least) / noise
            noise *= share
        scales.append(Scale(2**k, origin % 2**k, level, least := noise, float(crest)))
    return scales
