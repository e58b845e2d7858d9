"""Aligning a run to a reference run, by a shift or by a smooth warp.

The drift is found by dynamic programming over all possible pairs of peaks, and the peaks are then
matched along it. Peaks that only one run has are passed over. All channels of a run move together.

    match = ReferenceRun(reference).match(run)
    aligned = warp_run(run, match.smooth_warp())
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..detection.channels import bands
from ..detection.detector import Detection
from ..errors import ChromatographyError
from ..model import Array, Channel, Run
from .landmarks import ALL_TIME, Candidates, Pairs, Trace, weighted_median
from .moving import Warp, move_channel

_MOST_CHANNELS = 4
_REACH_OF_RUN = 0.1  # the default limit on a shift, as a share of the run's length
_STRETCHES = np.linspace(-0.12, 0.12, 13)  # the steady ones that are tried
_USUAL_STRETCH = 0.05  # retention seldom drifts by more between two injections
_MOST_STRETCH = 0.3
_KNOTS = 200
_BENDING = 0.05  # the usual change of stretch over the span of the peaks


@dataclass(frozen=True)
class Match:
    """The peaks that a run shares with the reference, in order of time."""

    time: Array  # in the reference
    lag: Array  # how much later in the run
    sigma: Array
    size: Array  # height, as a share of the tallest peak
    share: float  # how much of the reference's peaks, by height, found a partner
    span: tuple[float, float]

    @property
    def count(self) -> int:
        """The number of peaks, counting once those that show on several channels."""
        return int(np.sum(np.diff(self.time, prepend=-np.inf) > self.sigma))

    @classmethod
    def of_nothing(cls, span: tuple[float, float]) -> "Match":
        """A match of no peaks, which moves nothing."""
        nothing = np.empty(0)
        return cls(nothing, nothing, nothing, nothing, 0.0, span)

    def worst_miss(self, warp: Warp) -> float:
        """How far from its place `warp` leaves a peak of some size, in that peak's sigmas."""
        misses = np.abs(self.lag - warp.at(self.time)) / self.sigma
        return float(misses[self.size > 0.1].max(initial=0))

    def shift(self) -> Warp:
        """One shift for the whole run: the median over the peaks, weighted by height."""
        return Warp.constant(weighted_median(self.lag, self.size) if len(self.time) else 0.0)

    def smooth_warp(self) -> Warp:
        """A shift that changes along the run: a smoothing spline through the peaks' shifts."""
        if not len(self.time) or np.ptp(self.time) < 4 * np.median(self.sigma):
            return self.shift()
        knots = np.linspace(*self.span, _KNOTS)
        step, unit = knots[1] - knots[0], np.eye(_KNOTS)
        at_peaks = np.maximum(1 - np.abs(self.time[:, None] - knots) / step, 0)
        stderr = self.sigma * 0.02 / self.size**0.25
        bend = _BENDING * step * np.sqrt(step / np.ptp(self.time))
        rough = np.vstack([np.diff(unit, 2, axis=0) / bend, np.diff(unit, axis=0) / step])
        stiffness, weight = rough.T @ rough, stderr**-2.0
        # Stiff at first, so that a wrong pair stands out and loses its say before it is followed.
        for extra in (100, 10, 1, 1, 1, 1):
            weighted = at_peaks.T * weight
            shift = np.linalg.solve(weighted @ at_peaks + extra * stiffness, weighted @ self.lag)
            weight = 1 / (stderr**2 + ((at_peaks @ shift - self.lag) / 3) ** 2)
        slope = np.clip(np.diff(shift), -_MOST_STRETCH * step, _MOST_STRETCH * step)
        limited = np.r_[0, np.cumsum(slope)]
        return Warp(knots, limited + np.median(shift - limited))


