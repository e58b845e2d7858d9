"""Judging a sample against reference runs, as published or by the default procedure."""

from collections.abc import Sequence
from dataclasses import replace
from math import nan

import numpy as np

from ..errors import ChromatographyError, warn
from ..model import Array, Run
from ..signal.noise import noise_sd
from ..signal.sampling import even_grid, is_even, stretches
from .background import without_background
from .differences import Difference, Profile
from .factors import Factors, broken_stick, correlations, principal_components, standardised
from .humps import magnitude
from .preparation import Signals, channel_scales, retention_drift, without_baseline
from .verdict import Criteria, Verdict

_FEWEST_POINTS = 12
# With few channels the broken stick asks too much: this share of the variance always counts.
_SIGNAL_SHARE = 0.05
# A factor is judged if noise alone would leave its r above this.
_LEAST_CEILING = 0.9
# A sample's 1 - r may be this many times the references' mean among themselves.
_SCATTER_FACTOR = 4.0
# Sample and reference must each cover this share of the other's time, or a warning says so.
_FULL_COVER = 0.9


class PublishedCheck:
    """Each run's own factors of its standardised channels, as recorded, with F1 to F3 judged."""

    def __init__(self, references: Sequence[Run], channels: Sequence[str], criteria: Criteria):
        self.channels, self.criteria = channels, criteria
        runs = [_signals(run, channels) for run in references]
        self.time = _grid(runs, references[0].name, criteria.window, even=False)
        self.values = np.mean([run.on(self.time)[0] for run in runs], axis=0)
        if not np.ptp(self.values, axis=0).any():
            raise _no_peak(references[0])

    def judge(self, run: Run) -> Verdict:
        values, recorded = _on_grid(run, _signals(run, self.channels), self.time, self.criteria)
        ours, theirs = standardised(self.values[recorded]), standardised(values[recorded])
        reference, sample = principal_components(ours), principal_components(theirs)
        count = reference.scores.shape[1]
        missing = ((0, 0), (0, max(count - sample.scores.shape[1], 0)))
        scores, loadings = (np.pad(a, missing)[:, :count] for a in (sample.scores, sample.loadings))
        signs = np.where(np.diagonal(correlations(reference.scores, scores)) < 0, -1, 1)
        sample = Factors(sample.shares, loadings * signs, scores * signs)
        return Verdict(
            run.name,
            self.channels,
            self.time[recorded],
            reference,
            sample,
            correlations(reference.scores, sample.scores),
            np.array(self.criteria.thresholds[:count], float),
            _gap(ours, theirs),
        )


class DefaultCheck:
    """Without baseline, drift and dilution: the factors that carry signal, and each peak.

    The sample is projected on the reference's loadings, so that neither a change of sign nor a
    rotation among factors of near-equal eigenvalues counts as a difference.
    """

    def __init__(self, references: Sequence[Run], channels: Sequence[str], criteria: Criteria):
        self.channels, self.criteria = channels, criteria
        first, *others = references
        signals = _signals(first, channels)
        self.time = _grid([signals], first.name, criteria.window, even=True)
        raw, self.recorded = signals.on(self.time)
        peaks, _ = Signals(signals.time, without_baseline(signals.time, signals.values)).on(
            self.time
        )
        self.scales = channel_scales(peaks, [first.channel(name) for name in channels])
        self.baseline = (raw - peaks) / self.scales
        self._adopt(Profile(peaks / self.scales), first)
        replicates = [self.profile.values]
        for run in others:
            verdict, values = self._judge(run)
            if verdict.obstacle:
                warn(f"Reference run '{run.name}' was left out. {verdict.obstacle} Check that run.")
                continue
            if not verdict.identical:
                warn(
                    f"Reference run '{run.name}' differs from '{first.name}', which widens what "
                    "counts as identical. Leave it out unless that scatter is normal."
                )
            replicates.append(values)
        if len(replicates) > 1:
            self._adopt(Profile(np.mean(replicates, axis=0), replicates), first)

    def judge(self, run: Run) -> Verdict:
        return self._judge(run)[0]

    def _adopt(self, profile: Profile, run: Run) -> None:
        if not profile.peaks:
            raise _no_peak(run)
        self.profile, self.factors = profile, principal_components(profile.values)

    def _judge(self, run: Run) -> tuple[Verdict, Array]:
        """The verdict, and the run as it was compared."""
        profile, ours = self.profile, self.profile.values
        signals = _signals(run, self.channels)
        peaks = without_baseline(signals.time, signals.values) / self.scales
        reach = self.criteria.max_drift / 100 * abs(self.time[profile.major[-1].apex])
        time, shift = retention_drift(Signals(signals.time, peaks), Signals(self.time, ours), reach)
        raw, recorded = _on_grid(
            run, Signals(time, signals.values / self.scales), self.time, self.criteria
        )
        peaks = Signals(time, peaks).on(self.time)[0]
        strength = profile.strength(peaks)
        theirs, background, doubt = self._on_common_baseline(
            raw, strength, recorded & self.recorded
        )
        limits = self.criteria.limits
        hidden = max(doubt, profile.least_visible(theirs)) / profile.tallest
        sample = replace(
            principal_components(theirs),
            loadings=self.factors.loadings,
            scores=self._scores(theirs),
        )
        verdict = Verdict(
            run.name,
            self.channels,
            self.time,
            self.factors,
            sample,
            correlations(self.factors.scores, sample.scores),
            self._limits(sample.scores),
            _gap(profile.smoothed(ours), profile.smoothed(theirs)),
            [*profile.differences(theirs, limits, doubt), *background],
            strength,
            shift,
            hidden if hidden > limits.peak else nan,
        )
        if not Profile(peaks).peaks:
            verdict = replace(verdict, differences=(), strength=nan, obstacle="It has no peak.")
        elif unseen := self._unrecorded_peaks(recorded, reach, limits.peak):
            obstacle = (
                f"It was not recorded at {unseen[0]:.4g} min, where the reference has a peak."
            )
            verdict = replace(verdict, obstacle=obstacle)
        return verdict, theirs

    def _unrecorded_peaks(self, recorded: Array, reach: float, least: float) -> list[float]:
        """Their times, but not within `reach` of the ends, which drift moves out of view."""
        time, profile = self.time, self.profile
        lost = ~recorded & (np.minimum(time - time[0], time[-1] - time) > reach)
        peaks = (peak for peak in profile.peaks if peak.height >= least * profile.tallest)
        return [time[peak.apex] for peak in peaks if lost[peak.apex]]

    def _on_common_baseline(
        self, raw: Array, strength: float, known: Array
    ) -> tuple[Array, list[Difference], float]:
        """The sample at the reference's strength, its background, and what that may hide.

        The baseline is drawn under the difference of the recorded signals, in which shared peaks
        cancel. Two baselines drawn apart would disagree beneath crowded peaks.
        """
        profile, step = self.profile, self.time[1] - self.time[0]
        recorded = profile.values + self.baseline
        gap = np.zeros(raw.shape)
        gap[known] = without_baseline(
            self.time[known], (raw / strength - recorded)[known], profile.widest * step
        )
        undiluted = (raw - recorded)[known][np.maximum(np.cumsum(known) - 1, 0)] / strength
        gap, background, doubt = without_background(profile, gap, undiluted, strength)
        least = self.criteria.limits.peak
        shown = [peak for peak in background if max(peak.in_reference, peak.in_sample) >= least]
        return profile.values + gap, shown, doubt

    def _scores(self, values: Array) -> Array:
        return (values - values.mean(axis=0)) @ self.factors.loadings

    def _limits(self, scores: Array) -> Array:
        """The thresholds, less what noise and the references' own scatter take from r."""
        ours = self.factors.scores
        count = ours.shape[1]
        ceiling = np.sqrt(_signal_share(ours) * _signal_share(scores))
        limits = np.array(self.criteria.thresholds[:count]) * np.maximum(ceiling, _LEAST_CEILING)
        if replicates := self.profile.replicates:
            own = [np.diagonal(correlations(ours, self._scores(run))) for run in replicates]
            spread = (1 - np.mean(own, axis=0)) * (len(own) + 1) / (len(own) - 1)
            limits = np.minimum(
                limits, np.maximum(1 - _SCATTER_FACTOR * spread, _LEAST_CEILING * limits)
            )
        shares = self.factors.shares
        carries = (shares >= np.minimum(broken_stick(len(shares)), _SIGNAL_SHARE))[:count]
        carries &= ceiling >= _LEAST_CEILING
        carries[0] = True
        return np.where(carries, limits, nan)


