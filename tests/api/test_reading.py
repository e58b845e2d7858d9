import numpy as np
import pytest

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.api import loading
from orangecontrib.chromatography.api.following import QUIET_SECONDS, Watch
from orangecontrib.chromatography.api.reading import list_inputs, read_details
from orangecontrib.chromatography.core.axis import VOLUME_AXIS
from orangecontrib.chromatography.formats.text import delimited
from orangecontrib.chromatography.tables.chromatograms import to_runs
from orangecontrib.chromatography.tables.columns import labels, numbers
from orangecontrib.chromatography.tables.layout import axis_of
from orangecontrib.chromatography.tables.recordings import to_marks

from ..formats import more_samples, samples
from ..formats.samples import COUNTS, SCALE, SPECTRA, TIME, put

pytestmark = pytest.mark.filterwarnings("error::orangecontrib.chromatography.ChromatographyWarning")
CSV = samples.table(samples.plain_rows(), ",")


def layout(data):
    return {run.name: run.channel_names for run in to_runs(data)}


def warns(text):
    return pytest.warns(chrom.ChromatographyWarning, match=text)


def test_folders_are_searched_and_what_is_skipped_is_named(tmp_path):
    deep = {"a.D": {"DAD1A.ch": samples.agilent_ch("130")}, "run2.csv": CSV}
    put(tmp_path, {"run10.csv": CSV, "run2.csv": CSV, "sub": deep, "notes.txt": "hi", ".hid": ""})
    (tmp_path / "sub" / "loop").symlink_to(tmp_path)
    with warns("recognised in 'notes.txt'\\."):
        inputs = list_inputs([tmp_path, tmp_path / "run2.csv"])
        data = chrom.read(str(tmp_path))
    assert [path.name for path in inputs] == ["run2.csv", "run10.csv", "a.D", "run2.csv"]
    assert layout(data) == {
        "run2": ["UV"],
        "run10": ["UV"],
        "a": ["DAD1A 254 nm"],
        "run2 (2)": ["UV"],
    }


def test_the_other_files_of_a_batch_still_load(tmp_path):
    put(tmp_path, {"good.csv": CSV, "bad.cdf": samples.aia()[:900]})
    with warns("'bad.cdf'.*cut short"):
        reading = read_details(tmp_path)
    assert reading.sources == (tmp_path / "good.csv",)
    assert [path.name for path, _ in reading.failures] == ["bad.cdf"]
    np.testing.assert_allclose(reading.chromatograms.X[:, 0], COUNTS * SCALE)


@pytest.mark.parametrize("paths", ["/no/such/file.cdf", [], None, "", 5])
def test_nothing_to_read_is_an_error(paths):
    with pytest.raises(chrom.ChromatographyError):
        chrom.read(paths)


def test_runs_and_instrument_peaks(tmp_path):
    put(tmp_path, {"a.txt": samples.shimadzu(), "b.csv": CSV.replace(" (min)", "")})
    with warns("assumed"):
        reading = read_details(tmp_path)
    runs, peaks = reading.runs, reading.peaks
    assert labels(runs, "Sample name") == ["Mix 1", ""]
    assert labels(runs, "Date") == ["2012-02-22 12:30:17", ""]
    assert labels(runs, "Time unit") == ["Known", "Assumed"]
    assert labels(runs, "Source file") == [str(tmp_path / "a.txt"), str(tmp_path / "b.csv")]
    assert (labels(peaks, "Run"), labels(peaks, "Reported name")) == (["a"], ["Caffeine"])
    assert numbers(peaks, "Area") == pytest.approx(np.trapezoid(COUNTS * SCALE, 60 * TIME), 1e-3)
    assert read_details(tmp_path / "a.txt", channels="210 nm").peaks is None


def test_wavelengths_and_bands(tmp_path):
    path = put(tmp_path / "a.txt", samples.shimadzu())
    for wanted in ([212, (215, 220)], "212 nm; 220 – 215"):
        [run] = to_runs(chrom.read(path, wavelengths=wanted))
        assert run.channel_names == ["Detector A-Ch1", "212.5 nm", "215-220 nm"]
        np.testing.assert_allclose(run.channels[2].values, SPECTRA[:, 2:].mean(axis=1) / 1000)
    with warns("does not cover 254 nm"):
        assert layout(chrom.read(path, wavelengths=254)) == {"a": ["Detector A-Ch1"]}
    with pytest.raises(chrom.ChromatographyError, match="cannot be understood"):
        chrom.read(path, wavelengths="blue")
    with pytest.raises(chrom.ChromatographyError, match="Choose among 'Detector A-Ch1'"):
        chrom.read(path, channels=["RI"])


