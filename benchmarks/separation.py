"""Separation of cropped overlaps: simulated shapes and measured peaks.

    python -m benchmarks.separation [--data FOLDER] [shapes] [measured] [standards]

`measured` and `standards` need the data folder.
"""

import argparse
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import orangecontrib.chromatography as chrom
from tests import aldehydes, pairs
from tests.helpers import SHARED, chromatograms
from tests.overlaps import SHAPES, Overlap, overlap, separated

SEEDS = range(30)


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
    }
    with threadpool_limits(1):
        for part in given.parts or parts:
            parts[part]()
