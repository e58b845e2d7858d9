"""The Quantifier's results: amounts, calibration figures, replicates, samples by compounds.

What a reader must know about a row of Amounts is in these columns:

- `FLAG`: the foremost of its doubts, or the limit that it lies under, or OK.
- `DOUBTS`: all of them with their reasons, as `core.quantitation.doubts.doubts_text` writes them.
- `MANUAL`: Yes if its peak, or the internal standard's, was integrated by hand.
- `DILUTION`; and where any run has them, `WEIGHT` and `INJECTION_VOLUME` (µL).
- `VOLUME_FACTOR`, where any differs from 1: what the amount was multiplied by for that volume.
- `REPORTED`: the amount as text, or one of `STAND_INS`, or without a curve the area.
"""

from collections.abc import Mapping, Sequence
from math import isnan

import numpy as np
from Orange.data import Table

from ..core.axis import current_axis
from ..core.quantitation import doubts as kinds
from ..core.quantitation.calibration import Estimate
from ..core.quantitation.doubts import BELOW_LOD, BELOW_LOQ, FLAGS, OK, doubts_text, holds
from ..core.quantitation.quantities import (
    BLANK,
    QC,
    REFERENCE,
    RUN_TYPES,
    STANDARD,
    UNKNOWN,
    Calibration,
    Injection,
    Measured,
    Quantity,
    Replicates,
)
from .columns import RUN, Column, build_table, category_column, number_column, rounded, text_column
from .identified import DOUBTS
from .library import COMPOUND
from .peaks import AREA, MANUAL, NO, RETENTION_TIME, UNIT, YES
from .recordings import DILUTION, INJECTION_VOLUME, LEVEL, WEIGHT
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
CENTRED_R_SQUARED = "R² about the mean"
CHOICE, LOQ_FROM, VOLUME_FACTOR = "Choice", "LOQ from", "Volume factor"
REPORTING_LIMIT = "Reporting limit"
TERMS = "Intercept", "Slope", "Quadratic term"
EXCLUDED_STANDARD = "Excluded standard"
ROLES = UNKNOWN, STANDARD, EXCLUDED_STANDARD, QC, BLANK, REFERENCE

# What stands on a results sheet in place of a number, by flag.
STAND_INS = {
    kinds.NOT_DETECTED: "n.d.",
    BELOW_LOD: "n.d.",
    BELOW_LOQ: "<LOQ",
    kinds.BELOW_RANGE: "<range",
    kinds.ABOVE_RANGE: ">range",
    kinds.REJECTED: "rejected",
    kinds.NO_INTERNAL_STANDARD: "no IS",
    kinds.NO_DATA: "no data",
    kinds.NOT_RECORDED: "not recorded",
    kinds.NOT_INTEGRATED: "not integrated",
    kinds.COVERED: "covered",
    kinds.PEAK_NEARBY: "shifted?",
    kinds.UNRESOLVED: "unresolved",
    kinds.NO_CURVE: "area",
}
MEANINGS = {
    "n.d.": "not detected, or below the limit of detection",
    "<LOQ": "below the limit of quantitation, or the reporting limit",
    "<range": "too far below the lowest standard to be read off the curve",
    ">range": "beyond the reach of the curve",
    "rejected": "a peak is there, but its area ratio or spectrum is not the compound's",
    "no IS": "the internal standard is missing",
    "no data": "the injection is listed, but its file was not read",
    "not recorded": "the run does not reach the compound's window",
    "not integrated": "the trace has a peak in the window that was not integrated",
    "covered": "another peak lies over the window, or is the compound overloaded",
    "shifted?": "the window is empty, but a peak beside it could be the compound",
    "unresolved": "the separation cannot tell whether the compound is there",
    "area": "the compound has no curve, so this is its peak's area",
}

# The unit of a compound's amount in a run, by (run, compound).
Units = Mapping[tuple[str, str], str]


def reported(quantity: Quantity) -> str:
    """What goes on a results sheet: the digits that the limits support, or one of `STAND_INS`."""
    if quantity.quantified:
        return rounded(quantity.amount.value, max(quantity.amount.margins))
    if quantity.flag == kinds.NO_CURVE:
        area = quantity.injection.peaks[quantity.compound].area
        return f"{STAND_INS[kinds.NO_CURVE]} {rounded(area.value)}"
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
            category_column(
                MANUAL, ((NO, YES)[holds(q.doubts, kinds.MANUAL)] for q in quantities), (NO, YES)
            ),
            text_column(DOUBTS, (doubts_text(q.doubts) for q in quantities)),
        ],
    )


def calibration_table(calibrations: Mapping[str, Calibration], units: Mapping[str, str]) -> Table:
    """A row for each compound with a curve. A term that its curve does not have is zero.

    `R_SQUARED` of a line through zero is uncentred; limits judge `CENTRED_R_SQUARED`.
    """
    curves = {name: found.curve for name, found in calibrations.items() if found.curve}
    fits, own = list(curves.values()), [calibrations[name] for name in curves]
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
            number_column(LOD, (found.lod for found in own)),
            number_column(LOQ, (found.loq for found in own)),
            number_column("Lowest standard", (fit.amounts.min() for fit in fits)),
            number_column("Highest standard", (fit.amounts.max() for fit in fits)),
            *terms,
            number_column(CENTRED_R_SQUARED, (fit.centred_r_squared for fit in fits)),
            number_column(REPORTING_LIMIT, (found.reporting_limit for found in own)),
        ],
        [
            category_column(COMPOUND, curves),
            category_column(CURVE, (fit.kind for fit in fits)),
            category_column(WEIGHTING, (fit.weighting for fit in fits)),
            category_column(UNIT, (units.get(compound, "") for compound in curves)),
            category_column(LOQ_FROM, (found.loq_rule for found in own)),
            text_column(CHOICE, (found.choice for found in own)),
            text_column(
                DOUBTS, (doubts_text([*c.doubts, *(doubt for _, doubt in c.rivals)]) for c in own)
            ),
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
    """Level, replicate, weight and volume, where the sample list gives any."""
    columns = [
        category_column(LEVEL, (injection.level for injection in injections)),
        number_column(REPLICATE, (injection.replicate for injection in injections)),
        number_column(WEIGHT, (injection.weight for injection in injections)),
        number_column(INJECTION_VOLUME, (injection.volume for injection in injections), "µL"),
    ]
    if any(injection.volume_ratio != 1 for injection in injections):
        columns.append(number_column(VOLUME_FACTOR, (i.volume_ratio for i in injections)))
    return [column for column in columns if np.isfinite(column.values).any()]


def _role(quantity: Quantity) -> str:
    if quantity.injection.calibrates(quantity.compound) and not isnan(quantity.known):
        return EXCLUDED_STANDARD if quantity.excluded else STANDARD
    return quantity.injection.type or UNKNOWN


def _run_role(row: Sequence[Quantity]) -> str:
    return row[0].injection.type or (UNKNOWN if all(isnan(q.known) for q in row) else STANDARD)
