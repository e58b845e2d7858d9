"""Tables of ratio curves: measured, fitted with a tanh, and from the recursion."""

from collections.abc import Mapping, Sequence

import numpy as np
from Orange.data import Table

from ..core.axis import worded
from ..core.errors import ChromatographyError
from ..core.model import Array
from ..core.separation.published.rival import FittedRatio
from ..core.separation.published.tanh import TanhCurve
from .columns import RUN, TIME, Column, build_table, category_column, labels, number_column, numbers
from .peaks import COMPONENT

MEASURED_RATIO = "Measured ratio"
FITTED_RATIO = "Fitted ratio"
TANH_CURVE = "Tanh curve"
PLATEAUS = ("Ratio A", "Ratio B")
CHANNELS = ("First channel", "Second channel")
NAMES = ("Component A", "Component B")
PARAMETER, VALUE, STANDARD_ERROR, UNIT = "Parameter", "Value", "Standard error", "Unit"
STATUS, MISFIT = "Status", "Misfit / noise"
FITTED, FIXED = "Fitted", "Fixed"


def time_and_run(stretches: Sequence[tuple[str, Array]]) -> list[Column]:
    """The metas of a chromatogram table, from pairs of a run's name and its times."""
    return [
        number_column(TIME, np.concatenate([np.empty(0), *(time for _, time in stretches)]), "min"),
        category_column(RUN, (run for run, time in stretches for _ in time)),
    ]


def ratio_table(curves: Mapping[str, tuple[Array, Array]]) -> Table:
    """From the times and the measured ratio of each run."""
    ratios = np.concatenate([np.empty(0), *(ratio for _, ratio in curves.values())])
    places = time_and_run([(run, time) for run, (time, _) in curves.items()])
    return build_table("Ratio", [number_column(MEASURED_RATIO, ratios)], places)


def fitted_ratio_table(
    fits: Sequence[FittedRatio], curves: Sequence[TanhCurve], measured: Sequence[Array]
) -> Table:
    """A row a point. Each also names the channels, components and plateaus it belongs to."""
    rows = [fit for fit in fits for _ in fit.time]
    tanh = [curve.at(fit.time) for fit, curve in zip(fits, curves, strict=True)]
    features = [
        number_column(FITTED_RATIO, np.concatenate([fit.curve for fit in fits])),
        number_column(TANH_CURVE, np.concatenate(tanh)),
        number_column(MEASURED_RATIO, np.concatenate(measured)),
    ]
    metas = [
        *time_and_run([(fit.run, fit.time) for fit in fits]),
        *(category_column(CHANNELS[i], (fit.channels[i] for fit in rows)) for i in range(2)),
        *(category_column(NAMES[i], (fit.names[i] for fit in rows)) for i in range(2)),
        *(number_column(PLATEAUS[i], (fit.ratios[i] for fit in rows)) for i in range(2)),
    ]
    return build_table("Fitted Ratio", features, metas)


def read_fitted_ratios(data: Table) -> dict[str, FittedRatio]:
    """The fit of each run in a table from `fitted_ratio_table`."""
    curve, time, runs = (
        numbers(data, FITTED_RATIO),
        numbers(data, TIME),
        np.array(labels(data, RUN)),
    )
    plateaus = np.column_stack([numbers(data, name) for name in PLATEAUS])
    texts = [labels(data, name) for name in CHANNELS + NAMES]
    complete = np.isfinite(np.c_[curve, time, plateaus]).all(axis=1)
    fits = {}
    for run in dict.fromkeys(runs[complete].tolist()):
        rows = np.flatnonzero(complete & (runs == run))
        rows = rows[np.argsort(time[rows])]
        text = tuple(column[rows[0]] for column in texts)
        ratios = tuple(plateaus[rows[0]].tolist())
        fits[run] = FittedRatio(run, text[:2], text[2:], ratios, time[rows], curve[rows])
    if len({fit.channels for fit in fits.values()}) != 1:
        raise ChromatographyError(
            f"Table '{data.name}' does not hold a fitted ratio of one pair of channels. "
            "Connect the Fitted Ratio output of one Tanh Ratio Fit."
        )
    return fits


def parameter_table(
    runs: Sequence[str], curves: Sequence[TanhCurve], slopes: int, free_plateaus: bool
) -> Table:
    """A row for each parameter of each run's curve."""
    names = ["b", "p", "t0", *(["alpha"] if slopes == 1 else ["alpha1", "alpha2"])]
    count = len(names)
    units = [worded(unit) for unit in ("", "", "min", "1/min", "1/min")[:count]]
    status = [FITTED if free_plateaus or index >= 2 else FIXED for index in range(count)]
    features = [
        number_column(VALUE, np.concatenate([curve.values[:count] for curve in curves])),
        number_column(STANDARD_ERROR, np.concatenate([curve.errors[:count] for curve in curves])),
        number_column(MISFIT, np.repeat([curve.misfit for curve in curves], count)),
    ]
    metas = [
        category_column(RUN, (run for run in runs for _ in names)),
        category_column(PARAMETER, names * len(runs)),
        category_column(UNIT, units * len(runs)),
        category_column(STATUS, status * len(runs)),
    ]
    return build_table("Parameters", features, metas)


def stage_curve_name(stage: int, channel: str, divisor: str) -> str:
    """The name of a curve of the recursion, whose stages count from zero."""
    return f"Stage {stage + 1}: {channel} / {divisor}"


def rows_of_run(data: Table, run: str) -> Table:
    """The rows of one run, in any of these tables."""
    return data[np.flatnonzero(np.array(labels(data, RUN)) == run)]


def named_responses(names: Sequence[str], channels: Sequence[str], responses: Array) -> Table:
    """A row for each substance, as `separate` takes its `responses`."""
    columns = [number_column(name, responses[:, k]) for k, name in enumerate(channels)]
    return build_table("Responses", columns, [category_column(COMPONENT, names)])
