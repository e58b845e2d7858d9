"""Fractions and injections on a plot."""

from collections.abc import Sequence

import numpy as np

from ....core.recording import FRACTION, INJECTION, Mark
from ...common.plot import GREY, Panel

_STRIP = (0.16, 0.06, 0.02)  # depths of the labels, the tubes and their rims, in signal ranges


def draw_marks(panel: Panel, marks: Sequence[Mark], low: float, high: float) -> None:
    """Fractions below a signal that spans `low` to `high`, and a line at each injection."""
    for mark in marks:
        if mark.kind == INJECTION:
            panel.line(mark.start)
    bottom, base, rim = low - np.multiply(_STRIP, high - low or 1.0)
    labels = [(mark.start, high, INJECTION) for mark in marks if mark.kind == INJECTION]
    if fractions := [mark for mark in marks if mark.kind == FRACTION]:
        x = [(m.start, m.start, m.end, m.end, np.nan) for m in fractions]
        y = np.tile([rim, base, base, rim, np.nan], len(fractions))
        panel.curve(np.ravel(x), y, GREY, "Fractions")
        panel.points(np.array([fractions[0].start]), np.array([bottom]), size=0)  # makes room
        labels += [((m.start + m.end) / 2, bottom, m.label) for m in fractions]
    if labels:
        panel.labels(labels)
