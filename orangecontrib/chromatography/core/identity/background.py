"""Solvent and system peaks, which keep their size while a sample is diluted."""

from collections.abc import Sequence

import numpy as np

from ..detection.extents import MAX_WIDTH_RATIO
from ..model import Array
from .differences import BACKGROUND, Difference
from .profile import Peak, Profile, above_chord, magnitude

# Background stays under this share of the stronger run's main peak: little if it could as well be
# an impurity, more if it is a broad hump or swings both ways, as no eluted substance does.
# It is never taller than the weaker run's main peak.
_PEAK_LIKE_HEIGHT, _DISTURBANCE_HEIGHT = 0.05, 0.25
_BROAD = 3.0  # times the main peak's width
_SWING = 0.2  # the lesser swing against the greater
# Keeping its size must leave less than this share of the misfit that diluting it leaves.
_MISFIT = 0.5
# Beside a major peak, this much of it must differ from that peak's spectrum to be told apart.
_DISTINCT = 0.25
# Background repeats only roughly: a difference under this share of the tallest may be part of it.
_REPEATABILITY = 0.3


def find_background(
    reference: Profile, sample: Profile, gap: Array, strength: float
) -> tuple[list[Difference], Array, float]:
    """The peaks that kept their size, the points that go with them, and the height they may hide.

    `gap` is the smoothed sample / `strength` less the reference. Background shows in it, but not
    in the difference of the runs as they were recorded.
    """
    undiluted = reference.smoothed(sample.recorded - reference.recorded / strength)
    excess = abs(1 / strength - 1)
    stronger = reference.tallest * max(strength, 1) * excess
    weaker = min(reference.tallest, sample.tallest)
    heights = {peak: _bulge(gap[peak.span]) for peak in [*reference.peaks, *sample.peaks]}
    kept = [
        peak
        for peak in sorted(heights, key=lambda peak: -heights[peak])
        if heights[peak] < min(_height_limit(reference, peak) * stronger, weaker)
        and _keeps_size(reference, peak, gap, undiluted)
    ]
    found: list[Difference] = []
    for peak in kept:
        if not any(other.span.start <= peak.apex < other.span.stop for other in found):
            size = float(magnitude(peak.area(gap))) / excess / reference.main_area
            found.append(Difference(BACKGROUND, peak.apex, peak.span, size, size / strength))
    covered = np.zeros(len(gap), bool)
    for peak in sorted(heights, key=lambda peak: -peak.fwhm):  # a peak on a hump is still compared
        alike = [other for other in kept if other.fwhm < MAX_WIDTH_RATIO * peak.fwhm]
        covered[peak.span] = heights[peak] < _REPEATABILITY * (heights[alike[0]] if alike else 0)
        for other in alike:
            covered[other.span] = True
    return found, covered, _REPEATABILITY * heights[kept[0]] if kept else 0.0


def may_be_background(peak: Difference, found: Sequence[Difference], strength: float) -> bool:
    """Whether a difference touches background, or is a small excess in the weaker run."""
    spans = (other.span for other in found if other.kind == BACKGROUND)
    if any(span.start <= peak.span.stop and peak.span.start <= span.stop for span in spans):
        return True
    excess = (peak.in_sample - peak.in_reference) * (strength if strength < 1 else -1 / strength)
    return 0 < excess < _PEAK_LIKE_HEIGHT


def _height_limit(reference: Profile, peak: Peak) -> float:
    main = max(reference.peaks, key=lambda other: other.height)
    reach = int(peak.fwhm)
    around = reference.smooth[max(peak.span.start - reach, 0) : peak.span.stop + reach]
    swings = min(-around.min(), around.max()) > _SWING * np.abs(around).max()
    is_broad = peak.fwhm > _BROAD * main.fwhm
    return _DISTURBANCE_HEIGHT if swings or is_broad else _PEAK_LIKE_HEIGHT


def _keeps_size(reference: Profile, peak: Peak, gap: Array, rest: Array) -> bool:
    """Whether `peak` of the gap is gone from `rest`, apart from riders and neighbours' spectra."""
    is_own = np.ones(len(gap), bool)
    for rider in reference.peaks:
        is_own[rider.span] &= MAX_WIDTH_RATIO * rider.fwhm > peak.fwhm
    at = peak.span.start + np.flatnonzero(is_own[peak.span])
    if len(at) < 3:
        return False
    share = (at[:, None] - at[0]) / (at[-1] - at[0])
    gap, rest = (y[at] - (1 - share) * y[at[0]] - share * y[at[-1]] for y in (gap, rest))
    least = _DISTINCT * _bulge(gap)
    for other in reference.major:
        if _bulge(rest) < _MISFIT * _bulge(gap):
            break
        if other.span.start < peak.span.stop and peak.span.start < other.span.stop:
            axis = reference.smooth[other.apex] / magnitude(reference.smooth[other.apex])
            if _bulge(gap - np.outer(gap @ axis, axis)) > least:
                gap, rest = (values - np.outer(values @ axis, axis) for values in (gap, rest))
    return _bulge(rest) < _MISFIT * _bulge(gap)


def _bulge(values: Array) -> float:
    """The greatest distance from the straight line between the ends."""
    return float(magnitude(above_chord(values)).max())
