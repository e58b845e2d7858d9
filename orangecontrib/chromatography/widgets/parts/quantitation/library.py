"""The Peak Identifier's library as it is stored in a workflow, and its editor and plot."""

import re
from collections.abc import Callable, Sequence
from math import isnan, nan
from typing import Any

import numpy as np
from AnyQt.QtCore import Qt
from AnyQt.QtWidgets import QHBoxLayout, QLabel, QPushButton, QVBoxLayout, QWidget
from Orange.data import Table

from ....core.axis import TIME_AXIS, on_axis, worded
from ....core.model import Channel, distinct
from ....core.quantitation.matching import (
    AMBIGUOUS,
    NOT_DETECTED,
    SPECTRUM_CHANNELS,
    Assignment,
    Compound,
)
from ....core.retention import Ladder
from ....tables import identified
from ....tables.columns import RUN, Column, build_table, labels, name_in, numbers, text_column
from ....tables.library import COMPOUND
from ....tables.peaks import AREA, RETENTION_TIME
from ....tables.retention import RETENTION_INDEX
from ...common.labels import peak_labels
from ...common.plot import GREY, Panel, colour
from .grid import Edit, Grid

Entry = dict[str, Any]

_FIELDS = {
    "name": "Compound",
    "retention_time": "Retention time (min)",
    "window": "Window (± min)",
    "response_factor": "Response factor",
}
_INDEX_FIELDS = {"index": RETENTION_INDEX, "index_window": "Index window (±)"}
_EVIDENCE = (
    *(identified.SCORE, RETENTION_TIME, RETENTION_INDEX, AREA, identified.INSTRUMENT_AREA),
    *(identified.AREA_DIFFERENCE, identified.RETENTION_SHIFT, identified.RATIO_ERROR),
    identified.SIMILARITY,
)
_HEADROOM = 1.25  # times the tallest peak, for its name and the legend
_WAVELENGTH = re.compile(r"(\d+(?:\.\d+)?) ?nm")
_MOST_TICKS = 7
_LONG_NAME = 8  # letters
_AXIS_HEIGHT = 56  # pixels, for two lines and the label


def to_entry(compound: Compound) -> Entry:
    """A compound in plain builtins, with None for what is not set."""
    numbers = {key: float(getattr(compound, key)) for key in list(_FIELDS)[1:]}
    if not isnan(compound.index):
        numbers |= {key: float(getattr(compound, key)) for key in _INDEX_FIELDS}
        numbers["window"] = compound.window if isnan(compound.index_window) else nan
    return {
        "name": compound.name,
        **{key: None if isnan(value) else value for key, value in numbers.items()},
        "responses": {name: float(value) for name, value in compound.responses.items()},
    }


def to_compound(entry: Entry) -> Compound:
    fields: Entry = {key: nan if value is None else value for key, value in entry.items()}
    return Compound(**fields)


class LibraryEditor(QWidget):
    """A grid of compounds. Each change hands a new list of entries to `changed`."""

    def __init__(
        self, changed: Callable[[list[Entry]], None], refused: Callable[[str], None]
    ) -> None:
        super().__init__()
        self._changed = changed
        self.entries: list[Entry] = []
        self._channels: list[str] = []
        self._fields = list(_FIELDS)
        self.axis = TIME_AXIS
        self.ladder: Ladder | None = None
        self.grid = Grid(self._edited, refused)
        self.grid.digits = 5  # of measured times and responses; the entries keep all
        self.origin = QLabel(textFormat=Qt.PlainText)
        self._buttons = QHBoxLayout()
        self._buttons.addWidget(self.origin, stretch=1)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(2, 2, 2, 2)
        layout.addWidget(self.grid)
        layout.addLayout(self._buttons)
        self.add_button("Add Row", self.add_row)
        self.add_button("Remove", self.remove_selected)

    def add_button(self, label: str, action: Callable[[], None]) -> QPushButton:
        button = QPushButton(label, autoDefault=False)
        button.clicked.connect(lambda: action())
        self._buttons.addWidget(button)
        return button

    def show_entries(self, entries: Sequence[Entry], channels: Sequence[str]) -> None:
        """Show `entries` with their responses on their own channels and on `channels`."""
        self.entries = list(entries)
        own = [name for entry in entries for name in entry["responses"]]
        names = list(dict.fromkeys([*own, *channels]))
        self._channels = names if 1 < len(names) < SPECTRUM_CHANNELS else []
        by_index = self.ladder is not None or any(entry.get("index") for entry in entries)
        fields = _FIELDS | _INDEX_FIELDS if by_index else _FIELDS
        self._fields = list(fields)
        with on_axis(self.axis):
            headings = list(map(worded, fields.values()))
        self.grid.show_cells(
            [*headings, *(f"Response on {name}" for name in self._channels)],
            [
                [*map(entry.get, fields), *map(entry["responses"].get, self._channels)]
                for entry in entries
            ],
            texts=[0],
        )

    def add(self, compounds: Sequence[Compound]) -> None:
        entries = [*self.entries, *map(to_entry, compounds)]
        names = distinct(entry["name"] for entry in entries)
        self._changed([{**e, "name": name} for e, name in zip(entries, names, strict=True)])

    def add_row(self) -> None:
        latest = max((entry["retention_time"] or 0 for entry in self.entries), default=0)
        self.add([Compound("New compound", round(latest + 1.0, 2))])

    def remove_selected(self) -> None:
        if rows := {index.row() for index in self.grid.selectedIndexes()}:
            self._changed([entry for row, entry in enumerate(self.entries) if row not in rows])

    def move_window(self, row: int, start: float, end: float) -> None:
        self._edited([(row, 1, round((start + end) / 2, 5)), (row, 2, round((end - start) / 2, 5))])

    def _edited(self, edits: list[Edit]) -> None:
        entries = [{**entry, "responses": dict(entry["responses"])} for entry in self.entries]
        for row, column, value in edits:
            if column < len(self._fields):
                entries[row][self._fields[column]] = value
                entries[row] |= self._in_step(self._fields[column], value)
            elif value is None:
                entries[row]["responses"].pop(self._channels[column - len(self._fields)], None)
            else:
                entries[row]["responses"][self._channels[column - len(self._fields)]] = value
        self._changed(entries)

    def _in_step(self, key: str, value: Any) -> Entry:
        """An index outranks a time, so it must follow one that is typed or dragged."""
        if self.ladder is None or value is None or key not in ("retention_time", "window"):
            return {}
        if key == "window":
            return {"index_window": None}
        index = float(self.ladder.index_at(np.array([value]))[0])
        return {"index": None if isnan(index) else round(index, 1)}


