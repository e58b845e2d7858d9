"""Finding and measuring peaks."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, isfinite, nan
from numbers import Real

import numpy as np
from Orange.data import Table

from ..core.axis import position, stretch
from ..core.detection.accounting import notable_dips, notable_humps
from ..core.detection.detector import Detection
from ..core.detection.matching import match_runs
from ..core.errors import ChromatographyError, collect_warnings, warn
from ..core.integration.arrays import Bundle, bundles, diode_arrays, mean_name, with_channel_areas
from ..core.integration.edits import PeakEdit
from ..core.integration.find import Integration, integrate_channel
from ..core.integration.options import Options
from ..core.integration.outline import Outline
from ..core.integration.peak import Peak, area_percents
from ..core.model import Channel, Run, listing
from ..core.progress import steps
from ..tables.chromatograms import to_runs
from ..tables.columns import RUN, category_column, numbers
from ..tables.matched import MatchedPeak, matched_table
from ..tables.peaks import AREA, COMPONENT, PeakRow, peak_rows, peak_table
from .batch import each_run

__all__ = ["PeakEdit", "integrate", "match_peaks"]


@dataclass(frozen=True)
class Integrated:
    """One integrated trace: its peaks, and the outline of each."""

    run: str
    channel: Channel
    outlines: list[Outline]
    peaks: list[Peak]
    detection: Detection


def integrate(
    data: Table,
    *,
    sensitivity: float = 1.0,
    peak_width: float | None = None,
    start_slope: float | None = None,
    end_slope: float | None = None,
    scale: float | None = None,
    fused: str = "auto",
    skim_ratio: float | None = None,
    shoulders: bool = False,
    negative: bool = False,
    off: Sequence[tuple[float, float]] = (),
    min_height: float = 0.0,
    min_area: float = 0.0,
    min_width: float = 0.0,
    reference: str | None = None,
    combine_wavelengths: bool = True,
    blank: Table | None = None,
    edits: Sequence[PeakEdit] = (),
) -> Table:
    """The peaks of every run and channel, on baselines of their own, so raw data will do.

    Times and widths are in minutes and areas in signal x seconds. None takes a value from each
    channel's own noise and peak widths. A separator's component is always one peak.

    sensitivity: 1 finds peaks from a signal-to-noise ratio of about 3; 2 finds ones half as high.
    peak_width: the half-height width of the narrowest peak, which sets the smoothing.
    start_slope, end_slope: the slope against the baseline, in signal per minute, at which a peak
        starts and ends. A peak that never rises as steeply as `start_slope` is not one.
    scale: the signal range of a plot. What would not show on it is ignored.
    fused: "drop" lines; "valley" to valley; a "tangent" or "exponential" skim of riders; an "emg"
        fit; or "auto", which drops lines but skims riders that the flank under them would swamp.
    skim_ratio: how many times taller than a rider its parent is at least; 3, or 100 for "auto".
    shoulders, negative: whether to report these too. A negative peak has a negative area.
    off: ranges (start, end) in which nothing is integrated.
    min_height, min_area, min_width: smaller peaks are left out; the width is at half height.
    reference: the one channel to find peaks on; `Area on <channel>` columns give the others.
    combine_wavelengths: whether a diode array gives one list, found on its mean, with such columns.
    blank: chromatograms whose first run gives the noise for the signal-to-noise ratio.
    edits: manual integration, applied in order.
    """
    options = Options(
        sensitivity=sensitivity,
        peak_width=peak_width,
        start_slope=start_slope,
        end_slope=end_slope,
        scale=scale,
        fused=fused,
        skim_ratio=skim_ratio,
        shoulders=shoulders,
        negative=negative,
        off=off,
        min_height=min_height,
        min_area=min_area,
        min_width=min_width,
    )
    return tabulate(integrate_traces(data, options, reference, combine_wavelengths, blank, edits))


def integrate_traces(
    data: Table,
    options: Options,
    reference: str | None = None,
    combine_wavelengths: bool = True,
    blank: Table | None = None,
    edits: Sequence[PeakEdit] = (),
) -> list[Integrated]:
    """What `integrate` finds, trace by trace and with all that is needed to draw it."""
    if not all(isinstance(edit, PeakEdit) for edit in edits):
        raise ChromatographyError("Option edits holds something else. Give a list of PeakEdit.")
    blanks = None if blank is None else _blank_channels(blank, combine_wavelengths)

    def work(run: Run) -> list[Integrated]:
        done, failures = [], []
        for bundle in steps(bundles(run, combine_wavelengths, reference)):
            try:
                done.append(_integrated(run.name, bundle, options, blanks, edits))
            except ChromatographyError as error:
                failures.append(error)
        if not done:
            raise failures[0]
        for failure in failures:
            warn(f"Run '{run.name}': {failure}")
        return done

    traces = [trace for done in each_run(to_runs(data), work) for trace in done]
    present = {(trace.run, trace.channel.name) for trace in traces}
    for run, channel in dict.fromkeys((edit.run, edit.channel) for edit in edits):
        if (run, channel) not in present:
            warn(
                f"The manual edits of run '{run}', channel '{channel}' were not applied, since it "
                "is not among the integrated traces. Connect it again, or discard the edits."
            )
    return traces


def tabulate(traces: Sequence[Integrated]) -> Table:
    """The peak table. A run's components are compared as the peaks of one trace are."""
    rows = [
        PeakRow(trace.run, trace.channel.name, peak, trace.channel.unit, trace.channel.component)
        for trace in traces
        for peak in trace.peaks
    ]
    components = [row.channel if row.component else "" for row in rows]
    metas = [category_column(COMPONENT, components)] if any(components) else []
    return peak_table(rows, metas=metas, runs=[trace.run for trace in traces])


