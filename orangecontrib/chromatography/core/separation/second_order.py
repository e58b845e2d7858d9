"""Fitting substances whose standards give their responses and shapes, whatever lies beside them.

The part of the signals across the known responses holds none of those substances, so it shows the
profiles of all that is there besides. Any mixture of these profiles may lie under the known ones.
No neighbour has to be counted or given a shape, which is the second-order advantage.
"""

from dataclasses import replace

import numpy as np

from ..model import Array
from ..signal.noise import white_noise_sd
from .caveats import MAX_LEFT_OVER
from .families import LIKE_STANDARD
from .fit import Fit, unit_rows
from .frame import Coordinates, Frame
from .misfit import NOISE
from .model import MIN_ANGLE, Model

MAX_NEIGHBOURS = 10  # profiles; any further ones would only add noise
MIN_NEIGHBOUR = 1.5  # times the least misfit: what a pure peak does not leave across its response
# SDs of what a neighbour adds along a known response for each unit across it: at first as for
# responses two degrees apart, and never less than for twenty degrees.
FIRST_GAIN, LEAST_GAIN = 30.0, 3.0
SHIFTS = np.linspace(-3, 3, 25)  # peak sigmas, by which the substances are tried together


def fit_standards(frame: Frame) -> tuple[Model, Fit]:
    """The standards' own shapes, moved and stretched a little, beside any neighbours."""
    source, known = frame.source, len(frame.group.known)
    errors = source.cautious(frame.heights)
    model = Model.of(frame, Coordinates.along(frame, errors, np.empty(0)), source.misfit)
    start = model.shapes(LIKE_STANDARD, known).expected.copy()
    start[:, 0] += _shift(_beside(model, _across(model)[0], FIRST_GAIN), start)
    start = np.vstack([start, _twins(model, start)])
    shapes, noise = model.shapes(LIKE_STANDARD, len(start)), model.errors.sizes[NOISE]
    for _ in range(2):
        profiles = LIKE_STANDARD.profiles(frame.time[0], start[:known])
        neighbours, sizes = _across(model, profiles)
        model = _beside(model, neighbours if np.any(sizes > 1) else None, FIRST_GAIN)
        fit = model.fit(shapes, start)
        start = fit.parameters
        model = model.following(fit, np.array([noise / 2, noise / 100, source.misfit**2]), 2)
    if model.errors.neighbours is None:
        return model, fit
    amounts = model.errors.amounts(model.fit(shapes, start).residuals)
    gains = np.linalg.norm(amounts, axis=1)[sizes > 1]
    # A pure peak leaves a little too, where a detector bends or scans its wavelengths in turn.
    plain = _across(model, profiles, profiles**2, np.gradient(profiles, axis=1))[1][0]
    is_needed = (
        plain > MIN_NEIGHBOUR or np.max(sizes[sizes > 1] * np.hypot(1, gains / 3)) > MAX_LEFT_OVER
    )
    model = _beside(model, neighbours if is_needed else None, np.hypot(LEAST_GAIN, 2 * gains.max()))
    return model, model.fit(shapes, start)


def _across(model: Model, *profiles: Array) -> tuple[Array | None, Array]:
    """The profiles that show across the known responses, and their sizes over the least misfit.

    A response that is slightly wrong lets its own substance show there too. So the neighbours'
    responses are taken from what the substances' `profiles` cannot explain.
    """
    frame, coordinates = model.frame, model.coordinates
    values, usable = frame.values[0], frame.usable[0]
    if not (count := min(values.shape[1] - coordinates.basis.shape[1], MAX_NEIGHBOURS)):
        return None, np.empty(0)
    across = (values - coordinates.expanded(coordinates.reduced(values))) / coordinates.errors
    design = np.vstack([frame.time**0, frame.time, *profiles]).T[usable]
    rest = across[usable] - design @ np.linalg.lstsq(design, across[usable])[0]
    _, sizes, axes = np.linalg.svd(rest, full_matrices=False)
    noise = _noise(model)
    sizes = sizes[:count] - np.sqrt(noise) * np.sqrt(rest.shape).sum()
    neighbours = across @ axes[:count].T
    return neighbours[None], sizes / np.linalg.norm(model.signals) / frame.source.misfit


def _beside(model: Model, neighbours: Array | None, gain: float) -> Model:
    jitter = (
        0.0 if neighbours is None else min(white_noise_sd(neighbours[0, :, -1]) ** 2, _noise(model))
    )
    errors = replace(model.errors, neighbours=neighbours, gain=gain, jitter=jitter)
    return replace(model, errors=errors)


def _noise(model: Model) -> float:
    """The variance of a bunch on any axis."""
    return float(np.mean((model.frame.noise / model.coordinates.errors) ** 2) / model.frame.bunch)


def _shift(model: Model, start: Array) -> float:
    """How far the substances must move together for their responses to find most signal."""
    problem, time = model.problem, model.frame.time[0]
    signals = (problem.whitened @ np.linalg.pinv(model.directions, 0.02)).T
    found = np.zeros(len(SHIFTS))
    for parameters, signal in zip(start, signals, strict=True):
        moved = parameters + np.outer(SHIFTS, np.arange(len(parameters)) == 0)
        trials = problem.whiten(LIKE_STANDARD.profiles(time, moved)[:, None])
        found += np.maximum(unit_rows(trials) @ signal, 0)
    return float(SHIFTS[np.argmax(found * np.exp(-(SHIFTS**2) / 20))])


def _twins(model: Model, start: Array) -> Array:
    """Shapes for other maxima that respond as the known substances do, and so do not show."""
    frame, coordinates = model.frame, model.coordinates
    found = []
    for seed in frame.group.seeds[len(start) :]:
        apex, front, back = np.c_[[seed.time - frame.origin, seed.front, seed.back]] / frame.sigma
        along = np.linalg.norm(unit_rows(seed.heights / coordinates.errors) @ coordinates.basis)
        if along > np.cos(MIN_ANGLE) and np.abs(start[:, 0] - apex).min() > front + back:
            found.append(LIKE_STANDARD.start(apex, front, back))
    return np.reshape(found, (-1, start.shape[1]))
