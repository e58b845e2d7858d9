"""Leaving runs out of what was read."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from ..core.errors import ChromatographyError
from ..tables.chromatograms import from_runs
from .loading import Reading


def runs_meant(reading: Reading, places: Collection[tuple[Path, str]]) -> set[str]:
    """The runs at `places`, each a file and a run's name, which counts only in a file of several.

    A name alone would also catch next week's run of that name, and miss a run that was renamed.
    """
    held = Counter(source for recording in reading.recordings for source in recording.sources)
    return {
        recording.name
        for recording in reading.recordings
        for path, name in places
        if path in recording.sources and (held[path] == 1 or name == recording.name)
    }


def without_runs(reading: Reading, names: Collection[str]) -> Reading:
    """The other runs keep their names, and so their edits and entries."""
    if not names:
        return reading
    if not (kept := tuple(r for r in reading.recordings if r.name not in names)):
        raise ChromatographyError("All runs are left out. Select one and press Put back.")
    table = from_runs([recording.run for recording in kept], reading.chromatograms.name)
    return replace(reading, chromatograms=table, recordings=kept)
