"""Doing a public function's work on the axis of the tables that it is given."""

from collections.abc import Callable, Iterator
from functools import wraps
from inspect import signature
from typing import Any

from ..core.axis import on_axis
from ..tables.layout import leading_axis
from .quantification import Quantification
from .results import Summary


def following_axis(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function` on the axis of its first table. Reading a table on the other is then refused."""
    order = {name: place for place, name in enumerate(signature(function).parameters)}

    @wraps(function)
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        named = [kwargs[name] for name in sorted(kwargs, key=lambda n: order.get(n, len(order)))]
        with on_axis(leading_axis(_inputs([*args, *named]))):
            return function(*args, **kwargs)

    return wrapper


def _inputs(arguments: list[Any]) -> Iterator[object]:
    """The arguments, with the amounts of a `Quantification` or a `Summary` in its place."""
    for argument in arguments:
        if isinstance(argument, Summary):
            yield from argument.sources["amounts"]
        else:
            yield argument.amounts if isinstance(argument, Quantification) else argument
