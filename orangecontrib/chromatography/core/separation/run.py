"""Separating a whole run, and taking a standard's response from one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import ChromatographyError, collect_warnings, warn
from ..model import Array, Run, listing
from ..progress import steps
from .counting import MOST_COMPONENTS, count_components
from .ensemble import estimate
from .fit import Fit
from .frame import Frame, clipped_points, make_frame
from .groups import FEWEST_POINTS, Group, channel_noise, find_groups
from .known import check_distinct, place
from .resolve import Source, resolve
from .result import DOUBTFUL, SeparatedGroup, Substance


@dataclass(frozen=True)
class Options:
    """`count` is the number of components in all of `window`, which is in minutes.

    With `known` substances, only the groups that hold one are separated.
    """

    reference: str
    channels: tuple[str, ...] | None = None
    known: tuple[Substance, ...] = ()
    count: int | None = None
    window: tuple[float, float] | None = None
    baseline: bool = True


def separate_run(run: Run, options: Options) -> list[SeparatedGroup]:
    """The run's groups in order of time. Components that are not known have no name."""
    source, time, scaled = _prepared(run, options)
    groups = find_groups(time, scaled)
    if not groups:
        warn(f"Run '{run.name}' has no peak that stands clear of the noise. Check the window.")
        return []
    known = [substance.on(source.channels) for substance in options.known]
    members: dict[int, list[Substance]] = {} if known else {n: [] for n in range(len(groups))}
    places = place(known, groups, time, scaled, source.noise) if known else []
    for substance, number in zip(known, places, strict=True):
        members.setdefault(number, []).append(substance)

    frames, substances = [], []
    for number in sorted(members, key=lambda number: -groups[number].strongest.strength):
        _warn_if_moved(run.name, members[number], groups[number], time)
        frames.append(_frame(source, time, scaled, groups[number], members[number], options))
        substances.append(members[number])
    roughs = _counted(run.name, frames, options.count)
    separated = [
        resolve(source, frame, estimate(frame, rough), held)
        for frame, rough, held in steps(list(zip(frames, roughs, substances, strict=False)))
    ]
    return sorted(separated, key=lambda group: group.time[0])


def standard_substance(run: Run, options: Options) -> Substance:
    """The main component of a standard's run: within the window, if it has a peak there."""
    for window in dict.fromkeys([options.window, None]):
        narrowed = replace(options, window=window, known=(), count=None)
        try:
            source, time, scaled = _prepared(run, narrowed)
        except ChromatographyError:
            if window is None:
                raise
            continue
        groups = find_groups(time, scaled)
        if groups:
            main = max(groups, key=lambda group: group.strongest.strength)
            frame = _frame(source, time, scaled, main, [], options)
            with collect_warnings() as notes:
                rough = count_components(frame.problem, frame.seeds)
                group = resolve(source, frame, estimate(frame, rough), [])
            sizes = np.abs(group.areas) * np.linalg.norm(group.responses / source.noise, axis=1)
            if notes and group.purity[int(sizes.argmax())] == DOUBTFUL:
                warn(f"The standard's response is doubtful. {notes[0]}")
            return replace(group.substances[int(sizes.argmax())], name=run.name)
    raise ChromatographyError(
        f"Standard '{run.name}' has no peak that stands clear of the noise. "
        "Remove it from the standards, or choose channels on which it responds."
    )


def strongest_channel(run: Run, names: Sequence[str]) -> str:
    """The unclipped channel that stands highest above its noise."""
    signals = run.matrix(names)[1]
    live = np.flatnonzero(np.ptp(signals, axis=0) > 0)
    if len(signals) < FEWEST_POINTS or not len(live):
        return names[0]
    scaled = signals[:, live] / channel_noise(signals[:, live])
    order = np.lexsort((np.ptp(scaled, axis=0), ~clipped_points(scaled).any(axis=0)))
    return names[live[order[-1]]]


