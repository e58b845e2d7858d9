"""Amounts from peak areas: internal normalisation, external and internal standard."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import inf

from Orange.data import Table

from ..core.checks import one_of
from ..core.errors import ChromatographyError, warn
from ..core.model import listing
from ..core.progress import steps
from ..core.quantitation.calibration import CURVES, WEIGHTS
from ..core.quantitation.quantities import (
    Calibration,
    Injection,
    Quantity,
    calibrate,
    normalised,
    read_off,
    replicate_figures,
)
from ..tables.amounts import amounts_table, calibration_table, replicates_table, samples_table
from ..tables.library import COMPOUND
from ..tables.standards import AMOUNT, Sheet, read_sheet
from .named_areas import MAIN_PEAK, OTHER_PEAKS, NamedAreas, named_areas

__all__ = ["Quantification", "quantify"]

METHODS = NORMALISATION, EXTERNAL, INTERNAL = "normalisation", "external", "internal"


@dataclass(frozen=True)
class Quantification:
    """`amounts` has a row for each run and compound, `samples` a row for each run.

    `calibration` has each curve's figures, and `replicates` the scatter between repeated runs.
    `method` and `channel` are those that were used; `curves` has each compound's points and curve.
    """

    amounts: Table
    calibration: Table
    replicates: Table
    samples: Table
    method: str
    channel: str
    curves: Mapping[str, Calibration] = field(repr=False)


def quantify(
    peaks: Table,
    standards: Table | None = None,
    *,
    method: str | None = None,
    curve: str = "linear",
    weighting: str = "1",
    internal_standard: str | None = None,
    exclude: Collection[str | tuple[str, str]] = (),
    response_factors: Mapping[str, float] | None = None,
    include_unknown: bool = True,
    channel: str | None = None,
    unit: str = "",
) -> Quantification:
    """Amounts with 95% limits and flags.

    `peaks` comes from `identify`. Peaks without names will do for normalisation, and for
    calibrating the standards' largest peak. `standards` has `Run`, a column of known amounts for
    each compound (or `Compound` and `Amount`), and optionally `Dilution` and `Sample`.

    `method` is "normalisation", "external" or "internal"; by default it follows from whether
    there are known amounts and an `internal_standard`. `curve` is "linear", "through zero" or
    "quadratic", and `weighting` "1", "1/x" or "1/x2". `exclude` keeps runs, or (run, compound)
    pairs, off the curves. `response_factors` (amount per area) and `include_unknown` apply to
    normalisation. `unit` labels amounts for which `standards` states none.
    """
    one_of(method or EXTERNAL, METHODS, "method")
    one_of(curve, CURVES, "curve")
    one_of(weighting, WEIGHTS, "weighting")
    areas = named_areas(peaks, channel)
    sheet = read_sheet(standards, list(areas.runs), areas.compounds)
    if method is None:
        known = any(injection.known for injection in sheet.injections.values())
        calibrated = known or (standards is not None and len(standards) and not sheet.injections)
        method = INTERNAL if internal_standard else EXTERNAL if calibrated else NORMALISATION
    if method == NORMALISATION:
        quantities = _normalise(areas, sheet, response_factors or {}, include_unknown)
        return _tables(method, areas.channel, quantities, {}, {q.compound: "%" for q in quantities})
    areas, sheet = _matched(areas, sheet, named=COMPOUND in peaks.domain)
    injections = _injections(areas, sheet)
    internal = None
    if method == INTERNAL:
        internal = _checked_internal(internal_standard, areas.compounds)
        injections = _with_internal_amounts(injections, internal)
    analytes = _analytes(areas.compounds, injections, internal)
    excluded = _excluded(exclude, analytes, areas.runs)
    calibrations = {
        name: calibrate(injections, name, curve, weighting, internal, excluded[name])
        for name in steps(analytes)
    }
    problems = [calibration.problem for calibration in calibrations.values()]
    if all(problems):
        raise ChromatographyError(problems[0])
    for problem in filter(None, problems):
        warn(problem)
    quantities = [
        read_off(injection, name, calibration.curve, internal, injection.run in excluded[name])
        for injection in steps(injections)
        for name, calibration in calibrations.items()
        if calibration.curve
    ]
    units = {name: sheet.units.get(name) or unit for name in analytes}
    return _tables(method, areas.channel, quantities, calibrations, units)


def _tables(
    method: str,
    channel: str,
    quantities: Sequence[Quantity],
    calibrations: Mapping[str, Calibration],
    units: Mapping[str, str],
) -> Quantification:
    curves = {name: found.curve for name, found in calibrations.items() if found.curve}
    curve_units = (
        dict.fromkeys(curves, "ratio to internal standard") if method == INTERNAL else units
    )
    return Quantification(
        amounts_table(quantities, units),
        calibration_table(curves, curve_units),
        replicates_table(replicate_figures(quantities), units),
        samples_table(quantities, units),
        method,
        channel,
        calibrations,
    )


def _injections(areas: NamedAreas, sheet: Sheet) -> list[Injection]:
    return [
        replace(sheet.injections.get(run, Injection(run)), peaks=peaks)
        for run, peaks in areas.runs.items()
    ]


def _normalise(
    areas: NamedAreas, sheet: Sheet, given: Mapping[str, float], include_unknown: bool
) -> list[Quantity]:
    compounds = list(areas.compounds)
    if include_unknown and any(OTHER_PEAKS in peaks for peaks in areas.runs.values()):
        compounds.append(OTHER_PEAKS)
    if strangers := [name for name in given if name not in compounds]:
        warn(
            f"There is a response factor for {listing(strangers)}, but no such compound. "
            f"Use the names {listing(compounds)}."
        )
    factors = {**areas.response_factors, **given}
    if wrong := [name for name, factor in factors.items() if not 0 < factor < inf]:
        raise ChromatographyError(
            f"The response factor of {listing(wrong)} is not above zero. Correct it."
        )
    injections = steps(_injections(areas, sheet))
    return [q for injection in injections for q in normalised(injection, compounds, factors)]


def _matched(areas: NamedAreas, sheet: Sheet, *, named: bool) -> tuple[NamedAreas, Sheet]:
    """Areas and sheet with the same names, where a single analyte leaves no doubt."""
    listed = list(dict.fromkeys(c for entry in sheet.injections.values() for c in entry.known))
    if not listed:
        raise ChromatographyError(
            "No run has a known amount. Type the standards' amounts, or give a table of them "
            "whose run names are those of the peaks."
        )
    if len(listed) == 1 and listed[0] not in areas.compounds:
        if not named:
            name = MAIN_PEAK if listed == [AMOUNT] else listed[0]
            runs = [run for run, entry in sheet.injections.items() if entry.known]
            return areas.only_main_peak(name, runs), _renamed(sheet, listed[0], name)
        if listed == [AMOUNT] and len(areas.compounds) == 1:
            return areas, _renamed(sheet, AMOUNT, areas.compounds[0])
    strangers = [name for name in listed if name not in areas.compounds]
    text = (
        f"There are amounts for {listing(strangers)}, but no peaks of that name. "
        "Name the peaks with Peak Identifier, and use the same names for the amounts."
    )
    if strangers == listed:
        raise ChromatographyError(text)
    if strangers:
        warn(text)
    return areas, sheet


def _renamed(sheet: Sheet, old: str, new: str) -> Sheet:
    injections = {
        run: replace(entry, known={new: entry.known[old]} if entry.known else {})
        for run, entry in sheet.injections.items()
    }
    return Sheet(injections, {new: sheet.units[old]})


def _checked_internal(name: str | None, compounds: Sequence[str]) -> str:
    if name is None or name not in compounds:
        raise ChromatographyError(
            "The internal standard must be one of the named peaks. Name it with Peak Identifier, "
            f"and choose it among {listing(compounds)}."
        )
    return name


def _with_internal_amounts(injections: Sequence[Injection], internal: str) -> list[Injection]:
    """A run without an amount of internal standard has the one that all others share, or 1."""
    stated = {injection.known[internal] for injection in injections if internal in injection.known}
    if 0 in stated:
        raise ChromatographyError(
            f"A run has an amount of zero for the internal standard '{internal}'. Correct it."
        )
    if len(stated) <= 1:
        usual = stated.pop() if stated else 1.0
        return [replace(i, known={internal: usual, **i.known}) for i in injections]
    if lacking := [injection.run for injection in injections if internal not in injection.known]:
        warn(
            f"The amount of '{internal}' differs between runs, and run {listing(lacking)} has "
            "none. Enter it to get that run's amounts."
        )
    return list(injections)


def _analytes(
    compounds: Sequence[str], injections: Sequence[Injection], internal: str | None
) -> list[str]:
    analytes = [c for c in compounds if c != internal and any(c in i.known for i in injections)]
    if not analytes:
        raise ChromatographyError(
            "Only the internal standard has known amounts. Enter those of the analytes too."
        )
    return analytes


def _excluded(
    exclude: Collection[str | tuple[str, str]], analytes: Sequence[str], runs: Collection[str]
) -> dict[str, set[str]]:
    """The excluded runs of each analyte."""
    result: dict[str, set[str]] = {name: set() for name in analytes}
    for entry in [exclude] if isinstance(exclude, str) else exclude:
        run, *names = (entry, *analytes) if isinstance(entry, str) else entry
        if run not in runs or not set(names) <= set(analytes):
            warn(f"{entry!r} is not a calibration point, so it was not excluded. Check the names.")
        for name in set(names) & set(analytes):
            result[name].add(run)
    return result
