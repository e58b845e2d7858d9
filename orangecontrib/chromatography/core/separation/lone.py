"""A lone peak needs no separating, so it gets the integrator's area."""

from dataclasses import replace

import numpy as np

from ..integration.find import Integration, integrate_channel
from ..integration.measure import Z_95, trapezoid_weights
from ..model import Channel
from .channels import Source
from .resolve import SLOW_TAIL
from .result import PURE, SeparatedGroup


def with_integrated_areas(source: Source, groups: list[SeparatedGroup]) -> list[SeparatedGroup]:
    """The groups of one run. A fit that is much surer than the integrator is kept."""
    integrations: dict[int, Integration] = {}
    result = list(groups)
    for index, group in enumerate(groups):
        if group.purity == (PURE,) and not group.caveats[0]:
            column = group.measured_on[0]
            channel = Channel("", source.time, source.signals[:, column])
            if column not in integrations:
                integrations[column] = integrate_channel(channel)
            result[index] = _integrated(group, channel, integrations[column])
    return result


def _integrated(group: SeparatedGroup, channel: Channel, found: Integration) -> SeparatedGroup:
    for outline, peak in zip(found.outlines, found.peaks, strict=True):
        is_same = abs(peak.retention_time - group.times[0]) < peak.fwhm / 2
        if not is_same or peak.boundaries != "BB":
            continue
        inside = (group.time >= outline.start) & (group.time <= outline.end)
        baseline = outline.baseline.at(group.time[inside])
        profile = np.zeros(len(inside))
        profile[inside] = np.interp(group.time[inside], channel.time, channel.values) - baseline
        area = profile @ trapezoid_weights(group.time)
        margin = np.hypot((peak.area_high - peak.area_low) / 2, Z_95 * SLOW_TAIL * area)
        margin = np.hypot(margin, area - peak.area)  # what lies beyond the group's window
        if margin < 1.5 * group.area_doubt[0]:
            margin = np.hypot(margin, area - group.areas[0])
            signals = group.signals.copy()
            signals[inside, group.measured_on[0]] = profile[inside]
            return replace(
                group,
                signals=signals,
                profiles=profile[:, None],
                band=group.band * margin / group.area_doubt,
                areas=np.array([area]),
                area_doubt=np.array([margin]),
            )
    return group
