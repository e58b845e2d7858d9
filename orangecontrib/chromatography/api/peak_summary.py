"""Peaks without amounts as results: the everyday table with Area %, and its suitability."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import nan
from typing import Any

from Orange.data import Table

from ..core.axis import current_axis
from ..core.errors import ChromatographyError
from ..tables.amounts import FLAG
from ..tables.columns import RETENTION_TIME, RUN, build_table, number_column, text_column
from ..tables.library import COMPOUND
from ..tables.peak_list import PeakList, is_peak_table, peak_lists
from ..tables.peaks import AREA
from ..tables.standards import AMOUNT
from .results import Range, Summary, summarize

__all__ = ["summarize_peaks"]

LARGEST = "Largest peak"


@dataclass(frozen=True)
class PeakSummary(Summary):
    """Its `sheet` and `values` are the peak table."""

    traces: Sequence[PeakList] = ()


def summarize_peaks(
    peaks: Table,
    *,
    min_resolution: float | None = None,
    symmetry: Range | None = None,
    min_plates: float | None = None,
) -> Summary:
    """Make a peak table ready for `write_results`: each chromatogram with its peaks and Area %.

    Parameters
    ----------
    peaks : Table
        From `integrate`, `identify` or a separation.
    min_resolution, min_plates : float, optional
        Of a trace's named peaks, or without any of its largest.
    symmetry : pair of float, optional
        The symmetry factor of the same peaks.

    Returns
    -------
    Summary
        Its `sheet` and `values` are `peaks`.

    Examples
    --------
    >>> data = chrom.simulate("spikes-and-drift", spikes=0).chromatograms
    >>> summary = chrom.summarize_peaks(chrom.integrate(data), min_plates=100)
    >>> summary.verdict
    'Pass: 1 of 1 checks passed.'
    >>> _ = chrom.write_results(summary, "peaks.pdf", chromatograms=data)
    """
    return _summary(peaks, min_resolution=min_resolution, symmetry=symmetry, min_plates=min_plates)


def summarize_either(table: Table, **options: Any) -> Summary:
    """Amounts or peaks. A limit that needs amounts leaves peaks Undecided."""
    if is_peak_table(table):
        options.pop("peaks", None)
        return _summary(table, **options)
    return summarize(table, **options)


def _summary(peaks: Table, **limits: Any) -> Summary:
    if not isinstance(peaks, Table) or not is_peak_table(peaks):
        raise ChromatographyError("This is no peak table. Give the peaks from `integrate`.")
    if not (traces := peak_lists([peaks])):
        raise ChromatographyError(
            f"Table '{peaks.name}' has no peaks. Raise the sensitivity, or add them by hand."
        )
    judged = summarize(_judged_peaks(traces), **{**limits, "peaks": peaks, "average": False})
    sources = {**judged.sources, "amounts": [peaks]}
    own = {"sheet": peaks, "values": peaks, "rows": [], "sources": sources}
    return PeakSummary(**{**vars(judged), **own}, traces=traces)


def _judged_peaks(traces: Sequence[PeakList]) -> Table:
    """The peaks whose suitability counts, as a table of amounts that are all missing."""
    per_run, rows = Counter(trace.run for trace in traces), {}
    for trace in traces:
        place = f" on {trace.channel}" * (per_run[trace.run] > 1)
        largest = max(trace.peaks, key=lambda row: abs(row.peak.area))
        for row in [row for row in trace.peaks if row.name] or [largest]:
            rows[trace.run, (row.name or LARGEST) + place] = row.peak
    peaks = rows.values()
    return build_table(
        "Peaks",
        [
            number_column(AMOUNT, [nan] * len(rows)),
            number_column(AREA, (peak.area for peak in peaks)),
            number_column(RETENTION_TIME, (p.retention_time for p in peaks), current_axis().unit),
        ],
        [
            text_column(RUN, (run for run, _ in rows)),
            text_column(COMPOUND, (name for _, name in rows)),
            text_column(FLAG, [""] * len(rows)),
        ],
    )
