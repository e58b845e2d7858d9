"""Guaranteed bounds on two overlapped components."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from Orange.data import Table

from ..core.checks import Window, one_of
from ..core.errors import ChromatographyError, warn
from ..core.model import Array, Run
from ..core.separation.published.bounds import Bounds, Interval, bound_pair
from ..core.separation.published.rival import pair_ratios
from ..core.separation.result import SeparatedGroup
from ..tables.bounds import RunBounds, area_table, point_table, step_table
from ..tables.chromatograms import to_runs
from .batch import each_run
from .pair_choice import ChannelPair, pair_search, two_numbers

__all__ = ["interval_bounds"]

Limit = float | Sequence[float]

SIGNAL_KINDS = ("noise", "absolute", "relative")
RATIO_KINDS = ("estimate", "absolute", "relative")
FORMS = ("exact", "stepwise")
# Both are four SDs, which noise passes at one point in 16,000.
DEFAULT_LIMITS = {"noise": 4.0, "estimate": 2.0}
# Limits below this many noise SDs are passed somewhere in most peaks.
_NARROWEST = 2.99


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
) -> IntervalBounds:
    """Worst-case limits on the two components of each run's largest overlap, and on their areas.

    The truth cannot leave these bounds as long as the true signals and ratios are within their
    limits. They are not 95% limits. The arguments not listed below are as in `separate_pair`.

    Parameters
    ----------
    signal_limit, signal_kind
        How far a baseline-free reading may be off: one number, or one for each channel. It is in
        SDs of the measured "noise" (4 by default), "absolute" in the channel's unit, or "relative"
        in percent of the reading.
    ratio_limit, ratio_kind
        How far a ratio may be off: one number, or one for each component. It is a multiple of the
        95% half-width of the "estimate" (2 by default; typed ratios have none), "absolute", or
        "relative" in percent of the ratio.
    form
        "exact", or the published "stepwise" form wherever that is valid.
    """
    one_of(form, FORMS, "form")
    signal_limits = _limits("signal", signal_limit, signal_kind, SIGNAL_KINDS)
    ratio_limits = _limits("ratio", ratio_limit, ratio_kind, RATIO_KINDS)
    runs = to_runs(data)
    search = pair_search(runs, channels, reference, standards, ratios, window, baseline)

    def work(run: Run) -> tuple[SeparatedGroup, RunBounds]:
        group = search.overlap(run, 2)
        centres, doubt = pair_ratios(group)
        # Components come in order of time, and each typed ratio keeps its own limit.
        swapped = ratios is not None and (ratios[0] < ratios[1]) != (centres[0] < centres[1])
        limits = ratio_limits[::-1] if swapped else ratio_limits
        bounds = bound_pair(
            group.time,
            _interval(group.signals, signal_limits, signal_kind, group.noise),
            _interval(centres, limits, ratio_kind, doubt),
            group.reference,
            form == "stepwise",
        )
        _check_premises(group, bounds)
        units = [run.channel(name).unit for name in group.channels]
        return group, RunBounds(
            run.name, group.names, group.channels, units, group.reference, bounds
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


def _interval(values: Array, limits: Array, kind: str, measured_doubt: Array) -> Interval:
    unit = {"absolute": 1.0, "relative": np.abs(values) / 100}.get(kind, measured_doubt)
    return Interval.around(values, limits * unit)


def _check_premises(group: SeparatedGroup, bounds: Bounds) -> None:
    narrow = np.any(bounds.signals.half_width < _NARROWEST * group.noise, axis=1)
    if narrow.any():
        warn(
            f"In run '{group.run}', the signal limits are under 3 SD of the noise at "
            f"{narrow.sum()} of {len(narrow)} points, where the bounds may not hold. "
            "Widen the limits, or give them as a multiple of the noise."
        )
    if np.any(bounds.areas.half_width < group.area_doubt):
        warn(
            f"In run '{group.run}', an area's bounds are narrower than its 95% limits, so the "
            "signal limits seem to leave out the baseline's error or the detectors' non-linearity. "
            "Widen them before you rely on the bounds."
        )
    upper = np.where(group.areas < 0, -bounds.components.low, bounds.components.high)
    # A single point may be chance, and a tiny excess is rounding.
    below = np.any(upper < -1e-9 * np.abs(group.profiles).max(), axis=1)
    if below.sum() > 1:
        warn(
            f"In run '{group.run}', a component's upper bound is below zero at {below.sum()} "
            "points, so a signal or a ratio is outside its limits, or a third substance is there. "
            "Widen the limits, or check the ratios and the baseline."
        )
