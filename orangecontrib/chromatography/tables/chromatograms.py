"""Chromatogram tables: a row a time or volume, a feature a channel, runs stacked."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any
from urllib.parse import quote, unquote

import numpy as np
from Orange.data import DiscreteVariable, Domain, Table

from ..core.axis import Axis
from ..core.errors import ChromatographyError, warn
from ..core.model import Array, Channel, Run, common_axis, distinct, listing, same_clock
from ..core.separation.result import DOUBTFUL
from .columns import RUN, TIME, numeric
from .layout import axis_of, channel_variables, check_table_axis, run_rows, time_minutes
from .origins import run_variable, with_origins

UNIT = "unit"
WAVELENGTH = "wavelength"
AREA_DOUBT = "component area doubt"
MEASURED_ON = "measured on"
VERDICT = "component verdict"
AUXILIARY = "auxiliary"


def channel_names(data: Table | None) -> list[str]:
    """The names of the channels, cheaply. Empty when `data` holds no chromatograms."""
    return [] if data is None else [variable.name for variable in channel_variables(data.domain)]


def to_runs(data: Table | None) -> list[Run]:
    """The runs of a chromatogram table, or of any table with a recognisable axis."""
    if data is None or not len(data):
        raise ChromatographyError("There are no chromatograms. Connect a table that holds a run.")
    check_table_axis(data)
    time = time_minutes(data)
    variables = channel_variables(data.domain)
    if not variables:
        raise ChromatographyError(
            f"Table '{data.name}' has no channel. Give each detector a numeric feature column."
        )
    columns = [np.asarray(data.get_column(variable), float) for variable in variables]
    blanks = [_blank_channel(variable) for variable in variables]
    runs, axis = [], axis_of(data)
    for name, rows in run_rows(data, time):
        own = [_with_own_doubt(*pair, name) for pair in zip(blanks, variables, strict=True)]
        channels = _channels(name, time[rows], [c[rows] for c in columns], own)
        runs.append(Run(name, channels, axis))
    _report_missing(data.name, runs, [blank.name for blank in blanks])
    return with_origins([run for run in runs if run.channels], data.domain)


def from_runs(runs: Sequence[Run], name: str = "Chromatograms") -> Table:
    """A chromatogram table. A run's channels share the union of their times, missing between."""
    runs, axis = _one_unit_a_name(runs), common_axis(runs)
    first: dict[str, Channel] = {}
    for channel in (channel for run in runs for channel in run.channels):
        first.setdefault(channel.name, channel)
    column_of = {channel_name: index for index, channel_name in enumerate(first)}
    clocks = [_union_clock(run) for run in runs]
    edges = np.cumsum([0, *map(len, clocks)])
    x = np.empty((edges[-1], len(first)), order="F")
    if sum(len(channel.time) for run in runs for channel in run.channels) < x.size:
        x.fill(np.nan)
    metas = np.empty((edges[-1], 2), object)
    for index, (run, clock) in enumerate(zip(runs, clocks, strict=True)):
        rows = slice(edges[index], edges[index + 1])
        metas[rows, 0], metas[rows, 1] = clock, float(index)
        for channel in run.channels:
            whole = len(channel.time) == len(clock)
            at = slice(None) if whole else np.searchsorted(clock, channel.time)
            x[rows, column_of[channel.name]][at] = channel.values
    run_names = distinct(run.name for run in runs)
    doubts = _doubts(runs, run_names)
    reserved = list(dict.fromkeys([TIME, RUN, axis.name]))
    names = distinct([*reserved, *first])[len(reserved) :]
    features = [
        _channel_variable(unique, channel, doubts.get(channel.name, {}))
        for unique, channel in zip(names, first.values(), strict=True)
    ]
    named = [replace(run, name=unique) for run, unique in zip(runs, run_names, strict=True)]
    stated = run_variable(DiscreteVariable(RUN, run_names), named)
    domain = Domain(features, metas=[_axis_variable(axis), stated])
    table = Table.from_numpy(domain, x, metas=metas)
    table.name = name
    return table


