"""Planning a multiple injection."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from Orange.data import Table

from ..core.errors import ChromatographyError, warn
from ..core.injection.merit import merit
from ..core.injection.planning import plan
from ..core.injection.sequences import (
    FAMILIES,
    LEGENDRE,
    make_pattern,
    parse_pattern,
    shortest_length,
    slots_in,
)
from ..core.progress import steps
from ..tables.timetables import merit_table, timetable

__all__ = ["InjectionSequence", "injection_sequence"]

OWN_TITLE = "Own sequence"


@dataclass(frozen=True)
class InjectionSequence:
    """A `timetable` with a row for each slot, and `figures` of merit.

    The first row of `figures` is this sequence; the others are the shortest of each kind.
    """

    timetable: Table
    figures: Table


def injection_sequence(
    *,
    duration: float,
    slot: float,
    kind: str = LEGENDRE,
    length: int | None = None,
    pattern: str | Sequence[int] | None = None,
    periods: int = 1,
    prehistory: bool = True,
    differential: bool = False,
) -> InjectionSequence:
    """Plan the injections of a multiple injection.

    Parameters
    ----------
    duration : float
        The length of one chromatogram, in minutes.
    slot : float
        The time from one possible injection to the next, in minutes.
    kind : {"legendre", "m-sequence", "regular"}
        The family of the sequence.
    length : int, optional
        The slots in a period; by default the fewest that hold the chromatogram.
    pattern : str or list, optional
        A sequence of your own, such as "1110100", in place of `kind` and `length`.
    periods : int
        How often the sequence is injected.
    prehistory : bool
        Fill the column before the first period.
    differential : bool
        A second sample goes in wherever the first does not.

    Returns
    -------
    InjectionSequence
        The `timetable`, a row a slot, and `figures` of merit beside those of the other kinds.

    Examples
    --------
    >>> figures = chrom.injection_sequence(duration=8.9, slot=0.05).figures
    >>> round(float(figures[0]["Noise factor"]), 2)
    0.15
    """
    span = slots_in(duration, slot)
    if pattern is not None:
        title, marks = OWN_TITLE, parse_pattern(pattern)
    else:
        shortest = shortest_length(kind, span)
        marks = make_pattern(kind, shortest if length is None else length)
        title = FAMILIES[kind].title
        if prehistory and len(marks) < span:
            raise ChromatographyError(
                f"The chromatogram lasts {span} slots, which a period of {length} cannot hold. "
                f"Use a length of {shortest} or more, or longer slots."
            )
    schedule = plan(marks, slot, span, periods, prehistory, differential)
    titles, merits = [title], [merit(schedule)]
    if merits[0].noise_factor > 1 + 1e-6:
        warn(
            "This sequence leaves more noise than a single injection has. Use a Legendre sequence "
            "with its prehistory, or more periods."
        )
    for other, family in steps(FAMILIES.items()):
        size = shortest_length(other, span)
        if (family.title, size) != (title, len(marks)):
            with suppress(ChromatographyError):  # one that cannot work is no alternative
                rival = plan(
                    make_pattern(other, size), slot, span, periods, prehistory, differential
                )
                merits.append(merit(rival))
                titles.append(family.title)
    return InjectionSequence(timetable(schedule), merit_table(titles, merits))
