"""Traces whose delay, broadening and areas are known in closed form."""

from functools import partial

import numpy as np
from scipy.stats import exponnorm, norm

from orangecontrib.chromatography.core.model import Channel, Run

from ... import aldehydes, pairs
from ...overlaps import Overlap, overlap

STEP, SIGMA = 0.005, 0.05
TIME = np.arange(0, 8, STEP)


def peaks(centres, areas, *, delay=0.0, blur=0.0, tau=0.0, time=TIME, noise=1e-3, seed=0):
    """Gaussians of SD SIGMA seen by a detector. `noise` is a share of a unit-area peak's height."""
    sigma = np.hypot(SIGMA, blur)
    shape = exponnorm(tau / sigma, -tau, sigma) if tau else norm(0, sigma)
    clean = sum(a * shape.pdf(time - c - delay) for c, a in zip(centres, areas, strict=True))
    return clean + np.random.default_rng(seed).normal(0, noise * norm.pdf(0) / SIGMA, len(time))


def run_of(*signals, time=TIME, name="run"):
    return Run(name, tuple(Channel(f"D{k + 1}", time, y) for k, y in enumerate(signals)))


def spectra(channels):
    """Three broad bands, at either end and in the middle."""
    return 0.3 + np.exp(-8 * (np.linspace(0, 1, channels) - np.c_[[0.1, 0.9, 0.5]]) ** 2)


def simulated_overlaps(count):
    """Overlaps on aligned channels, by family."""

    def published(second_apex, seed):
        signals = pairs.detected(pairs.example_profiles(second_apex), noise=pairs.NOISE, seed=seed)
        return Overlap(pairs.TIME, signals, pairs.AREAS)

    triple = {"gap": 2.5, "heights": (1, 0.5, 0.8)}
    families = {
        "published, W = 0.65": partial(published, 26),
        "published, W = 0.49": partial(published, 22),
        "pair, 3 sigmas": overlap,
        "pair, 2 sigmas": partial(overlap, gap=2),
        "rider": partial(overlap, heights=(1, 0.1)),
        "triple, 3 channels": partial(overlap, responses=spectra(3), **triple),
        "triple, 100 channels": partial(overlap, responses=spectra(100), **triple),
    }
    return {name: list(map(make, range(count))) for name, make in families.items()}


def measured_overlaps(folder):
    """Sums of the aldehydes' runs in `folder`, by family."""
    families = {}
    for wavelengths in ((280, 250), (340, 280, 250), aldehydes.SPECTRUM):
        names = aldehydes.NAMES[: len(wavelengths)]
        families[f"measured, {len(names)} on {len(wavelengths)}"] = [
            aldehydes.mixture(folder, levels, wavelengths) for levels in aldehydes.all_levels(names)
        ]
    return families
