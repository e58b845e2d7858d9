"""Building result tables from plain columns, and reading columns back."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from Orange.data import ContinuousVariable, DiscreteVariable, Domain, StringVariable, Table

from ..core.errors import ChromatographyError
from ..core.model import Array, distinct

RUN = "Run"
TIME = "Time"
CHANNEL = "Channel"


def numeric(name: str, **attributes: Any) -> ContinuousVariable:
    """A numeric variable that is shown with six digits and saved with all of them.

    It is a plain `ContinuousVariable`, since Concatenate and Group By go by exact type.
    Attributes that are None or empty are left out.
    """
    variable = ContinuousVariable(name)
    variable.str_val = ContinuousVariable(name).str_val
    variable.format_str = "%s"
    variable._max_round_diff = np.inf  # or Orange falls back to five decimals
    variable.attributes.update({k: v for k, v in attributes.items() if v not in (None, "")})
    return variable


@dataclass(frozen=True)
class Column:
    """A variable and its values, coded as Orange stores them."""

    variable: Any
    values: Array


def number_column(name: str, values: Iterable[float] | Array, unit: str = "") -> Column:
    """Numbers. Orange holds no infinities, so they become missing."""
    array = np.array(values if isinstance(values, np.ndarray) else list(values), float)
    array[np.isinf(array)] = np.nan
    return Column(numeric(name, unit=unit), array)


def category_column(name: str, values: Iterable[str], order: Sequence[str] = ()) -> Column:
    """Categories, listed in `order` and then as they appear. An empty string is missing."""
    values = list(values)
    code = {value: i for i, value in enumerate(dict.fromkeys(filter(None, [*order, *values])))}
    codes = np.array([code.get(value, np.nan) for value in values], float)
    return Column(DiscreteVariable(name, tuple(code)), codes)


def text_column(name: str, values: Iterable[str]) -> Column:
    return Column(StringVariable(name), np.array(list(values), object))


def build_table(name: str, features: Sequence[Column], metas: Sequence[Column] = ()) -> Table:
    """A table of equally long columns. Text columns belong in `metas`, whose names go first."""
    columns = [*metas, *features]
    variables = [
        column.variable if unique == column.variable.name else column.variable.copy(name=unique)
        for column, unique in zip(columns, distinct(c.variable.name for c in columns), strict=True)
    ]
    rows = len(columns[0].values)
    x, meta_values = np.empty((rows, len(features))), np.empty((rows, len(metas)), object)
    for block, group in ((x, features), (meta_values, metas)):
        for index, column in enumerate(group):
            block[:, index] = column.values
    domain = Domain(variables[len(metas) :], metas=variables[: len(metas)])
    table = Table.from_numpy(domain, x, metas=meta_values)
    table.name = name
    return table


def numbers(data: Table, name: str) -> Array:
    """The numeric column `name`, wherever in the domain it is."""
    if not _variable(data, name).is_continuous:
        raise ChromatographyError(
            f"Column '{name}' of table '{data.name}' is not numeric. "
            "Make it numeric in the File or Edit Domain widget."
        )
    return np.asarray(data.get_column(name), float)


def labels(data: Table, name: str) -> list[str]:
    """The column `name` as text, whatever its type. Missing values are empty strings."""
    variable = _variable(data, name)
    column = data.get_column(variable)
    if variable.is_string:
        return [value if isinstance(value, str) else "" for value in column]
    if variable.is_discrete:
        names: Mapping[Any, str] = dict(enumerate(variable.values))
        return [names.get(value, "") for value in column]
    return ["" if np.isnan(value) else f"{value:.15g}" for value in column]


def _variable(data: Table, name: str) -> Any:
    if name not in data.domain:
        raise ChromatographyError(
            f"Table '{data.name}' has no column '{name}'. Check that the right output is connected."
        )
    return data.domain[name]
