"""A pool of fractions: a row for each component in it."""

from collections.abc import Sequence

import numpy as np
from Orange.data import Table

from ..core.integration.pooling import Pooled
from ..core.recording import Mark
from .columns import RUN, build_table, category_column, number_column, text_column
from .integration import FRACTIONS, fraction_list
from .peaks import AREA, COMPONENT, area_unit

POOL_VOLUME, SHARE, YIELD, MASS = "Pool volume", "Share of pool", "Yield", "Mass"
CONCENTRATION = "Concentration"


def pool_table(
    run: str, tubes: Sequence[Mark], volume: float, parts: Sequence[Pooled], masses: Sequence[float]
) -> Table:
    units, rows = {part.component.unit for part in parts}, len(parts)
    return build_table(
        "Pool",
        [
            number_column(POOL_VOLUME, [volume] * rows, "mL", decimals=2),
            number_column(SHARE, (part.share for part in parts), "%", decimals=1),
            number_column(YIELD, (part.recovered for part in parts), "%", decimals=1),
            number_column(
                AREA, (p.area for p in parts), area_unit(min(units)) if len(units) == 1 else ""
            ),
            number_column(MASS, masses, "mg"),
            number_column(CONCENTRATION, np.divide(masses, volume), "mg/mL"),
        ],
        [
            category_column(RUN, [run] * rows),
            text_column(FRACTIONS, [fraction_list(tubes)] * rows),
            category_column(COMPONENT, (part.component.name for part in parts)),
        ],
    )
