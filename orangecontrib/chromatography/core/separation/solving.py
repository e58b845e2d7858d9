"""Solving all groups of a run, or of a few runs at once, from the strongest down."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..axis import position
from ..errors import ChromatographyError, warn
from ..model import Array
from ..progress import steps
from .channels import Source
from .counting import MAX_COMPONENTS, artefacts, count_components, without_worst
from .estimate import Estimate, estimate
from .fit import Fit, unit_rows
from .frame import make_frame
from .groups import Group, find_groups
from .known import SAME_ANGLE, check_distinct, expected_seeds
from .model import Model
from .posterior import Posterior, solve
from .result import Options
from .seeds import Seed, shared_seeds

MIN_TEMPLATE = 0.05  # of the strongest group: a fainter lone peak says little about shapes
TOWERING = 20.0  # times a group's strength: what is left of such a neighbour would drown it

Rough = tuple[Model, Fit]


@dataclass(frozen=True, eq=False)
class Solution:
    """A group with an estimate for each run. A `guessed` one has more components than it shows."""

    posterior: Posterior
    estimates: list[Estimate]
    guessed: bool


def solve_runs(
    sources: Sequence[Source], seeds: Sequence[Sequence[Seed]], options: Options, least: float = 0.0
) -> list[Solution]:
    """The groups among each run's `seeds` that have the `least` share of the strongest."""
    shared = shared_seeds(seeds)
    expected = expected_seeds(options.known, shared, sources[0]) if options.known else ()
    groups = find_groups(shared, expected)
    seen = [seed for group in groups for seed in group.seeds if seed.strength]
    if options.known and not options.unknowns:
        groups = [group for group in groups if group.known]
    groups = [g for g in groups if g.strongest.strength >= least * groups[0].strongest.strength]
    rough = _counted(sources, groups, seen, options)
    lacking = options.count and rough and options.count - sum(fit.count for _, fit in rough)
    if lacking:
        rough[0] = _forced(rough[0][0], rough[0][1].count + lacking)
    template = _template(rough, options)
    posteriors = [_solved(*own, template, bool(options.count)) for own in rough]
    return [
        Solution(own, [estimate(own, run) for run in range(len(sources))], bool(lacking) and not k)
        for k, own in enumerate(posteriors)
    ]


def _counted(
    sources: Sequence[Source], groups: list[Group], seen: list[Seed], options: Options
) -> list[Rough]:
    """A rough fit of each group, which is taken out of the signals before the next."""
    signals, rough = [source.signals.copy() for source in sources], list[Rough]()
    fitted: list[Seed] = []
    room = (options.count or np.inf) - sum(len(group.known) for group in groups)
    failures = []
    for group in steps(groups):
        room += len(group.known)
        if room < 1:
            continue
        if typed := [substance for substance in group.known if not substance.spread.size]:
            check_distinct(typed)
        seed = group.strongest
        if not group.known and any(_explains(*own, seed) for own in rough):
            continue
        towering = TOWERING * group.strongest.strength
        others = [
            s for s in seen if s not in group.seeds and (s not in fitted or s.strength > towering)
        ]
        try:
            frame = make_frame(sources, signals, group, others, options.baseline)
        except ChromatographyError as error:
            failures.append(error)
            continue
        model, fit = count_components(frame)
        if (moved := _following_strays(model, fit)).seeds != group.seeds:
            frame = make_frame(sources, signals, moved, others, options.baseline)
            model, fit = count_components(frame)
        if fit.count > room:
            warn(
                f"Run '{sources[0].run}' seems to hold more components than were asked for, so "
                "their areas may include others. Raise the count or leave it automatic."
            )
            model, fit = count_components(frame, int(room))
        elif artefacts(model, fit).any():
            main = groups[0].strongest
            if seed.strength > MIN_TEMPLATE * main.strength and seed.fwhm < 2 * main.fwhm:
                warn(
                    f"In run '{sources[0].run}', the signal at {position(seed.time)} is "
                    "too unlike a peak and was taken for baseline. To try it, choose a window "
                    "around it."
                )
            continue
        room -= fit.count
        rough.append((model, fit))
        fitted += group.seeds
        responses = model.coordinates.expanded(fit.responses)
        for run, own in enumerate(signals):
            profiles = fit.shapes.in_run(run, frame.clocks[run], fit.parameters)[0]
            own[frame.rows[run]] -= profiles.T @ responses
    if failures and not rough:
        raise failures[0]
    for failure in failures:
        warn(str(failure))
    return rough


def _explains(model: Model, fit: Fit, seed: Seed) -> bool:
    """Whether a component lies where a maximum was seen, and is not much wider."""
    frame = model.frame
    apex, front, back = np.multiply(fit.outline, frame.sigma)
    distance, width = np.abs(frame.group.strongest.time + apex - seed.time), front + back
    return bool(np.any((distance < 0.7 * width) & (width < 4 * seed.fwhm)))


def _following_strays(model: Model, fit: Fit) -> Group:
    """The group with each absent substance expected at a near peak that has its response."""
    frame, known = model.frame, len(model.sizes)
    seeds, (apex, front, back) = list(frame.group.seeds), fit.outline
    for k in range(known, fit.count) if known else ():
        cosines = model.directions @ unit_rows(fit.responses[k])
        own = int(cosines.argmax())
        is_near = abs(apex[k] - apex[own]) < 1.5 * (front[k] + back[k])
        if is_near and cosines[own] > np.cos(SAME_ANGLE / 2) and fit.sizes[own] < fit.sizes[k] / 4:
            shift = frame.group.strongest.time + apex[k] * frame.sigma - seeds[own].time
            seeds[own] = replace(seeds[own], times=seeds[own].times + shift)
    return replace(frame.group, seeds=tuple(seeds))


def _solved(model: Model, fit: Fit, template: Array | None, is_counted: bool) -> Posterior:
    """The group's posterior, without any component that the finer fits turn into an artefact."""
    while True:
        posterior = solve(fit, model.frame, template)
        faults = artefacts(posterior.best.model, posterior.best.fit)
        if is_counted or fit.count == max(len(model.sizes), 1):
            return posterior
        # A division that tells nothing is more likely due to a delay between two detectors.
        if not (faults.any() or model.frame.in_series and estimate(posterior, 0).is_undivided()):
            return posterior
        fit = without_worst(model, fit, faults)


def _forced(model: Model, count: int) -> Rough:
    if count > MAX_COMPONENTS:
        raise ChromatographyError(
            f"Run '{model.frame.sources[0].run}' would have {count} components in one group, and "
            f"{MAX_COMPONENTS} is the most. Lower the count or leave it automatic."
        )
    return count_components(model.frame, count)


def _template(rough: list[Rough], options: Options) -> Array | None:
    """The usual shape of this column's peaks, from the strong lone ones and the standards."""
    strengths = [model.frame.group.strongest.strength for model, _ in rough]
    shapes = [
        fit.parameters[0, 2 : fit.shapes.expected.shape[1]]
        for (_, fit), strength in zip(rough, strengths, strict=True)
        if fit.count == 1 and strength > MIN_TEMPLATE * max(strengths)
    ]
    shapes += [substance.shape[1:] for substance in options.known if substance.shape is not None]
    return np.median(shapes, axis=0) if shapes else None
