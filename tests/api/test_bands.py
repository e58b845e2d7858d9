"""Areas by time bands, and areas divided by migration time, against closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.special import ndtr

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.tables.columns import labels, numbers
from orangecontrib.chromatography.tables.typed import table_from_text

from ..core.integration.signals import TIME, noise, peak
from ..helpers import chromatograms

BANDS = {"Light": (2, 4.5), "Heavy": (4.5, 8)}
ALKANES = {carbon: 1 + 0.4 * (carbon - 8) for carbon in range(9, 27)}
OIL = peak(5, 0.9, 1000) + peak(3, 0.02, 40) + peak(4, 0.02, 60) + peak(6, 0.02, 50)
TRUE = 1000 * np.diff(ndtr((np.array([2, 4.5, 8]) - 5) / 0.9)) + (100, 50)


def covers(table, truth):
    return (numbers(table, "Area low") <= truth) & (truth <= numbers(table, "Area high"))


@settings(max_examples=20)
@given(st.floats(-1e3, 1e3), st.floats(0.3, 1.0), st.floats(1e-3, 0.05), st.integers(0, 999))
def test_a_hump_under_peaks_is_summed_within_a_percent(offset, sigma, sd, seed):
    signal = peak(5, sigma, 1000) + peak(4, 0.02, 60) + peak(0.5, 0.02, 1e4) - peak(9, 0.03, 50)
    data = chromatograms(TIME, offset + signal + noise(sd, seed=seed))
    (row,) = chrom.integrate_bands(data, {"Oil": (2, 8)})
    assert row["Area"] == approx(60 + 1000 * (2 * ndtr(3 / sigma) - 1), rel=0.01)


def test_the_limits_hold_the_truth_and_are_narrow():
    data = chromatograms(TIME, *(5 + OIL + noise(0.2, seed=seed) for seed in range(40)))
    table = chrom.integrate_bands(data, BANDS)
    assert labels(table, "Band") == list(BANDS) * 40
    assert covers(table, np.tile(TRUE, 40)).mean() >= 0.9
    assert np.median(numbers(table, "Area high") / numbers(table, "Area low")) < 1.05


def test_bleed_is_reported_and_covered_and_a_blank_takes_it_out():
    bleed = 3 / (1 + np.exp(6 - TIME))
    data, blank = (
        chromatograms(TIME, y + bleed + noise(0.01, seed=k)) for k, y in enumerate((OIL + 2, 0))
    )
    with pytest.warns(chrom.ChromatographyWarning, match="not level"):
        assert covers(chrom.integrate_bands(data, BANDS), TRUE).all()
    assert numbers(chrom.integrate_bands(data, BANDS, blank=blank), "Area") == approx(TRUE, 0.005)


def test_the_level_is_held_where_the_user_says():
    data = chromatograms(TIME, OIL + 1.0 * (TIME > 1))
    with pytest.warns(chrom.ChromatographyWarning, match="not level"):
        table = chrom.integrate_bands(data, BANDS, hold=9.5)
    assert numbers(table, "Area") == approx(TRUE, rel=1e-3)


def test_bands_are_typed_or_set_by_carbon_number():
    data = chromatograms(TIME, OIL)
    typed = table_from_text("Name\tFrom (s)\tTo\nHeavy\t270\t8\nLight\t120\t4,5", "typed")
    assert numbers(chrom.integrate_bands(data, typed), "Area") == approx(TRUE, rel=1e-3)
    ladder = chrom.integrate(chromatograms(TIME, sum(peak(t, 0.02) for t in ALKANES.values())))
    bands = {"Oil": ("C10", "n-C24")}
    (row,) = chrom.integrate_bands(data, bands, ladder=ladder, anchor=(12, 2.6))
    assert (row["Start"], row["End"]) == approx((ALKANES[10], ALKANES[24]), abs=1e-3)
    with pytest.raises(chrom.ChromatographyError, match="needs C40.*C9 to C26"):
        chrom.integrate_bands(data, {"Oil": ("C10", "C40")}, ladder=ladder, anchor=(12, 2.6))


@pytest.mark.parametrize(
    ("bands", "said"),
    [
        ({"A": (2, 5), "B": (4, 6)}, "'A' and 'B' overlap from 4 to 5 min"),
        ({"A": (2, 11)}, "'A'.*outside"),
        ({"A": (3, 2)}, "later end"),
        ({"A": (np.nan, 2)}, "later end"),
        ({" ": (1, 2)}, "no name"),
        ({"A": ("C10", 5)}, "Give a ladder"),
        ({"A": (None, 5)}, "Give a number"),
        ({}, "no bands"),
        ([(1, 2)], "dictionary"),
        (table_from_text("Band\tStart\nA\t1", "typed"), "no column 'End'"),
        (table_from_text("Band\tStart\tEnd\nA\t1\t2\nA\t3\t4", "typed"), "Two bands"),
    ],
)
def test_bad_bands_are_refused(bands, said):
    with pytest.raises(chrom.ChromatographyError, match=said):
        chrom.integrate_bands(chromatograms(TIME, OIL), bands)


def test_a_short_run_is_named_and_a_clipped_band_is_flagged():
    short, clipped = np.where(TIME < 6, OIL, np.nan), np.minimum(OIL + noise(0.01), 16)
    with pytest.warns(chrom.ChromatographyWarning) as said:
        table = chrom.integrate_bands(chromatograms(TIME, short, clipped), BANDS)
    assert any("run 1" in str(note.message) and "outside" in str(note.message) for note in said)
    assert labels(table, "Run") == ["run 2"] * 2 and labels(table, "Clipped")[0] == "Yes"
    assert np.isnan(numbers(table, "Area high")[0])


def test_on_a_volume_axis_areas_are_in_millilitres():
    data = chrom.convert_axis(chromatograms(TIME, OIL), "volume", flow_rate=1)
    table = chrom.integrate_bands(data, BANDS)
    assert numbers(table, "Area") == approx(TRUE / 60, rel=1e-3)
    assert "Retention volume" in table.domain
    with pytest.raises(chrom.ChromatographyError, match="no migration times"):
        chrom.integrate(data, divide_by_time=True)


def test_bands_go_to_amounts_and_a_report_like_compounds(tmp_path):
    amounts = {"S1": 1, "S2": 2, "S4": 4, "S8": 8, "Soil": 3}
    runs = (3 + k * OIL + noise(0.01, seed=k) for k in amounts.values())
    table = chrom.integrate_bands(chromatograms(TIME, *runs, names=list(amounts)), BANDS)
    lines = ["Run\tLight\tHeavy", *(f"S{k}\t{k}\t{10 * k}" for k in (1, 2, 4, 8))]
    found = chrom.quantify(table, table_from_text("\n".join(lines), "standards"))
    soil = found.amounts[np.array(labels(found.amounts, "Run")) == "Soil"]
    assert labels(soil, "Compound") == list(BANDS)
    assert numbers(soil, "Amount") == approx([3, 30], rel=0.005)
    chrom.write_results(chrom.summarize(found), tmp_path / "report.html")
    assert "Heavy" in (tmp_path / "report.html").read_text("utf-8")


def zones(slower=1.0):
    """Equal amounts: a zone's area grows as its migration time."""
    return sum(peak(t * slower, 0.01 * t * slower, 10 * t * slower) for t in (2, 4, 8))


