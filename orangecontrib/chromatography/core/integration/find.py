"""The whole integration of one trace."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import ChromatographyError
from ..model import Array, Channel
from ..progress import checkpoint
from ..signal.noise import white_noise_sd
from .apexes import find_apexes
from .edits import PeakEdit, apply_edits
from .emg import fit_fused
from .figures import measure_all
from .flanks import find_extents
from .fused import divide
from .measure import measure_peak
from .options import Options
from .outline import Anchor, Baseline, Outline, nested
from .peak import Peak
from .pedestals import find_groups
from .shoulders import split_shoulders
from .trace import Mirror, Trace

FEWEST_POINTS = 9  # fewer cannot hold a peak and the baseline on both sides of it
DEFAULTS = Options()


def find_peaks(time: Array, values: Array, options: Options = DEFAULTS) -> list[Peak]:
    """The peaks of a raw trace, in order of time, with their limits and baselines.

    `time` is in minutes and rises strictly; `values` are finite. A trace that is too short to
    hold a peak has none.
    """
    if len(time) < FEWEST_POINTS:
        return []
    return [peak for _, peak in integrate_channel(Channel("", time, values), options)]


def integrate_channel(
    channel: Channel,
    options: Options = DEFAULTS,
    edits: Sequence[PeakEdit] = (),
    blank: Channel | None = None,
) -> list[tuple[Outline, Peak]]:
    """Each peak of a channel with its outline. The minimum sizes do not apply to manual peaks."""
    trace = Trace(channel.time, channel.values)
    if channel.component:
        outlines = _component(trace)
    elif len(trace) < FEWEST_POINTS:
        raise ChromatographyError(
            f"Channel '{channel.name}' has only {len(trace)} points, too few to find a peak in. "
            "Use a longer stretch of the run."
        )
    else:
        outlines = _detected(trace, options)
    outlines = apply_edits(trace, nested(_switched_on(outlines, options.off)), edits)
    if channel.component:
        return [(outline, _component_peak(channel, outline)) for outline in outlines]
    peaks = measure_all(trace, outlines, Trace(blank.time, blank.values) if blank else None)
    return [pair for pair in zip(outlines, peaks, strict=True) if _is_wanted(*pair, options)]


def _detected(trace: Trace, options: Options) -> list[Outline]:
    if not np.ptp(trace.values):
        return []
    outlines = _upright(trace, options)
    if options.negative:
        dips = _upright(Mirror(trace, _without(trace, outlines)), options)
        outlines += [clear for dip in dips if (clear := _clear_of(dip.mirrored(), outlines))]
    return outlines


def _upright(trace: Trace, options: Options) -> list[Outline]:
    """The outlines of the positive peaks."""
    checkpoint()
    apexes, window = find_apexes(trace, options)
    groups = find_groups(trace, find_extents(trace, apexes, window, options), window, options)
    divided = [divide(trace, group, window, options) for group in groups]
    carriers = nested(outline for outlines in divided for outline in outlines)
    riders = {outline.apex: outline.riders for outline in carriers}
    skimmed = {rider.apex for outline in carriers for rider in outline.riders}
    result = []
    for outlines in divided:
        carried = [rider for outline in outlines for rider in riders[outline.apex]]
        parts = []
        for outline in outlines:
            if outline.apex in skimmed:
                outline = replace(outline, boundaries=outline.boundaries.replace("B", "E"))
            whole = riders[outline.apex] or not options.shoulders
            parts += [outline] if whole else split_shoulders(trace, outline, options)
        if options.fused == "emg":
            own = Trace(trace.time, _without(trace, carried)) if carried else trace
            parts = fit_fused(own, parts)
        result += parts
    return result


def _without(trace: Trace, outlines: Sequence[Outline]) -> Array:
    """The values with those peaks cut away along their baselines."""
    rest = trace.values.copy()
    for outline in sorted(outlines, key=lambda outline: outline.end - outline.start):
        rows = outline.rows(trace.time)
        rest[rows] = outline.baseline.at(trace.time[rows])
    return rest


def _clear_of(dip: Outline, peaks: list[Outline]) -> Outline | None:
    """A negative peak, kept out of the limits of the positive ones."""
    return _trimmed(dip, [(peak.start, peak.end) for peak in peaks], "B")


def _switched_on(outlines: list[Outline], off: Sequence[tuple[float, float]]) -> list[Outline]:
    return [kept for outline in outlines if (kept := _trimmed(outline, off, "C"))]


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
    if not len(live) or len(trace) < 2:
        return []
    first, last = max(live[0] - 1, 0), min(live[-1] + 1, len(trace) - 1)
    start, apex, end = trace.time[[first, np.abs(trace.values).argmax(), last]].tolist()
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