def _prepared(run: Run, options: Options) -> tuple[Source, Array, Array]:
    """The usable channels within the window, divided by their noise."""
    names = [name for name in options.channels or run.channel_names if name in run.channel_names]
    names = [name for name in names if all(name in known.channels for known in options.known)]
    run.channel(options.reference)
    time, signals = run.matrix(names or [options.reference])
    start, end = options.window or (-np.inf, np.inf)
    inside = (time >= start) & (time <= end)
    if inside.sum() < FEWEST_POINTS:
        raise ChromatographyError(
            f"Run '{run.name}' has {inside.sum()} points"
            f"{f' between {start:g} and {end:g} min' if options.window else ''}, and separation "
            f"needs at least {FEWEST_POINTS}. Use a longer run or a wider window."
        )
    live = np.ptp(signals[inside], axis=0) > 0
    flat = [name for name, varies in zip(names, live, strict=False) if not varies]
    names = [name for name in names if name not in flat]
    if len(names) < 2 or options.reference not in names:
        cause = (
            f"is flat on {listing(flat)}" if flat else f"has only {listing(names) or 'one channel'}"
        )
        raise ChromatographyError(
            f"Run '{run.name}' {cause}{' in common with the standards' * (bool(options.known) and not flat)}. "
            "Separation needs two or more channels with a signal, the reference among them: "
            "add a detector or choose other channels."
        )
    if flat:
        warn(f"Run '{run.name}' is flat on {listing(flat)}, which was left out of the separation.")
    noise = channel_noise(signals[:, live])
    source = Source(run.name, tuple(names), names.index(options.reference), noise)
    return source, time[inside], signals[inside][:, live] / noise


def _frame(
    source: Source,
    time: Array,
    scaled: Array,
    group: Group,
    known: list[Substance],
    options: Options,
) -> Frame:
    if known:
        check_distinct(known)
    responses = np.reshape([substance.response for substance in known], (-1, len(source.noise)))
    return make_frame(
        time, scaled, group, source.reference, responses / source.noise, options.baseline
    )


def _counted(run: str, frames: list[Frame], total: int | None) -> list[Fit]:
    """Rough fits, strongest group first. A `total` is shared out in that order."""
    roughs: list[Fit] = []
    for index, frame in enumerate(frames):
        reserved = sum(len(later.problem.known) for later in frames[index + 1 :])
        left = np.inf if total is None else total - reserved - sum(r.count for r in roughs)
        if left < 1:
            break
        rough = count_components(frame.problem, frame.seeds)
        if rough.count > left:
            warn(
                f"Run '{run}' seems to hold more than the {total} components asked for, so their "
                "areas may include others. Raise the count or leave it automatic."
            )
            rough = count_components(frame.problem, frame.seeds, int(left))
        roughs.append(rough)
    lacking = (total or 0) - sum(rough.count for rough in roughs)
    if lacking > 0:
        count = roughs[0].count + lacking
        if count > MOST_COMPONENTS:
            raise ChromatographyError(
                f"Run '{run}' would have {count} components in one group, and {MOST_COMPONENTS} "
                "is the most. Lower the count or leave it automatic."
            )
        warn(
            f"Run '{run}' shows only {total and total - lacking} of the {total} components asked "
            "for, so the split is a guess. Give standards or leave the count automatic."
        )
        roughs[0] = count_components(frames[0].problem, frames[0].seeds, count)
    return roughs


def _warn_if_moved(run: str, known: list[Substance], group: Group, time: Array) -> None:
    start, end = time[group.rows][[0, -1]]
    if known and all(s.time is not None and not start <= s.time <= end for s in known):
        warn(
            f"Run '{run}' has no peak at the retention time of {listing([s.name for s in known])}, "
            f"so its largest group, at {group.strongest.time:.4g} min, was separated instead. "
            "Check that the standards belong to this method, or choose a window."
        )
