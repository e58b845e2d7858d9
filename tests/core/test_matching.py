import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orangecontrib.chromatography.core.detection.matching import follow_drift, match, match_runs

from ..peak_tables import DRIFTS, drifting_runs


@given(*[st.lists(st.floats(0, 3), max_size=6, unique=True).map(sorted).map(np.array)] * 2)
def test_pairs_are_one_to_one_within_the_tolerance_and_in_order(times, others):
    pairs = match(times, others, 0.5)
    assert len({i for i, _ in pairs}) == len({j for _, j in pairs}) == len(pairs)
    assert all(abs(times[i] - others[j]) <= 0.5 for i, j in pairs)
    first, second = times[[i for i, _ in pairs]], others[[j for _, j in pairs]]
    assert np.all(np.diff(first) * np.diff(second) > -1e-12)


def test_a_poor_pair_elsewhere_does_not_break_up_a_good_one():
    penalty = np.array([[0.0], [1.5], [50.0]])
    pairs = match(np.array([1.9, 2.5, 9]), np.array([1, 1.9, 9]), 1.0, penalty)
    assert pairs == [(0, 1), (2, 2)]


@pytest.mark.parametrize("drift", DRIFTS)
def test_substances_are_followed_through_a_drifting_batch(drift):
    runs = drifting_runs(drift, [3, 5, 8, 8.25]).values()
    found = match_runs([np.array([(time, 0.07, 1) for time, _ in run]) for run in runs])
    assert [members for _, members in found] == [dict.fromkeys(range(60), k) for k in range(4)]


def test_two_peaks_that_happen_to_line_up_are_no_drift():
    runs = [np.array([(time * scale, 0.05, 1) for time in (3, 8)]) for scale in (1, 1.05)]
    assert len(match_runs(runs)) == 4


@given(st.floats(-0.006, 0.006), st.floats(0.1, 100))
def test_a_steady_drift_of_one_peak_is_followed_at_any_scale(rate, time):
    truth = time * (1 + rate) ** np.arange(30)
    found = follow_drift(list(truth[:, None]), np.array([time]), np.array([0.02 * time]))
    assert [expected.times[0] for expected in found] == pytest.approx(truth, rel=0.003)
