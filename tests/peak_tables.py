"""Small peak tables and typed tables, for identification and quantification."""

from orangecontrib.chromatography.core.integration.peak import Peak
from orangecontrib.chromatography.tables.columns import (
    build_table,
    category_column,
    number_column,
    text_column,
)
from orangecontrib.chromatography.tables.peaks import PeakRow, peak_table


def peak(time, area, doubt=0.0, **fields):
    limits = {"area_low": area - doubt, "area_high": area + doubt, "fwhm": 0.1}
    return Peak(time, time - 0.2, time + 0.2, area / 6, area, **limits, **fields)


def peaks_of(runs):
    """`runs` maps a name to its peaks, each (time, area on D1, area on D2 ...). Zero is no peak."""
    rows = [
        PeakRow(run, f"D{index + 1}", peak(time, area))
        for run, found in runs.items()
        for time, *areas in found
        for index, area in enumerate(areas)
        if area
    ]
    return peak_table(rows, runs=list(runs))


def named_peaks(runs, doubt=0.0):
    """`runs` maps a name to its areas by compound."""
    cells = [(run, *pair) for run, areas in runs.items() for pair in areas.items()]
    rows = [PeakRow(run, "D1", peak(1.0, area, doubt)) for run, _, area in cells]
    names = category_column("Compound", [name for _, name, _ in cells])
    return peak_table(rows, metas=[names], runs=list(runs))


def typed(**columns):
    """A table of text and numbers. An underscore in a name stands for a space."""
    built = [
        (text_column if isinstance(cells[0], str) else number_column)(name.replace("_", " "), cells)
        for name, cells in columns.items()
    ]
    return build_table("typed", [], built)
