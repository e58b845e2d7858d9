"""Aligning the channels of each run to one another, and runs to a reference run."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from Orange.data import Table

from ..core.alignment.channels import (
    WIDTHS,
    Basis,
    Correction,
    Corrections,
    correct_run,
    fill_from_other_runs,
    measure_channels,
)
from ..core.alignment.evidence import Search
from ..core.alignment.landmarks import ALL_TIME
from ..core.alignment.moving import Warp, loses_signal
from ..core.alignment.runs import Match, ReferenceRun, warp_run
from ..core.alignment.widths import Spread
from ..core.axis import current_axis, interval, position
from ..core.checks import Window, check_positive, checked_window, one_of
from ..core.errors import ChromatographyError, warn
from ..core.model import Run, all_channel_names, listing, same_clock
from ..core.progress import steps
from ..tables.alignment import channel_table, run_table
from ..tables.chromatograms import from_runs, to_runs, with_values

__all__ = ["align_channels", "align_runs", "channel_delays", "run_shifts"]

ByChannel = Mapping[str, float] | None

RUN_METHODS = ("shift", "warp")
_FEW_MATCHED = 0.3  # of the reference's peaks, by height
_TOO_FEW_MATCHED = 0.05  # so little is matched by chance, as in a blank
_BLANK = 0.1  # a run whose tallest peak is below this share of the usual is no reference
_STILL_OFF = 1.0  # in sigmas


@dataclass(frozen=True)
class Aligned:
    """The runs before and after an alignment, and the name of the reference run if any."""

    before: list[Run]
    after: list[Run]
    corrections: Table
    channels: Mapping[str, Corrections]  # by run; empty when runs were aligned
    warps: Mapping[str, tuple[Match, Warp]]  # by run; empty when channels were aligned
    reference: str = ""

    def table(self, data: Table) -> Table:
        """The aligned runs, in the rows of `data` unless missing stretches have moved."""
        pairs = zip(self.before, self.after, strict=True)
        channels = (pair for a, b in pairs for pair in zip(a.channels, b.channels, strict=True))
        if all(same_clock(old.time, new.time) for old, new in channels):
            return with_values(data, self.after)
        return from_runs(self.after, data.name)


def align_channels(
    data: Table,
    *,
    reference: str | None = None,
    widths: str = "widen",
    window: Window | None = None,
    max_delay: float | None = None,
    assume_pure: bool = False,
    delays: ByChannel = None,
    broadening: ByChannel = None,
    tailing: ByChannel = None,
) -> Table:
    """Remove the delay and the extra broadening between the detectors of each run.

    Where the peaks cannot tell a delay from an overlap, the channel is left as it is, with a
    warning. Auxiliary channels stay as they are unless they are named. For runs against volume,
    read mL for minutes.

    Parameters
    ----------
    data : Table
        Chromatograms. Runs that cannot decide, such as blanks, take the values of the others.
    reference : str, optional
        The channel whose retention times are kept; by default the first with a peak.
    widths : {"widen", "sharpen", "keep"}
        Widen the narrower channels to the widest, sharpen the wider ones to the narrowest (which
        adds noise), or keep the widths.
    window : (float, float), optional
        The start and end of the peaks to measure on, in minutes. The whole run is corrected.
    max_delay : float, optional
        The largest delay to look for, in minutes; by default ten peak SDs or 5% of the run.
    assume_pure : bool
        No peak is an overlap, as in a run of a standard, so any lag is a delay.
    delays, broadening, tailing : dict, optional
        Minutes by channel name, to use instead of measuring. A delay is positive for a late
        channel. The other two are the SD of a Gaussian and the time constant of an exponential by
        which the channel is broadened. Whatever is not named is zero.

    Returns
    -------
    Table
        Chromatograms with the same times, channel names and areas.

    Examples
    --------
    >>> data = chrom.simulate("detectors-in-series").chromatograms
    >>> early = chrom.select_range(chrom.align_channels(data), window=(1.5, 2.5))
    >>> early.get_column("Time")[early.X.argmax(axis=0)].astype(float).round(2).tolist()
    [2.0, 2.0]
    """
    return aligned_channels(
        to_runs(data),
        reference=reference,
        widths=widths,
        window=window,
        search=Search(max_delay, assume_pure),
        typed=(delays, broadening, tailing),
    ).table(data)


def channel_delays(
    data: Table,
    *,
    reference: str | None = None,
    window: Window | None = None,
    max_delay: float | None = None,
    assume_pure: bool = False,
    delays: ByChannel = None,
    broadening: ByChannel = None,
    tailing: ByChannel = None,
) -> Table:
    """The corrections that `align_channels` makes.

    Parameters
    ----------
    data : Table
        Chromatograms.
    reference, window, max_delay, assume_pure, delays, broadening, tailing
        As for `align_channels`, with times in minutes.

    Returns
    -------
    Table
        A row for each channel of each run: `Delay` with its standard error, `Broadening` and
        `Tailing` in minutes, `Peaks used` and `Basis`. What is undecided is missing.

    Examples
    --------
    >>> delays = chrom.channel_delays(chrom.simulate("detectors-in-series").chromatograms)
    >>> round(60 * float(delays[1]["Delay"]), 1)
    14.0
    """
    search, typed = Search(max_delay, assume_pure), (delays, broadening, tailing)
    return channel_table(_corrections(to_runs(data), reference, window, search, typed))


def align_runs(
    data: Table,
    *,
    reference: str | None = None,
    method: str = "shift",
    channel: str | None = None,
    window: Window | None = None,
    max_shift: float | None = None,
) -> Table:
    """Move each run so that its peaks come at the times they have in a reference run.

    Parameters
    ----------
    data : Table
        Chromatograms of two or more runs. For runs against volume, read mL for minutes.
    reference : str, optional
        The name of a run; by default the first that is not a blank.
    method : {"shift", "warp"}
        One shift for the whole run, or a smooth warp that changes along it.
    channel : str, optional
        The channel whose peaks are compared; by default up to four of the clearest detectors.
    window : (float, float), optional
        The start and end of the reference's peaks to align on, in minutes.
    max_shift : float, optional
        The largest shift to look for, in minutes; by default a tenth of the run or ten peak SDs.

    Returns
    -------
    Table
        Chromatograms in which all channels of a run have moved together, and areas have stayed.

    Examples
    --------
    >>> aligned = chrom.align_runs(chrom.simulate("replicates").chromatograms, method="warp")
    >>> bool(abs(chrom.run_shifts(aligned).get_column("Shift")).max() < 0.001)
    True
    """
    return aligned_runs(
        to_runs(data),
        reference=reference,
        method=method,
        channel=channel,
        window=window,
        max_shift=max_shift,
    ).table(data)


def run_shifts(
    data: Table,
    *,
    reference: str | None = None,
    method: str = "shift",
    channel: str | None = None,
    window: Window | None = None,
    max_shift: float | None = None,
) -> Table:
    """The corrections that `align_runs` makes.

    Parameters
    ----------
    data : Table
        Chromatograms of two or more runs.
    reference, method, channel, window, max_shift
        As for `align_runs`, with times in minutes.

    Returns
    -------
    Table
        A row a run: the median, least and greatest `Shift` at its matched peaks and the `Largest
        miss` that is left, in minutes, and `Peaks matched`.

    Examples
    --------
    >>> data = chrom.simulate("replicates", runs=[{}, {"shift": 0.05}]).chromatograms
    >>> chrom.run_shifts(data).get_column("Shift").round(3).tolist()
    [0.0, 0.05]
    """
    return aligned_runs(
        to_runs(data),
        reference=reference,
        method=method,
        channel=channel,
        window=window,
        max_shift=max_shift,
    ).corrections


def aligned_channels(
    runs: list[Run],
    *,
    reference: str | None,
    widths: str,
    window: Window | None,
    search: Search,
    typed: tuple[ByChannel, ByChannel, ByChannel] = (None, None, None),
) -> Aligned:
    """`align_channels` on runs, with all that was done. `typed` is its last three options."""
    one_of(widths, WIDTHS, "way to match widths")
    found = _corrections(runs, reference, window, search, typed)
    after = [correct_run(run, found[run.name], widths) for run in steps(runs)]
    for run in runs:
        _warn_of_losses(run, {n: Warp.constant(c.delay) for n, c in found[run.name].items()})
    return Aligned(runs, after, channel_table(found), found, {})


def aligned_runs(
    runs: list[Run],
    *,
    reference: str | None,
    method: str,
    channel: str | None,
    window: Window | None,
    max_shift: float | None,
) -> Aligned:
    """`align_runs` on runs, with all that was done."""
    one_of(method, RUN_METHODS, "alignment method")
    check_positive(optional=True, max_shift=max_shift)
    target = _reference_run(runs, reference, channel, checked_window(window) or ALL_TIME)
    if len(runs) == 1:
        warn("There is only one run, so nothing was aligned. Connect two or more runs.")
    warps, after = {}, []
    for run in steps(runs):
        match = target.match(run, max_shift, strict=False)
        match = match if match.share >= _TOO_FEW_MATCHED else Match.of_nothing(match.span)
        bend = method == "warp" and match.share >= _FEW_MATCHED
        warp = match.smooth_warp() if bend else match.shift()
        warp = Warp.constant(0.0) if run.name == target.run.name else warp
        if len(runs) > 1:
            _warn_of_poor_match(run.name, match, warp, method)
        _warn_of_losses(run, dict.fromkeys(run.channel_names, warp))
        warps[run.name] = match, warp
        after.append(warp_run(run, warp))
    return Aligned(runs, after, run_table(warps), {}, warps, target.run.name)


def _corrections(
    runs: list[Run],
    reference: str | None,
    window: Window | None,
    search: Search,
    typed: tuple[ByChannel, ByChannel, ByChannel],
) -> dict[str, Corrections]:
    if any(values is not None for values in typed):
        return _typed(runs, reference, *typed)
    check_positive(optional=True, max_delay=search.max_delay)
    span = checked_window(window) or ALL_TIME
    if reference is not None:
        one_of(reference, all_channel_names(runs), "channel")
    if all(len(run.detectors) == 1 for run in runs):
        warn("There is only one channel, so nothing was aligned. Connect two or more channels.")
    found = [measure_channels(run, reference, search, span) for run in steps(runs)]
    result = dict(zip((run.name for run in runs), fill_from_other_runs(found), strict=True))
    for name, corrections in result.items():
        _warn_of_undecided(name, corrections)
    return result


def _typed(
    runs: list[Run],
    reference: str | None,
    delays: ByChannel,
    broadening: ByChannel,
    tailing: ByChannel,
) -> dict[str, Corrections]:
    names = all_channel_names(runs)
    delay = _by_channel(delays, names, "delays", signed=True)
    sigma = _by_channel(broadening, names, "broadening")
    tau = _by_channel(tailing, names, "tailing")
    if reference is not None:
        one_of(reference, names, "channel")
    origin = delay.get(reference or "", 0.0)
    longest = max(np.ptp(channel.time) for run in runs for channel in run.channels)
    if max(map(abs, [0, *delay.values(), *sigma.values(), *tau.values()])) > longest:
        raise ChromatographyError(
            f"A typed delay or broadening is longer than the runs, which last {position(longest)}. "
            "Check the value and its unit."
        )

    def correction(name: str) -> Correction:
        spread = Spread(sigma.get(name, 0.0), tau.get(name, 0.0))
        return Correction(Basis.TYPED, delay.get(name, 0.0) - origin, spread)

    named = {*delay, *sigma, *tau}
    return {
        run.name: {
            c.name: correction(c.name)
            for c in run.channels
            if c in run.detectors or c.name in named
        }
        for run in runs
    }


def _by_channel(
    values: Any, channels: Collection[str], option: str, *, signed: bool = False
) -> dict[str, float]:
    """`values` as a dictionary of floats; empty for None."""
    if values is None:
        return {}
    unit = current_axis().unit_in_words
    if not isinstance(values, Mapping):
        raise ChromatographyError(
            f"Option {option} is {values!r}. Give a dictionary of {unit} by channel name."
        )
    for name, value in values.items():
        one_of(name, channels, "channel")
        if not (
            isinstance(value, Real) and np.isfinite(float(value)) and (signed or float(value) >= 0)
        ):
            raise ChromatographyError(
                f"Option {option} is {value!r} for channel '{name}'. "
                f"Give a number of {unit}{'' if signed else ', 0 or more'}."
            )
    return {name: float(value) for name, value in values.items()}


def _reference_run(
    runs: list[Run], name: str | None, channel: str | None, window: tuple[float, float]
) -> ReferenceRun:
    if channel is not None:
        one_of(channel, all_channel_names(runs), "channel")
    channels = None if channel is None else [channel]
    if name is not None:
        one_of(name, [run.name for run in runs], "run")
        return ReferenceRun(next(run for run in runs if run.name == name), channels, window)
    offered = [
        ReferenceRun(run, channels, window)
        for run in runs
        if channel is None or channel in run.channel_names
    ]
    heights = [candidate.height() for candidate in offered]
    typical = np.quantile(heights, 0.75)
    return next(c for c, height in zip(offered, heights, strict=True) if height >= _BLANK * typical)


def _warn_of_undecided(run: str, corrections: Corrections) -> None:
    undecided = {name: c.apparent for name, c in corrections.items() if c.basis is Basis.UNDECIDED}
    if blind := [name for name, lag in undecided.items() if lag is None]:
        warn(
            f"In run '{run}', channel {listing(blind)} has no clear peak of the same shape as on "
            "the reference, so its delay cannot be decided and it was left as it is. Add a run of "
            "a pure standard, allow a larger delay, or type the delay."
        )
    seeming = {name: lag for name, lag in undecided.items() if lag is not None}
    for lag in dict.fromkeys(seeming.values()):
        warn(
            f"In run '{run}', channel {listing([n for n in seeming if seeming[n] == lag])} seems "
            f"{interval(abs(lag.delay))} {'late' if lag.delay > 0 else 'early'}, "
            "but overlapped peaks could look the same, so it was left as it is. If the peaks are "
            "pure, choose that option; or else add a run of a pure standard, or type the delay."
        )


def _warn_of_poor_match(run: str, match: Match, warp: Warp, method: str) -> None:
    if not len(match.time):
        warn(
            f"Run '{run}' shares no notable peak with the reference run and was left as it is. "
            "Allow a larger shift, or choose another reference, channel or time range."
        )
    elif match.share < _FEW_MATCHED:
        warn(
            f"Run '{run}' has few of the reference run's peaks, so it was only shifted, and "
            "perhaps wrongly. Check the plot, and limit the shift or choose a more similar "
            "reference."
        )
    elif match.worst_miss(warp) > _STILL_OFF:
        remedy = "Use the smooth warp." if method == "shift" else "Check them on the plot."
        warn(f"Some peaks of run '{run}' are still off those of the reference run. {remedy}")


def _warn_of_losses(run: Run, warps: Mapping[str, Warp]) -> None:
    if cut := [c.name for c in run.detectors if c.name in warps and loses_signal(c, warps[c.name])]:
        warn(
            f"In run '{run.name}', aligning moves signal of channel {listing(cut)} past an end of "
            "the run, so a peak there has lost area. Ignore that peak, or change the reference."
        )
