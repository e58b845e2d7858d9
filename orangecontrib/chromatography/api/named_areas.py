"""Each run's areas by compound, from a peak table with or without names."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from math import isfinite, nan

import numpy as np
from Orange.data import Table

from ..core.errors import warn
from ..core.integration.peak import Peak
from ..core.quantitation import matching
from ..core.quantitation.calibration import Estimate
from ..core.quantitation.library import collect_compounds
from ..core.quantitation.pairing import Observed, observe_runs
from ..core.quantitation.quantities import AMBIGUOUS, CLIPPED, OK, Measured
from ..tables.columns import numbers
from ..tables.identified import MATCH, run_names
from ..tables.library import COMPOUND, RESPONSE_FACTOR
from ..tables.peaks import AREA, COMPONENT
from ..tables.typed import typed_numbers, typed_texts
from .identification import checked_rows, leading_channel, warn_of_empty_runs

MAIN_PEAK = "Main peak"
OTHER_PEAKS = "Other peaks"
# Without names, a peak under this share of its run is not listed by itself.
_LEAST_SHARE = 0.01


@dataclass(frozen=True)
class NamedAreas:
    """`runs` maps a run to its compounds' peaks. Peaks without a name are `OTHER_PEAKS`."""

    runs: Mapping[str, Mapping[str, Measured]]
    compounds: Sequence[str]
    response_factors: Mapping[str, float]
    channel: str

    def only_main_peak(self, name: str, standards: Collection[str]) -> "NamedAreas":
        """The compound with the largest area in `standards`, under `name`."""
        totals: dict[str, float] = defaultdict(float)
        for run in standards:
            for compound, peak in self.runs[run].items():
                totals[compound] += abs(peak.area.value) * (compound != OTHER_PEAKS)
        main = max(totals, key=totals.__getitem__, default="")
        runs = {run: {name: p[main]} if main in p else {} for run, p in self.runs.items()}
        return NamedAreas(runs, [name], {}, self.channel)


def compound_names(peaks: Table) -> list[str]:
    """The names in a peak table's Compound column, in the library's order."""
    present = dict.fromkeys(filter(None, typed_texts(peaks, COMPOUND)))
    order = getattr(peaks.domain[COMPOUND], "values", ()) if present else ()
    return list(dict.fromkeys([*(name for name in order if name in present), *present]))


def named_areas(peaks: Table, channel: str | None) -> NamedAreas:
    """The areas on `channel`. Without a Compound column, peaks are named after their times."""
    rows = checked_rows(peaks)
    numbers(peaks, AREA)  # says so if the column is missing
    channel = leading_channel(peaks, rows, channel)
    observed = observe_runs(rows, channel)
    if COMPOUND in peaks.domain:
        compounds = compound_names(peaks)
        names, matches = typed_texts(peaks, COMPOUND), typed_texts(peaks, MATCH)
    else:
        compounds, names, matches = _name_by_time(peaks, observed)
    listed = {row.run for row in rows}
    warn_of_empty_runs([run for run in run_names(peaks) if run not in listed])
    runs = {}
    for run in run_names(peaks):
        members = defaultdict(list)
        for seen in observed.get(run, ()):
            if seen.peak.area and isfinite(seen.peak.area):
                members[names[seen.row]].append(_measured(seen.peak, matches[seen.row]))
        others = [peak for peak in members.pop("", ()) if peak.area.value > 0]
        runs[run] = {name: _merged(run, name, found) for name, found in members.items()}
        if others:
            runs[run][OTHER_PEAKS] = _sum(others)
    factors = zip(names, typed_numbers(peaks, RESPONSE_FACTOR).tolist(), strict=True)
    given = {name: factor for name, factor in factors if name and isfinite(factor)}
    return NamedAreas(runs, compounds, given, channel)


def _name_by_time(
    peaks: Table, observed: Mapping[str, Sequence[Observed]]
) -> tuple[list[str], list[str], list[str]]:
    """The compounds, and each row's name and match. Only components need more than their times."""
    tolerances = matching.Tolerances(confirm=COMPONENT in peaks.domain)
    library = collect_compounds(observed, tolerances, _LEAST_SHARE, named_by_run=False)
    names, matches = [""] * len(peaks), [""] * len(peaks)
    for found in observed.values():
        for outcome in matching.assign(found, library, tolerances):
            if outcome.observed and outcome.compound:
                names[outcome.observed.row] = outcome.compound.name
                matches[outcome.observed.row] = outcome.match
    return [compound.name for compound in library], names, matches


def _measured(peak: Peak, match: str) -> Measured:
    flag = AMBIGUOUS if match == matching.AMBIGUOUS else CLIPPED if peak.clipped else OK
    return Measured(Estimate(peak.area, peak.area_low, peak.area_high), peak.retention_time, flag)


def _merged(run: str, compound: str, peaks: Sequence[Measured]) -> Measured:
    if len(peaks) == 1:
        return peaks[0]
    warn(
        f"Run '{run}' has {len(peaks)} peaks named '{compound}', whose areas were added. "
        "If they are different compounds or runs, give each its own name."
    )
    return replace(_sum(peaks), flag=AMBIGUOUS)


def _sum(peaks: Sequence[Measured]) -> Measured:
    total = sum(peak.area.value for peak in peaks)
    down, up = np.linalg.norm([peak.area.margins for peak in peaks], axis=0)
    flag = CLIPPED if any(peak.flag == CLIPPED for peak in peaks) else OK
    return Measured(Estimate(total, total - down, total + up), nan, flag)
