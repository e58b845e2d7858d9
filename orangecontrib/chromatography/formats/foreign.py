"""Naming the formats that are not read, each with an export that is."""

import re
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import PurePosixPath

from ..core.errors import ChromatographyError
from .problems import AS_TEXT, damaged

_SHIMADZU = "a closed Shimadzu file. Export it from LabSolutions as ASCII (.txt) or AIA (.cdf)."
_CHROMELEON = "a closed Chromeleon file. Export each channel as text (.txt) or AIA (.cdf)."
_XML = {
    "mzml": f"an mzML file of mass spectra, which is not read. {AS_TEXT}",
    "mzxml": f"an mzXML file of mass spectra, which is not read. {AS_TEXT}",
    "mzdata": f"an mzData file of mass spectra, which is not read. {AS_TEXT}",
    "gaml": "a GAML file, which is not read. Export each detector's signal as text or AIA (.cdf).",
    "animl": "an AnIML file, which is not read. Export each detector's signal as text.",
    "workbook": "an XML spreadsheet of Excel 2003. Save it as .xlsx or CSV.",
}
CLOSED = {
    **dict.fromkeys((".lcd", ".gcd"), _SHIMADZU),
    **dict.fromkeys((".cmbx", ".cmb"), _CHROMELEON),
    **{f".{name}": _XML[name] for name in ("mzml", "mzxml", "gaml", "animl")},
    ".qgd": f"a closed Shimadzu GC-MS file. {AS_TEXT}",
    ".dat": "a closed data file. Export it from EZChrom as ASCII (.asc) or AIA (.cdf).",
    ".raw": f"a closed Thermo or PerkinElmer file. {AS_TEXT}",
    ".prm": "a closed Clarity file. Export the chromatogram as text or AIA (.cdf).",
    ".run": "a closed Varian file. Export it as text or AIA (.cdf).",
    ".chr": "a closed PeakSimple file. Save it from PeakSimple as ASCII (.asc).",
    ".wiff": f"a closed Sciex file. {AS_TEXT}",
    ".ods": "an OpenDocument spreadsheet. Save it as .xlsx or CSV.",
    ".xlsb": "a binary Excel workbook. Save it as .xlsx or CSV.",
    ".zip": "a zip archive. Unpack it and open the folder.",
    ".gz": "a compressed file. Unpack it first.",
}
_ROOT = re.compile(rb"\s*(?:<[?!][^>]*>\s*)*<(?:\w+:)?(?:indexed)?(\w+)[\s>]")
_GZIP, _HDF5 = b"\x1f\x8b", b"\x89HDF"
_PEEK_BYTES = 2**12


def check_not_foreign(head: bytes) -> None:
    """Refuse what is known by its start, even inside gzip, and is not read."""
    if head.startswith(_HDF5):
        raise ChromatographyError(f"It is a netCDF 4 or HDF5 file, which is not read. {AS_TEXT}")
    if head.startswith(_GZIP):
        with suppress(zlib.error):
            head = zlib.decompressobj(wbits=31).decompress(head, _PEEK_BYTES)
    root = _ROOT.match(head, 0, _PEEK_BYTES)
    if root and (what := _XML.get(root[1].decode().lower())):
        raise ChromatographyError(f"It is {what}")
    if root and head.lstrip().startswith(b"<?xml"):
        raise ChromatographyError(
            "It is an XML file of a kind that is not read. Export the chromatogram as text (CSV), "
            "or open the folder or archive that it belongs to."
        )


def unknown(suffix: str, members: Iterable[str] = ()) -> ChromatographyError:
    """The refusal of a file that starts like no format. `members` are those of an archive."""
    inside = {PurePosixPath(name).suffix.lower() for name in members if not name.endswith("/")}
    if suffix == ".zip" and len(inside) == 1 and inside <= CLOSED.keys() - {".zip", ".gz", ".dat"}:
        return ChromatographyError(f"It is a zip archive that holds {CLOSED[inside.pop()]}")
    if suffix in CLOSED:
        return ChromatographyError(f"It is {CLOSED[suffix]}")
    if suffix in (".cdf", ".ch", ".uv", ".dx", ".res", ".xls", ".xlsx"):
        return damaged(f"it does not start like the {suffix} files that are read")
    return ChromatographyError(
        "It is in no known chromatogram format. Export the chromatogram as text (CSV)."
    )
