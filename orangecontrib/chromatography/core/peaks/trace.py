"""A trace at the scales of its peaks: smoothed signal, slope and noise.

Widths are counted in points. Times are smoothed along with the values, so that a straight line
stays straight when the steps are uneven.
"""

from collections.abc import Callable, Hashable
from functools import cached_property, lru_cache, wraps
from math import log2
from typing import Any, TypeVar

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from ..model import Array
from ..noise import white_noise_sd

T = TypeVar("T")

ROUNDING = 1e-7  # the share of its range to which even a noise-free signal is trusted
SHORTEST_BLOCK = 8
FEWEST_BLOCKS = 8
QUIET_SHARE = 0.1  # so much of a trace is taken to be free of peaks
QUIETEST_SHARE = 0.02
LEVEL = 1.4  # scatter that grows less than this in a block twice as long has levelled off
LEAP = 2.5  # after that, only peaks make it grow so much
LULL = 40  # no noise stays that much quieter than usual for longer than its own humps last
UNSEEN = 6  # blocks shorter than so many peak widths miss some of the noise of that width
CROWDED = 6  # the usual block scatters that much more than a quiet one only if it holds peaks
QUIET_TO_TYPICAL = 1.4  # the quiet blocks of pure noise scatter that much less than the average


def remembered(method: Callable[..., T]) -> Callable[..., T]:
    """Keep a method's results in its trace, and no longer than the trace lives."""

    @wraps(method)
    def recall(self: "Trace", *arguments: Hashable) -> T:
        key = (method, arguments)
        if key not in self.memory:
            self.memory[key] = method(self, *arguments)
        return self.memory[key]

    return recall


