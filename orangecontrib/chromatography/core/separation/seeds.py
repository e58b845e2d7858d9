"""The maxima that a separation starts from: what the integrator finds on all channels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import median_filter

from ..axis import position
from ..detection.accounting import MIN_NOTABLE, QUANTITATION_LIMIT, notable_dips, tallest
from ..detection.channels import bands
from ..detection.detector import Detection
from ..detection.matching import match_runs
from ..detection.maxima import Apex
from ..errors import collect_warnings, warn
from ..integration.find import MIN_VISIBLE, integrate_channel
from ..integration.options import Options
from ..integration.trace import Trace
from ..model import Array, Channel
from ..signal.shapes import HALF_WIDTH_IN_SIGMAS
from .channels import Source
from .fit import unit_rows
from .integrated import MAX_TOUCHING, Integrated

MAX_BANDS = 2  # beside the reference, a spectrum is searched in this many averaged bands
MAX_SEARCHED = 8  # more channels than this are searched in bands too
MIN_SHARE = 1e-3  # of the main peak's height, or ten times that of the third
MIN_BAND_SHARE = 5e-3  # of that height, for a peak that only other wavelengths see
MIN_PLAIN = 0.1  # of the third tallest peak: what rises further is listed, however wide it is
# A maximum so many times wider than the main peaks is part of the gradient, if the cosine between
# its response and the drift's is over MIN_DRIFT_COSINE.
GRADIENT_WIDTH, MIN_DRIFT_COSINE = 3.0, 0.95


@dataclass(frozen=True, eq=False)
class Seed:
    """A maximum, with its time in each run, its half-widths and its height on each channel.

    `strength` is that height in noise SDs, on the channel that shows it best. It lies in `peak`.
    """

    times: Array
    front: float
    back: float
    heights: Array
    strength: float
    peak: Integrated | None = None

    @property
    def time(self) -> float:
        return float(self.times[0])

    @property
    def fwhm(self) -> float:
        return self.front + self.back


def find_seeds(source: Source, reference: int | None, alone: bool = False) -> list[Seed]:
    """The maxima of the `reference`, and unless that is searched `alone`, of the other channels.

    Without a reference, the mean of a spectrum's channels stands in for it.
    """
    others = np.flatnonzero(np.arange(len(source.channels)) != reference)
    is_array = source.is_spectrum or len(others) >= MAX_SEARCHED
    most = (1 if reference is None else MAX_BANDS) if is_array else len(others)
    sets = [] if reference is None else [np.array([reference])]
    sets += [] if alone else [others[band] for band in bands(len(others), most)]
    seeds, found, floor = list[Seed](), list[tuple[Detection, bool]](), 0.0
    for columns in sets:
        own, detection, is_positive = _searched(source, columns, columns[0] == reference, floor)
        heights = sorted((height for height, _ in own), reverse=True)
        least = MIN_SHARE * min([*heights[:1], *(10 * h for h in heights[2:3])], default=0)
        seeds += [
            seed
            for height, seed in own
            if height >= least * (1 if seed.strength > QUANTITATION_LIMIT else 10)
        ]
        found.append((detection, is_positive))
        floor = max(floor, MIN_BAND_SHARE * max(heights, default=0) * source.is_spectrum)
    if not source.measured:
        _warn_of_dips(source, [detection for detection, is_positive in found if is_positive])
    return _without_gradient(source, seeds, [detection for detection, _ in found])


def distinct_seeds(seeds: Sequence[Seed]) -> list[Seed]:
    """Each maximum once, however many channels show it, in order of time."""
    kept: list[Seed] = []
    for seed in sorted(seeds, key=lambda seed: -seed.strength):
        if not any(_is_part_of(seed, other) for other in kept):
            kept.append(seed)
    return sorted(kept, key=lambda seed: seed.time)


def _searched(
    source: Source, columns: Array, is_reference: bool, floor: float
) -> tuple[list[tuple[float, Seed]], Detection, bool]:
    """The maxima of those channels' mean, each with its prominence."""
    values = source.signals[:, columns] @ unit_rows(1 / source.noise[columns]) ** 2
    is_positive = bool(source.is_positive[columns].all())
    net = values - np.linspace(values[0], values[-1], len(values))
    sign = 1 if is_positive or net.max() >= -net.min() / 2 else -1  # the main peaks point up
    values, net = sign * values, sign * net
    with collect_warnings():  # they would speak of a trace that the user does not know
        found = integrate_channel(
            Channel("", source.time, values),
            Options(negative=not is_positive, scale=floor / MIN_VISIBLE or None),
        )
    trace = Trace(source.time, values, found.detection)
    # A trough between two peaks is not a negative one, and nor is the injection's upset.
    dips = notable_dips(found.detection, tallest(found.detection))
    level = np.median(net)
    dips = [d for d in dips if np.interp(d.time, source.time, net) < level + d.height / 2]
    peaks = [
        Integrated(source, trace, outline, peak, columns, is_reference, sign)
        for outline, peak in zip(found.outlines, found.peaks, strict=True)
        if peak.area > 0 or any(dip.start < outline.apex < dip.end for dip in dips)
    ]
    return list(_maxima(source, found.detection, peaks)), found.detection, is_positive


