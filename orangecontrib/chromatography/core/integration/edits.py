"""Manual integration: edits as plain numbers, and what they do to the automatic outlines."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from ..axis import current_axis, stretch
from ..errors import ChromatographyError, warn
from ..model import Array, Channel
from .options import time_ranges
from .outline import Baseline, Outline, nested
from .trace import Anchor, Trace

Point = tuple[float, float | None]  # a time, and a level or None for that of the signal
Drawn = tuple[float, float] | tuple[float, float, Point, Point]

ANCHOR_SHARE = 0.04  # a level is averaged over this share of the peak's span, on either side
REDRAWN = 0.5  # a rider that fills more of a drawn peak than this is replaced by it


@dataclass(frozen=True)
class PeakEdit:
    """One manual step on one channel of one run. Times are in minutes, or mL.

    Peaks whose apex is in one of the ranges `remove` go. Then each entry of `draw` becomes a
    peak: `(start, end)` on a baseline from signal to signal, or `(start, end, (time, level),
    (time, level))` on one through two points, where a level of None is the signal's. A drawn peak
    replaces those whose apex it covers, shortens those it overlaps, and is skimmed off one that
    it lies within.

    `limits` has a (start, end) for each range of `remove`. Then only the peak whose limits are
    nearest to those goes, and what rode on it, or what it rode on, outlasts its redrawing.

    `made` (a date and time), `user` and `reason` are texts for the edit log.

    Peak Integrator fills in the rest, which ties the edit to its injection. Without them it holds
    for any trace of these names. `fingerprint` is that of the signal that it was made on, and
    `injection` that of the recording. `recorded` pairs its times with those before any alignment.
    `levels` has a (time, level) of the signal for each baseline point. `areas` are those of the
    drawn peaks, or without any, of the removed ones. `assumed` says that the injection was
    recognised only by likeness.
    """

    run: str
    channel: str
    remove: Sequence[tuple[float, float]] = ()
    draw: Sequence[Drawn] = ()
    fingerprint: Sequence[float] = ()
    limits: Sequence[tuple[float, float]] = ()
    _: KW_ONLY
    made: str = ""
    user: str = ""
    reason: str = ""
    injection: str = ""
    recorded: Sequence[tuple[float, float]] = ()
    levels: Sequence[tuple[float, float]] = ()
    areas: Sequence[float] | None = None
    assumed: bool = False

    def __post_init__(self) -> None:
        time_ranges(self.remove, "remove")
        if len(time_ranges(self.limits, "limits")) not in (0, len(self.remove)):
            raise ChromatographyError("Give limits for each range of remove, or for none.")
        for drawn in self.draw:
            parsed(drawn)

    @property
    def action(self) -> str:
        """What the edit does, in a word."""
        gone, drawn = len(self.remove), len(self.draw)
        if not (gone and drawn):
            return "Add" if drawn else "Delete"
        return "Split" if drawn > gone else "Merge" if drawn < gone else "Adjust"


def fingerprint(channel: Channel) -> tuple[float, ...]:
    """A few sums that tell one signal from another, but not from itself on another computer."""
    sizes, elapsed = np.abs(channel.values), channel.time - channel.time[0]
    sums = len(sizes), np.abs(channel.time).sum(), sizes.sum(), sizes @ elapsed, sizes @ sizes
    return tuple(map(float, (*sums, np.sum(channel.values - channel.values.min()))))


def apply_edits(trace: Trace, outlines: list[Outline], edits: Sequence[PeakEdit]) -> list[Outline]:
    """The outlines after the edits. Every outline whose area they changed is marked manual."""
    for edit in edits:
        before = {(o.apex, o.start): {(r.start, r.end) for r in o.riders} for o in outlines}
        gone = removed(outlines, edit)
        outlines = [outline for outline in outlines if outline not in gone]
        redrawn = gone if len(edit.limits) else []
        for drawn in edit.draw:
            if new := _outline(trace, drawn):
                rest = (o if _is_nested(o, new, redrawn) else _beside(o, new) for o in outlines)
                outlines = [*filter(None, rest), new]
        outlines = [
            o
            if before.get((o.apex, o.start)) == {(r.start, r.end) for r in o.riders}
            else replace(o, manual=True)
            for o in nested(outlines)
        ]
    return outlines


def replacement(
    run: str, channel: Channel, gone: Sequence[Outline], drawn: Sequence[Drawn]
) -> PeakEdit:
    """The edit that puts `drawn` in the place of just those peaks."""
    ranges, limits = list(map(_removal, gone)), [(o.start, o.end) for o in gone]
    return PeakEdit(run, channel.name, ranges, drawn, fingerprint(channel), limits)


def nearest(outlines: Iterable[Outline], start: float, end: float) -> Outline | None:
    """Of the outlines that overlap a range, the one whose limits are nearest to its ends."""
    overlapping = (o for o in outlines if o.start < end and start < o.end)
    return min(overlapping, key=lambda o: abs(o.start - start) + abs(o.end - end), default=None)


def removed(outlines: Sequence[Outline], edit: PeakEdit) -> list[Outline]:
    """A drawn peak may have the apex of its rider, so that only their limits tell them apart."""
    within = [[o for o in outlines if low <= o.apex <= high] for low, high in edit.remove]
    if not len(edit.limits):
        return [outline for found in within for outline in found]
    chosen = (nearest(found, *limits) for found, limits in zip(within, edit.limits, strict=True))
    return list(filter(None, chosen))


def _is_nested(old: Outline, new: Outline, redrawn: Sequence[Outline]) -> bool:
    """Whether `old` rode on a `redrawn` peak or carried it, and does the same with `new`."""
    if old.end - old.start < new.end - new.start:
        return new.start < old.apex < new.end and any(_rides(old, peak) for peak in redrawn)
    return any(
        min(old.start, peak.start) <= new.start and new.end <= max(old.end, peak.end)
        for peak in redrawn
        if _rides(peak, old)
    )


def _rides(rider: Outline, parent: Outline) -> bool:
    return any((own.start, own.end) == (rider.start, rider.end) for own in parent.riders)


def _removal(outline: Outline) -> tuple[float, float]:
    """A range for `PeakEdit.remove` that finds this peak again after a change of settings."""
    reach = min(outline.width, outline.apex - outline.start, outline.end - outline.apex) / 4
    return outline.apex - reach, outline.apex + reach


def with_limits(
    outlines: Sequence[Outline], index: int, start: float, end: float
) -> dict[Outline, Drawn]:
    """A peak with other limits, and any neighbour that shares a drop line which moves."""
    peak = outlines[index]
    changed = {peak: _redrawn(peak, start, end)}
    for other in outlines:
        if other.end == peak.start != start and peak.boundaries[0] != "B" and other.apex < start:
            changed[other] = _redrawn(other, other.start, start)
        if other.start == peak.end != end and peak.boundaries[1] != "B" and end < other.apex:
            changed[other] = _redrawn(other, end, other.end)
    return changed


def with_baseline_end(outline: Outline, end: int, time: float, level: float) -> Drawn:
    """A peak whose start (0) or end (1), and its baseline there, are at the given point."""
    # The other end stays where it is, also on a baseline that reaches across a whole group.
    left, right = ((at, float(outline.baseline.at(at))) for at in (outline.start, outline.end))
    if end:
        return outline.start, time, left, (time, level)
    return time, outline.end, (time, level), right


def split(outline: Outline, time: float) -> list[Drawn]:
    """The two parts of a peak on either side of a drop line."""
    left, right = _points(outline)
    return [(outline.start, time, left, right), (time, outline.end, left, right)]


def merged(first: Outline, second: Outline) -> Drawn:
    """One peak from the start of the earlier of two to the end of the later."""
    opener = min(first, second, key=lambda outline: outline.start)
    closer = max(first, second, key=lambda outline: outline.end)
    return opener.start, closer.end, _points(opener)[0], _points(closer)[1]


def _redrawn(outline: Outline, start: float, end: float) -> Drawn:
    """A peak with other limits. A baseline end that was at a limit follows it along the signal."""
    left, right = _points(outline)
    if start != outline.start and (left[0] == outline.start or start < left[0]):
        left = (start, None)
    if end != outline.end and (right[0] == outline.end or end > right[0]):
        right = (end, None)
    return start, end, left, right


def _points(outline: Outline) -> tuple[Point, Point]:
    """Two points of a straight baseline: its anchors, or for any other its level at the limits."""
    baseline = outline.baseline
    times = baseline.left.time, baseline.right.time
    if baseline.decay or baseline.bend or times[0] == times[1]:
        times = outline.start, outline.end
    return (times[0], float(baseline.at(times[0]))), (times[1], float(baseline.at(times[1])))


def parsed(drawn: Drawn) -> tuple[float, float, list[Point]]:
    """The limits and the two baseline points."""
    try:
        start, end, *given = drawn
        points: list[Point] = [
            (float(time), None if level is None else float(level))
            for time, level in given or [(start, None), (end, None)]
        ]
        numbers = [start, end, *(number or 0.0 for point in points for number in point)]
        if start < end and len(points) == 2 and np.isfinite(numbers).all():
            return float(start), float(end), points
    except (TypeError, ValueError):
        pass
    raise ChromatographyError(
        f"The peak {drawn!r} cannot be drawn. Give its start and a later end in "
        f"{current_axis().unit_in_words}, and optionally two baseline points as (time, level)."
    )


def _outline(trace: Trace, drawn: Drawn) -> Outline | None:
    wanted_start, wanted_end, points = parsed(drawn)
    start, end = max(wanted_start, float(trace.time[0])), min(wanted_end, float(trace.time[-1]))
    count = int(np.diff(trace.time.searchsorted([start, end]))[0])
    if count < 2:
        warn(
            f"The manual peak from {stretch(wanted_start, wanted_end)} holds too few "
            "points and was left out. Undo it, or draw it wider."
        )
        return None
    left, right = (_anchor(trace, point, ANCHOR_SHARE * (end - start)) for point in points)
    outline = Outline(start, end, Baseline(left, right), start, end - start, "MM", manual=True)
    time, low, high = outline.curves(trace.time, trace.values)
    return replace(outline, **_apex_and_width(time, high - low))


def _anchor(trace: Trace, point: Point, reach: float) -> Anchor:
    time = min(max(point[0], float(trace.time[0])), float(trace.time[-1]))
    anchor = trace.anchor_at(time, reach)
    return replace(anchor, time=time, level=anchor.level if point[1] is None else point[1])


def _apex_and_width(time: Array, signal: Array) -> dict[str, Any]:
    upright = signal if signal.sum() >= 0 else -signal
    top = 1 + int(upright[1:-1].argmax())
    share = max(np.mean(upright >= upright[top] / 2), 1 / len(time))
    return {"apex": float(time[top]), "width": float(share * (time[-1] - time[0]))}


def _beside(old: Outline, new: Outline) -> Outline | None:
    """What is left of an outline once `new` is drawn."""
    if old.end <= new.start or old.start >= new.end:
        return old
    if new.start <= old.apex <= new.end:
        small = old.end - old.start < REDRAWN * (new.end - new.start)
        rides = old.boundaries[0] in "TE" and new.start <= old.start and old.end <= new.end
        return old if small and rides else None
    if old.fit or (old.start < new.start and new.end < old.end):
        return old
    if old.apex < new.start:
        return replace(old, end=new.start, boundaries=old.boundaries[0] + "M", manual=True)
    return replace(old, start=new.end, boundaries="M" + old.boundaries[1], manual=True)
