"""The detector's offset and drift, told apart from the chromatogram.

A drifting baseline does not come out of the solver as a baseline: it is scrambled into false
peaks. So each polynomial term is sent through the solver too, and the result is searched for the
shapes they leave. The evidence is the chromatogram's peak-free slots, where nothing else can be,
and the residuals, where the record holds more slots than there are unknowns. A term is removed
only if it is significant, so a clean record is recovered exactly and with the least noise.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial.legendre import legvander
from scipy.special import chdtri, stdtrit

from ..model import Array
from .design import Design

DRIFT_DEGREE = 3
# How often noise alone may pass for a term of the drift, or for a peak in one slot.
_FALSE_TERM, _FALSE_PEAK = 5e-4, 5e-4
# How often one stretch may seem quieter than it is. Low, because many are compared.
_FALSE_QUIET = 1e-8
_FEWEST_SLOTS = 3
_HALVINGS = 4  # down to 1/16 of the chromatogram: in less, slow noise looks level by chance
# Nothing elutes at the moment of injection, so a stretch that holds it may scatter this many
# times more than another, which might be the plateau of a crowd of peaks, and still be chosen.
_START_FAVOUR = 1.5
_ROUNDS = 12
# The smooth curve that drift is tested against can follow a peak a tenth of the period in sigma.
_SMOOTH_DEGREE, _SLOTS_A_BEND = 8, 4
# However slow the noise, a peak is what stands some seven SDs above it.
_FEWEST_INDEPENDENT = 6
# As a share of the record's size, what is smaller than this is rounding.
_ROUNDING = 1e-14
# With no noise at all, peak-free slots still have this weight, for what only they can tell.
_LEAST_WEIGHT = 1e-6


@dataclass(frozen=True, eq=False)
class Traces:
    """What the solver makes of some columns: their estimates, and their residuals."""

    estimates: Array
    residuals: Array

    @classmethod
    def of(cls, design: Design, columns: Array) -> "Traces":
        return cls(design.solve(columns), design.residuals(columns))


@dataclass(frozen=True, eq=False)
class Evidence:
    """The slots taken as peak-free, and a weight for each slot: zero for the others."""

    quiet: Array
    weights: Array

    def stack(self, traces: Traces) -> Array:
        weighted = self.weights[self.quiet, None] * traces.estimates[self.quiet]
        return np.vstack([weighted, traces.residuals])


class Background:
    """The polynomial terms of a baseline, for a design with `points` in each slot."""

    def __init__(self, design: Design, points: int, degree: int) -> None:
        self.design, self.degree = design, degree
        position = design.slots[:, None] - design.slots[0] + (np.arange(points) + 0.5) / points
        self.terms = legvander(2 * position / np.ceil(position[-1, -1]) - 1, degree)
        self.traces = Traces.of(design, self.terms.mean(axis=1))
        self.freedom = len(design.slots) - design.size

    def find(self, record: Array) -> tuple[Evidence, Array]:
        """The peak-free slots, and the coefficients of the significant terms, constant first.

        The quietest stretch is grown, round by round, to all slots that agree with it.
        """
        means = Traces.of(self.design, record.mean(axis=1, keepdims=True))
        floor = _ROUNDING * float(np.max(np.abs(record))) or 1.0
        level_only, with_drift = _quietest(np.c_[self.traces.estimates, means.estimates], floor)
        if not np.array_equal(level_only, with_drift):
            evidence, coefficients = self._grown(with_drift, means, floor)
            if len(coefficients) > 1:
                return evidence, coefficients
        return self._grown(level_only, means, floor)

    def _grown(self, quiet: Array, means: Traces, floor: float) -> tuple[Evidence, Array]:
        fewest = max(quiet.sum() // 2, _FEWEST_SLOTS)
        for _ in range(_ROUNDS):
            evidence = self._weighed(quiet, means, floor)
            coefficients = self._significant(evidence, means, floor)
            if len(coefficients) > 2:
                # Away from the quiet slots a curved drift is a guess, whose error is no peak.
                count = self._most_terms(quiet)
                added = np.maximum(self.added_variance(evidence, count), 0) / self.design.variances
                rest = self._rest(means, self._fit(evidence, means, count)) / np.sqrt(1 + added)
            else:
                count, rest = len(coefficients), self._rest(means, coefficients)
            quiet = _without_peaks(rest, quiet, count, floor)
            if quiet.sum() < fewest or np.array_equal(quiet, evidence.quiet):
                break
        return evidence, coefficients

    def _fit(self, evidence: Evidence, means: Traces, count: int) -> Array:
        return np.linalg.lstsq(evidence.stack(self.traces)[:, :count], evidence.stack(means))[0][
            :, 0
        ]

    def level(self, evidence: Evidence, traces: Traces) -> Array:
        """The constant in each column of the record that explains the evidence best."""
        constant = evidence.stack(self.traces)[:, 0]
        return constant @ evidence.stack(traces) / (constant @ constant)

    def added_variance(self, evidence: Evidence, count: int) -> Array:
        """What fitting the first `count` terms to a column adds to the diagonal of C^-1."""
        shapes, quiet = self.traces.estimates[:, :count], evidence.quiet
        fit = np.linalg.pinv(evidence.stack(self.traces)[:, :count])
        from_slots = np.zeros_like(shapes)
        from_slots[quiet] = evidence.weights[quiet, None] * fit[:, : quiet.sum()].T
        from_residuals = fit[:, quiet.sum() :]
        shared = self.design.covariance(from_slots)
        own = from_slots.T @ shared + from_residuals @ from_residuals.T
        return np.sum((shapes @ own - 2 * shared) * shapes, axis=1)

    def _weighed(self, quiet: Array, means: Traces, floor: float) -> Evidence:
        """Slots that scatter more than the residuals are not quite peak-free, and count less."""
        weights = quiet / np.sqrt(self.design.variances)
        if self.freedom <= 2 * (self.degree + 1):
            return Evidence(quiet, weights)
        slots = np.c_[self.traces.estimates, means.estimates][quiet] * weights[quiet, None]
        count = self._most_terms(quiet)
        in_slots = _scatter(slots[:, [*range(count), -1]], len(slots) - count)
        in_residuals = _scatter(np.c_[self.traces.residuals, means.residuals], self.freedom - count)
        ratio = (in_residuals + floor) / (in_slots + floor)
        return Evidence(quiet, weights * np.clip(ratio, _LEAST_WEIGHT, 1))

    def _significant(self, evidence: Evidence, means: Traces, floor: float) -> Array:
        """The best of the fits whose last term passes a t-test; empty if none does.

        A broad, low peak resembles the slow part of scrambled drift. So drift must prove itself
        by its fine structure, against a smooth curve through the slots.
        """
        slots, most = int(evidence.quiet.sum()), self._most_terms(evidence.quiet)
        terms, observed = evidence.stack(self.traces)[:, :most], evidence.stack(means)[:, 0]
        bends = min(_SMOOTH_DEGREE, (slots - most) // _SLOTS_A_BEND)
        curves = legvander(np.linspace(-1, 1, self.design.size), max(bends, 0))[:, 1:]
        smooth = evidence.stack(Traces(curves, np.zeros((len(means.residuals), curves.shape[1]))))
        counts = range(1, most + 1)
        drifts = any(
            self._last_is_significant(np.c_[smooth, terms[:, :count]], observed, slots, floor)
            for count in counts[1:]
        )
        fits = []
        for count in counts if drifts else counts[:1]:
            passed = self._last_is_significant(terms[:, :count], observed, slots, floor)
            if passed or count == 1:
                fit = self._fit(evidence, means, count)
                fits.append((self._robust_misfit(means, fit), fit if passed else fit[:0]))
        return min(fits, key=lambda fit: fit[0])[1]

    def _last_is_significant(
        self, columns: Array, observed: Array, slots: int, floor: float
    ) -> bool:
        """Whether the last column explains more than chance. The first `slots` rows are slots."""
        basis, count = np.linalg.qr(columns)[0], columns.shape[1]
        effects = observed @ basis
        left = observed - basis @ effects
        variance = _long_run_variance(left[:slots], slots - count)
        if self.freedom > count:
            variance = max(variance, _long_run_variance(left[slots:], self.freedom))
        limit = stdtrit(slots - count, 1 - _FALSE_TERM / 2) * (np.sqrt(variance) + floor)
        return bool(abs(effects[-1]) > limit)

    def _robust_misfit(self, means: Traces, coefficients: Array) -> float:
        """How far all slots are from zero, with little regard to peaks.

        Taking out a true drift calms the whole chromatogram. One that fitted the peak-free slots
        by chance stirs up the others.
        """
        terms = self.traces.residuals[:, : len(coefficients)]
        left = np.r_[self._rest(means, coefficients), means.residuals[:, 0] - terms @ coefficients]
        return float(np.sqrt(np.abs(left)).sum())

    def _rest(self, means: Traces, coefficients: Array) -> Array:
        """The chromatogram without those terms, in units of the record's noise."""
        rest = means.estimates[:, 0] - self.traces.estimates[:, : len(coefficients)] @ coefficients
        return rest / np.sqrt(self.design.variances)

    def _most_terms(self, quiet: Array) -> int:
        return max(min(self.degree + 1, int(quiet.sum()) - 2), 1)


