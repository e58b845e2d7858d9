"""What a user can say about a text file or spreadsheet that does not speak for itself."""

import codecs
from dataclasses import dataclass
from math import inf
from numbers import Integral, Real

from ..core.checks import check_positive
from ..core.errors import ChromatographyError

SPACES = " "
SEPARATORS = ("\t", ";", "|", SPACES, ",")
DECIMAL_MARKS = (".", ",")
TIME_UNITS = ("ms", "s", "min", "h", "mL")


@dataclass(frozen=True)
class TextOptions:
    """None means: find it from the file. For the fields, see `api.reading.read_details`."""

    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    time_column: str | int | None = None
    time_unit: str | None = None
    sampling_interval: float | None = None
    multiplexed: int = 1
    column_volume: float | None = None

    def __post_init__(self) -> None:
        for label, value, allowed in (
            ("separator", self.separator, SEPARATORS),
            ("decimal mark", self.decimal, DECIMAL_MARKS),
            ("time unit", self.time_unit, TIME_UNITS),
        ):
            if value is not None and value not in allowed:
                choices = ", ".join(map(repr, allowed))
                raise ChromatographyError(f"The {label} cannot be {value!r}. Use one of {choices}.")
        interval = self.sampling_interval
        if interval is not None and not (isinstance(interval, Real) and 0 < interval < inf):
            raise ChromatographyError(
                f"The sampling interval cannot be {interval!r}. Give seconds, above zero."
            )
        check_positive(optional=True, column_volume=self.column_volume)
        if not isinstance(self.multiplexed, Integral) or self.multiplexed < 1:
            raise ChromatographyError(
                f"There cannot be {self.multiplexed!r} multiplexed detectors. "
                "Give a whole number from 1."
            )
        try:
            codecs.lookup("utf-8" if self.encoding is None else self.encoding)
        except (LookupError, TypeError):
            raise ChromatographyError(
                f"The encoding {self.encoding!r} is unknown. Use a name such as 'cp1251'."
            ) from None
