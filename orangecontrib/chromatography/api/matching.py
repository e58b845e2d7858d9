"""The same peaks through many runs."""

from collections import Counter, defaultdict
from math import inf, isfinite, nan
from numbers import Real
from statistics import fmean

import numpy as np
from Orange.data import Table

from ..core.axis import current_axis
from ..core.detection.matching import match_runs
from ..core.errors import ChromatographyError
from ..core.integration.peak import Peak
from ..core.quantitation.absence import Recorded
from ..tables.columns import RUN, numbers
from ..tables.coverage import recorded, stated_spans
from ..tables.identified import DOUBTS, REJECTED_PEAK, run_names, substance_names
from ..tables.integration import INSTRUMENT_NAME
from ..tables.library import COMPOUND
from ..tables.matched import MatchedPeak, matched_table
from ..tables.peaks import AREA, area_unit, is_per_time, peak_rows
from ..tables.typed import typed_texts
from .identification import quiet_runs

__all__ = ["match_peaks"]


def match_peaks(
    peaks: Table, *, tolerance: float | None = None, data: Table | None = None
) -> Table:
    """Give a row for each run and a column for each peak, which holds its area.

    Peaks on one channel are matched from run to run, following the drift of retention. A column
    has its compound's name, or that of the standard or from the instrument; or else its time.

    Parameters
    ----------
    peaks : Table
        From `integrate` or `identify`, best in order of injection.
    tolerance : float, optional
        How far a peak may be from where it is expected, in minutes or mL. By default its
        half-height width or 1% of its retention, whichever is more.
    data : Table, optional
        The chromatograms that were integrated, for peaks that do not state what each run recorded.

    Returns
    -------
    Table
        Areas in signal x seconds or mL; 0 where a run lacks the peak, and missing where its
        absence is in doubt or the run did not record that channel or stretch.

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
    every = zip(peak_rows(peaks), typed_texts(peaks, COMPOUND), _other_names(peaks), strict=True)
    runs, traces = run_names(peaks), {run.name: run for run in quiet_runs(data)}
    per_time = is_per_time(peaks)
    units: dict[str, str] = {}
    named: dict[tuple[str, str], dict[str, Peak]] = defaultdict(dict)
    channels: dict[str, dict[str, list[tuple[Peak, str]]]] = defaultdict(lambda: defaultdict(list))
    for row, compound, name in every:
        if isfinite(row.peak.retention_time):
            units[row.channel] = area_unit(row.unit, per_time)
            if compound and row.run not in named[row.channel, compound]:
                named[row.channel, compound][row.run] = row.peak
            else:
                channels[row.channel][row.run].append((row.peak, name))
    groups = [(channel, name, own) for (channel, name), own in named.items()]
    for channel, by_run in channels.items():
        listed = [np.array([_place(peak) for peak, _ in by_run[run]]) for run in runs]
        for _, members in match_runs(listed, tolerance):
            pairs = {runs[i]: by_run[runs[i]][k] for i, k in members.items()}
            names = Counter(name for _, name in pairs.values() if name)
            name = max(names, key=names.__getitem__, default="")
            groups.append((channel, name, {run: peak for run, (peak, _) in pairs.items()}))
    spans = {
        c: stated_spans(peaks, c) | {n: recorded(r, c) for n, r in traces.items()} for c in units
    }
    unknown, columns = _in_doubt(peaks), []
    for channel, name, own in groups:
        time, areas = fmean(peak.retention_time for peak in own.values()), []
        for run in runs:
            span = spans[channel].get(run, Recorded())
            absent = span.start <= time <= span.end and (run, name) not in unknown
            areas.append(own[run].area if run in own else 0.0 if absent else nan)
        columns.append(MatchedPeak(channel, time, units[channel], areas, name))
    order = list(units)
    return matched_table(runs, sorted(columns, key=lambda c: (order.index(c.channel), c.time)))


def _other_names(peaks: Table) -> list[str]:
    """For each row, the name of its standard or the one that the instrument gave it."""
    theirs = typed_texts(peaks, INSTRUMENT_NAME)
    return [own or other for own, other in zip(substance_names(peaks), theirs, strict=True)]


def _in_doubt(peaks: Table) -> set[tuple[str, str]]:
    """Each (run, compound) whose absence Peak Identifier doubts."""
    columns = (typed_texts(peaks, name) for name in (RUN, COMPOUND, DOUBTS, REJECTED_PEAK))
    return {(run, name) for run, name, *said in zip(*columns, strict=True) if name and any(said)}


def _place(peak: Peak) -> tuple[float, float, float]:
    width = peak.fwhm if peak.fwhm > 0 else (peak.end - peak.start) / 4
    return peak.retention_time, width, peak.area
