"""A run as the identity check sees it: its peaks, noise and baseline. Lengths are in points."""

from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import unit_impulse
from scipy.special import ndtri

from ..baseline.automatic import MAX_BANDS
from ..detection.accounting import MIN_NOTABLE, notable_humps, tallest
from ..detection.channels import bands
from ..detection.detector import Detection, detect
from ..detection.extents import MAX_WIDTH_RATIO
from ..detection.matching import match_runs
from ..detection.scales import FALSE_ALARM_RATE
from ..model import Array
from ..progress import steps
from ..signal.noise import white_noise_sd

DECISION_SDS = float(ndtri(1 - FALSE_ALARM_RATE))  # noise seldom makes a larger difference
_SMOOTHING = 0.25  # the filter's SD in widths at half height: close to a matched filter
_SENSITIVITY = 1.25  # of the detector, whose peaks must then show in the runs' difference too
_LEAST_HEIGHT = 1e-3  # of the tallest; anything lower is not followed
_CORE_WIDTHS = 1.25  # on either side of the apex, which holds 99.7% of a Gaussian


@dataclass(frozen=True, eq=False)
class Peak:
    """A peak of either sign. `height` is its size on the band that shows it best.

    `span` runs between its limits, and `cluster` between those of the peaks that it touches.
    """

    apex: int
    height: float
    fwhm: float
    span: slice
    cluster: slice

    def rise(self, values: Array) -> Array:
        """How far each column is, at the apex, above the straight line between the limits."""
        return above_chord(values[self.span])[self.apex - self.span.start]

    def rows(self, values: Array) -> Array:
        """The values within its span, above the straight line under the cluster."""
        first = self.cluster.start
        return above_chord(values[self.cluster])[self.span.start - first : self.span.stop - first]

    def area(self, values: Array) -> Array:
        return self.rows(values).sum(axis=0)

    def core_area(self, values: Array) -> Array:
        """Without its far tails, on which another run may have a peak of its own."""
        distance = np.abs(np.arange(self.span.start, self.span.stop) - self.apex)
        return self.rows(values)[distance <= _CORE_WIDTHS * self.fwhm].sum(axis=0)


class Profile:
    """The peaks of (points, channels) signals as `recorded`, smoothed by a Gaussian of SD `blur`.

    `values` are the channels without their baseline, and `smooth` is the same after `smoothed`.
    """

    def __init__(self, recorded: Array, blur: float = 0.0) -> None:
        self.recorded, self.blur, self._gain = recorded, blur, 1.0
        index = np.arange(len(recorded), dtype=float)
        traces = zip(self.smoothed(recorded).T, _least_rises(recorded, blur), strict=True)
        self._detections = [
            detect(index, trace, sensitivity=_SENSITIVITY, min_height=least)
            for trace, least in steps(list(traces))
        ]
        found = [list(_peaks(detection)) for detection in self._detections]
        least = _LEAST_HEIGHT * max((peak.height for own in found for peak in own), default=0.0)
        found = [[peak for peak in own if peak.height >= least] for own in found]
        self.is_baseline = np.ones(len(index), bool)
        for peak in (peak for own in found for peak in own):
            self.is_baseline[peak.cluster.start + 1 : peak.cluster.stop - 1] = False
        self.values = without_baseline(recorded, self.is_baseline, blur)
        self.smooth = self.smoothed(self.values)
        self.peaks = _merged(found)
        least = MIN_NOTABLE * max((peak.height for peak in self.peaks), default=0.0)
        self.major = [peak for peak in self.peaks if peak.height >= least]
        heights = (float(magnitude(peak.rows(self.smooth)).max()) for peak in self.major)
        self.tallest = max(heights, default=0.0)
        self.main_area = max((float(magnitude(p.area(self.smooth))) for p in self.major), default=0)

    @property
    def best_blur(self) -> float:
        return _SMOOTHING * min((peak.fwhm for peak in self.major), default=0.0)

    def divided(self, by: float) -> "Profile":
        """The same run, so many times weaker."""
        new = copy(self)
        new.recorded, new.values, new.smooth = (
            self.recorded / by,
            self.values / by,
            self.smooth / by,
        )
        new.peaks = [replace(peak, height=peak.height / by) for peak in self.peaks]
        new.tallest, new.main_area, new._gain = self.tallest / by, self.main_area / by, 1 / by
        return new

    def smoothed(self, values: Array) -> Array:
        """The channels, or of a spectrum the means of a few bands, smoothed in time."""
        return _blurred(_band_means(values), self.blur)

    def noise(self, fwhm: float) -> Array:
        """For each column of `smooth`, the SD of the noise that could pass for such a peak."""
        return self._gain * np.array([detection.noise(fwhm) for detection in self._detections])


