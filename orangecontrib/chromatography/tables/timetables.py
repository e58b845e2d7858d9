"""Injection timetables: a row a slot, for an autosampler and for the averager."""

from collections.abc import Sequence

import numpy as np
from Orange.data import Table

from ..core.errors import ChromatographyError
from ..core.injection.merit import Merit
from ..core.injection.sequences import Schedule, parse_pattern, slots_in
from ..core.model import Array
from .columns import TIME, build_table, category_column, number_column, numbers
from .layout import run_rows, time_minutes, time_variable
from .typed import TypedTable, column_names, plain, typed_texts

SLOT = "Slot"
PERIOD = "Period"
INJECT = "Inject"
SAMPLE = "Sample"
CHROMATOGRAM_LENGTH = "Chromatogram length"
SEQUENCE = "Sequence"
LENGTH = "Length"
INJECTIONS_A_PERIOD = "Injections a period"
INJECTIONS = "Injections"
TOTAL_TIME = "Total time"
NOISE_FACTOR = "Noise factor"
LOG_DETERMINANT = "log10 det C"
CORRELATION = "Correlation"
GAIN = "Gain over repeats"
FIRST_SAMPLE, SECOND_SAMPLE = "Sample 1", "Sample 2"
_MARKS = {
    **dict.fromkeys(("yes", "y", "true", "1", "x"), 1),
    **dict.fromkeys(("no", "n", "false", "0", "-", "–", "—"), 0),
}
_FIELDS = {
    TIME: "injectiontime starttime start",
    INJECT: "injection injected",
    SLOT: "slotnumber",
    **dict.fromkeys((SAMPLE, PERIOD, CHROMATOGRAM_LENGTH), ""),
}
# Saving keeps six digits, which can move a late slot by this share of the slot time.
_TIME_ROUNDING = 0.05


