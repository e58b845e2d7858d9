"""Amounts from peak areas: internal normalisation, external and internal standard."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import inf, isnan
from typing import Any

from Orange.data import Table

from ..core.checks import one_of
from ..core.errors import ChromatographyError, warn
from ..core.model import listing
from ..core.progress import steps
from ..core.quantitation.acceptance import Limits, checked_limits
from ..core.quantitation.calibrating import CALCULATED, Options, calibrate, read_off
from ..core.quantitation.doubts import DOUBTFUL_ENTRY, NO_CURVE, NO_DATA, Doubt, holds
from ..core.quantitation.library import is_named_by_time
from ..core.quantitation.quantities import (
    BLANK,
    QC,
    STANDARD,
    UNKNOWN,
    Calibration,
    Injection,
    Quantity,
    normalised,
    replicate_figures,
)
from ..core.quantitation.sensitivity import with_internal_standard_checked, with_volumes
from ..tables.amounts import amounts_table, calibration_table, replicates_table, samples_table
from ..tables.coverage import read_coverage
from ..tables.library import COMPOUND
from ..tables.peaks import COMPONENT
from ..tables.proposals import file_fields, source_files, type_in
from ..tables.standards import AMOUNT, Sheet, read_sheet
from .identification import quiet_runs, warn_of_empty_runs
from .injections import injections_of, warn_of_doubts, with_suspicions_weighed, with_widths_checked
from .list_files import as_list
from .named_areas import MAIN_PEAK, OTHER_PEAKS, NamedAreas, named_areas, with_names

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
    loq: str = CALCULATED,
    bracketing: bool = False,
    by_compound: Mapping[str, Mapping[str, Any]] | None = None,
    internal_standard_limits: Sequence[float | None] | None = (50.0, 150.0),
    data: Table | None = None,
    runs: Table | None = None,
) -> Quantification:
    """Turn peak areas into amounts with 95% limits and flags.

    Each amount carries the doubts about its peak, its curve and its run. Outlying standards, a
    bent response, unequal scatter and drift get a warning with advice.

    Parameters
    ----------
    peaks : Table
        From `identify`, or from a separator, whose components are then the compounds. Peaks
        without names will do for normalisation, and for calibrating the standards' largest peak.
    standards : Table, optional
        `SampleList.table`, or a typed table with Run, a column of known amounts for each compound
        (or Compound and Amount), and optionally Type, Level, Sample, Replicate, Dilution,
        Weight and Injection volume. A result is the injected amount times the dilution, over the
        weight, and with external standards times their volume over the run's.
    method : {"normalisation", "external", "internal"}, optional
        By default it follows from whether there are known amounts and an `internal_standard`.
    curve : {"linear", "through zero", "quadratic", "auto"}
        The calibration curve. For "auto", the column Choice of `calibration` gives the reasons.
    weighting : {"1", "1/x", "1/x2", "auto"}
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
    loq : {"calculated", "lowest standard", "signal-to-noise", "auto"}
        Whether the LOQ comes from the curve's scatter, the lowest standard that passes, or a
        signal-to-noise ratio of 10. "auto" is the lower of the first two.
    bracketing : bool
        Whether to follow the sensitivity between sets of standards before and after the samples.
    by_compound : dict, optional
        For a compound, its own "curve", "weighting", "loq" or "bracketing", or a
        "reporting_limit": an amount in the injected solution that takes the place of the LOQ.
    internal_standard_limits : pair of float or None
        The internal standard's area in percent of that in the standards, outside which a run's
        amounts are in doubt.
    data, runs : Table, optional
        The chromatograms and `Reading.runs`, for peaks that were not integrated, and for each
        run's file, injection volume and date if `standards` is no sample list.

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
    options = Options(curve, weighting, loq, None, bracketing)
    traces, files = quiet_runs(data), file_fields(runs)
    areas = named_areas(peaks, channel, traces)
    aliases = {**areas.aliases, **(aliases or {})}
    aliases = {old: new for old, new in aliases.items() if old not in areas.compounds}
    names = [*areas.compounds, *aliases]
    standards = None if standards is None else as_list(standards)
    sheet = _renamed(read_sheet(standards, list(areas.runs), names, source_files(files)), aliases)
    blanks = {run for run, entry in sheet.injections.items() if entry.type == BLANK}
    warn_of_empty_runs([run for run in areas.empty if run not in blanks], traces)
    spans = {run: read_coverage(text, areas.channel) for run, text in sheet.recorded.items()}
    areas = areas.within(spans)
    if method is None:
        known = any(injection.known for injection in sheet.injections.values())
        calibrated = known or (standards is not None and len(standards) and not sheet.injections)
        method = INTERNAL if internal_standard else EXTERNAL if calibrated else NORMALISATION
        if method == NORMALISATION:
            _warn_of_missing_amounts(sheet)
    if method == NORMALISATION:
        factors = with_names(response_factors or {}, aliases)
        injections = injections_of(areas, sheet, files)
        quantities = _normalise(areas, injections, factors, include_unknown)
        return _tables(method, areas.channel, quantities, {}, {q.compound: "%" for q in quantities})
    unnamed = set(areas.aliases.values())
    if COMPONENT in peaks.domain:
        areas = areas.renamed(_contents_of_standards(areas, sheet))
    sheet = _with_spiked_samples(sheet, internal_standard)
    areas, sheet = _matched(areas, sheet, named=COMPOUND in peaks.domain)
    _warn_of_missing_amounts(sheet)
    injections = with_widths_checked(with_suspicions_weighed(injections_of(areas, sheet, files)))
    injections, per_weight = _with_weights(injections, sheet.weight_unit)
    internal = None
    if method == INTERNAL:
        internal = _checked_internal(internal_standard, areas.compounds)
        injections = _with_internal_amounts(injections, internal)
        limits = _checked_limits(internal_standard_limits)
        injections = with_internal_standard_checked(injections, internal, limits)
    else:
        injections = with_volumes(injections)
    analytes = _analytes(areas.compounds, injections, internal)
    excluded = _excluded(exclude, analytes, [injection.run for injection in injections])
    own = _own_options(options, with_names(by_compound or {}, aliases), areas.compounds)
    in_order = sorted(injections, key=lambda i: inf if isnan(i.order) else i.order)
    calibrations = {
        name: calibrate(in_order, name, own.get(name, options), internal, excluded[name])
        for name in steps(analytes)
    }
    problems = [calibration.problem for calibration in calibrations.values()]
    if all(problems):
        raise ChromatographyError(problems[0])
    for problem in filter(None, problems):
        warn(problem)
    rest = [c for c in areas.compounds if not (c in {internal, *unnamed} or is_named_by_time(c))]
    listed = calibrations | {c: Calibration((), None) for c in rest if c not in calibrations}
    quantities = [
        read_off(injection, name, calibration, internal, injection.run in excluded.get(name, ()))
        for injection in steps(injections)
        for name, calibration in listed.items()
    ]
    units = {name: sheet.units.get(name) or unit for name in analytes}
    return _tables(method, areas.channel, quantities, calibrations, units, per_weight)


