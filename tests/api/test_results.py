import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from Orange.data import Table
from pytest import approx

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.integration.peak import Peak
from orangecontrib.chromatography.core.quantitation.acceptance import Check
from orangecontrib.chromatography.tables.columns import category_column, labels, numbers
from orangecontrib.chromatography.tables.peaks import PeakRow, peak_table
from orangecontrib.chromatography.tables.results import value_text

from ..peak_tables import named_peaks, typed
from ..sequences import STANDARDS, quantified


def by_sample(summary, column="A (mM)"):
    return dict(zip(*(labels(summary.sheet, name) for name in ("Sample", column)), strict=True))


def verdicts(summary):
    columns = (labels(summary.checks, name) for name in ("Run or sample", "Result", "Reason"))
    return {subject: tuple(rest) for subject, *rest in zip(*columns, strict=True)}


def test_the_sheet_gives_no_number_that_should_not_be_used():
    areas = {"none": None, "trace": 2, "low": 10, "mid": 50.123, "high": 90}
    summary = chrom.summarize(quantified(areas))
    assert list(by_sample(summary).values())[:5] == ["n.d.", "n.d.", "<LOQ", "5.01", "9.00*"]
    assert by_sample(summary, "Notes")["high"] == "Above range: A"
    assert numbers(summary.values, "A")[:5] == approx([np.nan] * 3 + [5.0123, 9], nan_ok=True)
    assert summary.passed is None and not len(summary.checks)


def test_replicates_have_a_mean_only_if_all_are_quantified():
    areas = {"a1": 50, "a2": 54, "b1": 50, "b2": None, "c1": 10, "c2": 2, "d1": 30, "d2": 12}
    result = quantified(areas, Sample={run: run[0] for run in areas})
    summary = chrom.summarize(result, max_rsd=5)
    assert list(by_sample(summary).values())[:4] == ["5.20", "5.00; n.d.", "<LOQ", "3.00; <LOQ"]
    assert np.isnan(numbers(summary.values, "A")[1:4]).all()
    assert verdicts(summary) == {
        "a": ("Fail", f"{100 * 0.2 * 2**0.5 / 5.2:.1f}% is above 5%."),
        "d": ("Fail", "60.6% is above 5%."),
        "b": ("Undecided", "A run has no amount."),
    }
    apart = chrom.summarize(result, max_rsd=5, average=False)
    assert list(by_sample(apart, "Result").items())[:2] == [("a1", "Fail"), ("a2", "Fail")]


def test_a_weighed_run_is_never_averaged_with_or_judged_like_an_unweighed_one():
    result = quantified({"a": 50, "b": 50}, Sample={"a": "x", "b": "x"}, Weight={"a": 2})
    summary = chrom.summarize(result, ranges={"A": (1, 9)})
    assert np.nansum(summary.values.X[:2], axis=1) == approx([2.5, 5]) and not len(
        result.replicates
    )
    assert set(labels(summary.checks, "Result")) == {"Undecided"}


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        ((None, 6), "Pass Pass Pass Fail"),
        ((None, 1), "Pass Undecided Fail Fail"),
        ((None, 0.1), "Undecided Undecided Fail Fail"),
        ((2, 10), "Fail Fail Pass Undecided"),
    ],
)
def test_a_range_is_judged_by_what_is_known_of_the_amount(limits, expected):
    areas = {"none": None, "low": 10, "mid": 50, "high": 90}
    summary = chrom.summarize(quantified(areas), ranges={"A": limits})
    assert labels(summary.sheet, "Result")[:4] == expected.split()


