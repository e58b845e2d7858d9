"""Detector Reader's preview of the selected runs and channels."""

from collections.abc import Sequence

import numpy as np

from ....core.model import Channel, common_axis
from ...common.plot import COLOURS, Panel, colour, with_unit
from ...common.second_axis import SecondAxis
from .files import Trace

_MOST_CURVES = 32
_WAVELENGTHS_DRAWN = 4


def draw_traces(panel: Panel, second: SecondAxis, traces: Sequence[Trace]) -> None:
    """A curve a channel, a few for a diode array, the reported peaks, and one run's fractions.

    The first detector's unit has the left axis, and all other units share the right one.
    """
    panel.clear()
    curves = [(t.recording, c) for t in traces for c in _few(t.channels)][:_MOST_CURVES]
    units = list(dict.fromkeys(c.unit for _, c in sorted(curves, key=lambda p: p[1].auxiliary)))
    second.clear(", ".join(unit or "no unit" for unit in units[1:]))
    several_runs = len({recording.name for recording, _ in curves}) > 1
    assumed = any(recording.time_assumed for recording, _ in curves)
    axis = common_axis(recording.run for recording, _ in curves)
    panel.set_labels(
        with_unit(axis.name, axis.unit + ", assumed" * assumed),
        with_unit("Signal", "".join(units[:1])),
    )
    apexes: list[tuple[float, float]] = []
    for index, (recording, channel) in enumerate(curves):
        name = with_unit(channel.name, channel.unit if len(units) > 1 else "")
        name = f"{recording.name}: {name}" if several_runs else name
        name += ", right" * (channel.unit != units[0])
        line = panel.curve(
            channel.time, channel.values, colour(index), name, dashed=index >= len(COLOURS)
        )
        if channel.unit != units[0]:
            second.take(line)
            continue
        times = [peak.time for peak in recording.peaks if peak.channel == channel.name]
        apexes += zip(times, np.interp(times, channel.time, channel.values), strict=True)
    if apexes:
        x, y = np.transpose(apexes)
        panel.points(x, y, name="Instrument's peaks", symbol="t", size=7)
    marks = curves[0][0].marks if curves and not several_runs else ()
    panel.vb.marks = lambda: marks


def _few(channels: Sequence[Channel]) -> Sequence[Channel]:
    """The middles of equal stretches of a diode array."""
    if len(channels) <= _WAVELENGTHS_DRAWN:
        return channels
    stretches = np.array_split(np.arange(len(channels)), _WAVELENGTHS_DRAWN)
    return [channels[stretch[len(stretch) // 2]] for stretch in stretches]
