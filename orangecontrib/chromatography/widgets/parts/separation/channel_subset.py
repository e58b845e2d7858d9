"""A list for choosing some of the channels."""

from collections.abc import Sequence

from AnyQt.QtWidgets import QLabel, QListWidget, QPushButton

from ...common.controls import Form


class ChannelSubset(QListWidget):
    """The selected channels are kept, by name, in a setting that is empty for the usual ones."""

    def __init__(self, form: Form, setting: str) -> None:
        super().__init__(selectionMode=QListWidget.ExtendedSelection)
        self._widget, self._setting = form.widget, setting
        self.setFixedHeight(5 * self.fontMetrics().height() + 12)
        self.setToolTip("Select the channels to use: drag, or click with Shift or Ctrl.")
        self._names: list[str] = []
        self._usual: list[str] = []
        self.itemSelectionChanged.connect(self._selected)
        form.layout.addRow(self)
        self._note, self.all_button = QLabel(), QPushButton("Use All", autoDefault=False)
        self.all_button.clicked.connect(lambda: self._store([]))
        form.layout.addRow(self._note, self.all_button)

    def offer(self, names: Sequence[str], usual: Sequence[str]) -> None:
        """List the names. The setting is left as it is, so it outlasts a missing input."""
        chosen, self._usual = getattr(self._widget, self._setting), list(usual)
        self.blockSignals(True)
        if list(names) != self._names:
            self._names = list(names)
            self.clear()
            self.addItems(self._names)
        for row, name in enumerate(self._names):
            self.item(row).setSelected(name in chosen)
        self.blockSignals(False)
        count = len(chosen or usual)
        used = f"{count} of {len(names)}" if chosen or count < len(names) else "All"
        self._note.setText(f"{used} channels")
        self.all_button.setEnabled(bool(chosen))

    def _selected(self) -> None:
        chosen = [name for row, name in enumerate(self._names) if self.item(row).isSelected()]
        # One channel separates nothing, so the first click of a selection waits for the second.
        if len(chosen) != 1:
            self._store([] if chosen == self._usual else chosen)

    def _store(self, chosen: list[str]) -> None:
        setattr(self._widget, self._setting, chosen)
        self._widget.recompute()
