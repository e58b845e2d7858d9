"""What is uncertain about a group's components, and what the data cannot decide at all."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.signal import find_peaks

from ..errors import warn
from ..integration.measure import trapezoid_weights
from ..model import Array
from .ensemble import Estimate
from .frame import Frame
from .profiles import independence
from .result import SeparatedGroup, Substance

TOUCHING = 0.01  # the share of a component that must lie under another for them to overlap
UNDECIDED = 0.015  # responses closer than this angle, in radians, are told apart by shape alone
BY_SHAPE = 0.5  # the share of an overlap that is in doubt when only shape divides it
UNEXPLAINED = 0.02  # of a component; a detector's non-linearity leaves up to half as much
UNSEEN = 0.3  # the share of what lies under a clipped top that is in doubt
CUT = 0.03  # a component still this high at the end of its window has lost part of its area
SLOW_TAIL = 0.005  # the SD of the share of a measured peak's area that is lost in its tail
DENT = 0.15  # of the curvature at the apex; a second bend this strong is a shoulder
DRIFT = 0.003  # the relative SD by which measured responses change with the amount injected

SHAPE_ALONE = (
    "could be told from a neighbour only by peak shape, since the responses are equal or there "
    "are more components than detectors. Add a detector or wavelength on which they differ"
)
LEFT_OVER = (
    "leaves signal that its response does not explain: a substance with the same retention "
    "time, misaligned channels or a non-linear detector. Give standards, align the channels or "
    "dilute the sample"
)
SHOULDER = (
    "has a shoulder with the same response as its apex, so it may be two substances that these "
    "detectors cannot tell apart. Add a detector or wavelength, or set the number of components"
)
CLIPPED = (
    "is clipped on a detector, so its top was estimated. Dilute the sample or choose other channels"
)
GUESSED = (
    "is a guess, since the data show fewer components than were asked for. Give standards or "
    "leave the count automatic"
)
UNMEASURED = (
    "has an area that cannot be told from zero: it is absent, or too faint or too much like its "
    "neighbour on these channels. Check the reference channel and the channels' alignment"
)
CUT_OFF = "is cut off by the end of its window, so part of its area is missing. Widen the window"


@dataclass(frozen=True, eq=False)
class Split:
    """A group's baseline-free signals `net`, over their noise, as `profiles.T @ directions`.

    `directions` are unit responses and `model` the fitted profiles, both a row a component.
    `shapeless` says that the profiles owe nothing to the fitted ones.
    """

    frame: Frame
    estimate: Estimate
    reference: int
    net: Array
    directions: Array
    model: Array
    profiles: Array
    shapeless: bool

    @cached_property
    def seconds(self) -> Array:
        return trapezoid_weights(self.frame.time)

    @cached_property
    def overlaps(self) -> Array:
        """The share of each component (row) that lies under each other one (column)."""
        sizes = np.abs(self.model)
        shared = np.minimum(sizes[:, None], sizes) @ self.seconds
        return shared / np.maximum(np.diag(shared), 1e-300)[:, None] - np.eye(len(sizes))

    @property
    def neighbours(self) -> Array:
        return self.overlaps > TOUCHING

    @cached_property
    def sines(self) -> Array:
        """How far each response stands from those of the components it overlaps, from 0 to 1."""
        rows = np.ones_like(self.neighbours) if self.shapeless else self.neighbours
        groups = [[k, *(j for j in np.flatnonzero(row) if j != k)] for k, row in enumerate(rows)]
        return np.array([independence(self.directions[members])[0] for members in groups])

    def noise_gains(self) -> Array:
        """Each component's noise over the reference channel's. NaN where shape alone decides."""
        sines = np.where(self.sines > 1e-6, self.sines, np.nan)
        return np.abs(self.directions[:, self.reference]) / sines

    def variance(self) -> Array:
        """Of each area on the reference channel, from noise, baseline, responses and shapes."""
        estimate, fitted = self.estimate, self.estimate.covariances[:, 0, 0]
        if self.shapeless:
            summed = estimate.misfit**2 * estimate.redundancy * (self.seconds @ self.seconds)
            return fitted + summed * self.noise_gains() ** 2
        moved = (self.profiles - self.model) @ self.seconds * self.directions[:, self.reference]
        return fitted + moved**2 + (0.0 if estimate.exact else self._from_slow_tails())

    def _from_slow_tails(self) -> Array:
        """Measured peaks trail off more slowly than any fit can see under the peaks that follow."""
        tails = (SLOW_TAIL * self.model @ self.seconds * self.directions[:, self.reference]) ** 2
        apexes = self.estimate.shapes.argmax(axis=1)
        return (apexes[:, None] >= apexes) @ tails

    def troubles(self, guessed: bool) -> dict[str, Array]:
        """For each thing that can go wrong, the share of each area that it puts in doubt."""
        shapes = self.estimate.shapes
        ends = shapes[:, [0, -1]].max(axis=1) / shapes.max(axis=1)
        undecided = (self.sines < UNDECIDED) & (not self.shapeless)
        hidden = shapes @ (self.seconds * self.frame.clipped.any(axis=1))
        left = self._left_over()
        return {
            SHAPE_ALONE: np.where(undecided, BY_SHAPE * self.overlaps.sum(axis=1), 0.0),
            LEFT_OVER: np.where(left > UNEXPLAINED, np.minimum(3 * left, 1), 0.0),
            SHOULDER: np.where(self._shouldered(), BY_SHAPE, 0.0),
            CLIPPED: np.where(hidden > TOUCHING, UNSEEN * hidden, 0.0),
            GUESSED: BY_SHAPE * self.overlaps.sum(axis=1) * guessed,
            CUT_OFF: np.where(ends > CUT, ends, 0.0),
        }

    def _shouldered(self) -> Array:
        """Whether each fitted shape bends downwards in two places."""
        time, shapes = self.frame.time, self.estimate.shapes
        bends = -np.gradient(np.gradient(shapes, time, axis=1), time, axis=1)
        tops = [
            find_peaks(
                bend * (shape > 0.1 * shape.max()), DENT * bend.max(), prominence=DENT * bend.max()
            )[0]
            for bend, shape in zip(bends, shapes, strict=True)
        ]
        return np.array([len(places) > 1 for places in tops])

    def _left_over(self) -> Array:
        """The signal under each component that neither noise nor any response accounts for.

        It is given as a share of all the signal there, since any of it may be the cause.
        """
        squares = np.sum((self.net - self.profiles.T @ self.directions) ** 2, axis=1)
        under = self.estimate.shapes > 0.05 * self.estimate.shapes.max(axis=1, keepdims=True)
        noise = self.net.shape[1] * under.sum(axis=1)
        excess = under @ squares - 1.5 * noise - 5 * np.sqrt(2 * noise)
        return np.sqrt(np.maximum(excess, 0) / (under @ np.sum(self.net**2, axis=1) + noise))


def response_spreads(split: Split, known: Sequence[Substance], noise: Array) -> list[Array]:
    """For each component, independent errors of its unit response as rows, one SD each."""
    spreads = [s.spread / noise / np.linalg.norm(s.response / noise) for s in known]
    for k in range(len(known), len(split.directions)):
        sizes, vectors = np.linalg.eigh(split.estimate.covariances[k])
        spread = (split.frame.basis @ vectors * np.sqrt(np.maximum(sizes, 0))).T
        spread /= np.linalg.norm(split.estimate.areas[k]) or 1
        drift = [] if split.estimate.exact else [np.diag(DRIFT * split.directions[k])]
        spreads.append(np.vstack([spread, *drift]))
    return spreads


def variance_from_responses(split: Split, spreads: Sequence[Array]) -> Array:
    """What the errors of the first components' responses add to each area's variance."""
    unmix = np.linalg.pinv(split.directions) * split.directions[:, split.reference]
    variance = np.zeros(len(split.directions))
    for k, spread in enumerate(spreads):
        changes = -spread @ unmix
        changes[:, k] += spread[:, split.reference]
        variance += np.sum(changes**2, axis=0) * (split.model[k] @ split.seconds) ** 2
    return variance


def warn_of_troubles(groups: Sequence[SeparatedGroup]) -> None:
    """One warning for each kind of trouble among the groups of one run."""
    places: dict[str, list[str]] = {}
    for group in groups:
        for substance, troubles in zip(group.substances, group.troubles, strict=True):
            for trouble in troubles:
                places.setdefault(trouble, []).append(f"{substance.time:.4g}")
    for trouble, times in places.items():
        which = f"the component at {times[0]} min"
        if len(times) > 1:
            which = (
                f"each of the components at {', '.join(times[:6])}{' ...' * (len(times) > 6)} min"
            )
        warn(f"In run '{groups[0].run}', {which} {trouble}. Mind the area limits.")
