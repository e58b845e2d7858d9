"""Guaranteed bounds on two overlapped components."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from Orange.data import Table

from ..core.checks import Window, one_of
from ..core.errors import ChromatographyError
from ..core.model import Array, Run
from ..core.progress import each_run
from ..core.separation.published.bounds import Bounds, Interval, bound_pair, check_premises
from ..core.separation.published.rival import in_order, pair_ratios
from ..core.separation.result import SeparatedGroup
from ..tables.bounds import RunBounds, area_table, point_table, step_table
from ..tables.chromatograms import to_runs
from .pair_choice import ChannelPair, pair_search, two_numbers

__all__ = ["interval_bounds"]

Limit = float | Sequence[float]

SIGNAL_KINDS = ("noise", "absolute", "relative")
RATIO_KINDS = ("estimate", "absolute", "relative")
FORMS = ("exact", "stepwise")
# Both are four SDs, which noise passes at one point in 16,000.
DEFAULT_LIMITS = {"noise": 4.0, "estimate": 2.0}


@dataclass(frozen=True, eq=False)
class IntervalBounds:
    """Bounds on two `channels`: a row a point, a row an area, and the stepwise form's `steps`.

    `groups` holds the overlaps that were bounded, and `bounds` the same limits as arrays, by run.
    """

    channels: tuple[str, ...]
    points: Table
    areas: Table
    steps: Table | None
    groups: tuple[SeparatedGroup, ...]
    bounds: Mapping[str, Bounds]


def interval_bounds(
    data: Table,
    *,
    channels: ChannelPair | None = None,
    reference: str | int | None = None,
    standards: Table | None = None,
    ratios: Sequence[float] | None = None,
    signal_limit: Limit | None = None,
    signal_kind: str = "noise",
    ratio_limit: Limit | None = None,
    ratio_kind: str = "estimate",
    form: str = "exact",
    window: Window | None = None,
    baseline: bool = True,
    near: float | None = None,
    names: Sequence[str] | None = None,
) -> IntervalBounds:
    """Worst-case limits on the two components of one overlap in each run, and on their areas.

    The truth cannot leave these bounds as long as the true signals and ratios are within their
    limits. They are not 95% limits.

    Parameters
    ----------
    data : Table
        Chromatograms with two or more channels, aligned in time.
    channels : pair of str or None, optional
        The first and the second channel; a ratio is the first over the second. The best for the
        overlap is chosen in place of None.
    reference : str or int, optional
        The channel on which components are measured: its name, or 0 or 1. By default the second.
    standards : Table, optional
        Chromatograms of the pure substances, which give the ratios and the components' names.
    ratios : pair of float, optional
        The ratios of the two pure substances, instead of standards.
    signal_limit, signal_kind : float or pair of float, str
        How far a baseline-free reading may be off: one number, or one for each channel. It is in
        SDs of the measured "noise" (4 by default), "absolute" in the channel's unit, or "relative"
        in percent of the reading.
    ratio_limit, ratio_kind : float or pair of float, str
        How far a ratio may be off: one number, or one for each component. It is a multiple of the
        95% half-width of the "estimate" (2 by default; typed ratios have none), "absolute", or
        "relative" in percent of the ratio.
    form : str
        "exact", or the published "stepwise" form wherever that is valid.
    window : tuple of float, optional
        Start and end in minutes.
    baseline : bool
        Whether the baseline under the peaks is fitted and taken out.
    near : float, optional
        A retention time in minutes. The group with the nearest apex is taken in each run, instead
        of the largest overlap. A run with no overlap there is left out.
    names : pair of str, optional
        Those of the substances with the `ratios`. The components then come in this order.

    Returns
    -------
    IntervalBounds
        Bounds on the `areas` (signal x seconds) and at all `points`, and the stepwise `steps`.

    Examples
    --------
    >>> areas = chrom.interval_bounds(chrom.simulate().chromatograms).areas
    >>> lower, upper = (areas.get_column(f"Area {side} bound") for side in ("lower", "upper"))
    >>> bool(lower[0] < 87.23 < upper[0])  # the true area
    True
    """
    one_of(form, FORMS, "form")
    signal_limits = _limits("signal", signal_limit, signal_kind, SIGNAL_KINDS)
    ratio_limits = _limits("ratio", ratio_limit, ratio_kind, RATIO_KINDS)
    runs = to_runs(data)
    search = pair_search(
        runs, channels, reference, standards, ratios, window, baseline, near, names
    )

    def work(run: Run) -> tuple[SeparatedGroup, RunBounds]:
        group = in_order(search.overlap(run, 2), names or ())
        centres, doubt = pair_ratios(group)
        # Components come in order of time, and each typed ratio keeps its own limit.
        swapped = ratios is not None and (ratios[0] < ratios[1]) != (centres[0] < centres[1])
        limits = ratio_limits[::-1] if swapped else ratio_limits
        bounds = bound_pair(
            group.time,
            Interval.of_kind(group.signals, signal_limits, signal_kind, group.noise),
            Interval.of_kind(centres, limits, ratio_kind, doubt),
            group.reference,
            form == "stepwise",
        )
        check_premises(group, bounds)
        units = [run.channel(name).unit for name in group.channels]
        return group, RunBounds(
            run.name, group.names, group.caveats, group.channels, units, group.reference, bounds
        )

    groups, found = zip(*each_run(runs, work), strict=True)
    by_run = {one.run: one.bounds for one in found}
    return IntervalBounds(
        groups[0].channels, point_table(found), area_table(found), step_table(found), groups, by_run
    )


def _limits(name: str, limit: Limit | None, kind: str, kinds: Sequence[str]) -> Array:
    one_of(kind, kinds, f"kind of {name} limit")
    limit = DEFAULT_LIMITS.get(kind) if limit is None else limit
    if limit is None:
        raise ChromatographyError(f"There is no default {kind} {name} limit. Give one.")
    limits = two_numbers(f"{name} limits", np.full(2, limit) if np.isscalar(limit) else limit)
    if np.any(limits < 0):
        raise ChromatographyError(f"The {name} limit is negative. Give zero or more.")
    return limits
