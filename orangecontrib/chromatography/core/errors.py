"""Errors a user can put right, and warnings about doubtful results."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class ChromatographyError(Exception):
    """Bad input. The text names the file or run, the cause and the remedy."""


class ChromatographyWarning(UserWarning):
    """A doubtful result. The text names the file or run, the cause and the remedy."""


_collected: ContextVar[list[str] | None] = ContextVar("collected_warnings", default=None)


def warn(message: str) -> None:
    """Issue a `ChromatographyWarning`, or hand it to the enclosing `collect_warnings`."""
    collected = _collected.get()
    if collected is None:
        warnings.warn(message, ChromatographyWarning, stacklevel=2)
    elif message not in collected:
        collected.append(message)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather this thread's warnings, which `warnings.catch_warnings` cannot do safely."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)
