"""Speed of `integrate` against MOCCA2, how often its limits hold, and false peaks in noise.

    python -m benchmarks.integration [speed] [limits] [faint] [fused] [backgrounds] [noise]

Time is CPU time. `speed` needs `pip install mocca2`, and gives both programs the same traces on a
level baseline; MOCCA2 finds the peaks and fits one bi-Gaussian with a tail to each component.
"""

import sys
import time
import timeit
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.integration.find import find_peaks
from orangecontrib.chromatography.core.model import Array, Channel, Run
from orangecontrib.chromatography.core.signal.shapes import emg
from orangecontrib.chromatography.tables.chromatograms import from_runs

POINTS_A_MINUTE = 600
SIGMA = 0.03
NOISES: dict[str, Callable[[Array], Array]] = {
    "white": lambda white: white,
    "Gaussian filter, 3 points": lambda white: gaussian_filter1d(white, 3),
    "RC filter, 10 points": lambda white: lfilter([1], [1, -0.9], white),
}


def noise(rng: np.random.Generator, kind: str, points: int) -> Array:
    made = NOISES[kind](rng.normal(size=points + 100))[100:]
    return made / made.std()


def trace(points: int) -> tuple[Array, Array]:
    """Twenty tailing peaks in 18,000 points, a third of them fused with the one before."""
    rng = np.random.default_rng(0)
    minutes = np.arange(points) / POINTS_A_MINUTE
    centres = np.arange(0.75, minutes[-1], 1.5)
    centres[2::3] -= 1.32
    peaks = sum(rng.uniform(3, 20) * emg(minutes, at, SIGMA, 0.02) for at in centres)
    return minutes, peaks + 0.05 * noise(rng, "white", points)


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    return min(timeit.repeat(work, timer=time.process_time, repeat=repeats, number=1))


def ours(points: int) -> float:
    data = from_runs([Run("run", (Channel("signal", *trace(points)),))])
    return seconds(lambda: chrom.integrate(data))


def mocca(points: int) -> None:
    from mocca2 import Chromatogram
    from mocca2.classes import Data2D

    minutes, values = trace(points)
    found = Chromatogram(Data2D(minutes, np.array([254.0]), values[None])).find_peaks()
    found.deconvolve_peaks("BiGaussianTailing", min_r2=0.99, relaxe_concs=False, max_comps=2)


def speed() -> None:
    short, long = ours(18_000), ours(180_000)
    print(f"18,000 points: {1e3 * short:.0f} ms; 180,000 points: {long / short:.1f} times as long")
    mocca(2_000)  # its imports are not timed
    for points in (3_600, 18_000):
        theirs, own = seconds(partial(mocca, points), 1), ours(points)
        print(f"{points:,} points: MOCCA2 {theirs:.2f} s, {theirs / own:.0f} times as long")


def limits() -> None:
    rng = np.random.default_rng(0)
    minutes = np.arange(3_000) / 300
    for kind in NOISES:
        for tail in (0, 1, 3):
            held, errors = [], {}
            for ratio in (20, 100, 1_000):
                clean = (
                    np.sum([emg(minutes, at, SIGMA, tail * SIGMA) for at in (2, 4, 6, 8)], 0) / 60
                )
                noisy = (clean + clean.max() / ratio * noise(rng, kind, 3_000) for _ in range(25))
                peaks = [p for values in noisy for p in find_peaks(minutes, values + minutes / 20)]
                held += [peak.area_low <= 1 <= peak.area_high for peak in peaks]
                errors[ratio] = np.sqrt(np.mean([(peak.area - 1) ** 2 for peak in peaks]))
            listed = ", ".join(f"{error:.2%} at {ratio}" for ratio, error in errors.items())
            print(
                f"{kind}, tau/sigma {tail}: {np.mean(held):.0%} of {len(held)} hold; RMS {listed}"
            )