def test_resampling_gives_one_grid_and_keeps_gaps(tmp_path):
    rows = [[t, "" if 20 < t < 40 else t**2, t + 0.5, 3 * t + 1.5] for t in range(100)]
    path = put(tmp_path / "a.csv", samples.table([["Time (s)", "A", "Time (s)", "B"], *rows]))
    assert len(chrom.read(path)) == 181
    [run] = to_runs(chrom.read(path, resample=True))
    assert np.isin(run.channel("A").time, run.channel("B").time).all()
    np.testing.assert_allclose(run.channel("B").values, 180 * run.channel("B").time)
    np.testing.assert_allclose(run.channel("A").values, (60 * run.channel("A").time) ** 2)
    assert not np.any(np.abs(run.channel("A").time * 60 - 30) < 9)


def test_joining_by_sample_name(tmp_path):
    names = [("S1", "UV"), ("S2", "UV"), ("S1", "RI"), ("S2", "RI")]
    put(tmp_path, {f"{i}.arw": samples.empower(*name) for i, name in enumerate(names)})
    assert len(layout(chrom.read(tmp_path))) == 4
    both = ["UV", "RI"]
    assert layout(chrom.read(tmp_path, join_by_sample=True)) == {"S1": both, "S2": both}
    assert list(layout(chrom.read(tmp_path, name_by_sample=True))) == [
        "S1",
        "S2",
        "S1 (2)",
        "S2 (2)",
    ]


def test_replicates_are_paired_by_date_and_not_by_order(tmp_path):
    for name, detector, day in [("a", "UV", 1), ("b", "UV", 2), ("c", "RI", 2), ("d", "RI", 1)]:
        date = f"2024010{day}120000"
        put(
            tmp_path / f"{name}.cdf", samples.aia(values=COUNTS + day, detector=detector, date=date)
        )
    data = chrom.read(tmp_path, join_by_sample=True)
    assert layout(data) == {"Mix 1": ["UV", "RI"], "Mix 1 (2)": ["UV", "RI"]}
    np.testing.assert_array_equal(data.X[:, 0], data.X[:, 1])


def test_joining_by_choice_names_the_channels_after_their_files(tmp_path):
    files = [put(tmp_path / f"{s}_{d}.csv", CSV) for s in ("s1", "s2") for d in ("uv", "ri")]
    data = chrom.read(files, join=[files[:2], files[2:]])
    assert layout(data) == {"s1": ["uv", "ri"], "s2": ["uv", "ri"]}
    with pytest.raises(chrom.ChromatographyError, match="not among"):
        chrom.read(files[0], join=[files])


def test_signals_picked_from_one_folder_are_one_run(tmp_path):
    folder = put(
        tmp_path / "mix.D", dict.fromkeys(["FID1A.ch", "TCD2B.ch"], samples.agilent_ch("181"))
    )
    assert layout(chrom.read(sorted(folder.iterdir()))) == {"mix": ["FID1A", "TCD2B"]}


def test_a_table_beyond_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(loading, "MAX_VALUES", 6 * 301 - 1)
    with pytest.raises(chrom.ChromatographyError, match="301 rows of 6 channels"):
        chrom.read(put(tmp_path / "a.txt", samples.shimadzu()))


def test_a_watch_waits_until_a_file_stays_the_same(tmp_path):
    old = put(tmp_path / "old.csv", CSV)
    watch, now = Watch([tmp_path]), old.stat().st_mtime + 60
    assert watch.look(now) and watch.finished == {old}
    new = put(tmp_path / "new.csv", CSV[:500])
    assert not watch.look(now + 1) and watch.unfinished == {new}
    put(new, CSV)
    assert not watch.look(now + 2 + QUIET_SECONDS)
    assert watch.look(now + 3 + 2 * QUIET_SECONDS) and watch.finished == {old, new}
    old.unlink()
    assert watch.look(now + 99) and not watch.look(now + 100)


def test_the_runs_table_has_the_sample_list_columns_that_files_state(tmp_path):
    stated = "Sample Type\t1:Standard\r\nLevel\t2\r\nVial#\t17\r\nDilution Factor\t2,5\r\n"
    text = samples.shimadzu().replace("Sample Name", stated + "Sample Name")
    put(tmp_path / "a.txt", text)
    put(tmp_path / "b.txt", text.replace("1:Standard", "0:Unknown").replace("Level\t2", "Level\t0"))
    runs = chrom.read_details(tmp_path).runs
    rows = [[str(row[name]) for name in ("Sample type", "Level", "Vial")] for row in runs]
    assert rows == [["Standard", "2", "17"], ["Unknown", "?", "17"]]
    assert list(runs.get_column("Dilution")) == [2.5, 2.5]
    assert "Weight" not in runs.domain


