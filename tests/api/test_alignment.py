import warnings

import numpy as np
import pytest
from Orange.data import ContinuousVariable, Domain, Table
from pytest import approx

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.api.alignment import channel_delays
from orangecontrib.chromatography.core.model import Channel
from orangecontrib.chromatography.tables.chromatograms import from_runs, to_runs
from orangecontrib.chromatography.tables.columns import labels, numbers

from ..core.alignment.signals import SIGMA, STEP, TIME, peaks
from ..helpers import chromatograms, corpus

CENTRES, AREAS = np.array([1.5, 3.7, 6.2]), (1, 0.5, 0.8)
CLEAN = peaks(CENTRES, AREAS, noise=0)
LATE = chromatograms(TIME, np.c_[CLEAN, peaks(CENTRES, AREAS, delay=0.0612, blur=0.03, noise=0)])
pytestmark = pytest.mark.filterwarnings("error::orangecontrib.chromatography.ChromatographyWarning")


def apex(channel, near):
    """The vertex of a parabola through the top tenth of the peak, in seconds."""
    close = np.abs(channel.time - near) < 0.5
    time, values = channel.time[close], channel.values[close]
    top = values > values.max() - 0.1 * np.ptp(values)
    a, b, _ = np.polyfit(time[top] - near, values[top], 2)
    return 60 * (near - b / (2 * a))


@pytest.mark.parametrize(
    ("options", "delay", "blur"),
    [
        ({}, 0, 0.03),
        ({"reference": "D2"}, 0.0612, 0.03),
        ({"widths": "sharpen"}, 0, 0),
        ({"window": (3, 5)}, 0, 0.03),
        ({"delays": {"D2": 0.0612}, "broadening": {"D2": 0.03}}, 0, 0.03),
        ({"delays": {"D2": 0.0612}, "broadening": {"D2": 0.03}, "reference": "D2"}, 0.0612, 0.03),
    ],
)
def test_both_channels_come_out_alike(options, delay, blur):
    before = LATE.X.copy()
    aligned = chrom.align_channels(LATE, **options)
    expected = peaks(CENTRES, AREAS, delay=delay, blur=blur, noise=0)
    assert np.abs(aligned.X.T - expected).max() < 0.002 * CLEAN.max()
    assert np.array_equal(aligned.metas, LATE.metas) and np.array_equal(LATE.X, before)


def test_widths_can_be_kept():
    aligned = chrom.align_channels(LATE, widths="keep")
    assert np.array_equal(aligned.X[:, 0], CLEAN)
    assert aligned.X[:, 1] == approx(peaks(CENTRES, AREAS, blur=0.03, noise=0), abs=0.02)


def test_the_table_of_delays():
    table = channel_delays(LATE)
    assert labels(table, "Basis") == ["Reference", "Measured"]
    assert numbers(table, "Delay") == approx([0, 0.0612], abs=1e-5)
    assert numbers(table, "Broadening") == approx([0, 0.03], abs=1e-4)


def test_what_cannot_be_decided_is_said_and_left():
    data = chromatograms(TIME, np.c_[peaks([4], [1], seed=1), peaks([4], [1], delay=SIGMA / 12)])
    with pytest.warns(chrom.ChromatographyWarning, match=r"'run 1'.*'D2' seems 0\.2\d+ s late"):
        assert np.array_equal(chrom.align_channels(data).X, data.X)
    with pytest.warns(chrom.ChromatographyWarning):
        assert np.isnan(numbers(channel_delays(data), "Delay")[1])


def test_an_auxiliary_channel_is_neither_reference_nor_moved():
    (run,) = to_runs(LATE)
    pressure = Channel("Pressure", TIME, peaks(CENTRES, AREAS, delay=0.2), auxiliary=True)
    data = from_runs([run.with_channels([pressure, *run.channels])])
    assert np.array_equal(numbers(chrom.align_channels(data), "Pressure"), pressure.values)
    assert numbers(channel_delays(data), "Delay") == approx([0, 0.0612], abs=1e-5)


