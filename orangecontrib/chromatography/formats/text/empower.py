"""Waters Empower .arw exports: one channel, or a diode array. Times are in minutes."""

import re

import numpy as np

from ...core.recording import Recording
from ..acquisition import acquisition
from ..dates import tidy_date
from ..options import TextOptions
from ..problems import damaged
from ..sample_entry import sample_entry
from ..traces import spectra, trace
from .cells import header_number
from .fields import Section, separator_after

# The user chooses which fields are exported; these are Empower's names for the usual ones.
_FIELDS = (
    rb"SampleName|Sample Set Name|Instrument Method Name|Date Acquired|Channel(?: Name| Id"
    rb"| Description| Type)?|Injection(?: Id| Volume)?|Vial|System Name|Acq Method Set"
)
_FIRST_LINE = re.compile(rb'\s*(?:[^\n]*[\t,;])?"?(?:' + _FIELDS + rb')"?(?:[\t,;\n])')
_NAME = rb'"?(?:' + _FIELDS + rb')"?'
# Two lines with quotes, or a line with nothing but names and the line of their values.
_QUOTED_LINES = re.compile(rb'\s*"[^\n]*\n+[^\n"]*"[^\n]*\n')
_NAMES_AND_VALUES = re.compile(rb"\s*" + _NAME + rb"(?:[\t,;]" + _NAME + rb")*\n+[^\n]*\n")
_THREE_D = re.compile(rb'^"?Wavelength"?[\t,;][^\n]*\n+"?Time"?[\t,; ]*$', re.MULTILINE)
_AXES = ("wavelength", "time")
_TIME_TITLE = re.compile(rb'(?i)\s*(?:[^\n]*[\t,;])?"?(?:time|t|rt|min)\b')


def recognises(head: bytes) -> bool:
    if _THREE_D.search(head):
        return True
    return bool(_FIRST_LINE.match(head) and not _TIME_TITLE.match(head)) and _two_columns(head)


def read(text: bytes, options: TextOptions) -> list[Recording]:
    section = _section(text)
    block = section.block(None, options.decimal)
    block.report_words(range(len(block.columns)))
    fields = _fields([row for row in section.rows if row[0].lower() not in _AXES])
    unit = fields.get("det. units", fields.get("units", ""))
    detector = (
        fields.get("channel") or fields.get("channel name") or fields.get("channel description", "")
    )
    time, *columns = block.columns
    wavelengths = np.array([header_number(cell) for cell in section.cells("Wavelength") if cell])
    used = max(len(wavelengths), 1)
    if len(columns) < used or any(np.isfinite(column).any() for column in columns[used:]):
        raise damaged("its rows do not match its header")
    if len(wavelengths) > 1:
        channels = spectra(wavelengths, unit, time, columns[:used])
    else:
        channels = trace(detector or "Signal", unit, time, columns[0])
    date = tidy_date(re.sub(r" (?![AP]M)[A-Z]{3,4}$", "", fields.get("date acquired", "")))
    sample = fields.get("samplename", "")
    entry = sample_entry(lambda name: fields.get(name.lower(), ""))
    made = acquisition(fields.items())
    return [Recording(channels, "", sample, date, detector, entry=entry, acquisition=made)]


def _section(text: bytes) -> Section:
    """The row below the fields' names is header too, even if it holds only numbers."""
    below = _QUOTED_LINES.match(text) or _NAMES_AND_VALUES.match(text)
    header = below.end() if below else 0
    body = text[max(header - 1, 0) :]
    separator = separator_after(rb"\n\d[\d.]*(?:,\d+(?=[\t;]))?", body)
    return Section.parse(text, separator, header=header)


def _two_columns(head: bytes) -> bool:
    section = _section(head)
    row = section.body.split(b"\n", 1)[0].rstrip(b"\t,; ")
    titled = len(section.rows) > 1 and not _TIME_TITLE.match(section.rows[-1][0].encode())
    return titled and row.count(section.separator.encode()) == 1


def _fields(rows: list[list[str]]) -> dict[str, str]:
    """Names in one row and values in the next, or a name and its value on each row."""
    known = re.compile(_FIELDS.decode(), re.IGNORECASE).fullmatch
    if len(rows) > 1 and any(map(known, rows[-2])) and not known(rows[-1][0]):
        pairs = list(zip(*rows[-2:], strict=False))
        if len(rows) == 2 or sum(bool(known(name)) for name, _ in pairs) > 1:
            return {name.lower(): value for name, value in pairs}
    return {row[0].lower(): row[1] for row in rows if len(row) > 1}
