"""Separating a whole run, and taking a standard's response from one."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..alignment.channels import suspected_delays
from ..errors import ChromatographyError, collect_warnings, warn
from ..model import SECONDS_PER_MINUTE, Run, listing
from ..progress import steps
from .channels import Source, prepare
from .counting import MOST_COMPONENTS, count_components, unexplained
from .doubts import warn_of_troubles
from .ensemble import estimate
from .fit import Fit, unit_rows
from .frame import Frame, make_frame
from .groups import Group, find_groups
from .known import check_distinct, place
from .published.channel_choice import reading_errors
from .resolve import resolve
from .result import SeparatedGroup, Substance

MINOR = 0.02  # of a group's largest component: too small to choose the reference channel by
UNLIKE_PEAKS = 0.15  # the share of a group's signal, beyond noise, that peaks may fail to describe


@dataclass(frozen=True)
class Options:
    """`count` is the number of components in all of `window`, which is in minutes.

    With `known` substances, only the groups that hold one are separated.
    """

    reference: str
    channels: tuple[str, ...]
    known: tuple[Substance, ...] = ()
    count: int | None = None
    window: tuple[float, float] | None = None
    baseline: bool = True


def separate_run(run: Run, options: Options) -> list[SeparatedGroup]:
    """The run's groups in order of time. Components that are not known have no name."""
    source = prepare(run, _shared_channels(options), options.reference, options.window)
    groups = find_groups(source.time, source.scaled)
    if not groups:
        warn(f"Run '{run.name}' has no peak that stands clear of the noise. Check the window.")
        return []
    _warn_if_misaligned(source)
    separated: list[SeparatedGroup] = []
    skipped = []
    work = _groups_to_separate(source, groups, options.known)
    reserved = len(options.known)
    for group, known in steps(work):
        reserved -= len(known)
        room = options.count and options.count - reserved - _total(separated)
        if room is not None and room < 1:
            break
        frame = make_frame(source, group, known, options.baseline)
        rough = _counted(run.name, frame, room)
        optional = bool(separated) and not known
        if not optional or unexplained(rough) < UNLIKE_PEAKS:
            result = resolve(source, frame, estimate(frame, rough), known)
            if not optional or np.any(np.abs(result.areas) > result.area_doubt):
                separated.append(result)
                continue
        skipped.append(group.strongest.time)
    if options.count and (lacking := options.count - _total(separated)):
        separated[0] = _forced(source, *work[0], _total(separated[:1]) + lacking, options)
    if skipped:
        warn(
            f"In run '{run.name}', the signal at {', '.join(f'{t:.4g}' for t in sorted(skipped))} "
            "min is too faint or too unlike peaks and was not separated. To try it, correct the "
            "baseline or choose a window around it."
        )
    separated.sort(key=lambda group: group.time[0])
    warn_of_troubles(separated)
    return separated


def standard_substance(run: Run, options: Options) -> Substance:
    """The main component of a standard's run: within the window, if it has a peak there."""
    groups: list[Group] = []
    with suppress(ChromatographyError):
        source = prepare(run, options.channels, options.reference, options.window)
        groups = find_groups(source.time, source.scaled)
    if not groups:
        source = prepare(run, options.channels, options.reference, None)
        groups = find_groups(source.time, source.scaled)
    if not groups:
        raise ChromatographyError(
            f"Standard '{run.name}' has no peak that stands clear of the noise. "
            "Remove it from the standards, or choose channels on which it responds."
        )
    frame = make_frame(source, _strongest(groups), [], options.baseline)
    rough = count_components(frame.problem, frame.seeds)
    group = resolve(source, frame, estimate(frame, rough), [])
    largest = np.argmax(
        np.abs(group.areas) * np.linalg.norm(group.responses / source.noise, axis=1)
    )
    for trouble in group.troubles[largest]:
        warn(f"The peak of standard '{run.name}' {trouble}.")
    return replace(group.substances[largest], name=run.name)


