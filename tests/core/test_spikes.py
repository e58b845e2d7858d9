import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.stats import t as student

from orangecontrib.chromatography.core.signal.shapes import emg, gaussian
from orangecontrib.chromatography.core.signal.spikes import published_rule, remove_spikes

TIME = np.arange(600.0)


def noise(seed=0, count=600):
    return np.random.default_rng(seed).standard_normal(count)


@given(
    at=st.integers(5, 590),
    width=st.integers(1, 3),
    height=st.floats(40, 1e6),
    sign=st.sampled_from([-1, 1]),
    scale=st.sampled_from([1e-7, 1, 1e9]),
)
def test_a_spike_goes_wherever_it_is_and_nothing_else_moves(at, width, height, sign, scale):
    clean = scale * (500 * gaussian(TIME, 300, 15) + 0.2 * TIME + noise())
    spiked = clean.copy()
    spiked[at : at + width] += sign * height * scale
    result = remove_spikes(TIME, spiked)
    assert np.flatnonzero(result != spiked).tolist() == list(range(at, at + width))
    assert np.abs(result - clean).max() < 8 * scale


@given(
    sd=st.floats(1, 6),
    tail=st.floats(0, 4),
    offset=st.floats(0, 1),
    height=st.floats(50, 1e7),
    sign=st.sampled_from([-1, 1]),
    noisy=st.booleans(),
)
def test_narrow_real_peaks_stay(sd, tail, offset, height, sign, noisy):
    shape = emg(TIME, 300 + offset, sd, tail)
    values = sign * height * shape / shape.max() + noisy * noise()
    assert np.array_equal(remove_spikes(TIME, values), values)


@pytest.mark.parametrize(
    "values",
    [
        noise(1, 50_000),
        np.convolve(noise(2, 50_000), np.hanning(7), "valid"),
        np.round(0.3 * noise(3, 50_000)),
        noise(4) + 100 * (TIME > 300),
        noise(5) + 100 * (np.abs(TIME - 300) < 3),
        noise(6) + np.minimum(1e4 * gaussian(TIME, 300, 2), 5e3),
    ],
    ids=["white", "filtered", "quantised", "step", "plateau", "clipped peak"],
)
def test_what_is_no_spike_stays(values):
    assert np.array_equal(remove_spikes(np.arange(len(values)) / 60, values), values)


@pytest.mark.parametrize("apart", range(1, 6))
def test_spikes_close_together_go_on_a_slope(apart):
    clean = 5 * TIME + noise()
    spiked = clean.copy()
    spiked[100:102] += 200
    spiked[102 + apart] -= 90
    assert np.abs(remove_spikes(TIME, spiked) - clean).max() < 6


def test_widest_limits_what_goes():
    values = noise()
    values[[100, 200, 201]] += 100
    assert np.flatnonzero(remove_spikes(TIME, values, widest=1) != values).tolist() == [100]


def test_the_replacement_follows_uneven_times_and_a_gap_is_no_spike():
    time = np.cumsum(np.random.default_rng(0).uniform(0.7, 1.3, 400))
    time[200:] += 500
    spiked = 2 * time
    spiked[100] += 300
    assert remove_spikes(time, spiked) == pytest.approx(2 * time)


@given(arrays(float, st.integers(1, 60), elements=st.floats(-1e9, 1e9, width=32)))
def test_any_trace_keeps_its_ends_and_stays_finite(values):
    result = remove_spikes(TIME[: len(values)], values)
    assert np.isfinite(result).all()
    assert (result[0], result[-1]) == (values[0], values[-1])


def test_published_rule_by_hand():
    # The neighbours 1, 2, 4, 5 have the mean 3 and the SD 1.826: the limits are 8.48 and 5.74.
    for value, threshold, expected in ((8.4, 3, 8.4), (8.6, 3, 3), (5.7, 1.5, 5.7), (5.8, 1.5, 3)):
        assert published_rule(TIME[:5], np.array([1, 2, value, 4, 5]), threshold)[2] == expected


def test_published_rule_alters_noise_as_students_t_predicts_and_misses_two_points():
    values = noise(0, 100_000)
    altered = np.mean(published_rule(np.arange(1e5), values, 3) != values)
    assert altered == pytest.approx(2 * student.sf(3 / np.sqrt(1.25), 3), abs=0.003)
    values[50:52] = 1000
    assert published_rule(np.arange(1e5), values, 3)[50:52].tolist() == [1000, 1000]
