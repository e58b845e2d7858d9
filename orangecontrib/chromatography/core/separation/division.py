"""Dividing the integrator's peaks among the fitted components, so that nothing is lost.

The fits only propose. Each stretch of fused peaks takes their components if these add up to it,
and otherwise keeps the integrator's own division.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, compress

import numpy as np

from ..model import Array
from . import caveats as said
from .channels import Source
from .integrated import MAX_VALLEY, MIN_OVERLAP, Integrated
from .result import Component

MAX_RESCALING = 0.25  # a fit whose sum is further from the integrator's limits has failed
MAX_SLACK = 0.02  # of the integrator's area: what a fit may differ by, beyond that area's limits
MIN_SECOND_CHANNEL = 10.0  # noise SDs, summed over the peak, on all channels but the best


@dataclass(eq=False)
class Division:
    """The components of one run so far, and what they leave of the signals where they are."""

    source: Source
    reference: int
    components: list[Component] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.rest = self.source  # less the known substances
        self.residuals = np.zeros_like(self.source.signals)
        self._is_taken = np.zeros(len(self.source.time), bool)

    def leave(self, components: Sequence[Component], residuals: Array) -> None:
        """Keep their residuals. Where stretches meet, those of the components that lie there."""
        rows = components[0].rows
        sizes = np.abs([component.profile[rows] for component in components])
        is_own = np.any(sizes > MIN_OVERLAP * sizes.max(axis=1, keepdims=True), axis=0)
        is_own |= ~self._is_taken[rows]
        self.residuals[rows][is_own], self._is_taken[rows] = residuals[is_own], True


def account(
    division: Division, fitted: list[Component], peaks: dict[Integrated, float], has_baseline: bool
) -> None:
    """Give rows to all the `peaks`, each of which comes with the number of its group."""
    held, elsewhere = _held(fitted, peaks)
    division.components += elsewhere
    for peak in [peak for peak, own in held.items() if not own]:
        if any(_is_top_of(peak, component, division.reference) for component in fitted):
            del held[peak]
    for stretch in _stretches(held):
        members = {peak: held[peak] for peak in stretch}
        members = _adding_up(members, division.reference) if has_baseline else members
        for peak in stretch:
            own = members.get(peak) or [_as_integrated(division, peak, held[peak], peaks[peak])]
            is_one = len(own) == 1 and not (own[0].caveats or own[0].is_overlapped)
            if is_one and (caveat := _impurity(peak, own[0])):
                own = [replace(own[0], caveats=(caveat,))]
            division.components += own
    for peak in [peak for peak in peaks if peak.column is None]:
        if not any(_is_near(peak, component) for component in division.components):
            division.components.append(_as_integrated(division, peak, [], peaks[peak]))


def checked(known: list[Component], peaks: Iterable[Integrated], reference: int) -> list[Component]:
    """Known substances that have their peaks to themselves, made to add up to them if they can."""
    held, result = _held(known, peaks)
    for stretch in _stretches({peak: own for peak, own in held.items() if own}):
        members = {peak: held[peak] for peak in stretch}
        result += chain(*(_adding_up(members, reference) or members).values())
    return result


def _held(
    components: list[Component], peaks: Iterable[Integrated]
) -> tuple[dict[Integrated, list[Component]], list[Component]]:
    """The components whose apexes are in each peak of the reference, and those that are in none."""
    held = {peak: list[Component]() for peak in peaks if peak.column is not None}
    others: list[Component] = []
    for component in components:
        around = [p for p in held if p.outline.start <= component.time <= p.outline.end]
        nearest = min(around, key=lambda peak: _distance(peak, component), default=None)
        (held[nearest] if nearest and nearest.column == component.column else others).append(
            component
        )
    return held, others


def _distance(peak: Integrated, component: Component) -> float:
    """How unlike they are in place and width, which decides between a rider and its parent."""
    apart = abs(peak.outline.apex - component.time) / peak.fwhm
    return float(apart + abs(np.log(peak.fwhm / component.fwhm)))


def _is_top_of(peak: Integrated, component: Component, reference: int) -> bool:
    """Whether it is only the tip of a component, skimmed off where that barely makes a maximum."""
    height = np.abs(component.profile).max() * abs(component.response[reference])
    is_near = abs(peak.outline.apex - component.time) < component.fwhm / 2
    return is_near and abs(peak.peak.height) < height / 5


def _is_near(peak: Integrated, component: Component) -> bool:
    return abs(peak.outline.apex - component.time) < max(component.fwhm, peak.fwhm / 2)


def _stretches(held: dict[Integrated, list[Component]]) -> Iterator[list[Integrated]]:
    """The peaks in sets that are fused, and were fitted as one group."""
    stretch: list[Integrated] = []
    for peak in sorted(held, key=lambda peak: peak.outline.start):
        before = [component for other in stretch for component in held[other]]
        touches = stretch and peak.outline.start <= max(p.outline.end for p in stretch)
        if not held[peak]:
            yield [peak]
        elif any(_are_linked(own, other, bool(touches)) for own in held[peak] for other in before):
            stretch.append(peak)
        else:
            yield from [stretch] if stretch else []
            stretch = [peak]
    yield from [stretch] if stretch else []


def _are_linked(first: Component, second: Component, touches: bool) -> bool:
    is_near = abs(first.time - second.time) < first.fwhm + second.fwhm
    return first.group == second.group and (touches or is_near)


def _adding_up(
    held: dict[Integrated, list[Component]], reference: int
) -> dict[Integrated, list[Component]]:
    """The components of a stretch, scaled to add up to it. Nothing if they are far from that."""
    peaks, members = list(held), [component for own in held.values() for component in own]
    if any({said.CLIPPED, said.CUT_OFF} & {*component.caveats} for component in members):
        return held  # the integrator saw only part of it
    if not members:
        return {}
    areas = np.array([peak.net[:, reference] @ peak.seconds for peak in peaks])
    parts = np.array([component.area for component in members])
    total, fitted = areas.sum(), parts.sum()
    margin = slack = float(np.linalg.norm(areas * [peak.margin for peak in peaks]))
    ends = (
        (peaks[0].outline.boundaries[0], peaks[0].ends[0]),
        (peaks[-1].outline.boundaries[1], peaks[-1].ends[1]),
    )
    is_raised = any(letter != "B" and level < MIN_OVERLAP for letter, level in ends)
    if is_raised and fitted * total > total**2:  # a baseline through a valley cuts off feet
        margin = slack = max(margin, abs(fitted - total))
    else:  # one peak that the fit has plainly wrong must not spoil the others
        off = np.abs([sum(own.area for own in held[peak]) for peak in peaks] / areas - 1)
        wrong = off > [peak.margin + MAX_RESCALING + (len(held[peak]) > 1) for peak in peaks]
        if wrong.any() and not wrong.all():
            return _adding_up({p: held[p] for p in compress(peaks, ~wrong)}, reference)
    is_seen = np.array([abs(component.area) > component.margin for component in members], bool)
    is_seen |= np.abs(parts) > MAX_SLACK * abs(total)  # in a crowd, limits hide a large part too
    is_opposed = np.any(is_seen & (parts * total < 0)) and np.all(areas * total > 0)
    if (
        is_opposed
        or fitted * total <= 0
        or abs(fitted - total) > margin + MAX_RESCALING * abs(total)
    ):
        return {}
    if len(members) == 1:
        slack = 0 if margin < 1.5 * members[0].margin else margin + MAX_SLACK * abs(total)
    elif (
        not is_raised
        and max(level for _, level in ends) < MAX_RESCALING
        and abs(fitted) > abs(total)
    ):
        slack = min(margin, MAX_SLACK * abs(total))  # a smaller sum may lie on a hump
    scale = float(np.clip(fitted, total - slack, total + slack) / fitted)
    result: dict[Integrated, list[Component]] = {peak: [] for peak in peaks}
    for peak, area in zip(peaks, areas, strict=True):
        for own in held[peak]:
            limit, caveats = np.hypot(own.margin, (scale - 1) * own.area), own.caveats
            # A peak that the fit leaves whole is no less sure for having been fitted.
            if not held[peak][1:] and said.LEFT_OVER not in caveats:
                limit = min(limit, peak.margin * abs(area) + abs(scale * own.area - area))
                caveats = tuple(c for c in caveats if c != said.UNMEASURED or limit > abs(own.area))
            own = replace(own, profile=scale * own.profile, area=scale * own.area, caveats=caveats)
            # On the baseline, what is left at a limit is noise.
            is_high = peak.outline.boundaries != "BB" and bool(peak.ends.max() > MAX_VALLEY)
            own = replace(own, is_overlapped=own.is_overlapped or is_high)
            result[peak].append(own.with_margin(float(limit)))
    return result


def _as_integrated(
    division: Division, peak: Integrated, rejected: list[Component], group: float
) -> Component:
    """The integrator's peak. Its limits reach the largest of several `rejected` components."""
    own, residuals = peak.component(rejected[0].group if rejected else group)
    division.leave([own], residuals)
    areas = [abs(c.area) for c in rejected if abs(c.area) > c.margin]
    if len(areas) > 1:
        own = replace(own, caveats=tuple(dict.fromkeys((said.NOT_SEPARATED, *own.caveats))))
        own = own.with_margin(max(own.margin, abs(own.area) - max(areas)))
    return own


def _impurity(peak: Integrated, component: Component) -> str | None:
    """Why a peak of one component may yet not be called pure."""
    if peak.parts > 1:
        return said.SHOULDER
    seen = np.sort(np.abs(component.response) / peak.source.noise)[:-1]
    clarity = np.linalg.norm(seen) * np.linalg.norm(component.profile)
    return said.UNTESTED if clarity < MIN_SECOND_CHANNEL else None
