"""The table of components under a separator's plot."""

import re
from collections.abc import Sequence

from AnyQt.QtCore import Qt
from Orange.data import Table

from ....core.separation.caveats import ADVICE, NOT_DETECTED
from ....core.separation.published.rival import DISPUTED, DISPUTED_ADVICE
from ....core.separation.result import SeparatedGroup
from ....tables.ratios import rows_of_run
from ....tables.separation import CAVEAT
from ...common.controls import ResultView
from ...common.plot import colour
from .plots import tints

_ADVICE = {
    NOT_DETECTED: "was not detected: its area is zero within its limits",
    DISPUTED: DISPUTED_ADVICE,
    **ADVICE,
}
_CAVEAT_LETTERS = 36
# Shorter headings leave room for the caveats.
_SHORT = {r"Retention \w+": "Apex", r"Area low\b.*": "Low", r"Area high\b.*": "High"}


def advice(caveats: Sequence[str]) -> str:
    """What each caveat means, and what to do about it."""
    sentences = []
    for caveat in caveats:
        kind, _, remedy = caveat.partition(": ")
        text = f"This component {_ADVICE[kind]}" if kind in _ADVICE else kind
        sentences.append(f"{text}: {remedy}." if remedy else f"{text}.")
    return " ".join(sentences)


class ComponentView(ResultView):
    """A row a component of one run, with its colour, and its caveats' advice as a tool tip."""

    def __init__(self) -> None:
        super().__init__(height=150)
        self.owners: list[SeparatedGroup] = []  # the group of each row

    def show_components(
        self, table: Table | None, columns: Sequence[str], groups: Sequence[SeparatedGroup]
    ) -> None:
        owners = [group for group in groups for _ in group.names]
        if owners == self.owners:
            return  # and keep the user's place
        self.owners = owners
        self.show_table(rows_of_run(table, groups[0].run) if groups else None, columns)
        if not groups:
            return
        model, tint, column = self.model(), tints(groups), columns.index(CAVEAT)
        rows = [pair for group in groups for pair in zip(group.names, group.caveats, strict=True)]
        for row, (name, caveats) in enumerate(rows):
            model.setData(model.index(row, 0), colour(tint[name]), Qt.DecorationRole)
            if caveats:
                model.setData(model.index(row, column), advice(caveats), Qt.ToolTipRole)
        headings = [model.headerData(k, Qt.Horizontal) for k in range(model.columnCount())]
        for pattern, short in _SHORT.items():
            headings = [re.sub(pattern, short, heading) for heading in headings]
        model.setHorizontalHeaderLabels(headings)
        self.resizeColumnsToContents()
        widest = _CAVEAT_LETTERS * self.fontMetrics().averageCharWidth()
        self.setColumnWidth(column, min(self.columnWidth(column), widest))

    def point_at(self, group: SeparatedGroup | None, *, select: bool) -> None:
        """Bring the group's rows into view, unless the user has just clicked one of them."""
        if not select or group not in self.owners:
            self.clearSelection()
        if group in self.owners:
            selected = self.selectionModel().selectedRows()
            if not any(self.owners[index.row()] is group for index in selected):
                first = self.owners.index(group)
                if select:
                    self.selectRow(first)
                self.scrollTo(self.model().index(first, 0), self.PositionAtTop)
