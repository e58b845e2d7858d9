"""The three simulations of the inverted second derivative by Casian, Casian and Valica.

    python -m benchmarks.derivative [--runs 100]

Each run has one Gaussian peak of fixed area, with an SD of 6 s, sampled at 5 Hz. Its area is taken
above a straight line between fixed limits: 4 SDs from the apex for the signal, and the two minima
for its derivative (8 s window). Errors are relative to the same measurement without noise or drift.
The published conditions are known only in outline, so the sizes here are our own.
"""

import argparse
from collections.abc import Callable

import numpy as np

from orangecontrib.chromatography.core.baseline.anchors import anchor_levels, line_through
from orangecontrib.chromatography.core.baseline.automatic import automatic_baseline
from orangecontrib.chromatography.core.model import Array
from orangecontrib.chromatography.core.signal.filters import inverted_second_derivative
from orangecontrib.chromatography.core.signal.shapes import gaussian

STEP, APEX, SD, WINDOW = 0.2, 300.0, 6.0, 8.0  # seconds
TIME = np.arange(0, 2 * APEX, STEP)


def area_between(values: Array, start: float, end: float) -> float:
    inside = (start <= TIME) & (end >= TIME)
    line = line_through(TIME[inside], [start, end], anchor_levels(TIME, values, [start, end]))
    return float(np.trapezoid(values[inside] - line, TIME[inside]))


def direct(signal: Array, sd: float) -> float:
    return area_between(signal, APEX - 4 * sd, APEX + 4 * sd)


def derivative(signal: Array, sd: float) -> float:
    reach = np.sqrt(3) * sd
    return area_between(
        inverted_second_derivative(signal, STEP, WINDOW), APEX - reach, APEX + reach
    )


def automatic(signal: Array, sd: float) -> float:
    return direct(signal - automatic_baseline(TIME, signal), sd)


def peak(sd: float) -> Array:
    return gaussian(TIME, APEX, sd) * SD / sd


def drifting(rng: np.random.Generator) -> tuple[Array, float]:
    """On a tail twice the peak's height that falls by e in 100 s, and a wave of its height."""
    wave = np.sin(2 * np.pi * (TIME / rng.uniform(300, 600) + rng.uniform()))
    drift = 2 * np.exp((APEX - TIME) / 100) + wave
    return peak(SD) + drift + rng.normal(0, 0.001, len(TIME)), SD


def noisy(rng: np.random.Generator) -> tuple[Array, float]:
    """S/N is twice the height over the noise range, which is 6 SDs."""
    return peak(SD) + rng.normal(0, 2 / 10 / 6, len(TIME)), SD


def scattered(rng: np.random.Generator) -> tuple[Array, float]:
    sd = SD * rng.normal(1, 0.05)
    return peak(sd) + rng.normal(0, 0.001, len(TIME)), sd


SIMULATIONS = {"strong drift": drifting, "S/N 10": noisy, "5% scatter in width": scattered}
METHODS: dict[str, Callable[[Array, float], float]] = {
    "straight line": direct,
    "derivative": derivative,
    "automatic baseline": automatic,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    count = parser.parse_args().runs
    for name, simulate in SIMULATIONS.items():
        rng = np.random.default_rng(0)
        runs = [simulate(rng) for _ in range(count)]
        print(name)
        for method, measure in METHODS.items():
            errors = np.array([measure(*run) for run in runs]) / measure(peak(SD), SD) - 1
            print(f"  {method:19} bias {errors.mean():+7.2%}, SD {errors.std(ddof=1):6.2%}")


if __name__ == "__main__":
    main()
