"""All that a batch has produced. Tables and plots wait on disk, so memory stays level."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.model import Array
from .messages import Outcome, Sheet, Source, Step
from .sheets import Spool, Stack

INPUT = "Input"
SOURCES = "Inputs"


class Results:
    def __init__(self) -> None:
        self.tables: dict[str, Stack] = {}
        self.sources = Stack(SOURCES)
        self.sections = Spool()  # a heading and its steps, without their sheets
        self.exports = Spool()  # for each of `export_names`, its files' contents by ending
        self.export_names: list[str] = []
        self.errors: list[str] = []
        self.warnings: list[str] = []  # those that belong to no widget
        self.warning_count = 0
        self._has_fixed_steps = False

    def add(self, outcome: Outcome, label: str | None) -> None:
        """Take in an outcome. With a `label` it is one of many, and its rows are marked so."""
        self.errors += [f"{label}: {error}" if label else error for error in outcome.errors]
        self._add_sources(outcome.inputs)
        if outcome.steps and not self._has_fixed_steps:
            self._has_fixed_steps = True
            self._add_sources(outcome.saved_sources)
            fixed = [step for step in outcome.steps if not step.fed]
            self._add_section("Widgets that the inputs do not reach", fixed, None)
        fed = [step for step in outcome.steps if step.fed]
        self._add_section(label or "All inputs", fed, label)

    def add_warnings(self, warnings: list[str]) -> None:
        self.warnings += warnings
        self.warning_count += len(warnings)

    def mixed_units(self) -> list[str]:
        """Warnings about columns whose unit differs between inputs."""
        return [
            f"Column '{column}' of '{stack.name}' mixes the units {', '.join(sorted(units))}."
            for stack in self.tables.values()
            for column, units in stack.units.items()
            if len(units) > 1
        ]

    def close(self) -> None:
        self.sections.close()
        self.exports.close()
        for stack in (*self.tables.values(), self.sources):
            stack.close()

    def _add_section(self, heading: str, steps: list[Step], label: str | None) -> None:
        for step in steps:
            self.warning_count += len(step.warnings)
            if step.exports:
                self.export_names.append(
                    f"{step.title} - {Path(label).stem if label else 'Export'}"
                )
                self.exports.add(step.exports)
            for sheet in step.sheets:
                if sheet.name not in self.tables:
                    self.tables[sheet.name] = Stack(sheet.name)
                self.tables[sheet.name].add(_marked(sheet, label) if label else sheet)
        if steps:
            self.sections.add((heading, [replace(step, sheets=[], exports={}) for step in steps]))

    def _add_sources(self, sources: list[Source]) -> None:
        sizes = [np.nan if source.size is None else source.size for source in sources]
        columns: dict[str, Array | list[str]] = {
            "Path": [printable(source.path) for source in sources],
            "Reader": [source.reader for source in sources],
            "Bytes": np.array(sizes, float),
            "SHA-256": [source.sha256 for source in sources],
            "Error": [source.error for source in sources],
        }
        self.sources.add(Sheet(SOURCES, columns, {}))


def printable(path: Path | str) -> str:
    """A path as text that can be written, whatever bytes its name holds."""
    return str(path).encode(errors="backslashreplace").decode()


def _marked(sheet: Sheet, label: str) -> Sheet:
    length = len(next(iter(sheet.columns.values()), ()))
    name = f"{INPUT} path" if INPUT in sheet.columns else INPUT
    return replace(sheet, columns={name: [label] * length, **sheet.columns})
