"""An entry belongs to one injection."""

import numpy as np
import pytest
from openpyxl import Workbook
from pytest import approx

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.tables.columns import labels, numbers
from orangecontrib.chromatography.tables.run_names import find_runs

from ..helpers import shared
from ..mishaps import LEVELS, Sequence
from ..peak_tables import loaded, typed

TWO_DAYS = {
    "Cola": ["/lab/day1/Cola.csv"],
    "Cola (2)": ["/lab/day2/Cola.csv"],
    "Tea": ["/lab/day1/Tea.csv"],
}


@pytest.mark.parametrize(
    ("texts", "files", "expected"),
    [
        (
            ["day2/Cola.csv", "DAY1\\cola.CSV", "Cola (2)"],
            TWO_DAYS,
            ["Cola (2)", "Cola", "Cola (2)"],
        ),
        (["Cola.csv", "day3/Cola.csv", "day2/Tea.csv", "Tea.csv"], TWO_DAYS, [None] * 3 + ["Tea"]),
        (["C:\\old\\Tea.csv"], TWO_DAYS, ["Tea"]),
        (["C:\\day2\\Tea.csv", "C:\\day1\\Tea.csv"], TWO_DAYS, [None, "Tea"]),
        (["day2/Cola.csv", "day2/Tea.csv"], {}, [None, "Tea"]),
    ],
)
def test_a_path_means_the_file_in_its_folder_or_none(texts, files, expected):
    assert list(find_runs(texts, list(TWO_DAYS), files).values()) == expected


@pytest.mark.parametrize(
    ("runs", "listed", "doubted"),
    [
        (["Tea rep 1", "Tea rep 2", "Cola"], "Tea rep 1", ["Tea rep 2"]),
        (["Cola", "Cola (2)", "Tea"], "Cola", ["Cola (2)"]),
        (["Lemonade", "Tea"], "Lemonde", ["Lemonade"]),
        (["Cola", "Tea"], "Cola", []),
    ],
)
def test_a_run_that_the_list_forgot_or_misspelt_is_in_doubt(runs, listed, doubted):
    table = typed(Run=[listed], Dilution=[10])
    done = Sequence({run: {"A": 4} for run in runs}, table=table).judge(ranges={"A": (None, 50)})
    assert [run for run in runs if done.of(run, "Flag") == "Doubtful entry"] == doubted
    assert done.summary.passed != bool(doubted) and all(run in done.warnings for run in doubted)


def test_a_dilution_of_one_settles_it_and_the_sheet_shows_dilutions():
    table = typed(Run=["Tea rep 1", "Tea rep 2"], Dilution=[2, 1])
    done = Sequence({"Tea rep 1": {"A": 2}, "Tea rep 2": {"A": 4}}, table=table).judge()
    assert not done.warnings and done.cell("Tea", "Dilution") == "2, 1"


def test_an_entry_for_an_earlier_injection_is_neither_applied_nor_forgotten():
    earlier = {"B1": {"dilution": 10}, "B2": {"type": "Blank"}}
    done = Sequence({"B1": {"A": 4}, "B2": {"A": 9}}, earlier=earlier).judge(ranges={"A": (0, 5)})
    assert (
        done.of("B1") == approx(4, rel=0.01) and "dilution of 10 was for another" in done.warnings
    )
    assert [done.cell(run, "Result") for run in earlier] == ["Undecided"] * 2


def test_the_injection_volume_counts_for_external_standards_only():
    done = Sequence({"Cola": {"A": 8}}, volumes={"Cola": 20}).judge()
    assert done.of("Cola") == approx(4, rel=0.001) and not done.warnings
    assert done.cell("Cola", "Injection volume (µL)") == "20"
    done = Sequence({"Cola": {"A": 8, "IS": 10}}, volumes={"Cola": 20}, internal=True).judge()
    assert done.of("Cola") == approx(4, rel=0.001) and done.of("Cola", "Flag") == "OK"
    table = typed(**{"Run": ["Cola"], "Inj. vol. (mL)": [0.005]})
    done = Sequence({"Cola": {"A": 2}}, volumes={"Cola": 20}, table=table).judge()
    assert done.of("Cola") == approx(4, rel=0.001)


def test_standards_of_one_solution_make_a_curve_by_their_volumes():
    volumes = {f"STD{k}": 10.0 * x for k, x in LEVELS.items()}
    done = Sequence({"Cola": {"A": 4}}, levels=dict.fromkeys(LEVELS, 1), volumes=volumes).judge()
    assert done.of("Cola") == approx(4, rel=0.001) and "different volumes" in done.warnings


