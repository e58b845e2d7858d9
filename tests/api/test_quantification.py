import numpy as np
import pytest

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.tables.columns import labels, numbers

from ..helpers import corpus
from ..peak_tables import named_peaks, peaks_of, typed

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
    peaks = named_peaks({**STANDARDS, **{r: {"A": a} for r, a in areas.items()}, "none": {"B": 1}})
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
    assert labels(result.samples, "Flags")[5] == "A: No internal standard; B: Not detected"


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
        (typed(Name=["s1"], A=[1]), {}, "no column 'Run'"),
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
    assert set(labels(amounts, "Flag")[-2:]) <= {"Not detected", "Below LOD"}
