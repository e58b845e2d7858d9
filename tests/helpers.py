"""Small tables for tests, and the way to the public data."""

import os
from pathlib import Path

import numpy as np
import pytest

from orangecontrib.chromatography.core.model import Channel, Run
from orangecontrib.chromatography.tables.chromatograms import from_runs

SHARED = Path(os.environ.get("CHROMATOGRAPHY_DATA") or Path(__file__).parents[2] / "shared")
NO_DATA = "is not there; see doc/data.md"


def shared(relative=""):
    """A path in the folder of public data. The test skips without it, or fails in CI."""
    path = SHARED / relative
    if not path.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{path} {NO_DATA}")
    return path


def corpus(relative=""):
    return shared(f"corpus/{relative}")


def chromatograms(time, *runs, names=None, channels=None, unit="mV"):
    """A table of (points,) or (points, channels) arrays: runs 'run 1'..., channels 'D1'..."""
    built = []
    for index, signals in enumerate(runs):
        columns = np.reshape(np.asarray(signals, float), (len(time), -1)).T
        labels = channels or [f"D{i + 1}" for i in range(len(columns))]
        traces = [Channel(n, time, y, unit) for n, y in zip(labels, columns, strict=True)]
        built.append(Run(names[index] if names else f"run {index + 1}", tuple(traces)))
    return from_runs(built)
