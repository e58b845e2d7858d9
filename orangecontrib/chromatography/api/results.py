"""The results sheet, and its check against acceptance limits."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import isnan, nan
from typing import TypeAlias

from Orange.data import Table

from ..core.checks import one_of
from ..core.errors import warn
from ..core.model import listing
from ..core.progress import steps
from ..core.quantitation import acceptance
from ..core.quantitation.acceptance import FAIL, PASS, UNDECIDED, Check, Limits, checked_limits
from ..core.quantitation.quantities import QC, REFERENCE, STANDARD, UNKNOWN
from ..tables import results
from ..tables.amounts import CENTRED_R_SQUARED, CURVE, R_SQUARED
from ..tables.columns import labels, numbers
from ..tables.library import COMPOUND
from ..tables.results import Amounts, SheetRow
from ..tables.typed import typed_texts
from .quantification import Quantification

__all__ = ["Summary", "summarize"]

Tables: TypeAlias = Table | Sequence[Table] | None
Range = Sequence[float | None]

# Why a criterion may find nothing to judge.
_NOTHING_TO_CHECK = {
    acceptance.STANDARD_RECOVERY: "No standard has a known amount",
    acceptance.QC_RECOVERY: "No QC has a known amount",
    acceptance.RSD: "No sample has quantified replicates",
    acceptance.R_SQUARED: "There is no calibration curve",
    **dict.fromkeys(acceptance.SUITABILITY, "No table of peaks holds these compounds"),
    acceptance.BLANK_SIGNAL: "There is no blank, or no standard to compare it with",
}


@dataclass(frozen=True)
class Summary:
    """`sheet` has a row a sample and a column of text a compound, and `values` the same numbers
    unrounded. `checks` has a row for each figure that was held against a limit, the failed first.

    `passed` is None if no limit was set, and `verdict` says it in a sentence.
    """

    sheet: Table
    values: Table
    checks: Table
    passed: bool | None
    verdict: str
    rows: Sequence[SheetRow] = field(repr=False)
    findings: Sequence[Check] = field(repr=False)
    amounts: Amounts = field(repr=False)
    sources: Mapping[str, Sequence[Table]] = field(repr=False)

    def filled_values(self, below_limit: str = "half") -> Table:
        """`values` with "half" of the LOD or LOQ for n.d. and <LOQ, or "zero", or "missing".

        PCA and clustering would put the samples' mean in place of a missing value.
        """
        one_of(below_limit, results.BELOW_LIMIT, "choice")
        share = results.BELOW_LIMIT[below_limit]
        return self.values if isnan(share) else results.filled_values(self.values, self.rows, share)


def summarize(
    amounts: Quantification | Table,
    *,
    calibration: Tables = None,
    peaks: Tables = None,
    average: bool = True,
    standard_recovery: Range | None = None,
    qc_recovery: Range | None = None,
    max_rsd: float | None = None,
    min_r_squared: float | None = None,
    min_resolution: float | None = None,
    symmetry: Range | None = None,
    min_plates: float | None = None,
    max_blank: float | None = None,
    ranges: Mapping[str, Range] | None = None,
) -> Summary:
    """Make the results sheet, and hold the sequence against acceptance limits.

    Only the limits that are given are checked, on unrounded figures. A pair is (lowest, highest),
    with None for an open side. A figure that is missing or in doubt is Undecided, and never passes.
    A run whose type or replicates rest on its name alone must also pass as a sample of its own.

    Parameters
    ----------
    amounts : Quantification or Table
        The result of `quantify`, or its table `amounts`.
    calibration : Table or list of Table, optional
        `Quantification.calibration`, for R² and the report's curves, if `amounts` is a table.
    peaks : Table or list of Table, optional
        The peaks that were quantified, for suitability and the report's chromatograms.
    average : bool
        Whether replicates share a row, with their mean. RSD is checked either way.
    standard_recovery, qc_recovery : pair of float, optional
        Percent of the known amount, in each injection.
    max_rsd : float, optional
        Percent, between replicates.
    min_r_squared : float, optional
        Of each calibration curve.
    min_resolution, min_plates : float, optional
        Of each compound's peak in standards, QCs and references; without those, in samples.
        Resolution is from the nearer of the peaks on either side.
    symmetry : pair of float, optional
        The symmetry factor of the same peaks.
    max_blank : float, optional
        A compound's area in a blank, in percent of that in the lowest standard.
    ranges : dict, optional
        By compound, the pair between which a sample's amount must lie, in the sheet's unit.

    Returns
    -------
    Summary
        The tables `sheet`, `values` and `checks`, and the verdict.

    Examples
    --------
    >>> data = chrom.simulate("calibration").chromatograms
    >>> known = {"Analyte": {level: float(level) for level in ("5", "10", "20", "50", "100")}}
    >>> listed = chrom.sample_list(data, amounts=known, unit="mg/L")
    >>> result = chrom.quantify(chrom.integrate(data), listed.table)
    >>> summary = chrom.summarize(result, min_r_squared=0.999, ranges={"Analyte": (None, 50)})
    >>> summary.verdict
    'Fail: 1 of 3 checks failed.'
    """
    if isinstance(amounts, Quantification):
        calibration = amounts.calibration if calibration is None else calibration
        amounts = amounts.amounts
    asked = (
        *(standard_recovery, qc_recovery, (None, max_rsd), (min_r_squared, None)),
        *((min_resolution, None), symmetry, (min_plates, None), (None, max_blank)),
    )
    limits = checked_limits(dict(zip(acceptance.CRITERIA, asked, strict=False)))
    sources = {"amounts": [amounts], "calibration": several(calibration), "peaks": several(peaks)}
    read = results.read_amounts(amounts)
    samples = results.sheet_rows(read, True)
    rows = samples if average else results.sheet_rows(read, False)
    found = [
        *acceptance.check_runs(read.quantities, limits, _figures(read, sources["peaks"], limits)),
        *_curve_checks(sources["calibration"], read, limits),
        *_sample_checks(samples, limits, checked_limits(ranges or {})),
    ]
    judged = {check.criterion for check in found}
    found += [Check(c, limits[c], doubt=_NOTHING_TO_CHECK[c]) for c in limits if c not in judged]
    ranks = {name: rank for rank, name in enumerate((FAIL, UNDECIDED, PASS, *acceptance.CRITERIA))}
    found.sort(key=lambda check: (ranks[check.verdict], ranks[check.criterion]))
    if runs := list(dict.fromkeys(check.subject for check in found if check.rests_on_proposal)):
        warn(
            f"Run {listing(runs)} would not pass as a sample of its own, and only its name makes "
            "it a replicate or no sample. Confirm or correct that in Sample List."
        )
    return Summary(
        *results.sheet_tables(rows, found),
        results.checks_table(found),
        found[0].verdict == PASS if found else None,
        _verdict(found),
        rows,
        found,
        read,
        sources,
    )


def several(tables: Tables) -> list[Table]:
    return [] if tables is None else [tables] if isinstance(tables, Table) else list(tables)


def _figures(
    amounts: Amounts, peaks: Sequence[Table], limits: Mapping[str, Limits]
) -> dict[tuple[str, str], Sequence[float]]:
    """The suitability of standards, QCs and references, or without those of samples."""
    if limits.keys().isdisjoint(acceptance.SUITABILITY):
        return {}
    traces = results.peak_traces(peaks)
    figures: dict[tuple[str, str], Sequence[float]] = {}
    types = {q.injection.type for q in amounts.quantities} & {STANDARD, QC, REFERENCE} or {UNKNOWN}
    runs = [item for item in amounts.by_run().items() if item[1][0].injection.type in types]
    for run, quantities in steps(runs):
        own = traces.get(run, [])
        # A standard that lacks a peak has not shown it to be suitable.
        figures |= {(run, q.compound): (nan,) * 3 for q in quantities if q.known > 0 and traces}
        for compound, (k, i) in results.locate(quantities, own).items():
            figures[run, compound] = acceptance.suitability([row.peak for row in own[k]], i)
    return figures


def _curve_checks(
    tables: Sequence[Table], amounts: Amounts, limits: Mapping[str, Limits]
) -> Iterator[Check]:
    """R² about the mean, which tables of earlier releases lack for a line through zero."""
    criterion = acceptance.R_SQUARED
    if criterion not in limits or not tables:
        return
    lacking = acceptance.off_the_curves(amounts.quantities)
    for table in tables:
        centred = CENTRED_R_SQUARED in table.domain
        values = numbers(table, CENTRED_R_SQUARED if centred else R_SQUARED).tolist()
        rows = zip(labels(table, COMPOUND), typed_texts(table, CURVE), values, strict=True)
        for compound, kind, value in rows:
            doubt = "The curve has one level, or passes through all its points" * isnan(value)
            if kind == "through zero" and not centred:
                doubt = "Its R² is not about the mean; quantify again"
            if runs := lacking.pop(compound, None):
                doubt = f"Standard {listing(runs, 3)} has no peak or no amount, and is not on it"
            yield Check(criterion, limits[criterion], "", compound, (), value, doubt)
    for compound in lacking:
        yield Check(criterion, limits[criterion], "", compound, doubt="It has no curve")


def _sample_checks(
    rows: Sequence[SheetRow], limits: Mapping[str, Limits], ranges: Mapping[str, Limits]
) -> Iterator[Check]:
    columns = results.sheet_columns([row for row in rows if row.type == UNKNOWN])
    units = Counter(compound for compound, _ in columns)
    for row in rows:
        for (compound, _), cell in row.cells.items():
            checks = acceptance.check_sample(cell, limits.get(acceptance.RSD), ranges.get(compound))
            for check in checks:
                if check.criterion == acceptance.AMOUNT and units[compound] > 1:
                    doubt = "Only some samples are weighed, and a range has one unit"
                    check = replace(check, value=nan, at_most=nan, doubt=doubt)
                yield check
    for compound in (name for name in ranges if not units[name]):
        doubt = "No sample has an amount of this compound"
        yield Check(acceptance.AMOUNT, ranges[compound], compound=compound, doubt=doubt)


def _verdict(checks: Sequence[Check]) -> str:
    counts, total = Counter(check.verdict for check in checks), len(checks)
    if not total:
        return "No acceptance limit is set."
    if counts[PASS] == total:
        return f"Pass: {total} of {total} checks passed."
    if not counts[FAIL]:
        return f"Undecided: {counts[UNDECIDED]} of {total} checks could not be judged."
    rest = f", and {counts[UNDECIDED]} could not be judged" * bool(counts[UNDECIDED])
    return f"Fail: {counts[FAIL]} of {total} checks failed{rest}."
