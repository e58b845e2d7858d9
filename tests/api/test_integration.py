import json
from dataclasses import replace

import numpy as np
import pytest
from Orange.data import ContinuousVariable, Domain, Table
from pytest import approx
from scipy.special import ndtr

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography import (
    ChromatographyError,
    ChromatographyWarning,
    PeakEdit,
    match_peaks,
)
from orangecontrib.chromatography.core.integration.edits import fingerprint
from orangecontrib.chromatography.core.model import Channel, Run
from orangecontrib.chromatography.tables.chromatograms import from_runs
from orangecontrib.chromatography.tables.columns import labels, numbers
from orangecontrib.chromatography.tables.peaks import area_channels, peak_rows, peak_table

from ..core.integration.signals import TIME, noise, peak
from ..helpers import chromatograms, corpus

TWO = peak(3) + peak(7, area=3)


def test_a_row_for_each_peak_of_each_run_and_channel():
    data = chromatograms(TIME, np.c_[TWO, 2 * peak(3)], np.c_[peak(5), noise(1)])
    before = data.X.copy()
    peaks = chrom.integrate(data)
    assert [v.name for v in peaks.domain.attributes[:8]] == [
        *("Retention time", "Start", "End", "Height"),
        *("Area", "Area low", "Area high", "Area %"),
    ]
    assert labels(peaks, "Run") == ["run 1"] * 3 + ["run 2"]
    assert labels(peaks, "Channel") == ["D1", "D1", "D2", "D1"]
    assert numbers(peaks, "Area") == approx([1, 3, 2, 1], rel=1e-3)
    assert numbers(peaks, "Area %") == approx([25, 75, 100, 100], rel=1e-3)
    assert peaks.domain["Area"].attributes["unit"] == "mV·s"
    np.testing.assert_array_equal(data.X, before)


def test_a_peak_table_reads_back():
    peaks = chrom.integrate(chromatograms(TIME, np.c_[TWO, 2 * TWO]), reference="D2")
    again = peak_table(peak_rows(peaks))
    assert again.domain == peaks.domain
    np.testing.assert_array_equal(again.X, peaks.X)
    np.testing.assert_array_equal(again.metas, peaks.metas)


def test_no_peaks_is_an_empty_table_with_the_same_columns():
    empty = chrom.integrate(chromatograms(TIME, noise(1)))
    assert len(empty) == 0
    assert empty.domain.attributes == chrom.integrate(chromatograms(TIME, TWO)).domain.attributes
    assert match_peaks(empty).X.shape == (1, 0)


def test_a_plain_table_in_seconds():
    domain = Domain([ContinuousVariable("Time (s)"), ContinuousVariable("FID")])
    peaks = chrom.integrate(Table.from_numpy(domain, np.c_[60 * TIME, TWO]))
    assert numbers(peaks, "Retention time") == approx([3, 7], abs=1e-3)
    assert numbers(peaks, "Area") == approx([1, 3], rel=1e-3)


def test_short_flat_and_clipped_channels_are_named_and_the_rest_goes_on():
    good, short = Channel("good", TIME, TWO), Channel("short", TIME[:3], TWO[:3])
    flat, clipped = Channel("flat", TIME, 0 * TIME), Channel("tall", TIME, np.minimum(TWO, 0.4))
    with pytest.warns(ChromatographyWarning) as caught:
        peaks = chrom.integrate(
            from_runs([Run("a", (good, short, flat, clipped)), Run("b", (short,))])
        )
    text = " ".join(str(warning.message) for warning in caught)
    for part in ("'short' has only 3", "'flat': The signal is flat", "7 min is clipped", "Run 'b'"):
        assert part in text
    assert labels(peaks, "Clipped") == ["No", "No", "No", "Yes"]
    with pytest.raises(ChromatographyError, match="only 3 points"):
        chrom.integrate(from_runs([Run("b", (short,))]))


def test_a_component_is_one_peak_on_a_zero_baseline():
    time = np.arange(12.0)
    humps = Channel(
        "A", time, np.array([0, 0, 1, 4, 1, -0.5, 1, 3, 1, 0, 0, 0]), "mV", None, True, 0.1
    )
    half, none = (
        replace(humps, name=n, values=humps.values * k) for n, k in (("B", 0.25), ("C", 0))
    )
    peaks = chrom.integrate(from_runs([Run("mix", (humps, half, none))]))
    assert labels(peaks, "Component") == ["A", "B"]
    assert numbers(peaks, "Area") == approx([630, 157.5])
    assert numbers(peaks, "Area %") == approx([80, 20])
    assert (numbers(peaks, "Start")[0], numbers(peaks, "End")[0]) == (1, 9)
    assert numbers(peaks, "Area high")[0] >= 693 and numbers(peaks, "Area low")[0] <= 567


