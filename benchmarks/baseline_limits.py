"""The automatic baseline where it is hard to find, whether it says so, and what it costs.

    python -m benchmarks.baseline_limits [--runs 60] [--seed 2] [--libraries]

The error is the area between the found and the true baseline beneath a peak, or beneath a whole
group of fused peaks. Times are in minutes. `--libraries` also gives the share within 1% for
pybaselines' fabc, and for its Whittaker smoother on the detector's baseline mask, each with the
smoothing that suits that kind of run best.
"""

import argparse
from collections.abc import Callable
from functools import partial
from time import process_time
from timeit import repeat

import numpy as np
from numpy.random import Generator
from pybaselines import Baseline
from pybaselines.utils import whittaker_smooth

from orangecontrib.chromatography.core.baseline.automatic import fit_baselines
from orangecontrib.chromatography.core.baseline.runs import without_drift
from orangecontrib.chromatography.core.detection.detector import detect
from orangecontrib.chromatography.core.errors import collect_warnings
from orangecontrib.chromatography.core.model import Array, Channel, Run
from orangecontrib.chromatography.core.signal.shapes import emg

TIME = np.linspace(0, 30, 4501)
NOISE = 0.02
Drift = Callable[[Generator, Array], Array]
Peaks = Callable[[Generator], list[Array]]
Range = tuple[float, float]


def peak(centre: float, sd: float, tail: float, height: float, time: Array = TIME) -> Array:
    shape = emg(time, centre, sd, tail * sd)
    return height * shape / shape.max()


def fused(rng: Generator) -> list[Array]:
    """2 to 30 peaks, 2.2 to 5.5 SDs apart, that fill 50 to 90% of the run."""
    places = np.cumsum([4, *rng.uniform(2.2, 5.5, round(30 ** rng.uniform()))])
    length, tail = rng.uniform(0.5, 0.9) * TIME[-1], rng.uniform(0, 1.2)
    sd, start = length / (places[-1] + 4 + 5 * tail), rng.uniform(0.2, 0.8) * (TIME[-1] - length)
    return [np.sum([peak(start + sd * at, sd, tail, rng.uniform(20, 100)) for at in places], 0)]


def isolated(sds: Range, tails: Range, heights: Range, rng: Generator) -> list[Array]:
    return [
        peak(at + rng.uniform(-2, 2), rng.uniform(*sds), rng.uniform(*tails), rng.uniform(*heights))
        for at in (7, 15, 23)
    ]


def straight(rng: Generator, x: Array) -> Array:
    return rng.uniform(0, 15) * x


def bowed(rng: Generator, x: Array) -> Array:
    return rng.uniform(0, 15) * np.exp(-rng.uniform(2, 7) * x)


def wave(rng: Generator, x: Array) -> Array:
    return rng.uniform(10, 30) * np.sin(2 * np.pi * (rng.uniform(0.5, 1.5) * x + rng.uniform()))


def steep(rng: Generator, x: Array) -> Array:
    return rng.uniform(30, 100) / (1 + np.exp(rng.uniform(8, 25) * (rng.uniform(0.3, 0.7) - x)))


def kinked(rng: Generator, x: Array) -> Array:
    return rng.uniform(30, 100) * np.interp(x, rng.uniform([0.05, 0.6], [0.4, 0.95]), [0, 1])


BROAD = partial(isolated, (0.2, 0.5), (0, 0.5), (20, 200))
SMALL_TAILING = partial(isolated, (0.04, 0.15), (1, 4), (3, 20))
CASES: dict[str, tuple[Peaks, Drift]] = {
    "fused, straight drift": (fused, straight),
    "fused, curved drift": (fused, bowed),
    "broad, steep gradient": (BROAD, steep),
    "broad, gradient with corners": (BROAD, kinked),
    "small and tailing, wave": (SMALL_TAILING, wave),
}


def by_libraries(signal: Array) -> list[list[Array]]:
    """The baselines of fabc and of the masked smoother, each at several smoothing lengths."""
    mask, penalties = detect(TIME, signal).is_baseline + 1e-6, np.array([10.0, 30.0, 100.0]) ** 4
    return [
        [Baseline().fabc(signal, lam=penalty)[0] for penalty in penalties],
        [whittaker_smooth(signal, penalty, weights=mask) for penalty in penalties],
    ]


def one_run(draw: Peaks, drift: Drift, rng: Generator, libraries: bool) -> tuple:
    """Our relative errors in one random run, whether it gets a warning, and the libraries'."""
    peaks, true = draw(rng), rng.choice([-1, 1]) * drift(rng, TIME / TIME[-1])
    signal = true + np.sum(peaks, 0) + rng.normal(0, NOISE, len(TIME))
    weights = np.transpose([(p > 3e-4 * p.max()) / p.sum() for p in peaks])
    with collect_warnings() as notes:
        run = without_drift(Run("run", (Channel("signal", TIME, signal),)), 1.0, None)
    others = np.abs((true - by_libraries(signal)) @ weights) if libraries else 0.0
    return np.abs((true - signal + run.channels[0].values) @ weights), bool(notes), others


def milliseconds(count: int, rng: Generator) -> float:
    """The least CPU time for 18,000 points with `count` peaks."""
    time = np.linspace(0, 30, 18_000)
    peaks = [peak(at, 0.04, 0.7, rng.uniform(3, 300), time) for at in rng.uniform(1, 29, count)]
    signal = 20 * np.sin(time / 5) + np.sum(peaks, 0) + rng.normal(0, NOISE, len(time))
    work = partial(fit_baselines, time, [signal])
    return 1000 * min(repeat(work, number=1, repeat=20, timer=process_time))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=60, help="of each kind")
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--libraries", action="store_true")
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    print(f"{'':30}within 1%   worst   warned: runs over 3% off, runs within 1%")
    for name, (draw, drift) in CASES.items():
        runs = [one_run(draw, drift, rng, options.libraries) for _ in range(options.runs)]
        errors, warned, others = map(np.array, zip(*runs, strict=True))
        bad, good = errors.max(axis=1) > 0.03, errors.max(axis=1) < 0.01
        print(
            f"{name:30}{np.mean(errors < 0.01):9.0%}{errors.max():8.1%}"
            f"{warned[bad].sum():12} of {bad.sum()}{warned[good].sum():12} of {good.sum()}"
        )
        if options.libraries:
            shares = np.mean(others < 0.01, axis=(0, 3)).max(axis=1)
            print("  fabc {:.0%}; masked Whittaker {:.0%}".format(*shares))
    for count in (5, 20, 60):
        print(f"18,000 points, {count} peaks: {milliseconds(count, rng):.1f} ms")


if __name__ == "__main__":
    main()
