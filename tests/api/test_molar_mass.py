import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.tables.columns import labels, numbers
from orangecontrib.chromatography.tables.molar_mass import proposed_standards

from ..helpers import chromatograms, shared
from ..peak_tables import typed
from ..polymers import TIME, gaussian, log_mass, moments, straight

pytestmark = pytest.mark.filterwarnings("error::orangecontrib.chromatography.ChromatographyWarning")
NAMES = "Mn", "Mp", "Mw", "Mz", "Dispersity"
SOLVENT = gaussian(16, 0.15, -8) + gaussian(17, 0.15, 14)
POLYMER = chromatograms(TIME, gaussian(10, 0.4))


def figures(table, suffix=""):
    return np.transpose([numbers(table, name + suffix) for name in NAMES])


@given(st.floats(9, 11), st.floats(0.08, 0.6), st.floats(-0.05, 0.05), st.booleans())
def test_a_gaussian_gives_the_log_normal_moments(centre, sd, drift, solvent):
    signal = gaussian(centre, sd) + 3 + drift * TIME + solvent * SOLVENT
    found = chrom.molar_mass(chromatograms(TIME, signal), straight())
    assert figures(found)[0] == pytest.approx(moments(centre, sd), rel=0.01)


def test_the_distribution_is_the_normal_density_on_any_clock():
    rows = np.r_[0:600, 600 : len(TIME) : 2]
    data = chromatograms(TIME[rows], gaussian(10, 0.4)[rows])
    found = chrom.molar_mass_in_detail(data, straight()).distributions
    z = (numbers(found, "log M") - log_mass(10)) / 0.32
    expected = np.exp(-(z**2) / 2) / (0.32 * np.sqrt(2 * np.pi))
    assert numbers(found, "dw/dlog M") == pytest.approx(expected, abs=0.002)


def test_both_modes_of_a_blend_are_summed():
    data = chromatograms(TIME, gaussian(8, 0.15) + gaussian(12, 0.15, 5))
    high, low = moments(8, 0.15), moments(12, 0.15)
    mn, mp, mw = figures(chrom.molar_mass(data, straight()))[0, :3]
    expected = 3 / (2 / high[0] + 1 / low[0]), high[1], (2 * high[2] + low[2]) / 3
    assert (mn, mp, mw) == pytest.approx(expected, rel=0.005)


def test_the_limits_hold_the_truth_under_noise():
    noise = np.random.default_rng(0).normal(0, 0.01, (30, len(TIME)))
    found = chrom.molar_mass(chromatograms(TIME, *(gaussian(10, 0.3) + noise)), straight())
    low, high, truth = figures(found, " low"), figures(found, " high"), moments(10, 0.3)
    assert np.mean((low <= truth) & (truth <= high)) > 0.88
    assert np.median(high / low) < 1.02


def test_a_range_that_cuts_the_peak_is_flagged_and_widens_the_limits():
    with pytest.warns(chrom.ChromatographyWarning, match="cut off"):
        cut = chrom.molar_mass(POLYMER, straight(), window=(8, 10.6))[0]
    assert cut["Flag"] == "Cut off" and cut["Mn"] > 1.1 * moments(10, 0.4)[0]
    assert cut["Mn high"] > 1.05 * cut["Mn"]


def test_a_chosen_baseline_is_used():
    data = chromatograms(TIME, gaussian(10, 0.4) - 0.2 * (TIME > 16))
    level, tilted = (
        chrom.molar_mass(data, straight(), window=(8, 12), baseline=(7, end))[0]["Mn"]
        for end in (13, 18)
    )
    assert level == pytest.approx(moments(10, 0.4)[0], rel=0.001)
    time = TIME[480:721]
    slices = gaussian(10, 0.4)[480:721] + 0.2 * (time - 7) / 11
    assert tilted == pytest.approx(slices.sum() / (slices / 10 ** log_mass(time)).sum(), rel=0.002)


def test_the_share_outside_the_standards_is_given():
    with pytest.warns(chrom.ChromatographyWarning, match="1[56]% of its area lies outside"):
        found = chrom.molar_mass(POLYMER, straight((6, 8, 10.405)))[0]
    assert found["Area outside standards"] == pytest.approx(100 * ndtr(-1), abs=0.6)


def test_a_cubic_is_chosen_where_it_fits_better():
    times = np.arange(6.0, 15)
    logs = log_mass(times) - 0.01 * (times - 9) ** 3
    found = chrom.molar_mass_in_detail(POLYMER, typed(Mp=10**logs, RT=times))
    assert found.curve.kind == "cubic"
    assert found.masses[0]["Mp"] == pytest.approx(10 ** logs[4], rel=1e-3)
    assert numbers(found.standards, "Mp without it")[1:-1] == pytest.approx(10 ** logs[1:-1])


