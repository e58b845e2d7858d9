"""`orange-chromatography run`, with real worker processes."""

import csv
import hashlib
import os
import re
import shutil
import signal
import subprocess
import sys

import openpyxl
import pytest

from orangecontrib.chromatography.cli.main import main
from orangecontrib.chromatography.cli.messages import Task
from orangecontrib.chromatography.cli.worker import Worker
from orangecontrib.chromatography.tables.columns import numbers

from ..workflows import TUTORIALS, computed
from .flows import Integration

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and '<' in file names")


@pytest.fixture(autouse=True)
def keep_signal_handler():
    handler = signal.getsignal(signal.SIGTERM)
    yield
    signal.signal(signal.SIGTERM, handler)


def run(workflow, inputs, output, *options):
    return main(["run", str(workflow), "--input", str(inputs), "--output", str(output), *options])


def rows(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_the_numbers_are_those_of_the_widgets_and_the_standards_stay(tmp_path):
    example = TUTORIALS / "01-two-detector-separation.ows"
    mixture = TUTORIALS / "data" / "separation" / "simulated-mixture-0.65.csv"
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "new.csv").write_bytes(mixture.read_bytes())
    (tmp_path / "in" / "empty.csv").touch()
    (tmp_path / "in" / "notes.md").write_text("Column changed.")
    assert run(example, tmp_path / "in", tmp_path / "out", "--reader", "Mixture") == 1

    with computed(example) as workflow:
        expected = numbers(workflow.tables("Peak Integrator")["Peaks"], "Area")
    peaks = rows(tmp_path / "out" / "Peak Integrator - Peaks.csv")
    assert [(row["Run"], float(row["Area"])) for row in peaks] == [("new", a) for a in expected]
    inputs = rows(tmp_path / "out" / "Inputs.csv")
    assert [(row["Reader"], bool(row["Error"])) for row in inputs] == [
        ("Mixture", False),
        ("Mixture", True),
        ("Standards", False),
        ("Standards", False),
    ]
    report = (tmp_path / "out" / "report.html").read_text("utf-8")
    for path in (example, mixture):
        assert hashlib.sha256(path.read_bytes()).hexdigest() in report
    for part in ('alt="Plot of Dual-Channel Separator"', "<th>Orange3</th>", "<th>Method</th>"):
        assert part in report
    assert "notes.md" in report
    assert all(source.startswith("data:") for source in re.findall('src="([^"]*)', report))


@posix
def test_each_in_parallel_with_a_bad_file_and_names_that_look_like_code(
    tmp_path, write_peak, capsys
):
    areas = {"<b>x": 100, "=1+1": 200, "run 2": 300, "run 10": 400}
    for name, area in areas.items():
        write_peak(f"{name}.csv", area, channel="<b>x</b>")
    (tmp_path / "in" / "cut.cdf").write_bytes(b"CDF\x01")
    workflow = Integration("<b>x</b>").save(tmp_path / "w.ows")
    output = tmp_path / "in" / "results"
    output.mkdir()
    write_peak("results/mine.csv")
    options = ("--each", "--jobs", "2", "--plots", "1", "--overwrite")
    assert run(workflow, tmp_path / "in", output, *options) == 1

    peaks = rows(output / "_b_x__b_ - Peaks.csv")
    assert [row["Run"] for row in peaks] == ["<b>x", "'=1+1", "run 2", "run 10"]
    assert [row["Input"] for row in peaks] == [str(tmp_path / "in" / f"{n}.csv") for n in areas]
    assert [float(row["Area"]) for row in peaks] == pytest.approx([*areas.values()], rel=1e-3)
    report = (output / "report.html").read_text("utf-8")
    assert "<b>" not in report and "&lt;b&gt;x&lt;/b&gt;" in report
    assert report.count("<img") == 2
    assert re.search(r"\[3/5\] .*cut.cdf: errors", capsys.readouterr().err)