@pytest.fixture
def purification(tmp_path):
    return put(tmp_path / "sec.zip", more_samples.unicorn_archive())


def test_a_run_against_volume_has_millilitres_in_every_table(purification):
    reading = read_details(purification)
    assert [meta.name for meta in reading.chromatograms.domain.metas] == ["Volume", "Run"]
    assert reading.peaks.domain["Area"].attributes["unit"] == "mAU·mL"
    assert numbers(reading.peaks, "Retention volume") == [0.5]
    assert reading.runs.domain["Duration"].attributes["unit"] == "mL"
    assert to_marks(reading.fractions) == {"sec": reading.recordings[0].marks}
    tables = reading.chromatograms, reading.peaks, reading.fractions
    assert set(map(axis_of, tables)) == {VOLUME_AXIS}


def test_a_flow_rate_and_the_zero_move_signals_peaks_and_fractions_alike(purification):
    reading = read_details(purification, axis="time", flow_rate=0.5, zero_at_injection=True)
    time = to_runs(reading.chromatograms)[0].channels[0].time
    np.testing.assert_allclose(time, 2 * (TIME - 0.1), atol=1e-6)
    np.testing.assert_allclose(numbers(reading.fractions, "Start"), [0, 0.2, 0.6, 1.4])
    np.testing.assert_allclose(numbers(reading.peaks, "Retention time"), 0.8)
    np.testing.assert_allclose(numbers(reading.peaks, "Area"), 12 / 0.5 * 60)


def test_time_and_volume_are_mixed_only_with_a_flow_rate(tmp_path, purification):
    paths = [purification, put(tmp_path / "hplc.csv", CSV)]
    for options in ({}, {"axis": "time"}, {"join": [paths]}):
        with pytest.raises(chrom.ChromatographyError, match="'sec' is in mL.*flow rate"):
            chrom.read(paths, **options)
    runs = to_runs(chrom.read(paths, flow_rate=3))
    assert [(run.axis.unit, run.channels[0].time[-1]) for run in runs] == [("mL", 1), ("mL", 3)]


@pytest.mark.parametrize(
    ("options", "told"),
    [({"zero_at_injection": True}, "marks no injection"), ({"flow_rate": 2}, "was not used")],
)
def test_an_option_without_effect_is_said(tmp_path, options, told):
    with pytest.warns(chrom.ChromatographyWarning, match=told):
        chrom.read(put(tmp_path / "a.csv", CSV), **options)


def test_converting_a_table_checks_the_recorded_flow(tmp_path):
    rows = np.c_[TIME, COUNTS, 0 * TIME + 0.5, TIME / 2]
    head = ["Time (min)", "UV", "Flow (mL/min)", "Volume [mL]"]
    data = chrom.read(put(tmp_path / "a.csv", samples.table([head, *rows])))
    by_volume = chrom.convert_axis(data, "volume", flow_rate=0.5)
    np.testing.assert_allclose(numbers(by_volume, "Volume"), numbers(by_volume, "Volume (2)"))
    back = chrom.convert_axis(by_volume, "time", flow_rate=0.5)
    np.testing.assert_allclose(numbers(back, "Time"), numbers(data, "Time"))
    np.testing.assert_array_equal(back.X, data.X)
    with pytest.warns(chrom.ChromatographyWarning, match="recorded a flow of 0.5"):
        chrom.convert_axis(data, "volume", flow_rate=1)
    for axis, rate in (("volume", None), ("volume", 0), ("length", 1)):
        with pytest.raises(chrom.ChromatographyError):
            chrom.convert_axis(data, axis, flow_rate=rate)


@pytest.mark.parametrize(
    ("module", "step", "too_large"),
    [
        (delimited, "read", lambda text, _: len(text) > 999),
        (loading, "from_runs", lambda runs, _: len(runs) > 1),
    ],
)
def test_a_file_too_large_for_memory_fails_alone(tmp_path, monkeypatch, module, step, too_large):
    def limited(*arguments, work=getattr(module, step)):  # noqa: B008
        if too_large(*arguments):
            raise MemoryError
        return work(*arguments)

    monkeypatch.setattr(module, step, limited)
    put(tmp_path, {"large.csv": CSV, "small.csv": samples.table(samples.plain_rows()[:20])})
    with pytest.warns(chrom.ChromatographyWarning, match="'large.csv'.*memory"):
        assert list(layout(chrom.read(tmp_path))) == ["small"]
