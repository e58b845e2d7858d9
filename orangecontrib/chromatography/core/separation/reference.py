"""Choosing the channel on which components are measured."""

from dataclasses import replace
from itertools import compress

import numpy as np

from ..errors import collect_warnings
from ..model import Array
from .channels import Source
from .fit import unit_rows
from .result import Options
from .solving import solve_main

MIN_MAIN = 0.05  # of the largest component: smaller ones have no say
MAX_GROUPS = 4


def clearest_channel(source: Source, options: Options) -> str:
    """A sound channel on which the main components, near any known ones, are all strong."""
    with collect_warnings():  # the separation itself will repeat them
        solutions = solve_main(source, replace(options, known=(), count=None), MIN_MAIN, MAX_GROUPS)
    scale = 1.0 if source.is_spectrum else source.noise
    times = [substance.time for substance in options.known if substance.time is not None]
    spans = [source.time[own.frame.rows[0]][[0, -1]] for own in solutions]
    is_known = [any(start < time < end for time in times) for start, end in spans]
    responses, trust = list[Array](), list[Array]()
    for solution in compress(solutions, is_known) if any(is_known) else solutions:
        frame, errors = solution.frame, solution.posterior.best.model.coordinates.errors
        responses += list(areas := np.abs(solution.estimates[0].areas) / scale)
        trust += [frame.weights(errors) ** 2 / (1 + source.risk(frame.heights) / 25)] * len(areas)
    if not responses:
        return source.channels[int(np.argmax(np.ptp(source.signals, axis=0) / source.noise))]
    sizes = np.linalg.norm(responses, axis=1)
    main = sizes >= MIN_MAIN * sizes.max()
    seen = (unit_rows(np.array(responses)) * trust)[main]
    return source.channels[int(np.argmax(np.sqrt(sizes[main]) @ np.log(seen + 1e-6)))]
