"""One-to-one assignment of a run's peaks to the compounds of a library."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import nan

import numpy as np

from ..axis import position
from ..detection.matching import Expected, best_pairs, pair_gains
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
# An assignment is ambiguous when another comes within this much of its total `pair_gains`.
AMBIGUITY_MARGIN = 0.15
# What it costs a rival for a compound to be half as large as another, so that a ripple of 1%
# beside the real peak does not take the name.
SIZE_COST = 0.2


@dataclass(frozen=True)
class Compound:
    """A library entry. Times are in minutes; a `window` (±) of NaN is automatic.

    `responses` are areas by channel, on any common scale. With a ladder of alkanes, a retention
    `index` and its ± `index_window` give the time and the window.
    """

    name: str
    retention_time: float
    window: float = nan
    responses: Mapping[str, float] = field(default_factory=dict)
    response_factor: float = nan
    index: float = nan
    index_window: float = nan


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
    """The outcome for a peak, or for a compound without one.

    `rejected` is the time of a peak in that compound's window whose ratio or spectrum differs.
    """

    match: str
    observed: Observed | None = None
    compound: Compound | None = None
    score: float = nan
    expected_time: float = nan
    agreement: Agreement = Agreement()
    note: str = ""
    rejected: float = nan


def agreement(observed: Observed, compound: Compound, tolerances: Tolerances) -> Agreement:
    """Compare the areas on the channels that the peak and the compound share."""
    areas = observed.peak.channel_areas
    shared = [name for name in compound.responses if name in areas]
    if not tolerances.confirm or not any(map(compound.responses.get, shared)) or len(shared) < 2:
        return Agreement()
    found = np.array([areas[name] for name in shared])
    wanted = np.array([compound.responses[name] for name in shared])
    if len(shared) >= SPECTRUM_CHANNELS:
        norms = np.linalg.norm(found) * np.linalg.norm(wanted)
        cosine = float(np.clip(found @ wanted / norms, -1, 1)) if norms else 0.0
        return Agreement(np.arccos(cosine) / np.arccos(tolerances.similarity), similarity=cosine)
    margins = np.array([observed.margins.get(name, 0.0) for name in shared])
    base = int(np.argmax(np.where(found == observed.peak.area, np.inf, np.abs(wanted))))
    base = base if wanted[base] else int(np.argmax(np.abs(wanted)))
    expected = wanted * found[base] / wanted[base]
    others = np.arange(len(shared)) != base
    found, expected, margins = found[others], expected[others], margins[others]
    if np.all((found == 0) & (expected != 0) & (np.abs(expected) <= margins)):
        return Agreement()  # too small to be seen on any other channel
    slack = np.hypot(tolerances.ratio / 100 * expected, margins)
    with np.errstate(divide="ignore", invalid="ignore"):
        misfits = np.where(found == expected, 0.0, np.abs(found - expected) / slack)
        worst = int(np.argmax(misfits))
        return Agreement(float(misfits[worst]), float(100 * (found / expected - 1)[worst]))


def assign(
    peaks: Sequence[Observed],
    library: Sequence[Compound],
    tolerances: Tolerances,
    expected: Expected,
) -> list[Assignment]:
    """An assignment for each peak in order, then one for each compound that has no peak.

    A pair is possible when the peak lies in the window around the compound's `expected` time, or
    has its name already, and its areas agree. Its score is 100 for a perfect match and halves for
    each criterion at its tolerance.
    """
    gains, costs, fits = _weigh(peaks, library, tolerances, expected.times)
    chosen = otherwise = dict(best_pairs(gains))
    if expected.rival is not None:
        otherwise = dict(best_pairs(_weigh(peaks, library, tolerances, expected.rival)[0]))
    # For each compound, the largest peak without a name that only its ratio or spectrum keeps out.
    misfits = [(i, j) for (i, j), fit in fits.items() if fit.misfit > 1 and i not in chosen]
    rejected = {j: peaks[i] for i, j in sorted(misfits, key=lambda pair: peaks[pair[0]].size)}
    result = []
    for i, observed in enumerate(peaks):
        if (j := chosen.get(i)) is None:
            near = {library[j].name: fit for (k, j), fit in fits.items() if k == i}
            result.append(_unknown(observed, near))
            continue
        note = _rival(gains, chosen, i, peaks, library)
        if otherwise.get(i) != j:
            other = f"'{library[otherwise[i]].name}'" if i in otherwise else "another substance"
            note = note or f"The drift of retention is unclear in this run: it could be {other}."
        if j in rejected and rejected[j].size > observed.size and np.isnan(fits[i, j].misfit):
            note = note or f"The larger peak at {position(rejected[j].time)} was not accepted."
        match = AMBIGUOUS if note else BY_RETENTION if np.isnan(fits[i, j].misfit) else CONFIRMED
        score, time = 100 * 0.5 ** costs[i, j], expected.times[j]
        result.append(Assignment(match, observed, library[j], score, time, fits[i, j], note))
    for j in sorted(set(range(len(library))) - set(chosen.values())):
        times = sorted({peaks[i].time for i, k in [*fits, *otherwise.items()] if k == j})
        time = rejected[j].time if j in rejected else nan
        note = f"The peak at {position(*times)} was not accepted." if times else ""
        absent = NOT_DETECTED, None, library[j], nan, expected.times[j]
        result.append(Assignment(*absent, note=note, rejected=time))
    return result


def follow_reference(
    peaks: Sequence[Observed], library: Sequence[Compound], name: str, tolerances: Tolerances
) -> Expected | None:
    """The library's times scaled to this run's reference peak; None if that is absent.

    Of the agreeing peaks in a widened window, the reference is the one that lets most compounds
    be found, and then the largest. A peak that explains less than no scaling does is a neighbour.
    """
    reference = next(compound for compound in library if compound.name == name)
    relative = np.array([c.retention_time for c in library]) / reference.retention_time
    reach = REFERENCE_WINDOWS * tolerances.window_of(reference)

    def support(time: float) -> int:
        return len(best_pairs(_weigh(peaks, library, tolerances, relative * time)[0]))

    ranked = [
        (support(observed.time), observed.size, observed.time)
        for observed in peaks
        if abs(observed.time - reference.retention_time) <= reach
        and not agreement(observed, reference, tolerances).misfit > 1
    ]
    most, _, time = max(ranked, default=(-1, 0, nan))
    return Expected(relative * time) if most >= support(reference.retention_time) else None


def _weigh(
    peaks: Sequence[Observed], library: Sequence[Compound], tolerances: Tolerances, at: Array
) -> tuple[Array, Array, dict[tuple[int, int], Agreement]]:
    """Each pair's gain, its cost apart from size, and for those in a window their agreement."""
    times = np.array([observed.time for observed in peaks])
    names = np.array([observed.name for observed in peaks], object)
    named = names[:, None] == np.array([compound.name for compound in library], object)
    windows = np.where(named, np.inf, [tolerances.window_of(compound) for compound in library])
    offsets = np.subtract.outer(times, at) / windows
    free = named | ~(named.any(axis=0) | named.any(axis=1)[:, None])
    fits = {
        (i, j): agreement(peaks[i], library[j], tolerances)
        for i, j in np.argwhere(free & (np.abs(offsets) <= 1)).tolist()
    }
    misfits = np.full(offsets.shape, np.inf)
    for pair, fit in fits.items():
        misfits[pair] = np.inf if fit.misfit > 1 else fit.misfit**2 if fit.misfit > 0 else 0
    sizes = np.log2([observed.size or 1.0 for observed in peaks])[:, None]
    largest = np.max(np.where(np.isfinite(misfits), sizes, -np.inf), axis=0, initial=-np.inf)
    penalty = misfits + SIZE_COST * np.maximum(largest - sizes, 0)
    return pair_gains(times, at, windows, penalty), offsets**2 + misfits, fits


def _rival(
    gains: Array,
    chosen: Mapping[int, int],
    i: int,
    peaks: Sequence[Observed],
    library: Sequence[Compound],
) -> str:
    """What else peak `i` or its compound could be at nearly the same total; empty if nothing."""
    j = chosen[i]
    if np.count_nonzero(gains[i]) == np.count_nonzero(gains[:, j]) == 1:
        return ""
    without = gains.copy()
    without[i, j] = 0
    second = dict(best_pairs(without))
    totals = [sum(gains[pair] for pair in pairs.items()) for pairs in (chosen, second)]
    if totals[0] - totals[1] >= AMBIGUITY_MARGIN:
        return ""
    if i in second:
        return f"It could also be '{library[second[i]].name}'."
    others = [peaks[k].time for k, compound in second.items() if compound == j]
    return f"The peak at {position(others[0])} fits nearly as well." if others else ""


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
