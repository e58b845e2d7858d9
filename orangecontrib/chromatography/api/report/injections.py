"""Each injection's chromatogram, with its amounts or its peak table."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...core.axis import current_axis
from ...core.integration.arrays import bundles
from ...core.model import Channel, Run
from ...core.quantitation.doubts import REJECTED
from ...core.quantitation.quantities import Quantity
from ...formats.export.document import Cell, Picture, Section, number_text
from ...tables import results
from ...tables.amounts import VOLUME_FACTOR, reported
from ...tables.columns import RUN
from ...tables.integration import INSTRUMENT_NAME
from ...tables.library import COMPOUND
from ...tables.peak_list import ListedPeak, PeakList, peak_lists
from ...tables.peaks import area_unit
from .. import sections
from ..peak_summary import PeakSummary
from ..results import Summary
from . import peaks

Runs = Mapping[str, Run]
_NO_CHROMATOGRAM = "There is no chromatogram of this run."


def with_peaks(
    summary: PeakSummary, runs: Runs, separated: Runs, about: Mapping[str, str]
) -> Iterator[Section]:
    """`separated` has the runs' components, and `about` a line on each injection."""
    domain = summary.sheet.domain
    makers = INSTRUMENT_NAME in domain and COMPOUND not in domain
    names = "The names are those that the instrument's files give." * makers
    yield Section("Chromatograms", legend=_joined(peaks.BOUNDARIES, names))
    traces = _by_run(summary.traces)
    for name in dict.fromkeys([*runs, *traces]):
        for trace in traces.get(name) or [PeakList(name, "", "", [])]:
            picture = _picture(runs.get(name), separated.get(name), trace)
            text = about.get(name, ""), "" if picture else _NO_CHROMATOGRAM
            table = peaks.peak_table(trace) if trace.peaks else Section("", legend="No peaks.")
            title = ", ".join(filter(None, (name, trace.channel)))
            yield replace(table, title=title, text=_joined(*text), picture=picture, minor=True)


def with_amounts(
    summary: Summary, runs: Runs, separated: Runs, about: Mapping[str, str]
) -> Iterator[Section]:
    """A picture of each channel with a compound's peak, or else of the one that most runs use."""
    by_run, traces = summary.amounts.by_run(), _by_run(peak_lists(summary.sources["peaks"]))
    found = results.peak_traces(summary.sources["peaks"])
    holding = {
        run: _named(traces.get(run, []), found.get(run, []), quantities)
        for run, quantities in by_run.items()
    }
    used = Counter(trace.channel for own in holding.values() for trace in own)
    usual = max(used, key=used.__getitem__, default="")
    per_time = any(trace.per_time for own in traces.values() for trace in own)
    unit = f"Areas are in {area_unit('signal', per_time).replace('·', ' × ')}." * bool(runs)
    words = sections.legend(
        Cell(reported(q) + results.marks([q])) for q in summary.amounts.quantities
    )
    yield Section(
        "Injections", legend=_joined(unit, words.replace("see Notes", "see under the table"))
    )
    for name, quantities in by_run.items():
        table = _amounts(summary, name, quantities)
        shown = holding[name] or [t for t in traces.get(name, []) if t.channel == usual]
        *others, last = (
            _picture(runs.get(name), separated.get(name), trace)
            for trace in shown or [PeakList(name, usual, "", [])]
        )
        text = _joined(_entry(quantities[0]), about.get(name, ""), "" if last else _NO_CHROMATOGRAM)
        yield from (Section(name, text=text, picture=p, minor=True) for p in others if p)
        yield replace(table.without_empty_columns(), text=text, picture=last)


