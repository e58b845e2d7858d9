"""What the published methods start from: a pair of channels, and one overlap in each run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from Orange.data import Table

from ..core.channel_choice import best_pair, reading_errors
from ..core.checks import Window
from ..core.errors import ChromatographyError, collect_warnings, warn
from ..core.model import Array, Run, listing
from ..core.separation.result import SeparatedGroup
from ..tables.chromatograms import from_runs, to_runs
from .separation import separate

ChannelPair = Sequence[str | None]

# Absorption bands are tens of nanometres wide, so trying more wavelengths gains nothing.
_MOST_CANDIDATES = 40
# Runs that are searched for an overlap to choose channels by: a batch may start with blanks.
_MOST_TRIED = 4
# A signal below this share of the strongest one is too faint to go by.
_FAINT = 0.05


@dataclass(frozen=True, eq=False)
class Search:
    """The arguments of `separate` with which the overlap of each run is found."""

    channels: Sequence[str] | None = None
    reference: str | None = None
    standards: Table | None = None
    responses: ArrayLike | None = None
    window: Window | None = None
    baseline: bool = True

    def groups(self, run: Run, components: int | None = None) -> tuple[SeparatedGroup, ...]:
        present = [name for name in self.channels or run.channel_names if name in run.channel_names]
        table = from_runs([run.with_channels(map(run.channel, present or run.channel_names))])
        return separate(table, components=components, **vars(self)).groups

    def overlap(self, run: Run, count: int | None, near: float | None = None) -> SeparatedGroup:
        """The run's largest overlap, or that at time `near`, with `count` components if given.

        A peak that looks pure is split only if a window points at it.
        """
        with collect_warnings() as notes:
            groups = self.groups(run, None if self.responses is None else count)
        group = main_group(groups, near)
        if group and (len(group.names) > 1 or self.window):
            wanted = count or len(group.names)
            # Alone in a window, it is also rid of the warnings that concern other groups.
            if len(groups) > 1 or wanted != len(group.names):
                alone = replace(self, window=(group.time[0], group.time[-1]))
                with collect_warnings() as notes:
                    group = main_group(alone.groups(run, wanted), near)
        if group is None or len(group.names) < 2 or len(group.names) != (count or len(group.names)):
            raise ChromatographyError(
                f"Run '{run.name}' shows no overlap of {count or 'several'} peaks with different "
                "responses. Put a window around the overlap, give standards, or choose other "
                "channels."
            )
        for note in notes:
            warn(note)
        return group


def main_group(
    groups: Sequence[SeparatedGroup], near: float | None = None
) -> SeparatedGroup | None:
    """The group at time `near`, or else the largest overlap, or else the largest single peak."""

    def rank(group: SeparatedGroup) -> tuple[bool, bool, float]:
        holds = near is not None and group.time[0] <= near <= group.time[-1]
        return holds, len(group.names) > 1, float(np.abs(group.signals / group.noise).max())

    return max(groups, key=rank, default=None)


def pair_search(
    runs: Sequence[Run],
    channels: ChannelPair | None,
    reference: str | int | None,
    standards: Table | None,
    ratios: Sequence[float] | None,
    window: Window | None,
    baseline: bool,
) -> Search:
    """A search on two channels. `reference` is one's name or its place, 0 or 1."""
    if standards is not None and ratios is not None:
        raise ChromatographyError("Both standards and ratios were given. Give only one of them.")
    responses = None if ratios is None else np.c_[two_numbers("ratios", ratios), np.ones(2)]
    search = Search(standards=standards, window=window, baseline=baseline)
    pair = _channel_pair(runs, channels, search, ratios is not None, reference)
    if reference not in (None, 0, 1, *pair):
        raise ChromatographyError(
            f"The reference '{reference}' is not one of the two channels. Choose {listing(pair)}."
        )
    name = reference if isinstance(reference, str) else pair[1 if reference is None else reference]
    return replace(search, channels=pair, reference=name, responses=responses)


def two_numbers(name: str, values: ArrayLike) -> Array:
    """`values` as two finite numbers."""
    try:
        pair = np.array(values, float)
    except (TypeError, ValueError):
        pair = np.empty(0)
    if pair.shape != (2,) or not np.isfinite(pair).all():
        raise ChromatographyError(f"The {name} must be two numbers, not {values!r}.")
    return pair


