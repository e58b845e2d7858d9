"""Reading tables that people typed, whose column types Orange had to guess."""

import numpy as np
from Orange.data import Table

from ..core.errors import ChromatographyError
from ..core.model import Array
from .columns import labels


def column_names(data: Table) -> list[str]:
    return [variable.name for variable in data.domain.metas + data.domain.variables]


def typed_texts(data: Table, name: str) -> list[str]:
    """The column as text without outer spaces; empty strings if it is absent."""
    if name not in data.domain:
        return [""] * len(data)
    return ["" if text == "?" else text.strip() for text in labels(data, name)]


def typed_numbers(data: Table, name: str) -> Array:
    """The column as numbers, even if it was read as categories or text; NaN if it is absent."""
    if name in data.domain and data.domain[name].is_continuous:
        return np.asarray(data.get_column(name), float)
    result = np.full(len(data), np.nan)
    for index, text in enumerate(typed_texts(data, name)):
        try:
            result[index] = float(text.replace(",", ".") or "nan")
        except ValueError:
            raise ChromatographyError(
                f"Column '{name}' of table '{data.name}' holds '{text}', which is no number. "
                "Correct that cell or leave it empty."
            ) from None
    return result
