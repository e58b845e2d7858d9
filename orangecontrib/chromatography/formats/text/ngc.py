"""Bio-Rad NGC (ChromLab) CSV: below the run's name, pairs headed 'UV_volume' and 'UV_mAU'."""

import re
from dataclasses import replace

from ...core.errors import warn
from ...core.recording import Recording
from ..axis_units import COLUMN_VOLUMES
from ..options import TextOptions
from ..problems import damaged
from .pairs import Curve, Header, headers, read_pairs

_AXIS = re.compile(r"_(column_volume|volume|time)\b")
_UNITS = {"volume": "ml", "column_volume": COLUMN_VOLUMES, "time": "min"}


def recognises(head: bytes) -> bool:
    return _layout(head) is not None


def read(text: bytes, options: TextOptions) -> list[Recording]:
    if (layout := _layout(text)) is None:
        raise damaged("its header cannot be read")
    header, curves = layout
    timed = curves[0].axis_unit == "min"
    if timed and options.time_unit:
        curves = [replace(curve, axis_unit=options.time_unit) for curve in curves]
    elif timed:
        warn("Its times state no unit, so minutes were assumed. Set the time unit to be sure.")
    recordings = read_pairs(text, header, curves, options)
    return [replace(r, time_assumed=timed and not options.time_unit) for r in recordings]


def _layout(text: bytes) -> tuple[Header, list[Curve]] | None:
    for header in headers(text, _AXIS):
        curves = [_curve(header, column) for column in header.pairs(_starts_pair)]
        # Anyone may head a pair 'UV_time' and 'UV_signal'; ChromLab puts the run's name above.
        if curves and (curves[0].run or curves[0].axis_unit != "min"):
            return header, curves
    return None


def _starts_pair(first: str, second: str) -> bool:
    name, *rest = _AXIS.split(first, 1)
    return rest[1:] == [""] and second.startswith(f"{name}_")


def _curve(header: Header, column: int) -> Curve:
    name, kind, _ = _AXIS.split(header.cells[column], 1)
    unit = header.cells[column + 1].removeprefix(f"{name}_")
    left, right = header.above[0][column : column + 2] if header.above else ("", "")
    name = re.sub(r"\s?\((\d+)\snm\)", r" \1 nm", name)
    return Curve(column, left if left == right else "", name, _UNITS[kind], unit)
