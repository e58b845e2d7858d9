import warnings

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.tables.columns import labels, numbers

from .. import aldehydes as measured
from ..helpers import chromatograms, corpus
from ..pairs import AREAS, RATIOS, TIME, detected, example, example_profiles

PUBLISHED = [87.23, 54.74]


def areas(result):
    return numbers(result.peaks, "Area") / 60


def standards(second_apex=26, noise=0.0):
    runs = [detected(example_profiles(second_apex) * k, noise=noise) for k in np.eye(2)]
    return chromatograms(TIME, *runs, names=["A", "B"])


def aldehydes(*names):
    return chrom.read([corpus(f"agilent/knoevenagel/{name}.D") for name in names])


@pytest.mark.parametrize("second_apex", range(22, 33, 2))
def test_the_published_example_with_known_ratios(second_apex):
    data = example(second_apex, noise=0)
    for known in ({"standards": standards(second_apex)}, {"responses": np.c_[RATIOS, [1, 1]]}):
        result = chrom.separate(data, **known)
        np.testing.assert_allclose(areas(result), PUBLISHED, rtol=1e-4)
        integrated = numbers(chrom.integrate(result.components), "Area") / 60
        np.testing.assert_allclose(integrated, PUBLISHED, rtol=1e-4)


def test_the_tables_agree_with_one_another():
    data = example()
    before = data.X.copy()
    result = chrom.separate(data, standards=standards(noise=0.002))
    np.testing.assert_array_equal(data.X, before)
    assert [v.name for v in result.components.domain.attributes] == ["A", "B"]
    assert labels(result.peaks, "Component") == labels(result.responses, "Component") == ["A", "B"]
    assert labels(result.peaks, "Channel") == ["D2", "D2"]
    np.testing.assert_allclose(result.responses.X, np.c_[RATIOS, [1, 1]], rtol=1e-3)
    np.testing.assert_allclose(np.trapezoid(result.components.X, TIME, axis=0), areas(result))
    # A curve through the top third of a tailing peak has its vertex a little after the apex.
    np.testing.assert_allclose(numbers(result.peaks, "Retention time"), [10.3, 26.3], atol=0.3)
    np.testing.assert_allclose(numbers(result.peaks, "Area on D1") / 60, AREAS * RATIOS, rtol=0.02)
    np.testing.assert_allclose(numbers(result.peaks, "Noise gain"), [10.8, 10], rtol=0.02)
    assert np.std(result.residuals.X) < 0.02
    integrated = chrom.integrate(result.components)
    for name in ("Retention time", "Height", "Area"):
        np.testing.assert_allclose(numbers(integrated, name), numbers(result.peaks, name))


def test_the_reference_channel_and_the_window():
    result = chrom.separate(example(noise=0.002), reference="D1", window=(-5, 65))
    np.testing.assert_allclose(areas(result), AREAS * RATIOS, rtol=0.005)
    assert numbers(result.components, "Time")[[0, -1]] == pytest.approx([-5, 65], abs=0.11)


def test_responses_can_be_given_back():
    first = chrom.separate(example(32, noise=0.002))
    again = chrom.separate(example(22, noise=0.002), responses=first.responses)
    np.testing.assert_allclose(areas(again), AREAS, rtol=0.005)


def test_a_moving_average_lowers_the_noise_and_keeps_the_area():
    typed = {"responses": np.c_[RATIOS, [1, 1]]}
    raw, smooth = (chrom.separate(example(), smoothing=n, **typed) for n in (1, 5))
    np.testing.assert_allclose(areas(smooth), areas(raw), rtol=1e-3)
    assert np.std(raw.components.X[-150:-20, 0]) == pytest.approx(10.8 * 0.02, rel=0.2)
    assert np.std(smooth.components.X[-150:-20, 0]) < 0.6 * np.std(raw.components.X[-150:-20, 0])


def test_runs_fitted_together_lend_each_other_their_responses():
    amounts = np.array([[1, 1], [0.05, 1], [1, 0.6]])
    runs = [detected(example_profiles(22) * a, noise=0.02, seed=i) for i, a in enumerate(amounts)]
    data = chromatograms(TIME, *runs)
    alone, together = (chrom.separate(data, together=flag) for flag in (False, True))
    assert labels(together.peaks, "Component") == ["Component 1", "Component 2"] * 3
    np.testing.assert_allclose(areas(together)[[0, 1, 4, 5]], (amounts * AREAS)[::2].ravel(), 0.02)
    widths = [
        numbers(r.peaks, "Area high") - numbers(r.peaks, "Area low") for r in (alone, together)
    ]
    assert widths[1][0] < 0.7 * widths[0][0]


