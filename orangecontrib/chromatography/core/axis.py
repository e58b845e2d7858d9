"""What a run was recorded against: time or volume.

The mathematics is the same on both, so the code says "time" throughout. The axis decides only
the words, the units and the scale of areas. It is set for a whole call, as warnings and progress
are, and not handed from function to function.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from .errors import ChromatographyError


@dataclass(frozen=True)
class Axis:
    """`area_scale` turns signal x `unit` into signal x `area_unit`."""

    name: str
    unit: str
    unit_in_words: str
    area_unit: str
    area_scale: float


TIME_AXIS = Axis("Time", "min", "minutes", "s", 60.0)
VOLUME_AXIS = Axis("Volume", "mL", "millilitres", "mL", 1.0)

_current: ContextVar[Axis | None] = ContextVar("axis", default=None)


def current_axis() -> Axis:
    return _current.get() or TIME_AXIS


@contextmanager
def on_axis(axis: Axis | None) -> Iterator[None]:
    """Do this thread's work on `axis`. With None, data on either axis may be read."""
    token = _current.set(axis)
    try:
        yield
    finally:
        _current.reset(token)


def mixed_axes(first: str, second: str) -> ChromatographyError:
    """The refusal to use time and volume together. The arguments say what is on which."""
    return ChromatographyError(
        f"Time and volume cannot be mixed: {first}, and {second}. Give the flow rate in Detector "
        "Reader, or to `read` or `convert_axis`, to put them on one axis."
    )


def check_axis(axis: Axis, what: str) -> None:
    """Refuse `what`, which is on `axis`, in work that is done on the other one."""
    if _current.get() not in (None, axis):
        raise mixed_axes(f"{what} is in {axis.unit}", f"the other input in {current_axis().unit}")


def worded(label: str) -> str:
    """A label of ours that was written for time, in the present axis's words. Not for user text."""
    axis = current_axis()
    words = {"Time": axis.name, "time": axis.name.lower(), "min": axis.unit}
    words |= {"minutes": axis.unit_in_words, "signal x s": f"signal x {axis.area_unit}"}
    return re.sub(rf"\b({'|'.join(words)})\b", lambda found: words[found[0]], label)


def position(*places: float) -> str:
    """One or more places on the axis, for a message: '3.25, 4.1 min'."""
    return f"{', '.join(f'{place:.4g}' for place in places)} {current_axis().unit}"


def stretch(start: float, end: float) -> str:
    """A range on the axis, for a message: '3.25 to 4.1 min'."""
    return f"{start:.4g} to {position(end)}"


def interval(length: float, digits: int = 3) -> str:
    """A short length on the axis, for a message: '1.5 s'."""
    return f"{length * current_axis().area_scale:.{digits}g} {current_axis().area_unit}"