def test_equal_amounts_have_equal_areas_once_divided_by_migration_time():
    data = chromatograms(TIME, np.c_[zones(), 2 * zones()])
    peaks = chrom.integrate(data, divide_by_time=True, reference="D1")
    assert numbers(peaks, "Area") == approx([10] * 3, rel=2e-3) and covers(peaks, 10).all()
    assert numbers(peaks, "Area %") == approx([100 / 3] * 3, rel=2e-3)
    assert numbers(peaks, "Area on D2") == approx([20] * 3, rel=2e-3)
    assert numbers(peaks, "Undivided area") == approx([20, 40, 80], rel=2e-3)
    assert peaks.domain["Area"].attributes["unit"] == "mV·s/min"


def test_aligned_runs_are_divided_by_the_times_that_were_measured():
    data = chrom.align_runs(chromatograms(TIME, zones(), zones(1.04)), method="warp")
    peaks = chrom.integrate(data, divide_by_time=True)
    assert numbers(peaks, "Retention time") == approx([2, 4, 8] * 2, abs=0.02)
    assert numbers(peaks, "Area") == approx([10] * 6, rel=0.01)


def test_a_peak_before_time_zero_has_no_divided_area():
    with pytest.warns(chrom.ChromatographyWarning, match="no migration time"):
        peaks = chrom.integrate(chromatograms(TIME - 3, zones()), divide_by_time=True)
    assert numbers(peaks, "Area") == approx([np.nan, 40, 16], rel=2e-3, nan_ok=True)
