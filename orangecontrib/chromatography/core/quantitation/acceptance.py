"""Holding a sequence's results against acceptance limits."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf, isnan, nan
from statistics import fmean

import numpy as np

from ..errors import ChromatographyError
from ..integration.peak import Peak, resolutions
from . import doubts as kinds
from .doubts import doubts_text, holds, serious
from .quantities import BLANK, NEGLIGIBLE, QC, STANDARD, UNKNOWN, Quantity, Replicates

PASS, FAIL, UNDECIDED = "Pass", "Fail", "Undecided"
CRITERIA = (
    *("Recovery of standard", "Recovery of QC", "RSD", "R²", "Resolution", "Symmetry factor"),
    *("Plate number", "Signal in blank", "Amount"),
)
STANDARD_RECOVERY, QC_RECOVERY, RSD, R_SQUARED, *SUITABILITY, BLANK_SIGNAL, AMOUNT = CRITERIA
ROUNDING = 5e-12  # of a limit: arithmetic leaves a figure that is exactly on it so far off
# Standards and QCs test the curve, so its faults are no reason to leave them unjudged.
_UNDER_TEST = kinds.ABOVE_RANGE, kinds.BELOW_RANGE, kinds.DOUBTFUL_CURVE, kinds.DRIFT

Limits = tuple[float, float]  # a side without a limit is infinite


@dataclass(frozen=True)
class Check:
    """One figure against its limits. `runs` are those that it concerns; none for a curve.

    Where the figure is only known to lie under a limit of detection or quantitation, `value` is
    NaN and `at_most` is that limit. `doubt` says why the figure is missing or unsure. A check that
    `rests_on_proposal` is due only if the sample list guessed wrong, so it cannot fail.
    """

    criterion: str
    limits: Limits
    subject: str = ""
    compound: str = ""
    runs: Sequence[str] = ()
    value: float = nan
    doubt: str = ""
    at_most: float = nan
    rests_on_proposal: bool = False

    @property
    def verdict(self) -> str:
        """A doubtful or missing figure never passes."""
        low, high = _widened(self.limits)
        least, most = (self.value, self.value) if isnan(self.at_most) else (0.0, self.at_most)
        if most < low or least > high:
            return UNDECIDED if self.rests_on_proposal else FAIL
        return PASS if low <= least and most <= high and not self.doubt else UNDECIDED


def checked_limits(asked: Mapping[str, Sequence[float | None] | None]) -> dict[str, Limits]:
    """Each pair that has a limit, with infinity for an open side."""
    limits = {}
    for name, pair in asked.items():
        try:
            low, high = (None, None) if pair is None else pair
            low, high = -inf if low is None else float(low), inf if high is None else float(high)
        except (TypeError, ValueError):
            raise ChromatographyError(
                f"The limits of '{name}' are {pair!r}. Give the lowest and the highest value."
            ) from None
        if not low <= high:
            raise ChromatographyError(
                f"The lower limit of '{name}' is not below its upper limit. Correct one of them."
            )
        if (low, high) != (-inf, inf):
            limits[name] = low, high
    return limits


def within(value: float, limits: Limits) -> bool:
    low, high = _widened(limits)
    return low <= value <= high


def _widened(limits: Limits) -> Limits:
    return limits[0] - ROUNDING * abs(limits[0]), limits[1] + ROUNDING * abs(limits[1])


def suitability(trace: Sequence[Peak], place: int) -> tuple[float, float, float]:
    """The `SUITABILITY` figures of one of a trace's peaks, which are in order of time.

    Resolution is from either neighbour. One too small to change the area by 1% is passed over,
    and without any there is no resolution.
    """
    peak = trace[place]
    neighbours = (
        next((other for other in side if abs(other.area) >= NEGLIGIBLE * abs(peak.area)), None)
        for side in (reversed(trace[:place]), trace[place + 1 :])
    )
    gaps = [np.fmax.reduce(resolutions([peak, other])) for other in neighbours if other]
    return float(np.min(gaps or [nan])), peak.symmetry, peak.plates


def check_runs(
    quantities: Sequence[Quantity],
    limits: Mapping[str, Limits],
    figures: Mapping[tuple[str, str], Sequence[float]],
) -> Iterator[Check]:
    """Recoveries, blanks, and the `suitability` that `figures` has by (run, compound)."""
    lowest, unlisted = _lowest_standards(quantities), _lacking_amounts(quantities)
    calibrated = {q.compound for q in quantities if q.injection.type == STANDARD and q.known > 0}
    for q in (quantity for quantity in quantities if not quantity.excluded):
        run, kind, found = q.injection.run, q.injection.type, {}
        doubt = _doubt(q, *_UNDER_TEST) if kind != UNKNOWN else ""
        recovery = QC_RECOVERY if kind == QC else STANDARD_RECOVERY
        if q.known > 0 and kind in (STANDARD, QC):
            bound = 100 * at_most(q) / q.known if isnan(q.recovery) else nan
            found[recovery] = q.recovery, doubt, bound
        elif (run, q.compound) in unlisted:
            found[recovery] = nan, "Its known amount was not entered", nan
        if kind == BLANK and q.compound in calibrated:
            area = q.injection.peaks[q.compound].area.value
            doubt = _doubt(q, *_UNDER_TEST, kinds.NO_INTERNAL_STANDARD)
            share = 100 * (0 if isnan(area) and not doubt else area) / lowest.get(q.compound, nan)
            doubt = doubt or "No standard has a peak" * isnan(share)
            found[BLANK_SIGNAL] = share, doubt, nan
        if (run, q.compound) in figures and q.known != 0:
            unseen = isnan(q.injection.peaks[q.compound].area.value) and q.flag
            for name, value in zip(SUITABILITY, figures[run, q.compound], strict=True):
                why = "It has no neighbour, or one of the two has no width" * (name == "Resolution")
                why = unseen or (why or "A fused peak has no width to measure") * isnan(value)
                found[name] = nan if unseen else value, why, nan
        for name in (name for name in found if name in limits):
            yield Check(name, limits[name], run, q.compound, [run], *found[name])


def off_the_curves(quantities: Sequence[Quantity]) -> dict[str, list[str]]:
    """For each compound with standards, those that its curve lacks though nobody excluded them."""
    unlisted = _lacking_amounts(quantities)
    result: dict[str, list[str]] = defaultdict(list)
    for q in (q for q in quantities if q.injection.type == STANDARD and not q.excluded):
        lost = q.known > 0 and isnan(q.amount.value) and isnan(q.response)
        if q.known > 0 or (q.injection.run, q.compound) in unlisted:
            result[q.compound] += [q.injection.run] * (lost or isnan(q.known))
    return dict(result)


def check_sample(cell: Replicates, rsd: Limits | None, amount: Limits | None) -> Iterator[Check]:
    """The scatter of replicates, and a sample's mean or else each of its runs.

    Scatter under the LOQ is judged only where the amount is known, since it tests that LOQ. What
    was only proposed must also pass the other way: as a sample, and each replicate by itself.
    """
    first, members = cell.members[0], cell.members
    place = cell.sample, first.compound, [q.injection.run for q in members]
    unknown = [
        q for q in members if q.injection.type == UNKNOWN and isnan(q.amount.value) and not q.below
    ]
    due = first.known > 0 or unknown or any(q.quantified for q in members)
    if rsd and len(members) > 1 and due and not holds(first.doubts, kinds.NO_CURVE):
        doubt = max(_doubt(q, *_UNDER_TEST) for q in members)
        yield Check(RSD, rsd, *place, cell.rsd, "A run has no amount" * isnan(cell.rsd) or doubt)
    if not amount:
        return
    if first.injection.type != UNKNOWN:
        guessed = [q for q in members if holds(q.doubts, kinds.PROPOSED_TYPE)]
        yield from _unless_confirmed(guessed, amount, f"a {first.injection.type} only by its name")
    elif cell.quantified:
        yield (mean := Check(AMOUNT, amount, *place, cell.mean.value, max(map(_doubt, members))))
        if mean.verdict == PASS and any(
            holds(q.doubts, kinds.PROPOSED_REPLICATES) for q in members
        ):
            yield from _unless_confirmed(members, amount, "a replicate only by its name")
    else:
        yield from (_by_itself(q, amount) for q in members)


def _by_itself(q: Quantity, limits: Limits) -> Check:
    value, run = q.amount.value if q.quantified else nan, q.injection.run
    return Check(AMOUNT, limits, run, q.compound, [run], value, _doubt(q), at_most(q))


def _unless_confirmed(members: Sequence[Quantity], limits: Limits, guess: str) -> Iterator[Check]:
    for check in (_by_itself(q, limits) for q in members):
        if check.verdict != PASS:
            doubt = f"It is {guess}, and would not pass as a sample of its own"
            yield replace(check, doubt=doubt, rests_on_proposal=True)


def _doubt(quantity: Quantity, *harmless: str) -> str:
    if not quantity.doubts:
        return ""
    harmless += (quantity.below,)
    return doubts_text(doubt for doubt in serious(quantity.doubts) if doubt.kind not in harmless)


def _lacking_amounts(quantities: Sequence[Quantity]) -> set[tuple[str, str]]:
    """Where a standard or QC has no known amounts at all, or none for a compound that it holds."""
    listed = {q.compound for q in quantities if q.known >= 0}
    return {
        (q.injection.run, q.compound)
        for q in quantities
        if q.injection.type in (STANDARD, QC) and q.compound in listed and isnan(q.known)
        if not q.injection.known or (q.quantified and q.flag != kinds.BELOW_RANGE)
    }


def at_most(quantity: Quantity) -> float:
    """The limit under which an amount that is not reported lies; NaN for any other."""
    if quantity.below in (kinds.NOT_DETECTED, kinds.BELOW_LOD):
        return 0.0 if isnan(quantity.lod) else quantity.lod
    bounds = {kinds.BELOW_LOQ: quantity.loq, kinds.BELOW_RANGE: quantity.amount.high}
    return bounds.get(quantity.below, nan)


def _lowest_standards(quantities: Sequence[Quantity]) -> dict[str, float]:
    """Each compound's mean area at the lowest level of its curve."""
    areas: dict[str, dict[float, list[float]]] = defaultdict(lambda: defaultdict(list))
    for q in quantities:
        on_curve = q.injection.type == STANDARD and not (q.excluded or isnan(q.response))
        if on_curve and q.injected > 0:
            areas[q.compound][q.injected].append(q.injection.peaks[q.compound].area.value)
    return {compound: fmean(levels[min(levels)]) for compound, levels in areas.items()}
