"""Shimadzu LabSolutions, LCsolution and GCsolution ASCII exports."""

import re
from collections.abc import Iterator
from dataclasses import replace
from math import isfinite

import numpy as np

from ...core.errors import warn
from ...core.model import Channel
from ...core.recording import Recording, ReportedPeak
from ..acquisition import acquisition
from ..dates import tidy_date
from ..options import TextOptions
from ..problems import AS_TEXT, Parts, damaged
from ..sample_entry import sample_entry
from ..traces import check_count, side_by_side, spectra, trace
from .cells import header_count, header_number, lines, split
from .fields import Section, check_finished, separator_after

_TITLE = re.compile(rb'\n"?\[([^\]\n]+)\]"?[\t,; ]*(?=\n|$)')
_CHROMATOGRAM = re.compile(r"(?!MS )(?:[\w ]+ )?Chromatogram(?: ?\((.*)\))?", re.IGNORECASE)
_NEXT_RUN = re.compile(rb'(?<=\n)(?="?\[Header\])')
_PEAK_TABLE = re.compile(r"Peak Table ?\((.*)\)", re.IGNORECASE)
_KNOWN = re.compile(
    rb'^"?\[(Header\]|(LC |PDA Multi )?Chromatogram ?\(|PDA 3D\])', re.IGNORECASE | re.MULTILINE
)
_WAVELENGTH_FACTOR = 100
_MILLI_PER_COUNT = 1e-3  # diode-array counts are µAU


def recognises(head: bytes) -> bool:
    return bool(_KNOWN.search(head))


def read(text: bytes, options: TextOptions) -> list[Recording]:
    """A batch can be exported to one file, in which each run starts with its own header."""
    pieces = _NEXT_RUN.split(text) if text.count(b"[Header]") > 1 else [text]
    pieces = [piece for piece in pieces if piece.strip()]
    if len(pieces) == 1:
        return [_run(text)]
    parts = Parts()
    runs = [parts.read(f"Run {number}", _run, piece) for number, piece in enumerate(pieces, 1)]
    parts.finish(any(runs), "")
    return [replace(run, name=run.sample) for run in runs if run]


def _run(text: bytes) -> Recording:
    separator = separator_after(rb"Application Name|Interval ?\(msec\)|# of Points", text)
    parts, found, tables = Parts(), [], []
    scales: dict[str, float] = {}
    about = {"sample information": Section([], b"", separator)}
    sections = list(_sections(text))
    for title, content in sections:
        subject = f"Section [{title}]"
        if match := _CHROMATOGRAM.fullmatch(title):
            name = match[1] or "Signal"
            name = f"PDA-{name}" if title.upper().startswith("PDA") else name
            section = _numeric_section(content, separator)
            channels = parts.read(subject, _chromatogram, name, section) or []
            scales |= {channel.name: _multiplier(section, 1.0) for channel in channels}
            found.append((name, channels))
        elif title.upper() == "PDA 3D":
            section = _numeric_section(content, separator)
            found.append(("PDA", parts.read(subject, _diode_array, section) or []))
        elif match := _PEAK_TABLE.fullmatch(title):
            tables.append((match[1], content))
        elif title.lower() in ("sample information", "original files", "configuration"):
            about[title.lower()] = Section.parse(content, separator)
        elif title.upper().startswith("MS "):
            parts.skip(f"{subject} holds MS data, which is not read. {AS_TEXT}")
        elif title.upper().endswith(" 3D"):
            parts.skip(f"{subject} holds spectra of a kind that is not read.")
        elif content is sections[-1][1]:
            last = Section.parse(content, separator)
            check_finished(last.body, header_count(last.value("# of Points")))
    channels = side_by_side(found)
    parts.finish(
        bool(channels),
        "It holds no chromatogram. Export it again with 'Chromatogram' among the output items.",
    )
    sample = about["sample information"]
    detectors = about.get("configuration", sample).cells("Detector Name")
    peaks = [p for name, table in tables for p in _peaks(name, table, separator, scales)]
    return Recording(
        channels,
        sample=sample.value("Sample Name"),
        date=tidy_date(sample.value("Acquired")),
        detector=", ".join(detectors),
        peaks=peaks,
        entry=sample_entry(sample.value),
        acquisition=acquisition(field for part in about.values() for field in part.fields),
    )


