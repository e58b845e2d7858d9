"""A batch's sample list, and the tables of File widgets."""

import hashlib

import pytest
from Orange.widgets.data.owfile import OWFile

from orangecontrib.chromatography import ChromatographyError
from orangecontrib.chromatography.cli.messages import Task
from orangecontrib.chromatography.cli.tables import loaded_tables
from orangecontrib.chromatography.cli.task import perform
from orangecontrib.chromatography.cli.workflow import Workflow
from orangecontrib.chromatography.widgets.owsamplelist import OWSampleList

from .flows import Integration


@pytest.fixture
def listed(tmp_path, write_peak):
    """Runs a Sample List that holds an earlier sequence, with this text as today's list."""

    def run(text=None, with_widget=True):
        flow, path = Integration(), tmp_path / "list.csv"
        if with_widget:
            amounts = {"A": {"1": 1.0, "2": 2.0}, "B": {"1": 3.0, "2": 4.0}}
            saved = {"amounts": amounts, "units": {"A": "mM"}, "entries": {"x": {"dilution": 9.0}}}
            flow.chain(flow.reader, flow.add(OWSampleList, **saved))
        path.write_text(text or "")
        inputs = tuple(write_peak(f"{name}.csv") for name in ("std1", "std2", "x"))
        samples = None if text is None else path
        task = Task(flow.save(tmp_path / "w.ows"), None, inputs, False, False, samples)
        return next(step for step in perform(task, lambda *_: None).steps if "List" in step.title)

    return run


def test_a_compounds_amounts_never_mix_todays_with_the_saved_ones(listed):
    columns = listed("Run,a\nstd1,10\nx,\n").sheets[0].columns
    assert str(columns["a (mM)"].tolist()) == "[10.0, nan, nan]" and "A (mM)" not in columns
    assert list(columns["B"][:2]) == [3, 4] and list(columns["Dilution"]) == [1, 1, 1]


def test_a_saved_dilution_on_a_new_file_is_pointed_out(listed):
    assert "Run 'x' got the dilution" in listed().warnings[0]


def test_a_list_that_cannot_be_used_stops_the_batch(listed):
    with pytest.raises(ChromatographyError, match="no Sample List"):
        listed("Run,Dilution\nx,2\n", with_widget=False)
    with pytest.raises(ChromatographyError, match="list.csv"):
        listed("")


def test_a_file_widgets_table_is_an_input(tmp_path):
    (library := tmp_path / "library.csv").write_text("Compound,Retention time\nA,1.5\n")
    flow = Integration()
    flow.add(OWFile, title="Library", recent_paths=[])
    with Workflow(flow.save(tmp_path / "w.ows")) as workflow:
        workflow.widget("Library").add_path(str(library))
        workflow.run()
        (source,) = loaded_tables(workflow)
    digest = hashlib.sha256(library.read_bytes()).hexdigest()
    assert (source.path, source.reader, source.sha256) == (library, "Library", digest)
