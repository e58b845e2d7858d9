"""Choosing, among many channels, the few that tell the substances of a group apart best.

`responses` is a (substances, channels) array of peak heights, and `errors` what a reading on each
channel may be off by. An infinite error rules a channel out.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import qr

from ...model import Array, Channel
from .ratio import TRUSTED_SHARE

# Above about 1.5 AU stray light bends a UV detector's response, and the ratio with it.
_LINEAR_UP_TO = {"au": 1.5, "mau": 1500.0}
# A top that stays at the very same value for this many points was cut off.
_FLAT_TOP = 3
# What a saturated channel's error is multiplied by: it is used only when there is no other.
_LAST_RESORT = 1e3


def reading_errors(
    channels: Sequence[Channel], time: Array, signals: Array, misfit: Array, noise: Array
) -> Array:
    """How far each channel is trusted over a group: its noise, its misfit, and saturation.

    `channels` are the traces as measured; `signals` and `misfit` are (points, channels) at `time`.
    The wavelengths of a diode array share one baseline and lamp, so a weak one is trusted no more
    finely than the strongest.
    """
    heights = np.abs(signals).max(axis=0)
    spectral = np.array([channel.wavelength is not None for channel in channels])
    heights[spectral] = heights[spectral].max(initial=0)
    errors = np.sqrt(noise**2 + np.mean(misfit**2, axis=0) + (TRUSTED_SHARE * heights) ** 2)
    errors *= [_LAST_RESORT if _saturated(channel, time) else 1 for channel in channels]
    return np.where(errors > 0, errors, np.inf)


def best_pair(
    responses: Array, errors: Array, first: int | None = None, second: int | None = None
) -> tuple[int, int]:
    """The two channels that give both areas on the second with the least relative error.

    `first` or `second` may be fixed. With one substance, the two that see it best.
    """
    seen = responses / errors
    with np.errstate(divide="ignore", invalid="ignore"):
        if len(seen) == 1:
            cost = 1 / seen[0, :, None] ** 2 + 2 / seen[0] ** 2
        else:
            a, b = seen
            strength = a**2 + b**2
            amounts = (strength[:, None] + strength) / (np.outer(a, b) - np.outer(b, a)) ** 2
            cost = amounts + 1 / a**2 + 1 / b**2
    cost = np.nan_to_num(cost, nan=np.finfo(float).max)
    index = np.arange(len(errors))
    allowed = index[:, None] != index
    if first is not None:
        allowed &= index[:, None] == first
    if second is not None:
        allowed &= index == second
    row, column = np.unravel_index(np.argmin(np.where(allowed, cost, np.inf)), cost.shape)
    return int(row), int(column)


def best_channels(responses: Array, errors: Array) -> list[int]:
    """As many channels as substances. The last, which will divide the others, sees them all."""
    seen = responses / errors
    divisor = int(np.argmax(np.abs(seen).min(axis=0)))
    along = seen[:, divisor] / np.linalg.norm(seen[:, divisor])
    order = qr(seen - np.outer(along, along @ seen), mode="r", pivoting=True)[1]
    others = [int(index) for index in order if index != divisor][: len(responses) - 1]
    return [*sorted(others), divisor]


def _saturated(channel: Channel, time: Array) -> bool:
    values = channel.values[(channel.time >= time[0]) & (channel.time <= time[-1])]
    top = values.max(initial=-np.inf)
    too_dark = top > _LINEAR_UP_TO.get(channel.unit.lower(), np.inf)
    return bool(too_dark or np.sum(values == top) >= _FLAT_TOP)
