"""From the numbers in a file to channels whose times rise and whose values are finite."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.errors import ChromatographyError, warn
from ..core.model import Array, Channel, distinct
from .problems import AGAIN, damaged

_NOTHING = np.empty(0)
# Rounded times stay within half a rounding step of an even clock; its own ends are rounded too.
_ROUNDING_STEPS = 1.01


def heading(name: str, unit: str = "", wavelength: float | None = None) -> Channel:
    """A channel that has no points yet."""
    return Channel(name, _NOTHING, _NOTHING, unit, wavelength)


def wavelength_heading(wavelength: float, unit: str = "") -> Channel:
    wavelength = round(float(wavelength), 2)
    return heading(f"{wavelength:g} nm", unit, wavelength)


def trace(name: str, unit: str, time: Array, values: Array) -> list[Channel]:
    """One channel, or none if it has no values."""
    return traces([heading(name, unit)], time, [values])


def spectra(
    wavelengths: Array, unit: str, time: Array, values: Sequence[Array] | Array
) -> list[Channel]:
    """The channels of a diode array, from values shaped (wavelengths, times)."""
    if not np.all(np.isfinite(wavelengths) & (wavelengths > 0)):
        raise damaged("its wavelengths cannot be read")
    return traces([wavelength_heading(w, unit) for w in wavelengths], time, values)


def traces(
    headings: Sequence[Channel], time: Array, columns: Sequence[Array] | Array
) -> list[Channel]:
    """Channels that share `time`, in minutes. Missing values leave gaps, empty columns go."""
    time = np.asarray(time, float)
    sound = _rises(time)
    if sound and len(time) and isinstance(columns, np.ndarray) and np.isfinite(columns.sum()):
        return [blank.with_values(row, time) for blank, row in zip(headings, columns, strict=True)]
    channels = []
    for blank, values in zip(headings, columns, strict=True):
        if sound and np.isfinite(values.sum()):
            channel = blank.with_values(values, time)
        else:
            if np.isinf(values).any():
                warn(f"Channel '{blank.name}' has infinite values, which were left out.")
            present = np.isfinite(values) & np.isfinite(time)
            channel = blank.with_values(*_in_order(values[present], time[present]))
        if len(channel.time):
            channels.append(channel)
    return channels


def side_by_side(parts: Sequence[tuple[str, Sequence[Channel]]]) -> list[Channel]:
    """The channels of several detectors. Where names clash, later ones get their part's label."""
    channels: list[Channel] = []
    for label, part in parts:
        clash = not {c.name for c in channels}.isdisjoint(c.name for c in part)
        channels += [replace(c, name=f"{label} {c.name}") for c in part] if clash else part
    names = distinct(channel.name for channel in channels)
    return [c if c.name == n else replace(c, name=n) for c, n in zip(channels, names, strict=True)]


def check_count(found: int, declared: int | None) -> None:
    """Compare the points read with the number that the header declares."""
    if declared is None or found == declared:
        return
    if found == 0:
        raise damaged(f"none of its {declared:,} points is there")
    cause = "is cut short" if found < declared else "was edited or is damaged"
    warn(f"It declares {declared:,} points but holds {found:,}, so it {cause}. {AGAIN}")


def _rises(time: Array) -> bool:
    return bool(np.all(time[1:] > time[:-1]) and np.all(np.isfinite(time[:1] + time[-1:])))


def _in_order(values: Array, time: Array) -> tuple[Array, Array]:
    if _rises(time):
        return values, time
    if np.all(time[1:] <= time[:-1]):
        values, time = values[::-1], time[::-1]
    elif np.any(time[1:] < time[:-1]):
        warn("Its rows are not in order of time, and were sorted. Check the time column.")
        order = np.argsort(time, kind="stable")
        values, time = values[order], time[order]
    repeats = time[1:] == time[:-1]
    if not repeats.any():
        return values, time
    if np.all(values[1:][repeats] == values[:-1][repeats]) and repeats.mean() < 0.1:
        warn("Some of its rows are there twice, and were taken once. Check the export.")
        return values[np.r_[True, ~repeats]], time[np.r_[True, ~repeats]]
    return values, _unrounded(time)


def _unrounded(time: Array) -> Array:
    """The even clock behind times that were saved with too few digits."""
    rounding = np.diff(np.unique(time))
    index = np.arange(len(time))
    if len(rounding) > 1:
        even = np.polyval(np.polyfit(index, time, 1), index)
        if np.abs(even - time).max() <= _ROUNDING_STEPS * np.median(rounding):
            warn(
                "Its times repeat, as if rounded, so the points were spaced evenly. "
                "Export the times with more digits."
            )
            return even
    repeated = time[1:][time[1:] == time[:-1]][0]
    raise ChromatographyError(
        f"It has different values for the same time, {repeated:g} min. "
        "Check the time column and the decimal mark, or give each run its own file."
    )
