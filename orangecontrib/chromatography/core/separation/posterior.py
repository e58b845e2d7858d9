"""The range of solutions that fit a group equally well, over all the families of shapes.

Adding some of one response to its neighbour's, and taking as much of that neighbour's profile out
of the first, fits exactly as well. The shapes' prior bounds how much.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from ..model import Array
from ..signal.noise import noise_sd, white_noise_sd
from .channels import USUAL_MISFIT
from .families import (
    LIKE_STANDARD,
    LIKE_TEMPLATE,
    Bochkarev,
    Emg,
    Family,
    FreeForm,
    HeavyTailed,
    TwoTailedEmg,
)
from .fit import Fit
from .frame import Coordinates, Frame, channel_residuals
from .misfit import NOISE
from .model import Model

# Neighbours have like shapes, so that a visible tail tells of a hidden one, or only similar ones.
# In a crowd each has its own, or a small peak would be given the tail of its large neighbour.
OWN_SHAPES = FreeForm(likeness=1.0, width_spread=0.2, common=0.01)
LIKE_SHAPES = FreeForm(likeness=0.04, width_spread=0.1)
SIMILAR_SHAPES = FreeForm(likeness=0.2, width_spread=0.2)
UNLIKE_ODDS = 4.0  # on the score of like shapes in a crowd, where minor peaks hide in the feet
# Only a signal that leaves nothing but white noise can show that it has one of these shapes.
CLOSED_FORMS = (
    Emg(likeness=0.5),
    Bochkarev(likeness=0.4, width_spread=0.15),
    TwoTailedEmg(likeness=0.15, width_spread=0.15),
    HeavyTailed(likeness=0.4, width_spread=0.15),
    FreeForm(likeness=0.4, slope_sd=0.8),
    FreeForm(likeness=0.15, slope_sd=0.8),
)
TEMPERATURE = 2.0  # the evidence is approximate and no family is the truth, so it is discounted
HOPELESS = 30.0  # a score this much worse than the best has no weight
MAX_SWELLING = 1.5  # times the widest peak of the rough fit
MAX_EXACT_STEP = 0.25  # peak sigmas: any shape fits fewer points
FINEST = 1e-4  # of the height: what bunching leaves of an exact shape
REPEATED = 0.75  # n runs repeat each other's misfit: their variances are n to this power larger
BASELINE_CHANCE = 1e-4  # of seeing a baseline in signals that have none


@dataclass(frozen=True, eq=False)
class Candidate:
    """One family's fit, with the `covariance` of its parameters and then responses."""

    weight: float
    model: Model
    fit: Fit
    covariance: Array


@dataclass(frozen=True, eq=False)
class Posterior:
    """Weighted `candidates`. `exact` says that only white noise is left by the best of them.

    `free` is the fit of a free form.
    """

    candidates: Sequence[Candidate]
    exact: bool
    free: Fit

    @property
    def best(self) -> Candidate:
        return max(self.candidates, key=lambda candidate: candidate.weight)


Scored = list[tuple[Model, Fit, float]]
Prior = tuple[Family, Array | None]


def solve(model: Model, rough: Fit, template: Array | None) -> Posterior:
    """Fit every family from the components of `rough`, and weigh them by their evidence."""
    frame = model.frame
    priors: list[Prior] = [(LIKE_STANDARD, template)] if frame.group.has_shapes else []
    priors += [] if template is None else [(LIKE_TEMPLATE, template)]
    priors += (
        [] if frame.group.has_shapes else [(OWN_SHAPES if frame.crowd else SIMILAR_SHAPES, None)]
    )
    # Only where nothing lies beside them can the signals show that the standards' shapes are wrong.
    if model.errors.neighbours is None and (rough.count > 1 or frame.group.has_shapes):
        priors.append((LIKE_SHAPES, None))
    exact = _as_exact(frame, rough, priors) if model.errors.neighbours is None else None
    free, fits = exact or _as_measured(model, rough, priors)
    fits += (
        _without_baseline(fits) if exact or rough.count > 1 and not frame.group.has_shapes else []
    )
    scores = np.array([score for *_, score in fits])
    scores += (
        UNLIKE_ODDS * frame.crowd * np.array([f.shapes.family == LIKE_SHAPES for _, f, _ in fits])
    )
    weights = np.exp(-(scores - scores.min()) / (2 * TEMPERATURE))
    weights *= weights > 0.02 * weights.sum()
    factor = 1.0 if exact else len(frame.sources) ** REPEATED
    candidates = [
        Candidate(weight / weights.sum(), model, fit, factor * fit.covariance())
        for weight, (model, fit, _) in zip(weights, fits, strict=True)
        if weight
    ]
    return Posterior(candidates, bool(exact), free)


