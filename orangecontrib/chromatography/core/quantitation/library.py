"""Building a library from runs of standards."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..model import distinct
from .matching import Compound, Tolerances, assign
from .pairing import Observed

# A run with one peak this many times as tall as any other is a pure standard, and names that peak.
PURE_RATIO = 4.0


def collect_compounds(
    runs: Mapping[str, Sequence[Observed]],
    tolerances: Tolerances,
    least_share: float,
    *,
    named_by_run: bool = True,
) -> list[Compound]:
    """A compound for each peak of at least `least_share` of its run's area, in order of time.

    Peaks of different runs that match each other become one compound, with their median time
    and responses. Responses are relative to the leading channel.
    """
    groups: list[list[Observed]] = []
    names: list[str] = []
    for run, peaks in runs.items():
        sizes = np.nan_to_num([abs(observed.peak.area) for observed in peaks])
        kept = [
            o for o, size in zip(peaks, sizes, strict=True) if size >= least_share * sizes.sum()
        ]
        known = [_compound(str(index), group) for index, group in enumerate(groups)]
        for outcome in assign(kept, known, tolerances):
            if outcome.observed is None:
                continue
            if outcome.compound is None:
                groups.append([])
                names.append("")
            index = int(outcome.compound.name) if outcome.compound else -1
            groups[index].append(outcome.observed)
            if named_by_run and _dominates(outcome.observed, peaks):
                names[index] = names[index] or run
    times = [_compound("", group).retention_time for group in groups]
    order = np.argsort(times, kind="stable")
    unique = distinct(names[i] or f"Peak at {times[i]:.2f} min" for i in order)
    return [_compound(name, groups[i]) for name, i in zip(unique, order, strict=True)]


def _dominates(main: Observed, peaks: Sequence[Observed]) -> bool:
    def size(observed: Observed) -> float:
        return abs(observed.peak.area if np.isnan(main.peak.height) else observed.peak.height)

    return all(size(main) >= PURE_RATIO * size(other) for other in peaks if other is not main)


def _compound(name: str, group: Sequence[Observed]) -> Compound:
    """The group's median time, and the responses of its larger half, which are the surer."""
    peaks = sorted((o.peak for o in group), key=lambda peak: -abs(peak.area))
    larger = [p for p in peaks[: (len(peaks) + 1) // 2] if abs(p.area) > 0]
    ratios: dict[str, list[float]] = {}
    for peak in larger:
        for channel, area in peak.channel_areas.items():
            ratios.setdefault(channel, []).append(area / peak.area)
    return Compound(
        name,
        float(np.median([peak.retention_time for peak in peaks])),
        responses={channel: float(np.median(values)) for channel, values in ratios.items()},
    )
