"""Responses and areas averaged over the shape families, with the doubt that remains."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from ..integration.measure import trapezoid_weights
from ..model import Array
from .artefacts import cancelling
from .families import Bochkarev, Emg, Family, FreeForm, HeavyTailed, TwoTailedEmg
from .fit import Fit, Outline, Problem, fit_shapes
from .frame import Frame
from .misfit import whitening

FLEXIBLE = FreeForm(likeness=0.3)
FAMILIES = (
    Emg(likeness=0.5),
    Bochkarev(likeness=0.4, width_spread=0.15),
    TwoTailedEmg(likeness=0.15, width_spread=0.15),
    HeavyTailed(likeness=0.4, width_spread=0.15),
    FreeForm(likeness=0.04, width_spread=0.15),
    FreeForm(likeness=0.1, width_spread=0.2),
    FLEXIBLE,
    FreeForm(likeness=0.15, slope_sd=0.8),
)
# The evidence is approximate and no family is the truth, so it is discounted by these factors.
TEMPER_WHEN_EXACT, TEMPER = 2.0, 3.0
HOPELESS = 40.0  # a score this much worse than the best has no weight
NEGLIGIBLE = 0.04  # the joint weight of the least likely fits, which 95% limits need not cover
BASELINE_CHANCE = 1e-4  # of seeing a baseline in signals that have none
# When more than white noise is left, the shapes have already absorbed some of the errors. So at
# least this many points count as one, and misfit below this many SDs is not followed.
REDUNDANCY, FLOOR = 4.0, 1.2
# That overstates the variance. With this factor, the limits still hold on measured overlaps.
CALIBRATION = 0.65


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


def fit_families(
    problem: Problem, start: Outline, families: Sequence[Family] = FAMILIES
) -> list[Fit]:
    """Each family's best fit, except for families that have no chance against the others."""
    fits: list[Fit] = []
    bar = np.inf
    for family in families:
        tries = [fit_shapes(problem, family, at, bar=bar) for at in family.starts(*start)]
        fits.append(min(tries, key=_score))
        if not cancelling(fits[-1]).any():
            bar = min(bar, fits[-1].score + HOPELESS)
    return [fit for fit in fits if fit.score <= bar]


def estimate(frame: Frame, rough: Fit) -> Estimate:
    """Fit every family, starting from the components of `rough`, and weigh them by evidence."""
    fits = _sound(fit_families(frame.problem.with_baseline(2), rough.outline), rough)
    best = min(fits, key=_score)
    if len(frame.problem.background):
        bent = fit_shapes(frame.problem, best.family, best.parameters)
        independent = 1 if bent.exact else 2 * max(REDUNDANCY, bent.persistence)
        if (best.score - bent.score) / independent > _price(bent) - _price(best):
            fits = _sound(fit_families(frame.problem, rough.outline), rough)
    exact = min(fits, key=_score).exact
    if not exact:
        problem = _with_measured_errors(fits[0].problem, frame.basis, rough)
        fits = _sound(fit_families(problem, rough.outline), rough)
    problem = fits[0].problem
    if len(problem.background) == 2:
        # Fitting a baseline that is not there costs much accuracy, so it has to prove itself.
        level = problem.with_baseline(0)
        best = min(fits, key=_score)
        if Fit(level, best.family, best.parameters).squares < 100 * best.squares:
            without = [fit_shapes(level, fit.family, fit.parameters) for fit in fits]
            fits = _sound(fits + without, rough)
    return _averaged(frame, fits, exact)


def _with_measured_errors(problem: Problem, basis: Array, rough: Fit) -> Problem:
    """The problem, weighted by the errors that a flexible fit leaves."""
    problem = replace(problem, redundancy=REDUNDANCY)
    fit = fit_shapes(problem, FLEXIBLE, FLEXIBLE.start(*rough.outline))
    problem = replace(problem, whitening=whitening(fit, basis), floor=FLOOR)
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
    return fit.score + _price(fit)


def _price(fit: Fit) -> float:
    """What a fit's baseline must gain to be believed."""
    terms, dimensions = len(fit.problem.background), fit.problem.signals.shape[1]
    return sum(chdtri(more * dimensions, BASELINE_CHANCE) for more in (2, 1)[: max(terms - 1, 0)])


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
        shapes,
        areas,
        (within + between) * (1 if exact else CALIBRATION),
        baseline,
        misfit,
        exact,
        best.problem.redundancy,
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
