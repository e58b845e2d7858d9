"""What the separator widgets draw. A component keeps its colour in every panel."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from Orange.data import Table

from ....api.overlaps import main_group
from ....core.model import Array, Channel, Run
from ....core.separation.published.recursion import Stage
from ....core.separation.result import SeparatedGroup
from ....tables.columns import TIME, numbers
from ....tables.ratios import MEASURED_RATIO, rows_of_run
from ...common.plot import COLOURS, GREY, Panel, colour, with_unit

# A trace this many times smaller than the tallest would look flat, and is magnified.
_DWARFED = 20
_SYMBOLS = "ostd+xph"


def tints(groups: Sequence[SeparatedGroup]) -> dict[str, int]:
    """The palette index of each component. Those of the main group come first."""
    main = main_group(groups)
    names = [name for group in sorted(groups, key=lambda g: g is not main) for name in group.names]
    return {name: index for index, name in enumerate(names)}


def channel_tint(index: int) -> str | None:
    """The theme's ink, then the palette from its end, which components seldom reach."""
    return COLOURS[-index % len(COLOURS)] if index else None


def magnifications(channels: Sequence[Channel]) -> list[float]:
    """A power of ten for each channel, so that the smaller of a pair does not look flat."""
    heights = [np.ptp(channel.values) for channel in channels]
    return [
        10 ** np.floor(np.log10(max(heights) / height))
        if len(channels) == 2 and 0 < height < max(heights) / _DWARFED
        else 1.0
        for height in heights
    ]


def draw_measured(
    panel: Panel, channels: Sequence[Channel], groups: Sequence[SeparatedGroup]
) -> None:
    """The channels as measured, and the baseline that was taken out under each group."""
    units = {channel.unit for channel in channels}
    panel.set_labels(y=with_unit("Signal", channels[0].unit if len(units) == 1 else ""))
    for index, (channel, gain) in enumerate(zip(channels, magnifications(channels), strict=True)):
        name = with_unit(channel.name, channel.unit if len(units) > 1 else "")
        name += f" × {gain:g}" if gain > 1 else ""
        panel.curve(
            channel.time, gain * channel.values, channel_tint(index), name, stroke=index % 2
        )
        for group in groups:
            if channel.name in group.channels:
                net = group.signals[:, group.channels.index(channel.name)]
                panel.curve(group.time, gain * (channel.at(group.time) - net), GREY)


def label_components(panel: Panel, run: Run, group: SeparatedGroup, profiles: Array) -> None:
    """Name the axis, and each visible component: the outer ones outwards, so that names part."""
    reference = run.channel(group.channels[group.reference])
    panel.set_labels(y=with_unit("Components", reference.unit))
    for index, (name, profile) in enumerate(zip(group.names, profiles.T, strict=True)):
        top = np.abs(profile).argmax()
        if abs(profile[top]) * _DWARFED > np.abs(profiles).max():
            side = (index == len(group.names) - 1) - (index == 0)
            share = 0.9 if side else 0.3 if index % 2 else 0.6
            panel.text(group.time[top], share * profile[top], name, (0.5 - 0.65 * side, 0.5))


def draw_components(panel: Panel, run: Run, groups: Sequence[SeparatedGroup]) -> None:
    """Each component, shaded and named, under the reference channel's baseline-free signal."""
    tint = tints(groups)
    for group in groups:
        label_components(panel, run, group, group.profiles)
        signal = group.channels[group.reference] if group is groups[0] else ""
        panel.curve(group.time, group.signals[:, group.reference], GREY, signal)
        for name, profile in zip(group.names, group.profiles.T, strict=True):
            panel.band(group.time, 0.0, profile, colour(tint[name]), alpha=60)
            panel.curve(group.time, profile, colour(tint[name]), width=2)


