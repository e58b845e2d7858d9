"""Limits on size, checked before memory is spent."""

import os
from math import inf
from pathlib import Path
from zipfile import ZipFile, ZipInfo

from ..core.errors import ChromatographyError

# A day of 400 wavelengths at 5 spectra a second is 0.17e9 values, and about 1.7 GB as text.
MAX_VALUES = 1_000_000_000
MAX_BYTES = 8 * 2**30
MAX_COLUMNS = 10_000
# Measured signals pack less than 50-fold. Small members are harmless however well they pack.
MAX_PACKING = 200
HARMLESS_BYTES = 2**26
# Reading holds a file's bytes, its numbers and the table at once.
_COPIES_IN_MEMORY = 3
NO_MEMORY = "It is too large for this computer's memory. Export fewer channels or a shorter time."


def check_values(count: float) -> None:
    if count > MAX_VALUES:
        raise ChromatographyError(
            f"It claims {count:,.0f} values, and the limit is {MAX_VALUES:,}. "
            "If it is not damaged, export fewer channels or a shorter time."
        )


def check_columns(count: int) -> None:
    if count > MAX_COLUMNS:
        raise ChromatographyError(
            f"It has {count:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Time must run down the rows, with a column for each channel."
        )


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise ChromatographyError(
            f"It takes {size / 2**30:,.1f} GiB, and the limit is {MAX_BYTES // 2**30} GiB. "
            "Export fewer channels or a shorter time."
        )
    check_memory(size * _COPIES_IN_MEMORY)


def check_memory(size: int) -> None:
    if size > installed_memory():
        raise ChromatographyError(NO_MEMORY)


def installed_memory() -> float:
    """In bytes. Linux and macOS end a program that takes more, where Windows just refuses it."""
    try:
        size = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return inf
    return size if size > 0 else inf


def check_archive(archive: ZipFile) -> None:
    """Refuse an archive by its list of members. `unpack` never gives more than is listed."""
    check_unpacked(unpacked_size(archive), sum(m.compress_size for m in archive.infolist()))


def unpacked_size(archive: ZipFile) -> int:
    return sum(member.file_size for member in archive.infolist())


def check_unpacked(unpacked: int, packed: int) -> None:
    if unpacked > max(HARMLESS_BYTES, MAX_PACKING * packed):
        raise ChromatographyError(
            f"It would unpack to {unpacked / 2**20:,.0f} MiB, beyond the limit of {MAX_PACKING} "
            "times its size. It is not measured data: copy or export it again."
        )
    check_bytes(unpacked)


def unpack(archive: ZipFile, member: ZipInfo, size: int | None = None) -> bytes:
    """A member, or its start. Without a size, ZipFile would inflate more than is listed."""
    if member.flag_bits & 1:
        raise ChromatographyError("It is encrypted. Export it as AIA (.cdf) or CSV.")
    with archive.open(member) as file:
        return file.read(member.file_size + 1 if size is None else size)


def read_bytes(path: Path) -> bytes:
    check_bytes(path.stat().st_size)
    return path.read_bytes()