def test_standards_come_from_runs_mixtures_and_kilodaltons_on_a_volume_axis():
    signals = gaussian(7, 0.1) + gaussian(10, 0.1, 4), gaussian(13, 0.1) + SOLVENT, gaussian(9, 0.3)
    data = chromatograms(TIME, *signals, names=["mix", "small", "sample"])
    data = chrom.convert_axis(data, "volume", flow_rate=0.5)
    kda = {"Molar mass (kDa)": 10 ** log_mass([10, 7, 13]) / 1000}
    found = chrom.molar_mass_in_detail(data, typed(Run=["mix", "mix", "small.csv"], **kda))
    assert numbers(found.standards, "Retention volume") == pytest.approx([3.5, 5, 6.5], abs=1e-3)
    assert figures(found.masses)[2] == pytest.approx(moments(9, 0.3), rel=0.01)
    with pytest.raises(chrom.ChromatographyError, match="cannot be mixed"):
        chrom.molar_mass(data, straight())


def test_masses_are_proposed_from_names():
    names = ["PMMA88.5kDa", "PS_10k", "dextran 5000 Da", "PEO 1,2MDa", "calib7", "5kg", "88,500 Da"]
    assert [row.mass for row in proposed_standards(names)] == [88500, 1e4, 5000, 1.2e6]


@pytest.mark.parametrize(
    ("standards", "options", "message"),
    [
        (straight((6, 9, 12)), {"curve": "cubic"}, "needs 4 or more different standards, not 3"),
        (straight((6,)), {}, "needs 2 or more"),
        (
            typed(Mp=[1e6, 1e4, 5e4, 1e3], RT=[6, 8, 10, 12]),
            {"curve": "cubic"},
            "turns back near 9",
        ),
        (typed(Mp=[1e3, 1e4, 1e5], RT=[6, 8, 10]), {}, "does not fall"),
        (typed(Mp=[0, 1e4], RT=[6, 8]), {}, "molar mass is 0"),
        (typed(Mp=[1e5], Run=["absent"]), {}, "names no run that is here"),
        (typed(Mp=[1e5, 1e4], Run=["run 1"] * 2), {}, "1 peaks for 2 standards"),
        (typed(Mp=[1e5]), {}, "does not list standards"),
        (None, {}, "There are no standards"),
        (straight(), {"window": (30, 40)}, "no polymer peak from 30 to 40"),
        (straight(), {"baseline": (5, 40)}, "baseline from 5 to 40"),
        (straight(), {"window": (8, 12), "baseline": (9.9, 10.1)}, "under the baseline"),
        (straight(), {"curve": "spline"}, "no curve 'spline'"),
    ],
)
def test_bad_input_is_refused(standards, options, message):
    with pytest.raises(chrom.ChromatographyError, match=message):
        chrom.molar_mass(POLYMER, standards, **options)


def test_a_run_without_polymer_is_left_out_by_name():
    data = chromatograms(TIME, gaussian(10, 0.4), 0 * TIME, names=["a", "blank"])
    with pytest.warns(chrom.ChromatographyWarning, match="'blank'.*no polymer peak"):
        assert labels(chrom.molar_mass(data, straight()), "Run") == ["a"]


def test_the_averages_reach_the_workbook(tmp_path):
    amounts = chrom.molar_mass_in_detail(POLYMER, straight()).amounts
    summary = chrom.summarize(amounts, ranges={"Dispersity": (None, 1.5)})
    assert summary.passed is False
    [path] = chrom.write_results(summary, tmp_path / "a.xlsx", chromatograms=POLYMER)
    rows = list(openpyxl.load_workbook(path)["Samples"].values)
    head = next(k for k, row in enumerate(rows) if "Mw (g/mol, relative)" in row)
    found = rows[head + 1][rows[head].index("Mw (g/mol, relative)")]
    assert found == pytest.approx(moments(10, 0.4)[2], rel=1e-3)


def test_real_standards_are_recovered_from_a_curve_without_them():
    reading = chrom.read_details(shared("field/files/gpc"))
    with pytest.warns(chrom.ChromatographyWarning, match="calib_all"):
        found = chrom.molar_mass_in_detail(reading.chromatograms, runs=reading.runs)
    stated = [217000, 88500, 41400, 22800, 12800, 5980, 1930]
    assert numbers(found.standards, "Mp without it")[1:-1] == pytest.approx(stated, rel=0.2)
    assert len(found.masses) == 10 and numbers(found.masses, "End").max() < 10.05