def test_a_diode_array_gives_one_list_with_each_wavelength_on_its_own_baseline():
    first, second = np.linspace(0, 2, 20), np.linspace(3, 1, 20)
    channels = tuple(
        Channel(
            f"{200 + k} nm", TIME, a * peak(3) + b * peak(7) + k * (1 - TIME / 50), "mAU", 200 + k
        )
        for k, (a, b) in enumerate(zip(first, second, strict=True))
    )
    data = from_runs([Run("dad", (*channels, Channel("RI", TIME, peak(5), "mV")))])
    peaks = chrom.integrate(data)
    assert labels(peaks, "Channel") == ["Mean of 200-219 nm"] * 2 + ["RI"]
    spectra = np.array([numbers(peaks, f"Area on {name}")[:2] for name in area_channels(peaks)])
    assert spectra == approx(np.c_[first, second], abs=3e-3)
    assert approx(np.array([[1, 2, 1]]), rel=1e-3) == match_peaks(peaks, data=data).X
    assert len(chrom.integrate(data, combine_wavelengths=False)) == 40


@pytest.mark.parametrize("fused", ["drop", "exponential", "emg"])
def test_areas_on_other_channels_divide_as_those_on_the_reference(fused):
    signal = peak(3, 0.04, 20, tau=0.2) + peak(3.7)
    data = chromatograms(TIME, np.c_[signal, 2 * signal + 5])
    peaks = chrom.integrate(data, reference="D1", fused=fused)
    assert len(peaks) == 2
    assert numbers(peaks, "Area on D1") == approx(numbers(peaks, "Area"))
    assert numbers(peaks, "Area on D2") == approx(2 * numbers(peaks, "Area"))
    with pytest.raises(ChromatographyError, match="'UV'"):
        chrom.integrate(data, reference="UV")


def test_a_blank_gives_the_noise_at_each_peak():
    ripple = np.where(TIME < 5, 0.001, 0.004) * (-1.0) ** np.arange(len(TIME))
    data = chromatograms(TIME, TWO)
    peaks = chrom.integrate(data, blank=chromatograms(TIME, ripple))
    expected = 2 * numbers(peaks, "Height") / [0.002, 0.008]
    assert numbers(peaks, "Signal-to-noise") == approx(expected, rel=0.04)
    with pytest.warns(ChromatographyWarning, match="blank lacks"):
        chrom.integrate(data, blank=chromatograms(TIME, ripple, channels=["other"]))


def edited(signal, **fields):
    data = chromatograms(TIME, signal, signal)
    peaks = chrom.integrate(data, edits=[PeakEdit("run 1", "D1", **fields)])
    rows = peak_rows(peaks)
    assert not any(row.peak.manual for row in rows if row.run == "run 2")
    return [row.peak for row in rows if row.run == "run 1"]


def test_a_drawn_peak_replaces_the_automatic_one():
    first, second = edited(TWO, draw=[(2.97, 3.06, (2.97, 0), (3.06, 0))])
    assert (first.manual, second.manual) == (True, False)
    assert first.area == approx(ndtr(2) - ndtr(-1), rel=1e-3)
    assert [p.area for p in edited(TWO, remove=[(2, 4)])] == approx([3], rel=1e-3)


def test_a_drawn_peak_shortens_its_neighbour_so_that_no_area_counts_twice():
    first, second = edited(peak(5, 0.04) + peak(5.15, 0.04), draw=[(5.04, 5.5, (4, 0), (6, 0))])
    assert first.manual and first.end == second.start == 5.04
    assert first.area + second.area == approx(2, rel=1e-3)


def test_a_deleted_rider_goes_back_to_its_parent():
    (parent,) = edited(peak(3, 0.04, 2000, tau=0.2) + peak(4.1, area=2), remove=[(4, 4.2)])
    both = chrom.integrate(chromatograms(TIME, peak(3, 0.04, 2000, tau=0.2) + peak(4.1, area=2)))
    assert parent.manual and parent.area == approx(numbers(both, "Area").sum(), rel=1e-6)


