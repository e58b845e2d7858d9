"""The families of peak shapes that guide a separation.

Time is in units of a typical peak's sigma. A component's parameters are its position, the
logarithm of its width and then those of its shape. Each family has a Gaussian prior on them, which
keeps what the data cannot show plausible and lets families of different size be compared.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import expit

from ..model import Array
from ..signal.shapes import HALF_WIDTH_IN_SIGMAS, bochkarev, emg

PLAIN_SKEW = 0.1  # log of the ratio of the half-widths after and before the apex
STEP = 1e-6  # for numerical derivatives


@dataclass(frozen=True)
class Family:
    """Shapes whose parameters vary from peak to peak in a group by `likeness` of their range.

    What the group has in common varies by `common` of that range, and the logarithms of its widths
    differ by an SD of `width_spread`.
    """

    likeness: float
    width_spread: float = 0.3
    common: float = 1.0

    def shape_prior(self) -> tuple[Array, Array]:
        """The mean and covariance of one peak's shape parameters."""
        raise NotImplementedError

    def start(self, apex: Array, front: Array, back: Array) -> Array:
        """Parameters for peaks with these half-widths before and after the apex."""
        raise NotImplementedError

    def starts(self, apex: Array, front: Array, back: Array) -> list[Array]:
        """All the starting points that are worth trying."""
        return [self.start(apex, front, back)]

    def profiles(self, time: Array, parameters: Array) -> Array:
        """(..., points) for parameters (..., count)."""
        raise NotImplementedError

    def derivatives(self, time: Array, parameters: Array) -> tuple[Array, Array]:
        """The profiles, and their derivatives as (components, parameters, points)."""
        count = parameters.shape[1]
        values = self.profiles(
            time[..., None, :], parameters[:, None] + STEP * np.eye(count + 1, count, -1)
        )
        return values[:, 0], (values[:, 1:] - values[:, :1]) / STEP


def _split(parameters: Array) -> list[Array]:
    return [parameters[..., index, None] for index in range(parameters.shape[-1])]


def _width(log_width: Array) -> Array:
    return np.exp(np.clip(log_width, -5, 5))


class Emg(Family):
    """Exponentially modified Gaussians. The shape parameter is tau / sigma, negative to front."""

    def shape_prior(self) -> tuple[Array, Array]:
        return np.zeros(1), np.eye(1) * 1.2**2

    def start(self, apex: Array, front: Array, back: Array) -> Array:
        skew = np.log(back / front)
        ratio = np.copysign(np.clip(0.45 + 3 * np.abs(skew), 0, 4), skew.sum())
        sigma = np.minimum(front, back) / HALF_WIDTH_IN_SIGMAS / (1 + 0.12 * np.abs(ratio))
        return np.c_[apex, np.log(sigma), ratio]

    def starts(self, apex: Array, front: Array, back: Array) -> list[Array]:
        """A fit cannot turn fronting into tailing, so both are tried unless the skew is plain."""
        if abs(np.log(back / front).mean()) > PLAIN_SKEW:
            return [self.start(apex, front, back)]
        half = np.sqrt(front * back)
        return [self.start(apex, half / lean, half * lean) for lean in (1.03, 1 / 1.03)]

    def profiles(self, time: Array, parameters: Array) -> Array:
        centre, sigma, tau = self._natural(parameters)
        return emg(time, centre, sigma, tau) * sigma

    @staticmethod
    def _natural(parameters: Array) -> tuple[Array, Array, Array]:
        position, log_width, ratio = _split(parameters[..., :3])
        sigma = _width(log_width)
        # Holding the apex nearly still while the tail grows makes the fit converge quickly.
        return position - sigma * ratio / np.sqrt(1 + 0.7 * ratio**2), sigma, sigma * ratio


class TwoTailedEmg(Emg):
    """An EMG with a second, slower tail: logit of its share, and log of how much slower it is."""

    def shape_prior(self) -> tuple[Array, Array]:
        return np.array([0.0, -2.0, 1.1]), np.diag([1.2, 1.0, 0.5]) ** 2

    def start(self, apex: Array, front: Array, back: Array) -> Array:
        tails = np.tile(self.shape_prior()[0][1:], (len(apex), 1))
        return np.c_[super().start(apex, front, back), tails]

    def profiles(self, time: Array, parameters: Array) -> Array:
        share, slowness = _split(parameters[..., 3:])
        centre, sigma, tau = self._natural(parameters)
        fast, slow = (emg(time, centre, sigma, tail) for tail in (tau, tau * _width(slowness)))
        return (fast + expit(share) * (slow - fast)) * sigma


class Bochkarev(Family):
    """Bochkarev's peaks. The shape parameters are logit(gamma) and log(chi)."""

    def shape_prior(self) -> tuple[Array, Array]:
        return np.array([-0.5, 0.6]), np.diag([1.5, 0.4]) ** 2

    def start(self, apex: Array, front: Array, back: Array) -> Array:
        chi = np.maximum(1.25 * back / front, 1.3)
        return np.c_[
            apex, np.log(front / HALF_WIDTH_IN_SIGMAS), np.full(len(apex), -0.5), np.log(chi)
        ]

    def profiles(self, time: Array, parameters: Array) -> Array:
        position, log_width, gamma, chi = _split(parameters)
        return bochkarev(time, position, _width(log_width), expit(gamma), _width(chi))


