"""Agilent .uv files: the spectra of a diode array, in version 31 or 131."""

import struct
from io import BytesIO

import numpy as np

from ...core.errors import ChromatographyError, warn
from ...core.model import Array
from ...core.recording import Recording
from ..limits import check_columns, check_values
from ..problems import damaged
from ..traces import check_count, spectra
from .header import MILLISECONDS_PER_MINUTE, Header

VERSIONS = ("31", "131")
_RECORD_HEAD = 22  # bytes: label, length, time, wavelength range and eight more
_UNITS_PER_NM = 20
_OPENLAB_SHIFT = 2.0**-17  # OpenLab's doubles are fixed-point numbers, beyond the stated scale
_ROWS_AT_ONCE = 256  # transposing in pieces that fit the processor's cache is several times faster


def read(raw: bytes, stem: str) -> Recording:
    from rainbow.agilent.chemstation import decode_uv_delta  # slow to import

    header = Header(raw)
    start = header.offset(0x200, 0x1000)
    low, high, step = struct.unpack_from("<HHH", raw, start + 8)
    if not 0 < low <= high or step == 0:
        raise damaged("its wavelengths cannot be read")
    wavelengths = np.arange(low, high + 1, step) / _UNITS_PER_NM
    declared = int(header.number("I", 278))
    check_columns(len(wavelengths))
    check_values(declared * len(wavelengths))
    doubles = header.kind == "OL"
    offsets = _records(raw, start, declared, len(wavelengths) * (8 if doubles else 2))
    if not offsets:
        raise damaged("it has no whole spectrum")
    if not declared:
        warn("Its acquisition was not finished, so the run may be incomplete.")
    check_count(len(offsets), declared or None)
    stamps = np.frombuffer(raw, np.uint8)[np.add.outer(offsets, np.arange(4, 8))].view("<u4")[:, 0]
    scale = header.scale(318, 3085)
    if doubles:
        size = _RECORD_HEAD + 8 * len(wavelengths)
        shape = (len(offsets), len(wavelengths))
        counts: Array = np.ndarray(shape, "<f8", raw, start + _RECORD_HEAD, (size, 8))
        times = np.ndarray(len(offsets), "<u4", raw, start + 4, (size,))
        scale *= _OPENLAB_SHIFT
    else:
        place = {"data_start": start}
        times, counts = decode_uv_delta(BytesIO(raw), place, len(offsets), len(wavelengths))
    if not np.array_equal(times, stamps):
        raise damaged("its spectra do not fit their records")
    values = np.empty(counts.shape[::-1])
    for row in range(0, len(counts), _ROWS_AT_ONCE):
        rows = slice(row, row + _ROWS_AT_ONCE)
        values[:, rows] = (counts[rows] * scale).T
    unit = header.text(326, 3093)
    channels = spectra(wavelengths, unit, stamps / MILLISECONDS_PER_MINUTE, values)
    return Recording(channels, sample=header.sample, date=header.date, detector="Diode array")


def _records(raw: bytes, start: int, declared: int, least: int) -> list[int]:
    """Where each whole spectrum starts. `least` is the fewest bytes that its values can take."""
    unpack = struct.Struct("<HH4x6s").unpack_from
    label, _, wavelengths = unpack(raw, start)
    offsets: list[int] = []
    at, size = start, len(raw)
    for _ in range(declared or size):
        if at + _RECORD_HEAD > size:
            break
        own_label, length, own_wavelengths = unpack(raw, at)
        if own_label != label or length < _RECORD_HEAD or at + length > size:
            break
        if own_wavelengths != wavelengths:
            raise ChromatographyError(
                "Its wavelength range changes during the run, which is not supported. "
                "Export the wavelengths you need as CSV."
            )
        if length < _RECORD_HEAD + least:
            break
        offsets.append(at)
        at += length
    return offsets
