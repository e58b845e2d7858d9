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
        curves = []
        for column in header.columns:
            name, kind, rest = [*_AXIS.split(header.cells[column], 1), "", ""][:3]
            values = header.cells[column + 1]
            if not kind or rest or not values.startswith(f"{name}_"):
                break
            above = header.above[0][column : column + 2] if header.above else ["", ""]
            run = above[0] if above[0] == above[1] else ""
            unit = values.removeprefix(f"{name}_")
            curves.append(
                Curve(column, run, re.sub(r" ?\((\d+ nm)\)", r" \1", name), _UNITS[kind], unit)
            )
        else:
            if header.above or curves[0].axis_unit != "min":
                return header, curves
    return None
