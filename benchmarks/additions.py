"""Standard additions to real runs, with the limits' allowances set on the other instruments only.

    python -m benchmarks.additions [--data FOLDER] [--cases N] [--seed N]

A peak of known area is added beside a measured one. For each set in turn, the allowances are those
that give the narrowest limits which still hold often enough on all other sets.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy.optimize import brentq
from threadpoolctl import threadpool_limits

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.integration.find import integrate_channel
from orangecontrib.chromatography.core.integration.options import Options as Integration
from orangecontrib.chromatography.core.model import Array, Channel, Run
from orangecontrib.chromatography.core.separation import batch, resolve
from orangecontrib.chromatography.core.separation.fit import unit_rows
from orangecontrib.chromatography.core.separation.result import DOUBTFUL, Options
from orangecontrib.chromatography.core.separation.run import separate_runs
from orangecontrib.chromatography.core.separation.standards import standard_substances
from orangecontrib.chromatography.core.signal.shapes import emg
from orangecontrib.chromatography.tables.chromatograms import to_runs
from tests.helpers import SHARED
from tests.spiked import field_runs

EXTRACTS = ("root-extracts", "grape-extract")
FILES = {
    "agilent/uv131-with-export/dad1.uv": "332 nm",
    "agilent/brown/brown.D": "240 nm",
    "shimadzu/pda-3d": "219.47 nm",
}
ROWS = {"alone": (10, 30), "standard": (10, 30), "standard, like spectra": (2, 6)}  # degrees
ALLOWANCES = list(product((1.0, 1.5, 2.2, 3.0), (1.0, 1.6)))  # CROWDED and RUNAWAY
HOLD = 0.93  # what the sets that choose must reach


def open_sets(data: Path) -> dict[str, tuple[list[Run], str]]:
    sets = {name: field_runs(data / "field" / f"{name}.npz") for name in EXTRACTS}
    return sets | {p: (to_runs(chrom.read(data / "corpus" / p)), on) for p, on in FILES.items()}


def hosts(runs: list[Run], reference: str) -> Iterator[tuple[Run, float, float]]:
    """The times and widths of each run's five tallest peaks that have room and are under 1.5 AU."""
    for run in runs:
        time, signals = run.matrix()
        peaks = integrate_channel(run.channel(reference), Integration()).peaks
        for peak in sorted(peaks, key=lambda peak: -peak.height)[:5]:
            apex, width = peak.retention_time, peak.fwhm
            has_room = time[0] + 5 * width < apex < time[-1] - 8 * width
            if has_room and signals[time.searchsorted(apex)].max() < 1500:
                yield run, apex, width


def tilted(spectrum: Array, degrees: float, random: np.random.Generator) -> Array:
    """The spectrum under a slow wave, just deep enough to turn it by that angle."""
    wave = np.sin(np.linspace(0, random.uniform(6, 16), len(spectrum)) + random.uniform(0, 7))

    def excess(depth: float) -> float:
        cosine = unit_rows(spectrum) @ unit_rows(spectrum * np.exp(depth * wave))
        return float(np.degrees(np.arccos(min(cosine, 1))) - degrees)

    return spectrum * np.exp(wave * (brentq(excess, 0, 4) if excess(4) > 0 else 4))


def replayed(work: Callable[..., Any], results: list[Any]) -> Callable[..., Any]:
    """`work`, whose calls give the `results` of an earlier pass as long as those last."""
    earlier = iter(list(results))

    def call(*arguments: Any, **named: Any) -> Any:
        if (result := next(earlier, None)) is None:
            results.append(result := work(*arguments, **named))
        return result

    return call