def channel_quality(run: Run, group: SeparatedGroup) -> tuple[Array, Array]:
    """The components' heights on each channel, and how far each channel's readings are trusted."""
    heights = np.abs(group.profiles).max(axis=0)[:, None] * group.responses
    channels = [run.channel(name) for name in group.channels]
    return heights, reading_errors(
        channels, group.time, group.signals, group.residuals, group.noise
    )


def clearer_reference(run: Run, group: SeparatedGroup) -> str | None:
    """A channel that shows all the group's components, if the reference is nearly blind to one."""
    heights, errors = channel_quality(run, group)
    seen = np.abs(heights / errors)
    shows_all = np.all(seen >= _FAINT * seen.max(axis=1, keepdims=True), axis=0)
    if shows_all[group.reference] or not shows_all.any():
        return None
    return group.channels[int(np.argmax(np.where(shows_all, seen.min(axis=0), -1)))]


def _channel_pair(
    runs: Sequence[Run],
    chosen: ChannelPair | None,
    search: Search,
    typed: bool,
    reference: str | int | None,
) -> tuple[str, str]:
    """The chosen channels, with the best one in place of each that is None."""
    names = list(dict.fromkeys(name for run in runs for name in run.channel_names))
    if len(names) < 2:
        raise ChromatographyError(
            f"There is only the channel {listing(names)}, and a ratio needs two. "
            "Add a second detector or wavelength."
        )
    if chosen is None:
        chosen = (None, reference if isinstance(reference, str) and len(names) > 2 else None)
    fixed = [name for name in chosen if name is not None]
    if len(chosen) != 2 or len(set(fixed)) < len(fixed) or not set(fixed) <= set(names):
        raise ChromatographyError(
            f"The channels {listing(fixed)} are not two different channels of the data. "
            f"Choose two of {listing(names)}."
        )
    first, second = chosen
    if len(fixed) < 2 < len(names):
        if typed:
            raise ChromatographyError(
                "Typed ratios belong to one pair of channels. Choose both channels."
            )
        first, second = _best_pair(runs, _candidates(runs, names, fixed, search), chosen, search)
    others = (name for name in names if name not in (first, second))
    return first or next(others), second or next(others)


def _candidates(
    runs: Sequence[Run], names: list[str], fixed: list[str], search: Search
) -> list[str]:
    """The channels worth trying: if there are two, those that all runs and standards have."""
    everywhere = [*runs, *(() if search.standards is None else to_runs(search.standards))]
    common = set(names).intersection(*(run.channel_names for run in everywhere))
    usable = [name for name in names if name in common] if len(common) >= 2 else names
    return list(dict.fromkeys(usable[:: -(-len(usable) // _MOST_CANDIDATES)] + fixed))


def _best_pair(
    runs: Sequence[Run], candidates: list[str], chosen: ChannelPair, search: Search
) -> ChannelPair:
    """The pair that suits the largest overlap of the first few runs, or else the largest peak."""
    found, failures = {}, []
    for run in runs[:_MOST_TRIED]:
        present = [name for name in candidates if name in run.channel_names]
        try:
            with collect_warnings():  # those that concern the chosen pair come again
                group = main_group(replace(search, channels=present).groups(run))
        except ChromatographyError as error:
            failures.append(error)
            continue
        if group and all(name is None or name in group.channels for name in chosen):
            found[run] = group
    group = main_group(list(found.values()))
    if group is None:
        if failures and len(failures) == len(runs):
            raise failures[0]
        return chosen
    heights, errors = channel_quality(next(r for r in found if found[r] is group), group)
    sizes = np.linalg.norm(heights / errors, axis=1)
    if (count := np.count_nonzero(sizes > _FAINT * sizes.max())) > 2:
        warn(
            f"All channels together show {count} components in the main overlap of run "
            f"'{group.run}'. Two channels can tell only two apart, so areas may include the "
            "others. Use Multi-Channel Separator."
        )
    largest = np.argsort(-sizes)[:2]
    places = (None if name is None else group.channels.index(name) for name in chosen)
    return [group.channels[index] for index in best_pair(heights[largest], errors, *places)]
