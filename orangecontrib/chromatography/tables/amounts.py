"""The Quantifier's results: amounts, calibration figures, replicates, samples by compounds."""

from collections.abc import Mapping, Sequence
from math import isnan

import numpy as np
from Orange.data import Table

from ..core.axis import current_axis
from ..core.quantitation.calibration import Curve, Estimate
from ..core.quantitation.quantities import (
    ABOVE_RANGE,
    BELOW_LOD,
    BELOW_LOQ,
    BELOW_RANGE,
    BLANK,
    FLAGS,
    NO_INTERNAL_STANDARD,
    NOT_DETECTED,
    OK,
    QC,
    REFERENCE,
    REJECTED,
    RUN_TYPES,
    STANDARD,
    UNKNOWN,
    Injection,
    Measured,
    Quantity,
    Replicates,
)
from .columns import RUN, Column, build_table, category_column, number_column, rounded, text_column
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
INJECTED_AMOUNT, RESPONSE = "Injected amount", "Response"
R_SQUARED, CURVE, WEIGHTING = "R²", "Curve", "Weighting"
TERMS = "Intercept", "Slope", "Quadratic term"
EXCLUDED_STANDARD = "Excluded standard"
ROLES = UNKNOWN, STANDARD, EXCLUDED_STANDARD, QC, BLANK, REFERENCE

# What stands on a results sheet in place of a number, by flag.
STAND_INS = {
    NOT_DETECTED: "n.d.",
    BELOW_LOD: "n.d.",
    BELOW_LOQ: "<LOQ",
    BELOW_RANGE: "<range",
    ABOVE_RANGE: ">range",
    REJECTED: "rejected",
    NO_INTERNAL_STANDARD: "no IS",
}

# The unit of a compound's amount in a run, by (run, compound).
Units = Mapping[tuple[str, str], str]


def reported(quantity: Quantity) -> str:
    """What goes on a results sheet: the digits that the limits support, or one of `STAND_INS`."""
    if quantity.quantified:
        return rounded(quantity.amount.value, max(quantity.amount.margins))
    return STAND_INS.get(quantity.below or quantity.flag, "no value")


def reported_mean(replicates: Replicates) -> str:
    """The mean if every run is quantified. Runs on both sides of the LOQ are listed instead."""
    if replicates.quantified:
        return rounded(replicates.mean.value, np.fmax(max(replicates.mean.margins), replicates.sd))
    texts = [reported(quantity) for quantity in replicates.members]
    if set(texts) == {STAND_INS[BELOW_LOD], STAND_INS[BELOW_LOQ]}:
        return STAND_INS[BELOW_LOQ]
    return texts[0] if len(set(texts)) == 1 else "; ".join(texts)


def amounts_table(quantities: Sequence[Quantity], units: Units) -> Table:
    """A row for each run and compound."""
    row_units = [units[q.injection.run, q.compound] for q in quantities]
    unit = row_units[0] if len(set(row_units)) == 1 else ""
    peaks = [q.injection.peaks.get(q.compound, Measured(Estimate())) for q in quantities]
    injections = [quantity.injection for quantity in quantities]
    margins = np.array([max(q.amount.margins) for q in quantities])
    area_margins = np.array([max(peak.area.margins) for peak in peaks])
    return build_table(
        "Amounts",
        [
            number_column(AMOUNT, (q.amount.value for q in quantities), unit, margins=margins),
            number_column(AMOUNT_LOW, (q.amount.low for q in quantities), unit, margins=margins),
            number_column(AMOUNT_HIGH, (q.amount.high for q in quantities), unit, margins=margins),
            number_column(KNOWN_AMOUNT, (q.known for q in quantities), unit),
            number_column(RECOVERY, (q.recovery for q in quantities), "%", decimals=1),
            number_column(DILUTION, (injection.dilution for injection in injections)),
            number_column(RETENTION_TIME, (p.retention_time for p in peaks), current_axis().unit),
            number_column(AREA, (peak.area.value for peak in peaks), margins=area_margins),
            number_column(LOD, (q.lod for q in quantities), unit),
            number_column(LOQ, (q.loq for q in quantities), unit),
            number_column(INJECTED_AMOUNT, (q.injected for q in quantities)),
            number_column(RESPONSE, (q.response for q in quantities)),
        ],
        [
            category_column(RUN, (injection.run for injection in injections)),
            category_column(COMPOUND, (q.compound for q in quantities)),
            category_column(FLAG, (q.flag for q in quantities), FLAGS),
            category_column(ROLE, map(_role, quantities), ROLES),
            category_column(SAMPLE, (injection.sample for injection in injections)),
            category_column(UNIT, row_units),
            text_column(REPORTED, map(reported, quantities)),
            *_listed_columns(injections),
        ],
    )


def calibration_table(curves: Mapping[str, Curve], units: Mapping[str, str]) -> Table:
    """A row for each compound. A term that its curve does not have is zero."""
    fits = list(curves.values())
    terms: list[Column] = []
    for power, name in enumerate(TERMS):
        terms += [
            number_column(name, (fit.coefficients[power] for fit in fits)),
            number_column(f"{name} SE", (np.sqrt(fit.covariance[power, power]) for fit in fits)),
        ]
    return build_table(
        "Calibration",
        [
            number_column("Points", (len(fit.amounts) for fit in fits)),
            number_column(R_SQUARED, (fit.r_squared for fit in fits)),
            number_column("Residual SD", (fit.residual_sd for fit in fits)),
            number_column(LOD, (fit.lod for fit in fits)),
            number_column(LOQ, (fit.loq for fit in fits)),
            number_column("Lowest standard", (fit.amounts.min() for fit in fits)),
            number_column("Highest standard", (fit.amounts.max() for fit in fits)),
            *terms,
        ],
        [
            category_column(COMPOUND, curves),
            category_column(CURVE, (fit.kind for fit in fits)),
            category_column(WEIGHTING, (fit.weighting for fit in fits)),
            category_column(UNIT, (units.get(compound, "") for compound in curves)),
        ],
    )


def replicates_table(figures: Sequence[Replicates], units: Units) -> Table:
    firsts = [figure.members[0] for figure in figures]
    return build_table(
        "Replicates",
        [
            number_column("Runs", (len(figure.members) for figure in figures)),
            number_column("Mean", (figure.mean.value for figure in figures)),
            number_column("SD", (figure.sd for figure in figures)),
            number_column("RSD", (figure.rsd for figure in figures), "%"),
        ],
        [
            category_column(SAMPLE, (figure.sample for figure in figures)),
            category_column(COMPOUND, (q.compound for q in firsts)),
            category_column(UNIT, (units[q.injection.run, q.compound] for q in firsts)),
            text_column(REPORTED, map(reported_mean, figures)),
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
