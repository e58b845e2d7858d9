"""Measured overlaps with known areas: runs of three pure aldehydes, cropped and added up."""

import itertools
from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.tables.chromatograms import to_runs

from .overlaps import Overlap

TIME = 0.788 + 0.0015 * np.arange(55)
NAMES, LEVELS = ("ba", "ome", "nme2"), ("100", "025")  # in order of elution; 1 and 0.25 mM
SPECTRUM = (*(nm for nm in range(220, 385, 5) if nm != 250), 250)


@cache
def standard(folder, name, level, wavelengths):
    """(points, wavelengths), over the line between the ends of `TIME`."""
    (run,) = to_runs(chrom.read(folder / f"std_{name}_{level}.D"))
    time, signals = run.matrix([f"{nm} nm" for nm in wavelengths])
    peak = CubicSpline(time, signals)(TIME)
    return peak - np.linspace(peak[:3].mean(axis=0), peak[-3:].mean(axis=0), len(TIME))


def mixture(folder, levels, wavelengths):
    """By name, the level of each substance. The areas are on the last wavelength."""
    parts = np.array([standard(folder, *each, wavelengths) for each in levels.items()])
    return Overlap(TIME, parts.sum(axis=0), np.trapezoid(parts[:, :, -1], TIME))


def all_levels(names):
    chosen = itertools.product(LEVELS, repeat=len(names))
    return [dict(zip(names, levels, strict=True)) for levels in chosen]


def other_level(level):
    return LEVELS[1 - LEVELS.index(level)]
