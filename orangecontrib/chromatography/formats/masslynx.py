"""Waters MassLynx .raw folders: diode-array functions and analog channels."""

import re
from pathlib import Path

import numpy as np

from ..core.errors import ChromatographyError, warn
from ..core.model import Array, Channel
from ..core.recording import Recording, SampleEntry
from .acquisition import acquisition
from .dates import tidy_date
from .limits import check_columns, check_values, read_bytes
from .options import TextOptions
from .problems import AGAIN, Parts, damaged
from .text.decoding import decode
from .traces import check_count, side_by_side, spectra, trace

_DATA_FILE = re.compile(r"_(func|chro)(\d+)\.dat")
_FUNCTION_RECORD, _TYPE_MASK, _DIODE_ARRAY = 416, 0x1F, 12
_ANALOG_HEAD, _ANALOG_RECORD = 128, 85
_SCAN = np.dtype(
    {
        "names": ["offset", "pairs", "time"],
        "formats": ["<u4", "<u4", "<f4"],
        "offsets": [0, 4, 12],
        "itemsize": 22,
    }
)
_PAIR_COUNT_MASK = 0x3FFFFF
_PAIR = np.dtype([("base", "<i2"), ("key", "<u4")])
_PREFIXES = {1: "", 1_000: "m", 1_000_000: "µ"}
_NOT_READ = "It holds MS data, which is not read. Export the chromatograms you need as text."


def recognises(folder: Path, names: list[str]) -> bool:
    return any(_DATA_FILE.fullmatch(name) or name == "_functns.inf" for name in names) or (
        folder.suffix.lower() == ".raw" and "_header.txt" in names
    )


def read(folder: Path, options: TextOptions) -> list[Recording]:
    files = {path.name.lower(): path for path in folder.iterdir()}

    def content(name: str) -> bytes:
        return read_bytes(files[name]) if name in files else b""

    types = [byte & _TYPE_MASK for byte in content("_functns.inf")[::_FUNCTION_RECORD]]
    described = _descriptions(content("_chroms.inf"))
    parts, found, seen = Parts(), [], set()
    for name, path in sorted(files.items()):
        if not (match := _DATA_FILE.fullmatch(name)):
            continue
        subject, number = f"'{path.name}'", int(match[2])
        seen.add((match[1], number))
        if match[1] == "chro":
            label, unit = described.get(number, (f"Analog {number}", ""))
            found.append((label, parts.read(subject, _analog, path, label, unit) or []))
        elif 0 < number <= len(types) and types[number - 1] != _DIODE_ARRAY:
            parts.skip(f"{subject}: {_NOT_READ}")
        else:
            index = content(name.replace(".dat", ".idx"))
            found.append(("PDA", parts.read(subject, _diode_array, path, index) or []))
    listed = [("chro", number) for number in described]
    listed += [("func", number) for number in range(1, len(types) + 1)]
    for kind, number in listed:
        if (kind, number) not in seen:
            parts.skip(f"'_{kind.upper()}{number:03}.DAT' is listed, but is not in the folder.")
    channels = side_by_side(found)
    parts.finish(bool(channels), "It holds no PDA or analog data. Check that it was copied whole.")
    about = dict(re.findall(r"\$\$ ([^:\n]+): *([^\r\n]*)", decode(content("_header.txt"))))
    return [
        Recording(
            channels,
            sample=(about.get("Sample Description") or about.get("SampleID") or "").strip(),
            date=tidy_date(f"{about.get('Acquired Date', '')} {about.get('Acquired Time', '')}"),
            detector="; ".join(label for label, part in found if part),
            entry=SampleEntry(vial=about.get("Bottle Number", "").strip()),
            acquisition=acquisition(about.items()),
        )
    ]


def _descriptions(raw: bytes) -> dict[int, tuple[str, str]]:
    """Name and unit by channel number. Values stay as stored, so their factor enters the unit."""
    described = {}
    starts = range(_ANALOG_HEAD + 4, len(raw), _ANALOG_RECORD)
    for number, start in enumerate(starts, 1):
        pieces = decode(raw[start : start + _ANALOG_RECORD - 4]).partition("$CC$")[::2]
        name, details = (piece.split("\0")[0] for piece in pieces)
        unit = ""
        if match := re.fullmatch(r",([\d.]+),.*,([^,]+)", details):
            factor, unit = float(f"{float(match[1]):.5g}"), match[2].strip()
            if factor in _PREFIXES and (factor == 1 or unit[:1].isupper()):
                unit = _PREFIXES[int(factor)] + unit
            else:
                unit = f"{unit}/{factor:g}"
        described[number] = (re.sub(r"^\s*\(\d+\)", "", name).strip() or f"Analog {number}", unit)
    return described


def _analog(path: Path, name: str, unit: str) -> list[Channel]:
    raw = read_bytes(path)
    points, rest = divmod(len(raw) - _ANALOG_HEAD, 8)
    if points < 1:
        raise damaged("it has no data points")
    if rest:
        warn(f"It ends in the middle of a point, so it is cut short. {AGAIN}")
    pairs = np.frombuffer(raw, "<f4", 2 * points, _ANALOG_HEAD)
    return trace(name, unit, pairs[::2].astype(float), pairs[1::2].astype(float))


def _diode_array(path: Path, index: bytes) -> list[Channel]:
    """Six bytes a value: a 16-bit base, then the wavelength and the value's power of four."""
    scans = np.frombuffer(index, _SCAN, len(index) // _SCAN.itemsize)
    scans = scans[scans["pairs"] & _PAIR_COUNT_MASK > 0]
    if not len(scans):
        raise damaged("its index (.IDX) is lacking or empty")
    width = int(scans["pairs"][0] & _PAIR_COUNT_MASK)
    size = width * _PAIR.itemsize
    if not np.array_equal(scans["offset"], np.arange(len(scans)) * size):
        raise ChromatographyError(_NOT_READ)
    check_columns(width)
    check_values(width * len(scans))
    raw = read_bytes(path)
    whole = min(len(raw) // size, len(scans))
    check_count(len(raw) // size, len(scans))
    pairs = np.frombuffer(raw, _PAIR, whole * width).reshape(whole, width).T
    keys: Array = np.ascontiguousarray(pairs["key"])
    if np.any(keys >> 4 != keys[:, :1] >> 4):
        raise damaged("its wavelengths change from scan to scan")
    wavelengths = np.ldexp(keys[:, 0] >> 9, (keys[:, 0] >> 4 & 31).astype(int) - 23)
    values = (4.0 ** np.arange(16))[keys & 15]
    values *= pairs["base"]
    return spectra(wavelengths.round(1), "µAU", scans["time"][:whole].astype(float), values)
