"""Judging a sample against reference runs, as published or by the default procedure."""

from collections.abc import Sequence
from dataclasses import replace
from math import nan

import numpy as np

from ..alignment.moving import is_recorded
from ..alignment.runs import ReferenceRun
from ..axis import position, stretch
from ..errors import ChromatographyError, warn
from ..model import Array, Run
from ..signal.noise import noise_sd
from ..signal.sampling import even_grid, is_even
from .background import find_background
from .differences import differences
from .factors import Factors, broken_stick, correlations, principal_components, standardised
from .preparation import Signals, channel_scales, relative_strength
from .profile import DECISION_SDS, Profile, magnitude, without_baseline
from .verdict import Criteria, Verdict

_FEWEST_POINTS = 12
# With few channels the broken stick asks too much: this share of the variance always counts.
_SIGNAL_SHARE = 0.05
# A factor is judged if noise alone would leave its r above this. Nor may the references' scatter
# lower a limit to less than this share.
_LEAST_CEILING = 0.9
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
        signals = _signals(first, channels).despiked()
        self.time = _grid([signals], first.name, criteria.window, even=True)
        raw, self.recorded = signals.on(self.time)
        rough = Profile(raw)
        self.scales = channel_scales(rough.values, [first.channel(name) for name in channels])
        raw = raw / self.scales
        self._adopt(Profile(raw, rough.best_blur), [], first)
        gaps = [np.zeros(raw.shape)]
        for run in others:
            verdict, gap = self._judge(run)
            if verdict.obstacle:
                warn(f"Reference run '{run.name}' was left out. {verdict.obstacle} Check that run.")
                continue
            if not verdict.identical:
                warn(
                    f"Reference run '{run.name}' differs from '{first.name}', so a peak passes if "
                    "it is like that of either. Leave it out unless that scatter is normal."
                )
            gaps.append(gap)
        if len(gaps) > 1:
            mean = np.mean(gaps, axis=0)
            self._adopt(Profile(raw + mean, self.profile.blur), [g - mean for g in gaps], first)

    def judge(self, run: Run) -> Verdict:
        return self._judge(run)[0]

    def _adopt(self, profile: Profile, deviations: Sequence[Array], run: Run) -> None:
        """Take `profile` as the reference: the mean of runs with these `deviations` from it."""
        if not profile.peaks:
            raise _no_peak(run)
        self.profile, self.factors = profile, principal_components(profile.values)
        self._target = ReferenceRun(Signals(self.time, profile.recorded).summed())
        self._replicates = [profile.smoothed(deviation) for deviation in deviations]
        scores = (self._scores(profile.values + deviation) for deviation in deviations)
        own = [np.diagonal(correlations(self.factors.scores, each)) for each in scores]
        self._least_own_r = np.min(own, axis=0) if own else 1.0

    def _judge(self, run: Run) -> tuple[Verdict, Array]:
        """The verdict, and the run less the reference as they were compared.

        The baseline is drawn under the difference of the recorded signals, in which shared peaks
        cancel. Two baselines drawn apart would disagree beneath crowded peaks.
        """
        ours, limits = self.profile, self.criteria.limits
        signals = _signals(run, self.channels).despiked()
        reach = self.criteria.max_drift / 100 * abs(self.time[ours.major[-1].apex])
        signals, shift = Signals(signals.time, signals.values / self.scales).aligned_to(
            self._target, reach
        )
        raw, recorded = _on_grid(run, signals, self.time, self.criteria, self.recorded)
        theirs, known = Profile(raw, ours.blur), recorded & self.recorded
        strength = relative_strength(ours, theirs)
        theirs = theirs.divided(strength)
        is_baseline = ours.is_baseline & theirs.is_baseline & known
        is_baseline[np.flatnonzero(known)[[0, -1]]] = True
        gap = without_baseline(theirs.recorded - ours.recorded, is_baseline, ours.blur)
        gap[~known] = 0
        background, covered, hidden = find_background(ours, theirs, ours.smoothed(gap), strength)
        gap = without_baseline(gap, is_baseline | covered, ours.blur) if covered.any() else gap
        gap[covered | ~known] = 0
        smooth, values = ours.smoothed(gap), ours.values + gap
        found = differences(ours, theirs, smooth, self._replicates, limits)
        found += [
            peak for peak in background if max(peak.in_reference, peak.in_sample) >= limits.peak
        ]
        hidden = max(hidden, _detection_limit(ours, theirs)) / ours.tallest
        sample = replace(
            principal_components(values),
            loadings=self.factors.loadings,
            scores=self._scores(values),
        )
        matrix = correlations(self.factors.scores, sample.scores)
        verdict = Verdict(
            run.name,
            self.channels,
            self.time,
            self.factors,
            sample,
            matrix,
            self._limits(sample.scores),
            _gap(ours.smooth, ours.smooth + smooth),
            found,
            strength,
            shift,
            hidden if hidden > limits.peak else nan,
            under_threshold=np.diagonal(matrix) < self.criteria.thresholds[: len(matrix)],
        )
        if not theirs.peaks:
            verdict = replace(verdict, differences=(), strength=nan, obstacle="It has no peak.")
        elif unseen := self._unrecorded_peaks(recorded, reach, limits.peak):
            obstacle = (
                f"It was not recorded at {position(unseen[0])}, where the reference has a peak."
            )
            verdict = replace(verdict, obstacle=obstacle)
        return verdict, gap

    def _unrecorded_peaks(self, recorded: Array, reach: float, least: float) -> list[float]:
        """Their times, but not within `reach` of the ends, which drift moves out of view."""
        time, profile = self.time, self.profile
        lost = ~recorded & (np.minimum(time - time[0], time[-1] - time) > reach)
        peaks = (peak for peak in profile.peaks if peak.height >= least * profile.tallest)
        return [time[peak.apex] for peak in peaks if lost[peak.apex]]

    def _scores(self, values: Array) -> Array:
        return (values - values.mean(axis=0)) @ self.factors.loadings

    def _limits(self, scores: Array) -> Array:
        """The thresholds, less what noise and the references' own scatter take from r."""
        ours = self.factors.scores
        count = ours.shape[1]
        ceiling = np.sqrt(_signal_share(ours) * _signal_share(scores))
        allowance = np.minimum(ceiling, np.maximum(self._least_own_r, _LEAST_CEILING))
        limits = np.array(self.criteria.thresholds[:count]) * allowance
        shares = self.factors.shares
        carries = (shares >= np.minimum(broken_stick(len(shares)), _SIGNAL_SHARE))[:count]
        carries &= ceiling >= _LEAST_CEILING
        carries[0] = True
        return np.where(carries, limits, nan)


