"""The link that a drag in the canvas makes."""

from types import SimpleNamespace

import pytest
from AnyQt.QtCore import QPointF, Qt
from AnyQt.QtTest import QTest
from orangecanvas.document.interactions import NewLinkAction
from orangecanvas.document.schemeedit import SchemeEditWidget
from orangecanvas.gui.test import mouseMove
from orangecanvas.scheme import Scheme

from orangecontrib.chromatography.cli.workflow import application
from orangecontrib.chromatography.widgets.parts.links import rank_our_links

from .test_chains import add


@pytest.fixture
def canvas(monkeypatch):
    running = application()
    asked = []
    monkeypatch.setattr(
        NewLinkAction, "edit_links", lambda *call: asked.append(call) or (0, [], [])
    )
    editor = SchemeEditWidget()
    editor.setScheme(Scheme())
    editor.resize(700, 600)
    editor.show()
    yield editor
    editor.close()
    editor.deleteLater()
    running.processEvents()
    assert not asked, "the canvas had to ask which link was meant"


def drag(editor, source, sink):
    view, item = editor.view(), editor.scene().item_for_node
    anchor = item(source).outputAnchorItem
    edge = anchor.mapToScene(anchor.anchorPath().pointAtPercent(0.5))
    start, end = map(view.mapFromScene, (edge, QPointF(*sink.position)))
    QTest.mousePress(view.viewport(), Qt.LeftButton, pos=start)
    for place in ((start + end) / 2, end):
        mouseMove(view.viewport(), Qt.LeftButton, pos=place)
    QTest.mouseRelease(view.viewport(), Qt.LeftButton, pos=end)


@pytest.mark.parametrize(
    ("source", "sink", "expected"),
    [
        ("owmultichannel", "owidentifier", ["Peaks > Peaks", "Peaks > Standard Peaks"]),
        ("owdualchannel", "owquantifier", ["Peaks > Peaks"]),
        ("owdualchannel", "owintegrator", ["Components > Chromatograms"]),
        ("owintegrator", "owresults", ["Peaks > Amounts"]),
        ("owresults", "Orange.widgets.unsupervised.owpca", ["Values > Data"]),
        ("owresults", "Orange.widgets.visualize.owheatmap", ["Values > Data"]),
        ("owresults", "Orange.widgets.visualize.owscatterplot", ["Values > Data"]),
        ("owresults", "Orange.widgets.data.owtable", ["Sheet > Data"]),
        ("owsamplelist", "owquantifier", ["Sample List > Standards"]),
        ("owsamplelist", "owidentity", ["References > Reference", "Samples > Samples"]),
        (
            "owsamplelist",
            "owmultichannel",
            ["Chromatograms > Chromatograms", "Standards > Standards"],
        ),
    ],
)
def test_a_drag_makes_the_right_link(canvas, source, sink, expected):
    scheme = canvas.scheme()
    sink = add(scheme, sink)
    sink.position = 450, 250
    for row in range(len(expected)):
        node = add(scheme, source)
        node.position = 150, 150 + 200 * row
        drag(canvas, node, sink)
    assert [f"{k.source_channel.name} > {k.sink_channel.name}" for k in scheme.links] == expected


@pytest.mark.parametrize("foreign", [0, 1])
def test_another_add_ons_links_are_ranked_by_orange(foreign):
    scheme = Scheme()
    nodes = add(scheme, "owresults"), add(scheme, "Orange.widgets.unsupervised.owpca")
    own = Scheme.propose_links.__wrapped__(scheme, *nodes)
    assert scheme.propose_links(*nodes) != own
    nodes[foreign].description.qualified_name = "orangecontrib.other.widgets.OWOther"
    assert scheme.propose_links(*nodes) == own


def test_an_orange_that_proposes_in_another_way_is_left_to_it():
    scheme, proposals = Scheme(), [SimpleNamespace(weight=1)]

    class Changed:
        find_links = scheme.find_links

        def propose_links(self, source, sink):
            return proposals

    rank_our_links(Changed)
    once = Changed.propose_links
    rank_our_links(Changed)
    nodes = add(scheme, "owdualchannel"), add(scheme, "owquantifier")
    assert Changed.propose_links is once and Changed().propose_links(*nodes) is proposals
    assert Changed().propose_links(source=nodes[0], sink=nodes[1]) is proposals
    rank_our_links(bare := type("WithoutProposals", (), {}))
    assert not hasattr(bare, "propose_links")
