"""The peak library: a row a compound. It lives in names and cells, so any format keeps it."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
from Orange.data import Table

from ..core.axis import check_axis, current_axis, position, worded
from ..core.errors import ChromatographyError
from ..core.model import listing
from ..core.quantitation.matching import Compound
from ..core.retention import Ladder
from ..core.timeunits import MINUTES_IN, UNITS, unit_in_name
from .columns import CHANNEL, build_table, number_column, text_column
from .peaks import RETENTION_TIME, UNIT
from .retention import (
    INDEX_FIELDS,
    INDEX_WINDOW,
    RETENTION_INDEX,
    USUAL_INDEX_WINDOW,
    places_by_index,
)
from .typed import TypedTable, typed_texts

COMPOUND = "Compound"
WINDOW = "Window"
RESPONSE_FACTOR = "Response factor"
RESPONSE_ON = "Response on "
COMPOUND_SYNONYMS = "compoundname component componentname analyte analytename substance peakname"

_FIELDS = {
    COMPOUND: f"{COMPOUND_SYNONYMS} name peak",
    RETENTION_TIME: "rt tr rettime rtime retention expectedrt expectedtime time "
    "retentionvolume elutionvolume volume",
    WINDOW: "rtwindow retentionwindow retentiontimewindow timewindow tolerance rttolerance",
    RESPONSE_FACTOR: "rf respfactor",
    CHANNEL: "detector signal",
    UNIT: "units timeunit rtunit",
    **INDEX_FIELDS,
}
_RESPONSE = re.compile(r"\s*response\s+on\s+(.*\S)\s*", re.IGNORECASE)


def library_table(compounds: Sequence[Compound], channel: str = "") -> Table:
    """The library of `compounds`, whose times were measured on `channel`."""
    channels = dict.fromkeys(name for compound in compounds for name in compound.responses)
    unit = current_axis().unit
    indices = [
        number_column(RETENTION_INDEX, (c.index for c in compounds), decimals=1),
        number_column(INDEX_WINDOW, (c.index_window for c in compounds)),
    ]
    return build_table(
        "Library",
        [
            number_column(RETENTION_TIME, (c.retention_time for c in compounds), unit),
            number_column(WINDOW, (c.window for c in compounds), unit),
            number_column(RESPONSE_FACTOR, (c.response_factor for c in compounds)),
            *(
                number_column(
                    RESPONSE_ON + name, (c.responses.get(name, np.nan) for c in compounds)
                )
                for name in channels
            ),
            *(indices if np.isfinite(indices[0].values).any() else ()),
        ],
        [
            text_column(COMPOUND, (compound.name for compound in compounds)),
            text_column(CHANNEL, [channel] * len(compounds)),
        ],
    )


def library_channel(library: Table) -> str:
    """The leading channel that the library names, or an empty string."""
    return next(filter(None, TypedTable(library, _FIELDS).texts(CHANNEL)), "")


def library_compounds(library: Table, ladder: Ladder | None = None) -> list[Compound]:
    """The compounds of a library table. Only Compound and a retention time or index must be there.

    With a `ladder`, an index outranks a time, and a compound without one gets that of its time.
    """
    typed = TypedTable(library, _FIELDS)
    needed = (COMPOUND,) if RETENTION_INDEX in typed else (COMPOUND, RETENTION_TIME)
    if missing := [name for name in needed if name not in typed]:
        raise ChromatographyError(
            f"Library '{library.name}' has no column {worded(listing(missing))}. "
            + worded(f"A library needs a row for each compound, with '{COMPOUND}' and ")
            + worded(f"'{RETENTION_TIME}' in minutes.")
        )
    heading, unit = typed.headings.get(RETENTION_TIME, ""), typed.unit(RETENTION_TIME).lower()
    for axis, known in UNITS.items():
        if unit in known if unit else unit_in_name(heading, axis) is not None:
            check_axis(axis, f"library '{library.name}'")
    responses = {
        found[1]: typed.numbers(heading).tolist()
        for heading in typed.others
        if (found := _RESPONSE.fullmatch(heading))
    }
    stated = {unit.lower() for unit in typed_texts(library, typed.headings.get(UNIT, UNIT))}
    of_times = not typed.unit(RETENTION_TIME) and stated & MINUTES_IN.keys()  # and not of amounts
    units = typed.texts(UNIT) if of_times else ()
    places = typed.positions(RETENTION_TIME, units)
    # A window without a unit of its own has that of the retention times.
    units = units or [typed.unit(RETENTION_TIME)] * len(library)
    widths = typed.positions(WINDOW, units, places)
    indices, index_widths = typed.numbers(RETENTION_INDEX), typed.numbers(INDEX_WINDOW)
    times, windows = (own.tolist() for own in places_by_index(typed, ladder, places, widths))
    index_widths[np.isfinite(indices) & np.isnan(index_widths) & np.isnan(widths)] = (
        USUAL_INDEX_WINDOW
    )
    if ladder is not None:
        indices = np.where(np.isnan(indices), ladder.index_at(places), indices)
    factors = typed.numbers(RESPONSE_FACTOR).tolist()
    typed.texts(CHANNEL)
    compounds = [
        Compound(
            name,
            times[i],
            windows[i],
            {channel: cells[i] for channel, cells in responses.items() if np.isfinite(cells[i])},
            factors[i],
            float(indices[i]),
            float(index_widths[i]),
        )
        for i, name in enumerate(typed.texts(COMPOUND))
        if name or np.isfinite(times[i])
    ]
    _check(library.name, compounds)
    typed.warn_of_unused(f"{WINDOW}, {RESPONSE_FACTOR}, {CHANNEL} or '{RESPONSE_ON}' and a channel")
    return compounds


def _check(library: str, compounds: Sequence[Compound]) -> None:
    counts = Counter(compound.name for compound in compounds)
    for compound in compounds:
        faults = {
            "has no name": not compound.name,
            "is listed more than once": counts[compound.name] > 1,
            worded("has no retention time above zero"): not compound.retention_time > 0,
            "has a window that is not above zero": compound.window <= 0
            or compound.index_window <= 0,
            "has a response factor that is not above zero": compound.response_factor <= 0,
        }
        if fault := next((text for text, found in faults.items() if found), ""):
            place = position(compound.retention_time)
            which = f"'{compound.name}'" if compound.name else f"at {place}"
            raise ChromatographyError(
                f"In library '{library}', the compound {which} {fault}. Correct or remove its row."
            )
