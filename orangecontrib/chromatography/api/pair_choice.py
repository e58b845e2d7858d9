"""Choosing the two channels whose ratio separates an overlap best."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from Orange.data import Table

from ..core.checks import Window, checked_window
from ..core.errors import ChromatographyError, collect_warnings
from ..core.model import Array, Run, all_channel_names, listing
from ..core.progress import steps
from ..core.separation.published.channel_choice import pair_for, shares_in
from ..core.separation.published.overlaps import main_group
from ..core.separation.result import SeparatedGroup
from ..tables.ratios import named_responses
from .overlaps import Search, checked_near, offer_groups
from .separation import Standards

ChannelPair = Sequence[str | None]

# Absorption bands are tens of nanometres wide, so trying more wavelengths gains nothing.
_MOST_CANDIDATES = 40
# Runs that are searched for an overlap to choose channels by: a batch may start with blanks.
_MOST_TRIED = 4


class PairChooser:
    """Picks channels for one overlap of the first few runs, by default the largest.

    The overlaps are looked for once, in the whole runs, and a window only selects among them.
    So the pair, and with it the scale of the areas, stays the same while a window is adjusted.
    """

    def __init__(self, runs: Sequence[Run], standards: Table | None) -> None:
        self.runs, self.standards = runs, standards
        self._names = list(dict.fromkeys(c.name for run in runs for c in run.detectors))
        self._surveys: dict[tuple[str, ...], list[SeparatedGroup]] = {}

    @cached_property
    def pure(self) -> Standards | None:
        return None if self.standards is None else Standards(self.standards)

    def choose(
        self, chosen: ChannelPair, window: Window | None, near: float | None = None
    ) -> tuple[str, str]:
        """The chosen channels, with the best one in place of each that is None."""
        fixed = self._checked(chosen)
        first, second = chosen
        if len(fixed) < 2 < len(self._names):
            window = checked_window(window)
            groups = self._groups_in(window, self._candidates(fixed))
            offer_groups(groups)
            first, second = self._best(chosen, groups, window, near)
        others = (name for name in self._names if name not in (first, second))
        return first or next(others), second or next(others)

    @property
    def has_choice(self) -> bool:
        return len(self._names) > 2

    def _checked(self, chosen: ChannelPair) -> list[str]:
        """Those of the two channels that are named."""
        names = all_channel_names(self.runs)
        fixed = [name for name in chosen if name is not None]
        if len(names) < 2 or len({*self._names, *fixed}) < 2:
            raise ChromatographyError(
                f"There is only the channel {listing(self._names)}, and a ratio needs two. "
                "Add a second detector or wavelength."
            )
        if len(chosen) != 2 or len(set(fixed)) < len(fixed) or not set(fixed) <= set(names):
            raise ChromatographyError(
                f"The channels {listing(fixed)} are not two different channels of the data. "
                f"Choose two of {listing(names)}."
            )
        return fixed

    def _candidates(self, fixed: list[str]) -> tuple[str, ...]:
        """The channels worth trying: if there are two, those that all runs and standards have."""
        everywhere = [*self.runs, *(() if self.pure is None else self.pure.runs)]
        common = set(self._names).intersection(*(run.channel_names for run in everywhere))
        usable = [name for name in self._names if name in common]
        usable = usable if len(usable) >= 2 else self._names
        return tuple(dict.fromkeys(usable[:: -(-len(usable) // _MOST_CANDIDATES)] + fixed))

    def _best(
        self,
        chosen: ChannelPair,
        groups: Sequence[SeparatedGroup],
        window: Window | None,
        near: float | None,
    ) -> ChannelPair:
        groups = [group for group in groups if set(chosen) <= {None, *group.channels}]
        group = main_group(groups, near) or main_group(groups)
        if group is None:
            return chosen
        run = next(run for run in self.runs if run.name == group.run)
        places = (None if name is None else group.channels.index(name) for name in chosen)
        return [group.channels[index] for index in pair_for(run, group, window, *places)]

    def _groups_in(
        self, window: Window | None, candidates: tuple[str, ...]
    ) -> list[SeparatedGroup]:
        """The overlaps with two apexes in the window; failing that, what it shows by itself."""
        if candidates not in self._surveys:
            try:
                self._surveys[candidates] = self._search(candidates, None)
            except ChromatographyError:
                if window is None:
                    raise
        groups = self._surveys.get(candidates, [])
        if window is None:
            return groups
        overlaps = [g for g in groups if list(shares_in(window, g)).count(1) > 1]
        return overlaps or self._search(candidates, window)

    def _search(self, candidates: Sequence[str], window: Window | None) -> list[SeparatedGroup]:
        groups: list[SeparatedGroup] = []
        failures = []
        for run in steps(self.runs[:_MOST_TRIED]):
            present = [name for name in candidates if name in run.channel_names]
            try:
                with collect_warnings():  # those that concern the chosen pair come again
                    groups += Search(present, standards=self.pure, window=window).groups(run)
            except ChromatographyError as error:
                failures.append(error)
        if len(failures) == len(self.runs):
            raise failures[0]
        return groups


def pair_search(
    runs: Sequence[Run],
    channels: ChannelPair | None,
    reference: str | int | None,
    standards: Table | None,
    ratios: Sequence[float] | None,
    window: Window | None,
    baseline: bool,
    near: float | None,
    names: Sequence[str] | None = None,
) -> Search:
    """A search on two channels. `reference` is one's name or its place, 0 or 1."""
    if standards is not None and ratios is not None:
        raise ChromatographyError("Both standards and ratios were given. Give only one of them.")
    responses = None if ratios is None else np.c_[two_numbers("ratios", ratios), np.ones(2)]
    chooser = PairChooser(runs, standards)
    if channels is None:
        channels = (None, reference if isinstance(reference, str) and chooser.has_choice else None)
    if ratios is not None and chooser.has_choice and None in channels:
        raise ChromatographyError(
            "Typed ratios belong to one pair of channels. Choose both channels."
        )
    near = checked_near(near)
    pair = chooser.choose(channels, window, near)
    if reference not in (None, 0, 1, *pair):
        raise ChromatographyError(
            f"The reference '{reference}' is not one of the two channels. Choose {listing(pair)}."
        )
    name = reference if isinstance(reference, str) else pair[1 if reference is None else reference]
    if names is None:
        return Search(pair, name, chooser.pure, responses, window, baseline, near)
    if (
        responses is None
        or isinstance(names, str)
        or len(set(filter(None, names))) != len(names)
        or len(names) != 2
    ):
        raise ChromatographyError("Give two different names, and the ratios that they belong to.")
    return Search(pair, name, None, named_responses(names, pair, responses), window, baseline, near)


def two_numbers(name: str, values: ArrayLike) -> Array:
    """`values` as two finite numbers."""
    try:
        pair = np.array(values, float)
    except (TypeError, ValueError):
        pair = np.empty(0)
    if pair.shape != (2,) or not np.isfinite(pair).all():
        raise ChromatographyError(f"The {name} must be two numbers, not {values!r}.")
    return pair