class ReferenceRun:
    """A run that others are aligned to, on the named channels or on its clearest few.

    Only its peaks within `window` count.
    """

    def __init__(
        self,
        run: Run,
        channels: Sequence[str] | None = None,
        window: tuple[float, float] = ALL_TIME,
    ) -> None:
        self.run, self._window = run, window
        self._channels = [run.channel(name) for name in channels] if channels else run.detectors
        self._traces: dict[str, Trace] = {}

    def height(self) -> float:
        """The height of its tallest peak, by which a blank can be told."""
        marks = (self._trace(channel).landmarks for channel in _clearest(self._channels))
        return float(max(np.abs(mark.height).max(initial=0) for mark in marks))

    def match(self, run: Run, max_shift: float | None = None, *, strict: bool = True) -> Match:
        """Pair the peaks of `run` with the reference's, at most `max_shift` apart.

        Having no channel in common is an error if `strict`, and otherwise pairs nothing.
        """
        names = set(run.channel_names)
        shared = [channel for channel in self._channels if channel.name in names]
        if strict and not shared:
            raise ChromatographyError(
                f"Run '{run.name}' has none of the channels on which run '{self.run.name}' is "
                "compared. Choose another reference run or channel."
            )
        clocks = [channel.time for channel in (*shared, *run.channels)]
        span = min(clock[0] for clock in clocks), max(clock[-1] for clock in clocks)
        candidates = []
        for channel in _clearest(shared):
            ours, own = self._trace(channel), run.channel(channel.name)
            reach = max_shift or ours.reach(_REACH_OF_RUN) or np.inf
            theirs = Trace(own.time, own.values).landmarks
            candidates.append(Candidates(ours.landmarks, theirs, reach, same_detector=True))
        if not any(len(each.pairs.lag) for each in candidates):
            return Match.of_nothing(span)
        drift = _drift([each.pairs for each in candidates])
        matched = (each.matched(drift.at(each.first.time), each.first.sigma) for each in candidates)
        found = np.hstack([[p.first.time, p.lag, p.sigma, p.first.share] for p in matched])
        time, lag, sigma, size = found[:, np.argsort(found[0])]
        total = sum(each.first.share.sum() for each in candidates)
        return Match(time, lag, sigma, size, float(size.sum() / total), span)

    def _trace(self, channel: Channel) -> Trace:
        if channel.name not in self._traces:
            self._traces[channel.name] = Trace(channel.time, channel.values, self._window)
        return self._traces[channel.name]


def warp_run(run: Run, warp: Warp) -> Run:
    """`run` with the shift taken out of every channel. Areas are preserved."""
    channels = tuple(move_channel(channel, warp, run) for channel in run.channels)
    return replace(
        run, channels=channels, origin=run.origin and run.origin.warped(warp.time, warp.shift)
    )


def _clearest(channels: Sequence[Channel]) -> Sequence[Channel]:
    """Of many channels, the least noisy in each part of the list, so a spectrum is covered."""

    def clarity(index: int) -> float:
        time, values = channels[index].time, channels[index].values
        noise = Detection.without_peaks(time, values).noise()
        return float(np.ptp(values) / (noise + 1e-6 * np.ptp(values) or 1))

    parts = bands(len(channels), _MOST_CHANNELS) if channels else []
    return [channels[max(part[:: 1 + len(part) // 12], key=clarity)] for part in parts]


def _drift(pairs: Sequence[Pairs]) -> Warp:
    """The chain of pairs whose merits, less the cost of their lags' changes, sum highest.

    A steady stretch, as from a change of flow, is paid for once; departures from it at each step.
    """
    columns = np.hstack([[p.first.time, p.lag, p.sigma, p.merit * p.nearness] for p in pairs])
    time, lag, sigma, merit = columns[:, np.argsort(columns[0], kind="stable")]
    stretches = np.arange(len(_STRETCHES))
    score = merit - 0.3 * (_STRETCHES[:, None] / _USUAL_STRETCH) ** 2
    previous = np.full(score.shape, -1)
    for k in range(1, len(time)):
        apart = time[k] - time[:k]
        departure = lag[k] - lag[:k] - _STRETCHES[:, None] * apart
        slack = 0.3 * np.minimum(sigma[k], sigma[:k]) + _USUAL_STRETCH / 2 * apart
        gain = score[:, :k] - 0.1 * (departure / slack) ** 2 + merit[k]
        best = gain.argmax(axis=1)
        longer = gain[stretches, best] > score[:, k]
        previous[longer, k], score[longer, k] = best[longer], gain[stretches, best][longer]
    stretch, last = np.unravel_index(score.argmax(), score.shape)
    chain = [int(last)]
    while previous[stretch, chain[-1]] >= 0:
        chain.append(int(previous[stretch, chain[-1]]))
    return Warp(time[chain[::-1]], lag[chain[::-1]])
