"""Separating one run, or a few at once: first the known substances, then what they leave."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from ..axis import current_axis, position
from ..model import Array
from . import caveats as said
from .channels import Source
from .counting import MIN_DISTANCE, MIN_UNSEEN
from .division import Division, account, checked
from .fit import unit_rows
from .groups import MAX_DISTANCE, Group, find_groups, overlap
from .integrated import MIN_OVERLAP, Integrated
from .known import SAME_ANGLE, check_distinct, expected_seeds, likeness
from .resolve import MIN_VISIBLE, resolve
from .result import Component, Options, Substance
from .seeds import MIN_SHARE, Seed, distinct_seeds, find_seeds, shared_seeds
from .solving import MIN_TEMPLATE, Solution, solve_groups

# A crowded run has hundreds of small maxima, of which no fit makes much. So beyond the first
# groups, only those with this share of the strongest are fitted.
ALWAYS_FITTED, MIN_FITTED = 8, 0.02
MIN_HIDDEN = 0.05  # of a known substance: a smaller neighbour is listed if it makes a maximum
MAX_TEMPLATES = 2  # lone peaks that are fitted for their shape


def separate_batch(sources: Sequence[Source], options: Options) -> list[Division]:
    """The components of each run. Several runs share the responses and shapes of unknown ones."""
    reference = sources[0].channels.index(options.reference or "")
    divisions = [Division(source, reference) for source in sources]
    if options.known:
        seeds = [_after_known(division, options) for division in divisions]
        sources = [d.rest for d in divisions]
        if options.count:
            count = max(options.count - min(len(own.components) for own in divisions), 0)
            options = replace(options, count=count)
    else:
        seeds = [find_seeds(source, reference) for source in sources]
    if options.count != 0:
        _separate_unknown(divisions, sources, seeds, options)
    for division in divisions if options.known else ():
        _join_neighbours(division)
        division.rest = division.source  # a long sequence need not keep a second copy
    return divisions


def _separate_unknown(
    divisions: list[Division], sources: Sequence[Source], seeds: list[list[Seed]], options: Options
) -> None:
    shared = shared_seeds(seeds)
    if not (groups := find_groups(shared)):
        return
    peaks = [_peaks_by_group(own, groups, run) for run, own in enumerate(seeds)]
    can_skip = options.baseline and not options.count
    plain = [g for g in groups if can_skip and _is_plain(g, peaks)]
    strongest = groups[0].strongest.strength
    wanted = [
        group
        for rank, group in enumerate(group for group in groups if group not in plain)
        if rank < ALWAYS_FITTED or group.strongest.strength > MIN_FITTED * strongest or not can_skip
    ]
    lone = [g for g in plain if not g.seeds[1:] and g.strongest.strength > MIN_TEMPLATE * strongest]
    fitted: list[list[Component]] = [[] for _ in sources]
    again: list[list[Seed]] = [[] for _ in sources]
    for solution in solve_groups(sources, wanted, shared, options, lone[:MAX_TEMPLATES]):
        for run, own in enumerate(_kept(solution, divisions, options)):
            largest = max((abs(component.area) for component in own), default=0)
            if (
                can_skip
                and sources[1:]
                and any(said.LEFT_OVER in c.caveats and abs(c.area) > largest / 2 for c in own)
            ):
                again[run] += [replace(s, times=s.times[run:]) for s in solution.frame.group.seeds]
            else:
                fitted[run] += own
    for run in np.flatnonzero(list(map(len, again))):  # what does not fit together is fitted alone
        alone = distinct_seeds(seeds[run])
        near = [
            s for s in alone if any(abs(s.time - other.time) < other.fwhm for other in again[run])
        ]
        for solution in solve_groups([sources[run]], find_groups(near), alone, options):
            fitted[run] += _kept(solution, [divisions[run]], options)[0]
    for division, kept, own_peaks in zip(divisions, fitted, peaks, strict=True):
        listed = {p: g for p, g in own_peaks.items() if options.elsewhere or p.column is not None}
        account(division, kept, {} if options.count else listed, options.baseline)


def _kept(solution: Solution, divisions: list[Division], options: Options) -> list[list[Component]]:
    """The components in each run, less those that no run shows."""
    found = [_resolved(solution, run, options) for run in range(len(divisions))]
    is_absent = [[said.NOT_DETECTED in c.caveats for c in own] for own, _ in found]
    is_kept = ~np.all(is_absent, axis=0) & solution.is_own | bool(options.count)
    for division, (own, residuals) in zip(divisions, found, strict=True):
        division.leave(own, residuals)
    return [list(compress(own, is_kept)) for own, _ in found]


def _resolved(solution: Solution, run: int, options: Options) -> tuple[list[Component], Array]:
    reference = solution.frame.source.channels.index(options.reference or "")
    how = {"elsewhere": options.elsewhere, "guessed": solution.guessed}
    return resolve(solution.posterior, solution.estimates[run], run, reference, **how)


def _peaks_by_group(seeds: list[Seed], groups: list[Group], run: int) -> dict[Integrated, float]:
    """The run's peaks on the reference and its other maxima's, each with its group's number."""
    times, numbers = np.array([(s.times[run], g.seeds[0].time) for g in groups for s in g.seeds]).T
    on_reference = [seed for seed in seeds if seed.peak and seed.peak.column is not None]
    unseen = [
        seed
        for seed in distinct_seeds(seeds)
        if not any(abs(seed.time - other.time) < 0.6 * other.fwhm for other in on_reference)
    ]
    peaks = [seed.peak for seed in on_reference + unseen if seed.peak]
    return {peak: float(numbers[np.abs(times - peak.outline.apex).argmin()]) for peak in peaks}


