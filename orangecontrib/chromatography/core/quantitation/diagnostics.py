"""What is wrong with a calibration curve, and what would suit its standards better."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import stats

from ..errors import ChromatographyError
from ..model import Array
from .calibration import CURVES, WEIGHTS, WIDE_RANGE, Curve, fit_curve, least_squares

AUTOMATIC = "auto"
SIGNIFICANCE = 0.05
# A fault must also matter. These are shares of the response or of the known amount.
LEAST_BEND, LEAST_OUTLIER, LEAST_SCATTER, RECOVERY_LIMIT = 0.05, 0.1, 0.01, 0.2
_RULED_OUT = float(stats.chi2.isf(SIGNIFICANCE / 10, 1))  # a difference of deviances
_WITHIN = f"within {RECOVERY_LIMIT:.0%}"


class Fault(NamedTuple):
    """`rival` is the curve without the fault; where it reads otherwise, `reason` is a doubt."""

    warning: str
    reason: str = ""
    rival: Curve | None = None


class _Findings(NamedTuple):
    """The `outlier`'s place and recovery, the `bend`, and the weightings that suit the scatter."""

    outlier: tuple[int, float] | None = None
    bend: float = 0.0
    weightings: Sequence[str] = tuple(WEIGHTS)  # the best first


def diagnose(compound: str, curve: Curve, runs: Sequence[str]) -> list[Fault]:
    """What is wrong with `curve`, whose points come from `runs`.

    All advice names the one curve of `choose_curve`, so following it never leads back.
    """
    x, y = curve.amounts, curve.responses
    found, off = _examine(curve), _badly_recovered(curve)
    if found.outlier:
        run, recovery = runs[found.outlier[0]], found.outlier[1]
        warning = (
            f"Standard '{run}' is recovered at {recovery:.0%} for '{compound}' on the "
            "curve of the other standards. Check its amount and its peak, or exclude it."
        )
        kept = np.arange(len(x)) != found.outlier[0]
        rival = least_squares(x[kept], y[kept], curve.kind, curve.weighting)
        return [Fault(warning, f"'{run}' is recovered at {recovery:.0%} by the others", rival)]
    if not (found.bend or off or curve.weighting not in found.weightings):
        return []
    best = curve
    with suppress(ChromatographyError):  # one level allows nothing but a line through zero
        best = fit_curve(x, y, *choose_curve(x, y)[:2])
    name, faults = f"{best.kind} curve with {_in_words(best.weighting)}", []
    if found.bend:
        bends = f"bends {'up' if found.bend > 0 else 'down'} by {abs(found.bend):.0%}"
        advice = f"Choose a {name}, or calibrate" if best.kind == "quadratic" else "Calibrate"
        warning = f"The response of '{compound}' {bends} over its standards. {advice}"
        rival = least_squares(x, y, "quadratic", found.weightings[0])
        faults.append(Fault(f"{warning} over a narrower range.", f"the response {bends}", rival))
    # The limits hold anyway, so unsuited weights matter only where the LOQ reaches a standard.
    matters = max(curve.loq, best.loq) > x[x > 0].min()
    if matters and curve.weighting not in (*found.weightings, best.weighting):
        advice = _in_words(best.weighting) if best.kind == curve.kind else f"a {name}"
        faults.append(
            Fault(
                f"The scatter of '{compound}' does not suit {_in_words(curve.weighting)}, so its "
                f"LOD and LOQ mislead. Choose {advice}."
            )
        )
    if off:
        cases = ", ".join(f"'{runs[i]}' at {value:.0%}" for i, value in list(off.items())[:6])
        advice = f"A {name} recovers all {_WITHIN}."
        if _badly_recovered(best):
            advice = "Check the amounts and the peaks, or exclude what is wrong."
        faults.append(Fault(f"The curve of '{compound}' recovers standard {cases}. {advice}"))
    return faults


def choose_curve(
    x: Array, y: Array, kind: str = AUTOMATIC, weighting: str = AUTOMATIC
) -> tuple[str, str, str]:
    """The curve and the weights, where they are `AUTOMATIC`, and the reasons in words.

    A line, unless the response bends; the weights that suit the scatter best; but before either,
    a curve that recovers every standard.
    """
    simplest = fit_curve(x, y, "linear" if kind == AUTOMATIC else kind, "1")
    found = _examine(simplest)
    kinds = [simplest.kind]
    if kind == AUTOMATIC and found.bend:
        kinds.insert(0, "quadratic")
    elif kind == AUTOMATIC and not found.outlier and len(set(x)) > len(CURVES["quadratic"]):
        kinds.append("quadratic")
    weightings = dict.fromkeys(
        [*found.weightings, *WEIGHTS] if weighting == AUTOMATIC else [weighting]
    )
    fits = []
    for option in ((k, w) for k in kinds for w in weightings):
        with suppress(ChromatographyError):
            fits.append(fit_curve(x, y, *option))
    best = next((fit for fit in fits if not _badly_recovered(fit)), fits[0])
    reasons = []
    if kind == AUTOMATIC:
        why = f"the response bends by {abs(found.bend):.0%}"
        if best.kind == "linear":
            why = "a parabola would turn back" if found.bend else "the standards show no bend"
        elif not found.bend:
            why = f"no line recovers every standard {_WITHIN}"
        reasons.append(f"{best.kind.capitalize()}, since {why}.")
    if weighting == AUTOMATIC:
        why = "the scatter grows with the amount"
        if best.weighting != found.weightings[0]:
            why = f"they recover every standard {_WITHIN}"
        elif best.weighting == "1":
            why = "no growth of the scatter with the amount shows or matters"
        reasons.append(f"{_in_words(best.weighting).capitalize()}, since {why}.")
    return best.kind, best.weighting, " ".join(reasons)


