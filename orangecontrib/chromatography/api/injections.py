"""The injections to quantify: each run's areas with its entry, and the doubts that still matter."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from math import inf, isnan

from ..core.errors import warn
from ..core.model import listing
from ..core.quantitation import doubts as kinds
from ..core.quantitation.absence import MAX_WIDENING, MIN_SUSPECT_SHARE
from ..core.quantitation.calibration import Estimate
from ..core.quantitation.doubts import Doubt, holds
from ..core.quantitation.quantities import BLANK, Injection, Measured, Quantity
from ..tables.proposals import Entry, doubtful_entries
from ..tables.standards import Sheet
from .named_areas import NamedAreas

# What is said of the runs that have a doubt of these kinds. Earlier steps warn of the others.
_WARNINGS = {
    kinds.REJECTED: "has a peak where {compound} elutes, but its area ratio or spectrum differs, "
    "so there is no amount. Check its integration, or widen or switch off the confirmation in Peak "
    "Identifier.",
    kinds.NOT_RECORDED: "did not record the window of {compound} ({reason}), so there is no "
    "amount. Inject it again.",
    kinds.NOT_INTEGRATED: "has a peak in the window of {compound} that was not integrated "
    "({reason}), so there is no amount. Check the integrator's thresholds, ranges and edits.",
    kinds.COVERED: "has another peak over the window of {compound} ({reason}), so there is no "
    "amount. If that is the compound overloaded, dilute the sample or widen the window.",
    kinds.PEAK_NEARBY: "has no peak for {compound}, but one beside the window ({reason}), so "
    "there is no amount. If it is the compound, widen the window; if not, name it in the library.",
    kinds.UNRESOLVED: "may or may not hold {compound} ({reason}), so there is no amount. Give the "
    "separator standards, or channels on which the components differ.",
    kinds.NO_INTERNAL_STANDARD: "lacks the internal standard, so it has no amounts. Check its "
    "preparation and injection.",
    kinds.INTERNAL_STANDARD_AREA: "has an unusual area of the internal standard ({reason}), so "
    "its amounts are in doubt. Check its preparation and injection, or widen the limits.",
    kinds.DOUBTFUL_ENTRY: "may lack an entry ({reason}), so its amounts are in doubt. Enter its "
    "dilution or weight; a dilution of 1 says that there was none.",
}
_OF_THE_RUN = kinds.NO_INTERNAL_STANDARD, kinds.INTERNAL_STANDARD_AREA, kinds.DOUBTFUL_ENTRY
_SUSPICIONS = kinds.COVERED, kinds.PEAK_NEARBY, kinds.NOT_INTEGRATED, kinds.UNRESOLVED


def injections_of(areas: NamedAreas, sheet: Sheet, files: Mapping[str, Entry]) -> list[Injection]:
    """The runs, then the listed injections that have no data. `files` fill in volume and order."""
    forgotten = doubtful_entries(
        {run: dict(sheet.entries.get(run, {})) for run in areas.runs},
        {name: dict(sheet.entries[name]) for name in sheet.absent},
    )
    injections = []
    for run, peaks in areas.runs.items():
        entry, file = sheet.injections.get(run, Injection(run)), files.get(run, {})
        unstated = [key for key in ("volume", "order") if isnan(getattr(entry, key))]
        entry = replace(entry, peaks=peaks, **{key: file[key] for key in unstated if key in file})
        if run in forgotten and not holds(entry.doubts, kinds.DOUBTFUL_ENTRY):
            entry = replace(entry, doubts=(forgotten[run], *entry.doubts))
        injections.append(entry)
    lost = dict.fromkeys(areas.compounds, Measured(Estimate(), doubts=(Doubt(kinds.NO_DATA),)))
    return injections + [replace(entry, peaks=lost) for entry in sheet.absent.values()]


def with_suspicions_weighed(injections: Sequence[Injection]) -> list[Injection]:
    """A peak that could be a compound matters from half the area of its lowest standard on.

    The compound's amount is then unknown, unless its own peak is that large too.
    """
    lowest: dict[str, float] = {}
    for i in injections:
        for name in (name for name, amount in i.known.items() if amount and i.calibrates(name)):
            if name in i.peaks and not i.peaks[name].possible_area > 0:
                lowest[name] = min(lowest.get(name, inf), abs(i.peaks[name].area.value))

    def weighed(name: str, peak: Measured) -> Measured:
        if not peak.possible_area > 0:
            return peak
        least = MIN_SUSPECT_SHARE * (lowest[name] if lowest.get(name, inf) < inf else 0.0)
        if peak.possible_area < least or 0 < least <= abs(peak.area.value):
            return replace(peak, doubts=tuple(d for d in peak.doubts if d.kind not in _SUSPICIONS))
        return replace(peak, area=Estimate())

    return [replace(i, peaks={n: weighed(n, p) for n, p in i.peaks.items()}) for i in injections]


def with_widths_checked(injections: Sequence[Injection]) -> list[Injection]:
    """Doubt a peak that is far wider than the standards', unless it is too small to matter."""
    standards = defaultdict(list)
    for i in injections:
        for name in (name for name, amount in i.known.items() if amount and i.calibrates(name)):
            if name in i.peaks and i.peaks[name].width > 0:
                standards[name].append(i.peaks[name])
    widest = {name: max(peak.width for peak in own) for name, own in standards.items()}
    lowest = {name: min(abs(peak.area.value) for peak in own) for name, own in standards.items()}

    def checked(name: str, peak: Measured) -> Measured:
        ratio = peak.width / widest.get(name, inf)
        if not (ratio > MAX_WIDENING and abs(peak.area.value) > MIN_SUSPECT_SHARE * lowest[name]):
            return peak
        doubt = Doubt(kinds.AMBIGUOUS, f"it is {ratio:.0f} times as wide as in the standards")
        return replace(peak, doubts=(*peak.doubts, doubt))

    return [replace(i, peaks={n: checked(n, p) for n, p in i.peaks.items()}) for i in injections]


def warn_of_doubts(quantities: Collection[Quantity]) -> None:
    """One warning for each kind of doubt and compound, with the reason of its first run."""
    cases: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for q in quantities:
        for kind, reason in (doubt for doubt in q.doubts if doubt.kind in _WARNINGS):
            expected = kind == kinds.NO_INTERNAL_STANDARD and q.injection.type == BLANK
            if not (expected or holds(q.doubts, kinds.NO_CURVE) and isnan(q.known)):
                cases[kind, "" if kind in _OF_THE_RUN else q.compound][q.injection.run] = reason
    for (kind, compound), runs in cases.items():
        warn_of_doubt(Doubt(kind, next(iter(runs.values()))), list(runs), compound)


def warn_of_doubt(doubt: Doubt, runs: Sequence[str], compound: str = "") -> None:
    text = _WARNINGS[doubt.kind].format(compound=f"'{compound}'", reason=doubt.reason)
    warn(f"Run {listing(runs)} {text}")
