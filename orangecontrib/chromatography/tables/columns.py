"""Building result tables from plain columns, and reading columns back."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from math import floor, inf, isfinite, log10, nan
from typing import Any

import numpy as np
from Orange.data import ContinuousVariable, DiscreteVariable, Domain, StringVariable, Table

from ..core.axis import TIME_AXIS, VOLUME_AXIS, current_axis, on_axis, worded
from ..core.errors import ChromatographyError
from ..core.model import Array, distinct

RUN = "Run"
TIME = "Time"
CHANNEL = "Channel"
RETENTION_TIME = "Retention time"
EXPECTED_TIME = "Expected time"

# The code knows these columns by their names for time. Tables have them in their axis's words.
_NAMED_BY_AXIS = TIME, RETENTION_TIME, EXPECTED_TIME


def axis_name(name: str) -> str:
    """What a new table calls the column `name`: 'Retention volume' for 'Retention time'."""
    return worded(name) if name in _NAMED_BY_AXIS else name


def name_in(data: Table, name: str) -> str:
    """What `data` calls the column `name`, on whichever axis it is."""
    with on_axis(VOLUME_AXIS):
        other = axis_name(name)
    return other if name not in data.domain and other in data.domain else name


def rounded(value: float, margin: float = nan) -> str:
    """`value` down to the second digit of its 95% half-width, or to four digits without one.

    It has six digits at most, and never an exponent. A missing value is an empty string.
    """
    if not isfinite(value):
        return ""
    first = floor(log10(abs(value))) if value else 0
    last = max(floor(log10(margin)) - 1, first - 5) if 0 < margin < inf else first - 3
    return f"{round(value, -last) + 0.0:.{max(-last, 0)}f}"


def _signal_text(value: float) -> str:
    """Six digits, or the whole number."""
    if not isfinite(value):
        return "?"
    return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:g}"


def _position_text(value: float) -> str:
    """Three decimals, and up to five for a small width or shift."""
    decimals = 3 + (0 < abs(value) < 0.1) + (0 < abs(value) < 0.01)
    return _fixed_text(decimals, value)


def _fixed_text(decimals: int, value: float) -> str:
    return f"{round(value, decimals) + 0.0:.{decimals}f}" if isfinite(value) else "?"


def _result_text(margins: Mapping[float, float], value: float) -> str:
    """`rounded` to the value's margin. Without one, a count or a typed number stays whole."""
    margin = margins.get(value, nan)
    if not (isfinite(value) and 1e-6 <= max(abs(value), margin) < 1e15):
        return f"{value + 0.0:.4g}" if isfinite(value) else "?"
    if not margin > 0:
        if float(text := _signal_text(value)) == value:
            return text
        if 0.99 < value < 1:  # a correlation, of which the distance from 1 is what counts
            margin = 1 - value
    return rounded(value, margin)


def numeric(name: str, **attributes: Any) -> ContinuousVariable:
    """A numeric variable that is shown with six digits and saved with all of them.

    It is a plain `ContinuousVariable`, since Concatenate and Group By go by exact type.
    Attributes that are None or empty are left out.
    """
    variable = ContinuousVariable(name)
    variable.str_val = _signal_text
    variable.format_str = "%s"
    variable._max_round_diff = np.inf  # or Orange falls back to five decimals
    variable.attributes.update({k: v for k, v in attributes.items() if v not in (None, "")})
    return variable


@dataclass(frozen=True)
class Column:
    """A variable and its values, coded as Orange stores them."""

    variable: Any
    values: Array


def number_column(
    name: str,
    values: Iterable[float] | Array,
    unit: str = "",
    *,
    margins: Array | None = None,
    decimals: int | None = None,
) -> Column:
    """Numbers, which are saved whole and shown with `decimals` or the digits that count.

    `margins` are their 95% half-widths. A name or a unit of time becomes that of the present axis.
    Orange holds no infinities, so they become missing.
    """
    array = np.array(values if isinstance(values, np.ndarray) else list(values), float)
    array[np.isinf(array)] = np.nan
    unit = worded(unit) if unit.removeprefix("1/") == TIME_AXIS.unit else unit
    is_position = unit == current_axis().unit and margins is None
    variable = numeric(axis_name(name) if is_position else name, unit=unit)
    if decimals is not None:
        variable.str_val = partial(_fixed_text, decimals)
    elif is_position:
        variable.str_val = _position_text
    else:  # Orange hands a variable the value alone, so the margin is looked up by that
        pairs = () if margins is None else zip(array.tolist(), margins.tolist(), strict=True)
        variable.str_val = partial(_result_text, dict(pairs))
    return Column(variable, array)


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
    name = name_in(data, name)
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
