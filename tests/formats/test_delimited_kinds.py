"""Volumes, repeats, what stands above and below a table, code pages, and workbooks."""

from io import BytesIO
from zipfile import ZipFile

import numpy as np
import pytest
import xlsxwriter

from orangecontrib.chromatography.core.errors import ChromatographyError

from .more_samples import VALUES, pairs
from .samples import TIME, load, plain_rows, put, table, workbook, zipped

HEAD, *BODY = plain_rows()


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        content = table(content, ",") if isinstance(content, list) else content
        [recording], notes = load(put(tmp_path / "a.csv", content), **options)
        return recording, notes

    return read


@pytest.mark.parametrize(
    ("head", "options", "end"),
    [
        ([["ml", "mAU"]], {}, 1),
        ([["Elution volume (µL)", "UV"]], {}, 1e-3),
        ([["Ve [mL]", "UV"]], {}, 1),
        ([["Volume", "UV"], ["ml", "mAU"]], {}, 1),
        ([["CV", "UV"]], {"column_volume": 24}, 24),
        ([], {"time_unit": "mL"}, 1),
    ],
)
def test_a_volume_is_not_a_time(read, head, options, end):
    recording, notes = read(head + BODY, **options)
    assert (recording.axis.unit, notes) == ("mL", "")
    np.testing.assert_allclose(recording.channels[0].time, TIME * end, atol=1e-6 * end)


def test_a_stray_letter_is_no_litre(read):
    recording, notes = read([["Volume L arm", "UV"], *BODY])
    assert recording.channels[0].time[-1] == 1 and "millilitres were assumed" in notes


def test_a_volume_beside_a_time_is_an_auxiliary_channel(read):
    recording, _ = read([["Volume (ml)", *HEAD], *np.c_[TIME / 2, TIME, VALUES]])
    assert recording.axis.unit == "min"
    assert [(c.name, c.auxiliary) for c in recording.channels] == [
        ("Volume (ml)", True),
        ("UV", False),
    ]


@pytest.mark.parametrize(
    "head",
    [
        [["ml", "UV", "ml", "Cond"]],
        [["UV", "", "Cond", ""], ["ml", "mAU", "ml", "mS/cm"]],
        [["Volume 1 (ml)", "UV", "Volume 2 (ml)", "Cond"]],
        [["x1", "UV", "x2", "Cond"]],
    ],
)
def test_an_axis_for_each_curve_even_if_a_signal_rises(read, head):
    rows = pairs(np.c_[TIME, VALUES], np.c_[TIME, 5 + 30 * TIME][::2])
    recording, _ = read(head + rows, time_unit="mL")
    np.testing.assert_allclose(recording.run.channel("Cond").time, TIME[::2])


def test_curves_against_time_and_against_volume_do_not_share_an_axis(tmp_path):
    rows = [["min", "UV", "ml", "Cond"], *pairs(np.c_[TIME, VALUES], np.c_[TIME, VALUES][::2])]
    found, _ = load(put(tmp_path / "a.csv", table(rows)))
    assert [(r.axis.unit, r.run.channel_names) for r in found] == [
        ("min", ["UV"]),
        ("mL", ["Cond"]),
    ]


def test_a_few_repeated_times_lose_no_point(read):
    time = np.r_[TIME[:100], np.full(40, TIME[100]), TIME[101:-39]]
    recording, notes = read([HEAD, *np.c_[time, VALUES]])
    [channel] = recording.channels
    np.testing.assert_allclose([channel.time, channel.values], [time, VALUES], atol=0.5 / 300)
    assert "kept in order" in notes


@pytest.mark.parametrize("title", ["Time (min/100)", "Time (min x 100)", "Time (100 min)"])
def test_a_factor_that_can_be_read_two_ways_is_refused(read, title):
    with pytest.raises(ChromatographyError, match="two ways"):
        read([[title, "UV"], *BODY])


@pytest.mark.parametrize(
    "line", ["Sampling rate: 5 Hz", "Points/Second,5.00", "Interval (ms),200", "# Rate = 5Hz"]
)
def test_a_rate_above_the_table_gives_the_times(read, line):
    recording, notes = read([[line], *VALUES[:, None]])
    [channel] = recording.channels
    np.testing.assert_allclose([channel.time, channel.values], [TIME, VALUES])
    assert (channel.name, notes) == ("Signal 1", "")


def test_a_peak_list_below_the_table_is_no_data(read):
    peaks = [[], ["Peaks"], ["RT", "Area"], *([k / 20, 1e6] for k in range(12)), ["Sum", 1.2e7]]
    recording, notes = read([HEAD, *BODY, *peaks])
    np.testing.assert_allclose(recording.channels[0].values, VALUES)
    assert "from 'Peaks' on" in notes


def test_a_remark_shortly_before_the_end_is_no_trailer(read):
    recording, _ = read([HEAD, *BODY[:-5], ["Lamp off"], *BODY[-5:], ["End"]])
    np.testing.assert_allclose(recording.channels[0].values, VALUES)


@pytest.mark.parametrize(
    ("name", "encoding"), [("咖啡因标准", "gbk"), ("カフェイン", "cp932"), ("카페인", "cp949")]
)
def test_a_code_page_that_cannot_be_told_is_asked_for(read, name, encoding):
    content = table([["Time (min)", name], *BODY]).encode(encoding)
    assert "Set the code page" in read(content)[1]
    recording, notes = read(content, encoding=encoding)
    assert (recording.run.channel_names, notes) == ([name], "")


@pytest.mark.parametrize(("mark", "value"), [(",", 15.251), (".", 15251)])
def test_a_text_cell_among_numbers_shows_no_decimal_mark(read, mark, value):
    content = workbook(A=[HEAD, [0, 14.5], [0.5, "15,251"], [1, 16.25]])
    with pytest.raises(ChromatographyError, match="'15,251'.*Set the decimal mark"):
        read(content)
    assert read(content, decimal=mark)[0].channels[0].values.tolist() == [14.5, value, 16.25]


def test_a_text_cell_that_proves_its_mark_is_read(read):
    recording, notes = read(workbook(A=[HEAD, [0, 14.5], [0.5, "15,25"], [1, 16.25]]))
    assert (recording.channels[0].values[1], notes) == (15.25, "")


def test_uncalculated_formulas_are_named_as_the_cause(read):
    rows = [HEAD, *([k, f"=A{k + 2}*2"] for k in range(9))]
    with_zeros = BytesIO()
    with xlsxwriter.Workbook(with_zeros, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    for content in (workbook(A=rows), with_zeros.getvalue()):
        with pytest.raises(ChromatographyError, match="never calculated"):
            read(content)
    assert "never calculated" in read(workbook(A=[HEAD, [0, 1], [1, "=1+1"], [2, 3]]))[1]


def test_a_strict_workbook_is_named_as_the_cause(read):
    book = ZipFile(BytesIO(workbook(A=[HEAD, *BODY])))
    usual = b"schemas.openxmlformats.org/spreadsheetml/2006"
    strict = b"purl.oclc.org/ooxml/spreadsheetml"
    with pytest.raises(ChromatographyError, match="Strict Open XML"):
        read(zipped({name: book.read(name).replace(usual, strict) for name in book.namelist()}))
