"""Separation of whole runs with default settings: accuracy, honesty and speed.

    python -m benchmarks.whole_runs [--data FOLDER] [--layouts N] [--seed N] [PART ...]

The parts are alone, together, standards, speed and growth. `speed` needs the `benchmark` extra.
The part `against` times this checkout and that given with --against, in turn, on real runs and on a
sequence with standards; `cores` times that sequence on one core and on all.
"""

import argparse
import os
import subprocess
import sys
import time
import warnings
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from Orange.data import Table
from threadpoolctl import threadpool_limits

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.tables.chromatograms import from_runs
from tests.helpers import SHARED
from tests.spiked import KINDS, Bank, Spike, field_runs

MODES = ("alone", "together", "standards")
ROOT = Path(__file__).parents[1]
REFERENCES = {
    "agilent/pink/pink.D": "DAD1D 280 nm",
    "agilent/brown/brown.D": "240 nm",
    "shimadzu/pda-3d": "219.47 nm",
    "root-extracts": "288 nm",
    "96": "250 nm",
}
SEQUENCE = 6  # runs that are fitted together


def open_banks(folder: Path) -> dict[str, Bank]:
    shimadzu, agilent = Bank(folder / "shimadzu-pda.npz"), Bank(folder / "agilent-dad.npz")
    pair = [shimadzu.channels[17], shimadzu.reference]
    return {
        "Shimadzu, all wavelengths": shimadzu,
        "Shimadzu, two": Bank(folder / "shimadzu-pda.npz", pair),
        "Agilent, all wavelengths": agilent,
        "Agilent, two": Bank(folder / "agilent-dad.npz", ["285 nm", agilent.reference]),
        "UV and RI": Bank(folder / "uv-ri.npz"),
    }


def sequence(bank: Bank, count: int, random: np.random.Generator) -> dict[str, list[Spike]]:
    spikes = bank.layout(random)
    return {str(k): bank.varied(spikes, random) if count > 1 else spikes for k in range(count)}


def separation(bank: Bank, runs: dict[str, list[Spike]], mode: str) -> chrom.Separation:
    data, standards = bank.table(runs), None
    if mode == "standards":
        pure = {f"standard {k}": [replace(s, scale=1.0)] for k, s in enumerate(runs["0"])}
        standards = bank.table(pure, injection=1)
    if bank.reference == "RI":
        data = chrom.align_channels(data, reference="RI")
        standards = standards and chrom.align_channels(standards, reference="RI")
    options = {"standards": standards, "together": mode == "together"}
    return chrom.separate(data, reference=bank.reference, **options)


def accuracy(banks: dict[str, Bank], mode: str, layouts: int, seed: int) -> None:
    by_kind, false = defaultdict(list), []
    for name, bank in banks.items():
        errors = defaultdict(list)
        for index in range(layouts):
            random = np.random.default_rng([seed, index])
            runs = sequence(bank, SEQUENCE if mode == "together" else 1, random)
            groups = separation(bank, runs, mode).groups
            for run, spikes in runs.items():
                rows, spare = bank.judged(spikes, [g for g in groups if g.run == run])
                false.append(spare)
                for kind in {spike.kind for spike in spikes}:
                    by_kind[kind].append(rows[[spike.kind == kind for spike in spikes]])
                    errors[kind].append(np.nan_to_num(by_kind[kind][-1][:, 0], nan=1).max())
        print(f"  {name:26}", *(f"{k} {np.median(errors[k]):.1%}" for k in KINDS if errors[k]))
    for kind in KINDS:
        worst = np.array([rows[:, :2].max(axis=0) for rows in by_kind[kind]])
        error, width = np.median(np.nan_to_num(worst[:, 0], nan=1)), np.nanmedian(worst[:, 1])
        print(f"  {kind:11} error {error:.1%}, limits {width:.1%}")
    error, width, doubtful = np.vstack([r for rows in by_kind.values() for r in rows]).T
    found = np.isfinite(error)
    wrong = np.mean((error > np.maximum(width, 0.05)) & (doubtful == 0))
    print(
        f"{mode}: found {found.mean():.0%}, hold {np.mean((error <= width)[found]):.0%}, wrong and "
        f"not Doubtful {wrong:.1%}, false {np.mean(false):.2f} a run, Doubtful single peaks "
        f"{np.nanmean(np.vstack(by_kind['single'])[:, 2]):.0%}"
    )


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def mocca(bank: Bank, data: Table) -> None:
    from mocca2 import Chromatogram, ProcessingSettings
    from mocca2.classes import Data2D

    usual = ProcessingSettings()
    wavelengths = np.array([float(name[:-3]) for name in bank.channels])
    run = Chromatogram(Data2D(bank.time, wavelengths, data.X.T.copy()))
    run.correct_baseline().find_peaks()
    run.deconvolve_peaks(
        usual.peak_model, usual.explained_threshold, usual.relaxe_concs, usual.max_peak_comps
    )


