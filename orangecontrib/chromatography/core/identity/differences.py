"""Peaks that are new, missing or changed, between aligned and baseline-free signals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter
from scipy.stats import norm

from ..alignment.landmarks import weighted_median
from ..model import Array
from ..signal.shapes import HALF_WIDTH_IN_SIGMAS
from .humps import Hump, humps, magnitude, significant_humps
from .preparation import FEW_CHANNELS, leading_axes

NEW, MISSING, SHARE, RESPONSE = "New", "Missing", "Changed share", "Changed response"
BACKGROUND = "Background"
KINDS = (NEW, MISSING, SHARE, RESPONSE, BACKGROUND)

_SMOOTHING = 0.25  # the filter's SD in widths at half height: close to a matched filter
_MAJOR = 0.2  # of the tallest peak: those that set the usual widths
_ABSENT = 0.1  # a peak is absent from a run that has less than this share of it
_SHAPE_SLACK = 0.15  # of the signal nearby: what a little more width or tailing can add
_UNRELATED = 0.04  # with less of the reference's peaks, a sample is scaled by its own tallest
_LEAST_REACH = 2.5  # points: interpolation moves the apex of a thinly sampled peak
_WIDEST = 3.0  # a difference this many times wider than the major peaks is baseline
_RESPONSE_SLACK = 1 / 3  # ratios between channels repeat better than shares do
_VISIBLE_SDS = 7.0  # clears the test for a peak even when noise pulls the other way
_SCATTER_SDS = 4.0  # how far beyond the references' own scatter a difference must lie


@dataclass(frozen=True)
class Limits:
    """Fractions: `peak` and `least_change` of the main peak, `change` of the peak itself."""

    peak: float
    change: float
    least_change: float


@dataclass(frozen=True)
class Difference:
    """A peak at point `apex`. Its sizes are areas, as fractions of the main peak's."""

    kind: str
    apex: int
    span: slice
    in_reference: float
    in_sample: float


