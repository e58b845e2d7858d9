"""Responses and areas averaged over the shape families, with the doubt that remains."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from ..model import Array
from ..peaks.measure import trapezoid_weights
from .artefacts import cancelling
from .families import Bochkarev, Emg, FreeForm, TwoTailedEmg
from .fit import Fit, Outline, Problem, fit_shapes
from .frame import Frame
from .misfit import whitening

FLEXIBLE = FreeForm(likeness=0.3)
FAMILIES = (
    Emg(likeness=0.5),
    Bochkarev(likeness=0.4, width_spread=0.15),
    TwoTailedEmg(likeness=0.15, width_spread=0.15),
    FreeForm(likeness=0.04, width_spread=0.15),
    FreeForm(likeness=0.1, width_spread=0.2),
    FLEXIBLE,
    FreeForm(likeness=0.15, slope_sd=0.8),
)
# The evidence is approximate and no family is the truth, so it is discounted by these factors.
TEMPER_WHEN_EXACT, TEMPER = 2.0, 3.0
NEGLIGIBLE = 0.04  # the joint weight of the least likely fits, which 95% limits need not cover
BASELINE_CHANCE = 1e-4  # of seeing a baseline in signals that have none
# When more than white noise is left, the shapes have already absorbed some of the errors. So at
# least this many points count as one, and misfit below this many SDs is not followed.
REDUNDANCY, FLOOR = 4.0, 1.2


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
    fits = _sound(fit_families(frame.problem, rough.outline), rough)
    exact = min(fits, key=_score).exact
    if not exact:
        fits = _sound(fit_families(_with_measured_errors(frame, rough), rough.outline), rough)
    problem = fits[0].problem
    if len(problem.background):
        # Fitting a baseline that is not there costs much accuracy, so it has to prove itself.
        level = replace(problem, background=problem.background[:0])
        best = min(fits, key=_score)
        if Fit(level, best.family, best.parameters).squares < 100 * best.squares:
            without = [fit_shapes(level, fit.family, fit.parameters) for fit in fits]
            fits = _sound(fits + without, rough)
    return _averaged(frame, fits, exact)


def _with_measured_errors(frame: Frame, rough: Fit) -> Problem:
    """The problem, weighted by the errors that a flexible fit leaves."""
    problem = replace(frame.problem, redundancy=REDUNDANCY)
    fit = fit_shapes(problem, FLEXIBLE, FLEXIBLE.start(*rough.outline))
    problem = replace(problem, whitening=whitening(fit, frame.basis), floor=FLOOR)
    fit = fit_shapes(problem, FLEXIBLE, fit.parameters)
    return replace(problem, redundancy=max(REDUNDANCY, fit.persistence))


def _sound(fits: list[Fit], rough: Fit) -> list[Fit]:
    """The fits whose components are still those of `rough`, or else that one taken as it is."""
    free = slice(len(rough.problem.known), None)
    order = np.argsort(rough.outline[0][free])
    sound = [
        fit
        for fit in fits
        if not cancelling(fit).any() and np.all(np.diff(fit.outline[0][free][order]) > 0)
    ]
    return sound or [Fit(fits[0].problem, rough.family, rough.parameters)]


def _score(fit: Fit) -> float:
    terms = fit.coefficients[fit.count :].size
    return fit.score + (chdtri(terms, BASELINE_CHANCE) if terms else 0.0)


def _averaged(frame: Frame, fits: list[Fit], exact: bool) -> Estimate:
    scores = np.array([_score(fit) for fit in fits])
    weights = np.exp(-(scores - scores.min()) / (2 * (TEMPER_WHEN_EXACT if exact else TEMPER)))
    best = fits[int(scores.argmin())]
    order = np.argsort(weights)
    kept = order[np.cumsum(weights[order]) > NEGLIGIBLE * weights.sum()]
    fits, weights = [fits[index] for index in kept], weights[kept] / weights[kept].sum()
    parts = [np.array(part) for part in zip(*(_measured(frame, f) for f in fits), strict=True)]
    shapes, areas, within, baseline = (np.tensordot(weights, part, 1) for part in parts)
    apart = (parts[1] - areas) @ frame.basis
    between = np.einsum("f,fki,fkj->kij", weights, apart, apart)
    misfit = np.sqrt(
        max(np.sum(best.residuals**2) / best.freedom, frame.problem.floor**2) * frame.bunch
    )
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
