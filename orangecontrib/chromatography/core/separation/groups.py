"""Which maxima are separated together, and the stretch of the run that this takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .result import Substance
from .seeds import Seed

MAX_DISTANCE = 3.0  # mean widths at half height, within which two maxima form one group
MIN_NEIGHBOUR = 0.008  # of a peak's strength: anything fainter is separated after it, by itself
MAX_WIDTH_RATIO = 5.0  # a wider peak is the other's baseline
MAX_SEEDS = 6  # in one group; longer chains are cut where they overlap least


@dataclass(frozen=True, eq=False)
class Group:
    """The maxima that were seen, and those expected of `known` substances, which come first."""

    seeds: tuple[Seed, ...]
    known: tuple[Substance, ...] = ()

    @property
    def strongest(self) -> Seed:
        return max(self.seeds, key=lambda seed: seed.strength)

    @property
    def has_shapes(self) -> bool:
        """Whether the known substances' times and shapes are known too."""
        return bool(self.known) and all(
            s.time is not None and s.shape is not None for s in self.known
        )


def find_groups(
    seeds: Sequence[Seed], known: Mapping[Seed, Substance] | None = None
) -> list[Group]:
    """The groups, strongest first. With `known`, the seeds are where those are expected."""
    chains: list[list[Seed]] = []
    for seed in sorted(seeds, key=lambda seed: -seed.strength):
        least = np.inf if known else seed.strength / MIN_NEIGHBOUR
        near = [c for c in chains if any(s.strength <= least and overlap(s, seed) for s in c)]
        chains = [chain for chain in chains if chain not in near] + [sum(near, [seed])]
    parts = [part for c in chains for part in _shortened(sorted(c, key=lambda seed: seed.time))]
    groups = [Group(tuple(part), tuple(known[s] for s in part) if known else ()) for part in parts]
    return sorted(groups, key=lambda group: -group.strongest.strength)


def overlap(first: Seed, second: Seed) -> bool:
    is_near = 2 * abs(first.time - second.time) < MAX_DISTANCE * (first.fwhm + second.fwhm)
    return is_near and 1 / MAX_WIDTH_RATIO < first.fwhm / second.fwhm < MAX_WIDTH_RATIO


def _shortened(chain: list[Seed]) -> list[list[Seed]]:
    if len(chain) <= MAX_SEEDS:
        return [chain]
    gaps = np.diff([s.time for s in chain]) / np.convolve([s.fwhm for s in chain], [1, 1], "valid")
    cut = int(gaps.argmax()) + 1
    return _shortened(chain[:cut]) + _shortened(chain[cut:])