def test_one_bad_run_is_named_and_the_rest_go_on():
    good = detected(example_profiles(), noise=0.02)
    data = chromatograms(TIME, good, good * [0, 1], names=["good", "bad"])
    with pytest.warns(chrom.ChromatographyWarning, match="'bad' is flat on 'D1'"):
        assert labels(chrom.separate(data).peaks, "Run") == ["good", "good"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"reference": "UV"}, "'UV' is not among"),
        ({"channels": ["D1", "RI"]}, "no channel 'RI'"),
        ({"channels": ["D1"]}, "two or more channels"),
        ({"window": (5, 2)}, "a later end"),
        ({"window": (100, 200)}, "0 points between"),
        ({"components": 0}, "at least 1"),
        ({"components": 30}, "is the most"),
        ({"smoothing": 1.5}, "whole number"),
        ({"responses": [[1, 1], [1.002, 1]]}, "too close"),
        ({"responses": [[1, 1, 1]]}, "incomplete"),
        ({"responses": [[1, 1]], "standards": standards()}, "only one"),
        ({"standards": standards(), "components": 1}, "at least 2"),
    ],
)
def test_bad_options_say_what_to_do(options, words):
    with pytest.raises(chrom.ChromatographyError, match=words):
        chrom.separate(example(), **options)


def mixtures(names, wavelengths):
    folder = corpus("agilent/knoevenagel")
    return [measured.mixture(folder, each, wavelengths) for each in measured.all_levels(names)]


def test_measured_pairs_with_standards_of_another_concentration():
    folder, errors = corpus("agilent/knoevenagel"), []
    for levels in measured.all_levels(["ba", "ome"]):
        case = measured.mixture(folder, levels, (280, 250))
        others = [
            measured.standard(folder, name, measured.other_level(level), (280, 250))
            for name, level in levels.items()
        ]
        data, pure = chromatograms(case.time, case.signals), chromatograms(case.time, *others)
        errors.append(np.abs(areas(chrom.separate(data, standards=pure)) / case.areas - 1).max())
    assert np.median(errors) < 0.025


@pytest.mark.parametrize(
    ("wavelengths", "target"),
    [((280, 250), 0.02), ((340, 280, 250), 0.04), (measured.SPECTRUM, 0.04)],
    ids=["2", "3", "33"],
)
def test_measured_overlaps_without_standards(wavelengths, target):
    errors, held = [], []
    for case in mixtures(measured.NAMES[: len(wavelengths)], wavelengths):
        reference = f"D{len(wavelengths)}"
        result = chrom.separate(chromatograms(case.time, case.signals), reference=reference)
        errors.append(np.abs(areas(result) / case.areas - 1).max())
        low, high = (numbers(result.peaks, name) / 60 for name in ("Area low", "Area high"))
        held.append((low <= case.areas) & (case.areas <= high))
    assert np.median(errors) < target
    assert np.mean(held) >= 0.85


@pytest.mark.parametrize("name", measured.NAMES)
def test_a_measured_pure_peak_stays_one(name):
    for wavelengths in ((280, 250), (340, 280, 250), measured.SPECTRUM):
        for case in mixtures([name], wavelengths):
            assert len(chrom.separate(chromatograms(case.time, case.signals)).peaks) == 1


def test_a_real_mixture_on_its_baseline_agrees_with_and_without_standards():
    mixture, pure = aldehydes("mix2_fast"), aldehydes("std_ba_100", "std_ome_100")
    with warnings.catch_warnings():
        warnings.simplefilter("error", chrom.ChromatographyWarning)
        known = chrom.separate(mixture, standards=pure, reference="250 nm")
    assert labels(known.peaks, "Component") == ["std_ba_100", "std_ome_100"]
    free = chrom.separate(mixture, reference="250 nm", components=2)
    np.testing.assert_allclose(areas(free), areas(known), rtol=0.06)
    assert len(chrom.integrate(known.components)) == 2


def test_the_default_reference_shows_every_component():
    result = chrom.separate(aldehydes("mix3_t1_fast"), components=3)
    assert numbers(result.peaks, "Area %").min() > 10


def test_misaligned_detectors_are_pointed_out():
    data = chrom.read(corpus("shimadzu/uv-ri-dilutions/STD_100.txt"))
    with pytest.warns(chrom.ChromatographyWarning) as caught:
        chrom.separate(data)
    assert any("Channel Aligner" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("points", [3, 5])
def test_smoothing_the_published_example_costs_little(points):
    signals = uniform_filter1d(detected(example_profiles(), noise=0.02), points, axis=0)
    np.testing.assert_allclose(areas(chrom.separate(chromatograms(TIME, signals))), AREAS, 0.03)
