"""What must hold on any laboratory's trace, and the kinds of trace on which peaks get lost."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.ndimage import gaussian_filter1d
from scipy.special import ndtr

from orangecontrib.chromatography.core.baseline.automatic import automatic_baseline
from orangecontrib.chromatography.core.detection import ground
from orangecontrib.chromatography.core.integration.accounting import doubts
from orangecontrib.chromatography.core.integration.find import DEFAULTS, integrate_channel
from orangecontrib.chromatography.core.model import Channel
from orangecontrib.chromatography.core.signal.shapes import gaussian
from tests.laboratories import draw

from ..integration.signals import TIME, areas, found, noise, peak

seeds = given(st.integers(0, 10**6))
quick = settings(max_examples=25, deadline=None, derandomize=True)


def areas_at(places, time, values):
    """Of the peak nearest to each place, in signal x the unit of time."""
    peaks = found(values, time)
    times = np.array([p.retention_time for p in peaks])
    return np.array([peaks[np.abs(times - at).argmin()].area / 60 for at in places])


def said(values, time=TIME):
    channel = Channel("D1", time, values)
    return " ".join(doubts(channel, integrate_channel(channel), DEFAULTS))


@quick
@seeds
def test_each_peak_has_a_row_and_a_lone_one_its_area(seed):
    run = draw(seed)
    times = np.array([p.retention_time for p in found(run.values, run.time)])
    assert np.abs(times - run.apexes[:, None]).min(axis=1).max() < 0.6 * run.fwhm
    lone = areas_at(run.apexes[run.alone], run.time, run.values)
    assert lone == approx(run.peaks.sum(axis=1)[run.alone], rel=0.03)


@quick
@given(st.integers(0, 10**6), st.sampled_from([1e-6, 0.3, 1000]), st.sampled_from([0.01, 60]))
def test_units_change_nothing(seed, gain, stretch):
    run = draw(seed)
    other = areas_at(stretch * run.apexes, stretch * run.time, gain * run.values) / gain / stretch
    assert other == approx(areas_at(run.apexes, run.time, run.values), rel=1e-6)


@quick
@given(st.integers(0, 10**6), st.integers(1, 3))
def test_a_later_start_or_a_missing_row_changes_no_area(seed, first):
    run = draw(seed)
    before = areas_at(run.apexes, run.time, run.values)
    assert areas_at(run.apexes, run.time[first:], run.values[first:]) == approx(before, rel=0.02)
    time, values = np.delete(run.time, first), np.delete(run.values, first)
    assert areas_at(run.apexes, time, values) == approx(before, rel=0.02)


@quick
@seeds
def test_faint_noise_changes_no_area(seed):
    run = draw(seed)
    faint = np.random.default_rng(0).normal(0, 2e-4 * run.peaks.max(axis=1).min(), len(run.time))
    before, after = (areas_at(run.apexes, run.time, run.values + e) for e in (0, faint))
    assert after == approx(before, rel=0.02)


@pytest.mark.parametrize("seed", range(5))
def test_a_short_coarse_run_keeps_its_small_peaks(seed):
    x, places = np.arange(100.0), np.array([9, 18, 29, 37, 63, 75, 90])
    sizes = [12, 30, 10, 6, 9, 40, 9]
    values = sum(size * gaussian(x, at, 1.5) for at, size in zip(places, sizes, strict=True))
    peaks = found(values + noise(0.03, seed=seed, points=100), x)
    assert [p.retention_time for p in peaks] == approx(places, abs=0.5)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("smoothing", [2, 3, 8])
def test_smooth_noise_between_peaks_is_not_taken_for_more_peaks(smoothing, seed):
    ripples = gaussian_filter1d(noise(1, seed=seed), smoothing)
    values = sum(300 * gaussian(TIME, at, smoothing / 100) for at in (2, 3, 6, 8))
    assert len(found(values + ripples / ripples.std())) == 4


@pytest.mark.parametrize("at", [4, 4.7, 4.85, 5.15, 5.3])
@pytest.mark.parametrize("size", [-0.04, 0.04])
def test_a_step_is_no_peak_and_adds_nothing_to_one_beside_it(at, size):
    values = peak(5) + peak(8) + size * ndtr((TIME - at) / 0.005) + noise(1e-4)
    assert areas(found(values)) == approx([1, 1], rel=0.02)


def test_a_plateau_is_baseline_also_for_the_correction_but_a_clipped_peak_is_not():
    plateau = 0.04 * (ndtr((TIME - 3) / 0.005) - ndtr((TIME - 4) / 0.005))
    values = peak(3.5) + peak(8) + plateau + noise(1e-4)
    assert areas(found(values - automatic_baseline(TIME, values))) == approx([1, 1], rel=0.02)
    clipped = found(np.minimum(peak(3.5, 0.1, 300), 0.5) + peak(8) + noise(1e-4))
    assert [p.clipped for p in clipped] == [True, False]


def test_no_baseline_goes_down_into_a_dip_between_fused_peaks():
    values = peak(4.85) + peak(5) - peak(5.15, area=0.4) + peak(5.3) + peak(5.45) + noise(1e-4)
    peaks = found(values)
    assert max(abs(level) for p in peaks for level in (p.baseline_start, p.baseline_end)) < 1e-3
    assert areas(peaks) == approx([1] * 4, rel=0.03)


def test_no_baseline_lies_below_the_signal_beside_a_sharp_solvent():
    small = sum(3 * gaussian(TIME, at, 0.02) for at in (4.7, 4.78, 4.9))
    peaks = found(7e4 * gaussian(TIME, 4.58, 0.015) + small + 4.5 + noise(0.02))
    assert min(min(p.baseline_start, p.baseline_end) for p in peaks) > 4.4


def test_the_closing_check_finds_a_peak_that_the_search_missed(monkeypatch):
    search = ground.find_apexes

    def blind(trace, sign, given):
        apexes, hump_width = search(trace, sign, given)
        return [apex for apex in apexes if abs(TIME[apex.index] - 6) > 0.1], hump_width

    monkeypatch.setattr(ground, "find_apexes", blind)
    assert areas(found(peak(3) + peak(6, area=0.5) + noise(1e-4))) == approx([1, 0.5], rel=0.01)


def test_what_is_left_out_is_named():
    lines = sum(peak(at) for at in np.arange(2, 8, 0.4)) + noise(1e-4)
    assert not said(lines)
    assert "hump" in said(lines + 0.035 * gaussian(TIME, 5, 1.3))
    assert "negative peak at 1 min" in said(peak(5) - peak(1, area=0.3) + noise(1e-4))
    assert "rising steeply" in said(lines + peak(10.01))


@quick
@seeds
def test_blips_over_a_storage_threshold_are_noise(seed):
    rng = np.random.default_rng(seed)
    blips = (rng.random(len(TIME)) < 0.12) * (200 + rng.exponential(200, len(TIME)))
    signal = 5e4 * gaussian(TIME, 5, 0.03)
    peaks = found(np.where(signal > 200, signal, 0) + blips)
    assert [p.retention_time for p in peaks if p.signal_to_noise > 10] == approx([5], abs=0.01)


def test_a_spike_is_no_apex_when_a_row_is_missing():
    values = peak(5) + 0.5 * (np.arange(len(TIME)) == 1506) + noise(1e-4)
    (only,) = found(np.delete(values, 40), np.delete(TIME, 40))
    assert only.height == approx(peak(5).max(), rel=0.01)


@pytest.mark.parametrize("tau", [0.02, 0.15])
def test_tiny_peaks_behind_a_solvent_keep_their_areas_in_the_correction(tau):
    values = peak(1, 0.02, 1e5, tau) + peak(6) + peak(8) + 0.01 * TIME + noise(2e-4)
    corrected = values - automatic_baseline(TIME, values)
    for signal in values, corrected:
        assert 60 * areas_at([6, 8], TIME, signal) == approx([1, 1], rel=0.01)