def compared(minutes: Array, shapes: list[Array], rest: Array) -> list[tuple[float, float]]:
    """The error and the margin, as shares of its true area, of each shape that is found."""
    peaks = find_peaks(minutes, sum(shapes, rest))
    pairs = []
    for shape in shapes:
        true, apex = 60 * float(np.trapezoid(shape, minutes)), minutes[shape.argmax()]
        near = [peak for peak in peaks if abs(peak.retention_time - apex) < 2 * SIGMA]
        pairs += [(p.area / true - 1, (p.area_high - p.area) / true) for p in near[:1]]
    return pairs


def report(name: str, pairs: list[tuple[float, float]], count: int) -> None:
    errors, margins = np.array(pairs).T
    sizes = np.abs(errors)
    print(
        f"{name}: {len(errors)} of {count} found, bias {np.median(errors):+.1%}, median error "
        f"{np.median(sizes):.1%}, {np.mean(sizes > 0.25):.0%} over 25%; limits "
        f"+-{np.median(margins):.1%} hold {np.mean(sizes <= margins):.0%}"
    )


def shape(minutes: Array, at: float, tail: float, height: float = 1.0) -> Array:
    curve = emg(minutes, at, SIGMA, tail * SIGMA)
    return height * curve / curve.max()


def faint() -> None:
    rng = np.random.default_rng(0)
    minutes = np.arange(3_000) / 300
    shapes = [shape(minutes, at, tail) for at, tail in ((2, 0), (4, 0.5), (6, 1), (8, 2))]
    for ratio in (5, 7, 10, 20):
        noises = (noise(rng, "white", len(minutes)) / ratio for _ in range(50))
        report(f"{ratio} SD", [p for rest in noises for p in compared(minutes, shapes, rest)], 200)


def fused() -> None:
    """Pairs 1.3 to 3 half-height widths apart, either peak up to ten times the other."""
    rng = np.random.default_rng(0)
    minutes = np.arange(1_500) / 300
    for tail in (0, 1, 2, 3):
        first, pairs = shape(minutes, 2, tail), []
        for _ in range(100):
            apart = rng.uniform(1.3, 3) * np.sum(first > 0.5) / 300
            second = shape(minutes, 2 + apart, tail, 10 ** rng.uniform(-1, 1))
            pairs += compared(minutes, [first, second], noise(rng, "white", len(minutes)) / 3_000)
        report(f"tau/sigma {tail}", pairs, 200)


def backgrounds() -> None:
    """Peaks 1 to 30 high on a background 1 to 10 high."""
    rng = np.random.default_rng(0)
    minutes = np.arange(3_000) / 300
    kinds: dict[str, Callable[[float], Array]] = {
        "plateau": lambda s: (np.tanh((minutes - 3) / s) - np.tanh((minutes - 7) / s)) / 2,
        "hump": lambda s: np.exp(-0.5 * ((minutes - 5) / (2 * s)) ** 2),
    }
    for name, background in kinds.items():
        pairs = []
        for _ in range(50):
            centres = np.array([3.5, 4.5, 5.5, 6.5]) + rng.uniform(-0.3, 0.3, 4)
            shapes = [shape(minutes, at, 0.5, 30 ** rng.random()) for at in centres]
            rest = rng.uniform(1, 10) * background(rng.uniform(0.2, 0.6))
            pairs += compared(minutes, shapes, rest + noise(rng, "white", len(minutes)) / 300)
        report(name, pairs, 200)


def false_peaks() -> None:
    rng = np.random.default_rng(0)
    for kind in NOISES:
        for points in (100, 300, 1_000, 3_000, 18_000):
            minutes = np.arange(points) / POINTS_A_MINUTE
            count = sum(bool(find_peaks(minutes, noise(rng, kind, points))) for _ in range(100))
            print(f"{kind}, {points:,} points: {count} of 100 traces have a peak")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {
        "speed": speed,
        "limits": limits,
        "faint": faint,
        "fused": fused,
        "backgrounds": backgrounds,
        "noise": false_peaks,
    }
    for part in sys.argv[1:] or parts:
        parts[part]()