def _quietest(columns: Array, floor: float) -> tuple[Array, Array]:
    """Masks of the stretches where the first column, and all others, explain the last best.

    A stretch may go on from the end to the beginning. They are ranked by the upper confidence
    limit of their scatter, which prefers a long one unless a shorter one is clearly quieter.
    """
    size, terms = len(columns), columns.shape[1] - 1
    level_only = with_drift = (np.inf, 0, size)  # limit, start and width
    widths = {max(size >> halvings, _FEWEST_SLOTS) for halvings in range(1, _HALVINGS + 1)}
    for width in (width for width in widths if width <= size):
        starts = np.arange(0, size, max(width // 4, 1))
        windows = sliding_window_view(np.r_[columns, columns[:width]], width, axis=0)[starts]
        squares = np.asarray(np.linalg.qr(windows.transpose(0, 2, 1), mode="r"))[:, :, -1] ** 2
        counts = np.arange(1, min(terms, width - 2) + 1)
        left = np.cumsum(squares[:, ::-1], axis=1)[:, ::-1][:, counts] + width * floor**2
        limits = left / chdtri(width - counts, 1 - _FALSE_QUIET)
        limits[-starts % size < width] /= _START_FAVOUR**2
        level_only = min(level_only, (limits[:, 0].min(), starts[limits[:, 0].argmin()], width))
        with_drift = min(with_drift, (limits.min(), starts[limits.min(axis=1).argmin()], width))
    first, second = (
        (np.arange(size) - start) % size < n for _, start, n in (level_only, with_drift)
    )
    return first, second


def _without_peaks(rest: Array, quiet: Array, fitted: int, floor: float) -> Array:
    """A mask without those runs of one sign that are too tall or too large to be noise."""
    freedom = max(int(quiet.sum()) - fitted, 1)
    scatter = np.sqrt(rest[quiet] @ rest[quiet] / freedom) + floor
    correlated = _autocorrelation_time(rest[quiet])
    independent = max(freedom / correlated, min(freedom, _FEWEST_INDEPENDENT))
    limit = stdtrit(independent, 1 - _FALSE_PEAK / 2) * scatter
    signs = np.sign(rest) * (np.abs(rest) > floor)
    starts = np.r_[0, np.flatnonzero(np.diff(signs)) + 1]
    lengths = np.diff(starts, append=len(rest))
    tall = np.maximum.reduceat(np.abs(rest), starts) > limit
    # Noise of one sign has a mean of 0.8 SD, which is no evidence of a peak.
    excess = np.abs(np.add.reduceat(rest, starts)) - lengths * scatter
    large = excess / np.sqrt(lengths * correlated) > limit / 2
    return np.repeat(~(tall | large), lengths)


def _scatter(columns: Array, freedom: int) -> float:
    """The SD of what the other columns leave of the last."""
    others, last = columns[:, :-1], columns[:, -1]
    return float(
        np.linalg.norm(last - others @ np.linalg.lstsq(others, last)[0]) / np.sqrt(max(freedom, 1))
    )


def _long_run_variance(residuals: Array, freedom: int) -> float:
    """The variance, enlarged for neighbours that move together, as in a peak's tail."""
    return float(residuals @ residuals) / max(freedom, 1) * _autocorrelation_time(residuals)


def _autocorrelation_time(residuals: Array) -> float:
    """How many neighbours count as one independent value, by their lag-1 correlation."""
    squares = float(residuals @ residuals)
    correlation = max(float(residuals[1:] @ residuals[:-1]) / squares, 0.0) if squares else 0.0
    return (1 + correlation) / (1 - correlation)
