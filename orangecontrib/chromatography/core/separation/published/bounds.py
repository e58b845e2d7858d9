"""Saifullin and Aleksandrov's method of bounds: limits on two components that cannot be passed.

If the true signals and ratios lie within their limits, so do the true components. These are worst
cases, not confidence limits. A ratio is the first channel over the second.
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from ...errors import ChromatographyError, warn
from ...integration.measure import trapezoid_weights
from ...model import Array
from ..result import SeparatedGroup
from .ratio import split

# Limits below this many noise SDs are passed somewhere in most peaks.
_NARROWEST = 2.99


class Interval(NamedTuple):
    """Lower and upper limits, as arrays of one shape. Missing where there are none."""

    low: Array
    high: Array

    @classmethod
    def around(cls, centre: Array, half_width: Array) -> "Interval":
        return cls(centre - half_width, centre + half_width)

    @classmethod
    def of_kind(cls, centre: Array, limits: Array, kind: str, error: Array) -> "Interval":
        """With "absolute" `limits`, "relative" ones in percent, or else multiples of `error`."""
        unit = {"absolute": 1.0, "relative": np.abs(centre) / 100}.get(kind, error)
        return cls.around(centre, limits * unit)

    @property
    def midpoint(self) -> Array:
        return (self.low + self.high) / 2

    @property
    def half_width(self) -> Array:
        return (self.high - self.low) / 2

    def part(self, index: int | slice | Array) -> "Interval":
        """The limits at `index` of the last axis, such as those of one channel."""
        return Interval(self.low[..., index], self.high[..., index])


@dataclass(frozen=True, eq=False)
class Steps:
    """The published steps, as (points, 2) arrays for components A and B.

    The component with the lower ratio, L, is Y2 (H - R) / (H - L), and that with the higher, H, is
    Y2 (R - L) / (H - L). `distance` is the bracket above the line, `gap` the one below, `share`
    their quotient. Share and components are missing where the steps are not valid.
    """

    ratio: Interval
    distance: Interval
    gap: Interval
    share: Interval
    components: Interval


@dataclass(frozen=True, eq=False)
class Bounds:
    """Limits on everything, for one pair of peaks. `areas` are in signal x seconds."""

    time: Array
    signals: Interval
    ratios: Interval
    ratio: Interval
    components: Interval
    areas: Interval
    steps: Steps | None


def bound_pair(
    time: Array, signals: Interval, ratios: Interval, reference: int = 1, stepwise: bool = False
) -> Bounds:
    """Bounds on components A and B on channel `reference`, from (points, 2) `signals`.

    The exact bounds on an area come from the areas of the signals. They are tighter than the area
    of the band, since a ratio cannot be at one limit now and at the other a moment later.
    With `stepwise` the published steps replace the exact bounds wherever they are valid.
    """
    components = exact_bounds(signals, ratios, reference)
    steps = stepwise_bounds(signals, ratios, reference) if stepwise else None
    if steps is None:
        areas = exact_bounds(_area(time, signals), ratios, reference)
    else:
        valid = np.isfinite(steps.components.low)
        components = Interval(*np.where(valid, steps.components, components))
        areas = _area(time, components)
    return Bounds(time, signals, ratios, ratio_bounds(signals), components, areas, steps)


def exact_bounds(signals: Interval, ratios: Interval, reference: int = 1) -> Interval:
    """The tightest limits on A and B, for signals of any sign and either order of the ratios.

    Each component is monotone in each of the four inputs, so its extremes lie at the 16 corners.
    """
    _require_apart(ratios)
    corners = [
        split(first, second, a, b) * (np.array([a, b]) if reference == 0 else 1)
        for first, second, a, b in product(
            signals.part(0), signals.part(1), ratios.part(0), ratios.part(1)
        )
    ]
    return Interval(np.min(corners, axis=0), np.max(corners, axis=0))


def ratio_bounds(signals: Interval) -> Interval:
    """Limits on the ratio, missing where the second channel could be zero."""
    first, second = signals.part(0), signals.part(1)
    clear = (second.low > 0) | (second.high < 0)
    corners = [y1 / np.where(clear, y2, np.nan) for y1, y2 in product(first, second)]
    return Interval(np.min(corners, axis=0), np.max(corners, axis=0))


def stepwise_bounds(signals: Interval, ratios: Interval, reference: int = 1) -> Steps:
    """The published steps, which hold only where every factor is positive.

    For components on the first channel the detectors are swapped, so its steps are in terms of
    the inverse ratio.
    """
    _require_apart(ratios)
    if reference == 0:
        if np.any(ratios.low <= 0):
            raise ChromatographyError(
                "The stepwise form needs positive ratios to give components on the first channel. "
                "Use the exact bounds, or the second channel."
            )
        signals, ratios = (
            signals.part(slice(None, None, -1)),
            Interval(1 / ratios.high, 1 / ratios.low),
        )
    positive = np.all(signals.low > 0, axis=1)
    ratio = Interval(*np.where(positive, ratio_bounds(signals), np.nan))
    order = np.argsort(ratios.low)
    lower, higher = ratios.part(order[0]), ratios.part(order[1])
    distance = Interval(
        np.column_stack([higher.low - ratio.high, ratio.low - lower.high]),
        np.column_stack([higher.high - ratio.low, ratio.high - lower.low]),
    ).part(order)
    gap = Interval(higher.low - lower.high, higher.high - lower.low)
    share = Interval(
        *np.where(distance.low > 0, [distance.low / gap.high, distance.high / gap.low], np.nan)
    )
    components = Interval(signals.low[:, 1:] * share.low, signals.high[:, 1:] * share.high)
    return Steps(ratio, distance, gap, share, components)


def check_premises(group: SeparatedGroup, bounds: Bounds) -> None:
    """Warn where the group shows that the truth may be outside the limits that were set."""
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


def _area(time: Array, limits: Interval) -> Interval:
    weights = trapezoid_weights(time)
    return Interval(weights @ limits.low, weights @ limits.high)


def _require_apart(ratios: Interval) -> None:
    if ratios.low.max() <= ratios.high.min():
        (low_a, low_b), (high_a, high_b) = ratios
        raise ChromatographyError(
            f"The limits of the two ratios meet ({low_a:.4g} to {high_a:.4g}, and {low_b:.4g} to "
            f"{high_b:.4g}), so there is no finite bound. Narrow them, or choose channels on "
            "which the substances differ more."
        )
