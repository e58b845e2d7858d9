"""Fitting one family of shapes to all channels at once, the responses solved linearly inside."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag
from scipy.special import fdtri

from ..model import Array
from ..progress import checkpoint
from .families import Family, prior

Outline = tuple[Array, Array, Array]  # apexes, and half-widths before and after them

VALUES_A_PARAMETER = 4
# Only computed signals stand so many SDs above their noise and are fitted to such a share of that.
NOISE_FREE, PERFECT = 3e4, 1e-4
RIDGE = 1e-13  # keeps coincident profiles solvable


@dataclass(frozen=True, eq=False)
class Problem:
    """Signals to fit, as (points, dimensions) in coordinates where the noise is the same in all.

    `known` holds the response directions of the first components, `background` the rows of the
    baseline's basis. `whitening` (points, dimensions, dimensions) makes each point's errors
    independent and alike, where they are not so already. Only one point in `redundancy` counts as
    independent, and misfit below `floor`, per value, is not worth removing.
    """

    time: Array
    signals: Array
    known: Array
    background: Array
    floor: float = 0.0
    redundancy: float = 1.0
    whitening: Array | None = None
    _layouts: dict[int, Array] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def precision(self) -> Array:
        points, dimensions = self.signals.shape
        if self.whitening is None:
            return np.tile(np.eye(dimensions), (points, 1, 1))
        return self.whitening.transpose(0, 2, 1) @ self.whitening

    @cached_property
    def weighted_signals(self) -> Array:
        return self.weighted(self.signals)

    def weighted(self, values: Array) -> Array:
        return values if self.whitening is None else (self.precision @ values[..., None])[..., 0]

    def with_baseline(self, terms: int) -> "Problem":
        return replace(self, background=self.background[:terms])

    def layout(self, components: int) -> Array:
        """The matrix that turns the linear unknowns into all coefficients, flattened."""
        if components not in self._layouts:
            fixed, dimensions = self.known.shape
            free = (components + len(self.background) - fixed) * dimensions
            self._layouts[components] = block_diag(*self.known[:, :, None], np.eye(free))
        return self._layouts[components]


class Fit:
    """The best responses for given shape parameters, and how good that is.

    `design` has a row for each profile and baseline term, and `coefficients` its size in each
    dimension.
    """

    def __init__(self, problem: Problem, family: Family, parameters: Array) -> None:
        self.problem, self.family, self.parameters = problem, family, parameters
        self.count = len(parameters)
        self.profiles, self.slopes = family.derivatives(problem.time, parameters)
        self.design = np.concatenate([self.profiles, problem.background])
        (rows, points), dimensions = self.design.shape, problem.signals.shape[1]
        layout = problem.layout(self.count)
        products = (self.design[:, None] * self.design).reshape(-1, points)
        gram = (products @ problem.precision.reshape(points, -1)).reshape(
            rows, rows, dimensions, -1
        )
        self.gram = layout.T @ gram.transpose(0, 2, 1, 3).reshape(len(layout), -1) @ layout
        self.gram.flat[:: len(self.gram) + 1] += RIDGE * self.gram.max()
        pull = (self.design @ problem.weighted_signals).ravel() @ layout
        self.coefficients = (layout @ np.linalg.solve(self.gram, pull)).reshape(rows, -1)
        self.residuals = problem.signals - self.design.T @ self.coefficients
        self.weighted_residuals = problem.weighted(self.residuals)
        self.squares = float(np.vdot(self.residuals, self.weighted_residuals))
        mean, precision, _ = prior(family, self.count)
        offset = parameters.ravel() - mean
        self.prior_pull = precision @ offset
        self.freedom = max(problem.signals.size - (3 + dimensions) * self.count - 4, 2)
        level = self.squares / self.freedom + problem.floor**2
        self.variance = level * problem.redundancy
        self.cost = self.freedom / problem.redundancy * np.log(level) + offset @ self.prior_pull

    @property
    def responses(self) -> Array:
        return self.coefficients[: self.count]

    @cached_property
    def net(self) -> Array:
        """The signals less their baseline."""
        return self.problem.signals - self.problem.background.T @ self.coefficients[self.count :]

    @cached_property
    def sizes(self) -> Array:
        """The root sum of squares of each component's part of the signals."""
        return np.linalg.norm(self.profiles, axis=1) * np.linalg.norm(self.responses, axis=1)

    @cached_property
    def outline(self) -> Outline:
        """Each profile's apex, and its half-widths before and after it."""
        return outline(self.problem.time, self.profiles)

    @cached_property
    def persistence(self) -> float:
        """How many residuals in a row count as one: 1 for white noise, more for anything else."""
        # Limiting the residuals keeps a few large ones at an apex from hiding the rest.
        values, whitening = self.residuals, self.problem.whitening
        if whitening is not None:
            values = (whitening @ values[..., None])[..., 0]
        limit = 2 * np.median(np.abs(values))
        values = np.clip(values, -limit, limit)
        total, noise_alone, squares = 1.0, 2.5 / np.sqrt(values.size), np.vdot(values, values)
        for lag in range(1, len(values) // 4):
            alike = np.vdot(values[lag:], values[:-lag]) / (squares or 1)
            if alike < (noise_alone if lag == 1 else 0.05):
                break
            total += 2 * float(alike)
        return total

    @cached_property
    def exact(self) -> bool:
        """Whether only white noise is left, no larger under the peaks than beside them.

        A fit with nearly as many parameters as values would leave as little of any signal.
        """
        if self.residuals.size < VALUES_A_PARAMETER * (self.parameters.size + len(self.gram)):
            return False
        squares, height = np.sum(self.residuals**2, axis=1), np.abs(self.net).max()
        if height > NOISE_FREE and np.sqrt(np.mean(self.residuals**2)) < PERFECT * height:
            return True
        under = np.any(self.profiles > 0.2 * self.profiles.max(axis=1, keepdims=True), axis=0)
        if self.persistence > 1 or under.all() or not under.any():
            return self.persistence == 1
        sizes = self.residuals[under].size, self.residuals[~under].size
        return bool(squares[under].mean() <= fdtri(*sizes, 0.999) * squares[~under].mean())

    @cached_property
    def normal_equations(self) -> tuple[Array, Array, Array]:
        """Curvature and downhill gradient in the shape parameters; how the responses follow."""
        count, size, points = self.count, self.parameters.size, len(self.problem.time)
        pulls = (self.problem.precision @ self.responses.T).transpose(2, 1, 0)
        mixed = (self.design[:, None] * pulls[:, None]).reshape(count, -1, points)
        cross = (self.slopes @ mixed.transpose(0, 2, 1)).reshape(size, -1)
        cross = cross @ self.problem.layout(count)
        follow = np.linalg.solve(self.gram, cross.T)
        paired = ((self.responses @ pulls)[:, :, None] * self.slopes).reshape(count, size, points)
        curvature = (self.slopes @ paired.transpose(0, 2, 1)).reshape(size, size) - cross @ follow
        gradient = (self.slopes @ (self.responses @ self.weighted_residuals.T)[..., None]).ravel()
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
        curvature, _, follow = self.normal_equations
        linear = by_coefficient.reshape(len(by_shape), -1) @ self.problem.layout(self.count)
        total = by_shape.reshape(len(linear), -1) + linear @ follow
        covariance = total @ np.linalg.solve(curvature, total.T)
        covariance += self.variance * linear @ np.linalg.solve(self.gram, linear.T)
        # The floor steadies the fit, but it is not noise.
        return covariance * max(
            self.squares / self.freedom * self.problem.redundancy / self.variance, 0.5
        )


def unit_rows(rows: Array) -> Array:
    return rows / np.maximum(np.linalg.norm(rows, axis=-1, keepdims=True), 1e-300)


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
    problem: Problem,
    family: Family,
    start: Array,
    steps: int = 40,
    tolerance: float = 0.05,
    bar: float = np.inf,
) -> Fit:
    """The most probable shapes, by Levenberg-Marquardt steps on the variable projection.

    SciPy's solvers want the Jacobian itself. Its structure gives the normal equations far more
    cheaply, whatever the number of channels. A fit whose cost plainly will not get below `bar`
    is given up early.
    """
    checkpoint()
    fit, damping = Fit(problem, family, start), 1e-3
    for _ in range(steps):
        curvature, gradient, _ = fit.normal_equations
        step = np.linalg.solve(curvature + damping * np.diag(np.diag(curvature)), gradient)
        promised = float(step @ gradient)
        if promised < tolerance and damping < 1e-5 or promised < 1e-3 * tolerance:
            break
        if damping < 1e-3 and fit.cost - 5 * promised > bar:
            break
        step /= max(1.0, np.abs(step).max())
        trial = Fit(problem, family, fit.parameters + step.reshape(start.shape))
        if trial.cost < fit.cost:
            fit, damping = trial, damping / 10
        else:
            damping = max(damping * 8, 1e-7)
    return fit
