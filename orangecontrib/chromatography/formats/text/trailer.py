"""What follows the rows of a table: remarks, totals, a peak list."""

import re

from ...core.errors import warn
from .cells import MISSING, header_number, is_number, lines, split

_WORD_FIRST = re.compile(rb'\n(?=[ "]*(?:[^-+\d\s.,;|"]|--))')
_LONGEST_TRAILER = 2**16  # bytes, or a tenth of a large file
_FEW_ROWS = 0.25  # of those above; more would be a further run


def without_trailer(body: bytes, separator: str, header: str) -> bytes:
    """`body` up to the line of text after which the table does not go on.

    Its first column must hold numbers. `header` is the line above it, which may start a new run.
    """
    start = max(len(body) - max(_LONGEST_TRAILER, len(body) // 10), 0)
    plain = not body[start:].translate(None, b"0123456789.,;|+- \t\n")  # quicker than a search
    if plain or not (word := _WORD_FIRST.search(body, start)):
        return body
    last_digit = max(body.rfind(b"%d" % digit, start, word.start()) for digit in range(10))
    start = body.rfind(b"\n", 0, max(last_digit, start)) + 1
    tail = [(at, line, split(line, separator)) for at, line in lines(body, start)]
    numeric = [is_number(row[0]) or row[0] in MISSING for _, _, row in tail]
    most_rows, end, rows_below, following = _FEW_ROWS * body.count(b"\n"), None, 0, ""
    for index in reversed(range(1, len(tail))):
        if numeric[index]:
            rows_below, following = rows_below + 1, tail[index][2][0]
        elif rows_below > most_rows or (rows_below and tail[index][1] == header):
            break
        elif numeric[index - 1]:
            if rows_below and not header_number(following) < header_number(tail[index - 1][2][0]):
                break  # a spoilt row, after which the times go on
            end = index
    if end is None:
        return body
    width = len(tail[end - 1][2])
    if any(
        is_number(row[0]) or (len(row) == width and any(map(is_number, row)))
        for _, _, row in tail[end:]
    ):
        warn(
            f"The lines from '{tail[end][2][0][:40]}' on follow its table, and were left out. "
            "Check that they are no data."
        )
    return body[: tail[end][0]]
