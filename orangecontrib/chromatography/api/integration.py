"""Finding and measuring peaks."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from math import nan
from typing import Any

import numpy as np
from Orange.data import Table

from ..core.detection.detector import Detection
from ..core.errors import ChromatographyError, collect_warnings, warn
from ..core.integration.accounting import doubts
from ..core.integration.arrays import Bundle, bundles, with_channel_areas
from ..core.integration.edits import PeakEdit
from ..core.integration.find import integrate_channel
from ..core.integration.fractions import spanned
from ..core.integration.history import Step, edit_doubts, replay
from ..core.integration.migration import per_migration_time
from ..core.integration.options import Options, TimedEvent
from ..core.integration.outline import Outline
from ..core.integration.peak import Peak
from ..core.model import Channel, Run, listing
from ..core.origin import Origin
from ..core.progress import each_run, steps
from ..core.quantitation.pairing import partners_of
from ..tables.chromatograms import to_runs
from ..tables.columns import Column, category_column, text_column
from ..tables.coverage import coverage_texts, with_coverage
from ..tables.identified import instrument_columns
from ..tables.integration import (
    FRACTIONS,
    INSTRUMENT_NAME,
    edit_log_table,
    fraction_list,
    undivided_column,
)
from ..tables.peaks import COMPONENT, MEASURED_ON, PeakRow, peak_rows, peak_table
from ..tables.recordings import REPORTED_NAME, to_marks
from ..tables.separation import verdict_columns
from ..tables.typed import typed_texts

__all__ = ["PeakEdit", "TimedEvent", "edit_log", "integrate"]


@dataclass(frozen=True)
class Integrated:
    """One integrated trace: its peaks, the outline of each, and for drawing it the detection.

    `steps` are the manual edits that were applied.
    """

    run: str
    channel: Channel
    outlines: list[Outline]
    peaks: list[Peak]
    detection: Detection | None
    origin: Origin
    steps: Sequence[Step] = ()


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
    events: Sequence[TimedEvent] = (),
    instrument_peaks: Table | None = None,
    fractions: Table | None = None,
    divide_by_time: bool = False,
) -> Table:
    """Find and measure the peaks of every run and channel, on baselines of their own.

    Raw data will do. For a run against volume, read mL for minutes and for seconds. An option that
    is None is taken from each channel's noise and peak widths. A separator's component is always
    one peak. Auxiliary channels, such as pressure, are left out unless one is the `reference`.

    Parameters
    ----------
    data : Table
        Chromatograms.
    sensitivity : float
        1 finds peaks from a signal-to-noise ratio of about 3; 2 finds ones half as high.
    peak_width : float, optional
        The half-height width of the narrowest peak, in minutes.
    start_slope, end_slope : float, optional
        The slope against the baseline, in signal per minute, at which a peak starts and ends.
        A peak that never rises as steeply as `start_slope` is not one.
    scale : float, optional
        The signal range of a plot. What would not show on it is ignored.
    fused : {"auto", "drop", "valley", "tangent", "exponential", "emg"}
        Drop lines, valley to valley, a skim of riders, or an EMG fit. "auto" drops lines, but
        skims riders that the flank under them would swamp.
    skim_ratio : float, optional
        How many times taller than a rider its parent is at least; 3, or 100 for "auto".
    shoulders, negative : bool
        Whether to report these too. A negative peak has a negative area.
    off : list of (start, end)
        Ranges in which nothing is integrated, in minutes.
    min_height, min_area, min_width : float
        Smaller peaks are left out. In signal, signal x seconds, and minutes at half height.
    reference : str, optional
        The one channel to find peaks on; `Area on <channel>` columns give the others.
    combine_wavelengths : bool
        Whether a diode array gives one list, found on its mean, with such columns.
    blank : Table, optional
        Chromatograms whose first run gives the noise for the signal-to-noise ratio.
    edits : list of PeakEdit
        Manual integration, applied in order.
    events : list of TimedEvent
        Another sensitivity, peak width or way of dividing fused peaks within a range.
    instrument_peaks : Table, optional
        `Reading.peaks`, for the columns Instrument name, Instrument area and Area difference.
    fractions : Table, optional
        `Reading.fractions`, for a column Fractions that lists those which a peak spans.
    divide_by_time : bool
        For capillary electrophoresis: areas, and so Area %, are divided by the migration time in
        minutes. `Undivided area` keeps the area that `min_area` and the edit log refer to.

    Returns
    -------
    Table
        A row a peak, with Retention time in minutes and Area in signal x seconds; or with
        Retention volume in mL and Area in signal x mL.

    Examples
    --------
    >>> data = chrom.simulate("spikes-and-drift", spikes=0).chromatograms
    >>> len(chrom.integrate(data))
    5
    >>> len(chrom.integrate(data, events=[chrom.TimedEvent(0, 99, sensitivity=0.0001)]))
    0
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
        events=events,
    )
    traces = integrate_traces(data, options, reference, combine_wavelengths, blank, edits)
    return tabulate(traces, instrument_peaks, fractions, divide_by_time)


