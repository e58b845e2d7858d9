"""Making a schedule: for a planned experiment, or for a record that is to be averaged."""

from dataclasses import dataclass, replace
from math import floor
from numbers import Real

import numpy as np

from ..axis import current_axis, position
from ..checks import whole_number
from ..errors import ChromatographyError, warn
from ..model import Array, Run
from ..signal.sampling import typical_step
from .design import has_flat_spectrum
from .sequences import MOST_SLOTS, Schedule, parse_pattern, slots_in

# The prehistory was injected before the record began, is in the record, or was never injected.
BEFORE, RECORDED, NONE = "before", "recorded", "none"
# Sequences that agree in this many slots are taken as repeats; chance does it once in 65,536.
_SURE_REPEAT = 16
# How far the marks of injections may lie from the start of a slot: in steps, or in slots.
_MARK_STEPS, _MARK_SLOTS = 1.5, 0.2
# In steps: a point this little before a slot opens it, since exported times are rounded.
_ROUNDING = 0.05


def plan(
    pattern: Array, slot: float, span: int, periods: int, prehistory: bool, differential: bool
) -> Schedule:
    """A schedule whose prehistory, if it has one, is one slot shorter than the chromatogram."""
    periods = whole_number(periods, "number of periods", 1, max(MOST_SLOTS // len(pattern), 1))
    bare = Schedule(pattern, slot, span, 0, periods, differential)
    return replace(bare, prehistory=span - 1) if prehistory and not bare.primed else bare


@dataclass(frozen=True)
class Timing:
    """How a record relates to its sequence. What is None comes from the sequence or the record.

    `start` is the time of the first slot on the record's clock, and `duration` the length of the
    chromatogram, both in minutes.
    """

    prehistory: str = BEFORE
    periods: int | None = None
    duration: float | None = None
    start: float | None = None

    def __post_init__(self) -> None:
        if self.prehistory not in (BEFORE, RECORDED, NONE):
            raise ChromatographyError(
                f"The prehistory is {self.prehistory!r}. Choose '{BEFORE}' (injected before the "
                f"record began), '{RECORDED}' (in the record) or '{NONE}' (never injected)."
            )
        if self.start is not None and not (
            isinstance(self.start, Real) and np.isfinite(self.start)
        ):
            raise ChromatographyError(
                f"The start is {self.start}. Give a number of {current_axis().unit_in_words}."
            )

    def adjust(self, schedule: Schedule) -> Schedule:
        """The schedule as it was carried out."""
        if self.periods is not None:
            periods = whole_number(self.periods, "number of periods", 1, MOST_SLOTS)
            schedule = replace(schedule, periods=periods)
        if self.duration is not None:
            schedule = replace(schedule, span=slots_in(self.duration, schedule.slot))
        return replace(schedule, prehistory=0) if self.prehistory == NONE else schedule

    def repeating(self, pattern: Array, slot: float, differential: bool) -> Schedule:
        """The schedule of a bare pattern, which goes on for as long as the record does."""
        span = len(pattern) if self.duration is None else slots_in(self.duration, slot)
        return self.adjust(Schedule(pattern, slot, span, span - 1, None, differential))

    def origin(self, schedule: Schedule, run: Run) -> float:
        """Where slot 0 begins on the run's clock."""
        time = min((channel.time for channel in run.detectors), key=lambda time: time[0])
        start = float(time[0]) if self.start is None else self.start
        if self.prehistory != RECORDED:
            return start
        slots = round((time[-1] + typical_step(time) - start) / schedule.slot)
        if schedule.periods is None and slots % schedule.length == 0:
            warn(
                f"Run '{run.name}' is a whole number of periods long, but its prehistory was taken "
                f"as {schedule.prehistory} slots. If that was a whole period, all peaks come out "
                "late: give the start of the second period, with the prehistory before it."
            )
        return start + schedule.prehistory * schedule.slot

    def from_marks(
        self, time: Array, marked: Array, slot: float, length: int | None, differential: bool
    ) -> tuple[Schedule, float]:
        """The schedule that a record shows in a 0/1 column, and where its slot 0 begins.

        A mark may fill its slot, or be a short pulse at the beginning. The period is `length`
        slots, or the shortest that repeats, or else the whole record.
        """
        injected, start = _marked_slots(time, marked, slot, self.start)
        period = _period(injected, length)
        if self.duration is not None:
            span = slots_in(self.duration, slot)
        else:
            span = min(length or period, period)
        lead = 0
        if self.prehistory == RECORDED:
            lead = min(span - 1, len(injected) - span)
            if lead <= 0:
                raise ChromatographyError(
                    "The record is too short to hold a prehistory as well. Give the chromatogram "
                    "length, or check where the prehistory is."
                )
        pattern = np.roll(injected[:period], -lead)
        schedule = Schedule(pattern, slot, span, span - 1, None, differential)
        return self.adjust(schedule), start + lead * slot


def _marked_slots(
    time: Array, marked: Array, slot: float, start: float | None
) -> tuple[Array, float]:
    """Whether each slot is marked, and where the first begins."""
    if len(time) < 2 or not marked.any():
        raise ChromatographyError("The sequence column marks no injection. Choose another column.")
    step = typical_step(time) / slot  # in slots, as is all that follows
    place = (time - (time[0] if start is None else start)) / slot + _ROUNDING * step
    rises = place[1:][marked[1:] & ~marked[:-1]]
    # A mark shows at the first point after its injection, so it may be up to a step late.
    shift = 0.0
    if start is None and np.any(rises % 1 >= step):
        shift = float(rises[0] + _lateness(rises - rises[0], step).min() - _ROUNDING * step)
        shift -= floor(shift + step / 2)
    if np.any(np.abs(_lateness(rises - shift, step)) > max(_MARK_STEPS * step, _MARK_SLOTS)):
        raise ChromatographyError(
            "The marks in the sequence column do not fall at the beginning of slots of "
            f"{position(slot)}. Check the slot time and the start."
        )
    place -= shift
    early = (place >= 0) & (place % 1 < max(0.5, step))
    injected = np.bincount(place[early].astype(int), marked[early]) > 0
    return parse_pattern(injected), float((time[0] if start is None else start) + shift * slot)


def _lateness(place: Array, step: float) -> Array:
    """How long after the beginning of a slot, in slots; well before the next one is negative."""
    margin = max(1 - step, 0) / 2
    return (place + margin) % 1 - margin


def _period(injected: Array, length: int | None) -> int:
    text = injected.tobytes()
    view = memoryview(text)
    if length is not None:
        return length if length < len(text) and text.startswith(view[length:]) else len(text)
    for period in range(2, len(text)):
        if text.startswith(view[period:]) and (
            len(text) - period >= min(period, _SURE_REPEAT) or has_flat_spectrum(injected[:period])
        ):
            return period
    return len(text)
