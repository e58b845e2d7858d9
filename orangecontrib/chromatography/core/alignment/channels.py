"""The delays and broadening of all the channels of a run, and their removal."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from ..model import Array, Channel, Run, same_clock
from ..progress import checkpoint
from .evidence import Finding, Search, find_lag
from .landmarks import Trace
from .moving import Warp, move_channel
from .peak_lag import Lag
from .widths import Spread, respread

_MOST_DETECTORS = 12  # more channels on one clock and in one unit are a diode array
_PARTNERS = 3  # how many channels one is compared with before it counts as undecided
_WORTH_A_WARNING = 0.03  # in sigmas
_SAME_CELL = 0.1  # in sigmas; two flow cells in series are further apart than this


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
    """A channel's delay behind the reference, and its broadening beyond the narrowest (min)."""

    basis: Basis
    delay: float = 0.0
    spread: Spread = Spread()
    doubt: float | None = None  # the standard error of the delay
    peaks: int = 0
    apparent: Lag | None = None  # of an undecided channel: what its peaks seem to show


def detectors(run: Run) -> list[list[Channel]]:
    """The channels in groups that move together: a diode array, or else a single channel."""
    alike: list[list[Channel]] = []
    for channel in run.channels:
        for group in alike:
            kind = {(c.unit, c.wavelength is None) for c in (group[0], channel)}
            if len(kind) == 1 and same_clock(group[0].time, channel.time):
                group.append(channel)
                break
        else:
            alike.append([channel])
    arrays = [group for group in alike if len(group) > _MOST_DETECTORS]
    singles = [[c] for group in alike if len(group) <= _MOST_DETECTORS for c in group]
    return sorted(arrays + singles, key=lambda group: run.channels.index(group[0]))


def measure_channels(run: Run, reference: str | None, search: Search) -> dict[str, Correction]:
    """Each channel's correction. The reference defaults to the first channel that has a peak."""
    groups = [group for group in detectors(run) if not group[0].component]
    traces = [Trace(group[0].time, sum(c.values for c in group)) for group in groups]  # type: ignore[arg-type]
    if reference is None:
        first = next((k for k, trace in enumerate(traces) if len(trace.landmarks)), 0)
    else:
        first = next((k for k, g in enumerate(groups) if run.channel(reference) in g), 0)
    found = _link(traces, [group[0] for group in groups], first, search) if groups else []
    corrections = {c.name: Correction(Basis.ALIGNED) for c in run.channels}
    for group, correction in zip(groups, found, strict=True):
        corrections.update(dict.fromkeys((channel.name for channel in group), correction))
    return corrections


def suspected_delays(time: Array, signals: Array) -> Array | None:
    """Each column's delay behind the first in minutes, or None unless some clearly lag.

    `signals` is (points, channels). An overlap of aligned channels gives None, and so does a
    diode array. It takes a few milliseconds a channel, and longer only when a lag is likely.
    """
    if not 2 <= signals.shape[1] <= _MOST_DETECTORS:
        return None
    channels = [Channel(str(k), time, column) for k, column in enumerate(signals.T)]
    found = measure_channels(Run("", tuple(channels)), None, Search(quick=True))
    delays = np.array([correction.delay for correction in found.values()])
    return delays - delays[0] if delays.any() else None


def fill_from_other_runs(runs: Sequence[dict[str, Correction]]) -> list[dict[str, Correction]]:
    """Give undecided runs, such as blanks, the values of the other runs, if those agree."""
    donors: dict[tuple[str, ...], dict[str, Correction] | None] = {}
    result = []
    for run in runs:
        if _is_decided(run):
            result.append(run)
            continue
        names = tuple(run)
        if names not in donors:
            donors[names] = _typical([r for r in runs if tuple(r) == names and _is_decided(r)])
        result.append(donors[names] or run)
    return result


def correct_run(run: Run, corrections: Mapping[str, Correction], widths: str) -> Run:
    """`run` without its delays. `widths` is "widen" (to the widest), "sharpen" or "keep"."""
    spreads = [correction.spread for correction in corrections.values()]
    pick = max if widths == "widen" else min
    wanted = Spread(pick(s.sigma for s in spreads), pick(s.tau for s in spreads))
    channels = []
    for channel in run.channels:
        checkpoint()
        correction = corrections[channel.name]
        if widths != "keep" and correction.basis is not Basis.UNDECIDED:
            channel = respread(channel, correction.spread, wanted)
        channels.append(move_channel(channel, Warp.constant(correction.delay), run))
    return run.with_channels(channels)


