"""A small sequence whose amounts are known, for the results sheet and the report."""

import warnings

import orangecontrib.chromatography as chrom

from .peak_tables import named_peaks, typed

# These give the line 10 x, with an LOD of 0.467 and an LOQ of 1.414.
STANDARDS = {"s2": (2, 21), "s4": (4, 39), "s6": (6, 59), "s8": (8, 81)}


def quantified(areas, compound="A", **columns):
    """`areas` by run, None for no peak. Each of `columns` has the cells of some of those runs."""
    runs = {run: area for run, (_, area) in STANDARDS.items()} | areas
    known = {run: x for run, (x, _) in STANDARDS.items()} | columns.pop("known", {})
    cells = {
        name: [own.get(run, "" if name in ("Type", "Sample") else None) for run in runs]
        for name, own in columns.items()
    }
    sheet = typed(Run=list(runs), **{compound: [known.get(run) for run in runs]}, **cells)
    peaks = named_peaks({run: {compound: area} if area else {} for run, area in runs.items()})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", chrom.ChromatographyWarning)
        return chrom.quantify(peaks, sheet, unit="mM")
