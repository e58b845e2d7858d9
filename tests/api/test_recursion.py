import numpy as np
import pytest

from orangecontrib.chromatography import ChromatographyError
from orangecontrib.chromatography.api.recursion import separate_by_recursion

from ..pairs import GAUSSIAN_AREA, TRIPLE_RESPONSES, areas, knoevenagel, triple


def test_three_components_and_their_curves():
    found = separate_by_recursion(triple(), reference="D3")
    assert areas(found.peaks) == pytest.approx([GAUSSIAN_AREA] * 3, rel=0.03)
    np.testing.assert_allclose(found.responses.X, TRIPLE_RESPONSES, atol=0.03)
    names = [variable.name for variable in found.curves.domain.attributes]
    assert names == ["Stage 1: D1 / D3", "Stage 1: D2 / D3", "Stage 2: D1 / D2"]


def test_channels_beyond_those_needed_get_responses_too():
    responses = np.c_[TRIPLE_RESPONSES, TRIPLE_RESPONSES @ [[0.1, 0], [0.2, 0], [0, 0.3]]]
    found = separate_by_recursion(triple(responses), reference="D3")
    np.testing.assert_allclose(found.responses.X, responses, atol=0.03)


@pytest.mark.filterwarnings("ignore:.*from the recursion differ")
def test_a_measured_triple_gives_the_three_absorption_maxima():
    responses = separate_by_recursion(knoevenagel("mix3_t2_fast"), reference="250 nm").responses
    tops = [responses.domain[int(i)].attributes["wavelength"] for i in responses.X.argmax(axis=1)]
    # Those of the three pure standards in the corpus.
    assert tops == pytest.approx([247, 280, 345], abs=5)


@pytest.mark.filterwarnings("ignore:.*only by peak shape")
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"components": 1}, "at least 2"),
        ({"components": 3, "channels": ["D1", "D3"]}, "a channel for each"),
    ],
)
def test_bad_counts_are_refused(options, message):
    with pytest.raises(ChromatographyError, match=message):
        separate_by_recursion(triple(), **options)
