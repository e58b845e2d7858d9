from contextlib import closing

import numpy as np
import pytest

from orangecontrib.chromatography.cli.messages import Sheet
from orangecontrib.chromatography.cli.report import _result_table
from orangecontrib.chromatography.cli.sheets import Stack


@pytest.mark.parametrize("rows", [500, 501])
def test_a_cut_table_says_so_and_where_the_rest_is(rows):
    with closing(Stack("Peaks")) as stack:
        stack.add(Sheet("Peaks", {"Area": np.arange(float(rows))}, {}))
        page = "".join(_result_table("Peaks.csv", stack))
    assert page.count("<td") == 500
    assert ("Only the first 500 rows are shown" in page) == (rows > 500)
    assert f"{rows} rows." in page and 'is in <a href="Peaks.csv">' in page
