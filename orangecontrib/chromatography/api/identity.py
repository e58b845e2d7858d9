"""Whether samples have the composition of a reference."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

from Orange.data import Table

from ..core.errors import ChromatographyError, warn
from ..core.identity.checks import DefaultCheck, PublishedCheck
from ..core.identity.verdict import Criteria, Verdict
from ..core.model import Run, listing
from ..tables.chromatograms import to_runs
from ..tables.identity import comparison_table, differences_table, factors_table, loadings_table
from .batch import each_run

__all__ = ["compare"]

_CHECKS: dict[str, type[DefaultCheck] | type[PublishedCheck]] = {
    "default": DefaultCheck,
    "published": PublishedCheck,
}


@dataclass(frozen=True)
class Comparison:
    """The table of `compare`, the peaks that differ, and the factors with their loadings."""

    comparison: Table
    differences: Table
    factors: Table
    loadings: Table
    verdicts: Sequence[Verdict] = field(repr=False)


def compare(
    reference: Table,
    samples: Table,
    *,
    method: str = "default",
    thresholds: Sequence[float] = Criteria.thresholds,
    max_drift: float = Criteria.max_drift,
    peak_limit: float = Criteria.peak_limit,
    share_tolerance: float = Criteria.share_tolerance,
    least_change: float = Criteria.least_change,
    window: tuple[float, float] | None = None,
) -> Table:
    """A row for each sample run, with `Identical`, r for F1 to F3, `Grade` and `Reason`.

    `reference` holds one run, or replicates that set the normal scatter. `thresholds` are the
    least r for the three factors, and `window` is the (start, end) to compare, in minutes.

    The "published" `method` correlates the factors of the runs as recorded. The default first
    removes baseline, dilution and retention drift of up to `max_drift` percent of the last major
    peak's time. It also rejects a sample with a new or missing peak of `peak_limit` percent of
    the main one, or with a peak whose share changed by both `share_tolerance` percent of itself
    and `least_change` percent of the main one.
    """
    criteria = Criteria(thresholds, max_drift, peak_limit, share_tolerance, least_change, window)
    return comparison_table(_verdicts(reference, samples, method, criteria))


def compare_in_detail(
    reference: Table, samples: Table, method: str = "default", criteria: Criteria | None = None
) -> Comparison:
    """What `compare` returns, with the further tables and what a plot needs."""
    verdicts = _verdicts(reference, samples, method, criteria or Criteria())
    makers = comparison_table, differences_table, factors_table, loadings_table
    comparison, differences, factors, loadings = (make(verdicts) for make in makers)
    return Comparison(comparison, differences, factors, loadings, verdicts)


def _verdicts(reference: Table, samples: Table, method: str, criteria: Criteria) -> list[Verdict]:
    if method not in _CHECKS:
        raise ChromatographyError(f"There is no method '{method}'. Choose {listing([*_CHECKS])}.")
    references = to_runs(reference)
    channels = references[0].channel_names
    for run in references[1:]:
        channels = _shared_channels(references[0], channels, run)

    @cache
    def check_on(names: tuple[str, ...]) -> DefaultCheck | PublishedCheck:
        return _CHECKS[method](references, names, criteria)

    def judge(run: Run) -> Verdict:
        return check_on(tuple(_shared_channels(references[0], channels, run))).judge(run)

    return each_run(to_runs(samples), judge)


def _shared_channels(reference: Run, channels: Sequence[str], run: Run) -> list[str]:
    """Those of the reference's `channels` that `run` has too."""
    theirs = {channel.name: channel for channel in run.channels}
    shared = [name for name in channels if name in theirs]
    if not shared:
        raise ChromatographyError(
            f"The channels of run '{run.name}' ({listing(run.channel_names)}) do not match those "
            f"of reference '{reference.name}' ({listing(channels)}). Compare runs from the same "
            "detectors, or give their channels the same names with Edit Domain."
        )
    if unshared := [name for name in (*channels, *theirs) if name not in shared]:
        warn(
            f"Run '{run.name}' and the reference do not both have channel {listing(unshared)}, so "
            f"only the other {len(shared)} were compared. Select the same channels in both."
        )
    for ours in (channel for channel in reference.channels if channel.name in shared):
        unit = theirs[ours.name].unit
        if unit and ours.unit and unit != ours.unit:
            warn(
                f"Channel '{ours.name}' is in {unit} in run '{run.name}' but in {ours.unit} in the "
                "reference, which distorts ratios and strength. Export both in the same unit."
            )
            break
    return shared
