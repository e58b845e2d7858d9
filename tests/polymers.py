"""Size-exclusion runs on a straight calibration, where a Gaussian peak is log-normal in mass."""

import numpy as np

from .peak_tables import typed

TIME = np.arange(0, 20, 1 / 60)
SLOPE = 0.8  # decades a minute


def log_mass(time):
    return 12.5 - SLOPE * np.asarray(time, float)


def gaussian(centre, sd, height=10.0):
    return height * np.exp(-0.5 * ((TIME - centre) / sd) ** 2)


def moments(centre, sd):
    """Mn, Mp, Mw, Mz and the dispersity."""
    variance, peak = (np.log(10) * SLOPE * sd) ** 2, 10 ** log_mass(centre)
    return np.r_[peak * np.exp(variance * np.array([-0.5, 0, 0.5, 1.5])), np.exp(variance)]


def straight(times=(6, 8, 10, 12, 14)):
    return typed(Molar_mass=10 ** log_mass(times), Retention_time=times)
