"""The peaks of many channels that share a clock, such as the wavelengths of a diode array."""

from collections.abc import Sequence

import numpy as np

from ..model import Array
from ..progress import steps
from .apexes import MAX_PEAK_WIDTH
from .detector import Detection, detect


def bands(count: int, most: int) -> list[Array]:
    """The indices of so many channels, in at most `most` sets of neighbours."""
    return np.array_split(np.arange(count), min(count, most))


def detect_together(
    time: Array, traces: Sequence[Array], widest: float | None = None
) -> list[Detection]:
    """A detection for each of several traces in one unit.

    Where a wide hump is a peak on some and drift on others, they vote by its height, so that it
    stays or goes on all and their ratios are kept.
    """
    found = [detect(time, trace, widest=widest) for trace in steps(traces)]
    limit = MAX_PEAK_WIDTH * (time[-1] - time[0])
    if not any(hump.fwhm > limit for own in found for hump in own.humps):
        return found
    kept = [sum(peak.height for peak in own.peaks if peak.fwhm > limit) for own in found]
    gone = [sum(hump.height for hump in own.humps if hump.fwhm > limit) for own in found]
    if widest is not None or not (any(kept) and any(gone)):
        return found
    outvoted, widest = (gone, np.inf) if sum(kept) > sum(gone) else (kept, limit)
    return [
        detect(time, trace, widest=widest) if height else own
        for trace, own, height in zip(traces, found, outvoted, strict=True)
    ]
