"""The automatic baseline: a smooth line through what the peak detector leaves of a trace."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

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
from .curves import curve_under, may_bend

MAX_BANDS = 12  # a diode array is searched for peaks in so many bands of wavelengths
MAX_BLOCKS = 1500  # the line is fitted to so many means, which is enough for any drift
MAX_SMOOTHING = 1 / 150  # of the run: the smoothing length is the peaks' width, up to this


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
        if may_bend(cluster, detection) and (
            error := curve_under(background, signals, cluster, detection)
        ):
            area = np.abs((signals[cluster.rows] - background[cluster.rows]).sum(axis=0)).max()
            unsure.append((cluster, error / max(area, error)))
    return background, unsure
