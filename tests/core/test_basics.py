"""The run model, peak shapes, noise, warnings and progress."""

import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from orangecontrib.chromatography.core.errors import ChromatographyWarning, collect_warnings, warn
from orangecontrib.chromatography.core.model import Channel, Run, diode_arrays, distinct, spectra
from orangecontrib.chromatography.core.progress import observe, steps
from orangecontrib.chromatography.core.signal.noise import noise_sd, white_noise_sd
from orangecontrib.chromatography.core.signal.shapes import bochkarev, bochkarev_area, emg

TIME = np.linspace(-60, 60, 6001)


@given(st.floats(0.3, 3), st.floats(0.01, 30), st.sampled_from([-1, 1]))
def test_emg_is_scipys(sigma, ratio, sign):
    expected = stats.exponnorm.pdf(sign * (TIME - 2), ratio, 0, sigma)
    np.testing.assert_allclose(emg(TIME, 2, sigma, sign * ratio * sigma), expected, atol=1e-9)


def test_emg_without_a_tail_is_gaussian():
    np.testing.assert_allclose(emg(TIME, 0, 2, 0), stats.norm.pdf(TIME, 0, 2), atol=1e-10)


@given(st.floats(0.5, 3), st.floats(0, 1), st.floats(1, 3))
def test_bochkarev_has_its_closed_form_area(beta, gamma, chi):
    area = np.trapezoid(bochkarev(TIME, 0, beta, gamma, chi), TIME)
    assert area == pytest.approx(bochkarev_area(beta, gamma, chi), rel=1e-6)


@pytest.mark.parametrize("estimate", [noise_sd, white_noise_sd])
def test_noise_is_measured_under_peaks_and_drift(estimate):
    signal = 500 * stats.norm.pdf(TIME) + TIME + np.random.default_rng(0).normal(0, 0.3, len(TIME))
    assert estimate(signal) == pytest.approx(0.3, rel=0.05)


def test_a_matrix_uses_the_coarsest_clock_where_all_channels_were_recorded():
    fine, coarse = np.linspace(0, 3, 301), np.linspace(1, 4, 31)
    time, signals = Run("r", (Channel("a", fine, fine**3), Channel("b", coarse, coarse))).matrix()
    np.testing.assert_array_equal(time, coarse[:21])
    np.testing.assert_allclose(signals, np.c_[time**3, time])


@given(st.lists(st.sampled_from(["a", "a (2)", "b"])))
def test_distinct_names_keep_the_first_of_each(names):
    found = distinct(names)
    assert len(set(found)) == len(names)
    assert all(found[names.index(name)] == name for name in names)


def test_warnings_are_collected_for_one_thread_only():
    with collect_warnings() as notes, pytest.warns(ChromatographyWarning, match="theirs"):
        warn("mine")
        warn("mine")
        other = threading.Thread(target=warn, args=["theirs"])
        other.start()
        other.join()
    assert notes == ["mine"]


def test_nested_loops_share_the_progress():
    seen = []
    with observe(seen.append):
        for _ in steps("ab"):
            list(steps("cd"))
    assert seen == [0, 0, 0.25, 0.5, 0.5, 0.75]


@pytest.mark.parametrize(
    ("count", "labelled", "is_array"),
    [(8, True, False), (9, True, True), (31, False, False), (32, False, True)],
)
def test_a_diode_array_is_many_channels_with_one_unit_and_clock(count, labelled, is_array):
    many = [Channel(str(k), TIME, TIME, "mAU", 200 + k if labelled else None) for k in range(count)]
    wavelength = 400 if labelled else None
    others = [
        Channel("other unit", TIME, TIME, "AU", wavelength),
        Channel("other clock", TIME[::2], TIME[::2], "mAU", wavelength),
        Channel("component", TIME, TIME, "mAU", wavelength, component=True),
        Channel("auxiliary", TIME, TIME, "mAU", wavelength, auxiliary=True),
    ]
    assert diode_arrays(many + others) == [many] * is_array
    assert spectra(many + others) == [many] * (is_array and labelled)
