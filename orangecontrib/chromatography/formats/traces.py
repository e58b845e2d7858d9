"""From the numbers in a file to channels whose times rise and whose values are finite."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.axis import TIME_AXIS, Axis
from ..core.errors import warn
from ..core.model import Array, Channel, distinct
from .auxiliary import is_auxiliary
from .problems import AGAIN, damaged
from .repeats import without_repeats

_NOTHING = np.empty(0)


def heading(name: str, unit: str = "", wavelength: float | None = None) -> Channel:
    """A channel that has no points yet."""
    auxiliary = wavelength is None and is_auxiliary(name, unit)
    return Channel(name, _NOTHING, _NOTHING, unit, wavelength, auxiliary=auxiliary)


def wavelength_heading(wavelength: float, unit: str = "") -> Channel:
    wavelength = round(float(wavelength), 2)
    return heading(f"{wavelength:g} nm", unit, wavelength)


def trace(
    name: str, unit: str, time: Array, values: Array, axis: Axis = TIME_AXIS, *, quiet: bool = False
) -> list[Channel]:
    """One channel, or none if it has no values."""
    return traces([heading(name, unit)], time, [values], axis, quiet=quiet)


def spectra(
    wavelengths: Array, unit: str, time: Array, values: Sequence[Array] | Array
) -> list[Channel]:
    """The channels of a diode array, from values shaped (wavelengths, times)."""
    if not np.all(np.isfinite(wavelengths) & (wavelengths > 0)):
        raise damaged("its wavelengths cannot be read")
    return traces([wavelength_heading(w, unit) for w in wavelengths], time, values)


def traces(
    headings: Sequence[Channel],
    time: Array,
    columns: Sequence[Array] | Array,
    axis: Axis = TIME_AXIS,
    *,
    quiet: bool = False,
) -> list[Channel]:
    """Channels that share `time`. Missing values leave gaps, and empty columns go.

    `quiet` is for formats in which a time may repeat.
    """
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
            ordered = _in_order(values[present], time[present], axis)
            channel = blank.with_values(*without_repeats(*ordered, axis, quiet))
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


def _in_order(values: Array, time: Array, axis: Axis) -> tuple[Array, Array]:
    if np.all(time[1:] >= time[:-1]):
        return values, time
    if np.all(time[1:] <= time[:-1]):
        return values[::-1], time[::-1]
    name = axis.name.lower()
    warn(f"Its rows are not in order of {name}, and were sorted. Check the {name} column.")
    order = np.argsort(time, kind="stable")
    return values[order], time[order]
