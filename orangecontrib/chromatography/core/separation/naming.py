"""Naming the components, and through a sequence giving each substance one name."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count as count_from

import numpy as np

from ..detection.matching import match_runs
from ..integration.measure import Z_95
from .caveats import NOT_DETECTED, UNMEASURED
from .division import Division
from .fit import unit_rows
from .known import SAME_ANGLE
from .result import Component

MIN_MISSED = 0.01  # of the largest substance: a smaller one has no row in the runs that lack it


def free_names(taken: Sequence[str]) -> Iterator[str]:
    return (name for n in count_from(1) if (name := f"Component {n}") not in taken)


def name_in_order(division: Division, taken: Sequence[str]) -> None:
    free, ordered = free_names(taken), sorted(division.components, key=lambda own: own.time)
    division.components = [replace(own, name=own.name or next(free)) for own in ordered]


def name_through(divisions: Sequence[Division], taken: Sequence[str]) -> None:
    """The matcher follows each substance by its time and its response. Runs that lack it say so."""
    runs = [[own for own in division.components if not own.name] for division in divisions]
    noise = divisions[0].source.noise
    spectra = [[own.response * own.area / noise for own in run] for run in runs]

    def penalty(run: int, peak: int, members: Mapping[int, int]) -> float:
        key, others = runs[run][peak].key, [runs[r][k].key for r, k in members.items()]
        if key and key in others:
            return 0.0
        if key and any(other and other[:2] == key[:2] for other in others):
            return np.inf  # one fit found them to be two substances
        scale = np.abs(spectra[run][peak]).mean() + np.abs(spectra[run][peak]) + 1e-300
        own, *seen = unit_rows(
            np.array([runs[r][k].response / noise for r, k in [(run, peak), *members.items()]])
            / scale
        )
        return 0.2 + min(np.arccos(min(np.abs(seen @ own).max(), 1)) / (4 * SAME_ANGLE), 2) ** 2

    substances = match_runs(
        [np.array([(c.time, c.fwhm, 1) for c in run]) for run in runs], None, penalty
    )
    largest = max((np.linalg.norm(own) for run in spectra for own in run), default=0)
    for division in divisions:
        division.components = [own for own in division.components if own.name]
    for (_, members), name in zip(substances, free_names(taken), strict=False):
        size, best = max((np.linalg.norm(spectra[r][k]), r) for r, k in members.items())
        for run, division in enumerate(divisions):
            if run in members:
                division.components.append(replace(runs[run][members[run]], name=name))
            elif size > MIN_MISSED * largest:
                shared = [
                    (runs[best][m[best]].time, runs[run][m[run]].time)
                    for _, m in substances
                    if best in m and run in m
                ]
                own = runs[best][members[best]]
                there, here = np.transpose(sorted(shared) or [(0, 0)])
                time = own.time + float(np.interp(own.time, there, here - there))
                division.components += _absent(replace(own, name=name, time=time), division)


def _absent(like: Component, division: Division) -> list[Component]:
    """A row of zero area, whose limit is what the signal there could hide."""
    source = division.source
    rows = slice(*source.time.searchsorted(like.time + like.fwhm * np.array([-1, 1])))
    if rows.stop - rows.start < 2:
        return []
    seconds, others = (
        source.seconds[rows],
        [own for own in division.components if own.rows.stop > rows.start],
    )
    hidden = sum(np.abs(own.profile[rows] * own.response[like.column]) @ seconds for own in others)
    noise = 3 * Z_95 * source.noise[like.column] * float(np.linalg.norm(seconds))
    caveat = UNMEASURED if hidden > 0.1 * abs(like.area) else NOT_DETECTED
    zero = np.zeros(len(source.time))
    empty = replace(
        like, profile=zero, band=zero, rows=rows, area=0.0, margin=float(noise + hidden)
    )
    return [replace(empty, caveats=(caveat,), group=like.time, is_overlapped=False)]
