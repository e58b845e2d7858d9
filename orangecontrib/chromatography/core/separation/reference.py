"""Choosing the channel on which components are measured.

Every area of a script that names no reference depends on this choice. So it has its own plain
measure of each channel's noise, which does not move when the peak detector improves.
"""

from dataclasses import replace
from itertools import compress

import numpy as np

from ..errors import collect_warnings
from ..model import Array
from ..signal.noise import noise_sd, white_noise_sd
from .channels import MAX_NOISE_RATIO, NOISE_FLOOR, Source
from .fit import unit_rows
from .result import Options
from .solving import solve_main

MIN_MAIN = 0.05  # of the largest component: smaller ones have no say
MAX_GROUPS = 8
FIRST_CHANNEL = 0.1  # by which another must be stronger than the one that the method lists first


def clearest_channel(source: Source, options: Options) -> str:
    """A sound channel on which the main components, near any known ones, are all strong."""
    with collect_warnings():  # the separation itself will repeat them
        solutions = solve_main(source, replace(options, known=(), count=None), MIN_MAIN, MAX_GROUPS)
    noise = np.array([max(white_noise_sd(y), noise_sd(y)) for y in source.whole.T])
    noise = np.maximum(noise, NOISE_FLOOR * np.ptp(source.whole, axis=0))
    scale = 1.0 if source.is_spectrum or noise.max() < MAX_NOISE_RATIO * noise.min() else noise
    times = [substance.time for substance in options.known if substance.time is not None]
    spans = [source.time[own.frame.rows[0]][[0, -1]] for own in solutions]
    is_known = [any(start < time < end for time in times) for start, end in spans]
    responses, trust = list[Array](), list[Array]()
    for solution in compress(solutions, is_known) if any(is_known) else solutions:
        frame, errors = solution.frame, solution.posterior.best.model.coordinates.errors
        responses += list(areas := np.abs(solution.estimates[0].areas) / scale)
        risk = source.risk(frame.heights, noise)
        trust += [frame.weights(errors) ** 2 / (1 + risk / 25)] * len(areas)
    if not responses:
        return source.channels[int(np.argmax(np.ptp(source.signals, axis=0) / source.noise))]
    sizes = np.linalg.norm(responses, axis=1)
    main = sizes >= MIN_MAIN * sizes.max()
    seen = (unit_rows(np.array(responses)) * trust)[main]
    merit = np.average(np.log(seen + 1e-6), axis=0, weights=np.sqrt(sizes[main]))
    merit[0] += 0 if source.is_array else FIRST_CHANNEL
    return source.channels[int(merit.argmax())]
