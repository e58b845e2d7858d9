"""Finding the units of a reported peak table that states none, by comparing it with the signal."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.model import SECONDS_PER_MINUTE, Array, Channel
from ..core.recording import ReportedPeak

_HEIGHT_SCALES = 1000.0 ** np.arange(-3, 4)
_AREA_SCALES = np.r_[_HEIGHT_SCALES, SECONDS_PER_MINUTE * _HEIGHT_SCALES]
_GAUSSIAN_AREA = 1.0645  # height x width at half height
# Tailing and baselines put the rough measure off by less than this; unusual units by 2 or more.
_AGREEMENT = 1.4
_PEAKS_COMPARED = 3


def with_scales(peaks: Sequence[ReportedPeak], channel: Channel) -> list[ReportedPeak]:
    """The peaks with the metric factors that fit the largest of them, or NaN where none does."""
    largest = sorted((p for p in peaks if p.area > 0), key=lambda p: -p.area)[:_PEAKS_COMPARED]
    measured = [_roughly(channel, peak.time) for peak in largest]
    pairs = list(zip(measured, largest, strict=True))
    area = _fitting([rough[0] / peak.area for rough, peak in pairs], _AREA_SCALES)
    height = _fitting([rough[1] / peak.height for rough, peak in pairs], _HEIGHT_SCALES)
    return [replace(peak, area_scale=area, height_scale=height) for peak in peaks]


def _roughly(channel: Channel, time: float) -> tuple[float, float]:
    """Area and height of the peak at `time`, above the signal's lower quartile."""
    signal = channel.values - np.quantile(channel.values, 0.25)
    apex = int(np.abs(channel.time - time).argmin())
    low = np.flatnonzero(signal < signal[apex] / 2)
    before, after = low[low < apex], low[low > apex]
    if not len(before) or not len(after):
        return np.nan, np.nan
    width = (channel.time[after[0] - 1] - channel.time[before[-1]]) * SECONDS_PER_MINUTE
    return _GAUSSIAN_AREA * signal[apex] * width, signal[apex]


def _fitting(ratios: list[float], scales: Array) -> float:
    if not (known := [ratio for ratio in ratios if ratio > 0]):
        return np.nan
    misfit = np.abs(np.log(np.median(known) / scales))
    return float(scales[misfit.argmin()]) if misfit.min() < np.log(_AGREEMENT) else np.nan
