"""The peaks of one trace: their apexes, widths, groups and baselines, and the noise."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..model import Array
from ..progress import checkpoint
from ..signal.sampling import even_grid, is_even
from ..signal.spikes import remove_spikes
from .apexes import MUCH_WIDER, find_apexes
from .baselines import BASELINE_TOLERANCE
from .chains import SKIM_RATIO, find_clusters
from .cluster import Cluster, passing, tops_and_valleys
from .dips import find_dips
from .extents import MAX_WIDTH_RATIO
from .maxima import Apex, Thresholds
from .scales import Trace

MIN_POINTS = 10  # fewer cannot hold a peak and the baseline on both sides of it
MAX_PEAK_WIDTH = 1 / 6  # of the run: a wider hump is drift, if much narrower peaks go with it
MAX_DIP_WIDTH = 1 / 12  # of the run: a wider trough is drift, if narrower peaks go with it
MIN_HUMP_SHARE = 0.1  # of the height of those narrow peaks, or of the hump, for either to matter


@dataclass(frozen=True, eq=False)
class DetectedPeak:
    """A peak between its limits or valleys, in the unit of the time axis.

    `height` and `area` (signal x that unit) are rough, and negative for a dip. `front` and `back`
    are where it has half its height, or its valley if that comes first. `ends` are as in `Cluster`.
    """

    time: float
    start: float
    end: float
    front: float
    back: float
    height: float
    area: float
    cluster: Cluster
    ends: str = "BB"

    @property
    def fwhm(self) -> float:
        return self.back - self.front


@dataclass(frozen=True)
class Hump:
    """A rise of the background that is too wide for a peak, or has no level baseline beside it."""

    time: float
    front: float
    back: float
    height: float

    @property
    def fwhm(self) -> float:
        return self.back - self.front


@dataclass(frozen=True, eq=False)
class Detection:
    """What `detect` found. Clusters count the points of `time`, which is even.

    `trace` is the signal on those times without its spikes, and `background` the same with all
    clusters cut away.
    """

    time: Array
    trace: Trace
    background: Array
    clusters: Sequence[Cluster] = ()
    humps: Sequence[Hump] = ()

    @classmethod
    def without_peaks(cls, time: Array, values: Array) -> "Detection":
        """The trace on an even grid, and its noise."""
        if not is_even(time):
            time, values = (grid := even_grid(time)), np.interp(grid, time, values)
        return cls(time, Trace(values), values)

    @cached_property
    def step(self) -> float:
        return float(self.time[-1] - self.time[0]) / max(len(self.time) - 1, 1)

    def noise(self, fwhm: float = 0.0) -> float:
        """The SD of the noise that could pass for a peak of that width; by default of one point."""
        return self.trace.scale(fwhm / (self.step or 1.0)).noise

    @cached_property
    def peaks(self) -> list[DetectedPeak]:
        """The peaks of either sign, in order of time."""
        found = [p for c in self.clusters for p in peaks_of(self.time, self.trace.values, c)]
        return sorted(found, key=lambda peak: peak.time)

    @cached_property
    def background_trace(self) -> Trace:
        """The background, for its means."""
        return Trace(self.background, self.trace.scales)

    @cached_property
    def is_baseline(self) -> Array:
        """For each point, whether it is outside all peaks. The ends of a baseline are."""
        free = np.ones(len(self.time), bool)
        for cluster in self.clusters:
            is_cut = [end == "C" for end in cluster.ends]
            free[cluster.first + 1 - is_cut[0] : cluster.last + is_cut[1]] = False
        return free


def detect(
    time: Array,
    values: Array,
    *,
    sensitivity: float = 1.0,
    min_height: float = 0.0,
    narrowest: float | None = None,
    widest: float | None = None,
    skim_ratio: float = SKIM_RATIO,
) -> Detection:
    """The peaks of a raw trace, of either sign and of any width. `time` rises and may be uneven.

    `sensitivity` divides the prominence that is significant, and `min_height` is the least that
    counts. `narrowest` and `widest` are half-height widths, in the unit of `time`. A peak rides on
    one that is `skim_ratio` times as tall, or much wider. Straight drift changes nothing.
    """
    checkpoint()
    bare = Detection.without_peaks(time, remove_spikes(time, np.asarray(values, float)))
    time, trace, values, step = bare.time, bare.trace, bare.background, bare.step
    if len(time) < MIN_POINTS or not np.ptp(values):
        return bare
    thresholds = Thresholds(sensitivity, min_height, (narrowest or 0.0) / step)
    limit = None if widest is None else widest / step

    upright, dips = trace, list[Cluster]()
    apexes, hump_width = find_apexes(trace, 1, thresholds)
    widest_dip = min(_widest_dip(apexes, len(time)), limit or np.inf)
    for _ in range(2):  # a deep dip hides the baseline beside the next one
        minima = find_apexes(upright, -1, replace(thresholds, max_fwhm=widest_dip))[0]
        new = find_dips(upright, [apex for apex in minima if apex.fwhm < widest_dip], apexes, dips)
        if not new:
            break
        filled, dips = upright.values.copy(), dips + new
        for dip in new:  # the baseline between two dips looks like a peak until they are filled
            filled[dip.rows] = dip.baseline()
        upright = trace.with_values(filled)
        apexes, hump_width = find_apexes(upright, 1, thresholds)
    peaks = [apex for apex in apexes if not _is_too_wide(apex, apexes, len(time), limit)]
    clusters, background = find_clusters(upright, peaks, dips, skim_ratio, sensitivity)

    humps: list[Apex] = []
    hump_width = min([hump_width, *(apex.fwhm for apex in set(apexes) - set(peaks))])
    if hump_width < np.inf:  # look again, at what the peaks stand on
        thresholds = replace(thresholds, min_fwhm=hump_width / 2)
        under = trace.with_values(background)
        peaks = [apex for cluster in clusters for apex in cluster.apexes]
        humps = [hump for hump in find_apexes(under, 1, thresholds)[0] if _carries(hump, peaks)]
        narrow = [hump for hump in humps if not _is_too_wide(hump, peaks, len(time), limit)]
        carriers, background = find_clusters(under, narrow, dips, skim_ratio, sensitivity, True)
        for carrier in carriers:
            clusters = [*(_on(cluster, carrier) for cluster in clusters), carrier]
            humps = [hump for hump in humps if hump not in carrier.apexes]
    drift = []
    for hump in humps:
        top, front, back = (time[0] + step * x for x in (hump.index, hump.front, hump.back))
        drift.append(Hump(top, front, back, hump.prominence))
    trace.drop_caches()
    return Detection(time, trace, background, [*dips, *clusters], drift)


def _widest_dip(apexes: Sequence[Apex], points: int) -> float:
    """In a short trace all peaks are wide, and a dip may be twice as wide as the narrowest."""
    narrowest = min((apex.fwhm for apex in apexes), default=np.inf)
    return min(max(2 * narrowest, MAX_DIP_WIDTH * points), MAX_PEAK_WIDTH * points)


def _is_too_wide(apex: Apex, others: Sequence[Apex], points: int, widest: float | None) -> bool:
    if widest is not None:
        return apex.fwhm > widest
    return apex.fwhm > MAX_PEAK_WIDTH * points and any(
        MAX_WIDTH_RATIO * other.core < apex.core
        and other.prominence > MIN_HUMP_SHARE * apex.prominence
        for other in others
    )


def _carries(hump: Apex, peaks: Sequence[Apex]) -> bool:
    """Whether a hump is more than what is left over of the tallest peak on it."""
    on_it = [p for p in peaks if hump.feet[0] - hump.fwhm < p.index < hump.feet[1] + hump.fwhm]
    peak = max(on_it or peaks or [hump], key=lambda peak: peak.prominence)
    is_wider = peak is hump or MUCH_WIDER * peak.fwhm < 2 * hump.fwhm
    return is_wider and not hump.hidden and hump.prominence > MIN_HUMP_SHARE * peak.prominence


def _on(cluster: Cluster, hump: Cluster) -> Cluster:
    return replace(cluster, rider=True) if hump.first < cluster.main.index < hump.last else cluster


def peaks_of(time: Array, values: Array, cluster: Cluster) -> Iterator[DetectedPeak]:
    """The peaks of a cluster, divided at their valleys."""
    above = cluster.above(values, cluster.fwhm)
    tops, valleys = tops_and_valleys(above, [a.index - cluster.first for a in cluster.apexes])
    origin, step = float(time[cluster.first]), float(time[-1] - time[0]) / (len(time) - 1)
    cuts = [0.0, *(_bottom(above, valley) for valley in valleys), len(above) - 1.0]
    for top, (first, last) in zip(tops, pairwise(cuts), strict=True):
        own, at = above[round(first) : round(last) + 1], top - round(first)
        front, back = top - passing(own[at::-1], own[at] / 2), top + passing(own[at:], own[at] / 2)
        places, width = (origin + step * x for x in (top, first, last, front, back)), back - front
        height, area = cluster.sign * float(own[at]), cluster.sign * step * float(own.sum())
        apex, start, end, front, back = places
        ends = cluster.ends[0] if top == tops[0] else _valley_letter(own[at::-1], width)
        ends += cluster.ends[1] if top == tops[-1] else _valley_letter(own[at:], width)
        yield DetectedPeak(apex, start, end, front, back, height, area, cluster, ends)


def _valley_letter(flank: Array, fwhm: float) -> str:
    """B if the flank comes to rest on the baseline for a width before its valley, or else V."""
    is_at_rest = np.count_nonzero(np.abs(flank) < BASELINE_TOLERANCE / 5 * flank[0]) >= fwhm
    return "B" if is_at_rest else "V"


def _bottom(above: Array, index: int) -> float:
    """Where a parabola through the three lowest points of a valley has its vertex."""
    before, lowest, after = above[index - 1 : index + 2].tolist()
    curvature = before + after - 2 * lowest
    return index + (before - after) / (2 * curvature) if curvature > 0 else index
