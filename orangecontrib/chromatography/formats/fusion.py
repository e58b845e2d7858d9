"""Inficon Micro GC Fusion runs (.fusion-data): JSON with each module's values and named peaks."""

import json
import re
from math import inf, nan
from typing import Any

import numpy as np

from ..core.model import SECONDS_PER_MINUTE, Channel
from ..core.recording import Acquisition, Recording, ReportedPeak
from .dates import tidy_date
from .limits import check_columns, check_memory, check_values
from .options import TextOptions
from .problems import AGAIN, Parts, damaged
from .traces import check_count, trace

_KNOWN = re.compile(rb'"(?:nValuesPerSecond|runDataFormatLevel|methodLocation)"\s*:')
_BYTES_A_VALUE = 48  # as a Python object in a list, and then in an array


def recognises(head: bytes) -> bool:
    return head.lstrip().startswith(b"{") and bool(_KNOWN.search(head))


def read(text: bytes, options: TextOptions) -> list[Recording]:
    check_values(text.count(b","))
    check_memory(_BYTES_A_VALUE * text.count(b","))
    try:
        run = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise damaged("its JSON cannot be read to its end") from error
    detectors, parts = _field(run, dict, "detectors"), Parts()
    check_columns(len(detectors))
    channels, peaks = [], []
    for name, detector in detectors.items():
        if found := parts.read(f"Detector '{name}'", _channel, name, detector):
            channels += found
            peaks += [_peak(name, peak) for peak in _field(detector, list, "analysis", "peaks")]
    parts.finish(bool(channels), f"It holds no detector's values. {AGAIN}")
    serial = _field(run, str, "systemConfiguration", "systemInfo", "systemSerialNumber")
    return [
        Recording(
            channels,
            sample=_field(run, str, "annotations", "name"),
            date=tidy_date(_field(run, str, "runTimeStamp")),
            detector="; ".join(channel.name for channel in channels),
            peaks=[peak for peak in peaks if peak.time > 0],
            acquisition=Acquisition(instrument=serial, method=_field(run, str, "methodName")),
        )
    ]


def _field(node: Any, kind: type, *path: str) -> Any:
    """What lies at `path`; empty or NaN if that is absent or of another kind."""
    for key in path:
        node = node.get(key) if isinstance(node, dict) else None
    if kind is float:
        return float(node) if type(node) in (int, float) else nan
    return node if isinstance(node, kind) else kind()


def _channel(name: str, detector: Any) -> list[Channel]:
    rate, declared = (_field(detector, float, f"nValues{key}") for key in ("PerSecond", "Expected"))
    values = np.array(_field(detector, list, "values"), float)
    if not 0 < rate < inf or values.ndim != 1 or not np.isfinite(values).all():
        raise damaged("its rate or some of its values are no numbers")
    check_count(len(values), int(declared) if 0 < declared < inf else None)
    return trace(name, "", np.arange(len(values)) / rate / SECONDS_PER_MINUTE, values)


def _peak(channel: str, peak: Any) -> ReportedPeak:
    """A compound that was sought and not found is listed too, with an area of 0."""
    top, start, end = (_field(peak, float, k) / SECONDS_PER_MINUTE for k in ("top", "start", "end"))
    area, height = _field(peak, float, "area"), _field(peak, float, "height")
    return ReportedPeak(channel, top, area, height, start, end, _field(peak, str, "label"))