def _amounts(summary: Summary, run: str, quantities: Sequence[Quantity]) -> Section:
    """What holds for the whole run stands over the picture, and the doubts under the table."""
    table, compounds = sections.run_amounts(summary, run, quantities), defaultdict(list)
    for q in quantities:
        for doubt in q.doubts:
            compounds[doubt].append(q.compound)
    notes = [
        kind
        + f": {', '.join(names)}" * (len(names) < len(quantities))
        + f" ({reason})" * bool(reason)
        + "."
        for (kind, reason), names in compounds.items()
    ]
    elsewhere = RUN, *results.FACTORS, VOLUME_FACTOR, results.NOTES
    table = table.only([k for k, name in enumerate(table.headings) if name not in elsewhere])
    return replace(table, legend=_joined(*notes), keys=1, minor=True)


def _entry(quantity: Quantity) -> str:
    injection = quantity.injection
    facts = [injection.type, injection.level and f"level {injection.level}"]
    if injection.dilution > 0 and injection.dilution != 1:
        facts.append(f"dilution {number_text(injection.dilution)}")
    if injection.weight > 0:
        facts.append(f"weight {number_text(injection.weight)}")
    if injection.volume_ratio != 1:
        facts.append(f"amounts × {number_text(injection.volume_ratio)} for the injection volume")
    return ", ".join(filter(None, facts)) + "."


def _named(
    traces: Sequence[PeakList],
    found: Sequence[Sequence[results.NamedPeak]],
    quantities: Sequence[Quantity],
) -> list[PeakList]:
    """The traces that hold a compound's peak, with the names that the amounts have."""
    rejected = {q.compound for q in quantities if q.flag == REJECTED}
    names = {}
    for name, (k, i) in results.locate(quantities, found).items():
        peak, channel = found[k][i].peak, found[k][i].channel
        names[channel, peak.retention_time, peak.area] = name + " (rejected)" * (name in rejected)
    holding = []
    for trace in traces:
        own = [names.get((trace.channel, r.peak.retention_time, r.peak.area)) for r in trace.peaks]
        if any(own):  # a peak may also have a name but no amount, as an internal standard has
            rows = [r._replace(name=n or r.name) for r, n in zip(trace.peaks, own, strict=True)]
            holding.append(trace._replace(peaks=rows))
    return holding


def _picture(run: Run | None, separated: Run | None, trace: PeakList) -> Picture | None:
    from ...formats.export.figures import Drawn, chromatogram

    if run is None:
        return None
    curves = {c.name: c for own in (separated, run) if own for c in own.channels if c.component}
    drawn = [Drawn(row.peak, row.name, _curve(row, curves)) for row in trace.peaks]
    own = next((c for c in run.channels if c.name == trace.channel), None)
    if own is None:  # a diode array is integrated as its mean
        own = next(
            (
                b.lead
                for b in bundles(run, reference=None, combine=True)
                if b.lead.name == trace.channel
            ),
            None,
        )
    # A component's limits and levels belong to its own curve, and not to the measured trace.
    baselines = bool(own) and not any(row.component for row in trace.peaks)
    if own is None and not any(d.curve for d in drawn):
        own = max(run.detectors, key=lambda channel: np.ptp(channel.values))
    y_label = own.name + f" ({own.unit})" * bool(own.unit) if own else trace.channel
    return chromatogram(own, drawn, f"{run.axis.name} ({run.axis.unit})", y_label, baselines)


def _curve(row: ListedPeak, curves: Mapping[str, Channel]) -> Channel | None:
    """Scaled to the peak's area, which may be that on another channel than the curve's."""
    if (curve := curves.get(row.component)) is None:
        return None
    inside = (curve.time >= row.peak.start) & (curve.time <= row.peak.end)
    area = np.trapezoid(curve.values[inside], curve.time[inside]) * current_axis().area_scale
    return curve.with_values(inside * curve.values * row.peak.area / area) if area else None


def _by_run(traces: Sequence[PeakList]) -> dict[str, list[PeakList]]:
    runs = defaultdict(list)
    for trace in traces:
        runs[trace.run].append(trace)
    return dict(runs)


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))
