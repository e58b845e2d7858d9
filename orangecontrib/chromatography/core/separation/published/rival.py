"""A group separated anew by a published method, and judged against the first estimate.

Plateaus, the tanh fit and the recursion cannot see their own bias. If the truth lies within the
first estimate's limits, it lies within those limits widened by the distance between the two.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...errors import warn
from ...integration.measure import trapezoid_weights
from ...model import Array
from ..known import check_distinct
from ..result import DOUBTFUL, SeparatedGroup, Substance
from .ratio import CLEAR_OF_NOISE, Plateau, find_plateaus, read_plateau, split, split_by_curve

# The share of an area by which a method may pass the first estimate's limits without a warning.
_TOLERATED = 0.02
DISPUTED = "Differs from the default method"
DISPUTED_ADVICE = (
    "has another area by the default method, so its limits were widened. A tail under the next "
    "peak is the usual cause: prefer standards or the automatic ratios"
)
# Of a group's height: a non-linear detector makes dips up to half as deep.
_DIP = 0.02
# Stands for no response at all on the reference channel, which responses are divided by.
_BLIND = 1e-12


@dataclass(frozen=True, eq=False)
class FittedRatio:
    """A run's fitted ratio of two channels, which goes from `ratios[0]` to `ratios[1]`."""

    run: str
    channels: tuple[str, ...]
    names: tuple[str, ...]
    ratios: tuple[float, ...]
    time: Array
    curve: Array

    @property
    def crossing(self) -> float:
        """When the ratio is half-way, which is within the overlap."""
        return float(self.time[np.abs(self.curve - np.mean(self.ratios)).argmin()])

    def spans(self, group: SeparatedGroup) -> bool:
        """Whether it starts and ends with the group, and so was fitted to that."""
        return bool(np.allclose(self.time[[0, -1]], group.time[[0, -1]]))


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
        caveats=tuple(
            (*own, DISPUTED) if d else own for d, own in zip(disputed, base.caveats, strict=True)
        ),
        band=base.band * (1 + distance / np.where(base.area_doubt, base.area_doubt, np.inf)),
    )


def by_plateaus(
    base: SeparatedGroup, stretches: Sequence[Sequence[float]]
) -> tuple[SeparatedGroup, tuple[Plateau, ...]]:
    """The two components as the ratios over two stretches divide them, or else those found."""
    measured = base.time, base.signals, base.noise
    plateaus = tuple(read_plateau(*measured, start, end) for start, end in stretches)
    plateaus = plateaus or find_plateaus(*measured)
    ratios = [plateau.levels[0] for plateau in plateaus]
    responses = np.c_[ratios, np.ones(2)]
    require_distinct(base, responses)
    profiles = split(*base.signals.T, *ratios)
    return rival_group(base, profiles, responses, "the plateaus"), plateaus


def by_fitted_ratio(base: SeparatedGroup, fit: FittedRatio) -> SeparatedGroup:
    """The two components of `base` as the fitted ratio divides them."""
    responses = np.c_[fit.ratios, np.ones(2)]
    require_distinct(base, responses)
    curve = np.interp(base.time, fit.time, fit.curve)
    profiles = split_by_curve(base.signals[:, 1], curve, *fit.ratios)
    return rival_group(replace(base, names=fit.names), profiles, responses, "the fitted ratio")


def in_order(group: SeparatedGroup, names: Sequence[str]) -> SeparatedGroup:
    """A pair with its components as in `names`. A wrong ratio can swap their fitted times."""
    if list(group.names) != list(names)[::-1]:
        return group
    own = "names", "measured_on", "purity", "caveats", "times", "responses", "response_doubt"
    turned = {key: getattr(group, key)[::-1] for key in (*own, "areas", "area_doubt", "noise_gain")}
    return replace(group, **turned, profiles=group.profiles[:, ::-1], band=group.band[:, ::-1])


def check_sign(group: SeparatedGroup) -> None:
    """Warn if typed ratios drive a component further below zero than noise and baseline can."""
    total = group.signals[:, group.reference]
    on_reference = group.profiles * group.responses[:, group.reference]
    upright = on_reference * np.sign(total[np.abs(total).argmax()])
    noise = group.noise[group.reference] * np.nan_to_num(group.noise_gain, nan=1.0)
    if np.any(upright < -CLEAR_OF_NOISE * noise - _DIP * np.abs(total).max()):
        warn(
            f"In run '{group.run}', a component dips below zero. Check that the typed ratios are "
            f"those of the pure substances, as '{group.channels[0]}' over '{group.channels[1]}'."
        )
