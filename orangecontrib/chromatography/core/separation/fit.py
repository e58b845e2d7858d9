"""Fitting peak shapes to all channels at once, the responses solved linearly inside."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dposv

from ..model import Array
from ..progress import checkpoint
from .shapes import Shapes

Outline = tuple[Array, Array, Array]  # apexes, and half-widths before and after them

RIDGE = 1e-12  # keeps coincident profiles solvable


@dataclass(frozen=True, eq=False)
class Problem:
    """Signals to fit, as (runs, points, dimensions) at (runs, points) times in peak sigmas.

    `whitening` (runs, points, points) makes the errors in each dimension independent with SD 1;
    the baseline is one of those errors. `penalties` (known, dimensions, dimensions) hold the first
    components' responses to those of their standards. `rest` (runs, 2) is one over the SD of a
    profile at the first and last points, where a tail could otherwise stand in for the baseline.
    `ridge` is one over the variance of any response, which keeps components from cancelling.
    `positive` (channels, dimensions) gives a response on the channels that no substance lowers,
    over the SD by which it may be negative there.
    """

    time: Array
    signals: Array
    whitening: Array
    penalties: Array
    rest: Array
    ridge: float = 0.0
    positive: Array | None = None

    @cached_property
    def whitened(self) -> Array:
        return (self.whitening @ self.signals).reshape(-1, self.signals.shape[2])

    def whiten(self, rows: Array) -> Array:
        """(rows, runs, points) as whitened (rows, runs x points)."""
        return (
            (rows.transpose(1, 0, 2) @ self.whitening.mT).transpose(1, 0, 2).reshape(len(rows), -1)
        )


class Fit:
    """The best (components, dimensions) `responses` for given shape parameters.

    `squares` is chi-square, and `cost` adds what the prior holds against the parameters.
    """

    def __init__(self, problem: Problem, shapes: Shapes, parameters: Array) -> None:
        self.problem, self.shapes, self.parameters = problem, shapes, parameters
        self.count, dimensions = len(parameters), problem.signals.shape[2]
        self.profiles, self.slopes = shapes.derivatives(problem.time, parameters)
        self.design = problem.whiten(self.profiles)
        gram = self.design @ self.design.T
        gram.flat[:: self.count + 1] += problem.ridge + RIDGE * gram.max() + 1e-300
        blocks = gram[:, None, :, None] * np.eye(dimensions)[:, None]
        known = np.arange(len(problem.penalties))
        blocks[known, :, known] += problem.penalties
        self.gram = blocks.reshape(self.count * dimensions, -1)
        pull = (self.design @ problem.whitened).ravel()
        self.responses = _solve(self.gram, pull).reshape(self.count, -1)
        lowered = 0.0 if problem.positive is None else self._lift(problem.positive, blocks, pull)
        self.residuals = problem.whitened - self.design.T @ self.responses
        self.squares = float(np.vdot(self.residuals, self.residuals))
        if len(known):
            held = self.responses[known]
            self.squares += float(np.einsum("ka,kab,kb", held, problem.penalties, held))
        offset = (parameters - shapes.mean).ravel()
        self.prior_pull = shapes.precision[0] @ offset
        shrunk = lowered + problem.ridge * float(np.vdot(self.responses, self.responses))
        self.ends = self.profiles[..., [0, -1]] * problem.rest
        self.cost = (
            self.squares + shrunk + float(offset @ self.prior_pull + np.vdot(self.ends, self.ends))
        )

    def _lift(self, positive: Array, blocks: Array, pull: Array) -> float:
        """Penalise the unknown responses where they are negative, and give what that costs."""
        unknown = np.arange(len(self.problem.penalties), self.count)
        below, was = np.minimum(self.responses[unknown] @ positive.T, 0), False
        for _ in range(3 * (np.vdot(below, below) > 0.3)):
            if np.all(was == (below < 0)):
                break
            was, held = below < 0, blocks.copy()
            held[unknown, :, unknown] += positive.T * was[:, None] @ positive
            self.gram = held.reshape(self.gram.shape)
            self.responses = _solve(self.gram, pull).reshape(self.count, -1)
            below = np.minimum(self.responses[unknown] @ positive.T, 0)
        return float(np.vdot(below, below))

    @cached_property
    def peaks(self) -> Array:
        """The fitted signals, without baseline."""
        return np.moveaxis(self.profiles, 0, 2) @ self.responses

    @cached_property
    def sizes(self) -> Array:
        """The root sum of squares of each component's part of the signals."""
        return np.linalg.norm(self.profiles, axis=(1, 2)) * np.linalg.norm(self.responses, axis=1)

    @cached_property
    def outline(self) -> Outline:
        """Each shared shape's apex, and its half-widths before and after it."""
        time, shared = self.problem.time[0], self.parameters[:, : self.shapes.expected.shape[1]]
        is_one = self.shapes.runs == 1
        return outline(
            time, self.profiles[:, 0] if is_one else self.shapes.family.derivatives(time, shared)[0]
        )

    @cached_property
    def normal_equations(self) -> tuple[Array, Array, Array]:
        """Curvature and downhill gradient in the shape parameters; how the responses follow."""
        slopes = self.problem.whiten(self.slopes.reshape(-1, *self.problem.time.shape))
        own = np.repeat(self.responses, self.parameters.shape[1], axis=0)
        cross = ((slopes @ self.design.T)[:, :, None] * own[:, None]).reshape(len(own), -1)
        follow = _solve(self.gram, cross.T)
        curvature = (slopes @ slopes.T) * (own @ own.T) - cross @ follow
        gradient = np.sum((slopes @ self.residuals) * own, axis=1)
        size = self.parameters.shape[1]
        at_ends = (self.slopes[..., [0, -1]] * self.problem.rest).reshape(self.count, size, -1)
        each = np.arange(self.count)
        curvature.reshape(self.count, size, self.count, size)[each, :, each] += at_ends @ at_ends.mT
        gradient -= (at_ends @ self.ends.reshape(self.count, -1, 1)).ravel()
        return curvature + self.shapes.precision[0], gradient - self.prior_pull, -follow

    @cached_property
    def score(self) -> float:
        """Minus twice the log evidence, by Laplace's approximation. Lower is better."""
        volume = np.linalg.slogdet(self.normal_equations[0])[1] - self.shapes.precision[1]
        return float(self.cost + volume)

    def covariance(self) -> Array:
        """Of the shape parameters and then the responses, both flattened."""
        curvature, _, follow = self.normal_equations
        shapes = np.linalg.inv(curvature)
        mixed = follow @ shapes
        return np.block([[shapes, mixed.T], [mixed, np.linalg.inv(self.gram) + mixed @ follow.T]])


