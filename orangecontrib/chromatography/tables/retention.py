"""Ladders of n-alkanes as tables, and retention indices in peak tables and libraries."""

import re

import numpy as np
from Orange.data import Table

from ..core.axis import current_axis, worded
from ..core.errors import ChromatographyError
from ..core.model import Array, listing
from ..core.retention import Ladder
from .columns import RETENTION_TIME, build_table, number_column, text_column
from .typed import TypedTable, plain

CARBON_NUMBER = "Carbon number"
RETENTION_INDEX = "Retention index"
INDEX_NOTE = "Index note"
INDEX_WINDOW = "Index window"
USUAL_INDEX_WINDOW = 10.0
INDEX_FIELDS = {
    RETENTION_INDEX: "ri lri ki index kovats kovatsindex linearretentionindex",
    INDEX_WINDOW: "riwindow retentionindexwindow ritolerance indextolerance",
}
_FIELDS = {
    CARBON_NUMBER: "carbons carbon carbonno carbonatoms cn nc c n alkane nalkane",
    RETENTION_TIME: "rt tr rettime rtime retention time retentionvolume volume",
}
_ALKANE = re.compile(r"n?c?(\d+)(?:h\d+)?")  # 12, C12, n-C12, C12H26


def typed_ladder(table: Table) -> tuple[Array, Array] | None:
    """The carbon numbers and times of a typed table, in that order. None for any other table."""
    typed = TypedTable(table, _FIELDS)
    if CARBON_NUMBER not in typed and "Area" in table.domain:
        return None
    if missing := [name for name in _FIELDS if name not in typed]:
        raise ChromatographyError(
            f"Ladder '{table.name}' has no column {worded(listing(missing))}. Give the peaks of an "
            + worded(f"alkane run, or a table with '{CARBON_NUMBER}' and '{RETENTION_TIME}'.")
        )
    rows = []
    for text, time in zip(typed.texts(CARBON_NUMBER), typed.positions(RETENTION_TIME), strict=True):
        if text and np.isfinite(time):
            if not (found := _ALKANE.fullmatch(plain(text))) or re.search(r"[.,]|^-", text):
                raise typed.refusal(CARBON_NUMBER, text, "is no carbon number, such as 12 or C12")
            rows.append((float(found[1]), time))
    carbons, times = np.reshape(sorted(rows), (-1, 2)).T
    return carbons, times


def ladder_table(ladder: Ladder) -> Table:
    """The table that `typed_ladder` reads."""
    times = number_column(RETENTION_TIME, ladder.times, current_axis().unit)
    return build_table("Ladder", [number_column(CARBON_NUMBER, ladder.carbons), times])


def with_indices(peaks: Table, indices: Array, notes: list[str]) -> Table:
    """`peaks` with these two columns, in place of any that it had."""
    new = number_column(RETENTION_INDEX, indices, decimals=1), text_column(INDEX_NOTE, notes)
    domain, names = peaks.domain, (RETENTION_INDEX, INDEX_NOTE)
    kept = [[v for v in part if v.name not in names] for part in (domain.attributes, domain.metas)]
    table = peaks.transform(type(domain)(kept[0], domain.class_vars, kept[1]))
    for column in new:
        table = table.add_column(column.variable, column.values, column.variable.is_string)
    return table


def places_by_index(
    library: TypedTable, ladder: Ladder | None, times: Array, windows: Array
) -> tuple[Array, Array]:
    """A library's times and ± windows, from its indices in each row where the ladder allows."""
    indices, widths = library.numbers(RETENTION_INDEX), library.numbers(INDEX_WINDOW)
    found = np.full(len(times), np.nan) if ladder is None else ladder.time_at(indices)
    if len(lost := np.flatnonzero(np.isfinite(indices) & np.isnan(found) & np.isnan(times))):
        remedy = "Give a ladder of alkanes" if ladder is None else "Use a ladder that reaches it"
        raise ChromatographyError(
            f"Library '{library.name}' gives the retention index {indices[lost[0]]:g}, which "
            + worded(f"cannot be turned into a time. {remedy}, or type that compound's time.")
        )
    if ladder is None:
        return times, windows
    half = np.where(np.isnan(widths), USUAL_INDEX_WINDOW, widths)
    # The mean of both sides, or the inner side at an end of the ladder.
    early, late = found - ladder.time_at(indices - half), ladder.time_at(indices + half) - found
    reach = (np.fmin(early, late) + np.fmax(early, late)) / 2
    keep = np.isnan(reach) | (np.isnan(widths) & np.isfinite(windows))
    return np.where(np.isnan(found), times, found), np.where(keep, windows, reach)
