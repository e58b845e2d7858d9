"""The matched-peak table: a row a run, a column a peak."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from Orange.data import Table

from ..core.axis import current_axis
from .columns import RUN, build_table, category_column, number_column

MATCHED_PEAKS = "Matched Peaks"


@dataclass(frozen=True)
class MatchedPeak:
    """A channel, a mean retention time or volume, a unit of area and an area for each run."""

    channel: str
    time: float
    unit: str
    areas: Sequence[float]
    name: str = ""


def matched_table(runs: Sequence[str], peaks: Sequence[MatchedPeak]) -> Table:
    """Columns are named by compound or else by time, and by channel too when there are several.

    Of peaks with one name, the one that is largest over all runs has it. A component that is a
    channel of its own goes by its time, since the channel has its name.
    """
    several = len({peak.channel for peak in peaks}) > 1
    columns, axis = [], current_axis()
    by_size = sorted(peaks, key=lambda peak: np.nansum(np.abs(peak.areas)))
    owners = {
        (peak.channel, peak.name): peak for peak in by_size if peak.name not in ("", peak.channel)
    }
    for peak in peaks:
        name = f"{peak.channel} at " * several + f"{peak.time:.3f} {axis.unit}"
        if owners.get((peak.channel, peak.name)) is peak:
            name = peak.name + f" on {peak.channel}" * several
        column = number_column(name, peak.areas, peak.unit)
        column.variable.attributes.update(
            {"channel": peak.channel, f"retention {axis.name.lower()}": peak.time}
        )
        columns.append(column)
    return build_table(MATCHED_PEAKS, columns, [category_column(RUN, runs)])