def edit_log(
    data: Table,
    edits: Sequence[PeakEdit],
    *,
    reference: str | None = None,
    combine_wavelengths: bool = True,
    **options: Any,
) -> Table:
    """List what each manual edit did to the areas.

    Parameters
    ----------
    data : Table
        Chromatograms.
    edits : list of PeakEdit
        As given to `integrate`.
    reference, combine_wavelengths, **options
        The other options that `integrate` was given.

    Returns
    -------
    Table
        A row for each peak that an edit made, changed or removed: Run, Channel, Step, Action,
        Edited at, User, Reason, Retention time (or volume), Area before and Area after, in the
        units of `integrate`. An area is missing where there was no peak. A column Note comes with
        any doubt about an edit. Without edits it has no rows.

    Examples
    --------
    >>> data = chrom.simulate("spikes-and-drift", spikes=0).chromatograms
    >>> run, channel = data.domain["Run"].values[0], data.domain.attributes[0].name
    >>> log = chrom.edit_log(data, [chrom.PeakEdit(run, channel, remove=[(0, 99)])])
    >>> [str(row["Action"]) for row in log]
    ['Delete', 'Delete', 'Delete', 'Delete', 'Delete']
    """
    if unknown := sorted(options.keys() - (integrate.__kwdefaults__ or {}).keys()):
        raise TypeError(f"edit_log() got an unexpected keyword argument '{unknown[0]}'")
    settings = Options(**{name: value for name, value in options.items() if name in vars(Options)})
    traces = integrate_traces(data, settings, reference, combine_wavelengths, None, edits)
    return log_table(traces)


def log_table(traces: Iterable[Integrated]) -> Table:
    return edit_log_table((trace.run, trace.channel, trace.steps) for trace in traces)


def integrate_traces(
    data: Table,
    options: Options,
    reference: str | None = None,
    combine_wavelengths: bool = True,
    blank: Table | None = None,
    edits: Sequence[PeakEdit] = (),
    *,
    keep_detections: bool = False,
    summed: Sequence[tuple[float, float]] = (),
) -> list[Integrated]:
    """What `integrate` finds, trace by trace. The detections are as large as the data.

    What lies in the ranges `summed` is accounted for by bands, and so is not reported as left out.
    """
    if not all(isinstance(edit, PeakEdit) for edit in edits):
        raise ChromatographyError("Option edits holds something else. Give a list of PeakEdit.")
    blanks = None if blank is None else _blank_channels(blank, combine_wavelengths)

    def work(run: Run) -> list[Integrated]:
        done, failures = [], []
        for bundle in steps(bundles(run, combine_wavelengths, reference)):
            try:
                trace = _integrated(run, bundle, options, blanks, edits, summed)
                done.append(trace if keep_detections else replace(trace, detection=None))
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


