"""What the published methods start from: one overlap of a run, as the default method sees it."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count as count_from

import numpy as np

from ...axis import position
from ...errors import ChromatographyError, collect_warnings, warn
from ...model import Array, Run, listing
from ..caveats import warn_of_caveats
from ..result import Options, SeparatedGroup
from ..run import separate_runs
from .ratio import CLEAR_OF_NOISE

MAX_LEFT_OUT = 0.01  # of its height: how high a component may still be where a neighbour takes over


def prominences(group: SeparatedGroup) -> Array:
    """Each component's height over the noise, on all channels as far as they are trusted."""
    seen = np.linalg.norm(group.responses * group.weights / group.noise, axis=1)
    return np.abs(group.profiles).max(axis=0) * seen


def apex_time(group: SeparatedGroup) -> float:
    """The retention time of the tallest component, by which a group is pointed at."""
    return float(group.times[prominences(group).argmax()])


def main_group(
    groups: Sequence[SeparatedGroup], near: float | None = None
) -> SeparatedGroup | None:
    """The largest overlap, or else the tallest peak; or the group with an apex nearest to `near`.

    An overlap is as large as its second component, since a tall peak with a trace under it is
    hardly one. There is no group near a time that none of them covers.
    """
    if near is None:
        return max(groups, key=lambda g: sorted([0, *prominences(g)])[-2:], default=None)
    covering = [group for group in groups if group.time[0] <= near <= group.time[-1]]
    return min(covering, key=lambda group: np.abs(group.times - near).min(), default=None)


def survey(run: Run, options: Options) -> tuple[list[SeparatedGroup], list[str]]:
    """The run's groups, all measured on the reference, and the warnings that are not caveats."""
    with collect_warnings() as notes:
        groups = separate_runs([run], replace(options, elsewhere=False))
    with collect_warnings() as caveats:
        warn_of_caveats([groups])
    return groups, [note for note in notes if note not in caveats]


def chosen_overlap(
    run: Run, options: Options, count: int | None, near: float | None
) -> tuple[SeparatedGroup | None, list[SeparatedGroup]]:
    """The overlap that `main_group` picks, with `count` components if given, and all the groups.

    A peak that looks pure is split only if a window or typed responses call for it.
    """
    is_typed = any(substance.time is None for substance in options.known)
    # Typed responses have no retention time, so they cannot lead to the group at `near`.
    first = replace(options, known=()) if is_typed and near is not None else options
    groups, notes = survey(run, replace(first, count=count if is_typed and near is None else None))
    group = main_group(groups, near)
    others = [other for other in groups if other is not group]
    if group and (len(group.names) > 1 or options.window or is_typed):
        wanted = count or len(group.names)
        if wanted != len(group.names) or first is not options:
            group, notes = _refitted(run, replace(options, count=wanted), group, others)
    if group is None or len(group.names) < 2 or count not in (None, len(group.names)):
        return None, groups
    for note in notes:
        warn(note)
    warn_of_caveats([[group]])
    known = [substance.name for substance in options.known]
    return _numbered_from_one(_short_of_neighbours(group, others), known), groups


def _signals_of(groups: Sequence[SeparatedGroup], time: Array) -> Array:
    """The sum of their components, on the points `time` of the same run."""
    total = np.zeros((len(time), len(groups[0].channels) if groups else 1))
    for group in groups:
        total[np.isin(time, group.time)] += (group.profiles @ group.responses)[
            np.isin(group.time, time)
        ]
    return total


def _short_of_neighbours(group: SeparatedGroup, others: Sequence[SeparatedGroup]) -> SeparatedGroup:
    """The group up to where it has ended and another begins.

    The published methods have no peak shapes, so they give all that is left of a neighbour to
    one of their own components.
    """
    own, foreign = (
        np.linalg.norm(_signals_of(part, group.time) / group.noise, axis=1)
        for part in ([group], others)
    )
    sizes = np.abs(group.profiles)
    has_ended = np.all(sizes <= MAX_LEFT_OUT * sizes.max(axis=0), axis=1)
    taken = group.time[has_ended & (foreign > np.maximum(own, CLEAR_OF_NOISE))]
    start = taken[taken < group.times.min()].max(initial=-np.inf)
    end = taken[taken > group.times.max()].min(initial=np.inf)
    rows = (group.time >= start) & (group.time <= end)
    return replace(
        group,
        time=group.time[rows],
        signals=group.signals[rows],
        profiles=group.profiles[rows],
        band=group.band[rows],
    )


def _numbered_from_one(group: SeparatedGroup, known: Sequence[str]) -> SeparatedGroup:
    """So that a component's name does not depend on how many peaks a run has before it."""
    free = (name for n in count_from(1) if (name := f"Component {n}") not in known)
    return replace(group, names=tuple(n if n in known else next(free) for n in group.names))


def _refitted(
    run: Run, options: Options, group: SeparatedGroup, others: Sequence[SeparatedGroup]
) -> tuple[SeparatedGroup | None, list[str]]:
    """`group` separated anew with `options`, once the other groups are taken out of the run."""
    known = tuple(s for s in options.known if s.time is None or s.name in group.names)
    if len(known) > (options.count or 0):
        raise ChromatographyError(
            f"In run '{run.name}', the overlap at {position(apex_time(group))} holds "
            f"{listing([s.name for s in known])}, and this method takes {options.count} "
            "components. Use Multi-Channel Separator's automatic method."
        )
    time, signals = run.matrix(group.channels)
    signals = signals - _signals_of(others, time)
    channels = zip(map(run.channel, group.channels), signals.T, strict=True)
    alone = run.with_channels(channel.with_values(values, time) for channel, values in channels)
    window = (group.time[0], group.time[-1]) if others else options.window
    reference = group.channels[group.reference]
    found, notes = survey(alone, replace(options, known=known, window=window, reference=reference))
    return main_group(found, apex_time(group)), notes
