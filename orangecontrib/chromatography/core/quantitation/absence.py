"""Whether a compound without a peak is absent: its window must be recorded, and empty."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf, isnan, nan
from statistics import median
from typing import NamedTuple

import numpy as np
from scipy.signal import find_peaks

from ..axis import position, stretch
from ..integration.peak import Peak
from ..model import Array, Channel
from ..signal.sampling import spans, stretches
from .doubts import (
    AMBIGUOUS,
    CLIPPED,
    COVERED,
    NOT_INTEGRATED,
    NOT_RECORDED,
    PEAK_NEARBY,
    UNRESOLVED,
    Doubt,
    Doubts,
)
from .matching import REFERENCE_WINDOWS
from .pairing import SURE_SIGNAL_TO_NOISE

# A peak could be the compound from this share of the compound's smallest sure peak on.
MIN_SUSPECT_SHARE = 0.5
# A peak this many times smaller than another says nothing about that one.
SPECK_RATIO = 10.0
# Where under this share of the points repeat their value, so many in a row do not by chance.
MAX_REPEATS, MIN_STUCK_POINTS = 0.1, 50
# A peak this many times as wide as the widest standard's is something else, or holds more.
MAX_WIDENING = 3.0
MAX_GAPS = 10  # the widest of a trace


class Seen(NamedTuple):
    """A peak and the compound that it counts as, if any.

    It is `identified` if the name is more than its time, and `pure` if its responses have shown
    that it hides no other compound. A `faint` one is a component whose limits include zero.
    """

    peak: Peak
    name: str = ""
    identified: bool = False
    pure: bool = False
    faint: bool = False


class Window(NamedTuple):
    time: float
    half_width: float


class Recorded(NamedTuple):
    """From when to when a run has the channel, NaN if it lacks it; and its trace if at hand.

    `gaps` are the stretches within that which have no points, or in which the signal is stuck.
    """

    start: float = -inf
    end: float = inf
    trace: Channel | None = None
    gaps: Sequence[tuple[float, float]] = ()

    def gap_near(self, time: float, reach: float, least: float) -> str:
        """In words, a gap of at least this length that comes within `reach` of `time`."""
        for start, end in self.gaps:
            if start - reach < time < end + reach and end - start >= least:
                return f"the run has no signal from {stretch(start, end)}"
        return ""


class Suspicion(NamedTuple):
    """Why the compound may be there after all, and with how large an area."""

    doubt: Doubt
    area: float = inf


def unrecorded(window: Window, recorded: Recorded) -> Suspicion | None:
    if isnan(recorded.start):
        return Suspicion(Doubt(NOT_RECORDED, "the run lacks the channel"))
    if window.time + window.half_width > recorded.end:
        return Suspicion(Doubt(NOT_RECORDED, f"the run ends at {position(recorded.end)}"))
    if window.time - window.half_width < recorded.start:
        return Suspicion(Doubt(NOT_RECORDED, f"the run starts at {position(recorded.start)}"))
    gap = recorded.gap_near(window.time, window.half_width, window.half_width)
    return Suspicion(Doubt(NOT_RECORDED, gap)) if gap else None


def cut_by_gap(peak: Peak, recorded: Recorded) -> Doubts:
    """A chord over a third of a Gaussian's half-height width takes up to 2% of its area."""
    gap = recorded.gap_near(peak.retention_time, peak.fwhm, peak.fwhm / 3)
    return (Doubt(CLIPPED, gap),) if gap else ()


def split_peaks(peaks: Sequence[Seen], usual: Mapping[str, Window]) -> dict[str, Doubt]:
    """The compounds whose peak is one of a pair that has its valley where the apex is due."""
    nameless, found = [seen.peak for seen in peaks if not seen.name], {}
    for own, name, *_ in (s for s in peaks if s.name in usual and not (s.pure or s.faint)):
        for other in nameless:
            first, last = sorted((own.retention_time, other.retention_time))
            time, half_width = usual[name]
            is_pair = abs(time - (first + last) / 2) < (last - first) / 4 <= half_width / 2
            if is_pair and abs(other.area) >= MIN_SUSPECT_SHARE * abs(own.area):
                found[name] = Doubt(AMBIGUOUS, f"it may be split, at {position(first, last)}")
    return found


