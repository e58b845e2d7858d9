"""Choosing the format of a file or folder by its content, and reading it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from types import ModuleType
from zipfile import ZipFile

from ..core.errors import ChromatographyError, collect_warnings
from ..core.recording import Recording
from . import aia, masslynx, spreadsheet
from .agilent import dx, folder, header
from .agilent.signals import read_signal
from .limits import check_bytes, read_bytes
from .options import TextOptions
from .problems import AGAIN, damaged, named
from .text import chromeleon, delimited, empower, ezchrom, shimadzu
from .text.decoding import is_text, read_text, to_utf8

_HEAD_BYTES = 2**16
_TOP_BYTES = 2**12
_IN_ROWS = b"0123456789.,;|+-eE \t\n"
_HDF5 = b"\x89HDF"
_FOLDERS = {"Waters MassLynx": masslynx, "Agilent .D": folder}
_ARCHIVES = {"Excel": spreadsheet, "Agilent OpenLab": dx}
_EXPORTS = {
    "Shimadzu ASCII": shimadzu,
    "EZChrom ASCII": ezchrom,
    "Chromeleon ASCII": chromeleon,
    "Waters Empower": empower,
}
_DELIMITED = "Delimited text"
_SHIMADZU = "a closed Shimadzu file. Export it from LabSolutions as ASCII (.txt) or AIA (.cdf)."
_CHROMELEON = "a closed Chromeleon file. Export each channel as text (.txt) or AIA (.cdf)."
_CLOSED = {
    **dict.fromkeys((".lcd", ".gcd", ".qgd"), _SHIMADZU),
    **dict.fromkeys((".cmbx", ".cmb"), _CHROMELEON),
    ".dat": "a closed data file. Export it from EZChrom as ASCII (.asc) or AIA (.cdf).",
    ".raw": "a closed Thermo or PerkinElmer file. Export it as text or AIA (.cdf).",
    ".prm": "a closed Clarity file. Export the chromatogram as text or AIA (.cdf).",
    ".run": "a closed Varian file. Export it as text or AIA (.cdf).",
    ".wiff": "a closed Sciex file. Export the chromatogram as text.",
    ".xls": "an old Excel workbook. Save it as .xlsx or CSV.",
    ".ods": "an OpenDocument spreadsheet. Save it as .xlsx or CSV.",
    ".zip": "a zip archive. Unpack it and open the folder.",
    ".gz": "a compressed file. Unpack it first.",
}


@dataclass(frozen=True)
class Format:
    name: str
    read: Callable[[Path, TextOptions], list[Recording]]


def read_source(path: Path, options: TextOptions | None = None) -> list[Recording]:
    """The runs in a file or instrument folder. Errors and warnings start with its name."""
    with named(f"'{shown_name(path)}'"):
        if not path.exists():
            raise ChromatographyError(f"It was not found in '{path.parent}'. Locate it again.")
        found = folder_format(path) if path.is_dir() else _file_format(path)
        if found is None:
            raise ChromatographyError("It is no .D or .raw folder. Open the files in it.")
        recordings = [r for r in found.read(path, options or TextOptions()) if r.channels]
        if not recordings:
            raise ChromatographyError(f"It holds no data points. {AGAIN}")
    owner = _owner(path)
    stem = (
        owner.name if owner.is_dir() and owner.suffix.lower() not in (".d", ".raw") else owner.stem
    )
    group = str(owner) if owner != path else ""
    return [
        replace(r, name=r.name or stem, group=r.group or group, format=found.name, sources=(path,))
        for r in recordings
    ]


def shown_name(path: Path) -> str:
    """The name for messages. Files in .D folders all have the same names, so add the folder's."""
    return path.name if _owner(path) == path else f"{path.parent.name}/{path.name}"


def folder_format(path: Path) -> Format | None:
    """The format of a folder that is one injection; None for an ordinary folder."""
    names = [entry.name.lower() for entry in path.iterdir() if not entry.name.startswith(".")]
    for name, module in _FOLDERS.items():
        if module.recognises(path, names):
            return Format(name, module.read)
    return None


def holds_chromatogram(path: Path) -> bool:
    """Whether a file starts like a format that is read."""
    try:
        with collect_warnings(), named(path.name):
            plain = _file_format(path).name == _DELIMITED
            return not plain or delimited.recognises(to_utf8(_head(path)))
    except ChromatographyError:
        return False


def _owner(path: Path) -> Path:
    return path.parent if path.parent.suffix.lower() == ".d" and path.is_file() else path


def _head(path: Path) -> bytes:
    if not path.is_file():
        raise ChromatographyError("It is not an ordinary file. Choose a data file.")
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _file_format(path: Path) -> Format:
    check_bytes(path.stat().st_size)
    head, suffix = _head(path), path.suffix.lower()
    if not head.strip():
        raise ChromatographyError(f"It is empty. {AGAIN}")
    if aia.recognises(head):
        return Format("AIA", lambda path, _: aia.read(read_bytes(path)))
    if head.startswith(_HDF5):
        raise ChromatographyError(
            "It is a netCDF 4 or HDF5 file. Export it as AIA (.cdf, netCDF 3) or as text."
        )
    if header.recognises(head):
        return Format("Agilent signal", lambda path, _: [read_signal(read_bytes(path), path.stem)])
    if head.startswith(b"PK\x03\x04") and suffix not in _CLOSED:
        with ZipFile(path) as archive:
            for name, module in _ARCHIVES.items():
                if module.recognises(archive.namelist()):
                    return Format(name, module.read)
    text = to_utf8(head)
    if text and is_text(text):
        top = _without_rows(text)
        name = next((n for n, module in _EXPORTS.items() if module.recognises(top)), _DELIMITED)
        if name == _DELIMITED and suffix == ".arw":
            name = "Waters Empower"  # the user may export it without any field that would tell
        return Format(name, partial(_read_text, _EXPORTS.get(name, delimited)))
    if suffix in _CLOSED:
        raise ChromatographyError(f"It is {_CLOSED[suffix]}")
    if suffix in (".cdf", ".ch", ".uv", ".dx", ".xlsx"):
        raise damaged(f"it does not start like the {suffix} files that are read")
    raise ChromatographyError(
        "It is in no known chromatogram format. Export it as AIA (.cdf) or as text."
    )


def _without_rows(text: bytes) -> bytes:
    """The start of a text, if only numbers follow: they tell no format, and are slow to search."""
    return text if text[_TOP_BYTES // 2 :].translate(None, _IN_ROWS) else text[:_TOP_BYTES]


def _read_text(module: ModuleType, path: Path, options: TextOptions) -> list[Recording]:
    return module.read(read_text(path, options.encoding), options)