def _as_exact(frame: Frame, rough: Fit, priors: list[Prior]) -> tuple[Fit, Scored] | None:
    """The free form and all fits without any misfit, if some family allows that."""
    if np.median(np.diff(frame.clocks[0])) > MAX_EXACT_STEP:
        return None
    noise = frame.noise / np.sqrt(frame.bunch)
    if not frame.source.is_white:  # the noise of a short filter is white again in bunches
        if frame.source.filtering**2 > frame.bunch:
            return None
        left = channel_residuals(frame, rough)[1].T
        noise = np.minimum([max(noise_sd(y), white_noise_sd(y)) for y in left], frame.noise)
    errors = np.maximum(noise, FINEST * frame.heights)
    model = Model.of(frame, Coordinates.spanning(frame, errors, rough.count + 1), 0.0)
    priors = priors + [(family, None) for family in CLOSED_FORMS]
    # A baseline that drifts may curve as well.
    drift = np.ptp(model.coordinates.reduced(frame.lines), axis=1).max()
    for wander in (0, drift) if drift > 20 else (0,):
        sizes = np.array([1.0, (wander / 20) ** 2, 0])
        model = replace(model, errors=replace(model.errors, sizes=sizes))
        free = model.fit(model.shapes(CLOSED_FORMS[-1], rough.count), rough.parameters)
        fits = _fits(model, rough if frame.group.has_shapes else free, priors)
        best = min(fits, key=lambda entry: entry[2])[1]
        # Without misfit, a peak may swell to fit the flank of a neighbour that is not in the fit.
        swollen = np.add(*best.outline[1:]) > MAX_SWELLING * np.add(*rough.outline[1:]).max()
        if _is_white(best, not frame.source.is_white) and not swollen.any():
            return free, fits
    return None


def _as_measured(model: Model, rough: Fit, priors: list[Prior]) -> tuple[Fit, Scored]:
    """The same with wander and misfit, and each channel weighted by what is left on it."""
    frame = model.frame
    if model.errors.neighbours is not None:
        return rough, _fits(model, rough, priors)
    responses, residuals = channel_residuals(frame, rough)
    left = np.sqrt(np.mean(residuals**2, axis=0))
    # The rough fit favours its own best channels, so none is trusted beyond the usual one.
    clarity = frame.source.trusted(frame.heights, 1) / frame.noise
    shares = (left / frame.source.trusted(frame.heights, 1))[
        (clarity > clarity.max() / 10) | frame.source.is_spectrum
    ]
    usual = frame.source.trusted(frame.heights, max(np.median(shares), 5 * FINEST))
    errors = np.hypot(frame.noise / np.sqrt(frame.bunch), np.maximum(left, usual))
    model = Model.of(frame, Coordinates.along(frame, errors, responses), frame.source.misfit)
    noise = model.errors.sizes[NOISE]
    is_rough = np.any(left > 2 * frame.noise + USUAL_MISFIT / 4 * frame.heights)
    misfit = frame.source.misfit if is_rough else USUAL_MISFIT
    if misfit > USUAL_MISFIT and rough.count > 1:
        misfit *= 1.8  # an overlap takes up a wrong delay, so that its residuals do not show it
    is_typed = sum(not known.spread.size for known in frame.group.known) == rough.count
    least = np.array([noise / 2, noise / 100, (FINEST if is_typed else misfit) ** 2])
    model = model.following(model.fit(rough.shapes, rough.parameters), least, rounds=4)
    free = model.fit(rough.shapes, rough.parameters)
    return free, _fits(model, free, priors)


def _fits(model: Model, fit: Fit, priors: list[Prior]) -> Scored:
    """Each family's best fit, except for families that have no chance against the others."""
    fits, bar, shared = [], np.inf, fit.shapes.expected.shape[1]
    for family, template in priors:
        shapes, starts = model.shapes(family, fit.count, template), [fit.parameters]
        if not isinstance(family, FreeForm):
            starts = [
                np.hstack([s, fit.parameters[:, shared:]]) for s in family.starts(*fit.outline)
            ]
        found = min((model.fit(shapes, start, 0.1, bar) for start in starts), key=lambda f: f.score)
        if _is_same(found, fit, len(model.sizes)):
            fits.append((model, found, found.score))
            bar = min(bar, found.score + HOPELESS)
    return [entry for entry in fits if entry[2] <= bar] or [(model, fit, fit.score)]


def _is_white(fit: Fit, is_filtered: bool) -> bool:
    """Whether the residuals are as small as the noise, and neighbours among them unrelated."""
    values = fit.residuals
    alike = np.vdot(values[1:], values[:-1]) / (np.vdot(values, values) or 1)
    is_noise = (
        fit.squares < 2 * values.size and alike < 2.5 / np.sqrt(values.size) + is_filtered / 4
    )
    return bool(is_noise or _is_noise_free(fit) and fit.squares < 9 * values.size)


def _is_noise_free(fit: Fit) -> bool:
    return bool(np.abs(fit.peaks).max() > 0.9 / FINEST)


def _is_same(fit: Fit, start: Fit, known: int) -> bool:
    """Whether a fit's components are still those that it started from."""
    order = np.argsort(start.outline[0][known:])
    is_in_order = np.all(np.diff(fit.outline[0][known:][order]) > 0)
    return bool(
        is_in_order and fit.sizes.max() < 1.5 * max(np.linalg.norm(fit.peaks), start.sizes.max())
    )


def _without_baseline(fits: list[tuple[Model, Fit, float]]) -> list[tuple[Model, Fit, float]]:
    """Fitting a baseline that is not there costs much accuracy, so it has to prove itself."""
    model = fits[0][0]
    if (
        not model.errors.has_line
        or np.abs(model.frame.lines).max() > 0.05 * model.frame.heights.max()
    ):
        return []
    level = replace(model, errors=replace(model.errors, has_line=False))
    price = chdtri(2 * model.signals.shape[2] * len(model.signals), BASELINE_CHANCE)
    price *= 100 if _is_noise_free(fits[0][1]) else 1  # a line would only fit the rounding
    found = [level.fit(fit.shapes, fit.parameters, 0.1, score + price) for _, fit, score in fits]
    return [(level, fit, fit.score - price) for fit in found]
