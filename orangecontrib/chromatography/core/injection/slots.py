"""Cutting a record into slots of equally many points, and going back to its own sampling."""

from dataclasses import dataclass
from math import ceil, floor

import numpy as np
from scipy.interpolate import make_interp_spline

from ..axis import interval
from ..errors import ChromatographyError
from ..model import Array
from ..signal.sampling import is_even, stretches, typical_step
from .sequences import SLOT_ROUNDING

# In steps: times this near an even grid lie on it, since exported times are rounded.
_JITTER = 0.1
# In steps: a slot is a whole number of points if the whole record slips by less.
_SLIP = 0.02
# A record of one period can end up to two steps short of its last slot's last point.
_PADDING = 2
# On an even clock this degree is good to about 1e-9 for peaks with a sigma of 8 points.
_EVEN_DEGREE = 7
_TRIAL_POINTS, _HIGHEST_ORDER = 40, 11


@dataclass(frozen=True, eq=False)
class Slotted:
    """A record as a (slots, points) array, NaN where it has nothing. `numbers` name the slots.

    A slot's first point comes `phase` after its injection. `step` is the record's own.
    """

    numbers: Array
    values: Array
    slot: float
    step: float
    phase: float = 0.0
    resampled: bool = False

    def time(self, slots: int) -> Array:
        """The time since injection of each point of that many slots."""
        points = self.values.shape[1]
        return self.phase + np.arange(slots * points) * (self.slot / points)

    def restore(self, chromatogram: Array) -> tuple[Array, Array]:
        """The times and values of a (slots, points) result on the record's own sampling."""
        time, values = self.time(len(chromatogram)), chromatogram.ravel()
        if not self.resampled:
            return time, values
        own = self.step * np.arange(ceil(len(chromatogram) * self.slot / self.step - _SLIP))
        return own, _interpolate(time, values, own)


def cut_into_slots(time: Array, values: Array, origin: float, slot: float) -> Slotted:
    """Slot 0 begins at `origin`. With a whole number of points a slot, no value is changed.

    Otherwise the record is interpolated to the next whole number above.
    """
    if len(time) < 2:
        raise ChromatographyError("The record has one point. Connect the whole record.")
    step, counts, jitter = _clock(time - origin)
    points = slot / step
    if counts is not None:
        whole = round(points)
        if whole and abs(points / whole - 1) <= max(_SLIP / np.ptp(counts), SLOT_ROUNDING):
            first = floor(counts[0] + _SLIP + jitter)
            phase = counts[0] - first if counts[0] - first > _SLIP + jitter else 0.0
            places = first + np.round(counts - counts[0]).astype(int)
            return Slotted(*_arranged(places, values, whole), slot, step, phase * step)
        time = origin + step * counts
    if points < 1 - _JITTER:
        raise ChromatographyError(
            f"The slot of {interval(slot, 4)} is shorter than the record's sampling "
            f"step of {interval(step, 4)}. Check the slot time and its unit."
        )
    whole = ceil(points - SLOT_ROUNDING)
    position = (time - origin) * (whole / slot)
    # The first and last slots may be completed by extrapolation, but none is made up.
    stride = whole / points
    earliest = max(position[0] - stride, (position[0] + _SLIP) // whole * whole)
    latest = min(position[-1] + _PADDING * stride, (position[-1] // whole + 1) * whole - 1)
    pieces = []
    for part in stretches(time):
        start = position[part][0] if part.start else earliest
        end = position[part][-1] if part.stop < len(time) else latest
        places = np.arange(ceil(start), floor(end) + 1)
        pieces.append((places, _interpolate(position[part], values[part], places)))
    places, values = map(np.concatenate, zip(*pieces, strict=True))
    return Slotted(*_arranged(places, values, whole), slot, step, resampled=True)


def _clock(time: Array) -> tuple[float, Array | None, float]:
    """The step; and for an even clock, with gaps or not, its times in steps and their jitter."""
    step = typical_step(time)
    jumps = np.round(np.diff(time) / step)
    index = np.r_[0, np.cumsum(jumps)]
    index -= index.mean()
    middle = time.mean()
    fitted = float(index @ (time - middle) / (index @ index))
    counts = index + middle / fitted
    jitter = float(np.max(np.abs(time / fitted - counts)))
    return (fitted, counts, jitter) if jumps.all() and jitter <= _JITTER else (step, None, 0.0)


def _arranged(places: Array, values: Array, points: int) -> tuple[Array, Array]:
    numbers = np.arange(places[0] // points, places[-1] // points + 1)
    grid = np.full(len(numbers) * points, np.nan)
    grid[places - numbers[0] * points] = values
    return numbers, grid.reshape(-1, points)


def _interpolate(time: Array, values: Array, at: Array) -> Array:
    """A spline through one stretch, good up to `_PADDING` steps beyond its ends."""
    if len(time) <= _HIGHEST_ORDER:
        return np.interp(at, time, values)
    degree = _EVEN_DEGREE if is_even(time) else 3  # a high degree magnifies noise on uneven steps
    beyond = np.arange(1, _PADDING + 1)
    before = time[0] - (time[4] - time[0]) / 4 * beyond[::-1]
    after = time[-1] + (time[-1] - time[-5]) / 4 * beyond
    padded = np.r_[_continued(values[::-1])[::-1], values, _continued(values)]
    return make_interp_spline(np.r_[before, time, after], padded, degree)(at)


def _continued(values: Array) -> Array:
    """The next values, by the polynomial degree that predicts the last points best.

    That is a high one for a clean signal, and the last value itself for a noisy one.
    """
    tail = values[-_TRIAL_POINTS:]
    order = min(range(1, _HIGHEST_ORDER), key=lambda n: float(np.mean(np.diff(tail, n) ** 2)))
    for _ in range(_PADDING):
        tail = np.r_[tail, -np.diff(np.r_[tail[-order:], 0.0], order)]
    return tail[-_PADDING:]
