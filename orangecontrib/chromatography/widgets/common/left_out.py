"""Drawing what a method left out or took for baseline."""

import numpy as np

from ...core.integration.left_out import LeftOut
from ...core.model import Array, Channel
from .plot import GREY, Panel, colour, translucent

_HUMP = 7  # a place in the palette


def draw_left_out(
    panel: Panel, left_out: LeftOut, channel: Channel, background: tuple[Array, Array], fate: str
) -> None:
    """A triangle at each peak and dip, and a broad stroke along the `background` under each hump.

    `fate` tells the legend what became of the peaks.
    """
    for sign, name, symbol in ((1, "Peak", "t1"), (-1, "Negative peak", "t")):
        times = np.array([peak.time for peak in left_out.peaks if sign * peak.height > 0])
        if len(times):
            levels = np.interp(times, channel.time, channel.values)
            panel.points(times, levels, GREY, f"{name} {fate}", symbol=symbol, size=7)
    if left_out.humps:
        x = np.concatenate([[*np.linspace(h.front, h.back), np.nan] for h in left_out.humps])
        tint, name = translucent(colour(_HUMP), 120), "Hump taken for baseline"
        panel.curve(x, np.interp(x, *background), tint, name, width=7).setZValue(-1)
