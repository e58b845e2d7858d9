"""The pictures of a report: a labelled chromatogram, and a calibration curve."""

from collections.abc import Callable, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import PolyCollection
from scipy.optimize import isotonic_regression

from ...core.integration.peak import Peak
from ...core.model import Array, Channel
from .document import PICTURE_WIDTH, Picture
from .lettering import font, printable, width

_BLUE, _ORANGE, _RED, _GREY = "#0072B2", "#E69F00", "#D55E00", "#777777"
_COMPONENT_TINTS = _BLUE, _ORANGE, "#009E73", "#CC79A7", "#56B4E9", _RED
# In points.
_SIZE, _LEFT, _BELOW, _PLOT_HEIGHT, _LEADER = 7.0, 52.0, 28.0, 130.0, 10.0
_CURVE_HEIGHT, _ENLARGED_HEIGHT, _MOST_ENLARGED = 110.0, 95.0, 2
_PLOT_WIDTH = PICTURE_WIDTH - _LEFT - 8
_LONGEST_LABEL = 32  # letters; the table under the picture has the whole name
_TIMED_HEIGHT = 0.05  # a peak without a name shows its time from this share of the tallest on
_VISIBLE = 0.005  # a component is drawn where it has this share of its height


class Drawn(NamedTuple):
    """A peak, its name if it has one, and its own curve if it was separated from others."""

    peak: Peak
    name: str = ""
    curve: Channel | None = None


def chromatogram(
    trace: Channel | None, peaks: Sequence[Drawn], x_label: str, y_label: str, baselines: bool
) -> Picture:
    """Every name is shown, above the frame. The main overlaps are drawn again, enlarged.

    `trace` is the measured signal, and may be missing if the peaks have curves.
    """
    tallest = max((abs(d.peak.height) for d in peaks if np.isfinite(d.peak.height)), default=0)
    named = [d for d in peaks if d.name]
    others = [d for d in peaks if not d.name and abs(d.peak.height) > _TIMED_HEIGHT * tallest]
    room = max(int(_PLOT_WIDTH / _SIZE / 2) - len(named), 0)
    shown = named + sorted(others, key=lambda d: -abs(d.peak.height))[:room]
    shown.sort(key=lambda d: d.peak.retention_time)
    texts = list(map(_label, shown))
    size = min(_SIZE, round(_PLOT_WIDTH / 1.25 / max(len(shown), 1), 1))
    band = max((width(text, size) + _LEADER for text in texts), default=0) + 6
    groups = _overlaps(peaks)
    enlarged = sorted((g for g in groups if g[1:]), key=_importance)[-_MOST_ENLARGED:]
    enlarged.sort(key=lambda group: group[0].peak.retention_time)
    lift = (_BELOW + _ENLARGED_HEIGHT + 6) * bool(enlarged)
    channels = [trace] if trace else [d.curve for d in peaks if d.curve]

    def draw(add_axes: Callable[..., Any]) -> None:
        axes = add_axes(_LEFT, lift + _BELOW, _PLOT_WIDTH, _PLOT_HEIGHT)
        _dress(axes, x_label, y_label)
        start, end = min(c.time[0] for c in channels), max(c.time[-1] for c in channels)
        span = end - start or 1.0
        axes.set_xlim(start, start + span)
        if trace:
            axes.plot(trace.time, trace.values, color="black", linewidth=0.5, zorder=3)
            if baselines:
                _draw_baselines(axes, trace, [d for d in peaks if not d.curve])
        for group in groups:
            _draw_components(axes, trace, group)
        low, high = axes.get_ylim()
        axes.set_ylim(low, high)
        times = np.array([d.peak.retention_time for d in shown])
        places = start + span * spread((times - start) / span, 1.25 * size / _PLOT_WIDTH)
        top, leaders = high + (high - low) * _LEADER / _PLOT_HEIGHT, []
        for time, place, text, d in zip(times, places, texts, shown, strict=True):
            apex = max(np.interp(time, c.time, c.values) for c in channels)
            leaders += [(time, apex), (time, high), (place, top), (np.nan, np.nan)]
            look = {"rotation": 90, "ha": "center", "va": "bottom", "parse_math": False}
            axes.text(place, top, text, font=font(size), color=_BLUE if d.name else _GREY, **look)
        axes.plot(*np.reshape(leaders, (-1, 2)).T, color="#bbbbbb", linewidth=0.3, clip_on=False)
        across = (_PLOT_WIDTH + _LEFT) / max(len(enlarged), 1)
        for k, group in enumerate(enlarged):
            close = add_axes(_LEFT + k * across, _BELOW, across - _LEFT, _ENLARGED_HEIGHT)
            _dress(close, x_label, y_label)
            _enlarge(close, trace, group)

    return Picture(lift + _BELOW + _PLOT_HEIGHT + band, draw)


def spread(places: Array, gap: float) -> Array:
    """The nearest places from 0 to 1, in the same rising order, that lie `gap` apart."""
    if not len(places):
        return places
    offsets = gap * np.arange(len(places))
    return offsets + isotonic_regression(places - offsets).x.clip(0, 1 - offsets[-1])


