"""Spike removal on the traces of real instruments, by the default and by the published rule.

    python -m benchmarks.spikes [--data FOLDER]

Every channel of every file is filtered as it is, to see how far a clean trace moves. Then square
spikes of 1 to 3 points and either sign are added to the tallest channel of each file, at least 20
points apart. A spike is gone when less than a fifth of it is left.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.model import Array, Channel
from orangecontrib.chromatography.core.signal.noise import noise_sd
from orangecontrib.chromatography.core.signal.sampling import converter_step
from orangecontrib.chromatography.core.signal.spikes import published_rule, remove_spikes
from orangecontrib.chromatography.tables.chromatograms import to_runs

from .data import add_data_option, manifest

Filter = Callable[[Array, Array], Array]

FILTERS: dict[str, Filter] = {
    "automatic": remove_spikes,
    "published, 3 SD": partial(published_rule, threshold=3.0),
    "published, 1.5 SD": partial(published_rule, threshold=1.5),
}
# Heights as shares of the range, and whether the spikes sit on flanks. None is under 20 noise SDs.
CASES = {
    "5-50% of range": (0.05, 0.5, False),
    "2-5% of range": (0.02, 0.05, False),
    "5-50%, on flanks": (0.05, 0.5, True),
    "20 noise SDs": (0.0, 0.0, False),
}
SPIKES_A_TRACE = 12


def files(corpus: Path) -> Iterator[list[Channel]]:
    for entry in manifest(corpus):
        runs = to_runs(chrom.read(corpus / entry["path"]))
        yield [channel for run in runs for channel in run.channels if np.ptp(channel.values)]


def largest_move(channel: Channel, clean: Filter) -> float:
    """As a share of the range."""
    moved = np.abs(clean(channel.time, channel.values) - channel.values)
    return float(moved.max() / np.ptp(channel.values))


def removed(channel: Channel, clean: Filter, case: str, rng: np.random.Generator) -> list[bool]:
    """Whether each of some added spikes goes."""
    low, high, on_flanks = CASES[case]
    values = channel.values
    places = np.arange(10, len(values) - 10, 20)
    if on_flanks:
        slopes = np.abs(np.gradient(values))
        places = places[slopes[places] > 0.1 * slopes.max()]
    least = 20 * max(noise_sd(values), converter_step(values))
    added = np.zeros(len(values))
    places = rng.choice(places, min(SPIKES_A_TRACE, len(places)), replace=False)
    for at in places:
        height = max(rng.uniform(low, high) * np.ptp(values), least)
        added[at : at + rng.integers(1, 4)] = rng.choice([-1, 1]) * height
    left = np.abs(clean(channel.time, values + added) - values)
    return [bool(left[at : at + 3].max() < 0.2 * abs(added[at])) for at in places]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_data_option(parser)
    warnings.simplefilter("ignore", chrom.ChromatographyWarning)
    read = list(files(parser.parse_args().data / "corpus"))
    tallest = [max(channels, key=lambda c: np.ptp(c.values)) for channels in read]
    for name, clean in FILTERS.items():
        moves = np.array([largest_move(c, clean) for channels in read for c in channels])
        print(
            f"{name}: {np.sum(moves > 0.01)} of {len(moves)} clean traces in {len(read)} files "
            f"move by over 1% of their range; the most is {moves.max():.2%}"
        )
        for case in CASES:
            rng = np.random.default_rng(0)
            gone = [spike for channel in tallest for spike in removed(channel, clean, case, rng)]
            print(f"  {case:18} {np.mean(gone):6.1%} of {len(gone)} spikes go")


if __name__ == "__main__":
    main()
