"""The published ratio-and-derivative recursion, for M components on M detectors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from Orange.data import Table

from ..core.checks import Window
from ..core.errors import ChromatographyError
from ..core.model import Channel, Run
from ..core.separation.published.channel_choice import best_channels
from ..core.separation.published.ratio import working_noise
from ..core.separation.published.recursion import Stage, recursion_stages, responses_from
from ..core.separation.published.rival import require_distinct, rival_group
from ..core.separation.result import SeparatedGroup
from ..tables.chromatograms import from_runs, to_runs
from ..tables.ratios import stage_curve_name
from .batch import each_run
from .overlaps import Search, channel_quality
from .separated import Separation, build_separation
from .separation import Standards

__all__ = ["separate_by_recursion"]

NamedStage = tuple[Sequence[str], Stage]


@dataclass(frozen=True, eq=False)
class Recursion(Separation):
    """A separation with the `curves` of the recursion, as chromatograms.

    `stages` holds, by run, the names of each stage's curves with their arrays and plateaus.
    """

    curves: Table
    stages: Mapping[str, Sequence[NamedStage]]


def separate_by_recursion(
    data: Table,
    *,
    reference: str | None = None,
    standards: Table | None = None,
    components: int | None = None,
    window: Window | None = None,
    channels: Sequence[str] | None = None,
    smoothing: int = 1,
    baseline: bool = True,
) -> Recursion:
    """Separate each run's largest overlap by the plateaus of its ratios and their derivatives.

    It takes as many channels as there are components; of more, the best are chosen. Tails bias
    its plateaus, so it is checked against `separate`, whose arguments these are. `components` is
    the number in the overlap, and `standards` serve only for that check and for names.
    """
    if components is not None and components < 2:
        raise ChromatographyError("The recursion needs at least 2 components. Raise the number.")
    runs = to_runs(data)
    pure = None if standards is None else Standards(standards)

    def work(run: Run) -> tuple[SeparatedGroup, list[NamedStage]]:
        nonlocal reference  # the first run's choice holds for all
        base = Search(channels, reference, pure, None, window, baseline).overlap(run, components)
        reference = base.channels[base.reference]
        return _recurse(run, base)

    groups, stages = zip(*each_run(runs, work), strict=True)
    return Recursion(
        **vars(build_separation(runs, groups, window=window, smoothing=smoothing)),
        curves=from_runs(list(map(_curve_run, groups, stages)), "Curves"),
        stages={group.run: named for group, named in zip(groups, stages, strict=True)},
    )


def _recurse(run: Run, base: SeparatedGroup) -> tuple[SeparatedGroup, list[NamedStage]]:
    if len(base.names) > len(base.channels):
        raise ChromatographyError(
            f"Run '{run.name}' has {len(base.names)} components on {len(base.channels)} channels, "
            "and the recursion needs a channel for each. Add channels or use the automatic method."
        )
    used = best_channels(*channel_quality(run, base))
    signals, noise = base.signals[:, used], base.noise[used]
    stages = recursion_stages(base.time, signals, noise)
    profiles = signals @ np.linalg.inv(responses_from(stages, working_noise(signals, noise)))
    responses = np.linalg.lstsq(profiles, base.signals)[0]
    require_distinct(base, responses)
    names = [base.channels[index] for index in used]
    named: list[NamedStage] = [
        ([stage_curve_name(depth, name, names[-1 - depth]) for name in names[: -1 - depth]], stage)
        for depth, stage in enumerate(stages)
    ]
    return rival_group(base, profiles, responses, "the recursion", used), named


def _curve_run(group: SeparatedGroup, stages: Sequence[NamedStage]) -> Run:
    channels = [
        Channel(name, group.time[np.isfinite(curve)], curve[np.isfinite(curve)])
        for names, stage in stages
        for name, curve in zip(names, stage.curves.T, strict=True)
    ]
    return Run(group.run, tuple(channels))
