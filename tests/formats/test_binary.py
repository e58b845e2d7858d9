import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import netcdf_file

from orangecontrib.chromatography.core.errors import ChromatographyError
from orangecontrib.chromatography.formats.agilent.signals import read_signal
from orangecontrib.chromatography.formats.problems import named

from ..helpers import corpus
from . import samples
from .samples import COUNTS, SCALE, SPECTRA, TIME, WAVELENGTHS, load, put

# Absolute values whose own words look like the mark that announces one.
TRICKY = st.sampled_from([32767, 32767 << 16 | 32767, 32767 << 32, -32768, -1, 0])


@given(
    st.lists(TRICKY | st.integers(-(2**46), 2**46) | st.integers(-99, 99), min_size=3, max_size=40),
    st.sampled_from(["81", "181"]),
)
def test_second_differences_give_back_any_counts(counts, version):
    counts = [*counts, counts[-1] + 1, counts[-1] + 3]
    [channel] = read_signal(samples.agilent_ch(version, counts), "").channels
    np.testing.assert_array_equal(channel.values, np.array(counts) * SCALE)


def test_intercept_and_description_are_applied():
    recording = read_signal(samples.agilent_ch("130", intercept=7), "dad1a")
    [channel] = recording.channels
    np.testing.assert_allclose(channel.values, COUNTS * SCALE + 7)
    assert (channel.name, channel.unit) == ("DAD1A 254 nm", "mAU")
    assert (recording.sample, recording.date) == ("Mix 1", "2023-07-24 21:37:10")


@pytest.mark.parametrize("version", ["30", "130"])
def test_a_level_signal_cut_anywhere_is_refused(version):
    whole = samples.agilent_ch(version, np.zeros(108, int))
    for lacking in range(2, 60):
        with pytest.raises(ChromatographyError), named("a.ch"):
            read_signal(whole[:-lacking], "")


def test_bytes_after_the_end_mark_do_no_harm():
    [channel] = read_signal(samples.agilent_ch("30") + b"\0\0padding", "").channels
    np.testing.assert_allclose(channel.values, COUNTS * SCALE)


@pytest.mark.parametrize("finished", [True, False])
def test_cut_spectra_keep_their_sound_part(tmp_path, finished):
    whole = samples.agilent_uv(finished=finished)
    [recording], notes = load(put(tmp_path / "dad1.uv", whole[:-3000]))
    points = len(recording.channels[0].time)
    assert [channel.wavelength for channel in recording.channels] == list(WAVELENGTHS)
    np.testing.assert_allclose(recording.channels[1].values, SPECTRA[:points, 1] * SCALE)
    assert 100 < points < 301
    assert "dad1.uv" in notes


def test_a_change_of_wavelength_range_is_refused():
    other = samples.agilent_uv(step=40, finished=False)[4096:]
    with pytest.raises(ChromatographyError, match="range changes"):
        read_signal(samples.agilent_uv(finished=False)[:-40] + other, "")


def test_spectra_match_chemstations_own_export():
    [binary], _ = load(corpus("agilent/uv131-with-export/dad1.uv"))
    [exported], _ = load(corpus("agilent/uv131-with-export/dad1.csv"))
    ours, theirs = binary.run.channel("220 nm"), exported.run.channel("220 nm")
    np.testing.assert_allclose([ours.time, ours.values], [theirs.time, theirs.values], atol=1e-9)


def test_a_folder_names_what_it_skips(tmp_path):
    unknown = b"\x03999" + samples.agilent_ch("179")[4:]
    files = {"dad1a.Ch": samples.agilent_ch("130"), "MSD1.MS": b"", "NEW1A.ch": unknown}
    files |= {"DAD1.UV": samples.agilent_uv(), "FLD1.uv": samples.agilent_uv(), "RUN.LOG": "ok"}
    files |= {"RID1A.CSV": samples.table(samples.plain_rows()[1:], ",").encode("utf-16")}
    [recording], notes = load(put(tmp_path / "mix.d", files))
    assert recording.name == "mix"
    assert {"DAD1A 254 nm", "RID1A", "210 nm", "FLD1 210 nm"} < set(recording.run.channel_names)
    assert "MSD1.MS" in notes
    assert "'NEW1A.ch': It is an Agilent file of version 999" in notes
    assert "RUN.LOG" not in notes
    assert not recording.time_assumed


def test_printed_report_gives_the_same_peaks_as_the_csv_report(tmp_path):
    source = corpus("agilent/gc-fid-tcd/001F0101.D")
    files = {p.name: p.read_bytes() for p in source.iterdir() if p.suffix != ".CSV"}
    printed, full = (load(path)[0][0].peaks for path in (put(tmp_path / "a.D", files), source))
    assert [peak.channel for peak in printed] == ["FID1A"] * 3 + ["TCD2B"]
    np.testing.assert_allclose([p.area for p in printed], [p.area for p in full], 1e-5)


