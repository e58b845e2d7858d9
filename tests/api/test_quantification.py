import warnings

import numpy as np
import pytest

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.errors import collect_warnings
from orangecontrib.chromatography.tables.columns import labels, numbers, rounded
from orangecontrib.chromatography.tables.peaks import PeakRow, peak_table

from ..helpers import corpus
from ..peak_tables import component_peaks, named_peaks, peak, peaks_of, typed

CERTIFIED = {
    "norris": (
        "linear",
        -0.262323073774029,
        1.00211681802045,
        0,
        0.884796396144373,
        0.999993745883712,
    ),
    "pontius": (
        "quadratic",
        6.73565789473684e-4,
        7.32059160401003e-7,
        -3.16081871345029e-15,
        2.05177424076185e-4,
        0.999999900178537,
    ),
    "noint1": ("through zero", 0, 2.07438016528926, 0, 3.56753034006338, 0.999365492298663),
}
# The scatter is orthogonal to the line, so the fit is exactly area = 10 x amount.
STANDARDS = {"s1": {"A": 21}, "s2": {"A": 39}, "s3": {"A": 59}, "s4": {"A": 81}}
KNOWN = typed(Run=list(STANDARDS), A=[2, 4, 6, 8])


def column(table, name, key="Run"):
    read = numbers if table.domain[name].is_continuous else labels
    return dict(zip(labels(table, key), read(table, name), strict=True))


@pytest.mark.parametrize("name", CERTIFIED)
def test_nist_certified_values(name):
    y, x = np.loadtxt(corpus(f"nist/{name}.csv"), delimiter=",", skiprows=1, encoding="utf-8").T
    runs = [f"run {index}" for index in range(len(x))]
    peaks = named_peaks({run: {"A": area} for run, area in zip(runs, y, strict=True)})
    curve, *expected = CERTIFIED[name]
    found = chrom.quantify(peaks, typed(Run=runs, A=x), curve=curve).calibration
    names = ("Intercept", "Slope", "Quadratic term", "Residual SD", "R²")
    assert [numbers(found, n)[0] for n in names] == pytest.approx(expected, rel=1e-10, abs=0)


def test_flags_judge_the_injected_solution_and_amounts_the_undiluted_one():
    areas = {"trace": 2, "low": 10, "under": 17, "mid": 50, "high": 90}  # LOD 0.47, LOQ 1.41
    peaks = named_peaks({**STANDARDS, **{r: {"A": a} for r, a in areas.items()}, "none": {"": 1}})
    sheet = typed(Run=[*STANDARDS, "mid"], A=[2, 4, 6, 8, None], Dilution=[None] * 4 + [100])
    amounts = chrom.quantify(peaks, sheet).amounts
    assert labels(amounts, "Flag") == ["OK"] * 4 + [
        *("Below LOD", "Below LOQ", "Below range", "OK", "Above range", "Not detected")
    ]
    assert numbers(amounts, "Amount")[4:] == pytest.approx(
        [0.2, 1, 1.7, 500, 9, np.nan], nan_ok=True
    )
    half = 100 * 4.302653 * np.sqrt(2 * 1.25) / 10
    assert column(amounts, "Amount high")["mid"] == pytest.approx(500 + half)


def test_an_internal_standard_cancels_the_injected_volume():
    volumes = {"s1": 1.0, "s2": 0.7, "s3": 1.2, "x": 0.5, "y": 2.0}
    truth = {"s1": (1, 4, 5), "s2": (2, 8, 5), "s3": (4, 9, 10), "x": (3, 6, 5), "y": (3, 6, 8)}
    runs = {
        run: dict(zip("ABI", np.multiply(truth[run], (3, 7, 11)) * volume, strict=True))
        for run, volume in volumes.items()
    }
    sheet = typed(
        Run=list(truth), A=[1, 2, 4, None, None], B=[4, 8, 9, None, None], I=[5, 5, 10, 5, 8]
    )
    with pytest.warns(chrom.ChromatographyWarning, match="run 'z' has none"):
        result = chrom.quantify(named_peaks({**runs, "z": {"A": 1}}), sheet, internal_standard="I")
    assert result.samples.X[3:5] == pytest.approx(np.array([[3, 6], [3, 6]]))
    assert labels(result.samples, "Flags")[5] == "A: No internal standard; B: No internal standard"


