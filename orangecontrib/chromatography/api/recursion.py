"""The published ratio-and-derivative recursion, for M components on M detectors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from Orange.data import Table

from ..core.checks import Window, whole_number
from ..core.errors import ChromatographyError
from ..core.model import Channel, Run
from ..core.progress import each_run
from ..core.separation.published.recursion import Stage, by_recursion
from ..core.separation.result import SeparatedGroup
from ..tables.chromatograms import from_runs, to_runs
from ..tables.ratios import stage_curve_name
from .overlaps import Search, checked_near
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
    near: float | None = None,
) -> Recursion:
    """Separate one overlap in each run by the plateaus of its ratios and their derivatives.

    It takes as many channels as there are components; of more, the best are chosen. Tails bias
    its plateaus, so it is checked against `separate`, and its limits widen where the two differ.

    Parameters
    ----------
    data : Table
        Chromatograms with two or more channels, aligned in time.
    reference : str, optional
        The channel on which components are measured. By default as in `separate`.
    standards : Table, optional
        Chromatograms of pure substances, which serve only for the check and for names.
    components : int, optional
        How many components the overlap holds.
    channels : list of str, optional
        The channels to choose among; by default all but auxiliary ones such as pressure.
    smoothing : int
        Points in a moving average of the components.
    window : tuple of float, optional
        Start and end in minutes.
    baseline : bool
        Whether the baseline under the peaks is fitted and taken out.
    near : float, optional
        A retention time in minutes. The group with the nearest apex is taken in each run, instead
        of the largest overlap. A run with no overlap there is left out.

    Returns
    -------
    Recursion
        A `Separation` with the `curves` of every stage, as chromatograms.

    Examples
    --------
    >>> peaks = [{"name": f"{t}", "time": t, "width": 0.06, "height": 50} for t in (0.3, 0.5)]
    >>> found = chrom.separate_by_recursion(chrom.simulate(peaks=peaks).chromatograms)
    >>> found.peaks.get_column("Retention time").round(1).tolist()
    [0.3, 0.5]
    """
    if components is not None and components < 2:
        raise ChromatographyError("The recursion needs at least 2 components. Raise the number.")
    runs, near = to_runs(data), checked_near(near)
    smoothing = whole_number(smoothing, "smoothing")
    pure = None if standards is None else Standards(standards)

    def work(run: Run) -> tuple[SeparatedGroup, list[NamedStage]]:
        nonlocal reference  # the first run's choice holds for all
        search = Search(channels, reference, pure, None, window, baseline, near)
        group, names, stages = by_recursion(run, search.overlap(run, components))
        reference = group.channels[group.reference]
        return group, [(_curve_names(names, depth), stage) for depth, stage in enumerate(stages)]

    groups, stages = zip(*each_run(runs, work), strict=True)
    return Recursion(
        **vars(build_separation(runs, groups, window=window, smoothing=smoothing)),
        curves=from_runs(list(map(_curve_run, groups, stages)), "Curves"),
        stages={group.run: named for group, named in zip(groups, stages, strict=True)},
    )


def _curve_names(channels: Sequence[str], depth: int) -> list[str]:
    *divided, divisor = channels[: len(channels) - depth]
    return [stage_curve_name(depth, name, divisor) for name in divided]


def _curve_run(group: SeparatedGroup, stages: Sequence[NamedStage]) -> Run:
    channels = [
        Channel(name, group.time[np.isfinite(curve)], curve[np.isfinite(curve)])
        for names, stage in stages
        for name, curve in zip(names, stage.curves.T, strict=True)
    ]
    return Run(group.run, tuple(channels))
