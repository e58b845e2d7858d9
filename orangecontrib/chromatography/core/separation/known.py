"""Substances whose responses are known: checking them, and finding them in a run."""

from collections.abc import Sequence

import numpy as np

from ..errors import ChromatographyError
from ..model import Array, listing
from .channels import Source
from .fit import unit_rows
from .groups import CORE, Group
from .profiles import independence
from .result import Substance

# The angle, in radians, between responses whose ratios differ by about 1%. Measured ratios drift
# by as much with the amount injected, and noise would grow more than a hundredfold.
TOO_CLOSE = 0.005
PRESENT = 0.01  # of a group's signal


def check_distinct(known: Sequence[Substance]) -> None:
    """Refuse responses that one group's components could not be told apart by."""
    responses = np.array([substance.response for substance in known])
    sizes = np.abs(unit_rows(responses)).max(axis=0)
    # Scaling each channel to its largest response makes the test independent of units.
    responses = responses / np.where(sizes > 0, sizes, 1)
    subsets = [[i, j] for j in range(len(known)) for i in range(j)]
    if len(known) <= responses.shape[1]:
        subsets.append(list(range(len(known))))
    for subset in subsets:
        if independence(responses[subset]).min() < TOO_CLOSE:
            raise ChromatographyError(
                f"The response ratios of {listing([known[k].name for k in subset])} are too close "
                f"to tell apart on {listing(known[0].channels)}. Choose detectors or wavelengths "
                "on which the substances respond differently."
            )


def place(known: Sequence[Substance], groups: Sequence[Group], source: Source) -> list[int]:
    """The number of the group that holds each substance: by retention time, else by response."""
    directions = unit_rows(np.array([substance.response / source.noise for substance in known]))
    areas = [_net_area(group, source) for group in groups]
    sizes = np.linalg.norm(areas, axis=1)
    tallest = int(sizes.argmax())
    amounts = areas[tallest] @ np.linalg.pinv(directions)
    places = []
    for substance, direction, amount in zip(known, directions, amounts, strict=True):
        near = [
            (abs(apex.time - substance.time) / apex.width, number)
            for number, group in enumerate(groups)
            for apex in group.apexes
            if substance.time is not None
            and apex.span(CORE)[0] <= substance.time <= apex.span(CORE)[1]
        ]
        if near:
            places.append(min(near)[1])
        elif substance.time is None and amount >= PRESENT * sizes[tallest]:
            places.append(tallest)
        elif substance.time is None:
            likeness = np.where(sizes > 0.05 * sizes[tallest], areas @ direction / sizes, -1)
            places.append(int(likeness.argmax()))
        else:
            places.append(-1)
    # A substance that is not where it should be is absent, unless all of them have moved.
    found = [number for number in places if number >= 0]
    home = max(found, key=lambda number: sizes[number]) if found else tallest
    return [number if number >= 0 else home for number in places]


def _net_area(group: Group, source: Source) -> Array:
    """A group's signal on each channel, summed above a line between its ends."""
    values = source.scaled[group.rows]
    edge = max(1, len(values) // 10)
    net = values - np.linspace(values[:edge].mean(axis=0), values[-edge:].mean(axis=0), len(values))
    return np.trapezoid(net, source.time[group.rows], axis=0)
