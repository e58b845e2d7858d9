"""Each run's areas by compound, from a peak table with or without names."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import isfinite, nan
from typing import TypeVar

import numpy as np
from Orange.data import Table

from ..core.errors import warn
from ..core.integration.peak import Peak
from ..core.model import listing
from ..core.quantitation import matching
from ..core.quantitation.calibration import Estimate
from ..core.quantitation.library import collect_compounds
from ..core.quantitation.pairing import Observed
from ..core.quantitation.quantities import AMBIGUOUS, CLIPPED, OK, REJECTED, Measured
from ..tables.columns import RUN, numbers
from ..tables.identified import MATCH, REJECTED_PEAK, substance_names
from ..tables.library import COMPOUND, RESPONSE_FACTOR
from ..tables.peaks import AREA, COMPONENT
from ..tables.typed import TypedTable, typed_texts
from .identification import (
    checked_rows,
    expected_times,
    leading_channel,
    observe,
    warn_of_empty_runs,
)

T = TypeVar("T")

MAIN_PEAK = "Main peak"
OTHER_PEAKS = "Other peaks"
# Without names, a peak under this share of its run is not listed by itself.
_LEAST_SHARE = 0.01


@dataclass(frozen=True)
class NamedAreas:
    """`runs` maps a run to its compounds' peaks. Peaks without a name are `OTHER_PEAKS`.

    `aliases` gives the compound for each other name by which it may be asked for.
    """

    runs: Mapping[str, Mapping[str, Measured]]
    compounds: Sequence[str]
    response_factors: Mapping[str, float]
    channel: str
    aliases: Mapping[str, str] = field(default_factory=dict)

    def renamed(self, names: Mapping[str, str]) -> "NamedAreas":
        """The same with the compounds in `names` under their new names."""
        return NamedAreas(
            {run: with_names(peaks, names) for run, peaks in self.runs.items()},
            [names.get(name, name) for name in self.compounds],
            with_names(self.response_factors, names),
            self.channel,
        )

    def only_main_peak(self, name: str, standards: Collection[str]) -> "NamedAreas":
        """The compound with the largest area in `standards`, under `name`."""
        totals: dict[str, float] = defaultdict(float)
        for run in standards:
            for compound, peak in self.runs[run].items():
                totals[compound] += abs(peak.area.value) * (compound != OTHER_PEAKS)
        main = max(totals, key=totals.__getitem__, default="")
        runs = {run: {name: p[main]} if main in p else {} for run, p in self.runs.items()}
        return NamedAreas(runs, [name], {}, self.channel)


def with_names(values: Mapping[str, T], names: Mapping[str, str]) -> dict[str, T]:
    return {names.get(name, name): value for name, value in values.items()}


def compound_names(peaks: Table) -> list[str]:
    """The names of a peak table's compounds in the library's order, or else of its standards."""
    if COMPOUND not in peaks.domain:
        return list(dict.fromkeys(filter(None, substance_names(peaks))))
    present = dict.fromkeys(filter(None, typed_texts(peaks, COMPOUND)))
    order = getattr(peaks.domain[COMPOUND], "values", ())
    return list(dict.fromkeys([*(name for name in order if name in present), *present]))


def named_areas(peaks: Table, channel: str | None) -> NamedAreas:
    """The areas on `channel`. Without a Compound column, each component is a compound, and other
    peaks are named after their times."""
    rows = checked_rows(peaks)
    numbers(peaks, AREA)  # says so if the column is missing
    channel = leading_channel(peaks, rows, channel)
    observed = observe(peaks, rows, channel)
    compounds, aliases = compound_names(peaks), {}
    if COMPOUND in peaks.domain:
        names, matches = typed_texts(peaks, COMPOUND), typed_texts(peaks, MATCH)
    else:
        names, matches = substance_names(peaks), [""] * len(peaks)
        unnamed = {run: [o for o in found if not o.name] for run, found in observed.items()}
        aliases = _name_by_time(peaks, unnamed, names, matches)
        compounds += aliases.values()
    listed = {row.run for row in rows}
    warn_of_empty_runs([run for run in observed if run not in listed])
    runs = {}
    for run, found in observed.items():
        members = defaultdict(list)
        for seen in found:
            if seen.size:
                members[names[seen.row]].append(_measured(seen.peak, matches[seen.row]))
        others = [peak for peak in members.pop("", ()) if peak.area.value > 0]
        runs[run] = {name: _merged(run, name, parts) for name, parts in members.items()}
        if others:
            runs[run][OTHER_PEAKS] = _sum(others)
    _add_rejected(peaks, names, runs)
    factors = zip(names, TypedTable(peaks, {}).numbers(RESPONSE_FACTOR).tolist(), strict=True)
    given = {name: factor for name, factor in factors if name and isfinite(factor)}
    return NamedAreas(runs, compounds, given, channel, aliases)


def _add_rejected(peaks: Table, names: list[str], runs: dict[str, dict[str, Measured]]) -> None:
    """A compound whose peak was refused its name is not absent: its amount is unknown."""
    times = TypedTable(peaks, {}).numbers(REJECTED_PEAK).tolist()
    for run, name, time in zip(typed_texts(peaks, RUN), names, times, strict=True):
        if name and isfinite(time) and name not in runs[run]:
            runs[run][name] = Measured(Estimate(), time, REJECTED)


def warn_of_rejected(areas: NamedAreas, compounds: Collection[str | None]) -> None:
    """Name the runs in which one of `compounds` has no amount, since its peak was refused."""
    affected = defaultdict(list)
    for run, peaks in areas.runs.items():
        for name, peak in peaks.items():
            if name in compounds and peak.flag == REJECTED:
                affected[name].append(run)
    for name, where in affected.items():
        warn(
            f"Run {listing(where)} has a peak where '{name}' elutes, but its area ratio or "
            "spectrum differs, so there is no amount. Check its integration, or widen or switch "
            "off the confirmation in Peak Identifier."
        )


def _name_by_time(
    peaks: Table, observed: Mapping[str, Sequence[Observed]], names: list[str], matches: list[str]
) -> dict[str, str]:
    """Fill in these peaks' names and matches, and return each compound by its time's name.

    Components are numbered run by run, so a number is kept only where it means one substance.
    """
    separated, components = COMPONENT in peaks.domain, typed_texts(peaks, COMPONENT)
    tolerances = matching.Tolerances(confirm=separated)
    least = 0.0 if separated else _LEAST_SHARE
    library = collect_compounds(
        observed, tolerances, least, named_by_run=False, separated=separated
    )
    rows: dict[str, list[int]] = {compound.name: [] for compound in library}
    for run, expected in expected_times(observed, library, tolerances).items():
        for outcome in matching.assign(observed[run], library, tolerances, expected):
            if outcome.observed and outcome.compound:
                rows[outcome.compound.name].append(outcome.observed.row)
                matches[outcome.observed.row] = outcome.match
    labels = {name: {components[row] for row in own} for name, own in rows.items()}
    uses = Counter(label for own in labels.values() for label in own)
    result = {}
    for name, own in labels.items():
        label = min(own) if len(own) == 1 else ""
        result[name] = label if label and uses[label] == 1 else name
        for row in rows[name]:
            names[row] = result[name]
    return result


def _measured(peak: Peak, match: str) -> Measured:
    clipped = peak.clipped or "C" in peak.boundaries  # at the top, or by an end of the run
    flag = AMBIGUOUS if match == matching.AMBIGUOUS else CLIPPED if clipped else OK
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
