"""How Sample List and Results bear long sequences of 30 compounds.

    python -m benchmarks.results

Times are CPU seconds. "Window" is what the GUI thread spends, during which the window cannot
answer, and "longest" its longest single stretch. "All" includes the work in the background.
"""

import os
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from AnyQt.QtWidgets import QApplication

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.integration.peak import Peak
from orangecontrib.chromatography.core.model import Channel, Run
from orangecontrib.chromatography.core.signal.shapes import gaussian
from orangecontrib.chromatography.tables.chromatograms import from_runs
from orangecontrib.chromatography.tables.columns import category_column
from orangecontrib.chromatography.tables.peaks import PeakRow, peak_table
from orangecontrib.chromatography.widgets.owresults import OWResults
from orangecontrib.chromatography.widgets.owsamplelist import OWSampleList
from orangecontrib.chromatography.widgets.parts.results.limits import CRITERIA

COMPOUNDS = {f"Compound {k + 1}": 1.0 + 0.6 * k for k in range(30)}
LEVELS = {"1": 1.0, "2": 2.0, "3": 5.0, "4": 10.0, "5": 20.0, "QC": 8.0}


def sequence(count: int) -> tuple[Any, Any]:
    """Chromatograms and named peaks: standards, a blank, a QC, and samples in duplicate."""
    rng, clock, times = np.random.default_rng(0), np.linspace(0, 20, 2001), [*COMPOUNDS.values()]
    held = {"blank": np.full(30, 0.01), "QC": np.full(30, LEVELS["QC"])}
    held |= {f"STD{level}": np.full(30, LEVELS[level]) for level in "12345"}
    samples = rng.uniform(0.01, 20, (count, 30))
    held |= {f"S{k // 2}-{k % 2 + 1}": samples[k // 2] for k in range(count - len(held))}
    runs, rows, shapes = [], [], gaussian(clock, np.array(times)[:, None], 0.04)
    for name, amounts in held.items():
        heights = amounts * rng.normal(1, 0.01, 30)
        runs.append(Run(name, (Channel("UV", clock, heights @ shapes, "mAU"),)))
        for at, height in zip(times, heights.tolist(), strict=True):
            peak = Peak(at, at - 0.2, at + 0.2, height, 6 * height, fwhm=0.094, symmetry=1.0)
            rows.append(PeakRow(name, "UV", peak, "mAU"))
    return from_runs(runs), peak_table(
        rows, metas=[category_column("Compound", [*COMPOUNDS] * count)]
    )


def measure(title: str, action: Callable[[], Any], worker: Any) -> None:
    started, stretches = time.process_time(), []
    while action or worker.task is not None or len(stretches) < 4:
        before = time.thread_time()
        (action or QApplication.processEvents)()
        stretches.append(time.thread_time() - before)
        action = None
        time.sleep(0.02)
    total = time.process_time() - started
    print(f"| {title} | {sum(stretches):.2f} | {max(stretches):.2f} | {total:.2f} |", flush=True)


def widgets(count: int, folder: Path, reports: bool) -> None:
    data, peaks = sequence(count)
    listed, results = OWSampleList(), OWResults()
    listed.amounts = {name: dict(LEVELS) for name in COMPOUNDS}
    listed.show()
    listed.set_data(data)
    measure(f"Sample List, load | {count}", listed.handleNewSignals, listed)
    measure(f"Sample List, edit | {count}", partial(listed.run_grid.enter, [(9, 4, "10")]), listed)
    listed.hide()

    found = chrom.quantify(peaks, listed.result.table, weighting="1/x2")
    results.ticked, results.ranges = list(CRITERIA), {name: [1.0, 19.0] for name in COMPOUNDS}
    results.show()
    results.set_amounts(found.amounts)
    results.set_calibration(found.calibration)
    results.set_peaks(peaks)
    results.set_chromatograms(data)
    measure(f"Results, load | {count}", results.handleNewSignals, results)
    measure(f"Results, edit | {count}", partial(results.range_grid.enter, [(0, 0, "2")]), results)
    for ending in (".xlsx", ".pdf", ".html")[: 3 if reports else 1]:
        export = partial(results.export_to, [folder / f"{count}{ending}"])
        measure(f"Export {ending} | {count}", export, results.exporter)
    results.hide()


def main() -> None:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QApplication([])
    print("| Step | Runs | Window | Longest | All |")
    with tempfile.TemporaryDirectory() as folder:
        widgets(20, Path(folder), reports=True)
        widgets(500, Path(folder), reports=False)
    application.quit()


if __name__ == "__main__":
    main()
