"""What each manual edit did to the areas of a trace."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import nan

from ..errors import collect_warnings
from ..model import Channel
from .edits import PeakEdit, apply_edits, nearest
from .find import integrate_channel
from .measure import measure_peak
from .options import Options
from .outline import Outline
from .trace import Trace


@dataclass(frozen=True)
class Change:
    """A peak that the `step`-th edit of a trace made, changed or removed. NaN is no peak."""

    step: int
    action: str
    retention_time: float
    area_before: float
    area_after: float


def changes(channel: Channel, options: Options, edits: Sequence[PeakEdit]) -> list[Change]:
    """The edits replayed one by one. One that changed nothing has a row without areas."""
    if not edits:
        return []
    result = []
    with collect_warnings():  # the integration itself gives them
        found = integrate_channel(channel, replace(options, min_height=0, min_area=0, min_width=0))
        trace, before = Trace(channel.time, channel.values, found.detection), found.outlines
        for step, edit in enumerate(edits, 1):
            after = apply_edits(trace, before, [edit])
            rows = sorted(_compared(trace, _others(before, after), _others(after, before)))
            start, end, *_ = next(iter([*edit.remove, *edit.draw]), (nan, nan))
            result += [
                Change(step, edit.action, *r) for r in rows or [((start + end) / 2, nan, nan)]
            ]
            before = after
    return result


def _others(outlines: Sequence[Outline], known: Sequence[Outline]) -> list[Outline]:
    """The outlines that enclose something else than any of the `known` ones."""

    def extent(o: Outline) -> tuple:
        return o.start, o.end, o.baseline, frozenset(map(extent, o.riders))

    seen = set(map(extent, known))
    return [outline for outline in outlines if extent(outline) not in seen]


def _compared(
    trace: Trace, old: list[Outline], new: list[Outline]
) -> Iterator[tuple[float, float, float]]:
    """Retention time and both areas. A peak's successor is the one most like it over its apex."""
    for outline in sorted(old, key=lambda outline: -abs(_measured(trace, outline)[1])):
        time, area = _measured(trace, outline)
        around = (other for other in new if other.start <= outline.apex <= other.end)
        if successor := nearest(around, outline.start, outline.end):
            new = [other for other in new if other is not successor]
        time, after = _measured(trace, successor) if successor else (time, nan)
        yield time, area, after
    for outline in new:
        time, area = _measured(trace, outline)
        yield time, nan, area


def _measured(trace: Trace, outline: Outline) -> tuple[float, float]:
    time, low, high = outline.curves(trace.time, trace.values)
    peak = measure_peak(time, high - low, noise=trace.detection.noise())
    has_apex = peak.start < peak.retention_time < peak.end
    return peak.retention_time if has_apex else outline.apex, peak.area
