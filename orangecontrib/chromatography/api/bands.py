"""Areas by time bands."""

import re
from collections.abc import Mapping
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from Orange.data import Table

from ..core.baseline.blank import blank_signal
from ..core.errors import ChromatographyError, collect_warnings, warn
from ..core.integration.arrays import bundles
from ..core.integration.bands import Band, checked_bands, measure_bands
from ..core.model import Run
from ..core.progress import each_run, steps
from ..core.retention import PER_CARBON, Ladder
from ..tables.bands import band_table, typed_bands
from ..tables.chromatograms import to_runs
from ..tables.peaks import PeakRow
from .retention import Anchor, read_ladder

__all__ = ["integrate_bands"]

Bands: TypeAlias = Mapping[str, tuple[float | str, float | str]] | Table


def integrate_bands(
    data: Table,
    bands: Bands,
    *,
    hold: float | None = None,
    blank: Table | None = None,
    ladder: Table | None = None,
    anchor: Anchor | None = None,
    step: int = 1,
    reference: str | None = None,
    combine_wavelengths: bool = True,
) -> Table:
    """Sum the signal within named ranges, above a level baseline, peaks and humps alike.

    Give it data without an automatic baseline correction, which takes humps away.

    Parameters
    ----------
    data : Table
        Chromatograms.
    bands : dict or Table
        Each name's (start, end) in minutes or mL, or a typed table with `Band`, `Start` and
        `End`. With a `ladder`, a limit in the dictionary may be an alkane, such as "C10".
    hold : float, optional
        Where the baseline's level is taken. By default it is that of the lowest baseline.
    blank : Table, optional
        Chromatograms whose mean is subtracted first, as for column bleed.
    ladder, anchor, step
        As for `retention_indices`.
    reference : str, optional
        The one channel to sum.
    combine_wavelengths : bool
        Whether a diode array is summed on its mean.

    Returns
    -------
    Table
        A row for each run, channel and band, with Band, Area, Area low and Area high in the units
        of `integrate`. Retention time is the band's middle. `quantify` takes bands as compounds.

    Examples
    --------
    >>> data = chrom.simulate("overlap-0.65").chromatograms
    >>> time = data.get_column("Time")
    >>> summed = chrom.integrate_bands(data, {"Pair": (time[0], time[-1])})
    >>> str(summed[-1]["Band"]), round(float(summed[-1]["Area"]))
    ('Pair', 142)
    """
    wanted = read_bands(bands, None if ladder is None else read_ladder(ladder, anchor, step))
    if not isinstance(hold, Real | None):
        raise ChromatographyError(f"Option hold is {hold!r}. Give one place on the axis.")
    blanks = [] if blank is None else to_runs(blank)

    def work(run: Run) -> list[PeakRow]:
        channels = run.detectors if reference is None else [run.channel(reference)]
        if blanks:
            channels = [
                c.with_values(c.values - blank_signal(blanks, run, c, None)) for c in channels
            ]
        rows = []
        for bundle in steps(bundles(run.with_channels(channels), combine_wavelengths, None)):
            lead = bundle.lead
            with collect_warnings() as notes:
                peaks = measure_bands(lead, wanted, hold)
            for note in notes:
                warn(f"Run '{run.name}', channel '{lead.name}': {note}")
            rows += [PeakRow(run.name, lead.name, peak, lead.unit) for peak in peaks]
        return rows

    rows = [row for own in each_run(to_runs(data), work) for row in own]
    return band_table(rows, [band.name for band in wanted] * (len(rows) // len(wanted)))


def read_bands(bands: Bands, ladder: Ladder | None = None) -> list[Band]:
    """The bands in order of time, with alkanes turned into their times."""
    if isinstance(bands, Table):
        return checked_bands(typed_bands(bands))
    try:
        given = [(str(name).strip(), start, end) for name, (start, end) in bands.items()]
    except (AttributeError, TypeError, ValueError):
        raise ChromatographyError(
            f"The bands are {bands!r}. Give a dictionary of (start, end) by name, or a table."
        ) from None
    return checked_bands([Band(n, _place(n, a, ladder), _place(n, b, ladder)) for n, a, b in given])


def _place(band: str, limit: Any, ladder: Ladder | None) -> float:
    if isinstance(limit, Real):
        return float(limit)
    alkane = re.fullmatch(r"(?:n-?)?C(\d+)", str(limit).strip(), re.IGNORECASE)
    if not alkane or ladder is None:
        remedy = "Give a ladder of alkanes" if alkane else "Give a number, or an alkane as in 'C10'"
        raise ChromatographyError(f"Band '{band}' has the limit {limit!r}. {remedy}.")
    if np.isnan(time := ladder.time_at(np.array(PER_CARBON * int(alkane[1])))):
        raise ChromatographyError(
            f"Band '{band}' needs C{alkane[1]}, but the ladder goes from C{ladder.carbons[0]:g} "
            f"to C{ladder.carbons[-1]:g}. Shorten the band, or use a longer ladder."
        )
    return float(time)