def _is_plain(group: Group, peaks: list[dict[Integrated, float]]) -> bool:
    """Whether each of its maxima is a resolved and pure peak in all runs."""
    for run in peaks:
        own = [peak for peak, number in run.items() if number == group.seeds[0].time]
        if len(own) != len(group.seeds) or not all(peak.is_plain for peak in own):
            return False
    return True


def _after_known(division: Division, options: Options) -> list[Seed]:
    """Measure the known substances, and give the maxima of what is left that are to be listed."""
    source, reference = division.source, division.reference
    known = [substance.on(source.channels) for substance in options.known]
    scaled = np.abs([s.response for s in known]) / (1 if source.is_spectrum else source.noise)
    is_visible = bool(np.all(scaled[:, reference] > 5 * MIN_VISIBLE * scaled.max(axis=1)))
    seeds = distinct_seeds(find_seeds(source, reference, alone=is_visible))
    expected = {seed: substance for substance, seed in expected_seeds(known, seeds, source)}
    groups = []
    for group in find_groups(list(expected), expected):
        if typed := [substance for substance in group.known if not substance.spread.size]:
            check_distinct(typed)
        near = [seed for seed in seeds if any(overlap(seed, own) for own in group.seeds)]
        if options.baseline and not options.count and (peak := _own_peak(group, near, source)):
            component, residuals = peak.component(group.seeds[0].time)
            division.leave([component], residuals)
            division.components.append(replace(component, name=group.known[0].name))
        else:
            groups.append(replace(group, seeds=(*group.seeds, *near)))
    is_alone = True
    # Without times, the substances and their neighbours are counted in one fit.
    count = options.count if groups and not any(group.has_shapes for group in groups) else None
    for solution in solve_groups([source], groups, seeds, replace(options, count=count)):
        found, residuals = _resolved(solution, 0, options)
        division.leave(found, residuals)
        is_beside = solution.posterior.best.model.errors.neighbours is not None
        if solution.frame.group.has_shapes:  # its neighbours are separated with the unknown peaks
            is_beside |= not all(component.name for component in found)
            found = [component for component in found if component.name]
        found = [own for own in found if own.name or said.NOT_DETECTED not in own.caveats]
        is_alone &= not is_beside
        peaks = [seed.peak for seed in solution.frame.group.seeds if seed.peak]
        division.components += (
            found if is_beside or not options.baseline else checked(found, peaks, reference)
        )
    division.components = [
        _unless_elsewhere(own, division, known, seeds) for own in division.components
    ]
    taken = np.zeros_like(source.signals)
    for own in division.components:
        taken[own.rows] += np.outer(own.profile[own.rows], own.response)
    division.rest = source.less(taken)
    lacking = (options.count or 0) > len(division.components)
    if is_alone and not (options.unknowns or lacking):
        return []
    floor = MIN_SHARE * max((seed.strength for seed in seeds), default=0)
    left = [
        seed
        for seed in find_seeds(division.rest, reference, alone=is_visible and not options.unknowns)
        if seed.strength > floor
        and not _is_misfit(seed, seeds, taken, division)
        and (options.unknowns or any(overlap(seed, own) for own in expected))
    ]
    return left or list(expected)[:lacking]


