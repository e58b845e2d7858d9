"""Negative peaks, told apart from the valleys between positive ones. Lengths are in points."""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil

import numpy as np

from ..model import Array
from .cluster import Cluster, anchor_at, passing
from .extents import REACHES, Flanks
from .maxima import Apex
from .scales import Trace

MIN_DEPTH = 1 / 3  # of its prominence, which also counts any positive peaks beside it
BESIDE = slice(*REACHES.searchsorted([1.9, 19]))  # from about twice as far as the foot to 20 times
MIN_FUSED_DEPTH = 0.1  # of the peak that it is fused with
MAX_DIP_WIDTHS = 4.0  # of the peak beside it, from foot to foot
MAX_BASELINE_OFFSET = 0.1  # of its depth: the baseline beside it is this straight and this level


def find_dips(
    trace: Trace, minima: Sequence[Apex], maxima: Sequence[Apex], known: Sequence[Cluster]
) -> list[Cluster]:
    """The minima that lie well under the baseline on both sides of them, clear of those `known`.

    The baseline is the lower quartile of the signal over the next few widths, so a valley, which is
    no lower than the valleys and the baseline around it, is no dip.
    """
    if not minima:
        return []
    index, prominence, fwhm = np.array([(a.index, a.prominence, a.fwhm) for a in minima]).T
    bottom = trace.mean(index.astype(int), (fwhm // 6).astype(int)) - trace.tilt * index
    flanks = Flanks(trace, minima, spread=0.0)
    baseline = np.sort(flanks.level[..., BESIDE])[..., [(BESIDE.stop - BESIDE.start) // 4]]
    at, is_dip = _level_points(flanks, baseline, bottom, len(trace))
    # More dips lower the quartile on one side, where the signal comes back to the other's level.
    again, is_in_line = _level_points(flanks, baseline.max(axis=0), bottom, len(trace))
    anchors = np.where(is_dip, at, again).tolist()
    is_dip |= is_in_line
    dips: list[Cluster] = []
    for i in sorted(np.flatnonzero(is_dip), key=lambda i: -prominence[i]):
        dip = _dip(trace, minima[i], anchors[0][i], anchors[1][i], maxima)
        for other in [*known, *dips]:  # fused dips meet at the top between them
            if dip and other.last < index[i]:
                dip = replace(dip, first=max(dip.first, other.last))
            elif dip:
                dip = (
                    replace(dip, last=min(dip.last, other.first))
                    if other.first > index[i]
                    else None
                )
        if dip:
            inside = tuple(apex for apex in minima if dip.first < apex.index < dip.last)
            dips.append(replace(dip, apexes=inside))
    return dips


def _level_points(
    flanks: Flanks, baseline: Array, bottom: Array, points: int
) -> tuple[Array, Array]:
    """Where each side of a minimum is level at its `baseline`, and whether both are, well above."""
    depth = baseline - bottom[:, None]
    off_level = np.abs(flanks.level - baseline) - MAX_BASELINE_OFFSET * depth
    off_slope = np.abs(flanks.rise) - MAX_BASELINE_OFFSET / 4 * depth
    deviation = np.abs(flanks.bend) + np.maximum(np.maximum(off_level, off_slope), 0)
    deviation[(flanks.at == 0) | (flanks.at == points - 1)] = np.inf  # it may not be level there
    fits = flanks.stays(deviation, 1e-3, steps=2)
    at = np.where(fits.any(axis=2), fits.argmax(axis=2), deviation.argmin(axis=2))[..., None]
    is_level = np.take_along_axis(deviation, at, 2) < MAX_BASELINE_OFFSET * depth + 3 * flanks.noise
    is_dip = is_level & (depth > MIN_DEPTH * flanks.prominence + 4 * flanks.noise)
    return np.take_along_axis(flanks.at, at, 2)[..., 0], is_dip.all(axis=0)[:, 0]


def dip_under(
    cluster: Cluster, above: Array, index: int, slopes: Sequence[float]
) -> Cluster | None:
    """The dip in which the signal passes below a cluster's baseline at `index`, if it is one.

    It is narrow, and the background on both sides, with its `slopes`, is in line with that
    baseline. A hollow or a step is neither.
    """
    at = index - cluster.first
    depth, distances = -above[at], (at, len(above) - at)
    offset = max(abs(s - cluster.slope) * far for s, far in zip(slopes, distances, strict=True))
    flanks = -above[at::-1], -above[at:]
    (front, back), (toe, heel), (first, last) = (
        (index - passing(flanks[0], share * depth), index + passing(flanks[1], share * depth))
        for share in (0.5, 0.2, MAX_BASELINE_OFFSET / 5)
    )
    nearest = min(cluster.apexes, key=lambda apex: abs(apex.index - index))
    is_plain = depth > MIN_FUSED_DEPTH * nearest.prominence and offset < depth / 3
    is_plain &= above[nearest.index - cluster.first] > 0 or above.max() > depth
    if not is_plain or heel - toe > MAX_DIP_WIDTHS * nearest.width:
        return None
    apex = Apex(index, depth, front, back, (toe, heel), back - front, depth, False)
    return Cluster(int(first), ceil(last), cluster.left, cluster.right, (apex,), sign=-1)


def _dip(trace: Trace, apex: Apex, left: int, right: int, maxima: Sequence[Apex]) -> Cluster | None:
    """A dip from where it leaves the line through two points of baseline to where it is back."""
    anchors = [anchor_at(trace.values, index, apex.fwhm / 2) for index in (left, right)]
    whole = Cluster(left, right, anchors[0], anchors[1], (apex,), sign=-1)
    depth = whole.above(trace.values, apex.fwhm)
    if depth[apex.index - left] < MIN_DEPTH * apex.prominence:
        return None
    # Smoothing brings a steep neighbour's flank forward, so the points themselves must be up too.
    risen = left + np.flatnonzero((depth <= 0) & (whole.above(trace.values, 0) <= 0))
    first = int(risen[risen < apex.index].max(initial=left))
    last = int(risen[risen > apex.index].min(initial=right))
    for peak in maxima:
        is_notch = (
            peak.feet[0] < apex.index < peak.feet[1] and peak.prominence > 2 * apex.prominence
        )
        stands_in_it = first < peak.index < last and 2 * peak.prominence > apex.prominence
        if is_notch or (stands_in_it and 2 * peak.fwhm < apex.fwhm):
            return None
        if (
            MIN_FUSED_DEPTH * peak.prominence > apex.prominence
            and first - 2 * peak.fwhm < peak.index < last + 2 * peak.fwhm
        ):
            far = peak.index + int(2 * peak.fwhm) * (1 if peak.index > apex.index else -1)
            if whole.level(far) - trace.level(far, int(peak.fwhm / 4)) > apex.prominence / 4:
                return None  # the trough goes on beyond a tall peak, which stands in it
    return replace(whole, first=first, last=last)
