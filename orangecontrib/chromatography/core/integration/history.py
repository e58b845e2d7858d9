"""The manual edits of a trace, replayed one by one: what each does, and what has changed since."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import inf, isclose, nan

from ..axis import position
from ..errors import collect_warnings
from ..model import Channel
from ..origin import Origin
from . import carrying
from .carrying import Kinship
from .edits import PeakEdit, apply_edits, fingerprint, nearest, removed
from .find import integrate_channel
from .measure import measure_peak
from .options import Options
from .outline import Outline
from .trace import Trace

MAX_AREA_SHIFT = 0.02  # an edited peak whose area has moved by more since is reported
MIN_LOGGED_CHANGE = 1e-3  # of its area: a neighbour that changes by less was not touched


@dataclass(frozen=True)
class Change:
    """A peak that an edit made, changed or removed. NaN is no peak."""

    retention_time: float
    area_before: float
    area_after: float
    note: str = ""


@dataclass(frozen=True)
class Step:
    """An `edit` as it was given, and what it does to the present signal.

    `applied` is the edit as if it had been made on this signal, and `tied` is the one to store:
    the given one, with what it lacked of its injection. `doubts` are for the user.
    """

    edit: PeakEdit
    applied: PeakEdit
    tied: PeakEdit
    is_assumed: bool
    changes: Sequence[Change]
    doubts: Sequence[str] = ()


@dataclass(frozen=True)
class _Doubt:
    """A `warning` about an outline, and a `note` for the log's row at that `time`, or for all."""

    outline: Outline
    time: float | None
    warning: str
    note: str


def replay(
    channel: Channel, origin: Origin, is_raw: bool, options: Options, edits: Sequence[PeakEdit]
) -> list[Step]:
    """A step for each of the edits that was made on this injection."""
    own = [(e, kin) for e in edits if (kin := carrying.kinship(e, channel, origin, is_raw))]
    if not own:
        return []
    steps: list[Step] = []
    shifted = []
    with collect_warnings():  # the integration itself gives them
        found = integrate_channel(channel, replace(options, min_height=0, min_area=0, min_width=0))
        trace, before = Trace(channel.time, channel.values, found.detection), found.outlines
        for edit, kinship in own:
            is_assumed = kinship is Kinship.ALIKE
            stored = edit
            if is_assumed and not edit.assumed:
                stored = _assumed(edit, trace, before, [step.edit for step in steps])
                stored = carrying.tied(stored, channel, origin)
            applied = _carried(stored, kinship, channel, origin, trace, before)
            after = apply_edits(trace, before, [applied])
            applied = replace(
                applied,
                fingerprint=fingerprint(channel),
                levels=carrying.signal_levels(applied, trace),
                areas=_areas(trace, applied, before, after),
                assumed=False,
            )
            applied = carrying.tied(applied, channel, origin)
            shifted.append(list(_shifted(trace, applied, stored, after, is_assumed)))
            if stored.areas is None and len(edit.fingerprint) and not shifted[-1]:
                stored = applied
            changes = _changes(trace, applied, before, after)
            steps.append(Step(edit, applied, stored, is_assumed, changes))
            before = after
    kept = {outline.baseline for outline in before}  # a later edit may have replaced a peak
    return [
        _with_doubts(step, [doubt for doubt in doubts if doubt.outline.baseline in kept])
        for step, doubts in zip(steps, shifted, strict=True)
    ]


def _with_doubts(step: Step, doubts: Sequence[_Doubt]) -> Step:
    changes = [
        replace(
            change, note=" ".join(d.note for d in doubts if d.time in (None, change.retention_time))
        )
        for change in step.changes
    ]
    return replace(step, changes=changes, doubts=[doubt.warning for doubt in doubts])


def edit_doubts(edits: Sequence[PeakEdit], steps: Sequence[Step]) -> list[str]:
    """What the user must know about a trace's `edits`, which gave these `steps`."""
    doubts = []
    if len(steps) < len(edits):
        doubts.append(
            "Its manual edits were made on another signal and were not applied. "
            "Restore that signal, apply them to this one, or discard them."
        )
    if any(step.is_assumed for step in steps):
        doubts.append(
            "Its manual edits were applied, but come from an earlier release, which processed the "
            "signal differently and stored no areas. Check that this is the same injection and "
            "that the edited peaks look right, then accept them."
        )
    remedy = "Check it on the plot, then accept it or edit it again."
    return doubts + [f"{text} {remedy}" for step in steps for text in step.doubts]


def _carried(
    edit: PeakEdit,
    kinship: Kinship,
    channel: Channel,
    origin: Origin,
    trace: Trace,
    outlines: list[Outline],
) -> PeakEdit:
    """The edit with its times and levels on this signal."""
    if kinship is not Kinship.SAME_SIGNAL:
        edit = carrying.retimed(edit, channel, origin)
        edit = edit if channel.component else carrying.releveled(edit, trace)
    return carrying.refound(edit, outlines) if len(edit.fingerprint) else edit


