"""Knowing a compound again under a new name, so that what was typed for it is kept."""

from collections.abc import Mapping, Sequence

import numpy as np
from Orange.data import Table

from ....core.detection.matching import USUAL_SHIFT, match
from ....tables.columns import name_in
from ....tables.library import COMPOUND
from ....tables.peaks import AREA, RETENTION_TIME
from ....tables.typed import typed_texts

# By compound, its median retention time and area.
Places = Mapping[str, Sequence[float]]


def compound_places(peaks: Table) -> dict[str, list[float]]:
    retention = name_in(peaks, RETENTION_TIME)
    if not all(name in peaks.domain for name in (COMPOUND, retention, AREA)):
        return {}
    if not all(peaks.domain[name].is_continuous for name in (retention, AREA)):
        return {}
    values = np.column_stack([peaks.get_column(name) for name in (retention, AREA)])
    names = np.where(
        np.isfinite(values.astype(float)).all(axis=1), typed_texts(peaks, COMPOUND), ""
    )
    return {
        name: np.median(values[names == name].astype(float), axis=0).tolist()
        for name in dict.fromkeys(names.tolist())
        if name
    }


def new_names(before: Places, now: Places) -> dict[str, str]:
    """For each name that has gone, the new one that has its peaks.

    The area must agree too: another compound in the same place must not inherit the amounts.
    """
    gone, new = [n for n in before if n not in now], [n for n in now if n not in before]
    if not gone or not new:
        return {}
    (times, areas), (others, sizes) = (
        np.transpose([places[name] for name in names])
        for places, names in ((before, gone), (now, new))
    )
    same = np.isclose(areas[:, None], sizes, rtol=USUAL_SHIFT, atol=0)
    tolerance = np.maximum(USUAL_SHIFT * np.abs(others), 1e-9)
    return {gone[i]: new[j] for i, j in match(times, others, tolerance, np.where(same, 0, np.inf))}
