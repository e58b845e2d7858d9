"""Keeping messages plain text, which Orange does not: they quote users' names of files and runs."""

import re
from collections.abc import Iterable, Sequence
from html import escape
from textwrap import wrap
from typing import Any

from orangewidget.utils.messages import _BoundMsg
from orangewidget.utils.messagewidget import Message

from ...core.model import listing

_RUN = re.compile(r"\b[Rr]un '(.*?)'(?!\w)")
_RUN_LIST = re.compile(r"\b[Rr]un '[^']*', '")
_PARTICULARS = re.compile(r"(?<!\w)'.*?'(?!\w)(, )?|-?\d[\d.e+]*(, )?")  # names and numbers
_FEW_RUNS = 2  # the warnings of so many are shown one by one
_LETTERS = 140  # a line; Orange does not wrap the message bar's tooltip


class _PlainMessage(_BoundMsg):
    """The canvas reads `formatted` as HTML; everything else reads `str(message)`."""

    plain = ""

    def format(self, *args: Any, **kwargs: Any) -> str:
        self.plain = super().format(*args, **kwargs)
        return "<span>" + escape(self.plain, quote=False).replace("\n", "<br/>") + "</span>"

    def __str__(self) -> str:
        return self.plain


def keep_plain(group: Any) -> None:
    """Make the messages of a widget's `Error`, `Warning` or `Information` safe for the canvas."""
    for name, message in list(vars(group).items()):
        if isinstance(message, _BoundMsg):
            setattr(group, name, _PlainMessage(str.__str__(message), group, message.owner_class))


def merged(notes: Sequence[str]) -> list[str]:
    """The warnings, with one line for those that say the same of many runs."""
    kinds: dict[str, list[str]] = {}
    for note in notes:
        is_of_one_run = _RUN.search(note) and not _RUN_LIST.search(note)
        kind = re.sub("#+", "#", _PARTICULARS.sub("#", note)) if is_of_one_run else note
        kinds.setdefault(kind, []).append(note)
    lines = []
    for alike in kinds.values():
        runs = list(dict.fromkeys(run[1] for note in alike if (run := _RUN.search(note))))
        if len(runs) > _FEW_RUNS:
            others = listing(runs[1:], 3)
            alike = [f"{len(runs)} runs: {alike[0]} Likewise {others}; the report lists each."]
        lines += alike
    return lines


def summary(groups: Iterable[Any]) -> Message | None:
    """All active messages as one plain text, gravest first. Orange's own summary is markup."""
    active = [message for group in groups for message in group.active]
    active.sort(key=lambda message: -message.group.severity)
    texts = [line for message in active for line in str(message).splitlines() if line.strip()]
    if not texts:
        return None
    if len(texts) > 1:
        texts[0] = f"(1 of {len(texts)}) {texts[0]}"
    first, _, rest = "\n\n".join("\n".join(wrap(t, _LETTERS)) for t in texts).partition("\n")
    first += " …" if len(texts[0]) > _LETTERS else ""
    return Message(active[0].group.severity, text=first, informativeText=rest)
