"""Responses and areas averaged over the shape families, with the doubt that remains."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from ..model import Array
from ..peaks.measure import trapezoid_weights
from .families import Bochkarev, Emg, FreeForm, TwoTailedEmg
from .fit import Fit, Outline, Problem, fit_shapes
from .frame import Frame

FAMILIES = (
    Emg(likeness=0.5),
    Bochkarev(likeness=0.4, width_spread=0.15),
    TwoTailedEmg(likeness=0.15, width_spread=0.15),
    FreeForm(likeness=0.04, width_spread=0.15),
    FreeForm(likeness=0.1, width_spread=0.2),
    FreeForm(likeness=0.3),
    FreeForm(likeness=0.15, slope_sd=0.8),
)
# The evidence is approximate and no family is the truth, so it is discounted by these factors.
TEMPER_WHEN_EXACT, TEMPER = 2.0, 4.0
BASELINE_CHANCE = 1e-4  # of seeing a baseline in signals that have none
REDUNDANCY = 4.0  # points that count as one, at least, when misfit is more than white noise


@dataclass(frozen=True, eq=False)
class Estimate:
    """A group's components, in the units of the frame's `scaled` signals.

    `shapes` (components, points) have unit area and `areas` are (components, channels).
    `covariances` (components, dimensions, dimensions) belong to the areas in the frame's basis.
    `misfit` is the SD of the residuals, of which one in `redundancy` counts as independent, and
    `exact` says that they are white noise.
    """

    shapes: Array
    areas: Array
    covariances: Array
    baseline: Array
    misfit: float
    exact: bool
    redundancy: float


def fit_families(problem: Problem, start: Outline) -> list[Fit]:
    return [fit_shapes(problem, family, family.start(*start)) for family in FAMILIES]


def estimate(frame: Frame, rough: Fit) -> Estimate:
    """Fit every family, starting from the components of `rough`, and weigh them by evidence."""
    problem = frame.problem
    fits = fit_families(problem, rough.outline)
    best = min(fits, key=lambda fit: fit.score)
    exact = best.exact
    if not exact:
        # Measured peaks leave smooth misfit, part of which the shapes have already absorbed.
        floor = max(problem.floor, np.sqrt(best.squares / best.freedom))
        problem = replace(problem, floor=floor, redundancy=max(REDUNDANCY, best.persistence))
        fits = fit_families(problem, rough.outline)
    if len(problem.background):
        # Fitting a baseline that is not there costs much accuracy, so it has to prove itself.
        level = replace(problem, background=problem.background[:0])
        without = [fit_shapes(level, fit.family, fit.parameters) for fit in fits]
        fits += without
    return _averaged(frame, fits, exact)


def _score(fit: Fit) -> float:
    terms = fit.coefficients[fit.count :].size
    return fit.score + (chdtri(terms, BASELINE_CHANCE) if terms else 0.0)


def _averaged(frame: Frame, fits: list[Fit], exact: bool) -> Estimate:
    scores = np.array([_score(fit) for fit in fits])
    weights = np.exp(-(scores - scores.min()) / (2 * (TEMPER_WHEN_EXACT if exact else TEMPER)))
    best = fits[int(scores.argmin())]
    fits = [fit for fit, weight in zip(fits, weights, strict=True) if weight > 1e-3]
    weights = weights[weights > 1e-3] / weights[weights > 1e-3].sum()
    parts = [np.array(part) for part in zip(*(_measured(frame, f) for f in fits), strict=True)]
    shapes, areas, within, baseline = (np.tensordot(weights, part, 1) for part in parts)
    apart = (parts[1] - areas) @ frame.basis
    between = np.einsum("f,fki,fkj->kij", weights, apart, apart)
    misfit = np.sqrt(max(best.squares / best.freedom, frame.problem.floor**2) * frame.bunch)
    return Estimate(
        shapes, areas, within + between, baseline, misfit, exact, best.problem.redundancy
    )


def _measured(frame: Frame, fit: Fit) -> tuple[Array, Array, Array, Array]:
    """One fit's shapes, areas, their covariances and baseline, at full size."""
    seconds = trapezoid_weights(frame.time)
    profiles, slopes = fit.family.derivatives(frame.clock, fit.parameters)
    sums = np.maximum(profiles @ seconds, 1e-12 * seconds.sum())
    coefficients = fit.coefficients @ frame.basis.T
    fixed = len(fit.problem.known)
    outside = frame.bunched(frame.scaled) - fit.problem.signals @ frame.basis.T
    coefficients[fixed:] += np.linalg.lstsq(fit.design[fixed:].T, outside)[0]

    count, dimensions = fit.responses.shape
    own = np.arange(count)
    by_shape = np.zeros((count, dimensions, *fit.parameters.shape))
    by_shape[own, :, own] = fit.responses[:, :, None] * (slopes @ seconds)[:, None]
    by_coefficient = np.zeros((count, dimensions, *fit.coefficients.shape))
    by_coefficient[own, :, own] = sums[:, None, None] * np.eye(dimensions)
    covariance = fit.covariance(np.concatenate(by_shape), np.concatenate(by_coefficient))
    blocks = covariance.reshape(count, dimensions, count, dimensions)[own, :, own]
    baseline = frame.background()[: len(fit.problem.background)].T @ coefficients[count:]
    return profiles / sums[:, None], coefficients[:count] * sums[:, None], blocks, baseline
