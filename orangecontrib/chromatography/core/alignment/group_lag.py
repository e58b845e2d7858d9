"""Telling a delay from an overlap within one group of peaks.

Two components of one shape, whatever it is, make the ratio of the channels' Fourier transforms

    r (1 + q D) / (1 + p D),

where D takes the first component to the second: a shift, and small changes of width and tail.
A third component adds a term above and below. A delay multiplies the ratio by a phase, and
broadening by a Gaussian. The group is fitted with these and without, and a lag is accepted only
if it fits, and fits far better than any overlap of aligned channels.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.optimize import leastsq

from ..model import Array
from .group import Group
from .peak_lag import LEAST_VARIANCE, Lag
from .window import Window

# Where the fits start. Times are in sigmas, and delays are about that of the centres of gravity.
_SPACINGS = {
    2: (0.7, 1.3, 2, 2.6, 3.3, 4, 5, 6, 7.5),
    3: (0.8, 1.5, 2.3, 3.1, 4, 5, 6, 7.5, 9),
}
_DELAYS = np.linspace(-2, 2, 25)
_VARIANCES = (-0.35, 0.0, 0.35)
_STARTS = 4
_TAIL = 0.5

_FEWEST_HARMONICS = 10
_SHAPE_MISFIT = 0.002  # what measured neighbours' differences of shape leave unexplained
_CLEARLY_BETTER = 2.0  # a ratio of misfits
_MAX_STDERR = 0.05  # in sigmas
_LEAST_DELAY = 0.05  # in sigmas; differences of shape can pass for half of this
_MOST_LOG_AMOUNT = 4.0  # with a lag; a channel blind to one component would hide a shift
_MOST_LOG_CONTRAST = 5.0  # between two components' ratios of responses, for the same reason
_MOST_TRIPLE_DELAY = 2.5  # in sigmas; beyond, three components can make any peak of any other
_DIFFERENCE_STEP = 1e-6


def group_lag(group: Group) -> Lag | None:
    """The group's lag: none at all if an overlap explains it, None if it cannot be decided."""
    if len(group.window.frequency) < _FEWEST_HARMONICS:
        return None
    spectra = _Spectra(group.window)
    good = max(1.5 * spectra.noise, _SHAPE_MISFIT)
    pair = _Model(spectra, 2, lagged=False).fits()[0].misfit
    if pair < good:
        return Lag()
    triple = _Model(spectra, 3, lagged=False).fits()[0].misfit
    fits = _Model(spectra, 2, lagged=True).fits()
    if (misfit := fits[0].misfit) <= good:
        rival = min(pair, triple, _rival(spectra, fits[0], 3))
        better = rival > _CLEARLY_BETTER * max(misfit, spectra.noise)
        # A pair with a lag has fewer parameters than a triple, so at noise level it wins a draw.
        simpler = misfit < 1.1 * min(spectra.noise, rival) and pair > 4 * spectra.noise
        sizeable = abs(fits[0].parameters[0]) > 3 * _LEAST_DELAY
        return _lag_of(fits, group.sigma, better or (simpler and sizeable))
    if triple < good:
        return Lag()
    fits = _Model(spectra, 3, lagged=True).fits()
    if (misfit := fits[0].misfit) > good:
        return None
    log_p, log_q = fits[0].parameters[4:].reshape(-1, 5).T[:2]
    seen_by_both = np.abs(log_q - log_p).max() < _MOST_LOG_CONTRAST
    near = abs(fits[0].parameters[0]) < _MOST_TRIPLE_DELAY
    rival = min(triple / 2, _rival(spectra, fits[0], 4))
    better = rival > _CLEARLY_BETTER * max(misfit, spectra.noise)
    return _lag_of(fits, group.sigma, better and seen_by_both and near)


def _rival(spectra: "_Spectra", lagged: "_Fit", components: int) -> float:
    """The least misfit when one more component, near any of the others, stands in for the lag."""
    kept = lagged.parameters[2:]
    starts = [
        np.r_[kept, log_p - 1 + tilt, log_q - 1 - tilt, spacing + side, 0, _TAIL]
        for log_p, log_q, spacing in [(0, 0, 0), *kept[2:].reshape(-1, 5)[:, :3]]
        for side in (-1, 1)
        for tilt in [0.7 * side * np.sign(-lagged.parameters[0])]
    ]
    model = _Model(spectra, components, lagged=False)
    return min(model.solve(start).misfit for start in starts)


def _lag_of(fits: list["_Fit"], sigma: float, proven: bool) -> Lag | None:
    """The best fit's lag, unless it is within its error or is not `proven`."""
    best, *others = fits
    delay, variance = map(float, best.parameters[:2])
    rivals = [abs(fit.parameters[0] - delay) for fit in others if fit.misfit < 1.3 * best.misfit]
    stderr = float(max([best.errors[0], *rivals]))
    if stderr > _MAX_STDERR:
        return None
    if abs(delay) < max(4 * stderr, _LEAST_DELAY):
        return Lag() if abs(variance) < max(4 * best.errors[1], _LEAST_DELAY) else None
    if abs(variance) < max(3 * best.errors[1], LEAST_VARIANCE):
        variance = 0.0
    return Lag(delay * sigma, variance * sigma**2, 0.0, stderr * sigma) if proven else None


