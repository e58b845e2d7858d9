"""Retention indices and molar masses: accuracy, limits, and time against `integrate`.

python -m benchmarks.indices_and_masses [SEED]
"""

import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable

import numpy as np

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.retention import find_series
from orangecontrib.chromatography.tables.columns import numbers
from tests import polymers
from tests.helpers import SHARED, chromatograms
from tests.ladders import ladder_peaks

FIGURES = "Mn", "Mp", "Mw", "Mz", "Dispersity"


def seconds(work: Callable[[], object]) -> float:
    spent = []
    for _ in range(5):
        start = time.process_time()
        work()
        spent.append(time.process_time() - start)
    return min(spent)


def outcome(found: np.ndarray, places: np.ndarray, carbons: np.ndarray, times: np.ndarray) -> str:
    true = np.isin(found, times)
    if not len(found):
        return "refused"
    if len(set(carbons[np.searchsorted(times, found[true])] - places[true])) != 1:
        return "miscounted"
    return "with a stray" if not true.all() else "short" if len(found) < len(times) else "whole"


def ladders(rng: np.random.Generator) -> None:
    for lacking in (0, 1):
        found, tallest = Counter[str](), Counter[str]()
        for _ in range(200):
            (times, areas), truth = ladder_peaks(rng, lacking)
            found[outcome(*find_series(times, areas), *truth)] += 1
            large = np.sort(times[1:][areas[1:] > 0.2 * np.sort(areas)[-4]])
            tallest[outcome(large, np.arange(len(large)), *truth)] += 1
        print(f"{lacking} lacking: {dict(found)}; all large peaks in turn: {dict(tallest)}")
    lists = ((rng.uniform(1, 30, n), rng.lognormal(0, 1, n)) for n in rng.integers(4, 50, 200))
    print("Random peaks taken for a series:", sum(len(find_series(*p)[0]) > 0 for p in lists))


def gaussians(rng: np.random.Generator) -> None:
    solvent = polymers.gaussian(16, 0.15, -8) + 1 + 0.02 * polymers.TIME
    for sd in (0.3, 0.55, 0.8):
        for noise in (0, 0.01, 0.1):
            signals = rng.normal(polymers.gaussian(10, sd) + solvent, noise, (100, len(solvent)))
            found = chrom.molar_mass(chromatograms(polymers.TIME, *signals), polymers.straight())
            truth = polymers.moments(10, sd)
            value, low, high = (
                np.transpose([numbers(found, name + side) for name in FIGURES])
                for side in ("", " low", " high")
            )
            errors = 100 * np.median(np.abs(value / truth - 1), axis=0)
            held = 100 * np.mean((low <= truth) & (truth <= high), axis=0)
            print(
                f"Đ {truth[4]:.1f}, noise {noise / 10:.1%}:",
                len(found),
                errors.round(2),
                held.round(),
            )


def real_runs() -> None:
    data = chrom.read(SHARED / "corpus/shimadzu/gc-ladder/ladder.txt")
    peaks = chrom.integrate(data)
    spent = seconds(lambda: chrom.retention_indices(peaks, peaks, anchor=(20, 13.75)))
    print(f"retention_indices / integrate: {spent / seconds(lambda: chrom.integrate(data)):.2f}")
    reading = chrom.read_details(SHARED / "field/files/gpc")
    data = reading.chromatograms
    spent = seconds(lambda: chrom.molar_mass(data, runs=reading.runs))
    print(f"molar_mass / integrate: {spent / seconds(lambda: chrom.integrate(data)):.2f}")
    for curve in ("automatic", "straight", "cubic"):
        table = chrom.molar_mass_in_detail(data, runs=reading.runs, curve=curve).standards[1:-1]
        found = numbers(table, "Mp without it")
        print(curve, found.round(-1), (100 * (found / numbers(table, "Molar mass") - 1)).round(1))


if __name__ == "__main__":
    warnings.simplefilter("ignore", chrom.ChromatographyWarning)
    np.set_printoptions(suppress=True)
    generator = np.random.default_rng(int(sys.argv[1]) if sys.argv[1:] else 0)
    ladders(generator)
    gaussians(generator)
    real_runs()
