"""The edit log on screen, with a field for the reason of an edit."""

from collections.abc import Callable, Sequence

from AnyQt.QtWidgets import QAbstractItemView, QFormLayout, QLineEdit, QWidget
from Orange.data import Table

from ....core.integration.history import Step
from ....tables.columns import CHANNEL, RETENTION_TIME, RUN
from ...common.controls import ResultView

_COLUMNS = (
    *(RUN, CHANNEL, "Step", "Action", RETENTION_TIME, "Area before", "Area after"),
    *("Reason", "Edited at", "User", "Note"),
)


class LogView(QWidget):
    """The reason is that of the selected row's edit, or else of the latest."""

    def __init__(self, give_reason: Callable[[Step, str], None]) -> None:
        super().__init__()
        self._give_reason = give_reason
        self._steps: Sequence[Step] = ()
        self.table, self.reason = ResultView(None), QLineEdit(enabled=False)
        self.table.setSelectionMode(QAbstractItemView.SingleSelection)
        self.reason.setPlaceholderText("Why the selected edit was made")
        layout = QFormLayout(self)
        layout.setContentsMargins(2, 2, 2, 2)
        layout.setFieldGrowthPolicy(QFormLayout.AllNonFixedFieldsGrow)
        layout.addRow(self.table)
        layout.addRow("Reason:", self.reason)
        self.table.selectionModel().selectionChanged.connect(self._show_reason)
        self.reason.editingFinished.connect(self._typed)

    def show_log(self, log: Table | None, steps: Sequence[Step]) -> None:
        """`steps` has the step of each row."""
        rows = range(len(steps))
        same_rows = [step.edit.made for step in steps] == [step.edit.made for step in self._steps]
        latest = max(rows, key=lambda row: (steps[row].edit.made, row), default=-1)
        row = self._row() if same_rows else latest
        self._steps = steps
        self.table.show_table(log, _COLUMNS)
        self.table.selectRow(row)
        self._show_reason()

    def _row(self) -> int:
        rows = [index.row() for index in self.table.selectionModel().selectedRows()]
        return rows[0] if rows and rows[0] < len(self._steps) else -1

    def _show_reason(self) -> None:
        row = self._row()
        self.reason.setEnabled(row >= 0)
        self.reason.setText(self._steps[row].edit.reason if row >= 0 else "")

    def _typed(self) -> None:
        row, reason = self._row(), self.reason.text().strip()
        if row >= 0 and reason != self._steps[row].edit.reason:
            self._give_reason(self._steps[row], reason)
