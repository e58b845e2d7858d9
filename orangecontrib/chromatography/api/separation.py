"""Separating overlapped peaks by their responses on two or more detectors."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count as count_from

import numpy as np
from numpy.typing import ArrayLike
from Orange.data import Table

from ..core.checks import Window, checked_window, whole_number
from ..core.errors import ChromatographyError, collect_warnings, warn
from ..core.model import Run, all_channel_names, distinct, listing
from ..core.separation.pooling import pooled_substances
from ..core.separation.result import SeparatedGroup, Substance
from ..core.separation.run import Options, clearest_channel, separate_run, standard_substance
from ..tables.chromatograms import to_runs
from ..tables.separation import read_responses
from .batch import each_run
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
                found = tuple(standard_substance(run, options) for run in self.runs)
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
) -> Separation:
    """Find each run's groups of overlapped peaks and split them into components.

    With nothing but `data`, the number of components and their responses are estimated. The 95%
    area limits cover noise, baseline, responses and peak shape. What the data cannot decide gives
    a warning, wider limits and the purity verdict Doubtful.

    Parameters
    ----------
    data
        Chromatograms with two or more channels, aligned in time.
    reference
        The channel on which components are measured. By default the second of two channels, or
        else the one on which all components of the first run's strongest group show best.
    standards
        Chromatograms with one run for each pure substance, for all components or only some.
        Components take these runs' names, and only groups that hold a standard are separated.
    components
        How many components there are in the window, or in the run. The strongest groups are
        served first.
    window
        Start and end in minutes.
    responses
        Known responses instead of standards: a row a substance and a column a channel, or a table
        like `Separation.responses`. Ratios RA and RB of two detectors are ``[[RA, 1], [RB, 1]]``.
    channels
        The channels to use; all by default.
    smoothing
        Points in a moving average of the components.
    baseline
        Whether a straight baseline under each group is looked for and taken out.
    together
        Whether the runs hold the same substances, whose responses are then estimated from all.
    """
    runs = to_runs(data)
    names = _channel_names(runs, channels)
    if standards is not None and responses is not None:
        raise ChromatographyError("Both standards and responses were given. Give only one of them.")
    smoothing = whole_number(smoothing, "smoothing")
    window = checked_window(window)
    pure = Standards(standards) if isinstance(standards, Table) else standards
    if reference is None:
        reference = _default_reference(runs, names, pure, window)
    elif reference not in names:
        raise ChromatographyError(
            f"The reference channel '{reference}' is not among the channels. "
            f"Choose one of {listing(names)}."
        )
    options = Options(reference, tuple(names), window=window, baseline=baseline)
    if pure is not None:
        options = replace(options, known=pure.substances(options))
    elif responses is not None:
        options = replace(options, known=_typed(responses, names))
    if components is not None:
        least = max(len(options.known), 1)
        options = replace(options, count=whole_number(components, "number of components", least))
    if together and len(runs) > 1:
        options = _pooled(runs, options)
    found = each_run(runs, lambda run: _named(separate_run(run, options)))
    groups = [group for held in found for group in held]
    return build_separation(runs, groups, window=options.window, smoothing=smoothing)


def _channel_names(runs: list[Run], chosen: Sequence[str] | None) -> list[str]:
    names = all_channel_names(runs)
    if chosen is None:
        return names
    chosen = list(dict.fromkeys([chosen] if isinstance(chosen, str) else chosen))
    if not chosen or set(chosen) - set(names):
        absent = listing([name for name in chosen if name not in names]) or "to use"
        raise ChromatographyError(f"There is no channel {absent}. Choose among {listing(names)}.")
    return chosen


def _default_reference(
    runs: list[Run], names: list[str], standards: Standards | None, window: Window | None
) -> str:
    everywhere = runs + (standards.runs if standards else [])
    common = [name for name in names if all(name in run.channel_names for run in everywhere)]
    if len(common) <= 2:
        return (common or names)[-1]
    found = (clearest_channel(run, common, window) for run in runs)
    return next(filter(None, found), common[-1])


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


def _pooled(runs: list[Run], options: Options) -> Options:
    """Options under which every run knows the substances that all of them show."""
    with collect_warnings():  # the second pass repeats those that still apply
        groups = [g for held in each_run(runs, lambda r: separate_run(r, options)) for g in held]
    if not groups:
        return options
    given = {substance.name: substance for substance in options.known}
    pooled = pooled_substances(groups)
    names = _numbered([substance.name for substance in pooled])
    known = [given.get(s.name, replace(s, name=n)) for s, n in zip(pooled, names, strict=True)]
    return replace(options, known=tuple(known), count=None)


def _named(groups: list[SeparatedGroup]) -> list[SeparatedGroup]:
    names = iter(_numbered([name for group in groups for name in group.names]))
    return [replace(group, names=tuple(next(names) for _ in group.names)) for group in groups]


def _numbered(names: list[str]) -> list[str]:
    """The names, with the next free 'Component n' for each that is empty."""
    free = (name for n in count_from(1) if (name := f"Component {n}") not in names)
    return [name or next(free) for name in names]