class HeavyTailed(Family):
    """A Gaussian mixed with a Student curve, which spans the pseudo-Voigt and Pearson VII peaks.

    The shape parameters are logit of the Student curve's share, log of its degrees of freedom,
    and log of how much wider the peak is after its apex.
    """

    def shape_prior(self) -> tuple[Array, Array]:
        return np.array([0.5, 1.0, 0.0]), np.diag([2.0, 1.0, 0.2]) ** 2

    def start(self, apex: Array, front: Array, back: Array) -> Array:
        shapes = np.tile(self.shape_prior()[0][:2], (len(apex), 1))
        return np.c_[apex, np.log(np.sqrt(front * back)), shapes, np.log(back / front)]

    def profiles(self, time: Array, parameters: Array) -> Array:
        position, log_width, share, log_freedom, lean = _split(parameters)
        squares = ((time - position) / _width(log_width + np.sign(time - position) * lean / 2)) ** 2
        power = (_width(log_freedom) + 1) / 2
        normal, student = (
            0.5 ** np.minimum(squares, 400),
            (1 + (2 ** (1 / power) - 1) * squares) ** -power,
        )
        return normal + expit(share) * (student - normal)


# The free form is exp(-z^2 / 2) with z = x exp(h(u)), x being the distance from the apex in widths
# and u = asinh(x / CORE). h is a spline through its values at the knots, with h(0) = 0. A Gaussian
# has h = 0. In an exponential tail h falls with slope 1/2, and in a power-law tail with slope near
# 1, so a prior under which the slope changes slowly continues any tail beneath a neighbour.
CORE = 1.5
_SIDE = np.array([0.5, 0.95, 1.3, 1.65, 2.1, 2.7, 3.5])
KNOTS = np.r_[-_SIDE[::-1], _SIDE]
SLOPE_LENGTH = 1.5  # in u
_GRID = np.linspace(KNOTS[0], KNOTS[-1], 1401)


@cache
def _spline_tables() -> tuple[Array, Array]:
    """Each knot's cardinal spline on the grid, and its slope."""
    middle = len(KNOTS) // 2
    values = np.insert(np.eye(len(KNOTS)), middle, 0, axis=0)
    spline = CubicSpline(np.insert(KNOTS, middle, 0), values, bc_type="natural")
    slopes = spline(_GRID, 1)
    slopes[[0, -1]] = 0
    return spline(_GRID), slopes


@dataclass(frozen=True)
class FreeForm(Family):
    """Any smooth single peak: fronting, tailing, heavy-tailed or flat-topped."""

    slope_sd: float = 0.3

    def shape_prior(self) -> tuple[Array, Array]:
        u = _GRID[::10]
        distance = np.sqrt(3) * np.abs(u[:, None] - u) / SLOPE_LENGTH
        slopes = self.slope_sd**2 * (1 + distance) * np.exp(-distance)  # Matern 3/2
        low, high = np.minimum(KNOTS, 0)[:, None], np.maximum(KNOTS, 0)[:, None]
        integral = np.sign(KNOTS)[:, None] * ((u > low) & (u <= high)) * (u[1] - u[0])
        return np.zeros(len(KNOTS)), integral @ slopes @ integral.T

    def start(self, apex: Array, front: Array, back: Array) -> Array:
        slope = np.clip(np.log(front / back) / 1.45, -0.4, 0.4)
        width = np.sqrt(front * back) / HALF_WIDTH_IN_SIGMAS
        return np.c_[apex, np.log(width), np.outer(slope, np.clip(KNOTS, -1.6, 1.6))]

    def profiles(self, time: Array, parameters: Array) -> Array:
        return self.derivatives(time, parameters)[0]

    def derivatives(self, time: Array, parameters: Array) -> tuple[Array, Array]:
        table, slope_table = _spline_tables()
        width, heights = _width(parameters[:, 1:2]), parameters[:, 2:, None]
        x = (time - parameters[:, :1]) / width
        place = (np.arcsinh(x / CORE) - _GRID[0]) / (_GRID[1] - _GRID[0])
        place = np.clip(place, 0, len(_GRID) - 1)
        index = np.rint(place).astype(int)
        basis = table.take(index, axis=0)
        slope = (slope_table.take(index, axis=0) @ heights)[..., 0]
        h = (basis @ heights)[..., 0] + slope * (place - index) * (_GRID[1] - _GRID[0])
        stretch = np.exp(2 * np.clip(h, -8, 8))
        values = np.exp(-0.5 * np.minimum(x * x * stretch, 400))
        pull = values * x * stretch
        by_x = pull * (1 + slope * x / np.sqrt(CORE**2 + x * x))
        result = np.empty((*parameters.shape, time.shape[-1]))
        result[:, 0], result[:, 1] = by_x / width, by_x * x
        result[:, 2:] = basis.transpose(0, 2, 1) * -(pull * x)[:, None]
        return values, result


# With a template, the run's lone peaks or the standards say what shape to expect.
LIKE_TEMPLATE = FreeForm(likeness=0.16, width_spread=0.14, common=0.1)
LIKE_STANDARD = FreeForm(likeness=0.04, width_spread=0.03, common=0.04)
