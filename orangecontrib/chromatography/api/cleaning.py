"""What spike filtering, baseline correction and smoothing share."""

from collections.abc import Callable, Sequence

import numpy as np

from ..core.errors import warn
from ..core.model import Channel, Run, listing
from ..core.progress import each_run, steps


def each_channel(runs: Sequence[Run], work: Callable[[Run, Channel], Channel]) -> list[Run]:
    """The runs with `work` done on every channel, as in `each_run`."""
    return each_run(
        runs, lambda run: run.with_channels([work(run, c) for c in steps(run.channels)])
    )


def warn_of_featureless(runs: Sequence[Run], fewest_points: int, purpose: str) -> None:
    """Name the short channels and the flat detectors. `purpose` reads like 'to find spikes'."""
    for run in runs:
        long = [channel for channel in run.channels if len(channel.time) >= fewest_points]
        if short := [channel.name for channel in run.channels if channel not in long]:
            warn(
                f"Run '{run.name}' has too few points on {listing(short)} {purpose}. "
                f"Use a run of at least {fewest_points} points."
            )
        if flat := [c.name for c in run.detectors if c in long and not np.ptp(c.values)]:
            warn(f"Run '{run.name}' is flat on {listing(flat)}. Check that the detector was on.")
