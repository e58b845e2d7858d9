"""What a laboratory looks for in a report: its head, peak tables, components and even digits."""

import base64
import re
from html import unescape
from io import BytesIO

import numpy as np
import openpyxl
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import font_manager
from matplotlib.figure import Figure
from PIL import Image

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.api import sections
from orangecontrib.chromatography.api.peak_summary import summarize_either
from orangecontrib.chromatography.api.report.origin import in_one_format
from orangecontrib.chromatography.core.integration.peak import Peak
from orangecontrib.chromatography.core.model import Channel
from orangecontrib.chromatography.formats.export import figures, lettering
from orangecontrib.chromatography.formats.export.document import Cell, Section
from orangecontrib.chromatography.tables.columns import rounded

from ..helpers import chromatograms
from ..peak_tables import typed
from ..sequences import quantified

TIME = np.linspace(0, 6, 1801)
NOISE = np.random.default_rng(1).normal(0, 0.01, len(TIME))


def gaussian(centre, height, width=0.05):
    return height * np.exp(-0.5 * ((TIME - centre) / width) ** 2)


DATA = chromatograms(TIME, gaussian(2, 100) + gaussian(4, 300) + NOISE, names=["One"])


def page_of(summary, folder, **options):
    return chrom.write_results(summary, folder / "r.html", **options)[0].read_text("utf-8")


def rows_of(page):
    rows = re.findall("<tr>(.*?)</tr>", page)
    return [[unescape(text) for text in re.findall(r"<t[dh].*?>(.*?)</t[dh]>", r)] for r in rows]


def test_peaks_alone_give_each_chromatogram_with_its_area_percentages(tmp_path):
    peaks = chrom.integrate(DATA)
    summary = chrom.summarize_peaks(peaks)
    page = page_of(summary, tmp_path, chromatograms=DATA)
    rows = rows_of(page)
    head = next(k for k, row in enumerate(rows) if row[0] == "Peak")
    column = rows[head].index("Area %")
    shares = [float(row[column]) for row in rows[head + 1 : head + 4]]
    assert shares == pytest.approx([25, 75, 100], abs=0.03) and page.count("<img") == 1
    book = openpyxl.load_workbook(chrom.write_results(summary, tmp_path / "r.xlsx")[0])
    head, *rows = book["Peaks"].values
    assert [row[head.index("Plate number")] for row in rows] == pytest.approx(
        peaks.get_column("Plate number"), rel=1e-14
    )


def test_a_peak_table_prints_retention_indices_where_there_are_some(tmp_path):
    peaks = chrom.integrate(DATA)
    assert "Retention index" not in page_of(chrom.summarize_peaks(peaks), tmp_path)
    first, second = peaks.get_column("Retention time")
    ladder = typed(Carbon_number=[10, 11], Retention_time=[first / 2, 2 * second])
    rows = rows_of(page_of(chrom.summarize_peaks(chrom.retention_indices(peaks, ladder)), tmp_path))
    head = next(k for k, row in enumerate(rows) if row[0] == "Peak")
    index = float(rows[head + 1][rows[head].index("Retention index")])
    assert index == pytest.approx(1000 + 100 * (first / 2) / (2 * second - first / 2), abs=0.5)


def test_limits_on_peaks_go_to_the_largest_and_those_that_need_amounts_never_pass():
    peaks = chrom.integrate(DATA)  # with 1600 and 6400 plates
    assert chrom.summarize_peaks(peaks, min_plates=6000).passed
    assert chrom.summarize_peaks(peaks, min_plates=6800).verdict.startswith("Fail")
    assert summarize_either(peaks, qc_recovery=(90, 110)).verdict.startswith("Undecided")
    for wrong in (DATA, peaks[:0]):
        with pytest.raises(chrom.ChromatographyError, match="no peak"):
            chrom.summarize_peaks(wrong)


def test_the_head_names_who_what_and_where_and_the_versions_go_last(tmp_path):
    Image.new("RGB", (3000, 600), "red").save(tmp_path / "logo.jpg")
    stated = {"Operator": "A. <N>", "Instrument": "LC 2", "Method": "acids", "Vial": "13"}
    runs = typed(Run=["One"], Injection_volume=[7.5], **{k: [v] for k, v in stated.items()})
    head = {"runs": runs, "laboratory": "R&D <Lab>", "logo": tmp_path / "logo.jpg"}
    summary = chrom.summarize_peaks(chrom.integrate(DATA))
    page = page_of(summary, tmp_path, **head)
    assert rows_of(page)[:3] == list(map(list, stated.items()))[:3]
    order = "R&amp;D &lt;Lab", "Approved by", "Vial 13. Injection volume 7.5 µL", "numpy"
    assert sorted(order, key=page.index) == list(order)
    logo = Image.open(BytesIO(base64.b64decode(re.search('png;base64,([^"]+)', page)[1])))
    assert logo.size == (600, 120)
    printed, _ = chrom.write_results(summary, [tmp_path / "r.pdf", tmp_path / "r.xlsx"], **head)
    assert b"/Subtype /Image" in printed.read_bytes()
    with pytest.raises(chrom.ChromatographyError, match="'r.pdf' cannot be read as a picture"):
        page_of(summary, tmp_path, logo=printed)


def test_a_date_with_two_readings_takes_the_one_among_the_others():
    dates = ["2024-08-30 13:27:41", "01/09/2024 05:29:12", "9/2/2024 1:00 PM", "05/06/2024 10:00"]
    tidy = [dates[0], "2024-09-01 05:29:12", "2024-09-02 13:00:00", ""]
    assert in_one_format(dates) == (tidy, ["", "", "", dates[3]])
    assert in_one_format(dates[1:2]) == ([""], dates[1:2])


