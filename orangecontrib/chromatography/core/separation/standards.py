"""Taking the responses, times and shapes of substances from runs that show them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..axis import position
from ..errors import ChromatographyError, warn
from ..model import Run
from ..progress import each_run
from .caveats import ADVICE, CLIPPED, CUT_OFF, LEFT_OVER, SHOULDER
from .channels import prepare
from .known import merged
from .resolve import resolve
from .result import DOUBTFUL, Options, Substance
from .seeds import find_seeds
from .solving import Solution, solve_runs

MIN_STANDARD = 0.1  # of a standard's main peak: anything smaller is an impurity
RESPONSE_ERROR = 0.004  # the relative SD by which a measured response changes with the amount


def standard_substances(runs: Sequence[Run], options: Options) -> tuple[Substance, ...]:
    """Each substance once. The main peak of a run takes its name, and others add their time."""
    bare = replace(options, known=(), count=None)
    found = each_run(runs, lambda run: _standard(run, bare))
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
    found: list[tuple[float, Substance, str, tuple[str, ...]]] = []
    for solution in solutions:
        noise = solution.posterior.best.model.frame.noise
        substances = sorted(substances_of(solution), key=lambda s: s.time or 0.0)
        sizes = [np.linalg.norm(substance.response / noise) for substance in substances]
        clearest = int(np.argmax(np.abs(substances[np.argmax(sizes)].response) / noise))
        group = resolve(solution.posterior, solution.estimates[0], 0, clearest)
        sizes = list(
            np.abs(group.profiles).max(axis=0) * np.linalg.norm(group.responses / noise, axis=1)
        )
        found += zip(map(float, sizes), substances, group.purity, group.caveats, strict=True)
    (most, main, _, caveats), *others = sorted(found, key=lambda entry: -entry[0])
    for caveat in (CLIPPED, CUT_OFF, LEFT_OVER, SHOULDER):
        if caveat in caveats:
            warn(f"The peak of standard '{run.name}' {ADVICE[caveat]}.")
    return [replace(main, name=run.name)] + [
        replace(substance, name=f"{run.name} at {position(substance.time or 0.0)}")
        for size, substance, purity, _ in others
        if size > MIN_STANDARD * most and purity != DOUBTFUL
    ]


def _solved(run: Run, options: Options) -> list[Solution]:
    source = prepare(run, options.channels, options.reference, options.window)
    return solve_runs([source], [find_seeds(source)], options, MIN_STANDARD)


def substances_of(solution: Solution) -> list[Substance]:
    """The components of a group, without names. A response is the largest area on each channel."""
    model, free = solution.posterior.best.model, solution.posterior.free
    frame, errors = model.frame, model.coordinates.errors
    first, substances = frame.sources[0], []
    for k, shape in enumerate(free.parameters[:, 1 : free.shapes.expected.shape[1]].copy()):
        lengths = [np.linalg.norm(found.areas[k] / errors) for found in solution.estimates]
        found = solution.estimates[int(np.argmax(lengths))]
        spread = [found.spread[:, k], np.diag(np.sqrt(found.outside[k]))]
        if not solution.posterior.exact:
            spread.append(np.diag(RESPONSE_ERROR * max(lengths) * errors))
        time = first.time[frame.rows[0]][np.abs(solution.estimates[0].shapes[k]).argmax()]
        shape[0] += np.log(frame.sigma)
        substances.append(
            Substance("", first.channels, found.areas[k], np.vstack(spread), float(time), shape)
        )
    return substances
