"""What, beside noise, makes an area uncertain, as 95% half-widths in signal x the axis's unit."""

from collections import defaultdict
from collections.abc import Sequence
from math import hypot
from statistics import median

import numpy as np

from ..axis import position, stretch
from ..detection.contacts import MAX_VALLEY_HEIGHT, tail_at_end
from ..errors import warn
from ..model import Array
from .outline import Outline
from .trace import Trace

# A drop line gives each peak the other's tail. They differ by up to this many times the height
# of the valley and the width of the wider peak, for tails up to tau = 2 sigma.
SWAPPED_TAILS = 0.6
CURVE_ERROR = 0.2  # of what bending a baseline changes
DEPARTURE_ERROR = 1.5  # a tail that goes on holds more than the part that is seen to fall away
HIDDEN_FEET = 2.0  # noise SDs, over a width: so much of a peak's feet may have sunk into the noise
FAR_WIDTHS = 5  # from the apex: what lies further out may belong to something else
GAP_STEPS = 4.0  # times the usual step within a peak
MIN_GAP_ERROR = 0.01  # of the area: a gap that can change it by more is reported


def shape_margin(
    trace: Trace, outline: Outline, time: Array, signal: Array, widest: tuple[float, float]
) -> float:
    """The margin for the choice of baseline and limits.

    `signal` is the peak above its baseline. `widest` is, for each limit, the width of the wider
    of the peaks that meet there.
    """
    hidden = HIDDEN_FEET * trace.detection.noise(outline.width) * outline.width
    parts = [_gap(outline, time, signal), hidden]
    if not outline.fit:
        parts.append(_boundaries(outline, time, signal, widest))
    baseline, span = outline.baseline, outline.end - outline.start
    if baseline.decay:
        parts.append(CURVE_ERROR * baseline.sag(outline.apex) * span)
    elif not outline.manual and baseline.left.time < outline.apex < baseline.right.time:
        far = np.abs(time - outline.apex) > FAR_WIDTHS * outline.width
        parts += [_departure(trace, outline) * span, signal @ far / len(time) * span]
    return hypot(*parts)


def skim_margins(trace: Trace, outlines: Sequence[Outline]) -> dict[tuple[float, float], float]:
    """What each rider may have lost to its parent, and each parent gained, by their limits.

    A straight skim may run along the rider's own feet. A drop line from the valley to the
    background, continued from the rider's far side, would give it that much more, give or take
    the tails that it swaps.
    """
    margins: dict[tuple[float, float], float] = defaultdict(float)
    for parent in (outline for outline in outlines if outline.riders):
        time, low, high = parent.curves(trace.time, trace.values)
        for rider in (rider for rider in parent.riders if not rider.baseline.decay):
            valley, limit = (rider.start, rider.end)[:: 1 if rider.apex > parent.apex else -1]
            widths = (time - rider.apex) / (limit - valley)
            places = rider.apex + (limit - valley) * np.array([2, 3])
            foot, beyond = np.interp(places, time, high - low)
            background = foot + max(foot - beyond, 0) * (2 - widths)
            is_under = ((time - valley) / (limit - valley) >= 0) & (widths <= 2)
            disputed = float(np.trapezoid((high - low - background) * is_under, time))
            disputed += SWAPPED_TAILS * float(np.interp(valley, time, high - low)) * rider.width
            for outline in rider, parent:
                margins[outline.start, outline.end] += max(disputed, 0)
    return margins


def _departure(trace: Trace, outline: Outline) -> float:
    """How far the background leaves the continued baseline beyond its anchors, noise aside.

    It falls away from a hump, from a tail that goes on and from a raised valley, and it rises from
    a hollow. The baseline between the anchors may be off by as much. Each side counts with the
    median of three places within four widths.
    """
    detection, baseline = trace.detection, outline.baseline
    if outline.boundaries[0] in "TE":
        return 0.0  # the background is that of the parent
    drift, step, width = detection.background_trace, detection.step, outline.width / detection.step
    left, right, worst = baseline.left, baseline.right, 0.0
    slope = step * (right.level - left.level) / (right.time - left.time)
    if baseline.bend:  # beside its step
        slope += baseline.bend[1][1] - baseline.bend[1][0]
    for anchor, side in (left, -1), (right, 1):
        start, offsets = trace.index(anchor.time), []
        for k in 1, 2.5, 4:
            at = min(max(start + round(side * k * width), 0), len(drift.values) - 1)
            offsets.append(drift.level(at, int(width / 2)) - slope * (at - start) - anchor.level)
        worst = max(worst, abs(median(offsets)))
    return DEPARTURE_ERROR * max(worst - 2 * detection.noise(outline.width), 0)


def _boundaries(outline: Outline, time: Array, signal: Array, widest: tuple[float, float]) -> float:
    """What the peak may lose or gain at limits where it has not come down to the baseline."""
    sizes = np.abs(signal)
    margin, top = 0.0, int(sizes.argmax())
    upper, half = time[sizes >= sizes[top] / 2], (time[-1] - time[0]) / 2
    for end, anchor in ((0, outline.baseline.left), (-1, outline.baseline.right)):
        if outline.boundaries[end] != "B":
            flank = sizes[top:] if end else sizes[top::-1]
            margin += sizes[end] * max(SWAPPED_TAILS * widest[end], _may_be_baseline(flank) * half)
        if anchor.time == time[end] and upper[end] != time[top]:
            # The baseline starts on the peak's own foot, taken here for a Gaussian's.
            halves = (time[end] - time[top]) / (upper[end] - time[top])
            margin += sizes[top] * 0.5 ** (halves**2) * (time[-1] - time[0])
    return float(margin)


def _may_be_baseline(flank: Array) -> float:
    """From 0 to 1, how well a baseline might pass through the valley at which a flank ends.

    It might if the valley is low, and higher than two tails like this one make it.
    """
    if not 0 < flank[-1] < 2 * MAX_VALLEY_HEIGHT * flank[0]:
        return 0.0
    return float(np.interp(2 * tail_at_end(flank) / flank[-1], (1, 2), (1, 0)))


def _gap(outline: Outline, time: Array, signal: Array) -> float:
    """What the straight line across missing points may have cut off."""
    steps = time[1:] - time[:-1]
    at = int(steps.argmax())
    gap = float(steps[at])
    if gap * (len(steps) - 1) < GAP_STEPS * (time[-1] - time[0] - gap) or len(steps) < 4:
        return 0.0
    height = float(np.abs(signal[at : at + 2]).max())
    # Under a chord g widths long, a Gaussian's top bulges by about g^2 2^(g^2) / 2 of its level.
    squared = min((gap / outline.width) ** 2, 2.0)
    margin = height * gap * 0.7 * squared * 2**squared
    if margin > MIN_GAP_ERROR * abs(float(np.trapezoid(signal, time))):
        warn(
            f"The peak at {position(outline.apex)} has no points from "
            f"{stretch(time[at], time[at + 1])}, so its area is doubtful. Check the source file."
        )
    return margin
