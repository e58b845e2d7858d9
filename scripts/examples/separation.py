"""Examples on overlapped peaks."""

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.widgets.owaligner import OWAligner
from orangecontrib.chromatography.widgets.owbounds import OWBounds
from orangecontrib.chromatography.widgets.owdetectorreader import OWDetectorReader
from orangecontrib.chromatography.widgets.owdualchannel import OWDualChannel
from orangecontrib.chromatography.widgets.owintegrator import OWIntegrator
from orangecontrib.chromatography.widgets.owmultichannel import OWMultiChannel
from orangecontrib.chromatography.widgets.owsimulator import OWSimulator
from orangecontrib.chromatography.widgets.owsmooth import OWSmooth
from orangecontrib.chromatography.widgets.owspikefilter import OWSpikeFilter
from orangecontrib.chromatography.widgets.owtanhfit import OWTanhFit
from orangecontrib.chromatography.widgets.owviewer import OWViewer

from .lesson import Lesson, write_runs

_TRUE_AREAS = "The true areas on Detector 2 are 87.23 and 54.74."


def two_detector_separation() -> Lesson:
    mixtures = {}
    for seed, resolution in enumerate(("0.49", "0.65", "0.89")):
        simulation = chrom.simulate(f"overlap-{resolution}", spikes=3, seed=seed)
        name = f"separation/simulated-mixture-{resolution}"
        mixtures[resolution] = write_runs(simulation.chromatograms, name, decimals=6)
    pure = write_runs(simulation.standards, "simulated-standards/{}", decimals=6)

    flow = Lesson(
        "Two-Detector Separation",
        "Two substances elute together. Two detectors respond to them differently, which is enough "
        "to separate them.",
        _TRUE_AREAS,
    )
    mixture = flow.put(OWDetectorReader, 0, 0, "Mixture", paths=mixtures["0.65"])
    standards = flow.put(OWDetectorReader, 1, 1.4, "Standards", paths=pure)
    spikes = flow.put(OWSpikeFilter, 1, 0)
    separator = flow.put(OWDualChannel, 2, 0)
    integrator = flow.put(OWIntegrator, 3, 0)
    flow.chain(mixture, spikes, separator)
    flow.link(standards, "Chromatograms", separator, "Standards")
    flow.link(separator, "Components", integrator, "Chromatograms")
    flow.table(integrator, "Peaks", 4, 0, "Peak Table")
    flow.table(flow.put(OWSimulator, 3, 1.4, "The Simulation"), "True Peaks", 4, 1.4, "True Peaks")
    flow.explain(
        "**Double-click Mixture.** This simulated run has two overlapped peaks and a few spikes, "
        "seen by two detectors.",
        "**Open the separator.** The ratio of the detectors moves from that of A to that of B, "
        "which tells how much of each there is.",
        "**Compare Peak Table with True Peaks.** On Detector 2 the true "
        "areas are 87.23 for A and 54.74 for B.",
        try_="delete the link from Standards, so that the separator must find the ratios itself. "
        "Or connect Spike Filter straight to Peak Integrator, and see how far off a drop line is.",
    )
    return flow


def noise_and_tanh_fit() -> Lesson:
    flow = Lesson(
        "Noise and the Tanh Fit",
        "Separating by two close ratios multiplies the noise. Smoothing takes some of it away, and "
        "a tanh fitted to the ratio most of it.",
        _TRUE_AREAS,
    )
    simulator = flow.put(OWSimulator, 0, 1)
    # With typed ratios the separator solves each point by itself, without help from peak shapes.
    typed = {"ratio_source": "typed", "ratio_a": 1.3333, "ratio_b": 1.5}
    plain = flow.put(OWDualChannel, 1.5, 0, "Point by Point", **typed)
    smooth = flow.put(OWSmooth, 1.5, 1)
    smoothed = flow.put(OWDualChannel, 2.75, 1, "After Smoothing", **typed)
    tanh = flow.put(OWTanhFit, 1.5, 2)
    flow.chain(simulator, plain)
    flow.chain(simulator, smooth, smoothed)
    flow.chain(simulator, tanh)
    flow.table(plain, "Peaks", 4, 0, "Noisy Peaks")
    flow.table(smoothed, "Peaks", 4, 1, "Smoothed Peaks")
    flow.table(tanh, "Peaks", 4, 2, "Fitted Peaks")
    flow.explain(
        "**Open Point by Point.** The simulated signals look clean, but the components do not: "
        "ratios as close as 1.33 and 1.50 multiply the noise by about 10.",
        "**Open After Smoothing and Tanh Ratio Fit.** Smoothing calms the components. A curve "
        "through the ratio does so without smoothing the signal.",
        "**Compare the three tables.** The true areas are 87.23 and 54.74. A calmer picture says "
        "little about the error of an area: look at Area low and Area high.",
        try_="in Point by Point, take the ratios from *Automatic*, which also uses the shapes of "
        "the peaks. Or in Tanh Ratio Fit, choose *Unweighted, as published* with ratios from "
        "*The fit*, and watch the areas move.",
    )
    return flow


