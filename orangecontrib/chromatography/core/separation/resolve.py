"""One group of one run, from its estimate to components with areas, limits and verdicts."""

from functools import cached_property

import numpy as np

from ..axis import current_axis
from ..integration.measure import Z_95, trapezoid_weights
from ..model import Array
from . import caveats as said
from .estimate import Estimate, best_standard
from .fit import outline, unit_rows
from .integrated import MIN_OVERLAP, SLOW_TAIL
from .misfit import MISFIT, NOISE
from .model import MIN_ANGLE
from .posterior import Posterior
from .profiles import guided, independence, unmixed
from .result import Component

MIN_VISIBLE = 0.02  # of its best channel: a component that is fainter on the reference is invisible
CROWDED = 2.0  # times the limits of an overlapped peak in a crowd
RUNAWAY = 1.6  # times limits that are wide, at the most
NOISELESS = 5e-4  # of the height
MAX_ABSENT = 0.1  # of its group: limits around zero that are wider do not show absence


class _Split:
    """The group's signals over their errors (`net`), as `profiles.T @ directions`.

    `directions` are unit responses, and `fitted` the profiles as the shapes give them.
    """

    def __init__(self, posterior: Posterior, found: Estimate, run: int) -> None:
        model = posterior.best.model
        self.found, self.exact, self.frame, self.run = found, posterior.exact, model.frame, run
        self.errors, self.known = model.coordinates.errors, model.frame.group.known
        self.source, self.each = model.frame.sources[run], np.arange(len(found.areas))
        self.time = self.source.time[self.frame.rows[run]]
        self.seconds = trapezoid_weights(self.time)
        self.sds = np.sqrt(np.sum(found.spread**2, axis=0) + found.outside)
        self.signals = self.frame.signals[run] - found.baseline
        self.noise = model.errors.sizes[NOISE] * self.frame.bunch
        # With all responses known, shapes can only take noise away, and only if they fit exactly.
        is_noiseless = (
            self.exact and self.noise < (NOISELESS * np.abs(self.signals / self.errors).max()) ** 2
        )
        are_known = len(self.known) == len(self.each) <= len(self.errors)
        if are_known and self.known[0].spread.size:
            given = np.array([substance.response for substance in self.known]) / self.errors
            are_known = bool(independence(given).min() > MIN_ANGLE)
        self.shapeless = are_known and (is_noiseless or not self.known[0].spread.size)
        self.directions = unit_rows(self._responses() / self.errors)
        self.fitted = found.shapes * np.sum(found.areas / self.errors * self.directions, 1)[:, None]
        peaks = self.fitted.T @ self.directions
        self.usable = (
            np.interp(self.frame.clocks[run], self.frame.time[run], self.frame.usable[run]) > 0.5
        )
        self.net = np.where(self.frame.clipped[run], peaks, self.signals / self.errors)
        if self.shapeless:
            self.profiles = unmixed(self.net, self.directions)
        else:
            variance = self.noise + 10 * model.errors.sizes[MISFIT] * np.sum(peaks**2, axis=1)
            variance[~self.usable] *= 1e12
            self.profiles = guided(self.net, self.directions, self.fitted, variance, self.exact)

    def _responses(self) -> Array:
        areas, is_positive = self.found.areas, self.source.is_positive
        # An amount that noise has made negative does not turn the spectrum over.
        signs = np.where(np.sum(areas * is_positive / self.errors, axis=1) < 0, -1, 1)[:, None]
        responses = np.where(is_positive, np.maximum(signs * areas, 0), signs * areas)
        for k, substance in enumerate(self.known):
            is_own = (
                substance.spread.size
                and not self.shapeless
                and np.any(np.abs(areas[k]) > 3 * self.sds[k])
            )
            responses[k] = signs[k] * areas[k] if is_own else substance.response
        return responses

    @cached_property
    def overlaps(self) -> Array:
        """The share of each component (row) that lies under each other one (column)."""
        sizes = np.abs(self.fitted)
        shared = np.minimum(sizes[:, None], sizes) @ self.seconds
        return shared / np.maximum(np.diag(shared), 1e-300)[:, None] - np.eye(len(sizes))

    def sines(self, directions: Array) -> Array:
        """How far each response stands from those of the components it overlaps, from 0 to 1."""
        near = (self.overlaps > MIN_OVERLAP) | self.shapeless
        sets = (np.r_[k, np.flatnonzero(near[k] & (self.each != k))] for k in self.each)
        return np.array([independence(directions[members])[0] for members in sets])

    def noise_gains(self, channel: Array) -> Array:
        """Each component's noise over its channel's. NaN where shape alone decides."""
        directions = unit_rows(self.directions * self.errors / self.source.noise)
        sines = self.sines(directions)
        return np.abs(directions[self.each, channel]) / np.where(sines > 1e-6, sines, np.nan)

    def measured_on(self, reference: int) -> Array:
        """The reference channel for each component, or its clearest if it is invisible there."""
        spectra, sds = np.abs(self.found.areas), self.sds.copy()
        for k, substance in enumerate(self.known):  # so that all runs choose alike
            spectra[k], sds[k] = np.abs(substance.response), 0
        scale = 1.0 if self.source.is_spectrum else self.frame.noise
        least, most = (spectra - 2 * sds) / scale, (spectra + 2 * sds) / scale
        is_known = self.each < len(self.known)
        # A minor component's response may be lost on the reference long before it is that faint.
        is_lost = (least[:, reference] <= 0) & (spectra > 4 * sds).any(axis=1)
        is_minor = most[:, reference] < MAX_ABSENT * most[:, reference].max()
        limit = MIN_VISIBLE * np.where(is_known, 1, is_lost * np.where(is_minor, 20, 1))
        is_faint = most[:, reference] < limit * least.max(axis=1)
        is_invisible = is_faint | (self.directions[:, reference] == 0)
        return np.where(is_invisible, (spectra / self.errors).argmax(axis=1), reference)

    def variance(self, channel: Array, areas: Array, gains: Array) -> Array:
        """Of the measured `areas`, each on its `channel` and with that gain of its noise."""
        variance = self.sds[self.each, channel] ** 2 + (SLOW_TAIL * areas) ** 2 * (not self.exact)
        if self.shapeless:
            summed = self.seconds @ self.seconds
            return variance + summed * np.nan_to_num(gains * self.source.noise[channel]) ** 2
        return variance + (areas - self.found.areas[self.each, channel]) ** 2

    def in_doubt(self, channel: Array, guessed: bool) -> dict[str, Array]:
        """Where the model itself fails, the share of each area that its limits cannot speak for."""
        usable, shapes = self.usable, np.abs(self.found.shapes)
        residuals = self.net - self.profiles.T @ self.directions
        noise = self.source.noise / self.errors
        left = said.left_over(self.net[usable], residuals[usable], noise, shapes[:, usable])
        clipped = self.frame.clipped[self.run]
        hidden = clipped[:, self.frame.sound].any(axis=1) | clipped.T[channel]
        overlapped = np.maximum(self.overlaps, 0).sum(axis=1)
        is_alike = (self.sines(self.directions) < MIN_ANGLE) & (not self.shapeless)
        return {
            said.GUESSED: overlapped * guessed,
            **said.faults(shapes, (shapes * hidden) @ self.seconds, left, self.source.misfit),
            said.SHAPE_ALONE: 0.5 * overlapped * is_alike,
        }


