"""CHROMTAB.CSV of MSD ChemStation and MassHunter: runs and their signals, one below another."""

import re
from pathlib import PureWindowsPath

import numpy as np

from ...core.errors import ChromatographyError
from ...core.model import Channel
from ...core.recording import Recording
from ..dates import tidy_date
from ..options import TextOptions
from ..problems import AGAIN, AS_TEXT, Parts, damaged
from ..text.cells import lines, split
from ..text.fields import Section, separator_after
from ..traces import side_by_side, trace

_RUN = re.compile(rb'"?Path"?[\t,;]"?File"?[\t,;]"?Date Acquired')
_TITLE = re.compile(rb'\n("?[A-Za-z][^\n]*)')
_SPECTRUM = re.compile(r"Scan \d|Average of")


def recognises(head: bytes) -> bool:
    return bool(_RUN.search(head, 0, 2**10))


def read(text: bytes, options: TextOptions) -> list[Recording]:
    separator, parts, recordings = separator_after(b"Path", text), Parts(), []
    starts = [
        match.start() for match in re.finditer(rb"Path", text) if _RUN.match(text, match.start())
    ]
    for start, end in zip(starts, [*starts[1:], len(text)], strict=True):
        piece = text[start:end].rstrip(b'"') if end < len(text) else text[start:]
        rows = lines(piece)
        (_, names), (at, values) = next(rows), next(rows, (len(piece), ""))
        fields = (split(names.replace('"', ""), separator), split(values, separator))
        about = dict(zip(*fields, strict=False))
        name = PureWindowsPath(about.get("File", "")).stem
        _, *sections = _TITLE.split(piece[at:])
        channels = []
        for title, body in zip(sections[::2], sections[1::2], strict=True):
            label = title.decode().strip('"\t,; ')
            ended = body[1:] + b"\n" * (body is not sections[-1])
            section = Section([], ended, separator)
            channels += parts.read(f"'{label}'", _signal, label, section, options) or []
        if not sections:
            parts.skip(f"Run '{name}' has no signal, so it may be cut short. {AGAIN}")
        recordings.append(
            Recording(
                side_by_side([("", channels)]),
                name,
                sample=about.get("Sample", ""),
                date=tidy_date(about.get("Date Acquired", "")),
            )
        )
    parts.finish(any(recording.channels for recording in recordings), "")
    return recordings


def _signal(label: str, section: Section, options: TextOptions) -> list[Channel]:
    """'Signal: a.D\\FID1A.ch' is named FID1A, and 'TIC: a.D\\data.ms' is named TIC."""
    if _SPECTRUM.match(label):
        raise ChromatographyError(f"It is a mass spectrum, which is not read. {AS_TEXT}")
    kind, _, source = label.partition(": ")
    file = PureWindowsPath(source)
    detector = (
        file.stem if file.suffix.lower() in (".ch", ".ms") and file.stem.lower() != "data" else ""
    )
    kind = re.sub(r" *\(.*\)", "", " ".join(kind.split()))
    name = detector if kind == "Signal" and detector else f"{kind} {detector}".strip()
    block = section.block(None, options.decimal)
    if any(np.isfinite(column).any() for column in block.columns[2:]):
        raise damaged("its rows have more than a time and an intensity")
    block.report_words([0, 1])
    return trace(name, "", block.columns[0], block.columns[1], quiet=True)
