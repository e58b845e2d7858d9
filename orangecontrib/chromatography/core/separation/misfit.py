"""The errors of measured peaks, which are neither equal from point to point nor independent.

Under a peak, what no shape describes is far larger than the noise beside it, but it is nearly all
along that peak's own response. So a neighbour's tail is still seen sharply across that direction.
"""

import numpy as np

from ..model import Array
from .fit import Fit

ROUNDS = 12
LEAST = 3e-4  # of the height: no measured baseline is known better, however quiet it looks


def whitening(fit: Fit, basis: Array) -> Array:
    """For each point, the matrix that makes its errors independent with SD 1.

    The errors have three sources, sized by maximum likelihood from the residuals: the same
    everywhere (noise and baseline), along each response in proportion to that peak and its slope
    (shape and timing), and on each channel in proportion to its signal (non-linearity). `basis`
    turns the fit's dimensions into channels.
    """
    time, residuals = fit.problem.time, fit.residuals
    identity = np.eye(residuals.shape[1])
    widths = np.minimum(*fit.outline[1:])[:, None]
    envelopes = fit.profiles**2 + (widths * np.gradient(fit.profiles, time, axis=1)) ** 2
    along = np.einsum("kt,ka,kb->tab", envelopes, fit.responses, fit.responses)
    channels = (fit.profiles.T @ fit.responses @ basis.T) ** 2
    bent = (basis.T * channels[:, None]) @ basis
    sources = np.array([np.ones_like(along) * identity, along, bent])
    sizes = (np.mean(residuals**2) + 1e-12) / np.maximum(sources.max(axis=(1, 2, 3)), 1e-12)
    smallest = 1e-6 * sizes
    for _ in range(ROUNDS):
        precision = np.linalg.inv(np.tensordot(sizes, sources, 1))
        pull = (precision @ residuals[..., None])[..., 0]
        seen = np.einsum("ta,stab,tb->s", pull, sources, pull)
        expected = np.einsum("tab,stab->s", precision, sources)
        sizes = np.maximum(sizes * seen / np.maximum(expected, 1e-300), smallest)
    sizes[0] += LEAST**2 * channels.sum(axis=1).max()
    return np.linalg.inv(np.linalg.cholesky(np.tensordot(sizes, sources, 1)))
