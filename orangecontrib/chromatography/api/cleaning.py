"""What spike filtering, baseline correction and smoothing share."""

from collections.abc import Callable, Collection, Sequence
from math import inf
from numbers import Integral, Real

import numpy as np

from ..core.errors import ChromatographyError, warn
from ..core.model import Channel, Run, listing
from ..core.progress import steps
from .batch import each_run

Window = tuple[float, float]


def each_channel(runs: Sequence[Run], work: Callable[[Run, Channel], Channel]) -> list[Run]:
    """The runs with `work` done on every channel, as in `each_run`."""
    return each_run(
        runs, lambda run: run.with_channels([work(run, c) for c in steps(run.channels)])
    )


def warn_of_featureless(runs: Sequence[Run], fewest_points: int, purpose: str) -> None:
    """Name the channels that are too short, or flat. `purpose` reads like 'to find spikes'."""
    for run in runs:
        long = [channel for channel in run.channels if len(channel.time) >= fewest_points]
        if short := [channel.name for channel in run.channels if channel not in long]:
            warn(
                f"Run '{run.name}' has too few points on {listing(short)} {purpose}. "
                f"Use a run of at least {fewest_points} points."
            )
        if flat := [channel.name for channel in long if not np.ptp(channel.values)]:
            warn(f"Run '{run.name}' is flat on {listing(flat)}. Check that the detector was on.")


def check_method(method: object, methods: Collection[str]) -> None:
    if not isinstance(method, str) or method not in methods:
        raise ChromatographyError(f"There is no method {method!r}. Use {listing(list(methods))}.")


def check_positive(*, optional: bool = False, **options: object) -> None:
    """Each option is a finite number above zero, or None if they are `optional`."""
    for name, value in options.items():
        if optional and value is None:
            continue
        if not (isinstance(value, Real) and 0 < float(value) < inf):
            raise ChromatographyError(f"Option {name} is {value!r}. Give a number above 0.")


def check_count(name: str, value: object, most: float = inf) -> None:
    if not (isinstance(value, Integral) and 1 <= int(value) <= most):
        allowed = "of 1 or more" if most == inf else f"from 1 to {most}"
        raise ChromatographyError(f"Option {name} is {value!r}. Give a whole number {allowed}.")


def checked_window(window: Window | None) -> Window | None:
    if window is None:
        return None
    try:
        start, end = map(float, window)
        if start < end:
            return start, end
    except (TypeError, ValueError):
        pass
    raise ChromatographyError(
        f"The time range is {window!r}. Give a start and a later end, in minutes."
    )
