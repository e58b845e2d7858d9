"""Examples on everyday work: cleaning, integration, comparing batches and calibration."""

from Orange.widgets.unsupervised.owdistances import Euclidean, OWDistances
from Orange.widgets.unsupervised.owhierarchicalclustering import OWHierarchicalClustering
from Orange.widgets.unsupervised.owpca import OWPCA
from Orange.widgets.visualize.owscatterplot import OWScatterPlot

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.integration.edits import fingerprint
from orangecontrib.chromatography.core.quantitation.matching import Compound
from orangecontrib.chromatography.core.simulation.presets import preset_scenario
from orangecontrib.chromatography.tables.chromatograms import to_runs
from orangecontrib.chromatography.widgets.owbaseline import OWBaseline
from orangecontrib.chromatography.widgets.owdetectorreader import OWDetectorReader
from orangecontrib.chromatography.widgets.owidentifier import OWIdentifier
from orangecontrib.chromatography.widgets.owidentity import OWIdentity
from orangecontrib.chromatography.widgets.owintegrator import OWIntegrator
from orangecontrib.chromatography.widgets.owquantifier import OWQuantifier
from orangecontrib.chromatography.widgets.owsimulator import OWSimulator
from orangecontrib.chromatography.widgets.owspikefilter import OWSpikeFilter
from orangecontrib.chromatography.widgets.owviewer import OWViewer
from orangecontrib.chromatography.widgets.parts.quantitation.library import to_entry

from .lesson import TUTORIALS, Lesson, write_runs

_STEP = 0.01  # minutes: small files, whose times are exact in three decimals


def spikes_drift_and_integration() -> Lesson:
    flow = Lesson(
        "Spikes, Drift and Integration",
        "From a raw trace to a peak table: remove the spikes, take out the drift and integrate.",
        "The true areas are 339.5, 707.3, 318.3, 118.8 and 445.6.",
    )
    simulator = flow.put(OWSimulator, 0, 0, preset="spikes-and-drift")
    spikes, baseline = flow.put(OWSpikeFilter, 1, 0), flow.put(OWBaseline, 2, 0)
    integrator, viewer = flow.put(OWIntegrator, 3, 0), flow.put(OWViewer, 3.6, 1.5)
    flow.chain(simulator, spikes, baseline, integrator)
    flow.chain(baseline, viewer)
    flow.link(integrator, "Peaks", viewer)
    flow.table(integrator, "Peaks", 4, 0, "Peak Table")
    flow.table(simulator, "True Peaks", 1.3, 1.5, "True Peaks")
    flow.explain(
        "**Open Spike Filter.** The simulated run has five peaks and twelve spikes. Crosses mark "
        "the points that were replaced; no other point changes.",
        "**Open Baseline Correction.** Tick *Zoom in on the baseline* to check that the line "
        "follows the drift and does not rise into a peak.",
        "**Compare Peak Table with True Peaks.** The peaks at 3.2 and 3.45 min are fused, and a "
        "drop line parts them.",
        try_="in Peak Integrator, part the fused peaks from valley to valley, and then by an EMG "
        "fit. Or leave Baseline Correction out: the integrator draws baselines of its own.",
    )
    return flow


def manual_integration() -> Lesson:
    simulation = chrom.simulate(
        "spikes-and-drift",
        peaks=[
            {"name": "Main", "time": 2.0, "width": 0.05, "height": 100, "shape": "emg", "tau": 0.2},
            {"name": "Rider", "time": 2.85, "width": 0.025, "height": 6},
            {"name": "Late", "time": 4.8, "width": 0.07, "height": 20},
        ],
        detectors=[{"name": "UV", "unit": "mAU", "noise": 0.03, "offset": 2.0, "drift": 0.2}],
        spikes=0,
        end=6.0,
        step=_STEP / 2,
    )
    paths = write_runs(simulation.chromatograms, "simulated-rider")
    (run,) = to_runs(chrom.read(TUTORIALS / paths[0]))
    (channel,) = run.channels
    drawn = [(1.7, 3.9), (2.78, 2.93)]
    edit = {"run": run.name, "channel": channel.name, "remove": [(1.9, 2.9)], "draw": drawn}
    edit |= {"fingerprint": fingerprint(channel), "limits": []}

    flow = Lesson(
        "Manual Integration",
        "A small peak rides on the tail of a large one. A drop line gives it far too much area, "
        "and a correction by hand comes close to the truth.",
        "The true area of the rider is 22.6.",
    )
    reader = flow.put(OWDetectorReader, 0, 0.5, "Sample", paths=paths)
    dropped = flow.put(OWIntegrator, 2, 0, "Drop Line", fused="drop")
    edited = flow.put(OWIntegrator, 2, 1, "By Hand", fused="drop", edits=[edit])
    flow.chain(reader, dropped)
    flow.chain(reader, edited)
    flow.table(dropped, "Peaks", 4, 0, "Dropped Peaks")
    flow.table(edited, "Peaks", 4, 1, "Corrected Peaks")
    flow.explain(
        "**Open Drop Line.** In this simulated run, the small peak at 2.85 min gets all of the "
        "tail that lies under and after it.",
        "**Open By Hand.** The main peak was drawn whole with the Add tool, and then the rider on "
        "top of it. Click the rider and drag its limits.",
        "**Compare the tables.** The rider's true area is 22.6. The column Manual marks the edited "
        "peaks, and the edits are saved with the workflow.",
        try_="press Reset in By Hand and draw the two peaks yourself. Then, in Drop Line, choose a "
        "tangent and an exponential skim, which do the same for every run of a batch.",
    )
    return flow


