"""One-to-one assignment of a run's peaks to the compounds of a library."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import nan

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..errors import ChromatographyError
from ..model import Array
from .pairing import Observed

CONFIRMED, BY_RETENTION, AMBIGUOUS = "Confirmed", "Retention only", "Ambiguous"
UNKNOWN, NOT_DETECTED = "Unknown", "Not detected"
MATCHES = (CONFIRMED, BY_RETENTION, AMBIGUOUS, UNKNOWN, NOT_DETECTED)

# From this many channels on, the areas are compared as a spectrum and not ratio by ratio.
SPECTRUM_CHANNELS = 8
# The least automatic window, in minutes: early peaks wander more than a percentage allows.
LEAST_WINDOW = 0.02
# The reference peak is sought this many windows around its library time.
REFERENCE_WINDOWS = 5
# An assignment is ambiguous when another comes within this many score points.
AMBIGUITY_MARGIN = 10.0
# Rivals for one compound are weighted by this power of their size, so that a ripple of 1%
# beside the real peak keeps two fifths of its score and does not take the name.
SIZE_POWER = 0.2


@dataclass(frozen=True)
class Compound:
    """A library entry. Times are in minutes; a `window` (±) of NaN is automatic.

    `responses` are areas by channel, on any common scale.
    """

    name: str
    retention_time: float
    window: float = nan
    responses: Mapping[str, float] = field(default_factory=dict)
    response_factor: float = nan


@dataclass(frozen=True)
class Tolerances:
    """`window` and `ratio` are ± percentages; `similarity` is the least cosine between spectra."""

    window: float = 2.0
    ratio: float = 10.0
    similarity: float = 0.99
    confirm: bool = True

    def __post_init__(self) -> None:
        if not (0 < self.window <= 100 and self.ratio > 0 and 0 < self.similarity < 1):
            raise ChromatographyError(
                "The retention window must lie above 0 and up to 100%, the ratio tolerance above "
                "0%, and the spectral similarity between 0 and 1. Correct these settings."
            )

    def window_of(self, compound: Compound) -> float:
        if compound.window > 0:
            return compound.window
        return max(abs(compound.retention_time) * self.window / 100, LEAST_WINDOW)


@dataclass(frozen=True)
class Agreement:
    """How areas fit a compound's responses. `misfit` is 1 at the tolerance, NaN if untested."""

    misfit: float = nan
    ratio_error: float = nan
    similarity: float = nan


@dataclass(frozen=True)
class Assignment:
    """The outcome for a peak, or for a compound without one. `shift` is in minutes."""

    match: str
    observed: Observed | None = None
    compound: Compound | None = None
    score: float = nan
    shift: float = nan
    agreement: Agreement = Agreement()
    note: str = ""


def agreement(observed: Observed, compound: Compound, tolerances: Tolerances) -> Agreement:
    """Compare the areas on the channels that the peak and the compound share."""
    areas = observed.peak.channel_areas
    shared = [name for name in compound.responses if name in areas]
    found = np.array([areas[name] for name in shared])
    wanted = np.array([compound.responses[name] for name in shared])
    if not tolerances.confirm or len(shared) < 2 or not wanted.any():
        return Agreement()
    if len(shared) >= SPECTRUM_CHANNELS:
        norms = np.linalg.norm(found) * np.linalg.norm(wanted)
        cosine = float(np.clip(found @ wanted / norms, -1, 1)) if norms else 0.0
        return Agreement(np.arccos(cosine) / np.arccos(tolerances.similarity), similarity=cosine)
    doubts = np.array([observed.doubts.get(name, 0.0) for name in shared])
    base = int(np.argmax(np.where(found == observed.peak.area, np.inf, np.abs(wanted))))
    base = base if wanted[base] else int(np.argmax(np.abs(wanted)))
    expected = wanted * found[base] / wanted[base]
    others = np.arange(len(shared)) != base
    found, expected, doubts = found[others], expected[others], doubts[others]
    if np.all((found == 0) & (expected != 0) & (np.abs(expected) <= doubts)):
        return Agreement()  # too small to be seen on any other channel
    slack = np.hypot(tolerances.ratio / 100 * expected, doubts)
    with np.errstate(divide="ignore", invalid="ignore"):
        misfits = np.where(found == expected, 0.0, np.abs(found - expected) / slack)
        worst = int(np.argmax(misfits))
        return Agreement(float(misfits[worst]), float(100 * (found / expected - 1)[worst]))


