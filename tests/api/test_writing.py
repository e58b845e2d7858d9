from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from Orange.data import Table
from Orange.data.io import ExcelReader, FileFormat
from scipy.io import netcdf_file

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.api.writing import AIAWriter, PlainExcelWriter
from orangecontrib.chromatography.core.axis import VOLUME_AXIS
from orangecontrib.chromatography.core.model import Channel, Run
from orangecontrib.chromatography.tables.chromatograms import from_runs, to_runs

TIME = np.arange(50) / 70
UV = Channel("250 nm", TIME, 1e-7 * np.sin(TIME + 1), "m AU", 250.0)
RI = Channel("RI (front)", TIME[:30] ** 2 + 0.001, 1e9 * np.cos(TIME[:30]), "µV")
PART = replace(UV, name="Component 1", wavelength=None, component=True, area_doubt=0.02)
RUNS = [Run("=1+1", (UV, RI)), Run('Проба 2, "a"/b', (UV, PART)), Run("007", (RI,))]
DATA = from_runs(RUNS)


def assert_same_runs(data, *, described=True, rtol=0.0):
    runs = to_runs(data)
    assert [(r.name, r.channel_names) for r in runs] == [(r.name, r.channel_names) for r in RUNS]
    for found, run in zip(runs, RUNS, strict=True):
        for a, b in zip(found.channels, run.channels, strict=True):
            np.testing.assert_allclose([a.time, a.values], [b.time, b.values], rtol)
            for field in ("unit", "wavelength", "component", "area_doubt") * described:
                assert getattr(a, field) == getattr(b, field)


@pytest.mark.filterwarnings("ignore::orangecontrib.chromatography.ChromatographyWarning")
class TestReadingBack:
    @pytest.mark.parametrize(("target", "files"), [("all.cdf", 1), ("folder", 5)])
    def test_aia(self, tmp_path, target, files):
        assert len(chrom.write_aia(DATA, tmp_path / target)) == files
        assert_same_runs(chrom.read(tmp_path / target))

    @pytest.mark.parametrize("suffix", [".csv", ".tab", ".xlsx"])
    @pytest.mark.parametrize("annotated", [True, False])
    def test_save_data(self, tmp_path, suffix, annotated):
        writer = PlainExcelWriter if suffix == ".xlsx" else FileFormat.writers[suffix]
        writer.write(str(tmp_path / f"a{suffix}"), DATA, annotated)
        assert_same_runs(chrom.read(tmp_path / f"a{suffix}"), described=annotated, rtol=1e-12)


def as_others_read(path):
    """Seconds as OpenChrom and as chromConverter find them, as the standard says, and values."""
    with netcdf_file(path, mmap=False) as file:
        assert file.retention_unit == b"seconds"
        start, end, step = (
            np.float32(file.variables[f"actual_{name}"].getValue())
            for name in ("delay_time", "run_time_length", "sampling_interval")
        )
        values = file.variables["ordinate_values"][:].copy()
    index = np.arange(len(values))
    whole = int(float(end - start) * 1000 / (len(values) - 1))
    assert int(float(step) * 1000) == whole
    openchrom = (int(float(start) * 1000) + whole * index) / 1000
    return [openchrom, np.linspace(start, end, len(values)), start + step * index], values


@pytest.mark.filterwarnings("error::orangecontrib.chromatography.ChromatographyWarning")
@pytest.mark.parametrize(
    ("time", "untouched"),
    [
        *((3 + np.arange(540 * rate + 1) / rate / 60, True) for rate in (1, 5, 10, 25, 50, 100)),
        (3.0123 + np.arange(772) * 0.7 / 60, True),
        (np.linspace(3, 12, 2701).round(5), True),
        (3 + np.arange(43201) / 80 / 60, False),
        (np.r_[np.arange(3, 6, 0.01), np.arange(6, 12, 0.002)], False),
    ],
)
def test_other_programs_find_a_peak_at_its_time(tmp_path, time, untouched):
    signal = np.exp(-0.5 * ((time - 8) / 0.05) ** 2)
    [path] = chrom.write_aia(from_runs([Run("a", (Channel("UV", time, signal),))]), tmp_path)
    clocks, values = as_others_read(path)
    for seconds in clocks:
        assert np.average(seconds, weights=values) == pytest.approx(480, abs=0.003)
        assert np.trapezoid(values, seconds) == pytest.approx(3 * np.sqrt(2 * np.pi), 1e-4)
    assert np.array_equal(values, signal.astype("f")) == untouched


