"""How far each peak reaches: where the smoothed first derivative is back to the baseline's."""

from bisect import bisect
from dataclasses import dataclass

import numpy as np

from ..model import Array
from .apexes import Apex, least_height
from .options import Options
from .trace import Trace, odd, rung

# A flank has ended where its slope changes, within one peak width, by no more than noise or by
# this share of its steepest slope. The share holds at USUAL_REACH times the distance at which
# the flank is down to a tenth, and grows steeply from there, so that no tail is endless.
STRAIGHT = 5e-4
USUAL_REACH = 2.5
LONGEST_REACH = 30  # peak widths
VISIBLE_SLOPE = 0.005  # of the plot's scale in one peak width
FAINTEST = 3e-4  # of its height: a tail is followed under the noise no further than this,
SUNK = 0.05  # nor than this many noise SDs
STEADY = 0.2  # a bend that changes by less than this share belongs to the background,
STEADY_BEND = 0.3  # unless it is more than this share of the flank's steepest slope
DOWNHILL = 3.0  # noise SDs by which a nearby trough must be lower for a limit to move into it
CLEAR = 2.0  # half-height widths from its apex, where a Gaussian and its slope are gone
BUMP = 4.0  # noise SDs: a flank that rises again by so much has met something else
DIP = 3.0  # times the bump's height: a trough so far under the limit is a negative peak
MAJOR = 10.0  # times another's height: such a peak is not drawn out by the other's long flank,
SETTLED = 0.005  # once it is down to this share of its height


@dataclass(frozen=True, eq=False)
class Extent:
    """An apex, and the indices at which the trace runs straight again on either side of it."""

    apex: Apex
    first: int
    last: int

    def within(self, first: int, last: int) -> "Extent":
        return Extent(self.apex, max(self.first, first), min(self.last, last))

    def tightened(self, first: int, last: int) -> "Extent":
        """As wide as the peak itself needs, within two indices, on a background that curves."""
        apex = self.apex
        before = int(CLEAR * apex.own_width) + 1
        after = int(max(before, min(2 * apex.feet[1], 1.5 * before)))
        return Extent(apex, max(first, apex.index - before), min(last, apex.index + after))


def find_extents(trace: Trace, apexes: list[Apex], window: int, options: Options) -> list[Extent]:
    """The extent of each peak. `window` is the smoothing that the apexes were found with."""
    extents = [
        Extent(apex, _limit(trace, apex, -1, options), _limit(trace, apex, 1, options))
        for apex in apexes
        if steepest(trace, apex, -1) >= (options.start_slope or 0.0)
    ]
    extents = [extent for extent in extents if not _is_level(trace, extent, window, options)]
    indices = [extent.apex.index for extent in extents]
    beside = zip(extents, [-1, *indices], [*indices[1:], len(trace)], strict=False)
    extents = [_short_of_bumps(trace, *three) for three in beside]
    return [
        _yielding(
            trace,
            e,
            extents[max(bisect(indices, e.first) - 1, 0) : bisect(indices, e.last) + 1],
            window,
        )
        for e in extents
    ]


def steepest(trace: Trace, apex: Apex, side: int) -> float:
    """The slope of the front (-1) or the back (1) relative to that at the apex, per minute."""
    slope = trace.slope(odd(rung(apex.width) / 3))
    first, last = sorted((apex.index, _half_height(apex, side)))
    flank = slope[first : last + 1]
    return float(flank.max() - flank.min())


def _half_height(apex: Apex, side: int) -> int:
    return int(apex.front if side < 0 else apex.back + 1)


