"""Naming peaks from a library, and building a library from standards."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from math import isnan, nan

import numpy as np
from Orange.data import Table

from ..core.detection import matching
from ..core.errors import ChromatographyError, collect_warnings, warn
from ..core.model import Array, Run, listing
from ..core.progress import steps
from ..core.quantitation.absence import Recorded, Seen, Window, suspicions
from ..core.quantitation.library import collect_compounds, compound_of
from ..core.quantitation.matching import (
    CONFIRMED,
    Assignment,
    Compound,
    Tolerances,
    assign,
    follow_reference,
)
from ..core.quantitation.pairing import Observed, observe_runs, partners_of, strongest_channel
from ..core.retention import Ladder
from ..tables.chromatograms import to_runs
from ..tables.coverage import recorded_in, stated_spans
from ..tables.identified import (
    Identified,
    identified_table,
    peak_channels,
    run_names,
    substance_names,
    trace_rows,
)
from ..tables.library import library_channel, library_compounds, library_table
from ..tables.peaks import COMPONENT, PeakRow, peak_rows
from ..tables.recordings import REPORTED_NAME
from ..tables.sample_list import is_sample_list
from ..tables.standards import holds_chromatograms
from ..tables.typed import typed_texts
from .retention import indexed, read_ladder

__all__ = ["build_library", "identify"]


@dataclass(frozen=True)
class Identification:
    """The named peaks, and for each run its assignments and where it should have each compound."""

    peaks: Table
    channel: str
    tolerances: Tolerances
    assignments: dict[str, list[Assignment]]
    compounds: list[Compound]
    expected: dict[str, Array]


def identify(
    peaks: Table,
    library: Table,
    *,
    channel: str | None = None,
    reference: str | None = None,
    window: float = Tolerances.window,
    confirm: bool = True,
    ratio_tolerance: float = Tolerances.ratio,
    similarity: float = Tolerances.similarity,
    follow_drift: bool = True,
    instrument_peaks: Table | None = None,
    data: Table | None = None,
    ladder: Table | None = None,
    anchor: tuple[int, float] | None = None,
    step: int = 1,
    isothermal: bool = False,
    dead_time: float | None = None,
    ladder_run: str | None = None,
) -> Table:
    """Name the peaks of the leading channel from a library.

    Parameters
    ----------
    peaks : Table
        From `integrate` or a separator, best in order of injection.
    library : Table
        A row a compound with Compound and Retention time, and optionally Window, Channel,
        Response factor and 'Response on <channel>'. Or the instrument's own `Reading.peaks`,
        whose names then serve.
    channel : str, optional
        The leading channel; by default the one the library names, or else the strongest.
    reference : str, optional
        The compound to which retention is relative.
    window : float
        ± percent of the retention time, for compounds without a Window of their own.
    confirm : bool
        Whether area ratios or spectra must agree too.
    ratio_tolerance : float
        ± percent, for area ratios between two to seven channels.
    similarity : float
        The least cosine between spectra, of eight channels or more.
    follow_drift : bool
        Whether the windows follow the drift of retention from run to run.
    instrument_peaks : Table, optional
        `Reading.peaks`, for the columns Instrument area and Area difference (percent).
    data : Table, optional
        The chromatograms, which show whether a peak in an empty window was left unintegrated.
    ladder : Table, optional
        Alkanes, as for `retention_indices`. The peaks then get a Retention index, and the library
        may give a Retention index and an Index window (± 10 by default) in place of a time.
    anchor, step, isothermal, dead_time, ladder_run
        How the ladder is read, as in `retention_indices`.

    Returns
    -------
    Table
        The peaks with Compound, Match, Score and the evidence. Each compound that a run lacks
        gets a row too, with Match "Not detected", and under Doubts why it may be there after all.

    Examples
    --------
    >>> peaks = chrom.integrate(chrom.simulate("calibration").chromatograms)
    >>> named = chrom.identify(peaks, chrom.build_library(peaks))
    >>> {str(row["Match"]) for row in named}
    {'Confirmed'}
    """
    tolerances = Tolerances(window, ratio_tolerance, similarity, confirm)
    alkanes = (
        None
        if ladder is None
        else read_ladder(ladder, anchor, step, isothermal, dead_time, ladder_run)
    )
    options = channel, reference, follow_drift, instrument_peaks, quiet_runs(data), alkanes
    return identify_in_detail(peaks, library, tolerances, *options).peaks


def build_library(
    peaks: Table,
    *,
    channel: str | None = None,
    runs: Sequence[str] | None = None,
    least_area: float = 2.0,
    window: float = Tolerances.window,
    confirm: bool = True,
    ratio_tolerance: float = Tolerances.ratio,
    similarity: float = Tolerances.similarity,
) -> Table:
    """Build a library from the peaks of standards.

    Peaks that match between runs become one compound. A component keeps the name of its standard,
    and the main peak of a pure standard is named after its run; any other is named after its
    retention time. From the instrument's own peak table, the compounds are those that it names.

    Parameters
    ----------
    peaks : Table
        From `integrate` or a separator, or `Reading.peaks`.
    channel : str, optional
        The leading channel; by default the strongest.
    runs : list of str, optional
        The runs to use; all by default.
    least_area : float
        Peaks without a name are left out under this percentage of their run's area.
    window, confirm, ratio_tolerance, similarity
        How peaks match, as in `identify`.

    Returns
    -------
    Table
        A row a compound, with its retention time and its responses on each channel.

    Examples
    --------
    >>> peaks = chrom.integrate(chrom.simulate("calibration").chromatograms)
    >>> len(chrom.build_library(peaks))
    3
    """
    if not 0 <= least_area <= 100:
        raise ChromatographyError("The least area must lie between 0 and 100%. Correct it.")
    rows = checked_rows(peaks)
    known = run_names(peaks)
    runs = known if runs is None else [runs] if isinstance(runs, str) else runs
    if absent := [run for run in runs if run not in known]:
        raise ChromatographyError(f"There is no run {listing(absent)}. Choose {listing(known)}.")
    if names_compounds(peaks):
        return _instrument_library(peaks, channel, runs)
    leading = leading_channel(peaks, rows, channel)
    observed = {
        run: found for run, found in observe(peaks, rows, leading)[0].items() if run in runs
    }
    tolerances = Tolerances(window, ratio_tolerance, similarity, confirm)
    separated = COMPONENT in peaks.domain
    compounds = collect_compounds(observed, tolerances, least_area / 100, separated=separated)
    return library_table(compounds, leading)


def identify_in_detail(
    peaks: Table,
    library: Table,
    tolerances: Tolerances,
    channel: str | None = None,
    reference: str | None = None,
    follow_drift: bool = True,
    instrument: Table | None = None,
    traces: Collection[Run] = (),
    ladder: Ladder | None = None,
) -> Identification:
    """What `identify` returns, with what a plot needs."""
    rows = checked_rows(peaks)
    if instrument is None and REPORTED_NAME in library.domain:
        instrument = library
    library = as_library(library, channel)
    compounds = library_compounds(library, ladder)
    names = [compound.name for compound in compounds]
    if reference is not None and reference not in names:
        raise ChromatographyError(
            f"The reference compound '{reference}' is not in the library. Choose one that is."
        )
    leading = leading_channel(peaks, rows, channel or _channel_of(library, peaks))
    observed, faint = observe(peaks, rows, leading)
    warn_of_empty_runs([run for run, found in observed.items() if not found], traces)
    if tolerances.confirm:
        _check_shared_channels(peaks, compounds)
    # The ladder's run sets the times, so it has no drift, and its alkanes must not suggest any.
    drifting = {run: own for run, own in observed.items() if not ladder or run != ladder.run}
    followed = expected_times(observed, compounds, tolerances, follow_drift=False)
    if drifting:
        followed |= expected_times(drifting, compounds, tolerances, follow_drift)
    theirs = {} if instrument is None else _instrument_areas(instrument, observed, leading)
    assignments, expected, outcomes = {}, {}, []
    for run, found in steps(observed.items()):
        scaled = _by_reference(run, found, compounds, reference, tolerances)
        expected[run] = (scaled or followed[run]).times
        assignments[run] = assign(found, compounds, tolerances, scaled or followed[run])
        time = expected[run][names.index(reference)] if scaled and reference else nan
        for outcome in assignments[run]:
            seen, listed, shift = outcome.observed, outcome.compound, nan
            if seen and listed:
                shift = seen.time - (outcome.expected_time if scaled else listed.retention_time)
            area = theirs.get(seen.row, nan) if seen else nan
            window = tolerances.window_of(listed) if listed else nan
            outcomes.append(Identified(run, outcome, shift, time, area, window))
    separated = COMPONENT in peaks.domain
    outcomes = _with_suspicions(outcomes, faint, coverage(peaks, traces, leading), separated)
    unit = next((row.unit for row in rows if row.channel == leading), "")
    table = identified_table(peaks, outcomes, names, leading, unit, instrument is not None)
    table = table if ladder is None else indexed(table, ladder)
    return Identification(table, leading, tolerances, assignments, compounds, expected)


def quiet_runs(data: Table | None) -> list[Run]:
    """The runs, without the warnings that integrating the same table has given."""
    with collect_warnings():
        return [] if data is None else list(to_runs(data))


def coverage(peaks: Table, traces: Collection[Run], channel: str) -> dict[str, Recorded]:
    """By run. A separator accounts for the trace itself, so its runs give only their spans."""
    spans = stated_spans(peaks, channel)
    for run, span in recorded_in(traces, channel).items():
        stated, trace = spans.get(run, span), None if COMPONENT in peaks.domain else span.trace
        spans[run] = (stated if isnan(stated.start) else span)._replace(
            trace=trace, gaps=stated.gaps
        )
    return spans


def _with_suspicions(
    outcomes: Sequence[Identified],
    faint: Mapping[str, Sequence[Seen]],
    recorded: Mapping[str, Recorded],
    separated: bool,
) -> list[Identified]:
    runs = {run: list(own) for run, own in faint.items()}
    windows: dict[str, dict[str, Window]] = defaultdict(dict)
    for run, found, *_, window, _ in outcomes:
        name = found.compound.name if found.compound else ""
        if found.observed:
            pure = separated or found.match == CONFIRMED
            runs[run].append(Seen(found.observed.peak, name, bool(name), pure))
        if name and isnan(found.rejected):
            windows[run][name] = Window(float(found.expected_time), window)
    doubts = suspicions(runs, windows, recorded)
    return [
        row._replace(suspicion=doubts.get((row.run, row.outcome.compound.name)))
        if row.outcome.compound
        else row
        for row in outcomes
    ]


def names_compounds(peaks: Table) -> bool:
    """Whether this is an instrument's peak table in which a peak has a name."""
    return any(typed_texts(peaks, REPORTED_NAME))


