"""Which maxima of a trace are peaks, and not noise, spikes or drift."""

from bisect import bisect
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.signal import find_peaks, peak_prominences, peak_widths

from ..model import Array
from ..signal.sampling import spans
from .options import Options
from .trace import Trace, odd, rung

# Pure noise spans up to 9 SD in a long run, and a prominence is measured from trough to crest.
PROMINENCE = 8.0
FAINT_WINDOWS = (5, 17)  # smoothing tried on a trace that shows no peak without it
BEYOND_DOUBT = 10.0  # times the least height: no estimate of the noise is that far out
OUTLIER = 5.0  # times the median size: 3.4 SD of Gaussian noise
SPIKE_WIDTH = 1.5  # points at half height
BROAD = 1 / 20  # a hump wider than this share of the run may be drift
LEAST_RECOVERY = 0.25  # of the slope's fall across a peak; a Gaussian has 0.47 on either side
MUCH_WIDER = 5.0  # times: then a peak is the background of a narrow one
TELLING = 5  # so many peaks show how wide a peak of this run is; half that is an artefact
TIP = 0.25  # of a peak's height: anything smaller on its very top is only a sharp tip
SHOULDER = 0.01  # of a peak's height: anything larger on its flank is a shoulder, not a rider
DWARFS = 10.0  # times a peak's height: anything so tall beside it is a peak of its own
VISIBLE = 0.01  # the least share of the plot's scale that shows as a peak


@dataclass(frozen=True)
class Apex:
    """A maximum: its index, how far it stands out, and where it has lost half of that.

    `feet` are the distances, before and after it, at which it has lost nine tenths. A `hidden`
    one is a maximum only once its background is taken away. `core` is the width that the
    curvature of its top implies, where the slope shows a whole, even peak.
    """

    index: int
    prominence: float
    front: float
    back: float
    feet: tuple[float, float]
    hidden: bool = False
    core: float = np.inf

    @property
    def width(self) -> float:
        """The width at half height, in points."""
        return self.back - self.front

    @property
    def own_width(self) -> float:
        """The width without that of any background: the `core`, if it is known."""
        return self.core if self.core < np.inf else self.width

    @property
    def halves(self) -> tuple[float, float]:
        """The parts of that width before and after the apex."""
        return self.index - self.front, self.back - self.index


def find_apexes(trace: Trace, options: Options) -> tuple[list[Apex], int]:
    """The apexes in order of time, and the smoothing window (points) they were found with."""
    window = _window(trace, options)
    apexes = _maxima(trace, _tilted(trace, window), window, options)
    apexes = _with_hidden(trace, apexes, window, options)
    if not apexes or _is_all_noise(trace, apexes, window, options):
        return [], window
    # Two apexes need a point between them for their valley.
    apexes.sort(key=lambda apex: apex.index)
    return apexes[:1] + [b for a, b in pairwise(apexes) if b.index > a.index + 1], window


def least_height(trace: Trace, width: float, window: int, options: Options) -> float:
    """How far a peak `width` points wide must stand out of the smoothed trace."""
    noise = trace.noise(rung(max(width, window)), window)
    return max(PROMINENCE * noise / options.sensitivity, VISIBLE * (options.scale or 0.0))


def _is_all_noise(trace: Trace, apexes: list[Apex], window: int, options: Options) -> bool:
    """Whether even the tallest apex is no higher than the rest of the trace swings.

    The quietest blocks of a short trace of filtered noise can be far quieter than the others.
    """
    tallest = max(apexes, key=lambda apex: apex.prominence)
    if tallest.prominence > BEYOND_DOUBT * least_height(trace, tallest.width, window, options):
        return False
    rest, lag = trace.smooth(window).copy(), int(tallest.width) + 1
    for apex in apexes:
        margin = apex.width / 4
        rest[max(int(apex.front - margin), 0) : int(apex.back + margin) + 1] = np.nan
    swings = rest[2 * lag :] - 2 * rest[lag:-lag] + rest[: -2 * lag]
    swings = swings[np.isfinite(swings)]
    if len(swings) < lag:
        return False
    sizes = np.abs(swings - np.median(swings))
    usual = sizes[sizes <= OUTLIER * np.median(sizes)]  # without those of negative peaks
    noise = np.sqrt(np.mean(usual**2) / 6)
    return bool(tallest.prominence < PROMINENCE * noise / max(options.sensitivity, 1.0))


def _window(trace: Trace, options: Options) -> int:
    """A third of the narrowest peak's width."""
    longest = odd(len(trace) / 16)
    if options.peak_width:
        return min(odd(options.peak_width / trace.step / 3), longest)
    # Where the detector has filtered the noise, more smoothing only makes more chances to err.
    is_white = trace.noise(rung(FAINT_WINDOWS[0]), 1) < 2 * trace.white_noise
    for window in (1, *FAINT_WINDOWS) if is_white else (1,):
        if window <= longest and (found := _maxima(trace, _tilted(trace, window), window, options)):
            return min(max(odd(min(apex.width for apex in found) / 3), window), longest)
    return 1


