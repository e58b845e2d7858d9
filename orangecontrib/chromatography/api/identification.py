"""Naming peaks from a library, and building a library from standards."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan

from Orange.data import Table

from ..core.errors import ChromatographyError, warn
from ..core.model import listing
from ..core.progress import steps
from ..core.quantitation.library import collect_compounds
from ..core.quantitation.matching import (
    Assignment,
    Compound,
    Tolerances,
    assign,
    follow_reference,
)
from ..core.quantitation.pairing import Observed, observe_runs, strongest_channel
from ..tables.identified import identified_table, peak_channels, run_names, trace_rows
from ..tables.library import library_channel, library_compounds, library_table
from ..tables.peaks import PeakRow

__all__ = ["build_library", "identify"]


@dataclass(frozen=True)
class Identification:
    """The named peaks, and for each run its assignments and the library at that run's times."""

    peaks: Table
    channel: str
    tolerances: Tolerances
    assignments: dict[str, list[Assignment]]
    expected: dict[str, Sequence[Compound]]


def identify(
    peaks: Table,
    library: Table,
    *,
    channel: str | None = None,
    reference: str | None = None,
    window: float = Tolerances.window,
    confirm: bool = True,
    ratio_tolerance: float = Tolerances.ratio,
    similarity: float = Tolerances.similarity,
) -> Table:
    """The peaks of the leading channel with `Compound`, `Match` and `Score`.

    Each compound that a run lacks gets a row too, with `Match` "Not detected".

    `channel` leads; by default it is the one the library names, or else the strongest.
    `reference` names the compound to which retention is relative. `window` is ± percent of the
    retention time, for compounds without a `Window` of their own. With `confirm`, area ratios
    must agree within ± `ratio_tolerance` percent, or spectra have a cosine of `similarity`.
    """
    tolerances = Tolerances(window, ratio_tolerance, similarity, confirm)
    return identify_in_detail(peaks, library, tolerances, channel, reference).peaks


def build_library(
    peaks: Table,
    *,
    channel: str | None = None,
    runs: Sequence[str] | None = None,
    least_area: float = 2.0,
    window: float = Tolerances.window,
    confirm: bool = True,
    ratio_tolerance: float = Tolerances.ratio,
    similarity: float = Tolerances.similarity,
) -> Table:
    """A library from the peaks of standards: those of `runs`, or of all runs.

    Peaks under `least_area` percent of their run's area are left out. Peaks that match between
    runs become one compound. The main peak of a pure standard is named after its run, any other
    after its retention time. The further options are those of `identify`.
    """
    if not 0 <= least_area <= 100:
        raise ChromatographyError("The least area must lie between 0 and 100%. Correct it.")
    rows = checked_rows(peaks)
    known = run_names(peaks)
    runs = known if runs is None else [runs] if isinstance(runs, str) else runs
    if absent := [run for run in runs if run not in known]:
        raise ChromatographyError(f"There is no run {listing(absent)}. Choose {listing(known)}.")
    leading = leading_channel(peaks, rows, channel)
    observed = {run: found for run, found in observe_runs(rows, leading).items() if run in runs}
    tolerances = Tolerances(window, ratio_tolerance, similarity, confirm)
    compounds = collect_compounds(observed, tolerances, least_area / 100)
    return library_table(compounds, leading)


def identify_in_detail(
    peaks: Table,
    library: Table,
    tolerances: Tolerances,
    channel: str | None = None,
    reference: str | None = None,
) -> Identification:
    """What `identify` returns, with what a plot needs."""
    rows, compounds = checked_rows(peaks), library_compounds(library)
    names = [compound.name for compound in compounds]
    if reference is not None and reference not in names:
        raise ChromatographyError(
            f"The reference compound '{reference}' is not in the library. Choose one that is."
        )
    leading = leading_channel(peaks, rows, channel or _channel_of(library, peaks))
    observed = observe_runs(rows, leading)
    runs = run_names(peaks)
    warn_of_empty_runs([run for run in runs if not observed.get(run)])
    if tolerances.confirm:
        _check_shared_channels(peaks, compounds)
    assignments, expected, outcomes = {}, {}, []
    for run in steps(runs):
        found = observed.get(run, [])
        expected[run], time = _expected(run, found, compounds, reference, tolerances)
        assignments[run] = assign(found, expected[run], tolerances)
        outcomes += [(run, outcome, time) for outcome in assignments[run]]
    unit = next((row.unit for row in rows if row.channel == leading), "")
    table = identified_table(peaks, outcomes, names, leading, unit)
    return Identification(table, leading, tolerances, assignments, expected)


def checked_rows(peaks: Table | None) -> list[PeakRow]:
    if peaks is None:
        raise ChromatographyError("There are no peaks. Connect Peak Integrator or a separator.")
    return trace_rows(peaks)


def warn_of_empty_runs(runs: Sequence[str]) -> None:
    if runs:
        warn(
            f"Run {listing(runs)} has no peak on this channel, so every compound counts as not "
            "detected. Unless it is a blank, check that its peaks were not filtered out."
        )


def leading_channel(peaks: Table, rows: Sequence[PeakRow], channel: str | None) -> str:
    """`channel` if the rows have it, and the strongest if none is asked for."""
    known = peak_channels(peaks)
    if not channel or (rows and not known):
        return strongest_channel(rows)
    if known and channel not in known:
        raise ChromatographyError(
            f"There are no peaks on channel '{channel}'. Choose one of {listing(known)}."
        )
    return channel


def _channel_of(library: Table, peaks: Table) -> str:
    named, known = library_channel(library), peak_channels(peaks)
    if named and known and named not in known:
        warn(
            f"The library's times belong to channel '{named}', which has no peaks here, so "
            "the strongest channel leads. Check that the library suits these runs."
        )
        return ""
    return named


def _check_shared_channels(peaks: Table, compounds: Sequence[Compound]) -> None:
    wanted = list(dict.fromkeys(name for compound in compounds for name in compound.responses))
    if len(peaks) and len(wanted) > 1 and len(set(wanted) & set(peak_channels(peaks))) < 2:
        warn(
            f"The library has responses on {listing(wanted)}, but fewer than two of these have "
            "peaks, so names rest on retention alone. Integrate those channels too."
        )


def _expected(
    run: str,
    found: Sequence[Observed],
    compounds: Sequence[Compound],
    reference: str | None,
    tolerances: Tolerances,
) -> tuple[Sequence[Compound], float]:
    """The library at this run's times, and the time of its reference peak."""
    if reference is None or not found:
        return compounds, nan
    scaled = follow_reference(found, compounds, reference, tolerances)
    if scaled is None:
        warn(
            f"Run '{run}' has no peak for the reference '{reference}', so absolute retention "
            "times were used. Widen its window or choose another reference."
        )
        return compounds, nan
    return scaled, next(c.retention_time for c in scaled if c.name == reference)