def with_values(data: Table, runs: Sequence[Run]) -> Table:
    """`data` with the values of `runs`, which came from it and kept their names and clocks.

    Rows, their order and further columns are kept. Whatever `runs` lacks is missing.
    """
    time = time_minutes(data, quiet=True)
    variables = channel_variables(data.domain)
    column_of = {variable.name: index for index, variable in enumerate(variables)}
    blanks = {variable.name: _blank_channel(variable) for variable in variables}
    by_name = {run.name: run for run in runs}
    places = run_rows(data, time, quiet=True)
    x = np.full((len(data), len(variables)), np.nan, order="F")
    codes = np.full(len(data), np.nan)
    for index, (name, rows) in enumerate(places):
        codes[rows], clock = index, time[rows]
        for channel in by_name[name].channels if name in by_name else ():
            blanks[channel.name] = channel
            x[rows, column_of[channel.name]] = _on_rows(channel, clock)
    doubts = _doubts(runs, list(by_name))
    features = [_channel_variable(n, channel, doubts.get(n, {})) for n, channel in blanks.items()]
    domain, metas = _other_columns(data, features, time, codes, [name for name, _ in places])
    domain = _with_run_variable(domain, runs)
    table = Table.from_numpy(domain, x, data.Y, metas, ids=data.ids)
    table.name = data.name
    return table


def with_axis(data: Table, runs: Sequence[Run], axis: Axis, factor: float) -> Table:
    """As `with_values`, but on `axis`, with the positions multiplied by `factor`."""
    table = with_values(data, runs)
    old, metas = table.domain, table.metas.copy()
    metas[:, 0] *= factor

    def clear_of_axis(variables: Sequence[Any]) -> list[Any]:
        return [v.copy(name=f"{v.name} (2)") if v.name == axis.name else v for v in variables]

    leading = [_axis_variable(axis), *clear_of_axis(old.metas[1:])]
    domain = Domain(clear_of_axis(old.attributes), clear_of_axis(old.class_vars), leading)
    domain = _with_run_variable(domain, [])  # places on the old axis mean nothing on this one
    result = Table.from_numpy(domain, table.X, table.Y, metas, ids=table.ids)
    result.name = data.name
    return result


def _with_run_variable(domain: Domain, runs: Sequence[Run]) -> Domain:
    axis, run, *others = domain.metas
    return Domain(domain.attributes, domain.class_vars, [axis, run_variable(run, runs), *others])


def _axis_variable(axis: Axis) -> Any:
    return numeric(axis.name, unit=axis.unit)


def _other_columns(
    data: Table, features: list[Any], time: Array, codes: Array, run_names: list[str]
) -> tuple[Domain, Array]:
    """The domain and metas for `with_values`: axis, Run and the columns that are no channels."""
    old, axis = data.domain, axis_of(data)
    if (
        [variable.name for variable in old.metas[:2]] == [axis.name, RUN]
        and len(features) == len(old.attributes)
        and list(getattr(old[RUN], "values", ())) == run_names
        and old[axis.name].attributes.get(UNIT, axis.unit) == axis.unit
    ):
        return Domain(features, old.class_vars, old.metas), data.metas
    taken = {axis.name, RUN, *(variable.name for variable in features)}
    others = [variable for variable in old.metas + old.attributes if variable.name not in taken]
    metas = np.empty((len(data), 2 + len(others)), object)
    for index, column in enumerate([time, codes, *map(data.get_column, others)]):
        metas[:, index] = column
    leading = [_axis_variable(axis), DiscreteVariable(RUN, run_names)]
    classes = [v.renamed(f"{v.name} (target)") if v.name in taken else v for v in old.class_vars]
    return Domain(features, classes, leading + others), metas


def _on_rows(channel: Channel, clock: Array) -> Array:
    if same_clock(channel.time, clock):
        return channel.values
    at = np.minimum(np.searchsorted(channel.time, clock), len(channel.time) - 1)
    return np.where(channel.time[at] == clock, channel.values[at], np.nan)


def _channels(
    run: str, time: Array, columns: list[Array], blanks: list[Channel]
) -> tuple[Channel, ...]:
    channels = []
    repeats = bool(np.any(np.diff(time) == 0))
    for blank, values in zip(blanks, columns, strict=True):
        present = np.isfinite(values)
        if not present.any():
            continue
        clock, values = (time, values) if present.all() else (time[present], values[present])
        if repeats and np.any(np.diff(clock) == 0):
            warn(
                f"Run '{run}' has several rows for one time, which were averaged. "
                "Export the times with more digits, or give each run its own name."
            )
            clock, group = np.unique(clock, return_inverse=True)
            values = np.bincount(group, values) / np.bincount(group)
        channels.append(blank.with_values(values, clock))
    return tuple(channels)


