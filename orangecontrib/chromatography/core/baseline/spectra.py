"""One choice of peaks for all the traces that show them. Lengths are in blocks."""

import numpy as np

from ..model import Array
from .bridging import bulge, spans
from .gaps import Mask
from .regions import BROAD_SHARE, Region, covered_by

# Absorption bands are tens of nanometres wide, so this many parts of a spectrum show every peak.
_BANDS = 12
# A gap longer than this share of the run may be a hump of drift.
_LONG_SHARE = 0.1
_SAME_SHAPE = 0.95  # correlation


def band_members(count: int, spectrum: bool) -> list[Array]:
    """The traces in whose mean peaks are looked for: neighbouring wavelengths, or each alone."""
    return np.array_split(np.arange(count), min(count, _BANDS) if spectrum else count)


def agreed_masks(bands: list[Array], masks: list[Mask], found: list[list[Region]]) -> list[Mask]:
    """The masks of the bands, once those that show the same hump treat it alike.

    The band in which a hump is tallest decides whether it is a peak and how far it reaches.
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
            humps = np.array([bulge(band[gap]) for band in bands])
            sizes = np.linalg.norm(humps, axis=1)
            alike = np.abs(humps @ humps[index]) >= _SAME_SHAPE * sizes * sizes[index]
            tallest = int(np.argmax(sizes * alike))
            drift = end - start > _LONG_SHARE * count and masks[tallest].free[gap].mean() > 0.5
            agreed[index].free[gap] &= ~narrow[gap] if drift else False
            for other in np.flatnonzero(alike) if tallest == index else ():
                agreed[other].free[gap] = False
                agreed[other].negative[gap] |= humps[other].sum() < 0
    return agreed
