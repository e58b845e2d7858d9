"""Pooling the fractions of a purification."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import nan

import numpy as np
from Orange.data import Table

from ..core.axis import VOLUME_AXIS
from ..core.checks import check_positive
from ..core.errors import ChromatographyError, warn
from ..core.integration import pooling
from ..core.integration.fractions import spanned
from ..core.model import Channel, Run, distinct, listing
from ..core.recording import FRACTION, Mark
from ..core.signal.clipping import clipped_points
from ..tables.chromatograms import to_runs
from ..tables.pools import pool_table
from ..tables.recordings import to_marks

__all__ = ["Pool", "pool_fractions"]

_WIDEST_SURE = 0.1  # the 95% half-width of a component's area, as a share of it


@dataclass(frozen=True, eq=False)
class Pool:
    """`table` has a row for each component in the pool, the product first.

    `tubes` are the pooled ones among the run's `fractions`. `components` are the curves that
    were counted, and `channel` names the measured one that they are the peaks of, if any.
    """

    table: Table
    run: str
    channel: str
    product: str
    tubes: Sequence[Mark]
    fractions: Sequence[Mark]
    components: Sequence[Channel]


def pool_fractions(
    data: Table,
    fractions: Table,
    first: str | None = None,
    last: str | None = None,
    *,
    run: str | None = None,
    channel: str | None = None,
    product: str | None = None,
    extinction: float | None = None,
    path_length: float | None = None,
) -> Pool:
    """Give a pool's volume, each component's share and yield, and the product's mass.

    Parameters
    ----------
    data : Table
        `Separation.components`; or chromatograms, whose integrated peaks count as the components.
    fractions : Table
        `Reading.fractions`.
    first, last : str, optional
        The labels of the pool's ends. By default it holds the middle 90% of the product.
    run : str, optional
        By default the first that has fractions.
    channel : str, optional
        For chromatograms. By default the absorbance at 280 nm, or else the first absorbance.
    product : str, optional
        A component's name. By default the largest in the pool, or in all fractions.
    extinction : float, optional
        The product's absorbance at 1 mg/mL and 1 cm, on the channel of the areas.
    path_length : float, optional
        Centimetres, of the cell or that to which the instrument scales its signal.

    Returns
    -------
    Pool
        Its `table` has Pool volume (mL), Share of pool and Yield (percent, by area), Area, and
        for the product Mass (mg) and Concentration (mg/mL). Without a volume axis it has
        neither volume nor mass.

    Examples
    --------
    >>> from pathlib import Path
    >>> from Orange.data import Table
    >>> components = chrom.separate(chrom.simulate().chromatograms).components
    >>> components = chrom.convert_axis(components, "volume", flow_rate=1.0)
    >>> run = components.domain["Run"].values[0]
    >>> rows = f"{run},Fraction,A1,0.1,0.6\\n{run},Fraction,A2,0.6,1.3\\n"
    >>> _ = Path("fractions.csv").write_text("Run,Mark,Label,Start,End\\n" + rows)
    >>> pool = chrom.pool_fractions(components, Table("fractions.csv"), "A1", "A2")
    >>> pool.table.get_column("Pool volume").round(2).tolist()
    [1.2, 1.2]
    """
    check_positive(optional=True, extinction=extinction, path_length=path_length)
    chosen, collected = _collected(to_runs(data), fractions, run)
    measured = None if chosen.channels[0].component else _measured(chosen, channel)
    components = pooling.peaks_as_components(measured) if measured else list(chosen.channels)
    labels = [tube.label for tube in collected]
    ends = [_place(label, labels, "fraction") for label in (first, last) if label]
    tubes = collected[min(ends) : max(ends) + 1] if first and last else collected
    if product:
        main = components[_place(product, [part.name for part in components], "component")]
    else:
        main = max(_held(chosen, components, tubes), key=lambda part: part.area).component
    if not (first and last):
        usual = pooling.usual_pool(main, collected)
        start = ends[0] if first else min([usual.start, *ends])
        tubes = collected[start : 1 + (ends[0] if last else max(usual.stop - 1, start))]
    parts = _held(chosen, components, tubes)
    parts.sort(key=lambda part: (part.component is not main, -abs(part.area)))
    masses = [nan] * len(parts)
    if parts[0].component is not main:
        warn(f"The pool holds none of '{main.name}'. Choose other fractions, or another product.")
    elif extinction or path_length:
        masses[0] = _mass(chosen, parts[0], extinction, path_length)
    _check(chosen, measured, tubes, parts)
    volume = sum(tube.end - tube.start for tube in tubes) if chosen.axis == VOLUME_AXIS else nan
    table = pool_table(chosen.name, tubes, volume, parts, masses)
    name = measured.name if measured else ""
    return Pool(table, chosen.name, name, main.name, tubes, collected, components)


def _collected(runs: Sequence[Run], fractions: Table, name: str | None) -> tuple[Run, list[Mark]]:
    """A run and its fractions in order, with distinct labels."""
    marks = {
        run: [m for m in own if m.kind == FRACTION] for run, own in to_marks(fractions).items()
    }
    runs = [run for run in runs if marks.get(run.name)]
    if not runs:
        raise ChromatographyError("No run has fractions. Give the fractions of the same runs.")
    run = runs[_place(name, [run.name for run in runs], "run with fractions") if name else 0]
    tubes = sorted(marks[run.name], key=lambda mark: mark.start)
    labels = distinct(tube.label or str(number) for number, tube in enumerate(tubes, 1))
    return run, [replace(tube, label=label) for tube, label in zip(tubes, labels, strict=True)]


def _measured(run: Run, name: str | None) -> Channel:
    if name:
        return run.channel(name)
    return max(run.detectors, key=lambda c: (c.unit in pooling.ABSORBANCE_UNITS, "280" in c.name))


def _place(name: str, names: Sequence[str], kind: str) -> int:
    if name not in names:
        raise ChromatographyError(f"There is no {kind} '{name}'. Choose among {listing(names)}.")
    return names.index(name)


def _held(run: Run, components: Sequence[Channel], tubes: Sequence[Mark]) -> list[pooling.Pooled]:
    if not components or not (parts := pooling.pooled(components, tubes)):
        raise ChromatographyError(
            f"Run '{run.name}' has no peak in these fractions. Choose others, or another channel."
        )
    return parts


def _mass(
    run: Run, product: pooling.Pooled, extinction: float | None, path_length: float | None
) -> float:
    unit = product.component.unit
    if not (extinction and path_length):
        warn("The mass needs both the extinction coefficient and the path length.")
    elif run.axis != VOLUME_AXIS:
        warn("The mass needs a run against volume. Give the flow rate in Detector Reader.")
    elif unit not in pooling.ABSORBANCE_UNITS:
        warn(f"The mass needs an absorbance in AU or mAU, and the signal's unit is '{unit}'.")
    else:
        return pooling.mass(product.area, unit, extinction, path_length)
    return nan


def _check(
    run: Run, measured: Channel | None, tubes: Sequence[Mark], parts: Sequence[pooling.Pooled]
) -> None:
    product, where = parts[0].component, f"In run '{run.name}'"
    if measured is not None:
        clipped = measured.time[clipped_points(measured.values)]
        in_pool = any(spanned(tubes, time, time) for time in clipped)
        if in_pool or np.interp(clipped, product.time, product.values).any():
            warn(
                f"{where}, '{measured.name}' is saturated, so mass, shares and yield are wrong. "
                "Choose a wavelength that absorbs less, or measure the pool itself."
            )
    if np.isnan(parts[0].share):
        warn(
            f"{where}, the pool reaches beyond what was separated or recorded, or holds a "
            "component that was measured on another channel, so it has no shares. Widen the "
            "separator's window, or separate on a channel that sees all components."
        )
    if product.area_doubt > _WIDEST_SURE:
        warn(
            f"{where}, the area of '{product.name}' is only known to {product.area_doubt:.0%}, and "
            "so are its share and mass. See the separator's caveats."
        )
