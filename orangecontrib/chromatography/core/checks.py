"""Checking the options that a caller gives. `name` is what the message calls the option."""

from collections.abc import Collection
from math import inf
from numbers import Real

from .axis import worded
from .errors import ChromatographyError
from .model import listing

Window = tuple[float, float]


def one_of(value: object, allowed: Collection[str | int], name: str) -> None:
    if not isinstance(value, str | Real) or value not in allowed:
        choices = listing([str(choice) for choice in allowed])
        raise ChromatographyError(f"There is no {name} {value!r}. Choose one of {choices}.")


def check_positive(*, optional: bool = False, **options: object) -> None:
    """Each option is a finite number above zero, or None if they are `optional`."""
    for name, value in options.items():
        if not (_is_positive(value) or optional and value is None):
            raise ChromatographyError(f"Option {name} is {value!r}. Give a number above 0.")


def positive_time(minutes: object, name: str) -> float:
    if not (isinstance(minutes, Real) and _is_positive(minutes)):
        remedy = worded("Give a time above zero, in minutes.")
        raise ChromatographyError(f"The {name} is {minutes}. {remedy}")
    return float(minutes)


def whole_number(value: object, name: str, lowest: int = 1, highest: float = inf) -> int:
    if not isinstance(value, Real) or not lowest <= float(value) <= highest or float(value) % 1:
        allowed = f"of at least {lowest}" if highest == inf else f"from {lowest} to {highest}"
        raise ChromatographyError(f"The {name} is {value!r}. Give a whole number {allowed}.")
    return int(float(value))


def checked_window(window: Window | None) -> Window | None:
    if window is None:
        return None
    try:
        start, end = map(float, window)
        if start < end:
            return start, end
    except (TypeError, ValueError):
        pass
    raise ChromatographyError(
        worded("The time range is {!r}. Give a start and a later end, in minutes.").format(window)
    )


def _is_positive(value: object) -> bool:
    return isinstance(value, Real) and 0 < float(value) < inf
