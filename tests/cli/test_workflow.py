"""Loading and running a workflow within this process."""

import base64
import gc
import pickle
import re
import weakref
from pathlib import Path

import pytest
from AnyQt.QtWidgets import QDialog
from Orange.data import Table
from Orange.widgets.data.owpythonscript import OWPythonScript
from Orange.widgets.data.owsave import OWSave
from orangewidget.settings import widget_settings_dir

from orangecontrib.chromatography import ChromatographyError
from orangecontrib.chromatography.cli.messages import Task
from orangecontrib.chromatography.cli.safety import pickles_refused
from orangecontrib.chromatography.cli.task import perform
from orangecontrib.chromatography.cli.workflow import Workflow
from orangecontrib.chromatography.tables.columns import numbers
from orangecontrib.chromatography.widgets.owdetectorreader import OWDetectorReader
from orangecontrib.chromatography.widgets.owdualchannel import OWDualChannel
from orangecontrib.chromatography.widgets.owintegrator import OWIntegrator

from ..workflows import TUTORIALS, computed
from .flows import Integration


def outcome_of(path, *inputs, reader=None, chromatograms=False):
    return perform(Task(path, reader, inputs, False, chromatograms), lambda *_: None)


def sheet_names(outcome):
    return {sheet.name for step in outcome.steps for sheet in step.sheets}


def test_relative_paths_and_a_widget_that_waits_for_apply(tmp_path, write_peak):
    write_peak("a.csv", 250)
    with computed(Integration(paths=["in/a.csv"]).save(tmp_path / "w.ows")) as workflow:
        peaks = workflow.tables("Peak Integrator")["Peaks"]
    assert numbers(peaks, "Area") == pytest.approx([250], rel=1e-3)
    assert OWDetectorReader.settingsHandler.provider.settings["auto_commit"].default is True
    assert not list(Path(widget_settings_dir()).glob("*OWDetectorReader*"))


def test_the_data_of_one_workflow_is_freed_by_the_end_of_the_next(tmp_path, write_peak):
    path = Integration(paths=[str(write_peak("a.csv"))]).save(tmp_path / "w.ows")
    tables = []
    for _ in range(2):
        with computed(path) as workflow:
            tables.append(weakref.ref(workflow.tables("Detector Reader")["Chromatograms"]))
    gc.collect()
    assert tables[0]() is None


def test_python_script_is_refused(tmp_path):
    flow = Integration()
    flow.add(OWPythonScript, title="Mine")
    with pytest.raises(ChromatographyError, match="'Mine'.*runs code"):
        Workflow(flow.save(tmp_path / "w.ows"))


class Touch:
    """Unpickling it makes a file."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_pickled_settings_are_refused_and_not_run(tmp_path):
    path = Integration().save(tmp_path / "w.ows")
    payload = base64.b64encode(pickle.dumps({"paths": Touch(tmp_path / "ran")})).decode()
    pickled = f'format="pickle">{payload}<'
    path.write_text(re.sub('format="literal">[^<]*<', pickled, path.read_text(), count=1))
    with pytest.raises(ChromatographyError, match="'Detector Reader'.*pickled"):
        Workflow(path)
    assert not (tmp_path / "ran").exists()


def test_a_pickled_data_file_is_not_loaded(tmp_path):
    (tmp_path / "data.pkl").write_bytes(pickle.dumps(Touch(tmp_path / "ran")))
    with pickles_refused(), pytest.raises(ChromatographyError, match="pickled"):
        Table(str(tmp_path / "data.pkl"))
    assert not (tmp_path / "ran").exists()
    assert pickle.loads(pickle.dumps(tmp_path)) == tmp_path


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Orange.widgets.data.owtable.OWTable", "this.Widget", "not installed"),
        ("owtable.OWTable", "owabsent.OWTable", "not installed"),
        ('source_channel="Peaks"', 'source_channel="Other"', "cannot be loaded"),
        ("</scheme>", "", "not an Orange workflow"),
    ],
)
def test_a_workflow_is_loaded_whole_or_not_at_all(tmp_path, capsys, old, new, message):
    path = Integration().save(tmp_path / "w.ows")
    path.write_text(re.sub(r' source_channel_id="\w*"', "", path.read_text()).replace(old, new))
    with pytest.raises(ChromatographyError, match=message):
        Workflow(path)
    assert not capsys.readouterr().out  # which importing `this` would fill


def test_save_data_writes_nothing_and_its_table_is_a_result(tmp_path, write_peak):
    flow, run = Integration(), write_peak("a.csv")
    plain = flow.save(tmp_path / "plain.ows")
    saver = flow.add(OWSave, auto_save=True, stored_path=".", stored_name="saved.tab")
    flow.link(flow.reader, "Chromatograms", saver, "Data")
    signals = "Detector Reader - Chromatograms"
    assert signals in sheet_names(outcome_of(flow.save(tmp_path / "w.ows"), run))
    assert not (tmp_path / "saved.tab").exists()
    assert sheet_names(outcome_of(plain, run)) == {
        "Detector Reader - Runs",
        "Peak Integrator - Peaks",
        "Peak Integrator - Matched Peaks",
        "Peak Integrator - Edit Log",
    }
    assert signals in sheet_names(outcome_of(plain, run, chromatograms=True))


def test_the_reader_must_be_named_and_the_standards_be_there(tmp_path, write_peak):
    flow, run = Integration(), write_peak("a.csv")
    flow.add(OWDetectorReader, paths=["in/a.csv", "in/gone.csv"])
    path = flow.save(tmp_path / "w.ows")
    for reader in (None, "Other"):
        with pytest.raises(ChromatographyError, match=r"--reader: .*'Detector Reader \(2\)'"):
            outcome_of(path, run, reader=reader)
    with pytest.raises(ChromatographyError, match="whatever the input.*gone.csv"):
        outcome_of(path, run, reader="Detector Reader")


def test_a_run_that_a_widget_leaves_out_is_an_error(tmp_path, write_peak):
    flow = Integration()
    flow.chain(flow.reader, flow.add(OWDualChannel))
    good = TUTORIALS / "data" / "separation" / "simulated-mixture-0.89.csv"
    outcome = outcome_of(flow.save(tmp_path / "w.ows"), good, write_peak("lone.csv"))
    assert ["'lone'" in error for error in outcome.errors] == [True]
    assert "Dual-Channel Separator - Peaks" in sheet_names(outcome)


def test_a_fault_in_a_widget_ends_the_task(tmp_path, write_peak, monkeypatch):
    monkeypatch.setattr(OWIntegrator, "job", lambda widget: lambda: 1 / 0)
    outcome = outcome_of(Integration().save(tmp_path / "w.ows"), write_peak("a.csv"))
    assert "ZeroDivisionError" in outcome.crash


def test_a_dialog_does_not_wait_for_an_answer(tmp_path, write_peak, monkeypatch):
    monkeypatch.setattr(OWIntegrator, "handleNewSignals", lambda widget: QDialog(widget).exec())
    with pytest.raises(ChromatographyError, match="asks a question"):
        outcome_of(Integration().save(tmp_path / "w.ows"), write_peak("a.csv"))
