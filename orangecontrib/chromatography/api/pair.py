"""Separating overlapped peaks by the ratio of two detectors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from Orange.data import Table

from ..core.checks import Window
from ..core.errors import ChromatographyError, warn
from ..core.model import Run, listing
from ..core.separation.published.ratio import (
    CLEAR_OF_NOISE,
    Plateau,
    find_plateaus,
    ratio_curve,
    read_plateau,
    split,
    split_by_curve,
)
from ..core.separation.published.rival import require_distinct, rival_group
from ..core.separation.result import SeparatedGroup
from ..tables.chromatograms import to_runs
from ..tables.ratios import FittedRatio, ratio_table, read_fitted_ratios
from .batch import each_run
from .overlaps import Search
from .pair_choice import ChannelPair, pair_search, two_numbers
from .separated import Separation, build_separation
from .separation import separate

__all__ = ["separate_pair"]

# Of a group's height: a non-linear detector makes dips up to half as deep.
_DIP = 0.02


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
) -> PairSeparation:
    """Separate overlapped peaks on two channels. A ratio is the first channel over the second.

    By default this is `separate` on the best pair of channels, and the arguments not listed below
    are as there. At most one of `ratios`, `plateaus` and `fitted_ratio` may be given. The last two
    separate one overlap in each run, and use `standards` only to check it and name its components.

    Parameters
    ----------
    channels
        The first and the second channel. The best is chosen in place of None.
    reference
        The channel on which components are measured: its name, or 0 or 1. By default the second.
    ratios
        The ratios of the two pure substances.
    plateaus
        "auto" to find the two plateaus of the ratio, or each one's start and end in minutes.
    fitted_ratio
        The `ratio` of `fit_tanh_ratio`, to replace the measured one. It sets channels and window.
    """
    runs = to_runs(data)
    if sum(source is not None for source in (ratios, plateaus, fitted_ratio)) > 1:
        raise ChromatographyError("Give only one of ratios, plateaus and a fitted ratio.")
    fits = {} if fitted_ratio is None else read_fitted_ratios(fitted_ratio)
    if fits:
        channels = next(iter(fits.values())).channels
    search = pair_search(runs, channels, reference, standards, ratios, window, baseline)
    levels: dict[str, tuple[Plateau, ...]] = {}
    if fits:
        groups = each_run(runs, lambda run: _by_fitted_ratio(run, search, fits))
        separation = build_separation(runs, groups, smoothing=smoothing)
    elif plateaus is not None:
        stretches = _stretches(plateaus)
        found = each_run(runs, lambda run: _by_plateaus(run, search, stretches))
        levels = {group.run: pair for group, pair in found}
        groups = [group for group, _ in found]
        separation = build_separation(runs, groups, window=window, smoothing=smoothing)
    else:
        count = 2 if ratios is not None and components is None else components
        separation = separate(
            data, components=count, smoothing=smoothing, together=together, **vars(search)
        )
        for group in separation.groups if ratios is not None else ():
            _check_sign(group)
    ratio = ratio_table(
        [(group.run, group.time) for group in separation.groups],
        [ratio_curve(group.signals, group.noise) for group in separation.groups],
    )
    pair = tuple(search.channels or ())
    return PairSeparation(**vars(separation), channels=pair, ratio=ratio, plateaus=levels)


def with_fitted_ratio(base: SeparatedGroup, fit: FittedRatio) -> SeparatedGroup:
    """The two components of `base` as the fitted ratio divides them."""
    responses = np.c_[fit.ratios, np.ones(2)]
    require_distinct(base, responses)
    curve = np.interp(base.time, fit.time, fit.curve)
    profiles = split_by_curve(base.signals[:, 1], curve, *fit.ratios)
    return rival_group(replace(base, names=fit.names), profiles, responses, "the fitted ratio")


def _check_sign(group: SeparatedGroup) -> None:
    """Warn if typed ratios drive a component further below zero than noise and baseline can."""
    total = group.signals[:, group.reference]
    upright = group.profiles * np.sign(total[np.abs(total).argmax()])
    noise = group.noise[group.reference] * np.nan_to_num(group.noise_gain, nan=1.0)
    if np.any(upright < -CLEAR_OF_NOISE * noise - _DIP * np.abs(total).max()):
        warn(
            f"In run '{group.run}', a component dips below zero. Check that the typed ratios are "
            f"those of the pure substances, as '{group.channels[0]}' over '{group.channels[1]}'."
        )


def _by_fitted_ratio(run: Run, search: Search, fits: Mapping[str, FittedRatio]) -> SeparatedGroup:
    if run.name not in fits:
        raise ChromatographyError(
            f"Run '{run.name}' has no fitted ratio, which is for {listing(list(fits))}. "
            "Give Tanh Ratio Fit the same chromatograms."
        )
    fit = fits[run.name]
    base = replace(search, window=(fit.time[0], fit.time[-1])).overlap(run, 2)
    return with_fitted_ratio(base, fit)


def _stretches(plateaus: str | Sequence[Window]) -> list[list[float]]:
    """The two plateaus' limits in order of time, or none if they are to be found."""
    if isinstance(plateaus, str) and plateaus == "auto":
        return []
    if isinstance(plateaus, str) or not isinstance(plateaus, Sequence) or len(plateaus) != 2:
        raise ChromatographyError(
            f"The plateaus cannot be {plateaus!r}. Give 'auto', or two ranges of time in minutes."
        )
    return sorted(sorted(two_numbers("limits of a plateau", pair).tolist()) for pair in plateaus)


def _by_plateaus(
    run: Run, search: Search, stretches: list[list[float]]
) -> tuple[SeparatedGroup, tuple[Plateau, ...]]:
    base = search.overlap(run, 2, float(np.mean(stretches)) if stretches else None)
    measured = base.time, base.signals, base.noise
    plateaus = tuple(read_plateau(*measured, start, end) for start, end in stretches)
    plateaus = plateaus or find_plateaus(*measured)
    ratios = [plateau.levels[0] for plateau in plateaus]
    responses = np.c_[ratios, np.ones(2)]
    require_distinct(base, responses)
    profiles = split(*base.signals.T, *ratios)
    return rival_group(base, profiles, responses, "the plateaus"), plateaus
