"""Channels that are integrated together, as the wavelengths of a diode array are."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..model import Channel, Run, diode_arrays
from .outline import Outline
from .peak import Peak


@dataclass(frozen=True)
class Bundle:
    """The channel on which peaks are found, and those whose areas are reported with it."""

    lead: Channel
    members: tuple[Channel, ...] = ()


def bundles(run: Run, combine: bool, reference: str | None) -> list[Bundle]:
    """A run's channels: all led by `reference`, or each alone but for a diode array.

    An auxiliary channel is integrated only as the `reference`.
    """
    if reference is not None:
        lead = run.channel(reference)
        return [Bundle(lead, tuple(dict.fromkeys([*run.detectors, lead])))]
    arrays = diode_arrays(run.channels) if combine else []
    combined = {channel for members in arrays for channel in members}
    return [Bundle(_mean(members), tuple(members)) for members in arrays] + [
        Bundle(channel) for channel in run.detectors if channel not in combined
    ]


def mean_name(members: Sequence[Channel]) -> str:
    wavelengths = [channel.wavelength for channel in members if channel.wavelength is not None]
    if wavelengths:
        return f"Mean of {min(wavelengths):g}-{max(wavelengths):g} nm"
    return f"Mean of {members[0].name} to {members[-1].name}"


def with_channel_areas(bundle: Bundle, found: Sequence[tuple[Outline, Peak]]) -> list[Peak]:
    """The peaks with their areas on every member, between the same limits and anchors.

    A manual baseline belongs to the lead alone, so the other areas change in proportion.
    """
    if not bundle.members:
        return [peak for _, peak in found]
    time = bundle.lead.time
    signals = np.array([channel.at(time) for channel in (bundle.lead, *bundle.members)])
    peaks = []
    for outline, peak in found:
        first, weights = outline.area_weights(time)
        own, *areas = signals[:, first : first + len(weights)] @ weights
        factor = peak.area / own if own * peak.area > 0 else np.nan
        by_name = {
            channel.name: float(factor * area)
            for channel, area in zip(bundle.members, areas, strict=True)
            if channel.time[0] <= peak.retention_time <= channel.time[-1]
        }
        peaks.append(replace(peak, channel_areas=by_name))
    return peaks


def _mean(members: list[Channel]) -> Channel:
    time = members[0].time
    total = sum((channel.at(time) for channel in members), np.zeros(len(time)))
    return Channel(mean_name(members), time, total / len(members), members[0].unit)
