"""One group's signals in the few, well-scaled coordinates that the fits work in."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import orth

from ..axis import position
from ..errors import ChromatographyError
from ..model import Array
from ..signal.shapes import HALF_WIDTH_IN_SIGMAS
from .channels import MIN_POINTS, Source
from .fit import Fit, unit_rows
from .groups import Group
from .seeds import Seed

REACH = (3.5, 7.0)  # widths at half height before and after a group, for tails and baseline
MAX_FOOT = 5e-4  # the SD of the share of a peak's height that is left so far out
POINTS_PER_SIGMA = 2.5  # finer sampling is bunched: it costs time and tells little about shape
MAX_POINTS = 200
MAX_DIMENSIONS = 9
MIN_SEEN, AROUND = 0.005, 12  # two peaks of that share of its height, within so many widths, crowd
MIN_SOUND_CHANNELS = 4  # with so many left, the clipped ones are not needed


@dataclass(frozen=True, eq=False)
class Frame:
    """A group's stretch of each run, bunched into equally many points.

    `rows` are each run's measured points, and `clocks` their times in peak sigmas (`sigma`).
    `time` (runs, points) and `values` (runs, points, channels) are the bunches, less the straight
    `lines` between their ends. Points that are clipped, or belong to another group, are not
    `usable`, and channels that are clipped but can be spared are not `sound`. The `crowd` of other
    peaks around it, from 0 to 1, tells how likely it is that more of them hide inside.
    """

    sources: Sequence[Source]
    group: Group
    sigma: float
    rows: list[slice]
    clocks: list[Array]
    signals: list[Array]
    clipped: list[Array]
    time: Array
    values: Array
    lines: Array
    usable: Array
    sound: Array
    bunch: int
    crowd: float

    @cached_property
    def noise(self) -> Array:
        """The SD of one measured point on each channel."""
        return np.mean([source.noise for source in self.sources], axis=0)

    @cached_property
    def heights(self) -> Array:
        return np.abs(self.values[self.usable]).max(axis=0)

    @cached_property
    def rest(self) -> Array:
        """One over the share of its height that a peak may still have at each run's two ends."""
        seeds, origin = self.group.seeds, self.origin
        ends = self.time[:, [0, -1], None] * self.sigma + origin
        reached = np.abs(ends - [s.time for s in seeds]) / [s.fwhm for s in seeds]
        return MAX_FOOT ** -np.minimum(reached.min(axis=2) / REACH, 1)

    @property
    def source(self) -> Source:
        """The first run, which speaks for the kinds of channel in all."""
        return self.sources[0]

    @property
    def origin(self) -> float:
        """The time in the first run from which the clocks count."""
        return self.group.strongest.time

    @cached_property
    def errors(self) -> Array:
        """How far each channel is trusted before anything is fitted."""
        return np.hypot(self.noise, self.source.trusted(self.heights))

    def weights(self, errors: Array) -> Array:
        """How far channels with these `errors` are trusted against a usual one, from 0 to 1."""
        is_spectrum = self.sources[0].is_spectrum
        heights, white = self.heights, self.noise / np.sqrt(self.bunch)
        sizes = heights if is_spectrum else heights / white
        strong = sizes >= np.quantile(sizes, 0.9, method="lower") / 3
        if is_spectrum:
            heights, white = np.maximum(heights, np.median(heights[strong])), np.median(white)
        shares = np.sqrt(np.maximum(errors**2 - white**2, 0)) / np.maximum(heights, 1e-300)
        usual = np.quantile(shares[strong], 0.5, method="lower") * heights
        return np.minimum(np.hypot(white, usual) / errors, 1)


