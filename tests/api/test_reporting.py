import base64
import re
from itertools import count
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.formats.export import html, pdf
from orangecontrib.chromatography.formats.export.document import (
    Cell,
    Document,
    Section,
    number_text,
)
from orangecontrib.chromatography.formats.export.figures import spread
from orangecontrib.chromatography.formats.export.files import replace_files
from orangecontrib.chromatography.formats.export.lettering import width, wrapped

from ..helpers import chromatograms
from ..peak_tables import named_peaks, typed
from ..sequences import quantified

NAME = "=1+1 <b>$x^$"


def test_the_workbook_keeps_all_digits_and_text_as_text(tmp_path):
    summary = chrom.summarize(quantified({NAME: 50.123456789, "low": 10, "high": 90}))
    (path,) = chrom.write_results(summary, tmp_path / "r.xlsx", settings={"Step": {"a": "=A1"}})
    book = openpyxl.load_workbook(path)
    head, first, low, high, *_ = book["Samples"].iter_rows()
    assert [cell.value for cell in head] == ["Sample", "Runs", "A (mM)", "Notes"]
    assert (first[0].value, low[2].value) == (NAME, "<LOQ")
    assert first[2].value == pytest.approx(5.0123456789, rel=1e-14)
    assert (first[2].number_format, high[2].number_format) == ("0.00", '0.00"*"')
    assert not [c for sheet in book for row in sheet.iter_rows() for c in row if c.data_type == "f"]


def test_the_report_has_every_part_and_no_markup_of_the_users(tmp_path):
    result, time = quantified({NAME: 50, "lost": 30}, compound="$y^$"), np.linspace(0, 2, 50)
    peaks = named_peaks({NAME: {"$y^$": 50, "IS": 7}})
    page, printed = chrom.write_results(
        chrom.summarize(result, peaks=peaks),
        [tmp_path / "r.html", tmp_path / "r.pdf"],
        title=NAME,
        chromatograms=chromatograms(time, np.exp(-50 * (time - 1) ** 2), names=[NAME]),
        runs=typed(Run=[NAME], Date=["2024-08-30 10:36"], Source_file=["/data/one.txt"]),
        edits=typed(Run=[NAME], Action=["Split"], Area_before=[1173260.4]),
        settings={"Integrator": {"Sensitivity": 0.25}},
        warnings=["Mind the gap."],
    )
    text = page.read_text("utf-8")
    for part in ("2024-08-30 10:36", "/data/one.txt", ">1173260<", ">0.25<", "Mind the gap."):
        assert part in text
    assert "<b>" not in text and "There is no chromatogram of this run" in text
    curve, trace = (base64.b64decode(svg).decode() for svg in re.findall('base64,([^"]+)', text))
    assert "Amount (mM)" in curve and "1.00 $y^$" in " ".join(trace.split())
    assert "1.00 IS" in " ".join(trace.split())
    assert printed.read_bytes().startswith(b"%PDF")


def test_a_long_and_wide_table_is_printed_whole_under_its_headings():
    headings = ["Sample", *(f"Compound{k}" for k in range(30))]
    rows = [[Cell(f"r{r}"), *(Cell(f"v{r}.{k}", 1.0) for k in range(30))] for r in range(90)]
    section, layout = Section("Results", headings, rows), pdf._Layout()
    layout.section(section)
    seen = set()
    for page in layout.pages:
        texts = {text for _, _, text, *_ in page.texts}
        for row, column in (text[1:].split(".") for text in texts if text.startswith("v")):
            assert {f"r{row}", f"Compound{column}"} <= texts
            seen.add((row, column))
        assert all(
            x + width(t, size, bold) < 560 and y > 45 for x, y, t, size, bold, _ in page.texts
        )
    assert len(seen) == 90 * 30
    page = html.render(Document("", [], [section])).decode()
    assert page.count(">v") == 90 * 30 and page.count("<thead>") == page.count(">r0<") > 1


@given(st.text("iW /µ", max_size=80), st.floats(12, 200))
def test_wrapping_fits_and_loses_no_letter(text, room):
    lines = wrapped(text, room, 8)
    assert all(width(line, 8) <= room + 1e-9 for line in lines)
    assert "".join(lines).replace(" ", "") == text.replace(" ", "")


@given(st.lists(st.floats(0, 1), min_size=1, max_size=40))
def test_labels_keep_their_order_and_their_distance(places):
    found = spread(np.sort(places), 0.02)
    assert np.all(np.diff(found) > 0.02 - 1e-9) and found[0] >= -1e-9 and found[-1] <= 1 + 1e-9


def test_numbers_are_written_out():
    values = 1173260.4, 0.000123456789, 100.0, -2.5, 0.0, np.nan
    assert list(map(number_text, values)) == ["1173260", "0.000123457", "100", "-2.5", "0", ""]


def test_a_letter_without_a_font_is_pointed_out(tmp_path):
    with pytest.warns(chrom.ChromatographyWarning, match="No installed font"):
        chrom.write_results(chrom.summarize(quantified({"\U00013000": 50})), tmp_path / "r.pdf")


def test_a_wrong_name_writes_nothing(tmp_path):
    summary = chrom.summarize(quantified({}))
    (tmp_path / "file").touch()
    for names, text in [(["a.xlsx", "a.doc"], "format of 'a.doc'"), (["file/a.xlsx"], "cannot be")]:
        with pytest.raises(chrom.ChromatographyError, match=text):
            chrom.write_results(summary, [tmp_path / name for name in names])
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_a_read_only_file_stays_and_so_do_its_companions(tmp_path):
    paths = [tmp_path / name for name in ("r.xlsx", "r.html")]
    for path in paths:
        path.write_text("signed")
    paths[1].chmod(0o444)
    with pytest.raises(chrom.ChromatographyError, match="r.html' is read-only"):
        chrom.write_results(chrom.summarize(quantified({})), paths)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["signed"] * 2


@pytest.mark.parametrize("failing", range(5))
def test_a_rename_that_fails_puts_every_file_back(tmp_path, monkeypatch, failing):
    """As on Windows, where a workbook that is open in Excel cannot be moved."""
    before, calls, rename = {"a": "old a", "c": "old c"}, count(), Path.replace
    for name, text in before.items():
        (tmp_path / name).write_text(text)

    def replace(path, target):
        if next(calls) == failing:
            raise PermissionError(13, "In use")
        return rename(path, target)

    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(chrom.ChromatographyError, match="In use"):
        replace_files({tmp_path / name: b"new" for name in "abc"})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == before
    replace_files({tmp_path / name: b"new" for name in "abc"})
    assert [path.read_text() for path in tmp_path.iterdir()] == ["new"] * 3
