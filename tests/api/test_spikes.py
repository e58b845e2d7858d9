import numpy as np
import pytest

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.api.spikes import filter_spikes
from orangecontrib.chromatography.tables.columns import labels, numbers

from ..helpers import chromatograms, corpus

TIME = np.arange(300) / 60
NOISE = np.random.default_rng(0).normal(0, 0.01, (300, 2))


def test_replaced_points_are_listed():
    spiked = NOISE.copy()
    spiked[120:122, 1] -= 5
    replaced = filter_spikes(chromatograms(TIME, NOISE, spiked)).replaced
    assert labels(replaced, "Run") == ["run 2"] * 2
    assert labels(replaced, "Channel") == ["D2"] * 2
    assert numbers(replaced, "Time") == pytest.approx(TIME[120:122])
    assert numbers(replaced, "Measured value") == pytest.approx(spiked[120:122, 1])
    assert numbers(replaced, "Spike height") == pytest.approx([-5, -5], abs=0.05)


def test_no_spikes_is_an_empty_table():
    assert len(filter_spikes(chromatograms(TIME, NOISE)).replaced) == 0


def test_the_published_rule_warns_that_it_reshapes_noise():
    with pytest.warns(chrom.ChromatographyWarning, match="noise looks lower"):
        chrom.despike(chromatograms(TIME, NOISE), method="published", threshold=1.5)


@pytest.mark.parametrize(
    "path",
    [
        "agilent/knoevenagel/mix2_fast.D",
        "agilent/knoevenagel/blank_mix.D",
        "agilent/gc-fid-tcd/001F0101.D",
        "agilent/red/red.D",
        "shimadzu/uv-ri-dilutions/STD_50.txt",
    ],
)
def test_measured_traces_stay_and_added_spikes_go(path):
    data = chrom.read(corpus(path))
    ranges = np.nanmax(data.X, axis=0) - np.nanmin(data.X, axis=0)
    assert np.all(np.nanmax(np.abs(chrom.despike(data).X - data.X), axis=0) <= 0.01 * ranges)

    column = data.X[:, ranges.argmax()]
    time, clean = numbers(data, "Time")[np.isfinite(column)], column[np.isfinite(column)]
    added, places = np.zeros(len(clean)), range(15, len(clean) - 15, len(clean) // 40)
    for index, at in enumerate(places):
        added[at : at + 1 + index % 3] = (-1) ** index * 0.2 * ranges.max()
    left = np.abs(chrom.despike(chromatograms(time, clean + added)).X[:, 0] - clean)
    assert np.mean([left[at : at + 3].max() < 0.04 * ranges.max() for at in places]) >= 0.95
