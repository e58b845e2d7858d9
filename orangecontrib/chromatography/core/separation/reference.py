"""Choosing the channel on which components are measured."""

from collections.abc import Sequence

import numpy as np

from .fit import unit_rows
from .solving import Solution

MIN_MAIN = 0.05  # of the largest component: smaller ones have no say


def clearest_channel(solutions: Sequence[Solution], allowed: Sequence[str]) -> str:
    """The `allowed` channel on which the main components are all strong, and which is sound."""
    models = [solution.posterior.best.model for solution in solutions]
    source = models[0].frame.sources[0]
    scale = 1.0 if source.is_spectrum else source.noise
    responses, trust = [], []
    for solution, model in zip(solutions, models, strict=True):
        areas = np.abs([found.areas for found in solution.estimates]).max(axis=0) / scale
        frame = model.frame
        sound = frame.weights(model.coordinates.errors) ** 2 / (1 + frame.risk / 25)
        responses += list(areas)
        trust += [sound] * len(areas)
    sizes = np.linalg.norm(responses, axis=1)
    main = sizes >= MIN_MAIN * sizes.max()
    seen = (unit_rows(np.array(responses)) * trust)[main]
    merit = np.sqrt(sizes[main]) @ np.log(seen + 1e-6)
    merit[[name not in allowed for name in source.channels]] = -np.inf
    return source.channels[int(merit.argmax())]
