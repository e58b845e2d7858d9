"""Limits on size, checked before memory is spent."""

from pathlib import Path
from zipfile import ZipFile

from ..core.errors import ChromatographyError

# A day of 400 wavelengths at 5 spectra a second is 0.17e9 values, and about 1.7 GB as text.
MAX_VALUES = 1_000_000_000
MAX_BYTES = 8 * 2**30
MAX_COLUMNS = 10_000
# Measured signals pack less than 50-fold. Small members are harmless however well they pack.
MAX_PACKING = 200
HARMLESS_BYTES = 2**26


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


def check_archive(archive: ZipFile) -> None:
    """Refuse an archive by its list of members. ZipFile never unpacks more than is listed."""
    unpacked = sum(member.file_size for member in archive.infolist())
    packed = sum(member.compress_size for member in archive.infolist())
    check_bytes(unpacked)
    if unpacked > max(HARMLESS_BYTES, MAX_PACKING * packed):
        raise ChromatographyError(
            f"It would unpack to {unpacked / 2**20:,.0f} MiB, beyond the limit of {MAX_PACKING} "
            "times its size. It is not measured data: copy or export it again."
        )


def read_bytes(path: Path) -> bytes:
    check_bytes(path.stat().st_size)
    return path.read_bytes()
