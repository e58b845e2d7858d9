from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d

from orangecontrib.chromatography.core.separation.result import Substance

from ...overlaps import RESPONSES, SHAPES, TIME, Overlap, overlap, separated

THREE_CHANNELS = [[0.3, 1.2, 1], [2, 0.4, 1], [1, 2, 1]]


@pytest.mark.parametrize("shape", SHAPES)
def test_pairs_of_any_shape_come_out_within_two_percent(shape):
    cases = [overlap(seed, shape) for seed in range(3)]
    assert max(separated(case).worst_error(case.areas) for case in cases) < 0.02


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("noise", [1e-4, 1e-2])
def test_a_pure_peak_stays_one(shape, noise):
    result = separated(overlap(1, shape, heights=(1,), noise=noise))
    assert (result.purity, result.warnings) == (["Pure"], "")


def test_the_limits_hold_without_being_idle():
    cases = [overlap(seed, shape, gap=2.5) for seed in range(5) for shape in SHAPES]
    results = [separated(case) for case in cases]
    assert np.mean([r.holds(c.areas) for r, c in zip(results, cases, strict=True)]) >= 0.85
    assert np.median([r.doubts / r.areas for r in results]) < 0.02


@settings(max_examples=8)
@given(st.integers(-8, 8), st.integers(-8, 8), st.floats(0.01, 100), st.floats(-50, 50))
def test_units_and_offsets_do_not_matter(first, second, stretch, offset):
    case, scales = overlap(), 10.0 ** np.array([first, second])
    moved = Overlap(TIME * stretch, (case.signals + offset) * scales, case.areas)
    assert separated(moved).worst_error(case.areas * scales[1] * stretch) < 0.01


@pytest.mark.parametrize(
    "arguments",
    [
        {"responses": [[-0.6, 1], [1.7, 1]]},
        {"responses": -RESPONSES},
        {"responses": [[0, 1], [1.7, 1]]},
        {"heights": (1, 0.02), "noise": 5e-5},
        {"gap": 11},
        {"gap": 1.2},
        {"noise": 0},
        {"heights": (1, 0.5, 0.8), "responses": THREE_CHANNELS, "gap": 2.5},
    ],
    ids=str,
)
def test_awkward_but_decidable_groups(arguments):
    case = overlap(**arguments)
    result = separated(case)
    assert result.worst_error(case.areas) < 0.03
    assert result.warnings == ""


@pytest.mark.parametrize("power", [0, 1, 2])
def test_a_baseline_does_not_bias_the_areas(power):
    case = overlap().changed(lambda y: y + np.outer((TIME / 30) ** power, [0.2, -0.1]))
    assert separated(case).worst_error(case.areas) < 0.01


def test_uneven_steps_and_a_gap():
    case = overlap()
    kept = (np.random.default_rng(0).uniform(size=len(TIME)) < 0.7) & (np.abs(TIME - 22) > 1)
    uneven = Overlap(TIME[kept], case.signals[kept], case.areas)
    assert separated(uneven).worst_error(case.areas) < 0.015


def test_filtered_noise_adds_no_component():
    for seed in range(3):
        noise = gaussian_filter1d(np.random.default_rng(seed).normal(size=(300, 2)), 3, axis=0)
        case = overlap(seed, noise=0).changed(lambda y, noise=noise: y + 4e-3 * noise)
        result = separated(case)
        assert result.worst_error(case.areas) < 0.04 and result.holds(case.areas).all()


def test_a_whole_run_is_taken_group_by_group():
    cases = [overlap(1), overlap(2, heights=(0.3,)), overlap(3, heights=(0.5, 0.2))]
    time = np.arange(900) * 0.1
    signals = np.vstack([case.signals for case in cases]) + 0.002 * time[:, None]
    truth = np.concatenate([case.areas for case in cases])
    result = separated(Overlap(time, signals, truth))
    assert [len(group.names) for group in result.groups] == [2, 1, 2]
    assert result.purity == ["Overlapped", "Overlapped", "Pure", "Overlapped", "Overlapped"]
    assert result.worst_error(truth) < 0.02


UNDECIDABLE = {
    "equal ratios": (overlap(responses=[[0.8, 1], [0.8, 1]]), "only by peak shape"),
    "three on two channels": (
        overlap(heights=(1, 1, 0.7), responses=[*RESPONSES, [1, 1]]),
        "more components than detectors",
    ),
    "clipped": (overlap().changed(lambda y: np.minimum(y, [1.2, 9])), "clipped"),
    "non-linear": (
        overlap(heights=(1,)).changed(lambda y: y / (1 + y * [0.6, 0])),
        "non-linear detector",
    ),
}


@pytest.mark.parametrize("name", UNDECIDABLE)
def test_what_cannot_be_decided_is_said_and_widens_the_limits(name):
    case, words = UNDECIDABLE[name]
    result = separated(case)
    assert words in result.warnings and "'mixture'" in result.warnings
    assert "Doubtful" in result.purity
    assert result.holds(case.areas).all()
    assert (result.doubts / result.areas).max() > 0.05


def test_a_count_that_the_data_do_not_support_is_flagged():
    more = separated(overlap(heights=(1,)), count=2)
    assert more.purity == ["Doubtful"] * 2
    fewer = separated(overlap(), count=1)
    assert fewer.purity == ["Doubtful"] and "more components than were asked" in fewer.warnings


def known(*indices):
    return tuple(Substance("AB"[k], ("D1", "D2"), RESPONSES[k], np.zeros((0, 2))) for k in indices)


def test_known_responses_separate_peaks_at_the_same_time():
    case = overlap(gap=0, heights=(1, 0.4))
    (group,) = separated(case, known=known(0, 1)).groups
    found = dict(zip(group.names, group.areas / 60, strict=True))
    np.testing.assert_allclose([found["A"], found["B"]], case.areas, rtol=0.01)


def test_an_absent_substance_is_not_invented():
    case = overlap(heights=(1,))
    result = separated(case, known=known(0, 1))
    absent = result.groups[0].names.index("B")
    assert abs(result.areas[absent]) < min(result.doubts[absent], 0.01 * case.areas[0])
    assert result.groups[0].caveats[absent] == ("Not detected",) and not result.warnings


def test_one_standard_narrows_the_limits():
    case = overlap(gap=2, noise=5e-3)
    alone, helped = separated(case), separated(case, known=known(1))
    assert helped.groups[0].names == ("Component 1", "B")
    assert np.all(helped.doubts < 0.7 * alone.doubts)
    assert helped.worst_error(case.areas) < 0.01


def test_noise_alone_gives_nothing():
    result = separated(overlap(heights=(1e-9,)))
    assert result.groups == [] and "no peak" in result.warnings


def test_a_broad_hump_beside_a_group_is_baseline():
    case = overlap()
    time = np.arange(3000) * 0.1
    signals = np.random.default_rng(1).normal(0, 1e-3, (3000, 2))
    signals[600:900] = case.signals
    signals += np.outer(np.exp(-0.5 * ((time - 150) / 25) ** 2), [0.3, 0.2])
    result = separated(Overlap(time, signals, case.areas))
    assert result.worst_error(case.areas) < 0.02
    assert np.all(result.doubts < 0.05 * case.areas)


def test_standards_that_have_all_moved_are_found_by_their_responses():
    case = overlap(gap=13)
    result = separated(case, known=tuple(replace(s, time=100.0) for s in known(0, 1)))
    assert [group.names for group in result.groups] == [("A",), ("B",)]
    assert result.worst_error(case.areas) < 0.01
    assert "no peak at the retention time" in result.warnings
