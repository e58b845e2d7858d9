"""Taking the baseline away from chromatograms."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from Orange.data import Table

from ..core.axis import TIME_AXIS, current_axis, position, stretch
from ..core.baseline.anchors import (
    anchor_levels,
    default_anchors,
    exponential_through,
    line_through,
)
from ..core.baseline.blank import blank_signal
from ..core.baseline.runs import without_drift
from ..core.checks import Window, check_positive, checked_window, one_of
from ..core.detection.detector import MIN_POINTS
from ..core.errors import ChromatographyError, warn
from ..core.model import SECONDS_PER_MINUTE, Array, Channel, Run, listing
from ..core.progress import each_run, steps
from ..core.signal.filters import high_pass, inverted_second_derivative
from ..core.signal.sampling import filtered, typical_step
from ..tables.chromatograms import to_runs, with_values
from .cleaning import warn_of_featureless

__all__ = ["BaselineSplit", "correct_baseline", "split_baseline"]

METHODS = ("automatic", "blank", "linear", "exponential", "high-pass", "derivative")
ANCHOR_COUNTS = {"linear": 2, "exponential": 3}
PUBLISHED_CUTOFF = 0.01  # Hz
PUBLISHED_WIDTH = 8 / SECONDS_PER_MINUTE


@dataclass(frozen=True)
class BaselineSplit:
    """Chromatograms in two parts that add up to them. The derivative method has no baseline."""

    corrected: Table
    baseline: Table | None


def correct_baseline(
    data: Table,
    *,
    method: str | None = None,
    stiffness: float = 1.0,
    widest_peak: float | None = None,
    blank: Table | None = None,
    blank_run: str | None = None,
    window: Window | None = None,
    anchors: Sequence[float] | None = None,
    cutoff: float = PUBLISHED_CUTOFF,
    width: float = PUBLISHED_WIDTH,
) -> Table:
    """The chromatograms less their baselines.

    Times are in minutes, or in mL for runs against volume. Separated components stay as they are.

    Parameters
    ----------
    data : Table
        Chromatograms.
    method : str, optional
        By default `anchors` mean "linear", a `blank` means "blank", and neither "automatic".

        - "automatic": a smooth line through the stretches without peaks of either sign. A warning
          names the stretches where it is in doubt.
        - "blank": only the blank is subtracted.
        - "linear": straight lines through the signal at two or more `anchors`.
        - "exponential": A + B exp(C t) through three `anchors`, for a peak on a larger one's tail.
        - "high-pass": a Fourier filter of 24 dB an octave. It changes areas.
        - "derivative": the inverted second derivative, in signal units a second squared.

        The last two are refused for runs against volume.
    stiffness : float
        A factor on the automatic baseline's smoothing length.
    widest_peak : float, optional
        Minutes. The automatic baseline takes a hump that is wider at half height for drift.
    blank : Table, optional
        Chromatograms whose mean is subtracted before any method.
    blank_run : str, optional
        The one run of `blank` to subtract.
    window : (float, float), optional
        The start and end, in minutes, within which the blank is subtracted.
    anchors : sequence of float, optional
        Minutes at which a "linear" or "exponential" baseline meets the signal.
    cutoff : float
        Hz, where "high-pass" is 3 dB down.
    width : float
        Minutes over which the "derivative" is taken.

    Returns
    -------
    Table
        Chromatograms with the same rows and channel names.

    Examples
    --------
    >>> import numpy as np
    >>> data = chrom.simulate("spikes-and-drift").chromatograms
    >>> corrected = chrom.correct_baseline(data)
    >>> bool(abs(np.median(corrected.X)) < 0.1 * abs(np.median(data.X)))
    True
    """
    settings = _Settings(
        method, stiffness, widest_peak, blank, blank_run, window, anchors, cutoff, width
    )
    return with_values(data, settings.corrected(to_runs(data)))


def split_baseline(
    data: Table,
    *,
    method: str | None = None,
    stiffness: float = 1.0,
    widest_peak: float | None = None,
    blank: Table | None = None,
    blank_run: str | None = None,
    window: Window | None = None,
    anchors: Sequence[float] | None = None,
    cutoff: float = PUBLISHED_CUTOFF,
    width: float = PUBLISHED_WIDTH,
) -> BaselineSplit:
    """As `correct_baseline`, together with the baselines.

    Parameters
    ----------
    data : Table
        Chromatograms.
    method, stiffness, blank, blank_run
        As in `correct_baseline`.
    widest_peak, window, anchors, width
        As in `correct_baseline`, in minutes.
    cutoff : float
        As in `correct_baseline`, in Hz.

    Returns
    -------
    BaselineSplit
        The chromatograms `corrected` and `baseline`, which add up to `data`. With the
        "derivative" method, `baseline` is None.

    Examples
    --------
    >>> import numpy as np
    >>> data = chrom.simulate("spikes-and-drift").chromatograms
    >>> split = chrom.split_baseline(data)
    >>> np.allclose(split.corrected.X + split.baseline.X, data.X)
    True
    """
    settings = _Settings(
        method, stiffness, widest_peak, blank, blank_run, window, anchors, cutoff, width
    )
    runs = {run.name: run for run in to_runs(data)}
    corrected = settings.corrected(list(runs.values()))
    if settings.method == "derivative":
        return BaselineSplit(with_values(data, corrected), None)
    baselines = [
        run.with_channels(
            replace(old, values=old.values - new.values, component=False)
            for old, new in zip(runs[run.name].channels, run.channels, strict=True)
        )
        for run in corrected
    ]
    baseline = with_values(data, baselines)
    baseline.name = f"{data.name} (baseline)"
    return BaselineSplit(with_values(data, corrected), baseline)


@dataclass
class _Settings:
    """The options of `correct_baseline`, checked, and the work that they describe."""

    method: str | None
    stiffness: float
    widest_peak: float | None
    blank: Table | None
    blank_run: str | None
    window: Window | None
    anchors: Sequence[float] | None
    cutoff: float
    width: float

    def __post_init__(self) -> None:
        if self.method is None:
            plain = "automatic" if self.blank is None else "blank"
            self.method = plain if self.anchors is None else "linear"
        one_of(self.method, METHODS, "method")
        if self.method in ("high-pass", "derivative") and current_axis() != TIME_AXIS:
            raise ChromatographyError(
                f"The {self.method} method is set in seconds, but the runs are in mL. Choose "
                "another method, or give the flow rate in Detector Reader or to `convert_axis`."
            )
        check_positive(stiffness=self.stiffness, cutoff=self.cutoff, width=self.width)
        check_positive(widest_peak=self.widest_peak, optional=True)
        self.window = checked_window(self.window)
        if self.blank is None and (self.method == "blank" or self.window or self.blank_run):
            raise ChromatographyError("There is no blank to subtract. Give a blank run.")
        if self.anchors is not None:
            self.anchors = _checked_anchors(self.anchors, self.method)

    def corrected(self, runs: list[Run]) -> list[Run]:
        blanks = self._blanks()
        fewest = MIN_POINTS if self.method in ("automatic", "high-pass", "derivative") else 1
        warn_of_featureless(runs, fewest, "to tell peaks from the baseline")
        if self.method == "high-pass":
            warn(
                "A high-pass filter lowers peaks and leaves dips beside them. Compare areas only "
                "with standards that went through the same filter."
            )
        return each_run(runs, partial(self._run, blanks))

    def _run(self, blanks: list[Run], run: Run) -> Run:
        if self.method != "automatic":
            return run.with_channels([self._channel(blanks, run, c) for c in steps(run.channels)])
        run = run.with_channels([self._channel(blanks, run, c) for c in run.channels])
        return without_drift(run, self.stiffness, self.widest_peak)

    def _blanks(self) -> list[Run]:
        blanks = [] if self.blank is None else to_runs(self.blank)
        chosen = [run for run in blanks if self.blank_run in (None, run.name)]
        if blanks and not chosen:
            raise ChromatographyError(
                f"The blanks have no run '{self.blank_run}'. "
                f"Choose one of {listing([run.name for run in blanks])}."
            )
        return chosen

    def _channel(self, blanks: list[Run], run: Run, channel: Channel) -> Channel:
        if channel.component:
            warn("Separated components have no baseline and were left as they are.")
            return channel
        time, values = channel.time, channel.values
        if blanks:
            values = values - blank_signal(blanks, run, channel, self.window)
        if self.method in ANCHOR_COUNTS:
            values = values - self._anchored(run, channel.with_values(values))
        elif self.method == "high-pass":
            self._check_cutoff(run, time)
            cycles_a_minute = self.cutoff * SECONDS_PER_MINUTE
            values = filtered(time, values, partial(high_pass, cutoff=cycles_a_minute))
        elif self.method == "derivative":
            values = filtered(time, values, partial(inverted_second_derivative, width=self.width))
            unit = f"{channel.unit or '1'}/s²"
            return replace(channel, values=values / SECONDS_PER_MINUTE**2, unit=unit)
        return channel.with_values(values)

    def _check_cutoff(self, run: Run, time: Array) -> None:
        seconds = typical_step(time) * SECONDS_PER_MINUTE
        if 2 * self.cutoff * seconds >= 1:
            raise ChromatographyError(
                f"Run '{run.name}' has a point every {seconds:.3g} s, so a cut-off of "
                f"{self.cutoff:g} Hz would remove all of it. Lower the cut-off."
            )

    def _anchored(self, run: Run, channel: Channel) -> Array:
        time, values = channel.time, channel.values
        if len(time) == 1:
            return values
        anchors = self.anchors or default_anchors(
            time[0], time[-1], ANCHOR_COUNTS[str(self.method)]
        )
        slack = typical_step(time)
        if outside := [at for at in anchors if not time[0] - slack <= at <= time[-1] + slack]:
            raise ChromatographyError(
                f"The anchor at {position(outside[0])} is outside run '{run.name}', which lasts "
                f"from {stretch(time[0], time[-1])} on '{channel.name}'. Move the anchor."
            )
        levels = anchor_levels(time, values, anchors)
        if self.method == "exponential":
            if (curve := exponential_through(time, values, anchors, levels)) is not None:
                return curve
            warn(
                f"No exponential passes through the anchors on '{channel.name}' of run "
                f"'{run.name}', so straight lines join them. Put all three on one tail."
            )
        return line_through(time, anchors, levels)


def _checked_anchors(anchors: Sequence[float], method: str) -> list[float]:
    if method not in ANCHOR_COUNTS:
        raise ChromatographyError(
            f"Method '{method}' takes no anchors. Use {listing(list(ANCHOR_COUNTS))}."
        )
    try:
        times = sorted({float(anchor) for anchor in anchors})
    except (TypeError, ValueError):
        times = []
    enough = len(times) >= 2 if method == "linear" else len(times) == 3
    if not enough or not np.isfinite(times).all():
        needed = "two or more" if method == "linear" else "three"
        raise ChromatographyError(
            f"The anchors are {anchors!r}. Give {needed} different "
            f"{current_axis().name.lower()}s in {current_axis().unit_in_words}."
        )
    return times
