"""Fractions and injections, from the events that a purification system logs."""

import re
from collections.abc import Iterable, Sequence
from itertools import groupby
from math import isfinite

from ..core.model import Channel
from ..core.recording import FRACTION, INJECTION, Mark

Event = tuple[float, str]

# 'Frac' only turns the outlet valve to the collector; the tube has an event of its own.
_NOT_COLLECTED = re.compile(r"(?:waste.*|frac|0|)", re.IGNORECASE)


def marks(
    fractions: Iterable[Event], injections: Iterable[Event], channels: Sequence[Channel]
) -> list[Mark]:
    """A fraction lasts until the outlet changes again, or else to the end of the run."""
    changes = [next(same) for _, same in groupby(_in_order(fractions), lambda event: event[1])]
    last = max((float(channel.time[-1]) for channel in channels), default=0.0)
    ends = [*(at for at, _ in changes[1:]), last]
    found = [Mark(INJECTION, at, at, label) for at, label in _in_order(injections)]
    found += [
        Mark(FRACTION, start, end, label)
        for (start, label), end in zip(changes, ends, strict=False)
        if end > start and not _NOT_COLLECTED.fullmatch(label)
    ]
    return sorted(found, key=lambda mark: mark.start)


def _in_order(events: Iterable[Event]) -> list[Event]:
    placed = [(float(at), label.strip(' "')) for at, label in events if isfinite(at)]
    return sorted(placed, key=lambda event: event[0])
