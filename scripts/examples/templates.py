"""Empty workflows for the usual jobs. Each asks for a folder when it is opened."""

from pathlib import Path

from orangecanvas.scheme import SchemeNode

from orangecontrib.chromatography import templates
from orangecontrib.chromatography.widgets.owdetectorreader import OWDetectorReader
from orangecontrib.chromatography.widgets.owidentifier import OWIdentifier
from orangecontrib.chromatography.widgets.owintegrator import OWIntegrator
from orangecontrib.chromatography.widgets.owmultichannel import OWMultiChannel
from orangecontrib.chromatography.widgets.owpool import OWPool
from orangecontrib.chromatography.widgets.owquantifier import OWQuantifier
from orangecontrib.chromatography.widgets.owresults import OWResults
from orangecontrib.chromatography.widgets.owsamplelist import OWSampleList

from .lesson import Sheet

TEMPLATES = Path(templates.__file__).parent
_FOLDER = "**Choose the folder** with your runs. Detector Reader adds files, or leaves a run out."
_STANDARDS = (
    "**Open Sample List.** Check what each run is, and type or paste the standards' amounts."
)
_EXPORT = "**Open Results** and press **Export**, for a workbook and a report to sign."


class Template(Sheet):
    """Narrow enough for the small window in which Orange first opens."""

    width, column_width, first_row = 570, 115, 175

    def __init__(self, title: str, summary: str) -> None:
        asks = "It asks for the folder with your runs. File > Save keeps it as your own workflow."
        super().__init__(f"Template: {title}", f"{summary}\n{asks}")

    def reader(self, row: float) -> SchemeNode:
        return self.put(OWDetectorReader, 0, row, ask_for_folder=True)

    def results(self, source: SchemeNode, output: str, column: float, row: float) -> None:
        node = self.put(OWResults, column, row)
        for remembered in ("laboratory", "logo", "workbook", "pdf", "html"):
            node.properties.pop(remembered, None)
        self.link(source, output, node, "Amounts")


def peak_table() -> Template:
    flow = Template("Peak Table", "Each chromatogram with its peak table and Area %, as a report.")
    reader, integrator = flow.reader(0), flow.put(OWIntegrator, 2, 0)
    flow.chain(reader, integrator)
    flow.results(integrator, "Peaks", 4, 0)
    flow.explain(_FOLDER, "**Open Peak Integrator** to check or correct the baselines.", _EXPORT)
    return flow


def amounts() -> Template:
    flow = Template("Amounts", "From standards and samples to a results sheet and its report.")
    _to_amounts(flow, OWIntegrator)
    names = "**Open Peak Identifier** to name the peaks, unless the files name them."
    flow.explain(_FOLDER, names, _STANDARDS, _EXPORT)
    return flow


def overlap_to_amounts() -> Template:
    flow = Template(
        "Overlap to Amounts",
        "Amounts of substances that overlap, from a diode array or several detectors.",
    )
    _to_amounts(flow, OWMultiChannel)
    names = "**Open the separator** to check its components, and **Peak Identifier** to name them."
    flow.explain(_FOLDER, names, _STANDARDS, _EXPORT)
    return flow


def purification() -> Template:
    flow = Template("Purification", "Which fractions to pool, with their purity, yield and mass.")
    reader, integrator = flow.reader(0.6), flow.put(OWIntegrator, 2, 1.2)
    flow.chain(reader, flow.put(OWPool, 2, 0))
    flow.chain(reader, integrator)
    flow.results(integrator, "Peaks", 4, 1.2)
    flow.explain(
        _FOLDER,
        "**Open Fraction Pool** and drag over the fractions. With two wavelengths, a separator "
        "before it tells overlapping substances apart.",
        "**Open Results** and press **Export**, for the chromatogram and its peak table.",
    )
    return flow


def _to_amounts(flow: Template, measuring: type) -> None:
    reader, measurer = flow.reader(0.7), flow.put(measuring, 1.1, 0)
    identifier, quantifier = flow.put(OWIdentifier, 2.2, 0), flow.put(OWQuantifier, 3.1, 0.7)
    listed = flow.put(OWSampleList, 1.5, 1.4)
    flow.chain(reader, measurer)
    flow.chain(reader, listed)
    flow.link(measurer, "Peaks", identifier)
    flow.link(identifier, "Peaks", quantifier)
    flow.link(listed, "Sample List", quantifier, "Standards")
    flow.results(quantifier, "Amounts", 4.1, 0.7)
