"""Choosing, among many channels, the few that tell the substances of a group apart best.

`responses` is a (substances, channels) array of peak heights, and `errors` what a reading on each
channel may be off by. An infinite error rules a channel out.
"""

import numpy as np
from scipy.linalg import qr

from ...axis import position
from ...checks import Window
from ...errors import warn
from ...model import Array, Channel, Run
from ...signal.clipping import clipped_points
from ..result import SeparatedGroup
from .overlaps import apex_time
from .ratio import TRUSTED_SHARE

# A signal below this share of the strongest one is too faint to go by.
_FAINT = 0.05
# Above about 1.5 AU stray light bends a UV detector's response, and the ratio with it.
_LINEAR_UP_TO = {"au": 1.5, "mau": 1500.0}
# A top that stays at the very same value for this many points was cut off.
# What a saturated channel's error is multiplied by: it is used only when there is no other.
_LAST_RESORT = 1e3


def channel_quality(run: Run, group: SeparatedGroup) -> tuple[Array, Array]:
    """The `responses` and `errors` of a group, from its noise, its weights, and saturation.

    The wavelengths of a diode array share one baseline and lamp, so a weak one is trusted no more
    finely than the strongest.
    """
    channels = [run.channel(name) for name in group.channels]
    heights = np.abs(group.signals).max(axis=0)
    spectral = np.array([channel.wavelength is not None for channel in channels])
    heights[spectral] = heights[spectral].max(initial=0)
    errors = np.hypot(group.noise, TRUSTED_SHARE * heights)
    errors *= [_LAST_RESORT if _saturated(channel, group.time) else 1 for channel in channels]
    with np.errstate(divide="ignore"):
        errors /= group.weights
    return np.abs(group.profiles).max(axis=0)[:, None] * group.responses, errors


def shares_in(window: Window | None, group: SeparatedGroup) -> Array:
    """How much of its height each component reaches within the window: 1 if its apex is there."""
    start, end = window or (-np.inf, np.inf)
    sizes = np.abs(group.profiles)
    reached = sizes[(group.time >= start) & (group.time <= end)].max(axis=0, initial=0)
    return reached / np.maximum(sizes.max(axis=0), np.finfo(float).tiny)


def pair_for(
    run: Run, group: SeparatedGroup, window: Window | None, first: int | None, second: int | None
) -> tuple[int, int]:
    """The `best_pair` for the two components of the group that are largest within the window."""
    heights, errors = channel_quality(run, group)
    sizes = np.linalg.norm(heights / errors, axis=1) * shares_in(window, group)
    if (count := np.count_nonzero(sizes > _FAINT * sizes.max())) > 2:
        warn(
            f"All channels together show {count} components in the overlap at "
            f"{position(apex_time(group))} of run '{group.run}'. Two channels can tell only two "
            "apart, so areas may include the others. Use Multi-Channel Separator."
        )
    return best_pair(heights[np.argsort(-sizes)[:2]], errors, first, second)


def clearer_reference(run: Run, group: SeparatedGroup) -> str | None:
    """A channel that shows all the group's components, if the reference is nearly blind to one."""
    heights, errors = channel_quality(run, group)
    seen = np.abs(heights / errors)
    shows_all = np.all(seen >= _FAINT * seen.max(axis=1, keepdims=True), axis=0)
    if shows_all[group.reference] or not shows_all.any():
        return None
    return group.channels[int(np.argmax(np.where(shows_all, seen.min(axis=0), -1)))]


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
    return bool(too_dark or clipped_points(values).any())
