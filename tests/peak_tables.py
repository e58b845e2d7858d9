"""Small peak tables and typed tables, for identification and quantification."""

import numpy as np
from Orange.data import Table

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


def component_peaks(runs, times):
    """As a separator lists them. `runs` maps a name to each component's (area, 95% half-width)."""
    cells = [(run, *pair) for run, areas in runs.items() for pair in areas.items()]
    rows = [PeakRow(run, "D1", peak(times[name], *area)) for run, name, area in cells]
    names = category_column("Component", [name for _, name, _ in cells])
    return peak_table(rows, metas=[names], runs=list(runs))


def loaded(folder, text):
    """A text as Orange's File widget loads it."""
    path = folder / "typed.csv"
    path.write_text(text, "utf-8")
    return Table(str(path))


# The time of a peak listed at `t`, at the share `u` of the way through a batch.
DRIFTS = {
    "none": lambda t, u: t,
    "4% later": lambda t, u: t * (1 + 0.04 * u),
    "4% earlier": lambda t, u: t * (1 - 0.04 * u),
    "12% later": lambda t, u: t * (1 + 0.12 * u),
    "warming up": lambda t, u: t * (1 - 0.05 * (1 - np.exp(-6 * u))),
    "a cycle of 3%": lambda t, u: t * (1 + 0.03 * np.sin(2 * np.pi * u)),
    "a step of 3%": lambda t, u: t * (1 + 0.03 * (u > 0.5)),
    "late peaks more": lambda t, u: t * (1 + 0.06 * u * (t / 10) ** 2),
    "0.3 min for all": lambda t, u: t + 0.3 * u,
    "an old library": lambda t, u: t * (1.03 + 0.01 * u),
}


def drifting_runs(drift, times, seed=0, count=60, absent=0.0, foreign=0, shuffled=False):
    """Each run's (time, area) pairs. The k-th of `times` has the area k + 1, a foreign peak 0.5.

    After five standards, each compound is absent with the probability `absent`, and there are
    `foreign` peaks anywhere. Each time has a random error of 0.1%.
    """
    random, runs = np.random.default_rng(seed), []
    for index in range(count):
        held = [(t, k + 1) for k, t in enumerate(times) if index < 5 or random.random() >= absent]
        held += [(t, 0.5) for t in random.uniform(1, 12, foreign * (index >= 5))]
        moved = [(DRIFTS[drift](t, index / count), area) for t, area in held]
        runs.append([(t * random.normal(1, 0.001), area) for t, area in moved])
    order = random.permutation(count) if shuffled else range(count)
    return {f"run {index}": runs[index] for index in order}
