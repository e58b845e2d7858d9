"""Tying a manual edit to its injection, and carrying it over to that injection's present signal."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import Enum

import numpy as np

from ..model import Array, Channel
from ..origin import Origin
from .edits import ANCHOR_SHARE, Drawn, PeakEdit, Point, fingerprint, parsed
from .outline import Outline
from .trace import Trace

# Another amount changes a signal's RMS as much as its area. Another baseline adds something wide
# and low, which changes the RMS by less than this share of what it changes the area,
_RMS_TO_AREA = 0.6
_RMS_SLACK = 0.005  # and by this much more where its changes of area cancel.
_ON_SIGNAL = 0.05  # of the peak's height: a baseline point that is nearer lies on the signal


class Kinship(Enum):
    """How an edit's signal is related to the present one."""

    SAME_SIGNAL = 1
    SAME_INJECTION = 2
    ALIKE = 3  # all that can be said of an edit without an injection, once processing has changed


def kinship(edit: PeakEdit, channel: Channel, origin: Origin, is_raw: bool) -> Kinship | None:
    """None if the edit was made on another injection. A raw signal must match exactly."""
    then, now = np.array(edit.fingerprint, float), np.array(fingerprint(channel))
    if then.shape == now.shape and np.allclose(then, now, 1e-7, 0):
        return Kinship.SAME_SIGNAL
    if edit.injection:
        if edit.injection != origin.digest(channel.name):
            return None
        return Kinship.ALIKE if edit.assumed else Kinship.SAME_INJECTION
    if not len(then):
        return Kinship.SAME_SIGNAL
    is_alike = not is_raw and then.shape == now.shape and _alike(then, now, channel.area_doubt)
    return Kinship.ALIKE if is_alike else None


def _alike(then: Array, now: Array, area_doubt: float) -> bool:
    """Whether two fingerprints have one clock, and differ as two baselines would make them."""
    if not np.allclose(then[:2], now[:2], 1e-7, 0) or min(*then[2:5], *now[2:5]) <= 0:
        return False
    area, moment, squares = np.abs(np.log(then[2:5] / now[2:5]))
    return bool(squares / 2 <= _RMS_SLACK + area_doubt + _RMS_TO_AREA * max(area, moment))


def tied(edit: PeakEdit, channel: Channel, origin: Origin) -> PeakEdit:
    """The edit with the present injection, and with its times as the detector recorded them."""
    times = np.array(_times(edit))
    recorded = origin.as_recorded(channel.name, times)
    pairs = zip(times.tolist(), recorded.tolist(), strict=True)
    return replace(
        edit,
        injection=origin.digest(channel.name),
        recorded=() if np.array_equal(times, recorded) else tuple(pairs),
    )


def signal_levels(edit: PeakEdit, trace: Trace) -> tuple[tuple[float, float], ...]:
    """For each baseline point, a time and the signal's level there, by which to carry it over.

    The time is the point's own if it lies on the signal. Otherwise the signal there belongs to a
    peak, which smoothing changes, so it is that of the nearest stretch of baseline.
    """
    free, times = trace.detection.time[trace.detection.is_baseline], []
    for start, end, points in map(parsed, edit.draw):
        inside = trace.values[slice(*trace.time.searchsorted([start, end]))]
        near = _ON_SIGNAL * np.ptp(inside) if len(inside) else 0.0
        for time, level in points:
            is_off = level is not None and abs(level - _level(edit, trace, time)) > near
            away = np.abs(free - time)
            is_under_peak = len(free) and away.min() > trace.detection.step
            times.append(float(free[away.argmin()]) if is_off and is_under_peak else time)
    return tuple((time, _level(edit, trace, time)) for time in times)


def retimed(edit: PeakEdit, channel: Channel, origin: Origin) -> PeakEdit:
    """The edit where its peaks are now, if alignment has moved them since."""
    if not edit.injection:
        return edit
    then, recorded = np.reshape(edit.recorded or [(0.0, 0.0)], (-1, 2)).T

    def moved(time: float) -> float:
        now = float(origin.as_aligned(channel.name, time + np.interp(time, then, recorded - then)))
        return time if abs(now - time) < 1e-9 else now

    return _with_times(edit, moved)


def releveled(edit: PeakEdit, trace: Trace) -> PeakEdit:
    """The edit with each baseline point raised by as much as the signal has risen there."""
    if len(edit.levels) != 2 * len(edit.draw):
        return edit
    rises = iter([_level(edit, trace, time) - level for time, level in edit.levels])

    def raised(point: Point) -> Point:
        rise = next(rises)
        return point[0], None if point[1] is None else point[1] + rise

    drawn = map(parsed, edit.draw)
    return replace(edit, draw=tuple((a, b, raised(p), raised(q)) for a, b, (p, q) in drawn))


def assumed_levels(
    edit: PeakEdit, trace: Trace, earlier: Sequence[PeakEdit]
) -> list[tuple[float, float]]:
    """Levels for an edit that stored none: its baseline met the signal, unless it was dragged."""
    dragged = {level for other in (*earlier, edit) for level in _dragged_levels(other)}
    points = (point for drawn in edit.draw for point in parsed(drawn)[2])
    return [
        (time, level) if level is not None and level not in dragged and at == time else (at, now)
        for (time, level), (at, now) in zip(points, signal_levels(edit, trace), strict=True)
    ]


def _dragged_levels(edit: PeakEdit) -> list[float | None]:
    """Dragging a baseline's end redraws one peak, with a level at each of its limits."""
    if edit.action != "Adjust" or len(edit.draw) != 1:
        return []
    start, end, points = parsed(edit.draw[0])
    times, levels = zip(*points, strict=True)
    return list(levels) if times == (start, end) and None not in levels else []


def refound(edit: PeakEdit, outlines: Sequence[Outline]) -> PeakEdit:
    """The edit with each empty range of `remove` widened to the apex of a peak whose top it is on.

    Smoothing, or another detector, finds the apex of a flat or noisy top at another place.
    """
    ranges = []
    for low, high in edit.remove:
        middle, reach = (low + high) / 2, 2 * (high - low)  # which stays within the old limits
        near = [o.apex for o in outlines if abs(o.apex - middle) <= min(reach, o.width / 2)]
        if near and not any(low <= o.apex <= high for o in outlines):
            apex = min(near, key=lambda apex: abs(apex - middle))
            low, high = min(low, apex), max(high, apex)
        ranges.append((low, high))
    return replace(edit, remove=tuple(ranges))


def _level(edit: PeakEdit, trace: Trace, time: float) -> float:
    span = max(drawn[1] for drawn in edit.draw) - min(drawn[0] for drawn in edit.draw)
    return float(trace.anchor_at(time, ANCHOR_SHARE * span).level)


def _times(edit: PeakEdit) -> list[float]:
    times: list[float] = []

    def noted(time: float) -> float:
        times.append(time)
        return time

    _with_times(edit, noted)
    return sorted(set(times))


def _with_times(edit: PeakEdit, moved: Callable[[float], float]) -> PeakEdit:
    draw: list[Drawn] = [
        (moved(start), moved(end), (moved(left[0]), left[1]), (moved(right[0]), right[1]))
        for start, end, (left, right) in map(parsed, edit.draw)
    ]
    return replace(
        edit,
        remove=tuple((moved(low), moved(high)) for low, high in edit.remove),
        draw=tuple(draw),
        limits=tuple((moved(start), moved(end)) for start, end in edit.limits),
        levels=tuple((moved(time), level) for time, level in edit.levels),
    )
