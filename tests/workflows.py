"""Running saved workflows in tests."""

from contextlib import contextmanager

from orangecontrib.chromatography.cli.demo import tutorials
from orangecontrib.chromatography.cli.workflow import Workflow
from orangecontrib.chromatography.tables.columns import numbers

TUTORIALS = tutorials()
TIMEOUT = 300


@contextmanager
def computed(path, settings=None, feeds=()):
    """A `Workflow` that has run without an error. A bare name is that of an example.

    with computed("01-two-detector-separation.ows") as workflow:
        peaks = workflow.tables("Peak Integrator")["Peaks"]

    `settings` replace saved ones, by widget title. Each of `feeds` is a widget's title, one of its
    inputs, and the title of the widget whose chromatograms go there instead, or None.
    """
    with Workflow(TUTORIALS / path) as workflow:
        for title, values in (settings or {}).items():
            assert set(values) <= set(workflow.nodes[title].properties)
            workflow.nodes[title].properties.update(values)
        for feed in feeds:
            _reconnect(workflow, *feed)
        workflow.run(timeout=TIMEOUT)
        assert not {title: found for title in workflow.nodes if (found := workflow.errors(title))}
        yield workflow


def all_warnings(workflow):
    return [warning for title in workflow.nodes for warning in workflow.warnings(title)]


def areas(workflow, title, output="Peaks"):
    return numbers(workflow.tables(title)[output], "Area")


def _reconnect(workflow, title, input_, source_title):
    scheme, sink = workflow.scheme, workflow.nodes[title]
    (link,) = scheme.find_links(sink_node=sink, sink_channel=sink.input_channel(input_))
    scheme.remove_link(link)
    if source_title:
        source = workflow.nodes[source_title]
        scheme.new_link(source, source.output_channel("Chromatograms"), sink, link.sink_channel)