def _solve(matrix: Array, values: Array) -> Array:
    """For a matrix that is positive definite but for rounding."""
    _, solution, failed = dposv(matrix, values)
    return np.linalg.lstsq(matrix, values)[0] if failed else solution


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
    problem: Problem, shapes: Shapes, start: Array, tolerance: float = 0.05, bar: float = np.inf
) -> Fit:
    """The most probable shapes, by Levenberg-Marquardt steps on the variable projection.

    SciPy's solvers want the Jacobian itself. Its structure gives the normal equations far more
    cheaply, whatever the number of channels. It stops when a step promises to lower the cost by
    less than `tolerance`, or when the cost plainly will not get below `bar`.
    """
    checkpoint()
    fit, damping = Fit(problem, shapes, start), 1e-4
    for _ in range(40):
        curvature, gradient, _ = fit.normal_equations
        step = _solve(curvature + np.diag(damping * curvature.diagonal()), gradient)
        promised = float(step @ gradient)
        enough = tolerance * max(fit.squares / fit.residuals.size, 1)
        if promised < enough and damping < 1e-5 or promised < 1e-2 * enough:
            break
        if damping < 1e-4 and fit.cost - 5 * promised > bar:
            break
        step /= max(1.0, np.abs(step).max())
        trial = Fit(problem, shapes, fit.parameters + step.reshape(start.shape))
        if trial.cost < fit.cost:
            fit, damping = trial, damping / 4
        else:
            damping = max(damping * 10, 1e-6)
    return fit
