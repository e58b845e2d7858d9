"""Choosing among the formats that are text."""

from types import ModuleType

from .. import fusion
from ..agilent import chromtab
from ..jcamp import records as jcamp
from ..unicorn import text as unicorn
from . import chromeleon, delimited, duoflow, empower, ezchrom, metrohm, ngc, peaksimple, shimadzu

DELIMITED = "Delimited text"
EMPOWER = "Waters Empower"
HEAD_BYTES = 2**16
# These are also known in a workbook.
PURIFIERS = {"UNICORN text": unicorn, "Bio-Rad NGC": ngc, "Bio-Rad DuoFlow": duoflow}
_EXPORTS = {
    "Inficon Fusion": fusion,
    "JCAMP-DX": jcamp,
    "PeakSimple": peaksimple,
    "Agilent CHROMTAB": chromtab,
    **PURIFIERS,
    "Shimadzu ASCII": shimadzu,
    "EZChrom ASCII": ezchrom,
    "Chromeleon ASCII": chromeleon,
    "Metrohm text": metrohm,
    EMPOWER: empower,
}
_TOP_BYTES = 2**12
_IN_ROWS = b"0123456789.,;|+-eE \t\n"


def text_format(head: bytes, suffix: str = "") -> tuple[str, ModuleType]:
    """The name and the module of the format that starts with `head`, which is UTF-8."""
    top = _without_rows(head)
    name = next((name for name, module in _EXPORTS.items() if module.recognises(top)), DELIMITED)
    if name == DELIMITED and suffix == ".arw":
        name = EMPOWER  # the user may export it without any field that would tell
    return name, _EXPORTS.get(name, delimited)


def _without_rows(text: bytes) -> bytes:
    """The start of a text, if only numbers follow: they tell no format, and are slow to search."""
    return text if text[_TOP_BYTES // 2 :].translate(None, _IN_ROWS) else text[:_TOP_BYTES]
