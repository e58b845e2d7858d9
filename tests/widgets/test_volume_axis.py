"""A run against volume, through every widget that takes chromatograms or peaks."""

import re

import numpy as np
import pytest
from AnyQt.QtCore import Qt
from AnyQt.QtWidgets import QAbstractSpinBox, QLineEdit, QTableView, QWidget

import orangecontrib.chromatography as chrom
from orangecontrib.chromatography.core.signal.shapes import gaussian
from orangecontrib.chromatography.tables.columns import labels
from orangecontrib.chromatography.tables.plain import heading
from orangecontrib.chromatography.widgets.common.plot import Plot
from orangecontrib.chromatography.widgets.owaligner import OWAligner
from orangecontrib.chromatography.widgets.owaverager import OWAverager
from orangecontrib.chromatography.widgets.owbaseline import OWBaseline
from orangecontrib.chromatography.widgets.owbounds import OWBounds
from orangecontrib.chromatography.widgets.owdetectorreader import OWDetectorReader
from orangecontrib.chromatography.widgets.owdualchannel import OWDualChannel
from orangecontrib.chromatography.widgets.owidentifier import OWIdentifier
from orangecontrib.chromatography.widgets.owidentity import OWIdentity
from orangecontrib.chromatography.widgets.owintegrator import OWIntegrator
from orangecontrib.chromatography.widgets.owmolarmass import OWMolarMass
from orangecontrib.chromatography.widgets.owmultichannel import OWMultiChannel
from orangecontrib.chromatography.widgets.owquantifier import OWQuantifier
from orangecontrib.chromatography.widgets.owresults import OWResults
from orangecontrib.chromatography.widgets.owsamplelist import OWSampleList
from orangecontrib.chromatography.widgets.owsmooth import OWSmooth
from orangecontrib.chromatography.widgets.owspikefilter import OWSpikeFilter
from orangecontrib.chromatography.widgets.owtanhfit import OWTanhFit
from orangecontrib.chromatography.widgets.owviewer import OWViewer
from scripts.workflow_writer import WorkflowWriter

from ..helpers import shared
from ..workflows import computed

OF_TIME = re.compile(r"\bmin\b|\bminutes\b|\(s\)|\b[Tt]ime\b|[\d·/x] ?s\b|^ s$|\bseconds\b|\bHz\b")
WINDOW = (8.0, 13.0)
# With settings that bring their ranges and widths into the report.
AFTER_THE_READER = {
    OWViewer: {"time_range": WINDOW},
    OWSampleList: {},
    OWSpikeFilter: {},
    OWBaseline: {"widest_peak": 5.0},
    OWSmooth: {},
    OWAligner: {},
    OWAverager: {"mode": "repeats"},
    OWDualChannel: {"time_window": WINDOW},
    OWMultiChannel: {"time_window": WINDOW},
    OWTanhFit: {"time_window": WINDOW},
    OWBounds: {"time_window": WINDOW},
    OWMolarMass: {
        "entries": [["", 1e6, 7.0], ["", 1e4, 12.0], ["", 100.0, 17.0]],
        "entries_in_ml": True,
        "time_window": WINDOW,
    },
    OWIntegrator: {"off": [(0.0, 1.0)], "timed_events": [(14.0, 18.0, 0.0, 0.2, "")]},
}
OTHERS = OWIdentity, OWIdentifier, OWQuantifier, OWResults


def write_runs(folder):
    volume, rng = np.linspace(0, 20, 801), np.random.default_rng(0)
    profiles = np.transpose([gaussian(volume, centre, 0.25) for centre in (10, 10.8, 16)])
    folder.mkdir()
    for name in "abc":
        signals = profiles @ [[100, 50], [40, 80], [30, 20]] + rng.normal(0, 0.05, (801, 2))
        header = "Volume (mL),UV 280 (mAU),UV 260 (mAU)"
        np.savetxt(folder / f"{name}.csv", np.c_[volume, signals], "%g", ",", "\n", header, "", "")
    return str(folder)


