"""Time and memory of despike, correct_baseline and integrate, one after the other.

    python -m benchmarks.pipeline [--runs 96] [--against CHECKOUT_OR_COMMIT] [--only-time]

A trace is sampled at 10 Hz and has a peak every 90 s, a spike every 3 minutes, drift and noise, so
a run ten times as long also has ten times the peaks. Time is CPU time. Each version works in its
own process, and they take turns on batches of four runs, so that both meet the same load.
Memory is the most that Python and NumPy hold at once, input included, against what they hold for
the input table; it is measured in a second pass, since tracing slows the work.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
from Orange.data import ContinuousVariable, DiscreteVariable, Domain, Table
from scipy.stats import exponnorm

import orangecontrib.chromatography as chrom

ROOT = Path(__file__).parents[1]
POINTS, CHANNELS, POINTS_A_MINUTE, BATCH = 18_000, 4, 600, 4
STAGES = ("despike", "correct_baseline", "integrate")


def table(runs: int, points: int, seed: int = 0) -> Table:
    """Made without the add-on, so that every version gets the same."""
    rng = np.random.default_rng(seed)
    minutes = np.arange(points) / POINTS_A_MINUTE
    peaks = np.zeros(points)
    for at in np.arange(0.75, minutes[-1], 1.5):
        area, centre, sd = rng.uniform([1, at - 0.3, 0.03], [20, at + 0.3, 0.06])
        near = np.abs(minutes - centre) < 1
        peaks[near] += area * exponnorm.pdf(minutes[near], 0.02 / sd, centre, sd)

    def channel() -> np.ndarray:
        values = rng.uniform(0.5, 2) * peaks + 5 * np.sin(minutes / 8) + rng.normal(0, 0.05, points)
        values[rng.integers(points, size=points // (3 * POINTS_A_MINUTE))] += 30
        return values

    x = np.array([np.concatenate([channel() for _ in range(runs)]) for _ in range(CHANNELS)]).T
    channels = [ContinuousVariable(f"D{i + 1}") for i in range(CHANNELS)]
    run = DiscreteVariable("Run", [f"run {i}" for i in range(runs)])
    metas = np.c_[np.tile(minutes, runs), np.repeat(np.arange(runs), points)].astype(object)
    return Table.from_numpy(
        Domain(channels, metas=[ContinuousVariable("Time"), run]), x, None, metas
    )


def process(data: Table) -> tuple[list[float], int]:
    """The CPU seconds of each stage, and the number of peaks."""
    seconds = []
    for stage in STAGES:
        start = time.process_time()
        data = getattr(chrom, stage)(data)
        seconds.append(time.process_time() - start)
    return seconds, len(data)


def serve(folder: str) -> None:
    """Process a table for each line of input."""
    if not Path(chrom.__file__).resolve().is_relative_to(Path(folder).resolve()):
        sys.exit(f"{folder} holds no copy of the add-on.")
    process(table(1, POINTS))  # imports and caches are not timed
    for line in sys.stdin:
        seconds, peaks = process(table(*json.loads(line)))
        print(json.dumps([*seconds, peaks]), flush=True)


@contextmanager
def version(source: str) -> Iterator[Callable[..., list[float]]]:
    """A function that times a `table` with the code in a folder or a commit."""
    with tempfile.TemporaryDirectory() as folder:
        if Path(source).is_dir():
            folder = source
        else:
            archive = subprocess.check_output(["git", "archive", source, "orangecontrib"], cwd=ROOT)
            subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        with subprocess.Popen(
            [sys.executable, __file__, "--serve", folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"PYTHONPATH": folder},
        ) as worker:

            def timed(*arguments: int) -> list[float]:
                print(json.dumps(arguments), file=worker.stdin, flush=True)
                return json.loads(worker.stdout.readline() or sys.exit(f"{source} failed."))

            yield timed


def compare(runs: int, sources: dict[str, str]) -> None:
    with ExitStack() as stack:
        timers = [stack.enter_context(version(source)) for source in sources.values()]
        sizes = [min(BATCH, runs - done) for done in range(0, runs, BATCH)]
        turns = [[timed(size, POINTS, seed) for timed in timers] for seed, size in enumerate(sizes)]
    totals = np.sum(turns, axis=0)
    print(f"{runs} runs x {CHANNELS} x {POINTS}")
    for name, (*seconds, peaks) in zip(sources, totals, strict=True):
        stages = ", ".join(f"{a} {b:.2f} s" for a, b in zip(STAGES, seconds, strict=True))
        print(f"{name}: {sum(seconds):.2f} s ({stages}), {peaks:.0f} peaks")
    if len(totals) > 1:
        print(f"This one is {totals[1, :-1].sum() / totals[0, :-1].sum():.2f} times as fast")


def growth() -> None:
    tables = table(1, POINTS), table(1, 10 * POINTS)
    short, long = np.min([[sum(process(data)[0]) for data in tables] for _ in range(3)], axis=0)
    print(f"Ten times the length costs {long / short:.1f} times as much")


def memory(runs: int) -> None:
    tracemalloc.start()
    data = table(runs, POINTS)
    size = tracemalloc.get_traced_memory()[0]
    tracemalloc.reset_peak()
    process(data)
    most = tracemalloc.get_traced_memory()[1]
    print(f"At most {most / 1e6:.0f} MB, {most / size:.1f} times the table's {size / 1e6:.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=96)
    parser.add_argument("--against", help="an older version: its folder, or a commit")
    parser.add_argument("--only-time", action="store_true", help="leave out growth and memory")
    parser.add_argument("--serve", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.serve:
        return serve(options.serve)
    older = {options.against: options.against} if options.against else {}
    compare(options.runs, {"this version": str(ROOT)} | older)
    if not options.only_time:
        growth()
        memory(options.runs)


if __name__ == "__main__":
    main()
