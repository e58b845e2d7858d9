"""The one list of doubts, which travels from a peak, a curve or a run's entry to the sheet.

An amount's flag is the foremost of its doubts, or the limit that it lies under, or `OK`.
"""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

OK, NOT_DETECTED, BELOW_LOD, BELOW_LOQ = "OK", "Not detected", "Below LOD", "Below LOQ"

# The amount is unknown.
NO_DATA, NOT_RECORDED, NOT_INTEGRATED = "No data", "Not recorded", "Not integrated"
COVERED, PEAK_NEARBY, REJECTED = "Covered window", "Peak nearby", "Rejected peak"
UNRESOLVED, NO_INTERNAL_STANDARD, NO_CURVE = "Unresolved", "No internal standard", "No curve"
# There is an amount, but no verdict can rest on it.
AMBIGUOUS, CLIPPED, DOUBTFUL_COMPONENT = "Ambiguous peak", "Clipped peak", "Doubtful component"
BELOW_RANGE, ABOVE_RANGE = "Below range", "Above range"
INTERNAL_STANDARD_AREA, DOUBTFUL_ENTRY = "Internal standard area", "Doubtful entry"
DOUBTFUL_CURVE, DRIFT, DOUBTFUL_TOTAL = "Doubtful curve", "Drift", "Doubtful total"
# The reader must know these, but they leave the amount as sure as it was.
MANUAL = "Integrated by hand"
PROPOSED_TYPE, PROPOSED_REPLICATES = "Proposed type", "Proposed replicates"

REMARKS = MANUAL, PROPOSED_TYPE, PROPOSED_REPLICATES
FLAGS = (
    *(OK, NOT_DETECTED, BELOW_LOD, BELOW_LOQ, BELOW_RANGE, ABOVE_RANGE, AMBIGUOUS, CLIPPED),
    *(NO_INTERNAL_STANDARD, REJECTED, NO_DATA, NOT_RECORDED, NOT_INTEGRATED, COVERED, PEAK_NEARBY),
    *(UNRESOLVED, NO_CURVE, DOUBTFUL_COMPONENT, INTERNAL_STANDARD_AREA, DOUBTFUL_ENTRY),
    *(DOUBTFUL_CURVE, DRIFT, DOUBTFUL_TOTAL),
)

_SEPARATOR = " | "
# A reason may quote a user's name, so a separator counts only before a kind.
_NEXT = re.compile(rf"{re.escape(_SEPARATOR)}(?=(?:{'|'.join([*FLAGS, *REMARKS])})(?::| \||$))")


class Doubt(NamedTuple):
    """One of the kinds above, and the facts of the case as a clause."""

    kind: str
    reason: str = ""

    def __str__(self) -> str:
        return f"{self.kind}: {self.reason}" if self.reason else self.kind


Doubts = tuple[Doubt, ...]


def serious(doubts: Iterable[Doubt]) -> list[Doubt]:
    """Those that keep a figure from passing. A kind that is not known here does."""
    return [doubt for doubt in doubts if doubt.kind not in REMARKS]


def holds(doubts: Iterable[Doubt], kind: str) -> bool:
    return any(doubt.kind == kind for doubt in doubts)


def doubts_text(doubts: Iterable[Doubt]) -> str:
    """For a table's cell: 'Clipped peak | Drift: sensitivity falls by 10%'."""
    return _SEPARATOR.join(map(str, dict.fromkeys(doubts)))


@lru_cache(maxsize=1024)
def read_doubts(text: str) -> Doubts:
    """The inverse of `doubts_text`."""
    return tuple(Doubt(*part.split(": ", 1)) for part in _NEXT.split(text) if part)
