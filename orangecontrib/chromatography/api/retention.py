"""Retention indices from a ladder of n-alkanes."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from Orange.data import Table

from ..core.axis import position, stretch
from ..core.checks import whole_number
from ..core.errors import ChromatographyError, warn
from ..core.model import Array, listing
from ..core.quantitation.pairing import strongest_channel
from ..core.retention import (
    AFTER,
    BEFORE,
    FEWEST_MEMBERS,
    Ladder,
    carbon_numbers,
    find_series,
    fit_dead_time,
)
from ..tables.columns import CHANNEL, RETENTION_TIME, numbers
from ..tables.identified import trace_rows
from ..tables.layout import check_peak_axis, check_table_axis
from ..tables.retention import typed_ladder, with_indices
from ..tables.typed import typed_texts

__all__ = ["retention_indices"]

Anchor = tuple[int, float]
OTHER_CHANNEL = "Not on the ladder's channel"
# Index units by which an isothermal ladder may miss a straight line of log adjusted retention.
_ISOTHERMAL_MISFIT = 5.0


@dataclass(frozen=True, eq=False)
class Series:
    """The members of a ladder run before one is named: their times, and their places from 0."""

    times: Array
    places: Array
    channel: str
    run: str


def retention_indices(
    peaks: Table,
    ladder: Table,
    *,
    anchor: Anchor | None = None,
    step: int = 1,
    isothermal: bool = False,
    dead_time: float | None = None,
    ladder_run: str | None = None,
    channel: str | None = None,
) -> Table:
    """Each peak's retention index, from the n-alkanes on either side of it.

    Parameters
    ----------
    peaks : Table
        From `integrate`, `identify` or a separator.
    ladder : Table
        The peaks of an alkane run, in which the series is found among solvent and stray peaks,
        or a typed table with `Carbon number` and `Retention time`.
    anchor : (int, float), optional
        One alkane's carbon number and about its time. Needed unless the ladder is typed.
    step : int
        Carbon atoms from one alkane of the run to the next: 2 for a mixture of even ones.
    isothermal : bool
        Kovats's logarithmic index, in place of van den Dool and Kratz's for programmed runs.
    dead_time : float, optional
        In minutes, for Kovats's index. By default it is fitted to the ladder.
    ladder_run : str, optional
        The alkane run, if `ladder` holds several runs.
    channel : str, optional
        The channel of the alkane run; by default the strongest.

    Returns
    -------
    Table
        `peaks` with `Retention index`, which is missing outside the ladder, and `Index note`,
        which says so, or that the peak lies in a gap of the ladder.

    Examples
    --------
    >>> from Orange.data import ContinuousVariable, Domain, Table
    >>> def table(names, rows):
    ...     return Table.from_list(Domain([ContinuousVariable(name) for name in names]), rows)
    >>> ladder = table(["Carbon number", "Retention time"], [[10, 4.0], [11, 6.0]])
    >>> peaks = table(["Retention time"], [[4.5]])
    >>> float(chrom.retention_indices(peaks, ladder)[0]["Retention index"])
    1025.0
    """
    found = read_ladder(ladder, anchor, step, isothermal, dead_time, ladder_run, channel)
    return indexed(peaks, found)


def read_ladder(
    ladder: Table,
    anchor: Anchor | None = None,
    step: int = 1,
    isothermal: bool = False,
    dead_time: float | None = None,
    run: str | None = None,
    channel: str | None = None,
) -> Ladder:
    """The ladder in a typed table or an alkane run. See `retention_indices` for the arguments."""
    if not isinstance(ladder, Table):
        raise ChromatographyError("The ladder is no table of peaks or of carbon numbers. Give one.")
    check_table_axis(ladder)
    if (typed := typed_ladder(ladder)) is not None:
        found = Ladder(*typed)
    else:
        series = ladder_series(ladder, run, channel)
        step = whole_number(step, "step between alkanes")
        carbons = carbon_numbers(series.times, series.places, _checked(anchor, series), step)
        found = Ladder(carbons, series.times, channel=series.channel, run=series.run)
    if found.gaps:
        after = ", ".join(f"C{found.carbons[k]:g}" for k in found.gaps)
        warn(f"The ladder has a gap after {after}, where indices are less sure. Check the ladder.")
    return _for_oven(found, isothermal, dead_time)


def ladder_series(peaks: Table, run: str | None = None, channel: str | None = None) -> Series:
    rows = trace_rows(peaks)
    runs = list(dict.fromkeys(row.run for row in rows))
    if run not in runs if run else len(runs) > 1:
        raise ChromatographyError(f"Choose the ladder's run among {listing(runs)}.")
    rows = [row for row in rows if not run or row.run == run]
    channel = channel or strongest_channel(rows)
    own = [(row.peak.retention_time, row.peak.area) for row in rows if row.channel == channel]
    times, places = find_series(*np.reshape(own, (-1, 2)).T)
    if not len(times):
        raise ChromatographyError(
            f"The ladder '{run or ''.join(runs) or peaks.name}' is not a series: its {len(own)} "
            f"peaks on '{channel}' are not led by {FEWEST_MEMBERS} or more at steadily changing "
            "distances. Choose the run of the alkanes, or type their carbon numbers and times."
        )
    return Series(times, places, channel, rows[0].run)


def indexed(peaks: Table, ladder: Ladder) -> Table:
    """`peaks` with their indices. Another channel may have its own column or delay, so has none."""
    if not isinstance(peaks, Table):
        raise ChromatographyError("There are no peaks. Connect Peak Integrator or a separator.")
    check_peak_axis(peaks)
    times, channels = numbers(peaks, RETENTION_TIME), np.array(typed_texts(peaks, CHANNEL), str)
    other = (channels != ladder.channel) & bool(ladder.channel and ladder.channel in channels)
    notes = np.where(other, OTHER_CHANNEL, ladder.flags(times)).tolist()
    if outside := notes.count(BEFORE) + notes.count(AFTER):
        warn(
            f"The ladder covers {stretch(*ladder.times[[0, -1]])}. Peaks outside it have no "
            f"retention index ({outside} here). Use a longer ladder if you need theirs."
        )
    return with_indices(peaks, np.where(other, np.nan, ladder.index_at(times)), notes)


def _checked(anchor: Anchor | None, series: Series) -> Anchor:
    if anchor is not None:
        with suppress(TypeError, ValueError):
            carbon, time = anchor
            return whole_number(carbon, "carbon number"), float(time)
    raise ChromatographyError(
        f"The ladder has alkanes at {position(*series.times)}. Name one of them by its carbon "
        "number and its time (`anchor`)."
    )


def _for_oven(ladder: Ladder, isothermal: bool, dead_time: float | None) -> Ladder:
    """With a dead time if the oven was held, after checking that claim against the ladder."""
    if dead_time is not None and not isothermal:
        warn("The dead time was not used: only the index of isothermal runs needs it.")
    fitted, misfit = fit_dead_time(ladder.carbons, ladder.times)
    telling, spacings = len(ladder.times) >= FEWEST_MEMBERS, np.diff(ladder.times)
    spacings = spacings / np.diff(ladder.carbons)
    held = misfit < _ISOTHERMAL_MISFIT and spacings[-1] > 2 * spacings[0]
    if telling and held != isothermal:
        seems, choose = ("an isothermal", "on") if held else ("a programmed", "off")
        warn(f"The ladder is spaced like that of {seems} run. If it is, turn Isothermal {choose}.")
    if isothermal and dead_time is None and len(ladder.times) < 3:
        raise ChromatographyError("Two alkanes do not tell the dead time. Give it, or a third.")
    if not isothermal:
        return ladder
    return replace(ladder, dead_time=fitted if dead_time is None else dead_time)
