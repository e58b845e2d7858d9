"""Recognising the same peak in several runs."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from .peak import Peak

USUAL_SHIFT = 0.01  # the share of a retention time by which it moves between runs
SIZE_WEIGHT = 0.1  # a peak e times larger is as poor a match as one this share of a window away


def match_runs(
    runs: Mapping[str, Sequence[Peak]], tolerance: float | None = None
) -> list[dict[str, Peak]]:
    """Groups of peaks, at most one from each run, in order of their mean retention time.

    Each run in turn is paired with the groups so far, nearest first and without crossing if that
    can be helped. A peak joins a group within `tolerance` minutes; by default within its own
    half-height width or 1% of its retention time, whichever is more.
    """
    groups: list[dict[str, Peak]] = []
    sums = np.empty((0, 2))  # of each group's retention times and logarithms of area
    for name, peaks in runs.items():
        own = np.array([_place(peak) for peak in peaks]).reshape(-1, 2)
        windows = np.array([tolerance or _window(peak) for peak in peaks])
        means = sums / np.array([len(group) for group in groups]).reshape(-1, 1)
        distances = np.abs(own[:, :1] - means[:, 0]) / windows[:, None]
        costs = distances**2 + SIZE_WEIGHT * np.minimum(np.abs(own[:, 1:] - means[:, 1]), 5)
        # A pair is worth making only if it costs less than leaving both alone, which costs 0.
        rows, columns = linear_sum_assignment(np.where(distances <= 1, costs - 1.6, 0.0))
        paired = distances[rows, columns] <= 1
        for row, column in zip(rows[paired], columns[paired], strict=True):
            groups[column][name] = peaks[row]
            sums[column] += own[row]
        alone = np.setdiff1d(np.arange(len(peaks)), rows[paired])
        groups += [{name: peaks[row]} for row in alone]
        sums = np.vstack([sums, own[alone]])
    return sorted(groups, key=mean_time)


def mean_time(group: Mapping[str, Peak]) -> float:
    return float(np.mean([peak.retention_time for peak in group.values()]))


def _place(peak: Peak) -> tuple[float, float]:
    return peak.retention_time, float(np.log(abs(peak.area))) if abs(peak.area) > 0 else 0.0


def _window(peak: Peak) -> float:
    width = peak.half_width if peak.half_width > 0 else (peak.end - peak.start) / 4
    return float(np.nanmax([width, USUAL_SHIFT * abs(peak.retention_time), 1e-9]))