def test_a_sequence_comes_with_its_list_and_gets_the_widgets_export(tmp_path):
    shutil.copytree(TUTORIALS / "data" / "simulated-sequence", tmp_path / "in")
    (listed := tmp_path / "in" / "list.csv").write_text(
        "Run,Dilution\nCola rep 1,2\nCola rep 2,2\n"
    )
    output, example = tmp_path / "out", TUTORIALS / "12-routine-sequence.ows"
    assert run(example, tmp_path / "in", output, "--samples", str(listed), "--plots", "0") == 0

    caffeine = {r["Sample"]: r["Caffeine"] for r in rows(output / "Results - Values.csv")}
    # The workflow's own dilution of the tea, 5, belongs to an earlier sequence.
    assert [float(caffeine[name]) for name in ("Cola", "Tea")] == pytest.approx(
        [192, 42], rel=0.025
    )
    assert {r["Path"]: r["Reader"] for r in rows(output / "Inputs.csv")}[
        str(listed)
    ] == "Sample List"
    book = openpyxl.load_workbook(output / "Results - Export.xlsx")
    assert float(caffeine["Cola"]) == pytest.approx(book["Samples"]["F3"].value, rel=1e-15)
    assert (output / "Results - Export.html").read_text("utf-8").count("<img") == 14 + 3
    assert 'href="Results%20-%20Export.pdf"' in (output / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("inputs", "output", "options", "message"),
    [
        ("in", "in", (), "not empty"),
        ("in/a.csv", "in", ("--overwrite",), "in the output folder"),
        ("absent", "out", (), "No chromatogram was found"),
        ("in", "out", ("--jobs", "2"), "Add --each"),
        ("in", "out", ("--samples", "absent.csv"), "no sample list"),
    ],
)
def test_a_wrong_command_writes_nothing(
    tmp_path, write_peak, capsys, inputs, output, options, message
):
    write_peak("a.csv")
    workflow = Integration().save(tmp_path / "w.ows")
    before = sorted(tmp_path.rglob("*"))
    assert run(workflow, tmp_path / inputs, tmp_path / output, *options) == 2
    assert message in capsys.readouterr().err
    assert sorted(tmp_path.rglob("*")) == before


@posix
def test_a_worker_that_stalls_or_dies_is_replaced(tmp_path, write_peak):
    task = Task(Integration().save(tmp_path / "w.ows"), None, (write_peak("a.csv"),), False, False)
    worker = Worker(120, one_thread=True)

    def interfering(number, patience):
        def progress(title, percent):
            worker._patience = patience
            if worker._process.is_alive():
                os.kill(worker._process.pid, number)

        return progress

    try:
        assert "no progress" in worker.run(task, interfering(signal.SIGSTOP, 0.5)).crash
        worker._patience = 120
        assert "ended its process" in worker.run(task, interfering(signal.SIGKILL, 120)).crash
        outcome = worker.run(task, lambda *_: None)
    finally:
        worker.close()
    assert outcome.steps and not outcome.errors


@posix
@pytest.mark.parametrize("ending", ["SIGTERM", "SIGKILL"])
def test_a_killed_batch_leaves_neither_files_nor_workers(tmp_path, write_peak, ending):
    for index in range(100):
        write_peak(f"{index}.csv")
    workflow = Integration().save(tmp_path / "w.ows")
    command = [sys.executable, "-m", "orangecontrib.chromatography.cli", "run", workflow, "--each"]
    command += ["--input", tmp_path / "in", "--output", tmp_path / "out"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert any(line.startswith("[1/100]") for line in process.stderr)
        process.send_signal(getattr(signal, ending))
        process.communicate(timeout=60)  # the pipe stays open while any worker lives
    assert process.returncode == (130 if ending == "SIGTERM" else -signal.SIGKILL)
    assert {path.name for path in tmp_path.iterdir()} == {"in", "w.ows"}


def test_a_run_against_volume_keeps_its_millilitres(tmp_path, write_peak):
    path = write_peak("a.csv", area=120.0)
    path.write_text(path.read_text().replace("Time (min)", "Volume (mL)"))
    assert run(Integration().save(tmp_path / "w.ows"), path.parent, tmp_path / "out") == 0
    (peak,) = rows(tmp_path / "out" / "Peak Integrator - Peaks.csv")
    assert float(peak["Retention volume"]) == pytest.approx(1, abs=1e-3)
    assert float(peak["Area"]) == pytest.approx(2, rel=0.01)
    assert not list((tmp_path / "out").glob("*Chromatograms*"))
