"""A group's weighted signals with their error model: what is needed to set up a fit."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from ..model import Array
from .families import Family, FreeForm
from .fit import Fit, Problem, fit_shapes, unit_rows
from .frame import Coordinates, Frame
from .misfit import MISFIT, NOISE, ErrorModel
from .shapes import Shapes

USUAL_SIZE = 0.5  # of the height: the SD that is expected of a component's response
MAX_NEGATIVE = 0.005  # of the height: the SD by which a measured spectrum may dip below zero
SPECTRAL_POINTS = 40  # enough channels to show where it does
RESPONSE_ERROR = 0.004  # the relative SD by which a measured response changes with the amount
MIN_ANGLE = 0.015  # radians: closer responses are told apart by shape alone
COARSE = 0.004  # of the height


@dataclass(frozen=True, eq=False)
class Model:
    """`sizes` are the lengths of the known components' responses, as far as they are known yet."""

    frame: Frame
    coordinates: Coordinates
    errors: ErrorModel
    sizes: Array

    @classmethod
    def of(
        cls, frame: Frame, coordinates: Coordinates, misfit: float, bend: float = 0.0
    ) -> "Model":
        """In those coordinates, with a misfit of that share of the signal.

        A detector's `bend` at full height is given as a multiple of that misfit.
        """
        signals = coordinates.reduced(frame.values)
        peaks = np.linalg.norm(signals, axis=2)
        whole = frame.usable[:, 2:] & frame.usable[:, 1:-1] & frame.usable[:, :-2]
        jitter = np.abs(np.diff(signals, 2, axis=1))[whole | ~whole.any()]
        measured = np.mean((np.quantile(jitter, 0.3, axis=0) / ndtri(0.65)) ** 2) / 6
        stated = np.mean((frame.noise / coordinates.errors) ** 2 @ coordinates.basis**2)
        noise = max(min(measured, 9 * stated), stated / frame.bunch)
        errors = ErrorModel.around(
            frame.time,
            frame.usable,
            peaks,
            np.array([noise, noise + (1e-3 * peaks.max()) ** 2, misfit**2]),
            bend,
        )
        errors = replace(errors, has_line=bool(frame.lines.any()))
        return cls(frame, coordinates, errors, np.full(len(frame.group.known), peaks.max() / 2))

    @cached_property
    def signals(self) -> Array:
        values = self.frame.values if self.errors.has_line else self.frame.values + self.frame.lines
        return self.coordinates.reduced(values)

    @cached_property
    def directions(self) -> Array:
        """The known responses as unit rows."""
        responses = [substance.response for substance in self.frame.group.known]
        return unit_rows(
            self.coordinates.reduced(np.reshape(responses, (-1, len(self.frame.noise))))
        )

    @cached_property
    def problem(self) -> Problem:
        dimensions = self.signals.shape[2]
        penalties = np.empty((len(self.sizes), dimensions, dimensions))
        for k, substance in enumerate(self.frame.group.known):
            length = np.linalg.norm(self.coordinates.reduced(substance.response))
            spread = self.coordinates.reduced(substance.spread) / length
            across = np.eye(dimensions) - np.outer(self.directions[k], self.directions[k])
            size = max(self.sizes[k], np.sqrt(self.errors.sizes[NOISE]))
            covariance = size**2 * (
                across @ spread.T @ spread @ across + 1e-12 * np.eye(dimensions)
            )
            covariance += np.eye(dimensions) - across + 1e-7 * self.errors.sizes[NOISE] * across
            penalties[k] = across @ np.linalg.inv(covariance) @ across
        frame, is_measured = self.frame, self.errors.sizes[MISFIT] > 0
        height = np.linalg.norm(self.signals, axis=2).max()
        ridge, rest = is_measured * (USUAL_SIZE * height) ** -2, is_measured * frame.rest
        positive = self.coordinates.basis[frame.source.is_positive] / (MAX_NEGATIVE * height)
        step = len(positive) // SPECTRAL_POINTS + 1
        positive = positive[::step] * np.sqrt(step)
        priors = penalties, rest, ridge, positive if is_measured and len(positive) else None
        return Problem(frame.time, self.signals, self.errors.whitening, *priors)

    def coarse(self) -> "Model":
        """With so much noise that the tops of the peaks lead a fit, which seldom strays then."""
        noise = (
            self.errors.sizes[NOISE] + (COARSE * np.linalg.norm(self.signals, axis=2).max()) ** 2
        )
        return replace(self, errors=self.errors.with_size(NOISE, noise))

    def left_by(self, fit: Fit) -> Array:
        """The usable signals less the fit's peaks and its baseline."""
        residuals = self.signals - fit.peaks
        return (residuals - self.errors.baseline(residuals))[self.frame.usable]

    def leak(self, fit: Fit) -> Array:
        """The relative SD of each amount from the error of its standard's response.

        That error lets the substance show across the known responses, as if it were a neighbour.
        """
        errors, leak = self.errors, np.zeros(fit.count)
        if errors.neighbours is not None:
            amounts = errors.amounts(fit.residuals @ np.linalg.pinv(self.directions, 0.02))
            gains = np.linalg.norm(amounts, axis=0)
            is_measured = [s.spread.size * errors.sizes[MISFIT] > 0 for s in self.frame.group.known]
            leak[: len(gains)] = RESPONSE_ERROR * gains * is_measured
        return leak

    def following(self, fit: Fit, least: Array, rounds: int) -> "Model":
        """With the errors that `fit` leaves, and the sizes that it gives the known components."""
        errors = self.errors.fitted(self.signals - fit.peaks, least, rounds)
        sizes = np.linalg.norm(fit.responses[: len(self.sizes)], axis=1)
        return replace(self, errors=errors, sizes=sizes)

    def shapes(self, family: Family, count: int, template: Array | None = None) -> Shapes:
        """The prior for so many components. It expects the `template`, or a standard's shape."""
        frame, usual = self.frame, family.shape_prior()[0]
        expected = np.tile(np.r_[0, 0, usual if template is None else template], (count, 1))
        placed = [substance for substance in frame.group.known if substance.time is not None]
        for row, substance, seed in zip(expected, placed, frame.group.seeds, strict=False):
            row[0] = (seed.time - frame.origin) / frame.sigma
            if isinstance(family, FreeForm) and family.common < 1 and substance.shape is not None:
                row[1:] = substance.shape
                row[1] -= np.log(frame.sigma)
        return Shapes(family, expected, len(frame.sources), len(placed))

    def fit(self, shapes: Shapes, start: Array, tolerance: float = 0.5, bar: float = np.inf) -> Fit:
        """From the family's own parameters, with those of the runs if they are known."""
        if start.shape != shapes.mean.shape:
            start = np.hstack([start, shapes.mean[:, start.shape[1] :]])
        return fit_shapes(self.problem, shapes, start, tolerance, bar)
