"""A measured peak, and the figures that compare the peaks of one trace."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import nan

import numpy as np

from ..model import Array

# The pharmacopoeias' roundings of 8 ln 2 and sqrt(2 ln 2), which hold for Gaussian peaks.
PLATE_FACTOR = 5.54
RESOLUTION_FACTOR = 1.18


@dataclass(frozen=True)
class Peak:
    """Times and widths are in minutes, areas in signal x seconds. NaN means not measurable.

    A negative peak has a negative height and area. `area_low` and `area_high` are 95% limits.
    `baseline_start` and `baseline_end` are the baseline's level at the two limits.
    `boundaries` has a letter for each limit: B baseline, V valley, S shoulder, T tangent skim,
    E exponential skim, F fit, C cut off, M manual. `channel_areas` holds the area on each channel
    that the peak stands for, over the same limits.
    """

    retention_time: float
    start: float
    end: float
    height: float
    area: float
    area_low: float = nan
    area_high: float = nan
    fwhm: float = nan
    symmetry: float = nan
    peak_to_valley: float = nan
    signal_to_noise: float = nan
    baseline_start: float = 0.0
    baseline_end: float = 0.0
    boundaries: str = "BB"
    clipped: bool = False
    manual: bool = False
    channel_areas: Mapping[str, float] = field(default_factory=dict)

    @property
    def plates(self) -> float:
        """The plate number, from the width at half height."""
        if not self.fwhm > 0:
            return nan
        return PLATE_FACTOR * (self.retention_time / self.fwhm) ** 2


def area_percents(peaks: Sequence[Peak]) -> Array:
    """Each peak's share of the summed area, in percent. Negative peaks count by their size."""
    sizes = np.abs([peak.area for peak in peaks])
    total = np.nansum(sizes)
    return 100 * sizes / total if total > 0 else np.full(len(peaks), nan)


def resolutions(peaks: Sequence[Peak]) -> Array:
    """Each peak's resolution from the one that elutes before it; NaN for the first."""
    times = np.array([peak.retention_time for peak in peaks], float)
    order = np.argsort(times, kind="stable")
    widths = np.array([peak.fwhm for peak in peaks], float)[order]
    result = np.full(len(peaks), nan)
    result[order[1:]] = RESOLUTION_FACTOR * np.diff(times[order]) / (widths[1:] + widths[:-1])
    return result
