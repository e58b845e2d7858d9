"""The widget's manual edits: how they are stored, tied to their injections, undone and redone."""

import getpass
from collections.abc import Callable, Iterator
from dataclasses import asdict, replace
from datetime import datetime
from typing import Any

from ....api.integration import Integrated, PeakEdit
from ....core.integration.carrying import tied
from ....core.integration.history import Step

Stored = dict[str, Any]  # the fields of a PeakEdit, as a workflow keeps them


class EditList:
    """Changes the widget's `edits` setting, a list of `Stored`, and then calls `changed`."""

    def __init__(self, widget: Any, changed: Callable[[], None]) -> None:
        self._widget, self._changed = widget, changed
        self._undone: list[list[Stored]] = []
        self._history: list[list[Stored]] = []

    @property
    def edits(self) -> list[Stored]:
        return self._widget.edits

    @property
    def can_undo(self) -> bool:
        return bool(self._history or self.edits)

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    def add(self, edit: PeakEdit, trace: Integrated) -> None:
        made = datetime.now().astimezone().isoformat(" ", "seconds")
        signed = replace(tied(edit, trace.channel, trace.origin), made=made, user=_user())
        self.change([*self.edits, _stored(signed)])

    def change(self, edits: list[Stored]) -> None:
        """Replace all edits, in a way that can be undone."""
        self._history.append(self.edits)
        self._undone.clear()
        self._set(edits)

    def undo(self) -> None:
        """Go back a step. In a reopened workflow the steps are its saved edits."""
        self._undone.append(self.edits)
        self._set(self._history.pop() if self._history else self.edits[:-1])

    def redo(self) -> None:
        self._history.append(self.edits)
        self._set(self._undone.pop())

    def give_reason(self, step: Step, reason: str) -> None:
        self.change([{**e, "reason": reason} if own is step else e for e, own in self._steps()])

    def tie(self, *, old_ones: bool) -> None:
        """Store what the result has shown of each edit's injection. That is no step to undo.

        An edit from an earlier release that still has its very signal needs none of it, and is
        left as it was saved unless `old_ones` is set.
        """
        for edit, step in self._steps():
            if (
                step
                and step.tied is not step.edit
                and (old_ones or step.is_assumed or step.edit.injection)
            ):
                edit.update(_stored(step.tied))  # in place, so also in the lists to undo

    def doubted(self) -> bool:
        return any(step and (step.doubts or step.is_assumed) for _, step in self._steps())

    def accept(self) -> None:
        """Take the doubted edits as made on the present signals, with their present areas."""
        self.change(
            [
                _stored(step.applied) if step and (step.doubts or step.is_assumed) else edit
                for edit, step in self._steps()
            ]
        )

    def stray(self) -> list[Stored]:
        """The edits that the present result could not use."""
        return [edit for edit, step in self._steps() if step is None and self._traces()]

    def adoptable(self) -> list[Stored]:
        return [edit for edit in self.stray() if trace_of(edit) in self._traces()]

    def adopt(self) -> None:
        """Let edits made on another injection hold for the present one of the same name."""
        traces, strangers = self._traces(), self.adoptable()

        def adopted(edit: Stored) -> Stored:
            trace, loose = traces[trace_of(edit)], replace(PeakEdit(**edit), areas=None)
            return _stored(replace(tied(loose, trace.channel, trace.origin), assumed=False))

        self.change([adopted(edit) if edit in strangers else edit for edit in self.edits])

    def discard(self) -> None:
        stray = self.stray()
        self.change([edit for edit in self.edits if edit not in stray])

    def _traces(self) -> dict[tuple[str, str], Integrated]:
        result = self._widget.result
        return {(t.run, t.channel.name): t for t in result.traces} if result else {}

    def _steps(self) -> Iterator[tuple[Stored, Step | None]]:
        """Each edit with its step in the present result."""
        known = {
            repr(_stored(edit)): step
            for trace in self._traces().values()
            for step in trace.steps
            for edit in (step.edit, step.tied)
        }
        return ((edit, known.get(repr(_stored(PeakEdit(**edit))))) for edit in self.edits)

    def _set(self, edits: list[Stored]) -> None:
        """A trace that is out of sight is never changed without going to it."""
        widget, old = self._widget, self.edits
        differing = [e for e in (*old, *edits) if old.count(e) != edits.count(e)]
        names = [name for name in map(trace_of, differing) if name in self._traces()]
        shown = widget.plot.trace
        if names and not (shown and (shown.run, shown.channel.name) in names):
            widget.shown_run, widget.shown_channel = names[0]
        widget.edits = edits
        self._changed()


def trace_of(edit: Stored) -> tuple[str, str]:
    return edit["run"], edit["channel"]


def _user() -> str:
    try:
        return getpass.getuser()
    except (ImportError, KeyError, OSError):  # an account without a name
        return ""


def _stored(edit: PeakEdit) -> Stored:
    return {name: _plain(value) for name, value in asdict(edit).items()}


def _plain(value: Any) -> Any:
    """`value` without NumPy numbers, which a workflow could only pickle."""
    if isinstance(value, list | tuple):
        return tuple(map(_plain, value))
    return float(value) if isinstance(value, float) else value