def test_recoveries_blanks_and_the_curve():
    kinds = {"good": "QC", "poor": "QC", "lost": "QC", "clean": "Blank", "dirty": "Blank"}
    areas = {"good": 51, "poor": 40, "lost": None, "clean": None, "dirty": 6.3, "x": 50}
    result = quantified(areas, Type=kinds, known=dict.fromkeys(list(kinds)[:3], 5))
    summary = chrom.summarize(
        result, standard_recovery=(96, 104), qc_recovery=(90, 110), max_blank=20, min_r_squared=0.99
    )
    found = verdicts(summary)
    assert {run: reason for run, (verdict, reason) in found.items() if verdict != "Pass"} == {
        "s2": "105.0% is above 104%.",
        "poor": "80.0% is below 90%.",
        "lost": "<9.3% is below 90%.",
        "dirty": "30.0% is above 20%.",
    }
    r_squared = numbers(summary.checks, "Value")[labels(summary.checks, "Criterion").index("R²")]
    assert r_squared == approx(1 - 4 / 2004)
    assert by_sample(summary, "Result")["x"] == "Sequence fails" and summary.passed is False


def test_an_excluded_standard_is_not_judged_and_the_sheet_says_so():
    peaks = named_peaks({run: {"A": a} for run, (_, a) in STANDARDS.items()} | {"odd": {"A": 9}})
    known = typed(Run=[*STANDARDS, "odd"], A=[2, 4, 6, 8, 8])
    summary = chrom.summarize(
        chrom.quantify(peaks, known, exclude=["odd"]), standard_recovery=(90, 110)
    )
    assert summary.passed and labels(summary.sheet, "Notes")[-1] == "Without odd: A"
    assert numbers(summary.values, "A")[-1] == approx(8.1)


@pytest.mark.parametrize(
    "limit",
    [{"qc_recovery": (90, 110)}, {"max_rsd": 2}, {"max_blank": 5}, {"min_plates": 10}]
    + [{"ranges": {"B": (1, 2)}}],
)
def test_a_limit_with_nothing_to_judge_does_not_pass(limit):
    summary = chrom.summarize(quantified({"x": 50}), min_r_squared=0.9, **limit)
    assert summary.passed is False and summary.verdict.startswith("Undecided: 1 of 2")


def test_suitability_looks_at_both_neighbours_but_not_at_specks():
    shapes = {
        "": (1.95, 0.1, np.nan),
        "A": (2.0, 50, 0.1),
        "B": (2.1, 50, 0.1),
        "C": (5, 50, np.nan),
    }
    rows = [
        PeakRow("x", "UV", Peak(time, time - 1, time + 1, 1, area, fwhm=width, symmetry=2.0))
        for time, area, width in shapes.values()
    ]
    peaks = peak_table(rows, metas=[category_column("Compound", shapes)])
    result = chrom.quantify(peaks, include_unknown=False)

    def first(**limit):
        checks = chrom.summarize(result, peaks=peaks, **limit).checks
        return checks[labels(checks, "Compound").index("A")], labels(checks, "Result")

    check, all_three = first(min_resolution=1.5)
    assert check["Value"] == approx(1.18 * 0.1 / 0.2) and all_three == ["Fail", *["Undecided"] * 2]
    assert first(min_plates=2000)[0]["Value"] == approx(5.54 * 20**2)
    assert first(symmetry=(0.8, 1.8))[0]["Reason"] == "2.00 is above 1.8."


@given(st.floats(114.9, 115.1).filter(lambda value: abs(value - 115) > 1e-9))
def test_a_shown_figure_lies_on_the_side_of_the_limit_that_was_judged(value):
    assert (float(value_text(Check("RSD", (0, 115), value=value))) > 115) == (value > 115)


def test_saved_amounts_give_the_same_sheet(tmp_path):
    amounts = quantified({"low": 10, "mid": 50.123}).amounts
    amounts.save(path := str(tmp_path / "amounts.tab"))
    assert by_sample(chrom.summarize(Table(path))) == by_sample(chrom.summarize(amounts))


def test_what_cannot_be_summarized_is_refused():
    result = quantified({"x": 50})
    for table, options, text in [
        (result.calibration, {}, "Connect the output Amounts"),
        (result.amounts[:0], {}, "no rows"),
        (result.amounts[[0, 0]], {}, "two amounts of 'A' in run 's2'"),
        (result, {"qc_recovery": (110, 90)}, "lower limit of 'Recovery of QC'"),
        (result, {"symmetry": 2}, "lowest and the highest"),
    ]:
        with pytest.raises(chrom.ChromatographyError, match=text):
            chrom.summarize(table, **options)
