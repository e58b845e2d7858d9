"""Examples that go from one reader to a results sheet."""

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.quantitation.matching import Compound
from orangecontrib.chromatography.widgets.owdetectorreader import OWDetectorReader
from orangecontrib.chromatography.widgets.owidentifier import OWIdentifier
from orangecontrib.chromatography.widgets.owintegrator import OWIntegrator
from orangecontrib.chromatography.widgets.owmultichannel import OWMultiChannel
from orangecontrib.chromatography.widgets.owquantifier import OWQuantifier
from orangecontrib.chromatography.widgets.owresults import OWResults
from orangecontrib.chromatography.widgets.owsamplelist import OWSampleList
from orangecontrib.chromatography.widgets.parts.quantitation.library import to_entry

from .lesson import Lesson, write_runs

_STEP = 0.01  # minutes: small files, whose times are exact in three decimals


def overlap_to_amounts() -> Lesson:
    names = "Sorbate", "Benzoate"
    levels = {"1": (10.0, 80.0), "2": (20.0, 40.0), "3": (40.0, 20.0), "4": (80.0, 10.0)}
    runs = {"Sorbate": (50, 0), "Benzoate": (0, 50)}
    runs |= {f"STD{level}": amounts for level, amounts in levels.items()}
    runs |= {"Lemonade": (24, 63), "Iced tea": (55, 16), "Tonic": (6, 35)}
    tailing = {"width": 0.05, "shape": "emg", "tau": 0.03}
    data = chrom.simulate(
        "calibration",
        peaks=[
            {"name": name, "time": time, "height": height, **tailing}
            for name, time, height in zip(names, (1.5, 1.6), (2.0, 1.5), strict=True)
        ],
        detectors=[
            {"name": f"{nm} nm", "responses": responses, "unit": "mAU", "noise": 0.03}
            for nm, responses in ((225, (0.35, 1.0)), (240, (0.7, 0.55)), (255, (1.0, 0.1)))
        ],
        runs=[{"name": name, "amounts": amounts} for name, amounts in runs.items()],
        end=3.0,
        step=_STEP,
        scatter=0.003,
    ).chromatograms

    flow = Lesson(
        "From Overlap to Amounts",
        "Two preservatives elute as one peak. Separate them, calibrate each, and get the sheet.",
        "In mg/L of sorbate and benzoate, Lemonade holds 24 and 63, Iced tea 55 and 16, and "
        "Tonic 6 and 35.",
    )
    paths = write_runs(data, "simulated-preservatives/{}")
    pure = flow.put(OWDetectorReader, 0, 0, "Pure Substances", paths=paths[:2])
    reader = flow.put(OWDetectorReader, 0, 1.3, "Mixtures", paths=paths[2:])
    listed = flow.put(
        OWSampleList,
        1.7,
        1.3,
        amounts={n: {level: x[k] for level, x in levels.items()} for k, n in enumerate(names)},
        units=dict.fromkeys(names, "mg/L"),
    )
    separator = flow.put(OWMultiChannel, 1.7, 0, shown_run="Lemonade")
    quantifier = flow.put(OWQuantifier, 3, 0.65, weighting="1/x2")
    flow.chain(reader, separator)
    flow.chain(reader, listed)
    flow.link(pure, "Chromatograms", separator, "Standards")
    flow.link(separator, "Peaks", quantifier)
    flow.link(listed, "Sample List", quantifier, "Standards")
    flow.link(quantifier, "Amounts", flow.put(OWResults, 4, 0.65))
    flow.explain(
        "**Open the separator.** The simulated pure substances give it their responses and names. "
        "Its peaks go straight to Quantifier.",
        "**Open Sample List.** Four of the mixtures are standards, and hold known amounts of both "
        "substances.",
        "**Open Results.** The true mg/L are 24 and 63 for Lemonade, 55 and 16 for Iced tea, and "
        "6 and 35 for Tonic.",
        try_="find out why Tonic's sorbate has a star. Then connect Mixtures to a Peak Integrator, "
        "which sees one peak, and press Export in Results to read the report.",
    )
    return flow