def as_library(table: Table, channel: str | None) -> Table:
    """A library as it is, or that of the names in an instrument's peak table."""
    if REPORTED_NAME not in table.domain:
        return table
    if not names_compounds(table):
        raise ChromatographyError(
            "The instrument's peak table names no compound, so it cannot be the library. "
            "Connect it to Instrument Peaks, and type the names into the library."
        )
    return _instrument_library(table, channel, run_names(table))


def observe(
    peaks: Table, rows: Sequence[PeakRow], channel: str
) -> tuple[dict[str, list[Observed]], dict[str, list[Seen]]]:
    """Every run's peaks on `channel`; and apart, the components that cannot be told from zero."""
    components, names = typed_texts(peaks, COMPONENT), substance_names(peaks)
    found = observe_runs(rows, channel)
    used = {seen.row for own in found.values() for seen in own}
    for index, (row, component) in enumerate(zip(rows, components, strict=True)):
        if component and index not in used and row.channel != channel:
            warn(
                f"'{component}' of run '{row.run}' was measured on '{row.channel}', not on "
                f"'{channel}', and is left out. Choose that channel for it, or separate on a "
                "channel that sees all components."
            )
    sure: dict[str, list[Observed]] = {run: [] for run in run_names(peaks)}
    faint: dict[str, list[Seen]] = {run: [] for run in sure}
    for run in sure:
        for seen in found.get(run, ()):
            if components[seen.row] and seen.peak.area_low <= 0 <= seen.peak.area_high:
                faint[run].append(Seen(seen.peak, names[seen.row], faint=True))
            else:
                sure[run].append(replace(seen, name=names[seen.row]) if names[seen.row] else seen)
    return sure, faint


