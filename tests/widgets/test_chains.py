"""Chains of widgets, linked the way the canvas links them."""

import shutil

import numpy as np
import pytest
from orangecanvas.scheme import Scheme
from orangewidget.workflow.discovery import widget_desc_from_module

from orangecontrib.chromatography.tables.columns import labels

from ..helpers import corpus
from ..workflows import areas, computed


def add(scheme, module, **settings):
    module = module if "." in module else f"orangecontrib.chromatography.widgets.{module}"
    return scheme.new_node(widget_desc_from_module(module), properties=settings)


def link(scheme, source, sink):
    """Make the link that the canvas proposes first, and return the name of its input."""
    output, input_, _ = scheme.propose_links(source, sink)[0]
    scheme.new_link(source, output, sink, input_)
    return input_.name


def save(scheme, path):
    with path.open("wb") as stream:
        scheme.save_to(stream)


@pytest.mark.parametrize("module", ["owdualchannel", "owmultichannel", "owtanhfit", "owbounds"])
def test_a_second_reader_gives_a_separator_its_standards(module):
    scheme = Scheme()
    separator = add(scheme, module)
    inputs = [link(scheme, add(scheme, "owdetectorreader"), separator) for _ in range(2)]
    assert inputs == ["Chromatograms", "Standards"]


def test_the_main_chain_gives_the_same_table_after_its_folder_has_moved(tmp_path):
    folder, scheme = tmp_path / "project", Scheme()
    sample, *standards = (
        str(shutil.copytree(corpus(f"agilent/knoevenagel/{name}"), folder / "data" / name))
        for name in ("mix2_fast.D", "std_ba_100.D", "std_ome_100.D")
    )
    chain = [add(scheme, "owdetectorreader", paths=[sample])]
    for module in ("owspikefilter", "owdualchannel", "owintegrator", "Orange.widgets.data.owtable"):
        chain.append(add(scheme, module))
        link(scheme, *chain[-2:])
    link(scheme, add(scheme, "owdetectorreader", paths=standards), chain[2])
    save(scheme, folder / "chain.ows")

    with computed(folder / "chain.ows") as workflow:
        workflow.widget("Dual-Channel Separator").time_range.select(0.785, 0.87)
        workflow.run()
        before = workflow.widget("Data Table").input.table
        assert areas(workflow, "Peak Integrator") == pytest.approx(
            areas(workflow, "Dual-Channel Separator")
        )
        workflow.scheme.sync_node_properties()
        save(workflow.scheme, folder / "chain.ows")
    with computed(folder.rename(tmp_path / "moved") / "chain.ows") as workflow:
        after = workflow.widget("Data Table").input.table

    assert labels(before, "Component") == ["std_ba_100", "std_ome_100"]
    assert np.array_equal(after.X, before.X, equal_nan=True)
    assert str(after.metas) == str(before.metas)
