"""Correlation averaging: speed against dense least squares, memory, and the noise that is left."""

import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import numpy as np
from Orange.data import Table
from scipy.linalg import circulant

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.injection.design import make_design
from orangecontrib.chromatography.core.injection.sequences import Schedule, legendre
from orangecontrib.chromatography.tables.columns import numbers

SLOT = 0.05
NOISE = 2.0
SEEDS = 200


def cpu_seconds(work: Callable[[], Any], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def record(length: int, points: float, samples: int = 1, **changes: Any) -> Table:
    preset = "differential-injection" if samples == 2 else "multiple-injection"
    return chrom.simulate(preset, length=length, step=SLOT / points, **changes).chromatograms


def speed(length: int = 1019) -> None:
    data, pattern = record(length, 1), legendre(length)
    schedule, matrix = Schedule(pattern, SLOT, length, length - 1), 1.0 * circulant(pattern)

    def solve() -> Any:
        return make_design(schedule, np.arange(length)).solve(data.X)

    difference = np.abs(solve() - np.linalg.lstsq(matrix, data.X)[0]).max()
    dense = cpu_seconds(lambda: np.linalg.lstsq(matrix, data.X), 3)
    print(f"L = {length}: dense least squares {1e3 * dense:.0f} ms, differs by {difference:.0e}")
    for name, work in {
        "the solver": solve,
        "all of average()": lambda: chrom.average(data, length=length, slot=SLOT),
    }.items():
        seconds = cpu_seconds(work, 20)
        print(f"  {name}: {1e3 * seconds:.2f} ms, {dense / seconds:.0f} times faster")


def memory() -> None:
    for length in (1019, 4999, 9967):
        data = record(length, 20)
        tracemalloc.start()
        chrom.average(data, length=length, slot=SLOT)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(
            f"L = {length}, 20 points a slot: {peak / 1e6:.1f} MB, {peak / len(data):.0f} B a point"
        )


def accuracy(points: float, samples: int) -> None:
    def averaged(**changes: Any) -> Table:
        data = record(179, points, samples, **changes)
        return chrom.average(data, length=179, slot=SLOT, differential=samples == 2)

    clean = averaged(noise_scale=0)
    end = numbers(clean, "Time")[-1]
    singles = chrom.simulate(
        "differential-injection", samples=0, noise_scale=0, step=SLOT / points, end=end
    ).chromatograms.X.reshape(2, -1)
    truth = singles[0] - (samples - 1) * singles[1]
    results = [averaged(seed=seed) for seed in range(SEEDS)]
    errors = np.array([result.X[:, 0] for result in results]) - truth
    reported = np.mean([numbers(result, "Standard error of Detector") for result in results])
    print(
        f"{samples} sample(s), {points} points a slot: "
        f"error without noise {np.abs(clean.X[:, 0] - truth).max():.0e}, "
        f"noise left {np.sqrt(np.mean(errors**2)) / NOISE:.3f}, "
        f"standard error / scatter {reported / errors.std(axis=0, ddof=1).mean():.3f}"
    )


def detection(seeds: int = 50) -> None:
    def found(data: Table) -> bool:
        return bool(np.any(np.abs(numbers(chrom.integrate(data), "Retention time") - 4) < 0.1))

    once = sum(
        found(chrom.simulate("multiple-injection", samples=0, seed=s).chromatograms)
        for s in range(seeds)
    )
    after = sum(
        found(chrom.average(record(179, 6, seed=s), length=179, slot=SLOT)) for s in range(seeds)
    )
    print(f"Peak as tall as the noise SD, {seeds} seeds: found {once} times before, {after} after")


if __name__ == "__main__":
    speed()
    memory()
    for samples in (1, 2):
        for points in (1, 6, 6.3):
            accuracy(points, samples)
    detection()
