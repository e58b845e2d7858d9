"""One apex for each peak, out of the maxima at all scales. Lengths are in points."""

from bisect import bisect, bisect_left
from collections.abc import Sequence
from math import log2
from statistics import median

import numpy as np

from .maxima import MIN_BUMP, RIPPLES, Apex, Thresholds, maxima
from .scales import Scale, Trace

MAJOR_SHARE = 0.25  # of a wide maximum's prominence or area: what explains more is its cause
MAX_PEAK_WIDTH = 1 / 6  # of the run: a wider hump is drift, if much narrower peaks go with it
MUCH_WIDER = 8.0  # times: such a maximum is not the same peak, nor has it such a tip or shoulder
MAJOR_PEAKS = 3  # the tallest, which show how wide a run's peaks are even if one is the solvent
MIN_RIDER_SHARE = 0.01  # of a peak's prominence: anything lower on its upper half is roughness


def find_apexes(trace: Trace, sign: int, thresholds: Thresholds) -> tuple[list[Apex], float]:
    """One apex for each peak of that `sign`, in order, and the least width of a hump under any.

    Each comes from the finest scale that shows it whole. A wide maximum whose top or area is that
    of narrower ones is the same peak again, the outline of a group, or such a hump; without one the
    width is infinite.
    """
    apexes: list[Apex] = []
    hidden: list[Apex] = []
    hump = np.inf
    for octave, candidates in maxima(trace, sign, thresholds):
        if not candidates:
            continue
        hidden += [apex for apex in candidates if apex.hidden]
        places, new = [apex.index for apex in apexes], []
        gone: set[Apex] = set()
        for wide in (apex for apex in candidates if not apex.hidden):
            front = min(wide.front, wide.index - 2**octave)
            back = max(wide.back, wide.index + 2**octave)
            inside = apexes[bisect_left(places, front) : bisect_left(places, back + 1)]
            main = max(inside, key=lambda apex: apex.prominence, default=wide)
            major = MAJOR_SHARE * wide.prominence
            explained = sum(apex.prominence * apex.fwhm for apex in inside) / wide.fwhm
            top, tips = wide.index, []
            if explained <= major:
                finer = int(log2(main.fwhm / 2)) if main.prominence > major else octave
                fine = trace.scales[max(min(finer, octave - 2), 0)]
                top = _top(fine, sign, wide, trace.tilt) if octave else top
                tips = [a for a in inside if abs(a.index - top) <= a.fwhm / 2 + fine.step]
            if explained > major or any(tip.prominence > major for tip in tips):
                if 2 * wide.fwhm > MUCH_WIDER * main.fwhm and explained < wide.prominence / 2:
                    hump = min(hump, wide.fwhm)
                continue
            if wide.fwhm > MAX_PEAK_WIDTH * len(trace):  # it may be drift, with a peak on its top
                tips = [tip for tip in tips if 2 * wide.fwhm < MUCH_WIDER * tip.fwhm]
            for tip in tips:  # on a steep edge, or not much narrower, it is only the top
                to_edge = min(tip.index - wide.front, wide.back - tip.index)
                if to_edge < 2 * tip.fwhm or wide.fwhm < MUCH_WIDER * tip.fwhm:
                    gone.add(tip)
            gone.update(a for a in inside if a.prominence < MIN_RIDER_SHARE * wide.prominence)
            wide.index = top
            new.append(wide)
        apexes = sorted([a for a in apexes if a not in gone] + new, key=lambda apex: apex.index)
    for apex in sorted(hidden, key=lambda apex: -apex.prominence):
        at = bisect(apexes, apex.index, key=lambda apex: apex.index)
        if not any(_is_part_of(apex, other) for other in apexes[max(at - 2, 0) : at + 2]):
            apexes.insert(at, apex)
    return _without_ripples(apexes), hump


def usual_width(apexes: Sequence[Apex]) -> float:
    """The median width of the more prominent half of the apexes; infinite without any."""
    ranked = sorted(apexes, key=lambda apex: -apex.prominence)[: len(apexes) // 2 + 1]
    return median(apex.fwhm for apex in ranked) if apexes else np.inf


def _without_ripples(apexes: list[Apex]) -> list[Apex]:
    """A pump's pulses show where the signal is steep: many, and far narrower than any real peak."""
    major = sorted(apexes, key=lambda apex: -apex.prominence)[:MAJOR_PEAKS]
    width = min((apex.fwhm for apex in major), default=0.0) / (2 * MUCH_WIDER)
    kept = [a for a in apexes if a.fwhm > width or a.prominence > MIN_BUMP * major[-1].prominence]
    return kept if len(apexes) - len(kept) > RIPPLES // 2 else apexes


def _is_part_of(hidden: Apex, other: Apex) -> bool:
    """Whether a hidden apex is the other again, or its shoulder."""
    share = hidden.prominence / other.prominence
    if share > MAJOR_SHARE / 4 and other.fwhm > MUCH_WIDER * hidden.fwhm:
        return False
    reach = other.fwhm * (2 if share > MIN_RIDER_SHARE else 1)
    is_near = other.feet[0] - reach < hidden.index < other.feet[1] + reach
    return is_near or hidden.feet[0] < other.index < hidden.feet[1]


def _top(scale: Scale, sign: int, apex: Apex, tilt: float) -> int:
    """Where, at a finer scale, the signal is highest between an apex's half heights."""
    front, back = (max(int((at - scale.first) / scale.step), 0) for at in (apex.front, apex.back))
    first = min(front, len(scale.values) - 2)
    y = scale.values[first : back + 2]
    above = y - tilt * scale.step * np.arange(len(y))
    return scale.first + scale.step * (first + int(above.argmax() if sign > 0 else above.argmin()))
