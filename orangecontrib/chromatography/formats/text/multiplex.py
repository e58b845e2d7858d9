"""Detectors that one converter polls in turn, so that each has its own times."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.errors import ChromatographyError, warn
from ...core.model import Array, Channel
from ..traces import traces

# A step this many times the usual one, or more, means that a reading is lacking.
_LOST_READING = 1.75


def demultiplex(
    headings: Sequence[Channel], time: Array, columns: Sequence[Array], detectors: int
) -> list[Channel]:
    """The channels of `detectors` detectors, each at the times it was polled.

    One column is a stream, with a reading a row. With a column for each detector, a row is one
    round, which starts at the row's time and is shared evenly.
    """
    timed = np.isfinite(time)
    time, columns = time[timed], [column[timed] for column in columns]
    if len(columns) not in (1, detectors) or len(time) < 2 * detectors:
        raise ChromatographyError(
            f"Its {len(columns)} signal columns of {len(time)} rows cannot come from {detectors} "
            "multiplexed detectors. A stream has one column, or one for each detector."
        )
    if len(columns) == detectors:
        turn = np.median(np.diff(time)) / detectors
        parts = [(headings[k], time + k * turn, columns[k]) for k in range(detectors)]
    else:
        rounds = time[detectors:] - time[:-detectors]
        if rounds.max() > np.median(rounds) * (1 + (_LOST_READING - 1) / detectors):
            warn(
                "Its readings are unevenly spaced. If one is lacking, the detectors change "
                "places from there on: check the channels, and fill the gap with an empty value."
            )
        parts = [
            (
                replace(headings[0], name=f"Detector {k + 1}"),
                time[k::detectors],
                columns[0][k::detectors],
            )
            for k in range(detectors)
        ]
    return [c for blank, clock, values in parts for c in traces([blank], clock, [values])]
