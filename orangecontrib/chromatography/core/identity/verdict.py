"""What an identity check asks for, and what it finds."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan

import numpy as np

from ..checks import checked_window
from ..errors import ChromatographyError
from ..model import Array
from .differences import BACKGROUND, Difference, Limits
from .factors import Factors, grade


@dataclass(frozen=True)
class Criteria:
    """`thresholds` are the least r for F1 to F3; the rest but `window` are percent."""

    thresholds: Sequence[float] = (0.99, 0.98, 0.96)
    max_drift: float = 2.5
    peak_limit: float = 0.5
    share_tolerance: float = 15.0
    least_change: float = 2.0
    window: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if np.shape(self.thresholds) != (3,) or not all(0 <= r <= 1 for r in self.thresholds):
            raise ChromatographyError("Give three thresholds between 0 and 1, for F1, F2 and F3.")
        percents = (self.max_drift, self.peak_limit, self.share_tolerance, self.least_change)
        if not all(0 <= value < np.inf for value in percents):
            raise ChromatographyError("The drift and the peak limits must be 0% or more.")
        checked_window(self.window)

    @property
    def limits(self) -> Limits:
        return Limits(self.peak_limit / 100, self.share_tolerance / 100, self.least_change / 100)


@dataclass(frozen=True)
class Verdict:
    """A sample against the reference, on the reference's times.

    `matrix` has r for each reference factor (rows) and sample factor. `limits` is the least r
    for each factor, NaN for one that is not judged. `gap` is the signed size of sample minus
    reference, as a fraction of the main peak. `strength` and `shift` were taken out.
    `least_visible` is the height under which noise or background may hide a new peak, as a
    fraction of the main one; NaN if that is within the limit for new peaks.
    `obstacle` says why the runs could not be compared in full.
    `under_threshold` marks the factors whose r is below the threshold as it was set.
    """

    run: str
    channels: Sequence[str]
    time: Array
    reference: Factors
    sample: Factors
    matrix: Array
    limits: Array
    gap: Array
    differences: Sequence[Difference] = ()
    strength: float = nan
    shift: float = nan
    least_visible: float = nan
    obstacle: str = ""
    under_threshold: Array | bool = False

    @property
    def r(self) -> Array:
        return np.diagonal(self.matrix)

    @property
    def lowest_r(self) -> float:
        return float(self.r[np.isfinite(self.limits)].min())

    @property
    def grade(self) -> str:
        """Jaffe's grade of the lowest r, but the worst for a run that is not identical."""
        return grade(self.lowest_r if self.identical else 0.0)

    def area_ratio(self, difference: Difference) -> float:
        """A peak's area in the sample over that in the reference, as they were recorded."""
        before = difference.in_reference
        return self.strength * difference.in_sample / before if before else nan

    @property
    def failed_factors(self) -> list[int]:
        return np.flatnonzero(self.r < self.limits - 1e-12).tolist()

    @property
    def identical(self) -> bool:
        changed = any(difference.kind != BACKGROUND for difference in self.differences)
        return not (self.obstacle or changed or self.failed_factors)
