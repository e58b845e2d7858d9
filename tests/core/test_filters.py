from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orangecontrib.chromatography.core.signal import filters, sampling
from orangecontrib.chromatography.core.signal.filters import SMOOTHERS
from orangecontrib.chromatography.core.signal.shapes import gaussian

TIME = np.arange(2001.0)
UNEVEN = np.cumsum(np.random.default_rng(0).uniform(0.5, 1.5, 2001))


@pytest.mark.parametrize(
    ("method", "weights"),
    [
        ("moving-average", np.ones(5) / 5),
        ("weighted", np.array([1, 2, 3, 2, 1]) / 9),
        ("savitzky-golay", np.array([-3, 12, 17, 12, -3]) / 35),
    ],
)
def test_weights_are_the_tabulated_ones(method, weights):
    assert SMOOTHERS[method].apply(np.eye(21)[10], 0.1, 0.5)[8:13] == pytest.approx(weights)


@pytest.mark.parametrize("method", SMOOTHERS)
@given(width=st.floats(1, 5000), slope=st.floats(-10, 10), uneven=st.booleans())
def test_a_straight_line_passes_to_its_very_ends(method, width, slope, uneven):
    time = (UNEVEN if uneven else TIME)[:200]
    line = 5 + slope * time
    smoothed = sampling.filtered(time, line, partial(SMOOTHERS[method].apply, width=width))
    assert smoothed == pytest.approx(line, abs=1e-7)


@pytest.mark.parametrize("method", SMOOTHERS)
def test_the_safe_width_keeps_area_and_apex_and_costs_half_a_percent(method):
    peak, smoother = gaussian(TIME, 1000, 60), SMOOTHERS[method]
    smoothed = smoother.apply(peak, 1, smoother.safe_width * 2.355 * 60)
    assert smoothed.sum() == pytest.approx(peak.sum(), rel=1e-5)
    assert smoothed.argmax() == 1000
    assert 0.003 < 1 - smoothed.max() < 0.007


@pytest.mark.parametrize(("octaves", "decibels"), [(-2, 0), (0, -3.01), (1, -24.1), (2, -48.2)])
def test_fourier_filters_fall_by_24_decibels_an_octave(octaves, decibels):
    time = np.arange(20_000.0)

    def gain(frequency, apply):
        wave = np.sin(2 * np.pi * frequency * time)
        return 20 * np.log10(np.std(apply(wave)[6000:14_000]) / np.sqrt(0.5))

    low = gain(0.01 * 2.0**octaves, lambda wave: filters.low_pass(wave, 1, 100))
    high = gain(0.01 / 2.0**octaves, lambda wave: filters.high_pass(wave, 1, 0.01))
    assert (low, high) == pytest.approx((decibels, decibels), abs=0.1)


def test_the_second_derivative_of_a_gaussian_on_a_slope():
    x = (TIME - 1000) / 100
    found = filters.inverted_second_derivative(gaussian(TIME, 1000, 100) + 3 * TIME, 1, 9)
    assert found == pytest.approx((1 - x**2) * np.exp(-(x**2) / 2) / 100**2, abs=1e-7)


def test_nothing_leaks_across_a_gap():
    time = np.r_[TIME[:50], 300, TIME[600:650]]
    values = np.r_[np.zeros(50), 7, np.ones(50)]
    smoothed = sampling.filtered(time, values, partial(filters.moving_average, width=11))
    assert smoothed == pytest.approx(values)
    assert len(sampling.bunched(time, values, 20)[0]) == 7
    assert np.isnan(sampling.resampled(time, values, TIME[:650])[[50, 299, 301, 599]]).all()


def test_a_narrow_peak_in_a_short_fast_stretch_survives_filtering():
    time = np.r_[TIME[:500], np.arange(500, 520, 0.2), TIME[520:]]
    peak = gaussian(time, 510.5, 0.5)
    smoothed = sampling.filtered(time, peak, partial(filters.savitzky_golay, width=1))
    assert smoothed == pytest.approx(peak, abs=0.02)


def test_a_change_of_rate_is_no_gap():
    assert len(sampling.stretches(np.r_[TIME[:100], TIME[100::10]])) == 1


@given(st.floats(1.5, 40), st.floats(0, 1))
def test_a_coarser_grid_keeps_the_area_of_even_a_single_point(step, phase):
    grid = np.arange(phase * step, 2000, step)
    assert step * sampling.resampled(TIME, np.eye(1, 2001, 777)[0], grid).sum() == pytest.approx(1)


def test_a_finer_grid_follows_the_curve():
    grid = np.arange(900, 1100, 0.3)
    found = sampling.resampled(UNEVEN, gaussian(UNEVEN, 1000, 8), grid)
    assert found == pytest.approx(gaussian(grid, 1000, 8), abs=1e-4)


@given(st.floats(1e-7, 1e6), st.floats(0.3, 5))
def test_the_converter_step_is_found(step, sd):
    values = np.random.default_rng(0).normal(100, sd, 2000)
    assert sampling.converter_step(step * np.round(values)) == pytest.approx(step)
    assert sampling.converter_step(step * values) == 0
