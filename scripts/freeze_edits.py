"""Have a release make manual edits in its own Peak Integrator, and keep the workflows it saves.

    PYTHONPATH=<checkout of the release> python scripts/freeze_edits.py 0.1 <AAA250PM.CDF>

This writes tests/releases/edits/0.1, which tests/test_released_edits.py opens. The run beside them
is simulated. Of the public run, beckman/amino-acids-aia, only the edits and the areas are kept.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from orangecanvas.scheme.readwrite import scheme_to_ows_stream

from orangecontrib.chromatography.cli import qt
from orangecontrib.chromatography.cli.workflow import Workflow
from orangecontrib.chromatography.widgets.owbaseline import OWBaseline
from orangecontrib.chromatography.widgets.owdetectorreader import OWDetectorReader
from orangecontrib.chromatography.widgets.owintegrator import OWIntegrator
from orangecontrib.chromatography.widgets.owsmooth import OWSmooth
from orangecontrib.chromatography.widgets.owspikefilter import OWSpikeFilter
from scripts.workflow_writer import WorkflowWriter

EDITS = Path(__file__).parents[1] / "tests" / "releases" / "edits"
CHAINS = {
    "raw": [],
    "corrected": [OWBaseline],
    "cleaned": [OWSpikeFilter, OWSmooth, OWBaseline],
}
# Each is a method of the editor, the time of the peak to select first, and its arguments.
SIMULATED = [
    ("delete", 1.0),
    ("split", 2.5, 2.53),
    ("merge", 4.0),
    ("move_limits", 6.0, 5.88, 6.1),
    ("delete", 7.2),
    ("add", None, 7.0, 7.4),
]
PUBLIC = [("delete", 22.1), ("delete", 45.8), ("split", 52.4, 52.5), ("split", 73.9, 70.6)]


def write_run(path: Path) -> None:
    time = np.arange(1601) / 200
    peaks = {1.0: 8, 2.5: 100, 4.0: 40, 4.2: 25, 6.0: 60, 7.2: 15}
    signal = sum(height * np.exp(-0.5 * ((time - at) / 0.05) ** 2) for at, height in peaks.items())
    signal += 12 + 1.5 * time + 3 * np.sin(time / 2)
    signal += np.random.default_rng(1).normal(0, 0.05, len(time))
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, np.c_[time, signal], "%.3f", ",", header="Time (min),UV (mAU)", comments="")


def freeze(target: Path, data: Path, chain: list[type], actions: list[tuple]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(data, folder)
        flow = WorkflowWriter(target.stem)
        nodes = [flow.add(OWDetectorReader, paths=[data.name])]
        nodes += [flow.add(widget, 150 * k) for k, widget in enumerate([*chain, OWIntegrator], 1)]
        flow.chain(*nodes)
        with Workflow(flow.save(Path(folder, target.name))) as workflow:
            workflow.run()
            editor = workflow.widget(OWIntegrator.name).editor
            for method, at, *arguments in actions:
                if at is not None:
                    apexes = np.array([outline.apex for outline in editor.plot.trace.outlines])
                    editor.select(int(np.abs(apexes - at).argmin()))
                getattr(editor, method)(*[editor.selected] * (method == "split"), *arguments)
                workflow.run()
            peaks = workflow.tables(OWIntegrator.name)["Peaks"]
            columns = {n: peaks.get_column(n).tolist() for n in ("Start", "End", "Area")}
            drawn = [str(row["Boundaries"]) == "MM" for row in peaks]
            kept = {n: np.compress(drawn, values).tolist() for n, values in columns.items()}
            target.with_suffix(".json").write_text(json.dumps(kept) + "\n", encoding="utf-8")
            workflow.scheme.sync_node_properties()
            with target.open("wb") as file:
                scheme_to_ows_stream(workflow.scheme, file, pretty=True)


def main(release: str, public_run: str) -> None:
    target = EDITS / release
    if target.exists():
        sys.exit(f"'{target}' is frozen already.")
    qt.prepare(display=False)
    write_run(target / "simulated.csv")
    for name, chain in CHAINS.items():
        freeze(target / f"{name}.ows", target / "simulated.csv", chain, SIMULATED)
    freeze(target / "amino-acids.ows", Path(public_run), [OWBaseline], PUBLIC)


if __name__ == "__main__":
    main(*sys.argv[1:])
