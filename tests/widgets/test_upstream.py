"""What widgets take from those before them, without links of its own."""

import shutil

import pytest

from orangecontrib.chromatography import ChromatographyError
from orangecontrib.chromatography.api.reporting import render
from orangecontrib.chromatography.cli.workflow import Workflow
from orangecontrib.chromatography.tables.columns import labels, numbers
from orangecontrib.chromatography.widgets.owdetectorreader import OWDetectorReader
from orangecontrib.chromatography.widgets.owidentifier import OWIdentifier
from orangecontrib.chromatography.widgets.owintegrator import OWIntegrator
from orangecontrib.chromatography.widgets.owquantifier import OWQuantifier
from orangecontrib.chromatography.widgets.owresults import OWResults
from orangecontrib.chromatography.widgets.owsamplelist import OWSampleList
from scripts.workflow_writer import WorkflowWriter

from ..helpers import corpus
from ..workflows import TUTORIALS, computed


def test_the_report_gets_what_the_amounts_came_from_and_nothing_newer():
    with computed("12-routine-sequence.ows") as workflow:
        results, integrator = map(workflow.widget, ("Results", "Peak Integrator"))
        read, found = workflow.tables("Detector Reader"), results.provenance()
        assert (found.chromatograms, found.runs) == ([read["Chromatograms"]], [read["Runs"]])
        assert results.result.summary.sources["peaks"] == [
            workflow.tables("Peak Identifier")["Peaks"]
        ]
        assert found.settings["Quantifier"]["Weights"] == "1/x²" and len(found.settings) == 5

        integrator.auto_commit = False
        integrator.controls.sensitivity.setValue(0.5)
        workflow.run()
        with pytest.raises(ChromatographyError, match="'Peak Integrator' has changes"):
            results.provenance()


@pytest.mark.parametrize("released", [False, True])
def test_the_instruments_names_need_no_link_except_in_an_older_workflow(tmp_path, released):
    flow = WorkflowWriter()
    reader = flow.add(OWDetectorReader, paths=[str(corpus("shimadzu/fermentation/STD5-1.txt"))])
    integrator, identifier = flow.add(OWIntegrator), flow.add(OWIdentifier)
    if released:
        del identifier.properties["instrument_names"]
        identifier.properties["__version__"] = 1
    flow.chain(reader, integrator)
    flow.chain(reader, flow.add(OWSampleList))
    flow.link(integrator, "Peaks", identifier)
    with computed(flow.save(tmp_path / "w.ows")) as workflow:
        names = labels(workflow.tables("Peak Identifier")["Peaks"], "Compound")
        assert ("Glucose" in names) != released
        assert list(workflow.widget("Peak Identifier").result.traces) == ["STD5-1"]
        assert workflow.widget("Sample List").runs_note.isHidden()


def test_the_list_on_a_chromatogram_input_is_explained_until_the_link_goes(tmp_path):
    flow = WorkflowWriter()
    listed, integrator = flow.add(OWSampleList), flow.add(OWIntegrator)
    flow.link(listed, "Sample List", integrator, "Blank")
    with Workflow(flow.save(tmp_path / "w.ows")) as workflow:
        workflow.run()
        assert "link to 'Peak Integrator' carries the list" in workflow.errors("Sample List")[0]
        workflow.scheme.remove_link(workflow.scheme.links[0])
        assert not workflow.errors("Sample List")


def test_the_integrator_shows_the_instruments_names_and_hands_its_log_to_results(tmp_path):
    flow = WorkflowWriter()
    reader = flow.add(OWDetectorReader, paths=[str(corpus("shimadzu/fermentation/STD5-1.txt"))])
    flow.chain(reader, integrator := flow.add(OWIntegrator))
    flow.link(integrator, "Peaks", quantifier := flow.add(OWQuantifier))
    flow.link(quantifier, "Amounts", flow.add(OWResults))
    with computed(flow.save(tmp_path / "w.ows")) as workflow:
        _, integrator, _, results = map(workflow.widget, workflow.nodes)
        peaks = workflow.tables("Peak Integrator")["Peaks"]
        glucose = peaks[labels(peaks, "Instrument name").index("Glucose")]
        assert glucose["Instrument area"].value == pytest.approx(glucose["Area"].value, rel=0.05)
        integrator.shown_channel = str(glucose["Channel"])
        integrator.show_result()
        items = integrator.plot.panel.items
        assert "Glucose" in [text for item in items for *_, text in getattr(item, "labels", ())]

        integrator.editor.select(0)
        integrator.editor.delete()
        workflow.run()
        page = render(results.result.summary, [".html"], results.provenance())[".html"].decode()
        assert "Area before" in page and ">Delete<" in page


def test_a_compound_is_named_once():
    with computed("12-routine-sequence.ows", {"Sample List": {"amounts": {}}}) as workflow:
        listed, identifier, results = map(
            workflow.widget, ("Sample List", "Peak Identifier", "Results")
        )
        assert listed.amount_grid.item(2, 0).text() == "Caffeine" and not listed.amounts
        listed.amount_grid.enter(
            [(2, 2 + k, x) for k, x in enumerate(["5", "10", "20", "50", "100"])]
        )
        workflow.run()
        assert list(listed.amounts) == ["Caffeine"]
        identifier.editor.grid.enter([(2, 0, "Guaranine")])
        workflow.run()
        assert results.ranges == {"Guaranine": [None, 320.0]}
        assert numbers(workflow.tables("Results")["Values"], "Guaranine")[0] == pytest.approx(
            96, 0.03
        )
        assert "Guaranine" in workflow.tables("Peak Identifier")["Matched Peaks"].domain


def test_new_files_under_old_names_get_no_dilution_and_an_unreadable_qc_no_pass(tmp_path):
    folder = shutil.copytree(TUTORIALS / "data" / "simulated-sequence", tmp_path / "runs")
    flow = WorkflowWriter()
    reader = flow.add(OWDetectorReader, paths=list(map(str, sorted(folder.iterdir()))))
    sheet = {f"STD{k}": {"known": {"Main peak": x}} for k, x in ((1, 5.0), (3, 20.0), (5, 100.0))}
    quantifier = flow.add(OWQuantifier, sheet=sheet | {"Tea rep 1": {"dilution": 5.0}})
    flow.chain(reader, integrator := flow.add(OWIntegrator))
    flow.chain(reader, flow.add(OWSampleList))
    flow.link(integrator, "Peaks", quantifier)
    with computed(flow.save(tmp_path / "w.ows")) as workflow:
        kept = {
            name: getattr(workflow.widget("Quantifier"), name) for name in ("sheet", "injections")
        }
    shutil.copy(folder / "Cola rep 1.csv", folder / "Tea rep 1.csv")
    (folder / "QC low.csv").write_text("")
    with computed(tmp_path / "w.ows", {"Quantifier": kept}) as workflow:
        quantifier, listed = (
            workflow.widget("Quantifier"),
            workflow.tables("Sample List")["Sample List"],
        )
        assert [labels(listed, name)[-1] for name in ("Run", "Type", "Doubts")] == [
            "QC low",
            "QC",
            "No data | Proposed type",
        ]
        assert set(numbers(quantifier.result.amounts, "Dilution")) == {1}
        assert any("dilution of 5 was for another" in note for note in quantifier.notes)
        quantifier.earlier_buttons.apply.click()
        workflow.run()
        assert set(numbers(quantifier.result.amounts, "Dilution")) == {1, 5}
