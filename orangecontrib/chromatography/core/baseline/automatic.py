"""The automatic baseline: a smooth line through what the peak detector leaves of a trace."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from pybaselines.utils import whittaker_smooth
from scipy.interpolate import CubicSpline

from ..detection.channels import bands, detect_together
from ..detection.cluster import Cluster
from ..detection.detector import MIN_POINTS, Detection
from ..model import Array
from ..signal.sampling import block_means
from ..signal.spikes import remove_spikes

MAX_BANDS = 12  # a diode array is searched for peaks in so many bands of wavelengths
MAX_BLOCKS = 1500  # the line is fitted to so many means, which is enough for any drift
MAX_SMOOTHING = 1 / 150  # of the run: the smoothing length is the peaks' width, up to this
MAX_MISFIT = 0.005  # of its bend: a curve that misses the drift beside a peak by more is not used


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
        background, unsure = _bridged(np.transpose(signals), detection)
        widths = [cluster.main.fwhm for cluster in detection.clusters] or [np.inf]
        length = stiffness * min(float(np.median(widths)) / 2, MAX_SMOOTHING * len(grid))
        for column in background.T:
            baselines.append(Baseline(_smoothed(grid, column, length)(time), detection, unsure))
    return baselines


def _smoothed(time: Array, values: Array, length: float) -> CubicSpline:
    """The Whittaker smoother, whose penalty is the fourth power of its `length` in points."""
    size = -(-len(time) // MAX_BLOCKS)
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
        share = (np.arange(cluster.first, cluster.last + 1) - left.index) / max(
            right.index - left.index, 1
        )
        background[cluster.rows] = start + np.outer(share, end - start)
    for cluster in detection.clusters:
        if not cluster.rider and cluster.last - cluster.first >= MIN_POINTS:
            area = np.abs((signals[cluster.rows] - background[cluster.rows]).sum(axis=0)).max()
            if area and (error := _curve_under(background, cluster, detection.is_baseline)):
                unsure.append((cluster, error / area))
    return background, unsure


def _curve_under(background: Array, cluster: Cluster, is_baseline: Array) -> float:
    """Bend the straight line under a cluster, if a plain curve fits the drift on both sides.

    Returns the area, in points, by which the baseline may be off.
    """
    # Curved drift hides the end of a tail, so the curve also spans a stretch after it.
    after = is_baseline[cluster.last :][: cluster.last - cluster.apexes[-1].index]
    first, last = cluster.first, cluster.last + (len(after) // 2 if after.all() else 0)
    length = last - first
    stride, reach = length // 64 + 1, length // 2
    sides = (
        np.arange(first, max(first - reach, -1), -stride),
        np.arange(last, min(last + reach, len(background)), stride),
    )
    before, after = (side[is_baseline[side]] for side in sides)
    if min(len(before), len(after)) < max(reach / stride / 3, 3):
        return 0.0
    beside = np.concatenate([before[::-1], after])
    x = (np.concatenate([beside, np.arange(first, last + 1)]) - first) / length
    chord = background[first] + np.outer(x, background[last] - background[first])
    y, known = background[beside] - chord[: len(beside)], slice(0, len(beside))
    bend, noise = np.sqrt(np.mean(y**2)), np.sqrt(np.mean(np.diff(y, 2, axis=0) ** 2) / 6)
    if bend < 2 * noise:
        return 0.0
    for design in _designs(x, y.sum(axis=1), len(before)):
        terms = np.linalg.solve(design[known].T @ design[known], design[known].T @ y)
        misfit, curve = np.sqrt(np.mean((y - design[known] @ terms) ** 2)), design[len(y) :] @ terms
        if misfit < max(MAX_MISFIT * bend, 1.5 * noise):
            background[first : last + 1] = chord[len(y) :] + curve
            break
    if misfit < 1.5 * noise or bend < 2 * misfit:  # it is known, or it is only wander
        return 0.0
    return float(np.abs(curve).sum(axis=0).max() / 4)


def _designs(x: Array, y: Array, split: int) -> Iterator[Array]:
    """A cubic, the corner where the two sides of `y` meet, and a quintic: the plainest first."""
    yield np.vander(x - 0.5, 4)
    slopes, levels = np.transpose(
        [np.polyfit(x[: len(y)][s], y[s], 1) for s in np.s_[:split, split:]]
    )
    if slopes[0] != slopes[1] and 0 < (corner := -np.diff(levels)[0] / np.diff(slopes)[0]) < 1:
        yield np.column_stack([np.ones(len(x)), x, np.abs(x - corner)])
    yield np.vander(x - 0.5, 6)