def magnitude(values: Array) -> Array:
    """The length of the vector of channels, which are the last axis."""
    return np.linalg.norm(values, axis=-1)


def above_chord(values: Array) -> Array:
    return values - np.linspace(values[0], values[-1], len(values))


def without_baseline(values: Array, is_baseline: Array, blur: float) -> Array:
    """The values less their local mean at the baseline points, joined by straight lines."""
    index = np.arange(len(values))
    weighted = is_baseline[:, None] * np.c_[np.ones(len(index)), index, values - values[0]]
    sums = gaussian_filter1d(weighted, 2 * blur + 1, axis=0, mode="constant")[is_baseline]
    centres, *levels = (sums[:, 1:] / sums[:, :1]).T
    return values - values[0] - np.transpose([np.interp(index, centres, y) for y in levels])


def _merged(found: list[list[Peak]]) -> list[Peak]:
    """The peaks of several bands in order of time, each as the band that shows it best has it."""

    def penalty(band: int, k: int, members: Mapping[int, int]) -> float:
        widths = [found[b][i].fwhm for b, i in [(band, k), *members.items()]]
        return np.inf if max(widths) > MAX_WIDTH_RATIO * min(widths) else 0.0

    rows = [np.array([(peak.apex, peak.fwhm, 1.0) for peak in own]) for own in found]
    return [
        max((found[band][k] for band, k in members.items()), key=lambda peak: peak.height)
        for _, members in match_runs(rows, penalty=penalty)
    ]


def _band_means(values: Array) -> Array:
    return np.transpose([values[:, b].mean(axis=1) for b in bands(values.shape[1], MAX_BANDS)])


def _least_rises(recorded: Array, blur: float) -> Array:
    """For each band, the rise that its white noise seldom reaches after smoothing.

    Smoothed noise looks like a row of peaks, so its size is taken from the signal as recorded.
    """
    noise = np.array([white_noise_sd(band) for band in _band_means(recorded).T])
    gain = np.linalg.norm(_blurred(unit_impulse(2 * int(4 * blur + 1) + 1, "mid"), blur))
    return DECISION_SDS * np.sqrt(2) * gain * noise


def _blurred(values: Array, sigma: float) -> Array:
    return gaussian_filter1d(values, sigma, axis=0, mode="reflect") if sigma else values


def _ground(rows: slice, detection: Detection) -> slice:
    """`rows`, and any shorter cluster that they end in, so that both ends are on the baseline."""
    first, last = rows.start, rows.stop - 1
    for other in detection.clusters:
        if other.last - other.first < rows.stop - rows.start:
            first = other.first if other.first < first < other.last else first
            last = other.last if other.first < last < other.last else last
    return slice(first, last + 1)


def _peaks(detection: Detection) -> Iterator[Peak]:
    """The peaks, and the humps that are too large beside them to be passed over as drift."""
    for peak in (peak for peak in detection.peaks if peak.fwhm > 0):
        span = slice(round(peak.start), round(peak.end) + 1)
        yield Peak(
            round(peak.time),
            abs(peak.height),
            peak.fwhm,
            span,
            _ground(peak.cluster.rows, detection),
        )
    for hump in notable_humps(detection, tallest(detection)):
        start, end = np.clip([hump.front - hump.fwhm, hump.back + hump.fwhm], 0, detection.time[-1])
        span = slice(round(start), round(end) + 1)
        yield Peak(round(hump.time), hump.height, hump.fwhm, span, _ground(span, detection))
