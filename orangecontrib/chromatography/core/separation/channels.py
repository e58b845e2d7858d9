"""A run's channels: which of them can be used, and how far each can be trusted."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import median_filter

from ..axis import stretch
from ..detection.detector import Detection
from ..errors import ChromatographyError, warn
from ..integration.measure import trapezoid_weights
from ..model import Array, Channel, Run, diode_arrays, listing
from ..signal.clipping import clipped_points
from ..signal.noise import white_noise_sd

MIN_POINTS = 12
NOISE_FLOOR = 1e-5  # of a channel's range: what noise-free signals are given
MAX_NOISE_RATIO = 1.5  # noise estimates within this factor are taken to be one and the same
NOISE_WAVELENGTHS = 24
USUAL_MISFIT = 0.004  # of the signal: what measured pure peaks leave on one detector
RELATIVE_ERROR = 3e-3  # of its height: no channel is trusted more finely at first
MIN_SPECTRAL_HEIGHT = 0.15  # of the tallest: a weak wavelength shares the strong ones' errors
LINEAR_RANGE = 1000.0  # mAU, at which stray light about doubles the error
_MAU_IN = {"au": 1e3, "mau": 1.0, "µau": 1e-3, "uau": 1e-3}
_EMISSION_OR_IONS = re.compile(r"fluor|\b(FLD\w*|FLR|TIC|[EX]IC|SIM|m/z|R?FU|[LE]U|cps)\b", re.I)


@dataclass(frozen=True, eq=False)
class Source:
    """A run's usable channels within the window, as (points, channels) `signals`.

    `milli_au` is the mAU in one unit of each channel that measures absorbance; it is NaN where
    that scale is not stated, and zero for any other channel. No substance lowers a channel that
    `is_positive`. Noise is measured on the `whole` run. If known substances have been taken out,
    `measured` is the source with them.
    """

    run: str
    channels: tuple[str, ...]
    time: Array
    signals: Array
    milli_au: Array
    is_positive: Array
    whole: Array
    is_array: bool
    measured: "Source | None" = None

    @cached_property
    def _noise(self) -> tuple[Array, float]:
        return self.measured._noise if self.measured else _channel_noise(self.whole, self.is_array)

    @property
    def noise(self) -> Array:
        """The SD of one point on each channel, never zero."""
        return self._noise[0]

    @property
    def filtering(self) -> float:
        """The noise over its point-to-point part. Its square is about twice a filter's length."""
        return self._noise[1]

    @property
    def is_white(self) -> bool:
        return self.filtering < MAX_NOISE_RATIO**2

    @cached_property
    def clipped(self) -> Array:
        if self.measured:
            return self.measured.clipped
        return np.column_stack([clipped_points(column) for column in self.signals.T])

    @cached_property
    def seconds(self) -> Array:
        """The weights that turn a profile into its area."""
        return trapezoid_weights(self.time)

    @cached_property
    def is_spectrum(self) -> bool:
        """Whether all channels are absorbances on one scale."""
        return bool(self.milli_au.all()) and len(np.unique(self.milli_au)) == 1

    @property
    def in_series(self) -> bool:
        """Whether the channels are separate detectors, which no one delay aligns for all peaks."""
        return len(self.channels) <= 3 and not (self.is_spectrum or self.is_white)

    @property
    def misfit(self) -> float:
        """The share of the signal that a pure peak leaves unexplained, at the least."""
        return USUAL_MISFIT * (2.5 if self.in_series else 1)

    def trusted(self, heights: Array, share: float = RELATIVE_ERROR) -> Array:
        """That share of each channel's height, and more where it is weak or beyond its range."""
        absorbance = np.nan_to_num(self.milli_au) * heights
        if self.is_spectrum:
            heights = np.hypot(heights, MIN_SPECTRAL_HEIGHT * np.quantile(heights, 0.9))
        return share * heights * (1 + (absorbance / LINEAR_RANGE) ** 2)

    def risk(self, heights: Array, noise: Array | None = None) -> Array:
        """How prone each channel is to bend: by its absorbance, or by the eluent's, which shows as
        noise. It is the factor by which its error may grow.
        """
        absorbance = np.where(self.milli_au > 0, self.milli_au * heights / LINEAR_RANGE, 0.4)
        noise = self.noise if noise is None else noise
        return 25 * absorbance**2 + 9 * np.maximum(noise / np.median(noise) - MAX_NOISE_RATIO, 0)

    def cautious(self, heights: Array) -> Array:
        """The errors of channels whose bend cannot be measured, so that all at risk are doubted."""
        return np.hypot(self.noise, self.trusted(heights) * (1 + self.risk(heights)) ** 0.75)

    def on(self, channels: Sequence[str]) -> "Source":
        """The same run on some of its channels."""
        at = [self.channels.index(name) for name in channels]
        parts = self.signals[:, at], self.milli_au[at], self.is_positive[at], self.whole[:, at]
        return Source(self.run, tuple(channels), self.time, *parts, self.is_array)

    def less(self, taken: Array) -> "Source":
        """What is left once those signals are taken out."""
        return replace(self, signals=self.signals - taken, measured=self)