def test_a_plain_table_in_seconds():
    domain = Domain([ContinuousVariable(name) for name in ("Time (s)", "UV", "RI")])
    aligned = chrom.align_channels(Table.from_numpy(domain, np.c_[60 * TIME, LATE.X]))
    assert numbers(aligned, "RI") == approx(numbers(aligned, "UV"), abs=0.01)


def test_uv_and_ri_apexes_meet_and_areas_stay():
    files = sorted(corpus("shimadzu/uv-ri-dilutions").glob("*.txt"))
    for data in (chrom.read(files), *map(chrom.read, files)):
        for old, new in zip(to_runs(data), to_runs(chrom.align_channels(data)), strict=True):
            uv, ri = new.channels[1:]
            for near in (15.36, 18.02):
                assert apex(ri, near) == approx(apex(uv, near), abs=1)
            areas = [np.trapezoid(c.values[1600:2500]) for c in (old.channels[1], uv)]
            assert areas[1] == approx(areas[0], rel=1e-4)


@pytest.mark.parametrize("name", ["agilent/knoevenagel/mix2_fast.D", "agilent/pink/pink.D"])
def test_a_diode_array_is_left_alone(name):
    data = chrom.read(corpus(name))
    assert np.array_equal(chrom.align_channels(data).X, data.X, equal_nan=True)


def test_runs_are_shifted_to_the_first_that_is_no_blank():
    signals = [peaks([1], [0]), CLEAN, peaks(CENTRES + 0.2037, AREAS, noise=0)]
    data = chromatograms(TIME, *signals, names=["blank", "a", "b"])
    with pytest.warns(chrom.ChromatographyWarning, match="'blank' shares no notable peak"):
        blank, first, second = (run.channels[0].values for run in to_runs(chrom.align_runs(data)))
    assert np.array_equal([blank, first], signals[:2])
    assert second == approx(CLEAN, abs=0.02)


def test_a_stretched_run_needs_the_warp():
    data = chromatograms(TIME, CLEAN, peaks(1.04 * CENTRES, AREAS, noise=0))
    with pytest.warns(chrom.ChromatographyWarning, match="Use the smooth warp"):
        chrom.align_runs(data)
    warped = to_runs(chrom.align_runs(data, method="warp", reference="run 2"))[0].channels[0]
    for centre, area in zip(1.04 * CENTRES, AREAS, strict=True):
        assert apex(warped, centre) == approx(60 * centre, abs=60 * STEP / 4)
        assert STEP * warped.values[np.abs(TIME - centre) < 0.5].sum() == approx(area, rel=1e-4)


def test_standards_are_not_warped_onto_other_substances_of_a_sample():
    data = chrom.read([corpus(f"shimadzu/fermentation/{name}.txt") for name in ("B1", "STD4-1")])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        aligned = chrom.align_runs(data, method="warp")
    old, new = (to_runs(table)[1].channels[0] for table in (data, aligned))
    assert apex(new, 8.95) == approx(apex(old, 8.95), abs=15)


@pytest.mark.parametrize(
    ("function", "options"),
    [
        ("align_channels", {"reference": "UV"}),
        ("align_channels", {"widths": "both"}),
        ("align_channels", {"window": (3, 1)}),
        ("align_channels", {"max_delay": -1}),
        ("align_channels", {"delays": [0, 1]}),
        ("align_channels", {"delays": {"D2": np.nan}}),
        ("align_channels", {"delays": {"D2": 14}}),
        ("align_channels", {"tailing": {"D2": -0.1}}),
        ("align_runs", {"reference": "other"}),
        ("align_runs", {"method": "stretch"}),
        ("align_runs", {"channel": "UV"}),
        ("align_runs", {"max_shift": "1"}),
    ],
)
def test_bad_options(function, options):
    with pytest.raises(chrom.ChromatographyError):
        getattr(chrom, function)(LATE, **options)