def match_peaks(
    peaks: Table, *, tolerance: float | None = None, data: Table | None = None
) -> Table:
    """A row for each run and a column for each peak, which holds its area.

    Peaks on one channel match across runs within `tolerance` minutes; by default within their
    half-height width or 1% of their retention time, whichever is more. Where a run lacks a peak
    the area is 0. Given `data`, the chromatograms that were integrated, it is missing instead
    where the run did not record that channel or that time.
    """
    if tolerance is not None and not (isinstance(tolerance, Real) and 0 < tolerance < inf):
        raise ChromatographyError(f"Option tolerance is {tolerance!r}. Give minutes above 0.")
    numbers(peaks, AREA)
    rows = [row for row in peak_rows(peaks) if isfinite(row.peak.retention_time)]
    known = getattr(peaks.domain[RUN], "values", ()) if RUN in peaks.domain else ()
    runs = list(dict.fromkeys([*known, *(row.run for row in rows)]))
    with collect_warnings():  # integrating the same table has given them
        recorded = {} if data is None else {run.name: run for run in to_runs(data)}
    units = {row.channel: row.unit for row in rows}
    channels: dict[str, dict[str, list[Peak]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        channels[row.channel][row.run].append(row.peak)
    columns = []
    for channel, by_run in channels.items():
        spans = {
            run: _span(recorded[run], channel) if run in recorded else (-inf, inf) for run in runs
        }
        listed = [np.array([_place(peak) for peak in by_run[run]]) for run in runs]
        for time, members in match_runs(listed, tolerance):
            absent = {
                run: 0.0 if first <= time <= last else nan for run, (first, last) in spans.items()
            }
            areas = [
                by_run[run][members[i]].area if i in members else absent[run]
                for i, run in enumerate(runs)
            ]
            columns.append(MatchedPeak(channel, time, units[channel], areas))
    return matched_table(runs, columns)


def _place(peak: Peak) -> tuple[float, float, float]:
    width = peak.fwhm if peak.fwhm > 0 else (peak.end - peak.start) / 4
    return peak.retention_time, width, peak.area


def _span(run: Run, channel: str) -> tuple[float, float]:
    """From when to when a run recorded a channel, or a diode array's mean; NaN if it did not."""
    clocks = {c.name: c.time for c in run.channels}
    clocks |= {mean_name(members): members[0].time for members in diode_arrays(run)}
    return (clocks[channel][0], clocks[channel][-1]) if channel in clocks else (nan, nan)


def _integrated(
    run: str,
    bundle: Bundle,
    options: Options,
    blanks: dict[str, Channel] | None,
    edits: Sequence[PeakEdit],
) -> Integrated:
    lead = bundle.lead
    own = [edit for edit in edits if (edit.run, edit.channel) == (run, lead.name)]
    suited = [edit for edit in own if edit.suits(lead)]
    with collect_warnings() as notes:
        found = integrate_channel(lead, options, suited, blanks.get(lead.name) if blanks else None)
    if len(suited) < len(own):
        notes.append(
            "Its manual edits were made on another signal and were not applied. "
            "Restore that signal, apply them to this one, or discard them."
        )
    if blanks is not None and lead.name not in blanks and not lead.component:
        notes.append(
            "The blank lacks this channel, so signal-to-noise uses the run's own baseline. "
            "Give a blank with the same channels."
        )
    peaks = with_channel_areas(bundle, list(zip(found.outlines, found.peaks, strict=True)))
    for note in [*notes, *_doubts(lead, peaks), *_left_out(found, options)]:
        warn(f"Run '{run}', channel '{lead.name}': {note}")
    return Integrated(run, lead, found.outlines, peaks, found.detection)


def _doubts(channel: Channel, peaks: Sequence[Peak]) -> list[str]:
    """What the user must know about a trace's peaks."""
    doubts = []
    if channel.values.min() == channel.values.max() and not channel.component:
        doubts.append("The signal is flat, so it has no peaks. Check the chosen channels.")
    if clipped := [peak.retention_time for peak in peaks if peak.clipped]:
        doubts.append(
            f"The peak at {position(*clipped)} is clipped, so its height and area are too low. "
            "Dilute the sample if you need them."
        )
    large = [peak for peak, share in zip(peaks, area_percents(peaks), strict=True) if share >= 1]
    if cut := [peak.retention_time for peak in large if _is_cut_off(peak, channel)]:
        doubts.append(
            f"The peak at {position(*cut)} is cut off by the start or end of the run, so its "
            "area is too low. Use a longer stretch of the run."
        )
    return doubts


def _left_out(found: Integration, options: Options) -> list[str]:
    """What could be a substance and is large beside the peaks, but is not among them."""

    def is_open(time: float) -> bool:
        spans = [*options.off, *((o.start, o.end) for o in found.outlines if o.manual)]
        return not any(start <= time <= end for start, end in spans)

    height, notes = max((abs(peak.height) for peak in found.peaks), default=0.0), []
    dips = [] if options.negative else notable_dips(found.detection, height)
    if times := [dip.time for dip in dips if is_open(dip.time)]:
        notes.append(
            f"The negative peak at {position(*times[:6])} is not integrated. If it is a substance, "
            "switch negative peaks on."
        )
    for hump in notable_humps(found.detection, height):
        if is_open(hump.time):
            notes.append(
                f"A broad hump from {stretch(hump.front, hump.back)} was taken for baseline. If it "
                "is a substance, draw its peak by hand."
            )
    return notes


def _is_cut_off(peak: Peak, channel: Channel) -> bool:
    at_start = peak.boundaries[0] == "C" and peak.start == channel.time[0]
    return at_start or (peak.boundaries[1] == "C" and peak.end == channel.time[-1])


def _blank_channels(blank: Table, combine_wavelengths: bool) -> dict[str, Channel]:
    run, *others = to_runs(blank)
    if others:
        warn(
            f"Only the first blank, '{run.name}', gives the noise, and not "
            f"{listing([other.name for other in others])}. Connect the one blank you want."
        )
    leads = [bundle.lead for bundle in bundles(run, combine_wavelengths, None)]
    return {channel.name: channel for channel in (*run.channels, *leads)}
