"""One group from its signals to components with areas, limits and verdicts."""

from collections.abc import Sequence

import numpy as np

from ..integration.measure import Z_95, trapezoid_weights
from ..model import Array
from .channels import Source
from .doubts import UNMEASURED, Split, response_spreads, variance_from_responses
from .ensemble import Estimate
from .fit import unit_rows
from .frame import Frame
from .profiles import guided, unmixed
from .result import DOUBTFUL, OVERLAPPED, PURE, SeparatedGroup, Substance

NOISELESS = 5e-4  # of the height
BLIND = 1e-9  # stands for no response at all on the reference channel, which ratios divide by


def resolve(
    source: Source,
    frame: Frame,
    estimate: Estimate,
    known: Sequence[Substance],
    guessed: bool = False,
) -> SeparatedGroup:
    """The group's components in order of time. Those that are not `known` have no name yet.

    `guessed` says that there are more components than the data call for.
    """
    noise, reference = source.noise, source.reference
    split = _split(source, frame, estimate, known)
    on_reference = split.directions[:, reference]
    spreads = response_spreads(split, known, noise)
    variance = split.variance() + variance_from_responses(split, spreads[: len(known)])
    troubles = split.troubles(guessed)
    areas = split.profiles @ trapezoid_weights(frame.time) * on_reference
    doubt = np.sqrt(Z_95**2 * variance + sum(share**2 for share in troubles.values()) * areas**2)

    times = frame.time[estimate.shapes.argmax(axis=1)]
    unmeasured = np.abs(areas) < Z_95 * np.sqrt(variance)
    troubles = {trouble: shares * ~unmeasured for trouble, shares in troubles.items()}
    troubles[UNMEASURED] = unmeasured
    for k, substance in enumerate(known):
        if unmeasured[k] and substance.time is not None:
            times[k] = substance.time  # the fitted shape of an absent substance may be anywhere
    doubtful = np.any([share > 0 for share in troubles.values()], axis=0)
    purity = np.where(doubtful, DOUBTFUL, np.where(split.neighbours.any(axis=1), OVERLAPPED, PURE))
    names = [substance.name for substance in known] + [""] * (len(times) - len(known))
    order = np.argsort(times, kind="stable")
    substances = [
        Substance(
            names[k], source.channels, split.directions[k] * noise, spreads[k] * noise, times[k]
        )
        for k in order
    ]
    return SeparatedGroup(
        run=source.run,
        channels=source.channels,
        reference=reference,
        time=frame.time,
        signals=(frame.scaled - estimate.baseline) * noise,
        noise=noise,
        names=tuple(substance.name for substance in substances),
        profiles=(split.profiles.T * on_reference * noise[reference])[:, order],
        responses=np.array([s.response / s.response[reference] for s in substances]),
        response_doubt=np.array([_ratio_doubt(s, reference) for s in substances]),
        areas=areas[order] * noise[reference],
        area_doubt=doubt[order] * noise[reference],
        noise_gain=split.noise_gains()[order],
        purity=tuple(map(str, purity[order])),
        clipped=bool(frame.clipped.any()),
        substances=tuple(substances),
        troubles=tuple(tuple(t for t, shares in troubles.items() if shares[k] > 0) for k in order),
    )


def _split(source: Source, frame: Frame, estimate: Estimate, known: Sequence[Substance]) -> Split:
    given = [substance.response / source.noise for substance in known]
    directions = unit_rows(np.array([*given, *estimate.areas[len(known) :]]))
    directions[np.abs(directions[:, source.reference]) < BLIND, source.reference] = BLIND
    model = estimate.shapes * np.sum(estimate.areas * directions, axis=1, keepdims=True)
    net = np.where(frame.clipped, model.T @ directions, frame.scaled - estimate.baseline)
    # With all responses known, shapes can only take noise away, and only if they fit exactly.
    noisy = estimate.misfit > NOISELESS * np.abs(net).max()
    shapeless = len(known) == len(directions) <= len(source.channels) and (
        not (estimate.exact and noisy) or known[0].time is None
    )
    profiles = unmixed(net, directions) if shapeless else guided(net, directions, model, estimate)
    return Split(frame, estimate, source.reference, net, directions, model, profiles, shapeless)


def _ratio_doubt(substance: Substance, reference: int) -> Array:
    """The 95% half-widths of a substance's responses relative to the reference channel."""
    response, spread = substance.response, substance.spread
    changes = spread - np.outer(spread[:, reference], response / response[reference])
    return Z_95 * np.linalg.norm(changes, axis=0) / abs(response[reference])