def _report_missing(table: str, runs: list[Run], names: list[str]) -> None:
    present = {channel.name for run in runs for channel in run.channels}
    if not present:
        raise ChromatographyError(
            f"All values of table '{table}' are missing. Check the file and the chosen channels."
        )
    if absent := [name for name in names if name not in present]:
        warn(f"Channel {listing(absent)} has no values and was left out. Check the source file.")
    if empty := [run.name for run in runs if not run.channels]:
        warn(f"Run {listing(empty)} has no values and was left out. Check the chosen channels.")


def _blank_channel(variable: Any) -> Channel:
    """What a variable says about its channel. Attributes come back from files as text."""

    def number(key: str) -> float | None:
        try:
            return float(variable.attributes[key])
        except (KeyError, TypeError, ValueError):
            return None

    doubt, nothing = number(AREA_DOUBT), np.empty(0)
    unit = str(variable.attributes.get(UNIT, ""))
    blank = Channel(variable.name, nothing, nothing, unit, number(WAVELENGTH))
    auxiliary = str(variable.attributes.get(AUXILIARY)) == "True"
    blank = replace(blank, measured_on=_unbracketed(variable.attributes.get(MEASURED_ON, "")))
    blank = _with_verdict(blank, variable.attributes.get(VERDICT, ""))
    return replace(blank, component=doubt is not None, area_doubt=doubt or 0.0, auxiliary=auxiliary)


def _with_own_doubt(blank: Channel, variable: Any, run: str) -> Channel:
    """A component with this run's doubt. A run that was renamed keeps the worst of all."""
    stated = variable.attributes
    if not blank.component or (own := stated.get(_doubt_key(run))) is None:
        return blank
    other = _unbracketed(stated.get(f"{MEASURED_ON} in {quote(run)}", ""))
    blank = _with_verdict(blank, stated.get(f"{VERDICT} in {quote(run)}", ""))
    return replace(blank, area_doubt=float(own), measured_on=other)


def _with_verdict(channel: Channel, stated: object) -> Channel:
    purity, _, caveat = _unbracketed(stated).partition(": ")
    return replace(channel, purity=purity, caveat=caveat)


def _unbracketed(name: object) -> str:
    """A channel's name is kept in brackets, or a file would give '260' back as a number."""
    return unquote(str(name)[1:-1])


def _doubt_key(run: str) -> str:
    return f"{AREA_DOUBT} in {quote(run)}"


def _doubts(runs: Sequence[Run], names: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Each component's attributes: its doubt and channel in each run, and for a renamed run."""
    doubts: dict[str, dict[str, Any]] = {}
    for run, name in zip(runs, names, strict=True):
        for channel in (channel for channel in run.channels if channel.component):
            stated = doubts.setdefault(channel.name, {AREA_DOUBT: 0.0})
            stated[_doubt_key(name)] = float(channel.area_doubt)
            stated[AREA_DOUBT] = max(stated[AREA_DOUBT], float(channel.area_doubt))
            if channel.purity:
                verdict = f"<{quote(f'{channel.purity}: {channel.caveat}')}>"
                stated[f"{VERDICT} in {quote(name)}"] = verdict
                if channel.purity == DOUBTFUL:
                    stated[VERDICT] = verdict
            if channel.measured_on:
                other = f"<{quote(channel.measured_on)}>"
                stated[MEASURED_ON] = stated[f"{MEASURED_ON} in {quote(name)}"] = other
    return doubts


def _channel_variable(name: str, channel: Channel, doubts: dict[str, Any]) -> Any:
    wavelength = None if channel.wavelength is None else float(channel.wavelength)
    variable = numeric(
        name, **{WAVELENGTH: wavelength, AUXILIARY: channel.auxiliary or None, **doubts}
    )
    variable.attributes[UNIT] = channel.unit
    return variable


def _union_clock(run: Run) -> Array:
    clocks = list({id(channel.time): channel.time for channel in run.channels}.values())
    if clocks and all(same_clock(clock, clocks[0]) for clock in clocks[1:]):
        return clocks[0]
    return np.unique(np.concatenate([np.empty(0), *clocks]))


def _one_unit_a_name(runs: Sequence[Run]) -> list[Run]:
    """Rename channels so that a column never mixes units, nor a run repeats a name."""
    units: dict[str, str] = {}

    def name_of(channel: Channel) -> str:
        same = units.setdefault(channel.name, channel.unit) == channel.unit
        return channel.name if same else f"{channel.name} [{channel.unit or 'no unit'}]"

    return [
        run.with_channels(
            channel if name == channel.name else replace(channel, name=name)
            for channel, name in zip(
                run.channels, distinct(map(name_of, run.channels)), strict=True
            )
        )
        for run in runs
    ]
