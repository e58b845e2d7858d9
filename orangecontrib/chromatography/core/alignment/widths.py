"""Adding or removing a detector's band broadening, without changing areas or centres."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq
from scipy.ndimage import uniform_filter1d

from ..detection.detector import Detection
from ..model import Array, Channel
from ..signal.sampling import filtered
from .window import transfer

_MOST_GAIN = 20.0  # of sharpening, at any frequency


@dataclass(frozen=True)
class Spread:
    """Broadening by a Gaussian of SD `sigma` and an exponential of time constant `tau`."""

    sigma: float = 0.0
    tau: float = 0.0


def respread(channel: Channel, present: Spread, wanted: Spread) -> Channel:
    """`channel` as it would be with the `wanted` broadening in place of its `present` one.

    Widening is exact. Sharpening is a Wiener filter: it leaves alone the frequencies where
    there is only noise, so it is complete only for peaks well above the noise.
    """
    if present == wanted or channel.component:
        return channel
    work = partial(_filter, present, wanted)
    return channel.with_values(filtered(channel.time, channel.values, work))


def _filter(present: Spread, wanted: Spread, values: Array, step: float) -> Array:
    reach = max(6 * spread.sigma + 15 * spread.tau for spread in (present, wanted)) / step
    pad = int(min(reach, len(values))) + 8
    length = next_fast_len(len(values) + 2 * pad, real=True)
    padded = np.pad(values, (pad, length - len(values) - pad), mode="edge")
    line = np.linspace(padded[0], padded[-1], length)
    spectrum, frequency = rfft(padded - line), 2 * np.pi * rfftfreq(length, step)
    exponent = 0.5 * (present.sigma**2 - wanted.sigma**2) * frequency**2
    gain = np.exp(np.minimum(exponent, np.log(_MOST_GAIN)))
    gain = gain * transfer(frequency, 0, 0, wanted.tau) / transfer(frequency, 0, 0, present.tau)
    if present.sigma > wanted.sigma or present.tau > wanted.tau:
        gain /= np.maximum(np.abs(gain) / _MOST_GAIN, 1)
        noise = Detection.without_peaks(step * np.arange(len(values)), values).noise()
        gain = 1 + (gain - 1) * _signal_share(spectrum, len(values) * noise**2)
    return (irfft(spectrum * gain, length) + line)[pad : pad + len(values)]


def _signal_share(spectrum: Array, noise_power: float) -> Array:
    """How much of each frequency's power is not noise. It never rises with frequency."""
    power = uniform_filter1d(np.abs(spectrum) ** 2, len(spectrum) // 50 + 5, mode="mirror")
    return np.minimum.accumulate(np.clip(1 - 2 * noise_power / (np.abs(power) + 1e-300), 0, 1))
