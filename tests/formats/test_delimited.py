from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orangecontrib.chromatography.core.errors import ChromatographyError
from orangecontrib.chromatography.formats.options import TextOptions
from orangecontrib.chromatography.formats.text.numbers import read_block

from .samples import COUNTS, SCALE, TIME, load, plain_rows, put, spelled, table, workbook

VALUES = COUNTS * SCALE
HEAD, *BODY = plain_rows()


@pytest.fixture
def read(tmp_path):
    """Channels and warnings of a file that holds one run."""

    def read(content, **options):
        [recording], notes = load(put(tmp_path / "a.csv", content), **options)
        return recording.channels, notes

    return read


def quoted(rows):
    return [[f'"{cell}"' for cell in row] for row in rows]


AS_SAVED = {
    **{
        f"separator {s!r}": table([HEAD, *BODY], s) for s in (",", ";", "\t", "|", " ", "   ", ", ")
    },
    **{f"decimal comma {s!r}": table(plain_rows(","), s) for s in (";", "\t", " ")},
    **{f"marks {m!r}": table(plain_rows(*m), ";") for m in (".,", ",.", ", ", ",\u202f", ".'")},
    "quoted decimal commas": table(quoted(plain_rows(",")), ","),
    "quoted thousands": table(quoted(plain_rows(".", ",")), ","),
    **{e: table([HEAD, *BODY]).encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "old Mac lines": table([HEAD, *BODY], ",", "\r"),
    "no last line end": table([HEAD, *BODY], ",").rstrip(),
    "title": table([["Run 7, 12.03.2024"], ["Points", 301], [2024], [], HEAD, *BODY], ","),
    "long title": table([[f"Setting {i}", i] for i in range(250)] + [HEAD, *BODY], ","),
    "padded title": table([["Caffeine", ""], HEAD, *BODY], ";"),
    "comment header": table([["# made today"], ["# Time (min)", "UV (mAU)"], *BODY], ","),
    "units row": table([["Time", "UV"], ["min", "mAU"], *BODY], ","),
    "bracketed units": table([["t", "UV"], ["[min]", "[mAU]"], *BODY], " "),
    "rule under header": table([HEAD, ["-----", "-----"], *BODY], "  "),
    "empty rows": table([HEAD, [], *BODY[:9], ["", "", "", ""], [], *BODY[9:], ["", ""]], ";"),
    "trailing separators": table([[*row, ""] for row in [HEAD, *BODY]], ","),
    "leading separators": table([["", *row] for row in [HEAD, *BODY]], "\t"),
    "row numbers": table([["", *HEAD], *([i, *row] for i, row in enumerate(BODY))], ","),
    "time last": table([row[::-1] for row in [HEAD, *BODY]], ","),
    "newest first": table([HEAD, *BODY[::-1]], ","),
    "true minus": table([HEAD, *BODY], ";").replace("-", "−"),
    "trailer": table([HEAD, *BODY, [], ["End of data"], ["IPOINT=2", 6, -39, 0]], ","),
    "units above": table([["Time", "min"], ["UV", "mAU"], ["Time", "UV"], *BODY], ","),
    "units of the axes": table([["X unit: Minutes"], ["Y unit: mAU"], ["x", "UV"], *BODY], ","),
    "rate above": table([["Rate", "5 Hz"], ["Time", HEAD[1]], *BODY], ";"),
    "workbook": workbook(A=[["Title"], [], HEAD, *np.c_[TIME, VALUES].tolist()]),
    "workbook of text": workbook(A=plain_rows(",", ".")),
}


@pytest.mark.parametrize("way", AS_SAVED)
def test_files_as_people_save_them_equal_a_clean_one(read, way):
    [channel], notes = read(AS_SAVED[way])
    assert (channel.name, channel.unit, notes) == ("UV", "mAU", "")
    np.testing.assert_allclose([channel.time, channel.values], [TIME, VALUES], 1e-12, 1e-8)


@given(
    st.lists(st.integers(-(10**11), 10**11), min_size=1, max_size=20),
    st.sampled_from([".,", ",.", ", ", ".'", ".\u00a0"]),
    st.integers(0, 4),
)
def test_any_spelling_gives_the_number(counts, marks, digits):
    values = np.array(counts) / 10**digits
    rows = [[spelled(0.5, marks[0]), spelled(value, *marks, digits)] for value in values]
    block = read_block(table(rows, ";", "\n").encode(), ";")
    np.testing.assert_allclose(block.columns[1], values, 1e-15)


@pytest.mark.parametrize(
    ("head", "encoding", "name"),
    [
        ("Время, мин;Сигнал, мВ", "cp1251", ("Сигнал", "мВ")),
        ("Zeit [min];Intensität [µV]", "cp1252", ("Intensität", "µV")),
        ("时间(分);信号(mV)", "gbk", ("信号", "mV")),
        ("保持時間（分）;強度 (uV)", "cp932", ("強度", "uV")),
        ("時間(分鐘);訊號(mV)", "cp950", ("訊號", "mV")),
        ("시간(분);신호(mV)", "cp949", ("신호", "mV")),
    ],
)
def test_windows_code_pages(read, head, encoding, name):
    [channel], notes = read((f"{head}\n" + table(plain_rows(",")[1:], ";")).encode(encoding))
    assert ((channel.name, channel.unit), notes) == (name, "")


def test_another_code_page_can_be_named(read):
    text = table([["Time (min)", "Stężenie"], *BODY]).encode("cp1250")
    assert read(text, encoding="cp1250")[0][0].name == "Stężenie"


@pytest.mark.parametrize(
    ("title", "per_minute"),
    [
        ("Time (ms)", 60000),
        ("time_s", 60),
        ("t/sec", 60),
        ("RT [min]", 1),
        ("X(Seconds)", 60),
        ("Hours", 1 / 60),
        ("Time (1/100 min)", 100),
        ("Zeit [0.01 min]", 100),
        ("Time (10 ms)", 6000),
        ("Time 2 (min)", 1),
    ],
)
def test_time_units(read, title, per_minute):
    [channel], notes = read(table([[title, "UV"], *np.c_[TIME * per_minute, VALUES]], ","))
    np.testing.assert_allclose(channel.time, TIME)
    assert not notes


@pytest.mark.parametrize("head", [[], [["time", "UV"]], [["x", "y"]]])
def test_an_unstated_unit_is_shown_as_assumed_until_it_is_set(tmp_path, head):
    path = put(tmp_path / "a.csv", table(head + BODY, ","))
    [assumed], notes = load(path)
    [known], silence = load(path, time_unit="s")
    assert (assumed.time_assumed, known.time_assumed, silence) == (True, False, "")
    assert "minutes were assumed" in notes
    np.testing.assert_allclose(known.channels[0].time, TIME / 60, atol=1e-9)


@pytest.mark.parametrize(
    ("start", "pattern"),
    [
        (datetime(2024, 1, 1), "%H:%M:%S.%f"),
        (datetime(2024, 1, 1), "%M:%S,%f"),
        (datetime(2024, 1, 1, 23, 59, 30), "%H:%M:%S.%f"),
        (datetime(2024, 1, 1, 11, 59, 30), "%m/%d/%Y %I:%M:%S.%f %p"),
        (datetime(2024, 1, 1, 0, 10), "%Y-%m-%dT%H:%M:%S.%f"),
    ],
)
def test_clock_times(read, start, pattern):
    clock = [(start + timedelta(minutes=time)).strftime(pattern) for time in TIME]
    [channel], _ = read(table([["Time", "UV"], *zip(clock, VALUES, strict=True)], ";"))
    np.testing.assert_allclose([channel.time, channel.values], [TIME, VALUES], atol=1e-9)


def test_spreadsheet_durations_and_sheets(tmp_path):
    rows = [["Time", "UV"], *([timedelta(seconds=i), i * i] for i in range(90))]
    found, notes = load(put(tmp_path / "b.xlsx", workbook(Notes=[["hello"]], A=rows, B=rows)))
    assert [recording.name for recording in found] == ["b A", "b B"]
    np.testing.assert_allclose(found[0].channels[0].time, np.arange(90) / 60)
    assert "Sheet 'Notes'" in notes


@pytest.mark.parametrize("head", [[["Time (s)", "UV", "Time (s)", "RI"]], []])
def test_a_time_column_for_each_channel(read, head):
    rows = [[i, (i - 20) ** 2, *([2 * i + 0.5, i % 7] if i < 20 else ["", ""])] for i in range(40)]
    (first, second), notes = read(table(head + rows, ","), time_unit="s")
    np.testing.assert_allclose(first.time * 60, np.arange(40))
    np.testing.assert_allclose(second.time * 60, 2 * np.arange(20) + 0.5)
    assert not notes


@pytest.mark.parametrize("name", ["Detector", "Sample", "Channel", "T", "Time-resolved FL", "N"])
def test_a_signal_is_kept_whatever_its_name(read, name):
    channels, notes = read(table([["Time (min)", name, "B"], *np.c_[TIME, VALUES, -VALUES]], ","))
    assert ([channel.name for channel in channels], notes) == ([name, "B"], "")
    np.testing.assert_allclose(channels[1].time, TIME)


def test_names_over_pairs_of_columns(read):
    text = "UV,,Cond,\nmin,mAU,min,mS\n0,1,0.5,3\n1,2,1.5,1\n2,1,2.5,3\n"
    found = [(c.name, c.unit, c.time[0]) for c in read(text)[0]]
    assert found == [("UV", "mAU", 0), ("Cond", "mS", 0.5)]


def test_the_time_column_can_be_chosen(read):
    text = table([["UV", "Position"], *(row[::-1] for row in BODY)], ",")
    with pytest.raises(ChromatographyError, match="Choose the time column"):
        read(text)
    for choice in ("position", 2, "2"):
        np.testing.assert_allclose(read(text, time_column=choice)[0][0].values, VALUES)
    with pytest.raises(ChromatographyError, match="no column 'x'.*'Position'"):
        read(text, time_column="x")


@pytest.mark.parametrize(("mark", "first"), [(",", 1.234), (".", 1234)])
def test_an_ambiguous_comma_is_asked_about(read, mark, first):
    text = "Time (s);UV\n0;1,234\n1;987\n2;12,345\n"
    with pytest.raises(ChromatographyError, match="'1,234'.*Set the decimal mark"):
        read(text)
    assert read(text, decimal=mark)[0][0].values[0] == first


@pytest.mark.parametrize(
    "rows",
    [
        table(plain_rows(".", ","), ","),
        table(plain_rows(".", ",")[1:], ","),
        table(plain_rows(","), ","),
        table(plain_rows(",", " "), " "),
        "Time A B\n0 1 2\n1 3\n2 4 5\n3 4 5\n",
    ],
    ids=range(5),
)
def test_cells_that_could_slip_into_another_column_are_refused(read, rows):
    with pytest.raises(ChromatographyError, match="wrong one"):
        read(rows)


@pytest.mark.parametrize(
    ("row", "at", "told"),
    [
        (["0.5", "OVER"], 150, "'OVER'"),
        (["0.5", "inf"], 150, "infinite"),
        (["0.5", ""], 150, ""),
        (["0", "OVER"], 0, "'OVER'"),
        (["#REF!", "5"], 0, "no time"),
        (["Total", "5"], 300, "'Total'"),
    ],
)
def test_a_spoilt_row_is_a_gap_and_nothing_more(read, row, at, told):
    [channel], notes = read(table([HEAD, *BODY[:at], row, *BODY[at + 1 :]], ","))
    np.testing.assert_allclose(channel.values, np.delete(VALUES, at))
    assert channel.name == "UV"
    assert told in notes and bool(told) == bool(notes)


def test_a_stray_quote_does_not_swallow_rows_in_silence(read):
    rows = [[*row, '"odd' if i in (20, 250) else "ok"] for i, row in enumerate(BODY)]
    assert "231 lines" in read(table([[*HEAD, "Remark"], *rows], ","))[1]


def test_rounded_times_lose_no_point(read):
    [channel], notes = read(table([HEAD, *np.c_[TIME.round(2), VALUES]], ","))
    np.testing.assert_allclose([channel.time, channel.values], [TIME, VALUES], atol=1e-3)
    assert "spaced evenly" in notes


def test_stacked_runs_and_channels(tmp_path):
    def found(rows):
        recordings, _ = load(put(tmp_path / "a.csv", table(rows, ",")))
        return [(r.name, c.name, len(c.time)) for r in recordings for c in r.channels]

    assert found([HEAD, *BODY, HEAD, *BODY]) == [("a", "UV", 301)] * 2
    rows = [[run, name, *row] for row in BODY for run in ("01", "NA") for name in "AB"]
    expected = [(run, name, 301) for run in ("01", "NA") for name in "AB"]
    assert found([["Run", "Channel", *HEAD], *rows]) == expected


@pytest.mark.parametrize("decimal", [".", ","])
@pytest.mark.parametrize("head", [[], [["UV"]]])
def test_signals_without_times_take_an_interval(read, decimal, head):
    text = table(head + [row[1:] for row in plain_rows(decimal)[1:]])
    with pytest.raises(ChromatographyError, match="sampling interval"):
        read(text)
    [channel], notes = read(text, sampling_interval=0.2)
    np.testing.assert_allclose([channel.time, channel.values], [TIME, VALUES])
    assert not notes


@pytest.mark.parametrize("form", ["bare", "timed", "columns"])
def test_multiplexed_detectors_get_their_true_times(read, form):
    seconds = np.arange(60) * 0.5
    stream = 100 * (np.arange(60) % 3) + seconds  # detector k reads 100 k + t
    rows, interval = {
        "bare": (stream[:, None], 0.5),
        "timed": ([["Time (s)", "ADC"], *np.c_[seconds, stream]], None),
        "columns": (stream.reshape(-1, 3), 1.5),
    }[form]
    channels, notes = read(table(rows), multiplexed=3, sampling_interval=interval)
    assert (len(channels), notes) == (3, "")
    for k, channel in enumerate(channels):
        np.testing.assert_allclose(channel.values, 100 * k + 60 * channel.time)


def test_a_lost_reading_in_a_stream_is_reported(read):
    rows = [["Time (s)", "ADC"], *([i, i % 3] for i in range(60) if i != 30)]
    assert "change places" in read(table(rows), multiplexed=3)[1]


@pytest.mark.parametrize(
    "options",
    [
        {"separator": "x"},
        {"decimal": ";"},
        {"time_unit": "days"},
        {"sampling_interval": float("nan")},
        {"multiplexed": 0},
        {"column_volume": -1},
        {"encoding": "morse"},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(ChromatographyError):
        TextOptions(**options)


@pytest.mark.parametrize(
    "head",
    [
        "Time (s),UV (mAU),RI (mV)\n# new column, lot 7, 30 °C",
        "Time (s),UV (mAU),RI (mV)\nNote,lamp changed,by hand\nFlushed for some time",
        "Time（s）,UV（mAU）,RI（mV）,Unused\n# new column, lot 7",
        "Time (s),UV (mAU),RI (mV)\nSampling rate: 1 Hz",
        "Title\nTime,UV,RI\ns,mAU,mV\nblank run, second try\na\nb",
        "Time,UV,RI\nblank run, second try\ns,mAU,mV",
    ],
)
def test_remarks_under_the_header_leave_its_names(tmp_path, head):
    rows = "".join(f"\n{k},{k % 3}.5,{k % 4}" for k in range(30))
    [run], _ = load(put(tmp_path / "a.csv", head + rows))
    assert [(c.name, c.unit) for c in run.channels] == [("UV", "mAU"), ("RI", "mV")]
    assert run.channels[0].time[-1] == pytest.approx(29 / 60)