def gaps_of(channels: Sequence[Channel]) -> list[list[tuple[float, float]]]:
    """The `Recorded.gaps` of one channel in each of a sequence's runs.

    A level stretch is a stuck signal only if most runs hardly ever repeat a value, which coarse,
    thresholded and noise-free signals do. A level top is a clipped peak.
    """
    repeats = [channel.values[1:] == channel.values[:-1] for channel in channels]
    is_noisy = median(own.sum() / (len(own) or 1) for own in repeats) < MAX_REPEATS
    result = []
    for channel, own in zip(channels, repeats, strict=True):
        time, values = channel.time, channel.values
        ends = [(part.start - 1, part.start) for part in stretches(time)[1:]]
        if is_noisy and own.sum() >= MIN_STUCK_POINTS:
            level = spans(own)
            level = level[level[:, 1] - level[:, 0] >= MIN_STUCK_POINTS]
            ends += [(a, b) for a, b in level if own.all() or values[a] < values.max()]
        gaps = [(float(time[a]), float(time[b])) for a, b in ends]
        result.append(sorted(sorted(gaps, key=lambda gap: gap[0] - gap[1])[:MAX_GAPS]))
    return result


def suspicions(
    runs: Mapping[str, Sequence[Seen]],
    windows: Mapping[str, Mapping[str, Window]],
    recorded: Mapping[str, Recorded],
) -> dict[tuple[str, str], Suspicion]:
    """By (run, compound), what speaks against the absence of those in each run's `windows`.

    A compound that has only a speck is looked at too, since any ripple can take its name.
    """
    found: dict[str, dict[str, Peak]] = defaultdict(dict)
    for run, peaks in runs.items():
        for seen in peaks:
            if seen.name and not seen.faint and abs(seen.peak.area) > 0:
                found[seen.name][run] = seen.peak
    names = {name for own in windows.values() for name in own}
    compounds = {name: _Compound(name, found[name], runs) for name in names}
    result = {}
    for run, own in windows.items():
        for name, window in own.items():
            compound, span = compounds[name], recorded.get(run, Recorded())
            area = abs(compound.peaks[run].area) if run in compound.peaks else 0.0
            if area and not compound.is_speck(run):
                continue
            rivals = [
                None if area else unrecorded(window, span),
                None if area else compound.unintegrated(runs[run], window, span.trace),
                *(compound.suspect(run, seen, window, area) for seen in runs[run]),
            ]
            if worst := max(filter(None, rivals), key=lambda rival: rival.area, default=None):
                result[run, name] = worst
    return result


