"""Each template opens empty and quiet, and needs only a folder."""

from xml.etree import ElementTree

import pytest
from pytest import approx

from orangecontrib.chromatography.api.reporting import render
from orangecontrib.chromatography.tables.columns import labels, numbers
from scripts.examples.templates import TEMPLATES as FOLDER
from scripts.make_tutorials import EXAMPLES, TEMPLATES

from .workflows import TUTORIALS, all_warnings, computed


def filled(name, data):
    paths = [str(TUTORIALS / "data" / data)]
    return computed(FOLDER / f"{name}.ows", {"Detector Reader": {"paths": paths}})


def page_of(workflow):
    results = workflow.widget("Results")
    return render(results.result.summary, [".html"], results.provenance())[".html"].decode()


def test_titles_say_template_or_give_the_manuals_number():
    assert sorted(path.stem for path in FOLDER.glob("*.ows")) == list(TEMPLATES)
    for folder, names in (FOLDER, TEMPLATES), (TUTORIALS, EXAMPLES):
        for name in names:
            title = ElementTree.parse(folder / f"{name}.ows").getroot().get("title")
            assert title.startswith(
                "Template: " if name in TEMPLATES else f"Example {int(name[:2])}: "
            )


@pytest.mark.parametrize("name", TEMPLATES)
def test_without_a_canvas_nobody_is_asked(name):
    with computed(FOLDER / f"{name}.ows") as workflow:
        reader = workflow.widget("Detector Reader")
        assert reader.ask_for_folder and not reader.paths and not all_warnings(workflow)


@pytest.mark.parametrize("input_", ["Amounts", "Peaks"])
def test_a_folder_gives_the_peak_report_by_either_input(input_):
    with filled("1-peak-table", "simulated-calibration") as workflow:
        scheme, sink = workflow.scheme, workflow.nodes["Results"]
        (link,) = scheme.find_links(sink_node=sink)
        scheme.remove_link(link)
        scheme.new_link(link.source_node, link.source_channel, sink, sink.input_channel(input_))
        workflow.run()
        page = page_of(workflow)
    assert page.count("<img") == page.count(">Total<") >= 7


def test_a_sequence_reaches_the_sheet_before_any_amount_is_typed():
    with filled("2-amounts", "simulated-sequence") as workflow:
        assert {"Cola", "Tea"} <= set(labels(workflow.tables("Results")["Sheet"], "Sample"))


def test_an_overlap_reaches_the_report_with_its_components():
    with filled("3-overlap-to-amounts", "simulated-preservatives/Lemonade.csv") as workflow:
        assert workflow.widget("Results").provenance().components
        assert page_of(workflow).count("<img") == 1


def test_a_purification_gives_a_pool():
    with filled("4-purification", "simulated-purification.asc") as workflow:
        assert numbers(workflow.tables("Fraction Pool")["Pool"], "Yield")[0] == approx(95, abs=5)
