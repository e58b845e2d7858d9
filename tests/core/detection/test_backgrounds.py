"""Peaks whose background is a step, a hump, dips or a crowd of other peaks."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.special import ndtr

from orangecontrib.chromatography.core.detection.detector import detect
from orangecontrib.chromatography.core.integration.find import integrate_channel
from orangecontrib.chromatography.core.model import Channel
from orangecontrib.chromatography.core.signal.shapes import gaussian

from ..integration.signals import TIME, areas, found, noise, peak

quick = settings(max_examples=20, deadline=None, derandomize=True)
SHORT = TIME[:600]


def times(peaks):
    return [one.retention_time for one in peaks]


@pytest.mark.parametrize("size", [-0.06, 0.06])
@pytest.mark.parametrize("offset", [-0.09, -0.08, 0.08, 0.09])
def test_the_baseline_takes_a_step_on_a_flank(offset, size):
    values = peak(2) + peak(5) + peak(8) + size * ndtr((TIME - 5 - offset) / 0.005) + noise(1e-4)
    peaks = found(values)
    assert areas(peaks) == approx([1, 1, 1], rel=0.03) and peaks[1].area_high < 1.1


@pytest.mark.parametrize("size", [-0.06, 0.06])
@pytest.mark.parametrize("offset", [0, 0.03, 0.06])
def test_the_limits_allow_for_a_step_that_is_too_high_on_a_flank_to_be_seen(offset, size):
    values = peak(2) + peak(5) + peak(8) + size * ndtr((TIME - 5 - offset) / 0.005) + noise(1e-4)
    assert found(values)[1].area_low < 1 < found(values)[1].area_high


def test_another_channel_takes_the_step_at_its_own_size():
    peaks, step = peak(2) + peak(5) + peak(8), ndtr((TIME - 5.08) / 0.005)
    outline = integrate_channel(Channel("D1", TIME, peaks + 0.06 * step + noise(1e-4))).outlines[1]
    first, weights = outline.area_weights(TIME)
    assert weights @ (2 * peaks - 0.03 * step)[first:][: len(weights)] == approx(2, rel=0.02)


@quick
@given(st.floats(-0.3, 0.3), st.floats(0.055, 0.075), st.floats(0.1, 0.6))
def test_a_shoulder_on_curved_drift_is_no_step(bend, apart, size):
    values = peak(2) + peak(5) + peak(5 + apart, area=size) + peak(8) + noise(1e-4)
    assert not detect(TIME, values + bend * np.sin(TIME / 2)).steps


@pytest.mark.parametrize("apart", [0.04, 0.045, 0.05, 0.055])
def test_a_flat_topped_pair_is_no_plateau_beside_a_tall_wide_peak(apart):
    pair = peak(3, 0.02) + peak(3 + apart, 0.02)
    peaks = found(peak(2.5, 0.02, 0.5) + pair + peak(8, 0.07, 15) + noise(1e-4))
    assert sum(p.area for p in peaks if 2.9 < p.retention_time < 3.2) == approx(2, rel=0.02)


@pytest.mark.parametrize("at", [0.95, 1.05, 1.15])
def test_a_peak_on_the_top_of_a_hump_in_a_short_run_has_a_row(at):
    hump = 0.3 * gaussian(SHORT, 1, 0.35)
    values = hump + peak(0.5, 0.025, time=SHORT) + peak(at, 0.032, time=SHORT)
    assert times(found(values + noise(1e-4, points=600), SHORT)) == approx([0.5, at], abs=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_a_row_of_small_peaks_on_a_hump_is_not_taken_for_its_ripples(seed):
    places = np.arange(3.0, 7.1, 0.15)
    heights = np.random.default_rng(seed).uniform(0.03, 0.1, len(places))
    values = sum(h * gaussian(TIME, at, 0.012) for at, h in zip(places, heights, strict=True))
    values += gaussian(TIME, 5, 2) + peak(1, 0.012, 2) + noise(1e-4, seed=seed)
    assert times(found(values)) == approx([1, *places], abs=0.01)


def test_a_broad_peak_that_carries_narrow_ones_is_a_peak():
    narrow = sum(peak(at, 0.015, 1) for at in (4.7, 5.0, 5.3))
    peaks = found(narrow + peak(5, 0.3, 10) + noise(1e-4))
    assert sorted(areas(peaks)) == approx([1, 1, 1, 10], rel=0.1)


def test_the_baseline_between_three_dips_is_no_peak():
    dips = peak(1.0, 0.04, 1) + peak(1.28, 0.04, 0.15) + peak(1.5, 0.04, 0.3)
    peaks = found(peak(1.75, 0.04, 0.4) + peak(2, 0.04, 1.5) - dips + noise(1e-4))
    assert areas(peaks) == approx([0.4, 1.5], rel=0.03)


@quick
@given(st.integers(0, 10**6))
def test_small_peaks_that_crowd_the_baseline_are_not_taken_for_noise(seed):
    rng, sd = np.random.default_rng(seed), 1e-3
    gaps, heights = rng.exponential(size=75), sd * 10 ** rng.uniform(0.8, 2.5, 75)
    places = 0.1 + np.cumsum(0.072 + 4.4 * gaps / gaps.sum())
    values = sum(h * gaussian(TIME, at, 0.012) for at, h in zip(places, heights, strict=True))
    listed = np.array(times(found(values + noise(sd, seed=seed))))
    assert np.abs(listed - places[heights > 25 * sd, None]).min(axis=1).max() < 0.015


def test_faint_peaks_in_filtered_noise_scatter_little_more_than_the_noise_demands():
    clean = sum(peak(centre) for centre in (2, 4, 6, 8))
    sd = clean.max() / 120
    errors = [p.area - 1 for seed in range(25) for p in found(clean + noise(sd, "smooth", seed))]
    # Within 3 sigma of the apex, on a known baseline: the filter sums 2 sqrt(pi) 3 points alike.
    least = sd * np.sqrt(6 * 9 * 2 * np.sqrt(np.pi) * 3) * 60 / 300
    assert len(errors) == 100 and np.sqrt(np.mean(np.square(errors))) < 1.6 * least


@pytest.mark.parametrize("first", [0, 2, 4])
def test_a_steep_front_just_after_the_start_is_not_cut_off(first):
    box = 0.2 * (ndtr((TIME - 0.035) / 0.004) - ndtr((TIME - 0.25) / 0.004))
    [one] = found((box - 0.05 * TIME + noise(1e-5))[first:], TIME[first:])
    assert one.boundaries[0] != "C" and one.area == approx(0.2 * 0.215 * 60, rel=0.01)
