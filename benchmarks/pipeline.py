"""Time and memory of despike, correct_baseline and integrate, one after the other.

    python -m benchmarks.pipeline [--runs 96]

A trace is sampled at 10 Hz and has a peak every 90 s, a spike every 3 minutes, drift and noise, so
a run ten times as long also has ten times the peaks. Time is CPU time. Memory is the most that
Python and NumPy hold at once, input included, against what they hold for the input table; it is
measured in a second pass, since tracing slows the work.
"""

import argparse
import time
import tracemalloc

import numpy as np
from Orange.data import Table

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.model import Channel, Run
from orangecontrib.chromatography.core.signal.shapes import emg
from orangecontrib.chromatography.tables.chromatograms import from_runs

POINTS, CHANNELS, POINTS_A_MINUTE = 18_000, 4, 600
STAGES = ("despike", "correct_baseline", "integrate")


def table(runs: int, points: int) -> Table:
    rng = np.random.default_rng(0)
    minutes = np.arange(points) / POINTS_A_MINUTE
    peaks = sum(
        rng.uniform(1, 20)
        * emg(minutes, at + rng.uniform(-0.3, 0.3), rng.uniform(0.03, 0.06), 0.02)
        for at in np.arange(0.75, minutes[-1], 1.5)
    )

    def channel(index: int) -> Channel:
        values = rng.uniform(0.5, 2) * peaks + 5 * np.sin(minutes / 8) + rng.normal(0, 0.05, points)
        values[rng.integers(points, size=points // (3 * POINTS_A_MINUTE))] += 30
        return Channel(f"D{index + 1}", minutes, values, "mV")

    return from_runs([Run(f"run {i}", tuple(map(channel, range(CHANNELS)))) for i in range(runs)])


def process(data: Table) -> tuple[list[float], int]:
    """The CPU seconds of each stage, and the number of peaks."""
    seconds = []
    for stage in STAGES:
        start = time.process_time()
        data = getattr(chrom, stage)(data)
        seconds.append(time.process_time() - start)
    return seconds, len(data)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=96)
    runs = parser.parse_args().runs
    short, long = (
        min(sum(process(data)[0]) for _ in range(3))
        for data in (table(1, POINTS), table(1, 10 * POINTS))
    )
    print(
        f"Ten times the length costs {long / short:.1f} times as much ({short:.2f} s, {long:.2f} s)"
    )

    seconds, peaks = process(table(runs, POINTS))
    stages = ", ".join(
        f"{stage} {spent:.1f} s" for stage, spent in zip(STAGES, seconds, strict=True)
    )
    print(f"{runs} runs x {CHANNELS} x {POINTS}: {sum(seconds):.1f} s ({stages}), {peaks} peaks")

    tracemalloc.start()
    data = table(runs, POINTS)
    size = tracemalloc.get_traced_memory()[0]
    tracemalloc.reset_peak()
    process(data)
    most = tracemalloc.get_traced_memory()[1]
    print(f"At most {most / 1e6:.0f} MB, {most / size:.1f} times the table's {size / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
