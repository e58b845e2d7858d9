"""The noise of a trace that also holds peaks and drift."""

from functools import lru_cache
from math import ceil, comb

import numpy as np
from scipy.special import ndtri

from ..model import Array
from .sampling import storage_threshold

MAD_TO_SD = 1 / float(ndtri(0.75))
ROUNDING = 1e-7  # the share of its range to which even a noise-free signal is trusted
QUIET_QUANTILE = 0.15  # at least this share of a trace is taken to be free of peaks
QUIET_BY_CHANCE = 3  # so many blocks of filtered noise may be far quieter than the rest
MAX_VARIANCE_RATIO = 5.0  # a block that scatters more than this against the noise holds signal


def white_noise_sd(values: Array) -> float:
    """The point-to-point noise SD, from the median size of the third differences.

    It is right for white noise, and too low where the detector filtered the signal.
    """
    if len(values) < 4:
        return 0.0
    stride = len(values) // 4000 + 1
    a, b, c, d = (values[k : len(values) - 3 + k : stride] for k in range(4))
    sizes = np.sort(np.abs(d - a - 3 * (c - b)))
    return float(MAD_TO_SD * (sizes[len(sizes) // 2] + sizes[(len(sizes) - 1) // 2]) / 2 / 20**0.5)


def local_noise_sd(
    values: Array, order: int, lag: int, block: int, quantile: float = 0.5
) -> tuple[Array, Array]:
    """The middle indices of blocks of `block` points, and the point-to-point noise SD in each.

    Differences of a high `order` are blind to peaks, and those at a `lag` of two points see noise
    that the detector has filtered. A low `quantile` of their sizes passes over spikes.
    """
    kernel = np.zeros(order * lag + 1)
    kernel[::lag] = [(-1) ** k * comb(order, k) for k in range(order + 1)]
    if len(values) <= len(kernel):
        return np.zeros(1), np.zeros(1)
    sizes = np.abs(np.correlate(values, kernel))
    block = min(block, len(sizes))
    rank = int(quantile * block)
    typical = np.partition(sizes[: len(sizes) // block * block].reshape(-1, block), rank)[:, rank]
    middles = block * (np.arange(len(typical)) + 0.5) + len(kernel) // 2
    scale = ndtri(0.5 + quantile / 2) * np.linalg.norm(kernel)
    return middles, typical / scale


def noise_sd(values: Array, block: int | None = None) -> float:
    """The noise SD, white or filtered, from the quiet blocks of `block` points.

    Noise slower than a block counts as drift.
    """
    block = block or int(np.clip(len(values) // 16, 8, 64))
    if len(values) < 3 * block or block < 5:
        return white_noise_sd(values)
    return float(np.sqrt(quiet_variance(block_variances(values, block))))


def block_variances(values: Array, block: int) -> Array:
    """The variance about a parabola in each whole block of points."""
    blocks = np.reshape(values[: len(values) // block * block], (-1, block))
    blocks = blocks - blocks[:, :1]
    residuals = blocks - blocks @ parabolas(block) @ parabolas(block).T
    return np.einsum("ij,ij->i", residuals, residuals) / (block - 3)


def quiet_variance(variances: Array) -> float:
    """The mean variance of the blocks without peaks, by clipping upwards from the quietest.

    Blocks that are exactly straight, such as padding, are ignored unless there is little else.
    """
    ranked = np.sort(variances)
    ranked = ranked[ranked.searchsorted(ROUNDING**2 * ranked[len(ranked) // 2]) :]
    rank = ceil(QUIET_QUANTILE * (len(ranked) - 1))
    if ranked[-1] < 2 * MAX_VARIANCE_RATIO * ranked[len(ranked) // 2]:  # no block stands out
        rank = max(rank, min(QUIET_BY_CHANCE, len(ranked) // 3))
    sums, variance = ranked.cumsum(), ranked[rank]
    for _ in range(3):
        count = int(ranked.searchsorted(MAX_VARIANCE_RATIO * variance, "right"))
        variance = sums[count - 1] / count
    return float(variance)


def resolution(values: Array) -> float:
    """The converter's step or storage threshold where the signal dwells, or else the rounding."""
    jumps = np.abs(np.diff(values))
    low, high = float(values.min()), float(values.max())
    is_coarse = 0 < np.count_nonzero(jumps) < 0.9 * len(jumps)
    rounding = max(ROUNDING * (high - low), 1e-13 * max(high, -low))
    if not is_coarse:
        return rounding
    return max(float(jumps[jumps > 0].min()), storage_threshold(values), rounding)


@lru_cache(maxsize=16)
def parabolas(points: int) -> Array:
    """An orthonormal basis of the polynomials up to degree 2."""
    return np.linalg.qr(np.vander(np.linspace(-1, 1, points), 3))[0]
