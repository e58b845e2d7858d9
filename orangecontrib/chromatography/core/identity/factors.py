"""Principal components of a run's channels, and the correlation between two runs' factors."""

from dataclasses import dataclass

import numpy as np

from ..model import Array

FACTOR_NAMES = ("F1", "F2", "F3")
# Jaffe's grades, each with the correlation that it must exceed.
GRADES = {"Excellent": 0.99, "Good": 0.97, "Satisfactory": 0.94, "Unsatisfactory": -np.inf}
# Below this share of the variance a factor is rounding error.
_NEGLIGIBLE = 1e-13


@dataclass(frozen=True)
class Factors:
    """Up to three factors: `loadings` (channels, factors) and `scores` (points, factors).

    `shares` holds every eigenvalue, one a channel, as a fraction of their sum.
    """

    shares: Array
    loadings: Array
    scores: Array


def principal_components(signals: Array) -> Factors:
    """The factors of (points, channels) signals. Each one's largest loading is positive."""
    centred = signals - signals.mean(axis=0)
    values, vectors = np.linalg.eigh(centred.T @ centred)
    values, vectors = np.maximum(values[::-1], 0), vectors[:, ::-1]
    shares = values / (values.sum() or 1)
    loadings = vectors[:, : np.clip(np.sum(shares > _NEGLIGIBLE), 1, len(FACTOR_NAMES))]
    largest = np.take_along_axis(loadings, np.abs(loadings).argmax(axis=0)[None], axis=0)
    loadings = loadings * np.sign(largest)
    return Factors(shares, loadings, centred @ loadings)


def standardised(signals: Array) -> Array:
    """Each channel with mean 0 and SD 1; a level one is all zero."""
    varies = np.ptp(signals, axis=0) > 0
    return varies * (signals - signals.mean(axis=0)) / np.where(varies, signals.std(axis=0), 1)


def correlations(first: Array, second: Array) -> Array:
    """Pearson's r between each column of `first` (rows) and each of `second` (columns)."""
    return np.clip(standardised(first).T @ standardised(second) / len(first), -1, 1)


def broken_stick(count: int) -> Array:
    """The expected shares of a stick broken at random into `count` pieces, longest first."""
    return np.cumsum(1 / np.arange(count, 0, -1))[::-1] / count


def broken_stick_count(shares: Array) -> int:
    """How many leading eigenvalues exceed the broken stick; at least one."""
    return max(int(np.cumprod(shares > broken_stick(len(shares))).sum()), 1)


def grade(r: float) -> str:
    return next(name for name, least in GRADES.items() if np.nan_to_num(r) > least)
