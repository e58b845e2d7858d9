"""Calibration as laboratories use it: own curves, drift and bracketing, and the LOQ."""

import re

import numpy as np
import pytest
from pytest import approx

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.errors import collect_warnings
from orangecontrib.chromatography.core.quantitation.calibration import WEIGHTS, Estimate, fit_curve
from orangecontrib.chromatography.core.quantitation.diagnostics import choose_curve, diagnose
from orangecontrib.chromatography.tables.columns import labels, numbers

from ..mishaps import LEVELS, Sequence
from ..peak_tables import named_peaks, typed

X = np.array([1.0, 2, 5, 10, 20])


@pytest.mark.parametrize(("power", "amount"), [(1, 18), (0, 1.2)])
@pytest.mark.parametrize("weighting", WEIGHTS)
def test_limits_hold_with_any_weights(power, amount, weighting):
    random, x, held = np.random.default_rng(2), np.r_[X, amount], 0
    for _ in range(400):
        y = x + random.normal(0, 0.01 * x**power)
        found = fit_curve(X, y[:-1], "linear", weighting).amount(Estimate(y[-1]), any_weights=True)
        held += found.low <= amount <= found.high
    assert held / 400 > 0.92


def test_each_compound_gets_its_own_curve_and_the_reasons():
    x = np.repeat([1.0, 3, 10, 30, 100], 3)
    noise = np.random.default_rng(0).normal(size=15)
    areas = {
        "even": x + 0.02 * noise,
        "growing": x * (1 + 0.02 * noise),
        "bent": x - 0.002 * x**2 + 0.001 * noise,
    }
    runs = [f"s{k}" for k in range(15)]
    peaks = named_peaks({run: {c: y[k] for c, y in areas.items()} for k, run in enumerate(runs)})
    known = typed(Run=runs, **dict.fromkeys(areas, x))
    with collect_warnings() as notes:
        table = chrom.quantify(peaks, known, curve="auto", weighting="auto").calibration
    assert labels(table, "Curve") == ["linear", "linear", "quadratic"] and not notes
    assert labels(table, "Weighting") == ["1", "1/x2", "1"]
    assert (
        "scatter grows" in labels(table, "Choice")[1]
        and "bends by 20%" in labels(table, "Choice")[2]
    )
    own = {"growing": {"weighting": "1/x2"}, "bent": {"curve": "quadratic"}}
    assert (
        approx(table.X, nan_ok=True) == chrom.quantify(peaks, known, by_compound=own).calibration.X
    )
    for wrong in ({"weights": "1"}, {"reporting_limit": 0}, {"loq": "guess"}):
        with pytest.raises(chrom.ChromatographyError):
            chrom.quantify(peaks, known, by_compound={"even": wrong})


def test_advice_never_leads_on_from_the_curve_that_it_names():
    random, advised = np.random.default_rng(0), 0
    for _ in range(150):
        x = np.repeat(X, random.integers(1, 4))
        scatter = random.uniform(0.005, 0.1) * x ** random.uniform(0, 1)
        y = random.normal(0, 0.2) + x - random.uniform(0, 0.008) * x**2 + random.normal(0, scatter)

        def advice(*choice, x=x, y=y):
            faults = diagnose("A", fit_curve(x, y, *choice), list(map(str, x)))
            return [f.warning for f in faults if re.search("Choose|recovers all", f.warning)]

        advised += bool(advice("linear", "1"))
        assert not advice(*choose_curve(x, y)[:2])
    assert advised > 50


def drifting(loss):
    """The sensitivity falls evenly between two sets of standards. Each sample holds 10."""
    first, last = (
        {f"STD{k}-{n}": {"A": x * share * (1 + 0.001 * (-1) ** (x + n))} for k, x in LEVELS.items()}
        for n, share in ((1, 1), (2, 1 - loss))
    )
    samples = {f"Vial {k}": {"A": 10 * (1 - loss * (k + 3) / 10)} for k in range(5)}
    return first | samples | last


def test_drift_is_named_and_bracketing_takes_it_out():
    sequence = Sequence(drifting(0.2) | {"late": {"A": 8}}, standards=False)
    done = sequence.judge(ranges={"A": (5, 15)})
    assert (
        "drifts: it falls by 20%" in done.warnings and done.cell("Vial 0", "Result") == "Undecided"
    )
    done = sequence.judge({"bracketing": True, "weighting": "auto"}, ranges={"A": (5, 15)})
    assert [done.of(f"Vial {k}") for k in range(5)] == approx([10] * 5, rel=0.002)
    assert not done.warnings and done.cell("Vial 0", "Result") == "Pass"
    assert done.of("late", "Doubts") == "Drift: no standards enclose the run"
    assert "drift" not in Sequence(drifting(0.02), standards=False).judge().warnings


def test_files_in_order_of_name_are_bracketed_by_their_dates_or_not_at_all():
    runs = drifting(0.2)
    by_name = dict(sorted(runs.items()))
    done = Sequence(by_name, standards=False).judge({"bracketing": True})
    assert "was not bracketed" in done.warnings and "drifts" in done.warnings
    dates = [f"2024-01-05 10:{minute:02}:00" for minute in range(len(runs))]
    files = typed(Run=list(runs), Source_file=list(runs), Date=dates)
    done = Sequence(by_name, standards=False, runs=files).judge({"bracketing": True})
    assert done.of("Vial 4") == approx(10, rel=0.002)


def test_the_loq_by_each_rule():
    runs = {"STD4": {"A": 10.4}, "STD5": {"A": 19.8}, "x": {"A": 1.5}}
    sequence = Sequence(runs, entries={"x": {"dilution": 10}})
    done = sequence.judge()
    assert (
        done.cell("x") == "<LOQ" and "lies above a standard that is recovered well" in done.warnings
    )
    for rule, loq in (("auto", 1), ("lowest standard", 1), ("signal-to-noise", 10 / 500.5)):
        done = sequence.judge({"loq": rule})
        assert numbers(done.result.calibration, "LOQ") == approx([loq])
        assert (done.of("x", "Flag"), done.of("STD1", "Flag")) == ("OK", "OK")
    done = sequence.judge({"loq": "auto", "by_compound": {"A": {"reporting_limit": 3}}})
    assert (done.cell("x"), done.of("x", "LOQ")) == ("<LOQ", 30)
