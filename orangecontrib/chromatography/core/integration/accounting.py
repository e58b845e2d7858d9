"""What the user must know about an integration: doubtful peaks, and what is in no peak."""

from collections.abc import Sequence

from ..axis import position, stretch
from ..detection.accounting import ends_on_a_peak, notable_dips, notable_humps
from ..model import Channel
from .find import Integration
from .options import Options
from .peak import Peak, area_percents


def doubts(channel: Channel, found: Integration, options: Options) -> list[str]:
    """The warnings about one trace."""
    return [*_about_peaks(channel, found.peaks), *_left_out(found, options)]


def _about_peaks(channel: Channel, peaks: Sequence[Peak]) -> list[str]:
    doubts = []
    if channel.values.min() == channel.values.max() and not channel.component:
        doubts.append("The signal is flat, so it has no peaks. Check the chosen channels.")
    if clipped := [peak.retention_time for peak in peaks if peak.clipped]:
        doubts.append(
            f"The peak at {position(*clipped)} is clipped, so its height and area are too low. "
            "Dilute the sample if you need them."
        )
    large = [peak for peak, share in zip(peaks, area_percents(peaks), strict=True) if share >= 1]
    if cut := [peak.retention_time for peak in large if _is_cut_off(peak, channel)]:
        doubts.append(
            f"The peak at {position(*cut)} is cut off by the start or end of the run, so its "
            "area is too low. Use a longer stretch of the run."
        )
    return doubts


def _left_out(found: Integration, options: Options) -> list[str]:
    """What could be a substance and is large beside the peaks, but is not among them."""

    def is_open(time: float) -> bool:
        spans = [*options.off, *((o.start, o.end) for o in found.outlines if o.manual)]
        return not any(start <= time <= end for start, end in spans)

    height, notes = max((abs(peak.height) for peak in found.peaks), default=0.0), []
    dips = [] if options.negative else notable_dips(found.detection, height)
    if times := [dip.time for dip in dips if is_open(dip.time)]:
        notes.append(
            f"The negative peak at {position(*times[:6])} is not integrated. If it is a substance, "
            "switch negative peaks on; if it is the solvent, switch integration off there."
        )
    for hump in notable_humps(found.detection, height):
        if is_open(hump.time):
            notes.append(
                f"A broad hump from {stretch(hump.front, hump.back)} was taken for baseline. If it "
                "is a substance, draw its peak by hand."
            )
    if is_open(end := found.detection.time[-1]) and ends_on_a_peak(found.detection, height):
        notes.append(
            f"The signal is rising steeply when the run ends at {position(end)}, so a peak may be "
            "missing. Record a longer run, or switch integration off there."
        )
    return notes


def _is_cut_off(peak: Peak, channel: Channel) -> bool:
    at_start = peak.boundaries[0] == "C" and peak.start == channel.time[0]
    return at_start or (peak.boundaries[1] == "C" and peak.end == channel.time[-1])
