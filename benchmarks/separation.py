"""Separation on shapes outside its families, and its speed beside MOCCA2 and pyMCR.

    python -m benchmarks.separation [shapes] [speed]

`speed` needs the `benchmark` extra.
"""

import sys
import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.tables.chromatograms import from_runs
from tests.overlaps import SHAPES, Overlap, overlap, separated

SEEDS = range(30)
TIMED_SEEDS = range(7)


def shapes() -> None:
    print("Pairs three sigmas apart: worst area error, 95% half-width, share of limits that hold")
    for shape in SHAPES:
        cases = [overlap(seed, shape) for seed in SEEDS]
        pairs = [(separated(case), case.areas) for case in cases]
        right = [(result, truth) for result, truth in pairs if len(result.areas) == len(truth)]
        errors = [result.worst_error(truth) for result, truth in right]
        errors += [1.0] * (len(pairs) - len(right))
        width = np.median([np.max(result.doubts / truth) for result, truth in right])
        held = np.mean([result.holds(truth) for result, truth in right])
        print(f"  {shape:12} median {np.median(errors):.2%}, limits {width:.1%}, hold {held:.0%}")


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
    with threadpool_limits(1):
        for part in sys.argv[1:] or ("shapes", "speed"):
            {"shapes": shapes, "speed": speed}[part]()
