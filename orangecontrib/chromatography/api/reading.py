"""Reading instrument files."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from Orange.data import Table

from ..core.errors import ChromatographyError, warn
from ..core.model import listing
from ..core.signal.selection import Wavelengths, bands
from ..formats.options import TextOptions
from ..formats.sources import find_sources
from .loading import Arrangement, Reading, assemble, load

__all__ = ["Reading", "list_inputs", "read", "read_details"]

PathLike = str | os.PathLike[str]
Paths = PathLike | Iterable[PathLike]


def read(path_or_paths: Paths, **options: Any) -> Table:
    """The chromatograms in one or many files or folders. `read_details` lists the options."""
    return read_details(path_or_paths, **options).chromatograms


def read_details(
    path_or_paths: Paths,
    *,
    channels: str | Sequence[str] | None = None,
    wavelengths: Wavelengths = (),
    resample: bool = False,
    join: Sequence[Sequence[PathLike]] = (),
    join_by_sample: bool = False,
    name_by_sample: bool = False,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    time_column: str | int | None = None,
    time_unit: str | None = None,
    sampling_interval: float | None = None,
    multiplexed: int = 1,
) -> Reading:
    """The chromatograms, the Runs table and the instrument maker's peaks.

    A .D or .raw folder is one run; any other folder is searched through. Formats are told by
    content. A file that cannot be read is left out with a warning, unless none can.

    `channels` names those to keep. `wavelengths`, such as `[254, (270, 290)]` or "254, 270-290",
    reduces a diode array to its nearest channels and to means over bands. `resample` puts a
    run's channels on the clock of the coarsest.

    `join` lists sets of files that are one run each, and `join_by_sample` joins the files that
    state one sample name. Runs are named after their files, or with `name_by_sample` after their
    samples.

    The rest settle what delimited text or a spreadsheet leaves open: `separator` (",", ";",
    "\\t", "|" or " "), `decimal` ("." or ","), `encoding` (for text that is not Unicode, such as
    "cp1250"), `time_column` (a name, or a number from 1) and `time_unit` ("ms", "s", "min" or
    "h"). `sampling_interval` is the seconds from row to row where no column is named as a time.
    `multiplexed` is the number of detectors that were polled in turn.
    """
    text = TextOptions(
        separator, decimal, encoding, time_column, time_unit, sampling_interval, multiplexed
    )
    wanted = [channels] if isinstance(channels, str) else channels
    joins = [_as_paths(group) for group in join]
    how = Arrangement(
        lambda name: wanted is None or name in wanted,
        bands(wavelengths),
        joins,
        join_by_sample,
        name_by_sample,
        resample,
    )
    given = _as_paths(path_or_paths)
    sources = find_sources(given)
    check_found(sources, given)
    _check_joins(joins, sources)
    reading = assemble(load(sources, text), how)
    if absent := [name for name in wanted or () if name not in reading.offered]:
        warn(f"No run has channel {listing(absent)}. There are {listing(reading.offered)}.")
    return reading


def list_inputs(path_or_paths: Paths) -> list[Path]:
    """The files and .D or .raw folders that `read` would read, without loading them."""
    return find_sources(_as_paths(path_or_paths))


def check_found(sources: Sequence[Path], given: Sequence[Path]) -> None:
    if not given:
        raise ChromatographyError("No file was given. Name a file or a folder.")
    if not sources:
        raise ChromatographyError(
            f"No chromatogram was found in {listing([path.name for path in given])}. "
            "Choose a folder of instrument files, or open one file to see why it is not read."
        )


def _check_joins(joins: Sequence[Sequence[Path]], sources: Sequence[Path]) -> None:
    strangers = [path.name for group in joins for path in group if path not in sources]
    if strangers or any(len(group) < 2 for group in joins):
        cause = f"{listing(strangers)} is not among those read" if strangers else "it is alone"
        raise ChromatographyError(
            f"A file cannot be joined, since {cause}. Give `join` a list of files for each run."
        )


def _as_paths(paths: Paths) -> list[Path]:
    try:
        items = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
        if all(os.fspath(item) for item in items):
            return [Path(os.path.abspath(os.path.expanduser(item))) for item in items]
    except TypeError:
        pass
    raise ChromatographyError(f"{paths!r} is not a path or a list of paths. Name a file or folder.")
