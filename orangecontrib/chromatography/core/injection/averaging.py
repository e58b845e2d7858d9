"""Correlation averaging of whole runs."""

from collections import defaultdict
from dataclasses import dataclass, field
from numbers import Real

import numpy as np

from ..axis import Axis, current_axis, position, stretch
from ..errors import ChromatographyError, warn
from ..model import Array, Channel, Run, listing
from ..progress import steps
from ..signal.sampling import spans
from .background import DRIFT_DEGREE, Background
from .design import make_design, noise_factor
from .diagnostics import diagnose
from .recovery import recover
from .sequences import Schedule
from .slots import Slotted, cut_into_slots

AUTOMATIC, KEEP = "auto", "keep"
Level = str | tuple[float, float]

# When a period has holes that no other period fills, this share of it may be interpolated.
_MOST_BRIDGED = 0.02
# A record may run on for this share of a period after the last one without remark.
_RUN_ON = 0.1


@dataclass(frozen=True, eq=False)
class Averaged:
    """An averaged channel with the standard error of each point, and how it came about.

    `noise` is the SD of the raw record, and `noise_factor` the share of it that is left. `used` is
    the part of the record that went in, and `quiet` lists the ranges of the result that were found
    free of peaks.
    """

    channel: Channel
    errors: Array
    noise: float
    noise_factor: float
    used: tuple[float, float]
    repeats: float
    quiet: list[tuple[float, float]] = field(default_factory=list)
    drift_degree: int = 0
    axis: Axis = field(default_factory=current_axis)


class Averager:
    """Averages runs, and keeps the last design for the next channel that has the same."""

    def __init__(self, level: Level = AUTOMATIC, drift: bool = True) -> None:
        if level not in (AUTOMATIC, KEEP) and not _is_range(level):
            raise ChromatographyError(
                f"The level is {level!r}. Give '{AUTOMATIC}', '{KEEP}', or the start and the later "
                f"end of a peak-free range in {current_axis().unit_in_words}."
            )
        self._level, self._degree = level, DRIFT_DEGREE if drift else 0
        self._last: tuple[object, Background] | None = None

    def average(self, run: Run, schedule: Schedule, origin: float) -> list[Averaged]:
        """Each channel's chromatogram. Slot 0 begins at `origin` on the run's clock."""
        results = []
        affected: dict[str, list[str]] = defaultdict(list)
        for channel in steps(run.detectors):
            result, found = self._channel(channel, schedule, origin)
            results.append(result)
            for warning in found:
                affected[warning].append(channel.name)
        for warning, names in affected.items():
            where = "" if len(names) == len(results) else f", on {listing(names)},"
            warn(f"Run '{run.name}'{where} {warning}")
        return results

    def _channel(
        self, channel: Channel, schedule: Schedule, origin: float
    ) -> tuple[Averaged, list[str]]:
        slotted = cut_into_slots(channel.time, channel.values, origin, schedule.slot)
        background, record, found = self._usable(slotted, schedule)
        design = background.design
        level = self._level_slots(design.size, schedule.slot)
        recovery = recover(background, record, schedule.differential, level)
        found += diagnose(design, record, recovery)
        if (
            schedule.periods
            and slotted.numbers[-1] >= schedule.recorded_slots + _RUN_ON * schedule.length + 1
        ):
            found.append(
                "goes on after the last period, and that part was not used. Check the number of "
                "periods, and whether the prehistory is in the record."
            )
        time, values = slotted.restore(recovery.values)
        errors = np.interp(time, slotted.time(design.size), recovery.errors.repeat(record.shape[1]))
        edges = schedule.slot * spans(recovery.quiet)
        first, last = origin + schedule.slot * (design.slots[[0, -1]] + (0, 1))
        averaged = Averaged(
            channel=Channel(channel.name, time, values, channel.unit, channel.wavelength),
            errors=errors,
            noise=recovery.noise,
            noise_factor=noise_factor(design),
            used=(float(first), float(last)),
            repeats=len(design.slots) / schedule.length,
            quiet=[(float(start), float(end)) for start, end in edges],
            drift_degree=recovery.drift_degree,
        )
        return averaged, found

    def _usable(self, slotted: Slotted, schedule: Schedule) -> tuple[Background, Array, list[str]]:
        """The design and its rows of the record: the complete slots, if they are enough."""
        values, found = slotted.values, []
        missing = np.isnan(values)
        try:
            background = self._background(schedule, slotted, missing.sum(axis=1) == 0)
        except ChromatographyError:
            wanted = slotted.numbers >= 0
            wanted[[0, -1]] &= missing[[0, -1]].mean(axis=1) <= 0.5
            holes = int(missing[wanted].sum())
            if not 0 < holes <= _MOST_BRIDGED * values[wanted].size:
                raise
            background = self._background(schedule, slotted, wanted)
            places = np.arange(values.size).reshape(values.shape)
            values = np.interp(places, places[~missing], values[~missing])
            found.append(
                "has missing points, which were interpolated. That can leave small false peaks: "
                "record a second period to fill the gaps."
            )
        return background, values[background.design.slots - slotted.numbers[0]], found

    def _background(self, schedule: Schedule, slotted: Slotted, rows: Array) -> Background:
        slots, points = slotted.numbers[rows], slotted.values.shape[1]
        key = (schedule, slots.tobytes(), points)
        if self._last is None or self._last[0] != key:
            self._last = key, Background(make_design(schedule, slots), points, self._degree)
        return self._last[1]

    def _level_slots(self, size: int, slot: float) -> Array | bool:
        if isinstance(self._level, str):
            return self._level == AUTOMATIC
        start, end = self._level
        middles = slot * (np.arange(size) + 0.5)
        if not (inside := (middles >= start) & (middles <= end)).any():
            raise ChromatographyError(
                f"The peak-free range from {stretch(start, end)} holds no slot of the result. "
                f"Choose at least {position(slot)} within {stretch(0, size * slot)}."
            )
        return inside


def _is_range(level: object) -> bool:
    if not isinstance(level, tuple | list) or len(level) != 2:
        return False
    return all(isinstance(end, Real) for end in level) and bool(level[0] < level[1])
