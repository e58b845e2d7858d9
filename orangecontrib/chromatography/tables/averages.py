"""Averaged chromatograms with their standard errors, and how each came about."""

from collections.abc import Mapping, Sequence

import numpy as np
from Orange.data import Domain, Table

from ..core.injection.averaging import Averaged
from ..core.model import Run
from .chromatograms import UNIT, from_runs
from .columns import CHANNEL, RUN, build_table, category_column, number_column, numeric

STANDARD_ERROR_OF = "Standard error of "
REPEATS = "Periods or runs"
NOISE = "Noise SD before"
STANDARD_ERROR = "Median standard error"
NOISE_FACTOR = "Noise factor"
DRIFT = "Drift removed"
_DRIFTS = ("none", "linear", "quadratic", "cubic")

Averages = Mapping[str, Sequence[Averaged]]  # by the name of the run


def averaged_table(averages: Averages) -> Table:
    """Chromatograms whose standard errors are metas, so that they do not count as channels."""
    runs = [Run(name, tuple(a.channel for a in own), own[0].axis) for name, own in averages.items()]
    table = from_runs(runs)
    errors = from_runs(
        [
            run.with_channels(a.channel.with_values(a.errors) for a in averages[run.name])
            for run in runs
        ]
    )
    channels = table.domain.attributes
    added = [numeric(STANDARD_ERROR_OF + v.name, unit=v.attributes[UNIT]) for v in channels]
    domain = Domain(channels, metas=[*table.domain.metas, *added])
    result = Table.from_numpy(domain, table.X, metas=np.hstack([table.metas, errors.X]))
    result.name = "Averaged chromatograms"
    return result


def summary_table(averages: Averages) -> Table:
    """A row for each run and channel."""
    rows = [averaged for group in averages.values() for averaged in group]
    return build_table(
        "Averaging",
        [
            number_column(REPEATS, (row.repeats for row in rows)),
            number_column(NOISE, (row.noise for row in rows)),
            number_column(STANDARD_ERROR, (float(np.median(row.errors)) for row in rows)),
            number_column(NOISE_FACTOR, (row.noise_factor for row in rows)),
            category_column(DRIFT, (_DRIFTS[row.drift_degree] for row in rows), _DRIFTS),
        ],
        [
            category_column(RUN, (run for run, group in averages.items() for _ in group)),
            category_column(CHANNEL, (row.channel.name for row in rows)),
        ],
    )
