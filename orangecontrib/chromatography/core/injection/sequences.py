"""0/1 injection sequences, and the schedule that repeats one in time."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from math import ceil, isqrt

import numpy as np
from scipy.signal import max_len_seq

from ..checks import one_of, positive_time, whole_number
from ..errors import ChromatographyError
from ..model import Array

LEGENDRE, M_SEQUENCE, REGULAR = "legendre", "m-sequence", "regular"
# At one slot a second this is twelve days, so more is a typing error.
MOST_SLOTS = 2**20
# Times that were typed or saved with six digits still count as whole slots.
SLOT_ROUNDING = 5e-6


@dataclass(frozen=True, eq=False)
class Schedule:
    """When the sample goes in. Slot 0 opens the first period; the prehistory comes before it.

    `pattern` is one period, true where the sample is injected. In a `differential` schedule a
    second sample takes the other slots. `slot` is in minutes; `span` (one chromatogram) and
    `prehistory` are in slots. With `periods` None, the injections never stop.
    """

    pattern: Array
    slot: float
    span: int
    prehistory: int
    periods: int | None = 1
    differential: bool = False

    @property
    def length(self) -> int:
        return len(self.pattern)

    @property
    def primed(self) -> bool:
        """Whether slot 0 finds the column as it will be at the start of every later period."""
        left_out = np.arange(1 - self.span, -self.prehistory)
        return not (len(left_out) if self.differential else self.first_sample(left_out).any())

    @property
    def slots(self) -> Array:
        """The number of each slot of the timetable, negative in the prehistory."""
        return np.arange(-self.prehistory, (self.periods or 1) * self.length)

    @property
    def recorded_slots(self) -> int:
        """How long to record from slot 0. Without a prehistory, the last injection must elute."""
        run_out = 0 if self.primed or self.differential else self.span - 1
        return (self.periods or 1) * self.length + run_out

    def runs_in(self, slots: Array) -> Array:
        """Whether each of `slots` lies within the timetable."""
        stop = np.inf if self.periods is None else self.periods * self.length
        return (slots >= -self.prehistory) & (slots < stop)

    def first_sample(self, slots: Array) -> Array:
        """Whether the endlessly repeated pattern is 1 in each of `slots`."""
        return self.pattern[slots % self.length]


def is_legendre_length(length: int) -> bool:
    return length % 4 == 3 and all(length % d for d in range(3, isqrt(length) + 1, 2))


def legendre(length: int) -> Array:
    """1 in slot 0 and in the slots whose number is a square modulo `length`."""
    pattern = np.zeros(length, bool)
    pattern[np.arange(length, dtype=np.int64) ** 2 % length] = True
    return pattern


@dataclass(frozen=True)
class _Family:
    title: str
    rule: str
    allows: Callable[[int], bool]
    build: Callable[[int], Array]


FAMILIES = {
    LEGENDRE: _Family(
        "Legendre sequence", "a prime of the form 4t + 3", is_legendre_length, legendre
    ),
    M_SEQUENCE: _Family(
        "M-sequence",
        "one less than a power of two",
        lambda length: length >= 3 and length & (length + 1) == 0,
        lambda length: max_len_seq(length.bit_length())[0].astype(bool),
    ),
    REGULAR: _Family(
        "Regular injection",
        "at least 2",
        lambda length: length >= 2,
        lambda length: np.arange(length) == 0,
    ),
}


def shortest_length(kind: str, at_least: int) -> int:
    """The first length from `at_least` upwards that sequences of this kind can have."""
    allows = _family(kind).allows
    return next(length for length in range(at_least, 2 * at_least + 4) if allows(length))


def make_pattern(kind: str, length: int) -> Array:
    """One period of a sequence. A length that is not allowed is told the nearest that are."""
    family = _family(kind)
    length = whole_number(length, "sequence length", 1, MOST_SLOTS)
    if family.allows(length):
        return family.build(length)
    below = next((n for n in range(length, 1, -1) if family.allows(n)), None)
    nearest = " or ".join(str(n) for n in (below, shortest_length(kind, length)) if n)
    raise ChromatographyError(
        f"{family.title}: the length must be {family.rule}, which {length} is not. Use {nearest}."
    )


def parse_pattern(marks: str | Iterable[float]) -> Array:
    """A pattern from text such as '1110100' or '1, 1, 0', or from numbers."""
    if isinstance(marks, str):
        marks = ["01".find(mark) for mark in marks if mark not in ",; \t\r\n"]
    values = np.array(list(marks))
    if values.ndim != 1 or not np.isin(values, (0, 1)).all():
        raise ChromatographyError(
            "The sequence holds something other than 0 and 1. Write 1 for each slot with an "
            "injection and 0 for each slot without."
        )
    if len(values) < 2 or not values.any():
        raise ChromatographyError(
            "The sequence needs at least two slots and one injection. Write one such as 1110100."
        )
    return values.astype(bool)


def slots_in(duration: float, slot: float) -> int:
    """How many slots a chromatogram of `duration` minutes takes up."""
    slots = positive_time(duration, "chromatogram length") / positive_time(slot, "slot time")
    if slots > MOST_SLOTS:
        raise ChromatographyError(
            f"The chromatogram would last {slots:.3g} slots. Use a longer slot time."
        )
    return ceil(slots * (1 - SLOT_ROUNDING))


def _family(kind: str) -> _Family:
    one_of(kind, FAMILIES, "sequence of kind")
    return FAMILIES[kind]
