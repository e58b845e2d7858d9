"""Fitting a tanh curve to the ratio of two detectors."""

from collections.abc import Sequence
from dataclasses import dataclass

from Orange.data import Table

from ..core.checks import Window, one_of
from ..core.integration.measure import Z_95
from ..core.model import Run
from ..core.progress import each_run
from ..core.separation.published.ratio import ratio_curve
from ..core.separation.published.rival import (
    FittedRatio,
    by_fitted_ratio,
    in_order,
    pair_ratios,
    require_distinct,
)
from ..core.separation.published.tanh import TanhCurve, corrected_ratio, fit_tanh
from ..core.separation.result import SeparatedGroup
from ..tables.chromatograms import to_runs
from ..tables.ratios import fitted_ratio_table, parameter_table
from .pair_choice import ChannelPair, pair_search
from .separated import Separation, build_separation

__all__ = ["fit_tanh_ratio"]

FITS = ("corrected", "weighted", "published")


@dataclass(frozen=True, eq=False)
class TanhFit(Separation):
    """A separation on two `channels`, with the curve's `parameters` and the fitted `ratio`."""

    channels: tuple[str, ...]
    parameters: Table
    ratio: Table


def fit_tanh_ratio(
    data: Table,
    *,
    channels: ChannelPair | None = None,
    reference: str | int | None = None,
    standards: Table | None = None,
    ratios: Sequence[float] | None = None,
    free_plateaus: bool = False,
    slopes: int | None = None,
    fit: str = "corrected",
    window: Window | None = None,
    baseline: bool = True,
    near: float | None = None,
    names: Sequence[str] | None = None,
) -> TanhFit:
    """Separate one overlap of two peaks in each run by a tanh curve through their ratio.

    The curve takes the noise out of the components without widening them. Its plateaus are fixed
    at the `standards`' ratios, at `ratios`, or else at the automatic estimate.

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
    free_plateaus : bool
        Fit the plateaus too. Tailing then biases the areas by a few percent.
    slopes : int, optional
        1, or 2 for one slope before the half-way point and another after it. By default 2,
        but 1 for the corrected fit, which cannot smooth away the kink between two.
    fit : str
        "published" fits the ratio itself, unweighted. "weighted" weighs each point by its noise.
        "corrected" adds a smooth correction to that, for peaks that do not follow a tanh.
    window : tuple of float, optional
        Start and end in minutes.
    baseline : bool
        Whether the baseline under the peaks is fitted and taken out.
    near : float, optional
        A retention time in minutes. The group with the nearest apex is taken in each run, instead
        of the largest overlap. A run with no overlap there is left out.
    names : pair of str, optional
        Those of the substances with the `ratios`. The components then come in this order.

    Returns
    -------
    TanhFit
        A `Separation` with the two `channels`, the curve's `parameters` and the fitted `ratio`.

    Examples
    --------
    >>> fit = chrom.fit_tanh_ratio(chrom.simulate().chromatograms)
    >>> fit.parameters.domain["Parameter"].values
    ('b', 'p', 't0', 'alpha')
    """
    if slopes is None:
        slopes = 1 if fit == "corrected" else 2
    one_of(slopes, (1, 2), "number of slopes")
    one_of(fit, FITS, "fit")
    runs = to_runs(data)
    search = pair_search(
        runs, channels, reference, standards, ratios, window, baseline, near, names
    )

    def work(run: Run) -> tuple[SeparatedGroup, FittedRatio, TanhCurve]:
        base = in_order(search.overlap(run, 2), names or ())
        require_distinct(base, base.responses)
        measured = base.time, base.signals, base.noise
        plateaus, doubt = pair_ratios(base)
        curve = fit_tanh(
            *measured,
            plateaus,
            doubt / Z_95,
            slopes=int(slopes),
            free_plateaus=free_plateaus,
            weighted=fit != "published",
        )
        values = corrected_ratio(*measured, curve) if fit == "corrected" else curve.at(base.time)
        fitted = FittedRatio(run.name, base.channels, base.names, curve.ratios, base.time, values)
        return by_fitted_ratio(base, fitted), fitted, curve

    groups, fits, curves = zip(*each_run(runs, work), strict=True)
    return TanhFit(
        **vars(build_separation(runs, groups, window=window)),
        channels=groups[0].channels,
        parameters=parameter_table([group.run for group in groups], curves, slopes, free_plateaus),
        ratio=fitted_ratio_table(fits, curves, [ratio_curve(g.signals, g.noise) for g in groups]),
    )
