"""Agilent .ch files: one signal, in version 30, 81, 130, 179 or 181.

A file states only its first and last time. If points are lacking, the rest would be spread over
the whole run and every retention time would be wrong, so a cut-short file is refused.
"""

import re
import struct
from io import BytesIO

import numpy as np

from ...core.errors import ChromatographyError, warn
from ...core.model import Array
from ...core.recording import Recording
from ..problems import AS_TEXT, damaged
from ..traces import trace
from .header import BLOCK, MILLISECONDS_PER_MINUTE, Header

VERSIONS = ("30", "81", "130", "179", "181")
SIGNAL_CODE = re.compile(r"[A-Z]{3,4}\d[A-Z]?", re.IGNORECASE)  # DAD1A, FID2B
_ABSOLUTE, _ABSOLUTE_WORDS = 32767, 3
_LAST_VALUE = -1_987_654_321  # any value that no detector gives
_LAST_HEAD = 0x1001  # a record of one point
_LAST_RECORD = struct.pack(">hhih", _LAST_HEAD, -32768, _LAST_VALUE, 0)
_GC_RATES = np.outer([0.1, 1, 10, 100], [1, 2, 5]).ravel()  # points a second
_SLACK_POINTS = 0.6  # around n - 0.5: headers differ on whether their span is n or n - 1 steps
_BEYOND_CHANCE = 1000  # so many points seldom fit some round rate by accident
_CLOCK_DRIFT = 0.01


def read(raw: bytes, stem: str) -> Recording:
    header = Header(raw)
    if header.version not in VERSIONS:
        raise ChromatographyError(
            f"It is an Agilent file of version {header.version}, which is not read (version 2 is "
            f"MS data). {AS_TEXT}"
        )
    start = header.offset((int(header.number("i", 264)) - 1) * BLOCK, 0x1800)
    if not 2 * BLOCK <= start < len(raw):
        raise damaged("it has no data points")
    code = "i" if header.version in ("30", "130") else "f"
    first, last = header.number(code, 282), header.number(code, 286)
    counts = _counts(header, start)
    if len(counts) < 2 or not 0 < last - first < np.inf:
        raise damaged("it has no data points, or no time span")
    if code == "f":
        _check_complete(header, len(counts), last - first)
    # Milliseconds first, so that the times equal those of spectra recorded alongside.
    time = np.linspace(first, last, len(counts)) / MILLISECONDS_PER_MINUTE
    values = counts * header.scale(644, 4732)
    if intercept := header.number("d", header.offset(636, 4724)):
        values += intercept
    description = header.text(596, 4213)
    channels = trace(channel_name(stem, description), header.text(580, 4172), time, values)
    return header.recording(channels, description)


def channel_name(stem: str, description: str) -> str:
    """'DAD1A 254 nm', so that runs at another wavelength do not share the column."""
    described = description.split(",")[0].strip()
    name = stem.upper() if SIGNAL_CODE.fullmatch(stem) else described or "Signal"
    wavelength = re.search(r"(?:Sig|Wavelength)=(\d+(?:\.\d+)?)", description)
    return f"{name} {float(wavelength[1]):g} nm" if wavelength else name


def _counts(header: Header, start: int) -> Array:
    raw = header.raw
    if header.version in ("30", "130"):
        return _first_differences(raw, start)
    size = 8 if header.version == "179" else 2
    if (len(raw) - start) % size:
        raise damaged("it ends in the middle of a point")
    if header.version == "179":
        return np.frombuffer(raw, "<f8", offset=start)
    return _second_differences(np.frombuffer(raw, ">i2", offset=start).astype(np.int64))


def _first_differences(raw: bytes, start: int) -> Array:
    """rainbow stops without a word at a broken record, so see whether it reaches one added last."""
    from rainbow.agilent.chemstation import decode_delta  # slow to import

    counts = np.asarray(decode_delta(BytesIO(raw[:-2] + _LAST_RECORD), start))
    if raw.endswith(b"\0\0") and len(counts) > 2 and counts[-1] == _LAST_VALUE:
        before, last = map(int, counts[-3:-1])
        # An unfinished record would have taken the added record's head for a value.
        if _LAST_HEAD not in (last - before, last & 0xFFFF) and last != _LAST_VALUE:
            return counts[:-1]
    # Something may follow the end mark. Then the decoder stops before an added record, and the
    # points, if they are all there, share out the time.
    counts = np.asarray(decode_delta(BytesIO(raw), start))
    ended = len(decode_delta(BytesIO(raw + _LAST_RECORD), start)) == len(counts) > 1
    blocks, first, last = struct.unpack_from(">iii", raw, 278)
    if not ended or (last - first) % (len(counts) - 1) or len(raw) <= (blocks - 1) * BLOCK:
        raise damaged("its records break off")
    return counts


def _announcements(words: Array) -> Array:
    """Where a word announces an absolute value, and is not itself a part of one."""
    marks = np.flatnonzero(words == _ABSOLUTE)
    real = np.ones(len(marks), bool)
    for index in np.flatnonzero(np.diff(marks) <= _ABSOLUTE_WORDS) + 1:
        before = slice(max(index - _ABSOLUTE_WORDS, 0), index)
        real[index] = not np.any(real[before] & (marks[index] - marks[before] <= _ABSOLUTE_WORDS))
    if real.any() and marks[real][-1] + _ABSOLUTE_WORDS >= len(words):
        raise damaged("it ends in the middle of a point")
    return marks[real]


def _second_differences(words: Array) -> Array:
    """Each word changes the slope. An absolute 48-bit value starts afresh with slope zero."""
    marks = _announcements(words)
    absolutes = (
        words[marks + 1] << 32 | (words[marks + 2] & 0xFFFF) << 16 | words[marks + 3] & 0xFFFF
    )
    if len(words) == 4 * len(marks) + 1 and words[-1] == 0:
        return absolutes  # a file of absolute values ends in a zero that is no point
    keep = np.ones(len(words), bool)
    keep[marks + 1] = keep[marks + 2] = keep[marks + 3] = False
    starts = marks - 3 * np.arange(len(marks))
    lengths = np.diff(np.r_[0, starts, keep.sum()])

    def restarted(steps: Array, origins: Array | int) -> Array:
        total = np.cumsum(steps)
        return total + np.repeat(np.r_[0, origins - total[starts]], lengths)

    return restarted(restarted(words[keep], 0), absolutes)


def _check_complete(header: Header, points: int, milliseconds: float) -> None:
    """These versions have no point count: only a rough size, and GC detectors' round rates."""
    seconds = milliseconds / 1000
    rate = (points - 1) / seconds

    def fills(round_rate: float) -> bool:
        return abs(round_rate * seconds - points + 0.5) <= _SLACK_POINTS

    step = round(1 / rate, 2)
    if points >= _BEYOND_CHANCE and (fills(round(rate)) or (step and fills(1 / step))):
        return
    blocks = header.number("i", 278)
    lacking = blocks != points and (blocks - 1) * BLOCK > len(header.raw)
    detail = f"its {points:,} points do not fill its {seconds / 60:.4g} min"
    if lacking or (header.kind == "GC" and np.abs(rate / _GC_RATES - 1).min() > _CLOCK_DRIFT):
        raise damaged(detail)
    if header.kind == "GC" and not any(map(fills, _GC_RATES)):
        warn(f"It may be cut short: {detail}. Check a retention time against the instrument's.")
