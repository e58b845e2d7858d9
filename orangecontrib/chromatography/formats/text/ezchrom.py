"""EZChrom and EZStart .asc exports: no times, and the channels one after another."""

import re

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
from .cells import header_count, header_number, is_number
from .fields import Section, end_of, separator_after

_LAST_FIELD = re.compile(rb"(?i)Y Axis Multiplier")


def recognises(head: bytes) -> bool:
    return all(
        re.search(rb'(?im)^"?' + name + b":", head)
        for name in (b"Sampling Rate", b"Total Data Points")
    )


def read(text: bytes, options: TextOptions) -> list[Recording]:
    separator = separator_after(b"Sampling Rate:", text)
    section = Section.parse(text, separator, cells=1, header=end_of(_LAST_FIELD, text))
    counts = [
        header_count(cell) or 0 for cell in section.cells("Total Data Points") if is_number(cell)
    ]
    rates, multipliers = (
        [header_number(cell) for cell in section.cells(name) if is_number(cell)]
        for name in ("Sampling Rate", "Y Axis Multiplier")
    )
    if not len(counts) == len(rates) == len(multipliers) > 0:
        raise damaged("its header lacks a rate, a point count or a multiplier for each channel")
    check_values(sum(counts))
    block = section.block(sum(counts), options.decimal)
    block.report_words([0])
    if any(np.isfinite(column).any() for column in block.columns[1:]):
        raise damaged("its rows hold more than one value")
    values = block.columns[0]
    if len(values) > sum(counts):
        values = values[np.isfinite(values)]
    if len(values) > sum(counts):
        raise damaged(f"it declares {sum(counts):,} points but holds {len(values):,}")
    check_count(len(values), sum(counts))
    units = section.cells("Y Axis Title") + [""] * len(counts)
    channels = []
    for index, part in enumerate(np.split(values, np.cumsum(counts)[:-1])):
        if len(part) and not (rates[index] > 0 and multipliers[index]):
            raise damaged("a sampling rate or multiplier is zero")
        time = np.arange(len(part)) / rates[index] / SECONDS_PER_MINUTE
        channels += trace(f"Channel {index + 1}", units[index], time, part * multipliers[index])
    date = tidy_date(section.value("Acquisition Date and Time"))
    entry = sample_entry(section.value)
    made = acquisition([*section.fields, ("Injection volume", section.value("Volume"))])
    return [
        Recording(channels, "", section.value("Sample ID"), date, entry=entry, acquisition=made)
    ]
