"""What the doubts about components mean for the fractions that hold them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..integration.fractions import Content
from ..integration.measure import trapezoid_weights
from ..model import Channel


@dataclass(frozen=True)
class Doubt:
    """The 95% half-width of a content's area, the limits of its purity, and the caveats."""

    margin: float
    purity: tuple[float, float]
    caveat: str


def doubts(components: Sequence[Channel], contents: Sequence[Content]) -> list[Doubt]:
    """For each of a run's contents. An area is most in doubt where it lies under another."""
    sizes = np.abs([component.values for component in components])
    disputed = np.minimum(sizes, sizes.sum(axis=0) - sizes)
    time, margins = components[0].time, {}
    for content in contents:
        k, mark = components.index(content.component), content.fraction
        whole, part = (
            trapezoid_weights(time),
            trapezoid_weights(np.clip(time, mark.start, mark.end)),
        )
        share = max(abs(content.share) / 100, part @ disputed[k] / (whole @ disputed[k] or np.inf))
        margins[id(content)] = float(content.component.area_doubt * (whole @ sizes[k]) * share)
    result = []
    for own in contents:
        others = [
            other for other in contents if other.fraction == own.fraction and other is not own
        ]
        margin, spread = margins[id(own)], sum(margins[id(other)] for other in others)
        rest = sum(abs(other.area) for other in others)
        parts = np.maximum(abs(own.area) + margin * np.array([-1, 1]), 0)
        totals = parts + np.maximum(rest + spread * np.array([1, -1]), 0)
        low, high = 100 * parts / np.maximum(totals, 1e-300) + 0 * own.purity
        unsure = [f"{c.component.name}: {c.component.caveat}" for c in others if _matters(c)]
        caveat = ". ".join(filter(None, [own.component.caveat, *unsure]))
        result.append(Doubt(margin, (min(low, own.purity), max(high, own.purity)), caveat))
    return result


def _matters(content: Content) -> bool:
    """Whether its component has a caveat, and may make up over 1% of the fraction."""
    return bool(content.component.caveat) and not content.purity < 1
