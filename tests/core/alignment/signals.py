"""Traces whose delay, broadening and areas are known in closed form."""

import sys
from importlib import import_module
from unittest.mock import patch

import numpy as np
from scipy.stats import exponnorm, norm

from orangecontrib.chromatography.core.model import Channel, Run

from ...helpers import shared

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


def overlap_cases(count):
    """The shared overlaps of aligned channels, simulated and measured, by family."""
    with (
        patch.object(sys, "path", [str(shared("cases")), *sys.path]),
        patch.object(sys, "dont_write_bytecode", True),
    ):
        overlap, measured = import_module("overlap"), import_module("measured")
    simulated = {family: overlap.cases(family, count) for family in overlap.FAMILIES}
    return simulated | {family: measured.cases(family) for family in measured.FAMILIES}