@dataclass(frozen=True)
class _Compound:
    """What a sequence shows of a compound. `peaks` are its own, by run."""

    name: str
    peaks: Mapping[str, Peak]
    runs: Mapping[str, Sequence[Seen]]

    @cached_property
    def usual_area(self) -> float:
        return median(abs(peak.area) for peak in self.peaks.values()) if self.peaks else nan

    @cached_property
    def smallest(self) -> Peak | None:
        sure = (p for p in self.peaks.values() if not p.signal_to_noise < SURE_SIGNAL_TO_NOISE)
        return min(sure, key=lambda peak: abs(peak.area), default=None)

    @cached_property
    def neighbours(self) -> tuple[Array, Array, Array]:
        """The run, distance and area of each peak that was seen beside a sure one of its own."""
        rows = [
            (run, seen.peak.retention_time - own.retention_time, abs(seen.peak.area))
            for run, own in self.peaks.items()
            if not self.is_speck(run) or own.signal_to_noise >= SURE_SIGNAL_TO_NOISE
            for seen in self.runs[run]
            if seen.name != self.name and not seen.identified
        ]
        runs, distances, areas = (np.array([row[k] for row in rows]) for k in range(3))
        return runs.astype(object), distances, areas

    def is_speck(self, run: str) -> bool:
        return SPECK_RATIO * abs(self.peaks[run].area) < self.usual_area

    def suspect(self, run: str, seen: Seen, window: Window, own_area: float) -> Suspicion | None:
        """The case for the compound's being this other peak, or lying under it."""
        peak, distance = seen.peak, seen.peak.retention_time - window.time
        if seen.faint:
            same = seen.name == self.name or not seen.name and abs(distance) <= window.half_width
            if own_area or not (same and self._matters(peak.area_high, 0.0)):
                return None
            reason = f"its area lies anywhere from 0 to {peak.area_high:.3g}"
            return Suspicion(Doubt(UNRESOLVED, reason), peak.area_high)
        covers = peak.start <= window.time <= peak.end
        near = abs(distance) <= REFERENCE_WINDOWS * window.half_width
        if seen.name == self.name or not (covers or near):
            return None
        area, where = abs(peak.area), position(peak.retention_time)
        if (
            not self._matters(area, own_area)
            or self.smallest
            and peak.area * self.smallest.area < 0
        ):
            return None
        share = _relative_height(peak, window.time) * covers
        if is_other := seen.identified or self._is_neighbour(run, distance, area, window):
            area *= share * (not seen.pure)
        if not self._matters(area, own_area):
            return None
        if is_other or share > 1 / SPECK_RATIO or not near:
            reason = f"the peak at {where} reaches from {stretch(peak.start, peak.end)}"
            return Suspicion(Doubt(COVERED, reason), area)
        return Suspicion(Doubt(PEAK_NEARBY, f"a peak without a name is at {where}"), area)

    def unintegrated(
        self, peaks: Sequence[Seen], window: Window, trace: Channel | None
    ) -> Suspicion | None:
        """A maximum in the window that was deleted, switched off or under a threshold."""
        model = self.smallest
        if trace is None or model is None or not (model.fwhm > 0 and abs(model.height) > 0):
            return None
        if any(seen.peak.start <= window.time <= seen.peak.end for seen in peaks):
            return None
        reach = window.half_width + 2 * model.fwhm
        near = slice(*np.searchsorted(trace.time, [window.time - reach, window.time + reach]))
        time, heights = trace.time[near], trace.values[near] / model.height
        least_width = len(time) * model.fwhm / (4 * reach)  # half its own, in points: no spike
        tops, shapes = find_peaks(heights, prominence=MIN_SUSPECT_SHARE, width=least_width)
        for top, share in zip(time[tops], shapes["prominences"], strict=True):
            if abs(top - window.time) <= window.half_width:
                reason = f"the trace has a maximum at {position(top)}"
                return Suspicion(Doubt(NOT_INTEGRATED, reason), float(share * abs(model.area)))
        return None

    def _matters(self, area: float, own_area: float) -> bool:
        least = MIN_SUSPECT_SHARE * abs(self.smallest.area) if self.smallest else 0.0
        return area > max(least, SPECK_RATIO * own_area)

    def _is_neighbour(self, run: str, distance: float, area: float, window: Window) -> bool:
        """Whether another run has such a peak as well as the compound."""
        runs, distances, areas = self.neighbours
        there = (np.abs(distances - distance) <= window.half_width) & (runs != run)
        return bool(np.any(there & (SPECK_RATIO * areas >= area)))


def _relative_height(peak: Peak, time: float) -> float:
    """As for two half Gaussians that have the peak's width and symmetry."""
    if not peak.fwhm > 0:
        return float(abs(time - peak.retention_time) < (peak.end - peak.start) / 4)
    front = 1 / (2 * peak.symmetry) if peak.symmetry > 0.5 else 0.5
    half_width = peak.fwhm * (front if time < peak.retention_time else 1 - front)
    return 0.5 ** (((time - peak.retention_time) / half_width) ** 2)
