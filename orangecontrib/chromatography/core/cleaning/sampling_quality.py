"""What smoothing and thinning did to a trace, and whether it is sampled well.

The rules of thumb are those of Casian, Casian and Valica.
"""

from dataclasses import dataclass
from functools import partial
from itertools import groupby
from math import isnan, nan

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from ..axis import interval
from ..baseline.anchors import anchor_levels
from ..detection.detector import detect
from ..detection.peaks import DetectedPeak
from ..integration.measure import measure_peak
from ..model import Array, Channel
from ..signal.filters import savitzky_golay
from ..signal.noise import MAD_TO_SD, noise_sd
from ..signal.sampling import converter_step, filtered, typical_step

BEST_POINTS = 10  # across a peak's base
POINTS_FOR_AREAS = 7
POINTS_FOR_FITS = 4
# The converter's step should be a third to a half of the noise SD.
COARSEST_STEP = 0.5

_BASE_PER_FWHM = 1.699  # four SDs of a Gaussian
_LEAST_SHARE = 0.05  # of the tallest peak's height: lower peaks do not count
# Distortion is measured on a peak this many noise SDs high, if there is one.
_CLEAR_SDS = 30.0
# Noise is measured in blocks of this many smoothing widths, which the smoothed noise can fill.
_BLOCK_WIDTHS = 8
_BLOCK_POINTS = 64
_FEWEST_BLOCKS = 12
MAX_HEIGHT_LOSS = 0.05  # losing more of a peak is worth a warning
_LIGHT_WIDTH = 0.5  # of a peak's width; a cubic this wide lowers it by about 0.1%


@dataclass(frozen=True)
class Quality:
    """Figures for one trace; those of a peak are the narrowest one's, and NaN without peaks."""

    noise_before: float
    noise_after: float
    step: float
    converter_step: float
    peak_time: float = nan
    height_change: float = nan  # as a fraction
    width_change: float = nan
    points_per_peak: float = nan
    best_step: float = nan

    @property
    def advice(self) -> str:
        """What to change in the sampling, in a sentence or two."""
        return " ".join(filter(None, [self._on_interval(), self._on_converter()]))

    def _on_interval(self) -> str:
        if isnan(self.points_per_peak):
            return "No peak was found to judge the sampling by."
        points = f"The narrowest peak has {self.points_per_peak:.1f} points"
        remedy = f"Sample every {interval(self.best_step, 2)}."
        if self.points_per_peak < POINTS_FOR_FITS:
            return f"{points}: areas suffer and fits fail. {remedy}"
        if self.points_per_peak < POINTS_FOR_AREAS:
            return f"{points}: areas suffer. {remedy}"
        if self.step > self.best_step:
            return f"There are fewer than {BEST_POINTS} points a peak. {remedy}"
        if (spare := int(self.best_step / self.step)) > 1:
            return f"There are points to spare: up to {spare} can be bunched into one."
        return "The sampling interval suits the peaks."

    def _on_converter(self) -> str:
        if not self.converter_step > COARSEST_STEP * self.noise_before:
            return ""
        return (
            "The converter's step is over half the noise, so noise and detection limits mislead. "
            "Use a more sensitive range, or export more digits."
        )


def main_peaks(channel: Channel) -> list[DetectedPeak]:
    """The peaks of either sign that matter for sampling, in order of time. Spikes are none."""
    peaks = detect(channel.time, channel.values).peaks
    tallest = max((abs(peak.height) for peak in peaks), default=0.0)
    return [peak for peak in peaks if abs(peak.height) >= _LEAST_SHARE * tallest]


def best_step(peaks: list[DetectedPeak]) -> float:
    """A tenth of the narrowest base width, or w / (10 n) for n fused peaks that are w wide."""
    room = _BASE_PER_FWHM * min(peak.fwhm for peak in peaks)
    for _, fused in groupby(peaks, key=lambda peak: peak.cluster):
        first, *others = fused
        for count, last in enumerate(others, 2):
            span = last.time - first.time + _BASE_PER_FWHM * (first.fwhm + last.fwhm) / 2
            room = min(room, span / count)
    return room / BEST_POINTS


def assess(before: Channel, after: Channel, width: float) -> Quality:
    """Compare a trace with its processed form, in which the smoother was `width` wide."""
    step = typical_step(after.time)
    span = after.time[-1] - after.time[0]
    kept = before.values[slice(*np.searchsorted(before.time, after.time[[0, -1]]) + [0, 1])]
    block = min(max(_BLOCK_WIDTHS * width, _BLOCK_POINTS * step), span / _FEWEST_BLOCKS)
    general = (
        _noise(kept, block, typical_step(before.time)),
        _noise(after.values, block, step),
        step,
        converter_step(before.values),
    )
    peaks = [peak for peak in main_peaks(before) if after.time[0] < peak.time < after.time[-1]]
    if not peaks:
        return Quality(*general)
    clear = [peak for peak in peaks if abs(peak.height) > _CLEAR_SDS * general[0]]
    narrowest = min(clear or peaks, key=lambda peak: peak.fwhm)
    height, broadening = _distortion(before, after, narrowest, general[0])
    points = _BASE_PER_FWHM * narrowest.fwhm / step
    return Quality(*general, narrowest.time, height, broadening, points, best_step(peaks))


def may_have_lost_height(before: Channel, after: Channel, width: float) -> bool:
    """Whether what was removed is, anywhere, more than noise and large beside the signal there.

    It finds no peaks, so it is a quick way to pick the traces that are worth `assess`.
    """
    inside = (before.time >= after.time[0]) & (before.time <= after.time[-1])
    time, values = before.time[inside], before.values[inside]
    if len(time) < 3:
        return False
    reach = round(max(width, 2 * typical_step(after.time)) / typical_step(time)) + 1
    removed = values - np.interp(time, after.time, after.values)
    removed = np.abs(uniform_filter1d(removed, reach // 8 * 2 + 1))
    height = maximum_filter1d(values, 2 * reach + 1) - minimum_filter1d(values, 2 * reach + 1)
    least = MAX_HEIGHT_LOSS / 2 * np.maximum(height, _LEAST_SHARE * height.max())
    return bool(np.any(removed > np.maximum(least, 5 * MAD_TO_SD * np.median(removed))))


def _noise(values: Array, block: float, step: float) -> float:
    return noise_sd(values, max(round(block / step), 8)) if step else nan


def _distortion(before: Channel, after: Channel, peak: DetectedPeak, noise: float) -> Array:
    """The relative changes of a peak's height and width, above one and the same baseline.

    Both forms get the same light smoothing first, or the noise of one would pass for a change.
    """
    ends = [peak.start, peak.end]
    time = before.time[(before.time >= peak.start) & (before.time <= peak.end)]
    line = np.interp(time, ends, anchor_levels(before.time, before.values, ends))
    inside = (time >= after.time[0]) & (time <= after.time[-1])
    time, line = time[inside], line[inside]
    if len(time) < 3:
        return np.full(2, nan)
    light = partial(savitzky_golay, width=_LIGHT_WIDTH * peak.fwhm)
    old, new = (
        measure_peak(time, filtered(time, channel.at(time) - line, light), noise=noise)
        for channel in (before, after)
    )
    return np.array([new.height / (old.height or nan), new.fwhm / old.fwhm]) - 1
