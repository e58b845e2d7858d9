"""The same peaks through many runs."""

from collections import defaultdict
from math import inf, isfinite, nan
from numbers import Real

import numpy as np
from Orange.data import Table

from ..core.axis import current_axis
from ..core.detection.matching import match_runs
from ..core.errors import ChromatographyError
from ..core.integration.peak import Peak
from ..tables.columns import RUN, numbers
from ..tables.coverage import recorded
from ..tables.matched import MatchedPeak, matched_table
from ..tables.peaks import AREA, peak_rows
from .identification import quiet_runs

__all__ = ["match_peaks"]


def match_peaks(
    peaks: Table, *, tolerance: float | None = None, data: Table | None = None
) -> Table:
    """Give a row for each run and a column for each peak, which holds its area.

    Peaks on one channel are matched from run to run, following the drift of retention.

    Parameters
    ----------
    peaks : Table
        From `integrate`, best in order of injection.
    tolerance : float, optional
        How far a peak may be from where it is expected, in minutes or mL. By default its
        half-height width or 1% of its retention, whichever is more.
    data : Table, optional
        The chromatograms that were integrated. With them, an area is missing where the run did
        not record that channel or that stretch.

    Returns
    -------
    Table
        Areas in signal x seconds or mL; 0 where a run lacks the peak.

    Examples
    --------
    >>> peaks = chrom.integrate(chrom.simulate("spikes-and-drift", spikes=0).chromatograms)
    >>> chrom.match_peaks(peaks).X.shape
    (1, 5)
    """
    if tolerance is not None and not (isinstance(tolerance, Real) and 0 < tolerance < inf):
        unit = current_axis().unit_in_words
        raise ChromatographyError(f"Option tolerance is {tolerance!r}. Give {unit} above 0.")
    numbers(peaks, AREA)
    rows = [row for row in peak_rows(peaks) if isfinite(row.peak.retention_time)]
    known = getattr(peaks.domain[RUN], "values", ()) if RUN in peaks.domain else ()
    runs = list(dict.fromkeys([*known, *(row.run for row in rows)]))
    traces = {run.name: run for run in quiet_runs(data)}
    units = {row.channel: row.unit for row in rows}
    channels: dict[str, dict[str, list[Peak]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        channels[row.channel][row.run].append(row.peak)
    columns = []
    for channel, by_run in channels.items():
        spans = {
            run: recorded(traces[run], channel)[:2] if run in traces else (-inf, inf)
            for run in runs
        }
        listed = [np.array([_place(peak) for peak in by_run[run]]) for run in runs]
        for time, members in match_runs(listed, tolerance):
            absent = {
                run: 0.0 if first <= time <= last else nan for run, (first, last) in spans.items()
            }
            areas = [
                by_run[run][members[i]].area if i in members else absent[run]
                for i, run in enumerate(runs)
            ]
            columns.append(MatchedPeak(channel, time, units[channel], areas))
    return matched_table(runs, columns)


def _place(peak: Peak) -> tuple[float, float, float]:
    width = peak.fwhm if peak.fwhm > 0 else (peak.end - peak.start) / 4
    return peak.retention_time, width, peak.area
