"""Whether each public file is read as a separate decoder read it.

    python -m benchmarks.decoding [--data FOLDER]

A channel agrees if it has the manifest's number of points, its maximum within 0.01%, and that
maximum's place within one and a half points. The exit status is 1 if any file does not.
"""

import argparse
import sys
import warnings
from pathlib import Path

import numpy as np

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.model import Channel
from orangecontrib.chromatography.tables.chromatograms import to_runs

from .data import add_data_option, manifest

# For each folder: the manifest's list of channels, and their points, maximum and its place.
KEYS = {
    "corpus": ("channels", ("n_points", "max", "t_max_min")),
    "exports": ("curves", ("points", "max", "x_at_max")),
}


def agrees(channel: Channel, points: int, maximum: float, place: float) -> bool:
    if len(channel.time) != points:
        return False
    apex, step = channel.values.argmax(), np.ptp(channel.time) / (points - 1)
    same_height = abs(channel.values[apex] - maximum) <= 1e-4 * abs(maximum)
    return bool(same_height and abs(channel.time[apex] - place) <= 1.5 * step)


def faults(folder: Path, entry: dict) -> list[str]:
    """The channels that were not found, or why the file was refused."""
    listed, keys = KEYS[folder.name]
    try:
        runs = to_runs(chrom.read(folder / entry["path"]))
    except chrom.ChromatographyError as error:
        return [str(error)]
    channels = [channel for run in runs for channel in run.channels]
    return [
        facts["name"]
        for facts in entry[listed]
        if not any(agrees(channel, *(facts[key] for key in keys)) for channel in channels)
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_data_option(parser)
    data, status = parser.parse_args().data, 0
    warnings.simplefilter("ignore", chrom.ChromatographyWarning)
    for folder in (data / name for name in KEYS):
        entries = manifest(folder)
        wrong = {entry["path"]: found for entry in entries if (found := faults(folder, entry))}
        for path, found in wrong.items():
            print(f"  {path}: {', '.join(found)}")
        print(f"{folder.name}: {len(entries) - len(wrong)} of {len(entries)} files agree")
        status |= bool(wrong)
    return status


if __name__ == "__main__":
    sys.exit(main())
