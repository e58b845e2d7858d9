"""What makes one injection respond more than another: its volume, and drift of the instrument."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from math import isnan
from statistics import median, mode

import numpy as np
from scipy import stats

from ..errors import ChromatographyError, warn
from ..model import Array
from .doubts import INTERNAL_STANDARD_AREA, Doubt
from .quantities import Injection

# A drift is named if it is significant at this level, and at least this share of the response.
DRIFT_SIGNIFICANCE, MIN_DRIFT = 0.02, 0.05


def with_volumes(injections: Sequence[Injection]) -> list[Injection]:
    """The injections with the ratio of the standards' usual volume to their own."""
    stated = [i.volume for i in injections if i.is_standard and not isnan(i.volume)]
    if len(set(stated)) > 1:
        warn(
            "The standards were injected with different volumes, and were corrected for that. "
            "Their amounts must be those of the solutions, and not of what was injected."
        )
    if not stated:
        if any(i.volume > 0 for i in injections):
            warn(
                "The standards have no injection volume, so the other runs cannot be corrected "
                "for theirs. Enter it in Sample List."
            )
        return list(injections)
    usual = mode(stated)
    return [i if isnan(i.volume) else replace(i, volume_ratio=usual / i.volume) for i in injections]


def with_internal_standard_checked(
    injections: Sequence[Injection], internal: str, limits: tuple[float, float]
) -> list[Injection]:
    """A doubt for each run whose area per injected amount of `internal`, in percent of the
    standards' median, is outside `limits`."""
    standards = [i for i in injections if i.calibrates_any(but=internal)]
    usual = mode([i.volume for i in standards if i.volume > 0] or [np.nan])
    areas = {
        i.run: i.peaks[internal].area.value
        / i.known[internal]
        * (usual / i.volume if usual * i.volume > 0 else 1.0)
        for i in injections
        if internal in i.peaks and internal in i.known
    }
    areas = {run: area for run, area in areas.items() if not isnan(area)}
    reference, result = median([areas[i.run] for i in standards if i.run in areas] or [np.nan]), []
    for injection in injections:
        share = 100 * areas.get(injection.run, np.nan) / reference
        if round(share, 9) < limits[0] or round(share, 9) > limits[1]:
            doubt = Doubt(INTERNAL_STANDARD_AREA, f"{share:.0f}% of that in the standards")
            injection = replace(injection, doubts=(*injection.doubts, doubt))
        result.append(injection)
    return result


def drift(amounts: Array, responses: Array, places: Array) -> float:
    """The relative change of the response between first and last injections of equal amounts.

    It is 0 unless it is large enough and, where repeats allow a test, significant. The slope of
    the logarithm on `places` is pooled within levels, so no curve is assumed.
    """
    usable = (amounts > 0) & (responses != 0) & np.isfinite(places)
    levels = np.unique(np.round(np.log(amounts[usable]), 9), return_inverse=True)[1]
    x, y = (_less_level_means(v, levels) for v in (places[usable], np.log(abs(responses[usable]))))
    if not x @ x > 0:
        return 0.0
    slope, freedom = x @ y / (x @ x), len(x) - levels.max() - 2
    change = float(np.expm1(slope * max(np.ptp(x[levels == level]) for level in set(levels))))
    if freedom < 2:
        return change * (abs(change) >= 2 * MIN_DRIFT)
    stderr = np.sqrt(np.sum((y - slope * x) ** 2) / freedom / (x @ x))
    significant = abs(slope) > stderr * stats.t.isf(DRIFT_SIGNIFICANCE / 2, freedom)
    return change * bool(significant and abs(change) >= MIN_DRIFT)


def brackets(amounts: Array, responses: Array) -> tuple[Array, Array, int]:
    """Each run's relative sensitivity, whether standards enclose it, and their number of sets.

    The arrays have the runs in order of injection, with a NaN amount for what is no standard.
    Standards that follow one another are a set. The sets' sensitivities come from the levels that
    they share, and are interpolated for the runs between them.
    """
    places = np.arange(len(amounts))
    groups = (list(group) for is_set, group in groupby(places, lambda k: amounts[k] >= 0) if is_set)
    sets = [kept for g in groups if (kept := [k for k in g if amounts[k] * abs(responses[k]) > 0])]
    used = [k for members in sets for k in members]
    levels = np.unique(np.round(np.log(amounts[used]), 9), return_inverse=True)[1]
    member = [[k in members for members in sets] for k in used]
    design = np.array([_less_level_means(column, levels) for column in np.transpose(member)]).T
    if len(sets) < 2 or np.linalg.matrix_rank(design, 1e-9) < len(sets) - 1:
        raise ChromatographyError(
            "It needs standards of the same level before and after the samples, in order of "
            "injection. Check that order, or switch bracketing off."
        )
    logarithms = _less_level_means(np.log(np.abs(responses[used])), levels)
    own = np.exp(np.linalg.lstsq(design, logarithms, rcond=1e-9)[0])
    sensitivity = np.interp(places, [np.mean(members) for members in sets], own)
    for members, value in zip(sets, own, strict=True):
        sensitivity[members] = value
    return sensitivity, (used[0] <= places) & (places <= used[-1]), len(sets)


def _less_level_means(values: Array, levels: Array) -> Array:
    return values - (np.bincount(levels, values) / np.bincount(levels))[levels]
