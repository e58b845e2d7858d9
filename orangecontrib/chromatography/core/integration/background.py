"""The noise of the baseline between the peaks, as it enters areas and signal-to-noise ratios."""

from collections.abc import Sequence
from math import ceil, log2, nan

import numpy as np
from scipy.special import stdtrit

from ..model import Array, Channel
from ..signal.noise import resolution
from ..signal.sampling import spans, storage_threshold, typical_step
from .outline import Outline
from .trace import Trace

NOISE_WIDTHS = 5  # the noise range is taken over so many half-height widths
MIN_POINTS = 10  # or over this many points, if that is more
MIN_BUNCHES = 8  # of bare baseline, to say how their means scatter
BLIP_QUANTILE = 0.99
RANGE_TO_SD = 6.0  # Gaussian noise spans this many SDs, and no median size is exceeded so often


class Background:
    """The stretches of a trace that hold no peak of either sign, integrated or not."""

    def __init__(self, trace: Trace, outlines: Sequence[Outline]) -> None:
        self.trace, self.detection = trace, trace.detection
        bare = self.detection.is_baseline.copy()
        for outline in outlines:
            bare[trace.index(outline.start) : trace.index(outline.end) + 1] = False
        self._counts = np.concatenate([[0], np.cumsum(bare)])
        self._starts, self._stops = spans(bare).T
        self._lengths = self._stops - self._starts
        self._margins: dict[int, float] = {}
        # Over a storage threshold noise shows as rare blips, which a short stretch may lack.
        values, self._least_range = self.detection.trace.values, trace.quantum
        if bare.any() and storage_threshold(values):
            blips = float(np.quantile(values[bare], BLIP_QUANTILE) - values.min())
            self._least_range = max(self._least_range, blips)

    def margin(self, fwhm: float) -> float:
        """The 95% half-width, a point, of white noise that would disturb an area as much.

        It comes from how the means of bunches of about twice `fwhm` scatter about their neighbours,
        so it holds for filtered noise too. Student's t allows for few bunches.
        """
        reach = 2 ** round(log2(max(fwhm / self.detection.step, 1)))
        if reach not in self._margins:
            self._margins[reach] = self._margin(reach)
        return self._margins[reach]

    def _margin(self, half: int) -> float:
        bunch, reach, stride = 2 * half + 1, 3 * half + 1, max(2 * half // 3, 1)
        middles = np.arange(reach, len(self._counts) - 1 - reach, stride)
        middles = middles[
            self._counts[middles + reach + 1] - self._counts[middles - reach] > 2 * reach
        ]
        independent = len(middles) * stride / bunch
        if independent < MIN_BUNCHES:
            return self._margin(half // 2) if half else 2 * self.detection.noise()
        before, middle, after = (
            self.detection.trace.mean(middles + k, half) for k in (-bunch, 0, bunch)
        )
        sizes = np.abs(middle - (before + after) / 2)
        sizes = sizes[sizes <= max(RANGE_TO_SD * np.median(sizes), self.trace.quantum)]
        noise = max(np.sqrt(np.mean(sizes**2) * bunch / 1.5), self.trace.quantum / np.sqrt(12))
        return float(stdtrit(0.7 * independent, 0.975) * noise)

    def noise_range(self, time: float, fwhm: float) -> float:
        """The noise range over five widths of the bare baseline nearest to `time`.

        Where no stretch is that long, the nearest shorter ones make up the length. A run without
        even those gets the range that goes with its noise SD.
        """
        index, lengths = self.trace.index(time), self._lengths
        needed = max(ceil(NOISE_WIDTHS * fwhm / self.detection.step), MIN_POINTS)
        usable = (lengths >= needed).nonzero()[0]
        if not len(usable):
            usable = np.flatnonzero(lengths >= max(needed / NOISE_WIDTHS, MIN_POINTS))
        distances = np.maximum(self._starts[usable] - index, index - self._stops[usable])
        widest = self._least_range
        for stretch in usable[distances.argsort()[:NOISE_WIDTHS]].tolist():
            length = min(needed, lengths[stretch])
            first = min(max(index, self._starts[stretch]), self._stops[stretch] - length)
            rows = slice(first, first + length)
            widest = max(
                widest, _range(self.detection.time[rows], self.detection.trace.values[rows])
            )
            if (needed := needed - length) < 3:
                return widest
        return max(widest, RANGE_TO_SD * self.detection.noise())


def blank_range(blank: Channel, time: float, fwhm: float) -> float:
    """The noise range of a blank over five widths around `time`."""
    reach = max(NOISE_WIDTHS * fwhm, MIN_POINTS * typical_step(blank.time)) / 2
    if not blank.time[0] <= time <= blank.time[-1] or 2 * reach > blank.time[-1] - blank.time[0]:
        return nan
    middle = min(max(time, blank.time[0] + reach), blank.time[-1] - reach)
    first, last = blank.time.searchsorted([middle - reach, middle + reach])
    if last - first < 3:
        return nan
    values = blank.values[first : last + 1]
    return max(_range(blank.time[first : last + 1], values), resolution(values))


def _range(time: Array, values: Array) -> float:
    """The distance between the highest and the lowest point, once the drift is taken out."""
    time, values = time - time.sum() / len(time), values - values[0]
    level = values - time * (time.dot(values) / time.dot(time))
    return float(level[level.argmax()] - level[level.argmin()])
