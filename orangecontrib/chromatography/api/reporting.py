"""The results as a workbook, and as a report that tells how they came about."""

import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from importlib import import_module
from pathlib import Path

from ..core.errors import ChromatographyError
from ..core.model import Run, listing
from ..core.progress import steps
from ..core.quantitation.acceptance import PASS
from ..formats.export.document import Cell, Document, Section
from ..formats.export.files import check_replaceable, replace_files
from ..formats.export.logo import read_logo
from ..formats.export.versions import versions
from ..tables.chromatograms import to_runs
from ..tables.identified import run_names
from . import sections
from .peak_summary import PeakSummary
from .report import injections, peaks
from .report.curves import curves
from .report.origin import Origin
from .results import Summary, Tables, several

__all__ = ["write_results"]

PathLike = str | os.PathLike[str]
# The module of `formats.export` for each ending. Each is loaded when needed, as matplotlib is slow.
WRITERS = {".xlsx": "workbook", ".pdf": "pdf", ".html": "html"}


@dataclass(frozen=True)
class Provenance:
    """What a report holds besides the summary; see `write_results`."""

    title: str = "Results"
    chromatograms: Tables = None
    runs: Tables = None
    edits: Tables = None
    settings: Mapping[str, Mapping[str, object]] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    components: Tables = None
    laboratory: str = ""
    logo: bytes = b""


def write_results(
    summary: Summary,
    path_or_paths: PathLike | Iterable[PathLike],
    *,
    title: str = "Results",
    chromatograms: Tables = None,
    runs: Tables = None,
    edits: Tables = None,
    settings: Mapping[str, Mapping[str, object]] | None = None,
    warnings: Sequence[str] = (),
    components: Tables = None,
    laboratory: str = "",
    logo: PathLike | None = None,
) -> list[Path]:
    """Write a workbook with unrounded numbers, or a report with curves and chromatograms.

    All of the files are written, or none. Existing ones are replaced, unless they are read-only.

    Parameters
    ----------
    summary : Summary
        From `summarize`. Give that the peaks too, for the chromatograms' labels and baselines.
        Or from `summarize_peaks`, for each chromatogram with its peak table.
    path_or_paths : path or list of paths
        Each ends in .xlsx, .pdf or .html.
    title : str
        The heading of the report.
    chromatograms : Table or list of Table, optional
        What was integrated or separated.
    runs : Table or list of Table, optional
        `Reading.runs`, for the files, dates, operator, instrument, method, vials and volumes.
    edits : Table or list of Table, optional
        The log of manual edits.
    settings : dict, optional
        For each step of the work, a dict of its settings.
    warnings : list of str
        The warnings that the work gave.
    components : Table or list of Table, optional
        `Separation.components`, to be drawn under the chromatograms.
    laboratory : str
        The laboratory's name, for the letterhead.
    logo : path, optional
        A PNG or JPEG file, for the letterhead.

    Returns
    -------
    list of Path
        The files that were written.

    Examples
    --------
    >>> data = chrom.simulate("spikes-and-drift", spikes=0).chromatograms
    >>> peaks = chrom.integrate(data)
    >>> summary = chrom.summarize(chrom.quantify(peaks), peaks=peaks)
    >>> files = chrom.write_results(summary, ["today.xlsx", "today.pdf"], chromatograms=data)
    >>> [file.name for file in files]
    ['today.xlsx', 'today.pdf']
    """
    one = isinstance(path_or_paths, str | os.PathLike)
    paths = [Path(path) for path in ([path_or_paths] if one else path_or_paths)]  # type: ignore
    work = chromatograms, runs, edits, settings or {}, warnings, components
    picture = b"" if logo is None else read_logo(Path(logo))
    return save(summary, paths, Provenance(title, *work, laboratory, picture))


def save(summary: Summary, paths: list[Path], provenance: Provenance) -> list[Path]:
    if not isinstance(summary, Summary):
        raise ChromatographyError("There is no summary to write. Make one with `summarize`.")
    if wrong := [path.name for path in paths if path.suffix.lower() not in WRITERS]:
        raise ChromatographyError(
            f"The format of {listing(wrong)} is unknown. End the name in {listing(list(WRITERS))}."
        )
    check_replaceable(paths)
    contents = render(summary, {path.suffix.lower() for path in paths}, provenance)
    replace_files({path: contents[path.suffix.lower()] for path in paths})
    return paths


