"""How many components a group holds, and roughly where they are.

A component is added while it explains something that neither noise, a single peak of any smooth
shape, nor a detector's non-linearity does.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..model import Array
from .artefacts import artefacts
from .ensemble import fit_families
from .families import Bochkarev, Emg, FreeForm
from .fit import Fit, Outline, Problem, fit_shapes, outline, unit_rows

FAMILY = FreeForm(likeness=0.15, width_spread=0.25)
STIFF = Emg(likeness=0.5)
EXACTING = (STIFF, Bochkarev(likeness=0.4), FreeForm(likeness=0.2, slope_sd=0.6))
MOST_COMPONENTS = 8
ROUGHNESS = 1.5e-3  # misfit, as a share of the height, that no shape is bent to follow
LOOK_FURTHER = 0.05  # while this share of the signal is unexplained, two are added at once
APART = 0.6  # of the width at half height; a weak case for a closer component is skew of the scan
SIGNIFICANT = 40.0  # fall in chi-square; a component that only fits noise gives about 10
DISTINCT = 0.025  # the sine of the angle at which two responses clearly differ
# What a new component must explain, as a share of the group's signal. Measured pure peaks leave up
# to 1% in further dimensions, so less than that counts only if nothing but noise is left over.
GAIN_WHEN_EXACT, GAIN_WHEN_DISTINCT, GAIN_BY_SHAPE = 0.001, 0.012, 0.02


def count_components(problem: Problem, seeds: Outline, count: int | None = None) -> Fit:
    """A rough fit with as many components as the data call for, or with `count`."""
    height = float(np.linalg.norm(np.ptp(problem.signals, axis=0)))
    problem = replace(problem, floor=ROUGHNESS * height / np.sqrt(problem.signals.shape[1]))
    free = replace(problem, known=problem.known[:0])
    fit = _grown(_seeded(free, seeds, count), count)
    if len(problem.known):
        fit = _grown(_with_known(problem, fit), count)
    return fit


def _fit(problem: Problem, start: Outline) -> Fit:
    return fit_shapes(problem, FAMILY, FAMILY.start(*start), steps=25, tolerance=0.5)


def _pick(start: Outline, chosen: Array) -> Outline:
    return start[0][chosen], start[1][chosen], start[2][chosen]


def _seeded(problem: Problem, seeds: Outline, count: int | None) -> Fit:
    """A fit of the visible maxima, less any that do not hold up as peaks of their own."""
    fit = _fit(problem, seeds)
    while fit.count > 1:
        faults = artefacts(fit)
        if not faults.any() and fit.count <= (count or MOST_COMPONENTS):
            break
        worst = np.lexsort((fit.sizes, ~faults))[0]
        fit = _fit(problem, _pick(fit.outline, np.arange(fit.count) != worst))
    return fit


def _grown(fit: Fit, count: int | None) -> Fit:
    while fit.count < (count or MOST_COMPONENTS):
        if count is None and _only_noise_is_left(fit):
            break
        trial = _one_more(fit)
        if count is None and not _is_better(trial, fit):
            # With two components missing, the best single addition can be a poor one.
            if trial.count == MOST_COMPONENTS or unexplained(fit) < LOOK_FURTHER:
                break
            trial = _one_more(trial)
            if trial.squares > 0.1 * fit.squares or not _is_better(trial, fit):
                break
            trial = _without_spare(trial)
        fit = trial
    return fit


def unexplained(fit: Fit) -> float:
    """The share of the signal that a rough fit leaves, beyond noise."""
    excess = max(fit.squares - 2 * fit.freedom, 0)
    return float(np.sqrt(excess) / (np.linalg.norm(fit.net) or 1))


def _one_more(fit: Fit) -> Fit:
    starts = _starts(fit)
    trials = []
    for start in starts:
        trials.append(trial := _fit(fit.problem, start))
        if not artefacts(trial).any() and _only_noise_is_left(trial):
            return trial
    if all(artefacts(trial).any() for trial in trials) and unexplained(fit) > GAIN_BY_SHAPE:
        # Very close peaks let free shapes cancel each other, which stiff ones cannot.
        trials += [fit_shapes(fit.problem, STIFF, at) for s in starts for at in STIFF.starts(*s)]
    return _best(trials)


def _best(trials: list[Fit]) -> Fit:
    return min(trials, key=lambda trial: (artefacts(trial).any(), trial.score))


def _without_spare(fit: Fit) -> Fit:
    """`fit`, or one with an unknown component less if that does as well."""
    unknown = range(len(fit.problem.known), fit.count)
    fewer = [_fit(fit.problem, _pick(fit.outline, np.arange(fit.count) != k)) for k in unknown]
    best = _best(fewer)
    return fit if artefacts(best).any() or _is_better(fit, best) else best


def _only_noise_is_left(fit: Fit) -> bool:
    noise = fit.squares / fit.freedom
    return fit.persistence == 1 and noise < 2 and _best_gap(fit)[1] < SIGNIFICANT / 4 * noise


def _with_known(problem: Problem, free: Fit) -> Fit:
    """Give each known response the component that resembles it most, or else a new one."""
    likeness = np.abs(problem.known @ unit_rows(free.responses).T)
    places = likeness.argmax(axis=1)
    standards, components = linear_sum_assignment(-likeness)
    places[standards] = components
    others = np.setdiff1d(np.arange(free.count), places)
    return _fit(problem, _pick(free.outline, np.r_[places, others]))


def _starts(fit: Fit) -> list[Outline]:
    """Guesses with one more component: in the gap, by splitting one, and from the purest points."""
    apex, front, back = fit.outline
    gap = _best_gap(fit)[0]
    narrow = np.minimum(front, back)
    near = int(np.argmin(np.abs(apex - gap) / (front + back)))
    added = [np.r_[apex, gap], np.r_[front, narrow[near]], np.r_[back, narrow[near]]]
    split = [np.r_[values, values[near]] for values in (apex, front, back)]
    split[0][[near, -1]] += -0.5 * front[near], 0.6 * back[near]
    split[1][[near, -1]] = split[2][[near, -1]] = 0.7 * narrow[near]
    starts = [(a, f, b) for a, f, b in (added, split)]
    if fit.count < fit.problem.signals.shape[1] and not len(fit.problem.known):
        starts.insert(0, _from_purest_points(fit))
    return starts


def _best_gap(fit: Fit) -> tuple[float, float]:
    """Where one more peak would explain most of the residuals, and how much."""
    time = fit.problem.time
    places = np.linspace(time[0], time[-1], int(np.clip(2 * np.ptp(time), 10, 200)))
    sigma = np.median(np.minimum(*fit.outline[1:]))
    trials = np.exp(-0.5 * np.minimum(((time - places[:, None]) / sigma) ** 2, 100))
    basis = np.linalg.qr(fit.design.T)[0]
    fresh = trials - (trials @ basis) @ basis.T
    gains = np.sum((trials @ fit.residuals) ** 2, axis=1) / (np.sum(fresh**2, axis=1) + 0.1)
    return float(places[gains.argmax()]), float(gains.max())


def _from_purest_points(fit: Fit) -> Outline:
    """Profiles unmixed with the most different rows of the signals, by successive projection."""
    signals = fit.net
    sizes = np.linalg.norm(signals, axis=1)
    rows = signals / (sizes + 0.1 * sizes.max())[:, None]
    purest = []
    for _ in range(fit.count + 1):
        purest.append(int(np.linalg.norm(rows, axis=1).argmax()))
        rows = rows - np.outer(rows @ (unit := unit_rows(rows[purest[-1:]])[0]), unit)
    return outline(fit.problem.time, np.linalg.pinv(signals[purest]).T @ signals.T)


def _is_better(trial: Fit, fit: Fit) -> bool:
    explained = fit.squares - trial.squares
    noise = trial.squares / trial.freedom * trial.persistence
    needed = SIGNIFICANT + 2 * fit.problem.signals.shape[1]
    if artefacts(trial).any() or explained < needed * noise:
        return False
    gain = np.sqrt(explained) / np.linalg.norm(fit.net)
    if gain < GAIN_WHEN_EXACT or not _beats_non_linearity(trial, fit):
        return False
    distinct = _distinct_count(trial) > _distinct_count(fit)
    if gain > GAIN_BY_SHAPE or not distinct:
        plain = gain > GAIN_BY_SHAPE or trial.exact and fit.squares > 5 * trial.squares
        return bool(distinct or plain and _are_apart(trial))
    fit = _polished(fit)
    if _only_noise_is_left(fit):
        return False
    trial = _polished(trial)
    if fit.score - trial.score < needed * trial.persistence or artefacts(trial).any():
        return False
    gain = np.sqrt(max(fit.squares - trial.squares, 0)) / np.linalg.norm(fit.net)
    nearly_all = trial.squares < 0.1 * fit.squares and gain > GAIN_WHEN_DISTINCT / 2
    large = gain > GAIN_WHEN_DISTINCT or nearly_all
    return bool(trial.exact or large and _are_apart(trial))


def _are_apart(fit: Fit) -> bool:
    apex, front, back = fit.outline
    return bool(np.diff(np.sort(apex)).min() > APART * np.median(front + back))


def _polished(fit: Fit) -> Fit:
    """The best that can be done with the same components, following every detail."""
    problem = replace(fit.problem, floor=fit.problem.floor / 50)
    return min(fit_families(problem, fit.outline, EXACTING), key=lambda polished: polished.score)


def _beats_non_linearity(trial: Fit, fit: Fit) -> bool:
    """Whether `trial` fits better than `fit` does with each channel bent in its own way."""
    squares = 0.0
    for channel, residuals in zip((fit.profiles.T @ fit.responses).T, fit.residuals.T, strict=True):
        level = channel / (np.abs(channel).max() or 1)
        terms = np.vstack([fit.design, level**2, level**3, fit.profiles**2]).T
        squares += np.sum((residuals - terms @ np.linalg.lstsq(terms, residuals)[0]) ** 2)
    return bool(trial.squares < 0.7 * squares or trial.persistence == 1 and trial.squares < squares)


def _distinct_count(fit: Fit) -> int:
    """How many neighbouring components differ clearly in their responses."""
    units = unit_rows(fit.responses[np.argsort(fit.outline[0])])
    return int(np.sum(1 - np.sum(units[1:] * units[:-1], axis=1) ** 2 > DISTINCT**2))