def test_openlab_names_its_signals_and_what_it_skips(tmp_path):
    [recording], notes = load(put(tmp_path / "a.dx", samples.openlab_dx(**{"m.MSScan": b"1"})))
    assert recording.run.channel_names[:3] == ["DAD1A 254 nm", "210 nm", "212.5 nm"]
    np.testing.assert_allclose(recording.channels[1].values, SPECTRA[:, 0] * SCALE)
    assert "m.MSScan" in notes


@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_masslynx_reads_on_without_its_ms_function(tmp_path, case):
    files = {case(n): content for n, content in samples.masslynx().items() if n != "_FUNC001.DAT"}
    [recording], notes = load(put(tmp_path / case("a.raw"), files))
    analog, *array = recording.channels
    assert (analog.name, analog.unit) == ("PDA Ch1 254nm", "µAU")
    np.testing.assert_array_equal(analog.values, COUNTS)
    assert [channel.wavelength for channel in array] == list(WAVELENGTHS)
    np.testing.assert_array_equal(array[2].values, SPECTRA[:, 2] // 64 * 64)
    assert "_FUNC001.DAT" in notes


def test_masslynx_agrees_with_rainbow():
    import rainbow

    path = corpus("waters/blue/blue.raw")
    theirs = rainbow.read(str(path), requested_files=["_FUNC002.DAT"]).get_file("_FUNC002.DAT")
    array = [channel for channel in load(path)[0][0].channels if channel.wavelength]
    np.testing.assert_array_equal(np.transpose([c.values for c in array]), theirs.data)


def test_aia_times_follow_unit_delay_and_list(tmp_path):
    def times(**options):
        return load(put(tmp_path / "a.cdf", samples.aia(**options)))[0][0].channels[0].time

    np.testing.assert_allclose(times(minutes=True), TIME, atol=1e-6)
    np.testing.assert_allclose(times(actual_delay_time=-3), TIME - 0.05, atol=1e-9)
    np.testing.assert_allclose(times(raw_data_retention=60 * TIME**2), TIME**2, atol=1e-6)


def test_aia_missing_values_leave_a_gap(tmp_path):
    content = samples.aia(values=np.where(np.arange(301) == 7, -9999, COUNTS))
    [recording], notes = load(put(tmp_path / "a.cdf", content))
    np.testing.assert_allclose(recording.channels[0].time, np.delete(TIME, 7))
    assert recording.channels[0].unit == "uV"
    assert "1 of its 301" in notes


@pytest.mark.parametrize(("factor", "scale"), [(1, 1), (1e-3 / 60, 6e4), (7, np.nan)])
def test_aia_area_unit_is_checked_against_the_signal(tmp_path, factor, scale):
    area = 1_234_567 * 3 * np.sqrt(2 * np.pi)
    content = samples.aia(peak_retention_time=[30], peak_area=[area * factor], peak_height=[-1])
    [peak] = load(put(tmp_path / "a.cdf", content))[0][0].peaks
    np.testing.assert_allclose([peak.time, peak.area_scale, peak.height], [0.5, scale, np.nan])


def test_aia_without_times_is_refused(tmp_path):
    with pytest.raises(ChromatographyError, match="sampling interval"):
        load(put(tmp_path / "a.cdf", samples.aia(actual_sampling_interval=-9999)))


@pytest.mark.parametrize(("unit", "step"), [("msec", 200), ("time in minutes", 0.2 / 60)])
def test_aia_of_other_writers(tmp_path, unit, step):
    with netcdf_file(tmp_path / "a.cdf", "w") as file:
        file.retention_units = unit
        file.createDimension("point_number", len(COUNTS))
        stored = file.createVariable("ordinate_values", "i", ("point_number",))
        stored[:], stored.scale_factor = COUNTS, 0.5
        file.createVariable("actual_sampling_interval", "f", ())[...] = step
    [recording], notes = load(tmp_path / "a.cdf")
    [channel] = recording.channels
    np.testing.assert_allclose([channel.time, channel.values], [TIME, COUNTS / 2], rtol=1e-6)
    assert not notes


def test_aia_interval_in_the_wrong_unit_is_reported(tmp_path):
    content = samples.aia(actual_sampling_interval=0.2 / 60, actual_run_time_length=60)
    assert "run length of 60" in load(put(tmp_path / "a.cdf", content))[1]


@pytest.mark.parametrize("prefix", ["Report", "2024-05 run_REPORT", "Assay"])
def test_a_report_under_any_prefix_gives_named_peaks_and_no_channels(tmp_path, prefix):
    titles = "Retention Time", "Area", "Compound Name"
    head = '"Number of Signals",1\n"Signal 1","FID1 A, "\n'
    head += "".join(f'"Column {k}","{title}"\n' for k, title in enumerate(titles, 1))
    files = {
        f"{prefix}00.CSV": head.encode("utf-16"),
        f"{prefix}01.CSV": '0.3,9,"CO"\n0.5,7,"H2"\n',
    }
    files |= {"FID1A.ch": samples.every_format()["v179.ch"], "z_REPORT01.CSV": "1,2\n3,4\n"}
    [run], notes = load(put(tmp_path / "a.D", files))
    assert len(run.channels) == 1 and not notes
    assert [(peak.name, peak.area) for peak in run.peaks] == [("CO", 9), ("H2", 7)]
