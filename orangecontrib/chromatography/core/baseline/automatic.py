"""The automatic baseline: a smooth line through what the peak detector leaves of a trace."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import sqrt

import numpy as np
from pybaselines.utils import whittaker_smooth
from scipy.interpolate import CubicSpline

from ..detection.channels import bands, detect_together
from ..detection.cluster import Cluster
from ..detection.detector import MIN_POINTS, Detection
from ..detection.steps import Step, offsets
from ..model import Array
from ..signal.sampling import block_means
from ..signal.spikes import remove_spikes

MAX_BANDS = 12  # a diode array is searched for peaks in so many bands of wavelengths
MAX_BLOCKS = 1500  # the line is fitted to so many means, which is enough for any drift
MAX_SMOOTHING = 1 / 150  # of the run: the smoothing length is the peaks' width, up to this
SIDE_LENGTH, SIDE_POINTS = 0.4, 48  # drift is sampled over this share of a cluster on each side
# A curve is used if it misses the drift by under MAX_MISFIT of its bend. From WANDER on, the drift
# has no course to follow. A plainer curve may miss by MISFIT_RATIO times as much as the best.
MAX_MISFIT, WANDER, MISFIT_RATIO = 0.005, 0.025, 1.15


@dataclass(frozen=True)
class Baseline:
    """A trace's baseline at its own times, and the peaks that it passes under.

    `unsure` are the clusters under which the drift turns in a way that cannot be inferred, each
    with the share of its area that this may change.
    """

    values: Array
    detection: Detection | None = None
    unsure: Sequence[tuple[Cluster, float]] = ()


def automatic_baseline(
    time: Array, values: Array, stiffness: float = 1.0, widest_peak: float | None = None
) -> Array:
    """The baseline of one trace; see `fit_baselines`."""
    return fit_baselines(time, [values], stiffness, widest_peak)[0].values


def fit_baselines(
    time: Array,
    traces: Sequence[Array],
    stiffness: float = 1.0,
    widest_peak: float | None = None,
    *,
    spectrum: bool = False,
) -> list[Baseline]:
    """The baselines of traces that share a clock and a unit.

    The detected peaks of either sign are cut away, and a Whittaker smoother goes through the rest.
    It follows nothing shorter than the typical peak's width; `stiffness` multiplies that length.
    A hump wider at half height than `widest_peak` (in the unit of `time`) is drift. The traces of
    a `spectrum` come in order of wavelength, and neighbours are searched together.
    """
    if len(time) < MIN_POINTS:
        return [Baseline(np.interp(time, time[[0, -1]], values[[0, -1]])) for values in traces]
    groups = bands(len(traces), MAX_BANDS if spectrum else len(traces))
    means = [np.mean([traces[index] for index in group], axis=0) for group in groups]
    baselines = []
    for group, detection in zip(groups, detect_together(time, means, widest_peak), strict=True):
        grid, signals = detection.time, [detection.trace.values]
        if len(group) > 1:
            signals = [np.interp(grid, time, remove_spikes(time, traces[i])) for i in group]
        stairs = [_stairs(signal, detection.steps, len(group) > 1) for signal in signals]
        background, unsure = _bridged(np.transpose(np.subtract(signals, stairs)), detection)
        widths = [cluster.main.fwhm for cluster in detection.clusters] or [np.inf]
        length = stiffness * min(float(np.median(widths)) / 2, MAX_SMOOTHING * len(grid))
        for column, steps in zip(background.T, stairs, strict=True):
            line = _smoothed(grid, column, length)(time)
            line += np.interp(time, grid, steps) if detection.steps else 0.0
            baselines.append(Baseline(line, detection, unsure))
    return baselines


def _stairs(values: Array, steps: Sequence[Step], is_resized: bool) -> Array:
    """What the steps add to a trace. If they were found on another, their sizes are taken anew."""
    if is_resized:
        steps = [replace(step, size=values[step.last] - values[step.first]) for step in steps]
    return offsets(values, steps)


def _smoothed(time: Array, values: Array, length: float) -> CubicSpline:
    """The Whittaker smoother, whose penalty is the fourth power of its `length` in points."""
    size = max(-(-len(time) // MAX_BLOCKS), min(int(length / 2), len(time) // 100))
    whole = slice(0, len(time) // size * size)
    middles, means = block_means(time[whole], size), block_means(values[whole], size)
    line = means[0] + whittaker_smooth(means - means[0], (length / size) ** 4, check_finite=False)
    return CubicSpline(middles, line, bc_type="natural")


def _bridged(signals: Array, detection: Detection) -> tuple[Array, list[tuple[Cluster, float]]]:
    """The (points, channels) signals with each cluster replaced by the drift beneath it."""
    background, unsure = signals.copy(), []
    for cluster in sorted(detection.clusters, key=lambda cluster: cluster.last - cluster.first):
        left, right = cluster.left, cluster.right
        start, end = (a.weights @ background[a.first :][: len(a.weights)] for a in (left, right))
        slope = (end - start) / max(right.index - left.index, 1)
        steps = np.arange(cluster.first - left.index, cluster.last - left.index + 1.0)
        background[cluster.rows] = start + steps[:, None] * slope
    for cluster in detection.clusters:
        if _may_bend(cluster, detection) and (
            error := _curve_under(background, signals, cluster, detection)
        ):
            area = np.abs((signals[cluster.rows] - background[cluster.rows]).sum(axis=0)).max()
            unsure.append((cluster, error / max(area, error)))
    return background, unsure


def _may_bend(cluster: Cluster, detection: Detection) -> bool:
    """Whether the drift beside a cluster leaves its baseline by enough to matter to its area."""
    length = cluster.last - cluster.first
    if cluster.rider or length < MIN_POINTS:
        return False
    outer = cluster.first - length // 3, cluster.last + length // 3
    if outer[0] < 0 or outer[1] >= len(detection.time):
        return True
    drift = detection.background_trace
    offset = max(abs(drift.level(at, length // 16) - cluster.level(at)) for at in outer)
    area = sum(apex.prominence * apex.fwhm for apex in cluster.apexes)
    return offset > detection.noise() and offset * length > MAX_MISFIT * area


def _curve_under(
    background: Array, signals: Array, cluster: Cluster, detection: Detection
) -> float:
    """Bend the straight line under a cluster, if a plain curve fits the drift on both sides.

    Returns the area, in points, by which the baseline may be off.
    """
    # Curved drift hides the ends of the feet, so the curve also spans some baseline beside them.
    first, last, free = cluster.first, cluster.last, detection.is_baseline
    ahead, after = (cluster.apexes[0].index - first) // 3, (last - cluster.apexes[-1].index) // 3
    first -= ahead if first > 3 * ahead and free[first - 2 * ahead : first].all() else 0
    last += after if last + 3 * after < len(free) and free[last : last + 2 * after].all() else 0
    # It also draws a limit out to the end of the run, and then the outer third is a side.
    end, front, back = len(background) - 1, cluster.apexes[0].feet[0], cluster.apexes[-1].feet[1]
    left, right = max(first, int(front / 3)), min(last, end - int((end - back) / 3))
    length, reach = last - first, int(SIDE_LENGTH * (last - first))
    before, behind = min(reach, left), min(reach, end - right)
    if (count := min(before, behind, SIDE_POINTS)) < MIN_POINTS / 2:
        return 0.0
    steps = np.arange(count) / (count - 1)
    beside = np.concatenate([left - before * steps[::-1], right + behind * steps]).astype(int)
    is_inside = (cluster.first < beside) & (beside < cluster.last)
    start, rise = background[first], background[last] - background[first]
    x = (beside - first) / length
    y = (
        np.where(is_inside[:, None], signals[beside], background[beside])
        - start
        - x[:, None] * rise
    )
    bend, noise = _rms(y), _rms(np.diff(y.reshape(2, count, -1), 2, axis=1)) / sqrt(6)
    if bend < 1.5 * noise:
        return 0.0
    under = np.linspace(0, 1, length + 1)
    misfit, curve = _plainest_fit(x, y, under, is_short=min(before, behind) < reach)
    bulge = float(np.abs(curve).sum(axis=0).max())
    nearest = y[count - count // 4 : count], y[count : count + count // 4]
    if misfit > max(WANDER * bend, 1.5 * noise):
        return 0.0
    is_sure = misfit < max(MAX_MISFIT * bend, 1.5 * noise)
    if not is_sure and min(map(_rms, nearest)) < 2 * noise:  # the bend is on one side only
        return 0.0
    background[first : last + 1] = start + under[:, None] * rise + curve
    return 0.0 if misfit < 1.5 * noise else bulge / 4 if is_sure else bulge


def _rms(values: Array) -> float:
    return sqrt(np.vdot(values, values) / values.size)


def _plainest_fit(x: Array, y: Array, under: Array, is_short: bool) -> tuple[float, Array]:
    """The RMS misfit of a curve through two equal sides, and its values at the places `under`.

    It is the first that fits nearly as well as any: of a cubic, a line with an exponential, the
    corner where the sides meet, and a quintic. Short sides cannot hold a polynomial in place.
    """
    total, half, both = y.sum(axis=1), len(x) // 2, np.concatenate([x, under]) - 0.5
    line, rates = np.vander(both, 2), np.linspace(-8, 8, 64)
    trials = np.exp(np.outer(x, rates))
    trials -= line[: len(x)] @ np.linalg.lstsq(line[: len(x)], trials)[0]
    rate = rates[np.argmax(np.abs(total @ trials) / np.linalg.norm(trials, axis=0))]
    slope, level = np.polyfit(x[:half], total[:half], 1) - np.polyfit(x[half:], total[half:], 1)
    designs = [np.c_[line, np.exp(rate * both)]]
    if slope and 0 < -level / slope < 1:
        designs.append(np.c_[line, np.abs(both + 0.5 + level / slope)])
    cubic = np.vander(both, 4)
    designs = [*designs, cubic] if is_short else [cubic, *designs, np.vander(both, 6)]
    curves = [design @ np.linalg.lstsq(design[: len(x)], y)[0] for design in designs]
    misfits = np.array([_rms(y - curve[: len(x)]) for curve in curves])
    chosen = int(np.argmax(misfits <= MISFIT_RATIO * misfits.min()))
    return misfits[chosen], curves[chosen][len(x) :]
