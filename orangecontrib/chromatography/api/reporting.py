"""The results as a workbook, and as a report that tells how they came about."""

import os
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from importlib import import_module
from pathlib import Path

import numpy as np

from ..core.errors import ChromatographyError
from ..core.model import Run, common_axis, listing
from ..core.progress import steps
from ..core.quantitation.acceptance import PASS
from ..core.quantitation.quantities import REJECTED, STANDARD, Quantity
from ..formats.export.document import Cell, Document, Picture, Section, as_cell, number_text
from ..formats.export.files import check_replaceable, replace_files
from ..formats.export.versions import versions
from ..tables import amounts, recordings, results
from ..tables.chromatograms import to_runs
from ..tables.columns import RUN, labels, numbers
from ..tables.library import COMPOUND
from ..tables.peaks import AREA, UNIT
from ..tables.standards import SAMPLE, TYPE
from ..tables.typed import typed_texts
from . import sections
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
) -> list[Path]:
    """Write a workbook with unrounded numbers, or a report with curves and chromatograms.

    All of the files are written, or none. Existing ones are replaced, unless they are read-only.

    Parameters
    ----------
    summary : Summary
        From `summarize`. Give that the peaks too, for the chromatograms' labels and baselines.
    path_or_paths : path or list of paths
        Each ends in .xlsx, .pdf or .html.
    title : str
        The heading of the report.
    chromatograms : Table or list of Table, optional
        What was integrated or separated.
    runs : Table or list of Table, optional
        `Reading.runs`, for the source files and injection dates.
    edits : Table or list of Table, optional
        The log of manual edits.
    settings : dict, optional
        For each step of the work, a dict of its settings.
    warnings : list of str
        The warnings that the work gave.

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
    return save(
        summary, paths, Provenance(title, chromatograms, runs, edits, settings or {}, warnings)
    )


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
    created = datetime.now().astimezone().isoformat(" ", "minutes")
    facts = [("Acceptance", summary.verdict), ("Created", created)]
    if provenance.warnings:
        facts.append(("Warnings", f"{len(provenance.warnings)}, listed under Warnings"))
    facts.append(("Software", ", ".join(map(" ".join, versions()))))
    sheets, record = sections.split_sheet(summary), list(_record(summary, provenance))
    report: list[Section] = []
    contents = {}
    for ending in steps([ending for ending in WRITERS if ending in endings]):
        if ending == ".xlsx":
            middle = list(_workbook(summary))
        else:
            middle = report = report or list(_report(summary, provenance))
        writer = import_module(f"...formats.export.{WRITERS[ending]}", __name__)
        contents[ending] = writer.render(
            Document(provenance.title, facts, sheets + middle + record)
        )
    return contents


def _workbook(summary: Summary) -> Iterator[Section]:
    parts = [
        sections.criteria(summary),
        sections.checks(summary, summary.findings),
        sections.replicates(summary),
        sections.run_amounts(summary, "Injections", summary.amounts.quantities),
        sections.stacked("Calibration", summary.sources["calibration"], 6),
    ]
    return (replace(part, rows=list(part.rows)) for part in parts if part.rows)


def _report(summary: Summary, provenance: Provenance) -> Iterator[Section]:
    yield sections.criteria(summary)
    if unmet := [check for check in summary.findings if check.verdict != PASS]:
        table = sections.checks(summary, unmet)
        yield Section("Checks that did not pass", table.headings, list(table.rows), minor=True)
    if (replicates := sections.replicates(summary)).rows:
        yield replicates.without_empty_columns()
    curves = list(_curves(summary))
    yield Section("Calibration", text="" if curves else "There is no calibration curve.")
    yield from curves
    runs = {run.name: run for data in several(provenance.chromatograms) for run in to_runs(data)}
    traces = results.peak_traces(summary.sources["peaks"])
    by_run = summary.amounts.by_run()
    places = {run: results.locate(found, traces.get(run, [])) for run, found in by_run.items()}
    used = Counter(traces[r][k][0].channel for r, own in places.items() for k, _ in own.values())
    axis = common_axis(runs.values())
    yield Section("Injections", legend=f"Areas are in signal × {axis.area_unit}." * bool(runs))
    for name, quantities in by_run.items():
        table = sections.run_amounts(summary, name, quantities)
        table = replace(table.only(range(1, len(table.headings))), keys=1, minor=True)
        injection, text = quantities[0].injection, "There is no chromatogram of this run."
        pictures = []
        if name in runs:
            own = traces.get(name, [])
            pictures, text = _chromatograms(runs[name], quantities, own, places[name], used), ""
        facts = [injection.type, injection.level and f"level {injection.level}"]
        if injection.dilution > 0 and injection.dilution != 1:
            facts.append(f"dilution {number_text(injection.dilution)}")
        text = f"{', '.join(filter(None, facts))}. {text}".strip()
        for picture in pictures[:-1]:
            yield Section(name, text=text, picture=picture, minor=True)
        last = pictures[-1] if pictures else None
        yield replace(table.without_empty_columns(), text=text, picture=last)


def _chromatograms(
    run: Run,
    quantities: Sequence[Quantity],
    traces: Sequence[Sequence[results.NamedPeak]],
    places: Mapping[str, tuple[int, int]],
    used: Counter[str],
) -> list[Picture]:
    """A picture of each channel with a compound's peak, or else of the one that most runs use."""
    from ..formats.export.figures import chromatogram

    rejected = {q.compound for q in quantities if q.flag == REJECTED}
    names = {at: f"{name} (rejected)" if name in rejected else name for name, at in places.items()}
    shown = {traces[k][0].channel: k for k, _ in sorted(names)}
    if not shown:
        usual = max(used, key=used.__getitem__, default="")
        shown = {usual: next((k for k, t in enumerate(traces) if t[0].channel == usual), -1)}
    pictures = []
    for name, k in shown.items():
        own = [channel for channel in run.channels if channel.name == name]
        strongest = [max(run.detectors, key=lambda channel: np.ptp(channel.values))]
        channels = own or [channel for channel in run.channels if channel.component] or strongest
        peaks = [row.peak for row in traces[k]] if k >= 0 else []
        # A peak may have a name but no amount, as an internal standard has.
        texts = [names.get((k, i)) or traces[k][i].name for i in range(len(peaks))]
        # A component's limits and levels belong to its own curve, and not to the measured trace.
        baselines = bool(own and peaks) and not traces[k][0].component
        x_label = f"{run.axis.name} ({run.axis.unit})"
        pictures.append(chromatogram(channels, peaks, texts, x_label, baselines))
    return pictures


