"""Deciding from their peaks whether one channel lags another.

An overlap of two substances with different responses also puts a peak's apex at different times
on two channels. So a lag is accepted only on evidence that an overlap would not give:

- separate peaks, each of one shape on both channels, agree on it;
- one peak is of one shape on both, more exactly than an overlap with that lag could be;
- a group fits two or three components with the lag, and no overlap without it;
- most apexes of a crowded run agree on it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..signal.noise import MAD_TO_SD
from .group import tallest_group
from .group_lag import group_lag
from .landmarks import Candidates, Pairs, Trace, weighted_median
from .peak_lag import BEYOND_TAILING, LEAST_VARIANCE, Lag, PeakLag, peak_lag

_REACH_OF_RUN = 0.05  # the default limit on a delay
_SAME_LAG = 0.3  # in sigmas: the SD of the lags that one delay gives the apexes of a run
_MOST_PEAKS = 8
_WORST_MISFIT = 0.06  # beyond this, two peaks are not of one shape
_DETECTOR_MISFIT = 0.005  # what detectors' non-linearity leaves on a pure peak
_LONE_MISFIT = 0.01
_LONE_REACH = 4.0  # in sigmas; lone peaks further apart may be two substances
# Two like peaks whose responses differ tenfold can feign a delay of d sigmas, but then their
# shapes on the two channels differ by at least 0.2 d³, from the third moment of the mixture.
_OVERLAP_MISFIT = 0.15
_COINCIDENCE = 0.1  # the chance allowed for overlaps to agree on a lag by accident
_LEAST_DELAY = 0.005  # in sigmas
_LEVEL_FRONT = 0.004  # a front that misfits less is proportional
_SUSPECT_FRONT = 0.02  # a delay of about 0.07 sigmas


@dataclass(frozen=True)
class Finding:
    """A lag and the number of peaks behind it. An undecided one is only how things appear."""

    lag: Lag = Lag()
    decided: bool = False
    peaks: int = 0
    sigma: float = 0.0  # of those peaks


@dataclass(frozen=True)
class Search:
    max_delay: float | None = None
    assume_pure: bool = False  # the user vouches that no peak is an overlap
    quick: bool = False  # only a clear lag matters, not whether its absence is certain


def find_lag(first: Trace, second: Trace, search: Search) -> Finding:
    """How `second` lags `first`."""
    reach = search.max_delay or first.reach(_REACH_OF_RUN)
    pairings = _pairings(Candidates(first.landmarks, second.landmarks, reach or np.inf))
    most, apparent = _MOST_PEAKS // 2 if search.quick else _MOST_PEAKS, []
    for pairs in pairings:
        both = zip(pairs.first[:most], pairs.second[:most], strict=True)
        fitted = (peak_lag(first, second, ours, theirs) for ours, theirs in both)
        apparent.append(_from_peaks([peak for peak in fitted if peak], search.assume_pure))
        if apparent[-1].decided:
            return apparent[-1]
    if not pairings:
        return Finding()
    return _from_overlaps(first, second, pairings[0], apparent[0], search)


def _pairings(candidates: Candidates) -> list[Pairs]:
    """The pairs that share the best supported lag, and those without a lag; likelier first."""
    every = candidates.pairs
    lags = np.r_[0.0, every.lag]
    misses = (every.lag - lags[:, None]) / (_SAME_LAG * every.sigma)
    votes = np.exp(-0.5 * misses**2) @ (every.merit * every.nearness)
    tolerance = 2.5 * _SAME_LAG * candidates.first.sigma
    best, none = (candidates.matched(lags[k], tolerance) for k in (votes.argmax(), 0))
    if set(none.lag) <= set(best.lag) or not len(best.lag):
        return [best] if len(best.lag) else []
    return [none, best] if votes[0] > 0.6 * votes.max() else [best, none]


def _from_peaks(peaks: list[PeakLag], assume_pure: bool) -> Finding:
    if assume_pure and peaks:
        best = min(peak.misfit for peak in peaks)
        return _pooled([peak for peak in peaks if peak.misfit <= 3 * best])
    fair = [peak for peak in peaks if peak.misfit <= _WORST_MISFIT]
    if not fair:
        similar = (Finding(p.lag, sigma=p.sigma) for p in peaks if p.misfit < BEYOND_TAILING)
        return next(similar, Finding())
    alike = _separate([peak for peak in fair if _of_one_shape(peak)])
    agreeing = [[other for other in alike if _agree(peak, other)] for peak in alike]
    majority = max(agreeing, key=len, default=[])
    if 2 * len(majority) > len(alike):
        finding = _pooled(majority)
        if finding.lag == Lag() or _beyond_chance(majority) or any(map(_no_overlap, majority)):
            return finding
        if len(majority) > 1 and finding.lag.delay == 0:
            return finding
    if any(_pooled([peak]).lag == Lag() and peak.misfit < _LONE_MISFIT for peak in alike):
        return Finding(Lag(), True, 1, alike[0].sigma)
    return Finding(fair[0].lag, False, int(_of_one_shape(peaks[0])), fair[0].sigma)


def _overlap_misfit(peak: PeakLag) -> float:
    """The least misfit of an overlap that passes for this peak's delay."""
    return _OVERLAP_MISFIT * abs(peak.lag.delay / peak.sigma) ** 3


def _of_one_shape(peak: PeakLag) -> bool:
    return peak.misfit <= max(1.5 * peak.noise, _DETECTOR_MISFIT, _overlap_misfit(peak))


