"""Least squares for Y = X G, where X[l, j] is 1 if the sample went in j slots before slot l.

Each position within a slot is a problem of its own with the same X, so the solvers take a
(slots, columns) array. C stands for X'X.
"""

import numpy as np
from scipy import fft, linalg

from ..errors import ChromatographyError
from ..model import Array
from .sequences import Schedule

# Beyond this ratio of C's eigenvalues, rounding alone spoils six digits of the result.
_WORST_CONDITION = 1e10
# A dense design takes seconds and some hundred megabytes at these sizes.
_MOST_UNKNOWNS, _MOST_ENTRIES = 2600, 30_000_000


class Circulant:
    """A whole period of unknowns in the steady state, solved by FFT.

    `slots` are the recorded ones. They must hold each position of the period at least once.
    """

    def __init__(self, pattern: Array, slots: Array) -> None:
        self.slots, self.size = slots, len(pattern)
        self._positions = slots % self.size
        self._counts = np.bincount(self._positions, minlength=self.size)[:, None]
        self._spectrum = fft.rfft(pattern.astype(float))[:, None]
        weights = fft.rfft(fft.irfft(1 / self._spectrum, self.size, axis=0) ** 2, axis=0)
        self.variances = self._filter(1 / self._counts, weights)[:, 0]  # the diagonal of C^-1

    def solve(self, record: Array) -> Array:
        return self._filter(self._folded(record), 1 / self._spectrum)

    def residuals(self, record: Array) -> Array:
        return record - self._folded(record)[self._positions]

    def covariance(self, columns: Array) -> Array:
        """C^-1 times `columns`."""
        inner = self._filter(columns, 1 / self._spectrum.conj()) / self._counts
        return self._filter(inner, 1 / self._spectrum)

    def log_determinant(self) -> float:
        whole = np.r_[self._spectrum, self._spectrum[1 : (self.size + 1) // 2]]
        return float(2 * np.log(np.abs(whole)).sum() + np.log(self._counts).sum())

    def correlation(self) -> float:
        """The strongest correlation of the first estimate with another, with its sign."""
        column = self.covariance(np.eye(self.size, 1))[1:, 0]
        return _strongest(column / np.sqrt(self.variances[0] * self.variances[1:]))

    def _folded(self, record: Array) -> Array:
        """The mean of the slots at each position of the period."""
        sums = np.zeros((self.size, record.shape[1]))
        np.add.at(sums, self._positions, record)
        return sums / self._counts

    def _filter(self, columns: Array, gains: Array) -> Array:
        return fft.irfft(fft.rfft(columns, axis=0) * gains, self.size, axis=0)


class Dense:
    """One chromatogram's length of unknowns, for any schedule, by the normal equations."""

    def __init__(self, schedule: Schedule, slots: Array) -> None:
        self.slots, self.size = slots, schedule.span
        injected = np.arange(slots[0] + 1 - self.size, slots[-1] + 1)
        marks = schedule.first_sample(injected) & schedule.runs_in(injected)
        windows = np.lib.stride_tricks.sliding_window_view(marks, self.size)
        self._matrix = windows[slots - slots[0], ::-1].astype(float)
        self._eigenvalues, vectors = linalg.eigh(self._matrix.T @ self._matrix, driver="evd")
        if (lost := np.sum(self._eigenvalues <= self._eigenvalues[-1] / _WORST_CONDITION)) > 0:
            raise _singular(schedule, int(lost))
        self._inverse = (vectors / self._eigenvalues) @ vectors.T
        self.variances = np.diag(self._inverse)

    def solve(self, record: Array) -> Array:
        first = self._inverse @ (self._matrix.T @ record)
        # The normal equations square the condition number; a second pass wins the digits back.
        return first + self._inverse @ (self._matrix.T @ (record - self._matrix @ first))

    def residuals(self, record: Array) -> Array:
        return record - self._matrix @ self.solve(record)

    def covariance(self, columns: Array) -> Array:
        """C^-1 times `columns`."""
        return self._inverse @ columns

    def log_determinant(self) -> float:
        return float(np.log(self._eigenvalues).sum())

    def correlation(self) -> float:
        """The strongest correlation between two estimates, with its sign."""
        errors = np.sqrt(self.variances)
        return _strongest(self._inverse / np.outer(errors, errors) - np.eye(self.size))


Design = Circulant | Dense


def make_design(schedule: Schedule, recorded: Array) -> Design:
    """The solver for those of the `recorded` slots, in rising order, that the model describes.

    A primed sequence with a flat spectrum (Legendre, M-sequence, regular) is solved for its whole
    period, which costs next to nothing and shows late peaks. Others are solved for the span.
    """
    length, span = schedule.length, schedule.span
    first = 0 if schedule.primed else span - 1 - schedule.prehistory
    stop = np.inf if schedule.periods is None else schedule.periods * length
    steady = recorded[(recorded >= first) & (recorded < stop)]
    # Outside the steady state, the second sample's part of the signal is not a constant level.
    slots = steady
    if not schedule.primed and not schedule.differential:
        slots = recorded[(recorded >= 0) & (recorded < stop + span - 1)]
    fits_memory = span <= _MOST_UNKNOWNS and span * len(slots) <= _MOST_ENTRIES
    whole_period = span == length or (span < length and has_flat_spectrum(schedule.pattern))
    covered = np.bincount(steady % length, minlength=length).all()
    if whole_period and covered and (len(slots) == len(steady) or not fits_memory):
        power = np.abs(fft.fft(schedule.pattern)) ** 2
        if (lost := np.sum(power <= power[0] / _WORST_CONDITION)) > 0:
            raise _singular(schedule, int(lost))
        return Circulant(schedule.pattern, steady)
    if len(slots) < span:
        raise ChromatographyError(
            f"Only {len(slots)} whole slots of the record can be used, and the chromatogram has "
            f"{span}. Check the sequence length, the slot time, the start and the prehistory; "
            "record for longer; or give a shorter chromatogram length."
        )
    if not fits_memory:
        raise ChromatographyError(
            f"A chromatogram of {span} slots can only be recovered from a whole period that "
            "follows a prehistory. Record one, or use longer slots."
        )
    return Dense(schedule, slots)


def noise_factor(design: Design) -> float:
    """The noise SD left in the result, as a share of the detector's."""
    return float(np.sqrt(design.variances.mean()))


def has_flat_spectrum(pattern: Array) -> bool:
    """Whether the sequence passes all frequencies alike, as the best ones do."""
    gains = np.abs(fft.rfft(pattern)[1:])
    return bool(len(gains) and np.ptp(gains) < 1e-6 * gains.min())


def _strongest(correlations: Array) -> float:
    return round(float(correlations.flat[np.abs(correlations).argmax()]), 12) + 0.0


def _singular(schedule: Schedule, lost: int) -> ChromatographyError:
    if not schedule.primed:
        cause = "without a prehistory, the late part of the chromatogram is seen too seldom"
        remedy = "Inject the prehistory, or record until the last injection has eluted"
    elif schedule.span > schedule.length:
        cause = "the chromatogram is longer than the period, so its end falls on its beginning"
        remedy = f"Use a sequence of at least {schedule.span} slots, or longer slots"
    else:
        cause = "shifted copies of this sequence add up to one another over the record"
        remedy = "Use a Legendre sequence, record for longer, or give a shorter chromatogram length"
    return ChromatographyError(
        f"The design is singular, and leaves {lost} of the chromatogram's slots undetermined: "
        f"{cause}. {remedy}."
    )
