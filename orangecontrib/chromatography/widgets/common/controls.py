"""Controls that several widgets use. Each is bound to a setting by its name."""

from collections.abc import Callable, Mapping, Sequence
from html import escape
from typing import Any

from AnyQt.QtCore import QLocale, QModelIndex, Qt
from AnyQt.QtGui import QValidator
from AnyQt.QtWidgets import QComboBox, QDoubleSpinBox, QFormLayout, QLabel, QTableView, QWidget
from Orange.data import Table
from Orange.widgets import gui
from Orange.widgets.utils.itemmodels import PyTableModel

from ...tables.columns import name_in
from ...tables.plain import heading

Callback = Callable[[], None]


class Choice(QComboBox):
    """A combo box whose setting holds a key or a name, never a position in the list."""

    def __init__(self, widget: Any, setting: str, callback: Callback | None) -> None:
        super().__init__()
        self._widget, self._setting, self._callback = widget, setting, callback
        self.setSizeAdjustPolicy(QComboBox.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(14)
        self.activated.connect(self._chosen)
        widget.connect_control(setting, self._follow)

    def set_options(self, options: Mapping[Any, str] | Sequence[str]) -> None:
        """Offer keys with their labels, or names. The setting is left as it is."""
        items = [(options[key] if isinstance(options, Mapping) else key, key) for key in options]
        # Refilling would close the list under the user's pointer whenever a result arrives.
        if items != [(self.itemText(k), self.itemData(k)) for k in range(self.count())]:
            self.clear()
            for label, key in items:
                self.addItem(label, key)
        self._follow(getattr(self._widget, self._setting))

    def _follow(self, value: Any) -> None:
        self.setCurrentIndex(max(self.findData(value), 0))

    def _chosen(self, index: int) -> None:
        setattr(self._widget, self._setting, self.itemData(index))
        if self._callback:
            self._callback()


class NumberBox(QDoubleSpinBox):
    """A number of any size, shown with six digits; takes a decimal point or comma, or 1e-6."""

    def __init__(self, minimum: float = -1e15, maximum: float = 1e15, step: float = 0.1) -> None:
        super().__init__()
        self.setLocale(QLocale.c())
        self.setDecimals(15)
        self.setRange(minimum, maximum)
        self.setSingleStep(step)
        self.setKeyboardTracking(False)
        self.setAlignment(Qt.AlignRight)
        self.setMinimumWidth(95)

    def show_value(self, value: float) -> None:
        """Set the value without reporting a change."""
        self.blockSignals(True)
        self.setValue(value)
        self.blockSignals(False)

    def textFromValue(self, value: float) -> str:
        return f"{value:.0f}" if abs(value) >= 1e5 and value % 1 == 0 else f"{value:.6g}"

    def valueFromText(self, text: str) -> float:
        if text and text == self.specialValueText():
            return self.minimum()
        digits = text.removesuffix(self.suffix()).strip()
        if digits == self.textFromValue(self.value()):
            return self.value()
        return float(digits.replace(",", "."))

    def validate(self, text: str, position: int) -> tuple[Any, str, int]:
        try:
            valid = self.minimum() <= self.valueFromText(text) <= self.maximum()
        except ValueError:
            valid = False
        return (QValidator.Acceptable if valid else QValidator.Intermediate), text, position


class Form:
    """A titled box of labelled controls. A change calls `widget.recompute` or its own callback."""

    def __init__(self, widget: Any, title: str, parent: QWidget | None = None) -> None:
        self.widget = widget
        self.layout = QFormLayout()
        self.layout.setFieldGrowthPolicy(QFormLayout.AllNonFixedFieldsGrow)
        self.layout.setVerticalSpacing(4)
        self.box = gui.widgetBox(parent or widget.controlArea, title, orientation=self.layout)

    def choice(
        self,
        label: str,
        setting: str,
        options: Mapping[Any, str] | Sequence[str] = (),
        callback: Callback | None = None,
    ) -> Choice:
        control = Choice(self.widget, setting, callback or self.widget.recompute)
        control.set_options(options)
        return self._add(label, setting, control)

    def number(
        self,
        label: str,
        setting: str,
        minimum: float = -1e15,
        maximum: float = 1e15,
        step: float = 0.1,
        unit: str = "",
        at_minimum: str = "",
        callback: Callback | None = None,
    ) -> NumberBox:
        """A float setting. `at_minimum`, such as "Automatic", is shown for the lowest value."""
        control = NumberBox(minimum, maximum, step)
        control.setSuffix(f" {unit}" if unit else "")
        control.setSpecialValueText(at_minimum)

        def changed(value: float) -> None:
            setattr(self.widget, setting, float(value))
            (callback or self.widget.recompute)()

        control.show_value(getattr(self.widget, setting))
        self.widget.connect_control(setting, control.show_value)
        control.valueChanged.connect(changed)
        return self._add(label, setting, control)

    def integer(
        self,
        label: str,
        setting: str,
        minimum: int,
        maximum: int,
        at_minimum: str = "",
        callback: Callback | None = None,
    ) -> Any:
        callback = callback or self.widget.recompute
        control = gui.spin(None, self.widget, setting, minimum, maximum, callback=callback)
        control.setKeyboardTracking(False)
        control.setAlignment(Qt.AlignRight)
        control.setSpecialValueText(at_minimum)
        return self._add(label, setting, control)

    def check(self, label: str, setting: str, callback: Callback | None = None) -> Any:
        callback = callback or self.widget.recompute
        control = gui.checkBox(None, self.widget, setting, label, callback=callback)
        self.layout.addRow(control)
        return control

    def note(self, text: str = "") -> QLabel:
        """A wrapping label that never takes its text for markup."""
        label = QLabel(wordWrap=True, textFormat=Qt.PlainText)
        label.setText(text)
        self.layout.addRow(label)
        return label

    def show_row(self, control: QWidget, visible: bool) -> None:
        """Show or hide a control together with its label."""
        for part in (control, self.layout.labelForField(control)):
            if part is not None:
                part.setVisible(visible)

    def _add(self, label: str, setting: str, control: Any) -> Any:
        self.layout.addRow(f"{label}:", control)
        setattr(self.widget.controls, setting, control)
        return control


class _TextModel(PyTableModel):
    numeric: frozenset[int] = frozenset()  # the columns that hold numbers

    def data(self, index: QModelIndex, role: int = Qt.DisplayRole) -> Any:
        if role == Qt.TextAlignmentRole and index.column() in self.numeric:
            return Qt.AlignRight | Qt.AlignVCenter
        value = super().data(index, role)
        # Qt takes a tooltip that looks like markup for markup.
        return f"<span>{escape(str(value))}</span>" if value and role == Qt.ToolTipRole else value


class ResultView(QTableView):
    """A compact, read-only view of a result table, to go under a plot."""

    def __init__(self, height: int | None = 150) -> None:
        """Without a greatest `height` it grows with the window."""
        super().__init__()
        self.setModel(_TextModel(parent=self))
        self._shown: tuple[Table | None, Sequence[str] | None] = (None, None)
        self.setSelectionBehavior(QTableView.SelectRows)
        self.setAlternatingRowColors(True)
        self.setWordWrap(False)
        self.setMaximumHeight(height or self.maximumHeight())
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.horizontalHeader().setResizeContentsPrecision(50)
        self.horizontalHeader().setHighlightSections(False)  # in bold they would not fit

    def show_table(self, table: Table | None, columns: Sequence[str] | None = None) -> None:
        """Show those of the named columns that `table` has, or all, metas first."""
        if table is not None and self._shown == (table, columns):
            return  # and keep the user's place in it
        self._shown = table, columns
        if table is None:
            self.model().wrap([])
            return
        domain = table.domain
        names = columns or [variable.name for variable in domain.metas + domain.variables]
        variables = [domain[own] for name in names if (own := name_in(table, name)) in domain]
        self.model().numeric = frozenset(k for k, v in enumerate(variables) if v.is_continuous)
        self.model().wrap(text_rows(table, variables))
        self.model().setHorizontalHeaderLabels([heading(variable) for variable in variables])
        self.resizeColumnsToContents()


def text_rows(table: Table, variables: Sequence[Any]) -> list[list[str]]:
    """Some columns of a table as rows of text, which is empty for a missing value."""
    cells = [[_cell(v, value) for value in table.get_column(v)] for v in variables]
    return [list(row) for row in zip(*cells, strict=True)]


def _cell(variable: Any, value: Any) -> str:
    if variable.is_string:
        return str(value)
    return "" if value != value else variable.str_val(value)
