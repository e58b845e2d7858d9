"""The settings of an integration."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isfinite
from numbers import Real
from typing import Any

import numpy as np

from ..axis import current_axis
from ..detection import chains
from ..errors import ChromatographyError
from ..model import listing

FUSED = ("auto", "drop", "valley", "tangent", "exponential", "emg")
CURVED = ("auto", "exponential", "emg")  # these let a baseline follow a curved background
# How many times taller than a rider its parent is, at least. A drop line is the makers' default,
# so "auto" skims only where the parent's flank would swamp the rider's own area.
SKIM_RATIO = {"auto": chains.SKIM_RATIO, "tangent": 3.0, "exponential": 3.0}
_POSITIVE = ("sensitivity", "peak_width", "start_slope", "end_slope", "scale", "skim_ratio")
_MINIMA = ("min_height", "min_area", "min_width")


@dataclass(frozen=True)
class TimedEvent:
    """Other settings for the peaks whose apex is from `start` to `end`, in minutes or mL.

    `sensitivity`, `peak_width` and `fused` are those of `integrate`; None keeps the general one.
    Of events that overlap, the later in the list holds.
    """

    start: float
    end: float
    sensitivity: float | None = None
    peak_width: float | None = None
    fused: str | None = None

    def __post_init__(self) -> None:
        time_ranges([(self.start, self.end)], "events")
        self.options(Options())

    def covers(self, time: float) -> bool:
        return self.start <= time <= self.end

    def options(self, general: "Options") -> "Options":
        own = {"sensitivity": self.sensitivity, "peak_width": self.peak_width, "fused": self.fused}
        given: dict[str, Any] = {name: value for name, value in own.items() if value is not None}
        return replace(general, events=(), **given)


@dataclass(frozen=True)
class Options:
    """See `api.integration.integrate`. None takes a value from the data."""

    sensitivity: float = 1.0
    peak_width: float | None = None
    start_slope: float | None = None
    end_slope: float | None = None
    scale: float | None = None
    fused: str = "auto"
    skim_ratio: float | None = None
    shoulders: bool = False
    negative: bool = False
    off: Sequence[tuple[float, float]] = ()
    min_height: float = 0.0
    min_area: float = 0.0
    min_width: float = 0.0
    events: Sequence[TimedEvent] = ()

    def __post_init__(self) -> None:
        if self.fused not in FUSED:
            raise ChromatographyError(
                f"There is no way '{self.fused}' to divide fused peaks. Use {listing(FUSED)}."
            )
        for name in (*_POSITIVE, *_MINIMA):
            value = getattr(self, name)
            if value is None and getattr(Options, name) is None:
                continue
            number = isinstance(value, Real) and isfinite(value)
            if not number or value < 0 or (value == 0 and name in _POSITIVE):
                least = "above 0" if name in _POSITIVE else "of 0 or more"
                raise ChromatographyError(f"Option {name} is {value!r}. Give a number {least}.")
        if not all(isinstance(event, TimedEvent) for event in self.events):
            raise ChromatographyError(
                "Option events holds something else. Give a list of TimedEvent."
            )
        object.__setattr__(self, "off", time_ranges(self.off, "off"))


def time_ranges(ranges: Sequence[tuple[float, float]], name: str) -> list[tuple[float, float]]:
    """`ranges` as pairs of floats, checked to run forwards."""
    try:
        pairs = [(float(start), float(end)) for start, end in ranges]
        if np.all([start <= end for start, end in pairs]):
            return pairs
    except (TypeError, ValueError):
        pass
    raise ChromatographyError(
        f"Option {name} is {ranges!r}. Give a list of (start, end) in "
        f"{current_axis().unit_in_words}, each start first."
    )