class Trace:
    """`time` in minutes, rising strictly, and finite `values`."""

    def __init__(self, time: Array, values: Array) -> None:
        self.time, self.values = time, np.ascontiguousarray(values, float)
        self.memory: dict[Hashable, Any] = {}

    def __len__(self) -> int:
        return len(self.time)

    @cached_property
    def step(self) -> float:
        """The usual time between points, in minutes."""
        return float(np.median(np.diff(self.time))) if len(self) > 1 else 0.0

    @cached_property
    def quantum(self) -> float:
        """The converter's step where the signal dwells on it, and otherwise the rounding."""
        jumps = np.abs(np.diff(self.values))
        moved = jumps[jumps > 0]
        coarse = 0 < len(moved) < 0.9 * len(jumps)
        rounding = max(ROUNDING * np.ptp(self.values), 1e-13 * np.abs(self.values).max())
        return float(max(moved.min() if coarse else 0.0, rounding))

    @cached_property
    def white_noise(self) -> float:
        return white_noise_sd(self.values)

    @remembered
    def smooth(self, window: int) -> Array:
        """The moving average over an odd number of points."""
        return moving_average(self.values, window)

    @remembered
    def clock(self, window: int) -> Array:
        """The times that the values of `smooth(window)` belong to."""
        return moving_average(self.time, window)

    @remembered
    def slope(self, window: int) -> Array:
        """The first derivative of `smooth(window)`, in signal per minute."""
        reach = window // 2 + 1
        values, time = self.smooth(window), self.clock(window)
        rise = (values[2 * reach :] - values[: -2 * reach]) / (
            time[2 * reach :] - time[: -2 * reach]
        )
        return np.concatenate([np.full(reach, rise[0]), rise, np.full(reach, rise[-1])])

    @remembered
    def bend(self, width: int) -> Array:
        """How much the slope changes within `width` points around each point."""
        slope = self.slope(odd(width / 3))
        return maximum_filter1d(slope, width) - minimum_filter1d(slope, width)

    @remembered
    def bend_noise(self, width: int) -> float:
        """The `bend` that the bare baseline seldom exceeds."""
        usual = 3 * low_quantile(self.bend(width)[:: max(width // 4, 1)], 2 * QUIETEST_SHARE)
        # Where peaks fill the trace even its calmest part is bent, by more than noise could do.
        return min(usual, 4 * self.noise(width) / (odd(width / 3) * self.step))

    @remembered
    def noise(self, width: int, window: int = 1) -> float:
        """The SD of what could pass for a peak `width` points wide in `smooth(window)`.

        It is the scatter in the quietest blocks, which grows with their length for as long as
        the noise is correlated. Blocks are lengthened up to 16 peak widths, or until the scatter
        leaps after it had levelled off: then no block is free of peaks any more.
        """
        block, longest = SHORTEST_BLOCK, min(16 * width, len(self) // FEWEST_BLOCKS)
        if len(self) < 3 * block:
            return max(self.white_noise / 4, self.quantum / 2)
        scatter, ceiling = self._scatter(block, window)[0], np.inf
        growth = scatter / max(self.white_noise, self.quantum / 2) if window == 1 else 1.0
        levelled = False
        while 2 * block <= longest:
            block *= 2
            longer, quietest, usual = self._scatter(block, window)
            if block >= 2 * width and levelled and longer > LEAP * scatter:
                growth = 1.0
                break
            growth = longer / scatter if scatter else 1.0
            scatter, levelled = max(longer, scatter), levelled or growth < LEVEL
            if block >= 2.5 * width:
                ceiling = min(ceiling, LULL * quietest)
            if usual > CROWDED * longer and (block >= 4 * width or 2 * block > longest):
                growth = 1.0
                break
        # Blocks that are short for the peak miss a part of any noise that was still growing.
        unseen = min(max(growth, 1.0) ** 2, 1 + (UNSEEN * width / block) ** 2)
        # Smoothing removes no more of any noise than it does of white noise.
        floor = self.noise(width, 1) / window**0.5 if window > 1 else 0.0
        return max(min(QUIET_TO_TYPICAL * scatter * unseen, ceiling), floor, self.quantum / 2)

    @remembered
    def _scatter(self, block: int, window: int) -> Array:
        """The SD about a parabola in the quiet, the quietest and the usual block, less padding."""
        count = len(self) // block
        blocks = self.smooth(window)[: count * block].reshape(count, block)
        if len(self) % block > block // 4:
            blocks = np.vstack([blocks, self.smooth(window)[-block:]])
        blocks = blocks - blocks[:, :1]
        basis = _parabolas(block)
        blocks -= blocks @ basis @ basis.T
        variances = np.einsum("ij,ij->i", blocks, blocks) / (block - 3)
        live = variances[variances > (1e-6 * self.quantum) ** 2]
        if self.is_rough and len(live):
            variances = live
        ranks = (np.array([QUIET_SHARE, QUIETEST_SHARE, 0.5]) * (len(variances) - 1)).astype(int)
        return np.sqrt(np.sort(variances)[ranks])

    @cached_property
    def is_rough(self) -> bool:
        """Whether the signal turns far more often than peaks alone would make it."""
        jumps = np.diff(self.values)
        rising = jumps[jumps != 0] > 0
        return int(np.count_nonzero(rising[1:] != rising[:-1])) > max(len(rising) / 20, 20)


class Mirror(Trace):
    """A trace upside down and with its positive peaks cut away, but with the noise it had."""

    def __init__(self, source: Trace, without_peaks: Array) -> None:
        super().__init__(source.time, -without_peaks)
        self.source = source

    def bend_noise(self, width: int) -> float:
        return self.source.bend_noise(width)

    def noise(self, width: int, window: int = 1) -> float:
        return self.source.noise(width, window)


def odd(points: float) -> int:
    """The largest odd number up to `points`, at least 1."""
    return max(int(points - 1) // 2 * 2 + 1, 1)


def rung(width: float) -> int:
    """The nearest of the widths 3, 5, 7, 11, 15, 23 ..., so that similar peaks share work."""
    return odd(2 ** (round(2 * log2(max(width, 3))) / 2) + 0.9)


def moving_average(values: Array, window: int) -> Array:
    """The mean of `window` points. The ends are mirrored through a point, to keep their slope."""
    reach = min(window // 2, len(values) - 1)
    if not reach:
        return values
    centred = values - values[0]
    before = 2 * centred[0] - centred[reach:0:-1]
    after = 2 * centred[-1] - centred[-2 : -reach - 2 : -1]
    padded = np.concatenate([before, centred, after])
    return uniform_filter1d(padded, 2 * reach + 1)[reach:-reach] + values[0]


def low_quantile(values: Array, share: float) -> float:
    rank = int(share * (len(values) - 1))
    return float(np.partition(values, rank)[rank])


@lru_cache(maxsize=16)
def _parabolas(points: int) -> Array:
    """An orthonormal basis of the polynomials up to degree 2."""
    return np.linalg.qr(np.vander(np.linspace(-1, 1, points), 3))[0]
