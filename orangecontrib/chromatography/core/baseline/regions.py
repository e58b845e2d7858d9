"""Telling peaks from drift by their curvature.

The trace is searched from fine scales to coarse ones, halving its points each time. A peak bends
one way at its top and the other way on both its feet; a slope, a kink and a step do not. Each
peak found is cut out before the next scale, so a narrow peak does not hide a broad one.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from ..model import Array
from ..signal.noise import noise_sd, parabolas
from ..signal.sampling import converter_step

# Lengths in blocks, the points of one scale.
_KERNEL_SD = 1.5
_LONGEST_TOP = 8  # a top that bends for longer belongs to a coarser scale
_FOOT_REACH = 9
_DRIFT_WINDOW = 25  # the median curvature over this length is the drift's
FEWEST_BLOCKS = 16
_MANY_BLOCKS, _STRIDE = 2000, 3

_DETECTION_SDS = 5.0
_QUARTILE_TO_SD = 1 / 0.3186  # for the absolute value of a normal variable
_WIDTH_PER_SD = 2.3548
_HEIGHT_PER_BEND = 4.0  # for a Gaussian at the scale where it is found
# Without noise, bends below this share of the trace's range are not looked at.
_FINEST_SHARE = 1e-8
# A bend this large against the trace's range is a peak however crowded the trace is.
_EVIDENT_SHARE = 0.01
# The noise is at most this many times the scatter in the quietest of so many parts of the trace.
_MOST_NOISE = 8.0
_QUIET_PARTS = 32
_FEWEST_QUIET = 8  # points
# The weaker foot against the top: 0.45 for a lone Gaussian, 1 in a train of peaks. A dip has to
# stand more alone than a peak, or every valley between two peaks would count.
_FOOT_LIMITS = {1: (0.06, 1.15), -1: (0.06, 0.55)}
# A foot that bends more than this is another feature's. The top gets its turn once that is cut out.
_STRONGEST_FOOT = 2.5

# Widths at half height, as shares of the run: the most that is a peak, and the least that may
# be drift. It then is this many times broader than the peaks that are of a comparable height.
_WIDEST_SHARE = 1 / 7
BROAD_SHARE = 1 / 30
_BROADER = 4.0
_COMPARABLE_SHARE = 0.02
_SPIKE_WIDTH = 3.0  # points
_LONE_FOOT = 0.7  # a stronger foot is shared with a neighbour
# A broad hump is a peak all the same if its feet are those of a bell: the weaker one against the
# stronger, against the top, and against the top where the trace ends before the hump does.
_EVEN_FEET = 0.6
_BELL_FOOT = 0.3
_CUT_OFF_FOOT = 0.38
_TALL_SHARE = 0.1  # of the tallest peak; a lopsided hump this high is a tailing or fused peak

# A tail is followed from stop to stop, in SDs of the peak, by means over a quarter of the way gone.
_TAIL_STEP = 0.25
_TAIL_STOPS = 2.0 * 1.12 ** np.arange(31)
_FOOT_STOPS = 12  # a peak's own foot bends most within the first stops, or 8 SDs
_SHORTEST_SIDE = 3.0
# A tail that outlasts a Gaussian's fades slowly, and goes on beneath the noise and the drift.
_GAUSSIAN_SIDE = 5.0
_TAIL_MARGIN = 0.3
# The curvature of three plain means scatters more than the smoothed one, at a distance of one SD.
_MEANS_PER_BEND = 5.0
# A tail this low against its peak changes the area by about 0.1%.
_END_SHARE = 3e-4


@dataclass(frozen=True)
class Region:
    """Where a peak lies, in points. The width (at half height) and the height are rough."""

    start: int
    end: int
    centre: float
    width: float
    height: float  # below zero for a negative peak
    feet: tuple[float, float]  # the bends of the weaker and the stronger foot, against the top's

    @property
    def alone(self) -> bool:
        """Whether both feet are its own, as those of a valley or a ripple are not."""
        return self.feet[1] < _LONE_FOOT

    def in_blocks(self, size: int) -> "Region":
        """The region, counted in blocks of `size` points."""
        start, end = self.start // size, -(-self.end // size)
        return replace(
            self, start=start, end=end, centre=self.centre / size, width=self.width / size
        )


def find_regions(values: Array, widest: float | None = None) -> list[Region]:
    """The peaks of either sign of an evenly sampled trace.

    Every hump up to `widest` points wide counts. Without it, a broad hump is drift unless it
    has the shape of a peak.
    """
    if widest is not None:
        return _search(values, widest)
    count = len(values)
    found = _search(values, count / 2)
    return [region for region in found if not _is_drift(region, found, count)]


def typical_width(regions: list[Region]) -> float | None:
    """The median width in points, in which tall peaks count for more. None without peaks."""
    if not regions:
        return None
    ordered = sorted(regions, key=lambda region: region.width)
    weights = np.cumsum(np.sqrt([abs(region.height) for region in ordered]))
    return ordered[int(np.searchsorted(weights, weights[-1] / 2))].width


def covered_by(regions: list[Region], count: int) -> Array:
    """Which of `count` points lie in a region."""
    covered = np.zeros(count, bool)
    for region in regions:
        covered[region.start : region.end] = True
    return covered


def _is_drift(region: Region, regions: list[Region], count: int) -> bool:
    """Whether a hump is broad, much broader than the peaks, and lopsided, as a gradient's is."""
    if region.width < BROAD_SHARE * count:
        return False
    weak, strong = region.feet
    if region.height < 0 and not region.alone:
        return True
    if region.width > _WIDEST_SHARE * count:
        # Only in a trace cut closely around its peaks does one take up so much of it.
        narrow = any(_much_narrower(other, region) for other in regions)
        return narrow or region.height < 0 or weak > _LONE_FOOT
    least = _COMPARABLE_SHARE * abs(region.height)
    widths = [other.width for other in regions if other is not region and other.height > least]
    if not widths or region.width < _BROADER * np.median(widths):
        return False
    cut_off = min(region.start, count - region.end) < region.width / 4
    if region.alone and weak > max(_EVEN_FEET * strong, _CUT_OFF_FOOT if cut_off else _BELL_FOOT):
        return False
    if not cut_off and region.height > _TALL_SHARE * max(other.height for other in regions):
        return False
    return region.height < 0 or not region.alone or region.width > 2 * BROAD_SHARE * count


