"""Shoulders: peaks that bend the flank of another without making a valley."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks

from ..detection.scales import TROUGH_DEPTH
from .options import Options
from .outline import Outline
from .trace import Trace

# Shares of the main peak's curvature and height. Nothing under the first two is a shoulder,
# and above the third lie the corners of a clipped top.
MIN_CURVATURE = 0.01
MIN_HEIGHT = 0.01
CLIPPED_TOP = 0.98


def split_shoulders(trace: Trace, outline: Outline, options: Options) -> list[Outline]:
    """A peak and its shoulders, divided by drop lines where the signal is most hollow.

    A shoulder is a second stretch that curves downwards, by more than the noise can.
    """
    rows = outline.rows(trace.time)
    time = trace.time[rows]
    width = outline.width * (len(time) - 1) / (time[-1] - time[0])
    window = 2 * int(width / 12) + 1
    lag = window // 2 + 1
    if len(time) < 6 * lag:
        return [outline]
    above = trace.values[rows] - outline.baseline.at(time)
    above = uniform_filter1d(uniform_filter1d(above, window), window)
    curvature = np.pad(above[lag:-lag] - (above[: -2 * lag] + above[2 * lag :]) / 2, lag)
    scale = trace.detection.trace.scale(width / 2)
    noise = (scale.crest + TROUGH_DEPTH) * scale.noise / options.sensitivity
    least = max(noise / 2, MIN_CURVATURE * curvature.max())
    crests = find_peaks(curvature, height=least / 2, prominence=least)[0]
    crests = crests[above[crests] > MIN_HEIGHT * above.max()]
    if len(crests) < 2 or np.all(above[crests] > CLIPPED_TOP * above.max()):
        return [outline]
    cuts = [float(time[a + curvature[a:b].argmin()]) for a, b in pairwise(crests)]
    limits = [outline.start, *cuts, outline.end]
    letters = outline.boundaries[0] + "S" * len(cuts) + outline.boundaries[1]
    return [
        replace(
            outline,
            start=limits[i],
            end=limits[i + 1],
            apex=float(time[crest]),
            boundaries=letters[i : i + 2],
        )
        for i, crest in enumerate(crests)
    ]
