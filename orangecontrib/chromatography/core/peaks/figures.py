"""From outlines to measured peaks, with area limits and suitability figures."""

from collections.abc import Sequence
from dataclasses import replace
from math import hypot, isfinite, nan, sqrt

import numpy as np

from ..errors import warn
from ..model import SECONDS_PER_MINUTE, Array
from .background import Background, blank_range
from .measure import measure_peak, trapezoid_weights
from .outline import Outline
from .peak import Peak
from .trace import Trace, odd, rung

LEAST_DOUBT = 5e-4  # the share of an area that may lie beyond the limits even without noise
TAIL_DOUBT = 7e-3  # the further share for each e-fold of the symmetry factor
# A drop line gives each peak the other's tail. They differ by up to this many times the height
# of the valley and the width of the peak.
SWAPPED_TAILS = 0.4
CROWDED = 0.5  # an anchor bent by this many heights a width has another peak's slope, not its own
CURVE_DOUBT = 0.1  # of what bending a baseline changes
GAP = 4.0  # times the usual step within a peak
NOTABLE = 0.01  # a gap is reported when it makes the area doubtful by this share
FLATNESS = 0.05  # of the height: in noise or steps coarser than this a flat top does not show
CLIPPED_TOP = 2.5  # times the width that the top of a Gaussian has within the same tolerance


def measure_all(
    trace: Trace, outlines: Sequence[Outline], blank: Trace | None = None
) -> list[Peak]:
    """A peak for each outline. Signal-to-noise takes its noise from `blank` if there is one."""
    background = Background(trace, outlines)
    extremes = trace.values.min(), trace.values.max()
    peaks, valleys = [], {}
    for outline in outlines:
        time, low, high = outline.curves(trace.time, trace.values)
        signal = high - low
        peak = _measure(trace, outline, time, signal, background)
        width = peak.half_width if peak.half_width > 0 else outline.width
        if blank is None:
            index = int(trace.time.searchsorted(peak.retention_time))
            noise = background.noise_range(index, width / _step(time))
        else:
            noise = blank_range(blank, peak.retention_time, width)
        peak = replace(
            peak,
            signal_to_noise=2 * abs(peak.height) / noise if noise > 0 else nan,
            baseline_start=float(low[0]),
            baseline_end=float(low[-1]),
            boundaries=outline.boundaries,
            manual=outline.manual,
        )
        if not outline.fit and abs(
            extremes[peak.area > 0] - high[np.abs(signal).argmax()]
        ) < 0.02 * abs(peak.height):
            peak = _checked_for_clipping(trace, peak, time, high)
        peaks.append(peak)
        valleys[outline.start] = (len(peaks) - 1, float(signal[0]))
    return _with_valleys(peaks, valleys)


def _step(time: Array) -> float:
    return float(time[-1] - time[0]) / (len(time) - 1)


def _measure(
    trace: Trace, outline: Outline, time: Array, signal: Array, background: Background
) -> Peak:
    width = outline.width / _step(time)
    weights = outline.area_weights(trace.time)[1]
    error = hypot(
        background.margin(width) * sqrt(weights @ weights),
        _baseline_doubt(trace, outline, rung(width), np.abs(signal).max()),
        outline.fit.error if outline.fit else _boundary_doubt(outline, time, signal),
        _gap_doubt(outline, time, signal),
    )
    noise = 0.0 if outline.fit else trace.noise(rung(width))
    peak = measure_peak(time, signal, noise=noise)
    lopsided = abs(np.log(peak.symmetry)) if peak.symmetry > 0 else 0.0
    margin = hypot(error, (LEAST_DOUBT + TAIL_DOUBT * lopsided) * peak.area)
    peak = replace(peak, area_low=peak.area - margin, area_high=peak.area + margin)
    if peak.start < peak.retention_time < peak.end:
        return peak
    # A shoulder is highest at its drop line, which is not where it elutes.
    apex = min(max(outline.apex, peak.start), peak.end)
    return replace(peak, retention_time=apex, height=float(np.interp(apex, time, signal)))


