"""A polymer's range and baseline in a size-exclusion run, and its molar-mass averages."""

from dataclasses import dataclass
from math import inf

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..axis import stretch
from ..checks import Window
from ..errors import ChromatographyError
from ..integration.find import Integration
from ..integration.peak import Peak
from ..model import Array, Channel
from ..quantitation.calibration import Estimate
from .curve import MassCurve, fit_with_limits

AVERAGES = MN, MP, MW, MZ, DISPERSITY = "Mn", "Mp", "Mw", "Mz", "Dispersity"
# Mn, Mw, Mz and the dispersity as powers of the sums of area x M^k, for k from -1 to 2.
_POWERS = np.array([[-1, 1, 0, 0], [0, -1, 1, 0], [0, 0, -1, 1], [1, -2, 1, 0]])
_LEAST_SHARE = 0.02  # of the tallest peak's height: a smaller peak or dip decides nothing
_RIPPLE_SHARE = 0.1  # nor does one under this, if it is as slight in area
_RANGE_DOUBT = 0.05  # of its length: how differently another analyst may set each end of the range
_BLOCKS = 4  # a stretch of baseline counts as so many means, whose scatter shows its wander too


@dataclass(frozen=True, eq=False)
class Distribution:
    """The points of the range, with `density` as dw/dlog M, and the `averages` by name.

    `outside` and `negative` are the shares of the area beyond the standards and under the baseline.
    """

    time: Array
    values: Array
    baseline: Array
    log_mass: Array
    density: Array
    averages: dict[str, Estimate]
    outside: float
    negative: float
    cut: bool
    clipped: bool
    left_out: list[float]


def polymer_peaks(found: Integration) -> tuple[list[Peak], float]:
    """The sizeable peaks and humps before the solvent's first dip, and where that dip starts."""
    peaks = [peak for peak in found.peaks if peak.boundaries[0] != "C"] or list(found.peaks)
    for hump in found.detection.humps:
        limits = hump.time - 1.7 * hump.fwhm, hump.time + 1.7 * hump.fwhm
        peaks.append(Peak(hump.time, *limits, hump.height, np.nan, fwhm=hump.fwhm))
    least = _LEAST_SHARE * max((peak.height for peak in peaks), default=0)
    peaks = [peak for peak in peaks if peak.height > least and not _is_ripple(peak, peaks)]
    first = min((peak.retention_time for peak in peaks), default=inf)
    dips = (p.front for p in found.detection.peaks if p.height < -least and p.time > first)
    dip = min(dips, default=inf)
    return [peak for peak in peaks if peak.retention_time < dip], dip


def _is_ripple(peak: Peak, peaks: list[Peak]) -> bool:
    """Low, and too narrow to have a sizeable share of the area, as a pump's strokes are."""
    top = max(peaks, key=lambda other: other.height)
    is_slight = peak.height * (peak.end - peak.start) < _LEAST_SHARE * top.height * top.fwhm
    return is_slight and peak.height < _RIPPLE_SHARE * top.height