def _sections(text: bytes) -> Iterator[tuple[str, bytes]]:
    pieces = _TITLE.split(b"\n" + text)
    for index in range(1, len(pieces), 2):
        ending = b"\n" if index + 2 < len(pieces) else b""
        yield pieces[index].decode(errors="replace"), pieces[index + 1] + ending


def _numeric_section(content: bytes, separator: str) -> Section:
    """With a comma as both separator and decimal mark, a time takes two cells: join them."""
    section = Section.parse(content, separator)
    if separator == "," and len(section.cells("Start Time(min)")) == 2:
        return replace(section, body=re.sub(rb"(?m)^(-?\d+),(\d+),", rb"\1.\2,", section.body))
    return section


def _multiplier(section: Section, default: float) -> float:
    stated = section.value("Intensity Multiplier")
    multiplier = header_number(stated) if stated else default
    if not isfinite(multiplier) or multiplier == 0:
        raise damaged(f"its intensity multiplier is '{stated}'")
    return multiplier


def _chromatogram(name: str, section: Section) -> list[Channel]:
    declared = header_count(section.value("# of Points"))
    if declared == 0:
        return []
    block = section.block(declared)
    if any(np.isfinite(column).any() for column in block.columns[2:]):
        raise damaged("its rows have more than a time and an intensity")
    block.report_words([0, 1])
    time, counts = block.columns[:2]
    check_count(int(np.isfinite(time).sum()), declared)
    # GC exports state neither unit nor multiplier, and count microvolts.
    unit = section.value("Intensity Units") or (
        "" if section.value("Intensity Multiplier") else "µV"
    )
    return trace(name, unit, time, counts * _multiplier(section, 1.0))


def _diode_array(section: Section) -> list[Channel]:
    declared = header_count(section.value("# of Time Axis Points"))
    if declared == 0:
        return []
    block = section.block(declared)
    wavelengths = np.array([header_number(cell) for cell in section.rows[-1][1:]])
    expected = header_count(section.value("# of Wavelength Axis Points"))
    if expected not in (None, len(wavelengths)) or len(block.columns) <= len(wavelengths):
        raise damaged("some of its wavelengths are lacking")
    block.report_words(range(len(block.columns)))
    time = block.columns[0]
    check_count(int(np.isfinite(time).sum()), declared)
    values = np.array(block.columns[1 : len(wavelengths) + 1])
    values *= _multiplier(section, _MILLI_PER_COUNT)
    unit = section.value("Intensity Units") or "mAU"
    return spectra(wavelengths / _WAVELENGTH_FACTOR, unit, time, values)


def _peaks(
    detector: str, table: bytes, separator: str, scales: dict[str, float]
) -> Iterator[ReportedPeak]:
    """Areas and heights are in counts, so the channel's multiplier applies to them too."""
    channel = f"{detector}-Ch1" if f"{detector}-Ch1" in scales else detector
    scale = scales.get(channel, np.nan)
    rows = [split(line, separator) for _, line in lines(table)]
    titles = next((row for row in rows if row[0] == "Peak#"), [])
    for row in rows:
        if not row[0].isdigit():
            continue
        if any(row[len(titles) :]):
            warn(
                f"Rows of the peak table of {detector} have more cells than its header, and were "
                "left out. Export it with tabs as the delimiter."
            )
            continue
        cell = dict(zip(titles, row, strict=False))
        time, area, height, start, end = (
            header_number(cell.get(title, ""))
            for title in ("R.Time", "Area", "Height", "I.Time", "F.Time")
        )
        name = cell.get("Name", "")
        yield ReportedPeak(channel, time, area, height, start, end, name, scale, scale)
