"""Time and memory of `orange-chromatography run` on 100 and 1,000 runs (Linux and macOS).

    python -m benchmarks.batch [--sizes 100 1000] [--jobs 1]

The workflow is Detector Reader and Peak Integrator, without plots. A run is two detectors of 1,200
points with three peaks. Time is CPU time, and memory the highest resident size, of the command and
its workers together. One run alone gives the cost of starting, which the time per run leaves out.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from orangecontrib.chromatography.core.signal.shapes import gaussian
from orangecontrib.chromatography.widgets.owdetectorreader import OWDetectorReader
from orangecontrib.chromatography.widgets.owintegrator import OWIntegrator
from scripts.workflow_writer import WorkflowWriter


def write_runs(folder: Path, count: int) -> Path:
    folder.mkdir()
    minutes = np.arange(1200) / 120
    peaks = sum(height * gaussian(minutes, at, 0.05) for at, height in ((2, 50), (5, 80), (8, 30)))
    for index in range(count):
        signals = np.c_[peaks, 0.4 * peaks] + np.random.default_rng(index).normal(
            0, 0.05, (1200, 2)
        )
        header = "Time (min),UV (mAU),RI (mV)"
        path = folder / f"run-{index:04}.csv"
        np.savetxt(path, np.c_[minutes, signals], "%.6f", ",", header=header, comments="")
    return folder


def measure(arguments: list[str | Path]) -> tuple[float, float]:
    """CPU seconds and megabytes."""

    def cpu() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    before, memory = cpu(), 0
    command = [sys.executable, "-m", "orangecontrib.chromatography.cli", "run", *arguments]
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            memory = max(memory, sum(member.memory_info().rss for member in family))
        time.sleep(0.2)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return cpu() - before, memory / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sizes", type=int, nargs=2, default=[100, 1000])
    parser.add_argument("--jobs", default="1")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        place = Path(temporary)
        writer = WorkflowWriter()
        writer.chain(writer.add(OWDetectorReader), writer.add(OWIntegrator))
        workflow = writer.save(place / "workflow.ows")
        folders = {size: write_runs(place / f"{size}", size) for size in (1, *options.sizes)}
        common = [workflow, "--output", place / "out", "--overwrite", "--plots", "0", "--input"]
        start, memory = measure([*common, folders[1]])
        print(f"One run: {start:.1f} s, {memory:.0f} MB\n")
        print("| Mode | Runs | CPU (s) | Per run (ms) | Memory (MB) |\n|---|---|---|---|---|")
        for mode, flags in {"together": [], "each": ["--each", "--jobs", options.jobs]}.items():
            figures = []
            for size in options.sizes:
                seconds, memory = measure([*common, folders[size], *flags])
                each = 1000 * (seconds - start) / (size - 1)
                figures.append((each, memory))
                print(
                    f"| {mode} | {size} | {seconds:.1f} | {each:.0f} | {memory:.0f} |", flush=True
                )
            slower, larger = np.divide(figures[1], figures[0])
            print(f"| {mode} | ratio | | {slower:.2f} | {larger:.2f} |")


if __name__ == "__main__":
    main()
