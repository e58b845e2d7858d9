"""Peak tables with names: the peak columns, and the evidence for each name."""

import re
from collections.abc import Sequence
from dataclasses import replace
from math import nan
from typing import NamedTuple

import numpy as np
from Orange.data import Table

from ..core.axis import current_axis
from ..core.integration.peak import Peak
from ..core.quantitation.absence import Suspicion
from ..core.quantitation.matching import MATCHES, Assignment
from .columns import (
    CHANNEL,
    EXPECTED_TIME,
    RUN,
    Column,
    category_column,
    number_column,
    text_column,
)
from .coverage import stated_coverage, with_coverage
from .library import COMPOUND, RESPONSE_FACTOR, WINDOW
from .peaks import (
    AREA_ON,
    COMPONENT,
    MEASURED_ON,
    UNIT,
    PeakRow,
    area_channels,
    area_margins,
    area_unit,
    is_per_time,
    peak_rows,
    peak_table,
)
from .typed import typed_texts

MATCH = "Match"
SCORE = "Score"
RETENTION_SHIFT = "Retention shift"
RELATIVE_RETENTION = "Relative retention"
RATIO_ERROR = "Ratio error"
SIMILARITY = "Spectral similarity"
NOTE = "Note"
DOUBTS = "Doubts"
POSSIBLE_AREA = "Possible area"
REJECTED_PEAK = "Rejected peak"
INSTRUMENT_AREA = "Instrument area"
AREA_DIFFERENCE = "Area difference"

_NO_PEAK = Peak(nan, nan, nan, nan, nan, boundaries="")


class Identified(NamedTuple):
    """A row of the table. `shift` is from the library's time, and `reference` a peak's time.

    `window` is the compound's, and `suspicion` what speaks against its absence.
    """

    run: str
    outcome: Assignment
    shift: float
    reference: float
    instrument_area: float
    window: float = nan
    suspicion: Suspicion | None = None


def run_names(peaks: Table) -> list[str]:
    """The runs of a peak table, with those that it knows but that have no row."""
    known = getattr(peaks.domain[RUN], "values", ()) if RUN in peaks.domain else ()
    return list(dict.fromkeys([*known, *typed_texts(peaks, RUN)]))


def trace_rows(peaks: Table) -> list[PeakRow]:
    """The rows of a peak table. Components that were integrated as channels become one trace."""
    pairs = zip(peak_rows(peaks), _trace_names(peaks), strict=True)
    return [row if name == row.channel else replace(row, channel=name) for row, name in pairs]


def _trace_names(peaks: Table) -> list[str]:
    columns = (typed_texts(peaks, name) for name in (CHANNEL, COMPONENT, UNIT, MEASURED_ON))
    return [
        other or _components(unit) if name == part != "" else name
        for name, part, unit, other in zip(*columns, strict=True)
    ]


def substance_names(peaks: Table) -> list[str]:
    """For each row, the standard that its component is named after. A number names nothing."""
    names = typed_texts(peaks, COMPONENT)
    return ["" if re.fullmatch(r"Component \d+", name) else name for name in names]


def peak_channels(peaks: Table | None) -> list[str]:
    """Every channel on which `trace_rows` has areas, cheaply."""
    if peaks is None:
        return []
    return list(dict.fromkeys([*filter(None, _trace_names(peaks)), *area_channels(peaks)]))


def identified_table(
    source: Table,
    outcomes: Sequence[Identified],
    compounds: Sequence[str],
    channel: str,
    unit: str,
    with_instrument: bool,
) -> Table:
    """The peaks with their names and the evidence for them.

    Columns of `source` that are not part of every peak table are carried over.
    """
    found = [row.outcome for row in outcomes]
    peaks = [outcome.observed.peak if outcome.observed else _NO_PEAK for outcome in found]
    entries = [outcome.compound for outcome in found]
    references = np.array([row.reference for row in outcomes], float)
    features = [
        number_column(SCORE, (outcome.score for outcome in found), decimals=0),
        number_column(RETENTION_SHIFT, (row.shift for row in outcomes), current_axis().unit),
        number_column(RELATIVE_RETENTION, [peak.retention_time for peak in peaks] / references),
        number_column(
            RATIO_ERROR, (outcome.agreement.ratio_error for outcome in found), "%", decimals=1
        ),
        number_column(SIMILARITY, (outcome.agreement.similarity for outcome in found)),
        number_column(RESPONSE_FACTOR, (c.response_factor if c else nan for c in entries)),
        number_column(EXPECTED_TIME, (o.expected_time for o in found), current_axis().unit),
        number_column(REJECTED_PEAK, (o.rejected for o in found), current_axis().unit),
    ]
    if with_instrument:
        features += instrument_columns(peaks, [row.instrument_area for row in outcomes], unit)
    metas = [
        category_column(COMPOUND, (c.name if c else "" for c in entries), compounds),
        category_column(MATCH, (outcome.match for outcome in found), MATCHES),
        text_column(NOTE, (outcome.note for outcome in found)),
        text_column(
            DOUBTS, (str(row.suspicion.doubt) if row.suspicion else "" for row in outcomes)
        ),
        number_column(POSSIBLE_AREA, (r.suspicion.area if r.suspicion else nan for r in outcomes)),
        number_column(WINDOW, (row.window for row in outcomes), current_axis().unit),
    ]
    taken = peak_table([], features=_no_rows(features), metas=_no_rows(metas)).domain
    rows = [outcome.observed.row if outcome.observed else -1 for outcome in found]
    for variable in source.domain.metas + source.domain.variables:
        if variable.name not in taken and not variable.name.startswith(AREA_ON):
            cells = np.append(source.get_column(variable), "" if variable.is_string else nan)
            metas.append(Column(variable, cells[rows]))
    runs = [row.run for row in outcomes]
    table = peak_table(
        [PeakRow(run, channel, peak, unit) for run, peak in zip(runs, peaks, strict=True)],
        features=features,
        metas=metas,
        runs=run_names(source),
        per_time=is_per_time(source),
    )
    return with_coverage(table, stated_coverage(source))


def instrument_columns(peaks: Sequence[Peak], areas: Sequence[float], unit: str) -> list[Column]:
    """The instrument's area for each of our peaks, and by how many percent ours is larger."""
    theirs = np.array([area or nan for area in areas], float)
    difference = 100 * ([peak.area for peak in peaks] / theirs - 1)
    return [
        number_column(INSTRUMENT_AREA, theirs, area_unit(unit), margins=area_margins(peaks)),
        number_column(AREA_DIFFERENCE, difference, "%", decimals=1),
    ]


def _components(unit: str) -> str:
    return f"Components ({unit})" if unit else "Components"


def _no_rows(columns: Sequence[Column]) -> list[Column]:
    return [Column(column.variable, column.values[:0]) for column in columns]