def expected_times(
    observed: Mapping[str, Sequence[Observed]],
    compounds: Sequence[Compound],
    tolerances: Tolerances,
    follow_drift: bool = True,
) -> dict[str, matching.Expected]:
    times = np.array([compound.retention_time for compound in compounds])
    if not follow_drift:
        return dict.fromkeys(observed, matching.Expected(times))
    windows = np.array([tolerances.window_of(compound) for compound in compounds])
    runs = [np.array([seen.time for seen in found]) for found in observed.values()]
    return dict(zip(observed, matching.follow_drift(runs, times, windows), strict=True))


def checked_rows(peaks: Table | None) -> list[PeakRow]:
    if peaks is None:
        raise ChromatographyError("There are no peaks. Connect Peak Integrator or a separator.")
    if is_sample_list(peaks):
        raise ChromatographyError(
            "The sample list came in place of peaks. Connect the peaks first, or double-click "
            "the link and lead it to Standards."
        )
    if holds_chromatograms(peaks):
        raise ChromatographyError(
            f"Table '{peaks.name}' holds chromatograms, where peaks are needed. Double-click the "
            "link and choose the output Peaks, or put Peak Integrator in between."
        )
    return trace_rows(peaks)


def warn_of_empty_runs(runs: Sequence[str], traces: Collection[Run] = ()) -> None:
    """A run with a trace needs no warning, since that shows whether its windows are empty."""
    seen = {run.name for run in traces}
    if runs := [run for run in runs if run not in seen]:
        warn(
            f"Run {listing(runs)} has no peak on this channel. Unless it is a blank, check its "
            "injection, and that its peaks were not filtered out."
        )


