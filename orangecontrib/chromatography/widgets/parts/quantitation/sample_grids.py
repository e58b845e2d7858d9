"""The Sample List's two grids: what each run is, and the amounts at each level."""

from collections.abc import Callable, Mapping, Sequence

from ....core.model import distinct, listing
from ....core.quantitation.quantities import RUN_TYPES
from ....tables.library import COMPOUND
from ....tables.peaks import UNIT
from ....tables.proposals import Entry
from ....tables.sample_list import Entries
from ....tables.standards import RUN_FIELDS, TEXT_FIELDS, run_type
from ....tables.typed import is_none
from .grid import Edit, Grid

_KEYS = list(RUN_FIELDS)
_SPARE_ROWS = 30  # for new compounds, so that a pasted column fits


class RunGrid(Grid):
    """A row a run. `changed` gets (run, field, value); None takes an entry back."""

    def __init__(
        self,
        changed: Callable[[list[tuple[str, str, str | float | None]]], None],
        refused: Callable[[str], None],
    ) -> None:
        super().__init__(self._cells_edited, refused)
        self._changed = changed
        self.runs: list[str] = []
        self.least_width = 64

    def show_runs(self, rows: Mapping[str, Entry], proposed: Mapping[str, Entry]) -> None:
        self.runs = list(rows)
        self.show_cells(
            [*list(RUN_FIELDS.values())[:-1], "Volume (µL)"],
            [[row.get(key) for key in _KEYS] for row in rows.values()],
            texts=[_KEYS.index(key) for key in TEXT_FIELDS],
            row_names=self.runs,
            proposed={
                (row, _KEYS.index(key))
                for row, run in enumerate(self.runs)
                for key in proposed.get(run, ())
            },
        )

    def set_type(self, kind: str) -> None:
        """Give the selected runs a type."""
        rows = sorted({index.row() for index in self.selectedIndexes()})
        self.enter([(row, _KEYS.index("type"), kind) for row in rows])

    def read_text(self, column: int, text: str) -> str:
        if _KEYS[column] != "type" or not text:
            return text
        begun = (kind for kind in RUN_TYPES if kind.casefold().startswith(text.casefold()))
        if kind := run_type(text) or next(begun, ""):
            return kind
        raise ValueError(f"is none of {listing(RUN_TYPES)}")

    def _cells_edited(self, edits: list[Edit]) -> None:
        # An emptied cell goes back to the proposal, and a dash says that there is none.
        cells = [(self.runs[row], _KEYS[column], value) for row, column, value in edits]
        self._changed([(run, key, _entered(value)) for run, key, value in cells])


class AmountGrid(Grid):
    """A row a compound and a column a level. `changed` gets all that it then holds."""

    def __init__(self, changed: Callable[[Entries], None], refused: Callable[[str], None]) -> None:
        super().__init__(self._cells_edited, refused)
        self._changed = changed
        self._entries = Entries()
        self._levels: Sequence[str] = ()
        self._offered: Sequence[str] = ()

    def show_amounts(
        self, entries: Entries, levels: Sequence[str], offered: Sequence[str] = ()
    ) -> None:
        """The `offered` compounds have rows too, and count from their first amount on."""
        self._entries, self._levels = entries, levels
        self._offered = [name for name in offered if name not in entries.amounts]
        rows = [
            [name, entries.units.get(name, ""), *map(cells.get, levels)]
            for name, cells in entries.amounts.items()
        ]
        rows += [[name, "", *[None] * len(levels)] for name in self._offered]
        self.show_cells(
            [COMPOUND, UNIT, *(f"Level {n}" if n[:1].isdigit() else n for n in levels)],
            [*rows, *[[None] * (2 + len(levels))] * _SPARE_ROWS],
            texts=[0, 1],
            proposed={(row, 0) for row in range(len(entries.amounts), len(rows))},
        )

    def _cells_edited(self, edits: list[Edit]) -> None:
        names = [*self._entries.amounts, *self._offered, *[""] * _SPARE_ROWS]
        units = ["" if n in self._offered else self._entries.units.get(n, "") for n in names]
        amounts = [dict(self._entries.amounts.get(name, {})) for name in names]
        for row, column, value in edits:
            if column < 2:
                (names, units)[column][row] = str(value)
            elif value is None:
                amounts[row].pop(self._levels[column - 2], None)
            else:
                amounts[row][self._levels[column - 2]] = float(value)
        kept = [
            row
            for row, name in enumerate(names)
            if (name and name not in self._offered) or units[row] or amounts[row]
        ]
        unique = distinct(names[row] or f"{COMPOUND} {row + 1}" for row in kept)
        entries = Entries(
            amounts={name: amounts[row] for name, row in zip(unique, kept, strict=True)},
            units={name: units[row] for name, row in zip(unique, kept, strict=True)},
        )
        # The next edit may come before the result.
        self.show_amounts(entries, self._levels, self._offered)
        self._changed(entries)


def _entered(value: str | float | None) -> str | float | None:
    if not isinstance(value, str):
        return value
    return None if not value else "" if is_none(value) else value
