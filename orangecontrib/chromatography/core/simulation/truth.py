"""The true peaks of a simulation: each substance alone, whole, and free of noise."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..errors import warn
from ..integration.measure import measure_peak
from ..integration.peak import Peak
from ..model import SECONDS_PER_MINUTE, listing
from .profiles import Profile
from .scenario import Detector, Sample, Scenario

# A true peak starts and ends 4.5 sigmas out, at 0.004% of its height.
_REACH = 0.5
_FINE_POINTS = 20_001
# An area is measurably off once this share of it is outside the run.
_LOST_SHARE = 1e-3
# With fewer points a sigma, even the trapezoid sum of a Gaussian is wrong by percents.
_POINTS_A_SIGMA = 0.5


@dataclass(frozen=True)
class TruePeak:
    sample: str
    detector: Detector
    substance: str
    amount: float
    peak: Peak


def true_peaks(scenario: Scenario, samples: Sequence[Sample]) -> Iterator[TruePeak]:
    """Every peak that is there, by sample and detector. Areas are the closed forms."""
    for sample in samples:
        amounts = scenario.per_peak(sample.amounts)
        for detector in scenario.detectors:
            responses = scenario.per_peak(detector.responses)
            for substance, amount, response in zip(scenario.peaks, amounts, responses, strict=True):
                if size := substance.height * amount * response:
                    peak = _scaled(Profile.of(substance, sample, detector), size)
                    yield TruePeak(sample.name, detector, substance.name, amount, peak)


def warn_of_unmeasurable(scenario: Scenario) -> None:
    """Warn where the chromatograms cannot show the true areas."""
    profiles = {
        Profile.of(substance, sample, detector)
        for substance in scenario.peaks
        for sample in scenario.runs
        for detector in scenario.detectors
    }
    if cut := sorted({p.substance.name for p in profiles if _is_cut(p, scenario)}):
        warn(
            f"Peak {listing(cut)} is not wholly between the start and the end of the run, while "
            "its true area is that of the whole peak. Lengthen the run or move the peak."
        )
    if narrow := [p.name for p in scenario.peaks if p.width < _POINTS_A_SIGMA * scenario.step]:
        warn(f"Peak {listing(narrow)} falls between the points. Use a shorter sampling step.")


def _is_cut(profile: Profile, scenario: Scenario) -> bool:
    start, end = profile.limits(_REACH)
    if scenario.start <= start and end <= scenario.end:
        return False
    time = np.linspace(start, end, _FINE_POINTS)
    values = profile(time)
    outside = (time < scenario.start) | (time > scenario.end)
    return bool(values[outside].sum() > _LOST_SHARE * values.sum())


def _scaled(profile: Profile, size: float) -> Peak:
    unit = _unit_peak(replace(profile, centre=0.0))
    area = size * profile.area * SECONDS_PER_MINUTE
    return replace(
        unit,
        retention_time=profile.centre + unit.retention_time,
        start=profile.centre + unit.start,
        end=profile.centre + unit.end,
        height=size * unit.height,
        area=area,
        area_low=area,
        area_high=area,
    )


@lru_cache(maxsize=256)
def _unit_peak(profile: Profile) -> Peak:
    time = np.linspace(*profile.limits(_REACH), _FINE_POINTS)
    values = profile(time)
    apex, height = (time[values.argmax()], values.max()) if profile.broadening else (0, 1)
    return replace(measure_peak(time, values), retention_time=float(apex), height=float(height))
