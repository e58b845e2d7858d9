"""Smoothing, cropping, bunching and resampling chromatograms."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

from Orange.data import Table

from ..core.axis import position
from ..core.checks import Window, check_positive, checked_window, one_of, whole_number
from ..core.cleaning.sampling_quality import (
    MAX_HEIGHT_LOSS,
    Quality,
    assess,
    interval,
    may_have_lost_height,
)
from ..core.cleaning.smoothing import automatic_width, cropped, on_grid, smoothed
from ..core.errors import ChromatographyError, warn
from ..core.model import Channel, Run, listing
from ..core.progress import steps
from ..core.signal.filters import SMOOTHERS, window_points
from ..core.signal.sampling import bunched, typical_step
from ..tables.chromatograms import to_runs, with_values
from ..tables.cleaning import quality_table, with_clocks
from .cleaning import each_channel, warn_of_featureless

__all__ = ["Smoothing", "assess_smoothing", "smooth"]

METHODS = (*SMOOTHERS, "none")
_MOST_VALUES = 100_000_000
_MOST_COMPARED = 8  # `smooth` names the worst of the first so many traces that lost height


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
    """Smooth, crop, bunch and resample chromatograms, in that order.

    A warning names a peak that loses more than 5% of its height. Auxiliary channels are not
    smoothed, and gaps stay gaps. For runs against volume, read mL for minutes.

    Parameters
    ----------
    data : Table
        Chromatograms.
    method : {"savitzky-golay", "moving-average", "weighted", "fourier", "none"}
        The first fits a cubic, and the weights of the third fall linearly from the middle.
    width : float, optional
        The whole window, or the period at the Fourier filter's cut-off, in minutes. By default it
        lowers the narrowest main peak by about 0.5%, and is one for all runs and channels, so that
        their ratios hold.
    window : (float, float), optional
        The start and end to crop to, in minutes.
    bunch : int
        How many points are averaged into one.
    resample : bool
        Put all runs and channels on one even grid. A coarser grid averages the points.
    step : float, optional
        That grid's step in minutes, which implies `resample`; by default the coarsest detector's.

    Returns
    -------
    Table
        Chromatograms with the same channel names.

    Examples
    --------
    >>> data = chrom.simulate("calibration").chromatograms
    >>> result = chrom.smooth(data, width=3 / 60, bunch=2)
    >>> len(data) // len(result)
    2
    """
    settings = _Settings(method, width, window, bunch, resample, step)
    runs = to_runs(data)
    processed, used = settings.processed(runs), settings.width or 0.0
    rows = (
        (name, after, assess(before, after, used))
        for name, before, after in _traces(runs, processed)
        if after is not before and may_have_lost_height(before, after, used)
    )
    _warn_of_distortion(islice(filter(_is_distorted, rows), _MOST_COMPARED))
    return settings.table(data, processed)


def assess_smoothing(
    data: Table,
    *,
    method: str = "savitzky-golay",
    width: float | None = None,
    window: Window | None = None,
    bunch: int = 1,
    resample: bool = False,
    step: float | None = None,
) -> Smoothing:
    """As `smooth`, together with its effects on noise and peaks, and advice on sampling.

    Parameters
    ----------
    data : Table
        Chromatograms.
    method, width, window, bunch, resample, step
        As for `smooth`, with times in minutes.

    Returns
    -------
    Smoothing
        The `chromatograms`, a row of `figures` for each run and detector, and the `width` and
        `step` that were used, in minutes.

    Examples
    --------
    >>> row = chrom.assess_smoothing(chrom.simulate("calibration").chromatograms).figures[0]
    >>> bool(row["Noise after"] < row["Noise before"] and row["Height change"] > -1)
    True
    """
    settings = _Settings(method, width, window, bunch, resample, step)
    runs = to_runs(data)
    processed = settings.processed(runs)
    rows = [
        (name, after, assess(before, after, settings.width or 0.0))
        for name, before, after in steps(_traces(runs, processed))
    ]
    _warn_of_distortion(filter(_is_distorted, rows))
    table = settings.table(data, processed)
    return Smoothing(table, quality_table(rows), settings.width, settings.step)


@dataclass
class _Settings:
    """The options of `smooth`, checked. `processed` fills in those that come from the data."""

    method: str
    width: float | None
    window: Window | None
    bunch: int
    resample: bool
    step: float | None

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
        warn_of_featureless(
            [run.with_channels(run.detectors) for run in runs], smoother.fewest_points, "to smooth"
        )
        remedy = "Set a greater width" if self.width else "The peaks are too narrow for more"
        width = self.width = self.width or automatic_width(runs, smoother, self.window)
        untouched: dict[str, None] = {}

        def work(run: Run, channel: Channel) -> Channel:
            time = channel.time
            if len(time) < smoother.fewest_points or (
                channel.auxiliary and channel not in run.detectors
            ):
                return channel
            if window_points(width, typical_step(time)) < smoother.fewest_points:
                untouched[channel.name] = None
                return channel
            return smoothed(channel, smoother, width)

        runs = each_channel(runs, work)
        if untouched:
            warn(
                f"A width of {interval(width)} holds fewer than "
                f"{smoother.fewest_points} points of {listing(list(untouched))}, which was not "
                f"smoothed. {remedy}."
            )
        return runs

    def _thinned(self, run: Run, channel: Channel) -> Channel:
        channel = cropped(run, channel, self.window) if self.window else channel
        if self.bunch == 1:
            return channel
        time, values = bunched(channel.time, channel.values, self.bunch)
        return channel.with_values(values, time)

    def _on_one_grid(self, runs: list[Run]) -> list[Run]:
        coarsest = max((c.time for run in runs for c in run.detectors), key=typical_step)
        step = self.step = self.step or typical_step(coarsest) or 1.0
        if sum(c.time[-1] - c.time[0] for run in runs for c in run.channels) > step * _MOST_VALUES:
            raise ChromatographyError(
                f"A step of {interval(step)} gives more points than fit in memory. "
                "Set a longer step."
            )
        return each_channel(runs, lambda run, channel: on_grid(run, channel, coarsest[0], step))


def _traces(before: list[Run], after: list[Run]) -> list[tuple[str, Channel, Channel]]:
    """The run's name and both forms of each detector's channel."""
    measured = {run.name: run for run in before}
    return [
        (run.name, measured[run.name].channel(c.name), c) for run in after for c in run.detectors
    ]


def _is_distorted(row: tuple[str, Channel, Quality]) -> bool:
    return row[2].height_change < -MAX_HEIGHT_LOSS


def _warn_of_distortion(rows: Iterable[tuple[str, Channel, Quality]]) -> None:
    if worst := min(rows, key=lambda row: row[2].height_change, default=None):
        run, channel, quality = worst
        warn(
            f"The peak at {position(quality.peak_time)} on '{channel.name}' of run '{run}' lost "
            f"{-quality.height_change:.0%} of its height. Smooth or thin the signal less."
        )
