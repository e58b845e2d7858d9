"""The clear peaks of a trace, and the ways those of two traces could pair up."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d, median_filter
from scipy.signal import find_peaks, peak_widths

from ..model import Array
from ..noise import noise_sd

HALF_WIDTH_IN_SIGMAS = float(np.sqrt(2 * np.log(2)))
_FEWEST_POINTS = 12
_FEWEST_MEANS = 100  # with fewer, peaks leave too little baseline to measure noise on
_MOST_LANDMARKS = 60
_CLEAR_OF_NOISE = 10  # noise SDs; noise alone spans about seven
_SMALLEST_SHARE = 1e-3  # of the tallest peak
_GAP_STEPS = 3.5  # a longer step is missing data, not an uneven clock


@dataclass(frozen=True)
class Landmarks:
    """Peaks, tallest first. `front` and `back` are the half-widths at half height."""

    time: Array
    front: Array
    back: Array
    height: Array  # negative for a dip

    def __len__(self) -> int:
        return len(self.time)

    @property
    def sigma(self) -> Array:
        return (self.front + self.back) / (2 * HALF_WIDTH_IN_SIGMAS)

    @property
    def share(self) -> Array:
        """Heights as fractions of the tallest."""
        return np.abs(self.height / self.height[:1])


class Trace:
    """A signal on an even clock, with its noise and its landmarks."""

    def __init__(self, time: Array, values: Array) -> None:
        self.time, self.values = evenly_spaced(time, values)
        self.step = float(np.ptp(self.time)) / max(len(self.time) - 1, 1)
        self._slow_noise: dict[int, float] = {}

    @cached_property
    def noise(self) -> float:
        return max(noise_sd(self.values), 1e-9 * float(np.ptp(self.values)))

    def noise_over(self, duration: float) -> float:
        """The SD of white noise that would disturb means over `duration` as this noise does."""
        size = int(2 ** np.round(np.log2(max(duration / self.step, 1))))
        count = len(self.values) // size
        if size > 1 and count >= _FEWEST_MEANS and size not in self._slow_noise:
            means = self.values[: count * size].reshape(count, size).mean(axis=1)
            slow = noise_sd(means, 8) * np.sqrt(size)
            self._slow_noise[size] = min(slow, self.noise * np.sqrt(size))
        return max(self.noise, self._slow_noise.get(size, 0.0))

    @cached_property
    def landmarks(self) -> Landmarks:
        found = np.empty((4, 0))
        if len(self.values) >= _FEWEST_POINTS and np.ptp(self.values) > 0:
            found = _find_landmarks(self.values, self.noise)
        place, front, back, height = found
        return Landmarks(
            self.time[0] + self.step * place, self.step * front, self.step * back, height
        )

    @property
    def strength(self) -> float:
        """The tallest peak's height in noise SDs."""
        return float(abs(self.landmarks.height[0]) / self.noise) if len(self.landmarks) else 0.0


@dataclass(frozen=True)
class Pairs:
    """Landmarks of two traces that may be one substance, an array element a pair."""

    first: Array  # indices into the landmarks
    second: Array
    time: Array  # on the first trace
    lag: Array  # how much later on the second
    sigma: Array
    size: Array  # the smaller of the two shares of the tallest peak
    merit: Array  # from 0 to 1: tall peaks of like width count most


def possible_pairs(first: Landmarks, second: Landmarks, reach: float) -> Pairs:
    """Every pairing of peaks that are at most `reach` apart."""
    i, j = np.nonzero(np.abs(second.time - first.time[:, None]) <= reach)
    size = np.minimum(first.share[i], second.share[j])
    likeness = np.exp(-2 * np.log(first.sigma[i] / second.sigma[j]) ** 2)
    sigma = np.sqrt(first.sigma[i] * second.sigma[j])
    lag = second.time[j] - first.time[i]
    return Pairs(i, j, first.time[i], lag, sigma, size, likeness * size**0.25)


def gaps(time: Array) -> Array:
    """Which steps of `time` are missing stretches: far longer than the steps around them."""
    step = np.diff(time)
    if not len(step) or step.max() <= _GAP_STEPS * step.min():
        return np.zeros(len(step), bool)
    return step > _GAP_STEPS * median_filter(step, 9, mode="mirror")


def interpolate(time: Array, values: Array, at: Array) -> Array:
    """Cubic interpolation, but straight across gaps and level beyond the ends."""
    result = np.interp(at, time, values)
    edges = [0, *np.flatnonzero(gaps(time)) + 1, len(time)]
    for start, end in zip(edges, edges[1:], strict=False):
        inside = (at > time[start]) & (at < time[end - 1])
        if end - start >= 4:
            result[inside] = CubicSpline(time[start:end], values[start:end])(at[inside])
    return result


def evenly_spaced(time: Array, values: Array) -> tuple[Array, Array]:
    """The signal at an even step, about its shorter ones; itself if it has one already."""
    step = np.diff(time)
    if len(time) < 3 or np.ptp(step) <= 1e-6 * step[0]:
        return time, values
    count = min(round(np.ptp(time) / np.quantile(step, 0.25)) + 1, 20 * len(time))
    even = np.linspace(time[0], time[-1], count)
    return even, interpolate(time, values, even)


def weighted_median(values: Array, weights: Array) -> float:
    order = np.argsort(values)
    total = np.cumsum(weights[order])
    return float(values[order][np.searchsorted(total, total[-1] / 2)])


def _find_landmarks(values: Array, noise: float) -> Array:
    """Rows of place, front and back (in samples) and height."""
    values = values - np.linspace(values[0], values[-1], len(values))
    calm = median_filter(values, 3, mode="nearest")  # a spike must not set the scale
    floor = max(_CLEAR_OF_NOISE * noise, _SMALLEST_SHARE * np.ptp(calm))
    sign = 1 if calm.max() + calm.min() >= 2 * np.median(calm) else -1
    rough = _maxima(sign * calm, floor)
    narrow = np.min(rough[1, :3] + rough[2, :3], initial=np.inf)
    blur = narrow / 12 if rough.size else 1.0
    smooth = sign * gaussian_filter1d(values, blur, mode="nearest")
    peaks, dips = _maxima(smooth, floor), _maxima(-smooth, floor)
    dips = dips[:, [_is_dip(smooth, *dip) for dip in dips.T]]
    dips[3] *= -1
    found = np.hstack([peaks, dips])
    found[3] *= sign
    # What the median of three points cuts to half its height is a spike.
    at = np.round(found[0]).astype(int)
    found = found[:, np.abs(values[at] - calm[at]) < 0.5 * np.abs(found[3])]
    return found[:, np.argsort(-np.abs(found[3]))[:_MOST_LANDMARKS]]


def _maxima(values: Array, floor: float) -> Array:
    apex, about = find_peaks(values, prominence=floor)
    tallest = np.argsort(-about["prominences"])[:_MOST_LANDMARKS]
    bases = tuple(about[key][tallest] for key in ("prominences", "left_bases", "right_bases"))
    # The middle of the upper part is steadier than the apex, on clipped peaks too.
    place = np.mean(peak_widths(values, apex[tallest], 0.25, bases)[2:], axis=0)
    start, end = peak_widths(values, apex[tallest], 0.5, bases)[2:]
    return np.array([place, place - start, end - place, bases[0]])


def _is_dip(values: Array, place: float, front: float, back: float, depth: float) -> bool:
    """Whether a minimum goes below the baseline, rather than being a valley between peaks."""
    around = values[max(int(place - 10 * front), 0) : int(place + 10 * back) + 1]
    return bool(np.quantile(around, 0.3) - values[round(place)] > 0.5 * depth)
