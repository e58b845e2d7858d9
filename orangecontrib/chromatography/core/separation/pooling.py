"""Responses shared by several runs of the same substances."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..model import Array
from .result import SeparatedGroup, Substance

SHIFT = 1.0  # half-height widths by which a substance may move from run to run
ANGLE = 0.05  # radians by which its response may differ, beyond three SDs


def pooled_substances(groups: Sequence[SeparatedGroup]) -> list[Substance]:
    """One substance for all components that match in retention time and response.

    Its response is their mean, weighted by precision, so a run in which it is nearly pure serves
    as its standard. The runs may share a bias, so it is no more certain than the best of them.
    """
    channels = [c for c in groups[0].channels if all(c in group.channels for group in groups)]
    noise = groups[0].noise[[groups[0].channels.index(name) for name in channels]]
    runs: dict[str, list[tuple[Substance, float]]] = {}
    for group in groups:
        for substance, profile in zip(group.substances, np.abs(group.profiles.T), strict=True):
            width = float(np.trapezoid(profile, group.time) / (profile.max() or 1))
            runs.setdefault(group.run, []).append((_unit(substance.on(channels), noise), width))
    clusters: list[list[Substance]] = []
    for found in sorted(runs.values(), key=len, reverse=True):
        means = [_mean(cluster, noise) for cluster in clusters]
        distance = np.array(
            [[_distance(s, mean, width, noise) for mean in means] for s, width in found]
        )
        pairs = zip(*linear_sum_assignment(np.minimum(distance, 2)), strict=True)
        matched = {row: column for row, column in pairs if distance[row, column] < 1}
        for row, (substance, _) in enumerate(found):
            if row in matched:
                clusters[matched[row]].append(substance)
            else:
                clusters.append([substance])
    return sorted((_mean(cluster, noise) for cluster in clusters), key=lambda s: s.time or 0.0)


def _unit(substance: Substance, noise: Array) -> Substance:
    size = np.linalg.norm(substance.response / noise)
    return replace(substance, response=substance.response / size, spread=substance.spread / size)


def _angle_sd(substance: Substance, noise: Array) -> float:
    direction, spread = substance.response / noise, substance.spread / noise
    return float(np.linalg.norm(spread - np.outer(spread @ direction, direction))) + 1e-9


def _mean(cluster: list[Substance], noise: Array) -> Substance:
    weights = np.array([_angle_sd(substance, noise) ** -2 for substance in cluster])
    response = np.average([substance.response for substance in cluster], axis=0, weights=weights)
    time = float(np.median([substance.time or 0.0 for substance in cluster]))
    name = next((substance.name for substance in cluster if substance.name), "")
    best = cluster[int(weights.argmax())]
    return _unit(replace(best, name=name, response=response, time=time), noise)


def _distance(found: Substance, mean: Substance, width: float, noise: Array) -> float:
    """Below 1 where two components can be one substance."""
    if found.name or mean.name:
        return 0.0 if found.name == mean.name else np.inf
    allowed = ANGLE + 3 * np.hypot(_angle_sd(found, noise), _angle_sd(mean, noise))
    turned = np.linalg.norm((found.response - mean.response) / noise) / allowed
    moved = abs((found.time or 0.0) - (mean.time or 0.0)) / (SHIFT * width)
    return float(np.hypot(turned, moved))