def make_frame(
    sources: Sequence[Source],
    signals: Sequence[Array],
    group: Group,
    others: Sequence[Seed],
    baseline: bool,
) -> Frame:
    """`signals` are the sources' less the groups that are fitted; `others` are the other maxima."""
    main = group.strongest
    sigma = min(main.front, main.back) / HALF_WIDTH_IN_SIGMAS
    reach = np.array(
        [
            min(seed.time - REACH[0] * seed.fwhm for seed in group.seeds) - main.time,
            max(seed.time + REACH[1] * seed.fwhm for seed in group.seeds) - main.time,
        ]
    )
    rows = [_rows(s.time, apex + reach) for s, apex in zip(sources, main.times, strict=True)]
    times = [source.time[own] for source, own in zip(sources, rows, strict=True)]
    clocks = [(time - apex) / sigma for time, apex in zip(times, main.times, strict=True)]
    measured = [whole[own].copy() for whole, own in zip(signals, rows, strict=True)]
    clipped = [source.clipped[own] for source, own in zip(sources, rows, strict=True)]
    sound = ~np.any([own.any(axis=0) for own in clipped], axis=0)
    sound |= sound.sum() < MIN_SOUND_CHANNELS

    narrowest = min(1.0, *(seed.fwhm / 2 / sigma for seed in group.seeds))
    narrowest /= 2 if sources[0].is_white else 1  # such signals may show their shape exactly
    step = max(narrowest / POINTS_PER_SIGMA, np.ptp(clocks[0]) / MAX_POINTS)
    spacings = np.array([np.median(np.diff(clock)) for clock in clocks])
    bunch = max(int(step / spacings[0]), 1)
    sizes = [max(round(bunch * spacings[0] / spacing), 1) for spacing in spacings]
    count = max(len(clock) // size for clock, size in zip(clocks, sizes, strict=True))
    time, usable = np.empty((len(rows), count)), np.zeros((len(rows), count), bool)
    values = np.zeros((len(rows), count, len(sound)))
    for run, size in enumerate(sizes):
        at = _bunched(clocks[run], size)
        spoilt = clipped[run][:, sound].any(axis=1) | _taken(times[run], run, group, others)
        time[run] = np.r_[at, at[-1] + 0.1 * np.arange(1, count - len(at) + 1)]
        values[run, : len(at)] = _sharpened(_bunched(measured[run], size), size)
        usable[run, : len(at)] = _bunched(spoilt, size) == 0
    if usable.sum(axis=1).min() < MIN_POINTS // 2:
        raise ChromatographyError(
            f"Run '{sources[usable.sum(axis=1).argmin()].run}' is clipped nearly throughout the "
            f"peak at {position(main.time)}. Dilute the sample, or choose other channels or a "
            "wider window."
        )
    lines = np.array([_line(*each) for each in zip(time, values, usable, strict=True)]) * baseline
    values = (values - lines) * usable[..., None]
    around = [seed for seed in others if abs(seed.time - main.time) < AROUND * main.fwhm]
    seen = sum(seed.strength > MIN_SEEN * main.strength for seed in around)
    crowd = min((seen + max(len(group.seeds) - 2 * len(group.known) - 2, 0)) / 2, 1)
    bunches = time, values, lines, usable, sound, bunch
    return Frame(sources, group, sigma, rows, clocks, measured, clipped, *bunches, crowd)


def _rows(time: Array, limits: Array) -> slice:
    start, stop = time.searchsorted(limits).tolist()
    start = max(min(start, stop - MIN_POINTS), 0)
    return slice(start, max(stop, start + MIN_POINTS))


def _taken(time: Array, run: int, group: Group, others: Sequence[Seed]) -> Array:
    """The points that belong to another group's peak, which is not wide enough for a baseline."""
    main, taken = group.strongest, np.zeros(len(time), bool)
    for seed in others:
        if seed.strength > main.strength / 500 and seed.fwhm < 3 * main.fwhm:
            taken |= np.abs(time - seed.times[run] - seed.back / 2) <= 1.3 * seed.fwhm
    own = [np.abs(time - seed.times[run]) < seed.fwhm for seed in group.seeds]
    return taken & ~np.any(own, axis=0)


def _bunched(values: Array, size: int) -> Array:
    count = len(values) // size
    return values[: count * size].reshape(count, size, *values.shape[1:]).mean(axis=1)


def _sharpened(means: Array, size: int) -> Array:
    """The values in the middle of bunches, from their means, which round off every bend."""
    means[1:-1] -= (1 - 1 / size**2) / 24 * np.diff(means, 2, axis=0)
    return means


def _line(time: Array, values: Array, usable: Array) -> Array:
    first, last = np.flatnonzero(usable)[[0, -1]]
    share = (time - time[first]) / (time[last] - time[first])
    return values[first] + np.outer(share, values[last] - values[first])


@dataclass(frozen=True, eq=False)
class Coordinates:
    """The channels over their `errors`, projected on the columns of `basis`."""

    errors: Array
    basis: Array

    @classmethod
    def spanning(cls, frame: Frame, errors: Array, extra: int) -> "Coordinates":
        """Orthonormal axes for the known responses, and without their shapes `extra` ones too."""
        if frame.group.has_shapes:
            return cls.along(frame, errors, np.empty((0, len(errors))))
        errors = errors * np.where(frame.sound, 1, 1e3)
        if len(errors) <= 3:
            return cls(errors, np.eye(len(errors)))
        # Differences over a peak's width keep the peaks and lose the drift.
        scaled = frame.values / errors
        bends = (scaled[:, 3:] - scaled[:, :-3])[frame.usable[:, 3:] & frame.usable[:, :-3]]
        vectors = (
            np.linalg.eigh(bends.T @ bends)[1].T[::-1]
            if len(bends) > len(errors)
            else np.linalg.svd(bends, full_matrices=False)[2]
        )
        known = [unit_rows(substance.response / errors) for substance in frame.group.known]
        return cls(errors, orth(np.transpose([*known, *vectors[:extra]]), 1e-3))

    @classmethod
    def along(cls, frame: Frame, errors: Array, responses: Array) -> "Coordinates":
        """Axes for the components' `responses` alone, so that no other baseline counts."""
        errors = errors * np.where(frame.sound, 1, 1e3)
        known = [substance.response for substance in frame.group.known]
        rows = known if frame.group.has_shapes else [*known, *responses[len(known) :]]
        return cls(errors, orth(unit_rows(np.array(rows) / errors).T, 1e-6))

    def reduced(self, values: Array) -> Array:
        return values / self.errors @ self.basis

    def expanded(self, values: Array) -> Array:
        return values @ self.basis.T * self.errors


def channel_residuals(frame: Frame, fit: Fit) -> tuple[Array, Array]:
    """Each channel's own least-squares responses, and what they and a parabola leave of it."""
    profiles, values = np.moveaxis(fit.profiles, 0, 2) * frame.usable[..., None], frame.values
    bends = np.linalg.qr(
        np.polynomial.legendre.legvander(frame.time / 10, 2) * frame.usable[..., None]
    )[0]

    def flat(columns: Array) -> Array:
        return (columns - bends @ (bends.mT @ columns))[frame.usable]

    design = flat(profiles)
    responses = np.linalg.lstsq(design, flat(values))[0]
    return responses, flat(values) - design @ responses


def non_linearity(frame: Frame, fit: Fit) -> Array:
    """By how much each channel flattens the peaks against the usual one, as an RMS signal.

    A bent response is a function of the signal, alike on front and tail; a neighbour is not.
    """
    responses, residuals = channel_residuals(frame, fit)
    peaks = np.moveaxis(fit.profiles, 0, 2) * frame.usable[..., None] @ responses
    heights = np.maximum(np.abs(peaks).max(axis=(0, 1)), 1e-300)
    level = peaks[frame.usable] / heights
    squares = np.maximum(np.sum(level**2, axis=0), 1)
    bend = level * np.abs(level)
    bend -= level * np.sum(bend * level, axis=0) / squares
    lengths = np.maximum(np.sum(bend**2, axis=0), 1e-300)
    shares = np.sum(bend * residuals, axis=0) / lengths / heights
    clarity = heights / frame.errors
    usual = np.quantile(shares[clarity >= clarity.max() / 3], 0.6, method="higher")
    return np.maximum(usual - shares, 0) * heights * np.sqrt(lengths / squares)
