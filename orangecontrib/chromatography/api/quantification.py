"""Amounts from peak areas: internal normalisation, external and internal standard."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import inf, isnan

from Orange.data import Table

from ..core.checks import one_of
from ..core.errors import ChromatographyError, warn
from ..core.model import listing
from ..core.progress import steps
from ..core.quantitation.calibration import CURVES, WEIGHTS
from ..core.quantitation.quantities import (
    BLANK,
    QC,
    STANDARD,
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
from ..tables.peaks import COMPONENT
from ..tables.standards import AMOUNT, Sheet, read_sheet
from .named_areas import (
    MAIN_PEAK,
    OTHER_PEAKS,
    NamedAreas,
    named_areas,
    warn_of_rejected,
    with_names,
)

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
    aliases: Mapping[str, str] | None = None,
) -> Quantification:
    """Turn peak areas into amounts with 95% limits and flags.

    Outlying standards, a bent response and unequal scatter get a warning with advice.

    Parameters
    ----------
    peaks : Table
        From `identify`, or from a separator, whose components are then the compounds. Peaks
        without names will do for normalisation, and for calibrating the standards' largest peak.
    standards : Table, optional
        `SampleList.table`, or a typed table with Run, a column of known amounts for each compound
        (or Compound and Amount), and optionally Type, Level, Sample, Replicate, Dilution and
        Weight. A result is the injected amount times the dilution, over the weight.
    method : {"normalisation", "external", "internal"}, optional
        By default it follows from whether there are known amounts and an `internal_standard`.
    curve : {"linear", "through zero", "quadratic"}
        The calibration curve.
    weighting : {"1", "1/x", "1/x2"}
        The weights of its points.
    internal_standard : str, optional
        The compound to which areas and amounts are relative.
    exclude : list
        Runs, or (run, compound) pairs, to keep off the curves.
    response_factors : dict, optional
        Amount per area by compound, for normalisation.
    include_unknown : bool
        Whether normalisation counts peaks without a name in the total.
    channel : str, optional
        The channel whose areas are used; by default the strongest.
    unit : str
        The label of amounts for which `standards` states none.
    aliases : dict, optional
        For a name in `standards` that no peak has, the compound that it means.

    Returns
    -------
    Quantification
        The tables `amounts`, `calibration`, `replicates` and `samples`.

    Examples
    --------
    >>> data = chrom.simulate("calibration").chromatograms
    >>> known = {"Analyte": {level: float(level) for level in ("5", "10", "20", "50", "100")}}
    >>> listed = chrom.sample_list(data, amounts=known, unit="mg/L")
    >>> result = chrom.quantify(chrom.integrate(data), listed.table)
    >>> [str(row["Flag"]) for row in result.amounts if row["Role"] == "Sample"]
    ['OK', 'OK']
    """
    one_of(method or EXTERNAL, METHODS, "method")
    one_of(curve, CURVES, "curve")
    one_of(weighting, WEIGHTS, "weighting")
    areas = named_areas(peaks, channel)
    aliases = {**areas.aliases, **(aliases or {})}
    aliases = {old: new for old, new in aliases.items() if old not in areas.compounds}
    sheet = _renamed(read_sheet(standards, list(areas.runs), [*areas.compounds, *aliases]), aliases)
    if method is None:
        known = any(injection.known for injection in sheet.injections.values())
        calibrated = known or (standards is not None and len(standards) and not sheet.injections)
        method = INTERNAL if internal_standard else EXTERNAL if calibrated else NORMALISATION
        if method == NORMALISATION:
            _warn_of_missing_amounts(sheet)
    if method == NORMALISATION:
        warn_of_rejected(areas, areas.compounds)
        factors = with_names(response_factors or {}, aliases)
        quantities = _normalise(areas, sheet, factors, include_unknown)
        return _tables(method, areas.channel, quantities, {}, {q.compound: "%" for q in quantities})
    if COMPONENT in peaks.domain:
        areas = areas.renamed(_contents_of_standards(areas, sheet))
    areas, sheet = _matched(areas, sheet, named=COMPOUND in peaks.domain)
    _warn_of_missing_amounts(sheet)
    injections = _injections(areas, sheet)
    internal = None
    if method == INTERNAL:
        internal = _checked_internal(internal_standard, areas.compounds)
        injections = _with_internal_amounts(injections, internal)
    analytes = _analytes(areas.compounds, injections, internal)
    warn_of_rejected(areas, [*analytes, internal])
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
    per_weight = _per_weight(injections, sheet.weight_unit)
    return _tables(method, areas.channel, quantities, calibrations, units, per_weight)


def _tables(
    method: str,
    channel: str,
    quantities: Sequence[Quantity],
    calibrations: Mapping[str, Calibration],
    units: Mapping[str, str],
    per_weight: str = "",
) -> Quantification:
    row_units = {
        (q.injection.run, q.compound): (
            units[q.compound] + ("" if isnan(q.injection.weight) else per_weight)
        ).strip()
        for q in quantities
    }
    curves = {name: found.curve for name, found in calibrations.items() if found.curve}
    curve_units = (
        dict.fromkeys(curves, "ratio to internal standard") if method == INTERNAL else units
    )
    return Quantification(
        amounts_table(quantities, row_units),
        calibration_table(curves, curve_units),
        replicates_table(replicate_figures(quantities), row_units),
        samples_table(quantities, row_units),
        method,
        channel,
        calibrations,
    )


def _per_weight(injections: Sequence[Injection], unit: str) -> str:
    """What a weight adds to a run's unit. Where the standards are weighed too, it cancels."""
    if all(isnan(i.weight) for i in injections if any(map(i.calibrates, i.known))):
        return f" per {unit or 'unit weight'}"
    if lacking := [i.run for i in injections if isnan(i.weight) and i.type != BLANK]:
        warn(
            f"Standards have weights, but run {listing(lacking)} has none and counts as weighing "
            "1. Enter its weight, or remove those of the standards."
        )
    return ""


