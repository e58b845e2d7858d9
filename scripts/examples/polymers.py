"""An example from size-exclusion chromatography of polymers."""

import numpy as np

from orangecontrib.chromatography.core.model import Channel, Run
from orangecontrib.chromatography.core.signal.shapes import gaussian
from orangecontrib.chromatography.tables.chromatograms import from_runs
from orangecontrib.chromatography.widgets.owdetectorreader import OWDetectorReader
from orangecontrib.chromatography.widgets.owmolarmass import OWMolarMass
from orangecontrib.chromatography.widgets.owresults import OWResults

from .lesson import Lesson, write_runs

# Each run's Mp in g/mol and its peak's standard deviation in minutes.
_RUNS = {f"PS {kda}kDa": (1000 * kda, 0.1) for kda in (1, 4, 16, 65, 250, 1000)}
_RUNS |= {"Batch A": (40_000, 0.45), "Batch B": (25_000, 0.35)}


def molar_mass() -> Lesson:
    time, rng, runs = np.arange(4, 14, 0.02), np.random.default_rng(0), []
    for name, (mass, sd) in _RUNS.items():
        peak = gaussian(time, (10.5 - np.log10(mass)) / 0.7, sd)
        solvent = gaussian(time, 12.4, 0.12)
        signal = 20 * peak / peak.max() - 9 * solvent / solvent.max() + 0.02 * time
        runs.append(Run(name, (Channel("RI", time, rng.normal(signal, 0.002), "mV"),)))
    paths = write_runs(from_runs(runs), "simulated-polymers/{}", 4)

    flow = Lesson(
        "Molar Mass of a Polymer",
        "Six narrow standards calibrate a size-exclusion column, which then gives the molar-mass "
        "averages of two batches.",
        "Batch A has Mn 30750 and Mw 52040 g/mol, and batch B has Mn 21320 and Mw 29310.",
    )
    reader = flow.put(OWDetectorReader, 0, 0.6, paths=paths)
    masses = flow.put(OWMolarMass, 2, 0.6, shown_run="Batch A")
    results = flow.put(OWResults, 4, 1.2, ranges={"Dispersity": [None, 2.0]})
    flow.chain(reader, masses)
    flow.table(masses, "Molar Masses", 4, 0, "Molar Masses")
    flow.link(masses, "Amounts", results)
    flow.explain(
        "**Open Detector Reader.** These simulated runs end in a dip from the solvent. The "
        "standards' names state their molar masses.",
        "**Open Molar Mass.** It has proposed the standards from those names. The shaded range "
        "leaves out the dip.",
        "**Open Results.** It holds the dispersity against a limit of 2, and exports the averages.",
        try_="drag the end of the range of Batch A into its tail, and watch Mn and its limits. "
        "Then mistype a standard's mass, and look at the residuals.",
    )
    return flow
