"""One group's signals in the few, well-scaled coordinates that the fits work in."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import orth

from ..model import Array
from .families import HALF_WIDTH_SIGMAS
from .fit import Problem
from .groups import Group

POINTS_PER_SIGMA = 6  # finer sampling is bunched: it costs time and tells nothing about shape
MOST_DIMENSIONS = 10
WEAKEST_DIMENSION = 1e-3  # of the first singular value
SMALLEST_MISFIT = 2e-5  # of the height; what bunching leaves of a perfect model
CLIPPED_POINTS = 3


@dataclass(frozen=True, eq=False)
class Frame:
    """A group's rows at full resolution, and the reduced problem made from them.

    `scaled` is the signals over their noise, `clock` their times in typical peak sigmas.
    The problem's dimensions are the columns of `basis`, of which the first is the reference channel.
    """

    time: Array
    clock: Array
    scaled: Array
    clipped: Array
    basis: Array
    bunch: int
    problem: Problem
    seeds: tuple[Array, Array, Array]

    def bunched(self, values: Array) -> Array:
        """Rows of `values` as the problem has them."""
        return _bunched(values, self.bunch, self.clipped)

    def background(self) -> Array:
        return _background(self.clock, self.clock)


def make_frame(
    time: Array, scaled: Array, group: Group, reference: int, known: Array, baseline: bool
) -> Frame:
    """`known` holds responses as rows, in the units of `scaled`."""
    time, scaled, peak = time[group.rows], scaled[group.rows], group.strongest
    sigma = min(peak.front, peak.back) / HALF_WIDTH_SIGMAS
    clock = (time - peak.time) / sigma
    narrowest = min(sigma, *(apex.width / 2 for apex in group.apexes))
    bunch = max(1, int(narrowest / np.median(np.diff(time)) / POINTS_PER_SIGMA))
    clipped = clipped_points(scaled)
    at, values = _bunched(clock, bunch, clipped), _bunched(scaled, bunch, clipped)
    basis = _basis(values * np.sqrt(bunch), reference, known)
    signals, directions = values @ basis, known @ basis
    problem = Problem(
        at,
        signals,
        directions / np.linalg.norm(directions, axis=1, keepdims=True),
        _background(at, clock)[: 2 if baseline else 0],
        floor=SMALLEST_MISFIT * float(np.ptp(signals, axis=0).max()),
    )
    apex, front, back = np.array([(a.time - peak.time, a.front, a.back) for a in group.apexes]).T
    seeds = apex / sigma, front / sigma, back / sigma
    return Frame(time, clock, scaled, clipped, basis, bunch, problem, seeds)


def clipped_points(scaled: Array) -> Array:
    """Where a channel stays level at its extreme, although it got there steeply."""
    clipped = np.zeros(scaled.shape, bool)
    heights = np.ptp(scaled, axis=0)
    for extreme in (scaled.max(axis=0), scaled.min(axis=0)):
        distance = np.abs(scaled - extreme)
        level = distance <= 1e-6 * heights
        for channel in np.flatnonzero(level.sum(axis=0) >= CLIPPED_POINTS):
            rows = np.flatnonzero(level[:, channel])
            if rows[0] == 0 or rows[-1] == len(scaled) - 1:
                continue
            beside = [
                rows[0] - 1,
                rows[-1] + 1,
                max(rows[0] - 2, 0),
                min(rows[-1] + 2, len(level) - 1),
            ]
            if distance[beside, channel].max() > max(5.0, 2e-3 * heights[channel]):
                clipped[rows, channel] = True
    return clipped


def _bunched(values: Array, bunch: int, clipped: Array) -> Array:
    count = len(values) // bunch
    means = values[: count * bunch].reshape(count, bunch, *values.shape[1:]).mean(axis=1)
    return means[~clipped[: count * bunch].reshape(count, -1).any(axis=1)]


def _background(at: Array, clock: Array) -> Array:
    """A level and a slope."""
    return np.array([np.ones_like(at), (at - clock.mean()) / np.ptp(clock)])


def _basis(values: Array, reference: int, known: Array) -> Array:
    """Orthonormal columns that span the reference channel, the known responses and the signal."""
    axis = np.eye(values.shape[1])[reference]
    _, sizes, vectors = np.linalg.svd(values - values.mean(axis=0), full_matrices=False)
    noise_edge = 1.1 * np.sqrt(values.shape).sum() if values.shape[1] > 3 else 0.0
    count = np.count_nonzero(sizes >= max(noise_edge, WEAKEST_DIMENSION * sizes[0]))
    units = known / np.linalg.norm(known, axis=1, keepdims=True)
    others = np.vstack([units, vectors[: int(np.clip(count, 2, MOST_DIMENSIONS))]])
    others[:, reference] = 0
    return np.c_[axis, orth(others.T, 1e-9)]
