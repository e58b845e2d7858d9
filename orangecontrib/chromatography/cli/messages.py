"""What the command and its worker processes say to each other: plain data, without Orange or Qt."""

from dataclasses import dataclass, field
from pathlib import Path

from ..core.model import Array


@dataclass(frozen=True)
class Task:
    """Run `workflow` with `inputs` in the Detector Reader titled `reader`, or in its only one."""

    workflow: Path
    reader: str | None
    inputs: tuple[Path, ...]
    plots: bool
    chromatograms: bool  # whether to return every chromatogram table too
    samples: Path | None = None  # the inputs' sample list


@dataclass(frozen=True)
class Sheet:
    """A result table. A column is an array of numbers or a list of texts."""

    name: str
    columns: dict[str, Array | list[str]]
    units: dict[str, str]


@dataclass(frozen=True)
class Step:
    """What one widget did. It is `fed` if the inputs reach it; the others always do the same."""

    title: str
    fed: bool
    settings: list[tuple[str, str]]
    errors: list[str]
    warnings: list[str]
    plots: list[str]  # PNG images in base64
    sheets: list[Sheet]
    exports: dict[str, bytes] = field(default_factory=dict)  # a Results widget's files, by ending


@dataclass(frozen=True)
class Source:
    """A file or instrument folder that was read, and the widget that did."""

    path: Path | str  # a text is an address
    reader: str
    size: int | None
    sha256: str
    error: str = ""


@dataclass(frozen=True)
class Outcome:
    """What came of a task. `crash` says why, if it did not get to its end."""

    steps: list[Step] = field(default_factory=list)
    inputs: list[Source] = field(default_factory=list)
    saved_sources: list[Source] = field(default_factory=list)  # all that is not an input
    crash: str = ""

    @property
    def errors(self) -> list[str]:
        found = [f"{step.title}: {error}" for step in self.steps for error in step.errors]
        return [*found, self.crash] if self.crash else found
