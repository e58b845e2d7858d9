"""JCAMP-DX chromatograms: '##LABEL=value' records, some of which hold a table."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from ...core.axis import TIME_AXIS, Axis
from ...core.errors import ChromatographyError, warn
from ...core.model import SECONDS_PER_MINUTE, Array, Channel
from ...core.recording import Acquisition, Recording
from ..axis_units import axis_with, converted
from ..limits import check_values
from ..options import TextOptions
from ..problems import AGAIN, AS_TEXT, Parts, damaged
from ..text.cells import header_count, header_number
from ..text.numbers import read_block
from ..text.titles import title
from ..traces import heading, side_by_side, trace, traces, wavelength_heading
from .compression import ordinates

Labels = dict[str, str]

_START = re.compile(rb"\s*(?:\$\$[^\n]*\s*)*##[\w $.-]+=")
_RECORD = re.compile(rb"##([^=\n]*)=")
_TABLES = ("XYDATA", "XYPOINTS", "DATATABLE", "PEAKTABLE")
_ONE_A_LINE = bytes.maketrans(b",; \t()", b"\n" * 6)
_UNITS = {"MAU": "mAU", "MV": "mV", "PA": "pA", "ARBITRARY UNITS": ""}
# NTUPLES list for all their variables what other blocks state for X and for Y.
_LISTS = {"UNITS": "{}UNITS", "FACTOR": "{}FACTOR", "FIRST": "FIRST{}", "LAST": "LAST{}"}


def recognises(head: bytes) -> bool:
    return bool(_START.match(head)) and bool(re.search(rb"(?i)##(JCAMP|XY|DATA|PEAK|TIC)", head))


def read(text: bytes, options: TextOptions) -> list[Recording]:
    """All chromatograms in the file are channels of one run. Spectra are not read."""
    finished = b"##END" in text[text.rfind(b"##") :].upper()
    if not finished:
        text = text[: text.rfind(b"\n") + 1]
    tables = list(_tables(text))
    if tables and not any(body.strip() for _, _, body in tables):
        return [_scans([labels for labels, _, _ in tables], finished)]
    wanted = [table for table in tables if _is_chromatogram(table[0], table[1])]
    if not wanted:
        raise _refusal([labels for labels, _, _ in tables])
    parts, assumed = Parts(), False
    found: dict[Axis, list[Channel]] = {}
    for labels, form, body in wanted:
        unit = _axis_unit(labels)
        if not unit and not options.time_unit:
            warn("Its times state no unit, so minutes were assumed. Set the time unit to be sure.")
            assumed = True
        unit = unit or options.time_unit or "min"
        cut = not finished and labels is tables[-1][0]
        subject = f"Table '{labels.get('PAGE') or labels.get('TITLE', '')}'"
        channels = parts.read(subject, _channel, labels, form, body, unit, cut)
        found.setdefault(axis_with(unit) or TIME_AXIS, []).extend(channels or [])
    parts.finish(any(found.values()), f"It holds no data points. {AGAIN}")
    if not finished:
        warn(f"It has no end mark, so it may be cut short. {AGAIN}")
    if any(not _is_chromatogram(labels, "") for labels, _, _ in tables):
        warn("It also holds spectra, which are not read.")
    sample = wanted[0][0].get("TITLE", "")
    made = Acquisition(instrument=wanted[0][0].get("SPECTROMETERDATASYSTEM", ""))
    run = partial(Recording, sample=sample, time_assumed=assumed, acquisition=made)
    return [run(side_by_side([("", channels)]), axis=axis) for axis, channels in found.items()]


def _tables(text: bytes) -> Iterator[tuple[Labels, str, bytes]]:
    """Each table's labels, its kind and form, such as 'XYDATA(X++(Y..Y))', and its lines."""
    _, *records = _RECORD.split(re.sub(rb"\$\$[^\n]*", b"", text))
    labels: Labels = {}
    for name, content in zip(records[::2], records[1::2], strict=True):
        label = re.sub(r"[\s/_-]", "", name.decode()).upper()
        if label in _TABLES:
            form, _, body = content.partition(b"\n")
            yield _with_listed(labels), label + form.decode().replace(" ", "").upper(), body
        else:
            labels = {} if label == "TITLE" else labels
            labels[label] = " ".join(content.decode().split())


