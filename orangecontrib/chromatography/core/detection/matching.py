"""Recognising the same peak in two lists, and through a sequence of runs whose retention drifts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..model import Array
from ..progress import checkpoint

USUAL_SHIFT = 0.01  # the share of a retention time by which it moves between runs
SIZE_WEIGHT = 0.1  # the cost of being e times larger, where a shift of one tolerance costs 1
# The stretches of the time axis that are tried from one run to the next, as logarithms.
STRETCHES = np.linspace(-0.1, 0.1, 201)
# These count in coinciding peaks: what a return to an earlier run's retention costs, what any
# other jump costs, and by how much the best stretch must lead to leave no doubt.
RETURN_COST, JUMP_COST, CLEAR_LEAD = 0.6, 1.25, 0.5


def pair_gains(
    times: Array, others: Array, tolerance: Array | float, penalty: Array | float = 0.0
) -> Array:
    """What each pair is worth to `match`: 2 if perfect, 1 at the tolerance, 0 if impossible."""
    distance = np.abs(np.subtract.outer(times, others)) / tolerance
    cost = np.where(distance <= 1, distance**2 + penalty, np.inf)
    return np.where(cost <= 1, 2 - cost, 1 / np.maximum(cost, 1))


def match(
    times: Array, others: Array, tolerance: Array | float, penalty: Array | float = 0.0
) -> list[tuple[int, int]]:
    """The best one-to-one pairs (index in `times`, index in `others`).

    A pair costs the square of its distance in tolerances, plus its `penalty` for other evidence
    such as sizes or spectra. Both broadcast to (times, others). Pairs further apart than the
    tolerance, or with an infinite penalty, are never made. Squares keep the order of elution.
    """
    return best_pairs(pair_gains(times, others, tolerance, penalty))


def best_pairs(gains: Array) -> list[tuple[int, int]]:
    """The one-to-one pairs with the highest total of `pair_gains`."""
    rows, columns = linear_sum_assignment(gains, maximize=True)
    return [(int(i), int(j)) for i, j in zip(rows, columns, strict=True) if gains[i, j] > 0]


def match_runs(
    runs: Sequence[Array],
    tolerance: float | None = None,
    penalty: Callable[[int, int, Mapping[int, int]], float] | None = None,
) -> list[tuple[float, dict[int, int]]]:
    """The substances of several runs in order of elution: the mean time, and {run: peak}.

    Each run has a row for each peak: retention time, width at half height and area. A peak joins
    a substance within `tolerance` of where the drift so far has taken it; by default within its
    width or 1% of its time, whichever is more. `penalty(run, peak, members)` adds other evidence
    against a peak's joining a substance, as in `match`.
    """
    members: list[dict[int, int]] = []
    sums = np.empty((0, 2))  # of each substance's retention times and logarithms of area
    expected, latest, latest_windows = np.empty(0), np.empty(0, int), np.empty(0)
    drift = [0.0]
    for run, peaks in enumerate(runs):
        checkpoint()
        times, widths, areas = np.reshape(peaks, (-1, 3)).T
        if not len(times):
            continue
        own = np.c_[times, np.log(np.where(np.abs(areas) > 0, np.abs(areas), 1.0))]
        windows = np.fmax(np.fmax(widths, USUAL_SHIFT * np.abs(times)), 1e-9)
        windows = np.full(len(times), tolerance) if tolerance else windows
        step = _weigh(times, expected[latest], latest_windows, drift)
        if not step.jumps or step.rival() is None:
            expected = expected * np.exp(step.best)
            drift.append(drift[-1] + step.best)
        sizes = sums[:, 1] / [len(peaks) for peaks in members]
        unlike = SIZE_WEIGHT * np.minimum(np.abs(own[:, 1:] - sizes), 5)
        if penalty:
            for peak, substance in np.argwhere(pair_gains(times, expected, windows[:, None])):
                unlike[peak, substance] += penalty(run, peak, members[substance])
        pairs = dict(match(times, expected, windows[:, None], unlike))
        for peak, substance in pairs.items():
            members[substance][run] = peak
            sums[substance] += own[peak]
        close = [(i, j) for i, j in pairs.items() if abs(times[i] - expected[j]) < windows[i] / 2]
        alone = [peak for peak in range(len(times)) if peak not in pairs]
        pairs |= {peak: len(members) + k for k, peak in enumerate(alone)}
        members += [{run: peak} for peak in alone]
        sums = np.vstack([sums, own[alone]])
        expected = np.r_[_updated(expected, times, close), times[alone]]
        latest, latest_windows = np.array(list(pairs.values())), windows[list(pairs)]
    found = [(float(sums[k, 0]) / len(peaks), peaks) for k, peaks in enumerate(members)]
    return sorted(found, key=lambda substance: substance[0])


class Expected(NamedTuple):
    """Where substances should elute in a run, and where else if another drift fits as well."""

    times: Array
    rival: Array | None = None


def follow_drift(runs: Sequence[Array], times: Array, windows: Array) -> list[Expected]:
    """For each run's retention times, where the substances listed at `times` ± `windows` are.

    Following starts at the run that fits the list best and goes on to either end. Each step is
    the stretch under which most peaks coincide with the substances and with the last run's other
    peaks. What remains moves each substance by itself, so drift need not be proportional.
    """
    if not len(runs) or not len(times):
        return [Expected(times)] * len(runs)
    alone = (_weigh(run, times, windows, [0.0]) for run in runs)
    start = int(np.argmax([s.merits.max() + s.coinciding[s.merits.argmax()] for s in alone]))
    steps: dict[int, tuple[Array, _Step]] = {}
    for order in (range(start, len(runs)), range(start, -1, -1)):
        expected, others, drift = times, np.empty(0), [0.0]
        for index in order:
            checkpoint()
            found, marks = runs[index], np.r_[expected, others]
            tolerances = np.r_[windows, others * np.median(windows / times)]
            step = _weigh(found, expected, windows, drift)
            # The other peaks would hold on to a false track too, so a clear jump overrules them.
            if len(others) and (not step.jumps or step.rival() is not None):
                step = _weigh(found, marks, tolerances, drift)
            steps[index] = expected, step
            clear = step.rival() is None
            if len(found) and (clear or not step.jumps):  # nothing is built on a doubtful jump
                drift.append(drift[-1] + step.best)
                marks = marks * np.exp(step.best)
                close = match(found, marks, tolerances / 2)
                expected, others = np.split(_updated(marks, found, close), [len(times)])
                if clear:
                    others = np.delete(found, [i for i, j in close if j < len(times)])
    # Where jumps are common the runs are not in order of injection, and a neighbour proves nothing.
    erratic = np.mean([step.jumps for _, step in steps.values()]) > 0.1
    reached = [step.origin + step.best for _, step in steps.values()]
    span = (min(reached), max(reached)) if erratic else None
    result = []
    for _, (expected, step) in sorted(steps.items()):
        rival = step.rival(span)
        other = None if rival is None else expected * np.exp(rival)
        result.append(Expected(expected * np.exp(step.best), other))
    return result


@dataclass(frozen=True)
class _Step:
    """For each of `STRETCHES`, how many peaks coincide, and that less the stretch's cost.

    `origin` is the drift before the step and `width` the usual window, both as stretches.
    `chance` scales costs and leads: it is 1 unless peaks are so many that some always coincide.
    """

    coinciding: Array
    merits: Array
    origin: float
    width: float
    chance: float

    @property
    def best(self) -> float:
        return float(STRETCHES[self.merits.argmax()])

    @property
    def jumps(self) -> bool:
        return abs(self.best) > self.width

    def rival(self, span: tuple[float, float] | None = None) -> float | None:
        """Another stretch that does nearly as well. Any drift within `span` is free of cost."""
        best, merits = self.merits.argmax(), self.merits
        if span:
            free = _outside(self.origin + STRETCHES, *span) < self.width / 2
            merits = np.where(free, self.coinciding, merits)
        apart = np.where(np.abs(STRETCHES - self.best) > self.width / 2, merits, -np.inf)
        if merits[best] - apart.max() < CLEAR_LEAD * self.chance:
            return float(STRETCHES[apart.argmax()])
        # One stretch lines up any one peak, so a second may well be an accident.
        return 0.0 if self.jumps and self.coinciding[best] <= 2 else None


def _weigh(times: Array, marks: Array, windows: Array, drift: Sequence[float]) -> _Step:
    """How `times` fit `marks` under each stretch. A peak coincides within half a window."""
    coinciding, width = np.zeros(len(STRETCHES)), USUAL_SHIFT
    if len(times) and len(marks):
        spacing = STRETCHES[1] - STRETCHES[0]
        scale = np.maximum(np.abs(marks), windows)
        windows = np.maximum(windows, 2 * spacing * scale)
        width = float(np.median(windows / scale))
        times, moved = np.sort(times), np.outer(np.exp(STRETCHES), marks)
        nearest = np.searchsorted((times[1:] + times[:-1]) / 2, moved)
        closeness = 1 - (2 * (times[nearest] - moved) / windows) ** 2
        by_peak = np.zeros((len(STRETCHES), len(times)))
        np.maximum.at(by_peak, (np.arange(len(STRETCHES))[:, None], nearest), closeness)
        coinciding = by_peak.sum(axis=1)
    beyond = _outside(drift[-1] + STRETCHES, min(drift), max(drift))
    costs = np.minimum((STRETCHES / width) ** 2, RETURN_COST + (beyond / width) ** 2)
    chance = 1 + float(np.sqrt(np.median(coinciding)))
    merits = coinciding - chance * np.minimum(costs, JUMP_COST)
    return _Step(coinciding, merits, drift[-1], width, chance)


def _outside(values: Array, low: float, high: float) -> Array:
    return np.abs(values - np.clip(values, low, high))


def _updated(expected: Array, times: Array, pairs: Sequence[tuple[int, int]]) -> Array:
    """Times moved halfway to their peaks, which damps jitter. The others go with neighbours."""
    if not pairs:
        return expected
    found, own = np.transpose(sorted(pairs, key=lambda pair: expected[pair[1]]))
    return expected + np.interp(expected, expected[own], times[found] - expected[own]) / 2
