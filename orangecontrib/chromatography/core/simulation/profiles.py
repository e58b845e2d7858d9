"""One simulated peak as one detector sees it, in closed form."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from ..model import Array
from ..signal.shapes import bochkarev, bochkarev_area, emg, gaussian
from .scenario import BOCHKAREV, EMG, Detector, Sample, Substance

# Beyond these many sigmas, or time constants, a peak is below 1e-17 of its height.
_SIGMAS, _TAUS = 9, 40


@dataclass(frozen=True)
class Profile:
    """`substance` at height 1 with its apex at `centre`, then spread by a Gaussian."""

    substance: Substance
    centre: float
    broadening: float = 0.0

    @classmethod
    def of(cls, substance: Substance, sample: Sample, detector: Detector) -> "Profile":
        centre = substance.time * (1 + sample.stretch) + sample.shift + detector.delay
        return cls(substance, centre, detector.broadening)

    @property
    def area(self) -> float:
        """In minutes, whatever the broadening."""
        peak = self.substance
        if peak.shape == EMG:
            return 1 / _emg_apex(peak.width, peak.tau)[1]
        return bochkarev_area(peak.width, *self._tail)

    def limits(self, reach: float = 1.0) -> tuple[float, float]:
        """The times between which it is not zero, or the share `reach` of the way to them."""
        peak = self.substance
        tau = peak.tau if peak.shape == EMG else 0.0
        front, back = np.hypot([peak.width, peak.width * self._tail[1]], self.broadening)
        before = _SIGMAS * reach * front + _TAUS * reach**2 * max(-tau, 0)
        after = _SIGMAS * reach * back + _TAUS * reach**2 * max(tau, 0)
        offset = _emg_apex(peak.width, tau)[0]
        return float(self.centre - offset - before), float(self.centre - offset + after)

    def __call__(self, time: Array) -> Array:
        peak, time = self.substance, time - self.centre
        if peak.shape == EMG:
            offset, height = _emg_apex(peak.width, peak.tau)
            return emg(time, -offset, np.hypot(peak.width, self.broadening), peak.tau) / height
        gamma, chi = self._tail
        if not self.broadening:
            return bochkarev(time, 0, peak.width, gamma, chi)
        return (
            _spread_half(-time, peak.width, self.broadening)
            + gamma * _spread_half(time, peak.width, self.broadening)
            + (1 - gamma) * _spread_half(time, chi * peak.width, self.broadening)
        )

    @property
    def _tail(self) -> tuple[float, float]:
        """Bochkarev's gamma and chi, which at 1 give a Gaussian."""
        peak = self.substance
        return (peak.gamma, peak.chi) if peak.shape == BOCHKAREV else (1.0, 1.0)


def _spread_half(time: Array, sigma: float, broadening: float) -> Array:
    """The later half of a Gaussian of height 1, convolved with a Gaussian of area 1."""
    wider = float(np.hypot(sigma, broadening))
    return sigma / wider * gaussian(time, 0, wider) * ndtr(time * sigma / (broadening * wider))


@lru_cache(maxsize=1024)
def _emg_apex(sigma: float, tau: float) -> tuple[float, float]:
    """Where an EMG of area 1 peaks, counted from its Gaussian's centre, and how high.

    Its slope is (Gaussian - EMG) / tau, so the apex is where the two cross.
    """

    def height(time: float, tail: float) -> float:
        return float(emg(np.array(time), 0, sigma, tail))

    if abs(tau) < 1e-3 * sigma:  # the crossing is lost in rounding, and as good as at tau
        return tau, height(tau, tau)
    far = np.sign(tau) * _SIGMAS * sigma
    offset = float(brentq(lambda t: height(t, 0) - height(t, tau), 0, far, xtol=1e-13 * sigma))
    return offset, height(offset, tau)
