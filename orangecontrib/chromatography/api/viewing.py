"""Taking a part of a chromatogram table."""

from collections.abc import Sequence

import numpy as np
from Orange.data import Domain, Table

from ..core.axis import stretch
from ..core.checks import checked_window, one_of
from ..core.errors import ChromatographyError, warn
from ..core.model import listing
from ..tables.chromatograms import channel_names
from ..tables.layout import run_rows, time_minutes

__all__ = ["select_range"]


def select_range(
    data: Table,
    *,
    window: tuple[float, float] | None = None,
    runs: Sequence[str] | None = None,
    channels: Sequence[str] | None = None,
) -> Table:
    """A part of a chromatogram table. No value or time changes.

    Parameters
    ----------
    data : Table
        Chromatograms.
    window : (float, float), optional
        The start and end to keep, both included, in minutes (mL for runs against volume).
    runs, channels : list of str, optional
        The names of those to keep; by default all.

    Returns
    -------
    Table
        The chosen rows and channels, with any further columns.

    Examples
    --------
    >>> data = chrom.simulate("replicates").chromatograms
    >>> part = chrom.select_range(data, window=(1, 2), runs=["Batch 1"], channels=["254 nm"])
    >>> part.X.shape
    (151, 1)
    """
    start, end = checked_window(window) or (-np.inf, np.inf)
    if data is None:
        raise ChromatographyError("There are no chromatograms. Connect a table that holds a run.")
    time = time_minutes(data)
    rows_of = dict(run_rows(data, time))
    inside = (time >= start) & (time <= end)
    keep = np.zeros(len(data), bool)
    chosen = _chosen(runs, list(rows_of), "run")
    for name in chosen:
        keep[rows_of[name]] = inside[rows_of[name]]
    if not keep.any():
        raise ChromatographyError(
            f"Table '{data.name}' has no points from {stretch(start, end)}. "
            "Choose a time range within the runs."
        )
    if outside := [name for name in chosen if not keep[rows_of[name]].any()]:
        warn(f"Run {listing(outside)} has no points in the time range. Widen it to keep the run.")
    names = channel_names(data)
    dropped = set(names) - set(_chosen(channels, names, "channel"))
    old, selected = data.domain, data[keep]
    if dropped:
        features = [variable for variable in old.attributes if variable.name not in dropped]
        selected = selected.transform(Domain(features, old.class_vars, old.metas))
    selected.name = data.name
    return selected


def _chosen(wanted: Sequence[str] | None, names: list[str], kind: str) -> list[str]:
    if wanted is None:
        return names
    wanted = [wanted] if isinstance(wanted, str) else list(wanted)
    if not wanted:
        raise ChromatographyError(f"No {kind} is chosen. Choose among {listing(names)}.")
    for name in wanted:
        one_of(name, names, kind)
    return wanted
