"""Numbers are shown with the digits that count, and saved with all."""

import pickle

import numpy as np
import pytest
from Orange.data import Table

from orangecontrib.chromatography.core.integration.peak import Peak
from orangecontrib.chromatography.tables.columns import number_column, numeric
from orangecontrib.chromatography.tables.peaks import PeakRow, peak_table


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (0.169584, "min", "0.170"),
        (12.0, "min", "12.000"),
        (0.0123456, "min", "0.0123"),
        (1173264.7, "", "1173000"),
        (13307.0, "", "13307"),
        (2.5, "", "2.5"),
        (0.9999612, "", "0.999961"),
        (1.23456e-9, "", "1.235e-09"),
        (np.nan, "", "?"),
    ],
)
def test_a_number_without_limits(value, unit, text):
    assert number_column("x", [value], unit).variable.str_val(value) == text


def test_a_signal_has_no_large_exponent():
    assert numeric("UV").str_val(1173264.7) == "1173265"


def test_each_area_has_the_digits_of_its_own_limits_and_is_saved_whole(tmp_path):
    areas = {1173264.7: 23000, 12.345678: 0.021}
    peaks = [Peak(1 / 3, 0, 1, 1, a, a - margin, a + margin) for a, margin in areas.items()]
    table = peak_table([PeakRow("a", "UV", peak) for peak in peaks])
    for shown in (table, pickle.loads(pickle.dumps(table))):
        assert [str(row["Area"]) for row in shown] == ["1173000", "12.346"]
    table.save(path := str(tmp_path / "peaks.csv"))
    assert list(Table(path).get_column("Area")) == list(areas)
    assert Table(path).get_column("Retention time")[0] == 1 / 3


def test_an_unsure_area_is_not_shown_as_zero():
    (row,) = peak_table([PeakRow("a", "UV", Peak(1, 0, 2, 1, 0.2345, 3e-81, 36))])
    assert [str(row[name]) for name in ("Area low", "Area")] == ["0.000", "0.234"]
