import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.special import ndtr

from orangecontrib.chromatography import ChromatographyError, ChromatographyWarning
from orangecontrib.chromatography.core.integration.find import find_peaks
from orangecontrib.chromatography.core.integration.options import FUSED, Options

from ...overlaps import overlap
from .signals import FILTERS, TIME, areas, found, noise, peak

DRIFTS = {
    "line": TIME / 10,
    "decay": np.exp(-TIME / 2),
    "saturation": 1 - np.exp(-TIME / 2),
    "arch": TIME * (10 - TIME) / 25,
    "wave": np.sin(0.9 * TIME),
    "gradient": np.tanh(TIME - 5),
    "ramp": np.clip(TIME, 3, 7) / 4,
}


@pytest.mark.parametrize("kind", FILTERS)
@pytest.mark.parametrize("step", [0, 0.7, 3])
def test_noise_has_no_peaks(kind, step):
    for seed in range(8):
        values = noise(1, kind, seed)
        assert found(np.round(values / step) if step else values) == []


@pytest.mark.parametrize("name", DRIFTS)
@pytest.mark.parametrize("sd", [0, 1e-4, 0.02])
def test_drift_has_no_peaks(name, sd):
    assert found(DRIFTS[name] + noise(sd)) == []


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.floats(0.008, 0.1), st.floats(0, 3), st.floats(-1, 1), st.integers(-7, 9))
def test_an_isolated_peak_on_a_slope_keeps_its_area_at_any_scale(sigma, tail, slope, power):
    scale = 10.0**power
    (only,) = found(scale * (peak(4, sigma, tau=tail * sigma) + slope * TIME + 5))
    assert only.area == approx(scale, rel=3e-3)
    assert only.area_low <= scale <= only.area_high
    assert only.baseline_start == approx(
        scale * (slope * only.start + 5), rel=1e-4, abs=1e-4 * scale
    )


def test_widths_may_differ_seventyfold():
    signal = peak(1, 0.007) + peak(2) + peak(6, 0.5, 10) + noise(1e-3)
    assert areas(found(signal)) == approx([1, 1, 10], rel=0.01)


def test_a_run_full_of_peaks_is_not_taken_for_noise():
    centres = np.arange(0.5, 9.5, 0.15)
    peaks = found(sum(map(peak, centres)) + noise(1e-3))
    assert [p.retention_time for p in peaks] == approx(centres, abs=0.003)
    assert areas(peaks) == approx(np.ones(len(centres)), rel=0.04)


@pytest.mark.parametrize("spacing", [0.2, 0.3])
def test_resolved_peaks_are_found_without_any_long_stretch_of_baseline(spacing):
    centres = np.arange(0.15, 9.85, spacing)
    peaks = found(sum(map(peak, centres)) + noise(1e-3))
    assert [p.retention_time for p in peaks] == approx(centres, abs=0.003)


@pytest.mark.parametrize("kind", ["smooth", "lagging"])
def test_short_traces_of_filtered_noise_have_no_peaks(kind):
    assert not any(found(noise(1, kind, seed, 300), TIME[:300]) for seed in range(150))


def test_a_faint_peak_is_found_beside_a_deep_negative_one():
    signal = peak(3) - peak(6, area=10)
    assert areas(found(signal + noise(signal.max() / 15))) == approx([1], rel=0.15)


BACKGROUNDS = {
    "plateau": np.tanh((TIME - 3.3) / 0.2) - np.tanh((TIME - 8) / 0.4) + 0.1 * np.sin(2 * TIME),
    "step": np.tanh((TIME - 3.3) / 0.2),
    "hump": 2 * np.exp(-0.5 * ((TIME - 5) / 0.8) ** 2),
}


@pytest.mark.parametrize("name", BACKGROUNDS)
@pytest.mark.parametrize("centres", [[5.1], [4, 5.5, 5.62]])
def test_narrow_peaks_stand_on_a_broad_background(name, centres):
    narrow = sum(peak(centre, 0.015) for centre in centres)
    peaks = found(narrow + 0.2 * BACKGROUNDS[name] + noise(2e-4))
    for centre in centres:
        one = min(peaks, key=lambda p: abs(p.retention_time - centre))
        assert one.area == approx(1, rel=0.05)


def test_a_peak_at_the_foot_of_a_hump_does_not_get_the_hump():
    signal = sum(peak(centre, 0.015) for centre in (2.4, 4.5, 5.6)) + 0.2 * BACKGROUNDS["hump"]
    first = found(signal + noise(2e-4))[0]
    assert first.area_low < 1 < first.area_high < 1.15