def _tilted(trace: Trace, window: int) -> Array:
    """The smoothed trace without its overall slope."""
    stride = max(len(trace) // 256, 1)
    time, values = trace.clock(window), trace.smooth(window)
    slope = np.median(np.diff(values[::stride]) / np.diff(time[::stride]))
    return values - slope * (time - time[0])


def _maxima(trace: Trace, signal: Array, window: int, options: Options) -> list[Apex]:
    # Of equally high maxima each would get the full prominence, so a slight ramp breaks ties.
    signal = signal - signal[0] + np.linspace(0, 1e-3 * trace.quantum, len(signal))
    least = least_height(trace, 0, window, options)
    indices, found = _prominent(signal, least)
    apexes = []
    for apex in _measured(signal, indices, found):
        if _stands_out(trace, apex, window, options) and not _is_drift(trace, apex):
            apexes.append(apex)
        elif apex.width >= BROAD * len(trace):
            apexes += _tip(trace, signal, apex, window, options)
    return apexes


def _measured(signal: Array, indices: Array, found: tuple[Array, ...]) -> list[Apex]:
    """The apexes at `indices`, given their prominences and bases."""
    _, _, fronts, backs = peak_widths(signal, indices, prominence_data=found)
    _, _, toes, heels = peak_widths(signal, indices, 0.9, prominence_data=found)
    feet = zip((indices - toes).tolist(), (heels - indices).tolist(), strict=True)
    return list(
        map(Apex, indices.tolist(), found[0].tolist(), fronts.tolist(), backs.tolist(), feet)
    )


def _stands_out(trace: Trace, apex: Apex, window: int, options: Options) -> bool:
    least = least_height(trace, apex.width, window, options)
    return apex.prominence >= least and not _is_rough_spot(trace, apex, window, options)


def _tip(trace: Trace, signal: Array, hump: Apex, window: int, options: Options) -> list[Apex]:
    """The narrow peak that is the highest point of a hump of drift, if there is one."""
    span, indices = max(int(hump.width / 2), 3), np.array([hump.index])
    (tip,) = _measured(signal, indices, peak_prominences(signal, indices, span))
    is_sharp = MUCH_WIDER * tip.width < span
    return [tip] if is_sharp and _stands_out(trace, tip, window, options) else []


def _prominent(signal: Array, least: float) -> tuple[Array, tuple[Array, Array, Array]]:
    """The maxima that stand out by `least`, with their prominences and bases.

    Only turning points matter, and of those only the ones with a large step nearby, but the
    search itself runs outwards from each; a bounded window keeps it linear on a drifting trace.
    """
    rising = signal[1:] > signal[:-1]
    turns = np.concatenate([[0], np.flatnonzero(rising[1:] != rising[:-1]) + 1, [len(signal) - 1]])
    turns = _without_ripples(signal, turns, least)
    at, found = find_peaks(signal[turns], prominence=least)
    return turns[at], (
        found["prominences"],
        turns[found["left_bases"]],
        turns[found["right_bases"]],
    )


def _without_ripples(signal: Array, turns: Array, least: float) -> Array:
    """Drop pairs of turning points whose swing is under `least` and inside their neighbours'."""
    while len(turns) > 64:
        swings = np.abs(np.diff(signal[turns]))
        inner = swings[1:-1]
        ripples = np.flatnonzero((inner < least) & (inner < swings[:-2]) & (inner <= swings[2:]))
        if len(ripples) < len(turns) / 50:
            break
        keep = np.ones(len(turns), bool)
        keep[ripples + 1] = keep[ripples + 2] = False
        turns = turns[keep]
    return turns


def _is_rough_spot(trace: Trace, apex: Apex, window: int, options: Options) -> bool:
    """Whether a maximum is a spike, or belongs to noise that is stronger here than elsewhere."""
    reach = window // 2
    near = trace.values[max(apex.index - reach - 2, 0) : apex.index + reach + 3]
    if (2 * near[1:-1] - near[:-2] - near[2:]).max() > 2 * apex.prominence * window / SPIKE_WIDTH:
        return True
    around = trace.values[max(apex.index - 32, 0) : apex.index + 33]
    # Sixth differences are blind to any peak that has a few points; their gain is sqrt(924).
    jitter = np.sort(np.abs(np.convolve(around, (1, -6, 15, -20, 15, -6, 1), "valid")))
    noise = jitter[len(jitter) // 2] / (0.6745 * np.sqrt(924 * window))
    return bool(apex.prominence < PROMINENCE * noise / options.sensitivity)


def _is_drift(trace: Trace, apex: Apex) -> bool:
    """Whether a hump is broad and has no level ground at its foot, as a wave or an arch has."""
    if apex.width < BROAD * len(trace):
        return False
    window = odd(rung(apex.width) / 5)
    signal, front, back = _tilted(trace, window), int(apex.front), int(apex.back)
    flanks = trace.smooth(window)[[front, min(back + 1, len(trace) - 1)]]
    if trace.smooth(window)[apex.index] - flanks.max() < 0.1 * apex.prominence:
        return True  # a step, which only the tilt made into a hump
    slope = np.abs(trace.slope(window) - np.median(trace.slope(window)))
    steepest = np.median(np.sort(slope[front : back + 1])[-(back - front) // 3 :])
    low = signal < signal[apex.index] - 0.85 * apex.prominence
    for level in (slope, np.abs(trace.slope(window))):
        ground = spans(low & (level < 0.1 * steepest))
        if len(ground) and np.diff(ground).max() >= 0.3 * apex.width:
            return False
    return True


def _with_hidden(trace: Trace, known: list[Apex], window: int, options: Options) -> list[Apex]:
    """`known` and the peaks that make no maximum of their own, as on a solvent's steep tail.

    The slope gives them away: it rises, falls twice as far, and recovers.
    """
    scale = rung(min((apex.width for apex in known), default=len(trace) / 200))
    scale = max(scale, rung(3 * window))
    smoothing = odd(scale / 3)
    if len(trace) < 8 * scale:
        return known
    slope = trace.slope(smoothing)
    least = least_height(trace, scale, smoothing, options) / (scale * trace.step)
    tie_break = np.linspace(0, 1e-6 * least, len(slope))
    crests, troughs = (_prominent(s - s[0] + tie_break, least)[0] for s in (slope, -slope))
    narrowest = np.median([apex.width for apex in known]) / 2 if len(known) >= TELLING else 0.0
    apexes, indices = list(known), [apex.index for apex in known]
    followed = troughs.searchsorted(crests) < len(troughs)
    firsts, lasts = crests[followed], troughs[troughs.searchsorted(crests[followed])]
    heights = _gaussian_height(slope[firsts] - slope[lasts], trace.time[lasts] - trace.time[firsts])
    likely = (heights >= least * scale * trace.step / 2) & (lasts - firsts >= 0.8 * narrowest)
    for first, last in zip(firsts[likely].tolist(), lasts[likely].tolist(), strict=True):
        apex = _wiggle(trace, first, last)
        if apex is None:
            continue
        at = bisect(indices, apex.index)
        near = range(max(at - 1, 0), min(at + 1, len(known)))
        for other in near:
            if (
                _is_part_of(apex, known[other])
                and abs(apex.index - indices[other]) < apex.width / 2
            ):
                apexes[other] = replace(apexes[other], core=apex.width)
        is_new = not any(_is_part_of(apex, known[other]) for other in near)
        if is_new and _stands_out(trace, apex, window, options):
            for other in near:
                apexes[other] = _moved_aside(apexes[other], apex)
            apexes.append(apex)
    return apexes


def _wiggle(trace: Trace, first: int, last: int) -> Apex | None:
    """The Gaussian that has its inflections at `first` and `last`, if the slope bears it out."""
    span = last - first  # two sigmas
    if span < 2 or first < span or last + span >= len(trace) or span > BROAD * len(trace) / 2:
        return None
    if trace.time[last] - trace.time[first] > 3 * span * trace.step:  # across a gap
        return None
    slope = trace.slope(odd(rung(span) / 3))
    fall = slope[first] - slope[last]
    rises = slope[first] - slope[first - span], slope[last + span] - slope[last]
    if min(rises) <= max(LEAST_RECOVERY * fall, max(rises) / 3):
        return None
    if min(rises) <= trace.bend_noise(rung(span)):
        return None
    middle = (first + last) / 2
    height = float(_gaussian_height(fall, trace.time[last] - trace.time[first]))
    half, foot = 0.59 * span, 1.07 * span  # where a Gaussian is down to a half and a tenth
    return Apex(int(middle), height, middle - half, middle + half, (foot, foot), True, 2 * half)


def _gaussian_height(fall: Array, minutes: Array) -> Array:
    """From how far the slope falls between the inflections, and how long that takes."""
    return fall * minutes * np.sqrt(np.e) / 4


def _is_part_of(wiggle: Apex, apex: Apex) -> bool:
    """Whether a wiggle is the top of a known peak, or a shoulder of about its size."""
    alike = apex.width < MUCH_WIDER * wiggle.width
    distance = abs(wiggle.index - apex.index)
    sizeable = SHOULDER < wiggle.prominence / apex.prominence < DWARFS
    if distance < wiggle.width and wiggle.prominence < TIP * apex.prominence:
        return True
    return alike and distance < (2 * apex.width if sizeable else wiggle.width)


def _moved_aside(broad: Apex, narrow: Apex) -> Apex:
    """A broad peak whose highest point was that of a narrow one on it gets another."""
    if abs(broad.index - narrow.index) >= narrow.width:
        return broad
    offset = (broad.front + broad.back) / 2 - narrow.index
    index = narrow.index + int(np.copysign(max(abs(offset), 2 * narrow.width), offset))
    return replace(broad, index=index) if broad.front < index < broad.back else broad
