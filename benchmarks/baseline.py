"""How far the automatic baseline changes the areas of isolated peaks on drift.

    python -m benchmarks.baseline [--runs 20] [--gradient FOLDER/corpus/agilent/red/red.D]

A run is 20 minutes at 5 Hz with three peaks of one kind, 20 to 2,000 units high. Its drift covers
10 to 60 units, and its noise has an SD of 0.02. The error is the area between the found and the
true baseline beneath a peak, so the noise on the peak itself is no part of it.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.baseline.automatic import automatic_baseline
from orangecontrib.chromatography.core.model import Array
from orangecontrib.chromatography.core.signal.shapes import emg
from orangecontrib.chromatography.tables.chromatograms import to_runs

TIME = np.linspace(0, 20, 6001)
NOISE = 0.02
DRIFTS: dict[str, Callable[[Array], Array]] = {
    "linear": lambda x: x,
    "parabola": lambda x: 2 * (x - 0.3) ** 2,
    "exponential": lambda x: np.exp(-3 * x),
    "wave": lambda x: np.sin(2 * np.pi * x) / 2,
    "S-gradient": lambda x: 1 / (1 + np.exp(12 * (0.55 - x))),
    "ramp": lambda x: np.clip((x - 0.1) / 0.8, 0, 1),
}
# The range of the SD in minutes, that of the tail against the SD, and the middle peak's sign.
KINDS = {
    "narrow": ((0.008, 0.03), (0, 0), 1),
    "medium": ((0.03, 0.12), (0, 0), 1),
    "broad": ((0.12, 0.35), (0, 0), 1),
    "tailing": ((0.02, 0.08), (1, 4), 1),
    "mixed": ((0.01, 0.25), (0, 1), 1),
    "with a negative": ((0.02, 0.12), (0, 1), -1),
}


def area_errors(kind: str, drift: str, rng: np.random.Generator) -> list[float]:
    """The relative error of each peak in one random run."""
    widths, tails, middle_sign = KINDS[kind]
    peaks = []
    for centre, sign in zip((4.5, 10, 15.5), (1, middle_sign, 1), strict=True):
        sd = np.exp(rng.uniform(*np.log(widths)))
        shape = emg(TIME, centre + rng.uniform(-0.7, 0.7), sd, sd * rng.uniform(*tails))
        peaks.append(sign * 20 * 100 ** rng.uniform() * shape / shape.max())
    true = rng.choice([-1, 1]) * rng.uniform(10, 60) * DRIFTS[drift](TIME / TIME[-1])
    signal = true + np.sum(peaks, axis=0) + rng.normal(0, NOISE, len(TIME))
    missed = true - automatic_baseline(TIME, signal)
    return [missed[np.abs(p) > 3e-4 * np.abs(p).max()].sum() / p.sum() for p in peaks]


def gradient_left(path: Path) -> None:
    """Print the spread (15th to 85th percentile) of each wavelength after, against before."""

    def spread(values: Array) -> float:
        return float(np.ptp(np.percentile(values, [15, 85])))

    data = chrom.read(path)
    before, after = (to_runs(table)[0].channels for table in (data, chrom.correct_baseline(data)))
    pairs = zip(before, after, strict=True)
    left = [spread(new.values) / spread(old.values) for old, new in pairs if old.wavelength]
    print(
        f"{path.name}, {len(left)} channels: {np.median(left):.1%} is left, at most {max(left):.0%}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20, help="for each kind of peak and of drift")
    parser.add_argument("--gradient", type=Path, help="a measured diode-array run to flatten")
    options = parser.parse_args()
    if options.gradient:
        gradient_left(options.gradient)
    runs, rng, every = options.runs, np.random.default_rng(0), []
    print("Peaks within 1%, and the worst error")
    print(" " * 16, *(f"{drift:>13}" for drift in DRIFTS))
    for kind in KINDS:
        rows = np.abs([[area_errors(kind, d, rng) for _ in range(runs)] for d in DRIFTS])
        print(f"{kind:16}", *(f"{np.mean(row < 0.01):6.0%} {row.max():6.1%}" for row in rows))
        every.append(rows)
    errors = np.ravel(every)
    print(f"{np.sum(errors < 0.01)} of {len(errors)} within 1%, median {np.median(errors):.3%}")


if __name__ == "__main__":
    main()
