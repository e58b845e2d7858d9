"""Reducing a run to chosen wavelengths and bands or to one time grid, and choosing its axis."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..axis import VOLUME_AXIS, Axis, on_axis, stretch
from ..errors import ChromatographyError, warn
from ..model import Channel, Run, same_clock
from ..recording import INJECTION, Recording
from .sampling import stretches

Band = tuple[float, float]
Wavelengths = str | float | Sequence[float | Band]

_NUMBER = r"(\d+(?:\.\d+)?)"
_BAND = re.compile(rf"{_NUMBER}(?:-{_NUMBER})?")
_NEAR_NM = 1.0  # how far off a lone wavelength may be, where no spacing tells
_MIN_SHARED = 0.95  # channels that start and stop a moment apart are not worth a warning


def bands(wavelengths: Wavelengths) -> list[Band]:
    """(lowest, highest) in nm for each of '254, 270-290' or [254, (270, 290)]."""
    refusal = ChromatographyError(
        f"The wavelengths {wavelengths!r} cannot be understood. "
        "Give them in nm, with a dash for a band: 254, 270-290."
    )
    try:
        if isinstance(wavelengths, str):
            tidy = re.sub(r"\s*[-–]\s*", "-", wavelengths.lower().replace("nm", ""))
            matches = [_BAND.fullmatch(word) for word in re.findall(r"[^\s,;]+", tidy)]
            wanted = [np.array([m[1], m[2] or m[1]] if m else [], float) for m in matches]
        else:
            items = wavelengths if isinstance(wavelengths, Sequence | np.ndarray) else [wavelengths]
            wanted = [np.array(item, float).ravel() for item in items]
    except (TypeError, ValueError):
        raise refusal from None
    if any(
        len(band) not in (1, 2) or not np.all(np.isfinite(band) & (band > 0)) for band in wanted
    ):
        raise refusal
    return list(dict.fromkeys((float(band.min()), float(band.max())) for band in wanted))


def with_bands(run: Run, wanted: Sequence[Band]) -> Run:
    """The diode array's nearest channel for each wavelength, and its mean over each band.

    Channels without a wavelength, and those of a second array in another unit, stay as they are.
    """
    spectral = [channel for channel in run.channels if channel.wavelength is not None]
    if not wanted or not spectral:
        return run
    spectral = [channel for channel in spectral if channel.unit == spectral[0].unit]
    axis = np.array([channel.wavelength for channel in spectral], float)
    spacing = np.diff(np.unique(axis))
    reach = max(np.median(spacing) / 2, _NEAR_NM) if len(spacing) > 4 else _NEAR_NM
    chosen: dict[str, Channel] = {}
    for low, high in wanted:
        distance = np.maximum(low - axis, axis - high).clip(0)
        inside = [spectral[index] for index in np.flatnonzero(distance == 0)]
        label = f"{low:g} nm" if low == high else f"{low:g}-{high:g} nm"
        covered = axis.min() - reach <= low and high <= axis.max() + reach
        if distance.min() > reach or not covered:
            warn(
                f"Run '{run.name}' does not cover {label}, which was left out. "
                f"Its wavelengths run from {axis.min():g} to {axis.max():g} nm."
            )
        elif len(inside) > 1 and low < high:
            time, values = run.matrix([channel.name for channel in inside])
            mean = inside[0].with_values(values.mean(axis=1), time)
            chosen[label] = replace(mean, name=label, wavelength=(low + high) / 2)
        else:
            nearest = spectral[int(distance.argmin())]
            chosen[nearest.name] = nearest
    return run.with_channels([*(c for c in run.channels if c not in spectral), *chosen.values()])


def on_one_grid(run: Run) -> Run:
    """All channels at the times of the coarsest, over the time they share. Gaps stay gaps."""
    if all(same_clock(channel.time, run.channels[0].time) for channel in run.channels):
        return run
    time, values = run.matrix()
    channels = []
    for channel, column in zip(run.channels, values.T, strict=True):
        measured = np.zeros(len(time), bool)
        for part in stretches(channel.time):
            measured |= (time >= channel.time[part][0]) & (time <= channel.time[part][-1])
        if measured.all():
            channels.append(channel.with_values(column, time))
        elif measured.any():
            channels.append(channel.with_values(column[measured], time[measured]))
    longest = max(np.ptp(channel.time) for channel in run.channels)
    if len(time) and np.ptp(time) < _MIN_SHARED * longest:
        with on_axis(run.axis):
            warn(
                f"The channels of run '{run.name}' share only {stretch(time[0], time[-1])}, and "
                "resampling left out the rest. Leave out the shortest channel to keep more."
            )
    return run.with_channels(channels)


def axis_factor(run: Run, axis: Axis, flow_rate: float | None, tolerance: float = 0.05) -> float:
    """What turns the run's positions into those on `axis`, at a steady `flow_rate` in mL/min.

    It warns if the run has recorded flows and each is off by more than `tolerance` for more than
    that share of its points.
    """
    if axis == run.axis:
        return 1.0
    if flow_rate is None:
        raise ChromatographyError(
            f"Run '{run.name}' is in {run.axis.unit}. Give the flow rate to put it in {axis.unit}."
        )
    flows = [c.values[c.values > 0] for c in run.channels if c.unit.lower() == "ml/min"]
    flows = [flow for flow in flows if len(flow)]
    if flows and all(np.mean(abs(flow / flow_rate - 1) > tolerance) > tolerance for flow in flows):
        low, high = np.quantile(max(flows, key=len), [tolerance / 2, 1 - tolerance / 2])
        warn(
            f"Run '{run.name}' was converted at {flow_rate:g} mL/min, but it recorded a flow of "
            f"{low:.3g} to {high:.3g} mL/min. Check the flow rate, or keep the run's own axis."
        )
    return flow_rate if axis == VOLUME_AXIS else 1 / flow_rate


def zeroed_at_injection(recording: Recording) -> Recording:
    """Counted from the last injection, after which the sample elutes."""
    injections = {mark.start for mark in recording.marks if mark.kind == INJECTION}
    if not injections:
        warn(f"Run '{recording.name}' marks no injection, so its zero stays as in the file.")
        return recording
    if len(injections) > 1:
        warn(f"Run '{recording.name}' marks {len(injections)} injections. Zero is at the last.")
    return recording.rescaled(recording.axis, origin=max(injections))
