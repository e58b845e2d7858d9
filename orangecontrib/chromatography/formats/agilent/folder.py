"""Agilent .D folders: the signals of one injection, CSV exports of them, and a report."""

from dataclasses import replace
from pathlib import Path

from ...core.errors import ChromatographyError
from ...core.recording import Recording
from ..limits import read_bytes
from ..options import TextOptions
from ..problems import Parts
from ..text import delimited
from ..text.decoding import read_text
from .ch import SIGNAL_CODE
from .reports import read_peaks, with_report_header, with_usual_names
from .signals import SUFFIXES, read_signal, together


def recognises(folder: Path, names: list[str]) -> bool:
    """By its ending, or as a folder of nothing but signals with ChemStation's own file names."""
    if folder.suffix.lower() == ".d":
        return not any(name.endswith(".d") for name in names)
    stems = [Path(name).stem for name in names if name.endswith(SUFFIXES)]
    others = (".d", ".raw", ".cdf", ".dx", ".arw")
    alone = not any(name.endswith(others) for name in names)
    return bool(stems) and alone and all(SIGNAL_CODE.fullmatch(stem) for stem in stems)


def read(folder: Path, options: TextOptions) -> list[Recording]:
    files = {p.name.lower(): p for p in sorted(folder.iterdir()) if not p.name.startswith(".")}
    files, parts, signals = with_usual_names(files), Parts(), {}
    for name, path in sorted(files.items(), key=lambda item: (item[0].endswith(".csv"), item[0])):
        label, signal = path.stem.upper(), None
        if name.endswith(SUFFIXES):
            signal = parts.read(f"'{path.name}'", _binary, path)
        elif name.endswith(".csv") and not name.startswith(("report", "result")):
            if label in signals:
                parts.skip(f"'{path.name}' is an export of a signal that was read in full.")
            else:
                signal = parts.read(f"'{path.name}'", _export, path)
        elif name.endswith(".ms") or name == "acqdata":
            parts.skip(
                f"'{path.name}' holds MS or MassHunter data, which is not read. "
                "Export the chromatograms you need as CSV."
            )
        if signal:
            signals[path.name if label in signals else label] = signal
    recording = together(list(signals.items()))
    names = [channel.name for channel in recording.channels]
    peaks = parts.read("Its report", read_peaks, files, names) if signals else None
    if peaks is not None:
        recording = parts.read("Its report", with_report_header, recording, files) or recording
    parts.finish(
        bool(signals), "It holds no .ch, .uv or CSV signal. Check that it was copied whole."
    )
    assumed = any(signal.time_assumed for signal in signals.values())
    return [replace(recording, peaks=peaks or (), time_assumed=assumed)]


def _binary(path: Path) -> Recording:
    return read_signal(read_bytes(path), path.stem)


def _export(path: Path) -> Recording:
    """ChemStation exports minutes, and gives a single signal no header."""
    text = read_text(path)
    headless = text[:1].isdigit() or text[:1] == b"-"
    recording, *more = delimited.read(text, TextOptions(time_unit="min" if headless else None))
    if more:
        raise ChromatographyError("It holds several runs. Open it by itself.")
    if headless and len(recording.channels) == 1:
        return replace(recording, channels=[replace(recording.channels[0], name=path.stem.upper())])
    return recording