def guaranteed_bounds() -> Lesson:
    flow = Lesson(
        "Guaranteed Bounds",
        "If the errors of the signals and of the ratios stay within known limits, each component "
        "stays within bounds that can be computed.",
        _TRUE_AREAS,
    )
    simulator = flow.put(OWSimulator, 0, 1, changes={"noise_scale": 0.25})
    bounds = flow.put(OWBounds, 2, 0, time_window=(0.3, 1.5))
    separator = flow.put(OWDualChannel, 2, 1)
    flow.chain(simulator, bounds)
    flow.chain(simulator, separator)
    flow.table(bounds, "Area Bounds", 4, 0, "Worst Case")
    flow.table(separator, "Peaks", 4, 1, "95% Limits")
    flow.table(simulator, "True Peaks", 2, 2, "True Peaks")
    flow.explain(
        "**Open Interval Bounds.** While the errors of the simulated signals and of the ratios "
        "keep to the limits on its left, the true components cannot leave the bands.",
        "**Open Worst Case.** The true areas, 87.23 and 54.74, lie between the lower and the upper "
        "bound.",
        "**Compare with 95% Limits.** These are far closer, since random errors mostly cancel. "
        "The bounds hold even if all errors push one way.",
        try_="in Interval Bounds, untick the window, so that empty baseline counts too. Or halve "
        "both signal limits, and read what that does to the guarantee.",
    )
    return flow


def diode_array() -> Lesson:
    flow = Lesson(
        "Three Components on a Diode Array",
        "Three substances elute as one cluster. Their spectra differ, so a diode array separates "
        "them without standards.",
        "The true areas at 270 nm are 413.2, 453.9 and 119.9.",
    )
    simulator = flow.put(OWSimulator, 0, 1, preset="diode-array")
    separator = flow.put(OWMultiChannel, 2, 1, reference="270 nm")
    flow.chain(simulator, flow.put(OWViewer, 2, 0))
    flow.chain(simulator, separator)
    flow.table(separator, "Peaks", 4, 0.5, "Peak Table")
    flow.table(separator, "Responses", 4, 1.5, "Spectra")
    flow.table(simulator, "True Peaks", 2, 2, "True Peaks")
    flow.explain(
        "**Open the viewer.** The map shows a simulated run at 31 wavelengths. Drag the upright "
        "dashed line through the cluster: the spectrum changes.",
        "**Open the separator.** It finds three components and their spectra, and leaves only "
        "noise unexplained.",
        "**Compare Peak Table with True Peaks.** At 270 nm the true areas are 413.2, 453.9 and "
        "119.9.",
        try_="set Number to 2 in the separator and look at the residuals. Or connect the "
        "simulator's Standards to the separator's, which gives the components their names.",
    )
    return flow


def detectors_in_series() -> Lesson:
    flow = Lesson(
        "Detectors in Series",
        "A second detector sees each peak later and wider. The channels must be aligned before "
        "their ratio means anything.",
        "RI lags 14 s, and the true areas on UV are 565.9, 792.2 and 452.7.",
    )
    simulator = flow.put(OWSimulator, 0, 0, preset="detectors-in-series")
    aligner = flow.put(OWAligner, 1.3, 0)
    separator = flow.put(OWDualChannel, 2.6, 0, first_channel="RI", second_channel="UV")
    flow.chain(simulator, aligner, separator)
    flow.table(separator, "Peaks", 4, 0, "Peak Table")
    flow.table(aligner, "Corrections", 2.6, 1, "Corrections")
    flow.table(simulator, "True Peaks", 1.3, 1, "True Peaks")
    flow.explain(
        "**Open Channel Aligner.** In this simulated run, RI sees each peak 14 s after UV, and "
        "spread by 1.6 s. The aligner measures both and takes them out.",
        "**Open the separator.** At 4 min the ratio steps from one substance to the next. Under "
        "the pure peak at 2 min, the table's first row, it is level.",
        "**Compare Peak Table with True Peaks.** On UV the true areas are 565.9, 792.2 and 452.7.",
        try_="in the aligner, set Values to *Typed*, show the channel RI and make its delay 13 s. "
        "Then look at the ratio under the pure peak, and at the areas.",
    )
    return flow
