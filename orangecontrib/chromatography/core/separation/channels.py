"""Getting a run's channels ready: which of them can be used, and their noise."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import ChromatographyError, warn
from ..model import Array, Run, listing
from ..signal.noise import noise_sd, white_noise_sd

FEWEST_POINTS = 12
NOISE_FLOOR = 1e-5  # of a channel's range: what noise-free signals are given
ALIKE = 1.5  # noise estimates within this factor are taken to be one and the same
CLIPPED_POINTS = 3
PLENTY = 4  # with this many sound channels left, the clipped ones are not needed


@dataclass(frozen=True, eq=False)
class Source:
    """A run's usable channels within the window. `scaled` is (points, channels) over `noise`."""

    run: str
    channels: tuple[str, ...]
    reference: int
    noise: Array
    time: Array
    scaled: Array


def prepare(
    run: Run, names: Sequence[str], reference: str | None, window: tuple[float, float] | None
) -> Source:
    """The named channels that `run` has, less flat ones and any clipped ones it can spare."""
    names = [name for name in names if name in run.channel_names]
    if reference is not None:
        run.channel(reference)
    time, signals = run.matrix(names)
    start, end = window or (-np.inf, np.inf)
    inside = (time >= start) & (time <= end)
    if inside.sum() < FEWEST_POINTS:
        where = f" between {start:g} and {end:g} min" if window else ""
        raise ChromatographyError(
            f"Run '{run.name}' has {inside.sum()} points{where}, and separation needs at least "
            f"{FEWEST_POINTS}. Use a longer run or a wider window."
        )
    live = np.ptp(signals[inside], axis=0) > 0
    flat = _chosen(names, ~live)
    if live.sum() < 2 or reference in flat:
        cause = f"is flat on {listing(flat)}" if flat else f"has only {listing(names)} to use"
        raise ChromatographyError(
            f"Run '{run.name}' {cause}. Separation needs two or more channels with a signal, the "
            "reference among them: add a detector or choose other channels."
        )
    if flat:
        warn(f"Run '{run.name}' is flat on {listing(flat)}, which was left out of the separation.")
    names, noise = _chosen(names, live), channel_noise(signals[:, live])
    scaled = signals[inside][:, live] / noise
    sound = ~clipped_points(scaled).any(axis=0) | (np.array(names) == reference)
    if PLENTY <= sound.sum() < len(names):
        warn(
            f"Run '{run.name}' is clipped on {listing(_chosen(names, ~sound))}, which was left out "
            "of the separation. Dilute the sample to use all channels."
        )
        names, noise, scaled = _chosen(names, sound), noise[sound], scaled[:, sound]
    place = 0 if reference is None else names.index(reference)
    return Source(run.name, tuple(names), place, noise, time[inside], scaled)


def channel_noise(signals: Array) -> Array:
    """The noise SD of each column of `signals`, none of which is flat. Never zero."""
    floor = NOISE_FLOOR * np.ptp(signals, axis=0)
    white = np.array([white_noise_sd(column) for column in signals.T])
    slow = np.array([noise_sd(column) for column in signals.T])
    noise = np.maximum(np.maximum(white, slow), floor)
    # Converter steps can make the white noise zero, so that alone does not show an ideal signal.
    if np.all(np.where(white > 0, np.minimum(white, slow), slow) < floor):
        noise = floor
    return np.full_like(noise, np.median(noise)) if noise.max() < ALIKE * noise.min() else noise


def clipped_points(scaled: Array) -> Array:
    """Where a channel stays level at its extreme, although it got there steeply."""
    clipped = np.zeros(scaled.shape, bool)
    heights = np.ptp(scaled, axis=0)
    for extreme in (scaled.max(axis=0), scaled.min(axis=0)):
        distance = np.abs(scaled - extreme)
        level = distance <= 1e-6 * heights
        for channel in np.flatnonzero(level.sum(axis=0) >= CLIPPED_POINTS):
            rows = np.flatnonzero(level[:, channel])
            if rows[0] < 2 or rows[-1] > len(scaled) - 3:
                continue
            beside = distance[[rows[0] - 2, rows[-1] + 2], channel]
            # A round top also stays level for a while, within one step of the converter.
            jumps = np.abs(np.diff(scaled[:, channel]))
            steep = max(5.0, 2e-3 * heights[channel], 10 * jumps[jumps > 0].min())
            clipped[rows, channel] = beside.min() > steep
    return clipped


def _chosen(names: Sequence[str], mask: Array) -> list[str]:
    return [name for name, wanted in zip(names, mask, strict=True) if wanted]
