import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orangecontrib.chromatography.core.identity.checks import DefaultCheck
from orangecontrib.chromatography.core.identity.factors import (
    broken_stick,
    broken_stick_count,
    grade,
    principal_components,
)
from orangecontrib.chromatography.core.identity.verdict import Criteria

from ..mixtures import Mixture


def test_broken_stick_and_grades():
    assert broken_stick(3) == pytest.approx([11 / 18, 5 / 18, 2 / 18])
    assert broken_stick_count(np.array([0.65, 0.3, 0.05])) == 2
    assert broken_stick_count(np.array([0.4, 0.35, 0.25])) == 1
    grades = [grade(r) for r in (0.995, 0.99, 0.95, 0.94)]
    assert grades == ["Excellent", "Good", "Satisfactory", "Unsatisfactory"]


@given(st.integers(0, 1000), st.integers(1, 9), st.floats(-7, 9))
def test_factors_agree_with_the_singular_value_decomposition(seed, channels, power):
    signals = np.random.default_rng(seed).normal(3, np.arange(1, channels + 1), (50, channels))
    left, singular, _ = np.linalg.svd(signals - signals.mean(axis=0), full_matrices=False)
    factors = principal_components(signals * 10**power)
    assert factors.shares == pytest.approx(singular**2 / np.sum(singular**2))
    assert np.abs(factors.scores) / 10**power == pytest.approx(
        np.abs(left * singular)[:, :3], abs=1e-8
    )


@pytest.mark.parametrize(("channels", "trials"), [(1, 20), (2, 20), (300, 2)])
def test_replicates_pass_and_a_new_peak_of_one_percent_is_caught(channels, trials):
    passed = caught = 0
    for seed in range(trials):
        mixture = Mixture(seed, channels)
        reference = mixture.run()
        check = DefaultCheck([reference], reference.channel_names, Criteria())
        passed += check.judge(mixture.run(strength=(1, 0.5, 2)[seed % 3])).identical
        caught += any(d.kind == "New" for d in check.judge(mixture.run(new_peak=0.01)).differences)
    assert min(passed, caught) >= 0.95 * trials
