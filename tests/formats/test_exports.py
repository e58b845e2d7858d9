import numpy as np
import pytest

from orangecontrib.chromatography.core.errors import ChromatographyError

from . import samples
from .samples import COUNTS, SCALE, SPECTRA, TIME, WAVELENGTHS, load, put


@pytest.mark.parametrize("separator", ["\t", ",", ";"])
@pytest.mark.parametrize("decimal", [".", ","])
def test_shimadzu_in_any_locale(tmp_path, separator, decimal):
    [recording], notes = load(put(tmp_path / "a.txt", samples.shimadzu(separator, decimal)))
    signal, *array = recording.channels
    assert (signal.name, signal.unit, recording.sample) == ("Detector A-Ch1", "mV", "Mix 1")
    np.testing.assert_allclose([signal.time, signal.values], [TIME, COUNTS * SCALE], atol=1e-8)
    assert [channel.wavelength for channel in array] == list(WAVELENGTHS)
    np.testing.assert_allclose(array[4].values, SPECTRA[:, 4] / 1000)
    if separator == decimal:
        assert "peak table" in notes
        assert not recording.peaks
    else:
        [peak] = recording.peaks
        assert (peak.channel, peak.name, notes) == (signal.name, "Caffeine", "")
        assert peak.area * peak.area_scale == pytest.approx(9283.8)


def test_a_wrong_point_count_is_reported(tmp_path):
    text = samples.shimadzu().replace("# of Points\t301", "# of Points\t21,084")
    assert "declares 21,084 points but holds 301" in load(put(tmp_path / "a.txt", text))[1]


@pytest.mark.parametrize("version", [6, 7])
@pytest.mark.parametrize("marks", [".,", ",.", ", ", ",\u00a0", ".'", ".’"])
def test_chromeleon_thousands_show_only_in_tall_peaks(tmp_path, version, marks):
    [recording], notes = load(put(tmp_path / "a.txt", samples.chromeleon(version, *marks)))
    [channel] = recording.channels
    np.testing.assert_allclose(channel.values, COUNTS * SCALE)
    assert (channel.name, channel.unit, recording.sample, notes) == ("UV_1", "mAU", "Mix 1", "")


def test_chromeleon_maximum_checks_the_points(tmp_path):
    text = samples.chromeleon().replace("Max.\t1,234", "Max.\t1")
    assert "maximum" in load(put(tmp_path / "a.txt", text))[1]


def test_chromeleon_steps_are_never_taken_for_the_signal(tmp_path):
    rows = [["Chromatogram Data:"], ["Time (min)", "Step (s)", "Value (mAU)"], [0, 1, ""], [1, 1]]
    with pytest.raises(ChromatographyError, match="a value"):
        load(put(tmp_path / "a.txt", samples.table(rows)))


def test_chromeleon_3d_field(tmp_path):
    rows = [["Raw Data:"], ["Time (min)", "Integr.Time (s)", *WAVELENGTHS]]
    rows += [[time, 0.2, *row] for time, row in zip(TIME, SPECTRA, strict=True)]
    [recording], _ = load(put(tmp_path / "a.txt", samples.table(rows)))
    np.testing.assert_array_equal([channel.values for channel in recording.channels], SPECTRA.T)


@pytest.mark.parametrize("separator", ["\t", ","])
def test_ezchrom_channels_have_their_own_rate_and_multiplier(tmp_path, separator):
    second = load(put(tmp_path / "a.asc", samples.ezchrom(separator)))[0][0].channels[1]
    np.testing.assert_allclose([second.time, second.values], [TIME[::2], 2 * COUNTS[::2]])


def test_empower_3d(tmp_path):
    [recording], notes = load(put(tmp_path / "a.arw", samples.empower(three_d=True)))
    assert [channel.wavelength for channel in recording.channels] == list(WAVELENGTHS)
    np.testing.assert_allclose([c.values for c in recording.channels], SPECTRA.T * SCALE)
    assert (recording.sample, notes) == ("Mix 1", "")


@pytest.mark.parametrize(
    ("head", "sample"),
    [
        ("", ""),
        ('"SampleName"\r"7"\r', "7"),
        ('"SampleName"\t"A"\r"Vial"\t"3"\r"Channel"\t"UV"\r', "A"),
        ('"SampleName"\t"A"\r', "A"),
    ],
)
def test_empower_headers_are_the_users_choice(tmp_path, head, sample):
    text = head + samples.table(samples.plain_rows(",")[1:], end="\r")
    [recording], notes = load(put(tmp_path / "a.ARW", text))
    np.testing.assert_allclose(recording.channels[0].values, COUNTS * SCALE)
    assert (recording.sample, notes) == (sample, "")


@pytest.mark.parametrize("values", ['1234\t5\t"A"', "1234\t5\t7"])
def test_empower_header_numbers_are_no_point(tmp_path, values):
    head = f'"Injection Id"\t"Vial"\t"SampleName"\r{values}\r'
    [recording], notes = load(
        put(tmp_path / "a.arw", head + samples.table(samples.plain_rows()[1:]))
    )
    np.testing.assert_allclose(recording.channels[0].time, TIME, atol=1e-8)
    assert not notes


def test_shimadzu_batch_in_one_file_is_several_runs(tmp_path):
    second = samples.shimadzu(counts=2 * COUNTS).replace("Mix 1", "Mix 2")
    runs, notes = load(put(tmp_path / "a.txt", samples.shimadzu() + "\r\n" + second))
    assert ([run.name for run in runs], notes) == (["Mix 1", "Mix 2"], "")
    np.testing.assert_allclose(runs[1].channels[0].values, 2 * COUNTS * SCALE)


@pytest.mark.parametrize("title", ["SFC Chromatogram(Detector A-Ch1)", "Chromatogram"])
def test_shimadzu_chromatograms_of_any_kind_are_read(tmp_path, title):
    text = samples.shimadzu().replace("LC Chromatogram(Detector A-Ch1)", title)
    assert title in text
    [recording], _ = load(put(tmp_path / "a.txt", text))
    np.testing.assert_allclose(recording.channels[0].values, COUNTS * SCALE)


def test_chromeleon_comments_are_no_data_and_a_field_has_a_unit(tmp_path):
    rows = [["Comment", "levels"], [1, 2], ["Signal Min. (mAU)", 0], ["Raw Data:"]]
    rows += [["Time (min)", "Integr.Time (s)", *WAVELENGTHS]]
    rows += [[time, 0.2, *row] for time, row in zip(TIME, SPECTRA, strict=True)]
    [recording], notes = load(put(tmp_path / "a.txt", samples.table(rows)))
    np.testing.assert_array_equal(recording.channels[0].values, SPECTRA[:, 0])
    assert (recording.channels[0].unit, notes) == ("mAU", "")
