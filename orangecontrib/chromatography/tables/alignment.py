"""What an alignment did: a row a channel of each run, or a row a run."""

from collections.abc import Mapping
from itertools import groupby
from operator import itemgetter

import numpy as np
from Orange.data import Table

from ..core.alignment.channels import Basis, Corrections
from ..core.alignment.moving import Warp
from ..core.alignment.runs import Match
from ..core.axis import TIME_AXIS, current_axis
from ..core.model import MIN_ARRAY_WAVELENGTHS, SECONDS_PER_MINUTE
from .columns import CHANNEL, RUN, build_table, category_column, labels, number_column, text_column

DELAY = "Delay"
DELAY_ERROR = "Delay standard error"
BROADENING = "Broadening"
TAILING = "Tailing"
PEAKS_USED = "Peaks used"
BASIS = "Basis"
SHIFT = "Shift"
LEAST_SHIFT = "Least shift"
GREATEST_SHIFT = "Greatest shift"
PEAKS_MATCHED = "Peaks matched"
LARGEST_MISS = "Largest miss"


def channel_table(runs: Mapping[str, Corrections]) -> Table:
    """Each channel's delay and broadening; missing where they are undecided."""
    rows = [(run, name, found) for run, each in runs.items() for name, found in each.items()]
    found = [row[2] for row in rows]
    unit = current_axis().unit
    known = np.array([np.nan if c.basis is Basis.UNDECIDED else 1.0 for c in found])
    features = [
        number_column(DELAY, known * [c.delay for c in found], unit),
        number_column(DELAY_ERROR, [np.nan if c.stderr is None else c.stderr for c in found], unit),
        number_column(BROADENING, known * [c.spread.sigma for c in found], unit),
        number_column(TAILING, known * [c.spread.tau for c in found], unit),
        number_column(PEAKS_USED, [c.peaks or np.nan for c in found]),
    ]
    metas = [
        category_column(RUN, (row[0] for row in rows)),
        category_column(CHANNEL, (row[1] for row in rows)),
        category_column(BASIS, (c.basis.value for c in found), [basis.value for basis in Basis]),
    ]
    return build_table("Corrections", features, metas)


def run_table(runs: Mapping[str, tuple[Match, Warp]]) -> Table:
    """The shifts removed at each run's matched peaks, and how far off the worst still is."""
    figures = np.full((len(runs), 4), np.nan)
    for row, (match, warp) in zip(figures, runs.values(), strict=True):
        if len(match.time):
            shifts = warp.at(match.time)
            row[:] = np.median(shifts), shifts.min(), shifts.max(), np.abs(match.lag - shifts).max()
    unit = current_axis().unit
    names = (SHIFT, LEAST_SHIFT, GREATEST_SHIFT, LARGEST_MISS)
    features = [number_column(n, values, unit) for n, values in zip(names, figures.T, strict=True)]
    matched = number_column(PEAKS_MATCHED, [match.count for match, _ in runs.values()])
    return build_table("Corrections", [*features, matched], [category_column(RUN, runs)])


def for_display(corrections: Table) -> Table:
    """The table in seconds, with each long series of equal rows, a diode array's, as one row."""
    texts = {v.name: labels(corrections, v.name) for v in corrections.domain.metas}
    keys = zip(texts[RUN], (row.tobytes() for row in corrections.X), strict=True)
    rows: list[int] = []
    for _, equal in groupby(enumerate(keys), key=itemgetter(1)):
        series = [row for row, _ in equal]
        if len(series) >= MIN_ARRAY_WAVELENGTHS:
            texts[CHANNEL][series[0]] += f" to {texts[CHANNEL][series[-1]]}"
        rows += series[:1] if len(series) >= MIN_ARRAY_WAVELENGTHS else series
    features = [
        number_column(v.name, np.round(SECONDS_PER_MINUTE * values, 3), "s")
        if v.attributes.get("unit") == TIME_AXIS.unit
        else number_column(v.name, values, v.attributes.get("unit", ""))
        for v, values in zip(corrections.domain.attributes, corrections.X[rows].T, strict=True)
    ]
    metas = [text_column(name, (column[row] for row in rows)) for name, column in texts.items()]
    return build_table(corrections.name, features, metas)
