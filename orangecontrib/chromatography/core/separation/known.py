"""Substances whose responses are known: checking them, and finding them in a run."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..axis import position
from ..errors import ChromatographyError, warn
from ..model import Array, listing
from ..signal.shapes import HALF_WIDTH_IN_SIGMAS
from .channels import Source
from .fit import unit_rows
from .profiles import independence
from .result import Substance
from .seeds import Seed

# The angle, in radians, between responses whose ratios differ by about 1%. Measured ratios drift
# by as much with the amount injected, and noise would grow more than a hundredfold.
TOO_CLOSE = 0.005
SAME_ANGLE = 0.07  # radians, within which two standards at one retention time are one substance
MAX_DRIFT = 0.05  # of a retention time, between the standards and a run


def check_distinct(known: Sequence[Substance]) -> None:
    """Refuse responses that one group's components could not be told apart by."""
    responses = np.array([substance.response for substance in known])
    sizes = np.abs(unit_rows(responses)).max(axis=0)
    # Scaling each channel to its largest response makes the test independent of units.
    responses = responses / np.where(sizes > 0, sizes, 1)
    subsets = [[i, j] for j in range(len(known)) for i in range(j)]
    if len(known) <= responses.shape[1]:
        subsets.append(list(range(len(known))))
    for subset in subsets:
        if independence(responses[subset]).min() < TOO_CLOSE:
            raise ChromatographyError(
                f"The response ratios of {listing([known[k].name for k in subset])} are too close "
                f"to tell apart on {listing(known[0].channels)}. Choose detectors or wavelengths "
                "on which the substances respond differently."
            )


def fwhm(substance: Substance) -> float:
    """The width of its peak at half height; zero if that is not known."""
    return (
        0.0
        if substance.shape is None
        else 2 * HALF_WIDTH_IN_SIGMAS * float(np.exp(substance.shape[0]))
    )


def merged(substances: Sequence[Substance]) -> list[Substance]:
    """One substance, named after the first, for those with the same time and response.

    Its response is their mean, and their differences add to its errors.
    """
    sets: list[list[Substance]] = []
    for substance in substances:
        same = next((members for members in sets if _is_same(members[0], substance)), None)
        sets.append([substance]) if same is None else same.append(substance)
    result = []
    for members in sets:
        members = [member.on(members[0].channels) for member in members]
        lengths = np.array([np.linalg.norm(member.response) for member in members])
        units = np.array([member.response for member in members]) / lengths[:, None]
        errors = np.array([np.linalg.norm(member.spread) for member in members]) / lengths
        mean, best = np.average(units, axis=0, weights=errors**-2), int(errors.argmin())
        spread = np.vstack(
            [
                members[best].spread / lengths[best],
                (units - mean) * (errors[best] / errors[:, None]),
            ]
        )
        result.append(replace(members[0], response=mean, spread=spread))
    return result


def _is_same(first: Substance, second: Substance) -> bool:
    apart = abs((first.time or 0.0) - (second.time or 0.0))
    if apart > max(fwhm(first), 0.01 * abs(first.time or 0.0)) or not set(first.channels) <= set(
        second.channels
    ):
        return False
    errors = np.linalg.norm(first.spread, axis=0)
    responses = np.array([first.response, second.on(first.channels).response]) / errors
    return bool(
        independence(responses)[0] < SAME_ANGLE
        and apart < 0.7 * fwhm(first)
        or independence(responses)[0] < SAME_ANGLE / 3
    )


def likeness(known: Sequence[Substance], seeds: Sequence[Seed], source: Source) -> Array:
    """The cosine between each substance's response (row) and each maximum's (column)."""
    heights = np.array([seed.heights for seed in seeds])
    errors = np.hypot(source.noise, source.trusted(np.abs(heights).max(axis=0), 0.01))
    return unit_rows(np.array([s.response for s in known]) / errors) @ unit_rows(heights / errors).T


