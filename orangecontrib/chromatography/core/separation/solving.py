"""Fitting the groups of a run, or of a few runs at once, from the strongest down."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..errors import ChromatographyError, warn
from ..model import Array
from ..progress import steps
from .channels import Source
from .counting import MAX_COMPONENTS, artefacts, count_components, without_worst
from .estimate import Estimate, estimate
from .fit import Fit
from .frame import Frame, make_frame
from .groups import MIN_NEIGHBOUR, Group, find_groups, overlap
from .model import Model
from .posterior import Posterior, solve
from .result import Options
from .seeds import Seed, distinct_seeds, find_seeds

MIN_TEMPLATE = 0.05  # of the strongest group: a fainter lone peak says little about shapes
TOWERING = 20.0  # times a group's strength: what is left of such a neighbour would drown it

Rough = tuple[Model, Fit]


@dataclass(frozen=True, eq=False)
class Solution:
    """A group with an estimate for each run. A `guessed` one has more components than it shows."""

    posterior: Posterior
    estimates: list[Estimate]
    guessed: bool
    is_own: Array

    @property
    def frame(self) -> Frame:
        return self.posterior.best.model.frame


def solve_groups(
    sources: Sequence[Source],
    groups: Sequence[Group],
    seen: Sequence[Seed],
    options: Options,
    lone: Sequence[Group] = (),
) -> list[Solution]:
    """The solutions of those `groups` that can be fitted. `seen` are all the maxima of the runs.

    The `lone` peaks need no fit, but show what shape to expect.
    """
    rough = _counted(sources, groups, seen, options)
    lacking = options.count and rough and options.count - sum(fit.count for _, fit in rough)
    if lacking:
        rough[0] = _forced(rough[0][0], rough[0][1].count + lacking)
    models = list(rough)
    for group in lone if any(fit.count > 1 for _, fit in rough) else ():
        others = [seed for seed in seen if seed not in group.seeds]
        with suppress(ChromatographyError):
            frame = make_frame(
                sources, [s.signals for s in sources], group, others, options.baseline
            )
            models.append(count_components(frame, 1))
    template = _template(models, options)
    posteriors = [_solved(*own, template, bool(options.count)) for own in rough]
    return [
        Solution(
            own,
            [estimate(own, run) for run in range(len(sources))],
            bool(lacking) and not k,
            _is_own(own.best.model, own.best.fit, seen),
        )
        for k, own in enumerate(posteriors)
    ]


def solve_main(
    source: Source, options: Options, least: float, most: int | None = None
) -> list[Solution]:
    """Of the groups with the `least` share of the strongest, so many at the `most`."""
    groups = find_groups(seeds := distinct_seeds(find_seeds(source, None)))
    main = [g for g in groups if g.strongest.strength >= least * groups[0].strongest.strength]
    return solve_groups([source], main[:most], seeds, options)


def _counted(
    sources: Sequence[Source], groups: Sequence[Group], seen: Sequence[Seed], options: Options
) -> list[Rough]:
    """A rough fit of each group, which is taken out of the signals before the next."""
    signals, rough = [source.signals.copy() for source in sources], list[Rough]()
    for group in steps(groups):
        room = (options.count or np.inf) - sum(fit.count for _, fit in rough)
        room -= sum(len(later.known) for later in groups[groups.index(group) + 1 :])
        if room < 1 or not group.known and any(_explains(*own, group, seen) for own in rough):
            continue
        # What is left of a neighbour misleads a fit, but within a chain its points are needed.
        fitted = [seed for model, _ in rough for seed in model.frame.group.seeds]
        chain = [seed for seed in fitted if any(overlap(seed, own) for own in group.seeds)]
        chain = [seed for seed in chain if seed.strength < TOWERING * group.strongest.strength]
        others = [seed for seed in seen if seed not in (*group.seeds, *chain)]
        try:
            frame = make_frame(sources, signals, group, others, options.baseline)
        except ChromatographyError:
            if options.count or group.known:  # any other group keeps the integrator's peaks
                raise
            continue
        if found := _within(frame, room):
            rough.append(found)
            model, fit = found
            for run, own in enumerate(signals):
                profiles = fit.shapes.in_run(run, frame.clocks[run], fit.parameters)[0]
                responses = model.coordinates.expanded(fit.responses)
                own[frame.rows[run]] -= profiles.T * _is_own(model, fit, seen) @ responses
    return rough


def _within(frame: Frame, room: float) -> Rough | None:
    """A fit of no more components than there is `room` for, unless they are no peaks."""
    model, fit = count_components(frame)
    if fit.count <= room:
        return None if artefacts(model, fit).any() else (model, fit)
    warn(
        f"Run '{frame.source.run}' seems to hold more components than were asked for, so "
        "their areas may include others. Raise the count or leave it automatic."
    )
    return count_components(frame, int(room))


def _is_own(model: Model, fit: Fit, seen: Sequence[Seed]) -> Array:
    """Which components do not stand for the next maximum of a chain that was cut into groups."""
    group, apexes = model.frame.group, model.frame.origin + fit.outline[0] * model.frame.sigma
    own = np.ones(fit.count, bool)
    for seed in seen:
        if seed not in group.seeds and seed.strength > MIN_NEIGHBOUR * group.strongest.strength:
            nearest = np.abs(apexes[:, None] - [s.time for s in group.seeds]).min(axis=1)
            own &= np.abs(apexes - seed.time) > np.minimum(seed.fwhm, nearest)
    return own | (np.arange(fit.count) < len(model.sizes))


def _explains(model: Model, fit: Fit, group: Group, seen: Sequence[Seed]) -> bool:
    """Whether a component lies at the only maximum of a group, and is not much wider."""
    (apex, front, back), (seed, *others) = np.multiply(fit.outline, model.frame.sigma), group.seeds
    distance, width = np.abs(model.frame.origin + apex - seed.time), front + back
    is_there = (distance < 0.7 * width) & (width < 4 * seed.fwhm)
    return not others and is_there.any() and bool(np.any(is_there & _is_own(model, fit, seen)))


def _solved(model: Model, fit: Fit, template: Array | None, is_counted: bool) -> Posterior:
    """The group's posterior, without any component that the finer fits turn into an artefact."""
    while True:
        posterior = solve(model, fit, template)
        faults = artefacts(posterior.best.model, posterior.best.fit)
        if is_counted or fit.count == max(len(model.sizes), 1):
            return posterior
        # A minor component must stand clear of zero. Where none does, a delay between two
        # detectors is the likelier cause.
        is_clear, sizes = estimate(posterior, 0).is_clear(), posterior.best.fit.sizes
        is_unsure = ~is_clear & (sizes < MIN_TEMPLATE * sizes.max())
        if len(model.frame.sources) == 1:
            faults[len(model.sizes) :] |= is_unsure[len(model.sizes) :]
        if not faults.any() and (is_clear.any() or not model.frame.source.in_series):
            return posterior
        fit = without_worst(model, fit, faults)


def _forced(model: Model, count: int) -> Rough:
    if count > MAX_COMPONENTS:
        raise ChromatographyError(
            f"Run '{model.frame.source.run}' would have {count} components in one group, and "
            f"{MAX_COMPONENTS} is the most. Lower the count or leave it automatic."
        )
    return count_components(model.frame, count)


def _template(rough: list[Rough], options: Options) -> Array | None:
    """The usual shape of this column's peaks, from the strong lone ones and the standards."""
    strengths = [model.frame.group.strongest.strength for model, _ in rough]
    shapes = [
        fit.parameters[0, 2 : fit.shapes.expected.shape[1]]
        for (model, fit), strength in zip(rough, strengths, strict=True)
        if fit.count == 1 and strength > MIN_TEMPLATE * max(strengths) and not len(model.sizes)
    ]
    shapes += [substance.shape[1:] for substance in options.known if substance.shape is not None]
    return np.median(shapes, axis=0) if shapes else None
