"""The integrator's peaks on all channels, which a separation starts from and falls back on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..integration.find import DEFAULTS
from ..integration.measure import Z_95, trapezoid_weights
from ..integration.outline import Baseline, Outline
from ..integration.peak import Peak
from ..integration.shoulders import split_shoulders
from ..integration.trace import Trace
from ..model import Array
from . import caveats as said
from .channels import USUAL_MISFIT, Source
from .result import Component

MIN_OVERLAP = 0.01  # the share of a component that must lie under another for them to overlap
MAX_VALLEY = 0.03  # of its height: a valley that leaves about so much under the neighbour
MAX_TOUCHING = 0.05  # of its area: the limits of a peak that only touches a neighbour
SLOW_TAIL = 0.005  # the SD of the share of a measured peak that lies beyond any window


@dataclass(frozen=True, eq=False)
class Integrated:
    """A peak of one `trace` of a run: the reference, or the mean of `columns`, times `sign`."""

    source: Source
    trace: Trace
    outline: Outline
    peak: Peak
    columns: Array
    is_reference: bool
    sign: int

    @property
    def column(self) -> int | None:
        return int(self.columns[0]) if self.is_reference else None

    @cached_property
    def rows(self) -> slice:
        return self.outline.rows(self.source.time)

    @cached_property
    def seconds(self) -> Array:
        """The weights that give its area, between limits that may fall between points."""
        time = self.source.time[self.rows]
        return trapezoid_weights(np.clip(time, self.outline.start, self.outline.end))

    @cached_property
    def net(self) -> Array:
        """The (points, channels) signals above its baseline, less its riders."""
        time, high = self.source.time[self.rows], self.source.signals[self.rows].copy()
        for rider in self.outline.riders:
            under = (time >= rider.start) & (time <= rider.end)
            high[under] = self._drawn(rider.baseline, time[under])
        return high - self._drawn(self.outline.baseline, time)

    def _drawn(self, baseline: Baseline, time: Array) -> Array:
        left, right = (
            anchor.weights @ self.source.signals[anchor.first :][: len(anchor.weights)]
            for anchor in (baseline.left, baseline.right)
        )
        if self.column is not None:
            left[self.column], right[self.column] = self.sign * np.array(
                [baseline.left.level, baseline.right.level]
            )
        return left + np.outer(baseline.share(time), right - left)

    @cached_property
    def fwhm(self) -> float:
        return self.peak.fwhm if self.peak.fwhm > 0 else self.outline.width

    @property
    def rise(self) -> float:
        """How far it stands over the higher of its limits, which a step or a bend hardly does."""
        values = self.trace.values[self.rows] * np.sign(self.peak.area)
        return float(values.max() - values[[0, -1]].max())

    @property
    def margin(self) -> float:
        """The 95% half-width of its area, as a share of that."""
        share = (self.peak.area_high - self.peak.area_low) / 2 / self.peak.area
        return float(np.hypot(share, Z_95 * SLOW_TAIL)) if np.isfinite(share) else 1.0

    @cached_property
    def ends(self) -> Array:
        """The shares of its height that are left at its two limits."""
        _, low, high = self.outline.curves(self.trace.time, self.trace.values)
        return np.abs((high - low)[[0, -1]] / self.peak.height)

    @cached_property
    def is_fused(self) -> bool:
        """Whether it has a share in a neighbour, or a neighbour in it."""
        # A baseline through the valleys leaves no height there, but wide limits.
        ends = self.ends + (self.margin > MAX_TOUCHING)
        letters = zip(self.outline.boundaries, ends, strict=True)
        return any(at in "TE" or at == "V" and end > MAX_VALLEY for at, end in letters)

    @cached_property
    def parts(self) -> int:
        """How many peaks its shoulders show it to be."""
        is_upright = self.peak.area > 0 and not self.outline.riders
        return len(split_shoulders(self.trace, self.outline, DEFAULTS)) if is_upright else 1

    @cached_property
    def errors(self) -> Array:
        is_clipped = self.source.clipped[self.rows].any(axis=0)
        return self.source.cautious(np.abs(self.net).max(axis=0)) * np.where(is_clipped, 10, 1)

    @cached_property
    def _one_substance(self) -> tuple[Array, Array, Array]:
        """The response that explains most, each channel's own baseline, and what they leave."""
        scaled = self.net / self.errors
        x = np.linspace(-1, 1, len(scaled))
        profile = scaled @ np.linalg.svd(scaled, full_matrices=False)[2][0]
        terms = np.linalg.lstsq(design := np.c_[profile, x**0, x], self.net)[0]
        return terms[0], design[:, 1:] @ terms[1:], self.net - design @ terms

    @property
    def response(self) -> Array:
        return self._one_substance[0]

    @cached_property
    def is_plain(self) -> bool:
        """Whether it is resolved, and so clearly one substance that a fit could add nothing."""
        if self.is_fused or self.column is None or "C" in self.outline.boundaries:
            return False
        window = int(self.fwhm / self.trace.detection.step / 4) + 1
        left = uniform_filter1d(self._one_substance[2] / self.errors, window, axis=0)
        is_one = np.linalg.norm(left) < USUAL_MISFIT * np.linalg.norm(self.net / self.errors)
        return bool(is_one) and self.parts == 1

    def component(self, group: float) -> tuple[Component, Array]:
        """The peak as the integrator divided it, and what that leaves of the signals."""
        source, rows, (response, baselines, left) = self.source, self.rows, self._one_substance
        areas = self.sign * np.sign(self.peak.area) * self.seconds @ self.net / self.errors
        column = int(self.columns[areas[self.columns].argmax()])
        profile = np.zeros(len(source.time))
        profile[rows] = self.net[:, column] * self.seconds / source.seconds[rows]
        response = response / (response[column] or 1e-9 * self.errors[column])
        response = np.where(
            source.is_positive & source.is_positive[column], response.clip(0), response
        )
        response[column], shape = 1, np.abs(profile[None, rows])

        weighted = self.net / self.errors, left / self.errors, source.noise / self.errors
        clipped = shape @ source.clipped[rows, column] / shape.sum()
        shares = said.faults(shape, clipped, said.left_over(*weighted, shape), source.misfit)
        shares[said.CUT_OFF] *= "C" in self.outline.boundaries
        caveats = [caveat for caveat, share in shares.items() if share[0] > 0]
        if self.is_fused:
            caveats = [said.NOT_SEPARATED, *(own for own in caveats if own != said.LEFT_OVER)]
        area, share = float(profile @ source.seconds), np.linalg.norm([*shares.values()])
        margin = float(np.hypot(self.margin, share))
        doubt = Z_95 * left.std(axis=0) / np.linalg.norm(profile)
        excess = self.errors / np.hypot(source.noise, source.trusted(np.abs(self.net).max(axis=0)))
        trust = np.minimum(np.median(excess) / excess, 1)
        found = Component(
            *(column, self.peak.retention_time, self.fwhm, rows, profile, margin * profile),
            *(response, doubt, trust, area, margin * abs(area)),
            caveats=tuple(caveats),
            group=group,
        )
        baselines[:, column] = 0
        return found, (self.net - baselines - np.outer(self.net[:, column], response))
