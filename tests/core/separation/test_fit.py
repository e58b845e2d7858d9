import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import approx_fprime

from orangecontrib.chromatography.core.separation.ensemble import FAMILIES
from orangecontrib.chromatography.core.separation.families import Emg
from orangecontrib.chromatography.core.separation.fit import Fit, Problem, fit_shapes, outline
from orangecontrib.chromatography.core.separation.profiles import independence, unmixed

TIME = np.linspace(-8, 14, 160)
START = (np.array([0.0, 3.0]), np.array([1.2, 1.2]), np.array([1.5, 1.5]))
PROFILES = np.array([stats.exponnorm.pdf(TIME, 0.8, centre) for centre in (-0.5, 2.5)])
RESPONSES = np.array([[300.0, 900, 100], [800, 200, 500]])


def problem(seed=0, known=0, **options):
    signals = PROFILES.T @ RESPONSES + np.random.default_rng(seed).normal(size=(len(TIME), 3))
    return Problem(TIME, signals, RESPONSES[:known], np.ones((1, len(TIME))), **options)


@pytest.mark.parametrize("family", FAMILIES, ids=repr)
@pytest.mark.parametrize("known", [0, 1])
def test_the_gradient_is_that_of_the_cost(family, known):
    whitening = np.eye(3) + np.random.default_rng(1).uniform(0, 0.3, (len(TIME), 3, 3))
    task, start = problem(known=known, whitening=whitening), family.start(*START)
    numerical = approx_fprime(
        start.ravel(), lambda at: Fit(task, family, at.reshape(start.shape)).cost, 1e-6
    )
    gradient = -2 * Fit(task, family, start).normal_equations[1]
    np.testing.assert_allclose(gradient, numerical, atol=0.01 * np.abs(numerical).max())


def test_the_covariance_matches_the_scatter_over_seeds():
    family, found, stated = Emg(likeness=0.5), [], []
    for seed in range(100):
        fit = fit_shapes(problem(seed), family, family.start(*START))
        pick = np.zeros((1, *fit.coefficients.shape))
        pick[0, 1, 0] = 1
        found.append(fit.responses[1, 0])
        stated.append(fit.covariance(np.zeros((1, 2, 3)), pick)[0, 0])
    assert np.std(found) == pytest.approx(np.sqrt(np.mean(stated)), rel=0.2)


def test_only_a_fitting_model_is_exact():
    family = Emg(likeness=0.5)
    assert fit_shapes(problem(), family, family.start(*START)).exact
    assert not fit_shapes(problem(), family, family.start(*START)[:1]).exact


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
