"""Joining the files of one injection, where each detector was exported by itself."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from ..core.errors import ChromatographyError, warn
from ..core.model import common_axis, distinct, listing
from ..core.recording import Recording
from .acquisition import merged
from .sample_entry import first_stated

Group = list[Recording]
_PUNCTUATION = " _-.,"


def join(
    recordings: Sequence[Recording], chosen: Sequence[Sequence[Path]], *, by_sample: bool
) -> list[Recording]:
    """One recording for each injection, in the order of their first files.

    First come the `chosen` sets of files, then the parts that a format marks as one injection,
    and then, if asked, those with one sample name.
    """
    groups: dict[object, Group] = defaultdict(list)
    number = {path: index for index, paths in enumerate(chosen) for path in paths}
    for recording in recordings:
        groups[number.get(recording.sources[0], recording.group or recording)].append(recording)
    joined = [_merge(group) for group in groups.values()]
    if not by_sample:
        return joined
    return [_merge(group, group[0].sample) for group in _by_sample(joined)]


def _by_sample(recordings: Sequence[Recording]) -> list[Group]:
    """A sample that was injected several times keeps a run for each injection."""
    groups: list[Group] = []
    of_sample: dict[str, list[Group]] = defaultdict(list)
    moments = Counter((recording.sample, recording.date) for recording in recordings)
    for recording in recordings:
        earlier = of_sample[recording.sample] if recording.sample else []
        names = set(recording.run.channel_names)
        free = [g for g in earlier if all(names.isdisjoint(r.run.channel_names) for r in g)]
        if recording.date and moments[recording.sample, recording.date] > 1:
            free = [group for group in earlier if group[0].date == recording.date]
        else:
            free = [g for g in free if not g[0].date or moments[g[0].sample, g[0].date] < 2]
        if free:
            free[0].append(recording)
        else:
            groups.append([recording])
            earlier.append(groups[-1])
    if nameless := [recording.name for recording in recordings if not recording.sample]:
        warn(f"Run {listing(nameless)} has no sample name to join by. Choose the files to join.")
    for sample, injections in of_sample.items():
        _report_doubts(sample, [group for group in injections if len(group) > 1], len(injections))
    return groups


def _report_doubts(sample: str, joined: list[Group], injections: int) -> None:
    dates = [{recording.date for recording in group} for group in joined]
    if any(len(stated - {""}) > 1 for stated in dates):
        warn(
            f"The joined files of sample '{sample}' have different dates. "
            "Check that they are one injection."
        )
    elif injections > 1 and any("" in stated for stated in dates):
        warn(
            f"Sample '{sample}' was injected {injections} times, and its files have no dates, so "
            "they were joined in order. Check the source files of each run."
        )


def _merge(group: Group, name: str = "") -> Recording:
    if len(group) == 1:
        return replace(group[0], name=name) if name else group[0]
    sources = tuple(source for recording in group for source in recording.sources)
    if len(set(sources)) < len(sources):
        twice = next(source for source in sources if sources.count(source) > 1)
        raise ChromatographyError(
            f"'{twice.name}' holds several runs, so it cannot be joined into one. Split the join."
        )
    common, labels = _common_and_own([recording.name for recording in group])
    if not all(labels):
        labels = [recording.sources[0].stem for recording in group]
    old = [channel.name for recording in group for channel in recording.channels]
    clash = len(set(old)) < len(old)
    new = iter(
        distinct(
            (label if len(r.channels) == 1 else f"{label} {c.name}") if clash else c.name
            for label, r in zip(labels, group, strict=True)
            for c in r.channels
        )
    )
    channels, peaks = [], []
    for recording in group:
        renamed = {channel.name: next(new) for channel in recording.channels}
        channels += [replace(c, name=renamed[c.name]) for c in recording.channels]
        peaks += [replace(p, channel=renamed.get(p.channel, p.channel)) for p in recording.peaks]
    return Recording(
        channels,
        name or common or " + ".join(labels),
        sample=_each_once(recording.sample for recording in group),
        date=min((recording.date for recording in group if recording.date), default=""),
        detector=_each_once(recording.detector for recording in group),
        peaks=peaks,
        time_assumed=any(recording.time_assumed for recording in group),
        format=_each_once(recording.format for recording in group),
        sources=sources,
        axis=common_axis(recording.run for recording in group),
        marks=list(dict.fromkeys(mark for recording in group for mark in recording.marks)),
        entry=first_stated(recording.entry for recording in group),
        acquisition=merged(recording.acquisition for recording in group),
    )


def _common_and_own(names: list[str]) -> tuple[str, list[str]]:
    """'std1_uv' and 'std1_ri' are run 'std1' on detectors 'uv' and 'ri'."""
    words = [re.findall(rf"[^{re.escape(_PUNCTUATION)}]*.?", name) for name in names]
    start = "".join(os.path.commonprefix(words))
    return start.strip(_PUNCTUATION), [name[len(start) :] for name in names]


def _each_once(texts: Iterable[str]) -> str:
    return "; ".join(dict.fromkeys(filter(None, texts)))
