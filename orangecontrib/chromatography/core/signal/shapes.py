"""Peak shapes in closed form. Any time unit will do, as long as all arguments share it."""

import numpy as np
from scipy.special import erfcx

from ..model import Array

HALF_WIDTH_IN_SIGMAS = float(np.sqrt(2 * np.log(2)))  # of a Gaussian, at half its height

Number = float | Array  # arrays of parameters broadcast against the times


def gaussian(time: Array, centre: Number, sigma: Number) -> Array:
    """A Gaussian of height 1."""
    return np.exp(-0.5 * ((time - centre) / sigma) ** 2)


def bochkarev(time: Array, centre: Number, beta: Number, gamma: Number, chi: Number) -> Array:
    """Bochkarev's peak of height 1: a Gaussian front, and a tail of two Gaussians."""
    front = gaussian(time, centre, beta)
    tail = gamma * front + (1 - gamma) * gaussian(time, centre, chi * beta)
    return np.where(time <= centre, front, tail)


def bochkarev_area(beta: float, gamma: float, chi: float) -> float:
    """The area under `bochkarev`."""
    return float(np.sqrt(np.pi / 2) * beta * (1 + gamma + (1 - gamma) * chi))


def emg(time: Array, centre: Number, sigma: Number, tau: Number) -> Array:
    """An exponentially modified Gaussian of area 1. A negative `tau` makes it front."""
    rate = sigma / np.maximum(np.abs(tau), 1e-12 * sigma)
    x = np.copysign(1, tau) * (time - centre) / sigma
    z = (rate - x) / np.sqrt(2)
    # erfcx overflows for negative z, so there erfc(z) = 2 - erfc(-z) is used.
    near = np.exp(-0.5 * x**2) * erfcx(np.abs(z))
    far = 2 * np.exp(np.minimum(rate * (rate / 2 - x), 0))
    return np.where(z > 0, near, far - near) * rate / (2 * sigma)
