"""Areas within named ranges above a level baseline, whether or not they hold resolved peaks."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import hypot, isfinite, nan
from typing import cast

import numpy as np

from ..axis import position, stretch
from ..detection.detector import MIN_POINTS, detect
from ..errors import ChromatographyError, warn
from ..model import Array, Channel, distinct
from ..signal.clipping import clipped_points
from ..signal.sampling import stretches, typical_step
from .background import RANGE_TO_SD, Background
from .figures import MIN_AREA_ERROR
from .measure import trapezoid_weights
from .outline import Outline
from .peak import Peak
from .trace import Trace

BLOCKS = 50  # the baseline's level is measured in so many equal parts of the run
LEVEL_SPREAD = 2.5  # 95% half-widths: the range that noise gives the means of so many parts
MAX_DRIFT_SHARE = 0.05  # of the bands' area: a drift that could add more is reported


@dataclass(frozen=True)
class Band:
    name: str
    start: float
    end: float


def checked_bands(bands: Sequence[Band]) -> list[Band]:
    """The bands in order of time. They may touch."""
    if not bands:
        raise ChromatographyError("There are no bands. Give each a name, a start and an end.")
    names = [band.name for band in bands]
    for band, unique in zip(bands, distinct(names), strict=True):
        if not band.name or band.name != unique:
            cause = f"Two bands are named '{band.name}'" if band.name else "A band has no name"
            raise ChromatographyError(f"{cause}. Give each a name of its own.")
        if not (isfinite(band.end - band.start) and band.start < band.end):
            raise ChromatographyError(
                f"Band '{band.name}' goes from {stretch(band.start, band.end)}. "
                "Give it a start and a later end."
            )
    ordered = sorted(bands, key=lambda band: band.start)
    for first, second in pairwise(ordered):
        if second.start < first.end:
            raise ChromatographyError(
                f"Bands '{first.name}' and '{second.name}' overlap from "
                f"{stretch(second.start, min(first.end, second.end))}, which would count twice. "
                "End one where the other starts."
            )
    return ordered


def measure_bands(channel: Channel, bands: Sequence[Band], hold: float | None) -> list[Peak]:
    """A peak for each of the `checked_bands`, with the band's middle as its retention time.

    The baseline is held at the signal's level at `hold`, or else at the run's lowest stretch of
    baseline. The limits cover noise, and a baseline anywhere between the levels found before and
    after the bands.
    """
    time, values = channel.time, np.ascontiguousarray(channel.values, float)
    _check_recorded(channel, bands, hold)
    trace = Trace(time, values, detect(time, values))
    grid, noise = trace.detection.time, trace.detection.noise()
    blocks = np.array_split(np.arange(len(grid)), min(BLOCKS, len(grid)))
    means = np.array([trace.detection.background[block].mean() for block in blocks])
    bare = np.array([trace.detection.is_baseline[block].all() for block in blocks])
    starts, ends = grid[[(block[0], block[-1]) for block in blocks]].T
    # The detector may take a hump for baseline, but its bend is no noise. Only ends are read here.
    background = Background(trace, cast(Sequence[Outline], bands))
    point_margin = background.margin(float(ends[0] - starts[0]))
    margin = point_margin / np.sqrt(len(blocks[0]))
    if hold is None:
        level, level_margin = _floor(means, bare, margin)
    else:
        level, level_margin = trace.anchor_at(hold, (ends[0] - starts[0]) / 2).level, margin
    sides = ends <= bands[0].start, starts >= bands[-1].end
    offsets = [0.0, *(_floor(means[s], bare[s], margin)[0] - level for s in sides if s.any())]
    is_clipped, peaks, drift = clipped_points(values), [], 0.0
    for band in bands:
        rows = (time > band.start) & (time < band.end)
        inside = np.r_[max(band.start, time[0]), time[rows], min(band.end, time[-1])]
        signal, weights = np.interp(inside, time, values) - level, trapezoid_weights(inside)
        area, width = float(weights @ signal), float(weights.sum())
        random = point_margin * np.linalg.norm(weights), level_margin * width, MIN_AREA_ERROR * area
        lifted = float(weights @ signal.clip(0, max(offsets)))  # a baseline stays under the signal
        clipped, height = bool(is_clipped[rows].any()), float(signal.max())
        drift += width * max(np.abs(offsets).max() - LEVEL_SPREAD * margin, 0)
        peaks.append(
            Peak(
                retention_time=(band.start + band.end) / 2,
                start=band.start,
                end=band.end,
                height=height,
                area=area,
                area_low=area - hypot(*random) - lifted,
                area_high=nan if clipped else area + hypot(*random) - min(offsets) * width,
                signal_to_noise=2 * height / (RANGE_TO_SD * noise) if noise else nan,
                baseline_start=level,
                baseline_end=level,
                clipped=clipped,
            )
        )
        if clipped:
            warn(f"Band '{band.name}' is clipped, so its area is too low. Dilute the sample.")
    if drift > MAX_DRIFT_SHARE * sum(abs(peak.area) for peak in peaks):
        warn(
            "The baseline is not level on both sides of the bands, so their areas are doubtful. "
            "Subtract a blank, or hold the baseline at another place."
        )
    return peaks


def _floor(means: Array, bare: Array, margin: float) -> tuple[float, float]:
    """The level of the means that noise cannot tell from the lowest, and its 95% half-width.

    Those that are not of `bare` baseline rest on a line between two points, and are a last resort.
    """
    means = means[bare] if bare.any() else means
    low = means[means <= means.min() + LEVEL_SPREAD * margin]
    return float(np.median(low)), margin * np.sqrt(np.pi / 2 / len(low))  # that of a median


def _check_recorded(channel: Channel, bands: Sequence[Band], hold: float | None) -> None:
    time = channel.time
    if len(time) < MIN_POINTS:
        raise ChromatographyError(f"Channel '{channel.name}' is too short. Use a longer stretch.")
    step, extent = typical_step(time), f"'{channel.name}', from {stretch(time[0], time[-1])}"
    if hold is not None and not time[0] <= hold <= time[-1]:
        raise ChromatographyError(
            f"The baseline is held at {position(hold)}, outside channel {extent}. Move that place."
        )
    for band in bands:
        if band.start < time[0] - step or band.end > time[-1] + step:
            raise ChromatographyError(
                f"Band '{band.name}', from {stretch(band.start, band.end)}, reaches outside "
                f"channel {extent}. Move or shorten the band."
            )
        for part in stretches(time)[1:]:
            before, after = time[part.start - 1 : part.start + 1]
            if band.start < after and before < band.end and after - before > MIN_POINTS * step:
                warn(
                    f"Band '{band.name}' has no points from {stretch(before, after)}, so its area "
                    "is doubtful. Check the source file."
                )
