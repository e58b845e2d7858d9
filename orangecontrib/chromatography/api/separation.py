"""Separating overlapped peaks by their responses on two or more detectors."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from Orange.data import Table

from ..core.checks import Window, checked_window, whole_number
from ..core.errors import ChromatographyError, collect_warnings, warn
from ..core.model import Run, all_channel_names, common_axis, distinct, listing
from ..core.separation.channels import separating
from ..core.separation.result import Options, Substance
from ..core.separation.run import separate_runs
from ..core.separation.standards import standard_substances
from ..tables.chromatograms import to_runs
from ..tables.separation import read_responses
from .separated import Separation, build_separation

__all__ = ["Separation", "separate"]


class Standards:
    """Runs of pure substances, fitted once however often they are used. A bad one is an error."""

    def __init__(self, table: Table) -> None:
        self.runs = to_runs(table)
        self._fitted: dict[Options, tuple[tuple[Substance, ...], list[str]]] = {}

    def substances(self, options: Options) -> tuple[Substance, ...]:
        if options not in self._fitted:
            with collect_warnings() as notes:
                found = standard_substances(self.runs, options)
            self._fitted[options] = found, notes
        found, notes = self._fitted[options]
        for note in notes:
            warn(note)
        return found


def separate(
    data: Table,
    *,
    reference: str | None = None,
    standards: Table | Standards | None = None,
    components: int | None = None,
    window: tuple[float, float] | None = None,
    responses: Table | ArrayLike | None = None,
    channels: Sequence[str] | None = None,
    smoothing: int = 1,
    baseline: bool = True,
    together: bool = False,
    unknowns: bool = False,
) -> Separation:
    """Find each run's groups of overlapped peaks and split them into components.

    With nothing but `data`, the number of components and their responses are estimated. The 95%
    area limits cover noise, baseline, and the range of responses and shapes that fit equally well.
    What the data cannot decide gives the purity verdict Doubtful and a caveat in the component's
    row. The caveats of the largest components are also issued as warnings.

    Parameters
    ----------
    data : Table
        Chromatograms with two or more channels, aligned in time.
    reference : str, optional
        The channel on which components are measured. By default the second of two channels, or
        else a sound one on which the main components are all strong. A component that is
        invisible there is measured on a channel that sees it, which its row names.
    standards : Table, optional
        Chromatograms of pure substances, for all components or only some. Components take these
        runs' names. Runs with the same response and retention time are one substance, and a run
        may hold several resolved substances.
    components : int, optional
        How many components there are in the window, or in the run. The strongest groups are
        served first.
    window : tuple of float, optional
        Start and end in minutes.
    responses : Table or array_like, optional
        Known responses instead of standards: a row a substance and a column a channel, or a table
        like `Separation.responses`. Ratios RA and RB of two detectors are ``[[RA, 1], [RB, 1]]``.
    channels : list of str, optional
        The channels to use; by default all but conductivity and auxiliary ones such as pressure.
    smoothing : int
        Points in a moving average of the components.
    baseline : bool
        Whether the baseline under each group is fitted and taken out.
    together : bool
        Whether the runs are fitted jointly, with shared responses and shapes. Amounts and
        retention times may differ, and a substance may be absent from some runs.
    unknowns : bool
        With standards or responses, whether groups that hold none of them are listed too.

    Returns
    -------
    Separation
        The `peaks` with their areas and limits, the `components` as chromatograms, and more.

    Examples
    --------
    >>> data = chrom.simulate("overlap-0.65").chromatograms
    >>> chrom.separate(data).peaks.domain["Component"].values
    ('Component 1', 'Component 2')
    """
    runs = to_runs(data)
    smoothing = whole_number(smoothing, "smoothing")
    options = checked_options(
        runs, channels, reference, standards, responses, components, window, baseline
    )
    groups = separate_runs(runs, replace(options, together=together, unknowns=unknowns))
    return build_separation(runs, groups, window=options.window, smoothing=smoothing)


def checked_options(
    runs: list[Run],
    channels: Sequence[str] | None,
    reference: str | None,
    standards: Table | Standards | None,
    responses: Table | ArrayLike | None,
    components: int | None,
    window: Window | None,
    baseline: bool,
) -> Options:
    """The arguments of `separate`, with the standards fitted."""
    names = _channel_names(runs, channels, reference)
    if standards is not None and responses is not None:
        raise ChromatographyError("Both standards and responses were given. Give only one of them.")
    if reference not in (None, *names):
        raise ChromatographyError(
            f"The reference channel '{reference}' is not among the channels. "
            f"Choose one of {listing(names)}."
        )
    options = Options(tuple(names), reference, window=checked_window(window), baseline=baseline)
    if standards is not None:
        pure = Standards(standards) if isinstance(standards, Table) else standards
        common_axis(runs + pure.runs)
        options = replace(options, known=pure.substances(options))
    elif responses is not None:
        options = replace(options, known=_typed(responses, names))
    if components is not None:
        least = max(len(options.known), 1)
        options = replace(options, count=whole_number(components, "number of components", least))
    return options


def _channel_names(
    runs: list[Run], chosen: Sequence[str] | None, reference: str | None
) -> list[str]:
    names = all_channel_names(runs)
    if chosen is None:
        detectors = dict.fromkeys(channel.name for run in runs for channel in run.detectors)
        usual = {reference, *(channel.name for run in runs for channel in separating(run))}
        if len(kept := [name for name in detectors if name in usual]) < min(len(detectors), 2):
            warn(
                f"Of {listing(list(detectors))}, too few channels are left without conductivity, "
                "so it is used, although it follows the salt. Record a second wavelength."
            )
            return list(detectors)
        return kept
    chosen = list(dict.fromkeys([chosen] if isinstance(chosen, str) else chosen))
    if not chosen or set(chosen) - set(names):
        absent = listing([name for name in chosen if name not in names]) or "to use"
        raise ChromatographyError(f"There is no channel {absent}. Choose among {listing(names)}.")
    return chosen


def _typed(responses: Table | ArrayLike, channels: list[str]) -> tuple[Substance, ...]:
    if isinstance(responses, Table):
        names, channels, values = read_responses(responses)
    else:
        try:
            values = np.array(responses, float, ndmin=2)
        except (TypeError, ValueError):
            values = np.empty((0, 0))
        names = [""] * len(values)
    if values.shape[1:] != (len(channels),) or not (
        np.isfinite(values).all() and values.any(1).all()
    ):
        raise ChromatographyError(
            "The responses are incomplete. Give a row for each substance, with a number for each "
            f"of {listing(channels)}, not all of them zero."
        )
    names = distinct(name or f"Component {index + 1}" for index, name in enumerate(names))
    certain = np.zeros((0, len(channels)))
    return tuple(
        Substance(name, tuple(channels), row, certain)
        for name, row in zip(names, values, strict=True)
    )
