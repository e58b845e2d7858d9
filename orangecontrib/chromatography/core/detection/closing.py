"""The closing check: the plain maxima in what the peaks leave of a trace. Lengths are in points.

It shares nothing with the search through the scales but the noise, so it has none of its gaps.
"""

from collections.abc import Sequence

import numpy as np
from scipy.signal import find_peaks, peak_widths

from ..model import Array
from .apexes import usual_width
from .maxima import MIN_HEIGHT_TO_NOISE, PLAIN, Apex, Thresholds
from .scales import MAX_FWHM, TROUGH_DEPTH, Trace

MEANS_IN_WIDTH = 4
MIN_SHARE = 1e-3  # of the tallest peak: what is lower may be only the end of a foot


def plain_maxima(trace: Trace, rest: Array, peaks: Sequence[Apex], given: Thresholds) -> list[Apex]:
    """The maxima of the `rest` of a trace that anyone would see beside its `peaks`."""
    width = min(usual_width(peaks), MAX_FWHM * trace.overview.step)
    step = max(int(max(width, given.min_fwhm) / MEANS_IN_WIDTH), 1)
    first = trace.origin % step
    means = rest[first : first + (len(rest) - first) // step * step].reshape(-1, step).mean(axis=1)
    means -= trace.tilt * step * np.arange(len(means))
    factor, tallest = PLAIN / given.sensitivity, max((a.prominence for a in peaks), default=0.0)
    least = max(
        factor * MIN_HEIGHT_TO_NOISE * trace.scales[0].noise, MIN_SHARE * tallest, given.min_height
    )
    tops, found = find_peaks(means, prominence=least)
    if not len(tops):
        return []
    bases = found["prominences"], found["left_bases"], found["right_bases"]
    spots = np.array(
        [tops, *(x for at in (0.5, 0.8) for x in peak_widths(means, tops, at, bases)[2:])]
    )
    apexes = []
    for prominence, row in zip(
        bases[0].tolist(), first + step * spots.T + (step - 1) / 2, strict=True
    ):
        top, front, back, toe, heel = row.tolist()
        fwhm, scale = back - front, trace.scale(back - front)
        is_spike = fwhm < max(2, given.min_fwhm / 2)
        if prominence > factor * (scale.crest + TROUGH_DEPTH) * scale.noise and not is_spike:
            apexes.append(
                Apex(round(top), prominence, front, back, (toe, heel), fwhm, prominence, False)
            )
    return apexes
