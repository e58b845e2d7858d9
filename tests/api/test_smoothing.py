import numpy as np
import pytest
from scipy.special import erf

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.api.smoothing import assess_smoothing
from orangecontrib.chromatography.core.model import Channel, Run
from orangecontrib.chromatography.core.signal.shapes import gaussian
from orangecontrib.chromatography.tables.chromatograms import from_runs, to_runs
from orangecontrib.chromatography.tables.columns import labels, numbers

from ..helpers import chromatograms

TIME = np.arange(6000) / 600
SD = 0.05
PEAKS = 100 * gaussian(TIME, 3, SD) + 100 * gaussian(TIME, 7, 3 * SD)
NOISE = np.random.default_rng(0).normal(0, 0.1, len(TIME))


def figures(signal, time=TIME, **options):
    table = assess_smoothing(chromatograms(time, signal), **options).figures
    found = {v.name: numbers(table, v.name)[0] for v in table.domain.attributes}
    return {**found, "Advice": labels(table, "Advice")[0]}


def test_a_moving_average_against_its_closed_forms():
    width = 31 / 600
    found = figures(PEAKS + NOISE + TIME, method="moving-average", width=width)
    assert found["Noise before"] == pytest.approx(0.1, rel=0.05)
    assert found["Noise after"] == pytest.approx(0.1 / np.sqrt(31), rel=0.25)
    assert found["Narrowest peak"] == pytest.approx(3, abs=0.002)
    height = np.sqrt(2 * np.pi) * SD / width * erf(width / SD / np.sqrt(8))
    assert found["Height change"] == pytest.approx(100 * (height - 1), abs=0.15)
    assert found["Width change"] == pytest.approx(
        100 * np.hypot(1, width / SD / 12**0.5) - 100, abs=0.3
    )
    assert found["Points per peak"] == pytest.approx(4 * SD * 600, rel=0.02)
    assert found["Best interval"] == pytest.approx(4 * SD * 60 / 10, rel=0.02)


@pytest.mark.parametrize("method", ["savitzky-golay", "moving-average", "weighted", "fourier"])
def test_the_automatic_width_lowers_noise_and_spares_the_narrowest_peak(method):
    result = chrom.smooth(chromatograms(TIME, PEAKS + NOISE), method=method).X[:, 0]
    assert np.std(result[:1200]) < 0.04
    assert result[1800] == pytest.approx(100, rel=0.008)


def test_a_spike_does_not_set_the_automatic_width():
    spiked = PEAKS + NOISE + 80 * (TIME == 1)
    assert assess_smoothing(chromatograms(TIME, spiked)).width == pytest.approx(0.0824, rel=0.03)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "moving-average", "width": 1.5 * SD},
        {"method": "moving-average", "width": 10 * SD},
        {"method": "fourier", "width": 6 * SD},
        {"method": "none", "bunch": 90},
    ],
)
def test_smooth_warns_of_lost_height_in_any_run(options):
    wide = 100 * gaussian(TIME, 5, 1) + NOISE
    with pytest.warns(chrom.ChromatographyWarning, match="3 min.*'run 10' lost"):
        chrom.smooth(chromatograms(TIME, *[wide] * 9, PEAKS + NOISE), **options)


@pytest.mark.filterwarnings("error::orangecontrib.chromatography.ChromatographyWarning")
def test_a_flattened_spike_is_no_lost_height_and_auxiliary_channels_stay():
    pressure = Channel("Pressure", TIME, 90 + gaussian(TIME, 5, SD / 9), auxiliary=True)
    run = Run("run", (Channel("UV", TIME, PEAKS + NOISE + 80 * (TIME == 1)), pressure))
    assert np.array_equal(numbers(chrom.smooth(from_runs([run])), "Pressure"), pressure.values)


def test_too_much_and_too_little_smoothing_are_reported():
    with pytest.warns(chrom.ChromatographyWarning, match="lost 2.% of its height"):
        figures(PEAKS + NOISE, method="moving-average", width=3 * SD)
    with pytest.warns(chrom.ChromatographyWarning, match="not smoothed"):
        chrom.smooth(chromatograms(TIME, PEAKS), width=0.001)


@pytest.mark.parametrize(
    ("bunch", "told"),
    [
        (1, "can be bunched"),
        (10, "suits"),
        (14, "fewer than 10"),
        (20, "areas suffer"),
        (40, "fits fail"),
    ],
)
@pytest.mark.filterwarnings("ignore:The peak at")
def test_advice_on_the_interval(bunch, told):
    assert told in figures(PEAKS + NOISE, method="none", bunch=bunch)["Advice"]


def test_fused_peaks_need_a_shorter_interval():
    # Three peaks 3.5 SDs apart are 11 SDs wide at the base.
    group = sum(100 * gaussian(TIME, 5 + 3.5 * SD * i, SD) for i in range(3))
    assert figures(group + NOISE, method="none")["Best interval"] == pytest.approx(
        11 * SD * 60 / 30, rel=0.04
    )


@pytest.mark.parametrize(("step", "coarse"), [(0.03, False), (0.2, True), (2, True)])
def test_advice_on_the_converter(step, coarse):
    found = figures(step * np.round((PEAKS + NOISE) / step), method="none")
    assert found["Converter step"] == pytest.approx(step)
    assert ("converter" in found["Advice"]) == coarse


def test_cropping_and_bunching():
    data = chromatograms(np.arange(10.0), np.arange(10.0) ** 2)
    result = chrom.smooth(data, method="none", window=(2, 8), bunch=3)
    assert numbers(result, "Time").tolist() == [3, 6, 8]
    assert result.X[:, 0] == pytest.approx([29 / 3, 110 / 3, 64])


@pytest.mark.parametrize("options", [{"resample": True}, {"step": 0.001}, {"step": 0.02}])
def test_resampling_gives_one_grid_and_keeps_areas(options):
    def channel(name, time):
        return Channel(name, time, gaussian(time, 5, 0.1))

    runs = [
        Run("a", (channel("UV", TIME), channel("RI", TIME[::5] + 0.0007))),
        Run("b", (channel("UV", TIME[::2] + 0.0011),)),
    ]
    result = to_runs(chrom.smooth(from_runs(runs), method="none", **options))
    channels = [channel for run in result for channel in run.channels]
    step = options.get("step", 5 / 600)
    for found in channels:
        assert np.diff(found.time) == pytest.approx(step)
        assert np.isin(found.time[5:-5], channels[0].time).all()
        assert step * found.values.sum() == pytest.approx(0.1 * np.sqrt(2 * np.pi), rel=1e-5)
