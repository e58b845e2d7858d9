"""Libraries, standards and timetables as people type them, loaded as the File widget does."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orangecontrib.chromatography import ChromatographyError, ChromatographyWarning
from orangecontrib.chromatography.tables.library import library_compounds
from orangecontrib.chromatography.tables.standards import read_sheet
from orangecontrib.chromatography.tables.timetables import read_schedule
from orangecontrib.chromatography.tables.typed import decimal_mark, read_number

from ..peak_tables import loaded

pytestmark = pytest.mark.filterwarnings("error::orangecontrib.chromatography.ChromatographyWarning")


@pytest.mark.parametrize(
    "text",
    [
        "compound , RETENTION TIME , window\nA , 2.5 , 0.1\n,,\n",
        "Name,RT (s),Tolerance\nA,150,6\n",
        "Analyte;Ret. Time [min];Window (± s)\nA;2,5;6\n",
        "Component,tR/min,Window (%),RF\nA,2.5,4,-\n",
        "Compound,RT,Window,Unit\nA,150,6,sec\n",
        "Compound,RT,Window\nA,2:30,4%\n",
        "Compound,RT,Window\nA,00:02:30,6 s\n",
    ],
)
def test_a_library_however_it_is_written(tmp_path, text):
    (compound,) = library_compounds(loaded(tmp_path, text))
    assert compound.name == "A" and np.isnan(compound.response_factor)
    assert (compound.retention_time, compound.window) == pytest.approx((2.5, 0.1))


@pytest.mark.parametrize(
    "text",
    [
        "run,caffeine (mg/L),dilution factor\n{0},1.5,\n{1},-,10\n",
        "File name;Caffeine conc. [mg/L];Dil.\nC:\\data\\{0}.csv;1,50;-\n{1}.D;–;10x\n;;\n",
        "Sample,Analyte,Concentration,Units,DF\n{0},CAFFEINE,1.5,mg/L,1\n{1},,,,10\n",
        "Run,Name,Amount,Dilution\n{0},Caffeine,1.5 mg/L,\n{1},,,10\n",
        "Run,Caffeine_mg/L,Dilution\n{0},1.5,1\n{1},n/a,10\n",
    ],
)
@pytest.mark.parametrize(
    "runs", [("001", "002"), ("2024-01-05", "2024-01-06"), ("20240105_1", "1.10"), ("a b", "c")]
)
def test_standards_however_they_are_written(tmp_path, text, runs):
    sheet = read_sheet(loaded(tmp_path, text.format(*runs)), runs, ["Caffeine"])
    assert [(i.run, i.known, i.dilution) for i in sheet.injections.values()] == [
        (runs[0], {"Caffeine": 1.5}, 1),
        (runs[1], {}, 10),
    ]
    assert sheet.units == {"Caffeine": "mg/L"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('Run,A\nx,"1,000"\ny,500\n', "may mean 1 or 1000"),
        ("Run;A\nx;1.250\ny;2,5\n", "may mean 1.25 or 1250"),
        ("Run,A,Dilution\nx,1,1:10\n", "'1:10', which is no number"),
        ("Run,A,Dilution\nx,1,01:10\n", "a date or a time"),
        ("Run,A\nx,1 mg/L\ny,500 µg/L\n", "both mg/L and µg/L"),
        ("Run,A\nx,1 mM\ny,5 mg/L\n", "both mM and mg/L"),
        ("Run,A,Type\nx,1,cake\ny,2,std\n", "is none of"),
        ("Run,A,Weight\nx,1,0\n", "weight that is not above zero"),
        ("Run,Dilution\nx,2\nx,5\n", "two entries for dilution"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(ChromatographyError, match=cause):
        read_sheet(loaded(tmp_path, text), ["x", "y"], ["A"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [("Name,RT\nA,02:30\n", "hours and minutes"), ("Name,RT (days)\nA,2\n", "turned into min")],
)
def test_an_unclear_time_is_refused(tmp_path, text, cause):
    with pytest.raises(ChromatographyError, match=cause):
        library_compounds(loaded(tmp_path, text))


def test_a_column_that_is_not_used_is_named(tmp_path):
    with pytest.warns(ChromatographyWarning, match="'Fenster'"):
        library_compounds(loaded(tmp_path, "Name,RT,Fenster\nA,2,0.1\n"))
    with pytest.warns(ChromatographyWarning, match="'Unit'"):
        library_compounds(loaded(tmp_path, "Name,RT,Unit\nA,2,mg/L\n"))
    for heading, cell in (("Vial", 7), ("Type", "juice"), ("Replicate", "a")):
        with pytest.warns(ChromatographyWarning, match=f"'{heading}'.*not used"):
            sheet = read_sheet(loaded(tmp_path, f"Run,A,{heading}\nx,2,{cell}\n"), ["x"], ["A"])
        assert sheet.injections["x"].known == {"A": 2}
    with pytest.warns(ChromatographyWarning, match="'Valve'"):
        read_schedule(loaded(tmp_path, "Valve,INJECT\n0,1\n1,1\n1,0\n"), 1.0)


@pytest.mark.parametrize("times", [("0", "0,5", "1"), ("0:00", "0:30", "1:00")])
def test_a_typed_timetable(tmp_path, times):
    rows = "".join(f"{time};{mark}\n" for time, mark in zip(times, ("Yes ", "x", "-"), strict=True))
    schedule = read_schedule(loaded(tmp_path, "time;inject\n" + rows))
    assert schedule.slot == 0.5 and list(schedule.pattern) == [1, 1, 0]


@given(st.integers(0, 10**9), st.sampled_from([",.", ".,", " ,", "'."]))
def test_a_number_is_read_in_any_notation(hundredths, marks):
    text = f"{hundredths / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert read_number(text, decimal_mark([text])) == (hundredths / 100, "")
