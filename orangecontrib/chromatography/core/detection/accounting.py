"""What a method leaves out, or takes for baseline, although it could be a substance."""

from .detector import DetectedPeak, Detection, Hump

MIN_NOTABLE = 0.2  # of the tallest peak's height: anything lower is drawn, but not named
QUANTITATION_LIMIT = 10.0  # noise SDs
MAX_HUMP_WIDTH = 0.3  # of the run: anything wider is the gradient
UPSET_END = 1 / 3  # of the run: the first dip before this is the injection's


def tallest(detection: Detection) -> float:
    """The prominence of the tallest positive peak."""
    return max((c.main.prominence for c in detection.clusters if c.sign > 0), default=0.0)


def notable_humps(detection: Detection, height: float) -> list[Hump]:
    """The humps in the baseline that are large beside a peak of that `height`."""
    widest = MAX_HUMP_WIDTH * (detection.time[-1] - detection.time[0])
    return [h for h in detection.humps if h.height > MIN_NOTABLE * height and h.fwhm < widest]


def notable_dips(detection: Detection, height: float) -> list[DetectedPeak]:
    """The negative peaks that are large beside a peak of that `height`, but for the injection's."""
    least = max(MIN_NOTABLE * height, QUANTITATION_LIMIT * detection.noise())
    dips = [peak for peak in detection.peaks if -peak.height > least]
    start, end = detection.time[[0, -1]]
    if dips and dips[0].time < start + UPSET_END * (end - start) and height > 0:
        return [dip for dip in dips if dip.time > 2 * dips[0].end - dips[0].start]
    return dips
