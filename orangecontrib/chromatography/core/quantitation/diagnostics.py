"""What is wrong with a calibration curve, and what would suit its standards better."""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from .calibration import CURVES, WEIGHTS, Curve, least_squares

SIGNIFICANCE = 0.05
# A fault must also matter. These are shares of the response or of the known amount.
LEAST_BEND, LEAST_OUTLIER, LEAST_SCATTER, RECOVERY_LIMIT = 0.05, 0.1, 0.01, 0.2


def diagnose(compound: str, curve: Curve, runs: Sequence[str]) -> list[str]:
    """Warnings about `curve`, whose points come from `runs`."""
    x, y = curve.amounts, curve.responses
    if not curve.residual_sd > 1e-9 * np.abs(y).max():
        return []
    can_bend = curve.kind != "quadratic" and len(set(x)) >= 3 and len(x) > 3
    # The tests use the weights that suit the scatter, or the largest standards would decide them.
    flexible = {w: least_squares(x, y, "quadratic" if can_bend else curve.kind, w) for w in WEIGHTS}
    parabola = min(flexible.values(), key=lambda fit: fit.deviance)
    fit = least_squares(x, y, curve.kind, parabola.weighting)
    worst, recovery, others_sd = _outlier(fit)
    faults = []
    if abs(recovery - 1) > LEAST_OUTLIER and not (can_bend and parabola.residual_sd < others_sd):
        return [
            f"Standard '{runs[worst]}' is recovered at {recovery:.0%} for '{compound}' on the "
            "curve of the other standards. Check its amount and its peak, or exclude it."
        ]
    bound = parabola.deviance + stats.chi2.isf(SIGNIFICANCE / 10, 1)
    tenable = [fit for fit in flexible.values() if not fit.deviance > bound]
    if can_bend and abs(bend := min(map(_bend, tenable), key=abs)) > LEAST_BEND:
        faults.append(
            f"The response of '{compound}' bends {'up' if bend > 0 else 'down'} by {abs(bend):.0%} "
            "over its standards. Choose a quadratic curve, or calibrate over a narrower range."
        )
    chosen = flexible[curve.weighting]
    if chosen not in tenable and chosen.residual_sd > LEAST_SCATTER * np.abs(y[x > 0]).min():
        faults.append(
            f"The scatter of '{compound}' does not suit {_in_words(chosen)}, so its limits, LOD "
            f"and LOQ mislead. Choose {_in_words(parabola)}."
        )
    if off := _badly_recovered(curve):
        cases = ", ".join(f"'{runs[i]}' at {value:.0%}" for i, value in list(off.items())[:6])
        faults.append(f"The curve of '{compound}' recovers standard {cases}. {_remedy(curve)}")
    return faults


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


def _remedy(curve: Curve) -> str:
    """The simplest curve and weights that recover every standard, with a level to spare."""
    levels = len(set(curve.amounts))
    for kind in (kind for kind in ("linear", "quadratic") if len(CURVES[kind]) < levels):
        for weighting in WEIGHTS:
            fit = least_squares(curve.amounts, curve.responses, kind, weighting)
            if not _badly_recovered(fit):
                within = f"within {RECOVERY_LIMIT:.0%}"
                return f"A {kind} curve with {_in_words(fit)} recovers all {within}."
    return "Check the amounts and the peaks, or exclude what is wrong."


def _in_words(fit: Curve) -> str:
    return "equal weights" if fit.weighting == "1" else f"weights {fit.weighting.replace('2', '²')}"
