"""Keeping what was typed for a run with that injection, when new files come under old names."""

from collections.abc import Callable, Mapping
from typing import Any

from AnyQt.QtWidgets import QHBoxLayout, QPushButton, QWidget

from ....core.model import Run
from ....tables.proposals import Entry

_MOST_DIGESTS = 8


def sort_out(
    widget: Any, entries: Mapping[str, Entry], runs: Mapping[str, Run]
) -> dict[str, Entry]:
    """Those of `entries` that belong to `runs`, or to runs that are absent just now.

    The widget's setting `injections` has the digests of the signals for which each entry was made.
    An entry for other signals moves to its setting `earlier`, and comes back with them.
    """
    kept, made_for, earlier = dict(entries), dict(widget.injections), dict(widget.earlier)
    for name in runs.keys() & {*entries, *earlier}:
        origin = runs[name].origin or runs[name].own_origin()
        now, back = sorted(origin.digests.values())[:_MOST_DIGESTS], earlier.get(name)
        returned = back is not None and not set(now).isdisjoint(back["digests"])
        if returned:
            del earlier[name]
        if name in kept and set(now).isdisjoint(made_for.get(name, now)):
            earlier[name] = {"entry": kept.pop(name), "digests": made_for[name]}
        if returned and back:
            kept[name] = back["entry"]
        made_for[name] = now
    widget.injections = {name: digests for name, digests in made_for.items() if name in kept}
    widget.earlier = earlier
    return kept


def earlier_of(widget: Any) -> dict[str, Entry]:
    return {name: held["entry"] for name, held in widget.earlier.items()}


class EarlierButtons(QWidget):
    """Shown while factors of earlier injections wait for an answer. `settle` gets it."""

    def __init__(self, settle: Callable[[bool], None]) -> None:
        super().__init__()
        self.apply = QPushButton("Apply Earlier", autoDefault=False)
        self.discard = QPushButton("Discard", autoDefault=False)
        self.setToolTip("The dilutions and weights that were typed for other files of these names")
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for button, answer in ((self.apply, True), (self.discard, False)):
            button.clicked.connect(lambda _=False, answer=answer: settle(answer))
            layout.addWidget(button)