def prepare(
    run: Run, names: Sequence[str], reference: str | None, window: tuple[float, float] | None
) -> Source:
    """The named channels that `run` has, less flat ones."""
    names = [name for name in names if name in run.channel_names]
    if reference is not None:
        run.channel(reference)
    time, signals = run.matrix(names)
    start, end = window or (-np.inf, np.inf)
    inside = slice(time.searchsorted(start), time.searchsorted(end, "right"))
    if (points := len(time[inside])) < MIN_POINTS:
        where = f" between {stretch(start, end).replace(' to ', ' and ')}" if window else ""
        raise ChromatographyError(
            f"Run '{run.name}' has {points} points{where}, and separation needs at least "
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
    used, signals = [c for c in map(run.channel, names) if c.name not in flat], signals[:, live]
    scales = np.array([_milli_au(channel) for channel in used])
    emits = np.array([bool(_EMISSION_OR_IONS.search(f"{c.name} {c.unit}")) for c in used])
    is_array = [len(array) for array in diode_arrays(used)] == [len(used)]
    kinds = scales, emits | (scales != 0), signals, is_array
    return Source(run.name, tuple(c.name for c in used), time[inside], signals[inside], *kinds)


def separating(run: Run) -> list[Channel]:
    """The channels that are used by default. Conductivity follows the salt, not the sample."""
    return [channel for channel in run.detectors if not channel.unit.endswith("S/cm")]


def _milli_au(channel: Channel) -> float:
    return _MAU_IN.get(channel.unit.lower(), 0.0 if channel.wavelength is None else np.nan)


def _channel_noise(signals: Array, is_array: bool) -> tuple[Array, float]:
    """Noise changes smoothly along a diode array, so that some of its wavelengths tell of all."""
    floor, rows = NOISE_FLOOR * np.ptp(signals, axis=0), np.arange(len(signals), dtype=float)
    each = np.arange(len(floor))
    some = each[:: len(each) // NOISE_WAVELENGTHS + 1 if is_array else 1]
    columns = np.ascontiguousarray(signals.T[some])
    found = [(white_noise_sd(y), Detection.without_peaks(rows, y).noise()) for y in columns]
    smooth = median_filter(found, (5 if is_array else 1, 1), mode="nearest")
    white, slow = (np.interp(each, some, own) for own in smooth.T)
    if is_array and len(signals) < len(floor):  # too short to show noise between its peaks
        left, sizes, right = np.linalg.svd(signals, full_matrices=False)
        rest = (left * sizes)[:, len(sizes) // 4 :] @ right[len(sizes) // 4 :]
        slow = np.minimum(slow, 3 * rest.std(axis=0))
    noise = np.maximum(slow, floor)
    # Converter steps can make the white noise zero, so that alone does not show an ideal signal.
    if np.all(np.where(white > 0, np.minimum(white, slow), slow) < floor / 10):
        noise = white = slow = floor
    is_alike = noise.max() < MAX_NOISE_RATIO * noise.min()
    filtering = float(np.median(slow / np.maximum(white, 1e-9 * slow + 1e-300)))
    return np.full_like(noise, np.median(noise)) if is_alike else noise, filtering
