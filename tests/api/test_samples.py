from dataclasses import replace

import numpy as np
import pytest
from Orange.data import Table
from Orange.data.io import FileFormat

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.axis import VOLUME_AXIS
from orangecontrib.chromatography.tables.chromatograms import from_runs, to_runs
from orangecontrib.chromatography.tables.columns import labels, numbers
from orangecontrib.chromatography.tables.layout import axis_of
from orangecontrib.chromatography.tables.typed import table_from_text

from ..helpers import chromatograms, corpus
from ..peak_tables import named_peaks, typed

STRICT = pytest.mark.filterwarnings("error::orangecontrib.chromatography.ChromatographyWarning")


def runs_named(*names):
    return chromatograms(np.arange(3.0), *([k, k, k] for k in range(len(names))), names=names)


def described(listed):
    columns = (labels(listed.table, name) for name in ("Type", "Level", "Sample", "Replicate"))
    return dict(zip(labels(listed.table, "Run"), zip(*columns, strict=True), strict=True))


@STRICT
def test_names_suggest_types_levels_and_replicates():
    expected = {
        "STD1-1": ("Standard", "1", "STD1", "1"),
        "STD1-2": ("Standard", "1", "STD1", "2"),
        "Standard 10": ("Standard", "10", "", ""),
        "std_ba_025": ("Standard", "ba_025", "", ""),
        "blank_std": ("Blank", "", "", ""),
        "QC1": ("QC", "QC1", "", ""),
        "ref": ("Reference", "", "", ""),
        "juice rep 1": ("Sample", "", "juice", "1"),
        "juice rep 2": ("Sample", "", "juice", "2"),
    }
    others = ("Sample-1", "Sample-2", "calcium", "control", "2024-01-01", "2024-01-02")
    expected |= dict.fromkeys(others, ("Sample", "", "", ""))
    listed = chrom.sample_list(runs_named(*expected))
    assert described(listed) == expected
    assert listed.levels == ["1", "10", "ba_025", "QC1"]
    assert labels(listed.blanks, "Run") == ["blank_std"] * 3 and set(listed.blanks.X.flat) == {4}


@STRICT
def test_entries_outrank_a_table_which_outranks_the_files_fields():
    fields = typed(
        Run=list("abcd"),
        Source_file=list("abcd"),
        Sample_type=["Calibration", "Control", "Unknown", "Unknown"],
        Sample_name=["", "", "tea", "tea"],
        Level=["2", "2", "", ""],
        Dilution=[1, 2, 3, 4],
        Weight=[1, 1, 1, 0.5],
    )
    table = typed(Run=["c", "d"], Dilution=[30, 40])
    listed = chrom.sample_list(None, runs=fields, table=table, entries={"d": {"dilution": 400}})
    assert [row[:3] for row in described(listed).values()] == [
        *[("Standard", "2", ""), ("QC", "QC 2", "")],
        *[("Sample", "", "tea")] * 2,
    ]
    assert list(numbers(listed.table, "Dilution")) == [1, 2, 30, 400]
    assert labels(listed.table, "Weight") == ["", "", "", "0.5"]
    assert ["Dilution" in text for text in labels(listed.table, "Proposed")] == [0, 1, 0, 0]


@pytest.mark.parametrize(
    "text",
    [
        "Level|A (mM)\n1|2\n2|4,5",
        "|A [mM]\nSTD1|2\nStandard 2|4.5",
        "Sample|A (mM)\nSTD1|2\nstd2|4.5",
        "File|A (mM)\nSTD1-1.txt|2\nSTD2|4.5",
        "Level|Compound|Conc.|Unit\nL1|A|2|mM\nL2|A|4.5|mM",
        "Compound|Unit|Level 1|Level 2\nA|mM|2|4.5",
        "|STD1|STD2\nA (mM)|2|4.5",
        "Name|1|2\nA|2 mM|4.5 mM",
    ],
)
@STRICT
def test_amounts_are_understood_either_way_round(text):
    table = table_from_text(text.replace("|", "\t"), "typed")
    listed = chrom.sample_list(runs_named("STD1-1", "STD1-2", "STD2", "x"), table=table)
    assert labels(listed.table, "A (mM)") == ["2", "2", "4.5", ""]


@STRICT
def test_runs_of_one_proposed_level_may_be_given_different_amounts():
    table = typed(Run=["STD1-1", "STD1-2", "x"], A=[1, 2, 3])
    listed = chrom.sample_list(runs_named("STD1-1", "STD1-2", "x"), table=table)
    assert list(numbers(listed.table, "A")) == [1, 2, 3]
    assert set(labels(listed.table, "Type")) == {"Standard"}


