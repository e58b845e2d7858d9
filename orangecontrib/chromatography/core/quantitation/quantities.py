"""A run's areas and entries, a compound's calibration, and amounts with their doubts."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import isnan, log, nan
from statistics import fmean

import numpy as np

from ..errors import warn
from ..model import listing
from .calibration import Curve, Estimate, normalise
from .doubts import (
    BELOW_LOD,
    BELOW_LOQ,
    BELOW_RANGE,
    CLIPPED,
    DOUBTFUL_COMPONENT,
    DOUBTFUL_CURVE,
    DOUBTFUL_TOTAL,
    DRIFT,
    NOT_DETECTED,
    NOT_INTEGRATED,
    NOT_RECORDED,
    Doubt,
    Doubts,
    holds,
    serious,
)
from .doubts import OK as OK
from .doubts import REJECTED as REJECTED

UNKNOWN, STANDARD, BLANK, QC, REFERENCE = "Sample", "Standard", "Blank", "QC", "Reference"
RUN_TYPES = UNKNOWN, STANDARD, BLANK, QC, REFERENCE
# A doubtful peak under this share of the total leaves the other percentages as they are.
NEGLIGIBLE = 0.01
# A fault of a curve or a standard matters where it changes an amount by more than this share.
MAX_BIAS = 0.05
_CHANGE_THE_TOTAL = CLIPPED, DOUBTFUL_COMPONENT, NOT_RECORDED, NOT_INTEGRATED


@dataclass(frozen=True)
class Measured:
    """A compound's peak in one run, and the doubts about it.

    Without an area, the doubts say why the compound may be there all the same. `possible_area`
    is then as much as it could have, or as much as a speck of a peak could be standing in for.
    `width` is a peak's area over its height.
    """

    area: Estimate
    retention_time: float = nan
    doubts: Doubts = ()
    signal_to_noise: float = nan
    possible_area: float = nan
    width: float = nan


@dataclass(frozen=True)
class Injection:
    """A run's areas and what is known about it.

    `known` amounts and results are those of the injected solution times `factor`; that of an
    internal standard refers to the injected solution. Runs with one `sample` name are replicates.
    Without a `type`, a run with known amounts is a standard. `volume` is in µL, `volume_ratio` is
    the standards' volume over it, and `order` the place in the sequence. `doubts` concern the
    whole run.
    """

    run: str
    peaks: Mapping[str, Measured] = field(default_factory=dict)
    known: Mapping[str, float] = field(default_factory=dict)
    dilution: float = 1.0
    sample: str = ""
    type: str = ""
    level: str = ""
    replicate: float = nan
    weight: float = nan
    volume: float = nan
    volume_ratio: float = 1.0
    order: float = nan
    doubts: Doubts = ()

    @property
    def dilution_factor(self) -> float:
        return self.dilution if isnan(self.weight) else self.dilution / self.weight

    @property
    def factor(self) -> float:
        return self.dilution_factor * self.volume_ratio

    @property
    def is_standard(self) -> bool:
        return self.calibrates_any(but=None)

    def calibrates_any(self, but: str | None) -> bool:
        return self.type in ("", STANDARD) and any(name != but for name in self.known)

    def calibrates(self, compound: str) -> bool:
        return compound in self.known and self.type in ("", STANDARD)

    def scale(self, internal: str | None) -> float:
        """What turns an amount on a calibration curve into that of the undiluted sample."""
        return self.factor * (self.known.get(internal, nan) if internal else 1.0)


@dataclass(frozen=True)
class Point:
    """A standard on a calibration plot."""

    run: str
    amount: float
    response: float
    excluded: bool
    margin: float = 0.0
    signal_to_noise: float = nan
    doubts: Doubts = ()


@dataclass(frozen=True)
class Calibration:
    """A compound's standards, and its curve or else the `problem` that prevents one.

    `choice` gives the reasons for an automatic curve. `lod` and `loq` are in the curve's terms and
    follow `loq_rule`. `levels` has what is wrong with each level, if anything. `doubts` concern
    every amount, and those of `rivals` the amounts that their curves would give otherwise. With
    bracketing, `sensitivity` has each run's, and the points' amounts include it.
    """

    points: Sequence[Point]
    curve: Curve | None
    problem: str = ""
    samples: Sequence[float] = ()  # the responses of the runs that are no standards
    choice: str = ""
    lod: float = nan
    loq: float = nan
    loq_rule: str = ""
    reporting_limit: float = nan
    least_found: float = nan  # the lowest standard with a peak, if a lower one has none
    levels: Mapping[float, str] = field(default_factory=dict)
    doubts: Doubts = ()
    rivals: Sequence[tuple[Curve, Doubt]] = ()
    sensitivity: Mapping[str, float] = field(default_factory=dict)
    unbracketed: Collection[str] = ()

    def passes_at(self, amount: float) -> bool:
        return amount > 0 and not self._fault_near(amount)

    def doubts_at(self, run: str, amount: float, response: float) -> Doubts:
        """What a run takes over from the curve by reading `amount` off it; NaN under the LOQ."""
        doubts = self.doubts
        for rival, doubt in self.rivals:
            other = rival.invert(response)
            differs = (
                other > min(self.loq, *self.levels)
                if isnan(amount)
                else not abs(other - amount) <= MAX_BIAS * amount
            )
            doubts += (doubt,) * differs
        if amount > 0 and (fault := self._fault_near(amount)):
            doubts += (Doubt(DOUBTFUL_CURVE, f"the nearest standard {fault}"),)
        if run in self.unbracketed:
            doubts += (Doubt(DRIFT, "no standards enclose the run"),)
        return doubts

    def _fault_near(self, amount: float) -> str:
        if not any(self.levels.values()):
            return ""
        return self.levels[min(self.levels, key=lambda level: abs(log(level / amount)))]


@dataclass(frozen=True)
class Quantity:
    """A compound's amount in one run. `known`, `lod` and `loq` are in the same terms.

    `injected` is the known amount in the terms of the curve, and `response` its ordinate there.
    `doubts` are all that concern the peak, the curve and the run.
    """

    injection: Injection
    compound: str
    amount: Estimate
    flag: str
    known: float = nan
    excluded: bool = False
    lod: float = nan
    loq: float = nan
    injected: float = nan
    response: float = nan
    doubts: Doubts = ()

    @property
    def below(self) -> str:
        """The flag of the limit that keeps the amount from being reported as a number, if any."""
        if self.flag in (NOT_DETECTED, BELOW_LOD, BELOW_LOQ):
            return self.flag
        if self.amount.value < self.loq:  # under a flag that outranks it
            return BELOW_LOQ
        return BELOW_RANGE if isnan(self.amount.value) and not isnan(self.amount.high) else ""

    @property
    def quantified(self) -> bool:
        return not (self.below or isnan(self.amount.value))

    @property
    def recovery(self) -> float:
        return 100 * self.amount.value / (self.known or nan)


@dataclass(frozen=True)
class Replicates:
    """A compound's amounts in the runs of one sample.

    If a run has no amount there is no mean, since that of the others would be too high.
    """

    sample: str
    members: Sequence[Quantity]

    @cached_property
    def mean(self) -> Estimate:
        """Its limits are the mean of the runs' own, whose error of calibration is shared."""
        return Estimate(*map(fmean, zip(*(q.amount for q in self.members), strict=True)))

    @cached_property
    def sd(self) -> float:
        values = [quantity.amount.value for quantity in self.members]
        return float(np.std(values, ddof=1)) if len(values) > 1 else nan

    @property
    def rsd(self) -> float:
        return 100 * self.sd / (abs(self.mean.value) or nan)

    @property
    def quantified(self) -> bool:
        return all(quantity.quantified for quantity in self.members)


