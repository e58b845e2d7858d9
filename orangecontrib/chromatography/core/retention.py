"""Retention indices: finding a ladder of n-alkanes among a run's peaks, and reading it."""

from dataclasses import dataclass
from math import nan

import numpy as np
from scipy.ndimage import median_filter
from scipy.optimize import minimize_scalar

from .axis import position, worded
from .errors import ChromatographyError
from .model import Array

PER_CARBON = 100.0
BEFORE, AFTER, IN_GAP = "Before the ladder", "After the ladder", "In a gap of the ladder"
FEWEST_MEMBERS = 4  # any three peaks make a smooth series
_MOST_CANDIDATES = 100
_LEAST_SIZE = 0.01  # of the fourth largest peak, which is no longer the solvent
_MOST_SIZE_RATIO = 5.0  # between neighbours
# Growth is the logarithm of a spacing over the one before: about 0 on a ramp, up to 1 on a hold.
_USUAL_GROWTH_CHANGE = 0.15
_BEAM = 100  # chains kept for each last peak
_GAP_COST = 1.5  # in members


@dataclass(frozen=True, eq=False)
class Ladder:
    """Rising carbon numbers and their times, and the channel and run that they were measured on.

    With a `dead_time` the index is Kovats's, linear in the logarithm of adjusted retention.
    Without one it is van den Dool and Kratz's, linear in time.
    """

    carbons: Array
    times: Array
    dead_time: float | None = None
    channel: str = ""
    run: str = ""

    def __post_init__(self) -> None:
        if len(self.times) < 2:
            raise ChromatographyError("The ladder has fewer than two alkanes. Add the others.")
        for k in np.flatnonzero((np.diff(self.carbons) <= 0) | (np.diff(self.times) <= 0)):
            first, second = (
                f"C{self.carbons[i]:g} at {position(self.times[i])}" for i in (k, k + 1)
            )
            raise ChromatographyError(
                f"The ladder is not a series: it has {first} and {second}. List each alkane once, "
                "later than the one before it."
            )
        if self.dead_time is not None and not 0 <= self.dead_time < self.times[0]:
            raise ChromatographyError(
                worded(f"The dead time is {position(self.dead_time)}. Give one from 0 to before ")
                + f"the first alkane, at {position(self.times[0])}."
            )

    def index_at(self, times: Array) -> Array:
        """NaN outside the ladder."""
        return PER_CARBON * np.interp(self._scaled(times), self._rungs, self.carbons, nan, nan)

    def time_at(self, indices: Array) -> Array:
        """NaN outside the ladder. An alkane's index is 100 times its carbon number."""
        scaled = np.interp(np.divide(indices, PER_CARBON), self.carbons, self._rungs, nan, nan)
        return scaled if self.dead_time is None else np.exp(scaled) + self.dead_time

    @property
    def gaps(self) -> list[int]:
        """The members after which the carbon number rises by more than its least step."""
        steps = np.diff(self.carbons)
        return np.flatnonzero(steps > steps.min()).tolist()

    def flags(self, times: Array) -> list[str]:
        """Why the index at each time is missing or less sure; empty where it is neither."""
        in_gap = np.isin(np.searchsorted(self.times, times) - 1, self.gaps)
        cases = [
            times < self.times[0],
            times > self.times[-1],
            in_gap & ~np.isin(times, self.times),
        ]
        return np.select(cases, [BEFORE, AFTER, IN_GAP], "").tolist()

    @property
    def _rungs(self) -> Array:
        return self._scaled(self.times)

    def _scaled(self, times: Array) -> Array:
        if self.dead_time is None:
            return times
        return np.log(np.maximum(np.subtract(times, self.dead_time), np.finfo(float).tiny))


def fit_dead_time(carbons: Array, times: Array) -> tuple[float, float]:
    """The dead time that makes log adjusted retention straightest, and its misfit as an index."""

    def misfit(share: float) -> float:
        logs = np.log(times - share * times[0])
        return PER_CARBON * float(np.std(carbons - np.polyval(np.polyfit(logs, carbons, 1), logs)))

    best = minimize_scalar(misfit, bounds=(0, 1), method="bounded", options={"xatol": 1e-9})
    return float(best.x * times[0]), float(best.fun)


