"""Components that improve a fit without being peaks."""

import numpy as np

from ..model import Array
from .fit import Fit

CLOSEST = 0.25  # of the width at half height; closer apexes are one peak that is not quite pure
LIKENESS = 3.0  # the factor by which width and asymmetry may differ from the largest component's


def artefacts(fit: Fit) -> Array:
    """Which unknown components are cancelling, coincident, misshapen or outside the window."""
    apex, front, back = fit.outline
    time, width, sizes = fit.problem.time, front + back, fit.sizes
    close = np.abs(apex - apex[:, None]) < CLOSEST * np.maximum(width, width[:, None])
    coincident = (close & (sizes > sizes[:, None])).any(axis=1)
    figures = np.log([width, front / back])
    misshapen = np.abs(figures.T - figures[:, sizes.argmax()]).max(axis=1) > np.log(LIKENESS)
    outside = (apex < time[1]) | (apex > time[-2])
    return cancelling(fit) | _unknown(fit) & (coincident | misshapen | outside)


def cancelling(fit: Fit) -> Array:
    """Which unknown components run against the signal or exceed it, to be undone by another."""
    against = np.sum((fit.profiles @ fit.net) * fit.responses, axis=1) <= 0
    return _unknown(fit) & (against | (fit.sizes > 1.1 * np.linalg.norm(fit.net)))


def _unknown(fit: Fit) -> Array:
    return np.arange(fit.count) >= len(fit.problem.known)
