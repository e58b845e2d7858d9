"""One choice of peaks for all the traces that show them. Lengths are in blocks."""

import numpy as np
from scipy.ndimage import median_filter

from ..model import Array
from ..signal.sampling import spans
from .bridging import bulge
from .gaps import Mask
from .regions import BROAD_SHARE, Region, covered_by

# Absorption bands are tens of nanometres wide, so this many parts of a spectrum show every peak.
_BANDS = 12
# A gap longer than this share of the run may be a hump of drift.
_LONG_SHARE = 0.1
_HUMP_SHARE = 0.2  # of all that the gap holds
_SAME_SHAPE = 0.95  # correlation
_OUTLINE_PARTS = 8  # what is much shorter than this part of a long gap is no part of its hump


def band_members(count: int, spectrum: bool) -> list[Array]:
    """The traces in whose mean peaks are looked for: neighbouring wavelengths, or each alone."""
    return np.array_split(np.arange(count), min(count, _BANDS) if spectrum else count)


def agreed_masks(bands: list[Array], masks: list[Mask], found: list[list[Region]]) -> list[Mask]:
    """The masks of the bands, once those that show the same hump treat it alike.

    They vote, by its size in each, on whether it is a peak; the tallest says how far it reaches.
    Narrow peaks on a hump of drift stay peaks. A band that shows something else there, such as a
    gradient at a short wavelength, is not overruled.
    """
    if len(bands) == 1:
        return masks
    count = len(bands[0])
    agreed = [Mask(np.ones(count, bool), mask.negative.copy()) for mask in masks]
    for index, (mask, regions) in enumerate(zip(masks, found, strict=True)):
        narrow = covered_by([r for r in regions if r.width < BROAD_SHARE * count], count)
        for start, end in spans(~mask.free):
            gap = slice(start, end)
            broad = end - start > _LONG_SHARE * count and _is_hump(bands[index][gap])
            humps = np.array([(_outline if broad else bulge)(band[gap]) for band in bands])
            sizes = np.linalg.norm(humps, axis=1)
            alike = np.abs(humps @ humps[index]) >= _SAME_SHAPE * sizes * sizes[index]
            votes = sizes * alike
            as_peak = np.array([other.free[gap].mean() < 0.5 for other in masks])
            if broad and votes[as_peak].sum() < votes.sum() / 2:
                agreed[index].free[gap] &= ~narrow[gap]
                continue
            leads = np.argmax(votes * as_peak) == index
            for other in {index, *np.flatnonzero(alike & leads)}:
                agreed[other].free[gap] = False
                agreed[other].negative[gap] |= other != index and humps[other].sum() < 0
    return agreed


def _is_hump(values: Array) -> bool:
    """Whether a long gap holds something broad, and not just a row of narrow peaks."""
    return bool(np.ptp(_outline(values)) > _HUMP_SHARE * np.ptp(bulge(values)))


def _outline(values: Array) -> Array:
    """The hump in a long gap, without narrow peaks that only some bands may show."""
    return median_filter(bulge(values), len(values) // _OUTLINE_PARTS | 1, mode="nearest")