def test_an_excluded_standard_is_off_the_curve_and_gets_a_recovery():
    peaks = named_peaks({**STANDARDS, "odd": {"A": 60}})
    sheet = typed(Run=[*STANDARDS, "odd"], A=[2, 4, 6, 8, 5])
    amounts = chrom.quantify(peaks, sheet, exclude=[("odd", "A")]).amounts
    assert column(amounts, "Recovery")["odd"] == pytest.approx(120)
    assert column(amounts, "Role")["odd"] == "Excluded standard"


def test_replicates_are_named_samples_and_equal_standards():
    peaks = named_peaks({"a": {"A": 9}, "b": {"A": 11}, "x": {"A": 18}, "y": {"A": 22}})
    sheet = typed(Run=list("abxy"), A=[1, 1, None, None], Sample=["", "", "juice", "juice"])
    with pytest.warns(chrom.ChromatographyWarning, match="one level"):
        replicates = chrom.quantify(peaks, sheet).replicates
    assert column(replicates, "Mean", "Sample") == pytest.approx({"Standard 1": 1, "juice": 2})
    assert numbers(replicates, "RSD") == pytest.approx([10 * np.sqrt(2)] * 2)


def test_long_tables_units_and_file_names_are_understood():
    files = [f"C:\\data\\{run.upper()}.txt" for run in STANDARDS]
    sheet = typed(Run=files, Compound=["a"] * 4, **{"Amount (mg/L)": [2, 4, 6, 8]})
    samples = chrom.quantify(named_peaks(STANDARDS), sheet).samples
    assert numbers(samples, "A") == pytest.approx([2.1, 3.9, 5.9, 8.1])
    assert samples.domain["A"].attributes["unit"] == "mg/L"


def test_normalisation_with_factors_and_unknown_peaks():
    peaks = named_peaks({"r": {"A": 10, "B": 30, "": 50}})
    with_unknown = chrom.quantify(peaks, response_factors={"A": 2}).samples
    assert with_unknown.X[0] == pytest.approx([20, 30, 50])
    without = chrom.quantify(peaks, response_factors={"A": 2}, include_unknown=False).samples
    assert without.X[0] == pytest.approx([40, 60])


def test_without_names_the_standards_main_peak_is_followed_by_its_time():
    runs = {run: [(2.0, 5), (5.0, areas["A"])] for run, areas in STANDARDS.items()}
    peaks = peaks_of({**runs, "x": [(2.0, 900), (5.03, 50)]})
    assert column(chrom.quantify(peaks, KNOWN).amounts, "Amount")["x"] == pytest.approx(5)


@pytest.mark.parametrize(
    ("sheet", "options", "text"),
    [
        (typed(Vial=["s1"], A=[1]), {}, "no column 'Run'"),
        (typed(Run=["s1"], A=[-1]), {}, "negative amount"),
        (typed(Run=["s1", "s1"], A=[1, 2]), {}, "two amounts"),
        (typed(Run=["s1"], A=["much"]), {}, "no number"),
        (typed(Run=["s1"], A=[1], Dilution=[0]), {}, "dilution"),
        (typed(Run=["s1"], Z=[1]), {}, "no peaks of that name"),
        (typed(Run=["s1", "s2"], A=[1, 2]), {"curve": "quadratic"}, "3 or more levels"),
        (KNOWN, {"curve": "cubic"}, "no curve"),
        (KNOWN, {"method": "internal"}, "internal standard"),
        (None, {"method": "external"}, "No run has a known amount"),
        (None, {"response_factors": {"A": 0}}, "not above zero"),
    ],
)
def test_bad_input_is_explained(sheet, options, text):
    with pytest.raises(chrom.ChromatographyError, match=text):
        chrom.quantify(named_peaks(STANDARDS), sheet, **options)


@pytest.mark.filterwarnings("ignore::orangecontrib.chromatography.ChromatographyWarning")
def test_lactose_from_files_to_amounts():
    peaks = chrom.integrate(chrom.read(sorted(corpus("other/lactose-csv").glob("*.csv"))))
    levels = [0.5, 1, 3, 6]
    sheet = typed(Run=[f"lactose_mM_{level}" for level in levels], lactose=levels)
    found = column(chrom.quantify(peaks, sheet).amounts, "Amount")
    unknowns = [1.5, 2, 4, 8]
    assert [found[f"lactose_mM_{x}"] for x in unknowns] == pytest.approx(unknowns, rel=0.07)


