"""Where the automatic baseline may be wrong by enough to matter."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.signal import find_peaks

from ..model import Array
from ..signal.sampling import spans
from .bridging import Line

Cause = Literal["cut off", "turning", "hump"]

_MOST_ERROR = 0.03  # of an area
# Peaks are not worth a warning with less than this share of the strongest trace's area, or if they
# are too close to the noise for an exact area anyway.
_MINOR_SHARE = 0.03
_FEWEST_SDS = 30.0
# A trace ends on a flank if a gap comes this close to its end, and the signal has risen by this
# share of its height at this part of the way to half height. A Gaussian that is cut at 1% has.
_END_SHARE = 0.02
_FLANK_SHARE = 0.04
_FLANK_WAY = 0.3
_LONG_SHARE = 0.2  # of the trace, for a gap with no baseline beyond it
# A hump in the baseline could be a peak if it has this share of the tallest peak's height, and at
# half height at most this share of the run's length.
_HUMP_SHARE = 0.2
_HUMP_LENGTH = 0.2


@dataclass(frozen=True)
class Doubt:
    """A stretch of time in which areas cannot be relied on.

    The trace is "cut off" amid peaks, the drift is "turning" beneath them, or a "hump" that was
    taken for drift could be a peak.
    """

    cause: Cause
    start: float
    end: float


def find_doubts(time: Array, lines: Sequence[Line], *, humps: bool) -> list[list[Doubt]]:
    """The doubts about each line of one detector."""
    peaks = [np.abs(line.values - line.course) * ~line.free for line in lines]
    least_area = _MINOR_SHARE * max(map(np.sum, peaks))
    least_hump = _HUMP_SHARE * max(map(np.max, peaks))
    doubts = []
    for line, own in zip(lines, peaks, strict=True):
        found = [*_in_gaps(line, own, least_area), *(_humps(line, least_hump) if humps else ())]
        doubts.append([Doubt(cause, float(time[a]), float(time[b])) for cause, a, b in found])
    return doubts


def _in_gaps(line: Line, peaks: Array, least_area: float) -> Iterator[tuple[Cause, int, int]]:
    count = len(peaks)
    for start, end in spans(~line.free):
        area, height = peaks[start:end].sum(), peaks[start:end].max()
        if area < least_area or height <= _FEWEST_SDS * line.noise:
            continue
        sides = ((start, peaks[:end]), (count - end, peaks[start:][::-1]))
        on_flank = any(room <= _END_SHARE * count and _rises_at_once(side) for room, side in sides)
        unbounded = (start == 0 or end == count) and end - start > _LONG_SHARE * count
        if unbounded or on_flank:
            yield "cut off", start, end - 1
        elif abs(line.leeway[start:end].sum()) > _MOST_ERROR * area:
            yield "turning", start, end - 1


def _rises_at_once(inwards: Array) -> bool:
    """Whether the peaks, seen from an end of the trace, are well under way from the start."""
    height = inwards.max()
    halfway = np.argmax(inwards > height / 2)
    return bool(inwards[round(_FLANK_WAY * halfway)] > _FLANK_SHARE * height)


def _humps(line: Line, least: float) -> Iterator[tuple[Cause, int, int]]:
    least = max(least, _FEWEST_SDS * line.noise)
    widths = (None, _HUMP_LENGTH * len(line.course))
    _, humps = find_peaks(line.course, prominence=least, width=widths)
    for start, end in zip(humps["left_ips"], humps["right_ips"], strict=True):
        yield "hump", int(start), int(end)
