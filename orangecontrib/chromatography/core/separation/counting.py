"""How many components a group holds, and roughly where they are.

It starts from the maxima that were seen. A component is added while the signals have a direction
that the others do not explain, and one more peak explains it better than noise, wander, misfit or
a detector's non-linearity can.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import null_space

from ..model import Array
from .families import LIKE_TEMPLATE, FreeForm
from .fit import Fit, Outline, unit_rows
from .frame import (
    MAX_DIMENSIONS,
    MIN_SOUND_CHANNELS,
    Coordinates,
    Frame,
    non_linearity,
)
from .misfit import MISFIT, NOISE
from .model import Model
from .profiles import independence
from .second_order import fit_standards
from .shapes import Shapes

FLEXIBLE = FreeForm(likeness=0.15, width_spread=0.2, slope_sd=0.25)
STIFF = replace(FLEXIBLE, slope_sd=0.2)  # in a crowd, a bulging foot is more likely another peak
MAX_COMPONENTS = 8
MAX_GAPS = 3  # places at which one more component is tried
SIGNIFICANT = 30.0  # fall in chi-square; a component that only fits noise gives about 10
MIN_DISTANCE = 0.22  # widths at half height; closer apexes are one peak that is not quite pure
MAX_WIDTH_RATIO = 3.0  # by which width and asymmetry may differ from the largest component's
POOR_FIT = 4.0  # chi-square for each value, from which the feet of the peaks would mislead a fit
ROUGH = 2.0  # the fall in chi-square below which a fit that only counts need not go on
REACH = 2.0  # widths at half height, within which a component could lend its response to another
MIN_UNSEEN = 0.012  # of a group's largest: what misfit can mimic, so it must show as a maximum
MIN_SHAPE_GAIN = 0.02  # of the signal: what a component with no response of its own must explain
MIN_APART = 0.55  # widths at half height, by which such a component must stand apart
UNLIKE = 0.05  # radians between a response and those of its neighbours
LOCAL = 6.0  # peak sigmas around a place, within which a new component is judged
BEND = 8.0  # times the misfit: the non-linearity that a second component must not be taken for


def count_components(frame: Frame, count: int | None = None) -> tuple[Model, Fit]:
    """A rough fit with as many components as the data call for, or with `count`."""
    if frame.group.has_shapes:
        model, fit = fit_standards(frame)
        if not _open_gaps(model, fit):
            return model, fit
        loose = model.fit(_shapes(model, fit.count), fit.parameters)
        while grown := _grown(model, loose, count):
            loose = grown
        # Looser shapes only make room for a neighbour. Without one, the standards' own hold.
        loose = without_artefacts(model, loose)
        return model, loose if loose.count > fit.count else fit
    seen = max(len(frame.group.seeds), count or 0)
    first = Model.of(
        frame,
        Coordinates.spanning(frame, frame.errors, min(seen + 2, MAX_DIMENSIONS)),
        3 * frame.source.misfit,
    )
    fit = _seeded(first.coarse(), count)
    while True:
        model, fit = _reweighted(frame, fit, min(max(seen, fit.count) + 2, MAX_DIMENSIONS))
        if (grown := _grown(model, fit, count)) is None:
            break
        fit = grown
    return model, fit if count else without_artefacts(model, fit)


def _reweighted(frame: Frame, start: Fit, dimensions: int) -> tuple[Model, Fit]:
    """The fit with the errors that follow from `start`; a coarse one, if it is poor."""
    errors = frame.errors
    if len(errors) > MIN_SOUND_CHANNELS:
        # A neighbour can look like a bend too, so only the channels at risk are doubted.
        errors = np.hypot(
            errors,
            np.minimum(4 * non_linearity(frame, start), frame.source.risk(frame.heights) * errors),
        )
    model = Model.of(
        frame, Coordinates.spanning(frame, errors, dimensions), 3 * frame.source.misfit, BEND
    )
    fit, noise = model.fit(start.shapes, start.parameters, ROUGH), model.errors.sizes[NOISE]
    model = model.following(fit, np.array([noise, noise / 100, frame.source.misfit**2]), rounds=2)
    # Only the wander is kept: noise and misfit would grow to hide a missing component.
    model = replace(
        model, errors=model.errors.with_size(NOISE, noise).with_size(MISFIT, frame.source.misfit**2)
    )
    fit = model.fit(fit.shapes, fit.parameters, ROUGH)
    if fit.squares < POOR_FIT * fit.residuals.size:
        return model, fit
    model = model.coarse()
    return model, model.fit(start.shapes, start.parameters, ROUGH)


def _grown(model: Model, fit: Fit, count: int | None) -> Fit | None:
    """A fit with more components, if the data or the `count` call for them."""
    if fit.count >= (count or MAX_COMPONENTS):
        return None
    for gap in [_gaps(fit)[0][0]] if count else _open_gaps(model, fit):
        trial = _one_more(model, fit, gap)
        if count or _is_better(model, trial, fit):
            return trial
    return None


def _shapes(model: Model, count: int) -> Shapes:
    free = STIFF if model.frame.crowd else FLEXIBLE
    return model.shapes(LIKE_TEMPLATE if model.frame.group.has_shapes else free, count)


def _fit(model: Model, start: Outline, like: Fit | None = None, rows: Array | None = None) -> Fit:
    """From an outline. With several runs, component `rows` of `like` lend their amounts."""
    parameters = FLEXIBLE.start(*start)
    if like is not None:
        parameters = np.hstack([parameters, like.parameters[rows, parameters.shape[1] :]])
    return model.fit(_shapes(model, len(parameters)), parameters, ROUGH)


def _without(model: Model, fit: Fit, index: int) -> Fit:
    shapes, start = _shapes(model, fit.count - 1), np.delete(fit.parameters, index, 0)
    if fit.sizes[index] > 0.1 * fit.sizes.max():
        start = model.coarse().fit(shapes, start).parameters
    return model.fit(shapes, start)


def _seeded(model: Model, count: int | None) -> Fit:
    """A fit of the known substances and the other maxima, less any that are no peaks."""
    frame, known = model.frame, len(model.sizes)
    seeds, origin = frame.group.seeds, frame.origin
    apex, front, back = (
        np.array([(s.time - origin, s.front, s.back) for s in seeds]).T / frame.sigma
    )
    keep = np.ones(len(seeds), bool)
    if known:
        if frame.group.known[0].time is None:  # each goes to where its response finds most signal
            unmixed = np.linalg.pinv(model.directions, 0.02).T @ model.signals.mean(axis=0).T
            apex[:known] = frame.time[0, np.abs(unmixed).argmax(axis=1)]
        keep = np.abs(apex[:, None] - apex[:known]).min(axis=1) > 0.6 * (front + back)
        keep[:known] = True
    while True:  # each try starts from the maxima again, since a failed fit has strayed from them
        fit = _fit(model, (apex[keep], front[keep], back[keep]))
        faults, order = artefacts(model, fit), np.flatnonzero(keep)[known:]
        if (
            fit.count <= max(known, 1)
            or not faults.any()
            and fit.count <= (count or MAX_COMPONENTS)
        ):
            return fit
        strengths = np.array([seeds[k].strength for k in order])
        is_spared = ~faults[known:] | (strengths == strengths.max())
        keep[order[np.lexsort((strengths, is_spared))[0]]] = False


def without_artefacts(model: Model, fit: Fit, most: int = MAX_COMPONENTS) -> Fit:
    """Less the components that are no peaks, and the smallest of any beyond the `most`."""
    while fit.count > max(len(model.sizes), 1):
        faults = artefacts(model, fit)
        if not faults.any() and fit.count <= most:
            break
        fit = without_worst(model, fit, faults)
    return fit


def without_worst(model: Model, fit: Fit, faults: Array) -> Fit:
    """Less the smallest unknown component, among the faulty ones if there are any."""
    known = len(model.sizes)
    return _without(model, fit, known + np.lexsort((fit.sizes[known:], ~faults[known:]))[0])


def _open_gaps(model: Model, fit: Fit) -> list[float]:
    """The places whose residuals are large enough for one more component to prove itself."""
    time, left, found = fit.problem.time.ravel(), model.left_by(fit), []
    is_large = np.linalg.norm(fit.residuals, 2) ** 2 > len(fit.residuals) + SIGNIFICANT
    for gap, gain in _gaps(fit):
        near = np.abs(time - gap) < LOCAL
        signal = np.linalg.norm(fit.peaks.reshape(len(near), -1)[near])
        across = fit.residuals[near] @ null_space(_responses_near(fit, gap), 1e-4)
        if (is_large or gain > SIGNIFICANT / 4) and (
            np.linalg.norm(left[near[model.frame.usable.ravel()]]) > MIN_SHAPE_GAIN * signal
            or across.size
            and np.linalg.norm(across, 2) ** 2 > _needed(fit)
        ):
            found.append(gap)
    return found


def _needed(fit: Fit) -> float:
    """The fall in chi-square that one more component must bring."""
    runs = fit.shapes.runs
    return (SIGNIFICANT + 2 * (fit.responses.shape[1] + runs)) * runs**0.5


def _one_more(model: Model, fit: Fit, gap: float) -> Fit:
    """The best fit with one more component: in the gap, or by splitting the one beside it."""
    apex, front, back = fit.outline
    narrow = np.minimum(front, back)
    near = int(np.argmin(np.abs(apex - gap) / (front + back)))
    rows = np.r_[: fit.count, near]
    added = np.r_[apex, gap], np.r_[front, narrow[near]], np.r_[back, narrow[near]]
    split = apex[rows], front[rows], back[rows]
    split[0][[near, -1]] += -0.4 * front[near], 0.5 * back[near]
    split[1][[near, -1]], split[2][[near, -1]] = 0.8 * narrow[near], 0.9 * narrow[near]
    starts = [added, split] if abs(gap - apex[near]) > 1.5 * narrow[near] else [split, added]
    if near < len(model.sizes):  # the known substance may be either of the two
        order = np.arange(fit.count + 1)
        order[[near, -1]] = order[[-1, near]]
        starts.append((split[0][order], split[1][order], split[2][order]))
    trials = []
    for start in starts:
        trials.append(trial := _fit(model, start, fit, rows))
        if not artefacts(model, trial).any() and not _open_gaps(model, trial):
            break
    return min(trials, key=lambda trial: (artefacts(model, trial).any(), trial.cost))


def _is_better(model: Model, trial: Fit, fit: Fit) -> bool:
    needed, gap = _needed(fit), trial.outline[0][-1]
    if (
        artefacts(model, trial).any()
        or fit.cost < trial.cost
        or _smallest_unknown(model, trial) < min(MIN_UNSEEN, _smallest_unknown(model, fit) / 2)
    ):
        return False
    # What is left beside a far peak says nothing of this place, and nor does its response.
    near = np.abs(fit.problem.time.ravel() - gap) < LOCAL
    across = null_space(_responses_near(fit, gap), 1e-4)
    before, after = (each.residuals[near] @ across for each in (fit, trial))
    gain = np.vdot(before, before) - np.vdot(after, after)
    if across.size and gain > needed * max(np.mean(after**2), 1):
        return True
    before, after = (np.sum(model.left_by(each) ** 2) for each in (fit, trial))
    gain = min(np.sqrt(max(before - after, 0)), trial.sizes.min())
    fall = min(fit.cost - trial.cost, fit.squares - trial.squares)  # not in the prior alone
    # Two narrow peaks fit one tailing peak too, so only unlike ones are judged by their own widths.
    is_unlike = independence(_responses_near(trial, gap)).min() > UNLIKE
    width = np.median(np.add(*(trial if is_unlike else fit).outline[1:]))
    return bool(
        np.diff(np.sort(trial.outline[0])).min() > MIN_APART * width
        and gain > MIN_SHAPE_GAIN * np.linalg.norm(trial.peaks.reshape(len(near), -1)[near])
        and fall > needed * max(np.mean(trial.residuals[near] ** 2), 1)
    )


def _responses_near(fit: Fit, place: float) -> Array:
    """Those of the components that reach that place."""
    apex, front, back = fit.outline
    distance = np.abs(apex - place) / (front + back)
    return fit.responses[distance <= max(distance.min(), REACH)]


def _smallest_unknown(model: Model, fit: Fit) -> float:
    return float(fit.sizes[len(model.sizes) :].min(initial=np.inf) / fit.sizes.max())


def _gaps(fit: Fit) -> list[tuple[float, float]]:
    """Where one more peak would explain most of the residuals, and how much. The best is first."""
    time = fit.problem.time
    places = np.linspace(time[0, 0], time[0, -1], int(np.clip(1.5 * np.ptp(time[0]), 10, 100)))
    sigma = np.median(np.minimum(*fit.outline[1:]))
    trials = np.exp(-0.5 * np.minimum(((time - places[:, None, None]) / sigma) ** 2, 100))
    trials = fit.problem.whiten(trials)
    basis = np.linalg.qr(fit.design.T)[0]
    sizes = np.sum(trials**2, axis=1)
    fresh = sizes - np.sum((trials @ basis) ** 2, axis=1)
    gains = np.sum((trials @ fit.residuals) ** 2, axis=1) / (fresh + 0.02 * sizes + 1e-300)
    # Beyond the peaks' own flanks, a bump that the detector did not report is baseline.
    apex, front, back = fit.outline
    gains *= np.any(
        (places[:, None] > apex - 4 * front) & (places[:, None] < apex + 5 * back), axis=1
    )
    found: list[tuple[float, float]] = []
    while not found or len(found) < MAX_GAPS and gains.max() > SIGNIFICANT / 2:
        found.append((float(places[gains.argmax()]), float(gains.max())))
        gains *= np.abs(places - found[-1][0]) > 3 * sigma
    return found


def artefacts(model: Model, fit: Fit) -> Array:
    """Which unknown components improve the fit without being peaks.

    They cancel others, lower an absorbance, coincide, are misshapen or lie outside the window.
    """
    apex, front, back = fit.outline
    time, width, sizes = fit.problem.time[0], front + back, fit.sizes
    close = np.abs(apex - apex[:, None]) < MIN_DISTANCE * np.maximum(width, width[:, None])
    coincident = (close & (sizes > sizes[:, None])).any(axis=1)
    figures = np.log([width, front / back])
    misshapen = np.abs(figures.T - figures[:, sizes.argmax()]).max(axis=1) > np.log(MAX_WIDTH_RATIO)
    along = np.einsum("krt,rta,ka->k", fit.profiles, fit.peaks, fit.responses)
    cancelling = (along <= 0) | (sizes > 1.1 * np.linalg.norm(fit.peaks))
    spectra = unit_rows(fit.responses @ model.coordinates.basis.T)
    lowered = np.linalg.norm(np.minimum(spectra, 0) * model.frame.source.is_positive, axis=1)
    frame = model.frame
    seen, widths = (
        np.array([(s.time - frame.origin, s.fwhm) for s in frame.group.seeds]).T / frame.sigma
    )
    distance = np.min(np.abs(apex[:, None] - seen) / widths, axis=1)
    outside = (distance > MAX_WIDTH_RATIO) | (apex < time[1]) | (apex > time[-2])
    misshapen |= (width > MAX_WIDTH_RATIO * widths.max()) & (fit.count > 1)
    faults = coincident | misshapen | cancelling | outside | (lowered > 0.6)
    # A known component cannot be given up, so those that it cancels take the blame.
    faults |= (close & (cancelling & (sizes > 0.05 * sizes.max()))).any(axis=1)
    return faults & (np.arange(fit.count) >= len(model.sizes))