def draw_measured_ratio(panel: Panel, table: Table, run: str) -> Table:
    """The measured ratio as points; returns the run's rows of `table`."""
    rows = rows_of_run(table, run)
    time, ratio = numbers(rows, TIME), numbers(rows, MEASURED_RATIO)
    known = np.isfinite(ratio)
    panel.points(time[known], ratio[known], GREY, size=3 if known.sum() > 200 else 5)
    return rows


def draw_ratio_levels(
    panel: Panel,
    ratios: Array,
    tint: Sequence[int],
    moved: Callable[[int, float], None] | None = None,
) -> list[Any]:
    """A line at each pure ratio, which reports its place in the list when it is dragged."""
    frame_levels(panel, ratios)
    return [
        panel.line(float(ratio), moved and partial(moved, i), colour(tint[i]), horizontal=True)
        for i, ratio in enumerate(ratios)
    ]


def frame_levels(panel: Panel, levels: Array) -> None:
    """Scale to the levels of a ratio, whose noisy flanks would otherwise fill the panel."""
    low, high = float(np.min(levels)), float(np.max(levels))
    margin = 0.4 * (high - low) or 0.5 * abs(high) or 1.0
    panel.setYRange(low - margin, high + margin, padding=0)


def draw_residuals(panel: Panel, groups: Sequence[SeparatedGroup]) -> None:
    """The range of the residuals over all channels, and the reference channel's, in noise SDs."""
    panel.set_labels(y="Residual / noise")
    for index, group in enumerate(groups):
        scaled = group.residuals / group.noise
        panel.band(group.time, scaled.min(axis=1), scaled.max(axis=1), GREY)
        name = "" if index else f"{group.channels[group.reference]}; shaded: all channels"
        panel.curve(group.time, scaled[:, group.reference], name=name)
        # An exact fit leaves only rounding, which must not be magnified until it looks bad.
        panel.band(group.time, -1.0, np.ones(len(group.time)), GREY, alpha=0)
    panel.enableAutoRange(y=True)


def draw_stage(panel: Panel, time: Array, names: Sequence[str], stage: Stage) -> None:
    """The curves of one stage of the recursion, with the level of each plateau."""
    panel.set_labels(y="Recursion")
    for index, name in enumerate(names):
        panel.curve(time, stage.curves[:, index], channel_tint(index), name, stroke=index % 2)
        for plateau in (stage.front, stage.back):
            ends, level = np.array([plateau.start, plateau.end]), plateau.levels[[index, index]]
            panel.curve(ends, level, channel_tint(index), width=3, dashed=True)
    middle = np.quantile(
        np.r_[stage.curves[np.isfinite(stage.curves)], stage.back.levels], [0.1, 0.9]
    )
    frame_levels(panel, np.r_[stage.front.levels, stage.back.levels, middle])


def draw_responses(panel: Panel, run: Run, group: SeparatedGroup, tint: dict[str, int]) -> None:
    """Spectra for a diode array, else a point a detector; each scaled to its largest value."""
    wavelengths = np.array([run.channel(name).wavelength for name in group.channels], float)
    spectral = len(wavelengths) > 4 and bool(np.isfinite(wavelengths).all())
    x = wavelengths if spectral else np.arange(len(wavelengths), dtype=float)
    order = np.argsort(x)
    ticks = None if spectral or len(x) > 8 else [list(enumerate(group.channels))]
    panel.getAxis("bottom").setTicks(ticks)
    panel.set_labels("Wavelength (nm)" if spectral else "Channel", "Relative response")
    for name, response in zip(group.names, group.responses, strict=True):
        y, index = response[order] / np.abs(response).max(), tint[name]
        panel.curve(x[order], y, colour(index), width=2)
        marks = slice(None, None, len(x) // 12 + 1)
        symbol = _SYMBOLS[index % len(_SYMBOLS)]
        panel.points(x[order][marks], y[marks], colour(index), name, symbol=symbol)
    panel.setXRange(x.min(), x.max(), padding=0.04 if spectral else 0.2)
    # Room for the legend, above the curves.
    panel.setYRange(min(0, *(row.min() / np.abs(row).max() for row in group.responses)), 1.25)
