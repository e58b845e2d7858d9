"""Which apexes are peaks, once they have a baseline, and which are drift. Lengths are in points."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..model import Array
from .apexes import usual_width
from .cluster import Cluster
from .extents import FAINT
from .maxima import Apex, has_feet
from .scales import Trace

BROAD = 1 / 30  # of the run: a wider rise may be drift
MAX_USUAL_WIDTHS = 3.0  # times the usual width of the run's peaks: so may a wider one
MINOR_SHARE = 0.2  # of a peak that is about as wide: beside it, so low a rise is no drift
MAX_LIKE_WIDTHS = 1.5  # times the width of a narrow peak of like height: nor is that
MAX_HEIGHT_RATIO = 20.0  # times its prominence: a lone or wide apex that is higher is drift
MAX_FULLNESS = 0.5  # a peak fills less of the box around it than a triangle, and an arch more
BASELINE_TOLERANCE = 0.02  # of a peak's height: within this the signal is on the baseline
MIN_REST_WIDTHS = 0.35  # widths for which it stays there beside a peak; beside a sine wave for 0.2


@dataclass
class Screen:
    """Judges the `apexes` of a trace. A broad peak has baseline on `sides` sides: none to two."""

    trace: Trace
    apexes: Sequence[Apex]
    sensitivity: float
    sides: int

    def __post_init__(self) -> None:
        self.usual = usual_width(self.apexes)
        self.tallest = max(apex.prominence for apex in self.apexes)

    def rest_widths(self, apex: Apex, flank: Array, limit: int) -> float:
        """For how many widths a flank, up to one width beyond `limit`, is on the baseline."""
        noise = min(self.trace.scale(apex.fwhm).noise, self.trace.scales[0].noise)
        flank = flank[: abs(limit - apex.index) + int(apex.width) + 2]
        return np.count_nonzero(abs(flank) < BASELINE_TOLERANCE * flank[0] + 2 * noise) / apex.width

    def is_peak(
        self, apex: Apex, cluster: Cluster, above: Array, resting: tuple[float, float]
    ) -> bool:
        """Whether an apex stands above the baseline, and is no wave, arch or ramp of drift.

        `resting` has the `rest_widths` at the cluster's two ends.
        """
        trace, scale = self.trace, self.trace.scale(apex.fwhm)
        least = max(scale.crest * scale.noise / self.sensitivity, apex.prominence / 4)
        is_alone, is_blunt = len(cluster.apexes) == 1, apex.core > MAX_USUAL_WIDTHS * self.usual
        is_slight = apex.prominence < BASELINE_TOLERANCE * self.tallest
        is_blunt |= is_slight and apex.fwhm > MAX_USUAL_WIDTHS * self.usual
        most = MAX_HEIGHT_RATIO * apex.prominence if is_alone or is_blunt else np.inf
        if not least <= above[apex.index - cluster.first] < most:
            return False
        is_at_end = min(apex.front, len(trace) - 1 - apex.back) < apex.fwhm / 3
        is_cut = not cluster.first and apex is cluster.apexes[0] and apex.index < 2 * apex.width
        if apex.prominence < (FAINT if is_at_end else is_cut * FAINT / 5) * scale.noise:
            return False  # the step with which a detector is zeroed, and the drift after it
        is_broad = apex.fwhm > BROAD * len(trace)
        if (
            (is_broad or is_blunt)
            and apex.prominence < self.tallest
            and _is_arch(apex, cluster, above)
        ):
            return False
        if min(resting) > 2 * MIN_REST_WIDTHS:
            return True
        if self.sides == 2 or not is_broad:
            return self.sides < 2
        is_minor = any(
            apex.prominence < MINOR_SHARE * other.prominence and apex.fwhm < 2 * other.fwhm
            for other in self.apexes
        )
        outer = zip((cluster.apexes[0], cluster.apexes[-1]), resting, strict=True)
        is_open = any(apex is end and length <= 2 * MIN_REST_WIDTHS for end, length in outer)
        rise = trace.values[cluster.last] - trace.values[cluster.first]
        rise -= trace.tilt * (cluster.last - cluster.first)
        is_bump = has_feet(trace.values, apex.index, int(apex.fwhm) + 1, apex.prominence)
        if is_open and abs(rise) > apex.prominence and not is_bump:  # the corner of a ramp
            return is_minor and not is_alone
        is_minor |= is_bump and any(
            apex.fwhm / MAX_LIKE_WIDTHS < other.fwhm <= MAX_LIKE_WIDTHS * BROAD * len(trace)
            and other.prominence > MINOR_SHARE * apex.prominence
            for other in self.apexes
        )
        return is_minor or not self.sides or max(resting) > MIN_REST_WIDTHS


def _is_arch(apex: Apex, cluster: Cluster, above: Array) -> bool:
    """Whether a rise has no outer foot, as the top of a hump or a gradient's bend beside a peak."""
    top, is_minor = (
        apex.index - cluster.first,
        above[apex.index - cluster.first] < MINOR_SHARE * above.max(),
    )
    is_first, is_last = apex is cluster.apexes[0], apex is cluster.apexes[-1]
    if not (is_first and is_last or is_minor and (is_first or is_last)):
        return False
    flank = above[0 if is_first else top : None if is_last else top + 1]
    # Smoothing brings in the flanks of taller neighbours.
    height = above[max(top - int(apex.fwhm / 2), 0) : top + int(apex.fwhm / 2) + 1].max()
    fullness = np.minimum(flank[flank > 0], height).mean() / height
    return (is_first == is_last or "C" not in cluster.ends) and fullness > MAX_FULLNESS


def outer_letters(background: Trace, clusters: Sequence[Cluster]) -> Iterator[str]:
    """Each cluster's `ends`, with V where the `background` leaves the line or a dip starts."""
    dips = [limit for c in clusters if c.sign < 0 for limit in (c.first, c.last)]
    for cluster in clusters:
        ends = list(cluster.ends)
        for side in (side for side in (-1, 1) if ends[side > 0] == "B" and cluster.sign > 0):
            apex, limit = cluster.outer(side)
            beyond = min(max(2 * limit - apex.index, 0), len(background) - 1)
            offset = background.level(beyond, int(apex.width / 2)) - cluster.level(beyond)
            slack = BASELINE_TOLERANCE * apex.prominence + 2 * background.noise(apex.fwhm)
            if abs(offset) > slack or any(abs(dip - limit) <= apex.width for dip in dips):
                ends[side > 0] = "V"
        yield "".join(ends)
