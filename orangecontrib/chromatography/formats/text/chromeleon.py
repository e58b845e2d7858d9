"""Thermo (Dionex) Chromeleon 6 and 7 ASCII exports, of one channel or a 3D field."""

import re

import numpy as np

from ...core.errors import warn
from ...core.model import Channel
from ...core.recording import Recording
from ...core.timeunits import MINUTES_IN, unit_in_name
from ..acquisition import acquisition
from ..dates import tidy_date
from ..options import TextOptions
from ..problems import damaged
from ..sample_entry import sample_entry
from ..traces import check_count, spectra, trace
from .cells import header_count, header_number
from .fields import Section, end_of, separator_after

_KNOWN = re.compile(
    rb'^"?(?:(?:Chromatogram|Raw) Data(?: Header)?(?: Information)?:|Injection Information:'
    rb'|(?:Time|Zeit) ?\(min\)"?[\t;,]"?(?:Step|Schritt) ?\()',
    re.IGNORECASE | re.MULTILINE,
)
_COLUMN_TITLES = re.compile(rb'^"?(?:Time|Zeit) ?\(\w+\)', re.IGNORECASE | re.MULTILINE)
_MAXIMUM_TOLERANCE = 0.01  # of the signal's size; exports are rounded more than the header


def recognises(head: bytes) -> bool:
    titled = _COLUMN_TITLES.search(head) or re.search(rb"(?i)Chromeleon|Signal (Unit|Max)", head)
    return bool(titled and _KNOWN.search(head))


def read(text: bytes, options: TextOptions) -> list[Recording]:
    separator = separator_after(rb"Data Points|(?:Time|Zeit) ?\(min\)|Channel", text)
    section = Section.parse(text, separator, header=end_of(_COLUMN_TITLES, text))
    declared = header_count(section.value("Data Points", "Datenpunkte", "Spectra"))
    block = section.block(declared, options.decimal)
    titles = section.rows[-1] if section.rows else [""]
    time = block.columns[0] * MINUTES_IN.get(unit_in_name(titles[0]) or "", 1.0)
    filled = [index for index, column in enumerate(block.columns) if np.isfinite(column).any()]
    in_title = re.fullmatch(r"(?:Value|Wert) ?\((.*)\)", titles[-1])
    unit = in_title[1] if in_title else _unit(section)
    wavelengths = np.array([header_number(title.removesuffix("nm")) for title in titles])
    if len(used := np.flatnonzero(np.isfinite(wavelengths))) > 1:
        channels = spectra(wavelengths[used], unit, time, [block.columns[i] for i in used])
    elif filled and 0 < filled[-1] < 3 and not (in_title and filled[-1] != len(titles) - 1):
        used = np.array(filled[-1:])
        name = section.value("Channel", "Channel Name", "Kanal") or "Signal"
        channels = trace(name, unit, time, block.columns[used[0]])
        if len(block) == declared:
            _check_maximum(channels, section.value("Signal Max."))
    else:
        raise damaged("its rows are not a time, a step and a value")
    block.report_words([0, *used])
    check_count(int(np.isfinite(time).sum()), declared)
    clock = section.value("Injection Time", "Inject Time", "Time")
    date = f"{section.value('Injection Date', 'Date')} {clock}"
    return [
        Recording(
            channels,
            sample=section.value("Injection", "Sample", "Injektion", "Probe"),
            date=tidy_date(date),
            detector=section.value("Detector", "Detektor"),
            entry=sample_entry(lambda name: section.value(name, f"Sample {name}")),
            acquisition=acquisition(section.fields),
        )
    ]


def _unit(section: Section) -> str:
    """A 3D field states its unit only in the names of its limits, as in 'Signal Min. (mAU)'."""
    limits = (re.fullmatch(r"Signal M(?:in|ax)\. \((.+)\)", row[0]) for row in section.rows)
    in_limits = next((match[1] for match in limits if match), "")
    return section.value("Signal Dimension") or in_limits or section.value("Signal Unit")


def _check_maximum(channels: list[Channel], stated: str) -> None:
    """The header's maximum is an independent check of how the numbers were understood."""
    number = re.fullmatch(r"(.*)[.,](\d+)", stated)
    whole = header_count(number[1].lstrip("-")) if number else None
    if not channels or not number or whole is None:
        return
    expected = float(f"{whole}.{number[2]}") * (-1 if stated.startswith("-") else 1)
    values = channels[0].values
    if abs(values.max() - expected) > _MAXIMUM_TOLERANCE * np.abs(values).max():
        warn(
            f"Its header gives a maximum of {stated}, but its points reach {values.max():g}. "
            "Check the decimal mark, and whether the file was edited."
        )