def judged(
    host: tuple[Run, float, float], reference: str, row: str, random: np.random.Generator
) -> list[tuple[float, float, bool]]:
    """For each choice of allowances: the error, the limits' half-width, and whether in doubt."""
    run, apex, width = host
    time, signals = run.matrix()
    near, column = np.abs(time - apex) < 25 * width, run.channel_names.index(reference)
    time, signals = time[near], signals[near]
    before, top, after = signals[time.searchsorted(apex + 1.5 * width * np.arange(-1, 2))]
    spectrum = np.maximum(top - (before + after) / 2, 1e-3 * top.max())
    added = tilted(spectrum, random.uniform(*ROWS[row]), random)
    added *= random.uniform(0.2, 1) * spectrum.max() / added.max()
    sigma = width / 2.6
    centre = apex + random.choice([-1, 1]) * random.uniform(0.7, 1.5) * width - sigma / 3
    tail = sigma * random.uniform(0.2, 0.8)
    pure, again = (
        np.outer(shape / shape.max(), own)
        for shape, own in [
            (emg(time, centre, sigma, tail), added),
            (emg(time, centre + sigma / 3, 1.02 * sigma, tail), tilted(added, 0.2, random)),
        ]
    )

    def named(name: str, values: Array) -> list[Run]:
        pairs = zip(run.channels, values.T, strict=True)
        return [Run(name, tuple(Channel(c.name, time, y, "mAU", c.wavelength) for c, y in pairs))]

    options = Options(tuple(run.channel_names), reference)
    if row != "alone":
        standard = named("added", random.normal(again, 2e-4 * again.max()))
        options = Options(options.channels, reference, standard_substances(standard, options))
    true, place = 60 * np.trapezoid(pure[:, column], time), time[pure[:, column].argmax()]
    fits, outcomes = {"find_seeds": list[Any](), "solve_groups": list[Any]()}, []
    for crowded, runaway in ALLOWANCES:
        with ExitStack() as stack:
            stack.enter_context(patch.multiple(resolve, CROWDED=crowded, RUNAWAY=runaway))
            for name, results in fits.items():
                work = replayed(getattr(batch, name), results)
                stack.enter_context(patch.object(batch, name, work))
            groups = separate_runs(named("sample", signals + pure), options)
        found = [
            (abs(g.areas[k] / true - 1), g.area_doubt[k] / true, g.purity[k] == DOUBTFUL)
            for g in groups
            for k, name in enumerate(g.names)
            if (name == "added" if options.known else abs(g.times[k] - place) < width / 2)
        ]
        outcomes.append(min(found, default=(1.0, np.nan, True)))
    return outcomes


def hold(cases: Array) -> float:
    error, limit, _ = cases[np.isfinite(cases[:, 1])].T
    return float(np.mean(error <= limit))


def summary(cases: Array) -> str:
    error, limit, doubtful = cases.T
    wrong = np.mean((error > np.fmax(limit, 0.05)) & (doubtful == 0))
    return (
        f"found {np.isfinite(limit).mean():.0%}, error {np.median(error):.1%}, limits "
        f"{np.nanmedian(limit):.0%}, hold {hold(cases):.0%}, wrong and not Doubtful {wrong:.1%}"
    )


def chosen(cases: Array) -> int:
    """The index of the best allowances for (cases, allowances, figures)."""

    def rank(index: int) -> tuple[float, float]:
        return max(HOLD - hold(cases[:, index]), 0), float(np.nanmedian(cases[:, index, 1]))

    return min(range(len(ALLOWANCES)), key=rank)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=SHARED)
    parser.add_argument("--cases", type=int, default=12)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    random, sets, results = np.random.default_rng(given.seed), open_sets(given.data), []
    for runs, reference in sets.values():
        places = list(hosts(runs, reference))
        drawn = [places[k] for k in random.integers(len(places), size=given.cases)]
        case = partial(judged, reference=reference, random=random)
        results.append([[case(host, row=row) for host in drawn] for row in ROWS])
    cases, held_out = np.array(results, float), []
    for k, name in enumerate(sets):
        best = chosen(np.delete(cases, k, axis=0).reshape(-1, *cases.shape[-2:]))
        held_out.append(cases[k, :, :, best])
        print(f"{name:34} with {ALLOWANCES[best]}: {summary(np.vstack(held_out[-1]))}")
    for row, own in zip(ROWS, np.concatenate(held_out, axis=1), strict=True):
        print(f"{row:24}{summary(own)}")
    print("All sets would choose", ALLOWANCES[chosen(cases.reshape(-1, *cases.shape[-2:]))])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        main()