def _much_narrower(peak: Region, hump: Region) -> bool:
    """On the hump itself it takes more, since the tops of fused peaks look narrow."""
    on_top = abs(peak.centre - hump.centre) < hump.width
    return _SPIKE_WIDTH < peak.width < hump.width / (_BROADER * (2 if on_top else 1))


def _search(values: Array, widest: float) -> list[Region]:
    count = len(values)
    if count < FEWEST_BLOCKS:
        return []
    rest = values - np.linspace(values[0], values[-1], count)
    span = float(np.ptp(rest))
    floor = max(_FINEST_SHARE * span, 1e-13 * np.max(np.abs(values)), converter_step(values) / 2)
    evident = max(_EVIDENT_SHARE * span, _DETECTION_SDS * _noise(values))
    free = np.ones(count, bool)
    sums, cut = np.r_[0, np.cumsum(rest)], np.zeros(count + 1, int)  # running totals
    regions: list[Region] = []
    size = 1
    while count // size >= FEWEST_BLOCKS and size * _KERNEL_SD * _WIDTH_PER_SD <= widest:
        edges = slice(0, None, size)
        bend = _bend(np.diff(sums[edges]) / size if size > 1 else rest)
        scatter = _scatter(bend, np.diff(cut[edges]) == 0)
        threshold = max(_DETECTION_SDS * scatter, floor)
        tops = [*_tops(bend, 1, max(min(threshold, evident), floor)), *_tops(bend, -1, threshold)]
        # Where a peak was cut out, the bridge's corners look like lopsided tops.
        tops = [
            top
            for top in tops
            if top.width * size <= widest
            and (free[int(top.centre * size)] or top.feet[1] < _LONE_FOOT)
        ]
        if tops:
            for region in _regions(tops, size, sums, scatter):
                free[max(region.start, 1) : min(region.end, count - 1)] = False
                regions.append(region)
            _bridge_cuts(rest, sums, free, size)
            sums[1:], cut[1:] = np.cumsum(rest), np.cumsum(~free)
        size *= 2
    return regions