def test_components_are_drawn_on_the_baseline_and_their_overlap_is_enlarged():
    curves = [gaussian(3.0, 10), gaussian(3.1, 5)]
    trace = Channel("UV", TIME, sum(curves) + 20 + TIME)
    drawn = [
        figures.Drawn(Peak(at, 2, 4, y.max(), y.sum()), name, Channel(name, TIME, y))
        for name, at, y in zip("AB", (3.0, 3.1), curves, strict=True)
    ]
    figure = Figure()
    figures.chromatogram(trace, drawn, "", "", False).draw_on(figure)
    whole, close = figure.axes
    tops = [shape.get_paths()[0].vertices[:, 1].max() for shape in close.collections]
    assert tops == pytest.approx([33, 28.1], abs=0.01) and len(whole.collections) == 2
    assert np.ptp(close.get_xlim()) < 1


def test_a_separation_reaches_the_report(tmp_path):
    data = chrom.simulate().chromatograms
    found = chrom.separate(data)
    summary = chrom.summarize_peaks(found.peaks)
    page = page_of(summary, tmp_path, chromatograms=data, components=found.components)
    assert b"Measured" in base64.b64decode(re.search('xml;base64,([^"]+)', page)[1])


@given(st.lists(st.tuples(st.floats(-1e4, 1e4), st.floats(1e-3, 10)), min_size=1, max_size=8))
def test_a_column_has_one_number_of_decimals_and_keeps_what_is_certain(pairs):
    cells = [[Cell(rounded(value, margin) + "*", value)] for value, margin in pairs]
    *rows, last = Section("", ["x"], [*cells, [Cell("<LOQ")]]).with_even_decimals().rows
    assert len({len(cell.text.partition(".")[2]) for (cell,) in rows}) == 1
    for (cell,), (value, margin) in zip(rows, pairs, strict=True):
        assert abs(float(cell.text.removesuffix("*")) - value) <= max(margin, 1e-4 * abs(value))
    assert last[0].text == "<LOQ"


def test_a_cell_that_stands_out_has_a_note():
    summary = chrom.summarize(quantified({"x": 50}), standard_recovery=(99.9, 100.1))
    marked = [row for row in sections.sheet(summary).rows if any(c.alert for c in row[4:])]
    assert marked and all("Recovery of standard fails: A" in row[-1].text for row in marked)


def test_a_font_that_was_installed_later_is_found_for_its_letters(tmp_path, monkeypatch):
    letter, builder = "\U00016f01", FontBuilder(1000)
    builder.setupGlyphOrder([".notdef", "a"])
    builder.setupCharacterMap({ord(letter): "a"})
    builder.setupGlyf({name: TTGlyphPen(None).glyph() for name in (".notdef", "a")})
    builder.setupHorizontalMetrics(dict.fromkeys((".notdef", "a"), (900, 0)))
    builder.setupHorizontalHeader()
    builder.setupNameTable({"familyName": "Late", "styleName": "Regular", "psName": "Late"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(tmp_path / "late.ttf")
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [str(tmp_path / "late.ttf")])
    monkeypatch.setattr(lettering, "_system_fonts", lettering._system_fonts.__wrapped__)
    monkeypatch.setattr(lettering, "_families", list(lettering._families))
    monkeypatch.setattr(font_manager.fontManager, "ttflist", [*font_manager.fontManager.ttflist])
    assert lettering.printable(f"a{letter}") == f"a{letter}"
    assert lettering.width(letter, 10) == pytest.approx(9, abs=0.1)


def test_doubts_the_mark_of_the_hand_and_the_dilution_reach_every_table(tmp_path):
    amounts = quantified({"x": 50, "y": 10}, Dilution={"x": 4}).amounts.copy()
    with amounts.unlocked():
        amounts[4, "Doubts"] = "Clipped peak | Drift: it falls by 9% | Integrated by hand"
    summary = chrom.summarize(amounts, ranges={"A": (None, 10)})
    rows = rows_of(page := page_of(summary, tmp_path))
    sheet, injection = (next(r for r in rows if r[0] == k and "†" in "".join(r)) for k in "xA")
    assert sheet[3:5] == ["20.0*†", "4"] and "20.0*†" in injection
    assert sheet[5].startswith("Outside its range: A; Clipped peak: A; Drift: A (it falls by 9%)")
    assert page.count("it falls by 9%") == 3  # on the sheet, as a check's reason, and at the run
    assert "dilution 4" in page
    book = openpyxl.load_workbook(chrom.write_results(summary, tmp_path / "r.xlsx")[0])
    _, x, y, *_ = book["Samples"].iter_rows()
    assert (x[3].number_format, x[4].value, y[3].value) == ('0.0"*†"', 4, "<LOQ")
    head, *rows = book["Injections"].values
    x = dict(zip(head, rows[4], strict=True))
    assert (x["Dilution"], x["Notes"]) == (
        4,
        "Clipped peak; Drift: it falls by 9%; Integrated by hand",
    )


def test_a_diode_arrays_peaks_are_drawn_on_its_mean(tmp_path):
    data = chrom.simulate("diode-array").chromatograms
    peaks = chrom.integrate(data)
    page = page_of(chrom.summarize_peaks(peaks), tmp_path, chromatograms=data)
    picture = base64.b64decode(re.search('xml;base64,([^"]+)', page)[1]).decode()
    assert str(peaks[0]["Channel"]).startswith("Mean of") and str(peaks[0]["Channel"]) in picture


def test_a_compound_without_a_peak_is_named_under_the_peak_table(tmp_path):
    library = typed(Compound=["Here", "Gone"], Retention_time=[2.0, 5.0])
    page = page_of(chrom.summarize_peaks(chrom.identify(chrom.integrate(DATA), library)), tmp_path)
    assert ">Here<" in page and "No peak was found for Gone" in page
