"""The ratio of two detectors, its plateaus, and the two components that follow from them.

`signals` is a baseline-free (points, channels) array, and `noise` each channel's SD. A ratio is
the first channel over the second.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...axis import stretch
from ...errors import ChromatographyError
from ...model import Array
from ...signal.noise import white_noise_sd
from ..result import SeparatedGroup

# A quotient is shown only where its divisor is this many SDs from zero.
CLEAR_OF_NOISE = 5.0
# However quiet a detector is, its baseline and linearity are trusted to this share of the peak.
TRUSTED_SHARE = 1e-3
# A smaller share of the signal is none, or rounding would decide where a component ends.
_NO_SHARE = 1e-10


@dataclass(frozen=True, eq=False)
class Plateau:
    """A stretch where a curve of ratios is level, and that level on each curve."""

    start: float
    end: float
    levels: Array


def working_noise(signals: Array, noise: Array) -> Array:
    """Each channel's noise, but no less than what baseline and non-linearity leave in doubt."""
    floor = np.maximum(noise, TRUSTED_SHARE * np.abs(signals).max(axis=0))
    return np.where(floor > 0, floor, 1.0)


def quotient(numerator: Array, divisor: Array, divisor_noise: Array | float) -> Array:
    """`numerator / divisor`, missing where the divisor is lost in its noise."""
    clear = np.abs(divisor) > CLEAR_OF_NOISE * divisor_noise
    return numerator / np.where(clear, divisor, np.nan)


def ratio_curve(signals: Array, noise: Array) -> Array:
    """The ratio at each point, missing where the second channel is lost in its noise."""
    return quotient(signals[:, 0], signals[:, 1], working_noise(signals, noise)[1])


def run_ratio(groups: Sequence[SeparatedGroup]) -> tuple[Array, Array]:
    """The times and the ratio of one run's groups. Where they meet, the stronger one gives it."""
    time = np.concatenate([group.time for group in groups])
    ratio = np.concatenate([ratio_curve(group.signals, group.noise) for group in groups])
    size = np.concatenate([np.abs(g.profiles @ g.responses / g.noise).sum(1) for g in groups])
    order = np.argsort(-size, kind="stable")
    time, first = np.unique(time[order], return_index=True)
    return time, ratio[order][first]


def split(first: Array, second: Array, ratio_a: Array | float, ratio_b: Array | float) -> Array:
    """Components A and B on the second channel, along a new last axis. The arguments broadcast.

    This form never divides by a signal, so it holds on the baseline too.
    """
    gap = ratio_b - ratio_a
    return np.stack([(ratio_b * second - first) / gap, (first - ratio_a * second) / gap], axis=-1)


def split_by_curve(second: Array, curve: Array, ratio_a: float, ratio_b: float) -> Array:
    """Components A and B on the second channel, with `curve` in place of the measured ratio."""
    parts = split(curve * second, second, ratio_a, ratio_b)
    parts[np.abs(parts) < _NO_SHARE * np.abs(second)[:, None]] = 0
    return parts


def find_plateaus(
    time: Array, signals: Array, noise: Array, substances: int = 1
) -> tuple[Plateau, Plateau]:
    """The stretches at the front and the back of a group where only `substances` elute.

    A stretch is grown from the group's edge. More points pin its level down, until the next
    substance arrives and bends it; it ends where noise and bend together are least. A tail that
    keeps in step with the next peak does not bend the ratio, and so biases the back plateau unseen.
    """
    scale = working_noise(signals, noise)
    scaled = signals / scale
    # Noise that is overrated would hide a bend, so the lower of two estimates is taken.
    variance = float(np.mean(np.minimum(noise / scale, list(map(white_noise_sd, scaled.T))) ** 2))
    present = np.flatnonzero(np.linalg.norm(scaled, axis=1) > CLEAR_OF_NOISE)
    if len(present) < 2 * (substances + 2):
        raise ChromatographyError(
            "Too few points stand above the noise to find plateaus. "
            "Widen the window, or use standards."
        )
    rows = np.arange(present[0], present[-1] + 1)
    front, back = (
        order[: _level_length(scaled[order], variance, substances)] for order in (rows, rows[::-1])
    )
    first, last = (
        read_plateau(time, signals, noise, time[part.min()], time[part.max()], substances)
        for part in (front, back)
    )
    return first, last


def read_plateau(
    time: Array, signals: Array, noise: Array, start: float, end: float, substances: int = 1
) -> Plateau:
    """The level between two times, by total least squares, so that weak points count little.

    With one substance the levels are the ratios of each channel to the last. With more, they are
    the ratios of derivatives at that depth of the recursion, one fewer for each further substance.
    """
    scale = working_noise(signals, noise)
    scaled = signals[(time >= start) & (time <= end)] / scale
    if np.sum(np.linalg.norm(scaled, axis=1) > CLEAR_OF_NOISE) < substances:
        raise ChromatographyError(
            f"The plateau from {stretch(start, end)} holds no signal above the noise. "
            "Move it onto the peak."
        )
    span = np.linalg.svd(scaled, full_matrices=False)[2][:substances]
    if np.linalg.svd(span[:, -substances:], compute_uv=False)[-1] < 1e-9:
        raise ChromatographyError(
            f"The ratio from {stretch(start, end)} is infinite, since the dividing channel "
            "does not respond there. Swap the channels, or choose others."
        )
    # The one mixture of these substances that gives 1 on the divisor and 0 on channels after it.
    mixture = np.linalg.solve(span[:, -substances:], span)[0] * scale / scale[-substances]
    return Plateau(float(start), float(end), mixture[:-substances])


def _level_length(scaled: Array, variance: float, substances: int) -> int:
    """How many leading rows give the best estimate of the space that `substances` span.

    `variance` is that of the random noise in `scaled`, whose unit is the working noise.
    """
    moments = np.cumsum(scaled[:, :, None] * scaled[:, None, :], axis=0)
    power = np.maximum(np.linalg.eigvalsh(moments)[:, ::-1], 0)
    count = np.arange(1, len(scaled) + 1)
    freedom = np.maximum(count - substances, 0) * (scaled.shape[1] - substances)
    rest = power[:, substances:].sum(axis=1)
    bend = np.maximum(rest - variance * (freedom + np.sqrt(2 * freedom)), 0)
    error = (1 + bend) / np.maximum(power[:, substances - 1] - count, 1e-12)
    shortest = substances + 2
    return shortest + int(np.argmin(error[shortest - 1 :]))
