"""What must be known about a component before its area is used."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import find_peaks

from ..axis import position
from ..errors import warn
from ..model import Array
from .estimate import Estimate
from .fit import unit_rows
from .result import SeparatedGroup

MAX_WARNINGS = 3
MIN_WARNED = 0.01  # of a run's largest component: the caveat of a smaller one stays in its row
MAX_MARGIN = 0.1  # of an overlapped area
MIN_ANGLE = 0.015  # radians: closer responses are told apart by shape alone
MAX_END = 0.03  # a component still this high at the end of its window has lost part of its area
MIN_SHOULDER = 0.15  # of the curvature at the apex

SHAPE_ALONE, LEFT_OVER, SHOULDER = "Told apart by shape only", "Unexplained signal", "Shoulder"
CLIPPED, GUESSED, CUT_OFF, WIDE = "Clipped", "Count forced", "Cut off", "Wide limits"
UNMEASURED, NOT_DETECTED = "Cannot be told from zero", "Not detected"
ADVICE = {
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


@dataclass(frozen=True, eq=False)
class Findings:
    """For each component: the share of it that is `overlapped`, and under a `clipped` top; the
    sine between its response and its neighbours'; and the share of signal `left` unexplained, of
    which any pure peak leaves the `misfit`.
    """

    found: Estimate
    overlapped: Array
    clipped: Array
    sines: Array
    left: Array
    misfit: float
    guessed: bool

    def in_doubt(self) -> dict[str, Array]:
        """Where the model itself fails, the share of each area that its limits cannot speak for.

        A share that is nearly zero flags a caveat which the limits already cover.
        """
        shapes = np.abs(self.found.shapes)
        ends = shapes[:, [0, -1]].max(axis=1) / shapes.max(axis=1)
        return {
            GUESSED: self.overlapped * self.guessed,
            CLIPPED: 0.3 * self.clipped * (self.clipped > 0.01),
            CUT_OFF: ends * (ends > MAX_END),
            LEFT_OVER: np.minimum(3 * self.left, 1) * (self.left > 5 * self.misfit),
            SHAPE_ALONE: 0.5 * self.overlapped * (self.sines < MIN_ANGLE),
            SHOULDER: 1e-9 * np.array([_has_shoulder(shape) for shape in shapes]),
        }


def _has_shoulder(shape: Array) -> bool:
    """Whether it bends downwards in two places."""
    lag = int(np.sum(shape > shape.max() / 2) / 6) + 1
    middle = shape[lag:-lag]
    bend = (2 * middle - shape[: -2 * lag] - shape[2 * lag :]) * (middle > 0.1 * shape.max())
    least = MIN_SHOULDER * bend.max(initial=0)
    return len(find_peaks(bend, least, prominence=least)[0]) > 1


def left_over(net: Array, residuals: Array, noise: Array, shapes: Array) -> Array:
    """The share of the signal under each component that neither noise nor a response explains."""
    under = np.abs(shapes) > 0.05 * np.abs(shapes).max(axis=1, keepdims=True)
    points = under.sum(axis=1)
    squares, beside = np.sum(residuals**2, axis=1), ~under.any(axis=0)
    usual = max(np.sum(noise**2), squares[beside].mean() if beside.any() else 0.0)
    chance = usual * (2 * points + 7 * np.sqrt(points))
    excess = np.maximum(under @ squares - chance, 0)
    return np.sqrt(excess / (under @ np.sum(net**2, axis=1) + chance))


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


def wide_limits(time: float | None, is_own: bool) -> str:
    """The caveat, with the peak whose standard would help."""
    if time is None:
        return WIDE
    standard = "its own standard" if is_own else f"a standard of the peak at {position(time)}"
    return f"{WIDE}: {standard} would narrow them most"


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
                if caveat != NOT_DETECTED and own.max() >= least
            ]
    kinds: dict[str, list[tuple[str, float, str]]] = {}
    for _, run, time, caveat in sorted(entries, key=lambda entry: -entry[0]):
        kind, _, remedy = caveat.partition(": ")
        kinds.setdefault(kind, []).append((run, time, remedy))
    for kind, ((run, time, remedy), *others) in list(kinds.items())[:MAX_WARNINGS]:
        more = f" The Caveat column shows {len(others)} more like it." if others else ""
        advice = f"{ADVICE[kind]}: {remedy}" if remedy else ADVICE[kind]
        warn(f"In run '{run}', the component at {position(time)} {advice}.{more}")
