"""What despike, correct_baseline and smooth have in common."""

import numpy as np
import pytest
from Orange.data import ContinuousVariable, DiscreteVariable, Domain, Table

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.signal.shapes import gaussian
from orangecontrib.chromatography.tables.columns import labels, numbers

from ..helpers import chromatograms

TIME = np.arange(600) / 60
SIGNAL = 50 * gaussian(TIME, 5, 0.1) + np.random.default_rng(0).normal(0, 0.05, 600)
FUNCTIONS = ["despike", "correct_baseline", "smooth"]


def plain_table():
    domain = Domain(
        [ContinuousVariable("Time (s)"), ContinuousVariable("UV")],
        DiscreteVariable("Phase", ["early", "late"]),
    )
    return Table.from_numpy(domain, np.c_[60 * TIME, SIGNAL], (TIME >= 5).astype(float))


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_plain_table_keeps_its_rows_and_columns_and_is_not_modified(function):
    data = plain_table()
    result = getattr(chrom, function)(data)
    assert np.array_equal(data.X, plain_table().X)
    assert numbers(result, "Time") == pytest.approx(TIME)
    assert numbers(result, "UV") == pytest.approx(SIGNAL, abs=0.5)
    assert labels(result, "Phase") == labels(data, "Phase")


def test_other_columns_follow_the_rows_to_a_new_clock():
    result = chrom.smooth(plain_table(), method="none", bunch=100)
    assert labels(result, "Phase") == ["early"] * 3 + ["late"] * 3


@pytest.mark.parametrize("function", FUNCTIONS)
def test_missing_values_stay_missing(function):
    signals = np.c_[SIGNAL, SIGNAL]
    signals[100:130, 0] = signals[1::2, 1] = np.nan
    result = getattr(chrom, function)(chromatograms(TIME, signals))
    assert np.array_equal(np.isnan(result.X), np.isnan(signals))
    assert np.nanmax(np.abs(result.X - signals)) < 0.6


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize(("values", "told"), [([0, 1, 0], "too few points"), ([2] * 50, "flat")])
def test_a_featureless_channel_is_named(function, values, told):
    with pytest.warns(chrom.ChromatographyWarning, match=f"'run 1'.*{told}.*'D1'"):
        getattr(chrom, function)(chromatograms(TIME[: len(values)], values))


@pytest.mark.parametrize(
    ("function", "options", "told"),
    [
        ("despike", {"method": "median"}, "no method 'median'"),
        ("despike", {"threshold": -1}, "threshold"),
        ("despike", {"widest": 4}, "from 1 to 3"),
        ("correct_baseline", {"method": "blank"}, "no blank"),
        ("correct_baseline", {"stiffness": None}, "stiffness"),
        ("correct_baseline", {"anchors": [1, 1]}, "two or more"),
        ("correct_baseline", {"anchors": [1, 99]}, "outside run 'run 1'"),
        ("correct_baseline", {"method": "exponential", "anchors": [1, 2]}, "three"),
        ("correct_baseline", {"method": "automatic", "anchors": [1, 2]}, "takes no anchors"),
        ("correct_baseline", {"method": "high-pass", "cutoff": 1}, "Lower the cut-off"),
        ("smooth", {"width": np.nan}, "width"),
        ("smooth", {"bunch": 1.5}, "whole number"),
        ("smooth", {"window": (5, 1)}, "later end"),
        ("smooth", {"window": (20, 30)}, "no points from 20"),
        ("smooth", {"step": 1e-12}, "longer step"),
    ],
)
@pytest.mark.filterwarnings("ignore:A high-pass")
def test_bad_options_are_explained(function, options, told):
    with pytest.raises(chrom.ChromatographyError, match=told):
        getattr(chrom, function)(chromatograms(TIME, SIGNAL), **options)
