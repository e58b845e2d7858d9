"""The delays and broadening of all the channels of a run, and their removal."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import reduce

import numpy as np

from ..model import MIN_ARRAY_WAVELENGTHS, Array, Channel, Run, diode_arrays
from ..progress import checkpoint
from .evidence import Search, find_lag
from .landmarks import ALL_TIME, Trace
from .moving import Warp, move_channel
from .peak_lag import Lag
from .ties import Tie, added, tie_together
from .widths import Spread, respread

WIDTHS = ("widen", "sharpen", "keep")
_RUN_TO_RUN = 0.1  # one instrument's delays differ between runs by less than this share


class Basis(Enum):
    """Where a channel's correction comes from."""

    REFERENCE = "Reference"
    MEASURED = "Measured"
    ALIGNED = "Already aligned"
    OTHER_RUNS = "From other runs"
    TYPED = "Typed"
    UNDECIDED = "Undecided"


@dataclass(frozen=True)
class Correction:
    """A channel's delay behind the reference, and its broadening beyond the narrowest."""

    basis: Basis
    delay: float = 0.0
    spread: Spread = Spread()
    stderr: float | None = None  # of the delay
    peaks: int = 0
    apparent: Lag | None = None  # of an undecided channel: what its peaks seem to show


Corrections = dict[str, Correction]  # of one run, by channel


def detectors(run: Run) -> list[list[Channel]]:
    """The channels in groups that move together: a diode array, or else a single channel."""
    arrays = diode_arrays(run.channels)
    combined = {channel for array in arrays for channel in array}
    singles = [[channel] for channel in run.channels if channel not in combined]
    return sorted(arrays + singles, key=lambda group: run.channels.index(group[0]))


def measure_channels(
    run: Run, reference: str | None, search: Search, window: tuple[float, float] = ALL_TIME
) -> Corrections:
    """Each channel's correction, from the peaks within `window`.

    The reference defaults to the first channel that has a peak. A separator's components are
    different substances, so they are never moved. Auxiliary channels get no correction.
    """
    run = run.with_channels(c for c in run.channels if c in run.detectors or c.name == reference)
    if reference is not None and reference not in run.channel_names:
        return dict.fromkeys(run.channel_names, Correction(Basis.UNDECIDED))
    groups = [group for group in detectors(run) if not group[0].component]
    traces = [Trace(g[0].time, reduce(np.add, (c.values for c in g)), window) for g in groups]
    if reference is None:
        first = next((k for k, trace in enumerate(traces) if len(trace.landmarks)), 0)
    else:
        first = next((k for k, g in enumerate(groups) if run.channel(reference) in g), 0)
    ties = tie_together(traces, [group[0] for group in groups], search)
    found = _corrections(traces, ties, first, search)
    corrections = {c.name: Correction(Basis.ALIGNED) for c in run.channels}
    for group, correction in zip(groups, found, strict=True):
        corrections.update(dict.fromkeys((channel.name for channel in group), correction))
    return corrections


def suspected_delays(time: Array, signals: Array) -> Array | None:
    """Each column's delay behind the first, or None unless some clearly lag.

    `signals` is (points, channels). An overlap of aligned channels gives None, and so does a
    diode array. It takes a few milliseconds a channel, and longer only when a lag is likely.
    """
    if not 2 <= signals.shape[1] < MIN_ARRAY_WAVELENGTHS:
        return None
    channels = [Channel(str(k), time, column) for k, column in enumerate(signals.T)]
    found = measure_channels(Run("", tuple(channels)), None, Search(quick=True))
    delays = np.array([correction.delay for correction in found.values()])
    return delays - delays[0] if delays.any() else None


def fill_from_other_runs(runs: Sequence[Corrections]) -> list[Corrections]:
    """Give undecided runs, such as blanks, the values of the others with the same channels.

    The other runs must agree among themselves, and with whatever the run itself does show.
    """
    result = list(runs)
    for names in {tuple(run) for run in runs}:
        known = {k: len(_decided(run)) for k, run in enumerate(runs) if tuple(run) == names}
        most = max(known.values())
        typical = _typical([runs[k] for k in known if known[k] == most])
        for k in known:
            if typical and known[k] < most and _consistent(runs[k], typical):
                result[k] = typical
    return result


