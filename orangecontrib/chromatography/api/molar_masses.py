"""Molar masses from size-exclusion runs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from math import isnan
from typing import Any

import numpy as np
from Orange.data import Table

from ..core.axis import position, worded
from ..core.checks import Window, checked_window, one_of
from ..core.errors import ChromatographyError, warn
from ..core.integration.find import Integration, integrate_channel
from ..core.model import Run, listing
from ..core.molar_mass.averages import Distribution, distribution, polymer_peaks
from ..core.molar_mass.curve import AUTOMATIC, TERMS, MassCurve, fit_mass_curve
from ..core.progress import each_run, steps
from ..tables import molar_mass as tables
from ..tables.chromatograms import to_runs
from ..tables.molar_mass import Standard
from ..tables.run_names import find_runs

__all__ = ["MolarMasses", "molar_mass", "molar_mass_in_detail"]

_MOST_OUTSIDE, _MOST_NEGATIVE = 0.05, 0.02  # shares of the area
_MOST_RESIDUAL = 0.1  # in log10, which is 26%


@dataclass(frozen=True)
class MolarMasses:
    """`masses` is the table of `molar_mass`, and `amounts` the same figures for `summarize`.

    `distributions` has dw/dlog M at each point, and `standards` each one's time and residual.
    """

    masses: Table
    amounts: Table
    distributions: Table
    standards: Table
    curve: MassCurve = field(repr=False)
    found: Mapping[str, Distribution] = field(repr=False)
    runs: Sequence[Run] = field(repr=False)
    channel: str = ""


def molar_mass(data: Table, standards: Table | None = None, **options: Any) -> Table:
    """The molar-mass averages of each size-exclusion run, relative to narrow standards.

    Parameters
    ----------
    data, standards, **options
        Those of `molar_mass_in_detail`.

    Returns
    -------
    Table
        A row a run with `Mn`, `Mp`, `Mw`, `Mz` (g/mol) and `Dispersity`, the limits of each
        (`Mn low` ...), `Area outside standards` in percent, and a `Flag`.

    Examples
    --------
    >>> from Orange.data import ContinuousVariable, Domain, Table
    >>> columns = Domain([ContinuousVariable("Molar mass"), ContinuousVariable("Retention time")])
    >>> standards = Table.from_list(columns, [[1e6, 0.5], [1e5, 3], [1e4, 5.5], [1e3, 8]])
    >>> len(chrom.molar_mass(chrom.simulate("calibration").chromatograms, standards))
    7
    """
    if unknown := sorted(options.keys() - (molar_mass_in_detail.__kwdefaults__ or {}).keys()):
        raise TypeError(f"molar_mass() got an unexpected keyword argument '{unknown[0]}'")
    return molar_mass_in_detail(data, standards, **options).masses


def molar_mass_in_detail(
    data: Table,
    standards: Table | None = None,
    *,
    curve: str = AUTOMATIC,
    channel: str | None = None,
    window: Window | None = None,
    baseline: Window | None = None,
    runs: Table | None = None,
) -> MolarMasses:
    """The averages, the differential distributions and the calibration.

    Parameters
    ----------
    data : Table
        Chromatograms from a concentration detector.
    standards : Table, optional
        `Molar mass` (g/mol), and `Retention time` (or volume) or `Run`. A run that is listed
        several times is a mixture. By default, the runs with names such as PMMA88.5kDa.
    curve : {"automatic", "straight", "cubic"}
        Of log M against time. Automatic is cubic if that fits significantly better.
    channel : str, optional
        By default the first detector.
    window : (float, float), optional
        The range to sum. By default each run's polymer peak, without the solvent's dips.
    baseline : (float, float), optional
        Two times at which the baseline meets the signal. By default it is fitted beside the peak.
    runs : Table, optional
        `Reading.runs`, whose sample names may state the standards' masses.

    Returns
    -------
    MolarMasses
        The tables `masses`, `amounts`, `distributions` and `standards`.

    Examples
    --------
    >>> from Orange.data import ContinuousVariable, Domain, Table
    >>> columns = Domain([ContinuousVariable("Molar mass"), ContinuousVariable("Retention time")])
    >>> standards = Table.from_list(columns, [[1e6, 0.5], [1e5, 3], [1e4, 5.5], [1e3, 8]])
    >>> data = chrom.simulate("calibration").chromatograms
    >>> round(chrom.molar_mass_in_detail(data, standards).standards[1]["Mp without it"])
    100000
    """
    one_of(curve, [AUTOMATIC, *TERMS], "curve")
    window, baseline = checked_window(window), checked_window(baseline)
    by_name = {run.name: run for run in to_runs(data)}
    name = channel or next(iter(by_name.values())).detectors[0].name

    @cache
    def integrated(run: str) -> Integration:
        return integrate_channel(by_name[run].channel(name))

    proposed = tables.proposed_standards(list(by_name), runs)
    if not (listed := proposed if standards is None else tables.read_standards(standards)):
        raise ChromatographyError(
            "There are no standards. List their molar masses, or name their runs like PMMA88.5kDa."
        )
    listed = _timed(listed, list(by_name), integrated)
    masses, times = np.reshape([row[1:] for row in listed], (-1, 2)).T
    fitted = fit_mass_curve(times, masses, curve)
    _check_fit(fitted)
    found = dict(
        each_run(
            by_name.values(),
            lambda run: (
                run.name,
                distribution(run.channel(name), integrated(run.name), fitted, window, baseline),
            ),
        )
    )
    calibrating = {row.run for row in listed}
    flags = [_flag(run, result, run in calibrating) for run, result in found.items()]
    results = (
        *tables.mass_tables(found, flags, name, listed),
        tables.standards_table(listed, fitted),
    )
    return MolarMasses(*results, fitted, found, list(by_name.values()), name)


def _timed(
    listed: list[Standard], names: list[str], integrated: Callable[[str], Integration]
) -> list[Standard]:
    """Each with a time. Those of one run take its tallest peaks, the heaviest the earliest."""
    if wrong := [row for row in listed if not row.mass > 0]:
        raise ChromatographyError(f"A standard's molar mass is {wrong[0].mass:g}. Correct it.")
    timed = [row for row in listed if not isnan(row.time)]
    for text in steps(dict.fromkeys(row.run for row in listed if isnan(row.time))):
        masses = sorted((row.mass for row in listed if row.run == text), reverse=True)
        if (run := find_runs([text], names, {})[text]) is None:
            raise ChromatographyError(
                f"The standard of {masses[0]:g} g/mol names no run that is here ('{text}'). "
                + worded("Correct the name, or give its retention time.")
            )
        peaks = sorted(polymer_peaks(integrated(run))[0], key=lambda peak: -peak.height)
        if len(peaks) < len(masses):
            raise ChromatographyError(
                f"Run '{run}' has {len(peaks)} peaks for {len(masses)} standards. "
                + worded("Check the channel, or type each retention time.")
            )
        times = sorted(peak.retention_time for peak in peaks[: len(masses)])
        found = (Standard(run, *pair) for pair in zip(masses, times, strict=True))
        timed += [row for row in found if not any(row[:2] == other[:2] for other in timed)]
    return sorted(timed, key=lambda row: row.time)


def _check_fit(curve: MassCurve) -> None:
    if len(curve.times) == TERMS[curve.kind]:
        warn("The curve passes through all standards, so the limits lack its error. Add one more.")
    if off := [f"{mass:g}" for mass in curve.masses[np.abs(curve.residuals) > _MOST_RESIDUAL]]:
        warn(
            f"The standard of {listing(off)} g/mol is over 25% off the curve. Check its mass and "
            "its peak, or try the other curve."
        )


def _flag(run: str, result: Distribution, is_standard: bool) -> str:
    """What is doubtful about a run, each with a warning unless the run is a standard."""
    doubts = {
        "Outside the standards": result.outside > _MOST_OUTSIDE
        and f"{result.outside:.0%} of its area lies outside the standards, where the curve is "
        "extrapolated. Add standards that cover it.",
        "Dip in the range": result.negative > _MOST_NEGATIVE
        and "Its range holds signal under the baseline. Move the range or the baseline.",
        "Cut off": result.cut
        and "Its peak is cut off by the range or the solvent. Check the range.",
        "Wide limits": max(a.high / a.value for a in result.averages.values()) > 2
        and "An average is uncertain by over a factor of two. Check the baseline and the curve.",
        "Clipped peak": result.clipped and "Its peak is clipped. Inject less.",
        "Peak left out": result.left_out
        and f"The peak at {position(*result.left_out)} is left out. Set a range to sum it.",
    }
    for text in () if is_standard else filter(None, doubts.values()):
        warn(f"Run '{run}': {text}")
    return "; ".join(flag for flag, text in doubts.items() if text)
