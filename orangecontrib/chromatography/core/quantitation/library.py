"""Building a library from runs of standards, or from peaks that already have names."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import median

import numpy as np

from ..axis import current_axis
from ..detection.matching import match_runs
from ..model import Array, distinct
from .matching import Compound, Tolerances, agreement
from .pairing import Observed

# A run with one peak this many times as tall as any other is a pure standard, and names that peak.
PURE_RATIO = 4.0


def collect_compounds(
    runs: Mapping[str, Sequence[Observed]],
    tolerances: Tolerances,
    least_share: float,
    *,
    named_by_run: bool = True,
    separated: bool = False,
) -> list[Compound]:
    """A compound for each name, and for each other peak of `least_share` of its run's area.

    Peaks of different runs that match each other become one compound, with their median time
    and responses. Responses are relative to the leading channel. The order is that of elution.

    Responses tell apart only `separated` components and the main peaks of pure standards. Those
    of any other peak change with its background, which would list one substance many times.
    """
    named: dict[str, dict[str, Observed]] = defaultdict(dict)
    kept: list[list[Observed]] = []
    for run, peaks in runs.items():
        least = least_share * sum(observed.size for observed in peaks)
        kept.append([o for o in peaks if not o.name and o.size >= least])
        for observed in (o for o in peaks if o.name):
            named[observed.name][run] = observed

    order = list(runs)
    mains = {run: _main_peak(peaks) for run, peaks in runs.items()}

    def misfit(run: int, peak: int, members: Mapping[int, int]) -> float:
        def is_pure(run: int, peak: int) -> bool:
            return separated or kept[run][peak] is mains[order[run]]

        if not (tolerances.confirm and is_pure(run, peak)):
            return 0.0
        pure = [kept[r][p] for r, p in members.items() if is_pure(r, p)]
        largest = max(pure, key=lambda o: o.size, default=kept[run][peak])
        small, large = sorted((kept[run][peak], largest), key=lambda o: o.size)
        found = np.nan_to_num(agreement(small, compound_of("", [large]), tolerances).misfit)
        if not separated and large.size >= PURE_RATIO * small.size:
            found /= PURE_RATIO  # a background that the strong standard hides shows in the weak
        return found**2 if found <= 1 else np.inf

    listed = [
        np.array([(o.time, tolerances.window_of(Compound("", o.time)), o.size) for o in peaks])
        for peaks in kept
    ]
    names, groups = list(named), list(named.values())
    for _, members in match_runs(listed, penalty=misfit):
        groups.append({order[run]: kept[run][peak] for run, peak in members.items()})
        pure = (run for run, o in groups[-1].items() if named_by_run and o is mains[run])
        names.append(next(pure, ""))
    times = _times_without_drift(groups)
    ranks = np.argsort(times, kind="stable")
    unique = distinct(names[i] or name_by_time(times[i]) for i in ranks)
    return [
        compound_of(name, list(groups[i].values()), times[i])
        for name, i in zip(unique, ranks, strict=True)
    ]


def name_by_time(time: float) -> str:
    return f"Peak at {time:.2f} {current_axis().unit}"


def is_named_by_time(name: str) -> bool:
    return bool(re.fullmatch(r"Peak at -?[\d.]+ \w+(?: \(\d+\))?", name))


def compound_of(name: str, group: Sequence[Observed], time: float | None = None) -> Compound:
    """The median responses, and by default time, of the group's larger half, which is surer."""
    larger = sorted(group, key=lambda observed: -observed.size)[: (len(group) + 1) // 2]
    ratios = defaultdict(list)
    for peak in (observed.peak for observed in larger if observed.size):
        for channel, area in peak.channel_areas.items():
            ratios[channel].append(area / peak.area)
    return Compound(
        name,
        float(median(o.time for o in larger) if time is None else time),
        responses={channel: median(values) for channel, values in ratios.items()},
    )


def _times_without_drift(groups: Sequence[Mapping[str, Observed]]) -> Array:
    """Median polish, so that compounds of early and of late runs share one time scale."""
    times = np.array([median(o.time for o in group.values()) for group in groups])
    for _ in range(3):
        ratios = defaultdict(list)
        for group, time in zip(groups, times, strict=True):
            for run, observed in group.items():
                ratios[run].append(observed.time / time if min(time, observed.time) > 0 else 1)
        scales = {run: median(values) for run, values in ratios.items()}
        times = np.array([median(o.time / scales[r] for r, o in g.items()) for g in groups])
    return times


def _main_peak(peaks: Sequence[Observed]) -> Observed | None:
    sizes = np.array([o.size if np.isnan(o.peak.height) else abs(o.peak.height) for o in peaks])
    pure = len(peaks) and np.sum(PURE_RATIO * sizes > sizes.max()) == 1
    return peaks[int(sizes.argmax())] if pure else None
