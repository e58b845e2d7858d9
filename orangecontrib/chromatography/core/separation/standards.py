"""Taking the responses, times and shapes of substances from runs that show them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ..axis import position
from ..errors import ChromatographyError, warn
from ..model import Run
from ..progress import each_run
from .caveats import ADVICE, CLIPPED, CUT_OFF, LEFT_OVER, final_caveats
from .channels import prepare
from .known import merged
from .model import RESPONSE_ERROR
from .resolve import resolve
from .result import Options, Substance
from .solving import Solution, solve_main

MIN_STANDARD = 0.1  # of a standard's main peak: anything smaller is an impurity


def standard_substances(runs: Sequence[Run], options: Options) -> tuple[Substance, ...]:
    """Each substance once. The main peak of a run takes its name, and others add their time."""
    bare = replace(options, known=(), count=None)
    found = each_run(runs, partial(_standard, options=bare), parallel=True)
    return tuple(merged([substance for own in found for substance in own]))


def _standard(run: Run, options: Options) -> list[Substance]:
    """The substances within the window, if the run has a peak there."""
    solutions: list[Solution] = []
    if options.window:
        with suppress(ChromatographyError):
            solutions = _solved(run, options)
    solutions = solutions or _solved(run, replace(options, window=None))
    if not solutions:
        raise ChromatographyError(
            f"Standard '{run.name}' has no peak that stands clear of the noise. "
            "Remove it from the standards, or choose channels on which it responds."
        )
    found: list[tuple[float, Substance, tuple[str, ...]]] = []
    for solution in solutions:
        noise, substances = solution.frame.noise, _substances(solution)
        clearest = int(np.abs([s.response / noise for s in substances]).max(axis=0).argmax())
        components = resolve(solution.posterior, solution.estimates[0], 0, clearest)[0]
        for own, substance in zip(components, substances, strict=True):
            size = np.abs(own.profile).max() * np.linalg.norm(own.response / noise)
            found.append((float(size), substance, final_caveats(own)))
    (most, main, caveats), *others = sorted(found, key=lambda entry: -entry[0])
    for caveat in (CLIPPED, CUT_OFF, LEFT_OVER):
        if caveat in caveats:
            warn(f"The peak of standard '{run.name}' {ADVICE[caveat]}.")
    return [replace(main, name=run.name)] + [
        replace(substance, name=f"{run.name} at {position(substance.time or 0.0)}")
        for size, substance, caveats in others
        if size > MIN_STANDARD * most and not caveats
    ]


def _solved(run: Run, options: Options) -> list[Solution]:
    source = prepare(run, options.channels, options.reference, options.window)
    return solve_main(source, options, MIN_STANDARD)


def _substances(solution: Solution) -> list[Substance]:
    """The components of a group, without names. A response is the area on each channel."""
    frame, (found,), free = solution.frame, solution.estimates, solution.posterior.free
    errors, substances = solution.posterior.best.model.coordinates.errors, []
    for k, shape in enumerate(free.parameters[:, 1:].copy()):
        spread = [found.spread[:, k], np.diag(np.sqrt(found.outside[k]))]
        if not solution.posterior.exact:
            spread.append(
                np.diag(RESPONSE_ERROR * np.linalg.norm(found.areas[k] / errors) * errors)
            )
        time = float(frame.source.time[frame.rows[0]][np.abs(found.shapes[k]).argmax()])
        shape[0] += np.log(frame.sigma)
        substances.append(
            Substance("", frame.source.channels, found.areas[k], np.vstack(spread), time, shape)
        )
    return substances
