"""What files say about their runs: the Runs table, fractions, and the maker's peak table."""

from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote, unquote

import numpy as np
from Orange.data import Table

from ..core.axis import TIME_AXIS
from ..core.errors import ChromatographyError
from ..core.model import common_axis
from ..core.recording import FRACTION, INJECTION, Mark, Recording
from .columns import (
    CHANNEL,
    RUN,
    Column,
    build_table,
    category_column,
    labels,
    number_column,
    numbers,
    text_column,
)
from .layout import RETENTION_VOLUME, check_table_axis
from .peaks import AREA, END, HEIGHT, RETENTION_TIME, START, UNIT

SAMPLE_NAME = "Sample name"
DATE = "Date"
DETECTOR = "Detector"
_UNREAD = "not read "
SOURCE_FILE = "Source file"
FORMAT = "Format"
TIME_UNIT = "Time unit"
KNOWN, ASSUMED = "Known", "Assumed"
CHANNELS = "Channels"
POINTS = "Points"
DURATION = "Duration"
SAMPLE_TYPE = "Sample type"
DILUTION = "Dilution"
WEIGHT = "Weight"
LEVEL = "Level"
VIAL = "Vial"
INJECTION_VOLUME = "Injection volume"
OPERATOR = "Operator"
INSTRUMENT = "Instrument"
METHOD = "Method"
MARK = "Mark"
LABEL = "Label"
REPORTED_NAME = "Reported name"
REPORTED_AREA = "Reported area"
REPORTED_HEIGHT = "Reported height"


def runs_table(recordings: Sequence[Recording]) -> Table:
    """A row a run. Points are those of its longest channel.

    The metas below are there only if some file states them, and missing for the other runs.

    - `INJECTION_VOLUME`: a positive number, always in µL.
    - `OPERATOR`, `INSTRUMENT`, `METHOD` (its name, without the folder) and `VIAL`: categories.
    - `SAMPLE_TYPE` and `LEVEL`: categories. `DILUTION` and `WEIGHT`: numbers.
    """
    clocks = [[channel.time for channel in recording.channels] for recording in recordings]
    durations = [max(t[-1] for t in times) - min(t[0] for t in times) for times in clocks]
    features = [
        number_column(CHANNELS, map(len, clocks)),
        number_column(POINTS, (max(map(len, times)) for times in clocks)),
        number_column(DURATION, durations, common_axis(r.run for r in recordings).unit),
    ]
    certainty = (ASSUMED if recording.time_assumed else KNOWN for recording in recordings)
    metas = [
        category_column(RUN, (recording.name for recording in recordings)),
        category_column(SAMPLE_NAME, (recording.sample for recording in recordings)),
        text_column(DATE, (recording.date for recording in recordings)),
        text_column(DETECTOR, (recording.detector for recording in recordings)),
        text_column(SOURCE_FILE, ("; ".join(map(str, r.sources)) for r in recordings)),
        category_column(FORMAT, (recording.format for recording in recordings)),
        category_column(TIME_UNIT, certainty, (KNOWN, ASSUMED)),
    ]
    return build_table("Runs", features, metas + _sample_columns(recordings))


def with_unread(runs: Table, paths: Sequence[Path]) -> Table:
    """A new table of runs, once its variable Run names the files that could not be read."""
    runs.domain[RUN].attributes.update({_UNREAD + quote(str(path)): "yes" for path in paths})
    return runs


def unread_files(runs: Table | None) -> list[str]:
    stated = runs.domain[RUN].attributes if runs is not None and RUN in runs.domain else {}
    return [unquote(key.removeprefix(_UNREAD)) for key in stated if key.startswith(_UNREAD)]


def _sample_columns(recordings: Sequence[Recording]) -> list[Column]:
    """The columns of the instrument's sample list that some file states."""
    entries = [recording.entry for recording in recordings]
    made = [recording.acquisition for recording in recordings]
    columns = [
        category_column(SAMPLE_TYPE, (entry.type for entry in entries)),
        number_column(DILUTION, (entry.dilution for entry in entries)),
        number_column(WEIGHT, (entry.weight for entry in entries)),
        category_column(LEVEL, (entry.level for entry in entries)),
        category_column(VIAL, (entry.vial for entry in entries)),
        number_column(INJECTION_VOLUME, (how.injection_volume for how in made), "µL"),
        category_column(OPERATOR, (how.operator for how in made)),
        category_column(INSTRUMENT, (how.instrument for how in made)),
        category_column(METHOD, (how.method for how in made)),
    ]
    return [column for column in columns if np.isfinite(column.values).any()]


def instrument_peak_table(recordings: Sequence[Recording]) -> Table:
    """A row a reported peak. Height and Area are in our units, or missing where that is unsure."""
    runs, units = [], []
    peaks = [peak for recording in recordings for peak in recording.peaks]
    for recording in recordings:
        unit_of = {channel.name: channel.unit for channel in recording.channels}
        runs += [recording.name] * len(recording.peaks)
        units += [unit_of.get(peak.channel, "") for peak in recording.peaks]
    unit = units[0] if len(set(units)) == 1 else ""
    axis = common_axis(recording.run for recording in recordings)
    retention = RETENTION_TIME if axis == TIME_AXIS else RETENTION_VOLUME
    area_unit = unit and f"{unit}·{axis.area_unit}"
    features = [
        number_column(retention, (peak.time for peak in peaks), axis.unit),
        number_column(START, (peak.start for peak in peaks), axis.unit),
        number_column(END, (peak.end for peak in peaks), axis.unit),
        number_column(HEIGHT, (peak.height * peak.height_scale for peak in peaks), unit),
        number_column(AREA, (peak.area * peak.area_scale for peak in peaks), area_unit),
        number_column(REPORTED_HEIGHT, (peak.height for peak in peaks)),
        number_column(REPORTED_AREA, (peak.area for peak in peaks)),
    ]
    metas = [
        category_column(RUN, runs, [recording.name for recording in recordings]),
        category_column(CHANNEL, (peak.channel for peak in peaks)),
        text_column(REPORTED_NAME, (peak.name for peak in peaks)),
        category_column(UNIT, units),
    ]
    return build_table("Instrument peaks", features, metas)


def fractions_table(recordings: Sequence[Recording]) -> Table:
    """A row a fraction or injection."""
    unit = common_axis(recording.run for recording in recordings).unit
    marks = [mark for recording in recordings for mark in recording.marks]
    runs = (recording.name for recording in recordings for _ in recording.marks)
    features = [
        number_column(START, (mark.start for mark in marks), unit),
        number_column(END, (mark.end for mark in marks), unit),
    ]
    metas = [
        category_column(RUN, runs, [recording.name for recording in recordings]),
        category_column(MARK, (mark.kind for mark in marks), (FRACTION, INJECTION)),
        text_column(LABEL, (mark.label for mark in marks)),
    ]
    return build_table("Fractions", features, metas)


def to_marks(fractions: Table) -> dict[str, list[Mark]]:
    """Each run's marks in a `fractions_table`."""
    if fractions is None:
        raise ChromatographyError("There are no fractions. Give Detector Reader's Fractions.")
    check_table_axis(fractions)
    marks: dict[str, list[Mark]] = {}
    runs, kinds, names = (labels(fractions, name) for name in (RUN, MARK, LABEL))
    starts, ends = (numbers(fractions, name).tolist() for name in (START, END))
    for run, mark in zip(runs, map(Mark, kinds, starts, ends, names), strict=True):
        marks.setdefault(run, []).append(mark)
    return marks
