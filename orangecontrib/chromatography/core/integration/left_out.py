"""The peaks and humps of a trace that a method did not report, for its plot."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..detection.accounting import QUANTITATION_LIMIT
from ..detection.detector import Detection, Hump, detect
from ..detection.peaks import DetectedPeak
from ..model import Channel
from ..signal.sampling import block_means
from .outline import Outline

MAX_POINTS = 20_000  # what a baseline can follow is wide, and shows in so many means


@dataclass(frozen=True)
class LeftOut:
    """Peaks of either sign, and humps."""

    peaks: Sequence[DetectedPeak]
    humps: Sequence[Hump]


def not_integrated(detection: Detection, outlines: Sequence[Outline]) -> LeftOut:
    """What was detected outside the outlines. A hump is within one that spans its half width."""
    starts, ends = np.array([(o.start, o.end) for o in outlines]).reshape(-1, 2).T

    def is_outside(first: float, last: float) -> bool:
        return not np.any((starts <= first) & (last <= ends))

    return LeftOut(
        [peak for peak in detection.peaks if is_outside(peak.time, peak.time)],
        [hump for hump in detection.humps if is_outside(hump.front, hump.back)],
    )


def taken_for_baseline(measured: Channel, baseline: Channel, widest: float | None) -> LeftOut:
    """The clear peaks and humps that `baseline` follows to half their height or more."""
    size = -(-len(measured.time) // MAX_POINTS)
    found = detect(*(block_means(x, size) for x in (measured.time, measured.values)), widest=widest)

    def is_followed(peak: DetectedPeak | Hump) -> bool:
        places = peak.front, peak.time, peak.back
        front, top, back = np.interp(places, baseline.time, baseline.values)
        # Between its half-height points, a peak rises by half of its height.
        is_clear = abs(peak.height) > QUANTITATION_LIMIT * found.noise()
        return is_clear and (top - (front + back) / 2) / (peak.height / 2) >= 1 / 2

    return LeftOut(list(filter(is_followed, found.peaks)), list(filter(is_followed, found.humps)))
