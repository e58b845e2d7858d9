"""Peaks in the size of a many-channel signal. Places and widths are in points."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import find_peaks, peak_widths
from scipy.stats import chi2

from ..model import Array

_FALSE_ALARM = 1e-5  # for one point; a run holds some hundreds of independent ones
_LEAST_HEIGHT = 1e-3  # of the tallest; anything lower is not followed
_LEAST_SDS = 3.0  # a lower bump on a larger peak is noise
_REACH = 3.0  # half-widths from the apex to a peak's limits


@dataclass(frozen=True)
class Hump:
    """`height` is taken above the surroundings, and `width` at half of it."""

    apex: int
    height: float
    width: float
    span: slice

    @property
    def top(self) -> slice:
        half = int(self.width / 2)
        return slice(max(self.apex - half, 0), self.apex + half + 1)


def magnitude(values: Array) -> Array:
    """The length of the vector of channels, which are the last axis."""
    return np.linalg.norm(values, axis=-1)


def significant_humps(values: Array, noise: Array) -> list[Hump]:
    """The peaks of (points, channels) values that channels with SDs `noise` would not make."""
    size = magnitude(values)
    clear = magnitude(values / noise) ** 2 > chi2.isf(_FALSE_ALARM, values.shape[1])
    least = max(_LEAST_HEIGHT * size.max(), _LEAST_SDS * float(noise.max()))
    return [hump for hump in humps(size, least) if clear[hump.apex]]


def humps(size: Array, least: float) -> list[Hump]:
    """The peaks of `size` with a height of `least` or more. Neighbours meet at their valley."""
    padded = np.r_[0, size, 0]
    apexes, about = find_peaks(padded, prominence=least)
    bases = tuple(about[key] for key in ("prominences", "left_bases", "right_bases"))
    _, _, fronts, backs = peak_widths(padded, apexes, 0.5, bases)
    apexes, fronts, backs = apexes - 1, fronts - 1, backs - 1
    valleys = [a + int(np.argmin(size[a:b])) for a, b in zip(apexes, apexes[1:], strict=False)]
    starts = np.maximum([0, *valleys], np.floor(apexes - _REACH * (apexes - fronts)))
    ends = np.minimum([*valleys, len(size)], np.ceil(apexes + _REACH * (backs - apexes)) + 1)
    return [
        Hump(int(apex), bases[0][i], backs[i] - fronts[i], slice(int(starts[i]), int(ends[i])))
        for i, apex in enumerate(apexes)
    ]
