"""A trace at the scales of its peaks: smoothed signal, slope and noise.

Widths are counted in points. Times are smoothed along with the values, so that a straight line
stays straight when the steps are uneven.
"""

from collections.abc import Callable, Hashable
from functools import cached_property, wraps
from math import log2
from typing import Any, TypeVar

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..model import Array
from ..signal.noise import parabolas, white_noise_sd

T = TypeVar("T")

ROUNDING = 1e-7  # the share of its range to which even a noise-free signal is trusted
SHORTEST_BLOCK = 8
FEWEST_BLOCKS = 8
ENOUGH_BLOCKS = 200  # more add nothing to the quantiles of their scatter
QUIET_SHARE = 0.1  # so much of a trace is taken to be free of peaks
QUIETEST_SHARE = 0.02
LEVEL = 1.4  # scatter that grows less than this in a block twice as long has levelled off
LEAP = 2.5  # after that, only peaks make it grow so much
LULL = 40  # no noise stays that much quieter than usual for longer than its own humps last
UNSEEN = 6  # blocks shorter than so many peak widths miss some of the noise of that width
CROWDED = 6  # the usual block scatters that much more than a quiet one only if it holds peaks
BETWEEN = 4.0  # times the scatter in the gaps between crowded peaks: the most that noise can be
SKEWED = 0.4  # the skewness of a train of Gaussians that are just resolved
CHANCE_SKEW = 1.5  # three times the SD of the skewness of noise in a block of eight humps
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
    def is_even(self) -> bool:
        return bool(np.abs(np.diff(self.time) - self.step).max(initial=0.0) <= 1e-6 * self.step)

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
        return self.time if self.is_even else moving_average(self.time, window)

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
        return moving_range(self.slope(odd(width / 3)), width)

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
        leaps after it had levelled off: then no block is free of peaks any more. In a trace
        full of peaks, the gaps between them set a ceiling.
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
        if SHORTEST_BLOCK / 2 < width <= longest:
            gap = max(2 ** int(log2(width + 1)), SHORTEST_BLOCK)
            between = BETWEEN * self._scatter(gap, 1)[0]
            if between < scatter * unseen and self._is_full_of_peaks(width):
                ceiling = min(ceiling, between)
        # Smoothing removes no more of any noise than it does of white noise.
        floor = self.noise(width, 1) / window**0.5 if window > 1 else 0.0
        return max(min(QUIET_TO_TYPICAL * scatter * unseen, ceiling), floor, self.quantum / 2)

    @remembered
    def _scatter(self, block: int, window: int) -> Array:
        """The SD about a parabola in the quiet, the quietest and the usual block, less padding."""
        count = len(self) // block
        blocks = self.smooth(window)[: count * block].reshape(count, block)
        if count > 2 * ENOUGH_BLOCKS:
            blocks = blocks[:: count // ENOUGH_BLOCKS]
        elif len(self) % block > block // 4:
            blocks = np.vstack([blocks, self.smooth(window)[-block:]])
        blocks = blocks - blocks[:, :1]
        total, fitted = (np.einsum("ij,ij->i", x, x) for x in (blocks, blocks @ parabolas(block)))
        variances = np.maximum(total - fitted, 0.0) / (block - 3)
        live = variances[variances > np.maximum(ROUNDING**2 * total, (1e-6 * self.quantum) ** 2)]
        if self.is_rough and len(live):
            variances = live
        ranks = (np.array([QUIET_SHARE, QUIETEST_SHARE, 0.5]) * (len(variances) - 1)).astype(int)
        return np.sqrt(np.sort(variances)[ranks])

    @remembered
    def _is_full_of_peaks(self, width: int) -> bool:
        """Whether most blocks are skewed upwards about their parabolas, which noise is not."""
        block = min(8 * width, len(self) // 4)
        blocks = self.values[: len(self) // block * block].reshape(-1, block)
        rest = blocks - blocks @ parabolas(block) @ parabolas(block).T
        squares = rest * rest
        least = max(SKEWED, CHANCE_SKEW / len(blocks) ** 0.5)
        return bool(np.mean((squares * rest).mean(1) > least * squares.mean(1) ** 1.5) >= 0.75)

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


_RUNGS = [odd(2 ** (power / 2) + 0.9) for power in range(80)]


def rung(width: float) -> int:
    """The nearest of the widths 3, 5, 7, 11, 15, 23 ..., so that similar peaks share work."""
    return _RUNGS[round(2 * log2(width))] if width > 3 else 3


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


def moving_range(values: Array, window: int) -> Array:
    """The highest less the lowest of an odd number of points.

    Doubling the stretch at each pass is several times as fast as scipy's two filters.
    """
    reach, covered = window // 2, 1
    high = low = np.concatenate([np.full(reach, values[0]), values, np.full(reach, values[-1])])
    while covered < window:
        more = min(covered, window - covered)
        high, low = np.maximum(high[more:], high[:-more]), np.minimum(low[more:], low[:-more])
        covered += more
    return high - low


def low_quantile(values: Array, share: float) -> float:
    rank, ranked = int(share * (len(values) - 1)), values.copy()
    ranked.partition(rank)
    return float(ranked[rank])
