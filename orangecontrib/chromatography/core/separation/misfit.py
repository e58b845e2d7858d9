"""What peak shapes leave of measured signals, as a Gaussian process in time.

It has four parts: white noise; the baseline's wander; a straight baseline; and under the peaks a
smooth misfit in proportion to the signal, from scan timing, non-linearity and shape.
Beside known substances there is a fifth, any mixture of their neighbours' profiles.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from ..model import Array

WANDER_LENGTH, MISFIT_LENGTH = 8.0, 0.8  # peak sigmas over which each stays alike
UNKNOWN = 1e8  # times the other variances: that of a line, or of a point that is left out
NOISE, WANDER, MISFIT = range(3)


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """`parts` (3, runs, points, points) times their `sizes` add up to the errors' covariance.

    `neighbours` are (runs, points, count) profiles, which may be added in amounts of SD `gain`.
    They bring their white noise along, whose variance is `jitter`.
    """

    time: Array
    usable: Array
    parts: Array
    sizes: Array
    has_line: bool = True
    neighbours: Array | None = None
    gain: float = 1.0
    jitter: float = 0.0

    @classmethod
    def around(
        cls, time: Array, usable: Array, peaks: Array, sizes: Array, bend: float
    ) -> "ErrorModel":
        """For (runs, points) times and the length of the peaks' signal vector at each.

        Without a `bend` the misfit is that of shapes, which bounds the areas. With one it is that
        between channels, which is smaller and decides the count.
        """
        apart = np.abs(time[:, :, None] - time[:, None])
        white, slow = (
            np.broadcast_to(np.eye(time.shape[1]), apart.shape),
            np.sqrt(3) * apart / WANDER_LENGTH,
        )
        top = np.maximum(peaks.max(axis=1, keepdims=True), 1e-300)
        level = peaks / top
        near = np.hypot(level, np.gradient(level, axis=1) / np.gradient(time, axis=1))

        def spread(envelope: Array, length: float) -> Array:
            alike = np.exp(-0.5 * np.minimum(apart / length, 8) ** 2)
            return (top * envelope)[:, :, None] * alike * (top * envelope)[:, None]

        if bend:
            misfit = spread(near, MISFIT_LENGTH) * (1 + 0.1 * white) + spread(
                bend * level**2, np.inf
            )
        else:  # feet and tails are known less well, for their height, than tops are
            misfit = spread(near**0.6, MISFIT_LENGTH) * (1 + 0.3 * white)
        parts = [white, (1 + slow) * np.exp(-slow), misfit]
        return cls(time, usable, np.array(parts), sizes)

    def with_size(self, part: int, size: float) -> "ErrorModel":
        return replace(self, sizes=np.where(np.arange(3) == part, size, self.sizes))

    @cached_property
    def _baseline(self) -> Array:
        covariance = self.sizes[WANDER] * self.parts[WANDER]
        if self.neighbours is not None:
            covariance = covariance + self.gain**2 * self.neighbours @ self.neighbours.mT
        if not self.has_line:
            return covariance
        x = (self.time - self.time[:, :1]) / np.ptp(self.time, axis=1, keepdims=True) - 0.5
        return covariance + UNKNOWN * self.sizes[:MISFIT].sum() * (1 + x[:, :, None] * x[:, None])

    @cached_property
    def whitening(self) -> Array:
        """The inverse of the covariance's Cholesky factor, for each run."""
        covariance = self._baseline + self.sizes[MISFIT] * self.parts[MISFIT]
        diagonal = np.einsum("rii->ri", covariance)
        diagonal += (2 * self.gain) ** 2 * self.jitter  # less would favour using less of them
        diagonal += self.sizes[NOISE] + 1e-14 * diagonal.max() + UNKNOWN * diagonal * ~self.usable
        return np.array([dtrtri(dpotrf(own, lower=True)[0], lower=True)[0] for own in covariance])

    def baseline(self, residuals: Array) -> Array:
        """The part of (runs, points, channels) residuals that is baseline, or neighbours."""
        return self._baseline @ (self.whitening.mT @ (self.whitening @ residuals))

    def amounts(self, whitened: Array) -> Array:
        """The neighbours' most likely (count, dimensions) amounts in one run's residuals."""
        assert self.neighbours is not None
        return (self.whitening[0] @ self.neighbours[0] * self.gain**2).T @ whitened

    def fitted(self, residuals: Array, least: Array, rounds: int) -> "ErrorModel":
        """With the most likely sizes that are at least `least`, by MacKay's updates."""
        model = self
        for _ in range(rounds):
            precision = model.whitening.mT @ model.whitening
            pull = precision @ residuals
            seen = np.sum((model.parts @ pull) * pull, axis=(1, 2, 3))
            expected = residuals.shape[2] * model.parts.reshape(3, -1) @ precision.ravel()
            sizes = np.maximum(model.sizes * (seen / np.maximum(expected, 1e-300)) ** 1.3, least)
            model = replace(model, sizes=sizes)
        return model
