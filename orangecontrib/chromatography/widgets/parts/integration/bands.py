"""The Peak Integrator's time bands: their list, their controls and their work."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from AnyQt.QtWidgets import QLineEdit
from Orange.data import Table
from Orange.widgets import gui

from ....api.bands import integrate_bands, read_bands
from ....api.retention import read_ladder
from ....core.errors import ChromatographyError, collect_warnings, warn
from ....core.integration.bands import Band, checked_bands
from ....core.model import distinct
from ...common.controls import Form
from .ranges import Entry, RangeList

_DECIMALS = 3  # of a dragged limit, so that a neighbour's can be typed to meet it


class BandList(RangeList):
    headings = "From (min)", "To (min)", "Name"
    noun = "band"

    def fields(self) -> list[Any]:
        return [*super().fields(), QLineEdit(minimumWidth=120)]

    def add(self, start: float, end: float) -> None:
        """A new band stops at those that it was dragged into."""
        start, end = round(start, _DECIMALS), round(end, _DECIMALS)
        for first, last, _ in self.entries:
            start = last if first <= start < last else start
            end = first if first < end <= last else end
        names = [entry[2] for entry in self.entries]
        if start < end:
            name = distinct([*names, f"Band {len(names) + 1}"])[-1]
            self._store([*self.entries, (start, end, name)])

    def move_range(self, index: int, start: float, end: float) -> None:
        """A limit that two bands share moves for both."""
        old = self.entries[index]
        moved = {old[0]: round(start, _DECIMALS), old[1]: round(end, _DECIMALS)}
        self._store([(moved.get(a, a), moved.get(b, b), name) for a, b, name in self.entries])


def add_band_controls(widget: Any, page: Any) -> None:
    form = Form(widget, "Baseline of the bands", page)
    form.number("Hold the level at", "band_hold", 0, 1e6, 0.1, "min", "Lowest")
    form.check("Subtract the blank", "band_blank")
    form = Form(widget, "Bands by carbon number", page)
    ranges = gui.lineEdit(None, widget, "carbon_ranges", callback=widget.recompute)
    ranges.setPlaceholderText("10-16, 16-40")
    form.layout.addRow("Ranges:", ranges)
    form.choice("Ladder run", "ladder_run", {"": "None"})
    form.integer("Known alkane", "anchor_carbon", 1, 200).setPrefix("C")
    form.number("Its time", "anchor_time", 0, 1e6, 0.1, "min")
    form.integer("Carbon step", "carbon_step", 1, 10)
    gui.rubber(page)


@dataclass(frozen=True)
class BandRequest:
    entries: Sequence[Entry]
    carbon_ranges: str
    ladder_run: str
    anchor: tuple[int, float]
    step: int
    lacks_blank: bool
    options: dict[str, Any]  # of `integrate_bands`

    @classmethod
    def of(cls, widget: Any) -> "BandRequest":
        options = {
            "data": widget.data,
            "hold": widget.band_hold or None,
            "blank": widget.blank if widget.band_blank else None,
            "reference": widget.reference or None,
            "combine_wavelengths": widget.combine_wavelengths,
        }
        ladder = widget.ladder_run, (widget.anchor_carbon, widget.anchor_time), widget.carbon_step
        lacks_blank = widget.band_blank and widget.blank is None
        return cls(list(widget.bands), widget.carbon_ranges, *ladder, lacks_blank, options)

    def bands(self, peaks_of: Callable[[str], Table]) -> list[Band]:
        ladder = None
        bands = [Band(name.strip(), start, end) for start, end, name in self.entries]
        for text in filter(None, map(str.strip, re.split("[,;]", self.carbon_ranges))):
            if not (found := re.fullmatch(r"(?i)C?(\d+) ?[-–] ?C?(\d+)", text)):
                raise ChromatographyError(f"'{text}' is no range of carbons. Type one as 10-40.")
            if not self.ladder_run:
                raise ChromatographyError("Bands by carbon number need a ladder. Choose its run.")
            ladder = ladder or read_ladder(peaks_of(self.ladder_run), self.anchor, self.step)
            limits = f"C{found[1]}", f"C{found[2]}"
            bands += read_bands({"-".join(limits): limits}, ladder)
        if bands and self.lacks_blank:
            raise ChromatographyError("There is no blank to subtract from the bands. Connect one.")
        return bands and checked_bands(bands)


@dataclass(frozen=True)
class Summed:
    """A fault in the bands is kept as `error`, so that the plot stays and they can be mended."""

    options: dict[str, Any] = field(default_factory=dict)
    bands: Sequence[Band] = ()
    table: Table | None = None
    notes: Sequence[str] = ()
    error: str = ""


def summed(request: BandRequest, peaks_of: Callable[[str], Table], last: Summed) -> Summed:
    """The bands' areas, which are those of `last` unless something has changed."""
    try:
        result = Summed(request.options, request.bands(peaks_of))
        if (result.options, result.bands) == (last.options, last.bands):
            result = last
        elif result.bands:
            limits = {band.name: (band.start, band.end) for band in result.bands}
            with collect_warnings() as notes:
                table = integrate_bands(bands=limits, **request.options)
            result = replace(result, table=table, notes=notes)
    except ChromatographyError as error:
        return Summed(error=str(error))
    for note in result.notes:
        warn(note)
    return result