def distribution(
    channel: Channel,
    found: Integration,
    curve: MassCurve,
    window: Window | None = None,
    through: Window | None = None,
) -> Distribution:
    """Over `window`, above the line `through` the signal at two times. Each may be automatic."""
    time, values = channel.time, channel.values
    every, dip = polymer_peaks(found)
    peaks = _chosen(every, curve, window)
    if not peaks:
        where = f" from {stretch(*window)}" if window else ""
        raise ChromatographyError(
            f"It has no polymer peak{where}. Check the channel and the range."
        )
    top = max(peaks, key=lambda peak: peak.height)
    width = top.fwhm if top.fwhm > 0 else (top.end - top.start) / 3
    start = min(peak.start for peak in peaks) - width / 2
    end = min(max(peak.end for peak in peaks) + width / 2, dip)
    line, line_errors = _baseline(channel, found, every, (start, end), width, through)
    above = values - line
    if dip < inf:  # it starts where the signal goes under this baseline
        dip = time[(time < dip) & (above >= 0)].max(initial=top.retention_time)
        end = dip if dip < end + width else end
    if window is None:  # out to where the signal is back on the baseline
        back = time[uniform_filter1d(above, int(width / 8 / found.detection.step) + 1) <= 0]
        apexes = [peak.retention_time for peak in peaks]
        start = back[back < min(apexes)].max(initial=start)
        end = back[back > max(apexes)].min(initial=end)
    start, end = np.clip(window or (start, end), time[0], time[-1])
    slack, steps = _RANGE_DOUBT * (end - start), np.gradient(time)
    near = (time >= start - slack) & (time <= min(end + slack, max(end, dip)))
    at, area, log_mass = time[near], (above * steps)[near], curve.log_mass(time[near])
    powers = 10 ** (np.arange(-1, 3)[:, None] * log_mass)

    def sums(first: float, last: float) -> Array:
        return powers @ (area * ((at >= first) & (at <= last)))

    inside, total = (at >= start) & (at <= end), sums(start, end)
    if inside.sum() < 3 or not np.all(total > 0):
        raise ChromatographyError(
            f"Too much of its signal from {stretch(start, end)} is under the baseline. "
            "Leave the solvent's dips out of the range, or move the baseline."
        )
    # All changes are in the natural logarithm of each average, to first order.
    shares = powers * inside / total[:, None]
    by_signal = _POWERS @ shares * steps[near]
    by_curve = _POWERS @ (np.arange(-1, 3)[:, None] * shares * area) * np.log(10)
    variance = np.sum((by_signal @ line_errors[near]) ** 2, axis=1)
    variance += np.sum((by_curve @ curve.log_errors(at)) ** 2, axis=1)
    noise = 1.96 * found.detection.noise(width)
    variance += noise**2 * np.sum(by_signal**2, axis=1)
    margins = np.sqrt(variance)
    for shifts in ([(-slack, 0), (slack, 0)], [(0, -slack), (0, slack)]):
        moved = [_POWERS @ (sums(start + a, end + b) / total - 1) for a, b in shifts]
        margins += np.max(np.abs(moved), axis=0)  # a lost tail is a bias, so it adds in full
    names = MN, MW, MZ, DISPERSITY
    averages = dict(zip(names, map(_estimate, _POWERS @ np.log(total), margins), strict=True))
    apex = top.retention_time + np.array([0, width * noise / top.height + found.detection.step / 2])
    logs = np.log(10) * curve.log_mass(apex)
    spread = np.sum((np.log(10) * curve.log_errors(apex)[0]) ** 2) + np.ptp(logs) ** 2
    averages[MP] = _estimate(logs[0], np.sqrt(spread))
    at, area, log_mass, rows = (
        at[inside],
        area[inside],
        log_mass[inside],
        np.flatnonzero(near)[inside],
    )
    beyond = (at < curve.times.min()) | (at > curve.times.max())
    edges = above[rows][np.minimum(at - at[0], at[-1] - at) <= slack / 2]
    apart = [p.retention_time for p in every if p.area > 0 and not start < p.retention_time < end]
    return Distribution(
        *(at, values[rows], line[rows], log_mass, -area / np.gradient(log_mass) / area.sum()),
        {name: averages[name] for name in AVERAGES},
        outside=float(np.clip(area[beyond].sum() / area.sum(), 0, 1)),
        negative=float(-np.minimum(area + 2 * noise * steps[rows], 0).sum() / area.sum()),
        cut=bool(edges.max() > 0.05 * top.height + 2 * noise),
        clipped=any(peak.clipped for peak in peaks),
        left_out=[] if window else apart,
    )


def _estimate(log_value: float, margin: float) -> Estimate:
    margin = min(margin, 50)
    return Estimate(*np.exp([log_value, log_value - margin, log_value + margin]).tolist())


def _chosen(peaks: list[Peak], curve: MassCurve, window: Window | None) -> list[Peak]:
    """Those in the window, or else about the standards' span, with any that are fused to them."""
    first, last = curve.times.min(), curve.times.max()
    start, end = window or (first - (last - first) / 2, last + (last - first) / 10)
    kept = [peak for peak in peaks if start <= peak.retention_time <= end]
    if window:
        return kept
    for peak in [*peaks, *reversed(peaks)]:
        if peak not in kept and any(peak.start == k.end or peak.end == k.start for k in kept):
            kept.append(peak)
    return kept or peaks


def _baseline(
    channel: Channel,
    found: Integration,
    others: list[Peak],
    span: Window,
    width: float,
    through: Window | None,
) -> tuple[Array, Array]:
    """The line at each point, and its errors as in `fit_with_limits`.

    By default it is fitted on both sides of `span`, and before it alone if the solvent follows.
    """
    time, (start, end) = channel.time, span
    if through:
        sides = [np.abs(time - at) <= max(width / 8, 2 * found.detection.step) for at in through]
        if not all(side.any() for side in sides):
            raise ChromatographyError(f"The baseline from {stretch(*through)} leaves it. Move it.")
    else:
        least = _LEAST_SHARE * max(peak.height for peak in others)
        busy = [p for p in found.detection.peaks if abs(p.height) > least and p.fwhm < 2 * width]
        after = min([end + width, *(p.front - 2 * p.fwhm for p in busy if p.time > end)])
        sides = [(time > end) & (time < after)] if after > end + width / 4 else []
        sides = [side for side in sides if side.sum() >= _BLOCKS]
        reach = width if sides else end - start
        before = max([start - reach, *(p.back + 2 * p.fwhm for p in busy if p.time < start)])
        sides += [side] if (side := (time > before) & (time < start)).sum() >= _BLOCKS else []
        if not sides:
            raise ChromatographyError("It has no baseline beside its peak. Set the baseline.")
    blocks = [b for side in sides for b in np.array_split(np.flatnonzero(side), _BLOCKS) if len(b)]
    design = np.c_[np.ones(len(time)), time - start]
    means = np.array([[*design[b].mean(axis=0), channel.values[b].mean()] for b in blocks])
    coefficients, errors = fit_with_limits(means[:, :2], means[:, 2])
    return design @ coefficients, design @ errors
