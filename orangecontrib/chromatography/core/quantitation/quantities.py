"""From named areas and the sample sheet to amounts, their flags and replicate statistics."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import isnan, nan
from statistics import fmean

import numpy as np

from ..errors import ChromatographyError, warn
from ..model import listing
from .calibration import Curve, Estimate, fit_curve, normalise
from .diagnostics import diagnose

OK, NOT_DETECTED, BELOW_LOD, BELOW_LOQ = "OK", "Not detected", "Below LOD", "Below LOQ"
BELOW_RANGE, ABOVE_RANGE = "Below range", "Above range"
AMBIGUOUS, CLIPPED, NO_INTERNAL_STANDARD = "Ambiguous peak", "Clipped peak", "No internal standard"
REJECTED = "Rejected peak"
FLAGS = (
    OK,
    NOT_DETECTED,
    BELOW_LOD,
    BELOW_LOQ,
    BELOW_RANGE,
    ABOVE_RANGE,
    AMBIGUOUS,
    CLIPPED,
    NO_INTERNAL_STANDARD,
    REJECTED,
)
UNKNOWN, STANDARD, BLANK, QC, REFERENCE = "Sample", "Standard", "Blank", "QC", "Reference"
RUN_TYPES = UNKNOWN, STANDARD, BLANK, QC, REFERENCE
# Below this R² a wrong amount or a wrong peak is likelier than ordinary scatter.
POOR_R_SQUARED = 0.98


@dataclass(frozen=True)
class Measured:
    """A compound's peak in one run. `flag` says what is doubtful about the peak itself.

    A `REJECTED` peak, whose ratio or spectrum is not the compound's, has no area.
    """

    area: Estimate
    retention_time: float = nan
    flag: str = OK


@dataclass(frozen=True)
class Injection:
    """A run's areas and what is known about it.

    `known` amounts and results are those of the injected solution times `factor`; that of an
    internal standard refers to the injected solution. Runs with one `sample` name are replicates.
    Without a `type`, a run with known amounts is a standard.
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

    @property
    def factor(self) -> float:
        return self.dilution if isnan(self.weight) else self.dilution / self.weight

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


@dataclass(frozen=True)
class Calibration:
    """A compound's standards, and its curve or else the `problem` that prevents one."""

    points: Sequence[Point]
    curve: Curve | None
    problem: str = ""
    samples: Sequence[float] = ()  # the responses of the runs that are no standards


@dataclass(frozen=True)
class Quantity:
    """A compound's amount in one run. `known`, `lod` and `loq` are in the same terms.

    `injected` is the known amount in the terms of the curve, and `response` its ordinate there.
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
    flags = {name: peak.flag for name, peak in peaks.items() if name not in negative}
    return [
        Quantity(injection, name, shares.get(name, Estimate()), flags.get(name, NOT_DETECTED))
        for name in compounds
    ]


def calibrate(
    injections: Sequence[Injection],
    compound: str,
    kind: str,
    weighting: str,
    internal: str | None,
    excluded: Collection[str],
) -> Calibration:
    """The curve of area against amount, both relative to `internal` if there is one."""
    points = []
    for injection in (i for i in injections if i.calibrates(compound)):
        amount = injection.known[compound] / injection.scale(internal)
        response, off = _response(injection, compound, internal), injection.run in excluded
        if not isnan(amount + response.value):
            points.append(Point(injection.run, amount, response.value, off, max(response.margins)))
        elif amount != 0 and not off:
            lacking = compound if isnan(_response(injection, compound, None).value) else internal
            warn(
                f"Standard '{injection.run}' has no peak or no amount for '{lacking}' and is not "
                f"on the curve of '{compound}'. Check its integration and identification."
            )
    used = [point for point in points if not point.excluded]
    x, y, margins = np.reshape([(p.amount, p.response, p.margin) for p in used], (-1, 3)).T
    if kind == "linear" and len(set(x)) == 1 and x[0] > 0:
        warn(f"'{compound}' has one level, so its line goes through zero. Add levels to check it.")
        kind = "through zero"
    try:
        curve = fit_curve(x, y, kind, weighting, margins)
    except ChromatographyError as error:
        return Calibration(points, None, f"'{compound}' could not be calibrated. {error}")
    if not curve.freedom:
        warn(
            f"The curve of '{compound}' passes through all its points, so there is no LOD or LOQ, "
            "and limits cover only the areas' errors. Add a standard or a second injection."
        )
    elif curve.r_squared < POOR_R_SQUARED:
        warn(
            f"The curve of '{compound}' fits poorly (R² {curve.r_squared:.3f}). "
            "Check the standards' amounts and peaks, and look at the residuals."
        )
    for fault in diagnose(compound, curve, [point.run for point in used]):
        warn(fault)
    samples = [
        _response(i, compound, internal).value for i in injections if not i.calibrates(compound)
    ]
    return Calibration(points, curve, samples=[value for value in samples if not isnan(value)])


def read_off(
    injection: Injection, compound: str, curve: Curve, internal: str | None, excluded: bool
) -> Quantity:
    """The amount before dilution. The flags judge the injected solution."""
    response, scale = _response(injection, compound, internal), injection.scale(internal)
    peak = injection.peaks.get(compound, Measured(Estimate(), flag=NOT_DETECTED))
    if isnan(peak.area.value):
        amount, flag = Estimate(), peak.flag
    elif isnan(response.value + scale):
        amount, flag = Estimate(), NO_INTERNAL_STANDARD
    else:
        amount = curve.amount(response)
        flags = (injection.peaks[name].flag for name in (compound, internal) if name)
        side = curve.side(response.value)
        flag = next((flag for flag in flags if flag != OK), _range_flag(curve, side, amount))
        if side < 0 and abs(response.value) < abs(curve.coefficients[0]):
            # Any speck of a peak would read as this amount, which is the intercept's.
            amount = Estimate(nan, nan, amount.high)
    known = injection.known.get(compound, nan)
    figures = curve.lod * scale, curve.loq * scale, known / scale, response.value
    return Quantity(injection, compound, amount.times(scale), flag, known, excluded, *figures)


def replicate_figures(quantities: Sequence[Quantity]) -> list[Replicates]:
    """Replicates share their sample name or known amount, and are all weighed or none is."""
    groups = defaultdict(list)
    for quantity in quantities:
        kind = quantity.injection.type or STANDARD
        level = "" if isnan(quantity.known) else f"{kind} {quantity.known:.12g}"
        sample = quantity.injection.sample or level
        groups[sample, quantity.compound, level, isnan(quantity.injection.weight)].append(quantity)
    return [Replicates(key[0], runs) for key, runs in groups.items() if key[0] and len(runs) > 1]


def _response(injection: Injection, compound: str, internal: str | None) -> Estimate:
    peaks = injection.peaks
    if compound not in peaks or (internal and internal not in peaks):
        return Estimate()
    return peaks[compound].area.over(peaks[internal].area) if internal else peaks[compound].area


def _range_flag(curve: Curve, side: int, amount: Estimate) -> str:
    if side > 0:
        return ABOVE_RANGE
    if amount.value < curve.lod:
        return BELOW_LOD
    if amount.value < curve.loq:
        return BELOW_LOQ
    return BELOW_RANGE if side < 0 else OK
