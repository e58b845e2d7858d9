"""Averaging: of a multiple injection by correlation, and of repeated runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from Orange.data import Table

from ..core.axis import position
from ..core.checks import positive_time, whole_number
from ..core.errors import ChromatographyError
from ..core.injection.averaging import AUTOMATIC, Averaged, Averager, Level
from ..core.injection.planning import BEFORE, Timing
from ..core.injection.repeats import average_repeats
from ..core.injection.sequences import LEGENDRE, MOST_SLOTS, Schedule, make_pattern, parse_pattern
from ..core.model import Run
from ..core.progress import each_run
from ..tables.averages import Averages, averaged_table, summary_table
from ..tables.chromatograms import to_runs
from ..tables.timetables import is_timetable, marks_by_run, read_schedule

__all__ = ["Averaging", "average", "average_in_detail", "average_runs", "average_runs_in_detail"]

AVERAGE_RUN = "Average"
# A slot time that was typed with three digits still is the timetable's.
_SAME_SLOT = 5e-3


@dataclass(frozen=True)
class Averaging:
    """The averaged `chromatograms`, and a `summary` with a row for each run and channel."""

    chromatograms: Table
    summary: Table


def average(
    data: Table,
    *,
    length: int | None = None,
    slot: float | None = None,
    differential: bool = False,
    sequence: Table | str | Sequence[int] | None = None,
    column: str | None = None,
    prehistory: str = BEFORE,
    periods: int | None = None,
    duration: float | None = None,
    start: float | None = None,
    level: Level = AUTOMATIC,
    drift: bool = True,
) -> Table:
    """The chromatogram of one injection, from each record of many.

    Parameters
    ----------
    data : Table
        Chromatograms, a run for each record. Auxiliary channels are left out.
    length : int, optional
        The number of slots of the Legendre sequence by which the sample went in.
    slot : float, optional
        The time of one slot, in minutes. A timetable has its own.
    differential : bool
        A second sample took the other slots, and the result is the first minus the second at its
        full size. A timetable for two samples implies it.
    sequence : Table, str or list, optional
        A timetable or a 0/1 pattern, in place of `length`.
    column : str, optional
        The 0/1 column of `data` that marks the injections, in place of `sequence`.
    prehistory : {"before", "recorded", "none"}
        It ends where the record starts, the record starts with it, or it was never injected. It is
        one slot shorter than the chromatogram.
    periods : int, optional
        How many were injected, if the record goes on after the injections stop.
    duration : float, optional
        The chromatogram's length in minutes, if less than a period. A sequence that cannot be
        solved for a whole period may be for this, and the result then has this length.
    start : float, optional
        The time of the first slot on the record's clock in minutes, if not its first point.
    level : "auto", "keep" or (float, float)
        What is set to zero: the peak-free slots, nothing, or that range of the result in minutes.
        For one sample, "auto" acts only on a significant offset.
    drift : bool
        Remove the detector's drift, up to a cubic, where it is significant.

    Returns
    -------
    Table
        Chromatograms one period long, from time 0, with the record's sampling and channel names.
        Each channel's standard error is the meta column `Standard error of <channel>`.

    Examples
    --------
    >>> record = chrom.simulate("multiple-injection", noise_scale=0).chromatograms
    >>> round(float(chrom.average(record, length=179, slot=0.05).X.max()), 3)
    12.0
    """
    source = Source(length, slot, differential, sequence, column)
    timing = Timing(prehistory, periods, duration, start)
    return averaged_table(average_records(data, source, timing, Averager(level, drift))[1])


def average_in_detail(
    data: Table,
    *,
    length: int | None = None,
    slot: float | None = None,
    differential: bool = False,
    sequence: Table | str | Sequence[int] | None = None,
    column: str | None = None,
    prehistory: str = BEFORE,
    periods: int | None = None,
    duration: float | None = None,
    start: float | None = None,
    level: Level = AUTOMATIC,
    drift: bool = True,
) -> Averaging:
    """As `average`, together with a summary of the noise before and after.

    Parameters
    ----------
    data : Table
        Chromatograms, a run for each record.
    length, slot, differential, sequence, column, prehistory, periods, duration, start, level, drift
        As for `average`, with times in minutes.

    Returns
    -------
    Averaging
        The `chromatograms`, and a `summary` of each run and channel: the periods used, the noise
        SD before, the median standard error, the noise factor and the drift that was removed.

    Examples
    --------
    >>> record = chrom.simulate("multiple-injection").chromatograms
    >>> summary = chrom.average_in_detail(record, length=179, slot=0.05).summary
    >>> round(float(summary[0]["Noise factor"]), 2)
    0.15
    """
    source = Source(length, slot, differential, sequence, column)
    timing = Timing(prehistory, periods, duration, start)
    averages = average_records(data, source, timing, Averager(level, drift))[1]
    return Averaging(averaged_table(averages), summary_table(averages))


def average_runs(data: Table) -> Table:
    """The plain mean of repeated runs, over the time that they all cover.

    Parameters
    ----------
    data : Table
        Chromatograms of two or more runs. Auxiliary channels are left out.

    Returns
    -------
    Table
        The run `Average`, with standard errors as from `average`.

    Examples
    --------
    >>> repeats = chrom.simulate("replicates", runs=[{}] * 4).chromatograms
    >>> len(repeats) // len(chrom.average_runs(repeats))
    4
    """
    return averaged_table(average_repeated(data)[1])


def average_runs_in_detail(data: Table) -> Averaging:
    """As `average_runs`, together with a summary of the noise before and after.

    Parameters
    ----------
    data : Table
        Chromatograms of two or more runs.

    Returns
    -------
    Averaging
        The `chromatograms`, and a `summary` as from `average_in_detail`.

    Examples
    --------
    >>> repeats = chrom.simulate("replicates", runs=[{}] * 4).chromatograms
    >>> float(chrom.average_runs_in_detail(repeats).summary[0]["Noise factor"])
    0.5
    """
    averages = average_repeated(data)[1]
    return Averaging(averaged_table(averages), summary_table(averages))


@dataclass(frozen=True)
class Source:
    """Where the sequence comes from: the options of `average` with these names."""

    length: int | None = None
    slot: float | None = None
    differential: bool = False
    sequence: Table | str | Sequence[int] | None = None
    column: str | None = None


def average_records(
    data: Table, source: Source, timing: Timing, averager: Averager
) -> tuple[list[Run], Averages]:
    """The records, and the averaged channels of each, for showing what `average` did."""
    runs = to_runs(data)
    locate = _locator(data, source, timing)

    def work(run: Run) -> tuple[Run, list[Averaged]]:
        record = run.with_channels(c for c in run.channels if c.name != source.column)
        if not record.channels:
            raise ChromatographyError("It has no channel besides the sequence. Add the detector.")
        return record, averager.average(record, *locate(record))

    results = each_run(runs, work)
    return [run for run, _ in results], {run.name: channels for run, channels in results}


def average_repeated(data: Table) -> tuple[list[Run], Averages]:
    """The runs and their averaged channels, for showing what `average_runs` did."""
    runs = to_runs(data)
    return runs, {AVERAGE_RUN: average_repeats(runs)}


def _locator(
    data: Table, source: Source, timing: Timing
) -> Callable[[Run], tuple[Schedule, float]]:
    """A function that gives a run's schedule, and the time at which its slot 0 begins."""
    if source.column is None:
        schedule = _schedule(source, timing)
        return lambda run: (schedule, timing.origin(schedule, run))
    if source.sequence is not None:
        raise ChromatographyError("Both a sequence and a column were given. Give one of them.")
    marks, slot = marks_by_run(data, source.column), positive_time(source.slot, "slot time")
    length = source.length
    length = None if length is None else whole_number(length, "sequence length", 2, MOST_SLOTS)
    return lambda run: timing.from_marks(*marks[run.name], slot, length, source.differential)


