"""Baselines through anchors: times at which the signal is taken to be on its baseline."""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.optimize import brentq
from scipy.special import exprel

from ..model import Array
from ..signal.noise import noise_sd

# An anchor's level comes from a parabola over the most points, on each side, that it fits.
_REACHES = (2, 4, 8, 16, 32)
_MOST_MISFIT = 1.3
_EDGE_SHARE = 0.02
# The most e-foldings between the outer anchors.
_STEEPEST = 200.0
# An exponential is continued outside its anchors while within this share of the signal's range.
_OVERSHOOT = 0.1


def default_anchors(start: float, end: float, count: int) -> list[float]:
    """Evenly spread times, the outer ones just inside the run."""
    margin = _EDGE_SHARE * (end - start)
    return np.linspace(start + margin, end - margin, count).tolist()


def anchor_levels(time: Array, values: Array, anchors: Sequence[float]) -> Array:
    """The signal at each anchor, with as much of its noise averaged out as its shape allows."""
    noise = noise_sd(values)
    levels = np.interp(anchors, time, values)
    for index, anchor in enumerate(anchors):
        at = int(np.searchsorted(time, anchor))
        for reach in _REACHES if len(time) > 2 * _REACHES[0] else ():
            near = slice(max(at - reach, 0), at + reach + 1)
            fit = np.polynomial.Polynomial.fit(
                time[near], values[near], min(2, len(time[near]) - 1)
            )
            if np.std(values[near] - fit(time[near])) <= _MOST_MISFIT * noise:
                levels[index] = fit(anchor)
    return levels


def line_through(time: Array, anchors: Sequence[float], levels: Array) -> Array:
    """Straight lines from anchor to anchor. The outer ones go on to the ends of the run."""
    return make_interp_spline(anchors, levels, k=1)(time)


def exponential_through(
    time: Array, values: Array, anchors: Sequence[float], levels: Array
) -> Array | None:
    """A + B exp(C t) through three anchors, or None unless their levels fall or rise in turn.

    Where it would run away from the signal, as up the peak whose tail it follows, it stays at
    the level of the outer anchor.
    """
    if (levels[1] - levels[0]) * (levels[2] - levels[1]) <= 0:
        return None
    span, rise = anchors[2] - anchors[0], levels[2] - levels[0]
    middle, target = (anchors[1] - anchors[0]) / span, (levels[1] - levels[0]) / rise

    def shape(x: Array | float, rate: float) -> Array:
        return x * exprel(np.minimum(rate * x, 2 * _STEEPEST)) / exprel(rate)

    if not shape(middle, _STEEPEST) < target < shape(middle, -_STEEPEST):
        return None
    rate = brentq(lambda rate: shape(middle, rate) - target, -_STEEPEST, _STEEPEST)
    curve = levels[0] + rise * shape((time - anchors[0]) / span, rate)
    margin = _OVERSHOOT * np.ptp(values)
    astray = (curve < values.min() - margin) | (curve > values.max() + margin)
    for outside, level in ((time < anchors[0], levels[0]), (time > anchors[2], levels[2])):
        if astray[outside].any():
            curve[outside] = level
    return curve
