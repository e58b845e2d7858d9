"""The calibration of a size-exclusion column: log10 of the molar mass against time."""

from dataclasses import dataclass
from functools import cached_property
from math import nan

import numpy as np
from numpy.polynomial import Polynomial
from scipy.stats import f as fisher
from scipy.stats import t as student

from ..axis import position, worded
from ..errors import ChromatographyError
from ..model import Array

AUTOMATIC, STRAIGHT, CUBIC = "automatic", "straight", "cubic"
TERMS = {STRAIGHT: 2, CUBIC: 4}


def fit_with_limits(design: Array, values: Array) -> tuple[Array, Array]:
    """Least-squares coefficients, and columns of independent changes to them at the 95% limit."""
    inverse = np.linalg.pinv(design)
    coefficients, freedom = inverse @ values, len(values) - design.shape[1]
    squares = np.sum((values - design @ coefficients) ** 2)
    scatter = student.ppf(0.975, freedom) * np.sqrt(squares / freedom) if freedom > 0 else 0.0
    return coefficients, scatter * inverse


@dataclass(frozen=True, eq=False)
class MassCurve:
    """Fitted to standards. Beyond them it goes on along its tangent, so it never turns there."""

    kind: str
    times: Array
    masses: Array

    def log_mass(self, times: Array) -> Array:
        return self._design(times) @ self._fit[0]

    def log_errors(self, times: Array) -> Array:
        """For each time, a row of independent changes in `log_mass` at the 95% limit."""
        return self._design(times) @ self._fit[1]

    @property
    def polynomial(self) -> Polynomial:
        return Polynomial(self._fit[0], (self.times.min(), self.times.max()))

    @property
    def residuals(self) -> Array:
        """Of each standard, in log10: the curve less the stated mass."""
        return self.log_mass(self.times) - np.log10(self.masses)

    @property
    def turning_point(self) -> float | None:
        """Where among the standards the mass does not fall with time, if anywhere."""
        slope, ends = self.polynomial.deriv(), self.polynomial.domain
        places = np.clip([*slope.deriv().roots(), *ends], *ends)
        return float(places[slope(places).argmax()]) if slope(places).max() > -1e-12 else None

    def left_out(self) -> Array:
        """Each inner standard's mass from the curve through the others; NaN for the outer two."""
        found = np.full(len(self.times), nan)
        for k in np.flatnonzero((self.times > self.times.min()) & (self.times < self.times.max())):
            rest = MassCurve(self.kind, np.delete(self.times, k), np.delete(self.masses, k))
            if len(set(rest.masses)) >= TERMS[self.kind]:
                found[k] = 10 ** rest.log_mass(self.times[[k]])[0]
        return found

    @cached_property
    def _fit(self) -> tuple[Array, Array]:
        return fit_with_limits(self._design(self.times), np.log10(self.masses))

    def _design(self, times: Array) -> Array:
        x = (2 * (times - self.times.min()) / np.ptp(self.times) - 1)[:, None]
        inside, powers = np.clip(x, -1, 1), np.arange(TERMS[self.kind])
        return inside**powers + (x - inside) * powers * inside ** np.maximum(powers - 1, 0)


def fit_mass_curve(times: Array, masses: Array, kind: str = AUTOMATIC) -> MassCurve:
    """`AUTOMATIC` is cubic if that falls throughout and fits better by the F test at 5%."""
    levels = min(len(set(times)), len(set(masses)))
    if kind == AUTOMATIC:
        kind, spare = STRAIGHT, len(times) - TERMS[CUBIC]
        if levels > TERMS[CUBIC] and MassCurve(CUBIC, times, masses).turning_point is None:
            line, cubic = (np.sum(MassCurve(k, times, masses).residuals ** 2) for k in TERMS)
            if (line - cubic) / 2 > fisher.isf(0.05, 2, spare) * cubic / spare + 1e-12:
                kind = CUBIC
    if levels < TERMS[kind]:
        raise ChromatographyError(
            f"A {kind} curve needs {TERMS[kind]} or more different standards, not {levels}. "
            f"Add standards{' or choose a straight curve' * (kind == CUBIC)}."
        )
    curve = MassCurve(kind, times, masses)
    if (turn := curve.turning_point) is not None:
        fault = f"turns back near {position(turn)}" if kind == CUBIC else "does not fall"
        raise ChromatographyError(
            worded(f"The {kind} curve {fault}, but a larger molecule elutes at an earlier time. ")
            + f"Check the standards{', or choose a straight curve' * (kind == CUBIC)}."
        )
    return curve
