"""Whether samples have the composition of a reference."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

from Orange.data import Table

from ..core.checks import one_of
from ..core.errors import ChromatographyError, warn
from ..core.identity.checks import DefaultCheck, PublishedCheck
from ..core.identity.verdict import Criteria, Verdict
from ..core.model import Run, listing
from ..core.progress import each_run
from ..tables.chromatograms import to_runs
from ..tables.identity import comparison_table, differences_table, factors_table, loadings_table

__all__ = ["Comparison", "compare", "compare_in_detail"]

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
    """Whether each sample run has the composition of the reference.

    Parameters
    ----------
    reference : Table
        Chromatograms: one run, or replicates that set the normal scatter.
    samples : Table
        Chromatograms on the same channels. Raw data will do. Auxiliary channels are not compared.
    method : {"default", "published"}
        The published one correlates the principal components of the runs as recorded. The default
        first removes baseline, dilution and retention drift, and also compares each peak.
    thresholds : three floats
        The least r for the factors F1 to F3. The default method lowers them by what noise and the
        references' scatter take from r.
    max_drift : float
        The most retention drift, in percent of the last major peak's time.
    peak_limit : float
        The least new or missing peak that counts, in percent of the main peak's height.
    share_tolerance, least_change : float
        A peak has changed when its area does by both: percent of itself, and of the main peak.
    window : (float, float), optional
        The start and end of what is compared, in minutes (mL for runs against volume).

    Returns
    -------
    Table
        A row for each sample run, with `Identical`, `Reason`, `Grade`, and each factor's r and the
        limit that was applied.

    Examples
    --------
    >>> runs = chrom.simulate("replicates").chromatograms
    >>> reference = chrom.select_range(runs, runs=["Reference"])
    >>> samples = chrom.select_range(runs, runs=["Batch 1", "Batch 5 (impurity)"])
    >>> [str(row["Identical"]) for row in chrom.compare(reference, samples)]
    ['Yes', 'No']
    """
    criteria = Criteria(thresholds, max_drift, peak_limit, share_tolerance, least_change, window)
    return comparison_table(_verdicts(reference, samples, method, criteria))


def compare_in_detail(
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
) -> Comparison:
    """As `compare`, together with the peaks that differ, the factors and their loadings.

    Parameters
    ----------
    reference, samples : Table
        Chromatograms, as for `compare`.
    method, thresholds, max_drift, peak_limit, share_tolerance, least_change, window
        As for `compare`, in the same units.

    Returns
    -------
    Comparison
        `comparison` is the table of `compare`. `differences` has a row for each peak that is new,
        missing, changed or background, with its areas in percent of the main peak's. `factors`
        are chromatograms of F1 to F3, and `loadings` has a row for each run and channel.

    Examples
    --------
    >>> runs = chrom.simulate("replicates").chromatograms
    >>> reference = chrom.select_range(runs, runs=["Reference"])
    >>> sample = chrom.select_range(runs, runs=["Batch 5 (impurity)"])
    >>> (peak,) = chrom.compare_in_detail(reference, sample).differences
    >>> str(peak["Difference"]), round(float(peak["Time"]), 1)
    ('New', 3.7)
    """
    criteria = Criteria(thresholds, max_drift, peak_limit, share_tolerance, least_change, window)
    verdicts = _verdicts(reference, samples, method, criteria)
    makers = comparison_table, differences_table, factors_table, loadings_table
    comparison, differences, factors, loadings = (make(verdicts) for make in makers)
    return Comparison(comparison, differences, factors, loadings, verdicts)


def _verdicts(reference: Table, samples: Table, method: str, criteria: Criteria) -> list[Verdict]:
    one_of(method, _CHECKS, "method")
    references = to_runs(reference)
    channels = [channel.name for channel in references[0].detectors]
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
    theirs = {channel.name: channel for channel in run.detectors}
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
