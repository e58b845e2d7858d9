"""The Quantifier's results: amounts, calibration figures, replicates, samples by compounds."""

from collections.abc import Mapping, Sequence
from math import floor, isfinite, isnan, log10, nan

import numpy as np
from Orange.data import Table

from ..core.axis import current_axis
from ..core.quantitation.calibration import Curve, Estimate
from ..core.quantitation.quantities import (
    BELOW_LOD,
    BELOW_LOQ,
    BELOW_RANGE,
    BLANK,
    FLAGS,
    NOT_DETECTED,
    OK,
    QC,
    REFERENCE,
    RUN_TYPES,
    STANDARD,
    UNKNOWN,
    Injection,
    Measured,
    Quantity,
    Replicates,
)
from .columns import RUN, Column, build_table, category_column, number_column, text_column
from .library import COMPOUND
from .peaks import AREA, RETENTION_TIME, UNIT
from .recordings import DILUTION, LEVEL, WEIGHT
from .standards import AMOUNT, REPLICATE, SAMPLE

AMOUNT_LOW = "Amount low"
AMOUNT_HIGH = "Amount high"
REPORTED = "Reported"
FLAG = "Flag"
ROLE = "Role"
KNOWN_AMOUNT = "Known amount"
RECOVERY = "Recovery"
LOD, LOQ = "LOD", "LOQ"
EXCLUDED_STANDARD = "Excluded standard"
ROLES = UNKNOWN, STANDARD, EXCLUDED_STANDARD, QC, BLANK, REFERENCE

# The unit of a compound's amount in a run, by (run, compound).
Units = Mapping[tuple[str, str], str]


def rounded(value: float, margin: float = nan) -> str:
    """`value` down to the second digit of its 95% half-width, or to four digits without one.

    It has six digits at most, and never an exponent. A missing value is an empty string.
    """
    if not isfinite(value):
        return ""
    first = floor(log10(abs(value))) if value else 0
    last = max(floor(log10(margin)) - 1, first - 5) if 0 < margin < np.inf else first - 3
    return f"{round(value, -last) + 0.0:.{max(-last, 0)}f}"


def reported(amount: Estimate, flag: str) -> str:
    """What goes on a results sheet: 'n.d.', '<LOQ', or the digits that the limits support."""
    if flag in (NOT_DETECTED, BELOW_LOD):
        return "n.d."
    if flag == BELOW_LOQ:
        return "<LOQ"
    if flag == BELOW_RANGE and isnan(amount.value):
        return "<range"
    return rounded(amount.value, max(amount.margins))


def amounts_table(quantities: Sequence[Quantity], units: Units) -> Table:
    """A row for each run and compound."""
    row_units = [units[q.injection.run, q.compound] for q in quantities]
    unit = row_units[0] if len(set(row_units)) == 1 else ""
    peaks = [q.injection.peaks.get(q.compound, Measured(Estimate())) for q in quantities]
    injections = [quantity.injection for quantity in quantities]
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
            number_column(DILUTION, (injection.dilution for injection in injections)),
            number_column(RETENTION_TIME, (p.retention_time for p in peaks), current_axis().unit),
            number_column(AREA, (peak.area.value for peak in peaks)),
            number_column(LOD, (q.lod for q in quantities), unit),
            number_column(LOQ, (q.loq for q in quantities), unit),
        ],
        [
            category_column(RUN, (injection.run for injection in injections)),
            category_column(COMPOUND, (q.compound for q in quantities)),
            category_column(FLAG, (q.flag for q in quantities), FLAGS),
            category_column(ROLE, map(_role, quantities), ROLES),
            category_column(SAMPLE, (injection.sample for injection in injections)),
            category_column(UNIT, row_units),
            text_column(REPORTED, (reported(q.amount, q.flag) for q in quantities)),
            *_listed_columns(injections),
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
            number_column(LOD, (fit.lod for fit in fits)),
            number_column(LOQ, (fit.loq for fit in fits)),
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


def replicates_table(figures: Sequence[Replicates], units: Units) -> Table:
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
            category_column(UNIT, (units[figure.run, figure.compound] for figure in figures)),
        ],
    )


def samples_table(quantities: Sequence[Quantity], units: Units) -> Table:
    """A row for each run and a feature for each compound, with the flags spelt out beside them."""
    runs: dict[str, dict[str, Quantity]] = {}
    for quantity in quantities:
        runs.setdefault(quantity.injection.run, {})[quantity.compound] = quantity
    rows = [list(row.values()) for row in runs.values()]
    return build_table(
        "Samples",
        [
            number_column(
                name,
                (row[name].amount.value for row in runs.values()),
                " or ".join(dict.fromkeys(units[run, name] for run in runs)),
            )
            for name in dict.fromkeys(quantity.compound for quantity in quantities)
        ],
        [
            category_column(RUN, runs),
            category_column(SAMPLE, (row[0].injection.sample for row in rows)),
            category_column(ROLE, map(_run_role, rows), [r for r in ROLES if r in RUN_TYPES]),
            text_column(
                "Flags",
                ("; ".join(f"{q.compound}: {q.flag}" for q in r if q.flag != OK) for r in rows),
            ),
            *_listed_columns([row[0].injection for row in rows]),
        ],
    )


def _listed_columns(injections: Sequence[Injection]) -> list[Column]:
    """Level, replicate and weight, where the sample list gives any."""
    columns = [
        category_column(LEVEL, (injection.level for injection in injections)),
        number_column(REPLICATE, (injection.replicate for injection in injections)),
        number_column(WEIGHT, (injection.weight for injection in injections)),
    ]
    return [column for column in columns if np.isfinite(column.values).any()]


def _role(quantity: Quantity) -> str:
    if quantity.injection.calibrates(quantity.compound) and not isnan(quantity.known):
        return EXCLUDED_STANDARD if quantity.excluded else STANDARD
    return quantity.injection.type or UNKNOWN


def _run_role(row: Sequence[Quantity]) -> str:
    return row[0].injection.type or (UNKNOWN if all(isnan(q.known) for q in row) else STANDARD)
