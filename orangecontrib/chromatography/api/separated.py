"""The result of any separation method, as tables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from Orange.data import Table
from scipy.ndimage import uniform_filter1d

from ..core.integration.measure import measure_peak
from ..core.model import Array, Channel, Run
from ..core.separation.result import SeparatedGroup
from ..core.signal.noise import white_noise_sd
from ..tables.chromatograms import from_runs
from ..tables.peaks import PeakRow
from ..tables.separation import component_peaks, response_table


@dataclass(frozen=True, eq=False)
class Separation:
    """What `separate` returns.

    `components` are chromatograms with a channel a component, on the detector that it is measured
    on and zero outside its peak. `responses` and `peaks` have a row a component. `signals` are the
    channels less their baseline, and `residuals` what the components leave of them; both cover
    the groups only. `groups` holds the same as arrays.
    """

    components: Table
    responses: Table
    peaks: Table
    signals: Table
    residuals: Table
    groups: tuple[SeparatedGroup, ...]


def build_separation(
    runs: Sequence[Run],
    groups: Sequence[SeparatedGroup],
    *,
    window: tuple[float, float] | None = None,
    smoothing: int = 1,
) -> Separation:
    """Tables for `groups`, which come from `runs`.

    The components span `window`, or else the run. `smoothing` is the number of points in a moving
    average of their profiles.
    """
    if smoothing > 1:
        groups = [replace(g, profiles=_moving_average(g.profiles, smoothing)) for g in groups]
    by_run = [(run, [group for group in groups if group.run == run.name]) for run in runs]
    by_run = [(run, held) for run, held in by_run if held]
    ordered = [group for _, held in by_run for group in held]
    component_runs, rows = [], []
    for run, held in by_run:
        clock = _clock(run, held, window)
        channels = []
        for group in held:
            for index in range(len(group.names)):
                channels.append(_component(run, group, index, clock))
                rows.append(_peak_row(group, index, channels[-1]))
        component_runs.append(run.with_channels(channels))
    used = {name: run.channel(name) for run, held in by_run for name in held[0].channels}
    joined = [_joined(*pair) for pair in by_run]
    return Separation(
        components=from_runs(component_runs, "Components"),
        responses=response_table(ordered, list(used.values())),
        peaks=component_peaks(ordered, rows, runs),
        signals=from_runs([signals for signals, _ in joined], "Signals"),
        residuals=from_runs([residuals for _, residuals in joined], "Residuals"),
        groups=tuple(ordered),
    )


def _moving_average(profiles: Array, points: int) -> Array:
    """Centred, also for an even number of points, and still exactly zero far from the peak."""
    smooth = uniform_filter1d(profiles, points, axis=0)
    smooth = (smooth + uniform_filter1d(profiles[::-1], points, axis=0)[::-1]) / 2
    reached = uniform_filter1d((profiles != 0).astype(float), points + 1, axis=0) > 0.1 / points
    return np.where(reached, smooth, 0.0)


def _clock(run: Run, groups: list[SeparatedGroup], window: tuple[float, float] | None) -> Array:
    """The groups' own times, and the reference channel's between them."""
    time = run.channel(groups[0].channels[groups[0].reference]).time
    between = (time >= window[0]) & (time <= window[1]) if window else np.ones(len(time), bool)
    for group in groups:
        between &= (time < group.time[0]) | (time > group.time[-1])
    return np.unique(np.concatenate([time[between], *(group.time for group in groups)]))


def _component(run: Run, group: SeparatedGroup, index: int, clock: Array) -> Channel:
    values = np.zeros(len(clock))
    values[np.searchsorted(clock, group.time)] = group.profiles[:, index]
    area, detector = abs(group.areas[index]), run.channel(group.channels[group.measured_on[index]])
    doubt = float(group.area_doubt[index] / area) if area else 0.0
    other = "" if group.measured_on[index] == group.reference else detector.name
    part = Channel(group.names[index], clock, values, detector.unit, component=True)
    purity, caveat = group.purity[index], ". ".join(group.caveats[index])
    return replace(part, area_doubt=doubt, measured_on=other, purity=purity, caveat=caveat)


def _peak_row(group: SeparatedGroup, index: int, component: Channel) -> PeakRow:
    """The component's peak, over its non-zero span and the zero on either side."""
    held = np.flatnonzero(component.values)
    span = slice(max(held[0] - 1, 0), held[-1] + 2) if len(held) else slice(None)
    peak = measure_peak(
        component.time[span],
        component.values[span],
        noise=white_noise_sd(component.values[span]),  # as the integrator, to find the same apex
        area_error=float(group.area_doubt[index]),
    )
    if abs(peak.area) <= group.area_doubt[index]:  # its profile may be mostly noise
        peak = replace(peak, retention_time=float(group.times[index]))
    areas = dict(zip(group.channels, (peak.area * group.responses[index]).tolist(), strict=True))
    peak = replace(peak, clipped=group.clipped, channel_areas=areas)
    channel = group.channels[group.measured_on[index]]
    return PeakRow(group.run, channel, peak, component.unit, measured_on=component.measured_on)


def _joined(run: Run, groups: list[SeparatedGroup]) -> tuple[Run, Run]:
    """The signals and the residuals of all groups.

    Where groups meet, the residuals are the weakest one's, from which the others were taken out.
    """
    time = np.unique(np.concatenate([group.time for group in groups]))
    peaks, residuals = np.zeros((2, len(time), len(groups[0].channels)))
    for group in sorted(groups, key=lambda group: -np.abs(group.signals / group.noise).max()):
        rows = time.searchsorted(group.time)
        peaks[rows] += group.profiles @ group.responses
        residuals[rows] = group.residuals
    channels = [run.channel(name) for name in groups[0].channels]
    signals, left = (
        run.with_channels(c.with_values(y, time) for c, y in zip(channels, values.T, strict=True))
        for values in (peaks + residuals, residuals)
    )
    return signals, left
