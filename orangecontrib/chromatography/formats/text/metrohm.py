"""Metrohm MagIC Net text: a few lines on the sample, then a block for each channel."""

import re

import numpy as np

from ...core.errors import ChromatographyError, warn
from ...core.model import Channel
from ...core.recording import Recording
from ..axis_units import converted
from ..dates import tidy_date
from ..limits import check_columns, check_values
from ..options import TextOptions
from ..problems import AGAIN, Parts, damaged
from ..traces import check_count, side_by_side, trace
from . import delimited
from .cells import lines
from .fields import Section

_FILLERS = ' \t,;|"'
# A title, the number of points, and the two units. A spreadsheet may have added quotes and cells.
_HEAD = re.compile(
    rb'(?mi)^([^\n]{1,200})\n+[ "]*(\d{1,30})[ \t,;|"]*\n+'
    rb'[ "]*(min|s)[. "]*([\t,;|])([^\n]{0,60})\n'
)
# A count and below it the unit of time, wherever in their lines they have been moved to.
_CELL = rb'(?:[^\n]{0,200}[\t,;|])?[ "]*(?:%s)[. "]*(?:[\t,;|][^\n]{0,200})?\n'
_LOOSE_HEAD = re.compile(rb"(?mi)^%s%s" % (_CELL % rb"\d{1,30}", _CELL % rb"min|s"))
_TEXT = re.compile(rb'(?m)^[ "]*[A-Za-z][^\n;\t,|]*[ \t,;|"]*$')


def recognises(head: bytes) -> bool:
    return bool(_HEAD.search(head, 0, 2**12)) or bool(_loose_heads(head[: 2**12]))


def _loose_heads(text: bytes) -> list[int]:
    """Where those of conductivity and pressure end."""
    ends = (line.start() for line in re.finditer(rb"\n[^\n]{0,200}(?:S/cm|MPa)", text))
    starts = (text.rfind(b"\n", 0, end) + 1 for end in ends)
    return [head.end() for start in starts if (head := _LOOSE_HEAD.match(text, start))]


def read(text: bytes, options: TextOptions) -> list[Recording]:
    heads, parts = list(_HEAD.finditer(text)), Parts()
    check_columns(len(heads))
    moved = set(_loose_heads(text)) - {head.end() for head in heads}
    if len(moved) + len(heads) > 1 and moved:
        raise ChromatographyError(
            "It has a block for each channel, as Metrohm's text has, but columns were moved or "
            "added. Export it again, or leave each block only its time and then its signal."
        )
    if not heads:
        return delimited.read(text, options)
    found = []
    for head, end in zip(heads, [*(head.start() for head in heads[1:]), len(text)], strict=True):
        name = head[1].decode().strip(_FILLERS)
        body = text[head.end() : end]
        found += parts.read(f"Block '{name}'", _channel, name, head, body, options) or []
    parts.finish(bool(found), f"It holds no data points. {AGAIN}")
    # The user chooses the lines above the blocks. By default they start with these two.
    date, sample, *_ = [line.strip(_FILLERS) for _, line in lines(text[: heads[0].start()])] + [
        ""
    ] * 2
    if not re.match(r"\d{4}-\d\d-\d\d", date):
        date = sample = ""
    return [Recording(side_by_side([("", found)]), sample=sample, date=tidy_date(date))]


def _channel(name: str, head: re.Match[bytes], body: bytes, options: TextOptions) -> list[Channel]:
    declared = int(head[2])
    check_values(declared)
    if rest := _TEXT.search(body):  # or the count of a block with a broken head would be a time
        warn(f"What follows it is no whole block and was left out: it may be cut short. {AGAIN}")
        body = body[: rest.start()]
    block = Section([], body, head[4].decode()).block(declared, options.decimal)
    if len(block.columns) < 2 or any(np.isfinite(column).any() for column in block.columns[2:]):
        raise damaged("its rows are not a time and a value")
    block.report_words([0, 1])
    time = converted(block.columns[0], head[3].decode())[0]
    check_count(int(np.isfinite(time).sum()), declared)
    return trace(name, head[5].decode().strip(_FILLERS), time, block.columns[1])