def test_runs_against_volume_stay_so():
    data = from_runs([replace(run, axis=VOLUME_AXIS) for run in to_runs(runs_named("std", "x"))])
    assert axis_of(chrom.sample_list(data).standards) == VOLUME_AXIS


AREAS = {"std1": 10, "std2": 20, "std3": 40, "QC": 33, "blank": 0, "tea": 20}


@pytest.mark.parametrize("saved", [False, True])
@STRICT
def test_all_that_is_listed_reaches_the_amounts(tmp_path, saved):
    table = chrom.sample_list(
        runs_named(*AREAS),
        entries={"tea": {"dilution": 10, "weight": 0.5, "replicate": 2}},
        amounts={"Fe(III)": {1: 1, 2: 2, 3: 4, "QC": 3}},
        unit="mg/L",
        weight_unit="g",
    ).table
    if saved:
        FileFormat.writers[".csv"].write(path := str(tmp_path / "list.csv"), table, False)
        table = Table(path)
    result = chrom.quantify(named_peaks({r: {"Fe(III)": a} for r, a in AREAS.items()}), table)
    for found in (result.amounts, result.samples):
        assert labels(found, "Role") == ["Standard"] * 3 + ["QC", "Blank", "Sample"]
        assert labels(found, "Level") == ["1", "2", "3", "QC", "", ""]
        assert (labels(found, "Replicate")[-1], labels(found, "Weight")[-1]) == ("2", "0.5")
    assert numbers(result.calibration, "Points") == [3]
    assert numbers(result.amounts, "Recovery")[3] == pytest.approx(110)
    assert numbers(result.amounts, "Amount")[-1] == pytest.approx(2 * 10 / 0.5)
    assert labels(result.amounts, "Unit")[-2:] == ["mg/L", "mg/L per g"]


@STRICT
def test_a_blank_need_not_reach_the_amounts():
    listed = chrom.sample_list(runs_named(*AREAS), amounts={"A": {1: 1, 2: 2, 3: 4, "QC": 3}})
    peaks = named_peaks({run: {"A": area} for run, area in AREAS.items() if run != "blank"})
    assert len(chrom.quantify(peaks, listed.table).amounts) == 5


def test_what_does_not_fit_is_said():
    data, peaks = runs_named(*AREAS), named_peaks({run: {"A": 1} for run in AREAS})
    with pytest.warns(chrom.ChromatographyWarning, match="level '9', but no standard"):
        chrom.sample_list(data, amounts={"A": {"9": 1}})
    with pytest.warns(chrom.ChromatographyWarning, match="'std1'.* no known amount"):
        chrom.quantify(peaks, chrom.sample_list(data).table)
    for call, text in [
        (lambda: chrom.sample_list(data, table=data), "holds chromatograms"),
        (lambda: chrom.sample_list(data, runs=data), "not the reader's Runs"),
        (lambda: chrom.sample_list(data, entries={"tea": {"type": "cake"}}), "Choose one of"),
        (lambda: chrom.sample_list(data, entries={"tea": {"dilutoin": 2}}), "'dilutoin'"),
        (lambda: chrom.sample_list(data, entries={"tea": {"dilution": 0}}), "not above zero"),
        (lambda: chrom.quantify(chrom.sample_list(data).table), "in place of peaks"),
        (lambda: chrom.quantify(data), "choose the output Peaks"),
    ]:
        with pytest.raises(chrom.ChromatographyError, match=text):
            call()


@pytest.mark.filterwarnings("ignore::orangecontrib.chromatography.ChromatographyWarning")
def test_overlapped_aldehydes_go_from_one_reading_to_millimolar():
    stock = {"ba": 0.9947, "ome": 1.3162, "nme2": 0.9676}
    names = [*(f"std_{name}_100" for name in stock), "mix2_fast", "mix3_t1_fast"]
    data = chrom.read([corpus(f"agilent/knoevenagel/{name}.D") for name in names])
    amounts = {name: {f"{name}_100": amount} for name, amount in stock.items()}
    listed = chrom.sample_list(data, amounts=amounts, unit="mM")
    found = chrom.quantify(chrom.separate(data, standards=listed.standards).peaks, listed.table)
    # By least squares on the standards' spectra.
    assert [numbers(found.samples, name)[-1] for name in stock] == pytest.approx(
        [0.600, 0.970, 0.898], rel=0.05
    )
    assert "nme2: Not detected" in labels(found.samples, "Flags")[-2]
