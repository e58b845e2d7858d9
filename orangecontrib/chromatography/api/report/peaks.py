"""Peak tables as they are printed."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import fsum, isfinite, nan

from ...core.axis import current_axis, worded
from ...core.quantitation.acceptance import FAIL, PASS, UNDECIDED, Check
from ...formats.export.document import Cell, Section, as_cell, fixed
from ...tables import peaks as names
from ...tables.columns import CHANNEL, RETENTION_TIME, RUN, rounded
from ...tables.peak_list import ListedPeak, PeakList
from ...tables.results import DOUBT_MARK, NOTES, RESULT
from ...tables.retention import RETENTION_INDEX

BOUNDARIES = (
    "Ends: B baseline, V valley, S shoulder, T tangent skim, E exponential skim, F fit, "
    "C cut off, M manual. ±: the wider side of the area's 95% limits."
)
_HEIGHT, _AREA, _MARGIN = 3, 4, 5  # columns


def peak_table(trace: PeakList) -> Section:
    """With a total. A peak with notes has a star, and the legend gives them."""
    table, noted = _table(trace), defaultdict(list)
    for number, row in enumerate(trace.peaks, 1):
        for note in row.notes:
            noted[note].append(str(number))
    legend = "  ".join(f"{DOUBT_MARK} {note}: peak {', '.join(at)}." for note, at in noted.items())
    if any(row.peak.area < 0 for row in trace.peaks):
        legend += "  Area % and the total count a negative peak by its size."
    legend += f"  No peak was found for {', '.join(trace.absent)}." * bool(trace.absent)
    return replace(table, legend=legend.strip(), minor=True).without_empty_columns()


def peak_sheet(traces: Sequence[PeakList]) -> Section:
    """All traces in one table."""
    rows = [
        [Cell(trace.run), Cell(trace.channel), *cells, Cell("; ".join(row.notes))]
        for trace in traces
        for row, cells in zip(trace.peaks, _rows(trace), strict=True)
    ]
    units = {(trace.unit, trace.per_time) for trace in traces}
    headings = [RUN, CHANNEL, *_headings(*(units.pop() if len(units) == 1 else ())), NOTES]
    table = Section("Peaks", headings, rows)
    return table.with_even_decimals(
        [2 + _HEIGHT], [2 + _AREA, 2 + _MARGIN], spare=1
    ).without_empty_columns()


def overview(runs: Iterable[str], traces: Sequence[PeakList], checks: Sequence[Check]) -> Section:
    """A row a trace, with its largest peak, and one for each of `runs` that has no peak."""
    verdicts, rows = defaultdict(set), defaultdict(list)
    for check in checks:
        for run in check.runs or [""]:
            verdicts[run].add(check.verdict)
    for trace in traces:
        top = max(trace.peaks, key=lambda row: abs(row.peak.area))
        found = verdicts[trace.run] | verdicts[""]
        verdict = next((v for v in (FAIL, UNDECIDED, PASS) if v in found), "")
        rows[trace.run].append(
            [
                *(Cell(trace.run), Cell(trace.channel), as_cell(len(trace.peaks))),
                *(fixed(top.peak.retention_time, 3), Cell(top.name), fixed(top.percent, 2)),
                Cell(verdict, alert=verdict not in ("", PASS)),
            ]
        )
    listed = [
        row
        for run in dict.fromkeys([*runs, *rows])
        for row in rows.get(run) or [[Cell(run), Cell(""), as_cell(0), *[Cell("")] * 4]]
    ]
    largest = f"Largest peak ({current_axis().unit})", "Its name", "Its area %"
    return Section(
        "Runs", [RUN, CHANNEL, "Peaks", *largest, RESULT], listed
    ).without_empty_columns()


def _rows(trace: PeakList) -> list[list[Cell]]:
    margins = names.area_margins([row.peak for row in trace.peaks]).tolist()
    return [_row(k + 1, row, margins[k]) for k, row in enumerate(trace.peaks)]


def _table(trace: PeakList) -> Section:
    rows = _rows(trace)
    total = [Cell("")] * len(rows[0])
    total[0] = Cell("Total")
    area = fsum(abs(row.peak.area) for row in trace.peaks)
    total[_AREA] = Cell(rounded(area), area, figure=True)
    total[_MARGIN + 1] = fixed(fsum(row.percent for row in trace.peaks), 2)
    table = Section(trace.run, _headings(trace.unit, trace.per_time), [*rows, total])
    return table.with_even_decimals([_HEIGHT], [_AREA, _MARGIN], spare=1)


def _headings(unit: str = "", per_time: bool = False) -> list[str]:
    def with_unit(name: str, unit: str) -> str:
        return f"{name} ({unit})" if unit else name

    return [
        *("Peak", "Name", with_unit(worded(RETENTION_TIME), current_axis().unit)),
        *(
            with_unit(names.HEIGHT, unit),
            with_unit(names.AREA, names.area_unit(unit, per_time)),
            "±",
        ),
        *(names.AREA_PERCENT, "Plates", names.RESOLUTION, "Symmetry", "Ends", RETENTION_INDEX),
    ]


def _row(number: int, row: ListedPeak, digits_from: float) -> list[Cell]:
    peak = row.peak
    sides = peak.area - peak.area_low, peak.area_high - peak.area
    margin = max(sides) if all(map(isfinite, sides)) else nan
    area = rounded(peak.area, digits_from) + DOUBT_MARK * bool(row.notes)
    return [
        *(as_cell(number), Cell(row.name), fixed(peak.retention_time, 3)),
        Cell(rounded(peak.height, abs(peak.height)), peak.height),
        *(Cell(area, peak.area), Cell(rounded(margin, digits_from), margin)),
        *(fixed(row.percent, 2), fixed(peak.plates, 0), fixed(row.resolution, 2)),
        *(fixed(peak.symmetry, 2), Cell("" if row.component else peak.boundaries)),
        fixed(row.retention_index, 0),
    ]
