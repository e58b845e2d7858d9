"""The noise at each scale of a trace, however little baseline it has. Lengths are in samples."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.special import ndtri

from ..model import Array
from ..signal.noise import (
    MAX_VARIANCE_RATIO,
    ROUNDING,
    block_variances,
    quiet_variance,
)

BLOCK = 24  # samples in which noise is measured: long enough for the ripples that suit a scale
MIN_BLOCKS = 5
PEAK_TO_NOISE_VARIANCE = 16.0  # a block with more holds a peak, at all coarser scales too
VALUES_IN_BLOCK = 4.0  # independent ones, if the noise is filtered
WINDOW = 7  # samples: a stretch of baseline so short is left even between crowded peaks
QUIET_SHARE = 0.05  # of those windows are taken to be baseline
WINDOW_TO_NOISE = 2.5  # their SD is 0.48 of that of white noise, and less if it is filtered
# Smooth noise is calm in a window at each inflection, but not for several in a row. Its SD is up to
# so many times that of the calmest such rows, if its ripples are narrow enough to suit the scale.
SUSTAINED, MAX_SUSTAINED_TO_NOISE = 5, 6.0
# The unevenness of the windows' variances is 0.2 in white noise, and tends to 1 as that is
# filtered. Over these ranges a trace, and its quiet blocks, ever more surely hold peaks.
UNEVEN, UNEVEN_WITHIN = (1.25, 1.5), (1.3, 1.9)
# With this factor on the RMS rise of the calmest stretches, 3 in 1,000 scales of white, filtered,
# periodic and wandering noise show a peak. Peaks ever more surely stand out over that range of SDs.
STRETCH, RISE_TO_NOISE, STANDS_OUT = 11, 1.25, (8.0, 12.0)
# Of the signal's range: so little noise hides no plain peak, and so much hides all.
NEGLIGIBLE, HIGH = 1e-4, 1 / 30
MAX_GROWTH = 4.0  # from a level whose noise is only a bound to the next, as smooth noise grows
RANDOM_WALK = 2**0.5  # the factor by which its noise grows from one level to the next
_LINE = np.linalg.qr(np.vander(np.arange(WINDOW), 2))[0]


def noise_levels(
    levels: Sequence[Array], origin: int, white: float, floor: float
) -> Iterator[tuple[float, float, bool]]:
    """The noise SD of each level of a pyramid, from fine to coarse, with its degrees of freedom
    and whether it is only a bound, because even the quiet blocks hold peaks.

    It is measured in the blocks that held no peak at any finer level, counted from the `origin`.
    Once too few are left it goes on growing as it did, but soon no faster than a random walk.
    `white` is the point-to-point noise, and `floor` what rounding adds.
    """
    values = levels[0]
    block = min(max(len(values) // MIN_BLOCKS, 5), BLOCK)
    noise, freedom, growth = max(white, floor), 0.0, 1.0
    quiet, spread = np.ones(len(values) // block, bool), float(np.ptp(values))
    is_bounded = False
    for octave, level in enumerate(levels):
        first = (origin >> octave) % block
        if octave:  # each block holds two of the level before
            quiet = quiet[(origin >> (octave - 1)) // block % 2 :]
            quiet = quiet[:-1:2] & quiet[1::2]
        quiet = quiet[: (len(level) - first) // block]
        if octave and np.count_nonzero(quiet) < MIN_BLOCKS:
            growth = min(max(growth / RANDOM_WALK, min(growth, RANDOM_WALK), 1), 2)
            noise, growth = noise * growth, min(growth, RANDOM_WALK)
            yield float(noise), freedom, False
            continue
        variances = block_variances(level[first : first + block * len(quiet)], block)
        measured = bound = max(np.sqrt(quiet_variance(variances[quiet])), floor)
        quiet &= variances <= PEAK_TO_NOISE_VARIANCE * measured**2
        growth, freedom = measured / (noise or 1.0), VALUES_IN_BLOCK * max(int(quiet.sum()), 3)
        # Noise that is high, or grows faster than a random walk, may be peaks.
        is_suspect = growth > RANDOM_WALK or (not octave and measured > HIGH * spread)
        if is_suspect and measured > NEGLIGIBLE * spread:
            rows = first + np.flatnonzero(
                (variances <= MAX_VARIANCE_RATIO * measured**2).repeat(block)
            )
            bound = max(_noise_at_rest(level, rows, measured, floor), NEGLIGIBLE * spread)
        if is_suspect and (not octave or growth > 2 * RANDOM_WALK):
            coarser = enumerate(levels[octave : octave + 3])
            bound = min(bound, *(2**k * _noise_between_peaks(y) for k, y in coarser))
        if len(values) < 2 * BLOCK:  # so short a trace was cut out around its peaks
            bound = min(bound, 2 * noise)
        noise = max(min(bound, MAX_GROWTH * noise) if is_bounded else bound, floor)
        if is_bounded := PEAK_TO_NOISE_VARIANCE * noise**2 < measured**2:
            growth = 1.0
        yield float(noise), freedom, is_bounded


def _noise_at_rest(values: Array, quiet: Array, noise: float, floor: float) -> float:
    """The `noise` of the `quiet` indices, or that of the calmest windows if they hold peaks.

    Noise of any colour is about as rough everywhere, and peaks with baseline between are not.
    """
    if len(values) < 3 * WINDOW:
        return noise
    windows = np.lib.stride_tricks.sliding_window_view(values - values[0], WINDOW)
    residuals = windows - windows @ _LINE @ _LINE.T
    variances = np.einsum("ij,ij->i", residuals, residuals) / (WINDOW - 2)
    sustained = maximum_filter1d(variances, SUSTAINED)
    # A block on the flank of a wide peak is quiet too, but its windows are curved.
    within = np.minimum(sustained.take(quiet - WINDOW // 2, mode="clip"), noise**2)
    straight = (ROUNDING * np.ptp(values)) ** 2  # padding, or a line across a gap, is no baseline
    if (variances <= straight).any() and floor > np.sqrt(np.median(variances)) / 10:
        straight = -1.0  # unless the converter's steps are so coarse that it is
    variances, sustained, within = (
        own[own > straight] + floor**2 for own in (variances, sustained, within)
    )
    if len(variances) < 2 * WINDOW:
        return noise
    # In a short trace of noise alone, the unevenness is itself uncertain.
    has_peaks = np.interp(_unevenness(variances) - 4 / np.sqrt(len(variances)), UNEVEN, (0, 1))
    # And where there are only a few quiet blocks, they are seldom baseline.
    is_peaks = np.interp(_unevenness(within) + 3 * BLOCK / (len(within) + 1), UNEVEN_WITHIN, (0, 1))
    likely, most = (np.sqrt(np.quantile(own, QUIET_SHARE)) for own in (variances, sustained))
    # One whole block that is calm shows the noise too, however small a share of the trace it is.
    calmest = np.sqrt(maximum_filter1d(variances, BLOCK, mode="constant", cval=np.inf).min())
    most = min(MAX_SUSTAINED_TO_NOISE * min(most, calmest), noise)
    bound = most * min(WINDOW_TO_NOISE * likely / most, 1) ** is_peaks
    return float(noise * (bound / noise) ** has_peaks)


def noise_bound(values: Array, origin: int, noise: float) -> float | None:
    """The `noise`, or less if peaks stand out of it and the baseline keeps to its lowest points.

    Peaks only rise, so the line through each block's lowest point runs beneath them however
    crowded they are. Noise of any colour leaves that line, even where it is calmest. None if there
    are too few samples to tell.
    """
    block = min(BLOCK, len(values) // MIN_BLOCKS)
    if block < BLOCK // 2:
        return None
    values = values[origin % block :]
    places = np.arange(len(values) // block * block)
    rise = values[places] - np.median(np.diff(values)) * places
    for _ in range(2):  # on a slope, the first lowest points are only the blocks' ends
        lowest = places[::block] + rise.reshape(-1, block).argmin(axis=1)
        rise -= np.interp(places, lowest, rise[lowest])
    rise = rise[lowest[0] : lowest[-1]]
    squares = np.convolve(rise**2, np.ones(STRETCH) / STRETCH, "valid")
    squares = squares[squares > (ROUNDING * np.ptp(values)) ** 2]
    if not len(squares):
        return noise
    bound = min(RISE_TO_NOISE * np.sqrt(np.quantile(squares, QUIET_SHARE)), noise)
    return float(noise * (bound / noise) ** np.interp(rise.max() / noise, STANDS_OUT, (0, 1)))


def _unevenness(variances: Array) -> float:
    """Bartlett's statistic: the logarithm of the arithmetic over the geometric mean."""
    return float(np.log(variances.mean()) - np.log(variances).mean()) if len(variances) else 0.0


