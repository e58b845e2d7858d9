"""The identity check's results: verdicts, differing peaks, factors and loadings."""

from collections.abc import Sequence

import numpy as np
from Orange.data import Table

from ..core.axis import current_axis
from ..core.identity.differences import KINDS
from ..core.identity.factors import FACTOR_NAMES, GRADES, Factors, broken_stick_count
from ..core.identity.verdict import Verdict
from ..core.identity.wording import reason
from ..core.model import Array, Channel, Run, distinct
from .chromatograms import from_runs
from .columns import CHANNEL, RUN, build_table, category_column, number_column, text_column
from .peaks import NO, YES

IDENTICAL = "Identical"
GRADE = "Grade"
REASON = "Reason"
R_COLUMNS = tuple(f"r {name}" for name in FACTOR_NAMES)
LIMIT_COLUMNS = tuple(f"Limit {name}" for name in FACTOR_NAMES)
REFERENCE = "Reference"


def comparison_table(verdicts: Sequence[Verdict]) -> Table:
    """A row a sample. A factor that the runs lack has no r, and one that is not judged no limit."""
    r = np.array([_three(verdict.r) for verdict in verdicts])
    limits = np.array([_three(verdict.limits) for verdict in verdicts])
    return build_table(
        "Comparison",
        [
            *(number_column(name, r[:, i]) for i, name in enumerate(R_COLUMNS)),
            *(number_column(name, limits[:, i]) for i, name in enumerate(LIMIT_COLUMNS)),
            number_column(
                "Broken-stick factors", (broken_stick_count(v.reference.shares) for v in verdicts)
            ),
            number_column("Relative strength", (verdict.strength for verdict in verdicts)),
            number_column(
                "Retention shift", (verdict.shift for verdict in verdicts), current_axis().unit
            ),
            number_column("Least visible peak", (100 * v.least_visible for v in verdicts), "%"),
        ],
        [
            category_column(RUN, (verdict.run for verdict in verdicts)),
            category_column(IDENTICAL, (YES if v.identical else NO for v in verdicts), (NO, YES)),
            category_column(GRADE, (v.grade for v in verdicts), list(GRADES)),
            text_column(REASON, map(reason, verdicts)),
        ],
    )


def differences_table(verdicts: Sequence[Verdict]) -> Table:
    """A row for each peak that differs. Sizes are percentages of the main peak's area."""
    rows = [(verdict, peak) for verdict in verdicts for peak in verdict.differences]
    axis = current_axis()
    return build_table(
        "Differences",
        [
            number_column(
                axis.name, (verdict.time[peak.apex] for verdict, peak in rows), axis.unit
            ),
            number_column("In reference", (100 * peak.in_reference for _, peak in rows), "%"),
            number_column("In sample", (100 * peak.in_sample for _, peak in rows), "%"),
        ],
        [
            category_column(RUN, (verdict.run for verdict, _ in rows), [v.run for v in verdicts]),
            category_column("Difference", (peak.kind for _, peak in rows), KINDS),
            number_column("Area ratio", (v.area_ratio(peak) for v, peak in rows), decimals=2),
        ],
    )


def factors_table(verdicts: Sequence[Verdict]) -> Table:
    """Chromatograms whose channels are the factors: the reference, and then each sample."""
    runs = [
        Run(name, tuple(map(Channel, FACTOR_NAMES, [verdict.time] * 3, factors.scores.T)))
        for name, verdict, factors in _all_factors(verdicts)
    ]
    return from_runs(runs, "Factors")


def loadings_table(verdicts: Sequence[Verdict]) -> Table:
    """A row for each run and channel."""
    rows = [
        (name, channel, _three(loadings))
        for name, verdict, factors in _all_factors(verdicts)
        for channel, loadings in zip(verdict.channels, factors.loadings, strict=True)
    ]
    count = max(verdict.reference.loadings.shape[1] for verdict in verdicts)
    return build_table(
        "Loadings",
        [number_column(FACTOR_NAMES[i], (row[2][i] for row in rows)) for i in range(count)],
        [
            category_column(RUN, (row[0] for row in rows)),
            category_column(CHANNEL, (row[1] for row in rows)),
        ],
    )


def _all_factors(verdicts: Sequence[Verdict]) -> list[tuple[str, Verdict, Factors]]:
    *names, reference = distinct([*(verdict.run for verdict in verdicts), REFERENCE])
    fullest = max(verdicts, key=lambda verdict: len(verdict.channels))
    samples = [(name, v, v.sample) for name, v in zip(names, verdicts, strict=True)]
    return [(reference, fullest, fullest.reference), *samples]


def _three(values: Array) -> Array:
    return np.r_[values, np.full(len(FACTOR_NAMES) - len(values), np.nan)]