def _is_part_of(seed: Seed, other: Seed) -> bool:
    """Whether it is a stronger maximum again, and not a narrow peak that stands out of its top."""
    is_near = abs(seed.time - other.time) < 0.6 * min(max(seed.fwhm, other.fwhm), 2 * other.fwhm)
    return bool(is_near and seed.strength < 6 * other.strength * (seed.fwhm / other.fwhm) ** 2)


def _maxima(
    source: Source, detection: Detection, peaks: Sequence[Integrated]
) -> Iterator[tuple[float, Seed]]:
    for cluster in detection.clusters:
        for apex in cluster.apexes:
            time = detection.time[apex.index]
            around = [p for p in peaks if p.outline.start <= time <= p.outline.end]
            if not (around := [p for p in around if p.peak.area * cluster.sign > 0]):
                continue
            peak = min(around, key=lambda p: abs(p.outline.apex - time))
            front, back = _half_widths(detection, apex, cluster.sign)
            # Over the nearer of its two flanks, which a fused neighbour may cover.
            at = source.time.searchsorted(time + np.array([-2 * front, 0, 2 * back]))
            before, top, after = source.signals[np.minimum(at, len(source.time) - 1)]
            heights = top - (before + after) / 2
            # A neighbour on one flank must not make an absorbance seem to fall.
            least_rise = top - np.minimum(before, after)
            least_rise = least_rise if cluster.apexes[1:] else np.minimum(least_rise, 0)
            heights = np.where(source.is_positive, np.maximum(heights, least_rise), heights)
            strength = float(np.linalg.norm(heights / source.noise))
            yield apex.prominence, Seed(np.array([time]), front, back, heights, strength, peak)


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
    """Less the wide maxima that respond as the drift does. A tall one on the reference is named."""
    if len(seeds) < 2:
        return seeds
    ranked = sorted(distinct_seeds(seeds), key=lambda seed: -seed.strength)
    main = [seed.fwhm for seed in ranked[:5] if seed.strength > ranked[0].strength / 20]
    usual = min(float(np.median(main)), ranked[0].fwhm)
    bare = np.all([np.interp(source.time, d.time, d.is_baseline) > 0 for d in found], axis=0)
    drift = (source.signals[bare] if bare.sum() > 2 else source.signals[[0, -1]]) / source.noise
    drift = drift[:: len(drift) // 100 + 1] - drift.mean(axis=0)
    axes = np.linalg.svd(drift, full_matrices=False)[2]
    axes = axes[: 1 + source.is_array]
    peaks = [seed.peak.peak for seed in seeds if seed.peak and seed.peak.column is not None]
    third = min(sorted(abs(peak.height) for peak in peaks)[-3:], default=0)
    kept = []
    for seed in seeds:
        peak, response = seed.peak, unit_rows(seed.heights / source.noise)
        lowers = np.linalg.norm(np.minimum(response, 0) * source.is_positive) > 0.5
        is_drift = lowers or np.linalg.norm(axes @ response) > MIN_DRIFT_COSINE
        is_drift |= bool(peak and (peak.outline.boundaries != "BB" or peak.margin > MAX_TOUCHING))
        fwhm = max(seed.fwhm, peak.fwhm) if peak and peak.margin > 1 else seed.fwhm
        is_gradient = is_drift and fwhm > GRADIENT_WIDTH * usual
        if peak is None or peak.column is None:
            kept += [] if lowers or is_gradient else [seed]
        elif not is_gradient or peak.rise > MIN_PLAIN * third:
            kept.append(seed)
        elif not source.measured and abs(peak.peak.area) > MIN_NOTABLE * max(
            abs(other.area) for other in peaks
        ):
            warn(
                f"In run '{source.run}', the wide, low rise at {position(seed.time)} was taken for "
                "the gradient. To list it, choose a window around it."
            )
    return kept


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
    runs = [distinct_seeds(seeds) for seeds in runs]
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
