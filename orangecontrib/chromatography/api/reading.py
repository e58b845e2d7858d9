"""Reading instrument files."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from Orange.data import Table

from ..core.checks import check_positive
from ..core.errors import ChromatographyError, warn
from ..core.model import listing
from ..core.signal.selection import Wavelengths, axis_factor, bands
from ..formats.options import TextOptions
from ..formats.sources import find_sources
from ..tables.chromatograms import to_runs, with_axis
from .loading import Arrangement, Reading, assemble, load, named_axis

__all__ = ["Reading", "convert_axis", "list_inputs", "read", "read_details"]

PathLike = str | os.PathLike[str]
Paths = PathLike | Iterable[PathLike]


def read(path_or_paths: Paths, **options: Any) -> Table:
    """The chromatograms in one or many files or folders.

    Parameters
    ----------
    path_or_paths : path or list of paths
        Files and folders. A .D or .raw folder is one run; any other is searched through.
    **options
        Those of `read_details`.

    Returns
    -------
    Table
        A feature for each channel, and the metas `Run` and `Time` (min) or `Volume` (mL).

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("run.csv").write_text("Volume (mL),UV (mAU)\\n0,1.5\\n0.5,80.5\\n1,2.5\\n")
    >>> [column.name for column in chrom.read("run.csv").domain.metas]
    ['Volume', 'Run']
    """
    if unknown := sorted(options.keys() - (read_details.__kwdefaults__ or {}).keys()):
        raise TypeError(f"read() got an unexpected keyword argument '{unknown[0]}'")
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
    column_volume: float | None = None,
    axis: str | None = None,
    flow_rate: float | None = None,
    zero_at_injection: bool = False,
) -> Reading:
    """The chromatograms, the Runs table, the fractions and the instrument maker's peaks.

    Formats are told by content. A file that cannot be read is left out with a warning, unless
    none can.

    Parameters
    ----------
    path_or_paths : path or list of paths
        Files and folders. A .D or .raw folder is one run; any other is searched through.
    channels : str or list of str, optional
        The channels to keep.
    wavelengths : str or list, optional
        In nm, such as ``[254, (270, 290)]`` or "254, 270-290". Reduces a diode array to its
        nearest channels and to means over bands.
    resample : bool
        Put a run's channels on the grid of the coarsest.
    join : list of lists of paths
        Sets of files that are one run each.
    join_by_sample : bool
        Join the files that state one sample name.
    name_by_sample : bool
        Name runs after their samples, and not after their files.
    separator : {",", ";", "\\t", "|", " "}, optional
        This and the next seven settle what text or a spreadsheet leaves open.
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        The code page of text that is not Unicode, such as "cp1250" or "gbk".
    time_column : str or int, optional
        The column of times or volumes: its name, or its number from 1.
    time_unit : {"ms", "s", "min", "h", "mL"}, optional
        The unit of that column.
    sampling_interval : float, optional
        Seconds from row to row, where no column is named as a time.
    multiplexed : int
        The number of detectors that were polled in turn.
    column_volume : float, optional
        In mL, for a file in column volumes (CV) that does not state it.
    axis : {"time", "volume"}, optional
        The axis for all runs. By default they keep their own.
    flow_rate : float, optional
        In mL/min. Converts the runs that are not on `axis`, or not on that of the first run.
    zero_at_injection : bool
        Count each run from its last injection mark.

    Returns
    -------
    Reading
        With the tables `chromatograms`, `runs`, `fractions` and `peaks`. The last two are None
        if no file has any.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("run.csv").write_text("Volume (mL),UV (mAU)\\n0,1.5\\n0.5,80.5\\n1,2.5\\n")
    >>> reading = chrom.read_details("run.csv", axis="time", flow_rate=0.25)
    >>> float(reading.runs[0]["Duration"])
    4.0
    """
    text = TextOptions(
        separator,
        decimal,
        encoding,
        time_column,
        time_unit,
        sampling_interval,
        multiplexed,
        column_volume,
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
        axis,
        flow_rate,
        zero_at_injection,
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
    """The files and .D or .raw folders that `read` would read, without loading them.

    Parameters
    ----------
    path_or_paths : path or list of paths
        Files, and folders to search through.

    Returns
    -------
    list of Path
        In the order in which they would be read.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("run.csv").write_text("Time (min),UV (mAU)\\n0,1.5\\n0.5,80.5\\n1,2.5\\n")
    >>> [path.name for path in chrom.list_inputs(".")]
    ['run.csv']
    """
    return find_sources(_as_paths(path_or_paths))


def convert_axis(data: Table, axis: str, *, flow_rate: float | None = None) -> Table:
    """Chromatograms against volume instead of time, or the reverse, at a steady flow.

    It warns if a run has a flow channel that disagrees with `flow_rate`.

    Parameters
    ----------
    data : Table
        Chromatograms.
    axis : {"time", "volume"}
        The axis of the result.
    flow_rate : float, optional
        In mL/min. Needed unless `data` is on that axis already.

    Returns
    -------
    Table
        The same rows and values, with `Time` (min) or `Volume` (mL).

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("run.csv").write_text("Time (min),UV (mAU)\\n0,1.5\\n2,80.5\\n4,2.5\\n")
    >>> data = chrom.convert_axis(chrom.read("run.csv"), "volume", flow_rate=0.5)
    >>> data.get_column("Volume").tolist()
    [0.0, 1.0, 2.0]
    """
    wanted = named_axis(axis)
    check_positive(optional=True, flow_rate=flow_rate)
    runs = to_runs(data)
    factors = [axis_factor(run, wanted, flow_rate) for run in runs]
    return with_axis(data, runs, wanted, factors[0])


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