def test_a_tail_that_ends_in_a_negative_peak_keeps_its_baseline():
    (only,) = found(peak(5, tau=0.03) - peak(5.35, area=0.3) - 0.002 * TIME + noise(1e-5))
    assert only.area == approx(1, rel=0.01)


@pytest.mark.parametrize("tau", [0, 0.03, 0.06])
@pytest.mark.parametrize("second", [0.3, 1, 3])
def test_limits_allow_for_the_tails_that_a_drop_line_swaps(tau, second):
    signal = peak(5, tau=tau) + peak(5.14 + 1.5 * tau, area=second, tau=tau) + noise(1e-4)
    for one, true in zip(found(signal), (1, second), strict=True):
        assert one.area_low < true < one.area_high < 2 * true


def test_limits_allow_for_a_slow_tail_beyond_the_end():
    (only,) = found(peak(4, area=0.9) + peak(4, area=0.1, tau=0.24) + noise(1e-4))
    assert only.area < 0.98 and 1 < only.area_high < 1.1


def test_sensitivity_sets_the_faintest_peak():
    signal = peak(3, area=0.1) + peak(7) + noise(1e-3)
    assert len(found(signal)) == len(found(signal, peak_width=0.07)) == 2
    assert len(found(signal, sensitivity=0.05)) == 1


def test_a_spike_is_no_peak():
    signal = peak(3) + noise(1e-3)
    signal[2000] += 0.5
    assert areas(found(signal)) == approx([1], rel=0.01)


def test_small_peaks_beside_and_on_a_solvent_ten_thousand_times_taller():
    solvent = peak(1, 0.03, 31_000, tau=0.12)
    small = peak(0.6, 0.025) + peak(2, 0.025) + peak(5, 0.025)
    assert solvent.max() > 10_000 * small.max()
    peaks = found(solvent + small + noise(3e-4))
    assert areas(peaks) == approx([1, 31_000, 1, 1], rel=0.03)
    assert peaks[2].area_low <= 1 <= peaks[2].area_high


def test_a_drop_line_gives_each_peak_the_signal_on_its_side():
    signal = peak(5, 0.04) + peak(5.15, 0.04, 0.6)
    first, second = found(signal, fused="drop")
    fine = np.linspace(5, 5.15, 100_001)
    valley = fine[(peak(5, 0.04, time=fine) + peak(5.15, 0.04, 0.6, time=fine)).argmin()]
    assert first.end == second.start == approx(valley, abs=TIME[1] / 10)
    assert first.area == approx(
        ndtr((valley - 5) / 0.04) + 0.6 * ndtr((valley - 5.15) / 0.04), rel=1e-3
    )
    assert first.area + second.area == approx(1.6, rel=1e-3)
    assert (first.boundaries, second.boundaries) == ("BV", "VB")
    assert first.area_low < 1 < first.area_high and second.area_low < 0.6 < second.area_high


def test_valley_to_valley_leaves_out_what_is_under_the_line():
    signal = peak(5, 0.04) + peak(5.2, 0.04)
    first, second = found(signal, fused="valley")
    for one in (first, second):
        ends = np.interp([one.start, one.end], TIME, signal)
        assert [one.baseline_start, one.baseline_end] == approx(ends, abs=2e-4)
        within = sum(
            np.diff(ndtr((np.array([one.start, one.end]) - c) / 0.04))[0] for c in (5, 5.2)
        )
        assert one.area == approx(within - 60 * ends.mean() * (one.end - one.start), rel=5e-3)


def test_skims_give_the_tail_to_the_parent_and_the_exponential_comes_closer():
    signal = peak(3, 0.04, 60, tau=0.3) + peak(3.9, 0.03)
    rider = {}
    for fused in ("drop", "tangent", "exponential"):
        parent, rider[fused] = found(signal, fused=fused)
        assert parent.area + rider[fused].area == approx(61, rel=5e-3)
    assert rider["tangent"].area < 0.95 and rider["drop"].area > 3
    assert rider["exponential"].area == approx(1, rel=0.02)
    assert (rider["tangent"].boundaries, rider["exponential"].boundaries) == ("TT", "EE")
    assert found(signal, fused="tangent", skim_ratio=500)[1].boundaries == "VB"


def test_an_emg_fit_undoes_the_overlap():
    signal = peak(5, 0.04, tau=0.05) + peak(5.22, 0.04, 0.5, tau=0.05) + peak(8) + noise(3e-4)
    peaks = found(signal, fused="emg")
    assert [p.boundaries for p in peaks] == ["FF", "FF", "BB"]
    assert areas(peaks) == approx([1, 0.5, 1], rel=0.01)
    assert areas(found(signal)) != approx([1, 0.5, 1], rel=0.03)