def render(summary: Summary, endings: Collection[str], provenance: Provenance) -> dict[str, bytes]:
    """The content of a file for each of `endings`."""
    origin, logo = Origin(several(provenance.runs)), provenance.logo
    logo = logo and read_logo(logo)
    facts = [*origin.facts(), ("Created", datetime.now().astimezone().isoformat(" ", "seconds"))]
    facts.append(("Acceptance", summary.verdict))
    if provenance.warnings:
        facts.append(("Warnings", f"{len(provenance.warnings)}, listed under Warnings"))
    software = ", ".join(map(" ".join, versions()))
    report: list[Section] = []
    contents = {}
    for ending in steps([ending for ending in WRITERS if ending in endings]):
        record = list(_record(summary, provenance, origin, ending == ".xlsx"))
        if ending == ".xlsx":
            stated, parts = [*facts, ("Software", software)], [*_workbook(summary), *record]
        else:
            report = report or list(_report(summary, provenance, origin))
            stated, parts = facts, [*report, *record, Section("Software", text=software)]
        writer = import_module(f"...formats.export.{WRITERS[ending]}", __name__)
        contents[ending] = writer.render(
            Document(provenance.title, stated, parts, provenance.laboratory, logo)
        )
    return contents


def _workbook(summary: Summary) -> Iterator[Section]:
    judged = [sections.criteria(summary), sections.checks(summary, summary.findings)]
    table = replace(sections.stacked("Peaks", summary.sources["peaks"]), keys=2)
    if isinstance(summary, PeakSummary):
        parts = [replace(sections.sheet(summary), title="Results"), *judged]
    else:
        parts = [
            *sections.split_sheet(summary),
            *judged,
            sections.replicates(summary),
            sections.run_amounts(
                summary, "Injections", summary.amounts.quantities
            ).without_empty_columns(),
            sections.stacked("Calibration", summary.sources["calibration"]),
        ]
    parts.append(table.without_empty_columns())
    return (replace(part, rows=list(part.rows)) for part in parts if part.rows)


def _report(summary: Summary, provenance: Provenance, origin: Origin) -> Iterator[Section]:
    """What is signed comes first, and the evidence after it."""
    runs = _runs(provenance.chromatograms)
    drawn = runs, _runs(provenance.components), origin.sentences()
    if isinstance(summary, PeakSummary):
        yield peaks.overview([*runs, *run_names(summary.sheet)], summary.traces, summary.findings)
    else:
        yield from sections.split_sheet(summary)
    if summary.findings:
        yield sections.criteria(summary)
    if unmet := [check for check in summary.findings if check.verdict != PASS]:
        table = sections.checks(summary, unmet)
        yield Section("Checks that did not pass", table.headings, list(table.rows), minor=True)
    roles = [[Cell(role), *[Cell("")] * 3] for role in ("Analysed by", "Approved by")]
    yield Section("Signatures", ["", "Name", "Date", "Signature"], roles, form=True)
    if isinstance(summary, PeakSummary):
        yield from injections.with_peaks(summary, *drawn)
        return
    if (replicates := sections.replicates(summary)).rows:
        yield replicates.without_empty_columns()
    fits = list(curves(summary))
    yield Section("Calibration", text="" if fits else "There is no calibration curve.")
    yield from fits
    yield from injections.with_amounts(summary, *drawn)


def _runs(tables: Tables) -> dict[str, Run]:
    return {run.name: run for data in several(tables) if len(data) for run in to_runs(data)}


def _record(
    summary: Summary, provenance: Provenance, origin: Origin, in_full: bool
) -> Iterator[Section]:
    """Where the runs came from, and what was done to them."""
    quantities = () if isinstance(summary, PeakSummary) else summary.amounts.quantities
    yield origin.table({q.injection.run: q.injection for q in quantities}, in_full)
    rows = [
        [Cell(step), Cell(str(name)), Cell(str(value))]
        for step, settings in provenance.settings.items()
        for name, value in settings.items()
    ]
    yield _or_else(Section("Settings", ["Step", "Setting", "Value"], rows), "None were given.")
    logs = several(provenance.edits)
    nothing = "No peak was edited by hand." if logs else "There is no log of manual edits."
    yield _or_else(sections.stacked("Edit log", logs).with_even_decimals(), nothing)
    if provenance.warnings:
        yield Section("Warnings", ["Warning"], [[Cell(text)] for text in provenance.warnings])


def _or_else(section: Section, text: str) -> Section:
    return section if section.rows else Section(section.title, text=text)
