"""From outlines to measured peaks, with area limits and suitability figures."""

from collections.abc import Sequence
from dataclasses import replace
from math import copysign, exp, hypot, isfinite, log, nan, sqrt

import numpy as np

from ..axis import current_axis
from ..model import Array, Channel
from ..signal.clipping import clipped_points
from .background import Background, blank_range
from .margins import shape_margin, skim_margins
from .measure import measure_peak
from .outline import Outline
from .peak import Peak
from .trace import Trace

MIN_AREA_ERROR = 5e-4  # the share of an area that may lie beyond the limits even without noise
TAIL_ERROR = 7e-3  # the further share for each e-fold of the symmetry factor


def measure_all(
    trace: Trace, outlines: Sequence[Outline], blank: Channel | None = None
) -> list[Peak]:
    """A peak for each outline. Signal-to-noise takes its noise from `blank` if there is one."""
    background = Background(trace, outlines)
    floor, ceiling, noise = trace.values.min(), trace.values.max(), trace.detection.noise()
    clean = trace.detection.despiked
    has_spikes = not np.array_equal(clean, trace.values)
    widest: dict[float, float] = {}  # of the peaks that meet at each limit
    for outline in sorted(outlines, key=lambda outline: outline.width):
        widest[outline.start] = widest[outline.end] = outline.width
    skimmed, area_scale = skim_margins(trace, outlines), current_axis().area_scale
    peaks, valleys = [], {}
    for outline in outlines:
        time, low, high = outline.curves(trace.time, trace.values)
        signal = high - low
        widths = widest[outline.start], widest[outline.end]
        peak = measure_peak(time, signal, noise=0.0 if outline.fit else noise, area_error=0.0)
        if has_spikes and not outline.fit:  # they count for the area, but not for the shape
            high = outline.curves(trace.time, clean)[2]
            peak = replace(measure_peak(time, high - low, noise=noise), area=peak.area)
        if not peak.start < peak.retention_time < peak.end:
            # A shoulder is highest at its drop line, which is not where it elutes.
            apex = min(max(outline.apex, peak.start), peak.end)
            peak = replace(peak, retention_time=apex, height=float(np.interp(apex, time, signal)))
        width = peak.fwhm if peak.fwhm > 0 else outline.width
        if blank is None:
            spread = background.noise_range(peak.retention_time, width)
        else:
            spread = blank_range(blank, peak.retention_time, width)
        weights = outline.area_weights(trace.time)[1]
        area_low, area_high = _area_limits(
            peak,
            background.margin(outline.width) * sqrt(weights @ weights),
            area_scale * shape_margin(trace, outline, time, signal, widths)
            + area_scale * skimmed.get((outline.start, outline.end), 0.0),
            outline.fit.error if outline.fit else 0.0,
        )
        peak = replace(
            peak,
            area_low=area_low,
            area_high=area_high,
            signal_to_noise=2 * abs(peak.height) / spread if spread > 0 else nan,
            baseline_start=float(low[0]),
            baseline_end=float(low[-1]),
            boundaries=outline.boundaries,
            manual=outline.manual,
        )
        is_highest = high.max() > ceiling - 0.02 * peak.height
        is_lowest = peak.area < 0 and high.min() < floor - 0.02 * peak.height
        if not outline.fit and (is_highest if peak.area > 0 else is_lowest):
            peak = _checked_for_clipping(peak, time, high)
        peaks.append(peak)
        valleys[outline.start] = (len(peaks) - 1, float(signal[0]))
    return _with_valleys(peaks, valleys)


def _area_limits(peak: Peak, *margins: float) -> list[float]:
    """A peak that was detected is there, however unsure its size, so its limits keep its sign."""
    asymmetry = abs(log(peak.symmetry)) if peak.symmetry > 0 else 0.0
    margin = hypot(*margins, (MIN_AREA_ERROR + TAIL_ERROR * asymmetry) * peak.area)
    share = margin / abs(peak.area) if peak.area else 0.0
    nearer = peak.area * (1 - share if share < 1 / 2 else exp(1 - 2 * share) / 2) or -margin
    return sorted((nearer, peak.area + copysign(margin, peak.area)))


def _checked_for_clipping(peak: Peak, time: Array, values: Array) -> Peak:
    """A peak whose top is cut off is flagged, centred, and has no upper limit to its area."""
    is_top = clipped_points(values)
    if not is_top.any():
        return peak
    middle = float(time[is_top][[0, -1]].mean())
    base = np.interp(middle, (peak.start, peak.end), (peak.baseline_start, peak.baseline_end))
    peak = replace(peak, area_high=nan) if peak.area > 0 else replace(peak, area_low=nan)
    height = float(np.median(values[is_top]) - base)
    return replace(peak, retention_time=middle, height=height, clipped=True)


def _with_valleys(peaks: list[Peak], valleys: dict[float, tuple[int, float]]) -> list[Peak]:
    """Each peak with the worse peak-to-valley ratio of its two drop lines."""
    ratios = np.full(len(peaks), nan)
    for index, peak in enumerate(peaks):
        after, level = valleys.get(peak.end, (index, 0.0))
        if after != index and peak.boundaries[1] != "B" and level * peak.height > 0:
            smaller = min(abs(peak.height), abs(peaks[after].height))
            ratios[[index, after]] = np.fmin(ratios[[index, after]], smaller / abs(level))
    return [
        replace(peak, peak_to_valley=ratio) if isfinite(ratio) else peak
        for peak, ratio in zip(peaks, ratios.tolist(), strict=True)
    ]
