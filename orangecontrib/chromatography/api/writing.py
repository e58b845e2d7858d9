"""Writing chromatograms as AIA files, and the formats that this adds to Orange's Save Data."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xlsxwriter
from Orange.data import Table
from Orange.data.io import FileFormat

from ..core.axis import TIME_AXIS
from ..core.errors import ChromatographyError, warn
from ..core.model import Run
from ..core.progress import steps
from ..formats.aia_writer import encode, run_key
from ..formats.export.files import replace_files
from ..tables.chromatograms import to_runs

__all__ = ["write_aia"]

_LONGEST_STEM = 100  # characters, so that two-byte ones stay within a file name's 255 bytes
_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384


def write_aia(data: Table, path: str | os.PathLike[str]) -> list[Path]:
    """Write chromatograms as AIA/ANDI, and return the files. `read` gives the same runs back.

    The standard holds one evenly sampled trace a file, so for other programs an uneven one is
    resampled. Existing files of the same names are replaced.

    Parameters
    ----------
    data : Table
        Chromatograms against time.
    path : path
        A folder, which gets a file for each run and channel, or a name that ends in .cdf. That
        file takes all traces, but other programs see only the first.

    Returns
    -------
    list of Path
        The files that were written.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("run.csv").write_text("Time (min),UV (mAU)\\n0,1.5\\n0.5,80.5\\n1,2.5\\n")
    >>> [file.name for file in chrom.write_aia(chrom.read("run.csv"), "archive")]
    ['001 run UV.cdf']
    """
    runs, path = to_runs(data), Path(path)
    if runs[0].axis != TIME_AXIS:
        raise ChromatographyError(
            f"Table '{data.name}' is in mL, but AIA knows only time. Give the flow rate in "
            "Detector Reader, or to `convert_axis`, to convert it; or save it as .tab or .csv."
        )
    if path.suffix.lower() != ".cdf":
        return _write_folder(runs, path)
    replace_files({path: encode(runs, [""] * len(runs))})
    if (count := sum(len(run.channels) for run in runs)) > 1:
        warn(
            f"'{path.name}' holds {count} traces, of which other programs see only the first. "
            "For them, write to a folder."
        )
    return [path]


def _write_folder(runs: Sequence[Run], folder: Path) -> list[Path]:
    """Files are numbered, so that they are read back in order, whatever their names."""
    keys = {run.name: run_key(run) for run in runs}
    traces = [run.with_channels([channel]) for run in runs for channel in run.channels]
    files = []
    for number, trace in enumerate(steps(traces), 1):
        stem = re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", f"{trace.name} {trace.channels[0].name}")
        files.append(folder / f"{number:03} {stem[:_LONGEST_STEM]}.cdf")
        replace_files({files[-1]: encode([trace], [keys[trace.name]])})
    return files


class AIAWriter(FileFormat):
    """Save Data lists every subclass of FileFormat, and shows only an OSError as a message."""

    EXTENSIONS = (".cdf",)
    DESCRIPTION = "AIA chromatogram"

    @classmethod
    def write_file(cls, filename: str, data: Table) -> None:
        try:
            write_aia(data, filename)
        except ChromatographyError as error:
            raise OSError(str(error)) from error


class PlainExcelWriter(FileFormat):
    """Orange's own Excel writer makes a formula of text such as '=1+1', and text of numbers."""

    EXTENSIONS = (".xlsx",)
    DESCRIPTION = "Excel spreadsheet, text kept as text"
    PRIORITY = FileFormat.PRIORITY + 1  # `Table.save` goes on using Orange's own
    OPTIONAL_TYPE_ANNOTATIONS = True

    @classmethod
    def write_file(cls, filename: str, data: Table, with_annotations: bool = False) -> None:
        rows: list[Sequence[Any]] = []
        cls.write_headers(rows.append, data, with_annotations)
        if len(rows) + len(data) > _SHEET_ROWS or len(rows[0]) > _SHEET_COLUMNS:
            raise OSError(f"An Excel sheet cannot hold table '{data.name}'. Save it as .csv.")
        rows += zip(*cls._columns(data), strict=True)
        with open(filename, "wb") as file, xlsxwriter.Workbook(file) as book:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                for column, cell in enumerate(row):
                    if not isinstance(cell, str):
                        if np.isfinite(cell):
                            sheet.write_number(number, column, cell)
                    elif cell:
                        sheet.write_string(number, column, cell)

    @classmethod
    def _columns(cls, data: Table) -> Iterator[Iterable[Any]]:
        if data.has_weights():
            yield data.W
        domain = data.domain
        for variable in domain.class_vars + domain.metas + domain.attributes:
            values, as_text = data.get_column(variable), cls.formatter(variable)
            plain = variable.is_continuous and not variable.is_time
            yield np.asarray(values, float) if plain else [str(as_text(v)) for v in values]
