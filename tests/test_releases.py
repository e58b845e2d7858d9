"""Workflows saved by each release still open whole, and their numbers agree with the truth.

Later versions may add outputs and columns, and may correct an estimate. They may not lose a
setting, an edit, an output or a column. Never freeze a release again to make these pass.
"""

import json
import re
import shutil
from copy import deepcopy

import numpy as np
import pytest
from pytest import approx

from orangecontrib.chromatography.cli.workflow import Workflow
from orangecontrib.chromatography.widgets.common.base import ChromatographyWidget
from scripts.freeze_release import RELEASES, freeze, results

from .workflows import TUTORIALS, all_warnings, computed

FROZEN = sorted(RELEASES.glob("*/*.ows"))
# What these widgets send, and these columns of any other, is given and not estimated.
SOURCES = {"OWDetectorReader", "OWSimulator", "OWSequence"}
NAMES = {"Run", "Channel", "Component", "Compound", "Manual", "Identical"}

PAIR = approx([87.23, 54.74], rel=0.02)
PEAK_MASSES = 1000 * np.array([40, 25, 1, 4, 16, 65, 250, 1000])
LOG_VARIANCES = (np.log(10) * 0.7 * np.array([0.45, 0.35, *[0.1] * 6])) ** 2
# What was simulated for each example, by 'widget | output | column'.
TRUTH = {
    "01-two-detector-separation": {
        "Dual-Channel Separator | Peaks | Area": PAIR,
        "Peak Integrator | Peaks | Area": PAIR,
    },
    "02-noise-and-tanh-fit": {
        "Point by Point | Peaks | Area": PAIR,
        "After Smoothing | Peaks | Area": PAIR,
        "Tanh Ratio Fit | Peaks | Area": PAIR,
    },
    "03-guaranteed-bounds": {
        "Dual-Channel Separator | Peaks | Area": PAIR,
        "Interval Bounds | Area Bounds | Area midpoint": PAIR,
    },
    "04-diode-array": {
        "Multi-Channel Separator | Peaks | Area": approx([413.2, 453.9, 119.9], rel=0.005)
    },
    "05-detectors-in-series": {
        "Dual-Channel Separator | Peaks | Area": approx([565.9, 792.2, 452.7], rel=0.005),
        "Channel Aligner | Corrections | Delay": approx([0, 14 / 60], abs=0.001),
    },
    "06-spikes-drift-and-integration": {
        "Peak Integrator | Peaks | Area": approx([339.5, 707.3, 318.3, 118.8, 445.6], rel=0.02)
    },
    "07-manual-integration": {
        # A straight line under the rider cuts a little off it.
        "By Hand | Peaks | Area": approx([1885, 22.6, 210.6], rel=0.01, abs=2),
        "By Hand | Peaks | Manual": ["Yes", "Yes", "No"],
    },
    "08-multiple-injection": {
        "Integrate Average | Peaks | Area": approx([150.4, 30.1, 122.8], abs=10),
        "Integrate Difference | Peaks | Area": approx([30.1, -49.1], abs=10),
    },
    "09-identity-check": {
        "PCA Identity Check | Comparison | Identical": ["Yes"] * 4 + ["No"] * 3,
    },
    "10-calibration": {
        "Quantifier | Amounts | Amount": approx(
            [*np.repeat([5, 10, 20, 50, 100], 3), 12, 33, 71, 64, 8, 27], rel=0.005
        )
    },
    "11-overlap-to-amounts": {
        "Results | Values | Sorbate": approx([24, 55, 6, 10, 20, 40, 80], rel=0.02),
        "Results | Values | Benzoate": approx([63, 16, 35, 80, 40, 20, 10], rel=0.02),
    },
    "12-routine-sequence": {
        "Results | Sheet | Result": ["Pass"] * 11,
        "Results | Values | Caffeine": [
            x and approx(x, rel=0.025) for x in (96, 210, 90, 15, 80, None, 5, 10, 20, 50, 100)
        ],
    },
    "13-protein-purification": {
        "Dual-Channel Separator | Peaks | Area": approx([90.2, 376.0], rel=0.01),
        "Dual-Channel Separator | Responses | UV 2_260": approx([1.9, 0.57], rel=0.01),
    },
    "14-molar-mass": {
        "Results | Values | Mn": approx(PEAK_MASSES * np.exp(-LOG_VARIANCES / 2), rel=0.005),
        "Results | Values | Mw": approx(PEAK_MASSES * np.exp(LOG_VARIANCES / 2), rel=0.005),
    },
    "15-time-bands": {
        "Results | Values | C10-C22": approx([620, 150, 180, 100, 250, 500, 1000], rel=0.01),
        "Results | Values | C22-C40": approx([180, 740, 270, 100, 250, 500, 1000], rel=0.01),
    },
    "16-retention-indices": {
        "Peak Identifier | Peaks | Retention index": approx(
            [900, 1000, 1100, 1200, 1262, 1300, 1400, 1500, *[None] * 4, 935, 1030, 1172, 1357],
            abs=0.2,
        )
    },
    "17-migration-time": {"Divided by Time | Peaks | Area %": approx([20, 50, 30], rel=0.005)},
}


