from itertools import permutations
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orangecontrib.chromatography.core.model import Channel, Run
from orangecontrib.chromatography.core.separation.published.channel_choice import (
    best_channels,
    best_pair,
    channel_quality,
)

from ..pairs import TIME, gaussians


@given(st.integers(0, 1000))
def test_the_best_pair_is_that_of_a_search_by_matrix_inversion(seed):
    rng = np.random.default_rng(seed)
    responses, errors = rng.uniform(0.01, 1, (2, 6)), rng.uniform(0.5, 2, 6)

    def variance(pair):
        seen = (responses / errors)[:, pair]
        return np.sum(np.linalg.inv(seen) ** 2) + np.sum(seen[:, 1] ** -2)

    pairs = list(permutations(range(6), 2))
    assert best_pair(responses, errors) == min(pairs, key=variance)
    assert best_pair(responses, errors, first=3) == min(pairs[15:20], key=variance)


def test_a_pair_is_two_channels_even_if_none_is_any_good():
    first, second = best_pair(np.zeros((2, 3)), np.ones(3), second=0)
    assert first != second == 0


def test_the_divisor_sees_every_substance_and_twins_are_not_both_taken():
    responses = np.array([[9, 9, 0, 1, 0], [0, 0, 5, 1, 0], [0, 0, 0, 1, 0.1]])
    assert best_channels(responses, np.ones(5)) == [0, 2, 3]


def clarity(signals, unit="mV", weights=(1, 1)):
    """Each channel's height over its error."""
    run = Run("run", tuple(Channel(str(i), TIME, signals[:, i], unit) for i in range(2)))
    group = SimpleNamespace(channels="01", time=TIME, signals=signals, weights=np.array(weights))
    group.noise, group.profiles, group.responses = np.ones(2), gaussians(30), signals.max(axis=0)
    return np.divide(*channel_quality(run, group))[0]


@pytest.mark.parametrize(("unit", "height", "top"), [("mAU", 2000, np.inf), ("mV", 100, 80)])
def test_a_saturated_channel_is_a_last_resort(unit, height, top):
    seen = clarity(np.minimum(gaussians(30) * [height, 50], top), unit)
    assert seen[0] < 0.1 * seen[1]


def test_a_channel_counts_as_far_as_the_fit_trusted_it():
    seen = clarity(gaussians(30) * [50, 50], weights=(0.2, 1))
    assert seen[0] == pytest.approx(0.2 * seen[1])
