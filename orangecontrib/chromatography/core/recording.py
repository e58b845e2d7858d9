"""What every format gives: the channels of one injection, and what the file says about it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import nan
from pathlib import Path

from .model import Channel, Run


@dataclass(frozen=True)
class ReportedPeak:
    """A row of the instrument maker's peak table. Times are in minutes.

    `area` and `height` are as reported. Their scales turn them into the channel's unit
    (x seconds), and are NaN where the file does not allow that.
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
class SampleEntry:
    """The injection's line in the instrument's sample list. Empty or NaN where not stated."""

    type: str = ""
    dilution: float = nan
    weight: float = nan
    level: str = ""
    vial: str = ""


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

    @property
    def run(self) -> Run:
        return Run(self.name, tuple(self.channels))

    def with_run(self, run: Run) -> "Recording":
        """The same recording under the run's name, with its channels and only their peaks."""
        gone = set(self.run.channel_names) - set(run.channel_names)
        peaks = [peak for peak in self.peaks if peak.channel not in gone]
        return replace(self, name=run.name, channels=run.channels, peaks=peaks)
