"""The Peak Identifier's ladder of alkanes: its controls, and its drawing."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from Orange.data import Table
from Orange.widgets import gui

from ....api.retention import Series, ladder_series, read_ladder
from ....core.axis import position
from ....core.retention import Ladder
from ....tables.identified import run_names, trace_rows
from ....tables.retention import ladder_table, typed_ladder
from ...common.choices import offer
from ...common.controls import Form, ResultView
from ...common.plot import GREY, Panel, colour

_MOST_CARBONS = 120


class LadderBox:
    """Bound to the widget's `ladder_run`, `anchor_time`, `anchor_carbon`, `even_alkanes` and
    `isothermal`. The ladder is the connected table, or else one of the peaks' own runs."""

    def __init__(self, widget: Any) -> None:
        self._widget, self.page = widget, gui.hBox(None)
        form = Form(widget, "Alkanes", self.page)
        form.choice("Run", "ladder_run")
        form.choice("The one at", "anchor_time")
        form.integer("has carbon atoms", "anchor_carbon", 0, _MOST_CARBONS, "Not named")
        form.check("Even alkanes only", "even_alkanes")
        form.check("Isothermal (Kovats)", "isothermal")
        self.view = ResultView(None)
        self.page.layout().addWidget(self.view, stretch=1)
        self._runs: list[str] = []
        self._found_in: tuple[Table | None, str] = None, ""
        self._series: Series | None = None
        self._sticks = np.empty((0, 2))  # the time and area of each peak of the ladder's run

    @property
    def needs_anchor(self) -> bool:
        return self._series is not None and not self._widget.anchor_carbon

    def reader(self, linked: Table | None, peaks: Table | None) -> Callable[[], Ladder] | None:
        """What reads the ladder, for the background; None until there is one with a name."""
        widget, table = self._widget, peaks if linked is None else linked
        typed = linked is not None and typed_ladder(linked) is not None
        self._runs = [] if table is None or typed else run_names(table)
        only = self._runs[0] if linked is not None and len(self._runs) == 1 else ""
        run = only or widget.ladder_run
        if table is None or typed or (linked is None and not run):
            self._found_in, self._series, self._sticks = (None, ""), None, np.empty((0, 2))
            return partial(read_ladder, table, isothermal=widget.isothermal) if typed else None
        if self._found_in[0] is not table or self._found_in[1] != run:
            self._found_in, self._series = (None, ""), None
            self._series, self._found_in = ladder_series(table, run or None), (table, run)
            place = run, self._series.channel
            own = (row.peak for row in trace_rows(table) if (row.run, row.channel) == place)
            self._sticks = np.reshape([(p.retention_time, p.area) for p in own], (-1, 2))
        if self._series is None or not widget.anchor_carbon:
            return None
        widget.anchor_time = widget.anchor_time or float(self._series.times[0])
        anchor = widget.anchor_carbon, widget.anchor_time
        step = 2 if widget.even_alkanes else 1
        return partial(read_ladder, table, anchor, step, widget.isothermal, run=run or None)

    def show(self, ladder: Ladder | None) -> None:
        widget, controls = self._widget, self._widget.controls
        sole = self._found_in[1] * (len(self._runs) == 1 and not widget.ladder_run)
        offer(controls.ladder_run, [] if sole else self._runs, widget.ladder_run, sole or "None")
        times = [] if self._series is None else self._series.times.tolist()
        controls.anchor_time.set_options({time: position(time) for time in times})
        if times and widget.anchor_time:
            nearest = np.argmin(np.abs(np.subtract(times, widget.anchor_time)))
            controls.anchor_time.setCurrentIndex(int(nearest))
        for control in (controls.anchor_time, controls.anchor_carbon, controls.even_alkanes):
            control.setEnabled(bool(times))
        self.view.show_table(ladder and ladder_table(ladder))

    def draw(self, panel: Panel, ladder: Ladder | None) -> bool:
        """The ladder run's peaks as sticks, the alkanes in colour. False if there are none."""
        members = ladder.times if ladder else self._series.times if self._series else np.empty(0)
        if not len(members):
            return False
        times, areas = self._sticks.T if len(self._sticks) else (members, np.ones(len(members)))
        own = np.isin(times, members)
        areas = np.minimum(areas, 1.2 * areas[own].max())  # or the solvent would dwarf them
        for chosen, tint in ((~own, GREY), (own, colour(0))):
            heights = np.c_[0 * areas, areas, np.nan * areas][chosen].ravel()
            if len(heights):
                panel.curve(np.repeat(times[chosen], 3), heights, tint, width=2)
        names = [f"C{n:g}" for n in ladder.carbons] if ladder else ["?"] * len(members)
        tops = dict(zip(times.tolist(), areas.tolist(), strict=True))
        panel.labels([(time, tops[time], name) for time, name in zip(members, names, strict=True)])
        panel.points(members[:1], np.array([1.4 * areas.max()]), size=0)  # room for the names
        return True
