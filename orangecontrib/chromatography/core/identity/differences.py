"""Peaks that are new, missing or changed, between runs on one grid and of one strength."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..detection.extents import MAX_WIDTH_RATIO
from ..detection.matching import match
from ..model import Array
from .profile import DECISION_SDS, Peak, Profile, above_chord, magnitude

NEW, MISSING, SHARE, RESPONSE = "New", "Missing", "Changed share", "Changed response"
BACKGROUND = "Background"
KINDS = (NEW, MISSING, SHARE, RESPONSE, BACKGROUND)

_ABSENT = 0.1  # a peak is absent from a run that has less than this share of it
_SHAPE_SLACK = 0.15  # of the signal nearby: what a little more width or tailing can add
_RESPONSE_SLACK = 1 / 3  # ratios between channels repeat better than shares do


@dataclass(frozen=True)
class Limits:
    """Fractions: `peak` and `least_change` of the main peak, `change` of the peak itself."""

    peak: float
    change: float
    least_change: float


@dataclass(frozen=True)
class Difference:
    """A peak at point `apex`. Its sizes are areas, as fractions of the main peak's."""

    kind: str
    apex: int
    span: slice
    in_reference: float
    in_sample: float


def unmatched(reference: Profile, sample: Profile) -> tuple[list[Peak], list[Peak]]:
    """The peaks that only the reference has, and those that only the sample has."""
    ours, theirs = (
        np.reshape([(p.apex, p.fwhm, p.height) for p in profile.peaks], (-1, 3)).T
        for profile in (reference, sample)
    )
    widths, heights = (np.abs(np.log(ours[k, :, None] / theirs[k])) for k in (1, 2))
    unlike = (widths > np.log(MAX_WIDTH_RATIO)) | (heights > -np.log(_ABSENT))
    tolerance = np.minimum(ours[1, :, None], theirs[1]) + 1
    pairs = dict(match(ours[0], theirs[0], tolerance, np.where(unlike, np.inf, 0.0)))
    return (
        [peak for k, peak in enumerate(reference.peaks) if k not in pairs],
        [peak for k, peak in enumerate(sample.peaks) if k not in pairs.values()],
    )


def differences(
    reference: Profile, sample: Profile, gap: Array, replicates: Sequence[Array], limits: Limits
) -> list[Difference]:
    """How the sample differs from the reference, largest first.

    `gap` is sample less reference, and `replicates` are the same for each run that the reference
    is the mean of, all smoothed. A peak is held against whichever of them is nearest.
    """
    gaps = [gap, *(gap - replicate for replicate in replicates)]
    lost, gained = unmatched(reference, sample)
    found, shared = [], [*reference.peaks, *gained]
    for kind, sign, peaks, owner in ((MISSING, -1, lost, reference), (NEW, 1, gained, sample)):
        for peak in peaks:
            noise = np.hypot(reference.noise(peak.fwhm), sample.noise(peak.fwhm))
            if height := min(_own_height(peak, owner, sign * own, noise) for own in gaps):
                shared.remove(peak)
            if height > limits.peak * reference.tallest:
                # The gap also holds any peak that the other run has within this one's span.
                areas = magnitude(np.array([peak.area(gap), peak.area(owner.smooth)]))
                area = float(areas.min()) / reference.main_area
                found.append(Difference(kind, peak.apex, peak.span, *(0.0, area)[::sign]))
    judged = np.zeros(len(gap), bool)
    for difference in found:
        judged[difference.span] = True
    for peak in shared:
        # Drift that bends under a cluster changes the area of a peak, but not its rise.
        of_itself = limits.change * float(magnitude(peak.rise(reference.smooth)))
        least = max(of_itself, limits.least_change * reference.main_area / peak.fwhm)
        if magnitude(above_chord(gap[peak.span])).max() < _RESPONSE_SLACK * least:
            continue
        noise = np.hypot(reference.noise(peak.fwhm), sample.noise(peak.fwhm))
        changes = np.array([_area_change(peak, own, judged) for own in gaps])
        for difference in _changed(peak, reference, changes, noise, limits):
            found.append(difference)
            judged[peak.span] = True
    return sorted(found, key=lambda d: -abs(d.in_sample - d.in_reference))


def _area_change(peak: Peak, gap: Array, judged: Array) -> Array:
    """The lesser of the changes above the gap's own baseline and above the cluster's chord.

    The first may wander, and the second end in a dip. `judged` points count as no change.
    """
    gap, counted = gap * ~judged[:, None], ~judged[peak.span]
    readings = (rows[counted].sum(axis=0) for rows in (gap[peak.span], peak.rows(gap)))
    return min(readings, key=lambda change: float(magnitude(change)))


def _own_height(peak: Peak, owner: Profile, excess: Array, noise: Array) -> float:
    """A peak's height in its owner's `excess` over the other run, if the other run lacks it.

    It is zero for one that the detector only happened to find in one of the runs.
    """
    own = peak.rise(owner.smooth)
    direction = own / (magnitude(own) or 1.0)
    height = float(peak.rise(excess) @ direction)
    beneath = float(magnitude(owner.smooth[peak.apex] - excess[peak.apex]))
    noise_sd, size = float(magnitude(direction * noise)), float(magnitude(own))
    return height if height > max(DECISION_SDS * noise_sd, size / 2, _SHAPE_SLACK * beneath) else 0


def _changed(
    peak: Peak, reference: Profile, changes: Array, noise: Array, limits: Limits
) -> Iterator[Difference]:
    """The peak, if its areas changed together (share) or against each other (response)."""
    ours = peak.area(reference.smooth)
    size = float(magnitude(ours))
    direction = ours / (size or 1.0)
    growth = changes @ direction
    from_noise = DECISION_SDS * magnitude(noise) * (peak.span.stop - peak.span.start)
    # A low, wide peak may be wander, so it is set against a main peak of its own width.
    main_area = max(reference.main_area, reference.tallest * peak.fwhm)
    floor = max(limits.least_change * main_area, from_noise)
    share = np.abs(growth) / max(floor, limits.change * size)
    response = magnitude(changes - np.outer(growth, direction))
    response /= max(floor, _RESPONSE_SLACK * limits.change * size)
    if np.maximum(share, response).min() > 1:
        areas = magnitude(np.array([ours, ours + changes[0]])) / reference.main_area
        yield Difference(
            SHARE if share[0] > response[0] else RESPONSE, peak.apex, peak.span, *areas
        )