def _noise(values: Array) -> float:
    """The noise SD. Peaks that fill a trace pass for noise, but not in its quietest part."""
    size = max(len(values) // _QUIET_PARTS, _FEWEST_QUIET)
    parts = values[: len(values) - len(values) % size].reshape(-1, size)
    parts, basis = parts[np.ptp(parts, axis=1) > 0], parabolas(size)
    quietest = np.std(parts - parts @ basis @ basis.T, axis=1).min(initial=np.inf)
    return float(min(noise_sd(values), _MOST_NOISE * quietest))


@dataclass(frozen=True)
class _Top:
    """The top of a peak at one scale, in blocks. `sd` includes the kernel's."""

    centre: float
    sd: float
    bend: float
    feet: tuple[float, float]

    @property
    def width(self) -> float:
        return _WIDTH_PER_SD * float(np.sqrt(max(self.sd**2 - _KERNEL_SD**2, 0.5)))


def _bend(blocks: Array) -> Array:
    """The smoothed downward curvature, in the signal's units."""
    second = np.pad(-np.diff(blocks, 2), 1)
    return _KERNEL_SD**2 * gaussian_filter1d(second, _KERNEL_SD, mode="mirror")


def _scatter(bend: Array, quiet: Array) -> float:
    """The SD of the curvature of noise and wander, from the quiet quarter of the trace."""
    # Neighbouring bends are alike, so a long trace loses little if only some are looked at.
    stride = _STRIDE if len(bend) > _MANY_BLOCKS else 1
    bend, quiet = bend[::stride], quiet[::stride]
    drift = median_filter(bend, min(_DRIFT_WINDOW // stride | 1, len(bend)), mode="mirror")
    sample = np.abs(bend - drift)[quiet if quiet.sum() >= FEWEST_BLOCKS else slice(None)]
    sample = sample[sample > 0]
    quarter = len(sample) // 4
    return _QUARTILE_TO_SD * float(np.partition(sample, quarter)[quarter]) if len(sample) else 0.0


def _tops(bend: Array, sign: int, threshold: float) -> Iterator[_Top]:
    signed = sign * bend
    at = np.flatnonzero(signed > threshold)
    if not len(at):
        return
    at = at[signed[at] == signed.take(at + np.arange(-2, 3)[:, None], mode="clip").max(axis=0)]
    outwards = np.outer((-1, 1), np.arange(_FOOT_REACH + 1))
    sides = signed.take(at[:, None, None] + outwards, mode="clip")  # top, side, distance
    weak, strong = np.sort(-sides.min(axis=2) / signed[at, None]).T
    least_foot, most_foot = _FOOT_LIMITS[sign]
    for i in np.flatnonzero(
        (least_foot <= weak) & (weak <= most_foot) & (strong <= _STRONGEST_FOOT)
    ):
        before, after = map(_first_zero, sides[i])
        if before + after <= _LONGEST_TOP:
            centre, feet = at[i] + 0.5 + (after - before) / 2, (float(weak[i]), float(strong[i]))
            yield _Top(float(centre), (before + after) / 2, float(bend[at[i]]), feet)


def _first_zero(values: Array) -> float:
    at = int(np.argmax(values <= 0))
    return float(at - values[at] / (values[at] - values[at - 1]))


def _regions(tops: list[_Top], size: int, sums: Array, scatter: float) -> Iterator[Region]:
    """The tops of one scale with their tails. `sums` is the running sum of the trace."""
    count = len(sums) - 1
    centres, sds = size * np.array([(top.centre, top.sd) for top in tops]).T[..., None, None, None]
    # Three means side by side at each stop; the axes are top, side, stop and edge.
    places = np.outer(_TAIL_STOPS, 1 + _TAIL_STEP * (np.arange(4) - 0.5))
    edges = centres + sds * np.array([-places, places])
    whole = np.clip(edges.astype(int), 0, count - 1)
    totals = sums[whole] + (edges - whole) * (sums[whole + 1] - sums[whole])
    curves = np.diff(np.diff(totals) / np.diff(edges), 2)[..., 0]
    inside = np.all((edges >= 0) & (edges <= count), axis=-1)
    noise = _MEANS_PER_BEND * scatter / np.sqrt(_TAIL_STOPS)
    for top, curve, known in zip(tops, curves, inside, strict=True):
        height = _HEIGHT_PER_BEND * top.bend
        curve = np.sign(height) * curve
        levels = np.maximum(noise, _END_SHARE * abs(height))
        before, after = (top.sd * _tail(curve[side][known[side]], levels) for side in (0, 1))
        start, end = int((top.centre - before) * size), int((top.centre + after) * size) + 1
        centre, width = top.centre * size - 0.5, top.width * size
        yield Region(max(start, 0), min(end, count), centre, width, height, top.feet)


def _tail(curves: Array, levels: Array) -> float:
    """How many SDs a peak reaches on one side, from its curvature at each stop.

    A tail curves less and less. It ends where its curvature is below the level of what is noise
    or does not matter, or rises again because the drift or the next peak takes over.
    """
    stop, last, fallen = _SHORTEST_SIDE, 0.0, False
    for index, (value, least) in enumerate(zip(curves.tolist(), levels.tolist(), strict=False)):
        if not last and value < 2 * least:
            if index >= _FOOT_STOPS or (index and value < -2 * least):
                break
            continue
        if value < -2 * least or (value > last and (fallen or index >= _FOOT_STOPS)):
            break
        stop = max(stop, _TAIL_STOPS[index])
        if value < least:
            break
        last, fallen = value, value < last
    return float(stop + _TAIL_MARGIN * max(stop - _GAUSSIAN_SIDE, 0))


def _bridge_cuts(values: Array, sums: Array, free: Array, size: int) -> None:
    """Put straight lines in place of the cuts, between means so as not to spread the noise."""
    edges = np.flatnonzero(free & ~np.concatenate([free[1:2], free[:-2] & free[2:], free[-2:-1]]))
    reach = np.minimum(size // 2, np.minimum(edges, len(values) - 1 - edges))
    levels = (sums[edges + reach + 1] - sums[edges - reach]) / (2 * reach + 1)
    values[~free] = np.interp(np.flatnonzero(~free), edges, levels)
