"""From named areas and the sample sheet to amounts, their flags and replicate statistics."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from math import isnan, nan

import numpy as np

from ..errors import ChromatographyError, warn
from ..model import listing
from .calibration import Curve, Estimate, fit_curve, normalise

OK, NOT_DETECTED, BELOW_LOD, BELOW_LOQ = "OK", "Not detected", "Below LOD", "Below LOQ"
BELOW_RANGE, ABOVE_RANGE = "Below range", "Above range"
AMBIGUOUS, CLIPPED, NO_INTERNAL_STANDARD = "Ambiguous peak", "Clipped peak", "No internal standard"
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
)
# Below this R² a wrong amount or a wrong peak is likelier than ordinary scatter.
POOR_R_SQUARED = 0.98


@dataclass(frozen=True)
class Measured:
    """A compound's peak in one run. `flag` says what is doubtful about the peak itself."""

    area: Estimate
    retention_time: float = nan
    flag: str = OK


@dataclass(frozen=True)
class Injection:
    """A run's areas and what is known about it.

    `known` amounts and results refer to the solution before `dilution`; that of an internal
    standard refers to the injected solution. Runs with one `sample` name are replicates.
    """

    run: str
    peaks: Mapping[str, Measured] = field(default_factory=dict)
    known: Mapping[str, float] = field(default_factory=dict)
    dilution: float = 1.0
    sample: str = ""


@dataclass(frozen=True)
class Point:
    """A standard on a calibration plot."""

    run: str
    amount: float
    response: float
    excluded: bool


@dataclass(frozen=True)
class Calibration:
    """A compound's standards, and its curve or else the `problem` that prevents one."""

    points: Sequence[Point]
    curve: Curve | None
    problem: str = ""
    samples: Sequence[float] = ()  # the responses of the runs that are no standards


@dataclass(frozen=True)
class Quantity:
    """A compound's amount in one run. `known` is NaN unless the run is a standard for it."""

    injection: Injection
    compound: str
    amount: Estimate
    flag: str
    known: float = nan
    excluded: bool = False


@dataclass(frozen=True)
class Replicates:
    """The scatter of a compound's amounts over runs of one sample. `rsd` is in percent."""

    sample: str
    compound: str
    count: int
    mean: float
    sd: float
    rsd: float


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
    present = [name for name in peaks if name not in negative]
    weights = np.array([factors.get(name, 1.0) for name in present])
    found = normalise([peaks[name].area for name in present], weights) if present else []
    shares = dict(zip(present, found, strict=True))
    return [
        Quantity(injection, name, shares[name], peaks[name].flag)
        if name in shares
        else Quantity(injection, name, Estimate(), NOT_DETECTED)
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
    for injection in (i for i in injections if compound in i.known):
        amount = injection.known[compound] / injection.dilution
        amount /= injection.known.get(internal, nan) if internal else 1
        response = _response(injection, compound, internal).value
        if not isnan(amount + response):
            points.append(Point(injection.run, amount, response, injection.run in excluded))
        elif amount != 0 and injection.run not in excluded:
            lacking = internal if compound in injection.peaks else compound
            warn(
                f"Standard '{injection.run}' has no peak or no amount for '{lacking}' and is not "
                f"on the curve of '{compound}'. Check its integration and identification."
            )
    used = np.array([(p.amount, p.response) for p in points if not p.excluded]).reshape(-1, 2)
    if kind == "linear" and len(set(used[:, 0])) == 1 and used[0, 0] > 0:
        warn(f"'{compound}' has one level, so its line goes through zero. Add levels to check it.")
        kind = "through zero"
    try:
        curve = fit_curve(used[:, 0], used[:, 1], kind, weighting)
    except ChromatographyError as error:
        return Calibration(points, None, f"'{compound}' could not be calibrated. {error}")
    if not curve.freedom:
        warn(
            f"The curve of '{compound}' passes through all its points, so there are no limits, "
            "LOD or LOQ. Add a standard or a second injection."
        )
    elif curve.r_squared < POOR_R_SQUARED:
        warn(
            f"The curve of '{compound}' fits poorly (R² {curve.r_squared:.3f}). "
            "Check the standards' amounts and peaks, and look at the residuals."
        )
    samples = [
        _response(i, compound, internal).value for i in injections if compound not in i.known
    ]
    return Calibration(points, curve, samples=[value for value in samples if not isnan(value)])


def read_off(
    injection: Injection, compound: str, curve: Curve, internal: str | None, excluded: bool
) -> Quantity:
    """The amount before dilution. The flags judge the injected solution."""
    response = _response(injection, compound, internal)
    scale = injection.dilution * (injection.known.get(internal, nan) if internal else 1.0)
    if compound not in injection.peaks:
        amount, flag = Estimate(), NOT_DETECTED
    elif isnan(response.value + scale):
        amount, flag = Estimate(), NO_INTERNAL_STANDARD
    else:
        amount = curve.amount(response)
        doubts = (injection.peaks[name].flag for name in (compound, internal) if name)
        flag = next(
            (doubt for doubt in doubts if doubt != OK), _range_flag(curve, response, amount)
        )
    known = injection.known.get(compound, nan)
    return Quantity(injection, compound, amount.times(scale), flag, known, excluded)


def replicate_figures(quantities: Sequence[Quantity]) -> list[Replicates]:
    """Runs are replicates if they share a sample name, or are standards of the same amount."""
    groups = defaultdict(list)
    for quantity in quantities:
        level = "" if isnan(quantity.known) else f"Standard {quantity.known:.12g}"
        sample = quantity.injection.sample or level
        if sample and not isnan(quantity.amount.value):
            groups[sample, quantity.compound].append(quantity.amount.value)
    figures = []
    for (sample, compound), values in groups.items():
        if len(values) > 1:
            mean, sd = float(np.mean(values)), float(np.std(values, ddof=1))
            rsd = 100 * sd / abs(mean) if mean else nan
            figures.append(Replicates(sample, compound, len(values), mean, sd, rsd))
    return figures


def _response(injection: Injection, compound: str, internal: str | None) -> Estimate:
    peaks = injection.peaks
    if compound not in peaks or (internal and internal not in peaks):
        return Estimate()
    return peaks[compound].area.over(peaks[internal].area) if internal else peaks[compound].area


def _range_flag(curve: Curve, response: Estimate, amount: Estimate) -> str:
    side = curve.side(response.value)
    if side > 0:
        return ABOVE_RANGE
    if amount.value < curve.lod:
        return BELOW_LOD
    if amount.value < curve.loq:
        return BELOW_LOQ
    return BELOW_RANGE if side < 0 else OK
