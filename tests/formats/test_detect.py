import gzip
import json
import struct
import zipfile

import numpy as np
import pytest

from orangecontrib.chromatography.core.errors import ChromatographyError
from orangecontrib.chromatography.formats import limits
from orangecontrib.chromatography.formats.dates import tidy_date

from ..helpers import corpus
from . import more_samples, samples
from .samples import COUNTS, SCALE, TIME, load, put

FILES = samples.every_format() | more_samples.every_format()


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("rename", [str.upper, lambda name: "unnamed"])
def test_every_format_is_read_by_content(tmp_path, name, rename):
    [recording], notes = load(put(tmp_path / rename(name), FILES[name]))
    np.testing.assert_allclose(recording.channels[0].time, TIME, atol=1e-7)
    np.testing.assert_allclose(recording.channels[0].values, COUNTS * SCALE, rtol=1e-6)
    assert not notes


def test_corpus_agrees_with_an_independent_decoder():
    for entry in json.loads(corpus("manifest.json").read_text("utf-8")):
        [recording], _ = load(corpus(entry["path"]))
        found = [
            (len(c.time), c.time[0], c.time[-1], c.time[c.values.argmax()], c.values.max())
            for c in recording.channels
        ]
        for facts in entry["channels"]:
            expected = [facts[k] for k in ("n_points", "t_first_min", "t_last_min", "t_max_min")]
            close = np.isclose(found, [*expected, facts["max"]], 1e-5, [0, 1e-3, 1e-3, 1e-3, 0])
            assert close.all(axis=1).any(), (entry["path"], facts["name"])
        if reference := entry.get("vendor_peaks"):
            ours = np.array(sorted((p.time, p.area * p.area_scale) for p in recording.peaks))
            theirs = np.array(sorted(row[1:] for row in reference))
            np.testing.assert_allclose(np.sort(ours[:, 0]), theirs[:, 0], atol=1e-3)
            # These three count in units of their own, such as 0.5 µV·s.
            odd = any(name in entry["path"] for name in ("SPA.", "PK-SUM", "VARIAN1"))
            expected = np.nan if odd else np.sort(theirs[:, 1])
            np.testing.assert_allclose(np.sort(ours[:, 1]), expected, 1e-3, err_msg=entry["path"])


@pytest.mark.parametrize(
    ("name", "content", "told"),
    [
        ("run.lcd", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), "LabSolutions as ASCII"),
        ("run.cdf", b"", "empty"),
        ("run.cdf", b"\x89HDF\r\n\x1a\n" + bytes(range(99)), "netCDF 4"),
        ("photo.png", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(99), "no known"),
        ("runs.zip", samples.zipped({"a.D/x.ch": b""}), "Unpack"),
        ("letter.txt", b"Dear all,\nthe column is back.\n", "No table of numbers"),
        ("peaks.csv", b"RT,Area,Height\n1.5,20,3\n2.5,30,4\n", "table of peaks"),
        ("data.ms", b"\x012\0\0" + bytes(900), "version 2"),
        ("a.xml", b'<?xml version="1.0"?>\n<indexedmzML xmlns="x">\n1 2\n', "mzML.*as CSV"),
        ("a.gz", gzip.compress(b"<mzML>", mtime=0), "mzML.*as CSV"),
        ("a.zip", samples.zipped({"a.mzML": b""}), "mzML.*as CSV"),
        ("a.txt", '<?xml version="1.0"?><GAML version="1.2">'.encode("utf-16"), "GAML"),
        (
            "ms.cdf",
            samples.aia(mass_values=[1, 2]).replace(b"ordinate", b"whatever"),
            "ANDI-MS.*CSV",
        ),
        ("ms.jdx", more_samples.jcamp(XUNITS="M/Z"), "mass spectra.*as CSV"),
        ("scans.jdx", "##TITLE=a\n##TIC=5\n##XYDATA=(XY..XY)\n41,2\n43,3\n" * 3, "mass spectra"),
        ("ir.jdx", more_samples.jcamp(XUNITS="1/CM"), "no signal against time"),
        ("fid.dx", more_samples.jcamp(**{"DATA TYPE": "NMR FID"}), "no signal against time"),
        ("a.csv", more_samples.chromtab(titles=["Scan 12 (1.5 min): a.D"]), "mass spectrum"),
        ("a.txt", "#\tRack/Tube\tStart(ml)\n1\tA/1\t2.5\n2\tA/2\t4.0\n", "list of fractions"),
    ],
)
def test_foreign_files_are_named_with_a_remedy(tmp_path, name, content, told):
    with pytest.raises(ChromatographyError, match=f"'{name}'.*{told}"):
        load(put(tmp_path / name, content))


def test_absurd_sizes_are_refused_before_they_are_read(tmp_path, monkeypatch):
    spectra = bytearray(samples.agilent_uv())
    struct.pack_into(">I", spectra, 278, 2**32 - 1)
    counted = samples.ezchrom().replace("\t151\t", f"\t{10**15}\t")
    bomb = samples.openlab_dx(**{"c3.CH": bytes(limits.HARMLESS_BYTES)})
    wide = samples.table([range(20_000)] * 3)
    for name, content in {"a.uv": spectra, "b.asc": counted, "c.dx": bomb, "d.csv": wide}.items():
        monkeypatch.setattr(zipfile.ZipFile, "open", None)
        with pytest.raises(ChromatographyError, match=f"{name}.*limit"):
            load(put(tmp_path / name, content))
    monkeypatch.setattr(limits, "MAX_BYTES", 100)
    with pytest.raises(ChromatographyError, match="limit"):
        load(put(tmp_path / "large.csv", FILES["p.csv"]))


def test_what_is_packed_twice_or_repeated_is_held_to_the_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "HARMLESS_BYTES", 10**6)
    zeros = more_samples.curve_zip(Volumes=np.zeros(10**6), Amplitudes=np.zeros(10**6))
    files = {
        "a.zip": more_samples.unicorn_archive(**{"Chrom.1_1_True": zeros}),
        "b.jdx": more_samples.jcamp(body="0A%s9999999999\n"),
        "c.jdx": more_samples.jcamp(NPOINTS=10**15),
        "d.asc": more_samples.peaksimple().replace("=301", f"={10**15}"),
    }
    for name, content in files.items():
        with pytest.raises(ChromatographyError, match=f"{name}.*limit"):
            load(put(tmp_path / name, content))


def test_a_file_beyond_the_installed_memory_is_not_loaded(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "installed_memory", lambda: len(FILES["p.csv"]))
    with pytest.raises(ChromatographyError, match="p.csv.*too large for this computer's memory"):
        load(put(tmp_path / "p.csv", FILES["p.csv"]))


@pytest.mark.parametrize(
    ("written", "tidy"),
    [
        ("7/18/2019 7:45:56 PM", "2019-07-18 19:45:56"),
        ("19940909181245-0600", "1994-09-09 18:12:45"),
        ("02.08.2023 17:08:21", "2023-08-02 17:08:21"),
        ("02/08/2023 17:08:21", "02/08/2023 17:08:21"),
    ],
)
def test_dates_are_rewritten_unless_ambiguous(written, tidy):
    assert tidy_date(written) == tidy
