"""Finding the axis (time or volume), the channels and the runs in any Orange table."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from Orange.data import Domain, Table

from ..core.axis import TIME_AXIS, VOLUME_AXIS, Axis, check_axis, mixed_axes
from ..core.errors import ChromatographyError, warn
from ..core.model import SECONDS_PER_MINUTE, Array, distinct
from ..core.timeunits import UNITS, unit_in_name
from .columns import RETENTION_TIME, RUN, TIME, labels, numbers

Rows = slice | Array

VOLUME = VOLUME_AXIS.name
RETENTION_VOLUME = "Retention volume"
_SHORTEST_RUN = 8


def axis_of(data: Table | None) -> Axis:
    """The axis of chromatograms, peaks or fractions. Any other table counts as time."""
    return leading_axis([data]) or TIME_AXIS


def leading_axis(inputs: Iterable[object]) -> Axis | None:
    """The axis of the first of `inputs` that is a table and has one."""
    tables = (table for table in inputs if isinstance(table, Table))
    return next(filter(None, (_stated_axis(table.domain) for table in tables)), None)


def check_table_axis(data: Table) -> None:
    """Refuse a table that is not on the axis of the present work."""
    if axis := leading_axis([data]):
        check_axis(axis, f"table '{data.name}'")


def check_peak_axis(peaks: Table) -> None:
    """As `check_table_axis`, and refuse peaks of both axes, as Concatenate may join them."""
    if RETENTION_TIME in peaks.domain and RETENTION_VOLUME in peaks.domain:
        times, volumes = (numbers(peaks, name) for name in (RETENTION_TIME, RETENTION_VOLUME))
        if np.any(np.isnan(times) & np.isfinite(volumes)):
            raise mixed_axes(f"some rows of table '{peaks.name}' are in min", "others in mL")
    check_table_axis(peaks)


def _stated_axis(domain: Domain) -> Axis | None:
    if "Area" in domain:  # peaks, to which a date or an injection volume may have been added
        for name, axis in ((RETENTION_TIME, TIME_AXIS), (RETENTION_VOLUME, VOLUME_AXIS)):
            if name in domain:
                return axis
    variable, axis = _axis_column(domain)
    if variable is not None:
        return axis
    unit = _stated_unit(domain["Start"]) if "Start" in domain else ""
    return next((axis for axis in UNITS if axis.unit.lower() == unit), None)


def time_variable(domain: Domain) -> Any | None:
    """The column that holds the axis, be it time or volume."""
    return _axis_column(domain)[0]


def _axis_column(domain: Domain) -> tuple[Any | None, Axis]:
    """`Time` or the meta `Volume`, or else the first column named like a time or like a volume."""
    if TIME in domain and domain[TIME].is_continuous:
        return domain[TIME], TIME_AXIS
    if _has_own_volume(domain):
        return domain[VOLUME], VOLUME_AXIS
    numeric = [variable for variable in domain.metas + domain.variables if variable.is_continuous]
    named = [(v, axis) for axis in UNITS for v in numeric if unit_in_name(v.name, axis) is not None]
    # 'T' alone is as often a temperature, so any fuller name goes first.
    named.sort(key=lambda column: len(column[0].name.strip()) == 1)
    return next(iter(named + [(v, TIME_AXIS) for v in numeric if v.is_time]), (None, TIME_AXIS))


def _has_own_volume(domain: Domain) -> bool:
    return any(v.name == VOLUME and _stated_unit(v) == "ml" for v in domain.metas)


def _stated_unit(variable: Any) -> str:
    return str(variable.attributes.get("unit", "")).lower()


def channel_variables(domain: Domain) -> list[Any]:
    """The numeric features other than the axis and the run number. None without an axis."""
    time = time_variable(domain)
    if time is None:
        return []
    return [
        variable
        for variable in domain.attributes
        if variable.is_continuous and not variable.is_time and variable.name not in (time.name, RUN)
    ]


def time_minutes(data: Table, *, quiet: bool = False) -> Array:
    """Each row's place on the table's axis: in minutes, or in mL for a volume."""
    variable, axis = _axis_column(data.domain)
    if variable is None:
        raise ChromatographyError(
            f"Table '{data.name}' has no time column. Connect chromatograms, or name the column "
            "that holds the axis 'Time (min)', 'Time (s)' or 'Volume (mL)'."
        )
    time = np.asarray(data.get_column(variable), float)
    if axis == TIME_AXIS and _has_own_volume(data.domain):  # as after Concatenate
        volume = np.asarray(data.get_column(VOLUME), float)
        if np.any(np.isnan(time) & np.isfinite(volume)):
            raise mixed_axes(f"some rows of table '{data.name}' are in min", "others in mL")
    if variable.is_time:
        return (time - np.nanmin(time)) / SECONDS_PER_MINUTE
    unit = _stated_unit(variable) or unit_in_name(variable.name, axis) or ""
    if scale := UNITS[axis].get(unit):
        return time if scale == 1 else time * scale
    if not quiet and not (variable.name == axis.name and variable in data.domain.metas):
        other = "s" if axis == TIME_AXIS else "µL"
        warn(
            f"Column '{variable.name}' of table '{data.name}' states no known unit, so "
            f"{axis.unit_in_words} were assumed. To state one, rename it as in "
            f"'{axis.name} ({other})'."
        )
    return time


def run_rows(data: Table, time: Array, *, quiet: bool = False) -> list[tuple[str, Rows]]:
    """Each run's name and its rows in order of time; a slice where they already are."""
    codes, names = _run_codes(data)
    codes = np.where(np.isfinite(time), codes, -1)
    order = np.argsort(codes, kind="stable")
    edges = np.searchsorted(codes[order], np.arange(len(names) + 1))
    found = []
    for name, start, end in zip(names, edges, edges[1:], strict=False):
        pieces = _passes(order[start:end], time) if end > start else []
        if len(pieces) > 1 and not quiet:
            warn(
                f"{axis_of(data).name} starts over within run '{name}', so it was taken as "
                f"{len(pieces)} runs. Give each run its own name before joining tables."
            )
        found += [(name, piece) for piece in pieces]
    unique = distinct(name for name, _ in found)
    return [(name, _as_slice(rows)) for name, (_, rows) in zip(unique, found, strict=True)]


def _run_codes(data: Table) -> tuple[Array, list[str]]:
    fallback = data.name if data.name and data.name != "untitled" else "Run 1"
    if RUN not in data.domain:
        return np.zeros(len(data), int), [fallback]
    variable = data.domain[RUN]
    if variable.is_discrete:
        codes = np.asarray(data.get_column(variable), float)
        names = [*variable.values, fallback]
        return np.where(np.isnan(codes), len(names) - 1, codes).astype(int), names
    code: dict[str, int] = {}
    codes = np.array([code.setdefault(label, len(code)) for label in labels(data, RUN)])
    return codes, [label or fallback for label in code]


def _passes(rows: Array, time: Array) -> list[Array]:
    """Rows in order of time: one list, or several if the same times are gone through again."""
    restarts = np.flatnonzero(np.diff(time[rows]) < 0) + 1
    if not len(restarts):
        return [rows]
    if np.diff([0, *restarts, len(rows)]).min() >= _SHORTEST_RUN:
        pieces = np.split(rows, restarts)
        if max(time[piece[0]] for piece in pieces) < min(time[piece[-1]] for piece in pieces):
            return pieces
    return [rows[np.argsort(time[rows], kind="stable")]]


def _as_slice(rows: Array) -> Rows:
    return slice(int(rows[0]), int(rows[-1]) + 1) if np.all(np.diff(rows) == 1) else rows