def expected_seeds(
    known: Sequence[Substance], seeds: Sequence[Seed], source: Source
) -> list[tuple[Substance, Seed]]:
    """Where each substance is expected: at its retention time, moved as all the others have.

    If none has a peak near its time, or it has no time, it goes to the peak that suits it best.
    """
    timed = [substance for substance in known if substance.time is not None]
    if not seeds:
        return [
            (s, _seed(s, np.array([s.time]), None, source))
            for s in timed
            if source.time[0] < s.time < source.time[-1]
        ]
    alike = likeness(known, seeds, source)
    times, strengths = np.array([(seed.time, seed.strength) for seed in seeds]).T
    strongest = seeds[int(strengths.argmax())]
    if len(timed) == len(known) and (drift := _drift(known, seeds, alike)) is not None:
        pairs = []
        for substance in known:
            time = drift * (substance.time or 0.0)
            nearest = seeds[
                int(np.argmin(np.abs(times - time) + 1e9 * (strengths < strengths.max() / 30)))
            ]
            if source.time[0] < time < source.time[-1]:
                pairs.append(
                    (
                        substance,
                        _seed(substance, nearest.times - nearest.time + time, nearest, source),
                    )
                )
        return pairs
    errors = np.hypot(source.noise, 0.01 * np.abs(strongest.heights))
    directions = unit_rows(np.array([s.response for s in known]) / errors)
    shares = unit_rows(strongest.heights / errors) @ np.linalg.pinv(directions)
    suited = np.where(strengths > strengths.max() / 20, alike, -1).argmax(axis=1)
    homes = [
        strongest if share > 0.05 else seeds[i] for share, i in zip(shares, suited, strict=True)
    ]
    if timed:
        warn(
            f"Run '{source.run}' has no peak at the retention time of "
            f"{listing([s.name for s in timed])}, so the group at {position(homes[0].time)} was "
            "separated instead. Check that the standards belong to this method, or choose a window."
        )
    return [(replace(s, time=None), replace(home)) for s, home in zip(known, homes, strict=True)]


def _drift(known: Sequence[Substance], seeds: Sequence[Seed], alike: Array) -> float | None:
    """The factor on all retention times that puts most substances on peaks like them, if any."""
    times, widths, strengths = np.array([(seed.time, seed.fwhm, seed.strength) for seed in seeds]).T
    expected = np.array([substance.time for substance in known], float)[:, None]
    factors = np.append(1.0, (times / np.where(expected, expected, np.inf)).ravel())
    factors = factors[np.abs(factors - 1) <= MAX_DRIFT]
    apart = np.abs(factors[:, None, None] * expected - times) / widths
    evidence = np.maximum(alike, 0.1) ** 4 * np.minimum(30 * strengths / strengths.max(), 1) ** 0.5
    # Where they are, the substances may also be shoulders of the maxima that were seen.
    apart = np.vstack([apart, np.maximum(apart[:1] - 1, 0)])
    *support, staying = np.max(np.exp(-0.5 * np.minimum(apart, 9) ** 2) * evidence, 2).sum(axis=1)
    best = int(np.argmax(support * (1 - 0.3 * np.abs(factors - 1) / MAX_DRIFT)))
    # One substance alone moves only to a peak where it had none.
    moves = support[best] > min(support[0] + 1, staying + 0.6)
    is_near = np.abs(expected - times) < np.maximum(3 * widths, MAX_DRIFT * np.abs(expected))
    return float(factors[best] if moves else 1) if is_near.any() else None


def _seed(substance: Substance, times: Array, like: Seed | None, source: Source) -> Seed:
    half = fwhm(substance) / 2 or (
        like.fwhm / 2 if like else 3 * np.ptp(source.time) / len(source.time)
    )
    is_there = like is not None and abs(like.time - times[0]) < 2 * half
    return Seed(
        times,
        half,
        1.1 * half,
        substance.response,
        0.99 * like.strength if like and is_there else 0.0,
    )