def resolve(
    posterior: Posterior,
    found: Estimate,
    run: int,
    reference: int,
    *,
    elsewhere: bool = False,
    guessed: bool = False,
) -> tuple[list[Component], Array]:
    """The group's components, the known ones first, and what they leave of its signals.

    With `elsewhere`, one that is invisible on the `reference` is measured on another channel.
    `guessed` says that there are more components than the data call for.
    """
    split = _Split(posterior, found, run)
    each, errors, source, frame = split.each, split.errors, split.source, split.frame
    channel = split.measured_on(reference) if elsewhere else np.full(len(each), reference)
    responses = split.directions * errors
    scale = np.where(
        responses[each, channel] == 0, 1e-9 * errors[channel], responses[each, channel]
    )
    responses = responses / scale[:, None]
    responses[each, channel] = 1
    profiles = split.profiles * scale[:, None]
    areas = profiles @ split.seconds
    gains = split.noise_gains(channel)

    margins = Z_95 * np.sqrt(split.variance(channel, areas, gains))
    is_negative = (areas < 0) & source.is_positive[channel] & (not split.shapeless)
    margins = np.where(is_negative, np.maximum(margins, -areas), margins)
    profiles[is_negative], areas[is_negative] = 0, 0
    times = split.time[np.abs(found.shapes).argmax(axis=1)]
    overlapped = np.any(split.overlaps > MIN_OVERLAP, axis=1)
    shares = split.in_doubt(channel, guessed)
    is_seen = (np.abs(areas) > margins) | guessed
    is_hidden = overlapped & (margins / np.abs(scale) > MAX_ABSENT * np.abs(areas / scale).max())
    is_covered = is_hidden & found.holds_something()
    if is_beside := posterior.best.model.errors.neighbours is not None:
        around = frame.values[run].T[channel] @ np.gradient(frame.time[run]) * frame.sigma
        is_covered |= margins > MAX_ABSENT * np.abs(
            around
        ) * current_axis().area_scale + 10 * Z_95 * source.noise[channel] * np.linalg.norm(
            split.seconds
        )
    unseen = np.where(is_covered, said.UNMEASURED, said.NOT_DETECTED)
    # Far from the best solution, the areas run away faster than the fit's curvature says.
    share = (is_seen | is_hidden) * margins / np.maximum(np.abs(areas), margins)
    # What one component gains, its neighbour loses.
    is_tied = (split.overlaps > 0.1) | np.diag(overlapped)
    runaway = np.clip(3 * (is_tied * share).max(axis=1) + 0.4, 1, 1 if split.exact else RUNAWAY)
    margins *= runaway * CROWDED ** (frame.crowd * (overlapped | is_beside))
    margins = np.hypot(margins, areas * np.linalg.norm(list(shares.values()), axis=0))

    # The solution at the upper limit of each area, less the best one.
    errors_on = found.spread[:, each, channel]
    steps = errors_on / np.maximum(np.sum(errors_on**2, axis=0), 1e-300)
    band = found.shapes + found.areas[each, channel, None] * np.einsum(
        "ek,ekt->kt", steps, found.changes
    )
    turned = np.linalg.norm(found.spread - errors_on[:, :, None] * responses, axis=0)
    turned[: len(split.known)] *= np.reshape(
        [s.spread.size > 0 for s in split.known], (-1, 1)
    ).astype(bool)
    doubts = Z_95 * turned / np.maximum(np.abs(areas), margins)[:, None]
    rows, weights, components = frame.rows[run], frame.weights(errors), []
    whole = np.zeros((2, len(each), len(source.time)))
    whole[..., rows] = profiles, band * margins[:, None]
    widths, start = (
        np.add(*outline(split.time, np.abs(found.shapes))[1:]),
        frame.group.seeds[0].time,
    )
    for k in each.tolist():
        caveats = tuple(caveat for caveat, share in shares.items() if share[k] > 0)
        if not is_seen[k]:
            caveats = (*caveats * bool(unseen[k] == said.UNMEASURED), str(unseen[k]))
        best = best_standard(found, errors, k, int(channel[k]), len(split.known))
        components.append(
            Component(
                column=int(channel[k]),
                time=float(times[k]),
                fwhm=float(widths[k]),
                rows=rows,
                profile=whole[0, k],
                band=whole[1, k],
                response=responses[k],
                response_doubt=doubts[k],
                weights=weights,
                area=float(areas[k]),
                margin=float(margins[k]),
                noise_gain=float(gains[k]),
                is_overlapped=bool(overlapped[k]) or is_beside,
                caveats=caveats,
                name=split.known[k].name if k < len(split.known) else "",
                group=start,
                key=(frame.source.run, start, k),
                helper=None if best is None else float(times[best]),
            )
        )
    return components, split.signals - profiles.T @ responses
