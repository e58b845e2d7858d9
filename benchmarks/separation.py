"""Separation on further shapes and measured peaks, and its speed beside MOCCA2 and pyMCR.

    python -m benchmarks.separation [shapes] [measured] [speed]

`measured` needs ../shared, and `speed` the `benchmark` extra.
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
from tests.helpers import SHARED
from tests.overlaps import SHAPES, Overlap, overlap, separated

SEEDS = range(30)
TIMED_SEEDS = range(7)


def summarise(name: str, cases: list[Overlap]) -> None:
    """The median worst area error and 95% half-width, and the share of limits that hold."""
    pairs = [(separated(case), case.areas) for case in cases]
    right = [(result, truth) for result, truth in pairs if len(result.areas) == len(truth)]
    errors = [result.worst_error(truth) for result, truth in right]
    errors += [1.0] * (len(pairs) - len(right))
    width = np.median([np.max(result.doubts / truth) for result, truth in right])
    held = np.mean([result.holds(truth) for result, truth in right])
    print(
        f"  {name:24} count right in {len(right)} of {len(pairs)}, median {np.median(errors):.2%}, "
        f"limits {width:.1%}, hold {held:.0%}"
    )


def shapes() -> None:
    print("Simulated pairs three sigmas apart")
    for shape in SHAPES:
        summarise(shape, [overlap(seed, shape) for seed in SEEDS])


def measured_peaks() -> None:
    """Measured standards in any order, 2.7 sigmas apart, on wavelengths chosen at random."""
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(SHARED / "cases"))
    import measured

    def standard(name: str, level: str) -> np.ndarray:
        folder = measured.STANDARDS / f"std_{name}_{level}.D"
        peak = measured.standard(folder, measured.FULL_SPECTRUM)
        return np.roll(peak, 14 - peak.sum(axis=1).argmax(), axis=0)

    peaks = [[standard(name, level) for level in ("100", "025")] for name in ("ba", "ome", "nme2")]
    random = np.random.default_rng(1)

    def mixture(count: int, channels: int) -> Overlap:
        while True:
            chosen = [peaks[k][random.integers(2)] for k in random.permutation(3)[:count]]
            parts = np.array([np.roll(peak, 6 * k, axis=0) for k, peak in enumerate(chosen)])
            parts = parts[:, :, random.permutation(parts.shape[2])]
            areas = np.trapezoid(parts, measured.TIME, axis=1)
            seen = (areas / areas.max(axis=1, keepdims=True))[:, :channels]
            # All must show on the reference channel, and differ in their responses.
            units = seen / np.linalg.norm(seen, axis=1, keepdims=True)
            if seen[:, -1].min() > 0.17 and np.linalg.cond(units) < 5:
                signals = parts.sum(axis=0)[:, :channels]
                return Overlap(measured.TIME, signals, areas[:, channels - 1])

    print("Measured peaks")
    for count, channels in ((1, 2), (1, 33), (2, 2), (3, 3), (3, 33)):
        summarise(f"{count} on {channels} channels", [mixture(count, channels) for _ in SEEDS])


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
        parts = {"shapes": shapes, "measured": measured_peaks, "speed": speed}
        for part in sys.argv[1:] or parts:
            parts[part]()
