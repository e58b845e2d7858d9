"""Size-exclusion standards, and the tables of molar masses."""

import re
from collections.abc import Mapping, Sequence
from math import isfinite, nan
from typing import NamedTuple

import numpy as np
from Orange.data import Table

from ..core.axis import TIME_AXIS, VOLUME_AXIS, check_axis, current_axis, worded
from ..core.errors import ChromatographyError
from ..core.molar_mass.averages import AVERAGES, DISPERSITY, Distribution
from ..core.molar_mass.curve import MassCurve
from ..core.quantitation.doubts import OK
from ..core.quantitation.quantities import STANDARD, UNKNOWN
from .amounts import AMOUNT_HIGH, AMOUNT_LOW, FLAG, ROLE
from .columns import CHANNEL, RETENTION_TIME, RUN, build_table, category_column, number_column
from .library import COMPOUND
from .peaks import END, START, UNIT
from .recordings import SAMPLE_NAME
from .standards import AMOUNT
from .typed import TypedTable, split_unit, typed_texts

MOLAR_MASS = "Molar mass"
OUTSIDE = "Area outside standards"
RELATIVE_TO = "Relative to"
MASS_UNIT = "g/mol"
_FIELDS = {
    MOLAR_MASS: "mp molecularweight molarmassgmol mass mw m",
    RETENTION_TIME: "rt tr rettime retention time retentionvolume elutionvolume volume",
    RUN: "runname file filename samplename sample name standard",
}
_SCALES = {"": 1, "g/mol": 1, "da": 1, "k": 1e3, "kda": 1e3, "kg/mol": 1e3, "mda": 1e6}
# '88,500 Da' and '88_5kDa' can be read in two ways, and are passed over.
_IN_NAME = re.compile(
    r"(?<![\d.,])(?<!\d_)(\d+(?:\.\d+|,\d{1,2})?)[ _]?([kM]?Da|k?g/mol|k)(?![a-z])", re.IGNORECASE
)


class Standard(NamedTuple):
    """A molar mass in g/mol, with the time of its peak or else the run that holds it."""

    run: str
    mass: float
    time: float = nan


def proposed_standards(names: Sequence[str], runs: Table | None = None) -> list[Standard]:
    """The runs whose name, or sample name in `runs`, states a mass, as 'PMMA88.5kDa' does."""
    columns = ([] if runs is None else typed_texts(runs, name) for name in (RUN, SAMPLE_NAME))
    samples = dict(zip(*columns, strict=True))
    return [
        Standard(name, float(number.replace(",", ".")) * _SCALES[unit.lower()])
        for name in names
        for number, unit in _IN_NAME.findall(name) or _IN_NAME.findall(samples.get(name, ""))
    ]


def read_standards(table: Table) -> list[Standard]:
    typed = TypedTable(table, _FIELDS)
    if MOLAR_MASS not in typed or not (RETENTION_TIME in typed or RUN in typed):
        raise ChromatographyError(
            f"Table '{table.name}' does not list standards. "
            + worded(f"Give it the column '{MOLAR_MASS}', and '{RETENTION_TIME}' or '{RUN}'.")
        )
    for axis, word in ((TIME_AXIS, "time"), (VOLUME_AXIS, "volume")):
        if word in split_unit(typed.headings.get(RETENTION_TIME, ""))[0].lower():
            check_axis(axis, f"table '{table.name}'")
    if (unit := typed.unit(MOLAR_MASS)).lower() not in _SCALES:
        raise typed.refusal(MOLAR_MASS, unit, "is not g/mol or kDa")
    masses = typed.numbers(MOLAR_MASS) * _SCALES[unit.lower()]
    rows = map(Standard, typed.texts(RUN), masses, typed.positions(RETENTION_TIME))
    return [row for row in rows if isfinite(row.mass)]


def standards_table(standards: Sequence[Standard], curve: MassCurve | None = None) -> Table:
    """What `read_standards` reads, and with `curve` how well each standard fits it."""
    columns = [
        number_column(MOLAR_MASS, (row.mass for row in standards), MASS_UNIT),
        number_column(RETENTION_TIME, (row.time for row in standards), current_axis().unit),
    ]
    if curve is not None:
        columns += [
            number_column("Residual", 100 * (10**curve.residuals - 1), "%", decimals=1),
            number_column("Mp without it", curve.left_out(), MASS_UNIT),
        ]
    return build_table("Standards", columns, [category_column(RUN, (row.run for row in standards))])


def mass_tables(
    found: Mapping[str, Distribution],
    flags: Sequence[str],
    channel: str,
    listed: Sequence[Standard],
) -> tuple[Table, Table, Table]:
    """A row a run; the same as amounts, a row for each run and average; and the distributions."""
    results, unit = list(found.values()), current_axis().unit
    figures = np.array([list(result.averages.values()) for result in results])
    units = ["" if name == DISPERSITY else MASS_UNIT for name in AVERAGES]
    margins = np.minimum(figures[..., 2] - figures[..., 0], figures[..., 0] / 10)
    roles = [STANDARD if any(row.run == run for row in listed) else UNKNOWN for run in found]
    wide = [
        number_column(name + suffix, figures[:, k, side], units[k], margins=margins[:, k])
        for side, suffix in enumerate(("", " low", " high"))
        for k, name in enumerate(AVERAGES)
    ]
    wide += [
        number_column(OUTSIDE, (100 * result.outside for result in results), "%", decimals=1),
        number_column(START, (result.time[0] for result in results), unit),
        number_column(END, (result.time[-1] for result in results), unit),
    ]
    masses = [row.mass for row in listed]
    basis = f"standards of {min(masses):,.0f} to {max(masses):,.0f} {MASS_UNIT}"
    texts = {RUN: list(found), ROLE: roles, FLAG: [flag or OK for flag in flags]}
    about = texts | {CHANNEL: [channel] * len(found), RELATIVE_TO: [basis] * len(found)}
    each = {name: np.repeat(cells, len(AVERAGES)).tolist() for name, cells in texts.items()}
    each[COMPOUND] = list(AVERAGES) * len(found)
    each[UNIT] = [unit and f"{unit}, relative" for unit in units] * len(found)
    long = [
        number_column(name, figures[..., side].ravel(), margins=margins.ravel())
        for side, name in enumerate((AMOUNT, AMOUNT_LOW, AMOUNT_HIGH))
    ]
    log_mass = np.concatenate([result.log_mass for result in results])
    points = [
        number_column("log M", log_mass),
        number_column(MOLAR_MASS, 10**log_mass, MASS_UNIT),
        number_column("dw/dlog M", np.concatenate([result.density for result in results])),
    ]
    runs = [run for run, result in found.items() for _ in result.time]
    return (
        build_table("Molar masses", wide, [category_column(*item) for item in about.items()]),
        build_table("Amounts", long, [category_column(*item) for item in each.items()]),
        build_table("Distributions", points, [category_column(RUN, runs)]),
    )
