"""Turning whatever goes wrong inside a file into a message that names the file."""

import csv
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar
from zipfile import BadZipFile

import numpy as np

from ..core.errors import ChromatographyError, collect_warnings, warn
from .limits import NO_MEMORY

T = TypeVar("T")

AGAIN = "Copy or export it again."
# For mass spectrometers, whose AIA export holds spectra and so is not read either.
AS_TEXT = "Export the chromatogram itself, such as the TIC, as CSV with times and intensities."
# What struct, NumPy, pandas, netCDF, zip and XML code raise on bytes that break their format.
_MALFORMED = (
    ValueError,
    LookupError,
    TypeError,
    ArithmeticError,
    EOFError,
    SyntaxError,
    NotImplementedError,
    struct.error,
    csv.Error,
    zlib.error,
    BadZipFile,
)


def damaged(detail: str) -> ChromatographyError:
    return ChromatographyError(f"It is cut short or damaged: {detail}. {AGAIN}")


@contextmanager
def named(subject: str) -> Iterator[None]:
    """Put `subject` before the errors and warnings of the block, and explain low-level errors."""
    try:
        with collect_warnings() as notes, np.errstate(all="ignore"):
            yield
    except ChromatographyError as error:
        raise ChromatographyError(f"{subject}: {error}") from error
    except MemoryError:
        raise ChromatographyError(f"{subject}: {NO_MEMORY}") from None
    except OSError as error:
        raise ChromatographyError(
            f"{subject}: It cannot be opened ({error.strerror or error}). "
            "Check that it is there, and that no other program holds it."
        ) from error
    except _MALFORMED as error:
        raise ChromatographyError(f"{subject}: {damaged('it breaks its format')}") from error
    for note in notes:
        warn(f"{subject}: {note}")


class Parts:
    """Reads the parts of a folder or file so that a bad one does not lose the others."""

    def __init__(self) -> None:
        self._failures: list[str] = []

    def read(self, subject: str, work: Callable[..., T], *arguments: object) -> T | None:
        try:
            with named(subject):
                return work(*arguments)
        except ChromatographyError as error:
            self.skip(str(error))
            return None

    def skip(self, reason: str) -> None:
        self._failures.append(reason)

    def finish(self, found: bool, nothing: str) -> None:
        """Warn of what was left out. If nothing was `found`, that is the error."""
        if not found:
            raise ChromatographyError(" ".join(self._failures[:3]) or nothing)
        for failure in self._failures:
            warn(f"{failure} It was skipped.")
