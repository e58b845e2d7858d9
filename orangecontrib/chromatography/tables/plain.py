"""Any table as plain columns, for writing out."""

from typing import Any

import numpy as np
from Orange.data import Table

from ..core.model import Array
from .columns import labels


def plain_columns(table: Table) -> dict[str, Array | list[str]]:
    """Metas first. A column is an array of numbers or a list of texts, as dates are."""

    def column(variable: Any) -> Array | list[str]:
        if variable.is_time:
            return ["" if np.isnan(v) else variable.str_val(v) for v in table.get_column(variable)]
        if variable.is_continuous:
            return np.array(table.get_column(variable), float)
        return labels(table, variable.name)

    return {v.name: column(v) for v in table.domain.metas + table.domain.variables}


def heading(variable: Any) -> str:
    """A column's name with its unit."""
    unit = variable.attributes.get("unit")
    return f"{variable.name} ({unit})" if unit else variable.name
