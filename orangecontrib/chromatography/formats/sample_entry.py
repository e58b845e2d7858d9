"""What a file says about its sample: type, dilution, weight, calibration level and vial."""

import re
from collections.abc import Callable, Iterable
from dataclasses import astuple
from math import inf, nan

from ..core.recording import SampleEntry
from .text.cells import header_number

# What LabSolutions, Chromeleon, Empower, EZChrom, OpenLab and AIA call each field.
_TYPE = ("Sample Type", "SampleType", "Injection Type", "Type")
_DILUTION = ("Dilution Factor", "Dilution")
_WEIGHT = ("Sample Amount", "SampleWeight", "Sample Weight", "Weight")
_LEVEL = ("Level",)
_VIAL = ("Vial#", "Vial", "Vial Number", "Position", "Location")


def sample_entry(value: Callable[[str], str]) -> SampleEntry:
    """The entry from a header, in which `value` looks up a field's text by its name."""

    def text(names: Iterable[str]) -> str:
        return next(filter(None, (value(name).strip() for name in names)), "")

    def number(names: Iterable[str]) -> float:
        stated = header_number(text(names))
        return stated if 0 < stated < inf else nan

    def label(names: Iterable[str]) -> str:
        """Level 0 and vial -1 stand for none."""
        return "" if header_number(text(names)) <= 0 else text(names)

    kind = re.sub(r"^\d+:", "", text(_TYPE)).capitalize()
    return SampleEntry(kind, number(_DILUTION), number(_WEIGHT), label(_LEVEL), label(_VIAL))


def first_stated(entries: Iterable[SampleEntry]) -> SampleEntry:
    """One entry for the files of an injection: each field from the first that states it."""
    fields = zip(*map(astuple, entries), strict=True)
    return SampleEntry(*(next((v for v in field if v and v == v), field[0]) for field in fields))
