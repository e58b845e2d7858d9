"""Checking the typed delays and widths of an alignment."""

from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any

import numpy as np

from ..checks import one_of
from ..errors import ChromatographyError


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
        if not (
            isinstance(value, Real) and np.isfinite(float(value)) and (signed or float(value) >= 0)
        ):
            raise ChromatographyError(
                f"Option {option} is {value!r} for channel '{name}'. "
                f"Give a number of minutes{'' if signed else ', 0 or more'}."
            )
    return {name: float(value) for name, value in values.items()}