def correct_run(run: Run, corrections: Corrections, widths: str) -> Run:
    """`run` without its delays. `widths` is "widen" (to the widest), "sharpen" or "keep"."""
    spreads = [correction.spread for correction in corrections.values()]
    pick = max if widths == "widen" else min
    wanted = Spread(pick(s.sigma for s in spreads), pick(s.tau for s in spreads))
    channels = []
    for channel in run.channels:
        checkpoint()
        correction = corrections.get(channel.name, Correction(Basis.UNDECIDED))
        unknown = correction.basis is Basis.UNDECIDED and correction.spread == Spread()
        if widths != "keep" and not unknown:
            channel = respread(channel, correction.spread, wanted)
        channels.append(move_channel(channel, Warp.constant(correction.delay), run))
    delays = {name: correction.delay for name, correction in corrections.items()}
    return replace(run, channels=tuple(channels), origin=run.origin and run.origin.delayed(delays))


def _corrections(
    traces: list[Trace], ties: list[Tie], reference: int, search: Search
) -> list[Correction]:
    """Lags behind the reference. Traces not tied to it are aligned to the first of their own."""
    result = {}
    for root in {tie.root for tie in ties}:
        members = [k for k, tie in enumerate(ties) if tie.root == root]
        head = reference if reference in members else members[0]
        lags = [added(ties[k].lag, ties[head].lag, -1) for k in members]
        for k, lag, spread in zip(members, lags, _spreads(lags), strict=True):
            peaks = ties[k if ties[k].lag != Lag() else head].peaks
            if lag != Lag():
                result[k] = Correction(Basis.MEASURED, lag.delay, spread, lag.stderr, peaks)
            elif k == reference:
                result[k] = Correction(Basis.REFERENCE, spread=spread)
            elif head == reference:
                result[k] = Correction(Basis.ALIGNED, spread=spread)
            else:
                result[k] = Correction(Basis.UNDECIDED, spread=spread)
        if head != reference and not search.quick:
            seen = find_lag(traces[reference], traces[head], replace(search, quick=True))
            result[head] = replace(result[head], apparent=seen.lag if seen.sigma else None)
    return [result[k] for k in range(len(ties))]


def _spreads(lags: Iterable[Lag]) -> list[Spread]:
    """Each lag's broadening beyond the narrowest."""
    variance, cube = np.array([(lag.variance, lag.tau**3) for lag in lags]).T
    tau = np.cbrt(cube - cube.min())
    gaussian = variance - tau**2
    sigma = np.sqrt(gaussian - gaussian.min())
    return [Spread(float(s), float(t)) for s, t in zip(sigma, tau, strict=True)]


def _decided(run: Corrections) -> list[str]:
    return [name for name, correction in run.items() if correction.basis is not Basis.UNDECIDED]


def _consistent(run: Corrections, other: Corrections) -> bool:
    misses = [run[name].delay - other[name].delay for name in _decided(run)]
    return bool(np.ptp(misses or [0]) <= _RUN_TO_RUN * max(abs(c.delay) for c in other.values()))


def _typical(runs: list[Corrections]) -> Corrections | None:
    """The corrections of the middle run, or None if over a quarter of the runs contradict it."""
    delays = np.array([[correction.delay for correction in run.values()] for run in runs])
    middle = runs[int(np.abs(delays - np.median(delays, axis=0)).max(axis=1).argmin())]
    if np.mean([_consistent(run, middle) for run in runs]) < 0.75:
        return None
    borrowed = (Basis.MEASURED, Basis.ALIGNED)
    return {
        name: replace(c, basis=Basis.OTHER_RUNS, peaks=0) if c.basis in borrowed else c
        for name, c in middle.items()
    }