def leading_channel(peaks: Table, rows: Sequence[PeakRow], channel: str | None) -> str:
    """`channel` if the rows have it, and the strongest if none is asked for."""
    known = peak_channels(peaks)
    if not channel or (rows and not known):
        return strongest_channel(rows)
    if known and channel not in known:
        raise ChromatographyError(
            f"There are no peaks on channel '{channel}'. Choose one of {listing(known)}."
        )
    return channel


def _channel_of(library: Table, peaks: Table) -> str:
    named, known = library_channel(library), peak_channels(peaks)
    if named and known and named not in known:
        warn(
            f"The library's times belong to channel '{named}', which has no peaks here, so "
            "the strongest channel leads. Check that the library suits these runs."
        )
        return ""
    return named


def _check_shared_channels(peaks: Table, compounds: Sequence[Compound]) -> None:
    wanted = list(dict.fromkeys(name for compound in compounds for name in compound.responses))
    if len(peaks) and len(wanted) > 1 and len(set(wanted) & set(peak_channels(peaks))) < 2:
        warn(
            f"The library has responses on {listing(wanted)}, but fewer than two of these have "
            "peaks, so names rest on retention alone. Integrate those channels too."
        )


def _instrument_library(peaks: Table, channel: str | None, runs: Sequence[str]) -> Table:
    """The named peaks of `channel`, or of the channel that has most."""
    pairs = zip(typed_texts(peaks, REPORTED_NAME), peak_rows(peaks), strict=True)
    named = [(name, row) for name, row in pairs if name and row.run in runs]
    counts = Counter(row.channel for _, row in named)
    leading = (
        channel if channel and counts[channel] else max(counts, key=counts.__getitem__, default="")
    )
    groups = defaultdict(list)
    for index, (name, row) in enumerate(named):
        if row.channel == leading:
            groups[name].append(Observed(index, row.peak))
    compounds = [compound_of(name, group) for name, group in groups.items()]
    return library_table(sorted(compounds, key=lambda c: c.retention_time), leading)


def _instrument_areas(
    instrument: Table, observed: Mapping[str, Sequence[Observed]], channel: str
) -> dict[int, float]:
    """The area that the instrument reports for each of our peaks, by our row."""
    reported = defaultdict(list)
    for row in peak_rows(instrument):
        if row.channel in (channel, ""):
            reported[row.run].append(row.peak)
    if not reported.keys() & observed.keys():
        warn(
            f"The instrument reports no peak on channel '{channel}' of these runs, so there is no "
            "area to compare. Choose another leading channel."
        )
    areas: dict[int, float] = {}
    for run, found in observed.items():
        partners = partners_of([seen.peak for seen in found], reported[run])
        areas |= {seen.row: peak.area for seen, peak in zip(found, partners, strict=True) if peak}
    return areas


def _by_reference(
    run: str,
    found: Sequence[Observed],
    compounds: Sequence[Compound],
    reference: str | None,
    tolerances: Tolerances,
) -> matching.Expected | None:
    if reference is None or not found:
        return None
    scaled = follow_reference(found, compounds, reference, tolerances)
    if scaled is None:
        warn(
            f"Run '{run}' has no peak for the reference '{reference}', so it was named without "
            "one. Widen its window or choose another reference."
        )
    return scaled
