"""Getting a run's channels ready: which of them can be used, and their noise."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..axis import stretch
from ..errors import ChromatographyError, warn
from ..model import Array, Channel, Run, listing
from ..signal.noise import noise_sd, white_noise_sd

MIN_POINTS = 12
NOISE_FLOOR = 1e-5  # of a channel's range: what noise-free signals are given
MAX_NOISE_RATIO = 1.5  # noise estimates within this factor are taken to be one and the same
_MAU_IN = {"au": 1e3, "mau": 1.0, "µau": 1e-3, "uau": 1e-3}


@dataclass(frozen=True, eq=False)
class Source:
    """A run's usable channels within the window: (points, channels) `signals` with SDs `noise`.

    `milli_au` is the mAU in one unit of each channel that measures absorbance, which no substance
    lowers; it is NaN where that scale is not stated, and zero for any other channel. `is_white`
    says that the noise is neither filtered nor wandering.
    """

    run: str
    channels: tuple[str, ...]
    time: Array
    signals: Array
    noise: Array
    milli_au: Array
    is_white: bool

    @property
    def is_absorbance(self) -> Array:
        return self.milli_au != 0

    @property
    def is_spectrum(self) -> bool:
        """Whether all channels are on one scale."""
        return bool(self.is_absorbance.all()) and len(np.unique(self.milli_au)) == 1

    def on(self, channels: Sequence[str]) -> "Source":
        """The same run on some of its channels."""
        at = [self.channels.index(name) for name in channels]
        return Source(
            self.run,
            tuple(channels),
            self.time,
            self.signals[:, at],
            self.noise[at],
            self.milli_au[at],
            self.is_white,
        )


def prepare(
    run: Run, names: Sequence[str], reference: str | None, window: tuple[float, float] | None
) -> Source:
    """The named channels that `run` has, less flat ones."""
    names = [name for name in names if name in run.channel_names]
    if reference is not None:
        run.channel(reference)
    time, signals = run.matrix(names)
    start, end = window or (-np.inf, np.inf)
    inside = (time >= start) & (time <= end)
    if inside.sum() < MIN_POINTS:
        where = f" between {stretch(start, end).replace(' to ', ' and ')}" if window else ""
        raise ChromatographyError(
            f"Run '{run.name}' has {inside.sum()} points{where}, and separation needs at least "
            f"{MIN_POINTS}. Use a longer run or a wider window."
        )
    live = np.ptp(signals[inside], axis=0) > 0
    flat = [name for name, is_live in zip(names, live, strict=True) if not is_live]
    if live.sum() < 2 or reference in flat:
        cause = f"is flat on {listing(flat)}" if flat else f"has only {listing(names)} to use"
        raise ChromatographyError(
            f"Run '{run.name}' {cause}. Separation needs two or more channels with a signal, the "
            "reference among them: add a detector or choose other channels."
        )
    if flat:
        warn(f"Run '{run.name}' is flat on {listing(flat)}, which was left out of the separation.")
    names, signals = [name for name in names if name not in flat], signals[:, live]
    scales = np.array([_milli_au(run.channel(name)) for name in names])
    noise, is_white = channel_noise(signals)
    return Source(run.name, tuple(names), time[inside], signals[inside], noise, scales, is_white)


def _milli_au(channel: Channel) -> float:
    return _MAU_IN.get(channel.unit.lower(), 0.0 if channel.wavelength is None else np.nan)


def channel_noise(signals: Array) -> tuple[Array, bool]:
    """The noise SD of each column of `signals`, never zero, and whether it is white."""
    floor = NOISE_FLOOR * np.ptp(signals, axis=0)
    white = np.array([white_noise_sd(column) for column in signals.T])
    slow = np.array([noise_sd(column) for column in signals.T])
    noise = np.maximum(np.maximum(white, slow), floor)
    # Converter steps can make the white noise zero, so that alone does not show an ideal signal.
    if np.all(np.where(white > 0, np.minimum(white, slow), slow) < floor / 10):
        noise = white = slow = floor
    is_alike = noise.max() < MAX_NOISE_RATIO * noise.min()
    is_white = bool(np.median(slow / np.maximum(white, 1e-300)) < MAX_NOISE_RATIO**2)
    return np.full_like(noise, np.median(noise)) if is_alike else noise, is_white


def clipped_points(signals: Array, noise: Array) -> Array:
    """Where a channel stays level at its extreme, although it got there steeply."""
    clipped = np.zeros(signals.shape, bool)
    heights = np.ptp(signals, axis=0)
    for extreme in (signals.max(axis=0), signals.min(axis=0)):
        distance = np.abs(signals - extreme)
        level = distance <= 1e-6 * heights
        for channel in np.flatnonzero((level.sum(axis=0) >= 3) & (heights > 100 * noise)):
            rows = np.flatnonzero(level[:, channel])
            if rows[0] < 2 or rows[-1] > len(signals) - 3:
                continue
            beside = distance[[rows[0] - 2, rows[-1] + 2], channel]
            # A round top also stays level for a while, within one step of the converter.
            jumps = np.abs(np.diff(signals[:, channel]))
            steep = max(5 * noise[channel], 2e-3 * heights[channel], 10 * jumps[jumps > 0].min())
            is_far_out = (
                abs(extreme[channel] - np.median(signals[[0, -1], channel])) > heights[channel] / 2
            )
            clipped[rows, channel] = is_far_out and beside.min() > steep
    return clipped
