"""The published two-detector example and a triple, with their closed-form truth."""

import numpy as np

from orangecontrib.chromatography import read
from orangecontrib.chromatography.core.signal.shapes import bochkarev, bochkarev_area, gaussian

from .helpers import chromatograms, corpus

TIME = np.arange(-10, 70.05, 0.1)
RATIOS = np.array([8 / 6, 6 / 4])
# On detector 2, in signal x minutes.
AREAS = np.array([6 * bochkarev_area(4, 0.1, 2), 4 * bochkarev_area(4.2, 0.4, 2)])
NOISE = 0.02

TRIPLE_RESPONSES = np.array([[2.0, 0.5, 1], [1.2, 1.8, 1], [0.3, 0.8, 1]])
GAUSSIAN_AREA = 3 * np.sqrt(2 * np.pi)
RUN_HEIGHTS = np.array([10, 8, 20, 3, 2])
RUN_AREAS = RUN_HEIGHTS * np.sqrt(2 * np.pi)  # on detector 2


def example_profiles(second_apex=26):
    first = 6 * bochkarev(TIME, 10, 4, 0.1, 2)
    return np.c_[first, 4 * bochkarev(TIME, second_apex, 4.2, 0.4, 2)]


def detected(profiles, ratios=RATIOS, noise=0.0, seed=0):
    signals = profiles @ np.c_[ratios, np.ones(2)]
    return signals + np.random.default_rng(seed).normal(0, noise, signals.shape)


def gaussians(*centres, sigma=3.0):
    """Peaks of height 1, each with an area of sigma sqrt(2 pi)."""
    return np.column_stack([gaussian(TIME, centre, sigma) for centre in centres])


def fwhm(profile):
    """The width at half height of a smooth peak on `TIME`."""
    fine = np.linspace(TIME[0], TIME[-1], 80001)
    return np.ptp(fine[np.interp(fine, TIME, profile) >= profile.max() / 2])


def example(second_apex=26, noise=NOISE, seeds=(0,)):
    """The example as chromatograms, a run for each seed."""
    profiles = example_profiles(second_apex)
    return chromatograms(TIME, *(detected(profiles, noise=noise, seed=seed) for seed in seeds))


def example_standards():
    runs = [
        detected(profiles, noise=1e-4) for profiles in (example_profiles() * k for k in np.eye(2))
    ]
    return chromatograms(TIME, *runs, names=["early", "late"])


def triple(responses=TRIPLE_RESPONSES):
    """Three Gaussians with areas of `GAUSSIAN_AREA` where their response is 1."""
    signals = gaussians(20, 28, 36) @ responses
    return chromatograms(TIME, signals + np.random.default_rng(0).normal(0, 1e-3, signals.shape))


def whole_run(third=0.0):
    """Overlaps at 5 and 8 and at 45 and 48 min, and a lone peak at 25. See `RUN_AREAS`.

    `third` is the height of one more peak at 51 min, on three channels.
    """
    shapes = gaussians(5, 8, 25, 45, 48, 51, sigma=1.0)
    responses = np.array([[2, 1, 0], [0.5, 1, 1], [1, 1, 1], [3, 1, 1], [0.25, 1, 0], [1, 1, 4]])
    signals = shapes * [*RUN_HEIGHTS, third] @ responses[:, : 3 if third else 2]
    return chromatograms(TIME, signals + np.random.default_rng(0).normal(0, 2e-3, signals.shape))


def knoevenagel(*names):
    return read([corpus(f"agilent/knoevenagel/{name}.D") for name in names])


def areas(peaks, column="Area"):
    """A column of areas in signal x minutes."""
    return peaks.get_column(column).astype(float) / 60