def routine_sequence() -> Lesson:
    times = {"Theobromine": 1.8, "Theophylline": 2.7, "Caffeine": 4.1}  # the preset's
    levels = {
        "1": 5.0,
        "2": 10.0,
        "3": 20.0,
        "4": 50.0,
        "5": 100.0,
        "QC low": 15.0,
        "QC high": 80.0,
    }
    drinks = {"Cola": (0, 0, 96), "Tea": (8, 0.2, 42), "Cocoa": (71, 0, 9)}  # as injected
    dilutions = {"Tea": 5.0, "Cocoa": 10.0}
    runs = {"Blank": (0, 0, 0)} | {f"STD{k}": (levels[k],) * 3 for k in "12345"}
    runs["QC low"] = (levels["QC low"],) * 3
    runs |= {f"{name} rep {k}": held for name, held in drinks.items() for k in (1, 2)}
    runs["QC high"] = (levels["QC high"],) * 3
    # The solvent gives a peak in every run, the blank too.
    tailing = {"shape": "emg", "width": 0.05, "tau": 0.03}
    data = chrom.simulate(
        "calibration",
        peaks=[
            {"name": name, "time": time, "height": height, **tailing}
            for (name, time), height in zip(
                {**times, "Solvent": 0.7}.items(), (2.4, 1.8, 1.5, 6.0), strict=True
            )
        ],
        detectors=[{"name": "273 nm", "unit": "mAU", "noise": 0.02}],
        runs=[
            {"name": name, "amounts": (*held, 1), "stretch": 0.001 * place}
            for place, (name, held) in enumerate(runs.items())
        ],
        step=_STEP,
        scatter=0.01,
    ).chromatograms

    flow = Lesson(
        "A Routine Sequence with QCs",
        "A blank, five standards, two QCs and three drinks in duplicate, from the files to a "
        "checked results sheet and its report.",
        "Cola holds 96 mg/L of caffeine, Tea 210 and Cocoa 90. Of theobromine, Tea holds 40 and "
        "Cocoa 710.",
    )
    reader = flow.put(OWDetectorReader, 0, 0, paths=write_runs(data, "simulated-sequence/{}"))
    listed = flow.put(
        OWSampleList,
        1.5,
        1.3,
        entries={f"{n} rep {k}": {"dilution": x} for n, x in dilutions.items() for k in (1, 2)},
        amounts={name: dict(levels) for name in times},
        units=dict.fromkeys(times, "mg/L"),
    )
    integrator = flow.put(OWIntegrator, 1, 0)
    library = [to_entry(Compound(name, time)) for name, time in times.items()]
    identifier = flow.put(OWIdentifier, 2, 0, entries=library, shown_run="Tea rep 1")
    quantifier = flow.put(OWQuantifier, 3, 0, weighting="1/x2")
    results = flow.put(
        OWResults,
        4,
        0,
        ticked=["standard_recovery", "qc_recovery", "max_rsd", "min_r_squared", "max_blank"]
        + ["min_resolution", "symmetry"],
        limits={"standard_recovery": [95.0, 105.0], "qc_recovery": [95.0, 105.0]},
        ranges={"Caffeine": [None, 320.0]},
        shown_compound="Caffeine",
        report_title="Methylxanthines in drinks",
    )
    flow.chain(reader, integrator)
    flow.chain(reader, listed)
    flow.link(integrator, "Peaks", identifier)
    flow.link(identifier, "Peaks", quantifier)
    flow.link(listed, "Sample List", quantifier, "Standards")
    flow.link(quantifier, "Amounts", results)
    flow.explain(
        "**Open Sample List.** It told the blank, standards, QCs and duplicates from the names of "
        "the simulated files. Only amounts and dilutions were typed.",
        "**Open Results.** A row is a drink, with the mean of its duplicates. Acceptance and "
        "Checks show how the sequence meets the limits.",
        "**Press Export.** You get a workbook, and a report with the curves, every chromatogram, "
        "the source files and the settings.",
        try_="under Ranges, allow at most 150 mg/L of caffeine. Or type 18 for caffeine in QC low "
        "in Sample List, and see what becomes of every sample.",
    )
    return flow
