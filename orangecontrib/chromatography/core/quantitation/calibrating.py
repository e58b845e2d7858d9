"""From a sequence's standards to a compound's curve and limits, and from those to its amounts."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from math import inf, isnan, nan
from statistics import median

import numpy as np

from ..checks import one_of
from ..errors import ChromatographyError, warn
from ..model import listing
from . import doubts as kinds
from .calibration import CURVES, LOD_FACTOR, LOQ_FACTOR, WEIGHTS, Curve, Estimate, fit_curve
from .diagnostics import AUTOMATIC, choose_curve, diagnose, failing_levels
from .doubts import Doubt, Doubts, holds, serious
from .quantities import (
    BLANK,
    MAX_BIAS,
    QC,
    STANDARD,
    Calibration,
    Injection,
    Measured,
    Point,
    Quantity,
)
from .sensitivity import brackets, drift

CALCULATED, LOWEST_STANDARD, SIGNAL_TO_NOISE = "calculated", "lowest standard", "signal-to-noise"
LOQ_RULES = AUTOMATIC, CALCULATED, LOWEST_STANDARD, SIGNAL_TO_NOISE
REPORTING_LIMIT = "reporting limit"
# Below this R² a wrong amount or a wrong peak is likelier than ordinary scatter.
POOR_R_SQUARED = 0.98

_NO_PEAK = Measured(Estimate())


@dataclass(frozen=True)
class Options:
    """How one compound is calibrated. `reporting_limit` is an amount in the injected solution."""

    curve: str = "linear"
    weighting: str = "1"
    loq: str = CALCULATED
    reporting_limit: float | None = None
    bracketing: bool = False

    def __post_init__(self) -> None:
        one_of(self.curve, (*CURVES, AUTOMATIC), "curve")
        one_of(self.weighting, (*WEIGHTS, AUTOMATIC), "weighting")
        one_of(self.loq, LOQ_RULES, "loq")
        limit = self.reporting_limit
        if limit is not None and not (isinstance(limit, int | float) and 0 < limit < inf):
            raise ChromatographyError(f"The reporting limit is {limit!r}. Give an amount above 0.")


def calibrate(
    injections: Sequence[Injection],
    compound: str,
    options: Options,
    internal: str | None,
    excluded: Collection[str],
) -> Calibration:
    """The curve of area against amount, both relative to `internal` if there is one.

    `injections` are in order of injection, as far as that is known.
    """
    points = _points(injections, compound, internal, excluded)
    found, sets = Calibration(points, None), 1
    if options.bracketing:
        found, sets = _bracketed(found, injections, compound)
    used = [point for point in found.points if not point.excluded]
    x, y, margins = np.reshape([(p.amount, p.response, p.margin) for p in used], (-1, 3)).T
    kind, weighting, choice = options.curve, options.weighting, ""
    if kind in ("linear", AUTOMATIC) and len(set(x)) == 1 and x[0] > 0:
        warn(f"'{compound}' has one level, so its line goes through zero. Add levels to check it.")
        kind = "through zero"
    try:
        if AUTOMATIC in (kind, weighting):
            kind, weighting, choice = choose_curve(x, y, kind, weighting)
        curve = fit_curve(x, y, kind, weighting, margins, spent=sets - 1)
    except ChromatographyError as error:
        return Calibration(points, None, f"'{compound}' could not be calibrated. {error}")
    doubts, rivals = _curve_doubts(compound, curve, used)
    if sets == 1:
        doubts += _drift(injections, compound, internal, excluded)
    others = (
        _response(i, compound, internal).value for i in injections if not i.calibrates(compound)
    )
    samples = [value for value in others if not isnan(value)]
    found = replace(found, least_found=_least_found(injections, compound, internal, excluded))
    found = replace(
        found, curve=curve, samples=samples, choice=choice, doubts=doubts, rivals=rivals
    )
    return _with_limits(found, curve, compound, options)


def read_off(
    injection: Injection,
    compound: str,
    calibration: Calibration,
    internal: str | None,
    excluded: bool,
) -> Quantity:
    """The amount before dilution. The flags judge the injected solution."""
    curve, known = calibration.curve, injection.known.get(compound, nan)
    peak = injection.peaks.get(compound, _NO_PEAK)
    response = _response(injection, compound, internal)
    scale = injection.scale(internal) / calibration.sensitivity.get(injection.run, 1.0)
    doubts, amount, limit = _peak_doubts(injection, compound, internal), Estimate(), kinds.OK
    lod, loq = calibration.lod * scale, calibration.loq * scale
    if not isnan(calibration.reporting_limit):
        loq = calibration.reporting_limit * injection.dilution_factor
        lod = min(lod, loq)
    if curve is None:
        doubts += (Doubt(kinds.NO_CURVE),)
    if isnan(peak.area.value):
        blind = serious(peak.doubts) or holds(doubts, kinds.NO_INTERNAL_STANDARD)
        flag = serious(doubts)[0].kind if blind else kinds.NOT_DETECTED
        lod = float(np.fmax(lod, calibration.least_found * scale))
    elif curve is None or isnan(response.value + scale):
        flag = kinds.NO_CURVE if curve is None else kinds.NO_INTERNAL_STANDARD
    else:
        on_curve, side = curve.amount(response, any_weights=True), curve.side(response.value)
        amount = _opened(on_curve, injection, compound, internal).times(scale)
        # A standard that sets the LOQ is not under it for being recovered at 99%.
        proven = injection.calibrates(compound) and calibration.passes_at(known / scale)
        loq = min(loq, amount.value) if proven and known >= loq * (1 - 1e-9) else loq
        limit = _limit(side, amount.value, lod, loq, abs(response.value) >= curve.least_response)
        if side < 0 and abs(response.value) < abs(curve.coefficients[0]):
            # Any speck of a peak would read as this amount, which is the intercept's.
            amount = Estimate(nan, nan, amount.high)
        flag = next((doubt.kind for doubt in serious(doubts)), limit)
        doubts += (Doubt(limit),) * (limit in (kinds.ABOVE_RANGE, kinds.BELOW_RANGE))
        if limit != kinds.BELOW_LOD and not injection.calibrates(compound):
            quantified = on_curve.value if limit != kinds.BELOW_LOQ else nan
            doubts += calibration.doubts_at(injection.run, quantified, response.value)
    doubts = tuple(dict.fromkeys(doubts + injection.doubts))
    if flag == kinds.OK:
        flag = next((doubt.kind for doubt in serious(doubts)), flag)
    figures = lod, loq, known / scale, response.value
    return Quantity(injection, compound, amount, flag, known, excluded, *figures, doubts)


def _response(injection: Injection, compound: str, internal: str | None) -> Estimate:
    area = injection.peaks.get(compound, _NO_PEAK).area
    return area.over(injection.peaks.get(internal, _NO_PEAK).area) if internal else area


def _peak_doubts(injection: Injection, compound: str, internal: str | None) -> Doubts:
    doubts = injection.peaks.get(compound, _NO_PEAK).doubts
    is_blank = injection.type == BLANK and not holds(injection.doubts, kinds.PROPOSED_TYPE)
    if not internal or (is_blank and not injection.peaks.keys() & {compound, internal}):
        return doubts
    peak = injection.peaks.get(internal, _NO_PEAK)
    if isnan(peak.area.value) or internal not in injection.known:
        if holds(doubts, kinds.NO_DATA):
            return doubts
        return *doubts, Doubt(kinds.NO_INTERNAL_STANDARD, next((d.reason for d in peak.doubts), ""))
    return *doubts, *(Doubt(d.kind, "that of the internal standard") for d in peak.doubts)


def _opened(
    amount: Estimate, injection: Injection, compound: str, internal: str | None
) -> Estimate:
    """Without the limit on the side to which a clipped peak may be off by any amount."""
    if holds(injection.peaks[compound].doubts, kinds.CLIPPED):
        amount = amount._replace(high=nan)
    if internal and holds(injection.peaks[internal].doubts, kinds.CLIPPED):
        amount = amount._replace(low=nan)
    return amount


def _limit(side: int, amount: float, lod: float, loq: float, as_a_standard: bool) -> str:
    """A peak as large `as_a_standard` was detected, however high a poor curve puts the LOD."""
    if side > 0 and not amount < loq:
        return kinds.ABOVE_RANGE
    if amount < lod and not as_a_standard:
        return kinds.BELOW_LOD
    if amount < loq:
        return kinds.BELOW_LOQ
    return kinds.BELOW_RANGE if side < 0 else kinds.OK


def _point(injection: Injection, compound: str, internal: str | None, excluded: bool) -> Point:
    response = _response(injection, compound, internal)
    return Point(
        injection.run,
        injection.known[compound] / injection.scale(internal),
        response.value,
        excluded,
        max(response.margins),
        injection.peaks.get(compound, _NO_PEAK).signal_to_noise,
        tuple(serious((*_peak_doubts(injection, compound, internal), *injection.doubts))),
    )


def _points(
    injections: Sequence[Injection], compound: str, internal: str | None, excluded: Collection[str]
) -> list[Point]:
    points = []
    for injection in (i for i in injections if i.calibrates(compound)):
        point = _point(injection, compound, internal, injection.run in excluded)
        if not isnan(point.amount + point.response):
            points.append(point)
        elif point.amount != 0 and not (point.excluded or holds(point.doubts, kinds.NO_DATA)):
            lacking = compound if isnan(_response(injection, compound, None).value) else internal
            warn(
                f"Standard '{injection.run}' has no peak or no amount for '{lacking}' and is not "
                f"on the curve of '{compound}'. Check its integration and identification."
            )
    return points


def _least_found(
    injections: Sequence[Injection], compound: str, internal: str | None, excluded: Collection[str]
) -> float:
    """A standard that was missed shows that n.d. means no more than 'under the next one'."""
    standards = (i for i in injections if i.calibrates(compound) and i.run not in excluded)
    points = [p for i in standards if (p := _point(i, compound, internal, False)).amount > 0]
    least = min((point.amount for point in points if not isnan(point.response)), default=nan)
    return least if any(p.amount < least and not p.doubts for p in points) else nan


def _bracketed(
    found: Calibration, injections: Sequence[Injection], compound: str
) -> tuple[Calibration, int]:
    """With each run's sensitivity, and the standards' amounts as the detector felt them."""
    points = {point.run: point for point in found.points}
    rows = [
        (p.amount * (not p.excluded), p.response)
        if (p := points.get(i.run))
        else (0.0 if i.type == STANDARD or i.calibrates(compound) else nan, nan)
        for i in injections
    ]
    try:
        values, enclosed, sets = brackets(*np.transpose(rows))
    except ChromatographyError as error:
        warn(f"'{compound}' was not bracketed. {error}")
        return found, 1
    runs = [injection.run for injection in injections]
    sensitivity = dict(zip(runs, values.tolist(), strict=True))
    felt = [replace(p, amount=p.amount * sensitivity[p.run]) for p in found.points]
    outside = {run for run, inside in zip(runs, enclosed, strict=True) if not inside}
    return replace(found, points=felt, sensitivity=sensitivity, unbracketed=outside), sets


def _drift(
    injections: Sequence[Injection], compound: str, internal: str | None, excluded: Collection[str]
) -> Doubts:
    """From standards and QCs. Files sorted by name hide the order, but not their replicate."""
    rows = [
        (point.amount, point.response, place, i.replicate if isnan(i.order) else nan)
        for place, i in enumerate(injections)
        if compound in i.known and (i.calibrates(compound) or i.type == QC)
        if not (point := _point(i, compound, internal, i.run in excluded)).excluded
        if not (point.doubts or isnan(point.amount + point.response))
    ]
    x, y, *orders = np.reshape(rows, (-1, 4)).T
    if not (change := next(filter(None, (drift(x, y, order) for order in orders)), 0.0)):
        return ()
    text = f"{'rises' if change > 0 else 'falls'} by {abs(change):.0%}"
    warn(
        f"The sensitivity for '{compound}' drifts: it {text} between earlier and later injections "
        "of the same amounts. Choose bracketing, or use an internal standard."
    )
    return (Doubt(kinds.DRIFT, f"the sensitivity {text}"),)


def _curve_doubts(
    compound: str, curve: Curve, used: Sequence[Point]
) -> tuple[Doubts, list[tuple[Curve, Doubt]]]:
    """The `doubts` and `rivals` of a `Calibration`."""
    reasons, rivals = [], []
    if not curve.freedom:
        warn(
            f"The curve of '{compound}' passes through all its points, so there is no LOD or LOQ, "
            "and limits cover only the areas' errors. Add a standard or a second injection."
        )
    elif curve.centred_r_squared < POOR_R_SQUARED:
        if any(failing_levels(curve).values()):
            reasons.append(f"R² is {curve.centred_r_squared:.3f}")
        warn(
            f"The curve of '{compound}' fits poorly (R² {curve.centred_r_squared:.3f}). "
            "Check the standards' amounts and peaks, and look at the residuals."
        )
    for fault in diagnose(compound, curve, [point.run for point in used]):
        warn(fault.warning)
        rivals += [(fault.rival, Doubt(kinds.DOUBTFUL_CURVE, fault.reason))] if fault.rival else []
    if unproven := _unproven(curve, used):
        runs, flag = listing([point.run for point in unproven], 3), unproven[0].doubts[0].kind
        reasons.append(f"it rests on {runs} ({flag})")
        warn(
            f"The curve of '{compound}' rests on standard {runs} ({flag}), which the other "
            "standards do not bear out. Put that right, or exclude it."
        )
    return tuple(Doubt(kinds.DOUBTFUL_CURVE, reason) for reason in reasons), rivals


def _unproven(curve: Curve, used: Sequence[Point]) -> list[Point]:
    """The standards with a doubt that the curve of those without one does not recover."""
    sure = np.array([not point.doubts for point in used])
    doubtful = [point for point in used if point.doubts and point.amount]
    if not doubtful:
        return []
    try:
        other = fit_curve(curve.amounts[sure], curve.responses[sure], curve.kind, curve.weighting)
    except ChromatographyError:
        return doubtful
    return [p for p in doubtful if not abs(other.invert(p.response) / p.amount - 1) <= MAX_BIAS]


def _with_limits(found: Calibration, curve: Curve, compound: str, options: Options) -> Calibration:
    """With the LOD and LOQ by the chosen rule, or else as calculated."""
    levels = failing_levels(curve)
    failed = max((level for level, fault in levels.items() if fault), default=0.0)
    lowest = min((level for level in levels if level > failed), default=nan)
    rule, loq = options.loq, nan
    if rule == AUTOMATIC:
        rule = LOWEST_STANDARD if lowest < curve.loq else CALCULATED
    if rule == LOWEST_STANDARD:
        loq = lowest
    elif rule == SIGNAL_TO_NOISE:
        seen = [p for p in found.points if p.amount and p.signal_to_noise > 0 and not p.excluded]
        least = min((point.amount for point in seen), default=nan)
        faintest = [p.amount / p.signal_to_noise for p in seen if p.amount < 1.5 * least]
        loq = LOQ_FACTOR * median(faintest or [nan])
    lod = float(np.fmin(curve.lod, loq * LOD_FACTOR / LOQ_FACTOR))
    if isnan(loq) and rule != CALCULATED:
        cause = "passes" if rule == LOWEST_STANDARD else "has a signal-to-noise ratio"
        warn(f"No standard of '{compound}' {cause}, so its LOQ is calculated. Check the standards.")
    if isnan(loq):
        rule, loq = CALCULATED, curve.loq
    found = replace(found, lod=lod, loq=loq, loq_rule=rule, levels=levels)
    if options.reporting_limit is not None:
        return replace(found, loq_rule=REPORTING_LIMIT, reporting_limit=options.reporting_limit)
    hides = rule == CALCULATED and lowest < loq
    if hides and (hidden := sum(lowest <= curve.invert(y) < loq for y in found.samples)):
        warn(
            f"The calculated LOQ of '{compound}' lies above a standard that is recovered well, "
            f"and hides the amounts of {hidden} of the runs. Take the LOQ from the lowest "
            "standard that passes, or set a reporting limit."
        )
    return found
