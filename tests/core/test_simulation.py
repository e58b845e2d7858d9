import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d

from orangecontrib.chromatography.core.simulation.profiles import Profile
from orangecontrib.chromatography.core.simulation.scenario import SHAPES, Substance

substances = st.builds(
    Substance,
    width=st.floats(0.5, 2),
    shape=st.sampled_from(list(SHAPES)),
    gamma=st.floats(0, 1),
    chi=st.floats(1, 4),
    tau=st.floats(-4, 4),
)


@given(substances)
def test_every_shape_has_height_one_at_its_retention_time(substance):
    values = Profile(substance, 5.0)(5 + np.linspace(-1, 1, 2001))
    assert values.argmax() == 1000
    assert values[1000] == pytest.approx(1)


@given(substances, st.sampled_from([0, 0.3, 2]))
def test_the_closed_form_area_lies_within_the_limits(substance, broadening):
    profile = Profile(substance, 5.0, broadening)
    time = np.linspace(*profile.limits(), 8001)
    assert np.trapezoid(profile(time), time) == pytest.approx(profile.area, rel=1e-7)


@given(substances)
def test_broadening_is_a_convolution(substance):
    time = np.arange(-30, 30, 0.02)
    expected = gaussian_filter1d(Profile(substance, 0.0)(time), 0.8 / 0.02, truncate=8)
    assert np.abs(Profile(substance, 0.0, 0.8)(time) - expected)[400:-400].max() < 1e-5