def _no_overlap(peak: PeakLag) -> bool:
    """Whether this peak alone proves its lag."""
    # A small peak in a tail passes for tailing, but for less delay than real tailing brings.
    causal = peak.lag.tau**2 <= 1.1 * peak.lag.delay * peak.lag.tau
    if peak.misfit <= 1.3 * peak.noise:
        limit = min(_overlap_misfit(peak), 3 * _LONE_MISFIT)
    else:  # the shapes do differ, so the margin must be wide
        limit = min(_overlap_misfit(peak) / 4, _LONE_MISFIT)
    near = abs(peak.lag.delay) <= _LONE_REACH * peak.sigma
    return causal and near and max(peak.misfit, peak.noise) <= limit


def _separate(peaks: list[PeakLag]) -> list[PeakLag]:
    """The surest peak of each group: neighbours that bias one another are one witness."""
    kept: list[PeakLag] = []
    for peak in sorted(peaks, key=lambda peak: peak.lag.stderr):
        middle = (peak.start + peak.end) / 2
        if not any(other.start - other.sigma < middle < other.end + other.sigma for other in kept):
            kept.append(peak)
    return kept


def _agree(peak: PeakLag, other: PeakLag) -> bool:
    margin = 3 * np.hypot(peak.lag.stderr, other.lag.stderr)
    # Substances differ in how they pass the tubing between two detectors, by about a tenth.
    slack = 0.01 * peak.sigma + 0.12 * min(abs(peak.lag.delay), 3 * peak.sigma)
    return bool(abs(peak.lag.delay - other.lag.delay) <= margin + slack)


def _beyond_chance(majority: list[PeakLag]) -> bool:
    """Whether overlaps, whose false delays may be anything, would seldom agree so closely."""
    surest, *others = majority
    scale = abs(surest.lag.delay) + 1e-300
    misses = [max(abs(o.lag.delay - surest.lag.delay), o.lag.stderr) / scale for o in others]
    return bool(np.prod(np.minimum(misses, 1)) <= _COINCIDENCE)


def _pooled(peaks: Sequence[PeakLag]) -> Finding:
    """The weighted mean of the peaks' lags, with whatever is within its error set to zero."""
    sigma = float(np.median([peak.sigma for peak in peaks]))
    weights = np.array([1 / (peak.lag.stderr**2 + (1e-4 * sigma) ** 2) for peak in peaks])
    rows = np.array([(p.lag.delay, p.lag.variance, p.lag.tau**3) for p in peaks])
    delay, variance, cube = np.average(rows, axis=0, weights=weights)
    stderr = float(weights.sum() ** -0.5)
    if abs(delay) < max(3 * stderr, _LEAST_DELAY * sigma):
        delay = 0.0
    # Widths that differ this way for one peak and that way for another are no detector's doing.
    scatter = np.sqrt(np.average((rows[:, 1] - variance) ** 2, weights=weights))
    if abs(variance) < max(8 * stderr * sigma, 2 * scatter, LEAST_VARIANCE * sigma**2):
        variance = 0.0
    tau = np.sign(variance) * min(np.cbrt(max(cube * np.sign(variance), 0)), abs(variance) ** 0.5)
    lag = Lag(float(delay), float(variance), float(tau), stderr) if delay or variance else Lag()
    return Finding(lag, True, len(peaks), sigma)


def _from_overlaps(
    first: Trace, second: Trace, pairs: Pairs, apparent: Finding, search: Search
) -> Finding:
    """What can still be said when no pure peak settles it."""
    crowd = _from_apexes(first, second, pairs)
    if crowd and not 0 < abs(crowd.lag.delay) < 2 * crowd.sigma:
        return crowd
    # Like overlaps along a run could feign a small lag, so the tallest group has its say first.
    if (group := tallest_group(first, second)) is not None:
        if group.front_misfit < max(_LEVEL_FRONT, min(1.5 * group.front_noise, _LONE_MISFIT)):
            return apparent if apparent.peaks else Finding(Lag(), True, 1, group.sigma)
        suspect = group.front_misfit > max(_SUSPECT_FRONT, 3 * group.front_noise)
        suspect |= bool(abs(pairs.lag[0]) > _LONE_REACH * pairs.sigma[0])
        lag = group_lag(group) if suspect or not search.quick else None
        if lag == Lag() and (apparent.peaks or (suspect and apparent.sigma)):
            return apparent  # an overlap explains it, but so does a lag
        if lag is not None and abs(lag.delay) <= (search.max_delay or np.inf):
            if crowd and lag != Lag() and abs(lag.delay - crowd.lag.delay) > 0.2 * crowd.sigma:
                return crowd
            return Finding(lag, True, 1, group.sigma)
    return crowd or apparent


def _from_apexes(first: Trace, second: Trace, pairs: Pairs) -> Finding | None:
    """The lag that most of the peaks' apexes show, if there are enough of them."""
    lags, sigma = pairs.lag, float(np.median(pairs.sigma))
    delay = weighted_median(lags, pairs.merit)
    scatter = MAD_TO_SD * np.median(np.abs(lags - delay))
    possible = min(np.sum(trace.landmarks.share**0.25) for trace in (first, second))
    far = abs(delay) > 3 * sigma and np.ptp(lags) < _SAME_LAG * sigma
    matched = pairs.merit.sum() / possible
    if (len(lags) < 4 or matched < 0.45) and not (far and len(lags) > 1 and matched > 0.7):
        return None
    if abs(delay) < 0.05 * sigma:
        return Finding(Lag(), True, len(lags), sigma)
    if abs(delay) < 3 * scatter:
        return None
    return Finding(Lag(delay, stderr=scatter / len(lags) ** 0.5), True, len(lags), sigma)
