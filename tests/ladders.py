"""Alkane ladders from a thermodynamic model of retention, among solvent and stray peaks."""

import numpy as np


def elution_times(carbons, start=40.0, hold=2.0, rate=10.0, end=300.0, dead_time=1.2):
    """Each alkane leaves when the integral of dt / (t0 (1 + k)) reaches 1. Temperatures in °C."""
    time = np.arange(0, 400, 0.004)
    kelvin = 273.15 + np.minimum(start + rate * np.maximum(time - hold, 0), end)
    factors = (np.exp((300 + 520 * n) / kelvin - 6.5 - 0.66 * n) for n in carbons)
    travelled = (np.cumsum(0.004 / (dead_time * (1 + k))) for k in factors)
    return np.array([np.interp(1, way, time) for way in travelled])


def ladder_peaks(rng, lacking=0):
    """(times, areas) of all peaks, and (carbons, times) of the alkanes among them."""
    if rng.random() < 0.25:
        carbons = np.arange(8, rng.integers(14, 16))
        times = elution_times(carbons, start=rng.uniform(90, 120), rate=0)
    else:
        carbons = np.arange(rng.integers(7, 11), rng.integers(18, 36))
        times = elution_times(carbons, rng.uniform(35, 60), rng.uniform(0, 4), rng.uniform(4, 20))
    gone = rng.choice(np.arange(3, len(carbons) - 2), lacking, replace=False)
    carbons, times = np.delete(carbons, gone), np.delete(times, gone)
    areas = np.exp(rng.normal(0, 0.2, len(times)) - rng.uniform(0, 0.06) * (carbons - 8))
    strays = rng.uniform(1.2, 1.1 * times[-1], 42)
    sizes = np.r_[np.exp(rng.normal(-4.5, 1, 40)), rng.uniform(0.3, 3, 2)] * np.median(areas)
    return (np.r_[1.22, times, strays], np.r_[500, areas, sizes]), (carbons, times)
