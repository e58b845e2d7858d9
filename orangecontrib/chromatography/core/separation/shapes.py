"""The peak shapes of a group in one run or several, and the prior on their parameters.

A component's parameters are those of its family. With several runs there follow, for each run,
its amount, its shift and its change in log width, so that the shape itself is shared.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import block_diag

from ..model import Array
from .families import Family

# SDs, in peak sigmas and in logarithms of width
FREE_POSITION, FREE_WIDTH = 30.0, 1.0
GROUP_SHIFT = 1.0  # of a whole group from where it is expected
KNOWN_SHIFT = 0.3  # of a known substance within its group
RUN_SHIFT, RUN_WIDTH = 0.05, 0.012  # of one component from run to run
AMOUNT = 3.0  # times the mean amount


@dataclass(frozen=True, eq=False)
class Shapes:
    """A `family` with the expected parameters of each component, the first `known` placed too."""

    family: Family
    expected: Array
    runs: int = 1
    known: int = 0

    @property
    def mean(self) -> Array:
        if self.runs == 1:
            return self.expected
        varied = np.repeat([1.0, 0.0, 0.0], self.runs)
        return np.hstack([self.expected, np.tile(varied, (len(self.expected), 1))])

    @property
    def precision(self) -> tuple[Array, float]:
        """Of all parameters, flattened, and its log determinant."""
        return _precision(self.family, len(self.expected), self.runs, self.known)

    def derivatives(self, time: Array, parameters: Array) -> tuple[Array, Array]:
        """At (runs, points) times: the profiles, and as (components, parameters) their slopes."""
        runs, points = time.shape
        if runs == 1:
            profiles, slopes = self.family.derivatives(time[0], parameters)
            return profiles[:, None], slopes[:, :, None]
        count, size = self.expected.shape
        amounts, shifts, widths = parameters[:, size:].reshape(count, 3, runs).transpose(1, 0, 2)
        each = np.repeat(parameters[:, None, :size], runs, axis=1)
        each[..., 0] += shifts
        each[..., 1] += widths
        unit, own = self.family.derivatives(np.tile(time, (count, 1)), each.reshape(-1, size))
        unit = unit.reshape(count, runs, points)
        own = own.reshape(count, runs, size, points) * amounts[..., None, None]
        slopes = np.zeros((count, parameters.shape[1], runs, points))
        slopes[:, :size] = own.transpose(0, 2, 1, 3)
        run = np.arange(runs)
        for block, values in enumerate((unit, own[:, :, 0], own[:, :, 1])):
            slopes[:, size + block * runs + run, run] = values
        return unit * amounts[..., None], slopes

    def in_run(self, run: int, time: Array, parameters: Array) -> tuple[Array, Array]:
        """The same at other times in one run, without the axis of runs."""
        if self.runs == 1:
            return self.family.derivatives(time, parameters)
        size = self.expected.shape[1]
        columns = size + run + self.runs * np.arange(3)
        own, amounts = parameters[:, :size].copy(), parameters[:, columns[0], None]
        own[:, :2] += parameters[:, columns[1:]]
        unit, shared = self.family.derivatives(time, own)
        slopes = np.zeros((*parameters.shape, len(time)))
        slopes[:, :size] = shared * amounts[..., None]
        slopes[:, columns[0]], slopes[:, columns[1:]] = unit, slopes[:, :2]
        return unit * amounts, slopes


@cache
def _precision(family: Family, count: int, runs: int, known: int) -> tuple[Array, float]:
    shape = family.shape_prior()[1]
    width = family.width_spread if known and family.common < 1 else FREE_WIDTH
    common = block_diag(GROUP_SHIFT**2, width**2, family.common**2 * shape)
    own = block_diag(FREE_POSITION**2, family.width_spread**2, family.likeness**2 * shape)
    if runs > 1:
        one, varying = np.eye(runs), np.eye(runs) - 0.9999 / runs  # the mean amount is 1
        common = block_diag(common, 0 * one, GROUP_SHIFT**2 * one, RUN_WIDTH**2 * one)
        own = block_diag(own, AMOUNT**2 * varying, RUN_SHIFT**2 * one, RUN_WIDTH**2 * one)
    covariance = np.kron(np.ones((count, count)), common) + np.kron(np.eye(count), own)
    placed = len(own) * np.arange(known)
    covariance[placed, placed] += KNOWN_SHIFT**2 - FREE_POSITION**2
    return np.linalg.inv(covariance), -float(np.linalg.slogdet(covariance)[1])
