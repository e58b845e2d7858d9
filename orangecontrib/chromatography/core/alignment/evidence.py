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

from ..model import Array
from ..signal.noise import MAD_TO_SD
from .group import tallest_group
from .group_lag import group_lag
from .landmarks import Pairs, Trace, possible_pairs, weighted_median
from .peak_lag import BEYOND_TAILING, LEAST_VARIANCE, Lag, PeakLag, peak_lag

_REACH_IN_SIGMAS = 10  # the default limit on a delay, in widths of the tallest peak
_REACH_OF_RUN = 0.05  # or as a share of the run, if that is more
_MOST_PEAKS = 8
_WORST_MISFIT = 0.06  # beyond this, two peaks are not of one shape
_DETECTOR_MISFIT = 0.005  # what detectors' non-linearity leaves on a pure peak
_LONE_MISFIT = 0.01
_LONE_REACH = 4.0  # in sigmas; lone peaks further apart may be two substances
# Two like peaks whose responses differ tenfold can feign a delay of d sigmas, but then their
# shapes on the two channels differ by at least 0.2 d³, from the third moment of the mixture.
_FEIGNED_MISFIT = 0.15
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
    max_delay: float | None = None  # in minutes
    assume_pure: bool = False  # the user vouches that no peak is an overlap
    quick: bool = False  # only a clear lag matters, not whether its absence is certain