def clearest_channel(
    run: Run, names: Sequence[str], window: tuple[float, float] | None
) -> str | None:
    """The channel on which all components of the run's strongest group show best, if it has one."""
    with collect_warnings(), suppress(ChromatographyError):  # the separation repeats them
        source = prepare(run, names, None, window)
        if groups := find_groups(source.time, source.scaled):
            frame = make_frame(source, _strongest(groups), [], True)
            rough = count_components(frame.problem, frame.seeds)
            net, misfit, heights = (
                values @ frame.basis.T * source.noise
                for values in (rough.net, rough.residuals, rough.responses)
            )
            channels = [run.channel(name) for name in source.channels]
            seen = np.abs(heights) / reading_errors(channels, frame.time, net, misfit, source.noise)
            seen = unit_rows(seen[rough.sizes > MINOR * rough.sizes.max()])
            return source.channels[int(seen.min(axis=0).argmax())]
    return None


def _total(groups: list[SeparatedGroup]) -> int:
    return sum(len(group.names) for group in groups)


def _strongest(groups: list[Group]) -> Group:
    return max(groups, key=lambda group: group.strongest.strength)


def _shared_channels(options: Options) -> list[str]:
    names = [n for n in options.channels if all(n in known.channels for known in options.known)]
    if options.known and (len(names) < 2 or options.reference not in names):
        raise ChromatographyError(
            f"The known substances have responses on {listing(names) or 'none of the channels'}. "
            f"They need '{options.reference}' and at least one more: check the channels' names."
        )
    return names


def _groups_to_separate(
    source: Source, groups: list[Group], substances: Sequence[Substance]
) -> list[tuple[Group, list[Substance]]]:
    """Each group with the known substances that it holds, the strongest group first."""
    known = [substance.on(source.channels) for substance in substances]
    work: list[tuple[Group, list[Substance]]] = [(group, []) for group in groups]
    if known:
        for substance, number in zip(known, place(known, groups, source), strict=True):
            work[number][1].append(substance)
        work = [(group, held) for group, held in work if held]
        for group, held in work:
            check_distinct(held)
            _warn_if_moved(source, group, held)
    return sorted(work, key=lambda pair: -pair[0].strongest.strength)


def _warn_if_misaligned(source: Source) -> None:
    delays = suspected_delays(source.time, source.scaled)
    if delays is not None:
        late, early = source.channels[delays.argmax()], source.channels[delays.argmin()]
        warn(
            f"In run '{source.run}' the channels look misaligned: '{late}' lags '{early}' by "
            f"{np.ptp(delays) * SECONDS_PER_MINUTE:.3g} s, which splits pure peaks and spoils the "
            "areas. Put the Channel Aligner before the separator."
        )


def _warn_if_moved(source: Source, group: Group, known: list[Substance]) -> None:
    start, end = source.time[group.rows][[0, -1]]
    if all(s.time is not None and not start <= s.time <= end for s in known):
        warn(
            f"Run '{source.run}' has no peak at the retention time of "
            f"{listing([s.name for s in known])}, so the group at "
            f"{group.strongest.time:.4g} min was separated instead. Check that the standards "
            "belong to this method, or choose a window."
        )


def _counted(run: str, frame: Frame, room: int | None) -> Fit:
    """A rough fit with the components that the data call for, but no more than `room`."""
    rough = count_components(frame.problem, frame.seeds)
    if room is None or rough.count <= room:
        return rough
    warn(
        f"Run '{run}' seems to hold more components than were asked for, so their areas may "
        "include others. Raise the count or leave it automatic."
    )
    return count_components(frame.problem, frame.seeds, room)


def _forced(
    source: Source, group: Group, known: list[Substance], count: int, options: Options
) -> SeparatedGroup:
    """A group split into more components than it shows."""
    if count > MOST_COMPONENTS:
        raise ChromatographyError(
            f"Run '{source.run}' would have {count} components in one group, and "
            f"{MOST_COMPONENTS} is the most. Lower the count or leave it automatic."
        )
    frame = make_frame(source, group, known, options.baseline)
    rough = count_components(frame.problem, frame.seeds, count)
    return resolve(source, frame, estimate(frame, rough), known, guessed=True)
