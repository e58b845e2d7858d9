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
SIZEABLE = 0.05  # of the largest group: a smaller one is not chosen by its response alone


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
    """The number of the group that holds each substance: by retention time, else by response.

    A substance that is not where it should be is taken to be absent, unless none of them is.
    """
    areas = np.array([_net_area(group, source) for group in groups])
    sizes = np.linalg.norm(areas, axis=1)
    places = [_by_time(substance, groups) for substance in known]
    if found := [number for number in places if number is not None]:
        home = max(found, key=lambda number: sizes[number])
        return [home if number is None else number for number in places]
    directions = unit_rows(np.array([substance.response / source.noise for substance in known]))
    largest = int(sizes.argmax())
    present = areas[largest] @ np.linalg.pinv(directions) >= PRESENT * sizes[largest]
    likeness = np.where(sizes > SIZEABLE * sizes[largest], directions @ unit_rows(areas).T, -1)
    return np.where(present, largest, likeness.argmax(axis=1)).tolist()


def _by_time(substance: Substance, groups: Sequence[Group]) -> int | None:
    near = [
        (abs(apex.time - substance.time) / apex.width, number)
        for number, group in enumerate(groups)
        for apex in group.apexes
        if substance.time is not None and apex.span(CORE)[0] <= substance.time <= apex.span(CORE)[1]
    ]
    return min(near)[1] if near else None


def _net_area(group: Group, source: Source) -> Array:
    """A group's signal on each channel, summed above a line between its ends."""
    values = source.scaled[group.rows]
    edge = max(1, len(values) // 10)
    net = values - np.linspace(values[:edge].mean(axis=0), values[-edge:].mean(axis=0), len(values))
    return np.trapezoid(net, source.time[group.rows], axis=0)
