import numpy as np
import pytest

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.simulation.presets import PRESETS
from orangecontrib.chromatography.tables.chromatograms import to_runs
from orangecontrib.chromatography.tables.columns import labels, numbers

from ..records import record, squares

pytestmark = pytest.mark.filterwarnings("error::orangecontrib.chromatography.ChromatographyWarning")


def area(channel):
    return 60 * np.trapezoid(channel.values, channel.time)


@pytest.mark.parametrize(
    "resolution, apex",
    [("0.49", 22), ("0.57", 24), ("0.65", 26), ("0.73", 28), ("0.81", 30), ("0.89", 32)],
)
def test_the_published_example(resolution, apex):
    result = chrom.simulate(f"two-detectors-{resolution}", noise_scale=0)
    assert labels(result.peaks, "Channel")[2:] == ["Detector 2"] * 2
    assert numbers(result.peaks, "Area")[2:] == pytest.approx([87.23, 54.74], abs=0.005)
    assert numbers(result.peaks, "Height") == pytest.approx([8, 6, 6, 4])
    assert 60 * numbers(result.peaks, "Retention time")[:2] == pytest.approx([10, apex])
    pure = [area(run.channel("Detector 2")) for run in to_runs(result.standards)]
    assert pure == pytest.approx([87.23, 54.74], abs=0.005)


@pytest.mark.parametrize("preset", PRESETS)
def test_the_true_areas_add_up_to_each_trace(preset):
    detectors = PRESETS[preset].scenario.plain()["detectors"]
    level = [row | {"noise": 0, "offset": 0, "drift": 0, "wander": 0} for row in detectors]
    result = chrom.simulate(preset, detectors=level, spikes=0, samples=0)
    places = np.array([labels(result.peaks, "Run"), labels(result.peaks, "Channel")]).T
    for run in to_runs(result.chromatograms):
        for channel in run.channels:
            true = numbers(result.peaks, "Area")[(places == [run.name, channel.name]).all(axis=1)]
            assert area(channel) == pytest.approx(true.sum(), rel=1e-6)


def test_noise_is_seeded_independent_and_of_the_stated_size():
    clean = chrom.simulate(noise_scale=0).chromatograms.X
    first, again, other = (chrom.simulate(seed=s).chromatograms.X - clean for s in (1, 1, 2))
    assert np.array_equal(first, again)
    assert first.std(axis=0) == pytest.approx(0.02, rel=0.06)
    correlations = np.corrcoef(np.c_[first, other].T) - np.eye(4)
    assert np.abs(correlations).max() < 0.1


def test_spikes_leave_the_rest_as_it_was():
    spikes = chrom.simulate(spikes=5).chromatograms.X - chrom.simulate().chromatograms.X
    sizes = np.abs(spikes[:, 0][spikes[:, 0] != 0])
    assert 5 <= len(sizes) <= 15
    assert np.all((sizes > 0.249 * 8) & (sizes < 0.501 * 8))


def test_delay_broadening_drift_and_retention_drift():
    result = chrom.simulate(
        peaks=[{"time": 2, "width": 0.03, "height": 10}],
        detectors=[{"delay": 0.25, "broadening": 0.04, "offset": 3, "drift": 2}],
        runs=[{"amounts": [2], "shift": 0.1, "stretch": 0.05}],
        start=0,
        end=4,
    )
    time = numbers(result.chromatograms, "Time")
    expected = 3 + 2 * time + 12 * np.exp(-0.5 * ((time - 2.45) / 0.05) ** 2)
    assert result.chromatograms.X[:, 0] == pytest.approx(expected)
    true = [
        numbers(result.peaks, name)[0] for name in ("Retention time", "Height", "Half-height width")
    ]
    assert true == pytest.approx([2.45, 12, 2.35482 * 0.05], rel=5e-4)


def test_a_diode_array_carries_its_wavelengths():
    channels = to_runs(chrom.simulate("diode-array").chromatograms)[0].channels
    assert [channel.wavelength for channel in channels] == list(range(210, 365, 5))


def test_scatter_changes_the_true_amounts():
    runs = [{"name": str(n)} for n in range(200)]
    result = chrom.simulate(peaks=[{}], detectors=[{}], runs=runs, scatter=0.05, step=0.02)
    assert numbers(result.peaks, "True amount").std() == pytest.approx(0.05, rel=0.15)


@pytest.mark.parametrize("samples", [1, 2])
@pytest.mark.parametrize("recorded", [False, True])
def test_a_record_is_the_sum_of_its_injections(samples, recorded):
    data = chrom.simulate(
        peaks=[{"time": 8, "width": 0.7}, {"time": 14, "width": 0.9}],
        detectors=[{}],
        runs=[{"amounts": [1, 2]}, {"amounts": [3, 0]}][:samples],
        end=23,
        step=0.3,
        samples=samples,
        length=23,
        slot=1,
        record_prehistory=recorded,
    ).chromatograms
    time = numbers(data, "Time") - 22 * recorded
    assert time[[0, -1]] == pytest.approx([-22 * recorded, 22.75], abs=0.1)
    other = [(8, 0.7, 3)] if samples == 2 else ()
    expected = record(time, squares(23), [(8, 0.7, 1), (14, 0.9, 2)], other, first=-22)
    assert data.X[:, 0] == pytest.approx(expected, abs=1e-12)


def test_a_blank_has_no_peaks_and_no_standards():
    result = chrom.simulate(peaks=[])
    assert len(result.peaks) == 0 and result.standards is None


@pytest.mark.parametrize(
    "changes, text", [({"start": 0}, "'A' is not wholly"), ({"step": 0.2}, "between the points")]
)
def test_warns_when_the_truth_cannot_be_measured(changes, text):
    with pytest.warns(chrom.ChromatographyWarning, match=text):
        chrom.simulate(**changes)


@pytest.mark.parametrize(
    "changes, text",
    [
        ({"preset": "nope"}, "no preset"),
        ({"nois": 1}, "no option 'nois'"),
        ({"seed": -1}, "seed"),
        ({"end": -1}, "end -1"),
        ({"step": 1e-9}, "longer sampling step"),
        ({"peaks": [{"width": 0}]}, "Peak 1' has width 0"),
        ({"peaks": [{"height": float("nan")}]}, "height nan"),
        ({"peaks": [{"shape": "square"}]}, "unknown shape"),
        ({"peaks": "A"}, "list of dictionaries"),
        ({"runs": [{"amounts": [1]}]}, "1 amounts for 2 peaks"),
        ({"runs": [{"name": "a"}, {"name": "a"}]}, "share a name"),
        ({"detectors": []}, "Add a detector"),
        ({"samples": 2}, "second run"),
        ({"samples": 1, "length": 55}, "47 or 59"),
    ],
)
def test_bad_options_are_refused(changes, text):
    with pytest.raises(chrom.ChromatographyError, match=text):
        chrom.simulate(**changes)


@pytest.mark.parametrize("key", [key for key in PRESETS if key.startswith("two-detectors")])
def test_a_preset_that_starts_before_zero_has_a_twin_that_does_not(key):
    old, new = chrom.simulate(key), chrom.simulate(key.replace("two-detectors", "overlap"))
    assert pytest.approx(old.chromatograms.X, abs=1e-9) == new.chromatograms.X
    assert numbers(new.peaks, "Area") == pytest.approx(numbers(old.peaks, "Area"))
    assert [numbers(s.chromatograms, "Time")[0] for s in (old, new)] == [-0.5, 0]