def tabulate(
    traces: Sequence[Integrated],
    instrument: Table | None = None,
    fractions: Table | None = None,
    divide_by_time: bool = False,
) -> Table:
    """The peak table. A run's components are compared as the peaks of one trace are."""
    rows = [
        PeakRow(run, channel.name, peak, channel.unit, channel.component, channel.measured_on)
        for run, channel, peaks in ((t.run, t.channel, t.peaks) for t in traces)
        for peak in peaks
    ]
    components = [row.channel if row.component else "" for row in rows]
    metas = [category_column(COMPONENT, components)] if any(components) else []
    if any(row.measured_on for row in rows):
        metas.append(text_column(MEASURED_ON, (row.measured_on for row in rows)))
    if any(trace.channel.purity for trace in traces):
        sources = [trace.channel for trace in traces for _ in trace.peaks]
        metas += verdict_columns((c.purity for c in sources), (c.caveat for c in sources))
    features: list[Column] = []
    if instrument is not None:
        names, areas = _reported(traces, instrument)
        metas += [text_column(INSTRUMENT_NAME, names)] * any(names)
        if np.isfinite(areas).any():
            unit = rows[0].unit if len({row.unit for row in rows}) == 1 else ""
            features = instrument_columns([row.peak for row in rows], areas, unit)
    if fractions is not None:
        marks = to_marks(fractions)
        tubes = (spanned(marks.get(row.run, ()), row.peak.start, row.peak.end) for row in rows)
        listed = list(map(fraction_list, tubes))
        metas += [text_column(FRACTIONS, listed)] * any(listed)
    if divide_by_time:
        features.append(undivided_column(rows))
        divided = (
            p for t in traces for p in per_migration_time(t.run, t.channel.name, t.origin, t.peaks)
        )
        rows = [replace(row, peak=peak) for row, peak in zip(rows, divided, strict=True)]
    channels = defaultdict(list)
    for trace in traces:
        channels[trace.run].append(trace.channel)
    runs = list(channels)
    table = peak_table(rows, features=features, metas=metas, runs=runs, per_time=divide_by_time)
    return with_coverage(table, coverage_texts([Run(n, tuple(c)) for n, c in channels.items()]))


def _reported(traces: Sequence[Integrated], instrument: Table) -> tuple[list[str], list[float]]:
    """The instrument's name and area for each of our peaks."""
    reported, name_of = defaultdict(list), {}
    for row, name in zip(
        peak_rows(instrument), typed_texts(instrument, REPORTED_NAME), strict=True
    ):
        if np.isfinite(row.peak.retention_time):
            reported[row.run, row.channel].append(row.peak)
            name_of[id(row.peak)] = name
    partners = []
    for trace in traces:
        theirs = reported[trace.run, trace.channel.name] + reported[trace.run, ""]
        partners += partners_of(trace.peaks, [] if trace.channel.component else theirs)
    return [name_of.get(id(p), "") for p in partners], [p.area if p else nan for p in partners]


def _integrated(
    run: Run,
    bundle: Bundle,
    options: Options,
    blanks: dict[str, Channel] | None,
    edits: Sequence[PeakEdit],
    summed: Sequence[tuple[float, float]],
) -> Integrated:
    lead, origin = bundle.lead, run.origin or run.own_origin()
    own = [edit for edit in edits if (edit.run, edit.channel) == (run.name, lead.name)]
    is_raw = bool(own) and origin.digest(lead.name) == run.own_origin().digest(lead.name)
    done = replay(lead, origin, is_raw, options, own)
    applied = [step.applied for step in done]
    with collect_warnings() as notes:
        found = integrate_channel(lead, options, applied, blanks.get(lead.name) if blanks else None)
    notes += edit_doubts(own, done)
    if blanks is not None and lead.name not in blanks and not lead.component:
        notes.append(
            "The blank lacks this channel, so signal-to-noise uses the run's own baseline. "
            "Give a blank with the same channels."
        )
    peaks = with_channel_areas(bundle, list(zip(found.outlines, found.peaks, strict=True)))
    for note in [*notes, *doubts(lead, found, replace(options, off=[*options.off, *summed]))]:
        warn(f"Run '{run.name}', channel '{lead.name}': {note}")
    return Integrated(run.name, lead, found.outlines, peaks, found.detection, origin, done)


def _blank_channels(blank: Table, combine_wavelengths: bool) -> dict[str, Channel]:
    run, *others = to_runs(blank)
    if others:
        warn(
            f"Only the first blank, '{run.name}', gives the noise, and not "
            f"{listing([other.name for other in others])}. Connect the one blank you want."
        )
    leads = [bundle.lead for bundle in bundles(run, combine_wavelengths, None)]
    return {channel.name: channel for channel in (*run.channels, *leads)}
