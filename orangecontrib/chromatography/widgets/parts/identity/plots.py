"""The identity check's four plots."""

import numpy as np
import pyqtgraph as pg

from ....core.identity.differences import BACKGROUND
from ....core.identity.factors import FACTOR_NAMES, broken_stick
from ....core.identity.verdict import Verdict
from ...common.plot import GREY, Panel, colour

_EIGENVALUES_SHOWN = 6
_LEAST_GAP_RANGE = 2.0  # percent, so that noise does not look like a difference


def draw_factors(panel: Panel, verdict: Verdict) -> None:
    """The factors one beneath the other, each scaled to the reference's range."""
    ticks = []
    for index, ours in enumerate(verdict.reference.scores.T):
        theirs = verdict.sample.scores[:, index]
        low, span = min(ours.min(), theirs.min()), max(np.ptp(ours), np.ptp(theirs)) or 1.0
        below, above = (0.9 * (trace - low) / span - index for trace in (ours, theirs))
        panel.curve(verdict.time, below, colour(0), "" if index else "Reference", width=2)
        panel.curve(verdict.time, above, colour(1), "" if index else "Sample", dashed=True)
        ticks.append((0.45 - index, FACTOR_NAMES[index]))
    panel.getAxis("left").setTicks([ticks])


def draw_gap(panel: Panel, verdict: Verdict) -> None:
    """Where in time the sample has more or less than the reference."""
    gap = 100 * verdict.gap
    panel.curve(verdict.time, gap, name="Sample − reference")
    reach = 1.35 * max(np.abs(gap).max(), _LEAST_GAP_RANGE)
    panel.points(verdict.time[[0, 0]], np.array([-reach, reach]), size=0)
    labels = []
    for peak in verdict.differences:
        start, end = verdict.time[peak.span][[0, -1]]
        panel.region(start, end, tint=GREY if peak.kind == BACKGROUND else colour(5))
        if verdict.identical or peak.kind != BACKGROUND:
            labels.append((verdict.time[peak.apex], max(gap[peak.apex], 0), peak.kind))
    panel.labels(labels)


def draw_eigenvalues(panel: Panel, verdict: Verdict) -> None:
    shares = verdict.reference.shares
    count = min(len(shares), _EIGENVALUES_SHOWN)
    places = np.arange(1.0, count + 1)
    stick = 100 * broken_stick(len(shares))[:count]
    panel.points(places, 100 * shares[:count], colour(0), "Reference", symbol="s", size=11)
    panel.points(places, 100 * verdict.sample.shares[:count], colour(1), "Sample")
    panel.curve(places, stick, GREY, "Broken stick", dashed=True)
    panel.points(places, stick, GREY, size=3)
    panel.getAxis("bottom").setTicks([[(place, f"F{place:.0f}") for place in places]])
    panel.setRange(xRange=(0.6, max(count, 3) + 0.4), yRange=(0, 104))


def draw_matrix(panel: Panel, verdict: Verdict) -> None:
    """r between all factors. Judged ones carry a tick or a cross, and the limit applied."""
    for (row, column), r in np.ndenumerate(verdict.matrix):
        judged = row == column and np.isfinite(verdict.limits[row])
        failed = judged and row in verdict.failed_factors
        brush = colour(5 if failed else 0, int(20 + 110 * abs(r)))
        panel.addItem(
            pg.BarGraphItem(x=[column], y=[-row], width=0.96, height=0.96, brush=brush, pen=brush)
        )
        mark = " ✗" if failed else " ✓" if judged else ""
        panel.text(column, -row, f"{r:z.3f}{mark}", (0.5, 0.85 if judged else 0.5))
        if judged:
            panel.text(column, -row, f"limit {verdict.limits[row]:.3f}", (0.5, 0.15))
    names = FACTOR_NAMES[: len(verdict.matrix)]
    panel.getAxis("bottom").setTicks([list(enumerate(names))])
    panel.getAxis("left").setTicks([[(-index, name) for index, name in enumerate(names)]])
    panel.setRange(xRange=(-0.5, len(names) - 0.5), yRange=(0.5 - len(names), 0.5), padding=0)
