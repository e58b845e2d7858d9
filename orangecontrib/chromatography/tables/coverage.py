"""What each run recorded, from its chromatogram, its peak table or a sample list.

The list's column Recorded holds '0 to 8', then any channel that differs, as in '; RI: 0 to 5;
UV: nothing'. A peak table has the same texts as attributes of its variable Run, which Concatenate
and saving keep, and which need no row.
"""

import re
from collections.abc import Collection, Mapping
from math import nan
from urllib.parse import quote, unquote

from Orange.data import Table

from ..core.integration.arrays import diode_arrays, mean_name
from ..core.model import Run
from ..core.quantitation.absence import Recorded
from .columns import RUN

RECORDED = "Recorded"
_PREFIX = "recorded in "
_NOTHING = "nothing"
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
    texts = {}
    for run in runs:
        (start, end), own = _whole(run), {channel.name: channel.time for channel in run.channels}
        parts = [f"{start:.6g} to {end:.6g}"]
        for name in channels:
            if name not in own:
                parts.append(f"{name}: {_NOTHING}")
            elif max(own[name][0] - start, end - own[name][-1]) > _SAME * (end - start):
                parts.append(f"{name}: {own[name][0]:.6g} to {own[name][-1]:.6g}")
        texts[run.name] = "; ".join(parts)
    return texts


def read_coverage(text: str, channel: str) -> Recorded:
    """Without a text that can be read, the run counts as whole."""
    found = re.search(rf"; {re.escape(channel)}: (?:{_SPAN}|{_NOTHING})", text)
    if found := found or re.match(_SPAN, text):
        return Recorded(float(found[1] or nan), float(found[2] or nan))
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
