"""Manual edits in workflows that 0.1 and 0.2 saved, most of them behind Baseline Correction."""

import json
import shutil

import numpy as np
import pytest
from orangecanvas.scheme.readwrite import literal_dumps, literal_loads
from pytest import approx

from orangecontrib.chromatography.tables.columns import labels, numbers
from scripts.freeze_edits import CHAINS, EDITS

from .helpers import corpus
from .workflows import computed

RELEASES = ["0.1", "0.2"]
TITLE = "Peak Integrator"


def drawn(workflow):
    peaks = workflow.tables(TITLE)["Peaks"]
    return peaks[np.array(labels(peaks, "Boundaries")) == "MM"]


def check(workflow, path, deleted):
    """The limits are those that were saved, and an area has not moved in silence."""
    then, now = json.loads(path.with_suffix(".json").read_text()), drawn(workflow)
    assert list(numbers(now, "Start")) == then["Start"] and list(numbers(now, "End")) == then["End"]
    times = numbers(workflow.tables(TITLE)["Peaks"], "Retention time")
    assert np.abs(np.subtract.outer(times, deleted)).min() > 0.3
    said = " ".join(workflow.warnings(TITLE))
    assert "not applied" not in said
    assert numbers(now, "Area") == approx(then["Area"], rel=0.02) or "earlier release" in said
    return then


@pytest.mark.parametrize("chain", CHAINS)
@pytest.mark.parametrize("release", RELEASES)
def test_saved_edits_apply_without_a_click(release, chain):
    path = EDITS / release / f"{chain}.ows"
    with computed(path) as workflow:
        then = check(workflow, path, [1.0])
        assert numbers(drawn(workflow), "Area") == approx(then["Area"], rel=0.01)
        assert chain != "raw" or not workflow.warnings(TITLE)


@pytest.mark.parametrize("release", RELEASES)
def test_saved_edits_of_a_measured_run_apply_without_a_click(release):
    path, data = EDITS / release / "amino-acids.ows", corpus("beckman/amino-acids-aia/AAA250PM.CDF")
    with computed(path, {"Detector Reader": {"paths": [str(data)]}}) as workflow:
        check(workflow, path, [22.1, 45.8])


def other_injection(folder, release, factor):
    """The same peaks at the same times under the same name, with other noise."""
    time, signal = np.loadtxt(EDITS / release / "simulated.csv", delimiter=",", skiprows=1).T
    signal = factor * signal + np.random.default_rng(2).normal(0, 0.05, len(time))
    path = folder / "simulated.csv"
    np.savetxt(path, np.c_[time, signal], "%.3f", ",", header="Time (min),UV (mAU)", comments="")
    return path


@pytest.mark.parametrize(("chain", "factor"), [("raw", 1), ("corrected", 1.03), ("cleaned", 0.9)])
@pytest.mark.parametrize("release", RELEASES)
def test_saved_edits_do_not_land_on_another_injection(tmp_path, release, chain, factor):
    other_injection(tmp_path, release, factor)
    with computed(shutil.copy(EDITS / release / f"{chain}.ows", tmp_path)) as workflow:
        assert not len(drawn(workflow))
        assert "not applied" in " ".join(workflow.warnings(TITLE))


@pytest.mark.parametrize("release", RELEASES)
def test_once_opened_they_outlast_other_settings_and_tell_a_replicate(tmp_path, release):
    path = EDITS / release / "cleaned.ows"
    with computed(path) as workflow:
        baseline, integrator = map(workflow.widget, ("Baseline Correction", TITLE))
        baseline.method = "linear"
        baseline.recompute()
        workflow.run()
        then = check(workflow, path, [1.0])
        assert numbers(drawn(workflow), "Area") == approx(then["Area"], rel=0.02)
        packed = literal_loads(literal_dumps(integrator.settingsHandler.pack_data(integrator)))
        saved = {TITLE: {"edits": packed["edits"]}}
        integrator.accept_edits()
        workflow.run()
        assert len(drawn(workflow)) == 5 and not workflow.warnings(TITLE)
    replicate = {"Detector Reader": {"paths": [str(other_injection(tmp_path, release, 1))]}}
    with computed(path, saved | replicate) as workflow:
        assert not len(drawn(workflow))
