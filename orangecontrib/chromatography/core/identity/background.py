"""Solvent and system peaks, which keep their size while a sample is diluted."""

import numpy as np

from ..model import Array
from .differences import BACKGROUND, Difference, Profile
from .humps import Hump, magnitude

# Background stays under this share of the stronger run's main peak: little if it could as well be
# an impurity, more if it is a broad hump or swings both ways, as no eluted substance does.
_PEAK_LIKE_HEIGHT, _DISTURBANCE_HEIGHT = 0.05, 0.25
_BROAD = 4.0  # times the main peak's width
_SWING = 0.2  # the lesser swing against the greater
# Keeping its size must leave less than this share of the misfit that diluting it leaves.
_MISFIT = 0.4
# Beside a major peak, this much of it must differ from that peak's spectrum to be told apart.
_DISTINCT = 0.25
# Background repeats only roughly: a difference under this share of the tallest may be part of it.
_DOUBT = 0.3


def without_background(
    profile: Profile, diluted: Array, undiluted: Array, strength: float
) -> tuple[Array, list[Difference], float]:
    """`diluted` less the peaks that kept their size, those peaks, and the height they may hide.

    `diluted` is sample / strength - reference without its baseline, and `undiluted` is
    (sample - reference) / strength as recorded. Background shows in the first only.
    """
    gap, rest = profile.smoothed(diluted), profile.smoothed(undiluted - undiluted[0])
    excess = abs(1 / strength - 1)
    full_height = profile.tallest * max(strength, 1) * excess
    kept = [
        peak
        for peak in profile.humps_of(diluted, diluted)
        if peak.height < _height_limit(profile, peak) * full_height
        and _keeps_size(profile, peak, gap, rest)
    ]
    if not kept:
        return diluted, [], 0.0
    result, found = diluted.copy(), []
    for peak in kept:
        result[peak.span] = 0
        size = float(magnitude(diluted[peak.span].sum(axis=0))) / excess / profile.main_area
        found.append(Difference(BACKGROUND, peak.apex, peak.span, size, size / strength))
    doubt = _DOUBT * max(peak.height for peak in kept)
    for peak in profile.humps_of(result, diluted):
        if peak.height < doubt:
            result[peak.span] = 0
    return result, found, doubt


def _height_limit(profile: Profile, peak: Hump) -> float:
    main = max(profile.peaks, key=lambda other: other.height)
    around = profile.values[
        max(peak.span.start - int(peak.width), 0) : peak.span.stop + int(peak.width)
    ]
    swings = min(-around.min(), around.max()) > _SWING * np.abs(around).max()
    return _DISTURBANCE_HEIGHT if swings or peak.width > _BROAD * main.width else _PEAK_LIKE_HEIGHT


def _keeps_size(profile: Profile, peak: Hump, gap: Array, rest: Array) -> bool:
    """Whether `peak` of the gap is gone from `rest`, apart from the spectrum of a neighbour."""
    gap, rest = gap[peak.span], rest[peak.span]
    least = _DISTINCT * _bulge(gap)
    for other in profile.major:
        if _bulge(rest) < _MISFIT * _bulge(gap):
            break
        if other.span.start < peak.span.stop and peak.span.start < other.span.stop:
            axis = profile.values[other.apex] / magnitude(profile.values[other.apex])
            if _bulge(gap - np.outer(gap @ axis, axis)) > least:
                gap, rest = (values - np.outer(values @ axis, axis) for values in (gap, rest))
    return _bulge(rest) < _MISFIT * _bulge(gap)


def _bulge(values: Array) -> float:
    """The greatest distance from the straight line between the ends."""
    return float(magnitude(values - np.linspace(values[0], values[-1], len(values))).max())