class _Spectra:
    """The harmonics of a window that stand above the noise."""

    def __init__(self, window: Window) -> None:
        strength = np.maximum(np.abs(window.first), np.abs(window.second))
        floor = np.maximum(max(window.noise) * window.blur, 1e-4 * strength.max())
        count = max(np.flatnonzero(strength > 2.5 * floor).max(initial=0) + 1, _FEWEST_HARMONICS)
        self.phase = 1j * window.frequency[:count]
        self.first, self.second = window.first[:count], window.second[:count]
        self.noise = float(np.hypot(*window.noise) * np.linalg.norm(window.blur[:count]) / 2**0.5)


@dataclass(frozen=True)
class _Fit:
    parameters: Array
    errors: Array
    misfit: float


@dataclass(frozen=True)
class _Model:
    """Parameters: delay and variance if `lagged`; log r and the first component's tau; then for
    each further component log p, log q, spacing, widening and tau.
    """

    spectra: _Spectra
    components: int
    lagged: bool

    def fits(self) -> list[_Fit]:
        """Least-squares fits from the most promising starts, best first."""
        starts = self._starts()
        order = np.argsort(np.linalg.norm(self._residuals(starts), axis=1))
        if self.lagged:  # the best start of each half sigma of delay, lest all share one valley
            order = order[np.sort(np.unique(np.round(2 * starts[order, 0]), return_index=True)[1])]
        fits = []
        for start in starts[order[:_STARTS]]:
            fits.append(self.solve(start))
            if not self.lagged and fits[-1].misfit < 1.3 * self.spectra.noise:
                break
        return sorted(fits, key=lambda fit: fit.misfit)

    def _residuals(self, rows: Array) -> Array:
        """For each row of parameters, what is left when the shared shape is the best there is."""
        phase, columns = self.spectra.phase, rows.T[..., None]
        (delay, variance), columns = (
            (columns[:2], columns[2:]) if self.lagged else ((0, 0), columns)
        )
        most, tau = _MOST_LOG_AMOUNT if self.lagged else 12.0, np.abs(columns[1])
        first, second = 1.0, 1.0
        for log_p, log_q, spacing, widening, own in columns[2:].reshape(-1, 5, len(rows), 1):
            own = np.abs(own)
            other = np.exp(phase * (own - tau - spacing) + 0.25 * np.tanh(widening) * phase**2)
            other *= (1 + phase * tau) / (1 + phase * own)
            first = first + np.exp(np.clip(log_p, -most, most)) * other
            second = second + np.exp(np.clip(log_q, -most, most)) * other
        size = np.clip(columns[0] + 0.5 * variance * (phase**2).real, -30, 30)
        second = second * np.exp(size - delay * phase)
        left = self.spectra.second * first - self.spectra.first * second
        left /= np.hypot(np.abs(first), np.abs(second))
        return np.hstack([left.real, left.imag])

    def _starts(self) -> Array:
        """A grid of lags and spacings, each with the amounts that linear least squares gives."""
        phase, first, second = self.spectra.phase, self.spectra.first, self.spectra.second
        lags = np.zeros((1, 2))
        if self.lagged:
            apparent = -np.angle(second[0] / first[0]) / phase[0].imag
            lags = np.array([(apparent + d, v) for d in _DELAYS for v in _VARIANCES])
        choices = np.array(list(combinations(_SPACINGS[self.components], self.components - 1)))
        spacings, lags = np.tile(choices, (len(lags), 1)), np.repeat(lags, len(choices), axis=0)
        shifts = np.exp(-np.c_[np.zeros(len(choices)), choices][..., None] * phase)
        shifts = np.tile(shifts, (len(lags) // len(choices), 1, 1))
        moved = first * np.exp(-lags[:, :1] * phase + 0.5 * lags[:, 1:] * phase**2)
        terms = np.concatenate([second * shifts, -moved[:, None] * shifts], axis=1)
        normal = (terms @ terms.conj().transpose(0, 2, 1)).real + 1e-9 * np.eye(terms.shape[1])
        amounts = np.linalg.solve(normal, np.ones((*terms.shape[:2], 1)))[..., 0]
        logs = np.log(np.maximum(amounts / np.abs(amounts).max(axis=1, keepdims=True), 3e-3))
        below, above = np.split(logs, 2, axis=1)
        log_p, log_q = below[:, 1:] - below[:, :1], above[:, 1:] - above[:, :1]
        each = np.stack([log_p, log_q, spacings, 0 * spacings, 0 * spacings + _TAIL], axis=2)
        rows = np.c_[
            above[:, 0] - below[:, 0], np.full(len(lags), _TAIL), each.reshape(len(lags), -1)
        ]
        return np.c_[lags, rows] if self.lagged else rows

    def solve(self, start: Array) -> _Fit:
        unit = np.eye(len(start))

        def residuals(parameters: Array) -> Array:
            return self._residuals(parameters[None])[0]

        def slopes(parameters: Array) -> Array:
            values = self._residuals(np.vstack([parameters, parameters + _DIFFERENCE_STEP * unit]))
            return (values[1:] - values[0]).T / _DIFFERENCE_STEP

        options = {"ftol": 2e-3, "maxfev": 40, "diag": np.ones(len(start)), "factor": 0.1}
        with np.errstate(all="ignore"):  # the solver's own covariance may overflow; it is not used
            found = leastsq(residuals, start, Dfun=slopes, full_output=True, **options)[0]
        left, jacobian = residuals(found), slopes(found)
        variance = left @ left / max(len(left) / 2 - len(start), 3) + 1e-12
        # A parameter that the data leave open is still known to within about one unit.
        covariance = np.linalg.pinv(jacobian.T @ jacobian / variance + unit, hermitian=True)
        return _Fit(found, np.sqrt(np.abs(np.diag(covariance))), float(np.linalg.norm(left)))
