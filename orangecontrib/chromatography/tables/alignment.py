"""What an alignment did: a row a channel of each run, or a row a run."""

from collections.abc import Mapping

import numpy as np
from Orange.data import Table

from ..core.alignment.channels import Basis, Corrections
from ..core.alignment.moving import Warp
from ..core.alignment.runs import Match
from .columns import CHANNEL, RUN, build_table, category_column, number_column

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
    """Each channel's delay and broadening in minutes; missing where they are undecided."""
    rows = [(run, name, found) for run, each in runs.items() for name, found in each.items()]
    found = [row[2] for row in rows]
    known = np.array([np.nan if c.basis is Basis.UNDECIDED else 1.0 for c in found])
    features = [
        number_column(DELAY, known * [c.delay for c in found], "min"),
        number_column(DELAY_ERROR, [np.nan if c.doubt is None else c.doubt for c in found], "min"),
        number_column(BROADENING, known * [c.spread.sigma for c in found], "min"),
        number_column(TAILING, known * [c.spread.tau for c in found], "min"),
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
    names = (SHIFT, LEAST_SHIFT, GREATEST_SHIFT, LARGEST_MISS)
    features = [number_column(n, values, "min") for n, values in zip(names, figures.T, strict=True)]
    matched = number_column(PEAKS_MATCHED, [match.count for match, _ in runs.values()])
    return build_table("Corrections", [*features, matched], [category_column(RUN, runs)])