def speed(banks: dict[str, Bank], layouts: int, seed: int) -> None:
    import mocca2  # noqa: F401 (its import is not timed)

    for name, bank in banks.items():
        for index in range(layouts) if len(bank.channels) > 2 else ():
            data = bank.table(sequence(bank, 1, np.random.default_rng([seed, index])))
            own, theirs = (
                seconds(partial(chrom.separate, data)),
                seconds(partial(mocca, bank, data)),
            )
            print(f"  {name:26} {own:.2f} s; MOCCA2 takes {theirs / own:.1f} times as long")


def growth(bank: Bank, seed: int) -> None:
    alone = None
    for count in (SEQUENCE, 24, 96):
        data = bank.table(sequence(bank, count, np.random.default_rng(seed)))
        alone = alone or seconds(partial(chrom.separate, data)) / count
        each = seconds(partial(chrom.separate, data, together=True)) / count
        print(f"  {count} runs together: each costs {each / alone:.2f} times a run alone")


def timed(data: Path, case: str) -> None:
    """Print the CPU and wall-clock seconds for a real run, or for a sequence of so many runs."""
    if case.isdigit():
        bank = Bank(data / "cases" / "banks" / "agilent-dad.npz")
        runs = sequence(bank, int(case), np.random.default_rng(0))
        pure = {f"standard {k}": [replace(s, scale=1.0)] for k, s in enumerate(runs["0"])}
        table, options = bank.table(runs), {"standards": bank.table(pure, injection=1)}
    elif "/" not in case:
        table, options = from_runs(field_runs(data / "field" / f"{case}.npz")[0]), {}
    else:
        table, options = chrom.read(data / "corpus" / case), {}
    start = time.perf_counter()
    used = seconds(partial(chrom.separate, table, reference=REFERENCES.get(case), **options))
    print(used, time.perf_counter() - start)


def elsewhere(checkout: Path, data: Path, case: str, cores: int = 1) -> list[float]:
    """`timed` in a process of its own, with the add-on of that checkout."""
    code = f"import sys; sys.path.insert(0, {str(checkout)!r}); import {chrom.__name__}; "
    code += "sys.path.pop(0); from benchmarks.whole_runs import *; "
    code += f"threadpool_limits(1); timed(Path({str(data)!r}), {case!r})"
    limit = {"LOKY_MAX_CPU_COUNT": str(cores)}
    printed = subprocess.check_output(
        [sys.executable, "-Wignore", "-c", code], env=os.environ | limit
    )
    return [float(word) for word in printed.split()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=[*MODES, "speed", "growth"])
    parser.add_argument("--data", type=Path, default=SHARED)
    parser.add_argument("--layouts", type=int, default=9)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--against", type=Path)
    given = parser.parse_args()
    banks, third = open_banks(given.data / "cases" / "banks"), max(given.layouts // 3, 1)
    for mode in (part for part in given.parts if part in MODES):
        accuracy(banks, mode, given.layouts if mode == "alone" else third, given.seed)
    if "speed" in given.parts:
        speed(banks, third, given.seed)
    if "growth" in given.parts:
        growth(banks["Agilent, all wavelengths"], given.seed)
    for case in REFERENCES if "against" in given.parts else ():
        now, then = (elsewhere(own, given.data, case)[0] for own in (ROOT, given.against))
        print(f"  {case:24} {now:.1f} s; the other checkout takes {then / now:.1f} times as long")
    if "cores" in given.parts:
        one, every = (elsewhere(ROOT, given.data, "96", n)[1] for n in (1, os.cpu_count() or 1))
        print(f"  96 runs on {os.cpu_count()} cores are {one / every:.2f} times as fast as on one")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        main()