def test_a_gap_is_bridged_for_other_programs_with_a_warning(tmp_path):
    time = np.r_[0:20, 40:60] / 60
    with pytest.warns(chrom.ChromatographyWarning, match="gaps"):
        [path] = chrom.write_aia(from_runs([Run("a", (Channel("UV", time, 60 * time),))]), tmp_path)
    np.testing.assert_allclose(as_others_read(path)[1], np.arange(60), atol=1e-5)


@pytest.mark.filterwarnings("ignore:Excel would")
def test_a_file_of_release_0_1_reads_as_it_was_written():
    assert_same_runs(chrom.read(Path(__file__).with_name("written-by-0.1.cdf")), rtol=1e-14)


@pytest.mark.filterwarnings("ignore::orangecontrib.chromatography.ChromatographyWarning")
@pytest.mark.parametrize("suffix", [".cdf", ".csv", ".tab", ".xlsx"])
def test_a_volume_axis_and_auxiliary_channels_survive_saving(tmp_path, suffix):
    data = from_runs([Run("a", (UV, replace(RI, unit="mV", auxiliary=True)), VOLUME_AXIS)])
    path = str(tmp_path / f"a{suffix}")
    if suffix == ".cdf":
        with pytest.raises(chrom.ChromatographyError, match="only time.*flow rate"):
            chrom.write_aia(data, path)
        assert not list(tmp_path.iterdir())
        return
    (PlainExcelWriter if suffix == ".xlsx" else FileFormat.writers[suffix]).write(path, data, True)
    for back in (chrom.read(path), Table(path)):
        [run] = to_runs(back)
        assert (run.axis, [c.auxiliary for c in run.channels]) == (VOLUME_AXIS, [False, True])
        np.testing.assert_allclose(run.channels[0].time, TIME)


@pytest.mark.filterwarnings("ignore::orangecontrib.chromatography.ChromatographyWarning")
def test_several_traces_in_one_file_come_with_a_warning(tmp_path):
    with pytest.warns(chrom.ChromatographyWarning, match="only the first"):
        chrom.write_aia(DATA, tmp_path / "a.cdf")


def test_save_data_offers_both_formats_and_shows_their_errors(tmp_path):
    from Orange.widgets.data.owsave import OWSave

    assert {AIAWriter, PlainExcelWriter, ExcelReader} <= set(OWSave.get_filters().values())
    assert FileFormat.writers[".xlsx"] is ExcelReader
    with pytest.raises(OSError, match="no time column"):
        AIAWriter.write(str(tmp_path / "a.cdf"), Table("iris"))
    (tmp_path / "file").touch()
    with pytest.raises(chrom.ChromatographyError, match="cannot be written"):
        chrom.write_aia(DATA, tmp_path / "file" / "a.cdf")


def test_text_stays_text_in_excel(tmp_path):
    PlainExcelWriter.write(str(tmp_path / "a.xlsx"), DATA, False)
    _, row, *_ = openpyxl.load_workbook(tmp_path / "a.xlsx").active.rows
    assert [(cell.value, cell.data_type) for cell in row[:2]] == [(0, "n"), ("=1+1", "s")]
    with pytest.warns(chrom.ChromatographyWarning) as caught:
        chrom.read(tmp_path / "a.xlsx")
    assert any("'=1+1' for a formula" in str(warning.message) for warning in caught)
