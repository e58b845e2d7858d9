"""Tables of replaced points and of smoothing figures, and chromatograms on new clocks."""

from collections.abc import Sequence

import numpy as np
from Orange.data import Domain, Table

from ..core.axis import current_axis
from ..core.cleaning.sampling_quality import Quality
from ..core.model import Array, Channel, Run, common_axis
from .chromatograms import from_runs, with_values
from .columns import CHANNEL, RUN, build_table, category_column, number_column, text_column
from .layout import run_rows, time_minutes

MEASURED = "Measured value"
REPLACEMENT = "Replacement"
SPIKE_HEIGHT = "Spike height"

NOISE_BEFORE = "Noise before"
NOISE_AFTER = "Noise after"
HEIGHT_CHANGE = "Height change"
WIDTH_CHANGE = "Width change"
NARROWEST_PEAK = "Narrowest peak"
POINTS_PER_PEAK = "Points per peak"
INTERVAL = "Sampling interval"
BEST_INTERVAL = "Best interval"
CONVERTER_STEP = "Converter step"
ADVICE = "Advice"


def replaced_points_table(before: Sequence[Run], after: Sequence[Run]) -> Table:
    """A row for each point that differs between two forms of the same runs."""
    measured = {run.name: run for run in before}
    runs: list[str] = []
    channels: list[Channel] = []
    blocks = [np.empty((3, 0))]
    for run in after:
        for old, new in zip(measured[run.name].channels, run.channels, strict=True):
            at = np.flatnonzero(old.values != new.values)
            runs += [run.name] * len(at)
            channels += [old] * len(at)
            blocks.append(np.array([old.time[at], old.values[at], new.values[at]]))
    time, old_values, new_values = np.hstack(blocks)
    every = [channel for run in after for channel in run.channels]
    unit, axis = _common_unit(every), common_axis(after)
    return build_table(
        "Replaced points",
        [
            number_column(MEASURED, old_values, unit),
            number_column(REPLACEMENT, new_values, unit),
            number_column(SPIKE_HEIGHT, old_values - new_values, unit),
        ],
        [
            category_column(RUN, runs, [run.name for run in after]),
            category_column(CHANNEL, [c.name for c in channels], [c.name for c in every]),
            number_column(axis.name, time, axis.unit),
        ],
    )


def quality_table(rows: Sequence[tuple[str, Channel, Quality]]) -> Table:
    """A row for each run's name, channel and figures."""
    runs, channels, figures = zip(*rows, strict=True)
    unit, axis = _common_unit(channels), current_axis()
    return build_table(
        "Smoothing figures",
        [
            number_column(NOISE_BEFORE, [q.noise_before for q in figures], unit),
            number_column(NOISE_AFTER, [q.noise_after for q in figures], unit),
            number_column(NARROWEST_PEAK, [q.peak_time for q in figures], axis.unit),
            number_column(HEIGHT_CHANGE, [100 * q.height_change for q in figures], "%"),
            number_column(WIDTH_CHANGE, [100 * q.width_change for q in figures], "%"),
            number_column(POINTS_PER_PEAK, [q.points_per_peak for q in figures]),
            number_column(INTERVAL, [axis.area_scale * q.step for q in figures], axis.area_unit),
            number_column(
                BEST_INTERVAL, [axis.area_scale * q.best_step for q in figures], axis.area_unit
            ),
            number_column(CONVERTER_STEP, [q.converter_step or np.nan for q in figures], unit),
        ],
        [
            category_column(RUN, runs),
            category_column(CHANNEL, [channel.name for channel in channels]),
            text_column(ADVICE, [q.advice for q in figures]),
        ],
    )


def with_clocks(data: Table, runs: Sequence[Run]) -> Table:
    """A table of `runs`, which came from `data` but have other times.

    Further columns of `data` are kept: each new row takes the values of the nearest old one.
    """
    table = from_runs(runs, data.name)
    others = with_values(data, [])
    if len(others.domain.metas) == 2 and not others.domain.class_vars:
        return table
    old_time, new_time = time_minutes(others), time_minutes(table)
    places = dict(run_rows(others, old_time, quiet=True))
    sources = np.empty(len(table), int)
    for name, rows in run_rows(table, new_time):
        old_rows = np.arange(len(others))[places[name]]
        sources[rows] = old_rows[_nearest(old_time[old_rows], new_time[rows])]
    metas = table.domain.metas + others.domain.metas[2:]
    domain = Domain(table.domain.attributes, others.domain.class_vars, metas)
    meta_values = np.hstack([table.metas, others.metas[sources, 2:]])
    result = Table.from_numpy(domain, table.X, others.Y[sources], meta_values)
    result.name = data.name
    return result


def _nearest(times: Array, wanted: Array) -> Array:
    return np.searchsorted((times[1:] + times[:-1]) / 2, wanted)


def _common_unit(channels: Sequence[Channel]) -> str:
    units = {channel.unit for channel in channels}
    return units.pop() if len(units) == 1 else ""
