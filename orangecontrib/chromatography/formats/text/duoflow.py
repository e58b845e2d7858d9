"""Bio-Rad BioLogic DuoFlow text: a line with the unit of each column, then one table."""

import re
from dataclasses import replace

import numpy as np

from ...core.errors import warn
from ...core.model import Channel
from ...core.recording import Recording
from ..acquisition import acquisition
from ..axis_units import converted
from ..dates import tidy_date
from ..marks import marks
from ..options import TextOptions
from ..problems import damaged
from ..traces import check_count, heading, traces
from .cells import header_count
from .fields import Section, separator_after

_FRACTION = "Fraction"


def recognises(head: bytes) -> bool:
    return b"Export Format Version" in head and b"Number of Records" in head


def read(text: bytes, options: TextOptions) -> list[Recording]:
    section = Section.parse(text, separator_after(b"Number of Records", text))
    names = section.rows[-1]
    above = replace(section, rows=section.rows[:-1])
    declared = header_count(section.value("Number of Records"))
    tubes = [index for index, name in enumerate(names) if name == _FRACTION]
    block = section.block(declared, options.decimal, tubes)
    if len(block.columns) < len(names) - len(tubes) or any(
        np.isfinite(column).any() for column in block.columns[len(names) :]
    ):
        raise damaged("its rows do not match its header")
    time, axis = converted(block.columns[0], above.value(names[0]))
    signals = [index for index in range(1, len(names)) if index not in tubes]
    block.report_words([0, *signals])
    check_count(int(np.isfinite(time).sum()), declared)
    offset = section.value("Offset from Run Start Time")
    if re.search("[1-9]", offset) and time[0] == 0:
        warn(f"Its times count from {offset} into the run. Export the whole run for true times.")
    headings = [_heading(names[index], above.cells(names[index])) for index in signals]
    channels = traces(headings, time, [block.columns[i] for i in signals], axis, quiet=True)
    changes = []
    for index in block.words.keys() & set(tubes):
        labels = np.array([cell if isinstance(cell, str) else "" for cell in block.words[index]])
        rows = np.flatnonzero(np.r_[True, labels[1:] != labels[:-1]])
        changes += list(zip(time[rows], labels[rows].tolist(), strict=True))
    # The time of day comes before the date.
    date = re.sub(r"(.*[AP]M|\S+) +(\d\d)-(\d\d)-(\d\d)", r"\2-\3-\4 \1", section.value("Run Date"))
    return [
        Recording(
            channels,
            sample=section.value("Run Name"),
            date=tidy_date(date),
            axis=axis,
            marks=marks(changes, (), channels),
            acquisition=acquisition(above.fields),
        )
    ]


def _heading(name: str, stated: list[str]) -> Channel:
    """'QuadTec 1' with '(280.0 nm)' and 'AU' is 'QuadTec 1 280 nm' in AU."""
    if wavelength := re.search(r"(\d+(?:\.\d+)?) ?nm", " ".join(stated)):
        name = f"{name} {float(wavelength[1]):g} nm"
    return heading(name, stated[-1] if stated else "")
