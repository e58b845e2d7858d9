"""An example of retention indices in gas chromatography."""

import numpy as np

from orangecontrib.chromatography.core.model import Channel, Run
from orangecontrib.chromatography.core.quantitation.matching import Compound
from orangecontrib.chromatography.core.signal.shapes import gaussian
from orangecontrib.chromatography.tables.chromatograms import from_runs
from orangecontrib.chromatography.widgets.owdetectorreader import OWDetectorReader
from orangecontrib.chromatography.widgets.owidentifier import OWIdentifier
from orangecontrib.chromatography.widgets.owintegrator import OWIntegrator
from orangecontrib.chromatography.widgets.parts.quantitation.library import to_entry

from .lesson import Lesson, write_runs

_ALKANES = {900: 4.1, 1000: 5.5, 1100: 7.0, 1200: 8.5, 1300: 9.95, 1400: 11.33, 1500: 12.64}
_OIL = {"Pinene": (935, 30), "Limonene": (1030, 90), "Menthol": (1172, 55), "Eugenol": (1357, 20)}


def retention_indices() -> Lesson:
    time, rng, runs = np.arange(3, 13.5, 0.005), np.random.default_rng(0), []
    ladder = [*((index, 40) for index in _ALKANES), (1262, 15)]
    for name, peaks in (("Alkanes", ladder), ("Oil", list(_OIL.values()))):
        indices, heights = np.transpose(peaks)
        times = np.interp(indices, list(_ALKANES), list(_ALKANES.values()))
        shapes = np.array([gaussian(time, centre, 0.025) for centre in times])
        signal = rng.normal(5 + heights @ shapes / shapes.max(), 0.02)
        runs.append(Run(name, (Channel("FID", time, signal, "pA"),)))
    paths = write_runs(from_runs(runs), "simulated-oil/{}")

    flow = Lesson(
        "Retention Indices",
        "A ladder of n-alkanes turns times into indices, by which a library names the peaks of an "
        "essential oil on any column of that phase.",
        "The true indices are 935, 1030, 1172 and 1357.",
    )
    library = [to_entry(Compound(name, np.nan, index=index)) for name, (index, _) in _OIL.items()]
    ladder_settings = {"ladder_run": "Alkanes", "anchor_carbon": 10, "anchor_time": 5.5}
    reader = flow.put(OWDetectorReader, 0, 0.3, paths=paths)
    integrator = flow.put(OWIntegrator, 1.3, 0.3)
    identifier = flow.put(
        OWIdentifier, 2.6, 0.3, entries=library, shown_run="Oil", **ladder_settings
    )
    flow.chain(reader, integrator)
    flow.link(integrator, "Peaks", identifier)
    flow.table(identifier, "Peaks", 4, 0.3, "Named Peaks")
    flow.explain(
        "**Open Detector Reader.** One simulated run is the alkanes C9 to C15 with a stray peak, "
        "and the other an essential oil.",
        "**Open Peak Identifier, and its Ladder tab.** The series was found beside the stray, and "
        "the alkane at 5.5 min is named as C10.",
        "**Look at the Library tab.** It holds indices. The ladder has turned them into today's "
        "times.",
        try_="name the same alkane C11, and see what becomes of the indices and the names.",
    )
    return flow
