import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from orangecontrib.chromatography.core.signal.clipping import clipped_points

X = np.arange(600.0)
seeded = settings(max_examples=60, derandomize=True, deadline=None)


def gaussian(centre, sd):
    return np.exp(-0.5 * ((X - centre) / sd) ** 2)


@seeded
@given(st.floats(5, 40), st.floats(0.2, 0.8), st.sampled_from([0, 1e-4, 1e-3]), st.booleans())
def test_a_top_that_is_cut_off_is_found_with_either_sign(sd, ceiling, noise, negative):
    peak = gaussian(300.3, sd)
    y = np.minimum(peak, ceiling) + np.random.default_rng(0).normal(0, noise * ceiling, X.size)
    clipped = clipped_points(-y if negative else y)
    assert clipped[peak > ceiling].mean() > 0.85
    assert not clipped[peak < 0.9 * ceiling].any()


@seeded
@given(st.floats(1.5, 40), st.floats(0, 8), st.sampled_from([0, 1e-4, 1e-2]), st.booleans())
def test_round_tops_fused_pairs_and_the_baseline_between_are_not_clipped(sd, gap, noise, counts):
    y = gaussian(300.3 - gap * sd / 2, sd) + gaussian(300.3 + gap * sd / 2, sd)
    y += np.random.default_rng(0).normal(0, noise, X.size)
    assert not clipped_points(np.round(200 * y) if counts else y).any()


def test_stray_light_flattens_a_top_on_which_the_noise_grows():
    seen = -np.log10(10 ** (-12 * gaussian(300, 20)) + 0.003)
    y = seen + np.random.default_rng(1).normal(0, 3e-5, X.size) * 10**seen
    assert clipped_points(y)[280:320].all()
