"""The pictures of a report: a labelled chromatogram, and a calibration curve."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from scipy.optimize import isotonic_regression

from ...core.integration.peak import Peak
from ...core.model import Array, Channel
from .document import PICTURE_WIDTH, Picture
from .lettering import font, printable, width

_BLUE, _ORANGE, _RED, _GREY = "#0072B2", "#E69F00", "#D55E00", "#777777"
# In points.
_SIZE, _LEFT, _BELOW, _PLOT_HEIGHT, _LEADER = 7.0, 52.0, 28.0, 140.0, 10.0
_CURVE_HEIGHT = 110.0
_PLOT_WIDTH = PICTURE_WIDTH - _LEFT - 8
_LONGEST_LABEL = 32  # letters; the table under the picture has the whole name
_TIMED_HEIGHT = 0.05  # a peak without a name shows its time from this share of the tallest on


def chromatogram(
    channels: Sequence[Channel],
    peaks: Sequence[Peak],
    names: Sequence[str],
    x_label: str,
    baselines: bool,
) -> Picture:
    """`names` has one for each peak, or an empty string. Every name is shown, above the frame."""
    tallest = max((abs(peak.height) for peak in peaks if np.isfinite(peak.height)), default=0)
    pairs = list(zip(peaks, names, strict=True))
    named = [pair for pair in pairs if pair[1]]
    others = [
        (p, name) for p, name in pairs if not name and abs(p.height) > _TIMED_HEIGHT * tallest
    ]
    room = max(int(_PLOT_WIDTH / _SIZE / 2) - len(named), 0)
    shown = named + sorted(others, key=lambda pair: -abs(pair[0].height))[:room]
    shown.sort(key=lambda pair: pair[0].retention_time)
    texts = [f"{p.retention_time:.2f}  {_shortened(name)}".strip() for p, name in shown]
    size = min(_SIZE, round(_PLOT_WIDTH / 1.25 / max(len(shown), 1), 1))
    band = max((width(text, size) + _LEADER for text in texts), default=0) + 6

    def draw(add_axes: Callable[..., Any]) -> None:
        axes = add_axes(_LEFT, _BELOW, _PLOT_WIDTH, _PLOT_HEIGHT)
        first = channels[0]
        name = first.name if len(channels) == 1 else "Components"
        _dress(axes, x_label, f"{name} ({first.unit})" if first.unit else name)
        for channel in channels:
            tint = "black" if len(channels) == 1 else None
            axes.plot(channel.time, channel.values, color=tint, linewidth=0.5)
        start, end = min(c.time[0] for c in channels), max(c.time[-1] for c in channels)
        span = end - start or 1.0
        axes.set_xlim(start, start + span)
        if baselines:
            _draw_baselines(axes, first, pairs)
        low, high = axes.get_ylim()
        axes.set_ylim(low, high)
        times = np.array([peak.retention_time for peak, _ in shown])
        places = start + span * spread((times - start) / span, 1.25 * size / _PLOT_WIDTH)
        top, leaders = high + (high - low) * _LEADER / _PLOT_HEIGHT, []
        for time, place, text, (_, name) in zip(times, places, texts, shown, strict=True):
            apex = max(np.interp(time, c.time, c.values) for c in channels)
            leaders += [(time, apex), (time, high), (place, top), (np.nan, np.nan)]
            look = {"rotation": 90, "ha": "center", "va": "bottom", "parse_math": False}
            axes.text(place, top, text, font=font(size), color=_BLUE if name else _GREY, **look)
        axes.plot(*np.reshape(leaders, (-1, 2)).T, color="#bbbbbb", linewidth=0.3, clip_on=False)

    return Picture(_BELOW + _PLOT_HEIGHT + band, draw)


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


def _draw_baselines(axes: Any, channel: Channel, peaks: Sequence[tuple[Peak, str]]) -> None:
    """Each peak's limits and the chord between its baseline levels; named peaks are shaded."""
    outline, shapes = [], []
    for peak, name in peaks:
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
