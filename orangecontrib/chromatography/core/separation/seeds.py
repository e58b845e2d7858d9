"""The maxima that a separation starts from: what the peak detector finds on all channels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import median_filter

from ..axis import position
from ..detection.accounting import notable_dips, tallest
from ..detection.channels import bands
from ..detection.detector import Detection, detect
from ..detection.matching import match_runs
from ..detection.maxima import Apex
from ..errors import warn
from ..model import Array
from ..signal.shapes import HALF_WIDTH_IN_SIGMAS
from .channels import Source
from .fit import unit_rows

MAX_BANDS = 4  # a diode array is searched in this many averaged bands
MIN_SHARE = 1e-3  # of the main peak's height
# A maximum so many times wider than the main peaks is part of the gradient, if the cosine between
# its response and the drift's is over MIN_DRIFT_COSINE.
GRADIENT_WIDTH, MIN_DRIFT_COSINE = 3.0, 0.95


@dataclass(frozen=True, eq=False)
class Seed:
    """A maximum, with its time in each run, its half-widths and its height on each channel.

    `strength` is that height in noise SDs, on the channel that shows it best.
    """

    times: Array
    front: float
    back: float
    heights: Array
    strength: float
    at_rest: bool = True

    @property
    def time(self) -> float:
        return float(self.times[0])

    @property
    def fwhm(self) -> float:
        return self.front + self.back


def find_seeds(source: Source) -> list[Seed]:
    """The maxima of all channels, each once, in order of time."""
    groups = bands(
        len(source.channels), MAX_BANDS if source.is_spectrum or len(source.channels) > 8 else 8
    )
    weights = [unit_rows(1 / source.noise[group]) ** 2 for group in groups]
    traces = [source.signals[:, g] @ w for g, w in zip(groups, weights, strict=True)]
    traces = [
        t if source.is_absorbance[g].all() else _upright(t)
        for g, t in zip(groups, traces, strict=True)
    ]
    found = [detect(source.time, trace) for trace in traces]
    main = [max((abs(peak.height) for peak in own.peaks), default=0.0) for own in found]
    seeds: list[Seed] = []
    for group, detection, height in zip(groups, found, main, strict=True):
        least = MIN_SHARE * (max(main) if source.is_spectrum else height)
        seeds += _maxima(source, detection, least, bool(source.is_absorbance[group].all()))
    _warn_of_dips(
        source, [d for g, d in zip(groups, found, strict=True) if source.is_absorbance[g].all()]
    )
    kept: list[Seed] = []
    for seed in sorted(seeds, key=lambda seed: -seed.strength):
        if not any(_is_part_of(seed, other) for other in kept):
            kept.append(seed)
    return sorted(_without_gradient(source, kept, found), key=lambda seed: seed.time)


def _upright(trace: Array) -> Array:
    """The trace, turned over if its main peaks point down."""
    net = trace - np.linspace(trace[0], trace[-1], len(trace))
    return trace if net.max() >= -net.min() / 2 else -trace


def _is_part_of(seed: Seed, other: Seed) -> bool:
    """Whether it is a stronger maximum again, and not a narrow peak that stands out of its top."""
    is_near = abs(seed.time - other.time) < 0.6 * np.clip(seed.fwhm, other.fwhm, 2 * other.fwhm)
    return bool(is_near and seed.strength < 6 * other.strength * (seed.fwhm / other.fwhm) ** 2)


def _maxima(source: Source, detection: Detection, least: float, upright: bool) -> Iterator[Seed]:
    for cluster in detection.clusters:
        for apex in cluster.apexes if cluster.sign > 0 or not upright else ():
            if apex.prominence < least:
                continue
            time, (front, back) = (
                detection.time[apex.index],
                _half_widths(detection, apex, cluster.sign),
            )
            # Over the nearer of its two flanks, which a fused neighbour may cover.
            at = np.clip(
                source.time.searchsorted(time + np.array([-2 * front, 0, 2 * back])),
                0,
                len(source.time) - 1,
            )
            before, top, after = source.signals[at]
            heights = top - (before + after) / 2
            # A neighbour on one flank must not make an absorbance seem to fall.
            least_rise = top - np.minimum(before, after)
            least_rise = least_rise if cluster.apexes[1:] else np.minimum(least_rise, 0)
            heights = np.where(source.is_absorbance, np.maximum(heights, least_rise), heights)
            yield Seed(
                np.array([time]),
                front,
                back,
                heights,
                float(np.linalg.norm(heights / source.noise)),
                cluster.ends == "BB",
            )


def _half_widths(detection: Detection, apex: Apex, sign: int) -> tuple[float, float]:
    """From the inflections, which neighbours hardly move, or in noise from the half height."""
    width = apex.width
    halves = np.clip([apex.index - apex.front, apex.back - apex.index], 0.35 * width, 0.7 * width)
    if apex.prominence > 100 * detection.noise():
        lag, reach = int(width / 10) + 1, np.arange(int(3 * width))
        steepest = []
        for side in (-1, 1):
            at = np.clip(apex.index + side * reach, 0, len(detection.time) - 1)
            flank = sign * detection.trace.mean(at, lag // 2)
            slope = np.r_[flank[:-lag] - flank[lag:], -np.inf]
            steepest.append(np.argmax((slope[1:] <= slope[:-1]) & (slope[:-1] > 0)) + lag / 2)
        halves = HALF_WIDTH_IN_SIGMAS * np.maximum(steepest, max(steepest) / 1.3)
    return halves[0] * detection.step, halves[1] * detection.step


def _without_gradient(source: Source, seeds: list[Seed], found: Sequence[Detection]) -> list[Seed]:
    """Less the wide maxima that respond as the drift does, or lower an absorbance."""
    if len(seeds) < 2:
        return seeds
    main = [seed.fwhm for seed in seeds[:5] if seed.strength > seeds[0].strength / 20]
    usual = min(float(np.median(main)), seeds[0].fwhm)
    bare = np.all([np.interp(source.time, d.time, d.is_baseline) > 0 for d in found], axis=0)
    drift = (source.signals[bare] if bare.sum() > 2 else source.signals[[0, -1]]) / source.noise
    axes = np.linalg.svd(drift[:: len(drift) // 100 + 1] - drift.mean(axis=0), full_matrices=False)[
        2
    ]
    axes = axes[: 1 + (len(source.channels) > 8)]

    def is_gradient(seed: Seed) -> bool:
        response = unit_rows(seed.heights / source.noise)
        lowered = np.linalg.norm(np.minimum(response, 0) * source.is_absorbance)
        is_like_drift = np.linalg.norm(axes @ response) > MIN_DRIFT_COSINE
        return bool(
            lowered > 0.5
            or seed.fwhm > GRADIENT_WIDTH * usual
            and (is_like_drift or not seed.at_rest)
        )

    return [seed for seed in seeds if not is_gradient(seed)]


def _warn_of_dips(source: Source, found: Sequence[Detection]) -> None:
    height = max(map(tallest, found), default=0.0)
    if dips := [dip for detection in found for dip in notable_dips(detection, height)]:
        warn(
            f"Run '{source.run}' has a negative peak at "
            f"{position(min(dips, key=lambda dip: dip.height).time)}, which no absorbing substance "
            "gives, so it was taken for baseline. Check the detector's reference wavelength."
        )


def shared_seeds(runs: Sequence[Sequence[Seed]]) -> list[Seed]:
    """One seed for each substance of several runs. Where a run lacks it, it moves with the rest."""
    if len(runs) == 1:
        return list(runs[0])
    listed = [np.array([(s.time, s.fwhm, s.strength) for s in seeds]) for seeds in runs]
    substances = match_runs(listed)
    times = np.full((len(substances), len(runs)), np.nan)
    for row, (_, members) in zip(times, substances, strict=True):
        row[list(members)] = [runs[run][index].time for run, index in members.items()]
    best = [
        max((runs[r][i] for r, i in m.items()), key=lambda s: s.strength) for _, m in substances
    ]
    means, strengths = np.nanmean(times, axis=1), np.array([seed.strength for seed in best])
    # The shifts of the strong peaks that most runs show are the surest.
    sure = (np.isfinite(times).mean(axis=1) > 0.5) & (strengths > strengths.max(initial=0) / 30)
    shifts = np.zeros_like(times)
    for run, own in enumerate(times.T):
        if (seen := sure & np.isfinite(own)).any():
            moved = median_filter((own - means)[seen], 3, mode="mirror")
            shifts[:, run] = np.interp(means, means[seen], moved)
    centres = np.nanmedian(times - shifts, axis=1, keepdims=True) if len(times) else times
    seeds = [replace(seed, times=row) for seed, row in zip(best, centres + shifts, strict=True)]
    kept: list[Seed] = []
    for seed in sorted(seeds, key=lambda seed: -seed.strength):
        if not any(abs(seed.time - other.time) < 0.6 * other.fwhm for other in kept):
            kept.append(seed)
    return sorted(kept, key=lambda seed: seed.time)