def stored(path):
    return json.loads(path.with_suffix(".json").read_text("utf-8"))


def losses(path, workflow):
    """The outputs and columns that are gone, and the given values that have changed."""
    found, lost = results(workflow), []
    for key, then in stored(path).items():
        title, *_, column = key.split(" | ")
        if time := re.fullmatch(r"(.*Matched Peaks.*?)([\d.]+) min", key):  # named by an estimate
            now = [
                float(k[len(time[1]) : -4])
                for k in found
                if re.fullmatch(re.escape(time[1]) + r"[\d.]+ min", k)
            ]
            lost += [key] * (approx(float(time[2]), abs=0.02) not in now)
        elif key not in found:
            lost.append(key)
        elif column in NAMES or type(workflow.widget(title)).__name__ in SOURCES:
            text = any(isinstance(cell, str) for cell in then)
            expected = then if text else approx(np.array(then, float), 1e-3, 1e-6, nan_ok=True)
            lost += [key] * ((found[key] if text else np.array(found[key], float)) != expected)
    return lost


def changed_settings(path, workflow):
    """The saved settings that their widget does not hold, after any migration."""
    with Workflow(path) as unopened:
        saved = {title: deepcopy(node.properties) for title, node in unopened.nodes.items()}
    changed = []
    for title, settings in saved.items():
        if isinstance(widget := workflow.widget(title), ChromatographyWidget):
            widget.migrate_settings(settings, settings.pop("__version__"))
            settings.pop("places", None)  # Quantifier's note of the peaks that it saw last
            now = widget.settingsHandler.pack_data(widget)
            changed += [f"{title} | {name}" for name in settings if now[name] != settings[name]]
    return changed


@pytest.mark.parametrize("path", FROZEN, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_released_workflow_opens_whole_and_agrees_with_the_truth(path):
    with computed(path) as workflow:
        assert not all_warnings(workflow)
        assert not losses(path, workflow)
        assert not changed_settings(path, workflow)
        found = results(workflow)
    assert {key: found[key] for key in TRUTH[path.stem]} == TRUTH[path.stem]


@pytest.mark.parametrize(
    "path",
    sorted(RELEASES.glob("*/templates/*.ows")),
    ids=lambda path: f"{path.parents[1].name}/{path.stem}",
)
def test_a_released_template_keeps_its_links_and_settings(path):
    with computed(path) as workflow:
        assert len(workflow.scheme.links) == path.read_text("utf-8").count("<link ") > 0
        assert not all_warnings(workflow)
        assert not changed_settings(path, workflow)


def test_a_lost_manual_integration_is_noticed():
    path = RELEASES / "0.1" / "07-manual-integration.ows"
    with computed(path, {"By Hand": {"edits": []}}) as workflow:
        assert "By Hand | Peaks | Manual" in losses(path, workflow)
        assert changed_settings(path, workflow) == ["By Hand | edits"]


def test_a_lost_library_is_noticed():
    path = RELEASES / "0.1" / "10-calibration.ows"
    with computed(path, {"Peak Identifier": {"entries": None}}) as workflow:
        assert "Peak Identifier | Peaks | Compound" in losses(path, workflow)


def test_a_release_is_replaced_only_on_request_and_only_by_working_examples(tmp_path):
    examples, target = tmp_path / "examples", tmp_path / "0.1"
    (examples / "data").mkdir(parents=True)
    shutil.copy(TUTORIALS / "07-manual-integration.ows", examples)
    target.mkdir()
    (target / "old.ows").touch()
    with pytest.raises(SystemExit, match="--overwrite"):
        freeze(examples, target)
    with pytest.raises(SystemExit, match="simulated-rider.csv"):
        freeze(examples, target, overwrite=True)
    assert [path.name for path in target.iterdir()] == ["old.ows"]

    shutil.copy(TUTORIALS / "data" / "simulated-rider.csv", examples / "data")
    freeze(examples, target, overwrite=True)
    (workflow,) = target.glob("*.ows")
    assert stored(workflow)["By Hand | Peaks | Manual"] == ["Yes", "Yes", "No"]