def _baseline_doubt(trace: Trace, outline: Outline, width: int, height: float) -> float:
    """The area between the straight baseline and one that had the signal's slope at its anchors.

    That covers both a curved drift and a tail that goes on beyond the limit.
    """
    left, right = outline.baseline.left.time, outline.baseline.right.time
    if outline.manual or not left < outline.apex < right:
        return 0.0
    seconds = (outline.end - outline.start) * SECONDS_PER_MINUTE
    if outline.baseline.decay:
        return CURVE_DOUBT * abs(outline.baseline.sag(outline.apex)) * seconds
    ends = trace.time.searchsorted([left, right])
    if trace.bend(width)[ends].max() * outline.width > CROWDED * height:
        return 0.0
    first, last = trace.slope(odd(width / 3))[ends]
    turn = max(abs(last - first) - trace.bend_noise(width), 0.0)
    sag = turn * (outline.apex - left) * (right - outline.apex) / (2 * (right - left))
    return float(sag * seconds)


def _boundary_doubt(outline: Outline, time: Array, signal: Array) -> float:
    """What the peak may lose or gain at limits where it has not come down to the baseline."""
    sizes = np.abs(signal)
    doubt, top = 0.0, int(sizes.argmax())
    upper = time[sizes >= sizes[top] / 2]
    for end, anchor in ((0, outline.baseline.left), (-1, outline.baseline.right)):
        if outline.boundaries[end] != "B":
            doubt += SWAPPED_TAILS * sizes[end] * outline.width
        if anchor.time == time[end] and upper[end] != time[top]:
            # The baseline starts on the peak's own foot, taken here for a Gaussian's.
            halves = (time[end] - time[top]) / (upper[end] - time[top])
            doubt += sizes[top] * 0.5 ** (halves**2) * (time[-1] - time[0])
    return float(doubt * SECONDS_PER_MINUTE)


def _gap_doubt(outline: Outline, time: Array, signal: Array) -> float:
    """What the straight line across missing points may have cut off."""
    steps = time[1:] - time[:-1]
    at = int(steps.argmax())
    gap = float(steps[at])
    if gap * (len(steps) - 1) < GAP * (time[-1] - time[0] - gap) or len(steps) < 4:
        return 0.0
    height = float(np.abs(signal[at : at + 2]).max())
    # Under a chord g widths long, a Gaussian's top bulges by about g^2 2^(g^2) / 2 of its level.
    squared = min((gap / outline.width) ** 2, 2.0)
    doubt = height * gap * 0.7 * squared * 2**squared
    if doubt > NOTABLE * abs(trapezoid_weights(time) @ signal) / SECONDS_PER_MINUTE:
        warn(
            f"The peak at {outline.apex:.4g} min has no points from {time[at]:.4g} to "
            f"{time[at + 1]:.4g} min, so its area is doubtful. Check the source file."
        )
    return doubt * SECONDS_PER_MINUTE


def _checked_for_clipping(trace: Trace, peak: Peak, time: Array, values: Array) -> Peak:
    """A peak whose top is too flat is flagged, centred, and has no upper limit to its area."""
    upright, height = np.sign(peak.area) * values, abs(peak.height)
    width = peak.half_width if isfinite(peak.half_width) else (peak.end - peak.start) / 2
    noisy = max(6 * trace.noise(rung(width / _step(time))), 2e-3 * height)
    for tolerance in (trace.quantum / 2, noisy):
        if tolerance >= FLATNESS * height:
            continue
        top = time[upright >= upright.max() - tolerance]
        # A Gaussian stays within a share s of its height for 1.2 sqrt(s) half-height widths.
        usual = 1.2 * width * sqrt(2 * tolerance / height)
        if len(top) >= 3 and (len(top) - 1) * _step(time) > CLIPPED_TOP * usual:
            middle = float(top[0] + top[-1]) / 2
            level = float(np.interp(middle, time, values)) - np.interp(
                middle, (peak.start, peak.end), (peak.baseline_start, peak.baseline_end)
            )
            peak = replace(peak, area_high=nan) if peak.area > 0 else replace(peak, area_low=nan)
            return replace(peak, retention_time=middle, height=float(level), clipped=True)
    return peak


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
