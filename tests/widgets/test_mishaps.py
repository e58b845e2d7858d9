"""A folder in which several things went wrong, through the widgets of the amounts template."""

import numpy as np

from orangecontrib.chromatography.core.quantitation.matching import Compound
from orangecontrib.chromatography.core.signal.shapes import gaussian
from orangecontrib.chromatography.tables.columns import labels
from orangecontrib.chromatography.widgets.parts.quantitation.library import to_entry
from scripts.examples.templates import TEMPLATES

from ..workflows import all_warnings, computed

TIME = np.arange(0, 7, 1 / 240)
LEVELS = {"2": 2.0, "5": 5.0, "10": 10.0, "20": 20.0}


def signal(amount, at=4.2):
    return 25 * (amount * gaussian(TIME, at, 0.05) + 3 * gaussian(TIME, 0.9, 0.05))


def sheet_of(folder, samples):
    random = np.random.default_rng(0)
    for name, y in ({f"Cal {k}": signal(x) for k, x in LEVELS.items()} | samples).items():
        rows = np.c_[TIME, y + random.normal(0, 0.02, len(y))][np.isfinite(y)]
        header = "Time (min),UV (mAU)"
        np.savetxt(folder / f"{name}.csv", rows, "%.7g", ",", header=header, comments="")
    settings = {
        "Detector Reader": {"paths": sorted(map(str, folder.iterdir()))},
        "Peak Identifier": {"entries": [to_entry(Compound("Caffeine", 4.2))]},
        "Sample List": {"amounts": {"Caffeine": LEVELS | {"QC mid": 8.0}}},
        "Results": {"ranges": {"Caffeine": [None, 12.0]}},
    }
    with computed(TEMPLATES / "2-amounts.ows", settings) as workflow:
        sheet, warnings = workflow.tables("Results")["Sheet"], all_warnings(workflow)
    cells = zip(labels(sheet, "Result"), labels(sheet, "Caffeine"), strict=True)
    return dict(zip(labels(sheet, "Sample"), cells, strict=True)), warnings


SOUND = {"QC mid-1": signal(8), "QC mid-2": signal(8), "Mate": signal(3), "Decaf": signal(0)}


def test_a_sound_folder_passes_with_no_warning(tmp_path):
    sheet, warnings = sheet_of(tmp_path, SOUND)
    assert sheet["Decaf"] == ("Pass", "n.d.") and sheet["Mate"][0] == "Pass" and not warnings


def test_no_mishap_passes(tmp_path):
    (tmp_path / "Unreadable.csv").write_text("nothing\n")
    strong = signal(18)
    samples = {
        "Stopped": np.where(TIME < 3, strong, np.nan),
        "Gap": np.where(abs(TIME - 4.2) < 0.4, np.nan, strong),
        "Shifted": signal(18, 3.9),
        "Split": signal(8, 4.135) + signal(9, 4.27),
        "Hump": signal(0) + 40 * gaussian(TIME, 4.2, 0.25),
        "Eluent tank": strong,
    }
    sheet, _ = sheet_of(tmp_path, SOUND | samples)
    assert {sheet[name][0] for name in [*samples, "Unreadable"]} == {"Undecided"}
    assert sheet["Mate"][0] == "Pass"
