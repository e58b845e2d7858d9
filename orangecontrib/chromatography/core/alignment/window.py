"""One stretch of two traces in the frequency domain, where a delay is a phase."""

from dataclasses import dataclass

import numpy as np

from ..model import Array
from .landmarks import Trace

_BLUR = 0.3  # in sigmas: takes out most noise, and next to none of a peak's shape
_MARGIN = 2.0  # in sigmas: keeps the transform's wrap-around out of what is compared
_MOST_HARMONICS = 80


@dataclass(frozen=True)
class Window:
    """Both traces, less a straight baseline, blurred alike and scaled to a norm of 1.

    Time is in units of the peak's sigma. The traces may have different clocks.
    """

    frequency: Array
    first: Array  # Fourier coefficients
    second: Array
    blur_sigma: float
    blur: Array  # its effect on each coefficient
    noise: Array  # each trace's SD of a coefficient before blurring
    time: Array  # of the points to compare, from the start of the window
    waves: Array  # (points, harmonics): takes coefficients to those points


def cut_window(
    first: Trace, second: Trace, start: float, end: float, lag: float, sigma: float
) -> Window | None:
    """`first` from `start` to `end`, and `second` `lag` later. None if too little is there."""
    blur = max(_BLUR, 0.9 * max(first.step, second.step) / sigma)
    margin = (_MARGIN + 2 * blur) * sigma
    origin, length = start - margin, (end - start + 2 * margin) / sigma
    count = min(int(3.2 / blur * length / (2 * np.pi)), _MOST_HARMONICS)
    frequency = 2 * np.pi / length * np.arange(1, count + 1)
    time = np.linspace(start, end, max(2 * count, 16))
    known = (time >= max(first.time[0], second.time[0] - lag)) & (
        time <= min(first.time[-1], second.time[-1] - lag)
    )
    if known.mean() < 0.6 or count < 4:
        return None
    filter_ = np.exp(-0.5 * (blur * frequency) ** 2)
    spectra, noises = [], []
    for trace, at in ((first, origin), (second, origin + lag)):
        spectrum, points = _spectrum(trace, at, length * sigma, frequency / sigma)
        norm = np.linalg.norm(spectrum * filter_)
        if not norm > 0:
            return None
        spectra.append(spectrum * filter_ / norm)
        noises.append(float(trace.noise_over(2 * blur * sigma) * np.sqrt(points) / norm))
    time = (time[known] - origin) / sigma
    waves = np.exp(1j * np.outer(time, frequency))
    return Window(frequency, spectra[0], spectra[1], blur, filter_, np.array(noises), time, waves)


def transfer(frequency: Array, delay: Array | float, variance: float, tau: float = 0.0) -> Array:
    """A delay, a Gaussian blur, and an exponential tail that moves no centre of gravity."""
    phase = 1j * frequency
    return np.exp(phase * (tau - delay) + 0.5 * variance * phase**2) / (1 + phase * tau)


def _spectrum(trace: Trace, start: float, length: float, frequency: Array) -> tuple[Array, int]:
    """The Fourier sums over a stretch, which is level beyond the trace, and its point count."""
    first, last = np.ceil((np.array([start, start + length]) - trace.time[0]) / trace.step)
    index = np.arange(int(first), int(last))
    ends = max(len(index) // 40, 1)
    level = max(min(ends, len(trace.values) // 40), 1)
    values = trace.values[np.clip(index, 0, len(trace.values) - 1)].astype(float)
    values[index < 0] = trace.values[:level].mean()
    values[index >= len(trace.values)] = trace.values[-level:].mean()
    low, high = values[:ends].mean(), values[-ends:].mean()
    values -= low + (high - low) * (np.arange(len(index)) - (ends - 1) / 2) / (len(index) - ends)
    turn = np.exp(-1j * frequency[0] * (trace.time[0] + index * trace.step - start))
    return np.cumprod(np.broadcast_to(turn, (len(frequency), len(turn))), 0) @ values, len(index)
