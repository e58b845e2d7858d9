"""Running saved workflows in tests."""

from contextlib import contextmanager

from orangecontrib.chromatography.cli.demo import tutorials
from orangecontrib.chromatography.cli.workflow import Workflow

TUTORIALS = tutorials()
TIMEOUT = 300


@contextmanager
def computed(path):
    """A `Workflow` that has run without an error. A bare name is that of an example.

    with computed("01-two-detector-separation.ows") as workflow:
        peaks = workflow.tables("Peak Integrator")["Peaks"]
    """
    with Workflow(TUTORIALS / path) as workflow:
        workflow.run(timeout=TIMEOUT)
        assert not {title: found for title in workflow.nodes if (found := workflow.errors(title))}
        yield workflow
