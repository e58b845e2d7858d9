"""Areas by time bands: errors on a hump under peaks, and time against `integrate`.

    python -m benchmarks.bands [--seed N] [--cases 200]

The simplest method stands beside it: a level from the median of the run's first 2%.
"""

import argparse
import time

import numpy as np
from scipy.special import ndtr

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.errors import collect_warnings
from orangecontrib.chromatography.core.model import Channel, Run
from orangecontrib.chromatography.core.signal.shapes import emg
from orangecontrib.chromatography.tables.chromatograms import from_runs
from orangecontrib.chromatography.tables.columns import numbers

TIME = np.arange(6000) / 300
START, END = 4.0, 16.0


def oil(random: np.random.Generator) -> tuple[np.ndarray, float]:
    """A solvent, a hump 30 to 3,000 times the noise and up to 25 peaks; and the band's area."""
    sigma, height = random.uniform(0.7, 2.2), 10 ** random.uniform(1.5, 3.5)
    parts = [(random.uniform(9, 11), sigma, height * sigma * np.sqrt(2 * np.pi))]
    parts += [
        (random.uniform(5, 15), 0.02, height * random.uniform(0.01, 0.3))
        for _ in range(random.integers(26))
    ]
    signal = sum(area * emg(TIME, at, width, 0) for at, width, area in parts)
    signal += 100 * height * emg(TIME, 1, 0.03, 0.05) + random.uniform(-100, 100)
    true = sum(area * (ndtr((END - at) / s) - ndtr((START - at) / s)) for at, s, area in parts)
    return signal + random.normal(size=len(TIME)), 60 * true


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cases", type=int, default=200)
    options = parser.parse_args()
    random = np.random.default_rng(options.seed)
    signals, truth = map(np.array, zip(*(oil(random) for _ in range(options.cases)), strict=True))
    data = from_runs([Run(str(k), (Channel("FID", TIME, y),)) for k, y in enumerate(signals)])
    works = {
        "integrate": lambda: chrom.integrate(data),
        "divide_by_time": lambda: chrom.integrate(data, divide_by_time=True),
        "integrate_bands": lambda: chrom.integrate_bands(data, {"Oil": (START, END)}),
    }
    seconds = {}
    chrom.integrate(chrom.simulate("calibration").chromatograms)  # loads what the first call loads
    for name, work in works.items():
        started = time.process_time()
        with collect_warnings():
            table = work()
        seconds[name] = time.process_time() - started
        print(f"{name}: {seconds[name] / seconds['integrate']:.2f} of integrate's time")
    inside = (TIME >= START) & (TIME <= END)
    levels = np.median(signals[:, : len(TIME) // 50], axis=1, keepdims=True)
    simple = 60 * np.trapezoid((signals - levels)[:, inside], TIME[inside])
    for name, areas in (("integrate_bands", numbers(table, "Area")), ("simplest", simple)):
        errors = np.abs(areas / truth - 1)
        print(
            f"{name}: {np.mean(errors < 0.01):.1%} within 1%, median {np.median(errors):.3%}, "
            f"worst {errors.max():.2%}"
        )
    held = (numbers(table, "Area low") <= truth) & (truth <= numbers(table, "Area high"))
    print(f"The limits hold the truth in {held.mean():.1%}")


if __name__ == "__main__":
    main()
