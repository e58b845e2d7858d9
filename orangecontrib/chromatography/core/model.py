"""Runs and channels: what the readers produce and the methods work on."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from .axis import Axis, current_axis, mixed_axes
from .errors import ChromatographyError
from .origin import WHOLE, Origin, joint_digest, signal_digest

Array = NDArray[Any]
SECONDS_PER_MINUTE = 60.0
# A multi-wavelength detector stores up to eight signals, each of which analysts use by itself.
MIN_ARRAY_WAVELENGTHS = 9
MIN_ARRAY_UNLABELLED = 32  # so many channels are one detector even if they state no wavelength


@dataclass(frozen=True, eq=False)
class Channel:
    """One detector trace. `time` is in the unit of its run's axis and rises; `values` are finite.

    A missing stretch is a jump in `time`. Channels on one clock share one `time` array, and the
    arrays may be views of a table, so nothing may write to them.

    A `component` is one substance from a separator: free of baseline, and exactly zero outside
    its peak. `area_doubt` is the 95% half-width of its area, as a fraction of the area.
    `measured_on` names its channel if that is not the reference, on which it is invisible.
    `purity` and `caveat` are the separator's verdict on it and the reasons.

    An `auxiliary` channel, such as pressure or flow, tells of the instrument and not the sample.
    """

    name: str
    time: Array
    values: Array
    unit: str = ""
    wavelength: float | None = None
    component: bool = False
    area_doubt: float = 0.0
    auxiliary: bool = False
    measured_on: str = ""
    purity: str = ""
    caveat: str = ""

    def with_values(self, values: Array, time: Array | None = None) -> "Channel":
        """The same channel with other values, and optionally on another clock."""
        return replace(self, values=values, time=self.time if time is None else time)

    def at(self, time: Array) -> Array:
        """The signal at other times by cubic interpolation, level beyond its own ends."""
        if same_clock(time, self.time):
            return self.values
        return interpolate(self.time, self.values, time)


@dataclass(frozen=True, eq=False)
class Run:
    """One injection: the channels that hold at least one value in it.

    A run from a table has an `origin`, which every step that changes its signals hands on.
    """

    name: str
    channels: tuple[Channel, ...]
    axis: Axis = field(default_factory=current_axis)
    origin: Origin | None = None

    @property
    def detectors(self) -> tuple[Channel, ...]:
        """The channels that methods take by default: not the auxiliary ones, unless all are."""
        return tuple(channel for channel in self.channels if not channel.auxiliary) or self.channels

    @property
    def channel_names(self) -> list[str]:
        return [channel.name for channel in self.channels]

    def channel(self, name: str) -> Channel:
        for channel in self.channels:
            if channel.name == name:
                return channel
        raise ChromatographyError(
            f"Run '{self.name}' has no values on channel '{name}'. "
            f"Choose one of its channels: {listing(self.channel_names)}."
        )

    def with_channels(self, channels: Iterable[Channel]) -> "Run":
        return replace(self, channels=tuple(channels))

    def own_origin(self) -> Origin:
        """The origin of this run if its signals are as they were recorded."""
        arrays = diode_arrays(self.channels)
        combined = {channel for array in arrays for channel in array}
        singles = [channel for channel in self.detectors if channel not in combined]
        digests = {c.name: signal_digest(c.time, c.values) for c in singles}
        middles = (array[len(array) // 2] for array in arrays)
        parts = [*digests.values(), *(signal_digest(c.time, c.values) for c in middles)]
        return Origin({**digests, WHOLE: joint_digest(parts)})

    def matrix(self, names: Sequence[str] | None = None) -> tuple[Array, Array]:
        """Times and a (points, channels) array of the named channels, or of all.

        Channels on different clocks are interpolated to the coarsest of them, over the time
        they all cover, so that no channel pretends to more points than it measured.
        """
        channels = self.channels if names is None else [self.channel(name) for name in names]
        start = max(channel.time[0] for channel in channels)
        end = min(channel.time[-1] for channel in channels)
        if start > end:
            raise ChromatographyError(
                f"The channels of run '{self.name}' have no stretch of time in common. "
                "Choose channels that were recorded together."
            )
        time = min((c.time[(c.time >= start) & (c.time <= end)] for c in channels), key=len)
        return time, np.column_stack([channel.at(time) for channel in channels])


def all_channel_names(runs: Iterable[Run]) -> list[str]:
    """The channels of any of the runs, in the order in which they first appear."""
    return list(dict.fromkeys(name for run in runs for name in run.channel_names))


def common_axis(runs: Iterable[Run]) -> Axis:
    """The axis of runs that are to be used together."""
    examples = {run.axis: run.name for run in runs}
    if len(examples) > 1:
        raise mixed_axes(*(f"run '{name}' is in {axis.unit}" for axis, name in examples.items()))
    return next(iter(examples), current_axis())


def interpolate(time: Array, values: Array, at: Array) -> Array:
    """The values at other times, by a cubic spline; level beyond its ends."""
    if len(time) < 4:
        return np.interp(at, time, values)
    return CubicSpline(time, values)(np.clip(at, time[0], time[-1]))


def same_clock(first: Array, second: Array) -> bool:
    return first is second or np.array_equal(first, second)


def alike(channels: Iterable[Channel]) -> list[list[Channel]]:
    """The channels in groups that share a unit and a clock. Wavelengths go by themselves."""
    groups: list[list[Channel]] = []
    for channel in channels:
        for group in groups:
            kinds = {(c.unit, c.wavelength is None) for c in (group[0], channel)}
            if len(kinds) == 1 and same_clock(group[0].time, channel.time):
                group.append(channel)
                break
        else:
            groups.append([channel])
    return groups


def diode_arrays(channels: Iterable[Channel]) -> list[list[Channel]]:
    """The diode arrays among the channels of one run: many signals with one unit and one clock."""
    measured = (channel for channel in channels if not (channel.component or channel.auxiliary))
    return [
        group
        for group in alike(measured)
        if len(group)
        >= (MIN_ARRAY_UNLABELLED if group[0].wavelength is None else MIN_ARRAY_WAVELENGTHS)
    ]


def spectra(channels: Iterable[Channel]) -> list[list[Channel]]:
    """The `diode_arrays` that state their wavelengths, and so can be drawn against them."""
    return [array for array in diode_arrays(channels) if array[0].wavelength is not None]


def listing(names: Sequence[str], most: int = 6) -> str:
    """Quoted names for a message, cut short when there are many."""
    shown = ", ".join(f"'{name}'" for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def distinct(names: Iterable[str]) -> list[str]:
    """The names in order, with ' (2)', ' (3)' ... added to repeats."""
    names = list(names)
    taken = set(names)
    count: dict[str, int] = {}
    result = []
    for name in names:
        unique = name
        if name in count:
            while unique in taken:
                count[name] += 1
                unique = f"{name} ({count[name]})"
            taken.add(unique)
        count.setdefault(name, 1)
        result.append(unique)
    return result
