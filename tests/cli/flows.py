from Orange.widgets.data.owtable import OWTable

from orangecontrib.chromatography.widgets.owdetectorreader import OWDetectorReader
from orangecontrib.chromatography.widgets.owintegrator import OWIntegrator
from scripts.workflow_writer import WorkflowWriter


class Integration(WorkflowWriter):
    """Reader, integrator and Data Table, to which a test may add."""

    def __init__(self, title=None, **reader_settings):
        super().__init__()
        self.reader = self.add(OWDetectorReader, auto_commit=False, **reader_settings)
        self.integrator = self.add(OWIntegrator, title=title)
        self.chain(self.reader, self.integrator)
        self.link(self.integrator, "Peaks", self.add(OWTable), "Data")
