"""What must be known about a component before its area is used."""

from collections.abc import Sequence

import numpy as np

from ..axis import position
from ..errors import warn
from ..model import Array
from .result import Component, SeparatedGroup

MAX_WARNINGS = 3
MIN_WARNED = 0.01  # of a run's largest component: the caveat of a smaller one stays in its row
MAX_MARGIN = 0.1  # of an overlapped area
MAX_END = 0.03  # a component still this high at the end of its window has lost part of its area
MAX_LEFT_OVER = 5.0  # times the least misfit

SHAPE_ALONE, LEFT_OVER, SHOULDER = "Told apart by shape only", "Unexplained signal", "Shoulder"
CLIPPED, GUESSED, CUT_OFF, WIDE = "Clipped", "Count forced", "Cut off", "Wide limits"
UNMEASURED, NOT_DETECTED = "Cannot be told from zero", "Not detected"
NOT_SEPARATED, UNTESTED, ELSEWHERE = "Not separated", "Purity not tested", "Elutes elsewhere"
ADVICE = {
    NOT_SEPARATED: "is fused with a neighbour, and has Peak Integrator's area because no fit did "
    "better. Choose a window around it, or give a standard",
    UNTESTED: "stands clear of the noise on one channel only, so a second substance could not have "
    "shown. Add a detector or wavelength that sees it",
    ELSEWHERE: "is not at its standard's retention time, but a large peak with its response elutes "
    "elsewhere. Check that the standards were run with this method",
    SHAPE_ALONE: "could be told from a neighbour only by peak shape, since the responses are equal "
    "or there are more components than detectors. Add a detector or wavelength on which they "
    "differ",
    LEFT_OVER: "leaves signal that its response does not explain: a substance with the same "
    "retention time, misaligned channels or a non-linear detector. Give standards, align the "
    "channels or dilute the sample",
    SHOULDER: "has a shoulder with the same response as its apex, so it may be two substances that "
    "these detectors cannot tell apart. Add a detector or wavelength, or set the number of "
    "components",
    CLIPPED: "is clipped on a detector, so its top was estimated. Dilute the sample or choose "
    "other channels",
    GUESSED: "is a guess, since the data show fewer components than were asked for. Give standards "
    "or leave the count automatic",
    CUT_OFF: "is cut off where its fit ends, so part of its area may be missing. "
    "Widen the window if there is one, or correct the baseline first",
    UNMEASURED: "has an area that cannot be told from zero: it is absent, or too faint or too much "
    "like its neighbour on these channels. Check the reference channel and the channels' alignment",
    WIDE: "has wide limits, since other divisions of its group fit as well",
}


def faults(shapes: Array, clipped: Array, left: Array, misfit: float) -> dict[str, Array]:
    """The share of each area that is in doubt because the peak itself is not sound.

    Of each of the `shapes`, a share is under a `clipped` top, and a share of its signal is `left`
    unexplained, of which any pure peak leaves the `misfit`.
    """
    ends = shapes[:, [0, -1]].max(axis=1) / shapes.max(axis=1)
    return {
        CLIPPED: 0.3 * clipped * (clipped > 0.01),
        CUT_OFF: ends * (ends > MAX_END),
        LEFT_OVER: np.minimum(3 * left, 1) * (left > MAX_LEFT_OVER * misfit),
    }


def left_over(net: Array, residuals: Array, noise: Array, shapes: Array) -> Array:
    """The share of the signal under each component that neither noise nor a response explains."""
    under = np.abs(shapes) > 0.05 * np.abs(shapes).max(axis=1, keepdims=True)
    points = under.sum(axis=1)
    squares = np.sum(residuals**2, axis=1)
    chance = np.sum(noise**2) * (2 * points + 7 * np.sqrt(points))
    excess = np.maximum(under @ squares - chance, 0)
    return np.sqrt(excess / (under @ np.sum(net**2, axis=1) + chance))


def final_caveats(component: Component) -> tuple[str, ...]:
    """Its own, or else that of wide limits, with the peak whose standard would help."""
    is_wide = component.is_overlapped and component.margin > MAX_MARGIN * abs(component.area)
    if component.caveats or not is_wide:
        return component.caveats
    if component.helper is None:
        return (WIDE,)
    other = f"a standard of the peak at {position(component.helper)}"
    standard = "its own standard" if component.helper == component.time else other
    return (f"{WIDE}: {standard} would narrow them most",)


def warn_of_caveats(runs: Sequence[Sequence[SeparatedGroup]]) -> None:
    """A warning for each of the few kinds of caveat that concern the largest components."""
    entries = []
    for groups in runs:
        sizes = [np.abs(g.areas) * np.linalg.norm(g.responses / g.noise, axis=1) for g in groups]
        least = MIN_WARNED * max(map(np.max, sizes), default=0)
        for group, own in zip(groups, sizes, strict=True):
            entries += [
                (size, group.run, time, caveat)
                for size, time, caveats in zip(own, group.times, group.caveats, strict=True)
                for caveat in caveats
                if caveat != NOT_DETECTED and (own.max() >= least or caveat.startswith(ELSEWHERE))
            ]
    kinds: dict[str, list[tuple[str, float, str]]] = {}
    for _, run, time, caveat in sorted(entries, key=lambda entry: -entry[0]):
        kind, _, remedy = caveat.partition(": ")
        kinds.setdefault(kind, []).append((run, time, remedy))
    for kind, ((run, time, remedy), *others) in list(kinds.items())[:MAX_WARNINGS]:
        more = f" The Caveat column shows {len(others)} more like it." if others else ""
        advice = f"{ADVICE[kind]}: {remedy}" if remedy else ADVICE[kind]
        warn(f"In run '{run}', the component at {position(time)} {advice}.{more}")
