"""What the collected fractions hold."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import nan

import numpy as np

from ..model import Channel
from ..recording import FRACTION, Mark
from ..signal.sampling import typical_step
from .measure import trapezoid_weights


@dataclass(frozen=True)
class Content:
    """A component's area in a fraction, in percent of all of it and of all in the fraction."""

    fraction: Mark
    component: Channel
    area: float
    share: float
    purity: float


def spanned(marks: Sequence[Mark], start: float, end: float) -> list[Mark]:
    """The fractions that were being collected between `start` and `end`."""
    return [m for m in marks if m.kind == FRACTION and m.start < end and start < m.end]


def contents(components: Sequence[Channel], marks: Sequence[Mark]) -> Iterator[Content]:
    """Each component in each fraction that holds some of it.

    The purity is NaN for a fraction that reaches beyond the stretch that was separated, or that
    holds a component which was measured on another channel than the reference.
    """
    totals = [_area(channel, -np.inf, np.inf) for channel in components]
    time = components[0].time
    slack = typical_step(time) if len(time) > 1 else 0.0
    for mark in spanned(marks, time[0], time[-1]):
        areas = np.array([_area(channel, mark.start, mark.end) for channel in components])
        shares = np.divide(areas, totals, out=np.zeros(len(areas)), where=np.not_equal(totals, 0))
        sizes = np.abs(areas) * (shares > 0)  # against a component's own sign, an area is noise
        is_known = time[0] - slack <= mark.start and mark.end <= time[-1] + slack and sizes.any()
        is_known = is_known and not any(components[k].measured_on for k in np.flatnonzero(sizes))
        for k in np.flatnonzero(areas):
            purity = 100 * sizes[k] / sizes.sum() if is_known else nan
            yield Content(mark, components[k], areas[k], 100 * shares[k], purity)


def _area(channel: Channel, start: float, end: float) -> float:
    inside = np.clip(channel.time, start, end)
    return float(trapezoid_weights(inside) @ np.interp(inside, channel.time, channel.values))
