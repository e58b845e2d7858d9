"""What a file says about how its run was made: injection volume, operator, instrument, method."""

import re
from collections.abc import Iterable
from math import inf, isfinite, nan

from ..core.recording import Acquisition
from .text.cells import header_number

# What the makers call each field, in letters alone. The first that a file states holds.
_VOLUME = "actualinjvolume actinjvolume injectionvolume injvolume sampleinjectionvolume"
_OPERATOR = "operator operatorname acqoperator runoperator acquiredby username createdby"
_INSTRUMENT = "instrument instrumentname acqinstrument acqinstname systemname timebase"
_METHOD = (
    "acqmethod acquisitionmethod instrumentmethod instrumentmethodname instrumentmethodfilename "
    "inletmethod pgmfile methodfile methodname method acqmethodset detectionmethodname "
    "detectionmethodtablename"
)
_MICROLITRES_IN = {"": 1.0, "nl": 1e-3, "ul": 1.0, "µl": 1.0, "μl": 1.0, "ml": 1e3}
_NAME_AND_UNIT = re.compile(r"([^(\[]*)[(\[]?([^)\]]*)")
_AMOUNT = re.compile(r"(\d*[.,]?\d+(?:e[-+]?\d+)?)[\s,;]*(\w*)")


def acquisition(fields: Iterable[tuple[str, str]]) -> Acquisition:
    """From a header's names and values. A unit may follow the name or the value."""
    stated: dict[str, tuple[str, str]] = {}
    for name, value in fields:
        if value.strip() and (parts := _NAME_AND_UNIT.match(name.lower())):
            stated.setdefault(re.sub("[^a-z#]", "", parts[1]), (value.strip(), parts[2]))

    def field(names: str) -> tuple[str, str]:
        return next((stated[name] for name in names.split() if name in stated), ("", ""))

    # The folder of a method changes with each sequence, so only its name is kept.
    method = re.sub(r"^(?:.*\\|/.*/)", "", field(_METHOD)[0])
    volume = _microlitres(*field(_VOLUME))
    return Acquisition(volume, field(_OPERATOR)[0], field(_INSTRUMENT)[0], method)


def _microlitres(value: str, unit: str) -> float:
    """NaN for 0 or -1, which stand for no injection, and for a unit that is no volume."""
    if not (amount := _AMOUNT.fullmatch(value.lower())):
        return nan
    volume = header_number(amount[1]) * _MICROLITRES_IN.get(amount[2] or unit, nan)
    return volume if 0 < volume < inf else nan


def merged(parts: Iterable[Acquisition]) -> Acquisition:
    """One for the files of an injection: each field from the first that states it."""
    parts = list(parts)
    return Acquisition(
        next((part.injection_volume for part in parts if isfinite(part.injection_volume)), nan),
        next((part.operator for part in parts if part.operator), ""),
        next((part.instrument for part in parts if part.instrument), ""),
        next((part.method for part in parts if part.method), ""),
    )
