"""How UNICORN names its curves and units, and what its logbook says about a run."""

import re

from ...core.recording import Acquisition
from ..dates import tidy_date
from ..text.cells import header_number

LOGBOOK = "Logbook"
_FULL_NAME = re.compile(r"(.*?):(?:\d+_|Chrom\.\d+[:_])(.+)")
_UNITS = {"mAu": "mAU", "C": "°C", "ml/min": "mL/min"}


def run_and_curve(name: str) -> tuple[str, str]:
    """'Lysate 001:10_UV' is curve 'UV' of run 'Lysate 001'. Other names have no run."""
    match = _FULL_NAME.fullmatch(name)
    return (match[1], match[2]) if match else ("", name)


def tidy_unit(unit: str) -> str:
    """One spelling for all versions, so that their curves share a column."""
    return _UNITS.get(unit.strip(), unit.strip())


def start_date(log: str) -> str:
    match = re.search(r"Method Run ([\d./-]+),? ([\d:]+(?: [AP]M)?)", log)
    return tidy_date(f"{match[1]} {match[2]}") if match else ""


def logged_method(log: str) -> Acquisition:
    match = re.search(r"Method Run [^\n]{,80}?Method ?: *(.*?),? *Result ?:", log)
    return Acquisition(method=match[1] if match else "")


def column_volume(log: str) -> float | None:
    """In mL, from the method's first instruction."""
    match = re.search(r"Base CV,\s*(?:Vc=)?\s*(\d+(?:[.,]\d+)?)\s*\{ml\}", log)
    return (header_number(match[1]) or None) if match else None
