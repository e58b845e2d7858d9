"""What holds for every trace."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from orangecontrib.chromatography.core.detection.accounting import notable_dips, notable_humps
from orangecontrib.chromatography.core.detection.detector import detect
from orangecontrib.chromatography.core.signal.shapes import gaussian

from ..integration.signals import FILTERS, HALF_WIDTH, TIME, noise, peak
from ..integration.test_find import DRIFTS, tangle

# Time, SD and height.
TRUE = np.array([(1, 0.006, 5), (2.5, 0.03, -3), (4, 0.04, 8), (4.16, 0.04, 4), (7.5, 0.3, 1)])
MIXED = sum(height * gaussian(TIME, at, sd) for at, sd, height in TRUE) + noise(0.004)
quick = settings(max_examples=20, deadline=None, derandomize=True)


def rows(detection):
    return np.array([(p.time, p.start, p.end, p.height) for p in detection.peaks])


def test_peaks_of_either_sign_and_any_width_are_found_and_grouped():
    found = detect(TIME, MIXED)
    assert rows(found)[:, 0] == approx(TRUE[:, 0], abs=0.03)
    assert rows(found)[:, 3] == approx(TRUE[:, 2], rel=0.04)
    assert [p.fwhm for p in found.peaks] == approx(HALF_WIDTH * TRUE[:, 1], rel=0.12)
    assert [p.ends for p in found.peaks] == ["BB", "BB", "BV", "VB", "BB"]
    assert np.abs(MIXED[found.is_baseline]).max() < 0.02 and found.is_baseline.mean() > 0.5
    assert found.noise() == approx(0.004, rel=0.1)


@quick
@given(st.integers(-9, 9), st.floats(-1e3, 1e3), st.floats(-5, 5), st.floats(0.01, 100))
def test_scale_offset_and_straight_drift_change_nothing(power, offset, slope, stretch):
    changed = detect(stretch * TIME, 10.0**power * (MIXED + offset + slope * TIME))
    units = np.array([stretch, stretch, stretch, 10.0**power])
    assert rows(changed) / units == approx(rows(detect(TIME, MIXED)), abs=0.01)


@settings(quick, max_examples=60)
@given(st.sampled_from(list(FILTERS)), st.integers(0, 10**6), st.integers(300, 3000))
def test_noise_has_no_peaks_of_either_sign(kind, seed, points):
    assert not detect(TIME[:points], noise(1, kind, seed, points)).clusters


@settings(quick, max_examples=40)
@given(st.sampled_from(list(DRIFTS)), st.sampled_from([-1, 1]), st.sampled_from([0, 1e-4, 0.02]))
def test_drift_has_no_peaks_of_either_sign(name, sign, sd):
    assert not detect(TIME, sign * DRIFTS[name] + noise(sd)).clusters


@settings(quick, max_examples=150)
@given(st.integers(0, 10**6))
def test_any_trace_gives_well_formed_clusters_without_warnings(seed):
    time, values = tangle(seed)
    values.flags.writeable = False
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = detect(time, values)
        peaks = found.peaks
    assert np.isfinite(found.background).all()
    for cluster in found.clusters:
        places = [cluster.first, *(apex.index for apex in cluster.apexes), cluster.last]
        assert places == sorted(places) and 0 <= places[0] < places[-1] < len(found.time)
        assert set(cluster.ends) <= set("BVC") and np.isfinite(cluster.baseline()).all()
    assert all(p.start <= p.time <= p.end and p.front <= p.time <= p.back for p in peaks)


def test_a_hump_that_is_taken_for_drift_is_accounted_for():
    found = detect(TIME, 4 * gaussian(TIME, 6, 0.9) + 10 * gaussian(TIME, 1, 0.02) + noise(0.01))
    [hump] = notable_humps(found, 10)
    assert (hump.front, hump.back) == approx((6 - 1.06, 6 + 1.06), abs=0.15)
    assert not notable_humps(found, 100)


@pytest.mark.parametrize(("sigma", "notable"), [(0.006, [8]), (0.03, [1, 8])])
def test_a_late_dip_is_notable_and_an_early_one_if_it_holds_much_area(sigma, notable):
    early = peak(1, sigma, 10 * sigma)
    found = detect(TIME, peak(5) - early - peak(8) + noise(1e-4))
    assert [dip.time for dip in notable_dips(found, peak(5).max())] == approx(notable, abs=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_the_step_that_zeroes_a_detector_is_no_peak(seed):
    start = np.where(TIME < 0.008, -0.05, 0.03 * np.exp(-TIME / 0.4))
    found = detect(TIME, start + gaussian(TIME, 5, 0.1) + noise(1e-3, "smooth", seed))
    assert [p.time for p in found.peaks] == approx([5], abs=0.02)
