import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from orangecontrib.chromatography.core.integration.measure import measure_peak
from orangecontrib.chromatography.core.integration.peak import Peak, area_percents, resolutions
from orangecontrib.chromatography.core.signal.shapes import gaussian

from .signals import HALF_WIDTH, TIME, found, noise, peak


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.floats(3, 7), st.floats(0.02, 0.3), st.integers(-7, 9), st.sampled_from([1, -1]))
def test_a_gaussian_gives_its_closed_forms(centre, sigma, power, sign):
    height = sign * 10.0**power
    measured = measure_peak(TIME, height * gaussian(TIME, centre, sigma))
    assert measured.retention_time == approx(centre, abs=0.003 * sigma)
    assert measured.height == approx(height, rel=5e-4)
    assert measured.area == approx(60 * height * sigma * np.sqrt(2 * np.pi), rel=1e-9)
    assert measured.fwhm == approx(HALF_WIDTH * sigma, rel=2e-3)
    assert measured.plates == approx((centre / sigma) ** 2, rel=5e-3)
    assert measured.symmetry == approx(1, abs=5e-3)


def test_the_vertex_of_a_parabola_is_exact_on_uneven_steps():
    time = np.sort(np.random.default_rng(0).uniform(0, 2, 60))
    measured = measure_peak(time, np.maximum(3 - 5 * (time - 1.01) ** 2, 0))
    assert (measured.retention_time, measured.height) == approx((1.01, 3))


@pytest.mark.parametrize("back", [0.03, 0.075, 0.1])
def test_symmetry_of_two_half_gaussians(back):
    signal = np.where(TIME < 5, gaussian(TIME, 5, 0.05), gaussian(TIME, 5, back))
    assert found(signal)[0].symmetry == approx((0.05 + back) / 0.1, rel=0.02)


def test_a_width_that_is_not_reached_is_missing():
    time = TIME[1440:1560]
    measured = measure_peak(time, gaussian(time, 5, 0.1))
    assert measured.fwhm == approx(HALF_WIDTH * 0.1, rel=1e-3)
    assert np.isnan(measured.symmetry)


def test_resolution_and_area_percent():
    peaks = found(peak(4, 0.03, 3) + peak(5, 0.05))
    assert resolutions(peaks) == approx([np.nan, 1 / (2 * 0.08)], rel=4e-3, nan_ok=True)
    assert area_percents(peaks) == approx([75, 25], rel=1e-4)
    assert area_percents([Peak(1, 0, 2, -1, -1), Peak(3, 2, 4, 3, 3)]) == approx([25, 75])


def test_peak_to_valley_of_two_gaussians():
    peaks = found(gaussian(TIME, 5, 0.05) + gaussian(TIME, 5.2, 0.05) + gaussian(TIME, 8, 0.05))
    ratio = (1 + np.exp(-8)) / (2 * np.exp(-2))
    assert [p.peak_to_valley for p in peaks] == approx(
        [ratio, ratio, np.nan], rel=2e-3, nan_ok=True
    )


def test_signal_to_noise_against_a_ripple_of_known_range():
    ripple = 0.01 * (-1.0) ** np.arange(len(TIME))
    (measured,) = found(2 * gaussian(TIME, 5, 0.05) + ripple + 0.3 * TIME)
    assert measured.signal_to_noise == approx(2 * 2 / 0.02, rel=0.03)


@pytest.mark.parametrize("kind", ["white", "smooth", "lagging"])
@pytest.mark.parametrize(("tau", "sd"), [(0, 0.005), (0, 0.0003), (0.05, 0.002)])
def test_area_limits_hold_without_being_wide(kind, tau, sd):
    clean = sum(peak(centre, tau=tau) for centre in (2, 4, 6, 8)) + 0.1 * TIME
    peaks = [p for seed in range(25) for p in found(clean + noise(sd, kind, seed))]
    assert len(peaks) == 100
    assert np.mean([p.area_low <= 1 <= p.area_high for p in peaks]) >= 0.88
    error = np.sqrt(np.mean([(p.area - 1) ** 2 for p in peaks]))
    assert np.mean([p.area_high - p.area for p in peaks]) < 3 * error