@pytest.mark.filterwarnings("ignore::orangecontrib.chromatography.ChromatographyWarning")
def test_the_fermentation_batch_runs_through_with_its_blank():
    runs = ["STD2-1", "STD3-1", "STD4-1", "STD5-1", "H1", "B1", "H2SO4-1"]
    data = chrom.read([corpus(f"shimadzu/fermentation/{run}.txt") for run in runs])
    peaks = chrom.identify(
        chrom.integrate(data), typed(Compound=["Glucose"], Retention_time=[10.95])
    )
    sheet = typed(Run=runs[:4], Glucose=[3.471875, 6.94375, 13.8875, 27.775])
    amounts = chrom.quantify(peaks, sheet).amounts
    # The instrument's own areas, 851 against 939 in the highest standard, give 25.4 mM.
    assert column(amounts, "Amount")["H1"] == pytest.approx(25.4, rel=0.05)
    assert labels(amounts, "Reported")[-2:] == ["n.d.", "n.d."]


def test_components_are_compounds_and_their_limits_reach_the_amounts():
    runs = {
        "a1": {"a1": (100, 2), "b1": (0.3, 1)},
        "b1": {"a1": (-0.2, 1), "b1": (40, 1)},
        "mix": {"a1": (50, 4), "b1": (0.5, 1)},
    }
    peaks = component_peaks(runs, {"a1": 5.0, "b1": 5.01})
    with pytest.warns(chrom.ChromatographyWarning):
        result = chrom.quantify(peaks, typed(Run=["a1", "b1"], A=[10, None], B=[None, 2]))
    mix = result.amounts[-2:]
    assert labels(mix, "Compound") == ["A", "B"]
    assert labels(mix, "Flag")[1] == "Not detected"
    half = 5 * np.hypot(4 / 50, 2 / 100)
    assert mix.X[0, :3] == pytest.approx([5, 5 - half, 5 + half])


def test_numbered_components_keep_their_names_only_where_a_number_is_one_substance():
    times = {"Component 1": 2.0, "Component 2": 5.0}
    both = component_peaks({"x": {"Component 1": (995, 1), "Component 2": (5, 1)}}, times)
    shares = chrom.quantify(both, response_factors={"Peak at 5.00 min": 199}).amounts
    assert column(shares, "Amount", "Compound") == pytest.approx(dict.fromkeys(times, 50))
    later = component_peaks({"x": {"Component 1": (9, 1)}, "y": {"Component 1": (9, 1)}}, times)
    with later.unlocked():
        later.X[1, 0] = 5.0
    names = set(labels(chrom.quantify(later).amounts, "Compound"))
    assert names == {"Peak at 2.00 min", "Peak at 5.00 min"}


def test_a_speck_does_not_read_as_the_intercept():
    areas = {"s1": 1.01, "s2": 20.99, "s3": 40.99, "s4": 61.01, "blank": 0.01}
    amounts = chrom.quantify(named_peaks({r: {"A": a} for r, a in areas.items()}), KNOWN).amounts
    assert np.isnan(numbers(amounts, "Amount")[-1])
    assert numbers(amounts, "Amount high")[-1] == pytest.approx(1.9, abs=0.02)
    assert labels(amounts, "Reported")[-2:] == ["8.0010", "<range"]


def test_weighed_standards_give_an_assay_and_an_unweighed_sample_is_named():
    peaks = named_peaks({"s1": {"A": 100}, "s2": {"A": 204}, "x": {"A": 147}, "y": {"A": 9}})
    sheet = typed(Run=["s1", "s2", "x"], **{"A (%)": [100, 100, None]}, Weight=[10, 20.4, 15])
    with pytest.warns(chrom.ChromatographyWarning, match="run 'y' has none"):
        amounts = chrom.quantify(peaks, sheet).amounts
    assert (numbers(amounts, "Amount")[2], labels(amounts, "Unit")[2]) == (pytest.approx(98), "%")


def said(x, y, **options):
    runs = [f"s{index}" for index in range(len(x))]
    peaks = named_peaks({run: {"A": area} for run, area in zip(runs, y, strict=True)})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        chrom.quantify(peaks, typed(Run=runs, A=x), **options)
    return " ".join(str(warning.message) for warning in caught)


LEVELS = np.array([1.0, 2, 5, 10, 20])
NOISE = np.random.default_rng(0).normal(size=15)


@pytest.mark.parametrize("index", range(5))
def test_an_outlying_standard_is_named_at_any_level(index):
    text = said(LEVELS, LEVELS * np.where(np.arange(5) == index, 2.1, 1) + 0.001 * NOISE[:5])
    assert f"Standard 's{index}' is recovered at 210%" in text and "bends" not in text