def peaks_to_read(peaks: Table) -> Table:
    """The names and their evidence, without empty columns."""
    columns = [text_column(name, labels(peaks, name)) for name in (RUN, COMPOUND, identified.MATCH)]
    for name in (name_in(peaks, name) for name in _EVIDENCE):
        if name in peaks.domain and not np.isnan(values := numbers(peaks, name)).all():
            columns.append(Column(peaks.domain[name], values))
    said = zip(labels(peaks, identified.NOTE), labels(peaks, identified.DOUBTS), strict=True)
    notes = text_column(identified.NOTE, (" ".join(filter(None, pair)) for pair in said))
    return build_table(peaks.name, [], [*columns, notes])


def draw_peaks(
    panel: Panel, outcomes: Sequence[Assignment], order: Sequence[str], channel: Channel | None
) -> None:
    """The trace of `channel`, or else a stick for each peak's area, with the peaks' names.

    A cross marks where an absent compound would be.
    """
    found = [outcome for outcome in outcomes if outcome.observed]
    peaks = [outcome.observed.peak for outcome in outcomes if outcome.observed]
    names = [o.compound.name + " ?" * (o.match == AMBIGUOUS) if o.compound else "" for o in found]
    if channel is not None:
        panel.curve(channel.time, channel.values)
    for outcome, peak in zip(found, peaks, strict=True):
        ((time, top, _),) = peak_labels([peak], [""], channel)
        tint = colour(order.index(outcome.compound.name)) if outcome.compound else GREY
        if channel is None:
            panel.curve(np.array([time, time]), np.array([0, top]), tint, width=2)
        if outcome.compound:
            panel.points(np.array([time]), np.array([top]), tint)
    marks = peak_labels(peaks, names, channel)
    panel.labels(marks)
    if marks:
        time, top, _ = max(marks, key=lambda label: label[1])
        floor = 0.0 if channel is None else channel.values.min()
        panel.points(np.array([time]), np.array([floor + _HEADROOM * (top - floor)]), size=0)
    if absent := [o.expected_time for o in outcomes if not o.observed]:
        levels = np.interp(absent, channel.time, channel.values) if channel else [0] * len(absent)
        panel.points(np.array(absent), np.array(levels), name=NOT_DETECTED, symbol="x")


def draw_responses(panel: Panel, outcome: Assignment | None) -> bool:
    """The peak's area on each channel beside the library's, each scaled to its largest.

    Returns whether there is more than one channel, without which this shows nothing.
    """
    found = outcome.observed.peak.channel_areas if outcome and outcome.observed else {}
    wanted = outcome.compound.responses if outcome and outcome.compound else {}
    names = list(dict.fromkeys([*wanted, *found]))
    stated = {name: float(nm[1]) for name in names if (nm := _WAVELENGTH.search(name))}
    names.sort(key=lambda name: stated.get(name, np.inf))
    spectrum = len(names) >= SPECTRUM_CHANNELS
    to_scale = spectrum and len(stated) == len(names)
    places = np.array([stated[name] for name in names] if to_scale else range(len(names)), float)
    for label, areas, tint, symbol in (
        ("Library", wanted, colour(1), "s"),
        ("Peak", found, colour(0), "o"),
    ):
        values = np.array([areas.get(name, nan) for name in names])
        if not np.nan_to_num(values).any():
            continue
        values = values / np.nanmax(np.abs(values))
        if spectrum:
            known = np.isfinite(values)  # runs may have been recorded at other wavelengths
            panel.curve(places[known], values[known], tint, label, width=2, dashed=symbol == "s")
        else:
            panel.points(
                places, values, tint, label, symbol=symbol, size=14 if symbol == "s" else 8
            )
    every = 1 + (len(names) - 1) // _MOST_TICKS if names else 1
    ticks = None if to_scale else [list(enumerate(_two_lines(names)))[::every]]
    panel.getAxis("bottom").setTicks(ticks)
    panel.getAxis("bottom").setHeight(None if to_scale else _AXIS_HEIGHT)
    first, last = (places[0], places[-1]) if to_scale else (-0.5, len(names))
    panel.setXRange(first, last + 0.15 * (last - first))
    about = f" of {outcome.compound.name}" if outcome and outcome.compound else ""
    panel.set_labels(x=f"Spectrum{about}, wavelength (nm)" if to_scale else f"Responses{about}")
    panel.enableAutoRange(axis="y")
    return len(names) > 1


def _two_lines(names: Sequence[str]) -> list[str]:
    """Long names broken at their first space, so that neighbours do not run together."""
    return [name.replace(" ", "\n", 1) if len(name) > _LONG_NAME else name for name in names]
