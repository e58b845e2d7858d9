"""The automatic baseline: a smooth line through the stretches that hold no peak."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline

from ..model import Array
from ..progress import steps
from ..signal.noise import white_noise_sd
from ..signal.sampling import block_means, even_grid, is_even, spans
from .bridging import Line, bridged, stiffest_length
from .doubts import Doubt, find_doubts
from .gaps import Mask, find_mask, without_slow_tails
from .regions import FEWEST_BLOCKS, Region, find_regions, typical_width
from .spectra import agreed_masks, band_members

_FEWEST_POINTS = 4
_FINEST_SHARE = 1e-9  # of the range: the noise that a noiseless trace is taken to have
# The line is fitted to block means: enough of them for any drift, and three to a peak's width.
_MOST_BLOCKS = 1500
_BLOCKS_PER_WIDTH = 3
# The least smoothing length is the typical peak width, within these shares of the run.
_LEAST_LENGTH = (1 / 300, 1 / 60)
# The line is brought down to a valley that lies this many noise SDs beneath it.
_VALLEY_SDS = 4.0
_VALLEY_PASSES = 4
_DIP_WIDTHS = 2.0
# A gap is not widened for a tail if that leaves more than this share of its area in doubt.
_MOST_LEEWAY = 0.05


@dataclass(frozen=True)
class Baseline:
    """A trace's baseline at its own times, and the stretches where that is in doubt."""

    values: Array
    doubts: Sequence[Doubt] = ()


def automatic_baseline(
    time: Array, values: Array, stiffness: float = 1.0, widest_peak: float | None = None
) -> Array:
    """The baseline of one trace; see `fit_baselines`."""
    return fit_baselines(time, [values], stiffness, widest_peak)[0].values


