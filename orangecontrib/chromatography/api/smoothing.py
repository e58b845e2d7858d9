"""Smoothing, cropping, bunching and resampling chromatograms."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from Orange.data import Table

from ..core.checks import Window, check_positive, checked_window, one_of, whole_number
from ..core.cleaning.sampling_quality import Quality, assess, main_peaks
from ..core.errors import ChromatographyError, warn
from ..core.model import SECONDS_PER_MINUTE, Array, Channel, Run, listing
from ..core.progress import steps
from ..core.signal.filters import SMOOTHERS, window_points
from ..core.signal.sampling import bunched, filtered, resampled, typical_step
from ..tables.chromatograms import to_runs, with_values
from ..tables.cleaning import quality_table, with_clocks
from .cleaning import each_channel, warn_of_featureless

__all__ = ["Smoothing", "assess_smoothing", "smooth"]

METHODS = (*SMOOTHERS, "none")

# The automatic width looks at this many runs, and at this many channels of each.
_SAMPLED_RUNS = 8
_SAMPLED_CHANNELS = 6
_POINTS_WITHOUT_PEAKS = 9
_MOST_VALUES = 100_000_000
# Losing more of a peak's height than this is worth a warning.
_MOST_HEIGHT_LOSS = 0.05


@dataclass(frozen=True)
class Smoothing:
    """The processed chromatograms, a row of figures for each trace, and the sizes used (minutes).

    `width` is None without smoothing, and `step` without resampling.
    """

    chromatograms: Table
    figures: Table
    width: float | None
    step: float | None


def smooth(
    data: Table,
    *,
    method: str = "savitzky-golay",
    width: float | None = None,
    window: Window | None = None,
    bunch: int = 1,
    resample: bool = False,
    step: float | None = None,
) -> Table:
    """The chromatograms smoothed, cropped, bunched and resampled, in that order. Times are minutes.

    `method` is "savitzky-golay" (a cubic), "moving-average", "weighted" (linearly), "fourier" or
    "none". `width` is the whole window, or the period at the Fourier filter's cut-off. By default
    it lowers the narrowest main peak by about 0.5%, and is one for all runs and channels, so that
    their ratios hold.

    `window` (start, end) crops, and `bunch` averages that many points into one. `resample`, or a
    `step`, puts all runs and channels on one even grid, by default that of the coarsest channel.
    A coarser grid averages the points and never drops them. Gaps stay gaps.
    """
    settings = _Settings(method, width, window, bunch, resample, step)
    return settings.table(data, settings.processed(to_runs(data)))


def assess_smoothing(data: Table, **options: Any) -> Smoothing:
    """As `smooth`, with the same options, together with its effects and advice on sampling."""
    settings = _Settings(**options)
    runs = {run.name: run for run in to_runs(data)}
    processed = settings.processed(list(runs.values()))
    rows = [
        (run.name, after, assess(runs[run.name].channel(after.name), after, settings.width or 0))
        for run in steps(processed)
        for after in steps(run.channels)
    ]
    _warn_of_distortion(rows)
    table = settings.table(data, processed)
    return Smoothing(table, quality_table(rows), settings.width, settings.step)


@dataclass
class _Settings:
    """The options of `smooth`, checked. `processed` fills in those that come from the data."""

    method: str = "savitzky-golay"
    width: float | None = None
    window: Window | None = None
    bunch: int = 1
    resample: bool = False
    step: float | None = None

    def __post_init__(self) -> None:
        one_of(self.method, METHODS, "method")
        check_positive(width=self.width, step=self.step, optional=True)
        self.bunch = whole_number(self.bunch, "bunch")
        self.window = checked_window(self.window)
        self.resample = bool(self.resample) or self.step is not None

    def processed(self, runs: list[Run]) -> list[Run]:
        if self.method == "none":
            self.width = None
        else:
            runs = self._smoothed(runs)
        if self.window or self.bunch > 1:
            runs = each_channel(runs, self._thinned)
        return self._on_one_grid(runs) if self.resample else runs

    def table(self, data: Table, runs: list[Run]) -> Table:
        same_rows = not self.window and self.bunch == 1 and not self.resample
        return with_values(data, runs) if same_rows else with_clocks(data, runs)

    def _smoothed(self, runs: list[Run]) -> list[Run]:
        smoother = SMOOTHERS[self.method]
        warn_of_featureless(runs, smoother.fewest_points, "to smooth")
        remedy = "Set a greater width" if self.width else "The peaks are too narrow for more"
        width = self.width = self.width or self._automatic_width(runs)
        untouched: dict[str, None] = {}

        def work(run: Run, channel: Channel) -> Channel:
            time = channel.time
            if len(time) < smoother.fewest_points:
                return channel
            if window_points(width, typical_step(time)) < smoother.fewest_points:
                untouched[channel.name] = None
                return channel
            values = filtered(time, channel.values, lambda y, step: smoother.apply(y, step, width))
            if channel.component and (span := time[channel.values != 0]).size:
                values[(time < span[0] - width) | (time > span[-1] + width)] = 0
            return channel.with_values(values)

        runs = each_channel(runs, work)
        if untouched:
            warn(
                f"A width of {width * SECONDS_PER_MINUTE:.3g} s holds fewer than "
                f"{smoother.fewest_points} points of {listing(list(untouched))}, which was not "
                f"smoothed. {remedy}."
            )
        return runs

    def _automatic_width(self, runs: list[Run]) -> float:
        """The safe width for the narrowest peak; a few odd traces do not decide it."""
        channels = [
            channel
            for run in _spread(runs, _SAMPLED_RUNS)
            for channel in _spread(list(run.channels), _SAMPLED_CHANNELS)
        ]
        start, end = self.window or (-np.inf, np.inf)
        widths = [
            [peak.fwhm for peak in main_peaks(channel) if start <= peak.time <= end]
            for channel in channels
        ]
        if narrowest := [min(found) for found in widths if found]:
            safe = SMOOTHERS[self.method].safe_width
            return safe * float(np.quantile(narrowest, 0.25, method="lower"))
        return _POINTS_WITHOUT_PEAKS * max(typical_step(c.time) for c in channels) or 1.0

    def _thinned(self, run: Run, channel: Channel) -> Channel:
        time, values = channel.time, channel.values
        if self.window:
            inside = (time >= self.window[0]) & (time <= self.window[1])
            if not inside.any():
                raise ChromatographyError(
                    f"Run '{run.name}' has no points from {self.window[0]:g} to "
                    f"{self.window[1]:g} min on '{channel.name}'. Move the time range."
                )
            time, values = time[inside], values[inside]
        if self.bunch > 1:
            time, values = bunched(time, values, self.bunch)
        return channel.with_values(values, time)

    def _on_one_grid(self, runs: list[Run]) -> list[Run]:
        channels = [channel for run in runs for channel in run.channels]
        coarsest = max(channels, key=lambda channel: typical_step(channel.time))
        step = self.step = self.step or typical_step(coarsest.time) or 1.0
        if sum(np.ptp(channel.time) / step for channel in channels) > _MOST_VALUES:
            raise ChromatographyError(
                f"A step of {step * SECONDS_PER_MINUTE:.3g} s gives more points than fit in "
                "memory. Set a longer step."
            )

        def work(run: Run, channel: Channel) -> Channel:
            grid = _grid(channel.time, coarsest.time[0], step)
            values = resampled(channel.time, channel.values, grid)
            known = np.isfinite(values)
            if not known.any():
                raise ChromatographyError(
                    f"No point of the new grid falls within run '{run.name}' on "
                    f"'{channel.name}'. Set a shorter step."
                )
            return channel.with_values(values[known], grid[known])

        return each_channel(runs, work)


def _grid(time: Array, origin: float, step: float) -> Array:
    """The points that cover `time` of the grid that passes through `origin`."""
    first, last = (time[[0, -1]] - origin) / step
    return origin + step * np.arange(np.floor(first), np.ceil(last) + 1)


def _spread(items: list[Any], most: int) -> list[Any]:
    return items[:: -(-len(items) // most)]


def _warn_of_distortion(rows: list[tuple[str, Channel, Quality]]) -> None:
    if distorted := [row for row in rows if row[2].height_change < -_MOST_HEIGHT_LOSS]:
        run, channel, quality = min(distorted, key=lambda row: row[2].height_change)
        warn(
            f"The peak at {quality.peak_time:.4g} min on '{channel.name}' of run '{run}' lost "
            f"{-quality.height_change:.0%} of its height. Smooth or thin the signal less."
        )
