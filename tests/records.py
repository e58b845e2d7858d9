"""Multiple-injection records, summed one injection at a time. Times are in slots."""

import numpy as np

PEAKS = [(40, 3, 12), (80, 3, 2), (120, 4, 7)]
OTHER_PEAKS = [(40, 3, 12), (120, 4, 9.8)]


def squares(length):
    """The Legendre sequence by Euler's criterion."""
    return np.array([pow(n, (length - 1) // 2, length) != length - 1 for n in range(length)])


def single(time, peaks):
    """Gaussians given as (centre, sigma, height)."""
    return sum(h * np.exp(-0.5 * ((time - c) / s) ** 2) for c, s, h in peaks) + 0.0 * time


def record(time, pattern, peaks, other=(), first=None, stop=None):
    """The signal when `pattern` repeats from slot `first` to before `stop`, by default always."""
    length = len(pattern)
    slots = np.arange(-3 * length if first is None else first, stop or int(time[-1]) + 1)
    signal = np.zeros(len(time))
    for slot in slots:
        signal += single(time - slot, peaks if pattern[slot % length] else other)
    return signal