def _assumed(
    edit: PeakEdit, trace: Trace, outlines: list[Outline], earlier: Sequence[PeakEdit]
) -> PeakEdit:
    """An edit of an earlier release with estimates of what that did not store.

    Its areas are taken on the baseline as stored, so that they differ from those on the baseline
    carried over by as much as the signal has moved under them.
    """
    areas = _areas(trace, edit, outlines, apply_edits(trace, outlines, [edit]))
    levels = tuple(carrying.assumed_levels(edit, trace, earlier))
    return replace(edit, levels=levels, areas=areas, assumed=True)


def _drawn(edit: PeakEdit, outlines: Sequence[Outline]) -> list[Outline | None]:
    manual = [outline for outline in outlines if outline.boundaries == "MM"]
    return [nearest(manual, *drawn[:2]) for drawn in edit.draw]


def _areas(
    trace: Trace, edit: PeakEdit, before: Sequence[Outline], after: Sequence[Outline]
) -> tuple[float, ...]:
    """See `PeakEdit.areas`."""
    if edit.draw:
        return tuple(_measured(trace, o)[1] if o else 0.0 for o in _drawn(edit, after))
    gone = removed(before, edit)
    return tuple(
        float(sum(_measured(trace, o)[1] for o in gone if low <= o.apex <= high))
        for low, high in edit.remove
    )


def _shifted(
    trace: Trace, edit: PeakEdit, stored: PeakEdit, after: list[Outline], is_assumed: bool
) -> Iterator[_Doubt]:
    """The peaks whose areas are no longer as the user left them."""
    for outline, then in zip(_drawn(edit, after), stored.areas or (), strict=False):
        time, now = _measured(trace, outline) if outline else (nan, nan)
        if outline and then and abs(now - then) > MAX_AREA_SHIFT * abs(then):
            shift = f"has moved by {now / then - 1:+.1%}"
            if is_assumed:  # `then` is only an estimate
                shift = f"may have moved by over {MAX_AREA_SHIFT:.0%}"
            warning = f"The area of the edited peak at {position(time)} {shift} since the edit."
            yield _Doubt(outline, time, warning, f"The area {shift} since.")
    if edit.draw or not len(stored.fingerprint):
        return
    known = stored.areas if stored.areas and not is_assumed else [inf] * len(edit.remove)
    for (low, high), then, now in zip(edit.remove, known, edit.areas or (), strict=False):
        if not now and (host := nearest(after, low, high)):
            time, area = _measured(trace, host)
            if abs(then) > MAX_AREA_SHIFT * abs(area):
                fate = f"now counts as part of the one at {position(time)}."
                warning = f"The peak deleted at {position((low + high) / 2)} {fate}"
                yield _Doubt(host, None, warning, f"The peak {fate}")


def _changes(
    trace: Trace, edit: PeakEdit, before: Sequence[Outline], after: Sequence[Outline]
) -> list[Change]:
    """An edit that changed nothing has a row without areas."""
    rows = _compared(trace, _others(before, after), _others(after, before), _drawn(edit, after))
    start, end, *_ = next(iter([*edit.remove, *edit.draw]), (nan, nan))
    return [Change(*row) for row in sorted(rows) or [((start + end) / 2, nan, nan)]]


def _others(outlines: Sequence[Outline], known: Sequence[Outline]) -> list[Outline]:
    """The outlines that enclose something else than any of the `known` ones."""

    def extent(o: Outline) -> tuple:
        return o.start, o.end, o.baseline, frozenset(map(extent, o.riders))

    seen = set(map(extent, known))
    return [outline for outline in outlines if extent(outline) not in seen]


def _compared(
    trace: Trace, old: list[Outline], new: list[Outline], drawn: Sequence[Outline | None]
) -> Iterator[tuple[float, float, float]]:
    """Retention time and both areas. A peak's successor is the one most like it over its apex."""
    for outline in sorted(old, key=lambda outline: -abs(_measured(trace, outline)[1])):
        time, area = _measured(trace, outline)
        around = (other for other in new if other.start <= outline.apex <= other.end)
        if successor := nearest(around, outline.start, outline.end):
            new = [other for other in new if other is not successor]
        time, after = _measured(trace, successor) if successor else (time, nan)
        if successor in drawn or not isclose(area, after, rel_tol=MIN_LOGGED_CHANGE):
            yield time, area, after
    for outline in new:
        time, area = _measured(trace, outline)
        yield time, nan, area


def _measured(trace: Trace, outline: Outline) -> tuple[float, float]:
    time, low, high = outline.curves(trace.time, trace.values)
    peak = measure_peak(time, high - low, noise=trace.detection.noise())
    has_apex = peak.start < peak.retention_time < peak.end
    return peak.retention_time if has_apex else outline.apex, peak.area
