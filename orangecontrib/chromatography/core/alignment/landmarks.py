"""The clear peaks of a trace, and the ways those of two traces could pair up."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter
from scipy.signal import find_peaks, peak_widths

from ..model import Array, interpolate
from ..signal.noise import noise_sd
from ..signal.sampling import even_grid, is_even, stretches
from ..signal.shapes import HALF_WIDTH_IN_SIGMAS

ALL_TIME = (-np.inf, np.inf)
_FEWEST_POINTS = 12
_FEWEST_MEANS = 100  # with fewer, peaks leave too little baseline to measure noise on
_MOST_LANDMARKS = 60
_CLEAR_OF_NOISE = 10  # noise SDs; noise alone spans about seven
_SMALLEST_SHARE = 2e-4  # of the tallest peak, which may be a solvent's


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
    """A signal on an even clock, with its noise and its landmarks within `window`."""

    def __init__(self, time: Array, values: Array, window: tuple[float, float] = ALL_TIME) -> None:
        self._window = window
        self.time = time if is_even(time) else even_grid(time)
        self.values = values if self.time is time else bridged(time, values, self.time)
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
            found = found[:, np.argsort(-np.abs(found[3]))]
        time = self.time[0] + self.step * found[0]
        kept = np.flatnonzero((time >= self._window[0]) & (time <= self._window[1]))
        _, front, back, height = found[:, kept[:_MOST_LANDMARKS]]
        return Landmarks(time[kept[:_MOST_LANDMARKS]], self.step * front, self.step * back, height)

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


def bridged(time: Array, values: Array, at: Array) -> Array:
    """Cubic interpolation, but straight across gaps and level beyond the ends."""
    result = np.interp(at, time, values)
    for part in stretches(time):
        inside = (at > time[part][0]) & (at < time[part][-1])
        result[inside] = interpolate(time[part], values[part], at[inside])
    return result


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
    return found[:, np.abs(values[at] - calm[at]) < 0.5 * np.abs(found[3])]


def _maxima(values: Array, floor: float) -> Array:
    apex, about = find_peaks(values, prominence=floor)
    tallest = np.argsort(-about["prominences"])[: 3 * _MOST_LANDMARKS]
    bases = tuple(about[key][tallest] for key in ("prominences", "left_bases", "right_bases"))
    # The middle of the upper part is steadier than the apex, on clipped peaks too.
    place = np.mean(peak_widths(values, apex[tallest], 0.25, bases)[2:], axis=0)
    start, end = peak_widths(values, apex[tallest], 0.5, bases)[2:]
    return np.array([place, place - start, end - place, bases[0]])


def _is_dip(values: Array, place: float, front: float, back: float, depth: float) -> bool:
    """Whether a minimum goes below the baseline, rather than being a valley between peaks."""
    around = values[max(int(place - 10 * front), 0) : int(place + 10 * back) + 1]
    return bool(np.quantile(around, 0.3) - values[round(place)] > 0.5 * depth)