def _limit(trace: Trace, apex: Apex, side: int, options: Options) -> int:
    """The index at which a peak starts (-1) or ends (1)."""
    width = rung(apex.width)
    onset = min(max(_half_height(apex, side) + side * (width // 2), 0), len(trace) - 1)
    bend = trace.bend(width)[onset::side][: LONGEST_REACH * width]
    if given := options.start_slope if side < 0 else options.end_slope:
        # The slope passes the threshold at the near end of the first stretch that is so straight.
        straight = bend <= given
        return onset + side * int(
            straight.argmax() - width // 2 if straight.any() else bend.argmin()
        )
    limit = onset + side * _straight_from(trace, apex, side, bend, abs(onset - apex.index), options)
    window = odd(width / 3)
    onward = trace.smooth(window)[limit::side][:width]
    lowest = int(onward.argmin())
    trough = onward[0] - onward[lowest] > DOWNHILL * trace.noise(width, window)
    return limit + side * lowest if trough and lowest < len(onward) - 1 else limit


def _straight_from(
    trace: Trace, apex: Apex, side: int, bend: Array, offset: int, options: Options
) -> int:
    """Where in `bend`, which starts `offset` points from the apex, the flank has ended."""
    width, slope = rung(apex.width), steepest(trace, apex, side)
    upper = max(apex.halves[side > 0], 1.0)
    foot = max(min(apex.feet[side > 0], 4 * upper), apex.width / 2)
    visible = VISIBLE_SLOPE * (options.scale or 0.0) / (width * trace.step)
    floor = min(max(trace.bend_noise(width), visible), slope / 2)
    squares = np.square(np.arange(offset, offset + len(bend)) / (USUAL_REACH * foot))
    slack = STRAIGHT * slope * squares * squares
    straight = (bend <= floor + slack) | _is_steady(bend, width, STEADY_BEND * slope)
    if not straight.any():
        return len(bend) - 1 if len(bend) < 4 * width else int(bend.argmin())
    at = int(straight.argmax())
    if floor <= slack[at] or floor == visible:
        return at
    # The tail sank into the noise, under which it goes on as it fell from a half to a tenth.
    # That takes a Gaussian 0.8 times as long as the fall to a half, and an exponential 2.3 times.
    lower = min(foot - upper, upper * min(max(upper / max(apex.halves[side < 0], 0.5), 0.9), 2.3))
    faintest = max(FAINTEST, SUNK * trace.noise(width) / apex.prominence)
    reach = upper + lower * np.log(0.5 / faintest) / np.log(5)
    return max(at, min(int(reach) - offset, len(bend) - 1))


def _is_steady(bend: Array, width: int, most: float) -> Array:
    """Where a slight bend stays the same for two more widths, as that of a curved drift does."""
    steady = np.zeros(len(bend), bool)
    here, near, far = bend[: -2 * width], bend[width:-width], bend[2 * width :]
    change = np.maximum(abs(near - here), abs(far - here))
    steady[: len(here)] = (change < STEADY * here) & (here < most)
    return steady


def _short_of_bumps(trace: Trace, extent: Extent, before: int, after: int) -> Extent:
    """An extent that ends before bumps, on the sides where it stays clear of the next apexes."""
    apex, first, last = extent.apex, extent.first, extent.last
    first = _before_bump(trace, apex, first) if first > before else first
    return Extent(apex, first, _before_bump(trace, apex, last) if last < after else last)


def _before_bump(trace: Trace, apex: Apex, limit: int) -> int:
    """`limit`, or the trough before a bump that the flank passed over although it is no peak."""
    side, width = 1 if limit > apex.index else -1, rung(apex.width)
    window, half = odd(width / 3), min(_half_height(apex, side), len(trace) - 1)
    flank = trace.smooth(window)[half::side][: max(side * (limit - half), 0) + 1]
    troughs = np.minimum.accumulate(flank), np.minimum.accumulate(flank[::-1])[::-1]
    bumps = flank - np.maximum(*troughs)
    if not (risen := bumps > BUMP * trace.noise(width, window)).any():
        return limit
    trough = int(flank[: risen.argmax()].argmin())
    is_dip = flank[-1] - flank[trough] > DIP * bumps.max()
    return limit if is_dip else half + side * trough


def _rise(trace: Trace, window: int, first: int, index: int, last: int) -> float:
    """How far the smoothed signal at `index` is above its chord from `first` to `last`."""
    time, level = trace.time, trace.smooth(window)
    share = (time[index] - time[first]) / (time[last] - time[first])
    return float(level[index] - level[first] - share * (level[last] - level[first]))


def _is_level(trace: Trace, extent: Extent, window: int, options: Options) -> bool:
    """Whether an apex is in line with its limits, as the baseline between two dips is."""
    apex = extent.apex
    if not extent.first < apex.index < extent.last:
        return True
    height = abs(_rise(trace, window, extent.first, apex.index, extent.last))
    return height < min(least_height(trace, apex.width, window, options), apex.prominence / 4)


def _yielding(trace: Trace, minor: Extent, others: list[Extent], window: int) -> Extent:
    """An extent that stops where a far taller peak had already come down."""
    apex, first, last = minor.apex, minor.first, minor.last
    for other in others:
        if other.apex.prominence < MAJOR * apex.prominence:
            continue
        settled = SETTLED * other.apex.prominence
        before = first < other.last <= apex.front
        if before and _rise(trace, window, other.first, other.last, minor.last) < settled:
            first = other.last
        after = apex.back <= other.first < last
        if after and _rise(trace, window, minor.first, other.first, other.last) < settled:
            last = other.first
    return Extent(apex, first, last)
