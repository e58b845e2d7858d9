"""Channel alignment: false delays on overlaps, errors on true delays, and UV against RI.

    python -m benchmarks.alignment [--data FOLDER] [--cases 30]

Each overlap is judged as it is, when any lag is false, and with its first channel delayed by
3.5 samples. The random groups are 2 to 4 tailing peaks, 0.5 to 4 SDs apart, whose heights differ
up to tenfold and whose responses up to ninefold; a third of them are free of noise.
"""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.alignment import suspected_delays
from orangecontrib.chromatography.core.alignment.channels import Basis, measure_channels
from orangecontrib.chromatography.core.alignment.evidence import Search
from orangecontrib.chromatography.core.model import SECONDS_PER_MINUTE, Array, Channel, Run
from orangecontrib.chromatography.core.signal.shapes import emg
from orangecontrib.chromatography.tables.chromatograms import to_runs
from tests.core.alignment.signals import measured_overlaps, simulated_overlaps

from .data import add_data_option, required

Case = tuple[Array, Array]
DELAY_SAMPLES = 3.5
UV_PEAKS = (15.36, 18.02)


def random_runs(count: int, groups: int, fewest: int, most: int) -> Iterator[Case]:
    clock = np.arange(0, 40 * groups + 40, 0.1)
    for seed in range(count):
        rng = np.random.default_rng([groups, most, seed])
        gaps = rng.uniform(0.5, 4, (groups, rng.integers(fewest, most + 1)))
        centres = (20 + 40 * np.arange(groups)[:, None] + gaps.cumsum(axis=1)).ravel()
        shapes = np.array(
            [emg(clock, c, rng.uniform(0.9, 1.1), rng.uniform(0, 1)) for c in centres]
        )
        amounts = 10 ** rng.uniform(-1, 0, len(centres))
        signals = shapes.T @ np.c_[amounts * 3 ** rng.uniform(-1, 1, len(centres)), amounts]
        yield clock, signals + rng.normal(0, seed % 3 * 1e-3 * signals.max(), signals.shape)


def families(corpus: Path, count: int) -> Iterator[tuple[str, list[Case]]]:
    measured = measured_overlaps(required(corpus / "agilent/knoevenagel"))
    for name, cases in (simulated_overlaps(count) | measured).items():
        yield name, [(case.time, case.signals) for case in cases]
    yield "random group of 2-4", list(random_runs(10 * count, 1, 2, 4))
    yield "one pure peak", list(random_runs(count, 1, 1, 1))
    yield "three pure peaks", list(random_runs(count, 3, 1, 1))


def delayed(clock: Array, signals: Array, delay: float) -> Run:
    """The last channel first, as the reference; the first is recorded `delay` late."""
    channels = [Channel(str(k), clock + delay * (k == 0), y) for k, y in enumerate(signals.T)]
    return Run("", tuple(channels[::-1]))


def judge(name: str, cases: list[Case]) -> None:
    false, errors, seconds = 0, [], []
    for clock, signals in cases:
        started = time.process_time()
        suspected = suspected_delays(clock, signals)
        seconds.append(time.process_time() - started)
        found = measure_channels(delayed(clock, signals, 0), None, Search()).values()
        false += suspected is not None or any(c.basis is Basis.MEASURED for c in found)
        if signals.shape[1] <= 3:
            step = clock[1] - clock[0]
            late = measure_channels(delayed(clock, signals, DELAY_SAMPLES * step), None, Search())
            if late["0"].basis is not Basis.UNDECIDED:
                errors.append(abs(late["0"].delay / step - DELAY_SAMPLES))
    spread = "{:.2f} / {:.2f}".format(*np.percentile(errors, [50, 100])) if errors else ""
    print(
        f"{name:22}{len(cases):6}{false:7}{len(errors):9}{spread:>24}"
        f"{1000 * np.median(seconds):12.1f}"
    )


def apex(channel: Channel, near: float) -> float:
    """The vertex of a parabola through the top tenth of the peak, in seconds."""
    close = np.abs(channel.time - near) < 0.5
    clock, values = channel.time[close] - near, channel.values[close]
    top = values > values.max() - 0.1 * np.ptp(values)
    a, b, _ = np.polyfit(clock[top], values[top], 2)
    return float(SECONDS_PER_MINUTE * (near - b / (2 * a)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_data_option(parser)
    parser.add_argument("--cases", type=int, default=30)
    options = parser.parse_args()
    print(f"{'':22} cases  false  decided  median / worst samples  quick (ms)")
    for name, cases in families(options.data / "corpus", options.cases):
        judge(name, cases)
    data = chrom.read(
        sorted(required(options.data / "corpus/shimadzu/uv-ri-dilutions").glob("*.txt"))
    )
    for label, table in (("before", data), ("after", chrom.align_channels(data))):
        runs = to_runs(table)
        gaps = [apex(r.channels[2], t) - apex(r.channels[1], t) for r in runs for t in UV_PEAKS]
        print(f"RI apex less UV apex {label}: {min(gaps):.2f} to {max(gaps):.2f} s")


if __name__ == "__main__":
    main()
