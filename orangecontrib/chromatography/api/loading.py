"""The two stages of reading. Detector Reader keeps the first while the second is adjusted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from Orange.data import Table

from ..core.axis import TIME_AXIS, VOLUME_AXIS, Axis
from ..core.checks import check_positive, one_of
from ..core.errors import ChromatographyError, collect_warnings, warn
from ..core.model import Run, all_channel_names, distinct, listing
from ..core.progress import each_run, steps
from ..core.recording import Recording
from ..core.signal.selection import Band, axis_factor, on_one_grid, with_bands, zeroed_at_injection
from ..formats.detect import read_source, shown_name
from ..formats.joining import join
from ..formats.limits import MAX_VALUES, NO_MEMORY
from ..formats.options import TextOptions
from ..formats.sources import Signature, signature
from ..tables.chromatograms import from_runs
from ..tables.recordings import fractions_table, instrument_peak_table, runs_table, with_unread


@dataclass(frozen=True)
class Loaded:
    """What one source gave: its recordings and warnings, or an error."""

    path: Path
    state: tuple[Signature, TextOptions]
    recordings: Sequence[Recording] = ()
    notes: Sequence[str] = ()
    error: str = ""


@dataclass(frozen=True)
class Arrangement:
    """How recordings become the runs of one table; see `api.reading.read_details`."""

    keep: Callable[[str], bool] = lambda name: True
    bands: Sequence[Band] = ()
    joins: Sequence[Sequence[Path]] = ()
    join_by_sample: bool = False
    name_by_sample: bool = False
    resample: bool = False
    axis: str | None = None
    flow_rate: float | None = None
    zero_at_injection: bool = False

    def __post_init__(self) -> None:
        check_positive(optional=True, flow_rate=self.flow_rate)
        if self.axis is not None:
            named_axis(self.axis)


@dataclass(frozen=True)
class Reading:
    """Everything that was read.

    `sources` are the files and folders that were read, and `failures` the others, each with its
    message. `recordings` are the runs as arrays, and `offered` the channels there were to choose
    from.
    """

    chromatograms: Table
    sources: tuple[Path, ...]
    failures: tuple[tuple[Path, str], ...]
    recordings: tuple[Recording, ...]
    offered: tuple[str, ...]

    @cached_property
    def runs(self) -> Table:
        """A row a run, with what its files say about it."""
        return with_unread(runs_table(self.recordings), [path for path, _ in self.failures])

    @cached_property
    def peaks(self) -> Table | None:
        """The instrument maker's own peak table, or None if no file has one."""
        reported = any(recording.peaks for recording in self.recordings)
        return instrument_peak_table(self.recordings) if reported else None

    @cached_property
    def fractions(self) -> Table | None:
        """A row a fraction or injection, or None if no file marks any."""
        marked = any(recording.marks for recording in self.recordings)
        return fractions_table(self.recordings) if marked else None


def named_axis(name: str) -> Axis:
    axes = {axis.name.lower(): axis for axis in (TIME_AXIS, VOLUME_AXIS)}
    one_of(name, axes, "axis")
    return axes[name]


def load(
    sources: Sequence[Path], options: TextOptions, cache: dict[Path, Loaded] | None = None
) -> list[Loaded]:
    """Each source's content. What `cache` holds of an unchanged one is not read again."""
    cache = {} if cache is None else cache
    for path in cache.keys() - set(sources):
        cache.pop(path, None)
    loaded = []
    for path in steps(sources):
        state, known = (signature(path), options), cache.get(path)
        if known is None or known.state != state or known.error:
            known = cache[path] = _load(path, state)
        loaded.append(known)
    return loaded


def assemble(loaded: Sequence[Loaded], how: Arrangement) -> Reading:
    """One table of all runs. A failed source is a warning, unless all have failed.

    While the table does not fit into memory, the largest source counts as failed.
    """
    while True:
        try:
            with collect_warnings() as notes:
                reading = _assemble(loaded, how)
        except MemoryError:
            largest = max((source for source in loaded if not source.error), key=_values_in)
            failed = Loaded(
                largest.path, largest.state, error=f"'{shown_name(largest.path)}': {NO_MEMORY}"
            )
            loaded = [failed if source is largest else source for source in loaded]
        else:
            for note in notes:
                warn(note)
            return reading


