import numpy as np
import pytest

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.api.baseline import split_baseline
from orangecontrib.chromatography.core.model import Channel, Run
from orangecontrib.chromatography.core.signal.shapes import gaussian
from orangecontrib.chromatography.tables.chromatograms import from_runs, to_runs

from ..helpers import chromatograms, corpus

TIME = np.arange(1201) / 120
PEAK = 10 * gaussian(TIME, 5, 0.1)
DRIFT = 3 * np.sin(TIME / 2)


def corrected(signal, **options):
    return chrom.correct_baseline(chromatograms(TIME, signal), **options).X[:, 0]


def test_the_two_parts_add_up_to_the_signal():
    data = chromatograms(TIME, PEAK + DRIFT, 2 * PEAK - DRIFT)
    parts = split_baseline(data)
    assert pytest.approx(data.X) == parts.corrected.X + parts.baseline.X
    assert parts.baseline.X[:, 0] == pytest.approx(np.r_[DRIFT, -DRIFT], abs=0.02)
    assert np.array_equal(parts.corrected.X, chrom.correct_baseline(data).X)


def test_a_measured_gradient_is_flattened_and_its_peak_kept():
    data = chrom.read(corpus("agilent/red/red.D"))
    before, after = (to_runs(table)[0] for table in (data, chrom.correct_baseline(data)))
    for name in (f"{nm} nm" for nm in range(200, 262, 2)):
        old, new = before.channel(name), after.channel(name)
        gradient = (old.time > 1) & (old.time < 9)
        assert np.median(np.abs(new.values[gradient])) < 0.03 * np.ptp(
            np.percentile(old.values, [5, 95])
        )
        peak = (old.time > 4.7) & (old.time < 5)
        rise = old.values[peak] - np.linspace(*old.values[peak][[0, -1]], peak.sum())
        assert new.values[peak].max() == pytest.approx(rise.max(), rel=0.03)


def test_blanks_on_another_clock_are_averaged_or_chosen():
    clock = np.linspace(-0.1, 10.1, 1500)
    blank = chromatograms(clock, 3 * np.sin(clock / 2) + 1, 3 * np.sin(clock / 2) - 1)
    assert corrected(PEAK + DRIFT, blank=blank) == pytest.approx(PEAK, abs=1e-6)
    assert corrected(PEAK + DRIFT, blank=blank, blank_run="run 2") == pytest.approx(PEAK + 1)
    with pytest.raises(chrom.ChromatographyError, match="no run 'other'"):
        corrected(PEAK, blank=blank, blank_run="other")


def test_a_blank_over_a_range_and_before_a_method():
    blank = chromatograms(TIME, DRIFT)
    inside = (TIME >= 4) & (TIME <= 6)
    assert corrected(DRIFT, blank=blank, window=(4, 6)) == pytest.approx(DRIFT * ~inside)
    result = corrected(PEAK + DRIFT + TIME, blank=blank, anchors=[2, 8])
    assert result == pytest.approx(PEAK, abs=1e-9)


def test_an_unfit_blank_is_reported():
    with pytest.warns(chrom.ChromatographyWarning, match="does not cover"):
        corrected(PEAK, blank=chromatograms(TIME[:600], DRIFT[:600]))
    with pytest.raises(chrom.ChromatographyError, match="one unit"):
        corrected(PEAK + 1, blank=chromatograms(TIME, DRIFT, unit="V"))
    with pytest.raises(chrom.ChromatographyError, match="no channel 'D1'"):
        corrected(PEAK, blank=chromatograms(TIME, np.c_[DRIFT, DRIFT], channels=["A", "B"]))


def test_a_peak_on_an_exponential_tail():
    tail = 2 + 400 * np.exp(-0.7 * TIME)
    result = corrected(PEAK + tail, method="exponential", anchors=[3, 4, 7])
    assert result[TIME > 3] == pytest.approx(PEAK[TIME > 3], abs=0.005)
    with pytest.warns(chrom.ChromatographyWarning, match="No exponential"):
        corrected(PEAK, method="exponential", anchors=[3, 5, 7])


def test_the_high_pass_is_in_hertz_and_warns_of_its_effect():
    wave = np.sin(2 * np.pi * 0.05 * 60 * TIME)
    with pytest.warns(chrom.ChromatographyWarning, match="lowers peaks"):
        result = corrected(wave + DRIFT, method="high-pass", cutoff=0.05)
    assert result[200:1000] == pytest.approx(wave[200:1000] / np.sqrt(2), abs=0.01)


def test_the_derivative_is_per_second_squared_and_has_no_baseline():
    parts = split_baseline(chromatograms(TIME, PEAK + TIME), method="derivative", width=0.04)
    assert parts.corrected.X.max() == pytest.approx(10 / 6**2, rel=0.01)
    assert parts.corrected.domain["D1"].attributes["unit"] == "mV/s²"
    assert parts.baseline is None


def test_a_component_stays_as_it_is():
    data = from_runs([Run("run", (Channel("A", TIME, PEAK, component=True),))])
    with pytest.warns(chrom.ChromatographyWarning, match="components"):
        assert np.array_equal(chrom.correct_baseline(data, anchors=[4.9, 5.2]).X, data.X)


def test_one_short_run_does_not_stop_the_others():
    runs = [Run(name, (Channel("A", TIME[:n], DRIFT[:n]),)) for name, n in (("a", 99), ("b", 1201))]
    with pytest.warns(chrom.ChromatographyWarning, match="outside run 'a'"):
        parts = split_baseline(from_runs(runs), anchors=[0.5, 9])
    assert np.isfinite(parts.corrected.X[:, 0]).tolist() == [False] * 99 + [True] * 1201
