"""Separating whole runs, one by one or as a sequence."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from itertools import count as count_from

import numpy as np

from ..alignment.channels import suspected_delays
from ..axis import current_axis
from ..errors import ChromatographyError, warn
from ..model import Run, listing
from ..progress import each_run
from .caveats import NOT_DETECTED, warn_of_caveats
from .channels import Source, prepare
from .lone import with_integrated_areas
from .reference import clearest_channel
from .resolve import resolve
from .result import Options, SeparatedGroup, Substance
from .seeds import Seed, find_seeds
from .solving import Solution, solve_runs
from .standards import substances_of

MAX_BATCH = 8  # runs in one joint fit, whose cost grows with the cube of their number
MIN_LEADING = 0.1  # of the strongest run: a weaker one, such as a blank, does not set the reference

Resolved = list[tuple[list[Substance], list[SeparatedGroup]]]


@dataclass(frozen=True, eq=False)
class _Batch:
    """Runs that are fitted at once, with the maxima of each."""

    sources: list[Source]
    seeds: list[list[Seed]]

    @property
    def name(self) -> str:
        return self.sources[0].run

    @property
    def strength(self) -> float:
        return max((seed.strength for own in self.seeds for seed in own), default=0.0)


def separate_runs(runs: Sequence[Run], options: Options) -> list[SeparatedGroup]:
    """The groups of all runs, each run's in order of time, with every component named."""
    options = replace(options, channels=_shared_channels(options))
    sources = each_run(
        runs, lambda r: prepare(r, options.channels, options.reference, options.window)
    )
    common = [name for name in options.channels if all(name in s.channels for s in sources)]
    if len(common) < 2 and (options.together or options.reference is None) and len(sources) > 1:
        raise ChromatographyError(
            f"The runs have {listing(common) or 'no channel'} in common, which is too few. "
            "Separate the runs of each method by themselves."
        )
    _warn_if_misaligned(sources)
    count = -(-len(sources) // MAX_BATCH) if options.together else len(sources)
    sources = [source.on(common) for source in sources] if options.together else sources
    # Each batch samples the whole sequence, so that the first meets most of its substances.
    batches = [
        _Batch(sources[k::count], list(map(find_seeds, sources[k::count]))) for k in range(count)
    ]
    least = MIN_LEADING * max(batch.strength for batch in batches)
    batches.sort(key=lambda batch: batch.strength < least)

    def work(batch: _Batch) -> list[list[SeparatedGroup]]:
        nonlocal options
        solutions = solve_runs(batch.sources, batch.seeds, options)
        if options.reference is None and solutions:
            reference = common[-1] if len(common) == 2 else clearest_channel(solutions, common)
            options = replace(options, reference=reference)
        learn = options.together and count > 1
        kept = _resolved(solutions, options, learn)
        if learn and kept:
            unknowns = options.unknowns or not options.known
            options = replace(options, known=_learned(kept, options), count=None, unknowns=unknowns)
        return [
            with_integrated_areas(source, [groups[run] for _, groups in kept])
            for run, source in enumerate(batch.sources)
        ]

    found = {own[0].run: own for held in each_run(batches, work) for own in held if own}
    if empty := [source.run for source in sources if source.run not in found]:
        warn(f"Run {listing(empty)} has no peak that stands clear of the noise. Check the window.")
    ordered = [found[source.run] for source in sources if source.run in found]
    warn_of_caveats(ordered)
    return [group for groups in ordered for group in groups]


def _resolved(solutions: list[Solution], options: Options, learn: bool) -> Resolved:
    """Each group that holds something, in order of time, as it is in each run.

    To `learn` is to list its unknown substances too.
    """
    kept: Resolved = []
    for solution in solutions:
        frame = solution.posterior.best.model.frame
        reference = frame.sources[0].channels.index(options.reference or "")
        how = {"elsewhere": options.elsewhere, "guessed": solution.guessed}
        groups = [
            resolve(solution.posterior, found, run, reference, **how)
            for run, found in enumerate(solution.estimates)
        ]
        absent = [
            [NOT_DETECTED in own for name, own in zip(g.names, g.caveats, strict=True) if not name]
            for g in groups
        ]
        spare = np.all(absent, axis=0) & (not options.count)
        if frame.group.known or not spare.all():
            groups = [
                g.without(np.flatnonzero([not name for name in g.names])[spare]) for g in groups
            ]
            substances = (
                sorted(
                    substances_of(solution)[len(frame.group.known) :], key=lambda s: s.time or 0.0
                )
                if learn
                else []
            )
            kept.append((list(compress(substances, ~spare)), groups))
    kept.sort(key=lambda entry: entry[1][0].times.mean())
    free = _free_names([substance.name for substance in options.known])
    for _, groups in kept:
        # Unknown components are in the same order in each run, but may pass a known one.
        new = [next(free) for name in groups[0].names if not name]
        for run, group in enumerate(groups):
            left = iter(new)
            groups[run] = replace(group, names=tuple(name or next(left) for name in group.names))
    return kept


def _free_names(taken: Sequence[str]) -> Iterator[str]:
    return (name for n in count_from(1) if (name := f"Component {n}") not in taken)


def _learned(kept: Resolved, options: Options) -> tuple[Substance, ...]:
    """The known substances, and those that a batch has shown, for the next batches to expect."""
    known = list(options.known)
    given = [substance.name for substance in known]
    for new, groups in kept:
        names = [name for name in groups[0].names if name not in given]
        known += [replace(s, name=name) for s, name in zip(new, names, strict=True)]
    return tuple(known)


def _shared_channels(options: Options) -> tuple[str, ...]:
    names = [n for n in options.channels if all(n in known.channels for known in options.known)]
    if options.known and (len(names) < 2 or options.reference not in (None, *names)):
        needed = f"'{options.reference}' and at least one more" if options.reference else "two"
        raise ChromatographyError(
            f"The known substances have responses on {listing(names) or 'none of the channels'}. "
            f"They need {needed}: check the channels' names."
        )
    return tuple(names)


def _warn_if_misaligned(sources: Sequence[Source]) -> None:
    """The plumbing is the same throughout a sequence, so its clearest run speaks for all."""
    source = max(sources, key=lambda own: np.min(np.ptp(own.signals, axis=0) / own.noise))
    delays = suspected_delays(source.time, source.signals)
    if delays is not None:
        late, early, axis = (
            source.channels[delays.argmax()],
            source.channels[delays.argmin()],
            current_axis(),
        )
        warn(
            f"In run '{source.run}' the channels look misaligned: '{late}' lags '{early}' by "
            f"{np.ptp(delays) * axis.area_scale:.3g} {axis.area_unit}, which splits pure peaks and "
            "spoils the areas. Put the Channel Aligner before the separator."
        )
