"""Separating overlapped peaks by the ratio of two detectors."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from Orange.data import Table

from ..core.axis import worded
from ..core.checks import Window, whole_number
from ..core.errors import ChromatographyError, collect_warnings, warn
from ..core.model import Run, listing
from ..core.progress import each_run
from ..core.separation.published.ratio import Plateau, run_ratio
from ..core.separation.published.rival import (
    FittedRatio,
    by_fitted_ratio,
    by_plateaus,
    check_sign,
    in_order,
)
from ..core.separation.result import SeparatedGroup
from ..tables.chromatograms import to_runs
from ..tables.ratios import ratio_table, read_fitted_ratios
from .overlaps import Search
from .pair_choice import ChannelPair, pair_search, two_numbers
from .separated import Separation, build_separation
from .separation import separate

__all__ = ["separate_pair"]


@dataclass(frozen=True, eq=False)
class PairSeparation(Separation):
    """A separation on two `channels`, with their measured `ratio` and any `plateaus`, by run."""

    channels: tuple[str, ...]
    ratio: Table
    plateaus: Mapping[str, tuple[Plateau, ...]]


def separate_pair(
    data: Table,
    *,
    channels: ChannelPair | None = None,
    reference: str | int | None = None,
    standards: Table | None = None,
    ratios: Sequence[float] | None = None,
    plateaus: str | Sequence[Window] | None = None,
    fitted_ratio: Table | None = None,
    components: int | None = None,
    window: Window | None = None,
    smoothing: int = 1,
    baseline: bool = True,
    together: bool = False,
    unknowns: bool = False,
    near: float | None = None,
    names: Sequence[str] | None = None,
) -> PairSeparation:
    """Separate overlapped peaks on two channels. A ratio is the first channel over the second.

    By default this is `separate` on the best pair of channels. At most one of `ratios`, `plateaus`
    and `fitted_ratio` may be given, and each separates one overlap in each run. The last two use
    `standards` only to check it and to name its components.

    Parameters
    ----------
    data : Table
        Chromatograms with two or more channels, aligned in time.
    channels : pair of str or None, optional
        The first and the second channel; a ratio is the first over the second. The best for the
        overlap is chosen in place of None.
    reference : str or int, optional
        The channel on which components are measured: its name, or 0 or 1. By default the second.
    standards : Table, optional
        Chromatograms of the pure substances, which give the ratios and the components' names.
    ratios : pair of float, optional
        The ratios of the two pure substances, instead of standards.
    plateaus : "auto" or two pairs of float, optional
        "auto" to find the two plateaus of the ratio, or each one's start and end in minutes.
    fitted_ratio : Table, optional
        The `ratio` of `fit_tanh_ratio`, to replace the measured one. It sets the channels and the
        overlap.
    components : int, optional
        How many components there are in the window, or in the run.
    smoothing : int
        Points in a moving average of the components.
    together, unknowns : bool
        As in `separate`.
    window : tuple of float, optional
        Start and end in minutes.
    baseline : bool
        Whether the baseline under the peaks is fitted and taken out.
    near : float, optional
        A retention time in minutes. The group with the nearest apex, instead of the largest
        overlap, is the one for which channels are chosen and to which `ratios` or "auto" plateaus
        apply.
    names : pair of str, optional
        Those of the substances with the `ratios`. The components then come in this order.

    Returns
    -------
    PairSeparation
        A `Separation` with the two `channels`, their measured `ratio` and any `plateaus`.

    Examples
    --------
    >>> found = chrom.separate_pair(chrom.simulate().chromatograms)
    >>> len(found.channels), len(found.peaks)
    (2, 2)
    """
    smoothing = whole_number(smoothing, "smoothing")
    runs = to_runs(data)
    if sum(source is not None for source in (ratios, plateaus, fitted_ratio)) > 1:
        raise ChromatographyError("Give only one of ratios, plateaus and a fitted ratio.")
    fits = {} if fitted_ratio is None else read_fitted_ratios(fitted_ratio)
    if fits:
        channels = next(iter(fits.values())).channels
    stretches = [] if plateaus is None else _stretches(plateaus)
    search = pair_search(
        runs, channels, reference, standards, ratios, window, baseline, near, names
    )
    levels: dict[str, tuple[Plateau, ...]] = {}
    if fits:
        groups = each_run(runs, lambda run: _by_fitted_ratio(run, search, fits))
        separation = build_separation(runs, groups, smoothing=smoothing)
    elif plateaus is not None:
        search = replace(search, near=float(np.mean(stretches))) if stretches else search
        found = each_run(runs, lambda run: by_plateaus(search.overlap(run, 2), stretches))
        levels = {group.run: pair for group, pair in found}
        groups = [group for group, _ in found]
        separation = build_separation(runs, groups, window=window, smoothing=smoothing)
    else:
        with collect_warnings() as notes:
            if ratios is not None and near is not None:
                groups = each_run(runs, lambda run: search.overlap(run, components or 2))
            else:
                count = 2 if ratios is not None and components is None else components
                options = {**search.arguments, "together": together, "unknowns": unknowns}
                groups = list(separate(data, components=count, **options).groups)
        groups = [in_order(group, names or ()) for group in groups]
        separation = build_separation(runs, groups, window=window, smoothing=smoothing)
        for group in separation.groups if ratios is not None else ():
            check_sign(group)
        for note in notes:
            warn(_about_ratios(note) if ratios is not None and components is None else note)
    held = dict.fromkeys(group.run for group in separation.groups)
    curves = {name: run_ratio([g for g in separation.groups if g.run == name]) for name in held}
    ratio = ratio_table(curves)
    pair = tuple(search.channels or ())
    return PairSeparation(**vars(separation), channels=pair, ratio=ratio, plateaus=levels)


def _about_ratios(note: str) -> str:
    """Two typed ratios fix the count, so signal that is left over points first to them."""
    run, found, _ = note.partition(" seems to hold more components")
    advice = "Check them against the plateaus; if they are right, there is a third substance."
    return f"{run} is not fully explained by the typed ratios. {advice}" if found else note


def _by_fitted_ratio(run: Run, search: Search, fits: Mapping[str, FittedRatio]) -> SeparatedGroup:
    if run.name not in fits:
        raise ChromatographyError(
            f"Run '{run.name}' has no fitted ratio, which is for {listing(list(fits))}. "
            "Give Tanh Ratio Fit the same chromatograms."
        )
    fit = fits[run.name]
    search = replace(search, near=fit.crossing, window=None)
    base = None
    with collect_warnings() as notes, suppress(ChromatographyError):
        base = search.overlap(run, 2)
    if base is None or not fit.spans(base):  # the fit was made within a window
        base, notes = replace(search, window=(fit.time[0], fit.time[-1])).overlap(run, 2), []
    for note in notes:
        warn(note)
    return by_fitted_ratio(base, fit)


def _stretches(plateaus: str | Sequence[Window]) -> list[list[float]]:
    """The two plateaus' limits in order of time, or none if they are to be found."""
    if isinstance(plateaus, str) and plateaus == "auto":
        return []
    if isinstance(plateaus, str) or not isinstance(plateaus, Sequence) or len(plateaus) != 2:
        remedy = worded("Give 'auto', or two ranges of time in minutes.")
        raise ChromatographyError(f"The plateaus cannot be {plateaus!r}. {remedy}")
    return sorted(sorted(two_numbers("limits of a plateau", pair).tolist()) for pair in plateaus)
