"""Aligning the channels of each run to one another, and runs to a reference run."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from Orange.data import Table

from ..core.alignment import checks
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
from ..core.checks import Window, check_positive, checked_window, one_of
from ..core.errors import ChromatographyError, warn
from ..core.model import SECONDS_PER_MINUTE, Run, all_channel_names, listing, same_clock
from ..core.progress import steps
from ..tables.alignment import channel_table, run_table
from ..tables.chromatograms import from_runs, to_runs, with_values

__all__ = ["align_channels", "align_runs", "channel_delays"]

Minutes = Mapping[str, float] | None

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
    delays: Minutes = None,
    broadening: Minutes = None,
    tailing: Minutes = None,
) -> Table:
    """Chromatograms without the delay and the extra broadening between their detectors.

    Times, channel names and areas stay. Where the peaks cannot tell a delay from an overlap,
    the channel is left as it is, with a warning. All times are in minutes.

    reference: the channel whose retention times are kept; by default the first with a peak.
    widths: "widen" the narrower channels to the widest, "sharpen" the wider ones to the
        narrowest (which adds noise), or "keep" the widths.
    window: (start, end) of the peaks to measure on. The whole run is corrected.
    max_delay: the largest delay to look for; by default ten peak SDs or 5% of the run.
    assume_pure: no peak is an overlap, as in a run of a standard, so any lag is a delay.
    delays, broadening, tailing: values by channel name, to use instead of measuring. A delay is
        positive for a late channel. The other two are the SD of a Gaussian and the time constant
        of an exponential by which the channel is broadened. Whatever is not named is zero.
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
) -> Table:
    """What `align_channels` measures: a row for each channel of each run, in minutes."""
    search = Search(max_delay, assume_pure)
    return channel_table(_measured(to_runs(data), reference, window, search))


def align_runs(
    data: Table,
    *,
    reference: str | None = None,
    method: str = "shift",
    channel: str | None = None,
    window: Window | None = None,
    max_shift: float | None = None,
) -> Table:
    """Chromatograms whose peaks come at the times they have in a reference run.

    All channels of a run move together, and areas stay. All times are in minutes.

    reference: the name of a run; by default the first that is not a blank.
    method: one "shift" for the whole run, or a smooth "warp" that changes along it.
    channel: the channel whose peaks are compared; by default up to four of the clearest.
    window: (start, end) of the reference's peaks to align on.
    max_shift: the largest shift to look for; by default a tenth of the run.
    """
    return aligned_runs(
        to_runs(data),
        reference=reference,
        method=method,
        channel=channel,
        window=window,
        max_shift=max_shift,
    ).table(data)


def aligned_channels(
    runs: list[Run],
    *,
    reference: str | None,
    widths: str,
    window: Window | None,
    search: Search,
    typed: tuple[Minutes, Minutes, Minutes] = (None, None, None),
) -> Aligned:
    """`align_channels` on runs, with all that was done. `typed` is its last three options."""
    one_of(widths, WIDTHS, "way to match widths")
    if all(values is None for values in typed):
        found = _measured(runs, reference, window, search)
    else:
        found = _typed(runs, reference, *typed)
    after = [correct_run(run, found[run.name], widths) for run in steps(runs)]
    for run in runs:
        _warn_of_losses(run, {name: Warp.constant(c.delay) for name, c in found[run.name].items()})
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
        match = match if match.share >= _TOO_FEW_MATCHED else match.emptied()
        bend = method == "warp" and match.share >= _FEW_MATCHED
        warp = match.smooth_warp() if bend else match.shift()
        warp = Warp.constant(0.0) if run.name == target.run.name else warp
        if len(runs) > 1:
            _warn_of_poor_match(run.name, match, warp, method)
        _warn_of_losses(run, dict.fromkeys(run.channel_names, warp))
        warps[run.name] = match, warp
        after.append(warp_run(run, warp))
    return Aligned(runs, after, run_table(warps), {}, warps, target.run.name)


def _measured(
    runs: list[Run], reference: str | None, window: Window | None, search: Search
) -> dict[str, Corrections]:
    check_positive(optional=True, max_delay=search.max_delay)
    span = checked_window(window) or ALL_TIME
    if reference is not None:
        one_of(reference, all_channel_names(runs), "channel")
    if all(len(run.channels) == 1 for run in runs):
        warn("There is only one channel, so nothing was aligned. Connect two or more channels.")
    found = [measure_channels(run, reference, search, span) for run in steps(runs)]
    result = dict(zip((run.name for run in runs), fill_from_other_runs(found), strict=True))
    for name, corrections in result.items():
        _warn_of_undecided(name, corrections)
    return result


def _typed(
    runs: list[Run], reference: str | None, delays: Minutes, broadening: Minutes, tailing: Minutes
) -> dict[str, Corrections]:
    names = all_channel_names(runs)
    delay = checks.minutes_by_channel(delays, names, "delays", signed=True)
    sigma = checks.minutes_by_channel(broadening, names, "broadening")
    tau = checks.minutes_by_channel(tailing, names, "tailing")
    if reference is not None:
        one_of(reference, names, "channel")
    origin = delay.get(reference or "", 0.0)
    longest = max(np.ptp(channel.time) for run in runs for channel in run.channels)
    if max(map(abs, [0, *delay.values(), *sigma.values(), *tau.values()])) > longest:
        raise ChromatographyError(
            f"A typed delay or broadening is longer than the runs, which last {longest:.4g} min. "
            "Check the value and its unit."
        )

    def correction(name: str) -> Correction:
        spread = Spread(sigma.get(name, 0.0), tau.get(name, 0.0))
        return Correction(Basis.TYPED, delay.get(name, 0.0) - origin, spread)

    return {run.name: {name: correction(name) for name in run.channel_names} for run in runs}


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
            f"{abs(lag.delay) * SECONDS_PER_MINUTE:.3g} s {'late' if lag.delay > 0 else 'early'}, "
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
    if cut := [c.name for c in run.channels if loses_signal(c, warps[c.name])]:
        warn(
            f"In run '{run.name}', aligning moves signal of channel {listing(cut)} past an end of "
            "the run, so a peak there has lost area. Ignore that peak, or change the reference."
        )