def failing_levels(curve: Curve) -> dict[float, str]:
    """For each amount above zero, how its standards miss `RECOVERY_LIMIT`; empty if they do not."""
    levels = {float(amount): "" for amount in curve.amounts if amount}
    for place, recovery in _badly_recovered(curve).items():
        levels[float(curve.amounts[place])] = f"is recovered at {recovery:.0%}"
    return levels


def _examine(curve: Curve) -> _Findings:
    x, y = curve.amounts, curve.responses
    if not curve.residual_sd > 1e-9 * np.abs(y).max():
        return _Findings()
    can_bend = curve.kind != "quadratic" and len(set(x)) >= 3 and len(x) > 3
    # The tests use the weights that suit the scatter, or the largest standards would decide them.
    flexible = [least_squares(x, y, "quadratic" if can_bend else curve.kind, w) for w in WEIGHTS]
    ranked = sorted(flexible, key=lambda fit: fit.deviance)
    wide = x.max() >= WIDE_RANGE * x[x > 0].min()
    worst, recovery, others_sd = _outlier(least_squares(x, y, curve.kind, ranked[0].weighting))
    if abs(recovery - 1) > LEAST_OUTLIER and not (can_bend and ranked[0].residual_sd < others_sd):
        return _Findings(
            (worst, recovery), 0.0, [f.weighting for f in (ranked if wide else flexible)]
        )
    tenable = [fit for fit in ranked if not fit.deviance > ranked[0].deviance + _RULED_OUT]
    bend = min(map(_bend, tenable), key=abs) if can_bend else 0.0
    least = LEAST_SCATTER * curve.least_response
    harmless = [fit for fit in flexible if not fit.residual_sd > least]
    equal = [fit for fit in (*harmless, *([] if wide else tenable)) if fit.weighting == "1"]
    suited = dict.fromkeys(fit.weighting for fit in (*equal, *tenable, *harmless))
    return _Findings(None, bend * (abs(bend) > LEAST_BEND), list(suited))


def _outlier(fit: Curve) -> tuple[int, float, float]:
    """The worst point by its externally studentised residual, its recovery on the curve of the
    others, and their residual SD. The recovery is 1 unless Bonferroni's test is significant."""
    x, y = fit.amounts, fit.responses
    free = 1 - fit.weights * fit.variance(x) / fit.residual_sd**2
    squares = fit.weights * (y - fit.response(x)) ** 2 / np.where(free > 1e-6, free, np.inf)
    worst = int(squares.argmax())
    if fit.freedom < 2 or not x[worst]:
        return worst, 1.0, np.inf
    variance = max(fit.freedom * fit.residual_sd**2 - squares[worst], 0) / (fit.freedom - 1)
    if squares[worst] < variance * stats.f.isf(SIGNIFICANCE / len(x), 1, fit.freedom - 1):
        return worst, 1.0, np.inf
    others = least_squares(np.delete(x, worst), np.delete(y, worst), fit.kind, fit.weighting)
    return worst, others.invert(y[worst]) / x[worst], float(np.sqrt(variance))


def _bend(parabola: Curve) -> float:
    """The quadratic term's share of the linear one at the top; 0 unless Mandel's test finds it."""
    _, slope, square = parabola.coefficients
    significant = square**2 > parabola.covariance[2, 2] * stats.f.isf(
        SIGNIFICANCE, 1, parabola.freedom
    )
    return float(square * parabola.amounts.max() / slope) if significant else 0.0


def _badly_recovered(fit: Curve) -> dict[int, float]:
    points = enumerate(zip(fit.amounts, fit.responses, strict=True))
    recoveries = {i: fit.invert(y) / x for i, (x, y) in points if x}
    return {i: value for i, value in recoveries.items() if not abs(value - 1) <= RECOVERY_LIMIT}


def _in_words(weighting: str) -> str:
    return "equal weights" if weighting == "1" else f"weights {weighting.replace('2', '²')}"
