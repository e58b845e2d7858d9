"""The Quantifier's grid of each compound's own curve, weights and reporting limit."""

from collections.abc import Callable, Mapping
from typing import Any

from ....core.model import listing
from ....core.quantitation.calibrating import CALCULATED, LOWEST_STANDARD, SIGNAL_TO_NOISE
from ....core.quantitation.diagnostics import AUTOMATIC
from ....core.quantitation.quantities import Calibration
from .grid import Edit, Grid

CURVES = {
    AUTOMATIC: "Automatic",
    "linear": "Linear",
    "through zero": "Through zero",
    "quadratic": "Quadratic",
}
WEIGHTINGS = {AUTOMATIC: "Automatic", "1": "Equal", "1/x": "1/x", "1/x2": "1/x²"}
LOQ_RULES = {
    AUTOMATIC: "Automatic",
    CALCULATED: "Scatter of the curve",
    LOWEST_STANDARD: "Lowest standard",
    SIGNAL_TO_NOISE: "Signal-to-noise",
}
# By key of `quantify`'s `by_compound`: its heading, and its labels if it is a choice.
_COLUMNS: dict[str, tuple[str, Mapping[str, str]]] = {
    "curve": ("Curve", CURVES),
    "weighting": ("Weights", WEIGHTINGS),
    "loq": ("LOQ from", LOQ_RULES),
    "reporting_limit": ("Reporting limit", {}),
}
_KEYS = list(_COLUMNS)

Own = Mapping[str, Mapping[str, Any]]


class CurveGrid(Grid):
    """What is in use stands in grey where a compound has no setting of its own."""

    def __init__(self, changed: Callable[[Own], None], refused: Callable[[str], None]) -> None:
        super().__init__(self._cells_edited, refused)
        self._changed = changed
        self._own: Own = {}
        self._names: list[str] = []
        labels = (list(options.values()) for _, options in _COLUMNS.values())
        self.choices = {column: own for column, own in enumerate(labels) if own}
        self.least_width = 140

    def show_curves(self, calibrations: Mapping[str, Calibration], own: Own) -> None:
        """Settings whose compound has gone stay in view, to be deleted."""
        self._own, self._names = own, list(dict.fromkeys([*calibrations, *own]))
        rows = [_in_use(calibrations.get(name)) | dict(own.get(name, {})) for name in self._names]
        self.show_cells(
            [heading for heading, _ in _COLUMNS.values()],
            [[_label(key, row.get(key)) for key in _KEYS] for row in rows],
            texts=list(self.choices),
            row_names=self._names,
            proposed={
                (row, column)
                for row, name in enumerate(self._names)
                for column, key in enumerate(_KEYS)
                if key not in own.get(name, {})
            },
        )

    def read_text(self, column: int, text: str) -> str:
        labels = self.choices[column]
        begun = (label for label in labels if label.casefold().startswith(text.casefold()))
        if text and not (text := next(begun, "")):
            raise ValueError(f"is none of {listing(labels)}")
        return text

    def _cells_edited(self, edits: list[Edit]) -> None:
        own = {name: dict(self._own.get(name, {})) for name in self._names}
        for row, column, value in edits:
            key, settings = _KEYS[column], own[self._names[row]]
            keys = {label: option for option, label in _COLUMNS[key][1].items()}
            settings[key] = keys.get(value) if isinstance(value, str) else value
            if settings[key] is None:
                del settings[key]
        self._own = {name: settings for name, settings in own.items() if settings}
        self._changed(self._own)


def own_in_words(own: Own) -> str:
    return "; ".join(
        f"{name}: " + ", ".join(f"{_COLUMNS[k][0]} {_label(k, x)}" for k, x in settings.items())
        for name, settings in own.items()
    )


def _label(key: str, value: Any) -> Any:
    return _COLUMNS[key][1].get(value, value)


def _in_use(found: Calibration | None) -> dict[str, Any]:
    if found is None or found.curve is None:
        return {}
    rule = found.loq_rule if found.loq_rule in LOQ_RULES else None
    return {"curve": found.curve.kind, "weighting": found.curve.weighting, "loq": rule}
