"""The chromatogram of one injection, with its standard error, from a record cut into slots."""

from dataclasses import dataclass

import numpy as np

from ..model import Array
from .background import Background, Evidence, Traces

# With this many residuals the noise is known to 7%, and the peak-free slots are not needed.
_ENOUGH_RESIDUALS = 100
# Noise SDs beyond which a slot is surely off the baseline.
CLEAR = 5.0


@dataclass(frozen=True, eq=False)
class Recovery:
    """`values` is a (slots, points) array, with a standard error for each slot in `errors`.

    `noise` is the record's noise SD, and `quiet` the mask of the slots found free of peaks. For
    judging the fit, `levelled` has the values with those slots at zero, and `residuals` the RMS
    of what the fit leaves of the record.
    """

    values: Array
    errors: Array
    noise: float
    drift_degree: int
    levelled: Array
    quiet: Array
    residuals: float


def recover(
    background: Background,
    record: Array,
    differential: bool = False,
    level: Array | bool = True,
) -> Recovery:
    """Solve a (slots, points) record. `level` is a mask of peak-free slots, or whether to find it.

    The second sample of a `differential` record adds a signal that repeats every slot, so there
    each position within the slot has a level of its own.
    """
    design, points = background.design, record.shape[1]
    evidence, coefficients = background.find(record)
    drift = coefficients[1:]
    traces = Traces.of(design, record - background.terms[..., 1 : 1 + len(drift)] @ drift)
    if differential:
        evidence = _without_narrow_peaks(evidence, traces.estimates)
    levelled = _levelled(background, evidence, traces, differential)
    noise, residuals = _noise(
        background, evidence, levelled, points * differential + len(coefficients)
    )

    if isinstance(level, np.ndarray):
        chosen = Evidence(level, level / np.sqrt(design.variances))
        values = _levelled(background, chosen, traces, differential).estimates
    elif level and (differential or _has_offset(coefficients, evidence, traces, levelled)):
        chosen, values = evidence, levelled.estimates
    else:
        chosen, values = None, traces.estimates

    variances = design.variances.copy()
    if chosen is not None:
        variances += background.added_variance(chosen, 1) / (1 if differential else points)
    if len(drift):
        with_drift = background.added_variance(evidence, len(coefficients))
        variances += (with_drift - background.added_variance(evidence, 1)) / points
    return Recovery(
        values=values,
        errors=noise * np.sqrt(np.maximum(variances, 0)),
        noise=noise,
        drift_degree=len(drift),
        levelled=levelled.estimates,
        quiet=evidence.quiet,
        residuals=residuals,
    )


def _levelled(
    background: Background, evidence: Evidence, traces: Traces, each_point: bool
) -> Traces:
    levels = background.level(evidence, traces)
    levels = levels if each_point else levels.mean()
    constant = background.traces
    return Traces(
        traces.estimates - constant.estimates[:, :1] * levels,
        traces.residuals - constant.residuals[:, :1] * levels,
    )


def _has_offset(coefficients: Array, evidence: Evidence, traces: Traces, levelled: Traces) -> bool:
    """Whether one sample's level is an offset of the detector, and not part of the chromatogram.

    Where nothing stands out there is no telling baseline from signal. And nothing elutes at the
    moment of injection, so a level that moves the start away from zero is a valley or a top.
    """
    if len(coefficients) != 1:
        return len(coefficients) > 1
    means = levelled.estimates.mean(axis=1)
    moved = abs(means[0]) - abs(traces.estimates[0].mean())
    return bool(moved <= CLEAR * means[evidence.quiet].std() < np.max(np.abs(means)))


def _without_narrow_peaks(evidence: Evidence, estimates: Array) -> Evidence:
    """Drop slots whose mean hides a peak, as when it is shifted a little in the second sample."""
    quiet = evidence.quiet
    spread = np.std(estimates - np.median(estimates[quiet], axis=0), axis=1)
    quiet = quiet & (spread <= CLEAR * np.median(spread[quiet]))
    return Evidence(quiet, evidence.weights * quiet)


def _noise(
    background: Background, evidence: Evidence, levelled: Traces, fitted: int
) -> tuple[float, float]:
    """The record's noise SD, and the RMS of its residuals (0 if it has none)."""
    quiet, points = evidence.quiet, levelled.estimates.shape[1]
    squares, count = float(np.sum(levelled.residuals**2)), background.freedom * points
    residuals = float(np.sqrt(squares / count)) if count else 0.0
    if count >= _ENOUGH_RESIDUALS:
        return residuals, residuals
    squares += np.sum(levelled.estimates[quiet] ** 2 / background.design.variances[quiet, None])
    return float(np.sqrt(squares / max(count + quiet.sum() * points - fitted, 1))), residuals