def _schedule(source: Source, timing: Timing) -> Schedule:
    if isinstance(source.sequence, Table):
        schedule = _from_table(source.sequence, source, timing)
    elif source.sequence is None and source.length is None:
        raise ChromatographyError("There is no sequence. Give one, or a Legendre length.")
    else:
        pattern = (
            make_pattern(LEGENDRE, source.length or 0)
            if source.sequence is None
            else parse_pattern(source.sequence)
        )
        schedule = timing.repeating(
            pattern, positive_time(source.slot, "slot time"), source.differential
        )
    if source.length not in (None, schedule.length):
        raise ChromatographyError(
            f"The length is {source.length}, but the sequence has {schedule.length} slots. "
            "Leave the length out."
        )
    return schedule


def _from_table(table: Table, source: Source, timing: Timing) -> Schedule:
    slot = None if source.slot is None else positive_time(source.slot, "slot time")
    read = read_schedule(table, slot)
    if slot is not None and abs(slot / read.slot - 1) > _SAME_SLOT:
        raise ChromatographyError(
            f"The slot time is {position(slot)}, but the sequence has {position(read.slot)}. "
            "Leave the slot time out."
        )
    if not is_timetable(table):
        return timing.repeating(read.pattern, read.slot, source.differential)
    return timing.adjust(replace(read, differential=read.differential or source.differential))