def _detection_limit(ours: Profile, theirs: Profile) -> float:
    """The height of a peak like the main one that is seen even if the noise pulls the other way."""
    main = max(ours.major, key=lambda peak: peak.height)
    direction = ours.smooth[main.apex] / magnitude(ours.smooth[main.apex])
    noise = np.hypot(ours.noise(main.fwhm), theirs.noise(main.fwhm))
    return 2 * DECISION_SDS * float(magnitude(direction * noise))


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
    clocks = {id(c.time): c.time for c in map(run.channel, channels)}.values()
    known = np.all([is_recorded(clock, time) for clock in clocks], axis=0)
    return Signals(time[known], values[known])


def _grid(
    runs: Sequence[Signals], name: str, window: tuple[float, float] | None, *, even: bool
) -> Array:
    time = runs[0].time
    if even and not is_even(time):
        time = even_grid(time)
    if not even:
        time = time[np.all([is_recorded(run.time, time) for run in runs], axis=0)]
    if window is not None:
        time = time[(time >= window[0]) & (time <= window[1])]
    if len(time) < _FEWEST_POINTS:
        raise ChromatographyError(
            f"Reference run '{name}' has only {len(time)} points in the time range. Widen it."
        )
    return time


def _on_grid(
    run: Run, signals: Signals, grid: Array, criteria: Criteria, known: Array | bool = True
) -> tuple[Array, Array]:
    values, recorded = signals.on(grid)
    if np.sum(recorded & known) < _FEWEST_POINTS:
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
            f"Run '{run.name}' is longer than the reference, so peaks outside "
            f"{stretch(grid[0], grid[-1])} were not looked for. Use a longer reference or limit "
            "the range."
        )
    return values, recorded


def _no_peak(run: Run) -> ChromatographyError:
    return ChromatographyError(
        f"Reference run '{run.name}' has no peak to compare. Choose another run or time range."
    )
