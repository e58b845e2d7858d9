"""Checking the options of an alignment."""

from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any

import numpy as np

from ..errors import ChromatographyError
from ..model import listing


def one_of(value: Any, allowed: Collection[str], option: str) -> None:
    if not isinstance(value, str) or value not in allowed:
        raise ChromatographyError(
            f"There is no {option} {value!r}. Choose one of {listing(list(allowed))}."
        )


def positive_or_none(value: Any, option: str) -> None:
    if value is not None and not (_is_number(value) and value > 0):
        raise ChromatographyError(f"Option {option} is {value!r}. Give minutes above 0, or None.")


def minutes_by_channel(
    values: Any, channels: Collection[str], option: str, *, signed: bool = False
) -> dict[str, float]:
    """`values` as a dictionary of floats; empty for None."""
    if values is None:
        return {}
    if not isinstance(values, Mapping):
        raise ChromatographyError(
            f"Option {option} is {values!r}. Give a dictionary of minutes by channel name."
        )
    for name, value in values.items():
        one_of(name, channels, "channel")
        if not _is_number(value) or (value < 0 and not signed):
            raise ChromatographyError(
                f"Option {option} is {value!r} for channel '{name}'. "
                f"Give a number of minutes{'' if signed else ', 0 or more'}."
            )
    return {name: float(value) for name, value in values.items()}


def time_window(window: Any) -> tuple[float, float]:
    """`window` as a pair of floats; all time for None."""
    try:
        start, end = (-np.inf, np.inf) if window is None else map(float, window)
        if start < end:
            return start, end
    except (TypeError, ValueError):
        pass
    raise ChromatographyError(
        f"The time range is {window!r}. Give a start and a later end, in minutes."
    )


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and bool(np.isfinite(float(value)))
