"""What a pool of fractions holds."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan

import numpy as np

from ..axis import position
from ..model import Channel, distinct
from ..recording import Mark
from .find import integrate_channel
from .fractions import contents

ABSORBANCE_UNITS = {"AU": 1.0, "mAU": 1e-3, "µAU": 1e-6, "uAU": 1e-6}
USUAL_YIELD = 0.9


@dataclass(frozen=True)
class Pooled:
    """A component's area in a pool, in percent of all in the pool and of all of the component."""

    component: Channel
    area: float
    share: float
    recovered: float


def pooled(components: Sequence[Channel], tubes: Sequence[Mark]) -> list[Pooled]:
    """The sum of the tubes' contents. The shares are NaN if a tube's purity is unknown."""
    found = list(contents(components, tubes))
    areas, yields = dict.fromkeys(components, 0.0), dict.fromkeys(components, 0.0)
    for content in found:
        areas[content.component] += content.area
        yields[content.component] += content.share
    sizes = {part: abs(areas[part]) for part in components if yields[part] > 0}
    first, last = components[0].time[[0, -1]]
    is_known = all(tube.end > first and tube.start < last for tube in tubes)
    is_known = is_known and not any(np.isnan(c.purity) and c.share > 0 for c in found)
    total = sum(sizes.values()) if is_known else nan
    return [Pooled(c, areas[c], 100 * size / total, yields[c]) for c, size in sizes.items()]


def usual_pool(product: Channel, tubes: Sequence[Mark]) -> slice:
    """The tubes with the middle `USUAL_YIELD` of what was collected of the product."""
    shares = {content.fraction: content.share for content in contents([product], tubes)}
    running = np.cumsum([max(shares.get(tube, 0.0), 0.0) for tube in tubes])
    first, last = running.searchsorted(running[-1] * (1 + USUAL_YIELD * np.array([-1, 1])) / 2)
    return slice(int(first), int(last) + 1)


def peaks_as_components(channel: Channel) -> list[Channel]:
    """Each integrated peak above its baseline, and zero elsewhere."""
    found, (first, last) = integrate_channel(channel), channel.time[[0, -1]]
    names = distinct(f"Peak at {position(peak.retention_time)}" for peak in found.peaks)
    parts = []
    for name, outline in zip(names, found.outlines, strict=True):
        time, low, high = outline.curves(channel.time, channel.values)
        before, after = np.nextafter(time[[0, -1]], [-np.inf, np.inf])
        clock, kept = np.unique(np.r_[time, first, before, after, last], return_index=True)
        values = np.r_[high - low, np.zeros(4)][kept]
        parts.append(Channel(name, clock, values, channel.unit, component=True))
    return parts


def mass(area: float, unit: str, extinction: float, path_length: float) -> float:
    """Milligrams by Beer's law, from an area in `unit` x mL, mL/(mg cm) and cm."""
    return area * ABSORBANCE_UNITS[unit] / (extinction * path_length)
