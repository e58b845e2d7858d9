"""Fraction Pool: what the chosen fractions of a purification hold together."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from AnyQt.QtCore import Qt
from Orange.data import Table
from Orange.widgets.settings import Setting
from Orange.widgets.widget import Input, Msg, Output

from ..api.pooling import Pool, pool_fractions
from ..core.axis import VOLUME_AXIS
from ..core.integration.fractions import spanned
from ..core.model import Run
from ..tables import pools
from ..tables.chromatograms import to_runs
from ..tables.integration import fraction_list
from ..tables.peaks import AREA, COMPONENT
from ..tables.recordings import to_marks
from .common.base import ChromatographyWidget, Job
from .common.controls import Form, ResultView
from .common.plot import GREY, Plot, colour, with_unit
from .common.view import FOOT_PIXELS

_AUTOMATIC = "Automatic"
_CHOSEN = "first", "last", "product"
_COLUMNS = COMPONENT, pools.SHARE, pools.YIELD, AREA, pools.MASS, pools.CONCENTRATION


class OWPool(ChromatographyWidget):
    name = "Fraction Pool"
    description = "Choose fractions, and get the pool's volume, purity, yield and mass."
    icon = "icons/pool.svg"
    priority = 125
    keywords = "fraction pool, purification, fplc, akta, yield, purity, extinction, protein, mg"

    class Inputs:
        data = Input("Chromatograms", Table, default=True)
        fractions = Input("Fractions", Table, explicit=True)

    class Outputs:
        pool = Output("Pool", Table, default=True)

    class Information(ChromatographyWidget.Information):
        no_data = Msg("Connect Detector Reader, or a separator, with a run that has fractions.")
        against_time = Msg("For the volume, give the flow rate in Detector Reader.")

    # By run: the labels `first` and `last`, and the `product`. What is missing is automatic.
    choices: dict[str, dict[str, str]] = Setting({}, schema_only=True)
    channel = Setting("", schema_only=True)
    extinction = Setting(0.0, schema_only=True)
    path_length = Setting(0.0, schema_only=True)
    first = last = product = ""  # those of the run on show

    def __init__(self) -> None:
        super().__init__()
        self.data: Table | None = None
        self._run: Run | None = None
        self.form = Form(self, "Pool")
        self.form.choice("Run", "shown_run")
        self.form.choice("Channel", "channel")
        for label, setting in (("From", "first"), ("To", "last"), ("Product", "product")):
            self.form.choice(label, setting, callback=self._chosen)
        self.form.note(
            "Drag the shaded range, or click a tube under the curve to move the nearer end there."
        )
        form = Form(self, "Mass of the product")
        form.number("Extinction", "extinction", 0, 1e6, 0.1, "mL/(mg·cm)", "Not given").setToolTip(
            "The absorbance of 1 mg/mL in 1 cm: the molar coefficient over the molar mass"
        )
        form.number("Path length", "path_length", 0, 100, 0.1, "cm", "Not given").setToolTip(
            "That of the UV cell, or that to which the instrument scales its signal"
        )
        self.summary = Form(self, "Result").note()
        self.controlArea.layout().addStretch()
        self.plot = Plot()
        self.panel = self.plot.add_panel("Signal")
        self.plot.scene().sigMouseClicked.connect(self._clicked)
        self.view = ResultView(130)
        self.mainArea.layout().addWidget(self.plot)
        self.mainArea.layout().addWidget(self.view)
        self.recompute()

    @Inputs.data
    def set_data(self, data: Table | None) -> None:
        self.data = data

    @Inputs.fractions
    def set_fractions(self, fractions: Table | None) -> None:
        """`linked_or_upstream` finds them."""

    def select(self, start: float, end: float) -> None:
        """Pool the fractions whose middles lie in this range, or else the nearest one."""
        if self.result:
            tubes = self.result.fractions
            middles = np.array([(tube.start + tube.end) / 2 for tube in tubes])
            inside = np.flatnonzero((start <= middles) & (middles <= end)).tolist()
            inside = inside or [int(np.abs(middles - (start + end) / 2).argmin())]
            self.first, self.last = tubes[inside[0]].label, tubes[inside[-1]].label
            self._chosen()

    def plotted_run(self) -> str:
        return self._run.name if self._run else ""

    def job(self) -> Job | None:
        self._run, data, fractions = None, self.data, self.linked_or_upstream("Fractions")
        self.Information.no_data(shown=data is None or fractions is None)
        if data is None or fractions is None:
            return None
        runs, marks = to_runs(data), to_marks(fractions)
        runs = [run for run in runs if spanned(marks.get(run.name, ()), -np.inf, np.inf)] or runs
        self.controls.shown_run.set_options([run.name for run in runs])
        run = self._run = runs[self.controls.shown_run.currentIndex()]
        self.form.show_row(self.controls.channel, not run.channels[0].component)
        self._offer("channel", [channel.name for channel in run.detectors])
        chosen = {name: self.choices.get(run.name, {}).get(name, "") for name in _CHOSEN}
        self.first, self.last, self.product = chosen.values()
        numbers = {"extinction": self.extinction or None, "path_length": self.path_length or None}
        options = {**chosen, **numbers, "run": run.name, "channel": self.channel}
        return lambda: pool_fractions(data, fractions, **options)

    def show_result(self) -> None:
        pool: Pool | None = self.result
        self.plot.clear_panels()
        self.view.show_table(pool and pool.table, _COLUMNS)
        self.Information.against_time(shown=bool(pool) and self.data_axis != VOLUME_AXIS)
        self.summary.setText("\n".join(f"{key}: {value}" for key, value in self._figures()))
        for setting in ("first", "last"):
            self._offer(setting, [tube.label for tube in pool.fractions] if pool else [])
        self._offer("product", [part.name for part in pool.components] if pool else [])
        if pool and self._run:
            self._draw(pool, self._run)

    def output_tables(self) -> Mapping[Any, Table | None]:
        return {self.Outputs.pool: self.result.table}

    def report_settings(self) -> Iterable[tuple[str, Any]]:
        if self.result:
            yield "Run", self.result.run
            yield "Components", f"peaks of {own}" if (own := self.result.channel) else "separated"
        if self.extinction and self.path_length:
            yield "Extinction coefficient", f"{self.extinction:g} mL/(mg·cm)"
            yield "Path length", f"{self.path_length:g} cm"
        yield from self._figures()

    def report_tables(self) -> Iterable[tuple[str, Table]]:
        return [("Pool", self.result.table)]

    def _offer(self, setting: str, names: list[str]) -> None:
        """A choice that has gone stays in the list, since it is what the error is about."""
        options = {name: name for name in (*names, getattr(self, setting)) if name}
        getattr(self.controls, setting).set_options({"": _AUTOMATIC, **options})

    def _chosen(self) -> None:
        if self._run:
            own = {name: getattr(self, name) for name in _CHOSEN}
            self.choices = {**self.choices, self._run.name: own}
            self.recompute()

    def _clicked(self, event: Any) -> None:
        """On the row of tubes, since the first click of a double one comes here too."""
        view, at = self.panel.vb, event.scenePos()
        on_foot = 0 <= view.sceneBoundingRect().bottom() - at.y() <= FOOT_PIXELS
        if self.result and on_foot and event.button() == Qt.LeftButton:
            x, tubes = view.mapSceneToView(at).x(), self.result.tubes
            for tube in spanned(self.result.fractions, x, x):
                start, end = tubes[0].start, tubes[-1].end
                self.select(*((tube.start, end) if 2 * x < start + end else (start, tube.end)))

    def _figures(self) -> Iterable[tuple[str, str]]:
        if not self.result:
            return
        table = self.result.table
        yield "Fractions", fraction_list(self.result.tubes)
        names = [pools.POOL_VOLUME]
        if str(table[0][COMPONENT]) == self.result.product:
            yield "Product", self.result.product
            names += [pools.SHARE, pools.YIELD, pools.MASS, pools.CONCENTRATION]
        for name in (name for name in names if np.isfinite(table[0][name])):
            yield name, f"{table[0][name]} {table.domain[name].attributes['unit']}"

    def _draw(self, pool: Pool, run: Run) -> None:
        self.plot.suit_view((run.name, pool.channel), *pool.components[0].time[[0, -1]])
        self.panel.set_labels(y=with_unit(pool.channel or "Components", pool.components[0].unit))
        if pool.channel:
            measured = run.channel(pool.channel)
            self.panel.curve(measured.time, measured.values, GREY, "Measured")
        names = self.result.table.domain[COMPONENT].values
        for part in pool.components:
            tint = colour(names.index(part.name)) if part.name in names else GREY
            self.panel.curve(part.time, part.values, tint, part.name * (part.name in names))
            for tube in pool.tubes if part.name in names else ():
                time = np.unique(part.time.clip(tube.start, tube.end))
                self.panel.band(time, 0.0, np.interp(time, part.time, part.values), tint)
        self.region = self.panel.region(pool.tubes[0].start, pool.tubes[-1].end, self.select)
