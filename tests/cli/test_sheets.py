import csv
import hashlib
from contextlib import closing

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from orangecontrib.chromatography.cli.inputs import describe
from orangecontrib.chromatography.cli.messages import Outcome, Sheet, Step
from orangecontrib.chromatography.cli.results import Results
from orangecontrib.chromatography.cli.sheets import Stack, file_names


def written(path, *sheets):
    with closing(Stack("table")) as stack:
        for columns in sheets:
            stack.add(Sheet("table", columns, {}))
        stack.write_csv(path)
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.reader(file))


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1))
def test_numbers_come_back_exactly(tmp_path_factory, values):
    rows = written(tmp_path_factory.getbasetemp() / "numbers.csv", {"x": np.array(values)})
    assert [float(cell) for (cell,) in rows[1:]] == values


def test_columns_are_matched_by_name(tmp_path):
    first, second = {"a": np.array([1.0]), "b": ["x"]}, {"c": np.array([np.nan]), "a": np.r_[-2.5]}
    assert written(tmp_path / "t.csv", first, second) == [
        ["a", "b", "c"],
        ["1", "x", ""],
        ["-2.5", "", ""],
    ]


def test_text_never_becomes_a_formula(tmp_path):
    texts = ["=1+1", "+1", "-x", "@a", " =1", "\t1"]
    plain = ["a=b", 'two\nlines, "quoted"', "µg"]
    rows = written(tmp_path / "t.csv", {"=h": texts + plain})
    assert [cell for (cell,) in rows] == ["'=h", *(f"'{text}" for text in texts), *plain]
    assert (tmp_path / "t.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_file_names_stay_in_the_folder_and_apart():
    names = ["../up - Peaks", "<b>x</b>", "A/B", "a:b"]
    assert file_names(names) == ["_._up - Peaks.csv", "_b_x__b_.csv", "A_B.csv", "a_b (2).csv"]


def test_a_column_with_two_units_is_pointed_out():
    with closing(Results()) as results:
        for unit in ("mV", "mAU"):
            sheet = Sheet("Peaks", {"Height": np.ones(1)}, {"Height": unit})
            results.add(Outcome([Step("Integrator", True, [], [], [], [], [sheet])]), unit)
        assert results.mixed_units() == ["Column 'Height' of 'Peaks' mixes the units mAU, mV."]


def test_a_folder_has_the_checksum_of_its_listing(tmp_path):
    (tmp_path / "b").mkdir()
    (tmp_path / "b" / "c").write_bytes(b"abc")
    abc = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"  # FIPS 180-2
    assert describe(tmp_path / "b" / "c", "").sha256 == abc
    folder = describe(tmp_path, "")
    assert (folder.size, folder.sha256) == (3, hashlib.sha256(f"{abc}  b/c\n".encode()).hexdigest())
    assert describe(tmp_path / "absent", "").size is None
