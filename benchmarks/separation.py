"""Separation on further shapes and measured peaks, and its speed beside MOCCA2 and pyMCR.

    python -m benchmarks.separation [--data FOLDER] [shapes] [measured] [standards] [speed]

`measured` and `standards` need the data folder, and `speed` the `benchmark` extra.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.tables.chromatograms import from_runs
from tests import aldehydes, pairs
from tests.helpers import SHARED, chromatograms
from tests.overlaps import SHAPES, Overlap, overlap, separated

SEEDS = range(30)
TIMED_SEEDS = range(7)


def summarise(name: str, cases: list[Overlap]) -> None:
    """The median worst area error and 95% half-width, and the share of limits that hold."""
    found = [(separated(case), case.areas) for case in cases]
    right = [(result, truth) for result, truth in found if len(result.areas) == len(truth)]
    errors = [result.worst_error(truth) for result, truth in right]
    errors += [1.0] * (len(found) - len(right))
    width = np.median([np.max(result.doubts / truth) for result, truth in right])
    held = np.mean([result.holds(truth) for result, truth in right])
    print(
        f"  {name:24} count right in {len(right)} of {len(found)}, median {np.median(errors):.2%}, "
        f"limits {width:.1%}, hold {held:.0%}"
    )


def shapes() -> None:
    print("The published example")
    for resolution, apex in ((0.65, 26), (0.49, 22)):
        profiles = pairs.example_profiles(apex)
        runs = (pairs.detected(profiles, noise=pairs.NOISE, seed=seed) for seed in SEEDS)
        summarise(f"W = {resolution}", [Overlap(pairs.TIME, run, pairs.AREAS) for run in runs])
    print("Simulated pairs three sigmas apart")
    for shape in SHAPES:
        summarise(shape, [overlap(seed, shape) for seed in SEEDS])


def measured_peaks(folder: Path) -> None:
    print("Measured aldehydes, at every choice of two levels")
    for wavelengths in ((280, 250), (340, 280, 250), aldehydes.SPECTRUM):
        names = aldehydes.NAMES[: len(wavelengths)]
        cases = [aldehydes.mixture(folder, own, wavelengths) for own in aldehydes.all_levels(names)]
        summarise(f"{len(names)} on {len(wavelengths)} channels", cases)


def with_standards(folder: Path) -> None:
    """Against plain least squares on the integrated responses of the same standards."""
    print("Measured pairs with standards of the other level: median worst error")
    for wavelengths in ((280, 250), (320, 245)):
        for names in (("ba", "ome"), ("ome", "nme2")):
            errors = []
            for levels in aldehydes.all_levels(names):
                case = aldehydes.mixture(folder, levels, wavelengths)
                pure = [
                    aldehydes.standard(folder, name, aldehydes.other_level(level), wavelengths)
                    for name, level in levels.items()
                ]
                responses = np.trapezoid(pure, case.time, axis=1)
                amounts = np.linalg.solve(
                    responses.T, np.trapezoid(case.signals, case.time, axis=0)
                )
                data = chromatograms(case.time, case.signals)
                (group,) = chrom.separate(data, standards=chromatograms(case.time, *pure)).groups
                own = [group.areas[group.names.index(f"run {k}")] / 60 for k in (1, 2)]
                found = np.array([own, amounts * responses[:, -1]])
                errors.append(np.abs(found / case.areas - 1).max(axis=1))
            fitted, plain = np.median(errors, axis=0)
            print(f"  {names} at {wavelengths} nm: {fitted:.1%}, plain least squares {plain:.1%}")


def ours(case: Overlap) -> Callable[[], object]:
    return partial(chrom.separate, from_runs([case.run()]))


def mocca(case: Overlap) -> Callable[[], object]:
    from mocca2.deconvolution.deconvolve import deconvolve_fixed
    from mocca2.deconvolution.peak_models import Bemg

    return partial(deconvolve_fixed, case.signals.T.copy(), len(case.areas), Bemg(), False)


def mcr(case: Overlap) -> Callable[[], object]:
    from pymcr.mcr import McrAR

    summed = case.signals.sum(axis=1)
    peak = np.flatnonzero(summed > 0.2 * summed.max())
    rows = np.linspace(peak[0], peak[-1], len(case.areas)).astype(int)
    return partial(McrAR(c_regr="NNLS", st_regr="NNLS").fit, case.signals, ST=case.signals[rows])


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def speed() -> None:
    bands = np.linspace(0, 1, 100) - np.array([[0.1], [0.9], [0.5]])
    spectra = 0.3 + np.exp(-0.5 * (bands / 0.25) ** 2)
    groups = {
        "pair, 2 channels": {},
        "triple, 100 channels": {"heights": (1, 0.6, 0.8), "responses": spectra, "gap": 2.5},
    }
    print("Median CPU time of a group; the peers are told the number of components")
    for name, arguments in groups.items():
        cases = [overlap(seed, **arguments) for seed in TIMED_SEEDS]
        own, bemg, als = (
            np.median([seconds(method(case)) for case in cases]) for method in (ours, mocca, mcr)
        )
        print(
            f"  {name:21} {own:.3f} s; MOCCA2 Bemg takes {bemg / own:.1f} times as long, "
            f"pyMCR {als / own:.1f} times"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--data", type=Path, default=SHARED)
    given = parser.parse_args()
    standards = given.data / "corpus/agilent/knoevenagel"
    parts = {
        "shapes": shapes,
        "measured": partial(measured_peaks, standards),
        "standards": partial(with_standards, standards),
        "speed": speed,
    }
    with threadpool_limits(1):
        for part in given.parts or parts:
            parts[part]()
