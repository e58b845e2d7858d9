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
_STRIP = 256  # spectra
_OPENLAB_SHIFT = 2.0**-17  # OpenLab's doubles are fixed-point numbers, beyond the stated scale


def read(raw: bytes, stem: str) -> Recording:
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
    stamps = _record_times(raw, start, len(wavelengths) * (8 if doubles else 2))[: declared or None]
    if not len(stamps):
        raise damaged("it has no whole spectrum")
    if not declared:
        warn("Its acquisition was not finished, so the run may be incomplete.")
    check_count(len(stamps), declared or None)
    shape, scale = (len(stamps), len(wavelengths)), header.scale(318, 3085)
    times, values = (_doubles if doubles else _differences)(raw, start, shape, scale)
    if not np.array_equal(times, stamps):
        raise damaged("its spectra do not fit their records")
    unit = header.text(326, 3093)
    channels = spectra(wavelengths, unit, stamps / MILLISECONDS_PER_MINUTE, values)
    return header.recording(channels, "Diode array")


def _doubles(raw: bytes, start: int, shape: tuple[int, int], scale: float) -> tuple[Array, Array]:
    size = _RECORD_HEAD + 8 * shape[1]
    times: Array = np.ndarray(shape[0], "<u4", raw, start + 4, (size,))
    counts: Array = np.ndarray(shape, "<f8", raw, start + _RECORD_HEAD, (size, 8))
    return times, _by_wavelength(counts, scale * _OPENLAB_SHIFT)


def _differences(
    raw: bytes, start: int, shape: tuple[int, int], scale: float
) -> tuple[Array, Array]:
    from rainbow.agilent.chemstation import decode_uv_delta  # slow to import

    times, counts = decode_uv_delta(BytesIO(raw), {"data_start": start}, *shape)
    return times, _by_wavelength(counts, scale)


def _by_wavelength(counts: Array, scale: float) -> Array:
    """Scaled values with a row a wavelength, turned in strips that fit the processor's cache."""
    values = np.empty(counts.shape[::-1])
    for start in range(0, len(counts), _STRIP):
        strip = slice(start, start + _STRIP)
        values[:, strip] = (counts[strip] * scale).T
    return values


def _record_times(raw: bytes, start: int, least: int) -> Array:
    """The milliseconds of the whole records, as far as each leads to the next.

    In 16-bit words, a record starts with a label, its length in bytes, two words of time and
    three of wavelength range. `least` is the fewest bytes that its values can take.
    """
    words = np.frombuffer(raw, "<u2", (len(raw) - start) // 2, start)
    at = np.flatnonzero(words[4:-2] == words[4])
    at = at[(words[at] == words[0]) & (words[at + 5] == words[5]) & (words[at + 6] == words[6])]
    lengths = words[at + 1].astype(int)
    ends = at + lengths // 2
    sound = (lengths >= _RECORD_HEAD + least) & (ends <= len(words)) & (at == np.r_[0, ends[:-1]])
    at = at[np.logical_and.accumulate(sound)]
    after = words[ends[len(at) - 1] :][:7] if len(at) else words[:0]
    if len(after) == 7 and after[0] == words[0] and not np.array_equal(after[4:], words[4:7]):
        raise ChromatographyError(
            "Its wavelength range changes during the run, which is not supported. "
            "Export the wavelengths you need as CSV."
        )
    return words[at + 2] + (words[at + 3].astype(np.int64) << 16)
