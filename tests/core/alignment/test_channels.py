from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from orangecontrib.chromatography.core.alignment import suspected_delays
from orangecontrib.chromatography.core.alignment.channels import (
    Basis,
    correct_run,
    fill_from_other_runs,
    measure_channels,
)
from orangecontrib.chromatography.core.alignment.evidence import Search
from orangecontrib.chromatography.core.alignment.widths import Spread
from orangecontrib.chromatography.core.model import Channel, Run

from ...helpers import corpus
from .signals import SIGMA, STEP, TIME, measured_overlaps, peaks, run_of, simulated_overlaps

CENTRES = (1.5, 3.7, 6.2)
FIRST = peaks(CENTRES, (1, 0.5, 0.8), seed=99)
seeds = st.integers(0, 10_000)


def second_of(run, **options):
    return measure_channels(run, None, Search(**options))["D2"]


def is_left_alone(run):
    corrected = correct_run(run, measure_channels(run, None, Search()), "widen")
    return corrected.channels == run.channels


@given(st.floats(-0.3, 0.3), st.sampled_from([0, 0.02, 0.04]), st.sampled_from([1e-7, -1, 1e9]))
def test_several_peaks_give_delay_and_broadening(delay, blur, scale):
    second = peaks(CENTRES, (0.4, 1, 0.7), delay=delay, blur=blur) + 3 + 0.1 * TIME
    found = second_of(run_of(FIRST, scale * second))
    assert found.delay == approx(delay, abs=0.1 * STEP)
    assert np.hypot(found.spread.sigma, found.spread.tau) == approx(blur, abs=0.002)


@pytest.mark.parametrize("wide_first", [False, True])
def test_tailing_is_told_from_gaussian_broadening_and_matched(wide_first):
    wide = peaks(CENTRES, (1, 0.5, 0.8), delay=0.1, blur=0.02, tau=0.04)
    run = run_of(wide, FIRST) if wide_first else run_of(FIRST, wide)
    found = measure_channels(run, None, Search())
    spread = found["D1" if wide_first else "D2"].spread
    assert (spread.sigma, spread.tau) == approx((0.02, 0.04), abs=0.002)
    for widths, tolerance in (("widen", 0.006), ("sharpen", 0.02)):
        first, second = (channel.values for channel in correct_run(run, found, widths).channels)
        assert first == approx(second, abs=tolerance * FIRST.max())
        assert np.trapezoid([first, second], TIME) == approx(2.3, rel=1e-3)


def test_peaks_that_only_one_detector_sees_do_no_harm():
    second = peaks((0.9, 3.7, 5.9, 6.2), (3, 0.2, 0, 0.3), delay=0.1234)
    assert second_of(run_of(FIRST, second)).delay == approx(0.1234, abs=0.1 * STEP)


def test_other_clocks_uneven_steps_and_gaps():
    time = np.cumsum(np.random.default_rng(0).uniform(0.008, 0.016, 660))
    time = time[(time < 4.5) | (time > 5.2)]
    second = Channel("D2", time, peaks(CENTRES, (1, 1, 1), delay=0.0777, time=time))
    run = Run("run", (Channel("D1", TIME, FIRST), second))
    assert second_of(run).delay == approx(0.0777, abs=0.2 * STEP)


def test_a_flat_first_channel_does_not_keep_the_others_apart():
    run = run_of(np.zeros(len(TIME)), FIRST, peaks(CENTRES, (1, 1, 1), delay=0.06))
    for reference in (None, "D1"):
        found = measure_channels(run, reference, Search())
        assert [c.delay for c in found.values()] == approx([0, 0, 0.06], abs=0.1 * STEP)


def test_one_peak_decides_a_clear_delay_and_not_a_slight_one():
    first = peaks([4], [1], seed=1)
    clear, slight = (run_of(first, peaks([4], [2], delay=d * SIGMA)) for d in (0.53, 0.08))
    assert second_of(clear).delay == approx(0.53 * SIGMA, abs=0.1 * STEP)
    found = second_of(slight)
    assert (found.basis, found.delay) == (Basis.UNDECIDED, 0)
    assert found.apparent.delay == approx(0.08 * SIGMA, abs=0.1 * STEP)
    assert second_of(slight, assume_pure=True).delay == approx(0.08 * SIGMA, abs=0.1 * STEP)


