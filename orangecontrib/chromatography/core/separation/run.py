"""Separating whole runs, one by one or as a sequence."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..alignment.channels import suspected_delays
from ..axis import interval
from ..errors import ChromatographyError, warn
from ..model import Run, listing
from ..progress import each_run
from .batch import separate_batch
from .caveats import CLIPPED, NOT_DETECTED, final_caveats, warn_of_caveats
from .channels import Source, prepare
from .division import Division
from .naming import name_in_order, name_through
from .reference import clearest_channel
from .result import DOUBTFUL, OVERLAPPED, PURE, Options, SeparatedGroup

MAX_BATCH = 8  # runs in one joint fit, whose cost grows with the cube of their number
MIN_LEADING = 0.3  # of the strongest run: a weaker one, such as a blank, does not set the reference

Lag = tuple[str, str, float]  # the last channel, the first one, and the time between them


@dataclass(frozen=True, eq=False)
class _Batch:
    """Runs that are fitted at once."""

    sources: list[Source]

    @property
    def name(self) -> str:
        return self.sources[0].run


def separate_runs(runs: Sequence[Run], options: Options) -> list[SeparatedGroup]:
    """The groups of all runs, each run's in order of time, with every component named."""
    options = replace(options, channels=_shared_channels(options))
    sources = each_run(
        runs, lambda r: prepare(r, options.channels, options.reference, options.window)
    )
    common = [name for name in options.channels if all(name in s.channels for s in sources)]
    if len(common) < 2 and (options.together or options.reference is None) and len(sources) > 1:
        raise ChromatographyError(
            f"The runs have {listing(common) or 'no channel'} in common, which is too few. "
            "Separate the runs of each method by themselves."
        )
    if options.reference is None:
        options = replace(options, reference=_default_reference(sources, common, options))
    count = -(-len(sources) // MAX_BATCH) if options.together else len(sources)
    sources = [source.on(common) for source in sources] if options.together else sources
    # Each batch samples the whole sequence, so that it meets amounts that differ.
    batches = [_Batch(sources[k::count]) for k in range(count)]
    done = each_run(batches, partial(_separated, options), parallel=True)
    found = {division.source.run: (division, lag) for own in done for division, lag in own}
    divisions = [found[source.run][0] for source in sources if source.run in found]
    _warn_if_misaligned({run: lag for run, (_, lag) in found.items() if lag})
    if empty := [division.source.run for division in divisions if not division.components]:
        warn(f"Run {listing(empty)} has no peak that stands clear of the noise. Check the window.")
    taken = [substance.name for substance in options.known]
    if options.together:
        name_through(divisions, taken)
    for division in divisions:
        name_in_order(division, taken)
    ordered = [list(_groups(division)) for division in divisions]
    warn_of_caveats(ordered)
    return [group for groups in ordered for group in groups]


def _default_reference(sources: Sequence[Source], common: list[str], options: Options) -> str:
    if len(common) == 2:
        return common[-1]
    sources = [source.on(common) for source in sources]
    ranges = np.array([np.ptp(source.signals, axis=0) for source in sources])
    sizes = np.mean(ranges / ranges.max(axis=0), axis=1)
    return clearest_channel(sources[int(np.argmax(sizes > MIN_LEADING * sizes.max()))], options)


def _separated(options: Options, batch: _Batch) -> list[tuple[Division, Lag | None]]:
    return [(division, _lag(division)) for division in separate_batch(batch.sources, options)]


def _groups(division: Division) -> Iterator[SeparatedGroup]:
    source, components = division.source, division.components
    for number in dict.fromkeys(component.group for component in components):
        own = [component for component in components if component.group == number]
        rows = slice(min(c.rows.start for c in own), max(c.rows.stop for c in own))
        caveats = tuple(map(final_caveats, own))
        profiles = np.transpose([c.profile[rows] for c in own])
        responses = np.array([c.response for c in own])
        yield SeparatedGroup(
            run=source.run,
            channels=source.channels,
            reference=division.reference,
            time=source.time[rows],
            signals=profiles @ responses + division.residuals[rows],
            noise=source.noise,
            weights=np.min([c.weights for c in own], axis=0),
            names=tuple(c.name for c in own),
            measured_on=tuple(c.column for c in own),
            times=np.array([c.time for c in own]),
            profiles=profiles,
            band=np.transpose([c.band[rows] for c in own]),
            responses=responses,
            response_doubt=np.array([c.response_doubt for c in own]),
            areas=np.array([c.area for c in own]),
            area_doubt=np.array([c.margin for c in own]),
            noise_gain=np.array([c.noise_gain for c in own]),
            purity=tuple(
                DOUBTFUL if set(said) - {NOT_DETECTED} else OVERLAPPED if c.is_overlapped else PURE
                for c, said in zip(own, caveats, strict=True)
            ),
            caveats=caveats,
            clipped=any(CLIPPED in said for said in caveats),
        )


def _shared_channels(options: Options) -> tuple[str, ...]:
    names = [n for n in options.channels if all(n in known.channels for known in options.known)]
    if options.known and (len(names) < 2 or options.reference not in (None, *names)):
        needed = f"'{options.reference}' and at least one more" if options.reference else "two"
        raise ChromatographyError(
            f"The known substances have responses on {listing(names) or 'none of the channels'}. "
            f"They need {needed}: check the channels' names."
        )
    return tuple(names)


def _lag(division: Division) -> Lag | None:
    """A delay between separate detectors, which cannot be there if all peaks are pure."""
    source = division.source
    if not any(own.caveats or own.is_overlapped for own in division.components):
        return None
    if source.is_spectrum and len(source.channels) > 2:
        return None
    if (delays := suspected_delays(source.time, source.signals)) is None:
        return None
    return source.channels[delays.argmax()], source.channels[delays.argmin()], float(np.ptp(delays))


def _warn_if_misaligned(lags: dict[str, Lag]) -> None:
    for late, early, delay in list(lags.values())[:1]:
        warn(
            f"In run {listing(list(lags))} the channels look misaligned: '{late}' lags '{early}' "
            f"by {interval(delay)}, which splits pure peaks and spoils the areas. Put the Channel "
            "Aligner before the separator."
        )
