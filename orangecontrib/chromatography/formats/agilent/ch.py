"""Agilent .ch files: one signal, in version 30, 81, 130, 179 or 181.

A file states only its first and last time. If points are lacking, the rest would be spread over
the whole run and every retention time would be wrong, so a cut-short file is refused.
"""

import re
from io import BytesIO

import numpy as np

from ...core.errors import ChromatographyError, warn
from ...core.model import Array
from ...core.recording import Recording
from ..problems import damaged
from ..traces import trace
from .header import BLOCK, MILLISECONDS_PER_MINUTE, Header

VERSIONS = ("30", "81", "130", "179", "181")
SIGNAL_CODE = re.compile(r"[A-Z]{3,4}\d[A-Z]?", re.IGNORECASE)  # DAD1A, FID2B
_ABSOLUTE = 32767
_GC_RATES = np.outer([0.1, 1, 10, 100], [1, 2, 5]).ravel()  # points a second
_SLACK_POINTS = 2  # headers differ on whether their span is n or n - 1 steps
_CLOCK_DRIFT = 0.01


def read(raw: bytes, stem: str) -> Recording:
    header = Header(raw)
    if header.version not in VERSIONS:
        raise ChromatographyError(
            f"It is an Agilent file of version {header.version}, which is not read (version 2 is "
            "MS data). Export the signal from ChemStation as AIA (.cdf) or CSV."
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
    time = np.linspace(first / MILLISECONDS_PER_MINUTE, last / MILLISECONDS_PER_MINUTE, len(counts))
    values = counts * header.scale(644, 4732)
    if intercept := header.number("d", header.offset(636, 4724)):
        values += intercept
    description = header.text(596, 4213)
    channels = trace(channel_name(stem, description), header.text(580, 4172), time, values)
    return Recording(channels, sample=header.sample, date=header.date, detector=description)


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
    """rainbow stops without a word at a broken record, so check that it used up the file."""
    from rainbow.agilent.chemstation import decode_delta  # slow to import

    counts = np.asarray(decode_delta(BytesIO(raw), start))
    words = np.frombuffer(raw, ">i2", (len(raw) - start) // 2, start)
    if not raw.endswith(b"\0\0") or _points_in(words) != len(counts):
        raise damaged("its records break off")
    return counts


def _points_in(words: Array) -> int | None:
    """The points in records of (16, count) and `count` differences; None without an end mark."""
    absolutes = _announcements(words, -32768, 2)
    keep = np.ones(len(words) + 2, bool)
    keep[absolutes + 1] = keep[absolutes + 2] = False
    plain = memoryview(words[keep[:-2]].astype(np.int16))
    at = records = 0
    while at < len(plain) and plain[at] >> 8 == 16:
        at += 1 + (plain[at] & 255)
        records += 1
    return at - records if at < len(plain) and plain[at] == 0 else None


def _announcements(words: Array, mark: int, length: int) -> Array:
    """Where `mark` announces an absolute value of `length` words, and is not part of one."""
    marks = np.flatnonzero(words == mark)
    real = np.ones(len(marks), bool)
    for index in np.flatnonzero(np.diff(marks) <= length) + 1:
        before = slice(max(index - length, 0), index)
        real[index] = not np.any(real[before] & (marks[index] - marks[before] <= length))
    if real.any() and marks[real][-1] + length >= len(words):
        raise damaged("it ends in the middle of a point")
    return marks[real]


def _second_differences(words: Array) -> Array:
    """Each word changes the slope. An absolute 48-bit value starts afresh with slope zero."""
    marks = _announcements(words, _ABSOLUTE, 3)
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
    """These versions have no point count, but detectors record at round rates."""
    seconds = milliseconds / 1000
    rate = (points - 1) / seconds
    step = round(1 / rate, 2)
    if any(
        abs(r * seconds - points + 1) <= _SLACK_POINTS for r in (round(rate), step and 1 / step)
    ):
        return
    lacking = (header.number("i", 278) - 1) * BLOCK > len(header.raw)
    detail = f"its {points:,} points do not fill its {seconds / 60:.4g} min at any usual rate"
    if lacking or (header.kind == "GC" and np.abs(rate / _GC_RATES - 1).min() > _CLOCK_DRIFT):
        raise damaged(detail)
    if header.kind == "GC":
        warn(f"It may be cut short: {detail}. Check a retention time against the instrument's.")
