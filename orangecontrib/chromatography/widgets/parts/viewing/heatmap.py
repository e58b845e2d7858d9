"""Chromatogram Viewer's heat map, with the chromatogram and the spectrum under its two lines."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np
import pyqtgraph as pg

from ....core.model import Array, Channel, Run, same_clock, spectra
from ....core.signal.sampling import is_even, resampled, typical_step
from ...common.plot import Plot, colour
from .traces import Mark, draw_lines, lines_of, signal_label

WAVELENGTH_LABEL = "Wavelength (nm)"
_MOST_CELLS = 10_000_000
_MOST_TICKS = 15
_LINE = "#D55E00"  # stands out against every colour of viridis


@dataclass(frozen=True)
class Grid:
    """Traces on one even clock. `places` are their wavelengths, rising, or else row numbers."""

    traces: Sequence[tuple[Run, Channel]]
    places: Array
    spectral: bool
    time: Array
    values: Array  # (traces, points)

    def row_at(self, place: float) -> int:
        return int(np.abs(self.places - place).argmin())

    def column_at(self, time: float) -> int:
        return int(np.abs(self.time - time).argmin())


def grid_of(traces: Sequence[tuple[Run, Channel]]) -> Grid:
    """The wavelengths of the first run's diode array, or else all the traces."""
    run = traces[0][0]
    arrays = spectra(channel for own, channel in traces if own is run)
    spectrum = {c.wavelength or 0.0: (run, c) for array in arrays[:1] for c in array}
    spectral = bool(arrays)
    traces = [spectrum[nm] for nm in sorted(spectrum)] if spectral else traces[::-1]
    places = np.array(sorted(spectrum)) if spectral else np.arange(len(traces), dtype=float)
    clocks = [channel.time for _, channel in traces]
    time = clocks[0]
    if not (all(same_clock(time, c) for c in clocks) and is_even(time)):
        start, end = min(c[0] for c in clocks), max(c[-1] for c in clocks)
        step = min((typical_step(c) for c in clocks if len(c) > 1), default=1.0)
        time = np.linspace(
            start, end, min(round((end - start) / step), _MOST_CELLS // len(clocks)) + 1
        )
    rows = [c.values if time is clocks[0] else resampled(c.time, c.values, time) for _, c in traces]
    return Grid(traces, places, spectral, time, np.array(rows, np.float32))


class HeatMap:
    """The panels of a heat map, which it adds to an empty plot."""

    def __init__(self, plot: Plot) -> None:
        self._plot = plot
        self.map = plot.add_panel(stretch=5)
        self.map.vb.setAutoVisible(y=False)
        self.chromatogram = plot.add_panel(stretch=2)
        self.spectrum = plot.add_panel(x_label=WAVELENGTH_LABEL, linked=False, stretch=3)
        self.image = pg.ImageItem(axisOrder="row-major", autoDownsample=True)
        self.bar = pg.ColorBarItem(colorMap="viridis", width=14, colorMapMenu=False)
        self.bar.setImageItem(self.image)
        plot.addItem(self.bar, row=0, col=1)
        self._grid: Grid | None = None

    def draw(
        self,
        grid: Grid,
        marks: Sequence[Mark],
        cursor: Sequence[float] | None,
        moved: Callable[[float, float], None],
    ) -> None:
        """`cursor` is (time, place) of the two lines, which report a drag to `moved`."""
        if grid is not self._grid:
            self._grid = grid
            self._paint(grid)
        self.map.addItem(self.image)
        self.bar.axis.setTextPen(self.map.ink)
        row, column = _strongest(grid)
        if cursor and grid.time[0] <= cursor[0] <= grid.time[-1]:
            row, column = grid.row_at(cursor[1]), grid.column_at(cursor[0])
        time, place = float(grid.time[column]), float(grid.places[row])
        self.time_line = self.map.line(time, lambda x: moved(_within(x, grid.time), place), _LINE)
        self.row_line = self.map.line(place, lambda y: moved(time, y), _LINE, horizontal=True)
        self.map.describe = self._describe
        draw_lines(self.chromatogram, lines_of(grid.traces[row : row + 1], marks))
        self.chromatogram.line(time, tint=_LINE)
        label = signal_label([channel for _, channel in grid.traces])
        self.chromatogram.set_labels(y=label)
        self.bar.axis.setLabel(escape(label))
        self._plot.show_panel(self.spectrum, grid.spectral)
        if grid.spectral:
            name = f"{grid.traces[0][0].name} at {time:.3f} {self.map.axis.unit}"
            self.spectrum.curve(grid.places, grid.values[:, column], colour(0), name)
            self.spectrum.set_labels(y=label)

    def _paint(self, grid: Grid) -> None:
        """Uneven wavelengths are drawn by repeating rows, so that the axis stays true."""
        step = float(np.diff(grid.places).min(initial=np.inf)) if grid.spectral else 1.0
        count = min(round(np.ptp(grid.places) / step) + 1, 4 * len(grid.places) + 100)
        even = np.linspace(grid.places[0], grid.places[-1], count)
        self.image.setImage(grid.values[[grid.row_at(place) for place in even]], autoLevels=False)
        (left, width), (bottom, height) = _extent(grid.time), _extent(even)
        self.image.setRect(left, bottom, width, height)
        self.image.setZValue(-20)
        # A solvent front must not take all the colours; the bar's handles can be dragged.
        sample = grid.values[:, :: 1 + grid.values.size // 200_000]
        known = sample[np.isfinite(sample)]
        low, high = map(float, np.quantile(known, [0.02, 0.998])) if known.size else (0.0, 1.0)
        span = high - low or abs(high) or 1.0
        self.bar.rounding = span / 1000
        self.bar.setLevels((low, low + span))
        self.map.set_labels(y=WAVELENGTH_LABEL if grid.spectral else "")
        names = [(k, line.label) for k, line in enumerate(lines_of(grid.traces, ()))]
        self.map.set_names(None if grid.spectral else names[:: 1 + len(names) // _MOST_TICKS])
        self.chromatogram.getAxis("left").setWidth(self.map.getAxis("left").fixedWidth)

    def _describe(self, x: float, y: float) -> str:
        if self._grid is None:
            return ""
        row, column = self._grid.row_at(y), self._grid.column_at(x)
        run, channel = self._grid.traces[row]
        return (
            f"{run.name}: {channel.name}   {self._grid.time[column]:.4f} {run.axis.unit}   "
            f"{self._grid.values[row, column]:.6g} {channel.unit}"
        )


def _strongest(grid: Grid) -> tuple[int, int]:
    """The row and column of the highest value."""
    highest = np.nan_to_num(np.fmax.reduce(grid.values, axis=1), nan=-np.inf).argmax()
    return int(highest), int(np.nan_to_num(grid.values[highest], nan=-np.inf).argmax())


def _within(value: float, axis: Array) -> float:
    return float(np.clip(value, axis[0], axis[-1]))


def _extent(centres: Array) -> tuple[float, float]:
    """Where cells around evenly spaced `centres` start, and how far they reach."""
    step = float(np.ptp(centres)) / max(len(centres) - 1, 1) or 1.0
    return float(centres[0]) - step / 2, step * len(centres)