def test_edits_never_act_on_other_data_in_silence():
    made_on = fingerprint(Channel("D1", TIME, TWO))
    assert len(edited(TWO * (1 + 1e-12), remove=[(2, 4)], fingerprint=made_on)) == 1
    for other in (1.001 * TWO, np.roll(TWO, 1), -TWO + 2 * peak(3) + 2 * peak(7, area=2.9)):
        with pytest.warns(ChromatographyWarning, match="made on another signal"):
            assert len(edited(other, remove=[(2, 4)], fingerprint=made_on)) == 2
    with pytest.warns(ChromatographyWarning, match="'gone'.*not applied"):
        chrom.integrate(chromatograms(TIME, TWO), edits=[PeakEdit("gone", "D1", [(2, 4)])])
    with pytest.warns(ChromatographyWarning, match="too few points"):
        assert len(edited(TWO, draw=[(20, 21)])) == 2
    with pytest.raises(ChromatographyError, match="cannot be drawn"):
        PeakEdit("run 1", "D1", draw=[(4, 2)])


def test_matched_peaks_have_a_row_a_run_and_zero_where_a_peak_is_absent():
    runs = (
        peak(3) + peak(3.3, area=2),
        peak(3.03, area=3) + peak(8),
        peak(3.28, area=4),
        noise(1e-3),
    )
    peaks = chrom.integrate(chromatograms(TIME, *runs))
    matched = match_peaks(peaks)
    assert [v.name for v in matched.domain.attributes] == ["3.015 min", "3.290 min", "8.000 min"]
    assert labels(matched, "Run") == ["run 1", "run 2", "run 3", "run 4"]
    assert approx(np.array([[1, 2, 0], [3, 0, 1], [0, 4, 0], [0, 0, 0]]), rel=1e-3) == matched.X
    assert match_peaks(peaks, tolerance=0.025).X.shape == (4, 4)
    with pytest.raises(ChromatographyError, match="tolerance"):
        match_peaks(peaks, tolerance=-1)


def test_what_a_run_did_not_record_is_missing_and_not_zero():
    whole = Run("whole", (Channel("UV", TIME, TWO), Channel("RI", TIME, peak(5))))
    data = from_runs([whole, Run("short", (Channel("UV", TIME[:1500], TWO[:1500]),))])
    matched = match_peaks(chrom.integrate(data), data=data)
    assert matched.X[1] == approx([1, np.nan, np.nan], rel=1e-3, nan_ok=True)
    assert matched.domain.attributes[2].name == "RI at 5.000 min"


@pytest.mark.filterwarnings("ignore::orangecontrib.chromatography.ChromatographyWarning")
@pytest.mark.parametrize("folder", ["waters/std1", "waters/parabens", "perkinelmer/"])
def test_well_resolved_peaks_agree_with_the_makers_software(folder):
    entries = json.loads(corpus("manifest.json").read_text("utf-8"))
    entry = next(e for e in entries if e["path"].startswith(folder) and "vendor_peaks" in e)
    times, areas = np.array([row[1:] for row in entry["vendor_peaks"]]).T
    peaks = chrom.integrate(chrom.read(corpus(entry["path"])))
    nearest = np.abs(numbers(peaks, "Retention time") - times[:, None]).argmin(axis=1)
    major = areas >= 0.01 * areas.sum()
    assert numbers(peaks, "Area")[nearest][major] == approx(areas[major], rel=0.02)


@pytest.mark.parametrize("compound", ["ba", "ome", "nme2"])
def test_standards_on_a_gradient_hump_keep_the_ratio_of_their_concentrations(compound):
    areas = []
    for level in ("025", "100"):
        peaks = chrom.integrate(chrom.read(corpus(f"agilent/knoevenagel/std_{compound}_{level}.D")))
        near = np.abs(numbers(peaks, "Retention time") - 0.82) < 0.03
        areas.append(numbers(peaks, "Area")[near].max())
    assert areas[1] / areas[0] == approx(4, rel=0.1)


def test_a_shelf_after_a_small_peak_is_not_its_tail():
    # The baseline steps up under adenosine, which matters only at the two lowest levels.
    levels = [800, 400, 200, 100, 50, 25]
    data = chrom.read(corpus("agilent/adenosine-calibration"), channels=["DAD1D 260 nm"])
    peaks = chrom.integrate(data)
    adenosine = np.abs(numbers(peaks, "Retention time") - 7.79) < 0.04
    factors = numbers(peaks, "Area")[adenosine] / levels
    # The shelf would add 30 and 60%; the drop line to a system peak takes a few percent away.
    np.testing.assert_allclose(factors, np.median(factors), rtol=0.1)


def test_a_system_peak_keeps_its_area_while_the_analyte_beside_it_grows():
    data = chrom.read(corpus("agilent/adenosine-calibration"), channels=["DAD1D 260 nm"])
    peaks = chrom.integrate(data)
    system = numbers(peaks, "Area")[np.abs(numbers(peaks, "Retention time") - 7.68) < 0.03]
    assert len(system) == 4  # above 200 µM it has no maximum
    np.testing.assert_allclose(system, np.median(system), rtol=0.05)
