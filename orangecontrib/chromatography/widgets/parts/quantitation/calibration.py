"""What the Quantifier shows: a curve with its residuals, a run's percentages, and amounts."""

from collections.abc import Callable

import numpy as np
import pyqtgraph as pg
from Orange.data import Table

from ....api.quantification import INTERNAL, Quantification
from ....core.quantitation.quantities import Calibration
from ....tables.amounts import (
    AMOUNT_HIGH,
    AMOUNT_LOW,
    FLAG,
    KNOWN_AMOUNT,
    RECOVERY,
    REPORTED,
    ROLE,
)
from ....tables.columns import (
    RUN,
    build_table,
    labels,
    number_column,
    numbers,
    rounded,
    text_column,
)
from ....tables.identified import DOUBTS
from ....tables.library import COMPOUND
from ....tables.peaks import AREA, UNIT
from ....tables.plain import heading
from ....tables.standards import AMOUNT
from ...common.plot import Panel, colour, with_unit

_CURVE_POINTS = 200
_FEWEST_BARS = 5  # room is kept for so many, or a lone bar would fill the plot


def area_label(peaks: Table | None) -> str:
    """For an axis of areas, with their unit if the table has one for all rows."""
    return heading(peaks.domain[AREA]) if peaks is not None and AREA in peaks.domain else AREA


def curve_labels(
    result: Quantification, compound: str, internal: str, peaks: Table | None
) -> tuple[str, str]:
    """For the axes of a calibration plot."""
    amount, figures = f"Amount of {compound}", result.calibration
    if result.method == INTERNAL:
        return f"{amount} / {internal}", "Area ratio"
    units = dict(zip(labels(figures, COMPOUND), labels(figures, UNIT), strict=True))
    return with_unit(amount, units.get(compound, "")), area_label(peaks)


def amounts_to_read(amounts: Table) -> Table:
    """The amounts with the digits that their limits support, and none that are not to be used."""
    texts = labels(amounts, REPORTED)
    cells = zip(
        texts,
        *(numbers(amounts, n).tolist() for n in (AMOUNT, AMOUNT_LOW, AMOUNT_HIGH)),
        strict=True,
    )
    limits = [
        " to ".join(rounded(end, max(value - low, high - value)) for end in (low, high))
        if text[-1:].isdigit() and low < high
        else ""
        for text, value, low, high in cells
    ]
    columns = [text_column(name, labels(amounts, name)) for name in (RUN, COMPOUND)]
    columns += [text_column(AMOUNT, texts), text_column("95% limits", limits)]
    columns += [text_column(name, labels(amounts, name)) for name in (UNIT, FLAG, ROLE)]
    if any(doubts := labels(amounts, DOUBTS)):
        columns.append(text_column(DOUBTS, doubts))
    known = [
        number_column(KNOWN_AMOUNT, numbers(amounts, KNOWN_AMOUNT)),
        number_column(RECOVERY, numbers(amounts, RECOVERY).round(1), "%"),
    ]
    return build_table(amounts.name, known if np.isfinite(known[0].values).any() else [], columns)


def draw_calibration(
    panel: Panel, residuals: Panel, calibration: Calibration, toggle: Callable[[str], None]
) -> None:
    """Standards, curve, its 95% band for one injection, and residuals. A click toggles a point."""
    curve = calibration.curve
    if curve:
        amounts = np.linspace(0, max(point.amount for point in calibration.points), _CURVE_POINTS)
        fitted, half = curve.response(amounts), curve.band(amounts, any_weights=True)
        fit = f", R² = {curve.centred_r_squared:.5f}" if curve.centred_r_squared <= 1 else ""
        panel.curve(amounts, fitted, colour(0), f"{curve.kind.capitalize()}{fit}")
        if curve.freedom:
            panel.band(amounts, fitted - half, fitted + half, colour(0), 45)
            residuals.band(amounts, -half, half, colour(0), 45)
        residuals.line(0, horizontal=True)
    if curve and calibration.samples:
        found = np.array([curve.invert(response) for response in calibration.samples])
        item = panel.points(found, np.array(calibration.samples), colour(1), "Samples", symbol="t1")
        item.setZValue(-1)
    named = sorted(calibration.points, key=lambda point: not point.excluded)
    panel.labels([(point.amount, point.response, point.run) for point in named])
    for excluded, name, tint, symbol in (
        (False, "Standards", colour(0), "o"),
        (True, "Excluded", colour(5), "x"),
    ):
        points = [point for point in calibration.points if point.excluded == excluded]
        if not points:
            continue
        x, y = np.array([(point.amount, point.response) for point in points]).T
        items = [panel.points(x, y, tint, name, symbol=symbol, size=11)]
        if curve:
            items.append(residuals.points(x, y - curve.response(x), tint, symbol=symbol, size=11))
        runs = [point.run for point in points]
        for item in items:
            item.sigClicked.connect(lambda _, spots, *__, runs=runs: toggle(runs[spots[0].index()]))


def draw_run_shares(panel: Panel, amounts: Table, run: str) -> None:
    """A bar for each compound that was found, from the top down, with its 95% limits."""
    rows = amounts[np.array(labels(amounts, RUN), str) == run]
    shares, low, high = (numbers(rows, name) for name in (AMOUNT, AMOUNT_LOW, AMOUNT_HIGH))
    names, found = labels(rows, COMPOUND), np.flatnonzero(np.isfinite(shares))
    panel.set_labels("Share (%)", "")
    for place, index in enumerate(found):
        share, limits = shares[index], np.array([low[index], high[index]])
        panel.addItem(
            pg.BarGraphItem(x0=0, y=[-place], width=share, height=0.7, brush=colour(0, 170))
        )
        panel.curve(limits, np.full(2, -place), width=2)
        panel.text(np.fmax(share, high[index]), -place, f"{share:.3g}%", (0, 0.5))
    room = np.array([0, 1.1 * np.nanmax([0, *shares, *high])])
    panel.points(room, np.array([0.5, 0.5 - _FEWEST_BARS]), size=0)
    panel.set_names([(-place, names[index]) for place, index in enumerate(found)])