def test_a_long_chain_is_fitted_in_parts():
    centres = [*(1 + 0.15 * np.arange(6)), *(1.97 + 0.15 * np.arange(6))]
    peaks = found(sum(map(peak, centres)), fused="emg")
    assert {p.boundaries for p in peaks} == {"FF"}
    assert areas(peaks) == approx(np.ones(12), rel=5e-3)


def test_shapes_that_no_emg_fits_fall_back_to_drop_lines():
    plateaus = np.interp(
        TIME, [4, 4.02, 4.3, 4.32, 4.42, 4.44, 4.7, 4.72], [0, 1, 1.1, 0.4, 0.4, 1, 1.1, 0]
    )
    with pytest.warns(ChromatographyWarning, match="could not be fitted"):
        assert [p.boundaries for p in found(plateaus, fused="emg")] == ["BV", "VB"]


def test_shoulders_are_split_off_on_request_and_a_tail_is_none():
    signal = peak(5, 0.05) + peak(5.13, 0.05, 0.4) + peak(8, 0.04, tau=0.1) + noise(3e-4)
    assert areas(found(signal)) == approx([1.4, 1], rel=0.01)
    split = found(signal, shoulders=True)
    assert [p.boundaries for p in split] == ["BS", "SB", "BB"]
    assert split[1].retention_time == approx(5.13, abs=0.02)
    assert areas(found(signal, shoulders=True, fused="emg")) == approx([1, 0.4, 1], abs=0.02)


def test_negative_peaks_do_not_pull_the_baseline_down():
    signal = peak(2) - peak(3) + peak(5) - peak(5.25) - peak(8, area=2) + 0.02 * TIME + noise(5e-4)
    assert areas(found(signal)) == approx([1, 1], rel=0.015)
    peaks = found(signal, negative=True)
    assert areas(peaks) == approx([1, -1, 1, -1, -2], rel=0.015)
    assert peaks[-1].height < 0 and peaks[-1].area_low < -2 < peaks[-1].area_high


def test_start_and_end_slopes_act_each_on_their_own_limit():
    signal = peak(5, 0.05)
    slope = np.gradient(signal, TIME)
    (only,) = found(signal, start_slope=0.2, end_slope=0.02)
    assert only.start == approx(TIME[np.argmax(slope > 0.2)], abs=0.015)
    assert only.end == approx(TIME[np.flatnonzero(slope < -0.02)[-1]], abs=0.015)
    assert found(signal, start_slope=2 * slope.max()) == []


@pytest.mark.parametrize(
    "option",
    [{"min_height": 0.1}, {"min_area": 0.5}, {"min_width": 0.05}, {"off": [(2, 4)]}, {"scale": 10}],
)
def test_ways_to_leave_a_peak_out(option):
    signal = peak(3, 0.01, 0.1) + peak(7)
    assert len(found(signal)) == 2
    assert [p.retention_time for p in found(signal, **option)] == approx([7], abs=1e-3)


def test_nothing_is_integrated_within_an_off_range():
    (only,) = found(peak(5), off=[(5.03, 6)])
    assert (only.end, only.boundaries) == (5.03, "BC")
    assert only.area == approx(ndtr(1), rel=1e-3)


@pytest.mark.parametrize("after", [0, 2e-4])
def test_a_clipped_peak_is_flagged_and_has_no_upper_limit(after):
    peaks = found(np.minimum(peak(3, 0.05, 5) + peak(6, 0.05, 3.7), 0.5) + noise(after))
    assert [p.clipped for p in peaks] == [True, False]
    assert peaks[0].retention_time == approx(3, abs=0.004)
    assert np.isnan(peaks[0].area_high)


def test_a_faint_peak_is_not_taken_for_a_clipped_one():
    signal = peak(5, 0.01)
    peaks = [p for seed in range(60) for p in found(signal + noise(signal.max() / 7, seed=seed))]
    assert len(peaks) >= 50 and not any(p.clipped for p in peaks)


def test_a_peak_that_the_run_cuts_off_stands_on_a_level_baseline():
    (only,) = found(peak(0.08, 0.05) + 2)
    assert only.boundaries == "CB"
    assert only.area == approx(ndtr(1.6), rel=2e-3)


def test_uneven_steps_and_gaps():
    kept = np.random.default_rng(1).random(len(TIME)) < np.where(TIME < 5, 0.9, 0.5)
    kept &= np.abs(TIME - 5) > 0.7
    signal = peak(3, 0.08) + peak(7, 0.08) + 0.1 * TIME + noise(2e-4)
    assert areas(found(signal[kept], TIME[kept])) == approx([1, 1], rel=0.01)


