"""Tables of guaranteed bounds. Their column names differ from a peak table's 95% limits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from Orange.data import Table

from ..core.model import Array
from ..core.separation.published.bounds import Bounds, Interval
from .columns import CHANNEL, RUN, Column, build_table, category_column, number_column, text_column
from .peaks import COMPONENT, area_unit
from .ratios import time_and_run
from .separation import CAVEAT

PAIR = ("A", "B")
EXACT, STEPWISE = "Exact", "Stepwise"


@dataclass(frozen=True, eq=False)
class RunBounds:
    """The bounds of one run, with its components' names and caveats, and its channels and units."""

    run: str
    components: Sequence[str]
    caveats: Sequence[Sequence[str]]
    channels: Sequence[str]
    units: Sequence[str]
    reference: int
    bounds: Bounds


def point_table(runs: Sequence[RunBounds]) -> Table:
    """A row a point: bounds on both signals, their ratio and both components."""
    units, unit = runs[0].units, runs[0].units[runs[0].reference]
    found = [run.bounds for run in runs]
    features = [
        *_pair("{}", [b.components for b in found], (unit, unit)),
        *_four("Ratio", _joined([b.ratio for b in found])),
        *_pair("Signal {}", [b.signals for b in found], units, ("1", "2")),
    ]
    valid = np.concatenate([_stepwise_at(bounds) for bounds in found])
    forms = [
        category_column(
            f"{name} form", np.where(column, STEPWISE, EXACT).tolist(), (EXACT, STEPWISE)
        )
        for name, column in zip(PAIR, valid.T, strict=True)
    ]
    return build_table("Point Bounds", features, [*_places(runs), *forms])


def area_table(runs: Sequence[RunBounds]) -> Table:
    """A row a component: bounds on its area, and the limits of its ratio that they rest on."""
    unit = runs[0].units[runs[0].reference]
    areas = _joined([run.bounds.areas for run in runs])
    ratios = _joined([run.bounds.ratios for run in runs])
    size = np.abs(areas.midpoint)
    features = [
        *_four("Area", areas, area_unit(unit)),
        number_column("Area half-width %", 100 * areas.half_width / np.where(size, size, np.nan)),
        *_four("Ratio", ratios)[:2],
    ]
    metas = [
        category_column(RUN, (run.run for run in runs for _ in PAIR)),
        category_column(COMPONENT, (name for run in runs for name in run.components)),
        category_column(CHANNEL, (run.channels[run.reference] for run in runs for _ in PAIR)),
        text_column(CAVEAT, (". ".join(own) for run in runs for own in run.caveats)),
    ]
    return build_table("Area Bounds", features, metas)


def step_table(runs: Sequence[RunBounds]) -> Table | None:
    """A row a point: each of the published steps. None for exact bounds, which take no steps."""
    steps = [run.bounds.steps for run in runs if run.bounds.steps]
    if not steps:
        return None
    unit = runs[0].units[runs[0].reference]
    gaps = [Interval(*np.outer(step.gap, np.ones(len(step.ratio.low)))) for step in steps]
    features = [
        *_four("Ratio", _joined([step.ratio for step in steps])),
        *_pair("Distance {}", [step.distance for step in steps]),
        *_four("Gap", _joined(gaps)),
        *_pair("Share {}", [step.share for step in steps]),
        *_pair("{}", [step.components for step in steps], (unit, unit)),
    ]
    return build_table("Steps", features, _places(runs))


def _stepwise_at(bounds: Bounds) -> Array:
    if bounds.steps is None:
        return np.zeros(bounds.components.low.shape, bool)
    return np.isfinite(bounds.steps.components.low)


def _places(runs: Sequence[RunBounds]) -> list[Column]:
    return time_and_run([(run.run, run.bounds.time) for run in runs])


def _joined(intervals: Sequence[Interval]) -> Interval:
    return Interval(*np.concatenate(intervals, axis=1))


def _pair(
    pattern: str,
    intervals: Sequence[Interval],
    units: Sequence[str] = ("", ""),
    names: Sequence[str] = PAIR,
) -> list[Column]:
    joined = _joined(intervals)
    return [
        column
        for index, name in enumerate(names)
        for column in _four(pattern.format(name), joined.part(index), units[index])
    ]


def _four(name: str, limits: Interval, unit: str = "") -> list[Column]:
    return [
        number_column(f"{name} lower bound", limits.low, unit),
        number_column(f"{name} upper bound", limits.high, unit),
        number_column(f"{name} midpoint", limits.midpoint, unit),
        number_column(f"{name} half-width", limits.half_width, unit),
    ]
