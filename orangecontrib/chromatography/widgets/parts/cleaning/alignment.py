"""Channel Aligner's plots: the signals before and after, and the shift along a run."""

import numpy as np

from ....api.alignment import Aligned
from ....core.alignment.channels import detectors
from ....core.model import Array, Channel, Run
from ...common.plot import COLOURS, Panel, colour, with_unit

_MOST_RUNS = 40


def draw_channels(before: Panel, after: Panel, old: Run, new: Run, chosen: Channel) -> None:
    """Each detector on a scale of its own; a diode array by `chosen` or its tallest channel."""
    shown = old.with_channels(c for c in old.channels if c in old.detectors or c is chosen)
    for index, group in enumerate(detectors(shown)):
        channel = chosen if chosen in group else max(group, key=lambda c: np.ptp(c.values))
        level = float(np.median(channel.values))
        height = float(np.abs(channel.values - level).max()) or 1.0
        for panel, drawn in ((before, channel), (after, new.channel(channel.name))):
            name = channel.name if panel is before else ""
            values = (drawn.values - level) / height
            panel.curve(drawn.time, values, colour(index), name, stroke=index, width=1.5)
    before.set_labels(y="Before (scaled)")
    after.set_labels(y="After (scaled)")


def draw_runs(before: Panel, after: Panel, aligned: Aligned, run: Run, chosen: Channel) -> None:
    """One channel of the reference, of `run` and, faintly, of the other runs."""
    pairs = list(enumerate(zip(aligned.before, aligned.after, strict=True)))
    leading = (aligned.reference, run.name)
    pairs.sort(key=lambda pair: (pair[1][0].name != leading[0], pair[1][0].name != leading[1]))
    for index, versions in pairs[:_MOST_RUNS]:
        name = versions[0].name
        if chosen.name not in versions[0].channel_names:
            continue
        is_reference = name == aligned.reference
        tint = (
            None if is_reference else colour(index % len(COLOURS), 255 if name in leading else 90)
        )
        label = f"{name} (reference)" if is_reference else name if name in leading else ""
        for panel, version in zip((before, after), versions, strict=True):
            channel = version.channel(chosen.name)
            curve = panel.curve(
                channel.time,
                channel.values,
                tint,
                label if panel is before else "",
                width=1.5 if name in leading else 1,
                dashed=is_reference,
            )
            curve.setZValue(2 if is_reference else int(name in leading))
    before.set_labels(y=with_unit("Before", chosen.unit))
    after.set_labels(y=with_unit("After", chosen.unit))


def draw_shift(panel: Panel, aligned: Aligned, run: Run) -> None:
    """How late each matched peak of `run` was, and the shift that was taken out."""
    match, warp = aligned.warps[run.name]
    tint = colour(aligned.before.index(run))
    time = np.linspace(*match.span, 200)
    panel.curve(time, run.axis.area_scale * warp.at(time), tint)
    panel.points(match.time, run.axis.area_scale * match.lag, tint, size=6)


def apex_time(channel: Channel) -> float:
    """When the signal is furthest from its usual level."""
    distance: Array = np.abs(channel.values - np.median(channel.values))
    return float(channel.time[distance.argmax()])
