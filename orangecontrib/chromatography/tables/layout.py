"""Finding the time column, the channels and the runs in any Orange table."""

from typing import Any

import numpy as np
from Orange.data import Domain, Table

from ..core.errors import ChromatographyError, warn
from ..core.model import SECONDS_PER_MINUTE, Array, distinct
from ..core.timeunits import MINUTES_IN, unit_in_name
from .columns import RUN, TIME, labels

Rows = slice | Array

_SHORTEST_RUN = 8


def time_variable(domain: Domain) -> Any | None:
    """The column `Time`, or else the first numeric one that is named like a time."""
    if TIME in domain and domain[TIME].is_continuous:
        return domain[TIME]
    numeric = [variable for variable in domain.metas + domain.variables if variable.is_continuous]
    named = [variable for variable in numeric if unit_in_name(variable.name) is not None]
    # 'T' alone is as often a temperature, so any fuller name goes first.
    named.sort(key=lambda variable: len(variable.name.strip()) == 1)
    return next(iter(named + [variable for variable in numeric if variable.is_time]), None)


def channel_variables(domain: Domain) -> list[Any]:
    """The numeric features other than time and run number. None without a time column."""
    time = time_variable(domain)
    if time is None:
        return []
    return [
        variable
        for variable in domain.attributes
        if variable.is_continuous and not variable.is_time and variable.name not in (time.name, RUN)
    ]


def time_minutes(data: Table, *, quiet: bool = False) -> Array:
    """Each row's time in minutes."""
    variable = time_variable(data.domain)
    if variable is None:
        raise ChromatographyError(
            f"Table '{data.name}' has no time column. Connect chromatograms, or name the column "
            "that holds the times 'Time (min)' or 'Time (s)'."
        )
    time = np.asarray(data.get_column(variable), float)
    if variable.is_time:
        return (time - np.nanmin(time)) / SECONDS_PER_MINUTE
    unit = str(variable.attributes.get("unit", "")).lower() or unit_in_name(variable.name)
    if unit in MINUTES_IN:
        return time if MINUTES_IN[unit] == 1 else time * MINUTES_IN[unit]
    if not quiet and not (variable.name == TIME and variable in data.domain.metas):
        warn(
            f"Column '{variable.name}' of table '{data.name}' states no known unit, so minutes "
            "were assumed. If it holds seconds, rename it to 'Time (s)'."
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
                f"Time starts over within run '{name}', so it was taken as {len(pieces)} runs. "
                "Give each run its own name before joining tables."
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
