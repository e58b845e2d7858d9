"""ChemStation's own peak tables in a .D folder: Result.xml, REPORTnn.CSV or Report.TXT."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

from ...core.recording import Recording, ReportedPeak
from ..acquisition import acquisition, merged
from ..limits import read_bytes
from ..sample_entry import first_stated, sample_entry
from ..text.cells import header_number, lines, split
from ..text.decoding import read_text, to_utf8

_PREFIXED_REPORT = re.compile(r"(.*report)\d\d\.csv")
_LARGEST_HEADER = 2**16  # bytes
# Two fields may share a line, with two or more spaces between them.
_TEXT_FIELD = re.compile(
    r"(Acq\. \w+|(?:Actual )?Inj Volume|Location|Dilution) *: (?: *(?=\d))?(\S+(?: \S+)*)"
)


def with_usual_names(files: Mapping[str, Path]) -> dict[str, Path]:
    """`files`, in which those of a report are keyed 'report...' whatever prefix the user chose."""
    prefixes = [match[1] for name in files if (match := _PREFIXED_REPORT.fullmatch(name))]
    for name, path in files.items():
        if name.endswith("00.csv") and path.is_file() and path.stat().st_size < _LARGEST_HEADER:
            prefixes += [name[:-6]] * (b"Number of Signals" in to_utf8(read_bytes(path)))
    renamed = dict(files)
    # The report with the usual name, or else the first, is read. Others only must not be signals.
    for number, prefix in enumerate(sorted(set(prefixes), key=lambda p: (p != "report", p))):
        for name in files:
            if match := re.fullmatch(re.escape(prefix) + r"(\d\d\.csv|\.txt)", name):
                renamed[f"report{f'-{number}-' * bool(number)}{match[1]}"] = renamed.pop(name)
    return renamed


def read_peaks(files: Mapping[str, Path], channels: Sequence[str]) -> list[ReportedPeak]:
    """The peaks of the most detailed report among `files`, which are keyed by lower-case name."""
    peaks: list[ReportedPeak] = []
    if "result.xml" in files:
        peaks = list(_from_xml(read_bytes(files["result.xml"])))
    if not peaks and "report00.csv" in files:
        peaks = list(_from_csv(files))
    if not peaks and "report.txt" in files:
        peaks = list(_from_text(read_text(files["report.txt"]).decode()))
    by_code = {name.split()[0].upper(): name for name in channels}

    def channel(signal: str) -> str:
        code = signal.split(",")[0].replace(" ", "").upper()
        return by_code.get(code, code)

    return [replace(peak, channel=channel(peak.channel)) for peak in peaks if peak.time > 0]


def with_report_header(recording: Recording, files: Mapping[str, Path]) -> Recording:
    """With the sample's entry and the injection that a report states.

    The signals' own operator and method come first: Report00 may hold a date for the operator.
    """
    fields: list[tuple[str, str]] = []
    if "result.xml" in files:
        root = ElementTree.fromstring(read_bytes(files["result.xml"]))
        fields = [(field.tag, field.text or "") for field in root.iterfind("SampleInformation/*")]
    elif "report00.csv" in files:
        fields = [(row[0], "".join(row[1:])) for row in _rows(files["report00.csv"])]
    elif "report.txt" in files:
        fields = _TEXT_FIELD.findall(read_text(files["report.txt"]).decode())
    about = {name.replace(" ", ""): value.removeprefix("Vial ") for name, value in fields}
    entry = sample_entry(lambda name: about.get(name.replace(" ", ""), ""))
    made = merged([recording.acquisition, acquisition(fields)])
    return replace(recording, entry=first_stated([entry, recording.entry]), acquisition=made)


def _from_xml(raw: bytes) -> Iterator[ReportedPeak]:
    for signal in ElementTree.fromstring(raw).iterfind(".//Chromatograms/Signal"):
        for peak in signal.iterfind("IntegrationResults"):
            time, area, height, start, end = (
                header_number(peak.findtext(tag, ""))
                for tag in ("RetTime", "Area", "Height", "TimeStart", "TimeEnd")
            )
            yield ReportedPeak(signal.findtext("Description", ""), time, area, height, start, end)


def _rows(path: Path) -> list[list[str]]:
    return [split(line, ",") for _, line in lines(read_text(path))]


def _from_csv(files: Mapping[str, Path]) -> Iterator[ReportedPeak]:
    """Report00 names the signals and columns. Sorted by signal, each has a file of its own."""
    about = {row[0]: row[1] for row in _rows(files["report00.csv"]) if len(row) > 1}
    titles = [value for key, value in about.items() if re.fullmatch(r"Column \d+", key)]
    signals = [value for key, value in about.items() if re.fullmatch(r"Signal \d+", key)]
    if len(signals) > 1 and about.get("Sorted By") != "Signal":
        return
    for number, signal in enumerate(signals, 1):
        path = files.get(f"report{number:02}.csv")
        for row in _rows(path) if path else ():
            if len(row) == len(titles):
                yield _peak(signal, dict(zip(titles, row, strict=True)))


def _from_text(text: str) -> Iterator[ReportedPeak]:
    """Tables under 'Signal 1: ...', whose columns are marked by a rule of dashes and bars."""
    for match in re.finditer(
        r"^Signal \d+: (.*)\n\s*\n(.*RetTime.*)\n(.*)\n([-|]+)\n((?:.*\d.*\n)+)", text, re.MULTILINE
    ):
        signal, heads, units, rule, body = match.groups()
        spans = [slice(*column.span()) for column in re.finditer(r"-+\|?", rule)]
        spans[-1] = slice(spans[-1].start, None)
        spans = [span for span in spans if "%" not in heads[span] + units[span]]
        for line in body.splitlines():
            yield _peak(signal, {heads[span].strip(): line[span].strip() for span in spans})


def _peak(signal: str, cell: Mapping[str, str]) -> ReportedPeak:
    time = header_number(cell.get("Retention Time", cell.get("RetTime", "")))
    area, height = (header_number(cell.get(title, "")) for title in ("Area", "Height"))
    return ReportedPeak(
        signal, time, area, height, name=cell.get("Compound Name") or cell.get("Name", "")
    )
