"""The peaks of one trace: their apexes, widths, groups and baselines, and the noise."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..model import Array
from ..progress import checkpoint
from ..signal.sampling import evened
from ..signal.spikes import remove_spikes
from .apexes import MAX_PEAK_WIDTH, MUCH_WIDER, find_apexes, usual_width
from .chains import SKIM_RATIO, Grouping, find_clusters
from .closing import plain_maxima
from .cluster import Cluster, outside
from .extents import MAX_WIDTH_RATIO
from .ground import Ground
from .maxima import Apex, Thresholds
from .peaks import DetectedPeak, peaks_of
from .refit import refitted
from .scales import Trace
from .screening import BROAD, MAX_USUAL_WIDTHS, outer_letters
from .steps import Step

MIN_POINTS = 10  # fewer cannot hold a peak and the baseline on both sides of it
MAX_MAIN_WIDTH = 0.3  # of the run: up to this, only taller peaks make it so
MIN_HUMP_SHARE = 0.1  # of the height of those narrow peaks, or of the hump, for either to matter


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

    `despiked` is the signal as given but for its spikes, `trace` the same on the even times, and
    `background_trace` that with all clusters cut away.
    """

    despiked: Array
    time: Array
    trace: Trace
    background_trace: Trace
    clusters: Sequence[Cluster] = ()
    humps: Sequence[Hump] = ()
    steps: Sequence[Step] = ()

    @classmethod
    def without_peaks(cls, time: Array, values: Array) -> "Detection":
        """The trace on an even grid, and its noise."""
        grid, even = evened(time, values)
        return cls(values, grid, trace := Trace(even), trace)

    @cached_property
    def step(self) -> float:
        return float(self.time[-1] - self.time[0]) / max(len(self.time) - 1, 1)

    def noise(self, fwhm: float = 0.0) -> float:
        """The SD of the noise that could pass for a peak of that width; by default of one point."""
        return self.trace.scale(fwhm / (self.step or 1.0)).noise

    @cached_property
    def peaks(self) -> list[DetectedPeak]:
        """The peaks of either sign, in order of time."""
        pairs = zip(self.clusters, outer_letters(self.background_trace, self.clusters), strict=True)
        found = [p for c, ends in pairs for p in peaks_of(self.time, self.trace.values, c, ends)]
        return sorted(found, key=lambda peak: peak.time)

    @property
    def background(self) -> Array:
        return self.background_trace.values

    @cached_property
    def is_baseline(self) -> Array:
        """For each point, whether it is outside all peaks. The ends of a baseline are."""
        return outside(self.clusters, len(self.time))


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

    ground = Ground(trace, thresholds, limit)
    how = Grouping(skim_ratio, sensitivity, ground.steps)
    apexes, upright = ground.apexes, ground.upright
    peaks = [apex for apex in apexes if not _is_too_wide(apex, apexes, len(time), limit)]
    clusters, background = find_clusters(upright, peaks, ground.dips, how)
    clusters, humps = [*ground.dips, *clusters], list[Apex]()
    hump_width = min([ground.hump_width, *(apex.fwhm for apex in set(apexes) - set(peaks))])
    if hump_width < np.inf:  # look again, at what the peaks stand on
        under, wide = Trace(background, trace), replace(thresholds, min_fwhm=hump_width / 2)
        clusters, background, humps = _with_humps(under, clusters, wide, how, limit)
    missed, left = _left_over(trace, background, clusters, thresholds, limit)
    if missed := [a for a in missed if not any(step.leaves(a) for step in ground.steps)]:
        sure = replace(how, sides=0)
        more, background = find_clusters(Trace(background, trace), missed, clusters, sure)
        clusters, left = clusters + more, left + [a for a in missed if a not in _positive(more)]
    humps += [a for a in left if not any(_is_same(a, hump) for hump in humps)]
    drift = []
    for hump in humps:
        top, front, back = (time[0] + step * x for x in (hump.index, hump.front, hump.back))
        drift.append(Hump(top, front, back, hump.prominence))
    clusters = refitted(upright, clusters, ground.steps)
    if ground.steps:
        background = background + ground.stairs
        clusters = [ground.raised(cluster) for cluster in clusters]
    trace.drop_caches()
    return Detection(
        bare.despiked, time, trace, Trace(background, trace), clusters, drift, ground.steps
    )


def _is_same(apex: Apex, hump: Apex) -> bool:
    return hump.feet[0] < apex.index < hump.feet[1] and hump.fwhm < MAX_WIDTH_RATIO * apex.fwhm


def _positive(clusters: Sequence[Cluster]) -> list[Apex]:
    return [apex for cluster in clusters if cluster.sign > 0 for apex in cluster.apexes]


def _with_humps(
    under: Trace, clusters: list[Cluster], given: Thresholds, how: Grouping, widest: float | None
) -> tuple[list[Cluster], Array, list[Apex]]:
    """The clusters with those humps `under` them that are peaks, the background, and the others."""
    peaks, dips = _positive(clusters), [cluster for cluster in clusters if cluster.sign < 0]
    humps = [hump for hump in find_apexes(under, 1, given)[0] if _carries(hump, peaks)]
    narrow = [hump for hump in humps if not _is_too_wide(hump, peaks, len(under), widest)]
    carriers, background = find_clusters(under, narrow, dips, replace(how, sides=2))
    for carrier in carriers:
        clusters = [*(_on(cluster, carrier) for cluster in clusters), carrier]
    return clusters, background, [hump for hump in humps if hump not in _positive(carriers)]


def _left_over(
    trace: Trace, rest: Array, clusters: list[Cluster], given: Thresholds, widest: float | None
) -> tuple[list[Apex], list[Apex]]:
    """The plain maxima that are in no peak: those as narrow as the peaks, and the humps."""
    peaks, free = _positive(clusters), outside(clusters, len(trace))
    narrow = max(MAX_USUAL_WIDTHS * usual_width(peaks) if peaks else 0.0, BROAD * len(trace))
    missed, humps = [], []
    for apex in plain_maxima(trace, rest, peaks, given):
        is_free = free[int(apex.front) : int(apex.back) + 2].all()
        if is_free and apex.fwhm < min(narrow, widest or np.inf):
            missed.append(apex)
        elif is_free or _carries(apex, peaks):
            humps.append(apex)
    return missed, humps


def _is_too_wide(apex: Apex, others: Sequence[Apex], points: int, widest: float | None) -> bool:
    if widest is not None:
        return apex.fwhm > widest
    narrow = [other.prominence for other in others if MAX_WIDTH_RATIO * other.core < apex.core]
    least = 1.0 if apex.fwhm < MAX_MAIN_WIDTH * points else MIN_HUMP_SHARE
    return apex.fwhm > MAX_PEAK_WIDTH * points and max(narrow, default=0) > least * apex.prominence


def _carries(hump: Apex, peaks: Sequence[Apex]) -> bool:
    """Whether a hump is more than what is left over of the tallest peak on it."""
    on_it = [p for p in peaks if hump.feet[0] - hump.fwhm < p.index < hump.feet[1] + hump.fwhm]
    peak = max(on_it or peaks or [hump], key=lambda peak: peak.prominence)
    is_wider = peak is hump or MUCH_WIDER * peak.fwhm < 2 * hump.fwhm
    return is_wider and not hump.hidden and hump.prominence > MIN_HUMP_SHARE * peak.prominence


def _on(cluster: Cluster, hump: Cluster) -> Cluster:
    return replace(cluster, rider=True) if hump.first < cluster.main.index < hump.last else cluster
