"""From a detected cluster to outlines: drop lines, valley to valley, and skims."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..detection.cluster import Cluster
from ..detection.peaks import DetectedPeak
from ..model import Array
from .options import CURVED, Options
from .outline import Baseline, Outline
from .trace import Trace

CLEAR_CORES = 2.2  # from its apex, where a Gaussian and its slope are gone
MAX_FOLDS = 4.0  # a slope that falls faster than e^4 under one peak is no background
MAX_MISMATCH = 0.12  # of the change in slope, or of the height, for an exponential to fit
MIN_SAG_TO_NOISE = 4.0  # the two slopes are noisy, and give a sag of about 1.5 noise SDs by chance
MIN_SAG = 0.005  # of a peak's height: a slighter curve under it may be only its own feet


def outlines_of(
    trace: Trace, cluster: Cluster, peaks: Sequence[DetectedPeak], options: Options
) -> list[Outline]:
    """The outlines of one cluster's `peaks`."""
    bend = None if cluster.bend is None else (trace.detection.time[cluster.rows], cluster.bend)
    baseline = Baseline(trace.anchor(cluster.left), trace.anchor(cluster.right), bend=bend)
    letters = [letter for peak in peaks for letter in peak.ends]
    if cluster.rider:
        letters[0] = letters[-1] = "E" if options.fused in CURVED else "T"
    outlines = [
        Outline(peak.start, peak.end, baseline, peak.time, peak.fwhm, start + end)
        for peak, start, end in zip(peaks, letters[::2], letters[1::2], strict=True)
    ]
    if options.start_slope or options.end_slope:
        outlines = _within_slopes(trace, outlines, cluster.sign, options)
    elif (
        len(peaks) == 1
        and options.fused in CURVED
        and cluster.sign > 0
        and not (bend or cluster.is_fitted)
    ):
        outlines = [_on_exponential(trace, outlines[0], cluster, peaks[0].height)]
    if options.fused == "valley" and len(outlines) > 1:
        outlines = [_to_valleys(trace, outline, cluster.sign) for outline in outlines]
    return outlines


def _on_exponential(trace: Trace, outline: Outline, cluster: Cluster, height: float) -> Outline:
    """A lone peak on the exponential that has the signal's slope on both sides of it.

    It must climb as far as the signal does there and stay under it. Otherwise the line stays.
    """
    core = cluster.main.core * trace.detection.step
    start = outline.apex - CLEAR_CORES * core
    end = outline.apex + CLEAR_CORES * max(core, outline.width)
    if start - core < trace.time[0] or end + core > trace.time[-1]:
        return outline
    first, last = trace.slope(start, core / 2), trace.slope(end, core / 2)
    turn, length = last - first, end - start
    least = max(MIN_SAG * height, MIN_SAG_TO_NOISE * trace.detection.noise(core))
    if first * last <= 0 or turn * length / 8 < least:
        return outline
    left, right = trace.anchor_at(start, core / 2), trace.anchor_at(end, core / 2)
    folds, length = float(np.log(first / last)), right.time - left.time
    mismatch = abs((first - last) / folds - (right.level - left.level) / length)
    if abs(folds) > MAX_FOLDS or mismatch > MAX_MISMATCH * turn:
        return outline
    bent = replace(outline, start=left.time, end=right.time)
    bent = replace(bent, baseline=Baseline(left, right, folds / length))
    _, low, high = bent.curves(trace.time, trace.values)
    return bent if (low - high).max() < MAX_MISMATCH * height else outline


def _through(trace: Trace, limits: Array, fwhm: float) -> Baseline:
    """The line through the signal at two limits that may lie on a peak's foot."""
    return Baseline(trace.anchor_at(limits[0], fwhm / 6), trace.anchor_at(limits[1], fwhm / 6))


def _to_valleys(trace: Trace, peak: Outline, sign: int) -> Outline:
    """A peak on the line that touches the signal from below on both sides of it."""
    first, apex, last = map(trace.index, (peak.start, peak.apex, peak.end))
    if not first < apex < last:
        return peak
    at = np.arange(first, last + 1)
    y = sign * trace.detection.trace.mean(at, int(peak.width / trace.detection.step / 6))
    left, right, top = 0, len(y) - 1, apex - first
    for _ in at:
        residual = y - (y[right] - y[left]) / (right - left) * at
        touching = int(residual[:top].argmin()), top + 1 + int(residual[top + 1 :].argmin())
        if touching == (left, right):
            break
        left, right = touching
    line = _through(trace, trace.detection.time[[first + left, first + right]], peak.width)
    return replace(peak, start=line.left.time, end=line.right.time, baseline=line)


def _within_slopes(
    trace: Trace, outlines: list[Outline], sign: int, options: Options
) -> list[Outline]:
    """Outlines that start and end where the signal is as steep as the options say."""
    opener, closer, line = outlines[0], outlines[-1], outlines[0].baseline
    time = trace.detection.time[trace.index(opener.start) : trace.index(closer.end) + 1]
    width = min(outline.width for outline in outlines) / 3
    slope = np.array([trace.slope(at, width) for at in time.tolist()])
    slope = sign * (slope - (line.at(time[-1]) - line.at(time[0])) / (time[-1] - time[0]))
    rising = time[slope >= options.start_slope] if options.start_slope else time
    falling = time[-slope >= options.end_slope] if options.end_slope else time
    if not len(rising):
        return []
    start, end = float(rising[0]), float(falling[-1] if len(falling) else time[-1])
    line = _through(trace, np.array([start, end]), opener.width)
    return [
        replace(outline, start=max(outline.start, start), end=min(outline.end, end), baseline=line)
        for outline in outlines
        if start < outline.apex < end
    ]