def find_series(times: Array, areas: Array) -> tuple[Array, Array]:
    """The times of a homologous series among other peaks, and each one's place in it from 0.

    Both are empty if there is none. A place is skipped where a member is lacking.
    """
    usable = np.flatnonzero(np.isfinite(times) & (areas > 0))
    largest = usable[np.argsort(-areas[usable])[:_MOST_CANDIDATES]]
    if len(largest) < FEWEST_MEMBERS:
        return np.empty(0), np.empty(0)
    sizes = areas[largest] / areas[largest[FEWEST_MEMBERS - 1]]
    times, first = np.unique(times[largest][sizes >= _LEAST_SIZE], return_index=True)
    sizes = np.log(sizes[first])
    members, places, score = _best_chain(times, sizes)
    own = sizes[members]
    if len(members) < FEWEST_MEMBERS:
        return np.empty(0), np.empty(0)
    # A ripple where an alkane is lacking is not that alkane, nor is the solvent the first one.
    real = own > median_filter(own, 5, mode="mirror") - np.log(_MOST_SIZE_RATIO)
    real[0] &= own[0] < own[1] + np.log(_MOST_SIZE_RATIO)
    rivals = np.sum(np.delete(sizes, members) > np.median(own) - np.log(2))
    if real.sum() < FEWEST_MEMBERS or score < 1 + len(members) / 2 or rivals > len(members):
        return np.empty(0), np.empty(0)
    return times[members[real]], places[real]


def _best_chain(times: Array, sizes: Array) -> tuple[Array, Array, float]:
    """Beam search for the members, their places and the score.

    Each member earns up to 1. It pays for differing in log size from the one before, for larger
    peaks between the two, and for missing the time at which the last spacings would put it.
    """
    worth = np.minimum(1 + sizes / 10, 1)
    # A column for each chain: score, last peak, its place, spacing, growth, the chain it continues.
    chains = np.empty((6, 0))
    for j, time in enumerate(times):
        score, last, place, spacing, growth, _ = chains
        passed = [np.sum(sizes[i + 1 : j] > min(sizes[i], sizes[j])) for i in range(j)]
        gain = worth[j] - np.minimum(np.abs(sizes[:j] - sizes[j]) / 3, 0.7) - np.divide(passed, 3)
        i, ways = last.astype(int), []
        for lacking in (0, 1):
            width = (time - times[i]) / (1 + lacking * np.exp(-np.nan_to_num(growth)))
            new = np.log(width / spacing) / (1 + lacking)
            expected = np.where(np.isnan(growth), (1 - lacking) * np.clip(new, -0.2, 1), growth)
            change = (1 + lacking) * np.nan_to_num(new - expected) / _USUAL_GROWTH_CHANGE
            total = score + gain[i] - 1.5 * np.log1p(change**2) - _GAP_COST * lacking
            ways.append([total, 0 * i + j, place + 1 + lacking, width, new, np.arange(len(i))])
        longer = np.hstack(ways)
        longer = longer[:, longer[0] > worth[j]]
        longer = longer[:, np.argsort(-longer[0])]
        # Chains that end alike go on alike, so only the best of them is kept.
        _, kept = np.unique(longer[3] + 1j * np.nan_to_num(longer[4]), return_index=True)
        chains = np.c_[chains, longer[:, np.sort(kept)[:_BEAM]], [worth[j], j, 0, nan, nan, -1]]
    path = [int(chains[0].argmax())]
    while chains[5, path[0]] >= 0:
        path.insert(0, int(chains[5, path[0]]))
    return chains[1, path].astype(int), chains[2, path].astype(int), float(chains[0].max())


def carbon_numbers(times: Array, places: Array, anchor: tuple[int, float], step: int = 1) -> Array:
    """Those of a series, in which `anchor` is one member's carbon number and about its time."""
    carbon, time = anchor
    nearest, second = np.argsort(np.abs(times - time))[:2]
    spacing = (times[nearest] - times[second]) / (places[nearest] - places[second])
    if not abs(times[nearest] - time) <= spacing / 3:
        raise ChromatographyError(
            f"No alkane of the ladder is near {position(time)}: the nearest are at "
            f"{position(*sorted(times[[nearest, second]]))}. Name one of those."
        )
    carbons = carbon + step * (places - places[nearest])
    if carbons[0] < 1:
        raise ChromatographyError(
            f"With C{carbon} at {position(times[nearest])}, the ladder would start at "
            f"C{carbons[0]:g}. Check that carbon number, and the step between alkanes."
        )
    return carbons.astype(float)
