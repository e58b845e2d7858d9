"""Finding the files and instrument folders under given paths."""

import os
import re
from collections.abc import Collection, Iterator, Sequence
from itertools import islice
from pathlib import Path

from ..core.errors import warn
from ..core.model import listing
from ..core.progress import checkpoint
from .detect import folder_format, holds_chromatogram

Signature = tuple[tuple[str, int, int], ...]

# A file with such an ending is meant as a run, so it fails by name if it cannot be read.
_RUN_SUFFIXES = (".cdf", ".ch", ".uv", ".dx", ".arw", ".asc", ".lcd", ".gcd", ".fusion-data")
# Not data at all, and so not worth a warning: workflows, Save Data's notes, Windows' own files.
_CLUTTER = re.compile(r"^[.~]|\.(ows|metadata)$|^(thumbs\.db|desktop\.ini)$", re.IGNORECASE)
_GLANCE = 30


def find_sources(paths: Sequence[Path], only: Collection[Path] | None = None) -> list[Path]:
    """What is to be read, each once. Files in folders are judged by their start alone.

    What a folder holds besides is named in a warning. A path that was given is always listed,
    unless it is not among `only`.
    """
    found: dict[Path, None] = {}
    for given in paths:
        skipped = []
        for path in candidates(given):
            checkpoint()
            if only is not None and path not in only:
                continue
            if path == given or _is_source(path):
                found[path] = None
            else:
                skipped.append(path.relative_to(given).as_posix())
        if skipped:
            warn(
                f"In folder '{given.name}', no chromatogram was recognised in "
                f"{listing(skipped, 30)}. Open such a file by itself to see why."
            )
    return list(found)


def candidates(path: Path, _visited: set[Path] | None = None) -> Iterator[Path]:
    """The path itself if it can be a run, or else all that can be one below it, in order."""
    visited = set() if _visited is None else _visited
    try:
        entries = None if not path.is_dir() or folder_format(path) else list(path.iterdir())
    except OSError:
        entries = None  # reading it will say why
    if entries is None:
        yield path
    elif path.resolve() not in visited:
        visited.add(path.resolve())
        for entry in sorted(entries, key=_natural_order):
            if not _CLUTTER.search(entry.name):
                yield from candidates(entry, visited)


def holds_runs(path: Path) -> bool:
    """A quick judgement, for something being dragged: a large folder is not searched through."""
    return any(map(_is_source, islice(candidates(path), _GLANCE)))


def signature(path: Path) -> Signature:
    """Names, sizes and times of change (ns) of a source's files. Empty if it is not there."""
    try:
        files = sorted(path.iterdir()) if path.is_dir() else [path]
        return tuple((f.name, (s := f.stat()).st_size, s.st_mtime_ns) for f in files)
    except OSError:
        return ()


def _is_source(path: Path) -> bool:
    meant = path.suffix.lower() in _RUN_SUFFIXES or not os.access(path, os.R_OK)
    return meant or path.is_dir() or holds_chromatogram(path)


def _natural_order(path: Path) -> list[str | int]:
    """'run2' goes before 'run10'."""
    pieces = re.split("([0-9]+)", path.name.lower())
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)]
