"""Traces whose true areas are known. Times are in minutes and areas in signal x seconds."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from orangecontrib.chromatography.core.integration.find import find_peaks
from orangecontrib.chromatography.core.integration.options import Options
from orangecontrib.chromatography.core.signal.shapes import emg

TIME = np.arange(3000) / 300
HALF_WIDTH = np.sqrt(8 * np.log(2))  # of a Gaussian, in sigmas

FILTERS = {
    "white": lambda white: white,
    "smooth": lambda white: gaussian_filter1d(white, 3),
    "lagging": lambda white: lfilter([1], [1, -0.85], white),
}


def peak(centre, sigma=0.03, area=1.0, tau=0.0, time=TIME):
    return area / 60 * emg(time, centre, sigma, tau)


def noise(sd, kind="white", seed=0, points=None):
    made = FILTERS[kind](np.random.default_rng(seed).normal(size=(points or len(TIME)) + 100))[100:]
    return sd * made / made.std()


def found(values, time=TIME, **options):
    return find_peaks(time, values, Options(**options))


def areas(peaks):
    return [peak.area for peak in peaks]
