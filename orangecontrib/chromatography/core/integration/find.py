"""The whole integration of one trace."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..detection.cluster import Cluster
from ..detection.detector import MIN_POINTS, Detection, detect
from ..detection.peaks import DetectedPeak
from ..errors import ChromatographyError
from ..model import Array, Channel
from ..signal.noise import white_noise_sd
from .edits import PeakEdit, apply_edits
from .emg import fit_fused
from .figures import measure_all
from .fused import outlines_of
from .measure import measure_peak
from .options import SKIM_RATIO, Options
from .outline import Baseline, Outline, nested
from .peak import Peak
from .shoulders import split_shoulders
from .trace import Anchor, Trace

MIN_VISIBLE = 0.01  # the least share of a plot's scale that shows as a peak
DEFAULTS = Options()


@dataclass(frozen=True)
class Integration:
    """A channel's peaks, the outline of each, and all that was detected, integrated or not."""

    outlines: list[Outline]
    peaks: list[Peak]
    detection: Detection


def find_peaks(time: Array, values: Array, options: Options = DEFAULTS) -> list[Peak]:
    """The peaks of a raw trace, in order of time, with their limits and baselines.

    `time` is in minutes and rises strictly; `values` are finite. A trace that is too short to
    hold a peak has none.
    """
    if len(time) < MIN_POINTS:
        return []
    return integrate_channel(Channel("", time, values), options).peaks


def integrate_channel(
    channel: Channel,
    options: Options = DEFAULTS,
    edits: Sequence[PeakEdit] = (),
    blank: Channel | None = None,
) -> Integration:
    """The peaks of a channel. The minimum sizes do not apply to manual peaks."""
    time, values = channel.time, np.ascontiguousarray(channel.values, float)
    if channel.component:
        trace = Trace(time, values, Detection.without_peaks(time, values))
        outlines = apply_edits(trace, _switched_on(_component(trace), options.off), edits)
        return Integration(
            outlines, [_component_peak(channel, o) for o in outlines], trace.detection
        )
    if len(time) < MIN_POINTS:
        raise ChromatographyError(
            f"Channel '{channel.name}' has only {len(time)} points, too few to find a peak in. "
            "Use a longer stretch of the run."
        )
    trace, outlines = _detected(time, values, options)
    for event in options.events:
        inside = [
            o for o in _detected(time, values, event.options(options))[1] if event.covers(o.apex)
        ]
        outside = [outline for outline in outlines if not event.covers(outline.apex)]
        outlines = (
            _switched_on(outside, [(o.start, o.end) for o in inside if not _rides(o)], "V") + inside
        )
    outlines = apply_edits(trace, nested(_switched_on(outlines, options.off)), edits)
    pairs = zip(outlines, measure_all(trace, outlines, blank), strict=True)
    wanted = [pair for pair in pairs if _is_wanted(*pair, options)]
    return Integration([pair[0] for pair in wanted], [pair[1] for pair in wanted], trace.detection)


def _rides(outline: Outline) -> bool:
    return outline.boundaries[0] in "TE"


def _detected(time: Array, values: Array, options: Options) -> tuple[Trace, list[Outline]]:
    detection = detect(
        time,
        values,
        sensitivity=options.sensitivity,
        min_height=MIN_VISIBLE * (options.scale or 0.0),
        narrowest=options.peak_width,
        skim_ratio=(options.skim_ratio or SKIM_RATIO[options.fused])
        if options.fused in SKIM_RATIO
        else np.inf,
    )
    trace = Trace(time, values, detection)
    members: dict[Cluster, list[DetectedPeak]] = defaultdict(list)
    for peak in detection.peaks:
        if peak.cluster.sign > 0 or options.negative:
            members[peak.cluster].append(peak)
    divided = [outlines_of(trace, cluster, peaks, options) for cluster, peaks in members.items()]
    if not options.shoulders and options.fused != "emg":
        return trace, [outline for outlines in divided for outline in outlines]
    riders = {o.apex: o.riders for o in nested(o for outlines in divided for o in outlines)}
    result = []
    for cluster, outlines in zip(members, divided, strict=True):
        parts = []
        for outline in outlines:
            whole = riders[outline.apex] or not options.shoulders or cluster.sign < 0
            parts += [outline] if whole else split_shoulders(trace, outline, options)
        if options.fused == "emg" and cluster.sign > 0 and parts:
            carried = [rider for outline in outlines for rider in riders[outline.apex]]
            parts = fit_fused(replace(trace, values=_without(trace, carried)), parts)
        result += parts
    return trace, result


def _without(trace: Trace, outlines: Sequence[Outline]) -> Array:
    """The values with those peaks cut away along their baselines."""
    rest = trace.values.copy()
    for outline in sorted(outlines, key=lambda outline: outline.end - outline.start):
        rows = outline.rows(trace.time)
        rest[rows] = outline.baseline.at(trace.time[rows])
    return rest


def _switched_on(
    outlines: list[Outline], off: Sequence[tuple[float, float]], letter: str = "C"
) -> list[Outline]:
    return [kept for outline in outlines if (kept := _trimmed(outline, off, letter))]


def _trimmed(
    outline: Outline, ranges: Sequence[tuple[float, float]], letter: str
) -> Outline | None:
    """An outline that stops at the ranges, or None if its apex is in one. A fit stays whole."""
    for start, end in ranges:
        if start <= outline.apex <= end:
            return None
        if outline.apex < start < outline.end and not outline.fit:
            outline = replace(outline, end=start, boundaries=outline.boundaries[0] + letter)
        if outline.start < end < outline.apex and not outline.fit:
            outline = replace(outline, start=end, boundaries=letter + outline.boundaries[1])
    return outline


def _is_wanted(outline: Outline, peak: Peak, options: Options) -> bool:
    width = peak.fwhm if peak.fwhm > 0 else outline.width
    return outline.boundaries == "MM" or (
        peak.height * peak.area > 0
        and (peak.area > 0 or options.negative or outline.manual)
        and abs(peak.height) >= options.min_height
        and abs(peak.area) >= options.min_area
        and width >= options.min_width
    )


def _component(trace: Trace) -> list[Outline]:
    """One outline on a zero baseline, out to the zeros that bound the signal."""
    live = np.flatnonzero(trace.values)
    if not len(live) or len(trace.time) < 2:
        return []
    first, last = max(live[0] - 1, 0), min(live[-1] + 1, len(trace.time) - 1)
    start, apex, end = trace.time[np.r_[first, np.abs(trace.values).argmax(), last]].tolist()
    left, right = (Anchor(time, 0.0, first, np.zeros(1)) for time in (start, end))
    return [Outline(start, end, Baseline(left, right), apex, (end - start) / 4)]


def _component_peak(channel: Channel, outline: Outline) -> Peak:
    time, low, high = outline.curves(channel.time, channel.values)
    noise = white_noise_sd(high)
    peak = measure_peak(time, high - low, noise=noise, area_doubt=channel.area_doubt)
    return replace(
        peak,
        baseline_start=float(low[0]),
        baseline_end=float(low[-1]),
        boundaries=outline.boundaries,
        manual=outline.manual,
    )
