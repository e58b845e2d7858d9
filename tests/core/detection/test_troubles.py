"""Runs with one trouble each, integrated raw and after the automatic baseline."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import expit

from orangecontrib.chromatography import read
from orangecontrib.chromatography.core.baseline.automatic import automatic_baseline
from orangecontrib.chromatography.core.signal.shapes import emg, gaussian
from orangecontrib.chromatography.tables.chromatograms import to_runs

from ...helpers import corpus
from ..integration.signals import HALF_WIDTH, TIME, areas, found, noise, peak


def bell(at, sd, height, tau=0.0, time=TIME):
    shape = emg(time, at, sd, tau)
    return height * shape / shape.max()


# Each gives the true peaks, all else that is in the signal, and the tolerance of an area.
def no_baseline_between_peaks(rng):
    peaks = [bell(at, 0.085, rng.uniform(3, 9)) for at in np.arange(0.45, 9.7, 0.65)]
    return peaks, rng.normal(0, 0.02, len(TIME)), 0.05


def three_points_a_peak(rng):
    time = TIME[:90]
    peaks = [bell(at, 0.002, rng.uniform(4, 9), time=time) for at in np.arange(0.01, 0.29, 0.0137)]
    return peaks, rng.normal(0, 0.03, len(time)), 0.15


def noise_in_proportion(rng):
    peaks = [bell(2, 0.06, 900, 0.04), bell(5, 0.06, 70, 0.04), bell(8, 0.06, 4000, 0.04)]
    return peaks, (sum(peaks) + 1) * rng.normal(0, 0.04, len(TIME)), 0.05


def rough_sawtooth(rng):
    tooth = 500 * np.clip(TIME - 5, 0, None) / 2 * expit((7 - TIME) / 0.004)
    flicker = tooth * noise(0.012, "smooth", rng.integers(999))
    return [bell(1.5, 0.02, 80), tooth], flicker + rng.normal(0, 0.02, len(TIME)), 0.05


def dropped_scans(rng):
    peaks = [bell(3, 0.07, 300), bell(7, 0.07, 800)]
    is_lost = rng.random(len(TIME)) < 0.04
    return peaks, np.where(is_lost, -sum(peaks), 3 + rng.normal(0, 0.4, len(TIME))), 0.15


def broad_after_narrow(rng):
    peaks = [bell(0.8, 0.015, 90), bell(1.6, 0.02, 40), bell(5, 0.25, 2, 0.5)]
    return peaks, rng.normal(0, 0.01, len(TIME)), 0.05


def crowded_and_cropped(rng):
    places = 0.08 + np.arange(16) * 0.105 + rng.uniform(-0.008, 0.008, 16)
    peaks = [bell(at, 0.016, rng.uniform(10, 60), time=TIME[:520]) for at in places]
    return peaks, rng.normal(0, 0.05, 520), 0.1


def tiny_beside_tall_below_zero(rng):
    peaks = [bell(3, 0.05, 5000, 0.06), bell(7, 0.06, 2, 0.05)]
    return peaks, rng.normal(-80, 0.015, len(TIME)) - TIME / 3, 0.05


def curved_gradient(rng):
    peaks = [bell(1, 0.01, 60, 0.01), bell(4, 0.02, 6, 0.02), bell(8, 0.08, 25, 0.06)]
    return peaks, 0.3 * TIME**2 + noise(0.02, "smooth", rng.integers(999)), 0.05


def just_after_a_dip(rng):
    peaks = [bell(2.3, 0.04, 1), bell(6, 0.1, 7)]
    return peaks, bell(2, 0.06, -6) + rng.normal(20, 0.003, len(TIME)), 0.05


def after_two_dips(rng):
    upset = bell(2, 0.03, -300) + bell(2.36, 0.04, -20)
    return [bell(3.2, 0.05, 10), bell(3.6, 0.05, 12)], upset + rng.normal(0, 0.03, len(TIME)), 0.05


def ramp_that_stays_up(rng):
    ramp = 20 * expit((TIME - 6.5) / 0.5) + 15 * expit((TIME - 8.8) / 0.15)
    return [bell(1.5, 0.05, 12), bell(4, 0.1, 90)], ramp + rng.normal(0, 0.01, len(TIME)), 0.05


def narrow_on_a_hump(rng):
    hump = 3 * gaussian(TIME, 5, 1.0)
    return [bell(5.1, 0.04, 6), bell(9, 0.04, 30)], hump + rng.normal(0, 0.005, len(TIME)), 0.05


def on_the_crest_of_a_wave(rng):
    wave = 15 * np.cos(0.6 * (TIME - 4.7))
    return [bell(4.6, 0.04, 12, 0.04)], wave + rng.normal(0, 0.02, len(TIME)), 0.15


def on_both_sides_of_a_corner(rng):
    gradient = 12 * np.minimum(TIME, 6.2)
    return [bell(4.5, 0.12, 80), bell(8, 0.12, 90)], gradient + rng.normal(0, 0.02, len(TIME)), 0.02


def cusp(rng):
    tail = np.interp(TIME, [1.97, 2], [0, 1e5]) * np.exp(-np.clip(TIME - 2, 0, None) / 0.08)
    return [tail], rng.normal(0, 0.02, len(TIME)), 0.02


TROUBLES = [
    no_baseline_between_peaks,
    three_points_a_peak,
    noise_in_proportion,
    rough_sawtooth,
    dropped_scans,
    broad_after_narrow,
    crowded_and_cropped,
    tiny_beside_tall_below_zero,
    curved_gradient,
    just_after_a_dip,
    after_two_dips,
    ramp_that_stays_up,
    narrow_on_a_hump,
    on_the_crest_of_a_wave,
    on_both_sides_of_a_corner,
    cusp,
]


@pytest.mark.parametrize("corrected", [False, True])
@pytest.mark.parametrize("trouble", TROUBLES)
def test_each_peak_keeps_its_area_and_nothing_large_is_added(trouble, corrected):
    for seed in range(3):
        peaks, rest, tolerance = trouble(np.random.default_rng(seed))
        time, signal = TIME[: len(rest)], sum(peaks) + rest
        true = [60 * np.trapezoid(one, time) for one in peaks]
        signal -= automatic_baseline(time, signal) if corrected else 0
        large = [area for area in areas(found(signal, time)) if area > min(true) / 5]
        assert large == approx(true, rel=tolerance)


def test_dropped_scans_change_neither_height_nor_width():
    signal = bell(5, 0.07, 500) + noise(0.3)
    signal[[1490, 1500, 1506]] = 0
    (only,) = found(signal)
    assert (only.height, only.fwhm) == approx((500, 0.07 * HALF_WIDTH), rel=0.01)
    assert not only.clipped


def test_a_saturated_noisy_top_is_one_flagged_peak():
    absorbance = -np.log10(10 ** -bell(5, 0.06, 15, 0.03) + 0.002)
    signal = absorbance + noise(4e-5) * 10 ** (absorbance / 2)
    (only,) = found(signal)
    assert only.clipped and only.area == approx(60 * np.trapezoid(signal - signal[0], TIME), 0.02)


def test_a_shallow_valley_high_on_a_front_is_no_baseline():
    signal = bell(4, 0.12, 40) + bell(4.42, 0.13, 110) + bell(5.3, 0.5, 100) + noise(0.005)
    assert sum(areas(found(signal))) == approx(60 * np.trapezoid(signal, TIME), rel=0.01)


def test_tall_peaks_are_not_skimmed_off_a_low_neighbour():
    signal = bell(5, 0.015, 10) + bell(5.09, 0.015, 7) + bell(5.05, 0.12, 1) + noise(0.005)
    assert [(p.boundaries[1], p.height > 7) for p in found(signal)][0] == ("V", True)
    assert min(areas(found(signal))) > 0.95 * 60 * np.trapezoid(bell(5.09, 0.015, 7), TIME)


@pytest.mark.parametrize(("size", "off"), [(-3, []), (1, [(5.2, 5.6)])])
def test_a_dip_or_a_peak_left_out_is_not_noise(size, off):
    alone = peak(5) + noise(1e-4)
    (plain,), (beside,) = found(alone), found(alone + peak(5.4, area=size), off=off)
    assert beside.signal_to_noise == approx(plain.signal_to_noise, rel=0.35)


def test_lower_limits_of_faint_peaks_are_not_negative():
    signal = sum(bell(at, 0.03, 1, 0.06) for at in (2, 5, 8))
    peaks = [p for seed in range(8) for p in found(signal + noise(0.08, "smooth", seed))]
    assert len(peaks) > 8 and all(0 < p.area_low < p.area for p in peaks)


def measured(path, channel):

    trace = to_runs(read(corpus(path)))[0].channel(channel)
    return found(trace.values, trace.time)


def nearest(peaks, time):
    return min(peaks, key=lambda one: abs(one.retention_time - time))


def test_lactate_agrees_between_duplicates_and_the_water_dip_is_not_noise():
    first, second = (
        measured(f"shimadzu/fermentation/STD1-{i}.txt", "Detector B-Ch1") for i in (1, 2)
    )
    assert nearest(second, 15.3).area == approx(nearest(first, 15.3).area, rel=0.1)
    assert nearest(second, 10.95).signal_to_noise > 200
    assert second[0].retention_time > 0.5
