"""Removing spikes from chromatograms."""

from dataclasses import dataclass

import numpy as np
from Orange.data import Table

from ..core.checks import check_positive, one_of, whole_number
from ..core.errors import warn
from ..core.model import Channel, Run, listing
from ..core.signal import spikes
from ..tables.chromatograms import to_runs, with_values
from ..tables.cleaning import replaced_points_table
from .cleaning import each_channel, warn_of_featureless

__all__ = ["SpikeFiltering", "despike", "filter_spikes"]

THRESHOLDS = {"automatic": spikes.DEFAULT_THRESHOLD, "published": 3.0}
# Spikes are rare. A rule that replaces more than this share of a trace is reshaping its noise.
_MAX_REPLACED = 0.05


@dataclass(frozen=True)
class SpikeFiltering:
    """The filtered chromatograms, and a row for each point that was replaced."""

    chromatograms: Table
    replaced: Table


def despike(
    data: Table, *, method: str = "automatic", threshold: float | None = None, widest: int = 3
) -> Table:
    """The chromatograms with their spikes replaced. Every other value stays exactly as it is.

    Parameters
    ----------
    data : Table
        Chromatograms.
    method : {"automatic", "published"}
        "automatic" removes spikes of either sign that stand off the curve through their
        neighbours. It leaves noise alone, and real peaks down to an SD of about one point.
        "published" is the rule of Casian, Casian and Valica. It also alters noise, and misses
        spikes of two points.
    threshold : float, optional
        Noise SDs by which a spike stands out: by default 8, or 3 for the published rule, whose
        strict setting is 1.5.
    widest : int
        Points in the widest spike that "automatic" removes, from 1 to 3.

    Returns
    -------
    Table
        Chromatograms with the same rows and channel names.

    Examples
    --------
    >>> data = chrom.simulate("spikes-and-drift").chromatograms
    >>> bool(0 < (chrom.despike(data).X != data.X).mean() < 0.05)
    True
    """
    return with_values(data, _filtered(to_runs(data), method, threshold, widest))


def filter_spikes(
    data: Table, *, method: str = "automatic", threshold: float | None = None, widest: int = 3
) -> SpikeFiltering:
    """As `despike`, together with the table of replaced points.

    Parameters
    ----------
    data : Table
        Chromatograms.
    method, threshold, widest
        As in `despike`: the threshold in noise SDs, and the width in points.

    Returns
    -------
    SpikeFiltering
        The filtered `chromatograms`, and `replaced`, with a row for each point that changed.

    Examples
    --------
    >>> data = chrom.simulate("spikes-and-drift").chromatograms
    >>> result = chrom.filter_spikes(data)
    >>> len(result.replaced) == int((result.chromatograms.X != data.X).sum())
    True
    """
    runs = to_runs(data)
    filtered = _filtered(runs, method, threshold, widest)
    return SpikeFiltering(with_values(data, filtered), replaced_points_table(runs, filtered))


def _filtered(runs: list[Run], method: str, threshold: float | None, widest: int) -> list[Run]:
    one_of(method, THRESHOLDS, "method")
    check_positive(threshold=threshold, optional=True)
    widest = whole_number(widest, "widest spike", 1, spikes.WIDEST_SPIKE)
    warn_of_featureless(runs, spikes.FEWEST_POINTS, "to find spikes")
    limit = threshold or THRESHOLDS[method]
    reshaped: dict[str, None] = {}

    def work(run: Run, channel: Channel) -> Channel:
        if method == "published":
            values = spikes.published_rule(channel.time, channel.values, limit)
            if np.mean(values != channel.values) > _MAX_REPLACED:
                reshaped[run.name] = None
        else:
            values = spikes.remove_spikes(channel.time, channel.values, limit, widest)
        return channel.with_values(values)

    filtered = each_channel(runs, work)
    if reshaped:
        warn(
            f"Over {_MAX_REPLACED:.0%} of a channel's points were replaced in run "
            f"{listing(list(reshaped))}, so its noise looks lower than it is. "
            "Use the automatic method."
        )
    return filtered
