"""Saifullin and Aleksandrov's ratio-and-derivative recursion: M components from M detectors.

Dividing M - 1 signals by the last removes the amount of one substance: these curves are level
while it elutes alone. Differentiating them and dividing by the last derivative removes another:
the M - 2 new curves are level while only two elute. And so on, down to one curve.

The plateaus at the front of a group thus describe its first substance, its first two, and so on,
and those at the back its last. A substance is what the front up to it and the back down to it have
in common, so it need never be pure. Substances must leave in the order in which they arrive.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import minimum_filter1d
from scipy.signal import savgol_filter

from ...errors import ChromatographyError
from ...model import Array, Run
from ..result import SeparatedGroup
from .channel_choice import best_channels, channel_quality
from .ratio import CLEAR_OF_NOISE, Plateau, find_plateaus, quotient, working_noise
from .rival import require_distinct, rival_group

# Noisy copies that show where a curve can be trusted; a rough SD is enough for that.
_COPIES = 12
# Derivatives are taken over this share of the points that each substance covers.
_DERIVATIVE_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Stage:
    """One depth of the recursion: (points, curves) `curves`, missing where lost in noise."""

    curves: Array
    front: Plateau
    back: Plateau


def by_recursion(run: Run, base: SeparatedGroup) -> tuple[SeparatedGroup, list[str], list[Stage]]:
    """The group as the recursion divides it, the channels that it took, and its stages."""
    if len(base.names) > len(base.channels):
        raise ChromatographyError(
            f"Run '{run.name}' has {len(base.names)} components on {len(base.channels)} channels, "
            "and the recursion needs a channel for each. Add channels or use the automatic method."
        )
    used = best_channels(*channel_quality(run, base))
    signals, noise = base.signals[:, used], base.noise[used]
    stages = recursion_stages(base.time, signals, noise)
    profiles = signals @ np.linalg.inv(responses_from(stages, working_noise(signals, noise)))
    responses = np.linalg.lstsq(profiles, base.signals)[0]
    require_distinct(base, responses)
    group = rival_group(base, profiles, responses, "the recursion", used)
    return group, [base.channels[index] for index in used], stages


def recursion_stages(time: Array, signals: Array, noise: Array) -> list[Stage]:
    """The M - 1 stages for baseline-free (points, M) `signals`.

    Each level is fitted to the signals over its plateau, which gives the value of the curve
    there without the noise that differentiation adds.
    """
    plateaus = [find_plateaus(time, signals, noise, count) for count in range(1, signals.shape[1])]
    curves = _curves(signals, noise)
    return [Stage(curve, *pair) for curve, pair in zip(curves, plateaus, strict=True)]


def responses_from(stages: list[Stage], scale: Array) -> Array:
    """The (M, M) responses, a row a substance in order of elution, each of arbitrary size.

    `scale` is each channel's typical size, which keeps the system well conditioned.
    """
    count = len(stages) + 1
    front = _directions([stage.front for stage in stages], scale)
    back = _directions([stage.back for stage in stages], scale)
    responses = [front[0]]
    for index in range(1, count - 1):
        arrived, remaining = front[: index + 1], back[: count - index]
        weights = np.linalg.svd(np.vstack([arrived, remaining]).T)[2][-1]
        responses.append(weights[: index + 1] @ arrived)
    found = np.array([*responses, back[0]])
    if np.linalg.cond(found) > 1e8:
        raise ChromatographyError(
            f"The plateaus do not describe {count} different substances. "
            "Lower the number of components, or use the automatic method."
        )
    return found * scale


def _directions(plateaus: list[Plateau], scale: Array) -> Array:
    """The plateaus as unit vectors: the levels, 1 for the divisor, 0 for channels used up."""
    rows = np.array([np.r_[p.levels, 1, np.zeros(used)] for used, p in enumerate(plateaus)]) / scale
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def _curves(signals: Array, noise: Array) -> list[Array]:
    """The curves of each stage. A ratio of derivatives does not depend on the time step."""
    points, count = signals.shape
    floor = working_noise(signals, noise)
    present = np.abs(signals[:, -1]) > CLEAR_OF_NOISE * floor[-1]
    width = max(int(_DERIVATIVE_SHARE * present.sum() / count) | 1, 5)
    jitter = np.random.default_rng(0).normal(size=(_COPIES, points, count)) * noise
    level = np.concatenate([signals[None], signals + jitter])
    divisor_noise = np.full(points, floor[-1])
    curves = []
    for _ in range(count - 1):
        shown = quotient(level[0, :, :-1], level[0, :, -1:], divisor_noise[:, None])
        curves.append(np.where(present[:, None], shown, np.nan))
        ratios = level[..., :-1] / np.where(level[..., -1:] == 0, np.inf, level[..., -1:])
        level = savgol_filter(ratios, width, 2, deriv=1, axis=1, mode="nearest")
        present = minimum_filter1d(np.isfinite(curves[-1][:, 0]), width)
        rounding = 1e-9 * np.abs(ratios[0, :, -1])
        divisor_noise = np.maximum(level[..., -1].std(axis=0), rounding)
    return curves
