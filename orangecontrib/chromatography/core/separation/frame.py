"""One group's signals in the few, well-scaled coordinates that the fits work in."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import orth

from ..errors import ChromatographyError
from ..model import Array
from ..signal.shapes import HALF_WIDTH_IN_SIGMAS
from .channels import FEWEST_POINTS, Source, clipped_points
from .fit import Outline, Problem, unit_rows
from .groups import Group
from .result import Substance

POINTS_PER_SIGMA = 6  # finer sampling is bunched: it costs time and tells nothing about shape
MOST_DIMENSIONS = 8
WEAKEST_DIMENSION = 1e-3  # of the first singular value
SMALLEST_MISFIT = 2e-5  # of the height; what bunching leaves of a perfect model


@dataclass(frozen=True, eq=False)
class Frame:
    """A group's rows at full resolution, and the reduced problem made from them.

    `scaled` is the signals over their noise, `clock` their times in typical peak sigmas.
    The problem's dimensions are the columns of `basis`; the first is the reference channel.
    """

    time: Array
    clock: Array
    scaled: Array
    clipped: Array
    basis: Array
    bunch: int
    problem: Problem
    seeds: Outline

    def bunched(self, values: Array) -> Array:
        """Rows of `values` as the problem has them."""
        return _bunched(values, self.bunch, self.clipped)

    def background(self) -> Array:
        return _background(self.clock, self.clock)


def make_frame(
    source: Source, group: Group, substances: Sequence[Substance], baseline: bool
) -> Frame:
    time, scaled, peak = source.time[group.rows], source.scaled[group.rows], group.strongest
    known = np.reshape([s.response / source.noise for s in substances], (-1, len(source.noise)))
    sigma = min(peak.front, peak.back) / HALF_WIDTH_IN_SIGMAS
    clock = (time - peak.time) / sigma
    narrowest = min(sigma, *(apex.width / 2 for apex in group.apexes))
    bunch = max(1, int(narrowest / np.median(np.diff(time)) / POINTS_PER_SIGMA))
    bunch = min(bunch, max(1, len(time) // (4 * FEWEST_POINTS)))
    clipped = clipped_points(scaled)
    at, values = _bunched(clock, bunch, clipped), _bunched(scaled, bunch, clipped)
    if len(at) < FEWEST_POINTS // 2:
        raise ChromatographyError(
            f"Run '{source.run}' is clipped nearly throughout the peak at {peak.time:.4g} min. "
            "Dilute the sample, or choose other channels or a wider window."
        )
    basis = _basis(values * np.sqrt(bunch), source.reference, known)
    signals, directions = values @ basis, known @ basis
    problem = Problem(
        at,
        signals,
        unit_rows(directions),
        _background(at, clock)[: None if baseline else 0],
        floor=SMALLEST_MISFIT * float(np.ptp(signals, axis=0).max()),
    )
    apex, front, back = np.array([(a.time - peak.time, a.front, a.back) for a in group.apexes]).T
    seeds = apex / sigma, front / sigma, back / sigma
    return Frame(time, clock, scaled, clipped, basis, bunch, problem, seeds)


def _bunched(values: Array, bunch: int, clipped: Array) -> Array:
    count = len(values) // bunch
    means = values[: count * bunch].reshape(count, bunch, *values.shape[1:]).mean(axis=1)
    return means[~clipped[: count * bunch].reshape(count, -1).any(axis=1)]


def _background(at: Array, clock: Array) -> Array:
    """A level, a slope and a bend."""
    return np.polynomial.legendre.legvander(2 * (at - clock[0]) / np.ptp(clock) - 1, 2).T


def _basis(values: Array, reference: int, known: Array) -> Array:
    """Orthonormal columns that span the reference channel, the known responses and the signal."""
    axis = np.eye(values.shape[1])[reference]
    _, sizes, vectors = np.linalg.svd(values - values.mean(axis=0), full_matrices=False)
    noise_edge = 1.1 * np.sqrt(values.shape).sum() if values.shape[1] > 3 else 0.0
    count = np.count_nonzero(sizes >= max(noise_edge, WEAKEST_DIMENSION * sizes[0]))
    others = np.vstack([unit_rows(known), vectors[: int(np.clip(count, 2, MOST_DIMENSIONS))]])
    others[:, reference] = 0
    return np.c_[axis, orth(others.T, 1e-9)]
