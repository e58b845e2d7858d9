"""Which maxima are separated together, and the stretch of the run that this takes."""

from collections.abc import Sequence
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


def find_groups(seeds: Sequence[Seed], known: Sequence[tuple[Substance, Seed]] = ()) -> list[Group]:
    """The groups, strongest first. `known` pairs substances with where they are expected."""
    expected = {seed: substance for substance, seed in known}
    chains: list[list[Seed]] = []
    for seed in sorted([*seeds, *expected], key=lambda seed: -seed.strength):
        near = [c for c in chains if any(_overlap(other, seed, seed in expected) for other in c)]
        chains = [chain for chain in chains if chain not in near] + [sum(near, [seed])]
    groups = []
    for chain in chains:
        for part in _shortened(sorted(chain, key=lambda seed: seed.time), expected):
            part.sort(key=lambda seed: seed not in expected)
            groups.append(Group(tuple(part), tuple(expected[s] for s in part if s in expected)))
    return sorted(groups, key=lambda group: -group.strongest.strength)


def _overlap(stronger: Seed, seed: Seed, is_known: bool) -> bool:
    is_near = 2 * abs(seed.time - stronger.time) < MAX_DISTANCE * (seed.fwhm + stronger.fwhm)
    is_alike = 1 / MAX_WIDTH_RATIO < seed.fwhm / stronger.fwhm < MAX_WIDTH_RATIO
    return is_near and is_alike and (is_known or seed.strength >= MIN_NEIGHBOUR * stronger.strength)


def _shortened(chain: list[Seed], expected: dict[Seed, Substance]) -> list[list[Seed]]:
    known = sum(seed in expected for seed in chain)
    if max(known, len(chain) - known) <= MAX_SEEDS:
        return [chain]
    gaps = np.diff([s.time for s in chain]) / np.convolve([s.fwhm for s in chain], [1, 1], "valid")
    cut = int(gaps.argmax()) + 1
    return _shortened(chain[:cut], expected) + _shortened(chain[cut:], expected)