def texts_of(workflow, title):
    """All that a widget says: controls, headings, axes, messages, report and output columns."""
    widget = workflow.widget(title)
    texts = [*workflow.warnings(title), *(f"{k}: {v}" for k, v in widget.report_settings())]
    for part in widget.findChildren(QWidget):
        if not part.isHidden():
            typed = isinstance(part, QLineEdit | QAbstractSpinBox)
            texts += map(part.property, ["title", "suffix", "toolTip"] + ["text"] * (not typed))
        if isinstance(part, QTableView) and (model := part.model()):
            texts += [model.headerData(k, Qt.Horizontal) for k in range(model.columnCount())]
    for panel in (panel for plot in widget.findChildren(Plot) for panel in plot.panels):
        texts += [panel.x_label, panel.y_label]
    for table in (*workflow.tables(title).values(), *dict(widget.report_tables()).values()):
        variables = table.domain.metas + table.domain.variables
        texts += map(heading, variables)
        texts += [text for v in variables if not v.is_continuous for text in labels(table, v.name)]
    return [text for text in texts if isinstance(text, str)]


@pytest.fixture(scope="module")
def said(tmp_path_factory):
    folder, flow = tmp_path_factory.mktemp("volume"), WorkflowWriter()
    reader = flow.add(OWDetectorReader, paths=[write_runs(folder / "runs")])
    nodes = {widget: flow.add(widget, **settings) for widget, settings in AFTER_THE_READER.items()}
    for node in nodes.values():
        flow.chain(reader, node)
    identity, identifier, quantifier, results = map(flow.add, OTHERS)
    flow.link(reader, "Chromatograms", identity, "Reference")
    flow.link(reader, "Chromatograms", identity, "Samples")
    flow.link(nodes[OWIntegrator], "Peaks", identifier)
    flow.link(identifier, "Peaks", quantifier)
    flow.link(quantifier, "Amounts", results)
    with computed(flow.save(folder / "w.ows")) as workflow:
        return {title: texts_of(workflow, title) for title in workflow.nodes}


@pytest.mark.parametrize(
    "title",
    [widget.name for widget in (*AFTER_THE_READER, *OTHERS)],
)
def test_no_widget_speaks_of_time(said, title):
    assert said[title] and not sorted(set(filter(OF_TIME.search, said[title])))


def test_the_words_and_the_edited_library_follow_a_change_of_axis(tmp_path):
    flow = WorkflowWriter()
    reader = flow.add(OWDetectorReader, paths=[write_runs(tmp_path / "runs")], flow_rate=2.0)
    flow.chain(reader, integrator := flow.add(OWIntegrator))
    flow.link(integrator, "Peaks", flow.add(OWIdentifier))
    with computed(flow.save(tmp_path / "w.ows")) as workflow:
        reader, integrator, identifier = map(workflow.widget, workflow.nodes)
        assert integrator.controls.peak_width.suffix() == " mL"
        identifier.editor.add_row()
        reader.axis = "time"
        reader.recompute()
        workflow.run()
        assert integrator.controls.peak_width.suffix() == " min"
        assert integrator.plot.panel.x_label == "Time (min)"
        assert "flow rate" in workflow.errors("Peak Identifier")[0]


def test_fractions_need_no_link(tmp_path):
    path, flow = shared("exports/unicorn/volume.asc"), WorkflowWriter()
    nodes = map(flow.add, (OWViewer, OWBaseline, OWIntegrator))
    flow.chain(flow.add(OWDetectorReader, paths=[str(path)]), *nodes)
    with computed(flow.save(tmp_path / "w.ows")) as workflow:
        fractions = workflow.tables("Detector Reader")["Fractions"]
        for widget in map(workflow.widget, workflow.nodes):
            widget.create_report_html()
            assert set(widget.plot.panels[0].strip.shown) & set(labels(fractions, "Label"))
        assert any(labels(workflow.tables("Peak Integrator")["Peaks"], "Fractions"))


def test_the_averager_takes_its_slot_in_millilitres(tmp_path):
    record = chrom.simulate("multiple-injection", noise_scale=0.05).chromatograms
    chrom.convert_axis(record, "volume", flow_rate=2).save(path := str(tmp_path / "record.tab"))
    flow = WorkflowWriter()
    averager = flow.add(OWAverager, length=179, slot_seconds=0.1, duration=17.8)
    flow.chain(flow.add(OWDetectorReader, paths=[path]), averager)
    with computed(flow.save(tmp_path / "w.ows")) as workflow:
        assert not set(filter(OF_TIME.search, texts_of(workflow, OWAverager.name)))
        average = workflow.tables(OWAverager.name)["Chromatograms"]
    assert average.get_column("Volume")[average.X.argmax()] == pytest.approx(4, abs=0.05)
