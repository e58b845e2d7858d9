"""Finding the groups of overlapping peaks in a run, and the noise they stand on."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..detection.detector import detect
from ..model import Array
from .channels import FEWEST_POINTS

SMALLEST = 0.01  # of the tallest peak; measured baselines ripple by half as much
BANDS = 6  # a diode array is searched in this many averaged bands
CORE = (3.0, 4.5)  # half-widths before and after an apex within which peaks form one group
REACH = (10.0, 14.0)  # half-widths that a group's window takes in, for tails and baseline
LOPSIDED = 1.5  # the ratio of a tailing peak's half-widths
HUMP = 5.0  # a peak this many times wider than its neighbour is baseline, unless as much taller
MOST_APEXES = 6  # in one group; longer chains are cut where they overlap least


@dataclass(frozen=True)
class Apex:
    """A maximum: its time, its half-widths in minutes, and its prominence in noise SDs."""

    time: float
    front: float
    back: float
    strength: float

    @property
    def width(self) -> float:
        return self.front + self.back

    def span(self, half_widths: tuple[float, float]) -> tuple[float, float]:
        """So many half-widths either way. A far wider side may hold a shoulder and counts once."""
        usual = LOPSIDED * min(self.front, self.back)
        return (
            self.time - self.front - (half_widths[0] - 1) * min(self.front, usual),
            self.time + self.back + (half_widths[1] - 1) * min(self.back, usual),
        )


@dataclass(frozen=True)
class Group:
    """The rows that hold some overlapping peaks with their baseline, and the visible maxima."""

    rows: slice
    apexes: tuple[Apex, ...]

    @property
    def strongest(self) -> Apex:
        return max(self.apexes, key=lambda apex: apex.strength)


def find_groups(time: Array, scaled: Array) -> list[Group]:
    """The groups, in order of time, in (points, channels) signals divided by their noise."""
    chains = [part for chain in _chains(_apexes(time, scaled)) for part in _shortened(chain)]
    cuts = [_cut(time, scaled, a, b) for a, b in zip(chains, chains[1:], strict=False)]
    groups = []
    for chain, low, high in zip(chains, [0, *cuts], [*cuts, len(time)], strict=False):
        first, last = np.searchsorted(time, _span(chain, REACH))
        groups.append(Group(slice(int(max(first, low)), int(min(last + 1, high))), tuple(chain)))
    return [group for group in groups if len(time[group.rows]) >= FEWEST_POINTS]


def _apexes(time: Array, scaled: Array) -> list[Apex]:
    """The maxima of all channels, each once, in order of time."""
    bands = np.array_split(scaled, min(BANDS, scaled.shape[1]), axis=1)
    found = [apex for band in bands for apex in _maxima(time, band.mean(axis=1))]
    found.sort(key=lambda apex: -apex.strength)
    kept: list[Apex] = []
    for apex in found:
        if apex.strength < SMALLEST * found[0].strength:
            break
        if not any(_is_same(stronger, apex) for stronger in kept):
            kept.append(apex)
    peaks = [apex for apex in kept if not any(_is_hump(apex, other) for other in kept)]
    return sorted(peaks, key=lambda apex: apex.time)


def _is_same(stronger: Apex, apex: Apex) -> bool:
    """Whether `apex` is `stronger` again on another channel."""
    return abs(apex.time - stronger.time) < 1.3 * min(stronger.front, stronger.back)


def _is_hump(apex: Apex, under: Apex) -> bool:
    """Whether `apex` is a rise in the baseline that reaches `under` a much narrower peak."""
    (start, end), (first, last) = apex.span(CORE), under.span(CORE)
    wide = apex.width > HUMP * under.width
    return wide and apex.strength < HUMP * under.strength and start < last and first < end


def _maxima(time: Array, trace: Array) -> list[Apex]:
    """The maxima of one trace, which is turned over if its main peaks point down."""
    trace = trace - np.linspace(np.median(trace[:3]), np.median(trace[-3:]), len(trace))
    trace = trace - np.median(trace)
    trace = -trace if -trace.min() > 2 * trace.max() else trace
    apexes = []
    detection = detect(time, trace)
    for found in (a for c in detection.clusters if c.sign > 0 for a in c.apexes):
        clock = detection.time
        before, after = np.interp([found.front, found.back], np.arange(len(clock)), clock)
        centre = np.clip(clock[found.index], (3 * before + after) / 4, (before + 3 * after) / 4)
        apexes.append(Apex(centre, centre - before, after - centre, found.prominence))
    return apexes


def _span(chain: list[Apex], half_widths: tuple[float, float]) -> tuple[float, float]:
    starts, ends = zip(*(apex.span(half_widths) for apex in chain), strict=True)
    return min(starts), max(ends)


def _chains(apexes: list[Apex]) -> list[list[Apex]]:
    chains: list[list[Apex]] = []
    for apex in apexes:
        chain = [apex]
        while chains and _span(chain, CORE)[0] < _span(chains[-1], CORE)[1]:
            chain = chains.pop() + chain
        chains.append(chain)
    return chains


def _shortened(chain: list[Apex]) -> list[list[Apex]]:
    if len(chain) <= MOST_APEXES:
        return [chain]
    gaps = [(b.time - a.time) / (a.width + b.width) for a, b in zip(chain, chain[1:], strict=False)]
    cut = int(np.argmax(gaps)) + 1
    return _shortened(chain[:cut]) + _shortened(chain[cut:])


def _cut(time: Array, scaled: Array, earlier: list[Apex], later: list[Apex]) -> int:
    """The row where two chains part: where the signals between them are straightest."""
    before, after = earlier[-1], later[0]
    first, last = np.searchsorted(time, [before.time, after.time])
    last = min(last, len(time) - 1)
    if last - first < 4:
        return int(first + last + 1) // 2
    points = min(before.width, after.width) / 2 * (last - first) / (time[last] - time[first])
    slopes = np.diff(scaled[first : last + 1], axis=0)
    slopes = gaussian_filter1d(slopes - np.median(slopes, axis=0), points / 2, axis=0)
    activity = gaussian_filter1d(np.linalg.norm(slopes, axis=1), points)
    quiet = np.flatnonzero(activity <= 2 * activity.min())
    return int(first + quiet[2 * len(quiet) // 3] + 1)  # tails outlast fronts