def test_a_bend_is_measured_and_the_advice_ends_the_warning():
    y = LEVELS * (1 - 0.0075 * LEVELS) + 0.001 * NOISE[:5]
    assert "bends down by 15%" in said(LEVELS, y) and "other standards" not in said(LEVELS, y)
    assert not said(LEVELS, y, curve="quadratic")


def test_unequal_scatter_gets_weights_and_equal_scatter_no_warning():
    x = np.repeat([1.0, 3, 10, 30, 100], 3)
    assert "Choose weights 1/x²" in said(x, x * (1 + 0.02 * NOISE))
    assert not said(x, x * (1 + 0.02 * NOISE), weighting="1/x2")
    assert not said(x, x + 0.02 * NOISE)


def test_a_line_forced_through_zero_is_told_what_would_suit():
    text = said(LEVELS, LEVELS + 0.5 + 0.001 * NOISE[:5], curve="through zero")
    assert "'s0' at 14" in text and "A linear curve with equal weights recovers all" in text


@pytest.mark.parametrize(
    ("value", "margin", "text"),
    [
        (6.29206, 1.1, "6.3"),
        (0.169584, 0.012, "0.170"),
        (1173260.4, 5400, "1173300"),
        (25.6666, np.nan, "25.67"),
        (-0.001, 2, "0.0"),
        (1 / 3, 1e-15, "0.333333"),
    ],
)
def test_numbers_are_rounded_to_their_limits(value, margin, text):
    assert rounded(value, margin) == text


def test_a_rejected_peak_is_not_reported_as_absent():
    library = typed(Compound=["A"], Retention_time=[1.0], Response_on_D1=[2], Response_on_D2=[1])
    runs = {f"s{k}": [(1.0, 20 * k, 10 * k)] for k in (1, 2, 3)}
    runs |= {"impure": [(1.0, 40, 40)], "empty": [(5.0, 40, 20)]}
    named = chrom.identify(peaks_of(runs), library)
    for known in (typed(Run=["s1", "s2", "s3"], A=[1, 2, 3]), None):
        with pytest.warns(chrom.ChromatographyWarning, match="'impure' has a peak where 'A'"):
            result = chrom.quantify(named, known, include_unknown=False)
        assert labels(result.amounts, "Flag")[3:] == ["Rejected peak", "Not detected"]
        assert labels(result.amounts, "Reported")[3:] == ["rejected", "n.d."]
        assert np.isnan(numbers(result.amounts, "Amount")[3])


def test_a_peak_that_the_run_cuts_off_is_flagged():
    rows = [PeakRow("x", "D1", peak(1.0, 5, boundaries="BC"))]
    assert labels(chrom.quantify(peak_table(rows)).amounts, "Flag") == ["Clipped peak"]


def test_replicates_get_no_mean_that_leaves_out_the_low_ones():
    areas = {"a1": 50, "a2": 52, "a3": None, "b1": 16, "b2": 12}  # the LOQ is an area of 14.1
    peaks = named_peaks(STANDARDS | {r: {"A": a} if a else {"B": 1} for r, a in areas.items()})
    sheet = typed(
        Run=[*STANDARDS, *areas], A=[2, 4, 6, 8] + [None] * 5, Sample=[""] * 4 + [*"aaabb"]
    )
    replicates = chrom.quantify(peaks, sheet).replicates
    assert numbers(replicates, "Mean") == pytest.approx([np.nan, 1.4], nan_ok=True)
    assert labels(replicates, "Reported") == ["5.00; 5.20; n.d.", "1.60; <LOQ"]


def test_only_the_rejected_peaks_of_calibrated_compounds_get_a_warning():
    runs = {f"s{x}": [(2.0, 10 * x, 5 * x), (4.0, 10, 5)] for x in (1, 2, 4)}
    peaks = peaks_of(runs | {"impure": [(2.0, 20, 20), (4.0, 10, 10)]})
    library = typed(
        Compound=["A", "B"], Retention_time=[2, 4], Response_on_D1=[2, 2], Response_on_D2=[1, 1]
    )
    named = chrom.identify(peaks, library)
    assert sorted(t for t in numbers(named, "Rejected peak") if t > 0) == [2, 4]
    with collect_warnings() as notes:
        chrom.quantify(named, typed(Run=list(runs), A=[1, 2, 4]))
    (note,) = (note for note in notes if "has a peak where" in note)
    assert "'impure' has a peak where 'A' elutes" in note
