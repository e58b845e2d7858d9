"""What the separator widgets draw. A component keeps its colour in every panel."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from Orange.data import Table

from ....core.model import Array, Channel, Run, spectra
from ....core.separation.published.overlaps import main_group, prominences
from ....core.separation.published.recursion import Stage
from ....core.separation.published.rival import pair_ratios
from ....core.separation.result import SeparatedGroup
from ....tables.columns import TIME, numbers
from ....tables.ratios import MEASURED_RATIO, rows_of_run
from ...common.plot import COLOURS, GREY, Panel, colour, with_unit

# A trace this many times smaller than the tallest would look flat, and is magnified.
_DWARFED = 20
_HEADROOM = 1.2
_TICK_LETTERS = 24  # that fit under the plot of responses
_SYMBOLS = "ostd+xph"
DISTRUSTED = 0.5  # a channel with less weight is pointed out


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


def draw_measured(panel: Panel, channels: Sequence[Channel], group: SeparatedGroup | None) -> None:
    """The channels as measured, and what was taken out under the group: baseline and neighbours."""
    units = {channel.unit for channel in channels}
    panel.set_labels(y=with_unit("Signal", channels[0].unit if len(units) == 1 else ""))
    for index, (channel, gain) in enumerate(zip(channels, magnifications(channels), strict=True)):
        name = with_unit(channel.name, channel.unit if len(units) > 1 else "")
        name += f" × {gain:g}" if gain > 1 else ""
        panel.curve(
            channel.time, gain * channel.values, channel_tint(index), name, stroke=index % 2
        )
        if group and channel.name in group.channels:
            net = group.signals[:, group.channels.index(channel.name)]
            panel.curve(group.time, gain * (channel.at(group.time) - net), GREY)


def _titles(group: SeparatedGroup) -> list[str]:
    """The components' names, with the channel of each that is not on the reference."""
    return [
        name if channel == group.reference else f"{name}, on {group.channels[channel]}"
        for name, channel in zip(group.names, group.measured_on, strict=True)
    ]


def label_components(
    panel: Panel, run: Run, groups: Sequence[SeparatedGroup], profiles: Sequence[Array]
) -> None:
    """Name the axis, and the components for which there is room, the tallest first."""
    reference = run.channel(groups[0].channels[groups[0].reference])
    panel.set_labels(y=with_unit("Components", reference.unit))
    labels: list[tuple[Any, ...]] = []
    for group, own in zip(groups, profiles, strict=True):
        tops = np.abs(own).argmax(axis=0)
        heights = own[tops, np.arange(len(tops))]
        titles = _titles(group)
        if len(groups) > 1 or len(titles) > 2:  # there is room for numbers only
            titles = [title.removeprefix("Component ") for title in titles]
        labels += zip(prominences(group), group.time[tops], heights, titles, strict=True)
    panel.labels([label[1:] for label in sorted(labels, reverse=True)])
    # An unseen point makes room, so that a name stands over its peak and not over a neighbour.
    _, time, height, _ = max(labels, key=lambda label: label[2])
    panel.band(np.array([time]), height, np.array([_HEADROOM * height]), GREY, alpha=0)


def draw_components(
    panel: Panel, run: Run, groups: Sequence[SeparatedGroup], tint: dict[str, int]
) -> None:
    """Each component in the band of its 95% limits, under the reference's baseline-free signal."""
    label_components(panel, run, groups, [group.profiles for group in groups])
    for group in groups:
        signal = group.channels[group.reference] if group is groups[0] else ""
        panel.curve(group.time, group.signals[:, group.reference], GREY, signal)
        for name, profile, band in zip(group.names, group.profiles.T, group.band.T, strict=True):
            own = colour(tint[name])
            panel.band(group.time, profile - np.abs(band), profile + np.abs(band), own, alpha=90)
            panel.curve(group.time, profile, own, width=2)
    panel.enableAutoRange(y=True)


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


def frame_main_ratios(
    panel: Panel, groups: Sequence[SeparatedGroup], shown: SeparatedGroup
) -> None:
    """Scale to the ratios of the group on show, and of the components that are not dwarfed."""
    least = max(prominences(group).max() for group in groups) / _DWARFED
    levels = [pair_ratios(g)[0][(prominences(g) >= least) | (g is shown)] for g in groups]
    frame_levels(panel, np.concatenate(levels))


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


def tick_names(names: Sequence[str]) -> Sequence[str]:
    """Long names, which an axis would leave out, cut to the last word that tells them apart."""
    if sum(map(len, names)) > _TICK_LETTERS:
        for words in reversed(list(zip(*(name.split() for name in names), strict=False))):
            if len(set(words)) == len(names):
                return words
    return names


def _channel_axis(panel: Panel, run: Run, group: SeparatedGroup) -> tuple[Array, bool]:
    """Lay the channels along x, and give their places and whether those are wavelengths."""
    channels = [run.channel(name) for name in group.channels]
    wavelengths = np.array([channel.wavelength for channel in channels], float)
    spectral = spectra(channels) == [channels]
    x = wavelengths if spectral else np.arange(len(wavelengths), dtype=float)
    ticks = None if spectral or len(x) > 8 else [list(enumerate(tick_names(group.channels)))]
    panel.getAxis("bottom").setTicks(ticks)
    panel.set_labels("Wavelength (nm)" if spectral else "Channel")
    panel.setXRange(x.min(), x.max(), padding=0.04 if spectral else 0.2)
    return x, spectral


def draw_weights(panel: Panel, run: Run, group: SeparatedGroup) -> None:
    """How far each channel was trusted in the group. The distrusted ones are crossed."""
    x, spectral = _channel_axis(panel, run, group)
    order, low = np.argsort(x), group.weights < DISTRUSTED
    if spectral:
        panel.band(x[order], 0.0, group.weights[order], GREY, alpha=50)
        panel.curve(x[order], group.weights[order])
    else:
        panel.points(x[~low], group.weights[~low])
    if low.any():
        panel.points(x[low], group.weights[low], colour(5), "Distrusted", symbol="x", size=7)
    panel.setYRange(0, 1.45, padding=0.03)  # with room for the legend
    panel.getAxis("left").setTicks([[(weight, f"{weight:g}") for weight in (0, DISTRUSTED, 1)]])


def draw_responses(panel: Panel, run: Run, group: SeparatedGroup, tint: dict[str, int]) -> None:
    """Spectra for a diode array, else a point a detector; each scaled to its largest value."""
    x = _channel_axis(panel, run, group)[0]
    order = np.argsort(x)
    for name, response in zip(group.names, group.responses, strict=True):
        y, index = response[order] / np.abs(response).max(), tint[name]
        panel.curve(x[order], y, colour(index), width=2)
        marks = slice(None, None, len(x) // 12 + 1)
        symbol = _SYMBOLS[index % len(_SYMBOLS)]
        panel.points(x[order][marks], y[marks], colour(index), name, symbol=symbol)
    # Room for the legend, above the curves.
    panel.setYRange(min(0, *(row.min() / np.abs(row).max() for row in group.responses)), 1.25)
