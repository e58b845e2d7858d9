"""PeakSimple, CHROMTAB and JCAMP-DX."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orangecontrib.chromatography.core.errors import ChromatographyError
from orangecontrib.chromatography.formats.jcamp.compression import ordinates

from .more_samples import VALUES, chromtab, difdup, jcamp, peaksimple
from .samples import COUNTS, TIME, load, put


def test_peaksimple_takes_its_rate_and_leaves_its_trailer(tmp_path):
    [recording], notes = load(put(tmp_path / "a", peaksimple()))
    [channel] = recording.channels
    assert (channel.name, notes) == ("FID", "")
    np.testing.assert_allclose([channel.time, channel.values], [TIME, COUNTS])


def test_peaksimple_with_points_lacking(tmp_path):
    text = peaksimple()
    [recording], notes = load(put(tmp_path / "a", text[: len(text) // 2]))
    values = recording.channels[0].values
    assert "cut short" in notes and np.array_equal(values, COUNTS[: len(values)])
    with pytest.raises(ChromatographyError, match="declares 302"):
        load(put(tmp_path / "a", text.replace("=301", "=302")))


@pytest.mark.parametrize("quote", ['"', ""])
def test_chromtab_gives_runs_with_their_signals(tmp_path, quote):
    titles = ["Ion  57.00 (56.70 to 57.70): b.D\\data.ms", "TIC: b.D\\datasim.ms"]
    text = (chromtab() + chromtab("b", titles)).replace('"', quote)
    found, notes = load(put(tmp_path / "a.csv", text))
    assert {r.name: r.run.channel_names for r in found} == {
        "a": ["TIC", "FID1A"],
        "b": ["Ion 57.00", "TIC datasim"],
    }
    assert (found[1].sample, found[1].date, notes) == ("Mix 1", "2019-09-04 10:54:00", "")
    np.testing.assert_allclose([c.values for r in found for c in r.channels], [VALUES] * 4)


@pytest.mark.parametrize(
    "line",
    [
        "1 1 2 3 3 2 1 0 -1 -2 -3",
        "1 1.0E0 2e0 3 3 2 1 0 -1 -2 -0.3E+01",
        "1+1+2+3+3+2+1+0-1-2-3",
        "1 1BCCBA@abc",
        "1 1JJ%jjjjjj",
        "1 1JT%jX",
        "1 ABCTBA@abc",
    ],
)
def test_each_spelling_of_a_jcamp_line(line):
    assert ordinates(line)[0] == [1, 2, 3, 3, 2, 1, 0, -1, -2, -3]


@given(st.lists(st.sampled_from([0, 1, -7, 55, -123456]), min_size=2, max_size=60))
def test_any_signal_survives_differences_and_repeats(steps):
    counts = np.cumsum([0, *steps])
    assert ordinates(difdup(counts))[0] == counts.tolist()


def test_a_lost_jcamp_line_is_refused(tmp_path):
    lines = difdup(COUNTS).splitlines(keepends=True)
    with pytest.raises(ChromatographyError, match="check value"):
        load(put(tmp_path / "a.jdx", jcamp(body="".join(lines[:15] + lines[16:]))))


def test_jcamp_times_come_from_the_lines_where_no_range_is_stated(tmp_path):
    [recording], _ = load(put(tmp_path / "a.jdx", jcamp(FIRSTX=None, LASTX=None)))
    np.testing.assert_allclose(recording.channels[0].time, TIME)


def test_jcamp_pages_are_channels(tmp_path):
    text = "##TITLE=a\n##DATA TYPE=HPLC UV-VIS\n##SYMBOL=T,X,Y\n##UNITS=nm, MINUTES, mAU\n"
    for wavelength in (210, 254):
        text += f"##PAGE=Wavelength= {wavelength}\n##DATA TABLE= (XY..XY), PEAKS\n"
        text += f"0, 1; 0.5, {wavelength}; 1, 2\n"
    [recording], notes = load(put(tmp_path / "a.jdx", text + "##END=\n"))
    found = [(c.wavelength, c.unit, c.time[1], c.values[1]) for c in recording.channels]
    assert (found, notes) == ([(210, "mAU", 0.5, 210), (254, "mAU", 0.5, 254)], "")


def test_jcamp_scans_without_spectra_are_one_signal(tmp_path):
    scan = "##RETENTION_TIME={}\n##TIC={}\n##NPOINTS=0\n##XYDATA=(X,Y)\n"
    text = "##TITLE=a\n" + "".join(scan.format(30 * k, k * k) for k in range(3)) + "##END=\n"
    [channel] = load(put(tmp_path / "a.jdx", text))[0][0].channels
    assert (channel.time.tolist(), channel.values.tolist()) == ([0, 0.5, 1], [0, 1, 4])