def _link(
    traces: list[Trace], kinds: list[Channel], first: int, search: Search
) -> list[Correction]:
    """Tie each trace to the clearest of those tied before it, starting from `first`."""
    waiting = sorted(set(range(len(traces))) - {first}, key=lambda k: -traces[k].strength)
    placed = {first: (Correction(Basis.REFERENCE), Lag())}
    for k in waiting:
        checkpoint()
        tied = [j for j in placed if placed[j][0].basis is not Basis.UNDECIDED]
        tied.sort(key=lambda j: (not _may_share_a_cell(kinds[j], kinds[k]), -traces[j].strength))
        placed[k] = Correction(Basis.UNDECIDED), Lag()
        for j in tied[: 1 if search.quick else _PARTNERS]:
            compare = _between_wavelengths if _may_share_a_cell(kinds[j], kinds[k]) else find_lag
            finding = compare(traces[j], traces[k], search)
            lag = _added(placed[j][1], finding.lag)
            if finding.decided and (not search.quick or _is_notable(finding)):
                basis = Basis.ALIGNED if lag == Lag() else Basis.MEASURED
                doubt = lag.doubt if basis is Basis.MEASURED else None
                placed[k] = Correction(basis, lag.delay, doubt=doubt, peaks=finding.peaks), lag
                break
            if finding.sigma and placed[k][0].apparent is None:
                placed[k] = Correction(Basis.UNDECIDED, apparent=lag), Lag()
    corrections, lags = zip(*(placed[k] for k in range(len(traces))), strict=True)
    return [
        correction if correction.basis is Basis.UNDECIDED else replace(correction, spread=spread)
        for correction, spread in zip(corrections, _spreads(lags), strict=True)
    ]


def _is_notable(finding: Finding) -> bool:
    return not 0 < abs(finding.lag.delay) < _WORTH_A_WARNING * finding.sigma


def _may_share_a_cell(first: Channel, second: Channel) -> bool:
    return first.unit == second.unit and None not in (first.wavelength, second.wavelength)


def _between_wavelengths(first: Trace, second: Trace, search: Search) -> Finding:
    """Two wavelengths come from one flow cell, unless several peaks say otherwise."""
    finding = find_lag(first, second, replace(search, quick=True))
    if not finding.decided or abs(finding.lag.delay) < _SAME_CELL * finding.sigma:
        return Finding(Lag(), True, finding.peaks)
    return replace(finding, decided=finding.peaks > 1 or search.assume_pure)


def _added(first: Lag, second: Lag) -> Lag:
    """Two lags in series: their cumulants add."""
    tau = float(np.cbrt(first.tau**3 + second.tau**3))
    doubt = float(np.hypot(first.doubt, second.doubt))
    return Lag(first.delay + second.delay, first.variance + second.variance, tau, doubt)


def _spreads(lags: Iterable[Lag]) -> list[Spread]:
    """Each lag's broadening beyond the narrowest."""
    variance, cube = np.array([(lag.variance, lag.tau**3) for lag in lags]).T
    tau = np.cbrt(cube - cube.min())
    gaussian = variance - tau**2
    sigma = np.sqrt(gaussian - gaussian.min())
    return [Spread(float(s), float(t)) for s, t in zip(sigma, tau, strict=True)]


def _is_decided(run: Mapping[str, Correction]) -> bool:
    return all(correction.basis is not Basis.UNDECIDED for correction in run.values())


def _typical(runs: list[dict[str, Correction]]) -> dict[str, Correction] | None:
    """The corrections of the middle run, or None if the runs' delays differ by over a fifth."""
    if not runs:
        return None
    delays = np.array([[correction.delay for correction in run.values()] for run in runs])
    misses = np.abs(delays - np.median(delays, axis=0)).max(axis=1)
    if np.quantile(misses, 0.75) > 0.1 * np.abs(np.median(delays, axis=0)).max():
        return None
    return {
        name: c if c.basis is Basis.REFERENCE else replace(c, basis=Basis.OTHER_RUNS, peaks=0)
        for name, c in runs[int(misses.argmin())].items()
    }