class Profile:
    """A run's peaks. `replicates` are the runs that it is the mean of, on its own scale."""

    def __init__(self, values: Array, replicates: Sequence[Array] = ()) -> None:
        self.values, self.replicates = values, replicates
        rough = humps(magnitude(values), _MAJOR * magnitude(values).max())
        self.blur = _SMOOTHING * min((hump.width for hump in rough), default=1.0)
        self.peaks = self.humps_of(values, values)
        self.tallest = max((peak.height for peak in self.peaks), default=0.0)
        self.major = [peak for peak in self.peaks if peak.height >= _MAJOR * self.tallest]
        self.widest = _WIDEST * max((peak.width for peak in self.major), default=0.0)
        self.main_area = max((self._area(values, peak.span) for peak in self.major), default=0.0)

    def smoothed(self, values: Array) -> Array:
        if self.blur > 2:  # peaks are wide enough for single-point spikes to be told from them
            values = np.column_stack([median_filter(trace, 3) for trace in values.T])
        return gaussian_filter1d(values, self.blur, axis=0, mode="constant")

    def humps_of(self, values: Array, noisy: Array) -> list[Hump]:
        """The peaks of `values` that stand clear of the noise of `noisy`."""
        axes = leading_axes(values, FEW_CHANNELS)
        return significant_humps(self.smoothed(values @ axes), self._noise(noisy @ axes))

    def strength(self, sample: Array) -> float:
        """How much stronger `sample` is: the median ratio of areas; tall peaks count most."""
        ratios = _along(self._areas(sample), self._areas(self.values))
        ratio = weighted_median(ratios, np.array([peak.height**2 for peak in self.peaks]))
        tallest = magnitude(sample).max() / magnitude(self.values).max()
        return ratio if ratio > _UNRELATED * tallest else float(tallest or 1.0)

    def least_visible(self, sample: Array) -> float:
        """The height of a peak that the noise of both runs would just let through."""
        gap = (sample - self.values) @ leading_axes(self.values, 1)
        return _VISIBLE_SDS * float(self._noise(gap)[0])

    def differences(self, sample: Array, limits: Limits, doubt: float) -> list[Difference]:
        """How `sample`, brought to the reference's strength, differs from it; largest first.

        A difference that is nowhere higher than `doubt` is passed over.
        """
        axes = leading_axes(self.smoothed(np.vstack([self.values, sample])), FEW_CHANNELS)
        ours, theirs = self.smoothed(self.values @ axes), self.smoothed(sample @ axes)
        noise = self._noise((sample - self.values) @ axes)
        found = self._new_or_missing(ours, theirs, noise, limits.peak)
        spans = [difference.span for difference in found]
        rest = sample.copy()
        for span in spans:
            rest[span] = self.values[span]
        found += self._changed(rest, float(magnitude(noise)), limits)
        found = [d for d in found if magnitude(theirs[d.span] - ours[d.span]).max() > doubt]
        return sorted(found, key=lambda d: -abs(d.in_sample - d.in_reference))

    def _new_or_missing(
        self, ours: Array, theirs: Array, noise: Array, least: float
    ) -> list[Difference]:
        """Peaks of the difference, where the lower run has no peak of its own to have grown."""
        gap, sizes = theirs - ours, (magnitude(ours), magnitude(theirs))
        peaks = significant_humps(ours, noise), significant_humps(theirs, noise)
        deviations = [self.smoothed(run - self.values) for run in self.replicates]
        scatter = np.broadcast_to(_scatter(deviations), len(gap))
        main_height = max(map(self._unblurred, self.major))
        found = []
        for hump in significant_humps(gap, noise):
            new = bool(sizes[1][hump.apex] > sizes[0][hump.apex])
            area = self._area(gap, hump.span) / self.main_area
            usual = max(_SHAPE_SLACK * sizes[not new][hump.top].max(), scatter[hump.top].mean())
            large = max(
                self._unblurred(hump) / main_height, area * (_WIDEST * hump.width <= self.widest)
            )
            stands_out = large >= least and hump.height >= usual and hump.width <= self.widest
            if stands_out and not any(_same_place(hump, other) for other in peaks[not new]):
                kind, areas = (NEW, (0.0, area)) if new else (MISSING, (area, 0.0))
                found.append(Difference(kind, hump.apex, hump.span, *areas))
        return found

    def _changed(self, sample: Array, noise: float, limits: Limits) -> list[Difference]:
        """Peaks whose areas changed together (share) or against each other (response)."""
        ours, theirs = self._areas(self.values), self._areas(sample)
        sizes, growth = magnitude(ours), _along(theirs, ours)
        lengths = np.array([peak.span.stop - peak.span.start for peak in self.peaks])
        floor = np.maximum(limits.least_change * self.main_area, 2 * noise * lengths)
        floor = np.maximum(floor, _scatter([self._areas(run) - ours for run in self.replicates]))
        share = np.abs(growth - 1) * sizes / np.maximum(floor, limits.change * sizes)
        response = magnitude(theirs - growth[:, None] * ours)
        response /= np.maximum(floor, _RESPONSE_SLACK * limits.change * sizes)
        areas = np.c_[sizes, magnitude(theirs)] / self.main_area
        return [
            Difference(SHARE if share[i] > response[i] else RESPONSE, p.apex, p.span, *areas[i])
            for i, p in enumerate(self.peaks)
            if max(share[i], response[i]) > 1
        ]

    def _unblurred(self, hump: Hump) -> float:
        """A Gaussian's height before smoothing; at most twice what is left of it."""
        blur_width = 2 * HALF_WIDTH_IN_SIGMAS * self.blur
        return hump.height / np.sqrt(max(1 - (blur_width / hump.width) ** 2, 0.25))

    def _areas(self, values: Array) -> Array:
        return np.array([values[peak.span].sum(axis=0) for peak in self.peaks])

    @staticmethod
    def _area(values: Array, span: slice) -> float:
        return float(magnitude(values[span].sum(axis=0)))

    def _noise(self, values: Array) -> Array:
        """Each column's SD after smoothing, from the quietest quarter of steps a filter long."""
        smooth, lag = self.smoothed(values), min(int(4 * self.blur) + 1, len(values) // 2)
        steps = np.abs(smooth[lag:] - smooth[:-lag]) / np.sqrt(2)
        quiet = np.quantile(steps, 0.25, axis=0) / norm.ppf(0.625)
        return np.maximum(quiet, 1e-9 * np.abs(self.values).max() or 1.0)


def _along(vectors: Array, directions: Array) -> Array:
    return np.sum(vectors * directions, axis=1) / np.sum(directions**2, axis=1)


def _same_place(gap: Hump, peak: Hump) -> bool:
    near = abs(peak.apex - gap.apex) <= max(min(peak.width, gap.width), _LEAST_REACH)
    return near and peak.height >= _ABSENT * gap.height


def _scatter(deviations: Sequence[Array]) -> Array | float:
    """How far one more replicate may lie from the mean of those with these deviations."""
    count = len(deviations)
    if count < 2:
        return 0.0
    variance = np.sum(magnitude(np.array(deviations)) ** 2, axis=0) / (count - 1)
    return _SCATTER_SDS * np.sqrt(variance * (1 + 1 / count))
