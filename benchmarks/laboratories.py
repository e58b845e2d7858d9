"""Integration of traces from the ranges that laboratories record, beside the simplest method.

    python -m benchmarks.laboratories [--runs 400] [--seed 0]

A run is right if each peak has a row, each lone one its area within 3%, and no other row has over
2% of the largest area. The simplest method takes SciPy's maxima that are 30 noise SDs prominent,
and sums each above the chord between its valleys, up to four widths from its top.
"""

import argparse

import numpy as np
from scipy import signal

from orangecontrib.chromatography.core.integration.find import find_peaks
from orangecontrib.chromatography.core.model import Array
from tests.laboratories import Drawn, draw


def ours(run: Drawn) -> Array:
    return np.array([(p.retention_time, p.area / 60) for p in find_peaks(run.time, run.values)])


def simplest(run: Drawn) -> Array:
    """It is given the true noise and width."""
    y, reach, rows = run.values, int(4 * run.fwhm), []
    tops = signal.find_peaks(y, prominence=30 * run.noise, width=(run.fwhm / 2, 3 * run.fwhm))[0]
    valleys = [a + y[a:b].argmin() for a, b in zip(tops, tops[1:], strict=False)]
    for top, low, high in zip(tops, [0, *valleys], [*valleys, len(y) - 1], strict=False):
        own = y[max(top - reach, low) : min(top + reach, high) + 1]
        rows.append((top, (own - np.linspace(own[0], own[-1], len(own))).sum()))
    return np.array(rows)


def is_right(run: Drawn, rows: Array) -> bool:
    times, areas = rows.reshape(-1, 2).T
    near, true = np.abs(times - run.apexes[:, None]) < 0.6 * run.fwhm, run.peaks.sum(axis=1)
    is_exact = (near & (np.abs(areas / true[:, None] - 1) < 0.03)).any(axis=1)
    is_false = ~near.any(axis=0) & (areas > 0.02 * true.max())
    return bool(near.any(axis=1).all() and is_exact[run.alone].all() and not is_false.any())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=400)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    runs = (draw([options.seed, index]) for index in range(options.runs))
    right = np.mean([[is_right(run, way(run)) for way in (ours, simplest)] for run in runs], axis=0)
    print("Runs wholly right: ours {:.1%}, the simplest method {:.1%}".format(*right))


if __name__ == "__main__":
    main()
