"""A verdict's reasons in words."""

import numpy as np

from ..axis import position
from .background import may_be_background
from .differences import BACKGROUND, MISSING, NEW, SHARE, Difference
from .factors import FACTOR_NAMES
from .verdict import Verdict

_MOST_PEAKS = 3
# A strength this close to 1 is the scatter of injections, not a dilution.
_SAME_STRENGTH = 0.1


def reason(verdict: Verdict) -> str:
    if verdict.obstacle:
        return verdict.obstacle
    return " ".join(_agreement(verdict) if verdict.identical else _disagreement(verdict))


def _agreement(verdict: Verdict) -> list[str]:
    judged = [FACTOR_NAMES[index] for index in np.flatnonzero(np.isfinite(verdict.limits))]
    factors = f"{', '.join(judged)} {'agree' if len(judged) > 1 else 'agrees'}"
    if np.isnan(verdict.strength):
        return [f"{factors}."]
    sentences = [f"{factors}, and no peak is new, missing or changed."]
    for index in np.flatnonzero(np.isfinite(verdict.limits) & verdict.under_threshold):
        sentences.append(
            f"{FACTOR_NAMES[index]} has r = {verdict.r[index]:.4f}; noise or the references' "
            f"scatter lowered its limit to {verdict.limits[index]:.4g}."
        )
    if abs(verdict.strength - 1) > _SAME_STRENGTH:
        sentences.append(f"It is {verdict.strength:.3g} times as strong as the reference.")
    if verdict.differences:
        times = position(*sorted(verdict.time[d.apex] for d in verdict.differences))
        sentences.append(f"What kept its size at {times} was taken for background.")
    if np.isfinite(verdict.least_visible):
        sentences.append(f"A peak under {100 * verdict.least_visible:.2g}% could go unseen.")
    return sentences


def _disagreement(verdict: Verdict) -> list[str]:
    peaks = [difference for difference in verdict.differences if difference.kind != BACKGROUND]
    sentences = [_about(peak, verdict) for peak in peaks[:_MOST_PEAKS]]
    if len(peaks) > _MOST_PEAKS:
        sentences.append(f"In all, {len(peaks)} peaks differ.")
    for index in verdict.failed_factors:
        r, limit = verdict.r[index], verdict.limits[index]
        sentences.append(f"{FACTOR_NAMES[index]} has r = {r:.4f}, below {limit:.4g}.")
    if not peaks:
        most = verdict.time[np.argmax(np.abs(verdict.gap))]
        sentences.append(f"The runs differ most at {position(most)}.")
    elif abs(verdict.strength - 1) > _SAME_STRENGTH:
        sentences.append(f"It is {verdict.strength:.3g} times as strong as the reference.")
        if all(may_be_background(peak, verdict.differences, verdict.strength) for peak in peaks):
            sentences.append(
                "Each difference is at or beside a small peak that stands out in the weaker run, "
                "as one from the solvent or the system does. To tell, subtract a blank or limit "
                "the time range."
            )
    return sentences


def _size(share: float) -> str:
    if share >= 2:
        return f"{share:.1f} times the reference's main peak"
    return f"{100 * share:.1f}% of the main peak"


def _about(peak: Difference, verdict: Verdict) -> str:
    time = float(verdict.time[peak.apex])
    before, after = (f"{100 * size:.1f}%" for size in (peak.in_reference, peak.in_sample))
    if peak.kind == NEW:
        return f"New peak at {position(time)}, {_size(peak.in_sample)}."
    if peak.kind == MISSING:
        return f"The peak at {position(time)}, {_size(peak.in_reference)}, is missing."
    if peak.kind == SHARE:
        return (
            f"The share of the peak at {position(time)} went from {before} to {after} of the main "
            f"peak; its area is {verdict.area_ratio(peak):.2f} times the reference's."
        )
    return f"The peak at {position(time)} has another spectrum or ratio between channels."
