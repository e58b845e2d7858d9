"""The noise of a trace that also holds peaks and drift."""

from functools import lru_cache

import numpy as np
from scipy.special import chdtri

from ..model import Array

MAD_TO_SD = 1.482602218505602


def white_noise_sd(values: Array) -> float:
    """The point-to-point noise SD, from the median size of the third differences.

    It is right for white noise, and too low where the detector filtered the signal.
    """
    if len(values) < 4:
        return 0.0
    return float(MAD_TO_SD * np.median(np.abs(np.diff(values, 3))) / np.sqrt(20))


def noise_sd(values: Array, block: int | None = None) -> float:
    """The noise SD, white or filtered, from the quieter stretches of the trace.

    The trace is cut into blocks of `block` points and a parabola is taken out of each. Blocks
    that scatter much more than the lower quartile hold peaks and are left out, so about a quarter
    of the trace must be free of them. Noise slower than a block counts as drift. Blocks that are
    exactly level, such as padding, are ignored unless there is little else.
    """
    block = block or int(np.clip(len(values) // 16, 8, 64))
    count = len(values) // block
    if count < 3 or block < 5:
        return white_noise_sd(values)
    blocks = np.reshape(values[: count * block], (count, block))
    blocks = blocks - blocks[:, :1]
    basis = parabolas(block)
    freedom = block - 3
    variances = np.sum((blocks - blocks @ basis @ basis.T) ** 2, axis=1) / freedom
    if np.mean(variances > 0) > 0.5:
        variances = variances[variances > 0]
    ranks = np.arange(len(variances))
    quartile = np.interp(ranks[-1] / 4, ranks, np.sort(variances))  # np.quantile is slow to start
    typical = quartile * freedom / chdtri(freedom, 0.75)
    return float(np.sqrt(np.mean(variances[variances <= 4 * typical])))


@lru_cache(maxsize=16)
def parabolas(points: int) -> Array:
    """An orthonormal basis of the polynomials up to degree 2."""
    return np.linalg.qr(np.vander(np.linspace(-1, 1, points), 3))[0]
