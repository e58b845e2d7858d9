"""Recognising the same peak in two lists, and through a sequence of runs."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..model import Array

USUAL_SHIFT = 0.01  # the share of a retention time by which it moves between runs
SIZE_WEIGHT = 0.1  # the cost of being e times larger, where a shift of one tolerance costs 1


def match(
    times: Array, others: Array, tolerance: Array | float, penalty: Array | float = 0.0
) -> list[tuple[int, int]]:
    """The best one-to-one pairs (index in `times`, index in `others`).

    A pair costs the square of its distance in tolerances, plus its `penalty` for other evidence
    such as sizes or spectra. Both broadcast to (times, others). Pairs further apart than the
    tolerance, or with an infinite penalty, are never made. Squares keep the order of elution.
    """
    distance = np.abs(np.subtract.outer(times, others)) / tolerance
    cost = np.where(distance <= 1, distance**2 + penalty, np.inf)
    possible = np.isfinite(cost)
    # Any possible pair is better than none, which has a gain of zero.
    gain = np.where(possible, cost[possible].max(initial=1.0) + 0.1 - cost, 0.0)
    rows, columns = linear_sum_assignment(gain, maximize=True)
    return [(int(i), int(j)) for i, j in zip(rows, columns, strict=True) if possible[i, j]]


def match_runs(
    runs: Sequence[Array], tolerance: float | None = None
) -> list[tuple[float, dict[int, int]]]:
    """The substances of several runs in order of elution: the mean time, and {run: peak}.

    Each run has a row for each peak: retention time, width at half height and area. A peak joins
    a substance within `tolerance`; by default its width or 1% of its time, whichever is more.
    """
    members: list[dict[int, int]] = []
    sums = np.empty((0, 2))  # of each substance's retention times and logarithms of area
    for run, peaks in enumerate(runs):
        times, widths, areas = np.reshape(peaks, (-1, 3)).T
        own = np.c_[times, np.log(np.where(np.abs(areas) > 0, np.abs(areas), 1.0))]
        windows = np.fmax(np.fmax(widths, USUAL_SHIFT * np.abs(times)), 1e-9)[:, None]
        means = sums / np.reshape([len(peaks) for peaks in members], (-1, 1))
        unlike = SIZE_WEIGHT * np.minimum(np.abs(own[:, 1:] - means[:, 1]), 5)
        pairs = dict(match(times, means[:, 0], tolerance or windows, unlike))
        for peak, substance in pairs.items():
            members[substance][run] = peak
            sums[substance] += own[peak]
        alone = [peak for peak in range(len(times)) if peak not in pairs]
        members += [{run: peak} for peak in alone]
        sums = np.vstack([sums, own[alone]])
    found = [(float(sums[k, 0]) / len(peaks), peaks) for k, peaks in enumerate(members)]
    return sorted(found, key=lambda substance: substance[0])
