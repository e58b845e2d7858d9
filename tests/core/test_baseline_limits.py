"""The automatic baseline where it is hard to find, and its doubts."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from orangecontrib.chromatography.core.baseline.automatic import automatic_baseline, fit_baselines
from orangecontrib.chromatography.core.baseline.runs import without_drift
from orangecontrib.chromatography.core.errors import collect_warnings
from orangecontrib.chromatography.core.model import Channel, Run
from orangecontrib.chromatography.core.signal.shapes import bochkarev, gaussian

from .test_baseline import DRIFTS, NOISE, TIME, area_error, shapes


def corrected(time, *signals, widest_peak=None):
    channels = tuple(Channel(f"D{i + 1}", time, values) for i, values in enumerate(signals))
    with collect_warnings() as notes:
        run = without_drift(Run("Mix", channels), 1.0, widest_peak)
    return [channel.values for channel in run.channels], " ".join(notes)


def published_pair(time):
    pair = 6 * bochkarev(time, 10, 4, 0.1, 2) + 4 * bochkarev(time, 22, 4.2, 0.4, 2)
    return pair, pair + NOISE[: len(time)]


@pytest.mark.parametrize("count", [3, 5, 8, 14, 25])
@pytest.mark.parametrize("apart", [2.5, 3.5, 5])
def test_fused_peaks_that_fill_a_run_keep_their_area(count, apart):
    sd = 16 / (apart * (count - 1) + 11)
    heights = np.random.default_rng(count).uniform(20, 100, count)
    group = sum(shapes([(2 + sd * (4 + apart * i), sd, sd / 2, h) for i, h in enumerate(heights)]))
    [values], notes = corrected(TIME, group + 0.3 * TIME + NOISE)
    assert values.sum() == pytest.approx(group.sum(), rel=0.01)
    assert not notes


def test_the_published_pair_keeps_its_area():
    time = np.linspace(-10, 70, 801)
    pair, measured = published_pair(time)
    [values], notes = corrected(time, measured)
    assert values.sum() == pytest.approx(pair.sum(), rel=0.01)
    assert not notes


def test_a_run_that_starts_on_a_flank_is_named():
    time = np.linspace(0, 60, 601)
    assert "'Mix' on 'D1', peaks reach the start" in corrected(time, published_pair(time)[1])[1]


@pytest.mark.parametrize("corner", [9.6, 10, 10.5])
@pytest.mark.parametrize("slope", [-4, 4])
def test_a_gradient_may_start_beneath_a_broad_peak(corner, slope):
    drift, peak = slope * np.maximum(TIME - corner, 0), 40 * gaussian(TIME, 10, 0.3)
    assert area_error(drift - automatic_baseline(TIME, drift + peak + NOISE), peak) < 0.01


@pytest.mark.parametrize("size", [-60, 60])
@pytest.mark.parametrize("middle", [8, 12])
def test_a_broad_peak_keeps_its_area_on_the_bend_of_a_gradient(middle, size):
    drift, peak = size / (1 + np.exp(0.7 * (middle - TIME))), 40 * gaussian(TIME, 10, 0.35)
    assert area_error(drift - automatic_baseline(TIME, drift + peak + NOISE), peak) < 0.01


def test_a_small_tail_is_followed_on_curved_drift():
    [peak], drift = shapes([(6, 0.06, 0.2, 6)]), 15 * np.sin(TIME / 3)
    assert area_error(drift - automatic_baseline(TIME, drift + peak + NOISE), peak) < 0.015


def test_drift_that_turns_beneath_a_peak_is_named_with_its_times():
    values = 60 / (1 + np.exp(2.5 * (10.9 - TIME))) + 40 * gaussian(TIME, 10, 0.3) + NOISE
    where = re.search(r"bends beneath the peaks from (\S+) to (\S+)", corrected(TIME, values)[1])
    assert 8 < float(where[1]) < 10 < float(where[2]) < 13


def test_a_hump_taken_for_drift_is_named_unless_the_user_chose():
    values = 30 * gaussian(TIME, 10, 1.6) + 50 * gaussian(TIME, 3, 0.03) + NOISE
    where = re.search(r"hump from (\S+) to (\S+)", corrected(TIME, values)[1])
    assert [float(where[1]), float(where[2])] == pytest.approx([8.12, 11.88], abs=0.1)
    assert not corrected(TIME, values, widest_peak=0.5)[1]


@pytest.mark.parametrize("drift", DRIFTS)
def test_plain_runs_raise_no_doubt(drift):
    peaks = sum(shapes([(4, 0.04, 0.03, 100), (9, 0.06, 0.03, 30), (15, 0.08, 0.04, 300)]))
    assert not corrected(TIME, DRIFTS[drift] + peaks + NOISE)[1]


@pytest.mark.parametrize("spectrum", [False, True])
def test_a_hump_stays_or_goes_on_all_wavelengths(spectrum):
    hump, narrow = gaussian(TIME, 11, 1.5), 50 * gaussian(TIME, 2, 0.03)
    sizes = np.linspace(40, 10, 24)
    traces = [size * hump + (size < 15) * narrow + NOISE for size in sizes]
    alone = [automatic_baseline(TIME, traces[i])[2200] / sizes[i] for i in (0, -1)]
    assert alone == pytest.approx([0, 1], abs=0.03)
    together = [found.values[2200] for found in fit_baselines(TIME, traces, spectrum=spectrum)]
    assert together / sizes == pytest.approx(0, abs=0.03)


@given(
    arrays(
        float,
        st.tuples(st.integers(1, 14), st.integers(1, 120)),
        elements=st.floats(-1e9, 1e9, width=32),
    ),
    st.booleans(),
)
def test_any_traces_get_finite_baselines(traces, spectrum):
    found = fit_baselines(TIME[: traces.shape[1]], list(traces), spectrum=spectrum)
    assert np.isfinite([baseline.values for baseline in found]).all()


@pytest.mark.parametrize("size", [-12, 12])
def test_curved_drift_is_followed_beneath_a_wide_group(size):
    group = sum(shapes([(5 + 1.6 * i, 0.5, 0.1, 60 + 25 * (i % 2)) for i in range(7)]))
    drift = size * np.exp(-TIME / 5)
    assert area_error(drift - automatic_baseline(TIME, drift + group + NOISE), group) < 0.01
