"""What a method leaves out, or takes for baseline, although it could be a substance."""

from .detector import Detection, Hump
from .peaks import DetectedPeak

MIN_NOTABLE = 0.2  # of the tallest peak's height: anything lower is named only for its area
MIN_NOTABLE_AREA = 0.1  # of that of all peaks
QUANTITATION_LIMIT = 10.0  # noise SDs
MAX_HUMP_WIDTH = 0.4  # of the run: anything wider is the gradient
UPSET_END = 1 / 3  # of the run: the first dip before this may be the injection's
END_WIDTHS = 2.0  # of the last peak: a rise within these before the run ends is another's front


def tallest(detection: Detection) -> float:
    """The prominence of the tallest positive peak."""
    return max((c.main.prominence for c in detection.clusters if c.sign > 0), default=0.0)


def _total_area(detection: Detection) -> float:
    return sum(peak.area for peak in detection.peaks if peak.area > 0)


def notable_humps(detection: Detection, height: float) -> list[Hump]:
    """The humps in the baseline that are large beside a peak of that `height`.

    A lower one counts if it holds a quarter as much as the peaks. A very wide one is the gradient.
    """
    widest = MAX_HUMP_WIDTH * (detection.time[-1] - detection.time[0])
    area = _total_area(detection) if detection.humps else 0.0
    return [
        hump
        for hump in detection.humps
        if hump.fwhm < widest
        and hump.height > MIN_NOTABLE * height / (2 if hump.height * hump.fwhm > area / 4 else 1)
    ]


def notable_dips(detection: Detection, height: float) -> list[DetectedPeak]:
    """The negative peaks that are large beside a peak of that `height`.

    Those at the first are taken for the injection's, unless they hold much of the run's area.
    """
    least = max(MIN_NOTABLE * height, QUANTITATION_LIMIT * detection.noise())
    dips = [peak for peak in detection.peaks if -peak.height > least]
    start, end = detection.time[[0, -1]]
    if dips and dips[0].time < start + UPSET_END * (end - start) and height > 0:
        after, area = 2 * dips[0].end - dips[0].start, MIN_NOTABLE_AREA * _total_area(detection)
        return [dip for dip in dips if dip.time > after or -dip.area > area]
    return dips


def ends_on_a_peak(detection: Detection, height: float) -> bool:
    """Whether the run ends on the front of a peak that is large beside one of that `height`."""
    peaks = [peak for peak in detection.peaks if peak.height > MIN_NOTABLE * height]
    if not peaks:
        return False
    width, last = max(int(peaks[-1].fwhm / detection.step), 2), len(detection.time) - 1
    before, end = (
        detection.background_trace.level(last - back, width // 4)
        for back in (int(END_WIDTHS * width), width // 4)
    )
    return end - before > MIN_NOTABLE * height
