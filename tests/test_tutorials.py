"""Each example workflow opens computed, and its numbers are the true ones."""

from xml.etree import ElementTree

import pytest

from orangecontrib.chromatography.tables.columns import labels, numbers

from .workflows import TUTORIALS, computed


@pytest.mark.parametrize("name", sorted(path.name for path in TUTORIALS.glob("*.ows")))
def test_an_example_has_notes_and_no_pickle(name):
    scheme = ElementTree.parse(TUTORIALS / name).getroot()
    assert {settings.get("format") for settings in scheme.iter("properties")} == {"literal"}
    assert "simulated" in scheme.get("description").lower()
    assert any("Try" in note.text for note in scheme.iter("text"))


def test_two_detector_separation():
    with computed("01-two-detector-separation.ows") as workflow:
        assert not [warning for title in workflow.nodes for warning in workflow.warnings(title)]
        peaks = workflow.tables("Peak Integrator")["Peaks"]
        assert len(workflow.tables("Spike Filter")["Replaced Points"]) >= 6
    truth = [87.23, 54.74]
    assert labels(peaks, "Run") == ["simulated-mixture-0.65"] * 2
    assert numbers(peaks, "Area") == pytest.approx(truth, rel=0.02)
    assert all(numbers(peaks, "Area low") < truth) and all(numbers(peaks, "Area high") > truth)
