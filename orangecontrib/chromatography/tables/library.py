"""The peak library: a row a compound. It lives in names and cells, so any format keeps it."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from Orange.data import Table

from ..core.errors import ChromatographyError
from ..core.model import listing
from ..core.quantitation.matching import Compound
from .columns import CHANNEL, build_table, number_column, text_column
from .peaks import RETENTION_TIME
from .typed import column_names, typed_numbers, typed_texts

COMPOUND = "Compound"
WINDOW = "Window"
RESPONSE_FACTOR = "Response factor"
RESPONSE_ON = "Response on "


def library_table(compounds: Sequence[Compound], channel: str = "") -> Table:
    """The library of `compounds`, whose times were measured on `channel`."""
    channels = dict.fromkeys(name for compound in compounds for name in compound.responses)
    return build_table(
        "Library",
        [
            number_column(RETENTION_TIME, (c.retention_time for c in compounds), "min"),
            number_column(WINDOW, (c.window for c in compounds), "min"),
            number_column(RESPONSE_FACTOR, (c.response_factor for c in compounds)),
            *(
                number_column(
                    RESPONSE_ON + name, (c.responses.get(name, np.nan) for c in compounds)
                )
                for name in channels
            ),
        ],
        [
            text_column(COMPOUND, (compound.name for compound in compounds)),
            text_column(CHANNEL, [channel] * len(compounds)),
        ],
    )


def library_channel(library: Table) -> str:
    """The leading channel that the library names, or an empty string."""
    return next(filter(None, typed_texts(library, CHANNEL)), "")


def library_compounds(library: Table) -> list[Compound]:
    """The compounds of a library table. Only Compound and Retention time must be there."""
    names = column_names(library)
    if missing := [name for name in (COMPOUND, RETENTION_TIME) if name not in names]:
        raise ChromatographyError(
            f"Library '{library.name}' has no column {listing(missing)}. A library needs a row "
            f"for each compound, with '{COMPOUND}' and '{RETENTION_TIME}' in minutes."
        )
    responses = {
        name.removeprefix(RESPONSE_ON): typed_numbers(library, name).tolist()
        for name in names
        if name.startswith(RESPONSE_ON)
    }
    times, windows, factors = (
        typed_numbers(library, name).tolist() for name in (RETENTION_TIME, WINDOW, RESPONSE_FACTOR)
    )
    compounds = [
        Compound(
            name,
            times[i],
            windows[i],
            {channel: cells[i] for channel, cells in responses.items() if np.isfinite(cells[i])},
            factors[i],
        )
        for i, name in enumerate(typed_texts(library, COMPOUND))
        if name or np.isfinite(times[i])
    ]
    _check(library.name, compounds)
    return compounds


def _check(library: str, compounds: Sequence[Compound]) -> None:
    counts = Counter(compound.name for compound in compounds)
    for compound in compounds:
        faults = {
            "has no name": not compound.name,
            "is listed more than once": counts[compound.name] > 1,
            "has no retention time above zero": not compound.retention_time > 0,
            "has a window that is not above zero": compound.window <= 0,
            "has a response factor that is not above zero": compound.response_factor <= 0,
        }
        if fault := next((text for text, found in faults.items() if found), ""):
            which = f"'{compound.name}'" if compound.name else f"at {compound.retention_time:g} min"
            raise ChromatographyError(
                f"In library '{library}', the compound {which} {fault}. Correct or remove its row."
            )
