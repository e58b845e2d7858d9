"""The maxima that stand out of the noise at one scale after another. Lengths are in points."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import ndimage
from scipy.signal import peak_prominences, peak_widths

from ..model import Array
from .scales import MAX_FWHM, TROUGH_DEPTH, Scale, Trace, halved

WINDOW = 41  # samples within which a prominence, and the background's slope, are measured
MIN_BUMP = 0.005  # of the signal that it stands on: a lower bump is roughness
MIN_TWIN_SHARE = 0.1  # of a peak's prominence: a lesser maximum on its upper half is a bump
PLAIN = 2.0  # times the significant prominence: anyone sees such a maximum
MIN_HEIGHT_TO_NOISE = 4.5  # in SDs of the unsmoothed trace: nothing lower can be seen on a plot
MAX_RELATIVE_NOISE = 0.05  # of the signal: the most that noise is taken to grow with it
RIPPLES = 21  # maxima in a row, most of which must be shallow for their size to count as noise
MIN_RIPPLE_FILL = 0.25  # of the distance to the next: noise's maxima are about 0.35 of it wide
MIN_RIPPLE_BULGE = 0.05  # of their prominence: on a slope they are few, but it is rough in between
RIPPLE_TO_NOISE = 1.8  # SDs: the upper quartile of the prominences of noise on a slope
MIN_FALL = 0.05  # of a prominence, by which a hump falls where a peak's flank has ended
_FAR = np.array([[-WINDOW // 2], [-WINDOW // 3], [WINDOW // 3], [WINDOW // 2]])
_SIDES = np.array([[0], [-2], [-5], [2], [5]])


@dataclass(frozen=True)
class Thresholds:
    """`sensitivity` divides the significant prominence, which is no less than `min_height`.

    Only the scales for widths from `min_fwhm` to `max_fwhm` are searched.
    """

    sensitivity: float = 1.0
    min_height: float = 0.0
    min_fwhm: float = 0.0
    max_fwhm: float = np.inf


@dataclass(eq=False, slots=True)
class Apex:
    """A maximum, and where it has lost half (`front`, `back`) and most (`feet`) of its prominence.

    `core` is the distance between its inflections, and `height` that over a rough baseline. Unlike
    width and prominence, they hardly change when a neighbour is fused with it. A `hidden` apex is
    a maximum only once the slope that it stands on is taken away.
    """

    index: int
    prominence: float
    front: float
    back: float
    feet: tuple[float, float]
    core: float
    height: float
    hidden: bool
    fwhm: float = field(init=False)
    width: float = field(init=False)  # without neighbours, which may share or hide its half height

    def __post_init__(self) -> None:
        self.fwhm = self.back - self.front
        self.width = min(max(self.fwhm, self.core), 2 * self.core)


def maxima(trace: Trace, sign: int, given: Thresholds) -> Iterator[tuple[int, list[Apex]]]:
    """Each octave, with the significant maxima of `sign` times the trace whose width suits it."""
    search = _Search(trace, sign, given)
    for octave, scale in enumerate(trace.scales):
        if given.min_fwhm <= MAX_FWHM * scale.step <= 2 * given.max_fwhm:
            yield octave, search.at(scale)


class _Search:
    """Goes from fine to coarse, and carries along the noise that grows with the signal."""

    def __init__(self, trace: Trace, sign: int, given: Thresholds) -> None:
        self.trace, self.sign, self.given = trace, sign, given
        # Places, and the noise SD over the height there.
        self.ripples: tuple[Array, Array] = np.zeros(1), np.zeros(1)
        # The place, prominence and area of the maxima at finer scales, in order, after a sentinel.
        self.found = np.array([[-np.inf, 0.0, 0.0]])
        self.z = self.least = self.least_on_flank = np.inf  # set for each scale
        self.tops = np.zeros(0, int)  # the maxima there that suit it or the next

    @cached_property
    def floor(self) -> tuple[Array, Array]:
        """Places, and a rough baseline there: the morphological opening over half the run."""
        overview = self.trace.overview
        level = self.sign * (overview.values - self.trace.tilt * overview.places)
        size = len(level) // 4 * 2 + 1
        eroded = ndimage.minimum_filter1d(level, size, output=level)
        return overview.places, ndimage.maximum_filter1d(eroded, size, output=level)

    def at(self, scale: Scale) -> list[Apex]:
        given = self.given
        self.z = (scale.crest + TROUGH_DEPTH) / given.sensitivity
        visible = MIN_HEIGHT_TO_NOISE * self.trace.scales[0].noise / given.sensitivity
        self.least = max(self.z * scale.noise, visible, given.min_height)
        self.least_on_flank = max(
            scale.crest * scale.noise / given.sensitivity, visible, given.min_height
        )
        self.ripples = self.ripples[0], self.ripples[1] / 2**0.5
        # A peak that suits the scale loses over half its height within four samples.
        if self.sign > 0:
            bulge = np.maximum(*scale.bulges)
            bulging = 1 + (bulge[1:-1] >= self.least / 2.5).nonzero()[0]
        else:
            bulging = self._hollows(scale)
        if not len(bulging):
            return []
        # Of equal maxima each would get the full prominence, so a slight ramp breaks ties.
        ramp = 1e-3 * scale.noise / len(self.trace) - self.sign * self.trace.tilt
        level = self.sign * scale.values + ramp * scale.places
        apexes = self._in(level, level, bulging, scale)
        if apexes:
            found = np.vstack(
                [self.found, [(a.index, a.prominence, a.prominence * a.fwhm) for a in apexes]]
            )
            self.found = found[found[:, 0].argsort()]
        if self.sign < 0 or len(level) <= WINDOW:
            return apexes
        # Flattening is for narrow bulges that the plain signal does not show as maxima.
        unseen = bulging[bulge[bulging] > 0.75 * self.least]
        unseen = unseen[self.tops.searchsorted(unseen - 2) == self.tops.searchsorted(unseen + 3)]
        if len(unseen):
            size, beside = bulge[unseen], np.maximum(bulge[unseen - 1], bulge[unseen + 1])
            unseen = unseen[(size >= beside) & (scale.wide_bulge(unseen) < 2 * size)]
        if len(unseen):
            around = bulging[unseen.searchsorted(bulging - 2) < unseen.searchsorted(bulging + 3)]
            apexes += self._in(
                _flattened(level, self.trace.origin // scale.step % 2), level, around, scale
            )
        return apexes

    def _hollows(self, scale: Scale) -> Array:
        """The samples that may be minima. The foot of a peak is hollow too, but rises one way."""
        at = 1 + (np.minimum(*scale.bulges)[1:-1] <= -self.least / 2).nonzero()[0]
        if not len(at):
            return at
        y = scale.values.take(at + _SIDES, mode="clip") - self.trace.tilt * scale.step * _SIDES
        rises = np.minimum(np.maximum(y[1], y[2]), np.maximum(y[3], y[4])) - y[0]
        return at[rises >= self.least / 2]

    def _is_known(self, places: Array, prominences: Array, widths: Array, step: int) -> Array:
        """Which maxima are ones that a finer scale had whole, only smoothed. It saves time."""
        before = self.found[self.found[:, 0].searchsorted(places + step) - 1].T
        is_same = (before[0] > places - step) & (prominences < before[1])
        return is_same & (prominences * widths < 2 * before[2])

    def _heights(self, level: Array, at: Array, scale: Scale) -> Array:
        return np.maximum(level[at] - np.interp(scale.places[at], *self.floor), scale.noise)

    def _in(self, signal: Array, level: Array, at: Array, scale: Scale) -> list[Apex]:
        """The maxima `at` some places of `signal`, which is `level` or its flattened form."""
        is_flattened, y = signal is not level, signal[at]
        at = at[y - np.maximum(signal[at - 1], signal[at + 1]) > 1e-13 * np.abs(y)]
        self.tops = at
        if not len(at):
            return []
        bases = peak_prominences(signal, at, WINDOW)
        if bases[0].max() < self.least_on_flank:
            self.tops = at[:0]
            return []
        # Noise has a trough on both sides of a crest. On a flank, one side falls away regardless.
        fall = signal[at] - np.minimum(signal[bases[1]], signal[bases[2]])
        is_on_flank = (fall > 2 * self.least) & (self.sign > 0) & (not is_flattened)
        needed = np.where(is_on_flank, self.least_on_flank, self.least)
        is_strong = bases[0] >= needed
        if self.sign < 0 and is_strong.any():  # most minima are only valleys between peaks
            is_strong &= signal[at] - _surroundings(signal, at) > bases[0] / 8
        self.tops = at = at[is_strong]
        if not len(at):
            return []
        bases = prominences, _, _ = tuple(column[is_strong] for column in bases)
        widths, _, fronts, backs = peak_widths(signal, at, 0.5, bases)
        keep, is_near = widths <= MAX_FWHM, widths <= 1.5 * MAX_FWHM
        self.tops = at[is_near]
        if (
            self.sign > 0 and (keep != is_near).any()
        ):  # on a hump's top, a peak widens with the scale
            far = signal.take(at + _FAR, mode="clip")
            falls = np.minimum(far[1] - far[0], far[2] - far[3])
            keep |= is_near & (falls > MIN_FALL * prominences) & (prominences > PLAIN * self.least)
        is_new = ~self._is_known(scale.places[at], prominences, scale.step * widths, scale.step)
        if self.sign < 0 and scale.step > 1:  # so narrow a minimum is only a valley, smoothed
            is_new &= (widths > MAX_FWHM / 2 - 0.5) | (prominences < 3 * self.least)
        if not (keep & is_new).any():
            return []
        heights = self._heights(level, at, scale)
        has_shallow = (keep & (prominences < self.z * MAX_RELATIVE_NOISE * heights)).any()
        if self.sign > 0 and not is_flattened and has_shallow:
            self._measure_ripples(level, scale)
        local = np.interp(scale.places[at], *self.ripples) * heights
        if is_flattened or has_shallow:
            white = self.trace.white_noise(scale.places[at]) / np.sqrt(scale.step)
            local = np.maximum(local, np.minimum(white, MAX_RELATIVE_NOISE * heights))
        # Flattening adds noise of its own, and a lone point is more likely a spike.
        is_lone = (widths < 2) & (scale.step == 1)
        least = np.maximum((1 + is_lone) * needed[is_strong], (1 + is_flattened) * self.z * local)
        keep &= prominences >= np.maximum(least, MIN_BUMP * heights)
        if keep.any() and not keep.all() and _part_twins(at, keep, bases, fronts, backs):
            parted, _, fronts, backs = peak_widths(signal, at, 0.5, bases)
            keep, widths = keep | (parted < np.minimum(widths, 2 * MAX_FWHM)), parted
        keep &= is_new
        if not keep.any():
            return []
        _, _, toes, heels = peak_widths(signal, at, 0.8, bases)
        spots = scale.first + scale.step * np.array([at, fronts, backs, toes, heels])
        rows = np.array([at, prominences, widths, heights, *spots]).T[keep].tolist()
        apexes = []
        for place, prominence, width, height, index, front, back, toe, heel in rows:
            top = int(place)
            if is_flattened and not has_feet(level, top, int(width) + 1, prominence):
                continue
            hidden = is_flattened and _rise(level, top, int(width) + 1) < prominence / 2
            core = max(_inflection(signal[top::-1]) + _inflection(signal[top:]), width / 2)
            core, height = scale.step * core, max(height, prominence)
            apexes.append(
                Apex(int(index), prominence, front, back, (toe, heel), core, height, hidden)
            )
        return apexes

    def _measure_ripples(self, level: Array, scale: Scale) -> None:
        """Noise that grows with the signal shows as a long row of shallow maxima high on a peak."""
        at = 1 + np.flatnonzero(level[1:-1] > np.maximum(level[:-2], level[2:]))
        if len(at) <= RIPPLES // 2:
            return
        heights = self._heights(level, at, scale)
        bases = peak_prominences(level, at, WINDOW)
        share = bases[0] / heights
        is_ripple = (share < 4 * MAX_RELATIVE_NOISE) & (heights > 0.03 * heights.max())
        is_ripple &= share * heights > 4 * scale.noise
        if np.count_nonzero(is_ripple) <= RIPPLES // 2:
            return
        # Small peaks on a hump are shallow too, but have bare background between them.
        row, width = at[is_ripple], np.median(peak_widths(level, at, 0.5, bases)[0][is_ripple])
        between = np.median(np.abs(scale.bulges[0][(row[1:] + row[:-1]) // 2]))
        is_calm = between < MIN_RIPPLE_BULGE * np.median(bases[0][is_ripple])
        if is_calm and width < MIN_RIPPLE_FILL * np.median(np.diff(row)):
            return
        sizes = ndimage.percentile_filter(is_ripple * share, 75, RIPPLES, mode="constant")
        in_a_row = ndimage.uniform_filter1d(1.0 * is_ripple, RIPPLES, mode="constant") > 0.5
        noise = ndimage.maximum_filter1d(in_a_row * sizes, RIPPLES) / RIPPLE_TO_NOISE
        self.ripples = (
            scale.places[at],
            np.maximum(noise, np.interp(scale.places[at], *self.ripples)),
        )


def _part_twins(
    at: Array, is_narrow: Array, bases: Sequence[Array], fronts: Array, backs: Array
) -> bool:
    """Move the base of a maximum up to the valley before a narrow twin within its width.

    Otherwise the taller of two fused peaks has the width of both, and at that scale they are one.
    Returns whether there was any.
    """
    prominences, lefts, rights = bases
    is_alike = np.abs(np.diff(np.log(prominences))) < -np.log(MIN_TWIN_SHARE)
    before = is_alike & is_narrow[:-1] & ~is_narrow[1:] & (fronts[1:] < at[:-1])
    after = is_alike & is_narrow[1:] & ~is_narrow[:-1] & (backs[:-1] > at[1:])
    before &= rights[:-1] < at[1:]
    after &= lefts[1:] > at[:-1]
    lefts[1:][before], rights[:-1][after] = rights[:-1][before], lefts[1:][after]
    return bool(before.any() or after.any())


def _surroundings(signal: Array, at: Array) -> Array:
    """The upper quartile of the signal beside each index, on the side where it is higher."""
    offsets = np.multiply.outer((-1, 1), np.arange(3, WINDOW // 2))
    sides = np.sort(signal.take(at[:, None, None] + offsets, mode="clip"))
    return sides[..., offsets.shape[1] * 3 // 4].max(axis=1)


def _flattened(values: Array, first: int) -> Array:
    """The values less a background whose slope is the running median of theirs.

    Drift, tails and kinks go, since a median keeps whatever only rises or only falls. The up and
    down of a narrow peak's slope stays.
    """
    slope = ndimage.median_filter(np.diff(halved(values, first)), WINDOW // 2 + 1, mode="reflect")
    steps = np.repeat(slope / 2, 2)
    return (
        values
        - np.cumsum(np.concatenate([values[:1], steps[:first], steps, steps[-1:]]))[: len(values)]
    )


def has_feet(level: Array, top: int, width: int, prominence: float) -> bool:
    """Whether a bump is hollow on both sides, and clearly bends the slope that it is on."""
    if not 2 * width <= top < len(level) - 2 * width:
        return False
    y = level[top - 2 * width : top + 2 * width + 1 : width].tolist()
    hollow = y[2] + min(y[0] - 2 * y[1], y[4] - 2 * y[3])
    return hollow > prominence / 3 and prominence > abs(y[3] - y[1]) / 10


def _rise(level: Array, top: int, width: int) -> float:
    """The prominence that a bump has on its slope."""
    near = level[top - width : top + width + 1]
    crest = int(near.argmax())
    return float(near[crest] - max(near[: crest + 1].min(), near[crest:].min()))


def _inflection(flank: Array) -> float:
    """How far from its top a flank is steepest, by a parabola through the three steepest steps."""
    y, at = flank[: WINDOW // 2].tolist(), 1
    while at + 1 < len(y) and y[at] - y[at + 1] > y[at - 1] - y[at]:
        at += 1
    if at + 1 >= len(y):
        return at - 0.5
    steepest, after = y[at - 1] - y[at], y[at] - y[at + 1]
    before = y[at - 2] - y[at - 1] if at > 1 else -steepest
    bend = 2 * steepest - before - after
    return at - 0.5 + ((after - before) / (2 * bend) if bend > 0 else 0.0)
