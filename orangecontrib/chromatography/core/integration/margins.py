"""What, beside noise, makes an area doubtful, as 95% half-widths."""

from math import hypot

import numpy as np

from ..errors import warn
from ..model import SECONDS_PER_MINUTE, Array
from .measure import trapezoid_weights
from .outline import Outline
from .trace import Trace, low_quantile, odd, rung

# A drop line gives each peak the other's tail. They differ by up to this many times the height
# of the valley and the width of the wider peak, for tails up to tau = 2 sigma.
SWAPPED_TAILS = 0.6
CROWDED = 0.5  # an anchor bent by this many heights a width has another peak's slope, not its own
CURVE_DOUBT = 0.2  # of what bending a baseline changes
BEYOND = 3  # widths: the baseline is continued over two such stretches outside each anchor
USUAL = 0.35  # this quantile of each stretch is the background, in spite of peaks and dips
# Of the rectangle between the anchors and the depth to which the signal falls beyond them: what a
# tail that goes on at one end holds, and what an arch that falls at both ends holds.
TAIL, ARCH = 1.0, 0.25
FAR = 5  # widths from the apex: what lies further out may belong to something else
GAP = 4.0  # times the usual step within a peak
NOTABLE = 0.01  # a gap is reported when it makes the area doubtful by this share


def shape_margin(
    trace: Trace, outline: Outline, time: Array, signal: Array, widest: tuple[float, float]
) -> float:
    """The margin, in signal x seconds, for the choice of baseline and limits.

    `signal` is the peak above its baseline. `widest` is, for each limit, the width in minutes of
    the wider of the peaks that meet there.
    """
    parts = [_gap(outline, time, signal)]  # in signal x minutes
    if not outline.fit:
        parts.append(_boundaries(outline, time, signal, widest))
    baseline = outline.baseline
    if not outline.manual and baseline.left.time < outline.apex < baseline.right.time:
        width = rung(outline.width * (len(time) - 1) / (time[-1] - time[0]))
        span = outline.end - outline.start
        share = float(baseline.share((outline.start + outline.end) / 2))
        level = max(
            _curvature(trace, outline, width, np.abs(signal).max()),
            _fall_beyond(trace, outline, width, np.sign(signal.sum())),
            (1 - share) * baseline.left.doubt + share * baseline.right.doubt,
        )
        far = np.abs(time - outline.apex) > FAR * outline.width
        parts += [level * span, signal @ far / len(time) * span]
    return hypot(*parts) * SECONDS_PER_MINUTE


def _curvature(trace: Trace, outline: Outline, width: int, height: float) -> float:
    """How far from the baseline, at the apex, one with the signal's slope at its anchors runs."""
    left, right = outline.baseline.left.time, outline.baseline.right.time
    if outline.baseline.decay:
        return CURVE_DOUBT * abs(outline.baseline.sag(outline.apex))
    ends = trace.time.searchsorted([left, right])
    if trace.bend(width)[ends].max() * outline.width > CROWDED * height:
        return 0.0
    first, last = trace.slope(odd(width / 3))[ends]
    turn = max(abs(last - first) - trace.bend_noise(width), 0.0)
    return float(turn * (outline.apex - left) * (right - outline.apex) / (2 * (right - left)))


def _fall_beyond(trace: Trace, outline: Outline, width: int, sign: float) -> float:
    """How much too high the baseline may be, where the signal stays below its continuation.

    It must do so both near the anchor and further out, which a negative peak does not.
    """
    baseline, window, reach = outline.baseline, odd(width / 3), BEYOND * width
    smooth, noise = trace.smooth(window), 2 * trace.noise(width, window)
    falls = []
    for anchor, side in (baseline.left, -1), (baseline.right, 1):
        at = int(trace.time.searchsorted(anchor.time))
        time = trace.time[at::side][: 2 * reach]
        above = sign * (smooth[at::side][: 2 * reach] - baseline.at(time))
        near, far = (-low_quantile(part, USUAL) - noise for part in (above[:reach], above[-reach:]))
        falls.append(max(min(2 * near, far), 0.0))
    return TAIL * abs(falls[1] - falls[0]) + ARCH * min(falls)


def _boundaries(outline: Outline, time: Array, signal: Array, widest: tuple[float, float]) -> float:
    """What the peak may lose or gain at limits where it has not come down to the baseline."""
    sizes = np.abs(signal)
    doubt, top = 0.0, int(sizes.argmax())
    upper = time[sizes >= sizes[top] / 2]
    for end, anchor in ((0, outline.baseline.left), (-1, outline.baseline.right)):
        if outline.boundaries[end] != "B":
            doubt += SWAPPED_TAILS * sizes[end] * widest[end]
        if anchor.time == time[end] and upper[end] != time[top]:
            # The baseline starts on the peak's own foot, taken here for a Gaussian's.
            halves = (time[end] - time[top]) / (upper[end] - time[top])
            doubt += sizes[top] * 0.5 ** (halves**2) * (time[-1] - time[0])
    return float(doubt)


def _gap(outline: Outline, time: Array, signal: Array) -> float:
    """What the straight line across missing points may have cut off."""
    steps = time[1:] - time[:-1]
    at = int(steps.argmax())
    gap = float(steps[at])
    if gap * (len(steps) - 1) < GAP * (time[-1] - time[0] - gap) or len(steps) < 4:
        return 0.0
    height = float(np.abs(signal[at : at + 2]).max())
    # Under a chord g widths long, a Gaussian's top bulges by about g^2 2^(g^2) / 2 of its level.
    squared = min((gap / outline.width) ** 2, 2.0)
    doubt = height * gap * 0.7 * squared * 2**squared
    if doubt > NOTABLE * abs(trapezoid_weights(time) @ signal) / SECONDS_PER_MINUTE:
        warn(
            f"The peak at {outline.apex:.4g} min has no points from {time[at]:.4g} to "
            f"{time[at + 1]:.4g} min, so its area is doubtful. Check the source file."
        )
    return doubt