def identity_check() -> Lesson:
    data = chrom.simulate("replicates", step=_STEP).chromatograms
    reference, *batches = write_runs(data, "simulated-batches/{}")

    flow = Lesson(
        "Identity Check, PCA and Clustering",
        "Are seven batches the same as the reference? One widget gives the verdicts, and Orange's "
        "own PCA and clustering show the groups.",
        "Batches 5 and 6 hold an impurity, and batch 7 half as much of substance B.",
    )
    standard = flow.put(OWDetectorReader, 0, 0, "Reference", paths=[reference])
    samples = flow.put(OWDetectorReader, 0, 1, "Batches", paths=batches)
    check = flow.put(OWIdentity, 2, 0, shown_run="Batch 5 (impurity)")
    flow.link(standard, "Chromatograms", check, "Reference")
    flow.link(samples, "Chromatograms", check, "Samples")
    flow.table(check, "Comparison", 4, 0, "Verdicts")
    integrator = flow.put(OWIntegrator, 1.1, 1.5)
    pca = flow.put(OWPCA, 2.6, 1, normalize=False)
    distances = flow.put(OWDistances, 2.6, 2, metric_id=Euclidean)
    clusters = flow.put(OWHierarchicalClustering, 4, 2, selection_method=2, top_n=3)
    flow.chain(samples, integrator)
    flow.link(integrator, "Matched Peaks", pca, "Data")
    flow.link(integrator, "Matched Peaks", distances, "Data")
    flow.link(pca, "Transformed Data", flow.put(OWScatterPlot, 4, 1), "Data")
    flow.link(distances, "Distances", clusters)
    flow.explain(
        "**Open PCA Identity Check** and click each simulated batch. All drift in retention time, "
        "but only three differ from the reference. The plots show where.",
        "**Open Scatter Plot** and set Label to *Run*. Matched Peaks has a row of areas for each "
        "batch, which is what Orange's own widgets need.",
        "**Open Hierarchical Clustering.** It finds the same three groups: good, with an impurity, "
        "and low in B.",
        try_="set the check's Procedure to *As published*, which does not allow for drift, and see "
        "which good batches fail.",
    )
    return flow


def calibration() -> Lesson:
    data = chrom.simulate("calibration", step=_STEP).chromatograms
    paths = write_runs(data, "simulated-calibration/{}")
    scenario = preset_scenario("calibration")
    names = [peak.name for peak in scenario.peaks]
    library = [
        Compound(
            peak.name, peak.time, responses={d.name: d.responses[i] for d in scenario.detectors}
        )
        for i, peak in enumerate(scenario.peaks)
    ]
    sheet = {
        run.name: {"known": dict(zip(names, run.amounts, strict=True))}
        for run in scenario.runs
        if run.name.startswith("Standard")
    }

    flow = Lesson(
        "Calibration to Amounts",
        "Integrate five standards and two unknowns, name the peaks from a library, and read the "
        "amounts off calibration lines.",
        "Unknown A holds 12, 33 and 71 mg/L, and Unknown B 64, 8 and 27 mg/L.",
    )
    reader = flow.put(OWDetectorReader, 0, 0, "Standards and Unknowns", paths=paths)
    integrator = flow.put(OWIntegrator, 1, 0)
    entries = [to_entry(compound) for compound in library]
    identifier = flow.put(
        OWIdentifier, 2, 0, entries=entries, entries_channel="273 nm", shown_run="Unknown A"
    )
    quantifier = flow.put(OWQuantifier, 3, 0, sheet=sheet, unit="mg/L")
    flow.chain(reader, integrator)
    flow.link(integrator, "Peaks", identifier)
    flow.link(identifier, "Peaks", quantifier)
    flow.table(quantifier, "Amounts", 4, 0, "Amounts")
    flow.table(quantifier, "Calibration", 4, 1.3, "Calibration Lines")
    flow.explain(
        "**Open Peak Identifier.** Its library names the simulated peaks by retention time, and "
        "confirms each by its ratio of areas at two wavelengths.",
        "**Open Quantifier.** The standards' amounts are typed into its grid. A run without "
        "amounts is an unknown.",
        "**Open Amounts.** The true mg/L, in order of elution, are 12, 33 and 71 for Unknown A, "
        "and 64, 8 and 27 for Unknown B.",
        try_="click the highest standard in the Quantifier's plot to leave it out, and look at the "
        "flags. Or change a response in the library, and see that peak lose its name.",
    )
    return flow
