"""The examples on areas by time bands, and on areas divided by migration time."""

import numpy as np
from scipy.special import ndtr

from orangecontrib.chromatography.core.model import Channel, Run
from orangecontrib.chromatography.core.signal.shapes import emg
from orangecontrib.chromatography.tables.chromatograms import from_runs
from orangecontrib.chromatography.widgets.owdetectorreader import OWDetectorReader
from orangecontrib.chromatography.widgets.owintegrator import OWIntegrator
from orangecontrib.chromatography.widgets.owquantifier import OWQuantifier
from orangecontrib.chromatography.widgets.owresults import OWResults
from orangecontrib.chromatography.widgets.owsamplelist import OWSampleList

from .lesson import Lesson, write_runs

_TIME = np.arange(1401) / 100
_ALKANES = {carbon: 2 + (carbon - 10) / 3 for carbon in range(10, 41, 2)}
_BANDS = {"C10-C22": (10, 22), "C22-C40": (22, 40)}
_RESPONSE = 0.1  # pA x min for each mg/L


def _oil(amounts: tuple[float, float]) -> np.ndarray:
    """Two humps with alkanes on them, scaled so that the bands hold these amounts."""
    alkanes = [(at + 1 / 3, 0.02, 0.02) for at in list(_ALKANES.values())[:8]]
    kinds = [(4.8, 0.9, 1.0), *alkanes], [(8.3, 1.2, 1.0)]
    edges = np.array([_ALKANES[carbon] for carbon in (10, 22, 40)])
    shares = [sum(a * np.diff(ndtr((edges - at) / s)) for at, s, a in kind) for kind in kinds]
    shapes = [sum(a * emg(_TIME, at, s, 0) for at, s, a in kind) for kind in kinds]
    return _RESPONSE * np.linalg.solve(np.transpose(shares), amounts) @ shapes


def time_bands() -> Lesson:
    levels = {"1": 100.0, "2": 250.0, "3": 500.0, "4": 1000.0}
    signals = {"Soil": _oil((620, 180)), "Sludge": _oil((150, 740))}
    signals |= {f"STD{level}": _oil((amount, amount)) for level, amount in levels.items()}
    signals["Ladder"] = sum(3 * emg(_TIME, at, 0.02, 0) for at in _ALKANES.values())
    random, solvent = np.random.default_rng(0), 12 + 15 * emg(_TIME, 0.8, 0.02, 0.03)
    runs = [
        Run(name, (Channel("FID", _TIME, y + solvent + random.normal(0, 0.02, len(y)), "pA"),))
        for name, y in signals.items()
    ]
    flow = Lesson(
        "Hydrocarbons by Time Bands",
        "An oil is a hump of thousands of compounds. Sum it between alkanes, and calibrate that.",
        "In mg/L of C10-C22 and C22-C40, Soil holds 620 and 180, and Sludge 150 and 740.",
    )
    paths = write_runs(from_runs(runs), "simulated-oil/{}")
    reader = flow.put(OWDetectorReader, 0, 0.6, paths=paths)
    integrator = flow.put(
        OWIntegrator,
        1.5,
        0,
        carbon_ranges=", ".join(f"{first}-{last}" for first, last in _BANDS.values()),
        ladder_run="Ladder",
        anchor_carbon=10,
        anchor_time=_ALKANES[10],
        carbon_step=2,
        off=[(0.0, 1.5)],
        shown_run="Soil",
    )
    amounts, units = {name: dict(levels) for name in _BANDS}, dict.fromkeys(_BANDS, "mg/L")
    listed = flow.put(OWSampleList, 1.5, 1.2, amounts=amounts, units=units)
    quantifier = flow.put(OWQuantifier, 3, 0.6)
    flow.chain(reader, integrator)
    flow.chain(reader, listed)
    flow.link(integrator, "Bands", quantifier, "Peaks")
    flow.link(listed, "Sample List", quantifier, "Standards")
    flow.link(quantifier, "Amounts", flow.put(OWResults, 4, 0.6))
    flow.explain(
        "**Open Peak Integrator** and its Bands tabs. The simulated run Ladder holds the even "
        "alkanes, which set the bands' limits.",
        "**Double-click the link to Quantifier.** It carries Bands in place of Peaks, and each "
        "band is calibrated like a compound.",
        "**Open Results.** The true mg/L are 620 and 180 for Soil, and 150 and 740 for Sludge.",
        try_="type 10-16, 16-22, 22-40 as the ranges, and see where Soil's light oil lies. Then "
        "hold the baseline's level at 3 min, on the hump, and see what that cuts off.",
    )
    return flow


def migration_time() -> Lesson:
    shares = {3.0: 20, 6.0: 50, 11.0: 30}
    signal = sum(share * at / 100 * emg(_TIME, at, 0.01 * at, 0) for at, share in shares.items())
    signal += np.random.default_rng(0).normal(0, 0.005, len(_TIME))
    flow = Lesson(
        "Capillary Electrophoresis",
        "A slow zone stays longer in the detector, so its area overstates its amount.",
        "Three compounds of equal response make up 20, 50 and 30% of the sample.",
    )
    data = from_runs([Run("capillary", (Channel("UV", _TIME, signal, "mAU"),))])
    reader = flow.put(OWDetectorReader, 0, 0.5, paths=write_runs(data, "simulated-{}"))
    for row, title in enumerate(("As Measured", "Divided by Time")):
        integrator = flow.put(OWIntegrator, 2, row, title, divide_by_time=bool(row))
        flow.chain(reader, integrator)
        flow.table(integrator, "Peaks", 4, row, f"Peaks {title}")
    flow.explain(
        "**Open As Measured.** The first simulated peak has 9% of the area, though it is 20% of "
        "the sample.",
        "**Open Divided by Time.** Its Output tab divides each area by the migration time.",
        "**Compare Area % in the tables.** The true shares are 20, 50 and 30%.",
        try_="connect Divided by Time to Quantifier, whose percentages use the divided areas too.",
    )
    return flow
