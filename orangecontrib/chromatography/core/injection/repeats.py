"""The plain average of repeated runs."""

from collections.abc import Sequence

import numpy as np

from ..alignment.moving import is_recorded
from ..errors import ChromatographyError, warn
from ..model import Channel, Run, all_channel_names, listing
from ..progress import steps
from ..signal.noise import noise_sd
from .averaging import Averaged

# The runs may differ in length by this share without remark.
_LOST_SHARE = 0.05
# Runs disagree when they scatter by this share of the tallest peak, and far more than noise.
# A peak that moves by a third of its sigma does so.
_DISAGREEMENT, _NOISE_SDS = 0.2, 6


def average_repeats(runs: Sequence[Run]) -> list[Averaged]:
    """Each channel's mean over the runs that have it, where all of them were recorded.

    The clock is the first run's. The standard error is the SD between runs over the root of their
    number, so it also shows differences in amount, baseline and retention.
    """
    runs = [run.with_channels(run.detectors) for run in runs]
    names = all_channel_names(runs)
    groups = {name: [c for run in runs for c in run.channels if c.name == name] for name in names}
    if not (repeated := [name for name in names if len(groups[name]) > 1]):
        raise ChromatographyError(
            "There is only one run of each channel, and so nothing to average. Connect repeats."
        )
    if lacking := [name for name in names if len(groups[name]) < len(runs)]:
        warn(
            f"Channel {listing(lacking)} is not in every run. It was averaged over the runs that "
            "have it, or left out if only one does. Check the chosen channels."
        )
    return [_mean(groups[name]) for name in steps(repeated)]


def _mean(channels: list[Channel]) -> Averaged:
    first, count = channels[0], len(channels)
    time = first.time[
        np.all([is_recorded(channel.time, first.time) for channel in channels], axis=0)
    ]
    if not len(time):
        raise ChromatographyError(
            "The runs have no stretch of time in common. Give each the time since its injection."
        )
    if np.ptp(time) < (1 - _LOST_SHARE) * max(np.ptp(channel.time) for channel in channels):
        warn("The runs cover different times, and only the part they share was averaged.")
    values = np.array([channel.at(time) for channel in channels])
    mean = values.mean(axis=0)
    noise = float(np.sqrt(np.mean([noise_sd(row) ** 2 for row in values])))
    scatter = np.std(values - np.median(values, axis=1, keepdims=True), axis=0, ddof=1)
    if scatter.max() > max(_DISAGREEMENT * np.ptp(mean), _NOISE_SDS * noise):
        warn(
            "The runs differ by far more than noise, so the average blurs them. Check that they "
            "are repeats, and align them first if the retention times drift."
        )
    return Averaged(
        channel=Channel(first.name, time, mean, first.unit, first.wavelength),
        errors=values.std(axis=0, ddof=1) / np.sqrt(count),
        noise=noise,
        noise_factor=count**-0.5,
        used=(float(time[0]), float(time[-1])),
        repeats=count,
    )