def _is_misfit(seed: Seed, before: list[Seed], taken: Array, division: Division) -> bool:
    """Whether a maximum is only what a slightly wrong response or shape leaves of those `taken`."""
    was_seen = any(abs(seed.time - other.time) < other.fwhm / 2 for other in before)
    near = np.abs(division.source.time - seed.time) <= seed.fwhm * (1 if was_seen else MAX_DISTANCE)
    heights = np.abs(taken[near]).max(axis=0, initial=0)
    errors = division.source.cautious(heights)
    coincides = any(abs(seed.time - c.time) < MIN_DISTANCE * c.fwhm for c in division.components)
    least = 2 * SAME_ANGLE if coincides else MIN_UNSEEN if was_seen else MIN_HIDDEN
    return bool(np.linalg.norm(seed.heights / errors) < least * np.linalg.norm(heights / errors))


def _own_peak(group: Group, near: list[Seed], source: Source) -> Integrated | None:
    """The resolved, pure peak that is a lone substance's by its time and its response."""
    (seed, *others), (substance, *_) = group.seeds, group.known
    peak = min(near, key=lambda other: abs(other.time - seed.time)).peak if near else None
    if others or not peak or not peak.is_plain:
        return None
    cosine = unit_rows(peak.response / peak.errors) @ unit_rows(substance.response / peak.errors)
    is_own = (
        abs(cosine) > np.cos(SAME_ANGLE / 4) and abs(peak.outline.apex - seed.time) < seed.fwhm / 2
    )
    return peak if is_own and len(near) == 1 else None


def _unless_elsewhere(
    component: Component, division: Division, known: list[Substance], seeds: list[Seed]
) -> Component:
    """An absent substance is in doubt if a large peak that nothing else claims has its response."""
    if not {said.NOT_DETECTED, said.UNMEASURED} & set(component.caveats) or not (
        component.name and seeds
    ):
        return component
    present = [own for own in division.components if abs(own.area) > own.margin]
    least = MIN_TEMPLATE * max(seed.strength for seed in seeds)
    own = [substance for substance in known if substance.name == component.name]
    for seed, cosine in zip(seeds, likeness(own, seeds, division.source)[0], strict=True):
        is_free = not any(abs(other.time - seed.time) < seed.fwhm for other in present)
        if is_free and seed.strength > least and cosine > np.cos(SAME_ANGLE):
            area = abs(seed.heights[component.column]) * seed.fwhm * current_axis().area_scale
            caveat = f"{said.ELSEWHERE}: see {position(seed.time)}"
            return replace(component, caveats=(caveat,)).with_margin(
                max(component.margin, 1.2 * area)
            )
    return component


def _join_neighbours(division: Division) -> None:
    """Put known and unknown components that overlap in one group. What one gains, another loses."""
    components, seconds = division.components, division.source.seconds
    for k in [k for k, component in enumerate(components) if component.name]:
        for j, other in enumerate(components):
            own = components[k]
            if other.name or 2 * abs(own.time - other.time) > MAX_DISTANCE * (
                own.fwhm + other.fwhm
            ):
                continue
            sizes = [
                np.abs(c.profile) * np.linalg.norm(c.response / division.source.noise)
                for c in (own, other)
            ]
            shares = [np.minimum(*sizes) @ seconds / (size @ seconds or np.inf) for size in sizes]
            lost = own.margin * abs(own.response[other.column]) * min(10 * shares[0], 1)
            components[j] = replace(
                other, is_overlapped=other.is_overlapped or shares[1] > MIN_OVERLAP
            ).with_margin(float(np.hypot(other.margin, lost)))
            components[k] = replace(own, is_overlapped=own.is_overlapped or shares[0] > MIN_OVERLAP)
            components[:] = [
                replace(c, group=own.group) if c.group == other.group else c for c in components
            ]
