"""How far each peak reaches: to where its foot has stopped curving. Lengths are in points."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..model import Array
from .maxima import Apex
from .scales import MAX_FWHM, Trace

MAX_BEND = 1.5e-4  # of the prominence: a foot that bends less than this has ended
USUAL_REACH = 3.0  # times the distance to the foot: from here on, ever more of a bend is let pass
MAX_WIDTH_RATIO = 5.0  # up to this a wider peak is a neighbour, and beyond it background
# A short or crowded trace overstates its noise, so a foot is followed down to this share of the
# prominence anyway, unless the peak is under FAINT noise SDs.
MAX_NOISE_SHARE, FAINT = 5e-3, 100.0
TAIL_FOLDS = 4.5  # from a fifth of its height a tail is followed down to 0.3%
_SIDES = np.array([-1, 1])[:, None, None]
REACHES = 1.07 ** np.arange(48)  # ten steps double the distance


class Flanks:
    """The signal at growing distances from each apex, as arrays of (side, apex, distance).

    `level` is without the trace's tilt. `bend` is the second difference of three means over half
    a width, or over the share `spread` of the distance if that is more, and `rise` their first.
    """

    def __init__(self, trace: Trace, apexes: Sequence[Apex], spread: float) -> None:
        columns = np.array([(a.index, a.prominence, a.width, a.fwhm, *a.feet) for a in apexes])
        index, self.prominence, width, fwhm = columns.T[:4, :, None]
        # Too low a noise only makes the search go further, so take the next finer scale's if less.
        least = np.array([scale.noise for scale in trace.scales])
        least[1:] = np.minimum(least[1:], least[:-1])
        self.noise = least[(MAX_FWHM * 2.0 ** np.arange(len(least) - 1)).searchsorted(fwhm)]
        self.foot = _SIDES * (columns.T[4:, :, None] - index)
        distance = np.maximum(self.foot, width / 2) * REACHES
        self.at = (index + _SIDES * distance).clip(0, len(trace) - 1).round().astype(int)
        room = np.minimum(self.at, len(trace) - 1 - self.at)
        length = np.maximum(np.maximum(width / 2, 1), spread * distance).round().astype(int)
        length = np.minimum(length, room * 2 // 3)
        places = self.at + np.multiply.outer((-1, 0, 1), length)
        before, middle, after = trace.mean(places, length // 2)
        is_known = (length >= np.maximum(width // 4, 1)) | (room == 0)
        self.bend = np.where(is_known, before + after - 2 * middle, np.inf)
        self.level = middle - trace.tilt * self.at
        self.rise = (after - before) / 2 - trace.tilt * length

    def stays(self, size: Array, share: float, steps: int) -> Array:
        """Where `size` is within noise and a share of the prominence, and stays so for `steps`."""
        is_faint = self.prominence < FAINT * self.noise
        noise = np.minimum(
            2 * self.noise, np.where(is_faint, np.inf, MAX_NOISE_SHARE * self.prominence)
        )
        limit = noise + share * self.prominence * (1 + (REACHES / USUAL_REACH) ** 3)
        ahead = maximum_filter1d(size, steps + 1, mode="nearest", origin=-((steps + 1) // 2))
        return ahead <= limit


def are_alike(first: Apex, second: Apex) -> bool:
    return 1 / MAX_WIDTH_RATIO < first.core / second.core < MAX_WIDTH_RATIO


def reach(trace: Trace, apexes: Sequence[Apex]) -> dict[Apex, tuple[int, int]]:
    """The indices at which each peak starts and ends.

    That is where the signal runs straight, or is concave for longer than a shoulder or a
    neighbour would be, as on a hump. It is never beyond a taller neighbour.
    """
    flanks = Flanks(trace, apexes, spread=0.15)
    is_straight = flanks.stays(np.abs(flanks.bend), MAX_BEND, steps=3)
    ended = is_straight | flanks.stays(flanks.bend, MAX_BEND, steps=8)
    # A tail that sinks into noise or curved drift goes on as it fell from a half to a fifth.
    columns = np.array([(a.index, a.width, a.index - a.front, a.back - a.index) for a in apexes]).T
    index, widths, half, foot = columns[0], columns[1], columns[2:, :, None], np.abs(flanks.foot)
    least = foot + np.minimum(TAIL_FOLDS * np.abs(flanks.foot - half), 2 * foot)
    ended &= np.abs(flanks.at - index[:, None]) >= least
    # Nor does a peak end on a smaller one, which would lift its baseline.
    nearest = ((index[1:] + index[:-1]) / 2).searchsorted(flanks.at)
    room = widths[nearest]
    ended &= (np.abs(flanks.at - index[nearest]) > room) | (room > 2 * widths[:, None])
    ended[..., -1] = True
    limits = np.take_along_axis(flanks.at, ended.argmax(axis=2)[..., None], 2)[..., 0].tolist()
    for side, own in zip((-1, 1), limits, strict=True):
        for i, apex in enumerate(apexes):
            for j in range(i + side, len(apexes) if side > 0 else -1, side):
                if side * (apexes[j].index - own[i]) > 0:
                    break
                if apexes[j].prominence > apex.prominence and are_alike(apex, apexes[j]):
                    own[i] = apexes[j].index
                    break
    return dict(zip(apexes, zip(*limits, strict=True), strict=True))
