"""Mutations of generated files: a result or a ChromatographyError, and nothing else."""

import os
import random
from io import BytesIO
from zipfile import ZipFile

import numpy as np
import pytest

from orangecontrib.chromatography.core.errors import ChromatographyError
from orangecontrib.chromatography.core.model import Channel, Run
from orangecontrib.chromatography.formats.aia_writer import encode
from orangecontrib.chromatography.formats.sources import holds_runs

from . import more_samples, samples
from .samples import COUNTS, SCALE, TIME, load, put

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 20))
FILES = samples.every_format() | more_samples.every_format()
MORE = {
    "peaksimple.asc": more_samples.peaksimple().encode(),
    "stated.csv": b"Rate: 5 Hz\nUV,mV\nVolume (1/100 ml),UV\n0,1\n0,2\n1,5\n2,3\nEnd\nTotal,11\n",
    "3d.arw": samples.empower(three_d=True).encode(),
    "own.cdf": encode([Run("a", (Channel("UV", TIME[:20], TIME[:20], wavelength=254),))], ["k"]),
    "peaks.cdf": samples.aia(values=COUNTS[::9], peak_retention_time=[3], peak_area=[9]),
    "clock.csv": b"Run,Time,A\n" + b"".join(b"r,0:%02d.5,%d\n" % (i, i) for i in range(30)),
}
TOKENS = [b"\xff" * 4, b"\x7f\xff\xff\xff", bytes(4), b"\x80\0", b"9" * 25, b"1e999", b"-", b"nan"]
TOKENS += [b",", b".", b'"', b"\n", b"\t", b";", b" ", b":", b"\n[PDA 3D]\n", "²٣".encode()]


def mutated(content, rng):
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 5])):
        # Headers are short, and hold most of what can go wrong.
        at = rng.randrange(min(len(content), rng.choice([60, 400, 700, 10**9])) + 1)
        token = rng.choice([*TOKENS, rng.randbytes(1), rng.randbytes(8)])
        action = rng.choice(["overwrite"] * 4 + ["insert", "delete", "cut"])
        length = {"overwrite": len(token), "insert": 0, "delete": rng.randrange(99), "cut": 10**9}
        content[at : at + length[action]] = token if action in ("overwrite", "insert") else b""
    return bytes(content)


def check(path):
    assert holds_runs(path) in (True, False)
    try:
        recordings, _ = load(path)
    except ChromatographyError as error:
        assert path.name in str(error)
        return
    for channel in (channel for recording in recordings for channel in recording.channels):
        assert len(channel.time) == len(channel.values) > 0
        assert np.all(np.diff(channel.time) > 0)
        assert np.isfinite([channel.time, channel.values]).all()


@pytest.mark.parametrize("name", [*FILES, *MORE])
def test_mutated_files(tmp_path, name):
    rng = random.Random(name)
    for _ in range(ROUNDS):
        check(put(tmp_path / name, mutated((FILES | MORE)[name], rng)))


@pytest.mark.parametrize("member", ["Chrom.1.Xml", "Chrom.1_1_True"])
def test_mutated_members_of_an_archive(tmp_path, member):
    rng, content = random.Random(member), ZipFile(BytesIO(FILES["unicorn.zip"])).read(member)
    for _ in range(ROUNDS):
        changed = mutated(content.rstrip(b"\0") + bytes(4), rng)
        check(put(tmp_path / "a.zip", more_samples.unicorn_archive(**{member: changed})))


def test_mutated_folders(tmp_path):
    rng = random.Random(1)
    report = {"Report00.csv": '"Signal 1","FID1 A"\n"Column 1","Retention Time"\n'}
    report |= {"REPORT01.CSV": "1.5\n", "Result.xml": "<R><Chromatograms/></R>"}
    folders = {"a.raw": samples.masslynx(), "a.D": {"FID1A.ch": FILES["v179.ch"], **report}}
    for name, files in folders.items():
        for _ in range(2 * ROUNDS):
            member = put(tmp_path / name, files) / rng.choice(list(files))
            put(member, mutated(member.read_bytes(), rng))
            check(tmp_path / name)


@pytest.mark.parametrize("name", FILES)
def test_a_cut_file_is_refused_or_gives_its_sound_part_with_a_warning(tmp_path, name):
    content, rng = FILES[name], random.Random(name)
    for _ in range(ROUNDS):
        cut = content[: rng.randrange(len(content) - 60)]
        try:
            [recording], notes = load(put(tmp_path / name, cut))
        except ChromatographyError:
            continue
        channel = recording.channels[0]
        points = len(channel.time)
        # Plain text states no length: cut early or between rows, it is a valid shorter file.
        if name.endswith((".csv", ".arw")) and (points < 15 or not notes):
            points -= 1
        else:
            assert name in notes or points == len(TIME)
        np.testing.assert_allclose(channel.time[:points], TIME[:points], atol=1e-7)
        np.testing.assert_allclose(channel.values[:points], COUNTS[:points] * SCALE, 1e-6)
