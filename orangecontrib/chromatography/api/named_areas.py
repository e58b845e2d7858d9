"""Each run's areas by compound, from a peak table with or without names."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import isfinite, isnan, nan
from statistics import median
from typing import TypeVar

import numpy as np
from Orange.data import Table

from ..core.errors import warn
from ..core.integration.peak import Peak
from ..core.model import Run
from ..core.quantitation import doubts as kinds
from ..core.quantitation import matching
from ..core.quantitation.absence import (
    Recorded,
    Seen,
    Window,
    cut_by_gap,
    split_peaks,
    suspicions,
    unrecorded,
)
from ..core.quantitation.calibration import Estimate
from ..core.quantitation.doubts import Doubt, Doubts, read_doubts
from ..core.quantitation.library import collect_compounds
from ..core.quantitation.pairing import Observed
from ..core.quantitation.quantities import NEGLIGIBLE, Measured
from ..core.separation.result import DOUBTFUL
from ..tables.columns import EXPECTED_TIME, RUN, name_in, numbers
from ..tables.identified import DOUBTS, MATCH, POSSIBLE_AREA, REJECTED_PEAK, substance_names
from ..tables.library import COMPOUND, RESPONSE_FACTOR, WINDOW
from ..tables.peaks import AREA, COMPONENT, PeakRow
from ..tables.separation import CAVEAT, PURITY
from ..tables.typed import TypedTable, typed_texts
from .identification import checked_rows, coverage, expected_times, leading_channel, observe

T = TypeVar("T")

MAIN_PEAK = "Main peak"
OTHER_PEAKS = "Other peaks"
# Without names, a peak under this share of its run is not listed by itself.
_LEAST_SHARE = 0.01
_WIDE = 0.1  # a component's 95% half-width over its area


@dataclass(frozen=True)
class NamedAreas:
    """`runs` maps a run to its compounds' peaks. Peaks without a name are `OTHER_PEAKS`.

    `aliases` gives the compound for each other name by which it may be asked for. `windows` has
    each run's places for its compounds, and `empty` the runs that have no row at all.
    """

    runs: Mapping[str, Mapping[str, Measured]]
    compounds: Sequence[str]
    response_factors: Mapping[str, float]
    channel: str
    aliases: Mapping[str, str] = field(default_factory=dict)
    windows: Mapping[str, Mapping[str, Window]] = field(default_factory=dict)
    empty: Sequence[str] = ()

    def renamed(self, names: Mapping[str, str]) -> "NamedAreas":
        """The same with the compounds in `names` under their new names."""
        return NamedAreas(
            {run: with_names(peaks, names) for run, peaks in self.runs.items()},
            [names.get(name, name) for name in self.compounds],
            with_names(self.response_factors, names),
            self.channel,
        )

    def within(self, recorded: Mapping[str, Recorded]) -> "NamedAreas":
        """The same, but that a compound is not absent where its window was not recorded."""
        runs = {run: dict(peaks) for run, peaks in self.runs.items()}
        for run in runs.keys() & recorded.keys():
            for name, window in self.windows.get(run, {}).items():
                absent = name not in runs[run] or isnan(runs[run][name].area.value)
                if absent and (lost := unrecorded(window, recorded[run])):
                    runs[run][name] = Measured(Estimate(), doubts=(lost.doubt,))
        return replace(self, runs=runs)

    def only_main_peak(self, name: str, standards: Collection[str]) -> "NamedAreas":
        """The compound with the largest area in `standards`, under `name`."""
        totals: dict[str, float] = defaultdict(float)
        for run in standards:
            for compound, peak in self.runs[run].items():
                totals[compound] += np.fmax(abs(peak.area.value), 0) * (compound != OTHER_PEAKS)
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


def named_areas(peaks: Table, channel: str | None, traces: Collection[Run] = ()) -> NamedAreas:
    """The areas on `channel`. Without a Compound column, each component is a compound, and other
    peaks are named after their times. `traces` are the chromatograms, if they are at hand."""
    rows = checked_rows(peaks)
    numbers(peaks, AREA)  # says so if the column is missing
    channel = leading_channel(peaks, rows, channel)
    observed, faint = observe(peaks, rows, channel)
    compounds, aliases = compound_names(peaks), {}
    if COMPOUND in peaks.domain:
        names, matches = typed_texts(peaks, COMPOUND), typed_texts(peaks, MATCH)
    else:
        names, matches = substance_names(peaks), [""] * len(peaks)
        unnamed = {run: [o for o in found if not o.name] for run, found in observed.items()}
        aliases = _name_by_time(peaks, unnamed, names, matches)
        compounds += aliases.values()
    typed, doubts = TypedTable(peaks, {}), _row_doubts(peaks, rows, matches)
    possible = typed.numbers(POSSIBLE_AREA).tolist()
    separated, identified = COMPONENT in peaks.domain, set(compounds) - set(aliases.values())
    runs, seen_in = {}, {run: list(own) for run, own in faint.items()}
    recorded = coverage(peaks, traces, channel)
    for run, found in observed.items():
        members, span = defaultdict(list), recorded.get(run, Recorded())
        for row, peak in ((seen.row, seen.peak) for seen in found if seen.size):
            members[names[row]].append(
                _measured(peak, doubts[row] + cut_by_gap(peak, span), possible[row])
            )
            seen_in[run].append(Seen(peak, names[row], names[row] in identified, separated))
        others = [peak for peak in members.pop("", ()) if peak.area.value > 0]
        runs[run] = {name: _merged(run, name, parts) for name, parts in members.items()}
        if others:
            runs[run][OTHER_PEAKS] = _sum(others)
    judged = _add_absent(typed, names, doubts, runs)
    _doubt_unrecorded_others(runs, seen_in, recorded)
    usual = _usual_windows(runs, compounds)
    windows = _windows(typed, names, runs, usual)
    for run, measured in runs.items():
        for name, doubt in split_peaks(seen_in[run], usual).items():
            measured[name] = replace(measured[name], doubts=(*measured[name].doubts, doubt))
    due = {r: {n: w for n, w in own.items() if (r, n) not in judged} for r, own in windows.items()}
    for (run, name), (doubt, area) in suspicions(seen_in, due, recorded).items():
        own = runs[run].get(name, Measured(Estimate()))
        runs[run][name] = replace(own, doubts=(doubt, *own.doubts), possible_area=area)
    factors = zip(names, typed.numbers(RESPONSE_FACTOR).tolist(), strict=True)
    given = {name: factor for name, factor in factors if name and isfinite(factor)}
    listed = {row.run for row in rows}
    empty = [run for run in observed if run not in listed]
    return NamedAreas(runs, compounds, given, channel, aliases, windows, empty).within(recorded)


def _row_doubts(peaks: Table, rows: Sequence[PeakRow], matches: Sequence[str]) -> list[Doubts]:
    """All that the integrator, a separator and the identifier have said against each row."""
    columns = (typed_texts(peaks, name) for name in (DOUBTS, COMPONENT, PURITY, CAVEAT))
    result = []
    for row, match, text, component, purity, caveat in zip(rows, matches, *columns, strict=True):
        peak, doubts = row.peak, list(read_doubts(text))
        if match == matching.AMBIGUOUS:
            doubts.append(Doubt(kinds.AMBIGUOUS))
        if peak.clipped or "C" in peak.boundaries:  # at the top, or by an end of the run
            doubts.append(Doubt(kinds.CLIPPED))
        if purity == DOUBTFUL:
            doubts.append(Doubt(kinds.DOUBTFUL_COMPONENT, caveat[:1].lower() + caveat[1:]))
        elif component and not purity and peak.area_high - peak.area > _WIDE * abs(peak.area):
            # A component that an earlier release saved has kept nothing but its limits.
            doubts.append(Doubt(kinds.DOUBTFUL_COMPONENT, "wide limits"))
        if peak.manual:
            doubts.append(Doubt(kinds.MANUAL))
        result.append(tuple(doubts))
    return result


def _add_absent(
    typed: TypedTable,
    names: Sequence[str],
    doubts: Sequence[Doubts],
    runs: dict[str, dict[str, Measured]],
) -> set[tuple[str, str]]:
    """Add the compounds without a peak that Peak Identifier doubts; return all that it judged."""
    rejected, possible = (typed.numbers(name).tolist() for name in (REJECTED_PEAK, POSSIBLE_AREA))
    judged, has_evidence = set(), POSSIBLE_AREA in typed.table.domain
    for run, name, own, time, area in zip(
        typed_texts(typed.table, RUN), names, doubts, rejected, possible, strict=True
    ):
        if name and (isfinite(time) or has_evidence):
            judged.add((run, name))
            own = (Doubt(kinds.REJECTED),) if isfinite(time) else own
            if own and name not in runs[run]:
                runs[run][name] = Measured(Estimate(), time, own, possible_area=area)
    return judged


def _doubt_unrecorded_others(
    runs: Mapping[str, dict[str, Measured]],
    seen_in: Mapping[str, Sequence[Seen]],
    recorded: Mapping[str, Recorded],
) -> None:
    """Doubt the nameless peaks of a run that did not record a sizeable one of another run."""
    times = []
    for own in seen_in.values():
        least = NEGLIGIBLE * sum(abs(seen.peak.area) for seen in own)
        times += [s.peak.retention_time for s in own if not s.name and s.peak.area >= least]
    for run in runs.keys() & recorded.keys() if times else ():
        places = (Window(time, 0.0) for time in (min(times), max(times)))
        if lost := next(filter(None, (unrecorded(at, recorded[run]) for at in places)), None):
            others = runs[run].get(OTHER_PEAKS, Measured(Estimate()))
            doubts = (*others.doubts, lost.doubt)
            runs[run][OTHER_PEAKS] = replace(others, doubts=doubts, possible_area=lost.area)


def _usual_windows(
    runs: Mapping[str, Mapping[str, Measured]], compounds: Sequence[str]
) -> dict[str, Window]:
    """Where the sequence has each compound."""
    usual = {}
    for name in compounds:
        times = [peaks[name].retention_time for peaks in runs.values() if name in peaks]
        if times := list(filter(isfinite, times)):
            compound = matching.Compound(name, median(times))
            usual[name] = Window(compound.retention_time, matching.Tolerances().window_of(compound))
    return usual


def _windows(
    typed: TypedTable,
    names: Sequence[str],
    runs: Mapping[str, Mapping[str, Measured]],
    usual: Mapping[str, Window],
) -> dict[str, dict[str, Window]]:
    """Where Peak Identifier looked for each compound, or else where the other runs have it."""
    windows = {run: dict(usual) for run in runs}
    stated = (typed.numbers(name_in(typed.table, c)).tolist() for c in (EXPECTED_TIME, WINDOW))
    for run, name, time, half in zip(typed_texts(typed.table, RUN), names, *stated, strict=True):
        if name and isfinite(time + half):
            windows[run][name] = Window(time, half)
    return windows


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


def _measured(peak: Peak, doubts: Doubts, possible_area: float) -> Measured:
    area = Estimate(peak.area, peak.area_low, peak.area_high)
    # A time band has no boundaries, and no shape of its own.
    width = abs(peak.area / peak.height) if peak.height and peak.boundaries else nan
    return Measured(area, peak.retention_time, doubts, peak.signal_to_noise, possible_area, width)


def _merged(run: str, compound: str, peaks: Sequence[Measured]) -> Measured:
    if len(peaks) == 1:
        return peaks[0]
    warn(
        f"Run '{run}' has {len(peaks)} peaks named '{compound}', whose areas were added. "
        "If they are different compounds or runs, give each its own name."
    )
    total = _sum(peaks)
    return replace(total, doubts=(Doubt(kinds.AMBIGUOUS, "several have its name"), *total.doubts))


def _sum(peaks: Sequence[Measured]) -> Measured:
    """It takes over the doubts of the peaks that are a sizeable part of it."""
    total = sum(peak.area.value for peak in peaks)
    down, up = np.linalg.norm([peak.area.margins for peak in peaks], axis=0)
    large = (peak for peak in peaks if abs(peak.area.value) >= NEGLIGIBLE * abs(total))
    doubts = dict.fromkeys(Doubt(doubt.kind) for peak in large for doubt in peak.doubts)
    return Measured(Estimate(total, total - down, total + up), nan, tuple(doubts))
