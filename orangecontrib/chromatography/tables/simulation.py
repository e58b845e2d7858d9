"""The table of a simulation's true peaks."""

from collections.abc import Sequence

from Orange.data import Table

from ..core.simulation.truth import TruePeak
from .columns import category_column, number_column
from .peaks import COMPONENT, PeakRow, peak_table

TRUE_AMOUNT = "True amount"


def true_peak_table(peaks: Sequence[TruePeak], runs: Sequence[str]) -> Table:
    """A peak table that also names each substance and its amount."""
    return peak_table(
        [PeakRow(p.sample, p.detector.name, p.peak, p.detector.unit) for p in peaks],
        features=[number_column(TRUE_AMOUNT, (p.amount for p in peaks))],
        metas=[category_column(COMPONENT, (p.substance for p in peaks))],
        runs=runs,
        name="True peaks",
    )