def test_a_level_that_every_file_states_gives_way_to_the_names():
    def levels(names, **more):
        files = typed(Run=names, Source_file=names, Level=["1"] * len(names))
        return chrom.sample_list(None, runs=files, **more).levels

    assert levels(["STD_6.25", "STD_12.5", "STD_100"]) == ["6.25", "12.5", "100"]
    assert levels(["Std A", "Std B"]) == levels(["STD 1", "STD 2"], amounts={"A": {1: 5}}) == ["1"]


def test_peaksimples_default_weight_is_no_weight(tmp_path):
    text = shared("exports/sri/peaksimple.ASC").read_bytes()
    (tmp_path / "default.asc").write_bytes(text)
    (tmp_path / "weighed.asc").write_bytes(text.replace(b"WEIGHT>=100.", b"WEIGHT>=2.5"))
    assert numbers(chrom.read_details(tmp_path).runs, "Weight") == approx(
        [np.nan, 2.5], nan_ok=True
    )


RUNS = typed(Run=["001", "Tea"], Source_file=["001.csv", "Tea.csv"])
LISTS = [
    "File,Dilution\n001.csv,2.5\nTea.csv,10\n",
    "sep=;\nFile;Dilution\n001.csv;2,5\nTea.csv;10\n",
    "Sequence of Monday\n\nFile,Dilution\n001.csv,2.5\nTea.csv,10\n",
    "Project,Drinks,\nPrinted,2024,\n,,\nFile,Type,Dilution\n001.csv,Sample,2.5\nTea.csv,Sample,10\n",
    "Operator;J. Doe\nFile;Dilution\n001.csv;2,5\nTea.csv;10\n",
]


@pytest.mark.filterwarnings("error::orangecontrib.chromatography.ChromatographyWarning")
@pytest.mark.parametrize("text", LISTS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "through File"])
def test_a_list_loads_whatever_stands_above_its_headings(tmp_path, text, encoding):
    if encoding == "through File":
        table = loaded(tmp_path, text)
    else:
        (table := tmp_path / "LIST.CSV").write_text(text, encoding)
    assert labels(chrom.sample_list(None, runs=RUNS, table=table).table, "Dilution") == [
        "2.5",
        "10",
    ]


@pytest.mark.parametrize("ending", [".XLSX", ".tab", ".csv"])
def test_a_workbook_and_a_saved_list_load(tmp_path, ending):
    path = tmp_path / f"list{ending}"
    if ending == ".XLSX":
        book = Workbook()
        for row in (["Monday"], [], ["Run", "Dilution"], [1, 2.5], ["Tea", 10]):
            book.active.append(row)
        book.save(path)
    else:
        chrom.sample_list(None, runs=RUNS, table=loaded(tmp_path, LISTS[0])).table.save(str(path))
    assert labels(chrom.sample_list(None, runs=RUNS, table=path).table, "Dilution") == ["2.5", "10"]


@pytest.mark.parametrize(
    ("name", "cause"), [("a.xlsx", "cannot be read"), ("a.pdf", "unknown"), ("a.csv", "no rows")]
)
def test_a_list_that_cannot_be_read_is_named(tmp_path, name, cause):
    (tmp_path / name).write_text("Run")
    with pytest.raises(chrom.ChromatographyError, match=f"{name}.*{cause}"):
        chrom.sample_list(None, runs=RUNS, table=tmp_path / name)


def test_a_table_that_file_may_have_cut_short_is_refused(tmp_path):
    whole, cut = (loaded(tmp_path, LISTS[k]).copy() for k in (3, 2))
    for table in (whole, cut):
        vars(table).pop("__file__", None)  # as the File widget sends it
    assert list(numbers(chrom.sample_list(None, runs=RUNS, table=whole).table, "Dilution")) == [
        2.5,
        10,
    ]
    with pytest.raises(chrom.ChromatographyError, match="use Load List"):
        chrom.sample_list(None, runs=RUNS, table=cut)


def test_a_list_among_the_files_is_no_lost_injection(tmp_path):
    texts = {"list": LISTS[1], "amounts": "Level,A\n1,2\n", "Cola": "Sample Name,Tea\nTime,UV\n0,"}
    for name, text in texts.items():
        (tmp_path / f"{name}.csv").write_text(text)
    listed = chrom.sample_list(None, runs=RUNS, unread=list(tmp_path.iterdir()))
    assert labels(listed.table, "Run") == ["001", "Tea", "Cola"]