def _own_options(
    usual: Options, by_compound: Mapping[str, Mapping[str, Any]], compounds: Sequence[str]
) -> dict[str, Options]:
    if strangers := [name for name in by_compound if name not in compounds]:
        warn(
            f"There are settings for {listing(strangers)}, but no such compound. "
            f"Use the names {listing(compounds)}."
        )
    for name, own in by_compound.items():
        if wrong := [key for key in own if key not in vars(usual)]:
            raise ChromatographyError(
                f"'{name}' has a setting {listing(wrong)}. Use {listing(list(vars(usual)))}."
            )
    return {name: replace(usual, **own) for name, own in by_compound.items()}


def _checked_limits(pair: Sequence[float | None] | None) -> Limits:
    name = "internal standard area"
    return checked_limits({name: pair}).get(name, (-inf, inf))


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
        if q.compound in units
        else ""
        for q in quantities
    }
    warn_of_doubts(quantities)
    measured = [q for q in quantities if not holds(q.doubts, NO_CURVE)]
    curve_units = (
        dict.fromkeys(calibrations, "ratio to internal standard") if method == INTERNAL else units
    )
    return Quantification(
        amounts_table(quantities, row_units),
        calibration_table(calibrations, curve_units),
        replicates_table(replicate_figures(measured), row_units),
        samples_table(measured, row_units),
        method,
        channel,
        calibrations,
    )


def _with_weights(injections: Sequence[Injection], unit: str) -> tuple[list[Injection], str]:
    """What a weight adds to a run's unit. Where the standards are weighed too, it cancels, and a
    run without one is in doubt."""
    if all(isnan(i.weight) for i in injections if i.is_standard):
        return list(injections), f" per {unit or 'unit weight'}"
    unweighed = (i for i in injections if isnan(i.weight) and i.type != BLANK)
    if lacking := [i.run for i in unweighed if not holds(i.doubts, NO_DATA)]:
        warn(
            f"Standards have weights, but run {listing(lacking)} has none and counts as weighing "
            "1. Enter its weight, or remove those of the standards."
        )
    doubt = Doubt(DOUBTFUL_ENTRY, "the standards have weights, and it has none")
    return [
        replace(i, doubts=(*i.doubts, doubt)) if i.run in lacking else i for i in injections
    ], ""


def _warn_of_missing_amounts(sheet: Sheet) -> None:
    entries = sheet.injections.values()
    if runs := [i.run for i in entries if i.type in (STANDARD, QC) and not i.known]:
        warn(
            f"Run {listing(runs)} is listed as a standard or QC, but has no known amount. "
            "Enter the amounts of its level, or change its type."
        )


def _normalise(
    areas: NamedAreas,
    injections: Sequence[Injection],
    given: Mapping[str, float],
    include_unknown: bool,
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
    return [q for i in steps(injections) for q in normalised(i, compounds, factors)]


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


def _with_spiked_samples(sheet: Sheet, internal: str | None) -> Sheet:
    """A list takes a run with any amount for a standard at a level of its own name. The internal
    standard's amount alone makes none."""
    spiked = {
        run: replace(i, type=UNKNOWN, level="")
        for run, i in sheet.injections.items()
        if i.type == STANDARD
        and list(i.known) == [internal]
        and i.level == run
        and not type_in(run)
    }
    return replace(sheet, injections={**sheet.injections, **spiked})


def _renamed(sheet: Sheet, names: Mapping[str, str]) -> Sheet:
    injections, absent = (
        {run: replace(entry, known=with_names(entry.known, names)) for run, entry in own.items()}
        for own in (sheet.injections, sheet.absent)
    )
    return replace(
        sheet, injections=injections, absent=absent, units=with_names(sheet.units, names)
    )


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
