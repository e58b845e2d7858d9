"""What the published methods start from: one overlap in each run, and how well it shows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..core.checks import Window
from ..core.errors import ChromatographyError, collect_warnings, warn
from ..core.model import Array, Run
from ..core.separation.published.channel_choice import reading_errors
from ..core.separation.result import SeparatedGroup
from ..tables.chromatograms import from_runs
from .separation import Standards, separate

# A signal below this share of the strongest one is too faint to go by.
FAINT = 0.05


@dataclass(frozen=True, eq=False)
class Search:
    """The arguments of `separate` with which the overlap of each run is found."""

    channels: Sequence[str] | None = None
    reference: str | None = None
    standards: Standards | None = None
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
    shows_all = np.all(seen >= FAINT * seen.max(axis=1, keepdims=True), axis=0)
    if shows_all[group.reference] or not shows_all.any():
        return None
    return group.channels[int(np.argmax(np.where(shows_all, seen.min(axis=0), -1)))]
