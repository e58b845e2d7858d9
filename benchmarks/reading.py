"""Reading speed against pandas and rainbow, and peak memory against the resulting table.

python -m benchmarks.reading [text] [binary]
"""

import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rainbow
from Orange.data import Table

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.formats.detect import read_source
from tests.formats import more_samples, samples

REPEATS = 9
Case = tuple[str, Path, Callable[[], Any]]


def counts(points: int, channels: int) -> Any:
    """Peaks on noise, as a converter counts them."""
    peaks = 30_000 * np.sin(np.arange(points) / 400)[:, None] ** 40 * np.linspace(1, 0.2, channels)
    return (peaks + np.random.default_rng(0).normal(0, 30, peaks.shape)).astype(np.int64)


def text_cases(folder: Path) -> Iterator[Case]:
    """pandas is told the separator, decimal mark and encoding; the reader must find them."""
    for label, points, channels, how in [
        ("CSV, 500,000 x 4", 500_000, 4, {}),
        ("CSV, decimal commas", 500_000, 4, {"sep": ";", "decimal": ","}),
        ("CSV, 500,000 x 1", 500_000, 1, {}),
        ("CSV, 1,000 x 2", 1_000, 2, {}),
        ("CSV, 10,000 x 2", 10_000, 2, {}),
        ("UTF-16 CSV, 9,000 x 200", 9_000, 200, {"encoding": "utf-16"}),
    ]:
        frame = pd.DataFrame(counts(points, channels) / 1000, columns=range(200, 200 + channels))
        frame.insert(0, "Time (min)", (np.arange(points) / 300).round(6))
        path = folder / f"{label}.csv"
        frame.to_csv(path, index=False, lineterminator="\r\n", **how)
        yield label, path, partial(pd.read_csv, path, **how)
    signal = counts(500_000, 1)[:, 0]
    rows = [(f"{i / 300:.8f}", count) for i, count in enumerate(signal)]
    bare = samples.put(folder / "bare.txt", samples.table(rows))
    text = samples.shimadzu(counts=signal).partition("[PDA 3D]")[0]
    reference = partial(pd.read_csv, bare, sep="\t", header=None)
    yield "Shimadzu ASCII, 500,000 x 1", samples.put(folder / "s.txt", text), reference
    trailed = samples.table([["Time (min)", "UV"], *rows, ["End of data"]])
    yield "With a trailer, 500,000 x 1", samples.put(folder / "t.txt", trailed), reference
    yield from export_cases(folder, signal[:100_000])


def export_cases(folder: Path, signal: Any) -> Iterator[Case]:
    """pandas is also told where the numbers start and end."""
    points = len(signal)
    curve = np.c_[np.arange(points) / 1200, signal / 1000].round(6).tolist()
    unicorn = more_samples.unicorn_rows()[:3]
    unicorn += more_samples.pairs(curve, curve[::2], curve[::10], more_samples.TUBES, [], [])
    ngc = more_samples.ngc_rows()[:2] + more_samples.pairs(curve, curve[::5])
    rows = samples.table(curve, ",", "\n")
    counted = samples.table(np.c_[signal, signal], ",")
    for label, text, how in [
        ("UNICORN", samples.table(unicorn), {"sep": "\t", "skiprows": 2, "encoding": "utf-16"}),
        ("NGC", samples.table(ngc, ","), {"skiprows": 1}),
        ("PeakSimple", f"<RATE>=5Hz\n<SIZE>={points}\n{counted}", {"skiprows": 2}),
        ("CHROMTAB", more_samples.chromtab(titles=[]) + f'"TIC"\n{rows}', {"skiprows": 3}),
        (
            "JCAMP-DX",
            more_samples.jcamp("XYPOINTS=(XY..XY)", rows, NPOINTS=points),
            {"skiprows": 11, "nrows": points},
        ),
    ]:
        path = samples.put(folder / label, text.encode(how.get("encoding", "utf-8")))
        yield f"{label}, 100,000 rows", path, partial(pd.read_csv, path, **how)


def binary_cases(folder: Path) -> Iterator[Case]:
    spectra = counts(9_000, 200)
    waters = {name: part for name, part in samples.masslynx(spectra).items() if "FUNC0" in name}
    del waters["_FUNC001.DAT"]
    signal = counts(72_000, 1)[:, 0]
    for label, name, content in [
        (
            "Agilent .uv, 9,000 x 200",
            "a.D",
            {"DAD1.UV": samples.agilent_uv("131", spectra, step=40)},
        ),
        (
            "Agilent .ch 130, 72,000 x 4",
            "b.D",
            {f"DAD1{c}.ch": samples.agilent_ch("130", signal) for c in "ABCD"},
        ),
        ("Agilent .ch 179, 72,000 x 1", "c.D", {"FID1A.ch": samples.agilent_ch("179", signal)}),
        (
            "OpenLab .dx, 9,000 x 200",
            "d.dx",
            samples.openlab_dx(
                **{"b2.UV": samples.agilent_uv("131", spectra, openlab=True, step=40)}
            ),
        ),
        ("Waters .raw, 9,000 x 200", "e.raw", waters),
    ]:
        path = samples.put(folder / name, content)
        yield label, path, partial(rainbow.read, str(path))


CASES = {"text": text_cases, "binary": binary_cases}


def best_times(*works: Callable[[], Any]) -> Any:
    """The least CPU time of each, in seconds. They take turns, so they meet the same machine."""
    times = np.empty((REPEATS, len(works)))
    for repeat, index in np.ndindex(times.shape):
        start = time.process_time()
        works[index]()
        times[repeat, index] = time.process_time() - start
    return times.min(axis=0)


def memory_ratio(path: Path) -> float:
    """The peak of allocated memory over what the finished table holds."""
    tracemalloc.start()
    table: Table = chrom.read(path)
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    del table
    return peak / held


def main() -> None:
    warnings.simplefilter("ignore")
    print(f"{'':30}{'reference':>10}{'to arrays':>11}{'to table':>10}{'memory':>8}")
    with tempfile.TemporaryDirectory() as name:
        for kind in sys.argv[1:] or CASES:
            for label, path, reference in CASES[kind](Path(name)):
                theirs, arrays, table = best_times(
                    reference, partial(read_source, path), partial(chrom.read, path)
                )
                print(
                    f"{label:30}{1000 * theirs:7.1f} ms{arrays / theirs:10.2f}x"
                    f"{table / theirs:9.2f}x{memory_ratio(path):7.1f}x"
                )


if __name__ == "__main__":
    main()