def _noise_between_peaks(values: Array) -> float:
    """The scatter of the valleys, in a trace so full of peaks that no block is quiet.

    The troughs of noise scatter as its crests do, and the signal lies midway between the two.
    Peaks rise from valleys that are in line. Infinite if the trace is not of that kind.
    """
    rising = values[1:] > values[:-1]
    valleys = np.flatnonzero(~rising[:-1] & rising[1:]) + 1
    if not 2 * MIN_BLOCKS <= len(valleys) <= 0.3 * len(values):  # white noise has one in three
        return np.inf
    levels = values[valleys]
    share = (valleys[1:-1] - valleys[:-2]) / (valleys[2:] - valleys[:-2])
    off_line = levels[1:-1] - levels[:-2] - share * (levels[2:] - levels[:-2])
    scatter = np.quantile(np.abs(off_line), 0.75) / (ndtri(0.875) * np.sqrt(1.5))
    inside = np.arange(valleys[0], valleys[-1])
    rise = values[inside] - np.interp(inside, valleys, levels)
    median, mean = np.median(rise), rise.mean()
    is_crowded = median > 3 * scatter and mean > max(1.1 * median, 7 * scatter)
    if not is_crowded:
        return np.inf
    # Where even the least rise is a peak, the valleys hold no noise to speak of, but overlap.
    least_rise = np.maximum.reduceat(rise, valleys[:-1] - valleys[0]).min()
    return float(scatter / 4 if least_rise > 4 * scatter else scatter)