def calibration_curve(
    terms: Sequence[float], x: Array, y: Array, excluded: Array, x_label: str, y_label: str
) -> Picture:
    """The standards on the polynomial with these `terms`, and their residuals beside it."""

    def draw(add_axes: Callable[..., Any]) -> None:
        main = add_axes(_LEFT, _BELOW, _PLOT_WIDTH * 0.54, _CURVE_HEIGHT)
        side = add_axes(_LEFT + _PLOT_WIDTH * 0.67, _BELOW, _PLOT_WIDTH * 0.33, _CURVE_HEIGHT)
        _dress(main, x_label, y_label)
        _dress(side, x_label, "Residual")
        curve, amounts = np.polynomial.Polynomial(terms), np.linspace(0, x.max())
        main.plot(amounts, curve(amounts), color=_BLUE, linewidth=0.8)
        side.plot(amounts, 0 * amounts, color=_BLUE, linewidth=0.8)
        for axes, values in ((main, y), (side, y - curve(x))):
            axes.plot(x[~excluded], values[~excluded], "o", color="black", markersize=3, mfc="none")
            axes.plot(x[excluded], values[excluded], "x", color=_RED, markersize=5)
        reach = 1.1 * max(np.abs(y - curve(x)).max(), np.abs(y).max() / 1000)  # not mere rounding
        side.set_ylim(-reach, reach)
        if excluded.any():
            main.legend(main.lines[-1:], ["Excluded"], prop=font(_SIZE), frameon=False)

    return Picture(_BELOW + _CURVE_HEIGHT + 8, draw)


def _draw_baselines(axes: Any, channel: Channel, peaks: Sequence[Drawn]) -> None:
    """Each peak's limits and the chord between its baseline levels; named peaks are shaded."""
    outline, shapes = [], []
    for peak, name, _ in peaks:
        ends, levels = (peak.start, peak.end), (peak.baseline_start, peak.baseline_end)
        if np.isfinite([*ends, *levels]).all():
            left, right = np.interp(ends, channel.time, channel.values)
            corners = [(peak.end, right), *zip(ends[::-1], levels[::-1], strict=True)]
            outline += [*corners, (peak.start, left), (np.nan, np.nan)]
            inside = slice(*channel.time.searchsorted(ends))
            trace = np.c_[channel.time[inside], channel.values[inside]]
            shapes += [np.vstack([outline[-2], trace, corners])] if name else []
    axes.plot(*np.reshape(outline, (-1, 2)).T, color=_ORANGE, linewidth=0.5)
    axes.add_collection(PolyCollection(shapes, facecolor=_BLUE, alpha=0.25), autolim=False)


def _overlaps(peaks: Sequence[Drawn]) -> list[list[Drawn]]:
    """The separated components, in groups that are visibly joined."""
    groups: list[list[Drawn]] = []
    reach = -np.inf
    for d in sorted((d for d in peaks if d.curve), key=lambda d: _extent([d])):
        start, end = _extent([d])
        if start >= reach:
            groups.append([])
        groups[-1].append(d)
        reach = max(reach, end)
    return [sorted(group, key=lambda d: d.peak.retention_time) for group in groups]


def _extent(group: Sequence[Drawn]) -> tuple[float, float]:
    sizes = [(d.curve.time, np.abs(d.curve.values)) for d in group if d.curve]
    times = np.concatenate([time[size >= _VISIBLE * size.max()] for time, size in sizes])
    return times.min(), times.max()


def _importance(group: Sequence[Drawn]) -> tuple[bool, float]:
    """An overlap counts by its names, and then by its second largest component."""
    return any(d.name for d in group), sorted(abs(d.peak.area) for d in group)[-2]


def _draw_components(axes: Any, trace: Channel | None, group: Sequence[Drawn]) -> None:
    """Each on the chord between what the components leave of the trace at the group's ends."""
    ends, curves = _extent(group), [d.curve for d in group if d.curve]
    levels = np.zeros(2)
    if trace:
        parts = [np.interp(ends, c.time, c.values) for c in (trace, *curves)]
        levels = parts[0] - np.sum(parts[1:], axis=0)
    for d, curve, tint in zip(group, curves, cycle(_COMPONENT_TINTS)):
        inside = (curve.time >= ends[0]) & (curve.time <= ends[1])
        time, floor = curve.time[inside], np.interp(curve.time[inside], ends, levels)
        look = {"facecolor": (tint, 0.3), "edgecolor": tint, "linewidth": 0.5, "label": _label(d)}
        axes.fill_between(time, floor, floor + curve.values[inside], **look)


def _enlarge(axes: Any, trace: Channel | None, group: Sequence[Drawn]) -> None:
    start, end = _extent(group)
    _draw_components(axes, trace, group)
    start, end = start - (end - start) / 20, end + (end - start) / 20
    if trace:
        inside = slice(*trace.time.searchsorted([start, end]))
        look = {"color": "black", "linewidth": 0.6, "label": "Measured"}
        axes.plot(trace.time[inside], trace.values[inside], **look)
    axes.set_xlim(start, end + (end - start) / 2)  # room for the legend
    legend = axes.legend(prop=font(_SIZE - 1), frameon=False, loc="upper right", borderpad=0)
    for text in legend.get_texts():
        text.set_parse_math(False)


def _label(drawn: Drawn) -> str:
    decimals = 3 if drawn.peak.fwhm < 0.02 else 2  # or close narrow peaks would share a time
    return f"{drawn.peak.retention_time:.{decimals}f}  {_shortened(drawn.name)}".strip()


def _dress(axes: Any, x_label: str, y_label: str) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_linewidth(0.5)
    axes.tick_params(labelsize=_SIZE, width=0.5, length=2, pad=2)
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.locator_params("y", nbins=5)
    axes.set_xlabel(_shortened(x_label), font=font(_SIZE), parse_math=False, labelpad=2)
    axes.set_ylabel(_shortened(y_label), font=font(_SIZE), parse_math=False, labelpad=2)


def _shortened(text: str) -> str:
    """The middle goes, since names differ and units stand at the end."""
    text, half = printable(text), _LONGEST_LABEL // 2
    return text if len(text) <= _LONGEST_LABEL else f"{text[: half - 1]}…{text[-half:]}"