def normalised(
    injection: Injection, compounds: Sequence[str], factors: Mapping[str, float]
) -> list[Quantity]:
    """Each compound's percentage of the run. Negative peaks are no part of it."""
    peaks = {name: injection.peaks[name] for name in compounds if name in injection.peaks}
    if negative := [name for name, peak in peaks.items() if peak.area.value < 0]:
        warn(
            f"In run '{injection.run}', {listing(negative)} has a negative area and was left out "
            "of the percentages. Calibrate with standards to quantify negative peaks."
        )
    present = [name for name, peak in peaks.items() if peak.area.value >= 0]
    weights = np.array([factors.get(name, 1.0) for name in present])
    found = normalise([peaks[name].area for name in present], weights) if present else []
    shares = dict(zip(present, found, strict=True))
    peaks = {name: peak for name, peak in peaks.items() if name not in negative}
    total = sum(abs(peaks[name].area.value) for name in present)
    unsure = {
        name: doubt.kind
        for name, peak in peaks.items()
        for doubt in peak.doubts
        if not np.fmax(peak.area.value, peak.possible_area) < NEGLIGIBLE * total
        if doubt.kind in _CHANGE_THE_TOTAL
    }
    quantities = []
    for name in compounds:
        amount, doubts = shares.get(name, Estimate()), peaks[name].doubts if name in peaks else ()
        if holds(doubts, CLIPPED):
            amount = amount._replace(high=nan)
        if name in shares and (other := next((n for n in unsure if n != name), "")):
            amount = amount._replace(low=nan)
            doubts += (Doubt(DOUBTFUL_TOTAL, f"{unsure[other]} of '{other}'"),)
        doubts += injection.doubts
        flag = next((d.kind for d in serious(doubts)), OK if name in shares else NOT_DETECTED)
        quantities.append(Quantity(injection, name, amount, flag, doubts=doubts))
    return quantities


def replicate_figures(quantities: Sequence[Quantity]) -> list[Replicates]:
    """Replicates share their sample name or known amount, and are all weighed or none is."""
    groups = defaultdict(list)
    for quantity in quantities:
        kind = quantity.injection.type or STANDARD
        level = "" if isnan(quantity.known) else f"{kind} {quantity.known:.12g}"
        sample = quantity.injection.sample or level
        groups[sample, quantity.compound, level, isnan(quantity.injection.weight)].append(quantity)
    return [Replicates(key[0], runs) for key, runs in groups.items() if key[0] and len(runs) > 1]