def _curves(summary: Summary) -> Iterator[Section]:
    from ..formats.export.figures import calibration_curve

    points = defaultdict(list)
    for q in summary.amounts.quantities:
        if q.injection.type == STANDARD and np.isfinite(q.injected + q.response):
            points[q.compound].append(q)
    for table in summary.sources["calibration"]:
        terms = np.column_stack([numbers(table, name) for name in amounts.TERMS])
        for row, compound in enumerate(labels(table, COMPOUND)):
            unit, own, picture = typed_texts(table, UNIT)[row], points[compound], None
            if own:
                x, y, off = np.array([(q.injected, q.response, q.excluded) for q in own]).T
                relative = own[0].response != own[0].injection.peaks[compound].area.value
                x_label = "Amount ratio" if relative else f"Amount ({unit})" if unit else "Amount"
                axes = x_label, "Area ratio" if relative else AREA
                picture = calibration_curve(terms[row], x, y, off > 0, *axes)
            figures = {
                amounts.CURVE: Cell(typed_texts(table, amounts.CURVE)[row]),
                amounts.WEIGHTING: Cell(_weights(typed_texts(table, amounts.WEIGHTING)[row])),
                "Points": as_cell(numbers(table, "Points")[row]),
                amounts.R_SQUARED: sections.fixed(numbers(table, amounts.R_SQUARED)[row], 5),
                **{n: as_cell(numbers(table, n)[row], 2) for n in (amounts.LOD, amounts.LOQ)},
                UNIT: Cell(unit),
            }
            text = _equation(terms[row])
            if left_out := [q.injection.run for q in own if q.excluded]:
                text += f". Excluded: {', '.join(left_out)}"
            section = Section(compound, list(figures), [list(figures.values())], text)
            yield replace(section.without_empty_columns(), picture=picture, minor=True)


def _weights(weighting: str) -> str:
    return "equal" if weighting == "1" else weighting.replace("2", "²")


def _equation(terms: Sequence[float]) -> str:
    powers = zip(terms, ("", " x", " x²"), strict=True)
    text = " + ".join(f"{number_text(term)}{power}" for term, power in powers if term)
    return f"y = {text.replace('+ -', '− ')}"


def _record(summary: Summary, provenance: Provenance) -> Iterator[Section]:
    """Where the runs came from, and what was done to them."""
    yield _sources(summary, provenance)
    rows = [
        [Cell(step), Cell(str(name)), Cell(str(value))]
        for step, settings in provenance.settings.items()
        for name, value in settings.items()
    ]
    yield _or_else(Section("Settings", ["Step", "Setting", "Value"], rows), "None were given.")
    logs = several(provenance.edits)
    nothing = "No peak was edited by hand." if logs else "There is no log of manual edits."
    yield _or_else(sections.stacked("Edit log", logs), nothing)
    if provenance.warnings:
        yield Section("Warnings", ["Warning"], [[Cell(text)] for text in provenance.warnings])


def _or_else(section: Section, text: str) -> Section:
    return section if section.rows else Section(section.title, text=text)


def _sources(summary: Summary, provenance: Provenance) -> Section:
    """The quantified runs, and any others that were read, such as a separator's standards."""
    stated: dict[str, list[list[str]]] = defaultdict(list)
    for table in several(provenance.runs):
        columns = (typed_texts(table, name) for name in (recordings.DATE, recordings.SOURCE_FILE))
        for run, *cells in zip(labels(table, RUN), *columns, strict=True):
            stated[run] += [cells] * (cells not in stated[run])
    injections = {q.injection.run: q.injection for q in summary.amounts.quantities}
    rows = []
    for run in dict.fromkeys([*injections, *stated]):
        i = injections.get(run)
        listed = (i.type, i.sample, i.dilution, i.weight) if i else ("No amounts", "", "", "")
        for cells in stated.get(run, [["", ""]]):
            rows.append([as_cell(value) for value in (run, *listed, *cells)])
    headings = RUN, TYPE, SAMPLE, recordings.DILUTION, recordings.WEIGHT, "Injected"
    text = "" if stated else "The files and dates were not given."
    return Section(
        "Source files", [*headings, recordings.SOURCE_FILE], rows, text
    ).without_empty_columns()
