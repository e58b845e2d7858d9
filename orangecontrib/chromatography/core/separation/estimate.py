"""A group's components in one run, averaged over its candidates, in the channels' own units."""

from dataclasses import dataclass

import numpy as np

from ..integration.measure import trapezoid_weights
from ..model import Array, interpolate
from .fit import unit_rows
from .posterior import Candidate, Posterior


@dataclass(frozen=True, eq=False)
class Estimate:
    """`shapes` (components, points) have unit area, and `areas` are (components, channels).

    `spread` (errors, components, channels) holds independent errors of the areas, one SD each, and
    `changes` (errors, components, points) what each does to the shapes. `baseline` is (points,
    channels), and `outside` the variance of an area that is no part of the fit's dimensions.
    """

    shapes: Array
    areas: Array
    spread: Array
    changes: Array
    outside: Array
    baseline: Array

    def holds_something(self) -> bool:
        """Whether all components together stand clear of zero on some channel."""
        variance = np.sum(self.spread.sum(axis=1) ** 2, axis=0) + self.outside.sum(axis=0)
        return bool(np.any(self.areas.sum(axis=0) ** 2 > 9 * variance))

    def is_clear(self) -> Array:
        """Whether each component by itself stands clear of zero on its strongest channel."""
        strongest = np.abs(self.areas).argmax(axis=1)[:, None]
        is_clear = self.areas**2 > 4 * np.sum(self.spread**2, axis=0)
        return np.take_along_axis(is_clear, strongest, axis=1)[:, 0]


def estimate(posterior: Posterior, run: int) -> Estimate:
    """The mixture of the candidates: their weighted mean, and their errors and differences."""
    parts = [_of(candidate, run) for candidate in posterior.candidates]
    if len(parts) == 1:
        return parts[0]
    weights = np.array([candidate.weight for candidate in posterior.candidates])
    shapes, areas, outside, baseline = (
        np.tensordot(weights, [getattr(part, name) for part in parts], 1)
        for name in ("shapes", "areas", "outside", "baseline")
    )
    roots = list(zip(np.sqrt(weights), parts, strict=True))
    spread = np.vstack([root * np.vstack([p.spread, [p.areas - areas]]) for root, p in roots])
    changes = np.vstack([root * np.vstack([p.changes, [p.shapes - shapes]]) for root, p in roots])
    return Estimate(shapes, areas, spread, changes, outside, baseline)


def best_standard(
    found: Estimate, errors: Array, component: int, channel: int, known: int
) -> int | None:
    """The component whose response, if it were known, would narrow this area's limits most."""
    own, remaining = found.spread[:, component, channel], []
    for spread, areas in zip(
        found.spread.swapaxes(0, 1) / errors, found.areas / errors, strict=True
    ):
        turned = spread - np.outer(spread @ unit_rows(areas), unit_rows(areas))
        axes, sizes, _ = np.linalg.svd(turned, full_matrices=False)
        learned = sizes**2 / (sizes**2 + 1e-5 * areas @ areas + 1e-300)
        remaining.append(own @ own - learned @ (own @ axes) ** 2)
    helpful = [k for k in range(known, len(remaining)) if remaining[k] < 0.7 * own @ own]
    return min(helpful, key=remaining.__getitem__, default=None)


def _of(candidate: Candidate, run: int) -> Estimate:
    model, fit = candidate.model, candidate.fit
    frame, coordinates, size = model.frame, model.coordinates, fit.parameters.size
    clock, known = frame.clocks[run], len(model.sizes)
    weights = trapezoid_weights(frame.sources[run].time[frame.rows[run]])
    profiles, slopes = fit.shapes.in_run(run, clock, fit.parameters)
    responses = coordinates.expanded(fit.responses)

    # What the fit's dimensions leave out, such as a channel's own bend, is fitted on each channel.
    values = frame.values + frame.lines * (not model.errors.has_line)
    outside = values - coordinates.expanded(coordinates.reduced(values))
    whitened = (model.errors.whitening @ outside).reshape(-1, values.shape[2])
    inverse = np.linalg.pinv(fit.design @ fit.design.T, 1e-6, hermitian=True)
    own = inverse @ fit.design @ whitened
    if known > 1 or fit.count > known > 0:
        own[:] = 0
    responses = responses + own
    residuals = values - np.moveaxis(fit.profiles, 0, 2) @ responses
    line = (model.errors.baseline(residuals)[run] + frame.lines[run]) * model.errors.has_line
    baseline = interpolate(frame.time[run], line, clock)

    sums = profiles @ weights
    sums = np.where(sums == 0, 1e-300, sums)
    by_shape = slopes @ weights
    # The errors that matter are those of each area in each dimension.
    count, dimensions = fit.responses.shape
    each = np.arange(count)
    jacobian = np.zeros((count, dimensions, count, fit.parameters.shape[1] + dimensions))
    jacobian[each, :, each] = np.concatenate(
        [fit.responses[:, :, None] * by_shape[:, None], sums[:, None, None] * np.eye(dimensions)],
        axis=2,
    )
    jacobian = np.hstack(
        [
            part.reshape(count * dimensions, -1)
            for part in np.split(jacobian, [fit.parameters.shape[1]], axis=3)
        ]
    )
    with_areas = candidate.covariance @ jacobian.T
    variances, axes = np.linalg.eigh(jacobian @ with_areas)
    sds = np.sqrt(np.maximum(variances, 1e-14 * variances.max() + 1e-300))
    spread = coordinates.expanded((axes * sds).T.reshape(-1, count, dimensions))
    steps = (with_areas[:size] @ axes / sds).T.reshape(-1, *fit.parameters.shape)
    shapes = profiles / sums[:, None]
    changes = (
        np.einsum("ekm,kmt->ekt", steps, slopes - by_shape[:, :, None] * shapes[:, None])
        / sums[:, None]
    )
    left = np.mean((whitened - fit.design.T @ own) ** 2, axis=0)
    leak = model.leak(fit)
    return Estimate(
        shapes,
        responses * sums[:, None],
        spread,
        changes,
        np.outer(inverse.diagonal() * sums**2, left) + (responses * (sums * leak)[:, None]) ** 2,
        baseline,
    )
