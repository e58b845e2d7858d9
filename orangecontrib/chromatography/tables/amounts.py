"""The Quantifier's results: amounts, calibration figures, replicates, samples by compounds."""

from collections.abc import Mapping, Sequence
from math import isnan, nan

import numpy as np
from Orange.data import Table

from ..core.quantitation.calibration import Curve, Estimate
from ..core.quantitation.quantities import FLAGS, OK, Measured, Quantity, Replicates
from .columns import RUN, Column, build_table, category_column, number_column, text_column
from .library import COMPOUND
from .peaks import AREA, RETENTION_TIME, UNIT
from .standards import AMOUNT, DILUTION, SAMPLE

AMOUNT_LOW = "Amount low"
AMOUNT_HIGH = "Amount high"
FLAG = "Flag"
ROLE = "Role"
KNOWN_AMOUNT = "Known amount"
RECOVERY = "Recovery"
ROLES = UNKNOWN_SAMPLE, STANDARD, EXCLUDED_STANDARD = "Sample", "Standard", "Excluded standard"


def amounts_table(quantities: Sequence[Quantity], units: Mapping[str, str]) -> Table:
    """A row for each run and compound."""
    row_units = [units.get(quantity.compound, "") for quantity in quantities]
    unit = row_units[0] if len(set(row_units)) == 1 else ""
    peaks = [q.injection.peaks.get(q.compound, Measured(Estimate())) for q in quantities]
    return build_table(
        "Amounts",
        [
            number_column(AMOUNT, (q.amount.value for q in quantities), unit),
            number_column(AMOUNT_LOW, (q.amount.low for q in quantities), unit),
            number_column(AMOUNT_HIGH, (q.amount.high for q in quantities), unit),
            number_column(KNOWN_AMOUNT, (q.known for q in quantities), unit),
            number_column(
                RECOVERY, (100 * q.amount.value / (q.known or nan) for q in quantities), "%"
            ),
            number_column(DILUTION, (q.injection.dilution for q in quantities)),
            number_column(RETENTION_TIME, (peak.retention_time for peak in peaks), "min"),
            number_column(AREA, (peak.area.value for peak in peaks)),
        ],
        [
            category_column(RUN, (q.injection.run for q in quantities)),
            category_column(COMPOUND, (q.compound for q in quantities)),
            category_column(FLAG, (q.flag for q in quantities), FLAGS),
            category_column(ROLE, map(_role, quantities), ROLES),
            category_column(SAMPLE, (q.injection.sample for q in quantities)),
            category_column(UNIT, row_units),
        ],
    )


def calibration_table(curves: Mapping[str, Curve], units: Mapping[str, str]) -> Table:
    """A row for each compound. A term that its curve does not have is zero."""
    fits = list(curves.values())
    terms: list[Column] = []
    for power, name in enumerate(("Intercept", "Slope", "Quadratic term")):
        terms += [
            number_column(name, (fit.coefficients[power] for fit in fits)),
            number_column(f"{name} SE", (np.sqrt(fit.covariance[power, power]) for fit in fits)),
        ]
    return build_table(
        "Calibration",
        [
            number_column("Points", (len(fit.amounts) for fit in fits)),
            number_column("R²", (fit.r_squared for fit in fits)),
            number_column("Residual SD", (fit.residual_sd for fit in fits)),
            number_column("LOD", (fit.lod for fit in fits)),
            number_column("LOQ", (fit.loq for fit in fits)),
            number_column("Lowest standard", (fit.amounts.min() for fit in fits)),
            number_column("Highest standard", (fit.amounts.max() for fit in fits)),
            *terms,
        ],
        [
            category_column(COMPOUND, curves),
            category_column("Curve", (fit.kind for fit in fits)),
            category_column("Weighting", (fit.weighting for fit in fits)),
            category_column(UNIT, (units.get(compound, "") for compound in curves)),
        ],
    )


def replicates_table(figures: Sequence[Replicates], units: Mapping[str, str]) -> Table:
    return build_table(
        "Replicates",
        [
            number_column("Runs", (figure.count for figure in figures)),
            number_column("Mean", (figure.mean for figure in figures)),
            number_column("SD", (figure.sd for figure in figures)),
            number_column("RSD", (figure.rsd for figure in figures), "%"),
        ],
        [
            category_column(SAMPLE, (figure.sample for figure in figures)),
            category_column(COMPOUND, (figure.compound for figure in figures)),
            category_column(UNIT, (units.get(figure.compound, "") for figure in figures)),
        ],
    )


def samples_table(quantities: Sequence[Quantity], units: Mapping[str, str]) -> Table:
    """A row for each run and a feature for each compound, with the flags spelt out beside them."""
    runs: dict[str, dict[str, Quantity]] = {}
    for quantity in quantities:
        runs.setdefault(quantity.injection.run, {})[quantity.compound] = quantity
    rows = [list(row.values()) for row in runs.values()]
    return build_table(
        "Samples",
        [
            number_column(
                name, (row[name].amount.value for row in runs.values()), units.get(name, "")
            )
            for name in dict.fromkeys(quantity.compound for quantity in quantities)
        ],
        [
            category_column(RUN, runs),
            category_column(SAMPLE, (row[0].injection.sample for row in rows)),
            category_column(
                ROLE,
                (UNKNOWN_SAMPLE if all(isnan(q.known) for q in row) else STANDARD for row in rows),
                ROLES[:2],
            ),
            text_column(
                "Flags",
                ("; ".join(f"{q.compound}: {q.flag}" for q in r if q.flag != OK) for r in rows),
            ),
        ],
    )


def _role(quantity: Quantity) -> str:
    if isnan(quantity.known):
        return UNKNOWN_SAMPLE
    return EXCLUDED_STANDARD if quantity.excluded else STANDARD
