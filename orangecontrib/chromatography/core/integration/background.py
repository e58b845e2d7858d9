"""The noise of the baseline between the peaks, as it enters areas and signal-to-noise ratios."""

from collections.abc import Sequence
from math import nan

import numpy as np
from scipy.special import stdtrit

from ..model import Array
from ..signal.sampling import spans
from .outline import Outline
from .trace import Trace, odd, rung

NOISE_WIDTHS = 5  # the noise range is taken over so many half-height widths
FEWEST_POINTS = 10  # or over this many points, if that is more
FEWEST_BUNCHES = 8  # of bare baseline, to say how their means scatter
OUTLIER = 6.0  # times the median size: 4 SD of Gaussian noise


class Background:
    """The stretches of a trace that lie outside all `outlines`."""

    def __init__(self, trace: Trace, outlines: Sequence[Outline]) -> None:
        self.trace = trace
        bare = np.ones(len(trace), bool)
        for outline in outlines:
            bare[outline.rows(trace.time)] = False
        self._counts = np.concatenate([[0], np.cumsum(bare)])
        self._starts, self._stops = spans(bare).T
        self._margins: dict[int, float] = {}

    def margin(self, width: float) -> float:
        """The 95% half-width, a point, of white noise that would disturb an area as much.

        It comes from how the means of bunches about `width` points long scatter about their
        neighbours, so it holds for filtered noise too. Student's t allows for few bunches.
        """
        bunch = rung(width)
        if bunch not in self._margins:
            self._margins[bunch] = self._margin(bunch)
        return self._margins[bunch]

    def _margin(self, bunch: int) -> float:
        reach = bunch + bunch // 2
        middles = np.arange(reach, len(self.trace) - reach, max(bunch // 3, 1))
        bare = self._counts[middles + reach + 1] - self._counts[middles - reach] == 2 * reach + 1
        middles = middles[bare]
        independent = len(middles) * max(bunch // 3, 1) / bunch
        if independent < FEWEST_BUNCHES:
            return self._margin(odd(bunch / 2)) if bunch > 1 else 2 * self.trace.noise(bunch)
        time, means = self.trace.time, self.trace.smooth(bunch)
        before, after = middles - bunch, middles + bunch
        share = (time[middles] - time[before]) / (time[after] - time[before])
        sizes = np.abs(means[middles] - means[before] - share * (means[after] - means[before]))
        sizes = sizes[sizes <= max(OUTLIER * np.median(sizes), self.trace.quantum)]
        noise = max(np.sqrt(np.mean(sizes**2) * bunch / 1.5), self.trace.quantum / np.sqrt(12))
        return float(stdtrit(0.7 * independent, 0.975) * noise)

    def noise_range(self, index: int, width: float) -> float:
        """The noise range over five widths (points) of the bare baseline nearest to `index`.

        Where no stretch is that long, the nearest shorter ones make up the length.
        """
        needed = max(int(np.ceil(NOISE_WIDTHS * width)), FEWEST_POINTS)
        lengths = self._stops - self._starts
        usable = np.flatnonzero(lengths >= needed)
        if not len(usable):
            usable = np.flatnonzero(lengths >= max(needed / NOISE_WIDTHS, FEWEST_POINTS))
        distances = np.maximum(self._starts[usable] - index, index - self._stops[usable])
        widest = 0.0
        for stretch in usable[np.argsort(distances)[:NOISE_WIDTHS]]:
            length = min(needed, lengths[stretch])
            first = min(max(index, self._starts[stretch]), self._stops[stretch] - length)
            widest = max(widest, _range(self.trace, slice(first, first + max(length, 3))))
            if (needed := needed - length) < 3:
                return widest
        return nan


def blank_range(blank: Trace, time: float, width: float) -> float:
    """The noise range of a blank over five widths around `time`; all in minutes."""
    reach = max(NOISE_WIDTHS * width, FEWEST_POINTS * blank.step) / 2
    if not blank.time[0] <= time <= blank.time[-1] or 2 * reach > blank.time[-1] - blank.time[0]:
        return nan
    middle = min(max(time, blank.time[0] + reach), blank.time[-1] - reach)
    first, stop = blank.time.searchsorted([middle - reach, middle + reach])
    return _range(blank, slice(first, stop + 1)) if stop - first >= 3 else nan


def _range(trace: Trace, rows: slice) -> float:
    """The distance between the highest and the lowest point, once the drift is taken out."""
    time, values = _centred(trace.time[rows]), _centred(trace.values[rows])
    level = values - time * (time @ values) / (time @ time)
    return max(float(level.max() - level.min()), trace.quantum)


def _centred(values: Array) -> Array:
    return values - values.sum() / len(values)