def test_two_substances_seen_by_one_detector_each_are_no_delay():
    assert is_left_alone(run_of(peaks([4], [1], seed=1), peaks([4.35], [1])))


@pytest.mark.parametrize(("delay", "blur"), [(0.017, 0), (-0.04, 0), (0.03, 0.02), (0.4, 0)])
def test_a_delay_is_found_within_one_overlapped_pair(delay, blur):
    pair = (4, 4 + 2.8 * SIGMA)
    run = run_of(peaks(pair, (1, 1), seed=1), peaks(pair, (0.6, 1.7), delay=delay, blur=blur))
    assert second_of(run).delay == approx(delay, abs=0.3 * STEP)
    signals = np.column_stack([channel.values for channel in run.channels])
    assert suspected_delays(TIME, signals) == approx([0, delay], abs=0.3 * STEP)


@given(seeds, st.integers(2, 3), st.integers(1, 3), st.sampled_from([1e-3, 5e-3]))
def test_an_overlap_is_never_taken_for_a_delay(seed, members, groups, noise):
    rng = np.random.default_rng(seed)
    centres = (
        np.c_[CENTRES[:groups],] + np.cumsum(rng.uniform(0.5, 4, (groups, members)), 1) * SIGMA
    )
    areas = 10 ** rng.uniform(-1, 0, centres.size)
    responses = 3 ** rng.uniform(-1, 1, centres.size)
    signals = [
        peaks(centres.ravel(), a, tau=0.03, noise=noise, seed=seed + k)
        for k, a in enumerate((areas, areas * responses))
    ]
    assert is_left_alone(run_of(*signals))


def test_the_same_overlap_again_and_again_is_no_delay():
    centres = np.add.outer([1, 2.5, 4, 5.5, 7], [0, 2 * SIGMA]).ravel()
    assert is_left_alone(run_of(peaks(centres, [1, 1] * 5, seed=1), peaks(centres, [0.6, 1.7] * 5)))


@pytest.mark.parametrize("measured", [False, True])
def test_overlaps_of_each_family_are_left_alone(measured):
    found = measured_overlaps(corpus("agilent/knoevenagel")) if measured else simulated_overlaps(8)
    for family, cases in found.items():
        for case in cases:
            assert suspected_delays(case.time, case.signals) is None, family
            assert is_left_alone(run_of(*case.signals.T, time=case.time)), family


def test_a_diode_array_moves_as_one_detector():
    late = [peaks(CENTRES, (1, k / 10, 2 - k / 10), delay=0.08, seed=k) for k in range(20)]
    array = [Channel(f"{200 + k}", TIME, y, "mAU", 200.0 + k) for k, y in enumerate(late)]
    found = measure_channels(Run("run", (Channel("RI", TIME, FIRST), *array)), None, Search())
    (delay,) = {found[channel.name].delay for channel in array}
    assert delay == approx(0.08, abs=0.1 * STEP)


def test_separated_components_stay_where_they_are():
    run = run_of(peaks([4], [1], noise=0), peaks([4.1], [1], noise=0))
    assert not is_left_alone(run)
    assert is_left_alone(run.with_channels(replace(c, component=True) for c in run.channels))


def test_a_blank_borrows_from_the_other_runs_only_if_they_agree():
    def found(delay):
        return measure_channels(
            run_of(FIRST, peaks(CENTRES, (1, 1, 1), delay=delay)), None, Search()
        )

    blank = measure_channels(run_of(peaks([1], [0]), peaks([1], [0], seed=1)), None, Search())
    borrowed = fill_from_other_runs([blank, found(0.1), found(0.101)])[0]["D2"]
    assert (borrowed.basis, borrowed.spread) == (Basis.OTHER_RUNS, Spread())
    assert borrowed.delay == approx(0.1, abs=0.002)
    assert fill_from_other_runs([blank, found(0.1), found(0.2)])[0]["D2"].basis is Basis.UNDECIDED


@given(seeds, st.integers(1, 60), st.integers(1, 4))
def test_short_and_senseless_signals_raise_nothing(seed, points, channels):
    rng = np.random.default_rng(seed)
    signals = np.round(rng.standard_cauchy((points, channels)).cumsum(axis=0))
    delays = suspected_delays(np.cumsum(rng.uniform(0.1, 1, points)), signals)
    assert delays is None or (delays.shape == (channels,) and np.isfinite(delays).all())