def _warn_of_missing_amounts(sheet: Sheet) -> None:
    entries = sheet.injections.values()
    if runs := [i.run for i in entries if i.type in (STANDARD, QC) and not i.known]:
        warn(
            f"Run {listing(runs)} is listed as a standard or QC, but has no known amount. "
            "Enter the amounts of its level, or change its type."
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
            return areas.only_main_peak(name, runs), _renamed(sheet, {listed[0]: name})
        if listed == [AMOUNT] and len(areas.compounds) == 1:
            return areas, _renamed(sheet, {AMOUNT: areas.compounds[0]})
    strangers = [name for name in listed if name not in areas.compounds]
    text = (
        f"There are amounts for {listing(strangers)}, but no peaks of that name. "
        "Name the peaks with Peak Identifier, and use the same names for the amounts. "
        f"The peaks are {listing(areas.compounds)}."
    )
    if strangers == listed:
        raise ChromatographyError(text)
    if strangers:
        warn(text)
    return areas, sheet


def _contents_of_standards(areas: NamedAreas, sheet: Sheet) -> dict[str, str]:
    """A component that is named after a pure standard's run is what that run is said to hold."""
    listed, found = {name for entry in sheet.injections.values() for name in entry.known}, {}
    for name in areas.compounds:
        known = sheet.injections[name].known if name in sheet.injections else {}
        held = [compound for compound, amount in known.items() if amount]
        if name not in listed and len(held) == 1 and held[0] not in (AMOUNT, *areas.compounds):
            found[name] = held[0]
    return {name: held for name, held in found.items() if list(found.values()).count(held) == 1}


def _renamed(sheet: Sheet, names: Mapping[str, str]) -> Sheet:
    injections = {
        run: replace(entry, known=with_names(entry.known, names))
        for run, entry in sheet.injections.items()
    }
    return replace(sheet, injections=injections, units=with_names(sheet.units, names))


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
    analytes = [c for c in compounds if c != internal and any(i.calibrates(c) for i in injections)]
    if not analytes:
        raise ChromatographyError(
            "No standard has a known amount of an analyte. Enter those, besides the amounts of "
            "any internal standard or QC."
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
