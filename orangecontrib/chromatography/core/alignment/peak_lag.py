"""The delay and broadening that turn one peak into another, without a model of their shape."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import leastsq

from ..model import Array
from .landmarks import Landmarks, Trace
from .window import Window, cut_window, transfer

LEAST_VARIANCE = 0.02  # of broadening worth removing, in sigmas squared: peaks 1% wider
_MOST_VARIANCE = 10.0  # a fit that needs a peak over three times as wide has lost its way
BEYOND_TAILING = 0.15  # a misfit that no detector's tailing explains
_HALF_WIDTHS = 3.2  # compared on either side of the apex; a Gaussian is down to 0.1% there


@dataclass(frozen=True)
class Lag:
    """How a second channel differs from a first, in the unit of the axis.

    `delay` is between centres of gravity. `variance` is all the extra broadening and
    `tau` the time constant of its exponential part; both are negative if the first is the wider.
    """

    delay: float = 0.0
    variance: float = 0.0
    tau: float = 0.0
    stderr: float = 0.0  # of the delay


@dataclass(frozen=True)
class PeakLag:
    """What one peak says. Misfits are root-mean-square, as fractions of the peak."""

    lag: Lag
    start: float
    end: float
    sigma: float
    misfit: float  # what the lag leaves unexplained
    noise: float  # the misfit that noise alone would give


def peak_lag(first: Trace, second: Trace, ours: Landmarks, theirs: Landmarks) -> PeakLag | None:
    """Fit a landmark of `second` as a multiple of one of `first`, on a straight line."""
    sigma = float(min(ours.sigma, theirs.sigma))
    rough = float(theirs.time - ours.time)
    start = ours.time - _HALF_WIDTHS * max(ours.front, theirs.front)
    end = ours.time + _HALF_WIDTHS * max(ours.back, theirs.back)
    window = cut_window(first, second, start, end, rough, sigma)
    if window is None:
        return None
    wider = (theirs.sigma**2 - ours.sigma**2) / sigma**2
    fit = _Fit(window)
    best, misfit = fit.solve([0.0, wider])
    noise = float(np.hypot(*window.noise) * np.linalg.norm(window.blur))
    if noise < misfit < BEYOND_TAILING and abs(best[1]) > 0.01:
        tailing, less = fit.solve([*best, 1.0])
        if less < 0.6 * misfit:
            best, misfit = tailing, less
    delay, variance, tau = _unpack(best)
    if abs(delay) > _HALF_WIDTHS or abs(variance) > _MOST_VARIANCE:
        return None
    stderr = max(misfit, 0.7 * noise) * sigma
    lag = Lag(rough + delay * sigma, variance * sigma**2, tau * sigma, stderr)
    return PeakLag(lag, float(start), float(end), sigma, misfit, noise)


def _unpack(parameters: Array) -> tuple[float, float, float]:
    """Delay, variance and tau. The third parameter is an angle that shares out the variance."""
    delay, variance, angle = (*map(float, parameters), 0.0)[:3]
    return delay, variance, float(np.sign(variance) * np.sqrt(abs(variance)) * abs(np.sin(angle)))


class _Fit:
    def __init__(self, window: Window) -> None:
        self.window = window
        line = np.linalg.qr(np.vander(window.time, 2))[0]
        self.waves = window.waves - line @ (line.T @ window.waves)

    def solve(self, start: list[float]) -> tuple[Array, float]:
        # The offset keeps the solver's relative steps from vanishing at a start of zero.
        found = leastsq(
            lambda x: self.residual(x - 1), np.add(start, 1), full_output=True, ftol=1e-4, maxfev=80
        )
        return found[0] - 1, float(np.linalg.norm(found[2]["fvec"]))

    def residual(self, parameters: Array) -> Array:
        """The narrower peak is always the one that is blurred, which is stable."""
        delay, variance, tau = _unpack(parameters)
        window = self.window
        blur = transfer(window.frequency, 0.0, abs(variance) - tau**2, abs(tau))
        first, second = window.first * transfer(window.frequency, delay, 0.0), window.second
        first, second = (first * blur, second) if variance >= 0 else (first, second * blur)
        first, second = (self.waves @ first).real, (self.waves @ second).real
        size = np.sqrt(second @ second) + 1e-300
        return (second - first * (first @ second) / (first @ first + 1e-300)) / size
