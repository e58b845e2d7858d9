"""Fitting one family of shapes to all channels at once, the responses solved linearly inside."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import fdtri

from ..model import Array
from ..progress import checkpoint
from .families import Family, prior

Outline = tuple[Array, Array, Array]  # apexes, and half-widths before and after them

RIDGE = 1e-11  # keeps coincident profiles solvable


@dataclass(frozen=True, eq=False)
class Problem:
    """Signals to fit, as (points, dimensions) in coordinates where the noise is the same in all.

    `known` holds the response directions of the first components, `background` the rows of the
    baseline's basis. Only one point in `redundancy` counts as independent. Misfit below `floor`, per value, is not worth removing.
    """

    time: Array
    signals: Array
    known: Array
    background: Array
    floor: float = 0.0
    redundancy: float = 1.0
    _layouts: dict[int, tuple[Array, Array]] = field(default_factory=dict, init=False, repr=False)

    def layout(self, components: int) -> tuple[Array, Array]:
        """For each linear unknown, the profile or baseline row it scales and its direction."""
        if components not in self._layouts:
            fixed, dimensions = self.known.shape
            free = np.arange(fixed, components + len(self.background))
            rows = np.r_[np.arange(fixed), np.repeat(free, dimensions)]
            directions = np.vstack([self.known, np.tile(np.eye(dimensions), (len(free), 1))])
            self._layouts[components] = rows, directions
        return self._layouts[components]


class Fit:
    """The best responses for given shape parameters, and how good that is."""

    def __init__(self, problem: Problem, family: Family, parameters: Array) -> None:
        self.problem, self.family, self.parameters = problem, family, parameters
        self.count = len(parameters)
        self.profiles, self.slopes = family.derivatives(problem.time, parameters)
        self.design = np.vstack([self.profiles, problem.background])
        rows, directions = problem.layout(self.count)
        self.gram = (self.design @ self.design.T)[rows][:, rows] * (directions @ directions.T)
        self.gram.flat[:: len(rows) + 1] += RIDGE
        pull = ((self.design @ problem.signals)[rows] * directions).sum(axis=1)
        self.coefficients = np.zeros((len(self.design), directions.shape[1]))
        np.add.at(self.coefficients, rows, np.linalg.solve(self.gram, pull)[:, None] * directions)
        self.residuals = problem.signals - self.design.T @ self.coefficients
        self.squares = float(np.vdot(self.residuals, self.residuals))
        mean, precision, _ = prior(family, self.count)
        self.prior_pull = precision @ (parameters.ravel() - mean)
        self.freedom = max(problem.signals.size - (3 + directions.shape[1]) * self.count - 4, 2)
        level = self.squares / self.freedom + problem.floor**2
        self.variance = level * problem.redundancy
        penalty = float((parameters.ravel() - mean) @ self.prior_pull)
        self.cost = self.freedom / problem.redundancy * np.log(level) + penalty

    @property
    def responses(self) -> Array:
        return self.coefficients[: self.count]

    @cached_property
    def outline(self) -> Outline:
        """Each profile's apex, and its half-widths before and after it."""
        return outline(self.problem.time, self.profiles)

    @cached_property
    def persistence(self) -> float:
        """How many residuals in a row count as one: 1 for white noise, more for anything else."""
        # Limiting the residuals keeps a few large ones at an apex from hiding the rest.
        limit = 2 * np.median(np.abs(self.residuals))
        values = np.clip(self.residuals, -limit, limit)
        total, noise_alone, squares = 1.0, 2.5 / np.sqrt(values.size), np.vdot(values, values)
        for lag in range(1, len(values) // 4):
            alike = np.vdot(values[lag:], values[:-lag]) / (squares or 1)
            if alike < (noise_alone if lag == 1 else 0.05):
                break
            total += 2 * float(alike)
        return total

    @cached_property
    def exact(self) -> bool:
        """Whether only white noise is left, no larger under the peaks than beside them."""
        squares = np.sum(self.residuals**2, axis=1)
        under = np.any(self.profiles > 0.2 * self.profiles.max(axis=1, keepdims=True), axis=0)
        if self.persistence > 1 or under.all() or not under.any():
            return self.persistence == 1
        sizes = self.residuals[under].size, self.residuals[~under].size
        return bool(squares[under].mean() <= fdtri(*sizes, 0.999) * squares[~under].mean())

    @cached_property
    def normal_equations(self) -> tuple[Array, Array, Array]:
        """Curvature and downhill gradient in the shape parameters; how the responses follow."""
        rows, directions = self.problem.layout(self.count)
        slopes = self.slopes.reshape(self.parameters.size, -1)
        owners = np.repeat(self.responses, self.parameters.shape[1], axis=0)
        cross = (slopes @ self.design.T)[:, rows] * (owners @ directions.T)
        follow = np.linalg.solve(self.gram, cross.T)
        curvature = (slopes @ slopes.T) * (owners @ owners.T) - cross @ follow
        gradient = ((slopes @ self.residuals) * owners).sum(axis=1)
        precision = prior(self.family, self.count)[1]
        return (
            curvature / self.variance + precision,
            gradient / self.variance - self.prior_pull,
            -follow,
        )

    @cached_property
    def score(self) -> float:
        """Minus twice the log evidence, by Laplace's approximation. Lower is better."""
        volume = np.linalg.slogdet(self.normal_equations[0])[1] - prior(self.family, self.count)[2]
        return float(self.cost + volume)

    def covariance(self, by_shape: Array, by_coefficient: Array) -> Array:
        """The covariance of some quantities, from their derivatives.

        `by_shape` is (quantities, components, parameters) and `by_coefficient` is
        (quantities, profile and baseline rows, dimensions).
        """
        rows, directions = self.problem.layout(self.count)
        curvature, _, follow = self.normal_equations
        linear = (by_coefficient[:, rows] * directions).sum(axis=2)
        total = by_shape.reshape(len(linear), -1) + linear @ follow
        covariance = total @ np.linalg.solve(curvature, total.T)
        covariance += self.variance * linear @ np.linalg.solve(self.gram, linear.T)
        # The floor steadies the fit, but it is not noise.
        return covariance * max(
            self.squares / self.freedom * self.problem.redundancy / self.variance, 0.5
        )


def outline(time: Array, profiles: Array) -> Outline:
    """The apex of each row of `profiles`, and its half-widths before and after it."""
    step = np.gradient(time)
    shares = profiles / np.maximum(profiles.max(axis=1, keepdims=True), 1e-300)
    top = np.maximum(shares - 0.7, 1e-12) ** 2
    apex = top @ time / top.sum(axis=1)
    # Soft edges make the widths change smoothly, however few the points are.
    above = np.clip(0.5 + (shares - 0.5) / 0.3, 0, 1) * step
    before = np.clip(0.5 + (apex[:, None] - time) / step, 0, 1)
    front, back = (above * before).sum(axis=1), (above * (1 - before)).sum(axis=1)
    return apex, np.maximum(front, step.min() / 2), np.maximum(back, step.min() / 2)


def fit_shapes(
    problem: Problem, family: Family, start: Array, steps: int = 40, tolerance: float = 0.03
) -> Fit:
    """The most probable shapes, by Levenberg-Marquardt steps on the variable projection.

    SciPy's solvers want the Jacobian itself. Its structure gives the normal equations far more
    cheaply, whatever the number of channels.
    """
    checkpoint()
    fit, damping = Fit(problem, family, start), 1e-3
    for _ in range(steps):
        curvature, gradient, _ = fit.normal_equations
        step = np.linalg.solve(curvature + damping * np.diag(np.diag(curvature)), gradient)
        promised = float(step @ gradient)
        if promised < tolerance and damping < 1e-5 or promised < 1e-3 * tolerance:
            break
        step /= max(1.0, np.abs(step).max())
        trial = Fit(problem, family, fit.parameters + step.reshape(start.shape))
        if trial.cost < fit.cost:
            fit, damping = trial, damping / 10
        else:
            damping = max(damping * 8, 1e-7)
    return fit
