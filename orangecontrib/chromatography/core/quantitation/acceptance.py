"""Holding a sequence's results against acceptance limits."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import inf, isnan, nan
from statistics import fmean

import numpy as np

from ..integration.peak import Peak, resolutions
from . import quantities as flags
from .quantities import BLANK, QC, STANDARD, UNKNOWN, Quantity, Replicates

PASS, FAIL, UNDECIDED = "Pass", "Fail", "Undecided"
CRITERIA = (
    *("Recovery of standard", "Recovery of QC", "RSD", "R²", "Resolution", "Symmetry factor"),
    *("Plate number", "Signal in blank", "Amount"),
)
STANDARD_RECOVERY, QC_RECOVERY, RSD, R_SQUARED, *SUITABILITY, BLANK_SIGNAL, AMOUNT = CRITERIA
NEGLIGIBLE = 0.01  # a neighbour's share of a peak's area

Limits = tuple[float, float]  # a side without a limit is infinite


@dataclass(frozen=True)
class Check:
    """One figure against its limits. `runs` are those that it concerns; none for a curve.

    Where the figure is only known to lie under a limit of detection or quantitation, `value` is
    NaN and `at_most` is that limit. `doubt` says why the figure is missing or unsure.
    """

    criterion: str
    limits: Limits
    subject: str = ""
    compound: str = ""
    runs: Sequence[str] = ()
    value: float = nan
    doubt: str = ""
    at_most: float = nan

    @property
    def verdict(self) -> str:
        """A doubtful or missing figure never passes."""
        low, high = self.limits
        least, most = (self.value, self.value) if isnan(self.at_most) else (0.0, self.at_most)
        if most < low or least > high:
            return FAIL
        return PASS if low <= least and most <= high and not self.doubt else UNDECIDED


def suitability(trace: Sequence[Peak], place: int) -> tuple[float, float, float]:
    """The `SUITABILITY` figures of one of a trace's peaks, which are in order of time.

    Resolution is from either neighbour. One too small to change the area by 1% is passed over.
    """
    peak = trace[place]
    neighbours = (
        next((other for other in side if abs(other.area) >= NEGLIGIBLE * abs(peak.area)), None)
        for side in (reversed(trace[:place]), trace[place + 1 :])
    )
    gaps = [np.fmax.reduce(resolutions([peak, other])) for other in neighbours if other]
    return float(np.min(gaps, initial=inf)), peak.symmetry, peak.plates


def check_runs(
    quantities: Sequence[Quantity],
    limits: Mapping[str, Limits],
    figures: Mapping[tuple[str, str], Sequence[float]],
) -> Iterator[Check]:
    """Recoveries, blanks, and the `suitability` that `figures` has by (run, compound)."""
    lowest = _lowest_standards(quantities)
    for q in (quantity for quantity in quantities if not quantity.excluded):
        run, kind, found = q.injection.run, q.injection.type, {}
        doubt = _doubt(q, flags.ABOVE_RANGE, flags.BELOW_RANGE)
        if q.known > 0 and kind in (STANDARD, QC):
            bound = 100 * _at_most(q) / q.known if isnan(q.recovery) else nan
            found[QC_RECOVERY if kind == QC else STANDARD_RECOVERY] = q.recovery, doubt, bound
        if kind == BLANK and q.compound in lowest:
            area = q.injection.peaks[q.compound].area.value if q.flag != flags.NOT_DETECTED else 0
            found[BLANK_SIGNAL] = 100 * area / lowest[q.compound], doubt * isnan(area), nan
        if (run, q.compound) in figures and q.known != 0 and q.flag != flags.REJECTED:
            for name, value in zip(SUITABILITY, figures[run, q.compound], strict=True):
                found[name] = value, "A fused peak has no width to measure" * isnan(value), nan
        for name in (name for name in found if name in limits):
            yield Check(name, limits[name], run, q.compound, [run], *found[name])


def check_sample(cell: Replicates, rsd: Limits | None, amount: Limits | None) -> Iterator[Check]:
    """The scatter of replicates, and a sample's mean or else each of its runs.

    Scatter under the LOQ is judged only where the amount is known, since it tests that LOQ.
    """
    first, members = cell.members[0], cell.members
    place = cell.sample, first.compound, [q.injection.run for q in members]
    if rsd and len(members) > 1 and (first.known > 0 or any(q.quantified for q in members)):
        yield Check(RSD, rsd, *place, cell.rsd, "A run has no amount" * isnan(cell.rsd))
    if not amount or first.injection.type != UNKNOWN:
        return
    if cell.quantified:
        yield Check(AMOUNT, amount, *place, cell.mean.value, max(map(_doubt, members)))
        return
    for q in members:
        value, run = q.amount.value if q.quantified else nan, q.injection.run
        yield Check(AMOUNT, amount, run, q.compound, [run], value, _doubt(q), _at_most(q))


def _doubt(quantity: Quantity, *harmless: str) -> str:
    sure = quantity.flag in (flags.OK, quantity.below, *harmless)
    return "" if sure else quantity.flag


def _at_most(quantity: Quantity) -> float:
    """The limit under which an amount that is not reported lies; NaN for any other."""
    if quantity.below in (flags.NOT_DETECTED, flags.BELOW_LOD):
        return 0.0 if isnan(quantity.lod) else quantity.lod
    bounds = {flags.BELOW_LOQ: quantity.loq, flags.BELOW_RANGE: quantity.amount.high}
    return bounds.get(quantity.below, nan)


def _lowest_standards(quantities: Sequence[Quantity]) -> dict[str, float]:
    """Each compound's mean area at the lowest level of its curve."""
    areas: dict[str, dict[float, list[float]]] = defaultdict(lambda: defaultdict(list))
    for q in quantities:
        on_curve = q.injection.type == STANDARD and not (q.excluded or isnan(q.response))
        if on_curve and q.injected > 0:
            areas[q.compound][q.injected].append(q.injection.peaks[q.compound].area.value)
    return {compound: fmean(levels[min(levels)]) for compound, levels in areas.items()}
