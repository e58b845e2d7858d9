"""An example from protein purification."""

from itertools import zip_longest

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.model import Run
from orangecontrib.chromatography.tables.chromatograms import to_runs
from orangecontrib.chromatography.widgets.owdetectorreader import OWDetectorReader
from orangecontrib.chromatography.widgets.owdualchannel import OWDualChannel
from orangecontrib.chromatography.widgets.owintegrator import OWIntegrator
from orangecontrib.chromatography.widgets.owpool import OWPool

from .lesson import TUTORIALS, Lesson

_FILE = "data/simulated-purification.asc"


def protein_purification() -> Lesson:
    # The simulator's minutes are written as millilitres.
    data = chrom.simulate(
        "calibration",
        peaks=[
            {"name": "Nucleic acid", "time": 12.0, "height": 80.0, "width": 0.45},
            {"name": "Protein", "time": 13.2, "height": 300.0, "width": 0.5},
        ],
        detectors=[
            {"name": "UV 1_280", "responses": (1.0, 1.0), "noise": 0.1, "drift": 0.05},
            {"name": "UV 2_260", "responses": (1.9, 0.57), "noise": 0.1, "drift": 0.08},
        ],
        runs=[{"name": "Size exclusion"}],
        end=24.0,
        step=0.02,
    ).chromatograms
    tubes = [(f"{10.5 + k / 2:.2f}", f"A{k + 1}") for k in range(10)]
    _write_export(to_runs(data)[0], [*tubes, ("15.50", "Waste")])

    flow = Lesson(
        "Protein Purification: Which Fractions to Pool",
        "A protein elutes on the back of a nucleic acid. The ratio of 260 to 280 nm tells them "
        "apart, and gives the contents of each fraction.",
        "At 280 nm the true areas are 90.2 mAU·mL for the nucleic acid and 376 for the protein.",
    )
    reader = flow.put(OWDetectorReader, 0, 0.75, paths=[_FILE])
    separator = flow.put(OWDualChannel, 2, 0, first_channel="UV 2_260", second_channel="UV 1_280")
    integrator = flow.put(OWIntegrator, 2, 1.5)
    flow.chain(reader, separator)
    flow.chain(reader, integrator)
    chosen = {"simulated-purification": {"first": "A6", "last": "A9", "product": ""}}
    pool = flow.put(OWPool, 4, 0, choices=chosen, extinction=1.2, path_length=0.2)
    flow.link(separator, "Components", pool, "Chromatograms")
    flow.table(separator, "Fraction Contents", 3.3, 0.75, "Fraction Contents")
    flow.table(integrator, "Peaks", 4, 1.5, "Peak Table")
    flow.explain(
        "**Open Detector Reader.** This simulated size-exclusion run has 280 and 260 nm against "
        "volume, and ten fractions of 0.5 mL.",
        "**Open the separator.** The ratio of 260 to 280 nm falls from 1.9 for the nucleic acid, "
        "Component 1, to 0.57 for the protein, Component 2.",
        "**Open Fraction Pool.** From A6 on, the protein gives over 98% of the area at 280 nm. "
        "Pooling A6 to A9 keeps 65% of it.",
        try_="drag the pool's edge over A5, and see what that gains and costs. Then open Peak "
        "Integrator, and see what 280 nm alone shows of the nucleic acid.",
    )
    return flow


def _write_export(run: Run, fractions: list[tuple[str, str]]) -> None:
    """Save the run in the layout of a UNICORN text export: two columns for each curve."""
    curves = [
        [("Chrom.1", ""), (channel.name, ""), ("ml", "mAU")]
        + [(f"{x:.2f}", f"{y:.3f}") for x, y in zip(channel.time, channel.values, strict=True)]
        for channel in run.channels
    ]
    curves.append([("Chrom.1", ""), ("Fraction", ""), ("ml", "Fraction"), *fractions])
    rows = zip_longest(*curves, fillvalue=("", ""))
    lines = ["\t".join(cell for pair in row for cell in pair) + "\n" for row in rows]
    (TUTORIALS / _FILE).write_text("".join(lines), encoding="ascii")
