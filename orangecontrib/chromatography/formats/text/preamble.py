"""Units and a sampling rate that are stated in the lines above a table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from ...core.model import SECONDS_PER_MINUTE
from ...core.timeunits import MINUTES_IN
from ..axis_units import axis_with
from .cells import header_number
from .titles import Title, is_unit, title

_FIELD = re.compile(r"[\s#/<\"]*([^:=\t,;|\">]+)[\s\">]*[:=\t,;|][\s:=,;|\"]*(.*)")
_AXIS_UNIT = re.compile(
    r"(?:x|time|volume|retention)[ _-]?(?:axis)?[ _]?units?|x[ _-]?axis(?: title)?"
)
_SIGNAL_UNIT = re.compile(
    r"(?:y|signal|intensity|detector)[ _-]?(?:axis)?[ _]?units?|y[ _-]?axis(?: title)?"
)
_RATE = re.compile(r"(?:(?:sampl\w+|data|acquisition|scan)[ _]?)?(?:rate|frequency)\b.*")
_PER_SECOND = re.compile(r"\bhz\b|(?:points|pts|samples) ?(?:/|per) ?s(?:ec|econd)?\b")
_INTERVAL = re.compile(
    r"(?:(?:sampl\w+|data|time)[ _]?)?interval\b.*|sampl\w+ period\b.*|time step\b.*"
)
_AMOUNT = re.compile(r"(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)([^\d]*)")


@dataclass(frozen=True)
class Preamble:
    """The values of 'name: value' lines by their names in lower case, whatever separates them."""

    fields: dict[str, str]

    @classmethod
    def parse(cls, lines: Sequence[str]) -> "Preamble":
        matches = filter(None, map(_FIELD.match, reversed(lines)))  # the first of a name holds
        return cls({match[1].strip().lower(): match[2].strip(' \t,;|"') for match in matches})

    @property
    def axis_unit(self) -> str:
        stated = self._named(_AXIS_UNIT)
        return stated.lower() if axis_with(stated) else ""

    @property
    def interval(self) -> float | None:
        """Seconds from row to row, from a rate or an interval whose unit is stated."""
        for name, value in self.fields.items():
            if not (amount := _AMOUNT.fullmatch(value.lower())):
                continue
            number, said = header_number(amount[1]), f"{name} {amount[2]}"
            if not 0 < number < inf:
                continue
            if _PER_SECOND.match(name) or (_RATE.fullmatch(name) and _PER_SECOND.search(said)):
                return 1 / number
            units = [word for word in re.findall(r"\w+", said) if word in MINUTES_IN]
            if _INTERVAL.fullmatch(name) and units:
                return number * MINUTES_IN[units[-1]] * SECONDS_PER_MINUTE
        return None

    @property
    def states_axis(self) -> bool:
        """Whether a line gives a unit or a rate, and so is no row of column names."""
        return bool(self.axis_unit or self.interval or is_unit(self._named(_SIGNAL_UNIT)))

    def completed(self, column: Title) -> Title:
        """The title with the unit that is stated after its name, or for all signals."""
        if (
            column.time_unit
            or column.channel.unit
            or column.role not in ("time", "volume", "signal")
        ):
            return column
        own = re.split(r"[\t,;|]", self.fields.get(column.name.lower(), ""))[-1].strip(' "')
        if own and is_unit(own):
            return title(column.name, own)
        common = self._named(_SIGNAL_UNIT)
        plain = column.role == "signal" and not column.channel.auxiliary
        return title(column.name, common) if plain and common and not axis_with(common) else column

    def _named(self, pattern: re.Pattern[str]) -> str:
        return next((value for name, value in self.fields.items() if pattern.fullmatch(name)), "")
