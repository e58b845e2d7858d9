"""How far each peak reaches: to where its foot has stopped curving. Lengths are in points."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..model import Array
from .maxima import Apex
from .scales import Trace

MAX_BEND = 1.5e-4  # of the prominence: a foot that bends less than this has ended
USUAL_REACH = 3.0  # times the distance to the foot: from here on, ever more of a bend is let pass
MAX_WIDTH_RATIO = 5.0  # up to this a wider peak is a neighbour, and beyond it background
# A short or crowded trace overstates its noise, so a foot is followed down to this share of the
# prominence anyway, unless the peak is under FAINT noise SDs.
MAX_NOISE_SHARE, FAINT = 5e-3, 100.0
TAIL_FOLDS = 4.5  # from a fifth of its height a tail is followed down to 0.3%
_REACHES = 1.07 ** np.arange(48)  # ten steps double the distance


class Flanks:
    """The signal at growing distances before (`side` -1) or after (1) each apex: a row for each.

    `level` is without the trace's tilt. `bend` is the second difference of three means over half
    a width, or over the share `spread` of the distance if that is more, and `rise` their first.
    """

    def __init__(self, trace: Trace, apexes: Sequence[Apex], side: int, spread: float) -> None:
        index, self.prominence, fwhm, foot = np.array(
            [(a.index, a.prominence, a.width, a.feet[side > 0]) for a in apexes]
        ).T[:, :, None]
        # Too low a noise only makes the search go further, so take the least of any finer scale.
        least = np.minimum.accumulate([scale.noise for scale in trace.scales])
        self.noise = least[[trace.scale(a.fwhm).step.bit_length() - 1 for a in apexes]][:, None]
        distance = np.maximum(side * (foot - index), fwhm / 2) * _REACHES
        self.at = np.clip(index + side * distance, 0, len(trace) - 1).round().astype(int)
        room = np.minimum(self.at, len(trace) - 1 - self.at)
        length = np.maximum(np.maximum(fwhm / 2, spread * distance), 1).round().astype(int)
        length = np.minimum(length, room * 2 // 3)
        places = self.at + np.multiply.outer((-1, 0, 1), length)
        before, middle, after = trace.mean(places, length // 2)
        is_known = (length >= np.maximum(fwhm // 4, 1)) | (room == 0)
        self.bend = np.where(is_known, before + after - 2 * middle, np.inf)
        self.level = middle - trace.tilt * self.at
        self.rise = (after - before) / 2 - trace.tilt * length

    def stays(self, size: Array, share: float, steps: int) -> Array:
        """Where `size` is within noise and a share of the prominence, and stays so for `steps`."""
        is_faint = self.prominence < FAINT * self.noise
        noise = np.minimum(
            2 * self.noise, np.where(is_faint, np.inf, MAX_NOISE_SHARE * self.prominence)
        )
        limit = noise + share * self.prominence * (1 + (_REACHES / USUAL_REACH) ** 3)
        ahead = maximum_filter1d(size, steps + 1, mode="nearest", origin=-((steps + 1) // 2))
        return ahead <= limit


def are_alike(first: Apex, second: Apex) -> bool:
    return 1 / MAX_WIDTH_RATIO < first.core / second.core < MAX_WIDTH_RATIO


def reach(trace: Trace, apexes: Sequence[Apex], side: int) -> list[int]:
    """The index at which each peak starts (`side` -1) or ends (1).

    That is where the signal runs straight, or is concave for longer than a shoulder or a
    neighbour would be, as on a hump. It is never beyond a taller neighbour.
    """
    flanks = Flanks(trace, apexes, side, spread=0.15)
    is_straight = flanks.stays(np.abs(flanks.bend), MAX_BEND, steps=3)
    ended = is_straight | flanks.stays(flanks.bend, MAX_BEND, steps=8)
    # A tail that sinks into noise or curved drift goes on as it fell from a half to a fifth.
    index, half, foot = np.array(
        [(a.index, (a.front, a.back)[side > 0], a.feet[side > 0]) for a in apexes]
    ).T
    least = np.abs(foot - index) + np.minimum(
        TAIL_FOLDS * np.abs(foot - half), 2 * np.abs(foot - index)
    )
    ended &= np.abs(flanks.at - index[:, None]) >= least[:, None]
    # Nor does a peak end on a smaller one, which would lift its baseline.
    widths = np.array([apex.width for apex in apexes])
    nearest = ((index[1:] + index[:-1]) / 2).searchsorted(flanks.at)
    is_clear = np.abs(flanks.at - index[nearest]) > widths[nearest]
    ended &= is_clear | (widths[nearest] > 2 * widths[:, None])
    ended[:, -1] = True
    limits = flanks.at[np.arange(len(apexes)), ended.argmax(axis=1)].tolist()
    for i, apex in enumerate(apexes):
        for j in range(i + side, len(apexes) if side > 0 else -1, side):
            if side * (apexes[j].index - limits[i]) > 0:
                break
            if apexes[j].prominence > apex.prominence and are_alike(apex, apexes[j]):
                limits[i] = apexes[j].index
                break
    return limits
