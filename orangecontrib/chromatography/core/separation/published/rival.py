"""A group separated anew by a published method, and judged against the first estimate.

Plateaus, the tanh fit and the recursion cannot see their own bias. If the truth lies within the
first estimate's limits, it lies within those limits widened by the distance between the two.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...errors import warn
from ...integration.measure import trapezoid_weights
from ...model import Array
from ..known import check_distinct
from ..result import DOUBTFUL, SeparatedGroup, Substance

# The share of an area by which a method may pass the first estimate's limits without a warning.
_TOLERATED = 0.02
# Stands for no response at all on the reference channel, which responses are divided by.
_BLIND = 1e-12


def pair_ratios(group: SeparatedGroup) -> tuple[Array, Array]:
    """Each component's ratio of the first channel to the second, and its 95% half-width."""
    first, second = group.responses.T
    second = np.where(second == 0, _BLIND, second)
    doubt = group.response_doubt[:, 0] + np.abs(first / second) * group.response_doubt[:, 1]
    return first / second, doubt / np.abs(second)


def require_distinct(group: SeparatedGroup, responses: Array) -> None:
    """Refuse (components, channels) responses that are too close to tell apart."""
    exact = np.zeros((0, len(group.channels)))
    named = zip(group.names, responses, strict=True)
    check_distinct([Substance(name, group.channels, row, exact) for name, row in named])


def rival_group(
    base: SeparatedGroup,
    profiles: Array,
    responses: Array,
    method: str,
    used: Sequence[int] | None = None,
) -> SeparatedGroup:
    """`base` with the components that `method` found, on the channels `used` or on all.

    `profiles @ responses` are the components' signals; how the scale is shared does not matter.
    """
    on_reference = responses[:, base.reference]
    on_reference = np.where(on_reference == 0, _BLIND, on_reference)
    profiles, responses = profiles * on_reference, responses / on_reference[:, None]
    responses[:, base.reference] = 1
    areas = trapezoid_weights(base.time) @ profiles
    distance = np.abs(areas - base.areas)
    disputed = distance > base.area_doubt + _TOLERATED * np.abs(base.areas)
    if disputed.any():
        share = np.max(distance / np.maximum(np.abs(areas), np.abs(base.areas)), initial=0)
        warn(
            f"In run '{base.run}', the areas from {method} differ by up to {share:.0%} from those "
            "of the default method, so their limits were widened. A tail under the next peak is "
            "the usual cause: prefer standards or the automatic ratios."
        )
    columns = list(used or range(len(base.channels)))
    unmixing = np.linalg.pinv((responses / base.noise)[:, columns])
    return replace(
        base,
        profiles=profiles,
        responses=responses,
        response_doubt=base.response_doubt + np.abs(responses - base.responses),
        areas=areas,
        area_doubt=base.area_doubt + distance,
        noise_gain=np.linalg.norm(unmixing, axis=0) / base.noise[base.reference],
        purity=tuple(DOUBTFUL if d else v for d, v in zip(disputed, base.purity, strict=True)),
        substances=(),
    )