def _with_listed(labels: Labels) -> Labels:
    def listed(label: str) -> dict[str, str]:
        symbols, values = (labels.get(key, "").split(",") for key in ("SYMBOL", label))
        return {s.strip().upper(): v.strip() for s, v in zip(symbols, values, strict=False)}

    stated = {key.format(s): listed(label).get(s) for label, key in _LISTS.items() for s in "XY"}
    if "NPOINTS" not in labels:
        stated["NPOINTS"] = listed("VARDIM").get("X")
    return labels | {key: value for key, value in stated.items() if value}


def _axis_unit(labels: Labels) -> str:
    stated = labels.get("XUNITS", "")
    if axis_with(stated):
        return stated
    column = title(stated)
    return column.time_unit if column.multiple == 1 else stated


def _is_chromatogram(labels: Labels, form: str) -> bool:
    kind, stated = labels.get("DATATYPE", "").upper(), labels.get("XUNITS", "")
    if "NMR" in kind or (form.startswith("PEAKTABLE") and not re.search(r"\bTIC\b", kind)):
        return False
    if not stated:
        return "CHROMATOGRA" in kind and "RETENTIONTIME" not in labels
    return bool(axis_with(stated)) or title(stated).role in ("time", "volume")


def _refusal(tables: list[Labels]) -> ChromatographyError:
    if not tables:
        return damaged("it has no table of data")
    said = " ".join(f"{t.get('DATATYPE')} {t.get('XUNITS')}" for t in tables).upper()
    if re.search("MASS|M/Z", said) or any("RETENTIONTIME" in t or "TIC" in t for t in tables):
        return ChromatographyError(f"It holds JCAMP-DX mass spectra, which are not read. {AS_TEXT}")
    return ChromatographyError(
        "It holds a JCAMP-DX spectrum or peak list, and no signal against time or volume. "
        "Export the chromatogram as JCAMP-DX or CSV."
    )


def _channel(labels: Labels, form: str, body: bytes, unit: str, cut: bool) -> list[Channel]:
    def number(label: str) -> float:
        return header_number(labels.get(label, "1" if label.endswith("FACTOR") else ""))

    declared = header_count(labels.get("NPOINTS", ""))
    check_values(declared or 0)
    if "++" in form:
        listed, abscissas = ordinates(body.decode())
        values = np.array(listed)
        step = (number("LASTX") - number("FIRSTX")) / max((declared or len(values)) - 1, 1)
        time = number("FIRSTX") + step * np.arange(len(values))
        if not np.isfinite(step) or (cut and declared is None):
            time = _through(abscissas, len(values)) * number("XFACTOR")
    else:
        block = read_block(body.translate(_ONE_A_LINE).lstrip(), "\t", ".")
        block.report_words([0])
        if len(block) % 2 or re.search(r"XY[A-Z]", form.partition("(")[2]):
            raise damaged("its numbers are not pairs of a time and a value")
        time, values = block.columns[0][::2] * number("XFACTOR"), block.columns[0][1::2]
    if declared is not None and (len(values) > declared or (len(values) < declared and not cut)):
        raise damaged(f"it declares {declared:,} points but holds {len(values):,}")
    time, axis = converted(time, unit)
    return traces([_heading(labels)], time, [values * number("YFACTOR")], axis, quiet=True)


def _through(abscissas: list[tuple[int, float]], count: int) -> Array:
    """Even steps from the first line's abscissa through the last line's."""
    (_, first), (index, last) = abscissas[0], abscissas[-1]
    return first + (last - first) / index * np.arange(count)


def _heading(labels: Labels) -> Channel:
    unit, page = labels.get("YUNITS", ""), labels.get("PAGE", "")
    unit = _UNITS.get(unit, unit)
    if wavelength := re.fullmatch(r"(?i)wavelength ?= ?(\d+(?:\.\d+)?)(?: ?nm)?", page):
        return wavelength_heading(float(wavelength[1]), unit)
    total = re.search(r"\bTIC\b", labels.get("DATATYPE", "").upper())
    return heading(page or ("TIC" if total else "Signal"), unit)


def _scans(scans: list[Labels], finished: bool) -> Recording:
    """One detector, written as scans without spectra: a total at a time in minutes or seconds."""

    def column(label: str) -> Array:
        return np.array([header_number(labels.get(label, "")) for labels in scans])

    in_seconds = column("RETENTIONTIME") / SECONDS_PER_MINUTE
    time = np.where(np.isnan(in_seconds), column("TIME"), in_seconds)
    if not finished and len(scans) > 1:
        warn(f"It has no end mark, so it may be cut short. {AGAIN}")
    return Recording(trace("Signal", "", time, column("TIC")), sample=scans[0].get("TITLE", ""))
