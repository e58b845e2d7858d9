"""Write the example workflows and their simulated data into tutorials/.

    python -m scripts.make_tutorials [NAME ...]

To add an example, write a function that returns its WorkflowWriter, and list it in EXAMPLES.
"""

import sys
from pathlib import Path

import numpy as np
from Orange.widgets.data.owtable import OWTable

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.model import Run
from orangecontrib.chromatography.tables.chromatograms import to_runs
from orangecontrib.chromatography.widgets.owdetectorreader import OWDetectorReader
from orangecontrib.chromatography.widgets.owdualchannel import OWDualChannel
from orangecontrib.chromatography.widgets.owintegrator import OWIntegrator
from orangecontrib.chromatography.widgets.owsimulator import OWSimulator
from orangecontrib.chromatography.widgets.owspikefilter import OWSpikeFilter

from .workflow_writer import WorkflowWriter

TUTORIALS = Path(__file__).parents[1] / "tutorials"


def write_run(run: Run, name: str) -> str:
    """Save a run as tutorials/data/NAME.csv, and return the path as a workflow keeps it."""
    path = TUTORIALS / "data" / f"{name}.csv"
    path.parent.mkdir(parents=True, exist_ok=True)
    header = ",".join(["Time (min)", *(f"{c.name} ({c.unit})" for c in run.channels)])
    np.savetxt(path, np.column_stack(run.matrix()), "%.6f", ",", header=header, comments="")
    return path.relative_to(TUTORIALS).as_posix()


def two_detector_separation() -> WorkflowWriter:
    mixtures = {}
    for seed, resolution in enumerate(("0.49", "0.65", "0.89")):
        simulation = chrom.simulate(f"two-detectors-{resolution}", spikes=3, seed=seed)
        (run,) = to_runs(simulation.chromatograms)
        mixtures[resolution] = write_run(run, f"separation/simulated-mixture-{resolution}")
    pure = [
        write_run(run, f"simulated-standards/{run.name}") for run in to_runs(simulation.standards)
    ]

    flow = WorkflowWriter(
        "Two-Detector Separation",
        "Two substances elute together. Two detectors respond to them differently, which is enough "
        "to separate them.\nThe data is simulated. The true areas on Detector 2 are 87.23 and "
        "54.74.",
    )
    mixture = flow.add(OWDetectorReader, 60, 150, "Mixture", paths=[mixtures["0.65"]])
    standards = flow.add(OWDetectorReader, 200, 270, "Standards", paths=pure)
    spikes = flow.add(OWSpikeFilter, 200, 150)
    separator = flow.add(OWDualChannel, 380, 150)
    integrator = flow.add(OWIntegrator, 560, 150)
    flow.chain(mixture, spikes, separator)
    flow.link(standards, "Chromatograms", separator, "Standards")
    flow.link(separator, "Components", integrator, "Chromatograms")
    flow.link(integrator, "Peaks", flow.add(OWTable, 720, 150, "Peak Table"), "Data")
    truth = flow.add(OWSimulator, 560, 290, "The Simulation")
    flow.link(truth, "True Peaks", flow.add(OWTable, 720, 290, "True Peaks"), "Data")

    flow.note(
        "**1. Double-click Mixture.** This simulated run has two overlapped peaks and a few "
        "spikes, seen by two detectors.",
        *(20, 20, 230, 90),
    )
    flow.note(
        "**2. Open the separator.** The ratio of the detectors moves from that of A to that of B, "
        "which tells how much of each there is.",
        *(275, 20, 250, 90),
    )
    flow.note(
        "**3. Compare Peak Table with True Peaks.** On Detector 2 the true areas are 87.23 for A "
        "and 54.74 for B.",
        *(550, 20, 240, 90),
    )
    flow.note(
        "**Try:** delete the link from Standards, so that the separator must find the ratios "
        "itself. Or connect Spike Filter straight to Peak Integrator, and see how far off a drop "
        "line is.",
        *(20, 360, 430, 90),
    )
    return flow


EXAMPLES = {"01-two-detector-separation": two_detector_separation}


if __name__ == "__main__":
    for example in sys.argv[1:] or EXAMPLES:
        print(EXAMPLES[example]().save(TUTORIALS / f"{example}.ows"))
