"""Smoothers and other linear filters. None of them shifts a peak in time.

Widths are in the unit of the time step. Each filter takes evenly spaced values and their step;
`sampling.filtered` applies it to any trace.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.fft import dst, idst
from scipy.signal import convolve, savgol_coeffs

from ..model import Array

_BUTTERWORTH_ORDER = 4  # 24 dB an octave


@dataclass(frozen=True)
class Smoother:
    """A smoother, the points it needs to have an effect, and the width that suits a peak.

    At `safe_width` times a Gaussian's width at half height, its height falls by about 0.5%.
    """

    apply: Callable[[Array, float, float], Array]
    fewest_points: int
    safe_width: float


def window_points(width: float, step: float) -> int:
    """The odd number of points nearest to `width`."""
    return 2 * int(width / step / 2 + 1e-6) + 1


def moving_average(values: Array, step: float, width: float) -> Array:
    return _convolved(values, np.ones(_fitting(values, step, width)))


def weighted_average(values: Array, step: float, width: float) -> Array:
    """Weights fall linearly from the middle: 1 2 3 2 1 for five points."""
    ramp = np.arange(1.0, _fitting(values, step, width) + 1)
    return _convolved(values, np.minimum(ramp, ramp[::-1]))


def savitzky_golay(values: Array, step: float, width: float) -> Array:
    """The middle of a cubic fitted to each window."""
    points = _fitting(values, step, width)
    if points < SMOOTHERS["savitzky-golay"].fewest_points:
        return values
    # In the middle of its window, a cubic has the value of the parabola.
    return _convolved(values, savgol_coeffs(points, 2))


def low_pass(values: Array, step: float, width: float) -> Array:
    """A Fourier filter that is 3 dB down at a period of `width`, and 24 dB an octave beyond."""
    if window_points(width, step) < SMOOTHERS["fourier"].fewest_points:
        return values
    line, spectrum, frequencies = _spectrum(values, step, width)
    return line + idst(spectrum * _gain(frequencies * width))


def high_pass(values: Array, step: float, cutoff: float) -> Array:
    """A Fourier filter that is 3 dB down at the frequency `cutoff`, and 24 dB an octave below."""
    _, spectrum, frequencies = _spectrum(values, step, 1 / cutoff)
    return idst(spectrum * _gain(cutoff / frequencies))


def inverted_second_derivative(values: Array, step: float, width: float) -> Array:
    """Minus the curvature of a cubic fitted to each window, of five points at least.

    Within half a window of the ends it is that of the first or last window.
    """
    points = _fitting(values, step, max(width, 5 * step))
    if points < 3:
        return np.zeros(len(values))
    weights = savgol_coeffs(points, 2, deriv=2, delta=step)
    return -np.pad(convolve(values - values[0], weights, "valid"), points // 2, mode="edge")


SMOOTHERS = {
    "savitzky-golay": Smoother(savitzky_golay, 5, 0.7),
    "moving-average": Smoother(moving_average, 3, 0.15),
    "weighted": Smoother(weighted_average, 3, 0.2),
    "fourier": Smoother(low_pass, 3, 0.85),
}


def _fitting(values: Array, step: float, width: float) -> int:
    return min(window_points(width, step), len(values) - 1 + len(values) % 2)


def _end_levels(values: Array, count: int) -> list[float]:
    """The first and last value without their noise, from a line through `count` points."""
    count = int(np.clip(count, 2, len(values)))
    return [np.polyfit(np.arange(count), values[::way][:count], 1)[1] for way in (1, -1)]


def _convolved(values: Array, weights: Array) -> Array:
    """The weighted mean. The ends are mirrored through a point, which keeps level and slope."""
    reach = len(weights) // 2
    if not reach:
        return values
    first, last = _end_levels(values, reach + 1)
    padded = np.r_[2 * first - values[reach:0:-1], values, 2 * last - values[-2 : -reach - 2 : -1]]
    return values[0] + convolve(padded - values[0], weights / weights.sum(), "valid")


def _spectrum(values: Array, step: float, period: float) -> tuple[Array, Array, Array]:
    """The line that joins the ends, and the sine series of the rest with its frequencies."""
    count = len(values)
    first, last = _end_levels(values, int(min(period / step / 4, count)))
    line = np.linspace(first, last, count)
    return line, dst(values - line), np.arange(1, count + 1) / (2 * count * step)


def _gain(ratio: Array) -> Array:
    return 1 / np.hypot(1, ratio**_BUTTERWORTH_ORDER)
