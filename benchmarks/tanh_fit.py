"""The tanh fit's accuracy on the published example: python benchmarks/tanh_fit.py [seeds]."""

import sys
import warnings

import numpy as np

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.integration.measure import measure_peak
from orangecontrib.chromatography.core.model import Array, Channel, Run
from orangecontrib.chromatography.core.signal.shapes import bochkarev
from orangecontrib.chromatography.tables.chromatograms import from_runs

TIME = np.arange(-10, 70.05, 0.1)
PROFILES = np.c_[6 * bochkarev(TIME, 10, 4, 0.1, 2), 4 * bochkarev(TIME, 26, 4.2, 0.4, 2)]
RATIOS = (8 / 6, 6 / 4)
NOISE = 0.02
SETTINGS: dict[str, dict] = {
    "default": {},
    "two slopes": {"slopes": 2},
    "true ratios": {"ratios": RATIOS},
    "weighted, no correction": {"fit": "weighted"},
    "weighted, free plateaus": {"fit": "weighted", "free_plateaus": True},
    "published, free plateaus": {"fit": "published", "free_plateaus": True},
}


def noisy_run(seed: int) -> Run:
    signals = PROFILES @ np.c_[RATIOS, np.ones(2)]
    signals += np.random.default_rng(seed).normal(0, NOISE, signals.shape)
    return Run(f"seed {seed}", tuple(Channel(f"D{i + 1}", TIME, signals[:, i]) for i in range(2)))


def worse_error(found: Array, truth: list[float]) -> float:
    """The median over the runs of the larger of the two errors, in percent."""
    return float(100 * np.median(np.abs(found.reshape(-1, 2) / truth - 1).max(axis=1)))


def main(seeds: int) -> None:
    warnings.simplefilter("ignore")
    data = from_runs([noisy_run(seed) for seed in range(seeds)])
    truth = [measure_peak(TIME, profile) for profile in PROFILES.T]
    for name, options in SETTINGS.items():
        peaks = chrom.fit_tanh_ratio(data, **options).peaks
        area = worse_error(peaks.get_column("Area"), [peak.area for peak in truth])
        width = worse_error(peaks.get_column("Half-height width"), [p.fwhm for p in truth])
        print(
            f"{name:26} area {area:5.2f}%  width {width:5.2f}%  {len(peaks) // 2} runs", flush=True
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
