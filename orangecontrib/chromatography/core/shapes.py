"""Peak shapes in closed form. Any time unit will do, as long as all arguments share it."""

import numpy as np
from scipy.special import erfc, erfcx

from .model import Array


def gaussian(time: Array, centre: float, sigma: float) -> Array:
    """A Gaussian of height 1."""
    return np.exp(-0.5 * ((time - centre) / sigma) ** 2)


def bochkarev(time: Array, centre: float, beta: float, gamma: float, chi: float) -> Array:
    """Bochkarev's peak of height 1: a Gaussian front, and a tail of two Gaussians."""
    front = gaussian(time, centre, beta)
    tail = gamma * front + (1 - gamma) * gaussian(time, centre, chi * beta)
    return np.where(time <= centre, front, tail)


def bochkarev_area(beta: float, gamma: float, chi: float) -> float:
    """The area under `bochkarev`."""
    return float(np.sqrt(np.pi / 2) * beta * (1 + gamma + (1 - gamma) * chi))


def emg(time: Array, centre: float, sigma: float, tau: float) -> Array:
    """An exponentially modified Gaussian of area 1. A negative `tau` makes it front."""
    x = (time - centre) / sigma
    if abs(tau) < 1e-9 * sigma:
        return np.exp(-0.5 * x**2) / (sigma * np.sqrt(2 * np.pi))
    x, rate = np.sign(tau) * x, sigma / abs(tau)
    z = (rate - x) / np.sqrt(2)
    # Each of the two equivalent forms overflows on the side where the other is used.
    before = np.exp(-0.5 * x**2) * erfcx(np.maximum(z, 0))
    after = np.exp(np.minimum(rate * (rate / 2 - x), 0)) * erfc(z)
    return np.where(z > 0, before, after) / (2 * abs(tau))
