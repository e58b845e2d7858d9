"""What every format gives: the channels of one injection, and what the file says about it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import nan
from pathlib import Path
from typing import Any

from .axis import TIME_AXIS, Axis
from .model import Channel, Run

FRACTION, INJECTION = "Fraction", "Injection"


@dataclass(frozen=True)
class ReportedPeak:
    """A row of the instrument maker's peak table. Times are in the unit of the run's axis.

    `area` and `height` are as reported. Their scales turn them into the channel's unit
    (x seconds or mL), and are NaN where the file does not allow that.
    """

    channel: str
    time: float
    area: float = nan
    height: float = nan
    start: float = nan
    end: float = nan
    name: str = ""
    area_scale: float = 1.0
    height_scale: float = 1.0


@dataclass(frozen=True)
class Mark:
    """A collected `FRACTION`, or an `INJECTION`, which ends where it starts."""

    kind: str
    start: float
    end: float
    label: str = ""


@dataclass(frozen=True)
class SampleEntry:
    """The injection's line in the instrument's sample list. Empty or NaN where not stated."""

    type: str = ""
    dilution: float = nan
    weight: float = nan
    level: str = ""
    vial: str = ""


@dataclass(frozen=True)
class Acquisition:
    """How the run was made. `injection_volume` is in µL. Empty or NaN where not stated."""

    injection_volume: float = nan
    operator: str = ""
    instrument: str = ""
    method: str = ""


@dataclass(frozen=True, eq=False)
class Recording:
    """One injection. Without a `name` of its own it is named after its file.

    Recordings with the same `group` are known to be parts of one injection.
    """

    channels: Sequence[Channel]
    name: str = ""
    sample: str = ""
    date: str = ""
    detector: str = ""
    peaks: Sequence[ReportedPeak] = ()
    time_assumed: bool = False
    group: str = ""
    format: str = ""
    sources: tuple[Path, ...] = ()
    entry: SampleEntry = SampleEntry()
    axis: Axis = TIME_AXIS
    marks: Sequence[Mark] = ()
    acquisition: Acquisition = Acquisition()

    @property
    def run(self) -> Run:
        return Run(self.name, tuple(self.channels), self.axis)

    def with_run(self, run: Run) -> "Recording":
        """The same recording under the run's name, with its channels and only their peaks."""
        gone = set(self.run.channel_names) - set(run.channel_names)
        peaks = [peak for peak in self.peaks if peak.channel not in gone]
        return replace(self, name=run.name, channels=run.channels, peaks=peaks)

    def rescaled(self, axis: Axis, factor: float = 1.0, origin: float = 0.0) -> "Recording":
        """On `axis`, where each position x becomes (x - origin) x factor."""

        def moved(x: Any) -> Any:
            return (x - origin) * factor

        clocks = {id(channel.time): channel.time for channel in self.channels}
        clocks = {key: moved(clock) for key, clock in clocks.items()}
        area = factor * axis.area_scale / self.axis.area_scale
        peaks = [replace(p, time=moved(p.time), area_scale=area * p.area_scale) for p in self.peaks]
        return replace(
            self,
            axis=axis,
            channels=[replace(c, time=clocks[id(c.time)]) for c in self.channels],
            peaks=[replace(p, start=moved(p.start), end=moved(p.end)) for p in peaks],
            marks=[replace(m, start=moved(m.start), end=moved(m.end)) for m in self.marks],
        )
