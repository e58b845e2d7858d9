"""The detector's peaks as landmarks, and the pairing of those of two traces."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..detection.detector import Detection, detect
from ..detection.matching import match
from ..detection.peaks import DetectedPeak
from ..model import Array
from ..signal.sampling import even_grid, is_even
from ..signal.shapes import HALF_WIDTH_IN_SIGMAS
from .moving import bridged

ALL_TIME = (-np.inf, np.inf)
_FEWEST_MEANS = 100  # with fewer, peaks leave too little baseline to measure noise on
_MOST_LANDMARKS = 60
_REACH_IN_SIGMAS = 10  # a lag is looked for at least this far, in widths of the tallest peak

# A NumPy record array of peaks, tallest first, or one of its records. `front` and `back` are the
# half-widths at half height, `share` is the height over the tallest's, and `start` and `end` are
# the limits of the peak's cluster.
Landmarks = Any


class Trace:
    """A signal on an even clock, with its noise and its landmarks within `window`."""

    def __init__(self, time: Array, values: Array, window: tuple[float, float] = ALL_TIME) -> None:
        self._window = window
        self.time = time if is_even(time) else even_grid(time)
        self.values = values if self.time is time else bridged(time, values, self.time)
        self.step = float(np.ptp(self.time)) / max(len(self.time) - 1, 1)

    @cached_property
    def detection(self) -> Detection:
        return detect(self.time, self.values)

    @property
    def noise(self) -> float:
        return self.detection.noise()

    def noise_over(self, duration: float) -> float:
        """The SD of white noise that would disturb means over `duration` as this noise does."""
        # The detector's samples at a coarser scale are means over about two of their steps.
        scales = self.detection.trace.scales
        scale = min(scales, key=lambda scale: abs(np.log(2 * scale.step * self.step / duration)))
        size = 2 * scale.step
        if scale.step == 1 or len(self.values) < _FEWEST_MEANS * size:
            return self.noise
        return max(self.noise, min(scale.noise, self.noise) * np.sqrt(size))

    @cached_property
    def landmarks(self) -> Landmarks:
        start, end = self._window
        peaks = [p for p in self.detection.peaks if start <= p.time <= end]
        peaks = sorted(peaks, key=lambda peak: -abs(peak.height))[:_MOST_LANDMARKS]
        rows = [
            (self._centre(p), p.front, p.back, p.height, *self.time[p.cluster.rows][[0, -1]])
            for p in peaks
        ]
        time, front, back, height, *limits = np.reshape(rows, (-1, 6)).T
        front, back = np.maximum([time - front, back - time], self.step / 2)
        sigma, share = (front + back) / (2 * HALF_WIDTH_IN_SIGMAS), np.abs(height / height[:1])
        columns = [time, front, back, sigma, height, share, *limits]
        names = "time", "front", "back", "sigma", "height", "share", "start", "end"
        return np.rec.fromarrays(columns, dtype=[(name, float) for name in names])

    @property
    def signal_to_noise(self) -> float:
        """The tallest peak's height in noise SDs."""
        return float(abs(self.landmarks.height[0]) / self.noise) if len(self.landmarks) else 0.0

    def reach(self, share: float) -> float:
        """How far to look for a lag: that `share` of the run, or further if the peaks are wide."""
        width = self.landmarks.sigma[:1].sum()
        return float(max(share * np.ptp(self.time), _REACH_IN_SIGMAS * width))

    def _centre(self, peak: DetectedPeak) -> float:
        """The centroid of a peak's top, which is steadier than its apex, and between samples."""
        first, last = self.time.searchsorted([peak.front, peak.back])
        at = np.arange(first, min(last + 1, len(self.time)))
        above = peak.cluster.sign * (self.values[at] - peak.cluster.level(at))
        top = np.clip(above - max(abs(peak.height) / 2, above[0], above[-1]), 0, abs(peak.height))
        return float(np.average(self.time[at], weights=top)) if top.any() else peak.time


@dataclass(frozen=True)
class Pairs:
    """Landmarks of two traces that are taken for one substance each, the tallest pairs first."""

    first: Landmarks
    second: Landmarks
    merit: Array  # from 0 to 1: tall peaks of like width count most
    nearness: Array  # up to 1: of two equal explanations, the smaller lag is the likelier

    @property
    def lag(self) -> Array:
        """How much later each is on the second trace."""
        return self.second.time - self.first.time

    @property
    def sigma(self) -> Array:
        return np.sqrt(self.first.sigma * self.second.sigma)


class Candidates:
    """All the pairs that two traces' landmarks can form, at most `reach` apart.

    On the `same_detector`, a substance also keeps its sign and roughly its share.
    """

    def __init__(
        self, first: Landmarks, second: Landmarks, reach: float, same_detector: bool = False
    ) -> None:
        self.first, self.second, self._reach = first, second, reach
        ours = first[:, None]
        distance = np.abs(second.time - ours.time) / reach
        self._penalty = np.where(distance <= 1, 2 * np.log(ours.sigma / second.sigma) ** 2, np.inf)
        if same_detector:
            self._penalty += np.log1p(np.log(ours.share / second.share) ** 2 / 2)
            self._penalty[ours.height * second.height < 0] = np.inf
        self._size = np.minimum(ours.share, second.share)
        self._merit = np.exp(-self._penalty) * self._size**0.25
        self.pairs = self._pairs(*np.nonzero(self._merit > 0.02))

    def matched(self, lags: Array | float, tolerance: Array) -> Pairs:
        """The one-to-one pairs within `tolerance` of the lag expected of each peak of `first`."""
        found = match(self.first.time + lags, self.second.time, tolerance[:, None], self._penalty)
        return self._pairs(*np.array(found, int).reshape(-1, 2).T)

    def _pairs(self, i: Array, j: Array) -> Pairs:
        order = np.argsort(-self._size[i, j], kind="stable")
        i, j = i[order], j[order]
        first, second = self.first[i], self.second[j]
        nearness = 1 - np.abs(second.time - first.time) / self._reach / 3
        return Pairs(first, second, self._merit[i, j], nearness)


def weighted_median(values: Array, weights: Array) -> float:
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))
