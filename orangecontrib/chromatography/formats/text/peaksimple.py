"""SRI PeakSimple .asc exports: '<NAME>=value' lines, a row a point, then integration marks."""

import re
from dataclasses import replace

import numpy as np

from ...core.model import SECONDS_PER_MINUTE
from ...core.recording import Recording
from ..acquisition import acquisition
from ..dates import tidy_date
from ..limits import check_values
from ..options import TextOptions
from ..problems import damaged
from ..sample_entry import sample_entry
from ..traces import check_count, trace
from .cells import header_count, header_number
from .fields import Section

_DEFAULT_WEIGHT = 100.0  # stands where nobody entered one
_FIELD = re.compile(rb"(?m)^<([^>\n]+)>=(.*)")
_FIRST_ROW = re.compile(rb"\n(?=-?\d+(?:,-?\d+)? *\n)")
_TRAILER = re.compile(rb"\n[A-Z<]")


def recognises(head: bytes) -> bool:
    return b"<RATE>=" in head and b"<SIZE>=" in head


def read(text: bytes, options: TextOptions) -> list[Recording]:
    if not (first := _FIRST_ROW.search(text, text.find(b"<SIZE>="))):
        raise damaged("it has no data points")
    found = _FIELD.findall(text, 0, first.start())
    fields = {name.decode(): value.decode().strip() for name, value in found}
    rate = header_number(fields.get("RATE", "").lower().removesuffix("hz"))
    declared = header_count(fields.get("SIZE", ""))
    if not 0 < rate < np.inf:
        raise damaged("its sampling rate cannot be read")
    check_values(declared or 0)
    trailer = _TRAILER.search(text, first.end())
    body = text[first.end() : trailer.start() + 1 if trailer else None].replace(b"\n\n", b"\n")
    block = Section([], body, ",").block(declared)
    block.report_words([0])
    if trailer and declared not in (None, len(block)):  # later points would be at wrong times
        raise damaged(f"it declares {declared:,} points but holds {len(block):,}")
    check_count(len(block), declared)
    time = np.arange(len(block)) / rate / SECONDS_PER_MINUTE
    detector = fields.get("DESCRIPTION", "")
    entry = sample_entry(lambda name: fields.get(f"SAMP {name.upper()}", ""))
    return [
        Recording(
            trace(detector or "Signal", "counts", time, block.columns[0]),
            sample=fields.get("SAMPLE", ""),
            date=tidy_date(f"{fields.get('DATE', '')} {fields.get('TIME', '')}"),
            detector=detector,
            entry=replace(entry, weight=np.nan) if entry.weight == _DEFAULT_WEIGHT else entry,
            acquisition=acquisition(fields.items()),
        )
    ]
