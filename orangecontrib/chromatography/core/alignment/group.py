"""The tallest group of peaks on two traces, and what its rising edge says about a delay."""

from dataclasses import dataclass

import numpy as np

from ..model import Array
from ..signal.shapes import HALF_WIDTH_IN_SIGMAS
from .landmarks import Trace
from .window import Window, cut_window

_LONGEST = 60  # in sigmas; a longer group holds more peaks than can be reasoned about
_FOOT, _SHOULDER = 0.04, 0.3  # heights on the rising edge, as fractions of the group's
_RISE_IN_SIGMAS = float(np.sqrt(-2 * np.log(_FOOT)) - np.sqrt(-2 * np.log(_SHOULDER)))


@dataclass(frozen=True)
class Group:
    """Peaks that touch one another.

    As a group rises its first substance is nearly alone, so aligned channels are proportional
    there. `front_misfit` is how far they are from it, as a fraction of the signal, and
    `front_noise` how far noise alone would put them.
    """

    window: Window
    sigma: float  # of the rising edge
    front_misfit: float
    front_noise: float


def tallest_group(first: Trace, second: Trace) -> Group | None:
    """The group around the first trace's tallest peak. None if it is cut off or too long."""
    start, end, sigma = _extent(first, second)
    window = cut_window(first, second, start, end, 0.0, sigma)
    if window is None or end - start > _LONGEST * sigma:
        return None
    # Peaks that have merged look wider than they are; their rising edge does not.
    foot, shoulder = _rising_edge(window)
    rise = np.sqrt(max(((shoulder - foot) / _RISE_IN_SIGMAS) ** 2 - window.blur_sigma**2, 0))
    sigma *= float(np.clip(rise, 0.4, 1))
    window = cut_window(first, second, start, end, 0.0, sigma)
    return None if window is None else Group(window, sigma, *_front_misfit(window))


def _extent(first: Trace, second: Trace) -> tuple[float, float, float]:
    """Where the tallest peak's cluster is over on both traces, and the width of its tall fronts."""
    marks = np.concatenate([first.landmarks, second.landmarks]).view(np.recarray)
    marks = marks[(marks.start < marks.end[0]) & (marks.end > marks.start[0])]
    sigma = np.median(marks.front[marks.share > _SHOULDER]) / HALF_WIDTH_IN_SIGMAS
    starts, ends = marks.time - 3.5 * marks.front, marks.time + 5 * marks.back
    return float(starts.min()), float(ends.max()), float(sigma)


def _signals(window: Window, time: Array) -> tuple[Array, Array]:
    """Both traces at `time`, a column each, and the waves that gave them."""
    waves = np.exp(1j * np.outer(time, window.frequency))
    return (waves @ np.c_[window.first, window.second]).real, waves


def _rising_edge(window: Window) -> tuple[float, float]:
    """When the taller of the traces passes the foot and the shoulder."""
    time = np.linspace(window.time[0], window.time[-1], 2 * len(window.time))
    signals = _signals(window, time)[0]
    signals = np.abs(signals - signals[0])
    height = np.maximum.accumulate(np.max(signals / signals.max(axis=0), axis=1))
    foot, shoulder = np.interp([_FOOT, _SHOULDER], height, time)
    return float(foot), float(shoulder)


def _front_misfit(window: Window) -> tuple[float, float]:
    fronts, waves = _signals(window, np.linspace(window.time[0], _rising_edge(window)[1], 16))
    fronts, waves = fronts - fronts.mean(axis=0), waves - waves.mean(axis=0)
    sizes = np.linalg.norm(fronts, axis=0) + 1e-100
    noise = np.hypot(*(window.noise / sizes)) * np.linalg.norm(waves * window.blur) / np.sqrt(2)
    cosine = fronts[:, 0] @ fronts[:, 1] / sizes.prod()
    return float(np.sqrt(max(1 - cosine**2, 0))), float(noise)