def find_lag(first: Trace, second: Trace, search: Search) -> Finding:
    """How `second` lags `first`."""
    if not len(first.landmarks) or not len(second.landmarks):
        return Finding()
    reach = search.max_delay or max(
        _REACH_IN_SIGMAS * first.landmarks.sigma[0], _REACH_OF_RUN * np.ptp(first.time)
    )
    pairs = possible_pairs(first.landmarks, second.landmarks, reach)
    if not len(pairs.lag):
        return Finding()
    clusters = _clusters(pairs, reach)
    apparent = []
    for members in clusters:
        fitted = (
            peak_lag(first, second, pairs.first[k], pairs.second[k])
            for k in members[: _MOST_PEAKS // 2 if search.quick else _MOST_PEAKS]
        )
        apparent.append(_from_peaks([peak for peak in fitted if peak], search.assume_pure))
        if apparent[-1].decided:
            return apparent[-1]
    return _from_overlaps(first, second, pairs, clusters[0], apparent[0], search)


def _clusters(pairs: Pairs, reach: float) -> list[Array]:
    """The pairs that share the best supported lag, and those without a lag; likelier first."""
    lags = np.r_[0.0, pairs.lag]
    closeness = np.exp(-0.5 * ((pairs.lag - lags[:, None]) / (0.3 * pairs.sigma)) ** 2)
    support = closeness @ pairs.merit * (1 - 0.4 * np.abs(lags) / reach)
    best, none = (np.flatnonzero(closeness[k] > 0.05) for k in (support.argmax(), 0))
    if set(none) <= set(best):
        found = [best]
    else:
        found = [none, best] if support[0] > 0.6 * support.max() else [best, none]
    return [members[np.argsort(-pairs.size[members])] for members in found]


def _from_peaks(peaks: list[PeakLag], assume_pure: bool) -> Finding:
    if assume_pure and peaks:
        best = min(peak.misfit for peak in peaks)
        return _pooled([peak for peak in peaks if peak.misfit <= 3 * best])
    fair = [peak for peak in peaks if peak.misfit <= _WORST_MISFIT]
    if not fair:
        similar = (Finding(p.lag, sigma=p.sigma) for p in peaks if p.misfit < BEYOND_TAILING)
        return next(similar, Finding())
    alike = _separate([peak for peak in fair if _of_one_shape(peak)])
    camps = [[other for other in alike if _agree(peak, other)] for peak in alike]
    camp = max(camps, key=len, default=[])
    if 2 * len(camp) > len(alike):
        finding = _pooled(camp)
        if finding.lag == Lag() or _beyond_chance(camp) or any(map(_no_overlap, camp)):
            return finding
        if len(camp) > 1 and finding.lag.delay == 0:
            return finding
    if any(_pooled([peak]).lag == Lag() and peak.misfit < _LONE_MISFIT for peak in alike):
        return Finding(Lag(), True, 1, alike[0].sigma)
    return Finding(fair[0].lag, False, int(_of_one_shape(peaks[0])), fair[0].sigma)


def _feigned_misfit(peak: PeakLag) -> float:
    """The least misfit of an overlap that passes for this peak's delay."""
    return _FEIGNED_MISFIT * abs(peak.lag.delay / peak.sigma) ** 3


def _of_one_shape(peak: PeakLag) -> bool:
    return peak.misfit <= max(1.5 * peak.noise, _DETECTOR_MISFIT, _feigned_misfit(peak))


def _no_overlap(peak: PeakLag) -> bool:
    """Whether this peak alone proves its lag."""
    # A small peak in a tail passes for tailing, but for less delay than real tailing brings.
    causal = peak.lag.tau**2 <= 1.1 * peak.lag.delay * peak.lag.tau
    if peak.misfit <= 1.3 * peak.noise:
        limit = min(_feigned_misfit(peak), 3 * _LONE_MISFIT)
    else:  # the shapes do differ, so the margin must be wide
        limit = min(_feigned_misfit(peak) / 4, _LONE_MISFIT)
    near = abs(peak.lag.delay) <= _LONE_REACH * peak.sigma
    return causal and near and max(peak.misfit, peak.noise) <= limit


def _separate(peaks: list[PeakLag]) -> list[PeakLag]:
    """The surest peak of each group: neighbours that bias one another are one witness."""
    kept: list[PeakLag] = []
    for peak in sorted(peaks, key=lambda peak: peak.lag.doubt):
        middle = (peak.start + peak.end) / 2
        if not any(other.start - other.sigma < middle < other.end + other.sigma for other in kept):
            kept.append(peak)
    return kept


def _agree(peak: PeakLag, other: PeakLag) -> bool:
    doubt = 3 * np.hypot(peak.lag.doubt, other.lag.doubt)
    slack = 0.01 * peak.sigma + 0.03 * min(abs(peak.lag.delay), 3 * peak.sigma)
    return bool(abs(peak.lag.delay - other.lag.delay) <= doubt + slack)


def _beyond_chance(camp: list[PeakLag]) -> bool:
    """Whether overlaps, whose false delays may be anything, would seldom agree so closely."""
    surest, *others = camp
    scale = abs(surest.lag.delay) + 1e-300
    misses = [max(abs(o.lag.delay - surest.lag.delay), o.lag.doubt) / scale for o in others]
    return bool(np.prod(np.minimum(misses, 1)) <= _COINCIDENCE)


def _pooled(peaks: Sequence[PeakLag]) -> Finding:
    """The weighted mean of the peaks' lags, with whatever is within its doubt set to zero."""
    sigma = float(np.median([peak.sigma for peak in peaks]))
    weights = np.array([1 / (peak.lag.doubt**2 + (1e-4 * sigma) ** 2) for peak in peaks])
    rows = np.array([(p.lag.delay, p.lag.variance, p.lag.tau**3) for p in peaks])
    delay, variance, cube = np.average(rows, axis=0, weights=weights)
    doubt = float(weights.sum() ** -0.5)
    if abs(delay) < max(3 * doubt, _LEAST_DELAY * sigma):
        delay = 0.0
    # Widths that differ this way for one peak and that way for another are no detector's doing.
    scatter = np.sqrt(np.average((rows[:, 1] - variance) ** 2, weights=weights))
    if abs(variance) < max(8 * doubt * sigma, 2 * scatter, LEAST_VARIANCE * sigma**2):
        variance = 0.0
    tau = np.sign(variance) * min(np.cbrt(max(cube * np.sign(variance), 0)), abs(variance) ** 0.5)
    lag = Lag(float(delay), float(variance), float(tau), doubt) if delay or variance else Lag()
    return Finding(lag, True, len(peaks), sigma)


def _from_overlaps(
    first: Trace, second: Trace, pairs: Pairs, members: Array, apparent: Finding, search: Search
) -> Finding:
    """What can still be said when no pure peak settles it."""
    crowd = _from_apexes(first, second, pairs, members)
    if crowd and not 0 < abs(crowd.lag.delay) < 2 * crowd.sigma:
        return crowd
    # Like overlaps along a run could feign a small lag, so the tallest group has its say first.
    if (group := tallest_group(first, second)) is not None:
        if group.front_misfit < max(_LEVEL_FRONT, min(1.5 * group.front_noise, _LONE_MISFIT)):
            return apparent if apparent.peaks else Finding(Lag(), True, 1, group.sigma)
        suspect = group.front_misfit > max(_SUSPECT_FRONT, 3 * group.front_noise)
        suspect |= bool(abs(pairs.lag[members[0]]) > _LONE_REACH * pairs.sigma[members[0]])
        lag = group_lag(group) if suspect or not search.quick else None
        if lag == Lag() and (apparent.peaks or (suspect and apparent.sigma)):
            return apparent  # an overlap explains it, but so does a lag
        if lag is not None and abs(lag.delay) <= (search.max_delay or np.inf):
            if crowd and lag != Lag() and abs(lag.delay - crowd.lag.delay) > 0.2 * crowd.sigma:
                return crowd
            return Finding(lag, True, 1, group.sigma)
    return crowd or apparent


def _from_apexes(first: Trace, second: Trace, pairs: Pairs, members: Array) -> Finding | None:
    """The lag that most of the peaks' apexes show, if there are enough of them."""
    lags, sigma = pairs.lag[members], float(np.median(pairs.sigma[members]))
    delay = weighted_median(lags, pairs.merit[members])
    scatter = MAD_TO_SD * np.median(np.abs(lags - delay))
    possible = min(np.sum(trace.landmarks.share**0.25) for trace in (first, second))
    far = abs(delay) > 3 * sigma and np.ptp(lags) < 0.3 * sigma
    matched = pairs.merit[members].sum() / possible
    if (len(members) < 4 or matched < 0.45) and not (far and len(members) > 1 and matched > 0.7):
        return None
    if abs(delay) < 0.05 * sigma:
        return Finding(Lag(), True, len(members), sigma)
    if abs(delay) < 3 * scatter:
        return None
    return Finding(Lag(delay, doubt=scatter / len(members) ** 0.5), True, len(members), sigma)