def _values_in(source: Loaded) -> int:
    return sum(len(channel.time) for r in source.recordings for channel in r.channels)


def _assemble(loaded: Sequence[Loaded], how: Arrangement) -> Reading:
    failures = tuple((source.path, source.error) for source in loaded if source.error)
    _report(loaded, [message for _, message in failures])
    parts = _on_one_axis([recording for source in loaded for recording in source.recordings], how)
    recordings = _named(join(parts, how.joins, by_sample=how.join_by_sample), how.name_by_sample)
    if how.zero_at_injection:
        recordings = list(map(zeroed_at_injection, recordings))
    runs = [with_bands(recording.run, how.bands) for recording in recordings]
    offered = tuple(all_channel_names(runs))
    runs = _chosen(runs, how.keep, offered)
    if how.resample:
        runs = each_run(runs, on_one_grid)
    _check_size(runs)
    by_name = {recording.name: recording for recording in recordings}
    recordings = [by_name[run.name].with_run(run) for run in runs]
    return Reading(
        from_runs(runs, runs[0].name if len(runs) == 1 else "Chromatograms"),
        tuple(source.path for source in loaded if not source.error),
        failures,
        tuple(recordings),
        offered,
    )


def _load(path: Path, state: tuple[Signature, TextOptions]) -> Loaded:
    try:
        with collect_warnings() as notes:
            return Loaded(path, state, read_source(path, state[1]), notes)
    except ChromatographyError as error:
        return Loaded(path, state, error=str(error))


def _report(loaded: Sequence[Loaded], errors: list[str]) -> None:
    if len(errors) == len(loaded):
        more = f"\nThe other {len(errors) - 3} could not be read either." * (len(errors) > 3)
        raise ChromatographyError("\n".join(errors[:3]) + more)
    for error in errors:
        warn(f"{error} It was left out.")
    for source in loaded:
        for note in source.notes:
            warn(note)


def _on_one_axis(recordings: Sequence[Recording], how: Arrangement) -> Sequence[Recording]:
    """With a flow rate alone, all take the axis of the first."""
    if how.axis is None and how.flow_rate is None:
        return recordings
    axis = named_axis(how.axis) if how.axis else recordings[0].axis
    if how.axis is None and all(recording.axis == axis for recording in recordings):
        warn(f"The flow rate was not used, since all runs are in {axis.unit}. Choose the axis.")
    return [
        r if r.axis == axis else r.rescaled(axis, axis_factor(r.run, axis, how.flow_rate))
        for r in recordings
    ]


def _named(recordings: Sequence[Recording], by_sample: bool) -> list[Recording]:
    names = distinct((by_sample and r.sample) or r.name for r in recordings)
    texts = [text for r in recordings for text in (r.sample, *r.run.channel_names)]
    if formulas := [text for text in dict.fromkeys(names + texts) if text.startswith(("=", "{="))]:
        warn(
            f"Excel would take the name {listing(formulas)} for a formula. "
            "In Save Data, choose 'Excel spreadsheet, text kept as text'."
        )
    return [replace(r, name=name) for r, name in zip(recordings, names, strict=True)]


def _chosen(runs: Sequence[Run], keep: Callable[[str], bool], offered: Sequence[str]) -> list[Run]:
    runs = [run.with_channels(c for c in run.channels if keep(c.name)) for run in runs]
    empty = [run.name for run in runs if not run.channels]
    if len(empty) == len(runs):
        remedy = f"Choose among {listing(offered)}." if offered else "Choose other wavelengths."
        raise ChromatographyError(f"No chosen channel is in run {listing(empty)}. {remedy}")
    if empty:
        warn(f"Run {listing(empty)} has none of the chosen channels and was left out.")
    return [run for run in runs if run.channels]


def _check_size(runs: Sequence[Run]) -> None:
    """The table has a cell for every channel in every row, so it can dwarf its files."""
    columns = len({name for run in runs for name in run.channel_names})
    rows = sum(
        sum({(len(c.time), c.time[0], c.time[-1]): len(c.time) for c in run.channels}.values())
        for run in runs
    )
    if rows * columns > MAX_VALUES:
        raise ChromatographyError(
            f"These {len(runs)} runs would fill {rows:,} rows of {columns:,} channels, and the "
            f"limit is {MAX_VALUES:,} values. Choose fewer runs, channels or wavelengths."
        )
