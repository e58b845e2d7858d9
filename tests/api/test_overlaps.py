"""Which overlap of a whole run the published methods work on."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.tables.chromatograms import from_runs, to_runs
from orangecontrib.chromatography.tables.columns import labels, numbers

from ..helpers import chromatograms
from ..pairs import RUN_AREAS, TIME, areas, gaussians, whole_run

METHODS = {
    "plateaus": partial(chrom.separate_pair, plateaus="auto"),
    "tanh": chrom.fit_tanh_ratio,
    "recursion": chrom.separate_by_recursion,
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("near", "rows"), [(None, [0, 1]), (47, [3, 4])])
def test_the_largest_overlap_or_the_one_asked_for(method, near, rows):
    peaks = METHODS[method](whole_run(), near=near).peaks
    assert areas(peaks) == pytest.approx(RUN_AREAS[rows], rel=0.02)
    assert labels(peaks, "Component") == ["Component 1", "Component 2"]


@pytest.mark.parametrize("method", [*METHODS.values(), chrom.interval_bounds])
@pytest.mark.parametrize(
    ("near", "message"),
    [
        (25, "no overlap .* at 25 min"),
        (500, "at 500 min"),
        ("late", "near is"),
        (np.nan, "near is"),
    ],
)
def test_no_other_overlap_is_taken_instead(method, near, message):
    with pytest.raises(chrom.ChromatographyError, match=message):
        method(whole_run(), near=near)


@pytest.mark.parametrize("method", [chrom.separate_pair, chrom.fit_tanh_ratio])
def test_typed_ratios_apply_to_the_overlap_asked_for(method):
    peaks = method(whole_run(), ratios=(3, 0.25), near=45).peaks
    assert areas(peaks) == pytest.approx(RUN_AREAS[3:], rel=0.01)


def test_a_fitted_ratio_brings_its_overlap():
    fit = chrom.fit_tanh_ratio(whole_run(), near=45)
    again = chrom.separate_pair(whole_run(), fitted_ratio=fit.ratio)
    assert areas(again.peaks) == pytest.approx(areas(fit.peaks), rel=1e-6)


def test_a_fit_within_a_window_is_followed_there():
    fit = chrom.fit_tanh_ratio(whole_run(), window=(39, 54))
    again = chrom.separate_pair(whole_run(), fitted_ratio=fit.ratio)
    assert areas(again.peaks) == pytest.approx(areas(fit.peaks), rel=1e-3)


def test_a_count_applies_to_the_chosen_overlap_and_not_to_taller_ones():
    with pytest.warns(chrom.ChromatographyWarning) as caught:
        found = chrom.separate_by_recursion(whole_run(third=1), components=2, near=45)
    assert any("more components" in str(warning.message) for warning in caught)
    assert np.all(numbers(found.peaks, "Retention time") > 44)


def test_a_tall_peak_with_a_trace_under_it_is_not_the_largest_overlap():
    signals = gaussians(5, 8, 45, 48, sigma=1.0) @ [[200, 100], [0.2, 1], [9, 3], [1, 4]]
    data = chromatograms(TIME, signals + np.random.default_rng(0).normal(0, 2e-3, signals.shape))
    times = numbers(chrom.fit_tanh_ratio(data).peaks, "Retention time")
    assert times == pytest.approx([45, 48], abs=0.1)


def test_the_caveats_of_other_groups_are_not_warned_of(recwarn):
    chrom.fit_tanh_ratio(whole_run(), window=(-8, 26.5))
    assert not recwarn.list
    chrom.separate(whole_run(), window=(-8, 26.5))
    assert "cut off" in " ".join(str(warning.message) for warning in recwarn)


def test_the_ratio_has_one_row_a_time_where_groups_meet():
    signals = gaussians(20, 29, sigma=1.0) @ [[2, 1], [1, 2]]
    data = chromatograms(TIME, signals + np.random.default_rng(0).normal(0, 1e-3, signals.shape))
    found = chrom.separate_pair(data)
    assert found.groups[0].time[-1] > found.groups[1].time[0]
    time, ratio = (numbers(found.ratio, name) for name in ("Time", "Measured ratio"))
    assert np.all(np.diff(time) > 0)
    assert np.interp([20, 29], time, ratio) == pytest.approx([2, 0.5], rel=0.01)


def test_an_auxiliary_channel_is_used_only_by_name():
    (run,) = to_runs(whole_run())
    pressure = replace(run.channels[0], name="Pressure", unit="bar", auxiliary=True)
    data = from_runs([run.with_channels([pressure, *run.channels])])
    assert chrom.separate_pair(data).channels == ("D1", "D2")
    assert chrom.separate_pair(data, channels=("Pressure", "D2")).channels == ("Pressure", "D2")


@pytest.mark.parametrize("method", ["plateaus", "tanh"])
def test_a_neighbour_in_the_overlaps_tail_stays_out_of_its_areas(method):
    signals = gaussians(20, 23, 32, sigma=1.0) @ [[20, 10], [4, 8], [3, 2]]
    data = chromatograms(TIME, signals + np.random.default_rng(0).normal(0, 2e-3, signals.shape))
    assert chrom.separate(data).groups[0].time[-1] > 31
    assert areas(METHODS[method](data).peaks) == pytest.approx(RUN_AREAS[:2], rel=0.01)