def fit_baselines(
    time: Array,
    traces: Sequence[Array],
    stiffness: float = 1.0,
    widest_peak: float | None = None,
    *,
    spectrum: bool = False,
) -> list[Baseline]:
    """The baselines of traces that share a clock and a unit.

    Peaks of either sign are found and left out, and a Whittaker smoother goes through the rest.
    It is as stiff as the drift allows, and follows nothing shorter than the typical peak's width;
    `stiffness` multiplies that length. A hump wider at half height than `widest_peak` (in the
    unit of `time`) is drift. By default that is decided from its size and shape. What is a peak
    on one trace is a peak on all that show it, so that ratios are kept. The traces of a `spectrum`
    come in order of wavelength, and neighbours are searched together.

    Beneath a peak the baseline is inferred from both sides, so drift that turns within a peak's
    width cannot be recovered.
    """
    if len(time) < _FEWEST_POINTS:
        return [Baseline(np.interp(time, time[[0, -1]], values[[0, -1]])) for values in traces]
    grid = time if is_even(time) else even_grid(time)
    count = len(grid)

    def levelled(values: Array) -> Array:
        return (values if grid is time else np.interp(grid, time, values)) - values[0]

    groups = band_members(len(traces), spectrum)
    bands = [levelled(np.mean([traces[index] for index in group], axis=0)) for group in groups]
    widest = None if widest_peak is None else widest_peak * (count - 1) / (grid[-1] - grid[0])
    found = [find_regions(band, widest) for band in bands]
    typical = typical_width([region for regions in found for region in regions]) or 0.0
    width = float(np.clip(typical, *np.multiply(_LEAST_LENGTH, count)))
    size = max(int(width / _BLOCKS_PER_WIDTH), -(-count // _MOST_BLOCKS))
    smoother = _Smoother(width / size, stiffness, widest and widest / size)
    found = [[region.in_blocks(size) for region in regions] for regions in found]
    bands = [block_means(band, size) for band in bands]
    masks = agreed_masks(
        bands, [smoother.mask(*pair) for pair in zip(bands, found, strict=True)], found
    )
    middles = block_means(grid, size)
    lines = [
        smoother.line(block_means(levelled(traces[index]), size), mask)
        for group, mask in steps(list(zip(groups, masks, strict=True)))
        for index in group
    ]
    detectors = [lines] if spectrum else [[line] for line in lines]
    doubts = [d for own in detectors for d in find_doubts(middles, own, humps=widest is None)]
    return [
        Baseline(values[0] + CubicSpline(middles, line.course, bc_type="natural")(time), doubted)
        for values, line, doubted in zip(traces, lines, doubts, strict=True)
    ]


@dataclass
class _Smoother:
    """Draws lines through free blocks. `width` is the least smoothing length, in blocks."""

    width: float
    stiffness: float
    widest: float | None
    _last: tuple[Line, float] | None = None

    def mask(self, blocks: Array, regions: list[Region]) -> Mask:
        """Which blocks show the baseline."""
        mask = find_mask(blocks, regions, self.widest)
        free = _with_two(mask.free)
        fewer = _with_two(without_slow_tails(blocks, free, _noise(blocks, free), self.width))
        if not np.array_equal(fewer, free):
            # What looked like a tail may be a turn of the drift, which a wider gap loses.
            free = fewer | (free & _unsteady(self._drawn(blocks, fewer)[0]))
        return replace(mask, free=free)

    def line(self, blocks: Array, mask: Mask) -> Line:
        """It must not cut through a valley between peaks; through a negative peak it must."""
        line, length = self._drawn(blocks, _with_two(mask.free))
        exempt = np.r_[False, mask.negative[1:-1], False]
        for _ in range(_VALLEY_PASSES):
            free = line.free.copy()
            depth = np.where(free | exempt, 0, line.course - blocks)
            valleys = _valleys(blocks, free, depth - _VALLEY_SDS * line.noise, self.width)
            if not valleys:
                break
            free[valleys] = True
            line = bridged(blocks, free, line.noise, length, line)
        return line

    def _drawn(self, blocks: Array, free: Array) -> tuple[Line, float]:
        """A line and its smoothing length. A lone trace is its own band, and asks twice."""
        if self._last and np.array_equal(self._last[0].values, blocks):
            earlier, length = self._last
            noise = earlier.noise
        else:
            earlier, noise = None, _noise(blocks, free)
            length = self.stiffness * stiffest_length(blocks, free, noise, max(self.width, 1.0))
        self._last = bridged(blocks, free, noise, length, earlier), length
        return self._last


def _noise(blocks: Array, free: Array) -> float:
    """The SD of one block. A few free ones, far apart, would show the drift instead."""
    sample = blocks[free] if free.sum() >= FEWEST_BLOCKS else blocks
    return max(white_noise_sd(sample), _FINEST_SHARE * float(np.ptp(blocks)))


def _unsteady(line: Line) -> Array:
    """The gaps in which the line's course is so uncertain that it matters."""
    unsteady = np.zeros(len(line.free), bool)
    peaks = np.abs(line.values - line.course)
    for start, end in spans(~line.free):
        unsteady[start:end] = (
            abs(line.leeway[start:end].sum()) > _MOST_LEEWAY * peaks[start:end].sum()
        )
    return unsteady


def _with_two(free: Array) -> Array:
    """A copy, in which the ends are free if there would be no line otherwise."""
    free = free.copy()
    free[[0, -1]] |= free.sum() < 2
    return free


def _valleys(blocks: Array, free: Array, depth: Array, width: float) -> list[int]:
    """The deepest point of each stretch below the line, unless it is a dip beside a peak.

    Such a dip is as narrow as a peak, and lower than the baseline on both sides.
    """
    ends = (0, len(blocks) - 1)
    known = np.union1d(np.flatnonzero(free), ends)
    valleys = []
    for start, end in spans(depth > 0):
        at = int(start + np.argmax(depth[start:end]))
        place = np.searchsorted(known, at)
        sides = blocks[known[max(place - 1, 0) : place + 1]]
        narrow = np.sum(depth[start:end] > depth[at] / 2) <= _DIP_WIDTHS * width
        if at in ends or not narrow or blocks[at] > sides.min():
            valleys.append(at)
    return valleys
