"""Single traces with a known truth, drawn from the ranges that laboratories record.

Time is in points, so that a peak's area is the sum of its values.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import erf

from orangecontrib.chromatography.core.signal.shapes import emg

DRIFTS = {
    "none": lambda u, rng: 0 * u,
    "straight": lambda u, rng: rng.uniform(-1, 1) * u,
    "bleed": lambda u, rng: rng.uniform(0.2, 1) * u ** rng.uniform(2, 5),
    "solvent tail": lambda u, rng: rng.uniform(0.2, 1) * np.exp(-u * rng.uniform(2, 6)),
    "wave": lambda u, rng: 0.1 * np.sin(rng.uniform(3, 9) * u + rng.uniform(0, 6)),
}
NOISES = {
    "white": lambda white, fwhm, signal: white,
    "filtered": lambda white, fwhm, signal: gaussian_filter1d(white, fwhm / 10),
    "counting": lambda white, fwhm, signal: white * np.sqrt(1 + 30 * signal),
}


@dataclass(frozen=True)
class Drawn:
    """`peaks` has a row for each. Those that are `alone` have no neighbour or upset near them."""

    values: np.ndarray
    peaks: np.ndarray
    fwhm: float
    noise: float
    alone: np.ndarray

    @property
    def time(self):
        return np.arange(len(self.values), dtype=float)

    @property
    def apexes(self):
        return self.peaks.argmax(axis=1)


def draw(seed):
    """From 3 to 60 points a width, 25 to 400 widths, sparse to crowded, with a step or a dip."""
    rng = np.random.default_rng(seed)
    fwhm, widths = np.exp(rng.uniform(np.log([3, 25]), np.log([60, 400])))
    x = np.arange(int(fwhm * min(widths, 8000 / fwhm)), dtype=float)
    gaps = fwhm * (1.8 + rng.exponential(rng.uniform(1, 15), 200))
    places = 2 * fwhm + np.cumsum(gaps)
    places = places[places < len(x) - 6 * fwhm][:40]
    places = places if len(places) else np.array([len(x) / 2])
    sigma = fwhm / 2.355
    peaks = np.array([emg(x, at, sigma, sigma * rng.uniform(0, 1)) for at in places])
    heights = np.exp(-rng.uniform(0, rng.uniform(1, 4), len(places)))
    peaks *= (heights / heights.max() / peaks.max(axis=1))[:, None]

    upset_at = rng.uniform(0.1, 0.9) * len(x)
    shape = (x - upset_at) / fwhm
    upset = [0 * x, 0.1 * erf(5 * shape), -0.1 * erf(5 * shape), -0.4 * np.exp(-2 * shape**2)]
    upset = upset[rng.integers(4)] * (np.abs(places - upset_at).min() > 3 * fwhm)
    drift = DRIFTS[rng.choice(list(DRIFTS))](x / x[-1], rng) * min(widths / 100, 1)
    signal = peaks.sum(axis=0)
    noise = 10 ** rng.uniform(-5, -3.7)
    made = NOISES[rng.choice(list(NOISES))](rng.normal(size=len(x)), fwhm, signal)
    made *= noise / made[signal < 0.01].std()
    others = np.abs(places[:, None] - np.append(places, upset_at))
    np.fill_diagonal(others, np.inf)
    return Drawn(signal + drift + upset + made, peaks, fwhm, noise, others.min(axis=1) > 7 * fwhm)
