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
from .foreign import CLOSED, check_not_foreign, unknown
from .limits import check_bytes, read_bytes
from .options import TextOptions
from .problems import AGAIN, named
from .text import delimited
from .text.decoding import is_text, read_text, to_utf8
from .text.exports import DELIMITED, HEAD_BYTES, text_format
from .unicorn import archive as unicorn_archive
from .unicorn import res

_FOLDERS = {"Waters MassLynx": masslynx, "Agilent .D": folder}
_ARCHIVES = {"Excel": spreadsheet, "Agilent OpenLab": dx}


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
            plain = _file_format(path).name == DELIMITED
            return not plain or delimited.recognises(to_utf8(_head(path)))
    except ChromatographyError:
        return False


def _owner(path: Path) -> Path:
    return path.parent if path.parent.suffix.lower() == ".d" and path.is_file() else path


def _head(path: Path) -> bytes:
    if not path.is_file():
        raise ChromatographyError("It is not an ordinary file. Choose a data file.")
    with path.open("rb") as file:
        return file.read(HEAD_BYTES)


def _file_format(path: Path) -> Format:
    check_bytes(path.stat().st_size)
    head, suffix = _head(path), path.suffix.lower()
    if not head.strip():
        raise ChromatographyError(f"It is empty. {AGAIN}")
    if aia.recognises(head):
        return Format("AIA", lambda path, _: aia.read(read_bytes(path)))
    if res.recognises(head):
        return Format("UNICORN result", lambda path, _: res.read(read_bytes(path)))
    if header.recognises(head):
        return Format("Agilent signal", lambda path, _: [read_signal(read_bytes(path), path.stem)])
    if suffix not in CLOSED and spreadsheet.is_old_workbook(head, path):
        return Format("Excel", spreadsheet.read_old)
    if head.startswith(b"PK\x03\x04") and (suffix == ".zip" or suffix not in CLOSED):
        return _archive_format(path, suffix)
    check_not_foreign(head)
    text = to_utf8(head)
    if not text or not is_text(text):
        raise unknown(suffix)
    check_not_foreign(text)
    name, module = text_format(text, suffix)
    return Format(name, partial(_read_text, module))


def _archive_format(path: Path, suffix: str) -> Format:
    with ZipFile(path) as archive:
        members = archive.namelist()
    if unicorn_archive.recognises(members):
        return Format("UNICORN archive", unicorn_archive.read)
    for name, module in _ARCHIVES.items():
        if suffix != ".zip" and module.recognises(members):
            return Format(name, module.read)
    raise unknown(suffix, members)


def _read_text(module: ModuleType, path: Path, options: TextOptions) -> list[Recording]:
    return module.read(read_text(path, options.encoding), options)