def assign(
    peaks: Sequence[Observed], library: Sequence[Compound], tolerances: Tolerances
) -> list[Assignment]:
    """An assignment for each peak in order, then one for each compound that has no peak.

    A pair is possible when the peak lies in the compound's window and its areas agree. Its score
    is 100 for a perfect match and halves for each criterion at its tolerance. The assignment
    with the highest total is chosen.
    """
    times = np.array([observed.peak.retention_time for observed in peaks])
    shifts = np.subtract.outer(times, [compound.retention_time for compound in library])
    offsets = shifts / [tolerances.window_of(compound) for compound in library]
    agreements = {
        (i, j): agreement(peaks[i], library[j], tolerances)
        for i, j in np.argwhere(np.abs(offsets) <= 1).tolist()
    }
    scores = np.zeros(shifts.shape)
    for pair, fit in agreements.items():
        if not fit.misfit > 1:
            scores[pair] = 100 * 0.5 ** (offsets[pair] ** 2 + np.nan_to_num(fit.misfit) ** 2)
    merits = scores * _size_weights(peaks, scores > 0)
    chosen, total = _best(merits)
    result = []
    for i, observed in enumerate(peaks):
        if i not in chosen:
            near = {library[j].name: fit for (k, j), fit in agreements.items() if k == i}
            result.append(_unknown(observed, near))
            continue
        j = chosen[i]
        fit, rival = agreements[i, j], _rival(merits, i, j, total, times, library)
        match = AMBIGUOUS if rival else BY_RETENTION if np.isnan(fit.misfit) else CONFIRMED
        result.append(
            Assignment(match, observed, library[j], scores[i, j], shifts[i, j], fit, rival)
        )
    for j in sorted(set(range(len(library))) - set(chosen.values())):
        near_times = [f"{times[i]:.4g}" for i, k in agreements if k == j]
        note = f"The peak at {near_times[0]} min was not accepted for it." if near_times else ""
        result.append(Assignment(NOT_DETECTED, compound=library[j], note=note))
    return result


def follow_reference(
    peaks: Sequence[Observed], library: Sequence[Compound], name: str, tolerances: Tolerances
) -> list[Compound] | None:
    """The library with its times scaled to this run's reference peak; None if that is absent.

    Of the agreeing peaks in a widened window, the reference is the one that lets most compounds
    be found, and then the largest. A peak that explains less than no scaling does is a neighbour.
    """
    reference = next(compound for compound in library if compound.name == name)
    reach = REFERENCE_WINDOWS * tolerances.window_of(reference)
    candidates = [
        observed.peak
        for observed in peaks
        if abs(observed.peak.retention_time - reference.retention_time) <= reach
        and not agreement(observed, reference, tolerances).misfit > 1
    ]

    def scaled(time: float) -> list[Compound]:
        scale = time / reference.retention_time
        return [replace(c, retention_time=c.retention_time * scale) for c in library]

    def support(time: float) -> int:
        found = assign(peaks, scaled(time), tolerances)
        return sum(1 for outcome in found if outcome.observed and outcome.compound)

    ranked = [(support(p.retention_time), np.nan_to_num(abs(p.area)), p) for p in candidates]
    if not ranked:
        return None
    most, _, best = max(ranked, key=lambda entry: entry[:2])
    return scaled(best.retention_time) if most >= support(reference.retention_time) else None


def _size_weights(peaks: Sequence[Observed], possible: Array) -> Array:
    sizes = np.nan_to_num([abs(observed.peak.area) for observed in peaks], nan=1.0)[:, None]
    largest = np.max(sizes * possible, axis=0, initial=0)
    return np.where(largest > 0, sizes / np.where(largest > 0, largest, 1), 1) ** SIZE_POWER


def _best(merits: Array) -> tuple[dict[int, int], float]:
    rows, columns = linear_sum_assignment(merits, maximize=True)
    chosen = {int(i): int(j) for i, j in zip(rows, columns, strict=True) if merits[i, j] > 0}
    return chosen, float(merits[rows, columns].sum())


def _rival(
    merits: Array, i: int, j: int, total: float, times: Array, library: Sequence[Compound]
) -> str:
    """What else peak `i` or compound `j` could be at nearly the same total; empty if nothing."""
    if np.count_nonzero(merits[i]) == np.count_nonzero(merits[:, j]) == 1:
        return ""
    without = merits.copy()
    without[i, j] = 0
    chosen, second = _best(without)
    if total - second >= AMBIGUITY_MARGIN:
        return ""
    if i in chosen:
        return f"It could also be '{library[chosen[i]].name}'."
    others = [k for k, compound in chosen.items() if compound == j]
    return f"The peak at {times[others[0]]:.4g} min fits nearly as well." if others else ""


def _unknown(observed: Observed, near: Mapping[str, Agreement]) -> Assignment:
    if not near:
        return Assignment(UNKNOWN, observed)
    name = min(near, key=lambda key: np.nan_to_num(near[key].misfit))
    fit = near[name]
    if not fit.misfit > 1:
        return Assignment(UNKNOWN, observed, note=f"Another peak fits '{name}' better.")
    what = "area ratio" if np.isnan(fit.similarity) else "spectrum"
    note = f"It elutes like '{name}', but its {what} differs."
    return Assignment(UNKNOWN, observed, agreement=fit, note=note)
