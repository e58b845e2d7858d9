"""What each run recorded, from its chromatogram, its peak table or a sample list.

The list's column Recorded holds '0 to 8', then any channel that differs, as in '; RI: 0 to 5;
UV: nothing; FID: 0 to 8 less 2 to 3'. A peak table has the same texts as attributes of its variable
Run, which Concatenate and saving keep, and which need no row.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from math import nan
from urllib.parse import quote, unquote

from Orange.data import Table

from ..core.integration.arrays import diode_arrays, mean_name
from ..core.model import Channel, Run
from ..core.quantitation.absence import Recorded, gaps_of
from .columns import RUN

RECORDED = "Recorded"
NOTHING = "nothing"
_PREFIX = "recorded in "
_SPAN = r"(-?[\d.]+(?:e[-+]?\d+)?) to (-?[\d.]+(?:e[-+]?\d+)?)"
_SAME = 0.01  # of a run's length: detectors start and stop a little apart


def recorded(run: Run, channel: str) -> Recorded:
    """A channel of a run, or a diode array's mean."""
    for own in run.channels:
        if own.name == channel:
            return Recorded(float(own.time[0]), float(own.time[-1]), own)
    for members in diode_arrays(run.channels):
        if mean_name(members) == channel:
            return Recorded(float(members[0].time[0]), float(members[0].time[-1]))
    return Recorded(nan, nan)


def recorded_in(runs: Collection[Run], channel: str) -> dict[str, Recorded]:
    """By run. Where no run has `channel`, it was made from the others, and spans them."""
    own = {run.name: recorded(run, channel) for run in runs}
    if any(span.start == span.start for span in own.values()):
        return own
    return {run.name: Recorded(*_whole(run)) for run in runs}


def coverage_texts(runs: Collection[Run]) -> dict[str, str]:
    """By run. A component that a run lacks is a result, and no gap in the record."""
    channels = dict.fromkeys(c.name for run in runs for c in run.detectors if not c.component)
    gaps, texts = _gaps(runs), {}
    for run in runs:
        (start, end), own = _whole(run), {channel.name: channel.time for channel in run.channels}
        parts = [f"{start:.6g} to {end:.6g}"]
        for name in channels:
            less = "".join(f" less {a:.6g} to {b:.6g}" for a, b in gaps.get((run.name, name), ()))
            if name not in own:
                parts.append(f"{name}: {NOTHING}")
            elif less or max(own[name][0] - start, end - own[name][-1]) > _SAME * (end - start):
                parts.append(f"{name}: {own[name][0]:.6g} to {own[name][-1]:.6g}{less}")
        texts[run.name] = "; ".join(parts)
    return texts


def _gaps(runs: Collection[Run]) -> dict[tuple[str, str], list[tuple[float, float]]]:
    """By run and channel. A diode array's wavelengths are left to the peaks of their mean."""
    traces: dict[str, dict[str, Channel]] = defaultdict(dict)
    for run in runs:
        combined = {channel for array in diode_arrays(run.channels) for channel in array}
        for channel in (c for c in run.detectors if not (c.component or c in combined)):
            traces[channel.name][run.name] = channel
    return {
        (run, name): gaps
        for name, own in traces.items()
        for run, gaps in zip(own, gaps_of(list(own.values())), strict=True)
    }


def read_coverage(text: str, channel: str) -> Recorded:
    """Without a text that can be read, the run counts as whole."""
    found = re.search(rf"; {re.escape(channel)}: (?:{_SPAN}(?: less {_SPAN})*|{NOTHING})", text)
    if found := found or re.match(f"{_SPAN}|{NOTHING}", text):
        gaps = re.findall(f" less {_SPAN}", found[0][max(found.end(2) - found.start(), 0) :])
        span = float(found[1] or nan), float(found[2] or nan)
        return Recorded(*span, gaps=[(float(start), float(end)) for start, end in gaps])
    return Recorded()


def with_coverage(peaks: Table, texts: Mapping[str, str]) -> Table:
    """A newly built peak table, once it states these `coverage_texts`."""
    stated = {_PREFIX + quote(run): f"<{quote(text, safe=' ')}>" for run, text in texts.items()}
    peaks.domain[RUN].attributes.update(stated)
    return peaks


def stated_coverage(peaks: Table) -> dict[str, str]:
    stated = peaks.domain[RUN].attributes if RUN in peaks.domain else {}
    return {
        unquote(key.removeprefix(_PREFIX)): unquote(str(text)[1:-1])
        for key, text in stated.items()
        if key.startswith(_PREFIX)
    }


def stated_spans(peaks: Table, channel: str) -> dict[str, Recorded]:
    return {run: read_coverage(text, channel) for run, text in stated_coverage(peaks).items()}


def _whole(run: Run) -> tuple[float, float]:
    clocks = [channel.time for channel in run.detectors]
    return float(min(t[0] for t in clocks)), float(max(t[-1] for t in clocks))
