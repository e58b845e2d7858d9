"""Reading instrument files."""

from pathlib import Path
from typing import Any

from Orange.data import Table

from ..formats.detect import read_source
from ..tables.chromatograms import from_runs


def read(paths: Any) -> Table:
    """The chromatograms in one or many files or instrument folders."""
    paths = [paths] if isinstance(paths, str | Path) else paths
    return from_runs([r.run for path in paths for r in read_source(Path(path))])
