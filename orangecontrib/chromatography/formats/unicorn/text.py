"""UNICORN's text exports (.asc, .csv, .txt), and the same rows in a workbook.

Below a row of curve names, which may have the chromatogram's name above it, comes a row with the
unit of the axis and the unit of the values for each curve.
"""

import re
from dataclasses import replace

from ...core.recording import Recording
from ..axis_units import axis_with
from ..options import TextOptions
from ..problems import damaged
from ..text.pairs import Curve, Header, headers, read_pairs
from .conventions import run_and_curve, tidy_unit

_AXIS_FIRST = re.compile(r'^[\s,;|"]*(?:[mµu]?l|min|cv|cm|s|h)[ "]*[\t,;|]', re.IGNORECASE)
_UNNAMED = re.compile(r"Chrom\.\d+|\d*|Curves?")  # what heads a chromatogram by default


def recognises(head: bytes) -> bool:
    return _layout(head) is not None


def read(text: bytes, options: TextOptions) -> list[Recording]:
    if (layout := _layout(text)) is None:
        raise damaged("its header cannot be read")
    recordings = read_pairs(text, *layout, options)
    return [
        replace(r, name="", sample="") if _UNNAMED.fullmatch(r.sample) else r for r in recordings
    ]


def _layout(text: bytes) -> tuple[Header, list[Curve]] | None:
    for header in headers(text, _AXIS_FIRST):
        columns = header.pairs(lambda unit, _: axis_with(unit) or unit == "cm")
        units = [header.cells[column] for column in columns]
        if not header.above or not columns:
            continue
        names, tops = [*header.above, [""] * len(header.cells)][:2]
        each_headed = all(tops[c] and tops[c + 1] in ("", tops[c]) for c in columns)
        curves = []
        for column, axis_unit in zip(columns, units, strict=True):
            run, name = run_and_curve(names[column] or names[column + 1])
            # One pair's heading cannot be told from a title, and is not needed.
            top = tops[column] if each_headed and len(units) > 1 else ""
            unit = tidy_unit(header.cells[column + 1])
            curves.append(Curve(column, run or top, name or "Signal", axis_unit, unit))
        first = columns[0]
        if tops[first].startswith("Chrom.") or any(curve.run or curve.events for curve in curves):
            return header, curves
    return None
