"""The Peak Integrator's work, which after a manual edit integrates only the edited runs again."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import takewhile

from Orange.data import Table

from ....api.integration import Integrated, PeakEdit, integrate_traces, log_table, tabulate
from ....api.matching import match_peaks
from ....api.viewing import select_range
from ....core.errors import collect_warnings, warn
from ....core.integration.options import Options
from .bands import BandRequest, Summed, summed


@dataclass(frozen=True)
class Request:
    """All that the automatic integration depends on. Tables are equal only to themselves."""

    data: Table
    blank: Table | None
    options: Options
    reference: str | None
    combine_wavelengths: bool
    summed: Sequence[tuple[float, float]] = ()


@dataclass(frozen=True)
class Result:
    request: Request
    edits: Sequence[PeakEdit]
    traces: list[Integrated]
    notes: list[str]
    peaks: Table
    matched: Table
    log: Table
    summed: Summed

    def rows_of(self, trace: Integrated) -> Table:
        before = takewhile(lambda other: other is not trace, self.traces)
        first = sum(len(other.peaks) for other in before)
        return self.peaks[first : first + len(trace.peaks)]


def compute(
    request: Request,
    edits: Sequence[PeakEdit],
    tolerance: float | None,
    instrument: Table | None,
    fractions: Table | None,
    divide_by_time: bool,
    bands: BandRequest,
    last: Result | None,
) -> Result:
    """The result for `request` and `edits`, with what still holds of the `last` one."""
    sums = summed(bands, partial(_peaks_of, request, edits), last.summed if last else Summed())
    request = replace(request, summed=[(band.start, band.end) for band in sums.bands])
    updated = _updated(last, edits) if last is not None and last.request == request else None
    traces, notes = updated or _integrated(request, request.data, edits)
    for note in notes:
        warn(note)
    peaks = tabulate(traces, instrument, fractions, divide_by_time)
    matched = match_peaks(peaks, tolerance=tolerance, data=request.data)
    return Result(request, edits, traces, notes, peaks, matched, log_table(traces), sums)


def _peaks_of(request: Request, edits: Sequence[PeakEdit], run: str) -> Table:
    with collect_warnings():  # they come with the whole result
        part = select_range(request.data, runs=[run])
    return tabulate(_integrated(request, part, _of([run], edits))[0])


def _integrated(
    request: Request, data: Table, edits: Sequence[PeakEdit]
) -> tuple[list[Integrated], list[str]]:
    with collect_warnings() as notes:
        traces = integrate_traces(
            data,
            request.options,
            request.reference,
            request.combine_wavelengths,
            request.blank,
            edits,
            keep_detections=True,
            summed=request.summed,
        )
    return traces, notes


def _updated(last: Result, edits: Sequence[PeakEdit]) -> tuple[list[Integrated], list[str]] | None:
    """The traces and warnings of `last` under other edits, or None if it is best to start over."""
    named = {edit.run for edit in (*last.edits, *edits)}
    changed = {run for run in named if _of([run], edits) != _of([run], last.edits)}
    if not changed:
        return last.traces, last.notes
    if not changed < {trace.run for trace in last.traces}:
        return None
    with collect_warnings():  # the last result has them
        part = select_range(last.request.data, runs=list(changed))
    _, old_notes = _integrated(last.request, part, _of(changed, last.edits))
    new_traces, new_notes = _integrated(last.request, part, _of(changed, edits))
    fresh = {(trace.run, trace.channel.name): trace for trace in new_traces}
    traces = [fresh.get((trace.run, trace.channel.name), trace) for trace in last.traces]
    notes = [note for note in last.notes if note in new_notes or note not in old_notes]
    return traces, notes + [note for note in new_notes if note not in old_notes]


def _of(runs: Collection[str], edits: Sequence[PeakEdit]) -> list[PeakEdit]:
    return [edit for edit in edits if edit.run in runs]
