"""UNICORN, NGC and DuoFlow."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orangecontrib.chromatography.core.axis import TIME_AXIS, VOLUME_AXIS
from orangecontrib.chromatography.core.errors import ChromatographyError
from orangecontrib.chromatography.formats.auxiliary import is_auxiliary
from orangecontrib.chromatography.formats.traces import trace

from ..helpers import shared
from . import more_samples
from .more_samples import VALUES, as_text, ngc_rows, unicorn_rows
from .samples import POINTS, TIME, load, put

FILES = more_samples.every_format()


def spans(recording):
    return [(m.kind, round(m.start, 6), round(m.end, 6)) for m in recording.marks]


def test_public_exports_agree_with_an_independent_decoder_and_get_no_warning():
    for entry in json.loads(shared("exports/manifest.json").read_text("utf-8")):
        recordings, notes = load(shared(f"exports/{entry['path']}"))
        assert not notes
        channels = [channel for r in recordings for channel in r.run.detectors]
        found = [
            (len(c.time), c.time[0], c.time[-1], c.time[c.values.argmax()], c.values.max())
            for c in channels
        ]
        for facts in entry["curves"]:
            expected = [facts[key] for key in ("points", "x_first", "x_last", "x_at_max", "max")]
            close = np.isclose(found, expected, 1e-6, 1e-5).all(axis=1)
            assert close.any(), (entry["path"], facts["name"])
            assert channels[close.argmax()].unit == (facts["unit"] or "")
            assert recordings[0].axis.unit == facts["x_unit"]


@pytest.mark.parametrize("name", [name for name in FILES if name.startswith("unicorn")])
def test_every_unicorn_format_gives_volumes_fractions_and_the_injection(tmp_path, name):
    [recording], _ = load(put(tmp_path / name, FILES[name]))
    assert recording.axis == VOLUME_AXIS
    assert (recording.channels[0].name, recording.channels[0].unit) == ("UV", "mAU")
    assert not recording.channels[0].auxiliary and recording.channels[-1].auxiliary
    fractions = [("Fraction", *span) for span in ((0.2, 0.4), (0.4, 0.5), (0.8, 1))]
    assert spans(recording) == [("Injection", 0.1, 0.1), *fractions]
    assert [mark.label for mark in recording.marks[1:]] == ["A1", "A2", "A3"]


@pytest.mark.parametrize(("separator", "decimal"), ["\t.", ",.", ";,", "\t,"])
@pytest.mark.parametrize("margin", [[], [""]])
def test_each_curve_keeps_its_own_axis(tmp_path, separator, decimal, margin):
    text = as_text([margin + row for row in unicorn_rows(5)], separator, decimal)
    [recording], notes = load(put(tmp_path / "a.asc", text))
    assert (recording.sample, recording.date, notes) == ("Lysate 001", "2024-03-15 12:31:03", "")
    conductivity = recording.run.channel("Cond")
    np.testing.assert_allclose(conductivity.time, TIME[::2], atol=1e-8)
    np.testing.assert_allclose(conductivity.values, 5 + TIME[::2])


@pytest.mark.parametrize(
    ("rows", "options", "axis", "end"),
    [
        (unicorn_rows(unit="min"), {}, TIME_AXIS, 1),
        (unicorn_rows(unit="l"), {}, VOLUME_AXIS, 1000),
        (unicorn_rows(unit="CV"), {}, VOLUME_AXIS, 2.5),
        (unicorn_rows(unit="CV", log="Elution"), {"column_volume": 24}, VOLUME_AXIS, 24),
        (ngc_rows("column_volume"), {"column_volume": 5}, VOLUME_AXIS, 5),
        (ngc_rows("time"), {"time_unit": "min"}, TIME_AXIS, 1),
    ],
)
def test_units_of_the_axis(tmp_path, rows, options, axis, end):
    [recording], notes = load(put(tmp_path / "a.csv", as_text(rows)), **options)
    assert (recording.axis, notes) == (axis, "")
    ends = [part.time[-1] for part in recording.channels] + [m.end for m in recording.marks[-1:]]
    np.testing.assert_allclose(ends, end)


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (as_text(unicorn_rows(unit="CV", log="Elution")), "Give the column volume"),
        (as_text(unicorn_rows(unit="cm")), "in 'cm'"),
        (as_text(unicorn_rows(), ",", ","), "inside numbers"),
    ],
    ids=range(3),
)
def test_an_axis_or_a_row_that_cannot_be_told_is_refused(tmp_path, text, told):
    with pytest.raises(ChromatographyError, match=told):
        load(put(tmp_path / "a.csv", text))


@pytest.mark.parametrize(
    ("first", "second", "names"),
    [
        (unicorn_rows(5, run="x"), unicorn_rows(5, run="y"), ["x", "y"]),
        (unicorn_rows(), unicorn_rows(), ["a", "a"]),
        (ngc_rows(run="x"), ngc_rows(run="y"), ["x", "y"]),
    ],
)
def test_runs_side_by_side(tmp_path, first, second, names):
    rows = [left + right for left, right in zip(first, second, strict=True)]
    found, _ = load(put(tmp_path / "a.csv", as_text(rows)))
    assert [recording.name for recording in found] == names
    assert found[0].run.channel_names == found[1].run.channel_names
    assert spans(found[0]) == spans(found[1])


@pytest.mark.parametrize(("rows", "header"), [(unicorn_rows(), 3), (ngc_rows(), 2)])
def test_a_column_that_a_user_added_disturbs_no_curve(tmp_path, rows, header):
    [before], _ = load(put(tmp_path / "a.csv", as_text(rows)))
    rows = [[*row[:2], "Sum" if k < header else k, *row[2:]] for k, row in enumerate(rows)]
    [after], notes = load(put(tmp_path / "a.csv", as_text(rows)))
    assert (after.run.channel_names, after.marks) == (before.run.channel_names, before.marks)
    assert "Column 3 belongs to no curve" in notes


def test_a_cut_between_rows_shows_in_the_curve_that_ends_early(tmp_path):
    assert "cut short" in load(put(tmp_path / "a.csv", as_text(unicorn_rows()[:200])))[1]


def test_an_archive_in_a_folder_with_its_peaks_and_evaluated_curve(tmp_path):
    [recording], _ = load(put(tmp_path / "a.zip", more_samples.unicorn_archive("export/Copy of ")))
    assert recording.sample == "Lysate 001"
    np.testing.assert_allclose(recording.channels[1].time, [0.1, 0.35, 0.6])
    assert [(peak.channel, peak.time, peak.area) for peak in recording.peaks] == [("UV", 0.5, 12)]


def test_a_damaged_curve_does_not_lose_the_others(tmp_path):
    content = more_samples.unicorn_archive(**{"Chrom.1_2_True": b"PK"})
    [recording], notes = load(put(tmp_path / "a.zip", content))
    assert recording.run.channel_names == ["UV"] and "BASEM" in notes


def test_rounded_volumes_come_back_evenly_spaced(tmp_path):
    content = more_samples.unicorn_res(volumes=(np.arange(POINTS) + 2) // 5, step=5 / 300)
    [recording], notes = load(put(tmp_path / "a.res", content))
    np.testing.assert_allclose(recording.channels[0].time[3:-3], TIME[3:-3], atol=1e-9)
    assert not notes


@given(st.lists(st.tuples(st.floats(1e-3, 1), st.integers(1, 60)), min_size=2, max_size=20))
def test_standing_volumes_keep_every_point_in_order_and_in_place(stands):
    gaps, counts = np.transpose(stands)
    volume = np.repeat(np.cumsum(gaps), counts.astype(int))
    [channel] = trace("UV", "", volume, np.arange(len(volume)), VOLUME_AXIS)
    assert np.array_equal(channel.values, np.arange(len(volume)))
    assert np.all(np.diff(channel.time) > 0)
    assert np.abs(channel.time - volume).max() <= gaps.max() / 2


def test_a_long_standstill_makes_no_peak_when_interpolated():
    volume = np.r_[np.arange(50), np.full(2000, 50), np.arange(51, 100)] / 10
    noise = np.random.default_rng(0).normal(size=len(volume))
    [channel] = trace("UV", "", volume, noise, VOLUME_AXIS)
    assert np.abs(channel.at(np.linspace(4, 6, 2001))).max() < 6


def test_duoflow_with_a_time_repeated_at_a_fraction_change(tmp_path):
    seconds = 60 * TIME
    seconds[150] = seconds[149]
    [recording], notes = load(put(tmp_path / "a.txt", more_samples.duoflow(seconds)))
    found = [(c.name, c.unit, c.auxiliary) for c in recording.channels]
    assert found == [
        ("QuadTec 1 280 nm", "AU", False),
        ("GP Pressure", "PSI", True),
        ("Volume", "ml", True),
    ]
    np.testing.assert_allclose(recording.channels[0].values, VALUES)
    assert spans(recording) == [("Fraction", 0.2, 0.496667), ("Fraction", 0.496667, 0.8)]
    assert ([mark.label for mark in recording.marks], notes) == (["33", "34"], "")


@pytest.mark.parametrize(
    ("name", "unit", "expected"),
    [
        ("P2", "MPa", True),
        ("System pressure", "", True),
        ("Conc B", "%", True),
        ("UV2_0nm", "mAU", True),
        ("Cond", "mS/cm", False),
        ("Flow-through", "", False),
        ("High temp", "", False),
        ("Flow", "mAU", False),
        ("FID", "pA", False),
        ("UV 1_280", "mAU", False),
    ],
)
def test_auxiliary_channels(name, unit, expected):
    assert is_auxiliary(name, unit) == expected


@pytest.mark.parametrize("name", ["volume.asc", "minutes.asc"])
@pytest.mark.parametrize("share", [0.3, 0.5, 0.9])
def test_unicorn_text_cut_between_rows_says_so(tmp_path, name, share):
    raw = shared(f"exports/unicorn/{name}").read_bytes()
    cut = raw[: raw.rfind(b"\n", 0, int(share * len(raw))) + 1]
    assert "may be cut short" in load(put(tmp_path / name, cut))[1]


def test_a_lone_curve_that_ends_before_its_fractions_is_cut_short(tmp_path):
    rows = [row[:2] + row[6:8] for row in more_samples.unicorn_rows()]
    whole, half = (more_samples.as_text(part) for part in (rows, rows[: len(rows) // 2]))
    assert not load(put(tmp_path / "a.txt", whole))[1]
    assert "may be cut short" in load(put(tmp_path / "a.txt", half))[1]
