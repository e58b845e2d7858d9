"""Each run's origin as an attribute of the variable Run, which Concatenate and saving keep.

Orange also keeps attributes while values change under them. So an origin is stored with a digest
of the signals that it was written for, and counts only for those or for a part of them.
"""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any
from urllib.parse import quote, unquote

from Orange.data import Domain

from ..core.model import Run
from ..core.origin import WHOLE, Origin
from .columns import RUN

_PREFIX = "origin of "


def with_origins(runs: Sequence[Run], domain: Domain) -> list[Run]:
    """The runs of a table with the origins that it states. Any other run is its own origin."""
    stated = domain[RUN].attributes if RUN in domain else {}
    names, result = {run.name for run in runs}, []
    for run in runs:
        origin = run.own_origin()
        with suppress(AttributeError, LookupError, TypeError, ValueError):  # absent or damaged
            size, digest, *fields = json.loads(unquote(stated[_key(run.name)][1:-1]))
            is_part = _size(run) < size and f"{run.name} (2)" not in names
            if is_part or digest == origin.digest(WHOLE):
                origin = _checked(Origin(*fields))
        result.append(replace(run, origin=origin))
    return result


def run_variable(variable: Any, runs: Sequence[Run]) -> Any:
    """A copy of the variable Run that states the origins of these runs, and of no others."""
    copy = variable.copy(compute_value=variable.compute_value)
    copy.attributes = {k: v for k, v in variable.attributes.items() if not k.startswith(_PREFIX)}
    for run in runs:
        own = run.own_origin()
        origin = run.origin or own
        fields = [origin.digests, origin.delays, origin.span, origin.shifts]
        is_aligned = origin.delays or any(origin.shifts)
        entry = [_size(run), own.digest(WHOLE), *fields[: None if is_aligned else 1]]
        # Without the brackets, a file would give it back as a list.
        text = quote(json.dumps(entry, separators=(",", ":")), safe="[]{}:,")
        copy.attributes[_key(run.name)] = f"<{text}>"
    return copy


def _checked(origin: Origin) -> Origin:
    origin.digest(WHOLE), origin.as_aligned(WHOLE, 0.0)
    return origin


def _key(run: str) -> str:
    return _PREFIX + quote(run)


def _size(run: Run) -> int:
    return sum(len(channel.time) for channel in run.channels)
