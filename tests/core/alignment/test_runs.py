import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from orangecontrib.chromatography.core.alignment.moving import Warp, loses_signal
from orangecontrib.chromatography.core.alignment.runs import ReferenceRun, warp_run
from orangecontrib.chromatography.core.model import Channel, Run

from .signals import STEP, TIME, peaks, run_of

CENTRES = np.array([1.2, 2.0, 2.3, 3.9, 5.0, 6.4])
AREAS = np.array([1, 0.3, 0.6, 0.1, 0.8, 0.5])
REFERENCE = ReferenceRun(run_of(peaks(CENTRES, AREAS, seed=1)))


@given(st.floats(-0.6, 0.6), st.floats(0.1, 10))
def test_a_shift_is_found_to_a_fraction_of_a_sample(shift, dilution):
    run = run_of(dilution * peaks(CENTRES + shift, AREAS) + 5)
    assert REFERENCE.match(run).shift().at(TIME) == approx(shift, abs=0.1 * STEP)


@given(st.floats(-0.05, 0.05), st.floats(-0.05, 0.05), st.integers(0, 5))
def test_a_warp_follows_drift_past_missing_and_new_peaks(stretch, bend, missing):
    kept = np.delete(CENTRES, missing)
    lag = 0.1 + stretch * (kept - 4) + bend * np.sin(kept / 2)
    run = run_of(peaks([*(kept + lag), 3.2], [*np.delete(AREAS, missing), 1]))
    assert REFERENCE.match(run).smooth_warp().at(kept) == approx(lag, abs=0.5 * STEP)


@given(st.integers(0, 5))
def test_a_bent_drift_is_followed_through_a_crowded_run(seed):
    rng, time = np.random.default_rng(seed), np.arange(0, 30, STEP)
    centres, areas = rng.uniform(2, 28, 60), 10 ** rng.uniform(-1.5, 0, 60)
    lag = 0.2 + 0.02 * centres + 0.15 * np.sin(centres / 4 + seed)
    first, second = (
        run_of(peaks(c, areas, time=time), time=time) for c in (centres, centres + lag)
    )
    assert ReferenceRun(first).match(second).smooth_warp().at(centres) == approx(lag, abs=0.02)


def test_a_lone_stranger_does_not_bend_the_warp():
    run = run_of(peaks([1.75, 3.9, 5.0, 6.4], [1, 0.1, 0.8, 0.5]))
    reference = ReferenceRun(run_of(peaks([1.2, 3.9, 5.0, 6.4], [1, 0.1, 0.8, 0.5], seed=1)))
    assert reference.match(run).smooth_warp().at(TIME) == approx(0, abs=STEP)


@given(st.floats(-0.3, 0.3), st.floats(-0.1, 0.1))
def test_warping_keeps_each_area_and_a_level_baseline(shift, stretch):
    warp = Warp(TIME, shift + stretch * np.sin(TIME))
    for centre in (2.0, 5.0):
        moved = warp_run(run_of(100 + peaks([centre], [1], noise=0)), warp).channels[0].values - 100
        assert np.trapezoid(moved, TIME) == approx(1, rel=1e-5)
        apex = TIME[moved.argmax()]
        assert apex + warp.at(apex) == approx(centre, abs=STEP)


def test_a_gap_moves_with_the_signal_and_nothing_is_invented_in_it():
    time = TIME[(TIME < 3) | (TIME > 3.8)]
    run = run_of(peaks([4], [1], time=time, noise=0), time=time)
    moved = warp_run(run, Warp.constant(0.3)).channels[0]
    assert not np.any((moved.time > 2.701) & (moved.time < 3.499))
    assert moved.values == approx(peaks([3.7], [1], time=moved.time, noise=0), abs=0.01)
    assert np.trapezoid(moved.values, moved.time) == approx(1, abs=2e-3)


def test_a_component_stays_zero_outside_its_peak():
    values = np.where(np.abs(TIME - 4) < 0.15, peaks([4], [1], noise=0), 0)
    run = Run("run", (Channel("A", TIME, values, component=True),))
    moved = warp_run(run, Warp.constant(0.1023)).channels[0].values
    assert not moved[np.abs(TIME - 3.8977) > 0.16].any()


def test_a_peak_pushed_off_the_run_is_noticed():
    channel = Channel("A", TIME, peaks([0.3, 4], [1, 1]))
    assert loses_signal(channel, Warp.constant(0.3))
    assert not loses_signal(channel, Warp.constant(-0.3))