def test_a_gap_in_a_peak_is_reported_and_widens_its_limits():
    kept = np.abs(TIME - 7) > 0.03
    with pytest.warns(ChromatographyWarning, match="no points from 6.9"):
        (only,) = found(peak(7, 0.05)[kept], TIME[kept])
    assert only.area < 0.96 and only.area_high > 1


@pytest.mark.parametrize(
    "option",
    [
        {"fused": "guess"},
        {"sensitivity": 0},
        {"sensitivity": None},
        {"peak_width": float("nan")},
        {"min_area": -1},
        {"scale": "1"},
        {"off": (1, 2)},
        {"off": [(2, 1)]},
    ],
)
def test_bad_options_are_refused(option):
    with pytest.raises(ChromatographyError):
        Options(**option)


def tangle(seed):
    """A trace of any length, with peaks of either sign, steps, rounding and missing points."""
    rng = np.random.default_rng(seed)
    time = np.cumsum(rng.uniform(rng.choice([0.2, 1]), 1, int(10 ** rng.uniform(0.5, 3.3))))
    time *= 10 / time[-1]
    values = rng.normal(0, rng.choice([0, 1e-4, 0.02]), len(time)) + rng.normal() * np.sin(time / 3)
    for _ in range(rng.integers(12)):
        sigma, size = (
            10 ** rng.uniform(-2.3, -0.3),
            rng.choice([1, 1, -1]) * 10 ** rng.uniform(-1, 3),
        )
        values += peak(rng.uniform(0, 10), sigma, size, sigma * rng.uniform(-1, 4), time)
    values += rng.choice([0, 0, 1]) * (time > 6)
    values = np.minimum(values.round(rng.choice([1, 3, 12])), rng.choice([3, 1e9]))
    kept = np.abs(time - rng.uniform(0, 10)) > rng.choice([0, 0, 0.4])
    return time[kept], values[kept]


@settings(max_examples=120, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from(FUSED[:-1]), st.booleans(), st.booleans())
def test_any_trace_gives_well_formed_peaks(seed, fused, shoulders, negative):
    time, values = tangle(seed)
    values.flags.writeable = False
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", ChromatographyWarning)
        peaks = found(values, time, fused=fused, shoulders=shoulders, negative=negative)
    for one in peaks:
        assert time[0] <= one.start <= one.retention_time <= one.end <= time[-1]
        assert one.area > 0 or (negative and one.area < 0)
        assert one.clipped or one.area_low < one.area < one.area_high


@pytest.mark.parametrize("seed", range(6))
def test_a_faint_peak_between_tall_ones_does_not_take_in_the_bare_baseline(seed):
    tall = sum(peak(at, 0.05, 10) for at in (2, 2.2, 6, 6.2))
    faint = found(tall + peak(4, 0.05, 0.2) + noise(1e-3, seed=seed))[2]
    assert 3.4 < faint.start < 3.9 and 4.1 < faint.end < 4.6


@pytest.mark.parametrize("side", [-1, 1])
def test_a_growing_neighbour_does_not_turn_a_drop_line_into_a_skim(side):
    small = np.exp(-0.5 * ((TIME - 5 - side * 0.2) / 0.05) ** 2)
    true = 60 * 0.05 * np.sqrt(2 * np.pi)
    for size in 2, 10, 20, 30, 35:  # at the last the valley has all but gone
        values = small + size * np.exp(-0.5 * ((TIME - 5) / 0.05) ** 2) + noise(1e-4)
        large, minor = found(values)[::side]
        assert minor.area == approx(true, rel=0.3)
        assert large.area == approx(size * true, rel=0.02)


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("size", [10, 30])
def test_the_limits_of_a_skim_cover_what_a_drop_line_gives(side, size):
    values = sum(
        height * np.exp(-0.5 * ((TIME - at) / 0.05) ** 2)
        for height, at in ((size, 5), (1, 5 + side * 0.2))
    )
    skimmed, dropped = (found(values + noise(1e-4), fused=how) for how in ("tangent", "drop"))
    assert min(areas(skimmed)) < 0.6 * min(areas(dropped))
    for one, other in zip(skimmed, dropped, strict=True):
        assert one.area_low < other.area < one.area_high


@pytest.mark.parametrize("heights", [(1,), (1, 1)])
def test_a_short_trace_of_negative_peaks_alone(heights):
    case = overlap(heights=heights, responses=[[0.6], [1.7]])
    peaks = find_peaks(case.time, -case.signals[:, -1], Options(negative=True))
    assert sum(areas(peaks)) == approx(-60 * case.areas.sum(), rel=0.02)
