"""The components' measured profiles, once the shapes have chosen their responses."""

import numpy as np

from ..model import Array
from .fit import unit_rows

# How far a profile may leave its fitted shape, as a share of that shape's local height. The
# signals decide wherever this exceeds their noise, and the shape only where it does not.
FREEDOM_WHEN_EXACT, FREEDOM = 0.05, 0.2
FOOT = 1e-6  # of the height; a profile is zero beyond


def independence(responses: Array) -> Array:
    """The sine of the angle between each row and the span of the others; 0 if it lies in it."""
    units = unit_rows(responses)
    sines = []
    for index, unit in enumerate(units):
        others = np.delete(units, index, axis=0).T
        sines.append(np.linalg.norm(unit - others @ np.linalg.lstsq(others, unit)[0]))
    return np.array(sines)


def unmixed(net: Array, directions: Array) -> Array:
    """Each point solved by least squares, as (components, points). No shape is involved."""
    return np.linalg.pinv(directions).T @ net.T


def guided(net: Array, directions: Array, model: Array, variance: Array, exact: bool) -> Array:
    """The fitted profiles `model`, each with its share of what they leave of the signals.

    Where the responses differ and the peaks stand above the errors, whose `variance` is given for
    each point, this is `unmixed`. Elsewhere a component takes no noise from beyond its own peak,
    and equal responses share by height.
    """
    freedom = (FREEDOM_WHEN_EXACT if exact else FREEDOM) * np.abs(model.T)
    normal = freedom[:, :, None] * (directions @ directions.T) * freedom[:, None, :]
    normal += variance[:, None, None] * np.eye(len(directions))
    pull = freedom * ((net - model.T @ directions) @ directions.T)
    profiles = model + (freedom * np.linalg.solve(normal, pull[..., None])[..., 0]).T
    return np.where(np.abs(model) >= FOOT * np.abs(model).max(axis=1, keepdims=True), profiles, 0.0)
