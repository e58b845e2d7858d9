import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from orangecontrib.chromatography.core.baseline.anchors import (
    anchor_levels,
    exponential_through,
    line_through,
)
from orangecontrib.chromatography.core.baseline.automatic import automatic_baseline
from orangecontrib.chromatography.core.signal.shapes import bochkarev, emg, gaussian

TIME = np.linspace(0, 20, 4001)
NOISE = np.random.default_rng(0).normal(0, 0.02, len(TIME))
DRIFTS = {
    "linear": 2 * TIME,
    "parabola": 0.15 * (TIME - 6) ** 2,
    "exponential": 50 * np.exp(-TIME / 7),
    "gradient": -30 / (1 + np.exp(0.6 * (11 - TIME))),
}
# Centre, SD, tail and height.
PEAKS = {
    "narrow": [(3, 0.015, 0, 10), (10, 0.02, 0, 1e4), (17, 0.02, 0, 30)],
    "broad": [(5, 0.3, 0, 50), (14, 0.35, 0, 80)],
    "tailing": [(4, 0.04, 0.12, 100), (13, 0.08, 0.2, 300)],
    "mixed": [(2, 0.015, 0, 200), (8, 0.3, 0, 40), (15, 0.05, 0, 5)],
    "negative": [(4, 0.05, 0, 50), (5, 0.05, 0, -30), (12, 0.1, 0.1, -60), (15, 0.06, 0, 20)],
    "beside a solvent": [(1, 0.02, 0.02, 1e6), (9, 0.03, 0, 5)],
}


def shapes(rows):
    found = [(emg(TIME, centre, sd, tail), height) for centre, sd, tail, height in rows]
    return [height * shape / shape.max() for shape, height in found]


def area_error(missed, peak):
    return abs(missed[np.abs(peak) > 3e-4 * np.abs(peak).max()].sum() / peak.sum())


@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("drift", DRIFTS)
@pytest.mark.parametrize("kind", PEAKS)
def test_areas_stay_within_one_percent(kind, drift, noise):
    peaks = shapes(PEAKS[kind])
    missed = DRIFTS[drift] - automatic_baseline(TIME, DRIFTS[drift] + sum(peaks) + noise * NOISE)
    assert max(area_error(missed, peak) for peak in peaks) < 0.01


@pytest.mark.parametrize("drift", DRIFTS)
def test_drift_alone_is_followed_to_within_the_noise(drift):
    assert np.abs(automatic_baseline(TIME, DRIFTS[drift] + NOISE) - DRIFTS[drift]).max() < 0.04


@given(st.sampled_from([1e-7, 1e-3, 1e9]), st.floats(-1e3, 1e3), st.floats(0.01, 100))
def test_units_and_offset_do_not_matter(scale, offset, stretch):
    values = DRIFTS["parabola"] + sum(shapes(PEAKS["mixed"])) + NOISE
    other = automatic_baseline(stretch * TIME, scale * (values + offset)) / scale - offset
    assert np.abs(other - automatic_baseline(TIME, values)).max() < 1e-3


def test_uneven_steps_and_a_gap():
    keep = (np.random.default_rng(1).random(len(TIME)) > 0.3) & (np.abs(TIME - 11.5) > 0.7)
    peaks, drift = shapes(PEAKS["mixed"]), DRIFTS["parabola"]
    missed = drift[keep] - automatic_baseline(TIME[keep], (drift + sum(peaks) + NOISE)[keep])
    assert max(area_error(missed, peak[keep]) for peak in peaks) < 0.01


def test_the_valleys_of_fused_peaks_do_not_lift_the_baseline():
    group = sum(shapes([(8 + 0.3 * i, 0.08, 0, 50 + 10 * (i % 3)) for i in range(6)]))
    missed = DRIFTS["linear"] - automatic_baseline(TIME, DRIFTS["linear"] + group + NOISE)
    assert area_error(missed, group) < 0.01


@pytest.mark.parametrize("second", [22, 26, 32])
def test_peaks_that_fill_the_trace_are_not_taken_for_drift(second):
    time = np.linspace(-10, 70, 801)
    pair = 8 * bochkarev(time, 10, 4, 0.1, 2) + 6 * bochkarev(time, second, 4.2, 0.4, 2)
    assert abs(automatic_baseline(time, pair).sum() / pair.sum()) < 0.02


def test_a_broad_tailing_peak_among_narrow_ones_is_no_drift():
    broad, *narrow = shapes([(9, 0.4, 1.2, 30), (3, 0.03, 0, 100), (5, 0.03, 0, 60)])
    values = DRIFTS["linear"] + broad + sum(narrow) + NOISE
    assert area_error(DRIFTS["linear"] - automatic_baseline(TIME, values), broad) < 0.01


def test_widest_peak_decides_whether_a_hump_is_drift():
    values = 20 * gaussian(TIME, 10, 0.5) + 50 * gaussian(TIME, 3, 0.03) + NOISE
    assert automatic_baseline(TIME, values, widest_peak=2)[2000] == pytest.approx(0, abs=0.1)
    assert automatic_baseline(TIME, values, widest_peak=0.3)[2000] == pytest.approx(20, abs=0.3)


def test_a_stiffer_baseline_follows_less():
    values = np.sin(2 * TIME) + 50 * gaussian(TIME, 3, 0.03) + NOISE
    loose, stiff = (np.std(automatic_baseline(TIME, values, s, 0.2)) for s in (1, 30))
    assert loose == pytest.approx(np.sqrt(0.5), rel=0.03)
    assert stiff < loose / 2


@given(arrays(float, st.integers(1, 300), elements=st.floats(-1e9, 1e9, width=32)))
def test_any_trace_gets_a_finite_baseline(values):
    assert np.isfinite(automatic_baseline(TIME[: len(values)], values)).all()


def test_an_anchor_averages_noise_but_not_a_peak_nearby():
    values = 3 + 100 * gaussian(TIME, 10, 0.02) + NOISE
    levels = anchor_levels(TIME, values, [*np.arange(1, 9, 0.4), 10.13])
    assert np.std(levels[:-1]) < 0.007
    assert levels[-1] == pytest.approx(3, abs=0.04)


def test_lines_join_the_anchors_and_go_on():
    line = line_through(np.arange(6.0), [1, 2, 4], np.array([1.0, 3, 2]))
    assert line == pytest.approx([-1, 1, 3, 2.5, 2, 1.5])


@given(st.floats(-1, 1).filter(lambda c: abs(c) > 1e-6), st.floats(4, 12), st.sampled_from([-7, 7]))
def test_an_exponential_is_recovered(rate, middle, size):
    anchors = np.array([2, middle, 15])
    true = 3 + size * np.exp(rate * TIME)
    curve = exponential_through(TIME, true, anchors, 3 + size * np.exp(rate * anchors))
    assert np.abs(curve - true).max() < 1e-6 * np.ptp(true)


def test_an_exponential_does_not_run_away_up_the_parent_peak():
    values = 1000 * emg(TIME, 5, 0.1, 0.5)
    anchors = [6, 7, 8]
    curve = exponential_through(TIME, values, anchors, np.interp(anchors, TIME, values))
    assert curve[TIME >= 6] == pytest.approx(values[TIME >= 6], abs=1e-6)
    assert np.ptp(curve[TIME < 6]) == 0
