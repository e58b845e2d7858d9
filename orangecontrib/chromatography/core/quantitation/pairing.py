"""The peaks of the leading channel, each with its area on the other channels."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import isfinite, nan
from typing import Protocol

import numpy as np

from ..detection.matching import match
from ..integration.peak import Peak

# An integrator may overlook a peak below this signal-to-noise ratio.
SURE_SIGNAL_TO_NOISE = 10.0
# Among channels of one kind, an area is not trusted to less than this share of the largest.
AREA_FLOOR = 0.01
# How far apart two apexes of one substance may be when no width is known, in minutes.
DEFAULT_REACH = 0.05


class Located(Protocol):
    """A peak and where it was measured."""

    @property
    def run(self) -> str: ...
    @property
    def channel(self) -> str: ...
    @property
    def peak(self) -> Peak: ...
    @property
    def unit(self) -> str: ...


@dataclass(frozen=True)
class Observed:
    """A peak on the leading channel, from row `row`. `margins` are those of its channel areas.

    It has a `name` if a standard has already told what it is.
    """

    row: int
    peak: Peak
    margins: Mapping[str, float] = field(default_factory=dict)
    name: str = ""

    @property
    def time(self) -> float:
        return self.peak.retention_time

    @property
    def size(self) -> float:
        return abs(self.peak.area) if isfinite(self.peak.area) else 0.0


def strongest_channel(rows: Sequence[Located]) -> str:
    """The channel whose peaks stand highest above its noise, or else the one with most peaks."""
    strength: dict[str, float] = defaultdict(float)
    for row in rows:
        strength[row.channel] += np.fmax(abs(row.peak.signal_to_noise), 1.0)
    return max(strength, key=strength.__getitem__, default="")


def observe_runs(rows: Sequence[Located], leading: str) -> dict[str, list[Observed]]:
    """Each run's peaks on `leading`, in order of time.

    A row that stands for several channels brings its own areas. Otherwise the other channels'
    peaks are paired with it by retention time, and a channel without a partner has an area of
    zero, give or take the smallest peak that would surely have been found there.
    """
    traces: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for index, row in enumerate(rows):
        if isfinite(row.peak.retention_time):
            traces[row.run][row.channel].append(index)
    limits = _detection_limits(rows)
    units = {row.channel: row.unit for row in rows}
    result = {}
    for run, channels in traces.items():
        own = channels.get(leading) or [
            i for trace in channels.values() for i in trace if leading in rows[i].peak.channel_areas
        ]
        own = sorted(own, key=lambda i: rows[i].peak.retention_time)
        peaks = [_on_channel(rows[i], leading) for i in own]
        partners = {
            name: partners_of(peaks, [rows[i].peak for i in channels.get(name, ())])
            for name in limits
            if name != leading
        }
        result[run] = [
            _with_own_areas(row, peak)
            if peak.channel_areas
            else _with_partners(
                row, peak, {leading: peak} | {c: p[i] for c, p in partners.items()}, limits, units
            )
            for i, (row, peak) in enumerate(zip(own, peaks, strict=True))
        ]
    return result


def _on_channel(row: Located, channel: str) -> Peak:
    """The row's peak as `channel` sees it, with the same relative limits."""
    peak = row.peak
    if row.channel == channel:
        return peak
    area = peak.channel_areas[channel]
    scale = area / peak.area if peak.area else nan
    low, high = sorted((peak.area_low * scale, peak.area_high * scale))
    unknown = dict.fromkeys(("height", "signal_to_noise", "baseline_start", "baseline_end"), nan)
    return replace(peak, area=area, area_low=low, area_high=high, **unknown)  # type: ignore[arg-type]


def _with_own_areas(row: int, peak: Peak) -> Observed:
    # Two channels may well be different detectors; three or more are taken for wavelengths.
    areas = peak.channel_areas
    floor = AREA_FLOOR * max(map(abs, areas.values())) if len(areas) > 2 else 0.0
    return Observed(row, peak, dict.fromkeys(areas, floor))


def _with_partners(
    row: int,
    peak: Peak,
    partners: Mapping[str, Peak | None],
    limits: Mapping[str, float],
    units: Mapping[str, str],
) -> Observed:
    if len(partners) == 1:
        return Observed(row, peak)
    areas = {name: partner.area if partner else 0.0 for name, partner in partners.items()}
    largest: dict[str | None, float] = defaultdict(float)
    for name, area in areas.items():
        largest[units.get(name)] = max(largest[units.get(name)], abs(area))
    margins = {
        name: max(
            _margin(partner) if partner else limits[name],
            AREA_FLOOR * largest[units[name]] if units.get(name) and len(areas) > 2 else 0.0,
        )
        for name, partner in partners.items()
    }
    return Observed(row, replace(peak, channel_areas=areas), margins)


def _margin(peak: Peak) -> float:
    return float(np.nan_to_num(peak.area_high - peak.area_low)) / 2


def _detection_limits(rows: Sequence[Located]) -> dict[str, float]:
    """For each channel, the area from which a peak is sure to be found."""
    areas, sure = defaultdict(list), defaultdict(list)
    for row in rows:
        if isfinite(row.peak.area):
            areas[row.channel].append(abs(row.peak.area))
        if isfinite(row.peak.area) and row.peak.signal_to_noise > 0:
            sure[row.channel].append(
                abs(row.peak.area) * SURE_SIGNAL_TO_NOISE / row.peak.signal_to_noise
            )
    return {
        name: float(np.median(sure[name])) if sure[name] else AREA_FLOOR * max(values)
        for name, values in areas.items()
    }


def partners_of(leading: Sequence[Peak], others: Sequence[Peak]) -> list[Peak | None]:
    """For each leading peak, the nearest of `others` within a half-height width, one to one."""
    times = [np.array([peak.retention_time for peak in peaks]) for peaks in (leading, others)]
    reach = np.fmax.outer([p.fwhm for p in leading], [p.fwhm for p in others])
    pairs = dict(match(times[0], times[1], np.where(reach > 0, reach, DEFAULT_REACH)))
    return [others[pairs[i]] if i in pairs else None for i in range(len(leading))]
