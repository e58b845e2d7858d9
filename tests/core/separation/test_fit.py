from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import approx_fprime, nnls

from orangecontrib.chromatography.core.separation.families import Emg, FreeForm
from orangecontrib.chromatography.core.separation.fit import Fit, Problem, fit_shapes, outline
from orangecontrib.chromatography.core.separation.misfit import NOISE, WANDER, ErrorModel
from orangecontrib.chromatography.core.separation.posterior import CLOSED_FORMS
from orangecontrib.chromatography.core.separation.profiles import independence, unmixed
from orangecontrib.chromatography.core.separation.shapes import Shapes

TIME = np.linspace(-8, 14, 160)
START = (np.array([0.0, 3.0]), np.array([1.2, 1.2]), np.array([1.5, 1.5]))
PROFILES = np.array([stats.exponnorm.pdf(TIME, 0.8, centre) for centre in (-0.5, 2.5)])
RESPONSES = np.array([[300.0, 900, 100], [800, 200, 500]])


def problem(seed=0, runs=1, known=0, mixing=0.0, rest=0.0):
    random = np.random.default_rng(seed)
    signals = PROFILES.T @ RESPONSES + random.normal(size=(runs, len(TIME), 3))
    whitening = np.eye(len(TIME)) + np.tril(random.uniform(0, mixing, (runs, len(TIME), len(TIME))))
    penalties = np.tile(np.diag([0, 0, 1e-3]), (known, 1, 1))
    return Problem(
        np.tile(TIME, (runs, 1)), signals, whitening, penalties, np.full((runs, 2), rest)
    )


def prior_and_start(family, runs=1):
    shapes = Shapes(family, np.tile(np.r_[0, 0, family.shape_prior()[0]], (2, 1)), runs)
    start = family.start(*START)
    return shapes, np.hstack([start, shapes.mean[:, start.shape[1] :]])


@pytest.mark.parametrize("family", CLOSED_FORMS, ids=repr)
@pytest.mark.parametrize(("runs", "known"), [(1, 0), (1, 1), (3, 0)])
def test_the_gradient_is_that_of_the_cost(family, runs, known):
    task = problem(runs=runs, known=known, mixing=0.02, rest=1e3)
    shapes, start = prior_and_start(family, runs)
    numerical = approx_fprime(
        start.ravel(), lambda at: Fit(task, shapes, at.reshape(start.shape)).cost, 1e-6
    )
    gradient = -2 * Fit(task, shapes, start).normal_equations[1]
    np.testing.assert_allclose(gradient, numerical, atol=0.01 * np.abs(numerical).max())


def test_the_covariance_matches_the_scatter_over_seeds():
    fits = [fit_shapes(problem(seed), *prior_and_start(Emg(likeness=0.5))) for seed in range(100)]
    stated = np.mean([fit.covariance()[-3, -3] for fit in fits])
    assert np.std([fit.responses[1, 0] for fit in fits]) == pytest.approx(stated**0.5, rel=0.2)


def test_a_free_form_follows_a_shape_of_another_family():
    fit = fit_shapes(problem(), *prior_and_start(FreeForm(likeness=0.1)))
    areas = np.trapezoid(fit.profiles[:, 0], TIME)[:, None] * fit.responses
    np.testing.assert_allclose(areas, RESPONSES, atol=12)


@given(st.integers(0, 1000), st.floats(3, 30))
def test_the_error_model_finds_the_noise_under_a_wandering_baseline(seed, wander):
    random, time = np.random.default_rng(seed), TIME[None]
    start = ErrorModel.around(time, time < np.inf, 0 * time + 1, np.array([9.0, 9.0, 0]), 0)
    slow = np.linalg.cholesky(start.parts[WANDER, 0] + 1e-9 * np.eye(len(TIME)))
    baseline = wander * slow @ random.normal(size=(len(TIME), 4)) + 50 * TIME[:, None]
    signals = (baseline + random.normal(size=baseline.shape))[None]
    model = start.fitted(signals, np.zeros(3), rounds=8)
    assert model.sizes[NOISE] == pytest.approx(1, rel=0.3)
    assert np.std(model.baseline(signals)[0] - baseline) < 0.6


@given(st.floats(-2, 6), st.floats(0.6, 2))
def test_the_outline_of_a_gaussian(centre, sigma):
    found = np.ravel(outline(TIME, stats.norm.pdf(TIME, centre, sigma)[None]))
    half = sigma * np.sqrt(2 * np.log(2))
    np.testing.assert_allclose(found, [centre, half, half], atol=0.03 * sigma)


@given(st.floats(0.01, 3.1))
def test_independence_is_the_sine_of_the_angle(angle):
    rows = np.array([[2.0, 0], [5 * np.cos(angle), 5 * np.sin(angle)]])
    np.testing.assert_allclose(independence(rows), np.sin(angle), rtol=1e-9)


@given(st.floats(0.1, 5), st.floats(0.05, 5))
def test_unmixing_two_channels_is_the_published_formula(first, difference):
    second = first + difference
    y1, y2 = np.random.default_rng(0).normal(size=(2, 20))
    found = unmixed(np.c_[y1, y2], np.array([[first, 1], [second, 1]]))
    expected = [(second * y2 - y1) / difference, (y1 - first * y2) / difference]
    np.testing.assert_allclose(found, expected, atol=1e-8)


@given(st.integers(0, 1000))
def test_responses_that_may_not_be_negative_are_those_of_non_negative_least_squares(seed):
    task = problem(seed)
    task = replace(task, signals=task.signals - 600 * PROFILES[0][:, None])
    fit = Fit(replace(task, positive=1e3 * np.eye(3)), *prior_and_start(Emg(likeness=0.5)))
    expected = [nnls(fit.design.T, channel)[0] for channel in task.whitened.T]
    assert np.min(expected) == 0
    np.testing.assert_allclose(fit.responses.T, expected, atol=0.01)
