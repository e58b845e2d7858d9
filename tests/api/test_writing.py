from dataclasses import replace

import numpy as np
import openpyxl
import pytest
from Orange.data import Table
from Orange.data.io import ExcelReader, FileFormat
from scipy.io import netcdf_file

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.api.writing import AIAWriter, PlainExcelWriter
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


def test_other_programs_find_a_standard_file(tmp_path):
    even, uneven = chrom.write_aia(from_runs([Run("a", (UV, RI))]), tmp_path)
    with netcdf_file(even, mmap=False) as file:
        assert (file.sample_name, file.retention_unit) == (b"a", b"seconds")
        assert file.variables["actual_sampling_interval"].getValue() == pytest.approx(60 / 70)
        np.testing.assert_allclose(file.variables["ordinate_values"][:], UV.values, 1e-6)
    with netcdf_file(uneven, mmap=False) as file:
        assert file.variables["ordinate_values"].uniform_sampling_flag == b"N"
        np.testing.assert_allclose(file.variables["raw_data_retention"][:], 60 * RI.time, 1e-6)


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