def timetable(schedule: Schedule) -> Table:
    """Time runs from the first slot of the prehistory, whose period is 0."""
    slots = schedule.slots
    first = schedule.first_sample(slots)
    other = SECOND_SAMPLE if schedule.differential else ""
    duration = np.full(len(slots), schedule.span * schedule.slot)
    return build_table(
        "Sequence",
        [
            category_column(
                INJECT, np.where(first | bool(other), "Yes", "No").tolist(), ("No", "Yes")
            ),
            category_column(SAMPLE, np.where(first, FIRST_SAMPLE, other).tolist(), [FIRST_SAMPLE]),
            number_column(SLOT, slots),
            number_column(PERIOD, np.maximum(slots // schedule.length + 1, 0)),
            number_column(CHROMATOGRAM_LENGTH, duration, "min"),
        ],
        [number_column(TIME, (slots - slots[0]) * schedule.slot, "min")],
    )


def merit_table(names: Sequence[str], merits: Sequence[Merit]) -> Table:
    """A row for each sequence."""
    return build_table(
        "Sequence figures",
        [
            number_column(LENGTH, (m.length for m in merits)),
            number_column(INJECTIONS, (m.injections for m in merits)),
            number_column(TOTAL_TIME, (m.total_time for m in merits), "min"),
            number_column(NOISE_FACTOR, (m.noise_factor for m in merits)),
            number_column(GAIN, (m.gain for m in merits)),
            number_column(LOG_DETERMINANT, (m.log_determinant / np.log(10) for m in merits)),
            number_column(CORRELATION, (m.correlation for m in merits)),
            number_column(INJECTIONS_A_PERIOD, (m.injections_a_period for m in merits)),
        ],
        [category_column(SEQUENCE, names)],
    )


def is_timetable(data: Table) -> bool:
    typed = TypedTable(data, _FIELDS)
    return all(name in typed for name in (INJECT, SAMPLE, PERIOD, CHROMATOGRAM_LENGTH))


def read_schedule(data: Table, slot: float | None = None) -> Schedule:
    """The schedule in a timetable, or in any table with one period in a 0/1 column.

    The slot time comes from the time column; `slot` stands in for a table without one.
    """
    if len(data) < 2:
        raise ChromatographyError(
            f"Table '{data.name}' is too short for a sequence. Connect an Injection Sequence."
        )
    typed = TypedTable(data, _FIELDS)
    if (time := time_variable(data.domain)) is not None:
        typed.texts(time.name)
    if time is not None or TIME in typed:
        slot = _slot_time(typed)
    first = _first_sample(typed)
    typed.texts(SLOT)  # the rows' order says the same
    if slot is None:
        raise ChromatographyError(f"Sequence '{data.name}' has no time column. Give the slot time.")
    if not is_timetable(data):
        typed.warn_of_unused(f"{TIME} or {INJECT}")
        return Schedule(first, slot, len(first), len(first) - 1, None)
    period = typed.numbers(PERIOD)
    prehistory, pattern = int(np.sum(period == 0)), parse_pattern(first[period == 1])
    span = slots_in(typed.positions(CHROMATOGRAM_LENGTH)[0], slot)
    periods = (len(data) - prehistory) // len(pattern)
    differential = bool(_second_sample(typed).any())
    schedule = Schedule(pattern, slot, span, prehistory, periods, differential)
    if not np.array_equal(schedule.first_sample(schedule.slots), first):
        raise ChromatographyError(
            f"The periods of timetable '{data.name}' are not all alike. Connect it unchanged, or "
            "enter the changed sequence as your own in Injection Sequence."
        )
    return schedule


def marks(data: Table, name: str) -> Array:
    """A column of 0 and 1, or No and Yes, as numbers. Anything else is missing."""
    if name in data.domain and data.domain[name].is_continuous:
        return numbers(data, name)
    if name in data.domain and data.domain[name].is_discrete:
        meanings = [_mark(value) for value in data.domain[name].values]
        codes = np.nan_to_num(np.asarray(data.get_column(name), float), nan=-1).astype(int)
        return np.array([*meanings, np.nan])[codes]
    return np.array([_mark(text) for text in typed_texts(data, name)], float)


def mark_columns(data: Table | None) -> list[str]:
    """The columns that could hold a sequence: both 0 and 1, and nothing else."""
    if data is None:
        return []
    return [name for name in column_names(data) if _is_binary(marks(data, name))]


def marks_by_run(data: Table, name: str) -> dict[str, tuple[Array, Array]]:
    """Each run's times at which the column `name` has a value, and whether that is 1."""
    time, values = time_minutes(data, quiet=True), marks(data, name)
    if not _is_binary(values):
        raise ChromatographyError(
            f"Column '{name}' of table '{data.name}' is not a sequence. Choose one that is 1 at "
            "each injection and 0 otherwise."
        )
    found = {}
    for run, rows in run_rows(data, time, quiet=True):
        known = np.isfinite(values[rows])
        found[run] = time[rows][known], values[rows][known] == 1
    return found


def _is_binary(values: Array) -> bool:
    zeros, ones = values == 0, values == 1
    return bool(ones.any() and zeros.any() and (zeros | ones | np.isnan(values)).all())


def _mark(text: str) -> float:
    return _MARKS.get(text.strip().lower(), np.nan)


def _second_sample(typed: TypedTable) -> Array:
    return np.array([plain(text) == plain(SECOND_SAMPLE) for text in typed.texts(SAMPLE)])


def _first_sample(typed: TypedTable) -> Array:
    data, inject = typed.table, typed.headings.get(INJECT, INJECT)
    if is_timetable(data):
        return (marks(data, inject) == 1) & ~_second_sample(typed)
    if names := mark_columns(data):
        typed.texts(name := inject if inject in names else names[0])
        return parse_pattern(marks(data, name))
    raise ChromatographyError(
        f"Table '{data.name}' has no column of 0 and 1. Connect an Injection Sequence, or a table "
        "with a row for each slot."
    )


def _slot_time(typed: TypedTable) -> float:
    data = typed.table
    time = typed.positions(TIME) if time_variable(data.domain) is None else time_minutes(data)
    slot = float(time[-1] - time[0]) / (len(time) - 1)
    if not (slot > 0 and np.all(np.abs(np.diff(time) - slot) <= _TIME_ROUNDING * slot)):
        raise ChromatographyError(
            f"The times of sequence '{data.name}' do not rise in equal steps. Give it a row for "
            "each slot, also for those without an injection."
        )
    return slot
