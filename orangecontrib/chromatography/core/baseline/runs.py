"""The automatic baseline of a whole run, with warnings where it may be wrong."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from ..axis import stretch
from ..detection.accounting import MIN_NOTABLE, notable_humps, tallest
from ..errors import warn
from ..model import Channel, Run, alike, listing
from ..progress import steps
from .automatic import Baseline, fit_baselines

MAX_AREA_ERROR = 0.03
_CUT_OFF = (
    "peaks reach the start or end of the run {where}, so the baseline beneath them is a guess. "
    "Keep more of the run, or subtract a blank."
)
_TURNING = (
    "the baseline bends beneath the peaks {where}, so their areas may be off by several percent. "
    "Check it on the plot, and subtract a blank or set anchors."
)
_HUMP = (
    "a broad hump {where} was removed as drift. If it is a peak, set the widest peak above its "
    "width."
)


def without_drift(run: Run, stiffness: float, widest_peak: float | None) -> Run:
    """The run less its automatic baselines. Separated components have none."""
    found: dict[Channel, Baseline] = {}
    places: dict[str, list[tuple[float, float, str]]] = defaultdict(list)
    measured = [channel for channel in run.detectors if not channel.component]
    for group in steps(alike(sorted(measured, key=lambda channel: channel.wavelength or 0.0))):
        traces, spectrum = [channel.values for channel in group], group[0].wavelength is not None
        baselines = fit_baselines(group[0].time, traces, stiffness, widest_peak, spectrum=spectrum)
        found.update(zip(group, baselines, strict=True))
        heights = [tallest(line.detection) if line.detection else 0.0 for line in baselines]
        for channel, line, height in zip(group, baselines, heights, strict=True):
            for cause, start, end in _causes(line, max(heights) if spectrum else height):
                if cause != _HUMP or widest_peak is None:
                    places[cause].append((start, end, channel.name))
    for cause, where in places.items():  # one warning each, however many channels it concerns
        names = listing(list(dict.fromkeys(name for *_, name in where)), 3)
        warn(f"In run '{run.name}' on {names}, {cause.format(where=_stretches(where))}")
    return run.with_channels(
        c.with_values(c.values - found[c].values) if c in found else c for c in run.channels
    )


def _causes(line: Baseline, height: float) -> Iterator[tuple[str, float, float]]:
    """What is in doubt and where, among things that are large beside a peak of that `height`."""
    if (detection := line.detection) is None:
        return
    errors = dict(line.unsure)
    for cluster in detection.clusters:
        cut = [cluster.outer(side)[0] for side in (-1, 1) if cluster.ends[side > 0] == "C"]
        turning = [cluster.main] if errors.get(cluster, 0.0) > MAX_AREA_ERROR else []
        for cause, apexes in (_CUT_OFF, cut), (_TURNING, turning):
            if any(cluster.sign * apex.height > MIN_NOTABLE * height for apex in apexes):
                yield cause, detection.time[cluster.first], detection.time[cluster.last]
    for hump in notable_humps(detection, height):
        yield _HUMP, hump.front, hump.back


def _stretches(places: Sequence[tuple[float, float, str]], most: int = 3) -> str:
    """Such as 'from 1.2 to 3.4 min and from 8 to 9.1 min', with overlapping ones joined."""
    joined: list[list[float]] = []
    for start, end, _ in sorted(places):
        if joined and start <= joined[-1][1]:
            joined[-1][1] = max(joined[-1][1], end)
        else:
            joined.append([start, end])
    shown = " and ".join(f"from {stretch(start, end)}" for start, end in joined[:most])
    return shown + " and later" * (len(joined) > most)