def _signal_share(scores: Array) -> Array:
    """The part of each factor's variance that is not noise."""
    noise, total = np.array([noise_sd(trace) ** 2 for trace in scores.T]), scores.var(axis=0)
    return np.clip(1 - noise / np.where(total > 0, total, 1), 0, 1)


def _gap(ours: Array, theirs: Array) -> Array:
    sign = np.where(magnitude(theirs) < magnitude(ours), -1, 1)
    return sign * magnitude(theirs - ours) / (magnitude(ours).max() or 1)


def _signals(run: Run, channels: Sequence[str]) -> Signals:
    time, values = run.matrix(channels)
    if len(time) < _FEWEST_POINTS:
        raise ChromatographyError(
            f"Run '{run.name}' has only {len(time)} points. Connect a whole chromatogram."
        )
    # Interpolation bridges a gap in one channel; that stretch is unknown and must stay out.
    known = np.ones(len(time), bool)
    for clock in {id(c.time): c.time for c in map(run.channel, channels)}.values():
        for part in stretches(clock)[1:]:
            known &= (time <= clock[part.start - 1]) | (time >= clock[part.start])
    return Signals(time[known], values[known])


def _grid(
    runs: Sequence[Signals], name: str, window: tuple[float, float] | None, *, even: bool
) -> Array:
    time = runs[0].time
    if even and not is_even(time):
        time = even_grid(time)
    if not even:
        time = time[np.all([run.on(time)[1] for run in runs], axis=0)]
    if window is not None:
        time = time[(time >= window[0]) & (time <= window[1])]
    if len(time) < _FEWEST_POINTS:
        raise ChromatographyError(
            f"Reference run '{name}' has only {len(time)} points in the time range. Widen it."
        )
    return time


def _on_grid(run: Run, signals: Signals, grid: Array, criteria: Criteria) -> tuple[Array, Array]:
    values, recorded = signals.on(grid)
    if recorded.sum() < _FEWEST_POINTS:
        raise ChromatographyError(
            f"Run '{run.name}' shares no stretch of time with the reference. "
            "Check that both have their times in the same unit."
        )
    if recorded.mean() < _FULL_COVER:
        warn(
            f"Run '{run.name}' covers only {recorded.mean():.0%} of the reference's time, and the "
            "rest was not compared. Limit the time range to what both recorded."
        )
    start, end = np.clip(signals.time[[0, -1]], *(criteria.window or (-np.inf, np.inf)))
    if np.ptp(grid) < _FULL_COVER * (end - start):
        warn(
            f"Run '{run.name}' is longer than the reference, so peaks outside {grid[0]:.4g} to "
            f"{grid[-1]:.4g} min were not looked for. Use a longer reference or limit the range."
        )
    return values, recorded


def _no_peak(run: Run) -> ChromatographyError:
    return ChromatographyError(
        f"Reference run '{run.name}' has no peak to compare. Choose another run or time range."
    )
